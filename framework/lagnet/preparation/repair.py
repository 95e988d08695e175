"""What the repairs share. A repair is a step that undoes a fault of the sensors, unless its key forbids it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lagnet.arrays import Array
from lagnet.preparation.draft import Draft
from lagnet.samples.trials import Trial

# The share of its variance below which a channel is mostly what a repair's own error left.
_ERASED = 0.1
# Channels that are worked on at once, so that a wide record's copies stay small.
BAND = 64


def repaired(draft: Draft, trials: Iterable[Trial], note: str, *, key: str) -> Draft:
    """`note` says what was done, without the full stop, and `data.<key>` forbids it.

    A repair that would leave next to nothing of an input took a stimulus for a fault, and is not made.
    """
    mended = draft.with_trials(trials)
    if draft.is_input.any() and (_input_variances(mended) < _ERASED * _input_variances(draft)).any():
        return draft
    return mended.noted(f"{note} (data.{key}=false: do not).").changed(repaired=True)


def _input_variances(draft: Draft) -> Array:
    return np.nanvar(draft.probe.values[:, draft.is_input], axis=0)


def bands(values: Array) -> Iterator[Array]:
    """Copies of sample × node values as node × sample, `BAND` nodes at a time."""
    for node in range(0, values.shape[1], BAND):
        band = values[:, node : node + BAND]
        series = np.empty(band.T.shape)
        for row in range(0, len(band), BAND):  # a square is transposed within the cache
            series[:, row : row + BAND] = band[row : row + BAND].T
        yield series


def quantiles(series: Array, shares: Sequence[float]) -> Array:
    """Share × row, over the values present. Sorting is several times as quick as np.nanquantile."""
    places = np.outer((~np.isnan(series)).sum(axis=1) - 1, shares).astype(int)
    return np.take_along_axis(np.sort(series, axis=1), places, 1).T


def medians(series: Array) -> Array:
    """Of each row. Sorting is several times as quick as the selection that np.median makes."""
    ordered, count = np.sort(series, axis=1), series.shape[1]
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2


def bridged(series: Array) -> Array:
    """Node × sample, with a straight line across each gap. Without gaps it is `series` itself."""
    gappy = np.flatnonzero(np.isnan(series).any(axis=1))
    if not len(gappy):
        return series
    series = series.copy()
    times = np.arange(series.shape[1])
    for node in gappy:
        present = ~np.isnan(series[node])
        series[node] = np.interp(times, times[present], series[node, present]) if present.any() else 0
    return series
