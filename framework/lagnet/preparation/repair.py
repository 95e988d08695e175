"""The form of a repair: look at the trials, and return them changed, or None if nothing is amiss."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from lagnet.arrays import Array
from lagnet.errors import some
from lagnet.record.probe import probe
from lagnet.samples import Trial

# The share of its variance below which a channel is mostly what a repair's own error left.
_ERASED = 0.1


@dataclass
class Repaired:
    trials: list[Trial]
    # What was done, without the full stop.
    note: str


@dataclass
class Subject:
    """What a repair looks at."""

    trials: list[Trial]
    nodes: list[Hashable]
    dt: float
    # Stretches of the trials that are small enough to hold, as node × sample.
    probe: list[Array]
    time_unit: str | None = None

    def named(self, marked: Array) -> str:
        return "all channels" if marked.all() else some(self.nodes[index] for index in np.flatnonzero(marked))


Repair = Callable[[Subject], Repaired | None]


def erases(subject: Subject, repaired: Repaired, channels: Array) -> bool:
    """Would the repair leave next to nothing of one of the marked channels? Then it took a stimulus for a fault."""
    if not channels.any():
        return False
    before = np.concatenate([piece[channels] for piece in subject.probe], axis=1)
    after = np.concatenate([piece[:, channels] for piece in probe(repaired.trials)]).T
    return bool((np.nanvar(after, axis=1) < _ERASED * np.nanvar(before, axis=1)).any())


def bridged(series: Array) -> Array:
    """Node × sample, with a straight line across each gap."""
    series, times = series.copy(), np.arange(series.shape[1])
    for node in np.flatnonzero(np.isnan(series).any(axis=1)):
        present = ~np.isnan(series[node])
        series[node] = np.interp(times, times[present], series[node, present]) if present.any() else 0
    return series
