"""A part of a record that stands for the whole, where a look at all of it would cost too much."""

import numpy as np

from lagnet.toolkit import Array

# Terms that do not show in so many nodes and rows explain too little to pass for links.
PILOT_NODES = 5
PILOT_ROWS = 8000


def evenly_by_rank(scores: Array, most: int) -> Array:
    """The places of some scores, from the lowest to the highest, so that the nodes' order does not matter."""
    ranks = np.linspace(0, len(scores) - 1, min(most, len(scores))).astype(int)
    return np.argsort(scores, kind="stable")[ranks]
