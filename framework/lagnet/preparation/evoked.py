"""The response that all trials share. It reaches channels at times of their own, which pass for delays.

It is found by an analysis of variance of the steps, with the time in the trial as the factor. Steps are nearly
independent, however slowly the series forgets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.arrays import Array
from lagnet.preparation.draft import Draft
from lagnet.preparation.repair import repaired
from lagnet.preparation.significance import FEWEST_AVERAGED, LEVEL
from lagnet.samples.trials import Trial, read, tiles
from lagnet.samples.views import View

# A channel that differs between trials by less than this share is the stimulus itself.
_REPEATED = 0.01
# Several arrays of a trial's size are held, so larger trials are not searched.
_MOST_VALUES = 1 << 23


@dataclass
class _Less(View):
    mean: Array

    def rows(self, start: int, stop: int) -> Array:
        return read(self.trial, start, stop) - self.mean[start:stop]


def deevoke(draft: Draft) -> Draft:
    """Trials are aligned at their starts, which the pieces of a trial that was cut no longer share."""
    if draft.options.deevoke is False or draft.was_cut or len(draft.trials) < FEWEST_AVERAGED:
        return draft
    lengths = sorted(trial.shape[0] for trial in draft.trials)
    length = lengths[-FEWEST_AVERAGED]
    times = length - 1
    # The steps of a single time have no others to differ from.
    if times <= 1 or length * len(draft.nodes) > _MOST_VALUES:
        return draft
    responding, stimuli = _responding(draft.trials, length)
    # A recorded stimulus explains the response, which then stays.
    if not responding.any() or stimuli.any():
        return draft
    response = _response(draft.trials, length)
    # Its last value holds through the few trials that are longer.
    response = np.r_[response, np.repeat(response[-1:], lengths[-1] - length, axis=0)]
    note = f"A response that all trials share showed in {draft.named(responding)}, so their mean was taken off"
    return repaired(draft, [_Less(trial, response) for trial in draft.trials], note, key="deevoke")


def _aligned(trials: Sequence[Trial], length: int) -> Iterator[Array]:
    """A few trials at a time, as trial × time × node. A shorter one ends in missing values."""
    size = trials[0].shape[1]
    for tile in tiles(len(trials), length * size):
        values = np.full((len(trials[tile]), length, size), np.nan)
        for index, trial in enumerate(trials[tile]):
            values[index, : trial.shape[0]] = read(trial, 0, length)
        yield values


def _response(trials: Sequence[Trial], length: int) -> Array:
    """Time × node: the mean over trials, less the mean of all."""
    counts, sums = np.zeros((2, length, trials[0].shape[1]))
    for values in _aligned(trials, length):
        counts += (~np.isnan(values)).sum(axis=0)
        sums += np.nansum(values, axis=0)
    overall_mean = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    return np.where(counts > 0, sums / np.maximum(counts, 1) - overall_mean, 0)


def _responding(trials: Sequence[Trial], length: int) -> tuple[Array, Array]:
    """Mark the nodes whose steps depend on the time in the trial, and those of them that hardly differ otherwise."""
    times, size = length - 1, trials[0].shape[1]
    counts, sums = np.zeros((2, times, size))
    squares, lagged = [], np.zeros(size)
    for values in _aligned(trials, length):
        steps = np.diff(values, axis=1)
        missing = np.isnan(steps)
        steps[missing] = 0
        counts += len(steps) - missing.sum(axis=0)
        sums += steps.sum(axis=0)
        squares.extend(np.einsum("kti,kti->ki", steps, steps))
        lagged += np.einsum("kti,kti->i", steps[:, 1:], steps[:, :-1])
    count = counts.sum(axis=0)
    means, trend = sums / np.maximum(counts, 1), sums.sum(axis=0) / np.maximum(count, 1)
    between = (counts * (means - trend) ** 2).sum(axis=0) / (times - 1)
    within = (np.sum(squares, axis=0) - (sums * means).sum(axis=0)) / np.maximum(count - times, 1)
    # Smooth steps are worth fewer independent ones, as the scatter of the trials' energies shows (Satterthwaite).
    energies = np.array(squares) / [[min(length, trial.shape[0])] for trial in trials]
    degrees = energies.mean(axis=0) ** 2 / (energies.var(axis=0) + 1e-300)
    # Few trials estimate that poorly, so it is capped at what the steps' autocorrelation ρ at lag 1 would give.
    rho = lagged / (np.sum(squares, axis=0) + 1e-300)
    degrees = np.maximum(1, np.minimum(degrees, (times - 1) / 2 * (1 - rho**2) / (1 + rho**2)))
    responding = between > within * scipy.special.chdtri(degrees, LEVEL / size) / degrees
    return responding, responding & (within * len(trials) < _REPEATED * between)
