"""A part of the record that is small enough to hold in memory, for decisions that need no more."""

from collections.abc import Sequence

import numpy as np

from lagnet.arrays import Array
from lagnet.samples import Trial, read

_VALUES, _FEWEST_ROWS, _MOST_ROWS = 1 << 22, 20_000, 1 << 16
_STRETCHES = 4


def probe(trials: Sequence[Trial]) -> list[Array]:
    """Return the whole record if it is small, or else unbroken stretches spread evenly over it."""
    budget = int(np.clip(_VALUES // trials[0].shape[1], _FEWEST_ROWS, _MOST_ROWS))
    total = sum(trial.shape[0] for trial in trials)
    if total <= 1.25 * budget:
        return [read(trial, 0, trial.shape[0]) for trial in trials]
    longest = budget // _STRETCHES
    stretches = [(trial, start) for trial in trials for start in range(0, trial.shape[0], longest)]
    lengths = np.array([min(longest, trial.shape[0] - start) for trial, start in stretches])
    # Each stretch is picked with a chance in proportion to its length.
    marks = np.linspace(0, total - 1, max(_STRETCHES, round(budget * total / (lengths @ lengths))))
    picked = np.unique(np.searchsorted(np.cumsum(lengths), marks, "right"))
    return [read(stretches[index][0], stretches[index][1], stretches[index][1] + longest) for index in picked]
