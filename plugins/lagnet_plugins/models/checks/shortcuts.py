"""Links whose ends a path of other links joins already, either way. Any misfit along that path would mimic them.

A node upstream holds what the path failed to pass on, and one downstream holds a copy of the target's own past.
"""

import numpy as np
import scipy

import lagnet
from lagnet.toolkit import Array

# The confidence of a link that the record can tell neither way.
_UNDECIDED = 0.5


def with_shortcuts_in_doubt(evidence: lagnet.Evidence) -> lagnet.Evidence:
    """They are taken weakest first, so that each leaves a path behind it."""
    confidence = evidence.confidence
    assert confidence is not None
    links = confidence > _UNDECIDED
    count = links.sum()
    for source, target in np.argwhere(links)[np.argsort(evidence.scores[links], kind="stable")]:
        links[source, target] = False
        if target in _reached(links, source) or source in _reached(links, target):
            confidence[source, target] = _UNDECIDED
        else:
            links[source, target] = True
    if shortcuts := count - links.sum():
        evidence.warnings.append(
            f"{shortcuts:,} possible links skip a node or close a loop, and were left in doubt: a few large events "
            "rule this record, and where nodes answer them nonlinearly, others along the path seem to act too."
        )
    return evidence


def _reached(links: Array, start: int) -> Array:
    return np.asarray(scipy.sparse.csgraph.breadth_first_order(links, start, return_predecessors=False))
