"""Cycles and hum: lines in the spectrum. They reach channels with phases of their own, which pass for delays."""

import itertools

import numpy as np
import scipy

from lagnet.arrays import Array
from lagnet.preparation.repair import Repaired, Subject, bridged
from lagnet.record.time_units import spelled
from lagnet.samples import Spool, Trial, read
from lagnet.views import Rewritten

# A line is set against the frequencies this far to each side, just past what Hann's window spreads it over.
# An oscillator that noise drives has a broader peak, and stays.
_NEAR, _FAR = 3, 10
# The chance of a false line in a record.
_LEVEL = 1e-3
# However many trials agree: a resonance as narrow as one frequency of the periodogram stands out this much.
_LEAST_RATIO = 40.0
_MOST_LINES = 24


def decycle(subject: Subject) -> Repaired | None:
    """The same frequencies go from every channel, which changes no link."""
    longest = max(piece.shape[1] for piece in subject.probe)
    if longest < 6 * _FAR:
        return None
    # Steps leak less than levels do.
    pieces = [
        np.diff(bridged(piece), axis=1) * np.hanning(longest - 1)
        for piece in subject.probe
        if piece.shape[1] == longest
    ]
    bins, marked = _lines(pieces)
    if not len(bins):
        return None
    frequencies = np.array([_refined(pieces, place) for place in bins])
    periods = ", ".join(spelled(subject.dt / each, subject.dt, subject.time_unit) for each in frequencies[:4])
    periods += ", …" * (len(bins) > 4)
    cycles = "A cycle or hum of period" if len(bins) == 1 else "Cycles or hum of periods"
    note = f"{cycles} {periods} showed in {subject.named(marked)}, and {'was' if len(bins) == 1 else 'were'} taken out"
    return Repaired([_without(trial, frequencies, longest) for trial in subject.trials], note)


def _lines(pieces: list[Array]) -> tuple[Array, Array]:
    """Return the lines' places in the periodogram, clearest first, and the nodes that have any."""
    power = sum(
        np.abs(scipy.fft.rfft((piece / (np.abs(piece).max(axis=1, keepdims=True) + 1e-300)).astype("f4"))) ** 2
        for piece in pieces
    )
    sides = 1.0 * (np.abs(np.arange(-_FAR, _FAR + 1)) >= _NEAR)
    # Rounding leaves false lines where a filter has emptied the spectrum.
    background = scipy.ndimage.correlate1d(power, sides / sides.sum(), mode="mirror") + 1e-9 * np.max(
        power, axis=1, keepdims=True
    )
    ratios = power / (background + 1e-30)
    ratios[:, : _FAR + 1] = 0
    # Neighbouring values of a tapered periodogram are worth about half as many independent ones.
    least = max(_LEAST_RATIO, scipy.special.fdtri(2 * len(pieces), sides.sum() * len(pieces), 1 - _LEVEL / ratios.size))
    # A line that only one channel has joins no pair.
    clearest = np.partition(ratios, -2, axis=0)[-2]
    places = np.flatnonzero((clearest > least) & (clearest == scipy.ndimage.maximum_filter1d(clearest, 2 * _NEAR + 1)))
    return places[np.argsort(-clearest[places])][:_MOST_LINES], (ratios > least).any(axis=1)


def _refined(pieces: list[Array], place: int) -> float:
    """In cycles a sample."""
    length = pieces[0].shape[1]
    grid = (place + np.linspace(-1, 1, 41)) / length
    turns = 2 * np.pi * np.outer(np.arange(length), grid)
    power = sum((piece @ np.cos(turns)) ** 2 + (piece @ np.sin(turns)) ** 2 for piece in [np.concatenate(pieces)])
    scales = np.tile(sum((piece**2).sum(axis=1) for piece in pieces), len(pieces)) + 1e-300
    return float(min(grid[((1 / scales) @ power).argmax()], 0.5))


def _without(trial: Trial, frequencies: Array, longest: int) -> Trial:
    """Fit each line block by block, with an amplitude and a phase that may creep."""
    spool, length = Spool(trial.shape[1]), trial.shape[0]
    for start, stop in itertools.pairwise(np.linspace(0, length, 1 + -(-length // longest)).astype(int)):
        values, count = read(trial, start, stop), stop - start
        resolved = frequencies[frequencies * count >= _NEAR]
        turns, ramp = 2 * np.pi * np.outer(np.arange(count), resolved), np.linspace(-1, 1, count)[:, None]
        waves = np.c_[np.cos(turns), np.sin(turns)]
        waves = np.c_[waves, waves * ramp]
        if 0 < 4 * waves.shape[1] < count:
            taper = np.hanning(count + 2)[1:-1, None] ** 0.5
            columns, fitted = np.c_[waves, ramp, np.ones(count)], np.zeros_like(values)
            # A straight line across a gap misses the wave, so gaps are bridged again without it.
            for _ in range(4 if np.isnan(values).any() else 1):
                whole = bridged((values - fitted).T).T + fitted
                fitted = waves @ np.linalg.lstsq(columns * taper, whole * taper, rcond=1e-6)[0][:-2]
            values = values - fitted
        spool.append(values)
    return Rewritten(trial, spool)
