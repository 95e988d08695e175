"""A part of a record that stands for the whole, where a look at all of it would cost too much."""

import numpy as np

from lagnet.toolkit import Array

# Terms that do not show in so many nodes and rows explain too little to pass for links.
PILOT_NODES = 5
PILOT_ROWS = 8000


def evenly_by_rank(trait: Array, most: int) -> Array:
    """Pick at most so many nodes, evenly spaced in their rank by a trait, so that their order does not matter."""
    ranks = np.linspace(0, len(trait) - 1, min(most, len(trait))).round().astype(int)
    return np.argsort(trait, kind="stable")[np.unique(ranks)]
