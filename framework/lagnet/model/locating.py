"""Which nodes were disturbed first-hand: those whose innovations leave their normal size.

A node that only passes a disturbance on does what its sources tell it, so its innovations stay as they were. Each
node's are watched in windows of many lengths, for a shift of their mean and for a rise of their variance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from lagnet.arrays import Array
from lagnet.model.nodes import Node, filtered

# The chance of naming any node in a record where all is well.
LEVEL = 0.01
_WINDOWS = 2 ** np.arange(8)
# New data always strays a little further than the record that was fitted.
_MARGIN = 1.25
# In samples: alarms are weighed over so long, before a large fault has taken every equation out of its range.
_SOON = 4
# An equation with less noise than this share of its channel's range trips at a trifle, and counts for that much less.
_SLIGHT_NOISE = 0.02


class Alarm(NamedTuple):
    # In each sample: the largest statistic, over its limit.
    heights: Array
    # The first sample at which that passes 1, and the one at which the disturbance began.
    time: int
    onset: int


def ranked(alarms: dict[int, Alarm], noise_shares: Array) -> list[int]:
    """The nodes that were under way at the first alarm, the clearest first; and then the others as they came."""
    first = min((each.time for each in alarms.values()), default=0)

    def rank(node: int) -> tuple[int, float]:
        height = alarms[node].heights[first : first + _SOON].max() * min(noise_shares[node] / _SLIGHT_NOISE, 1)
        return first if alarms[node].onset <= first else alarms[node].time, -height

    return sorted(alarms, key=rank)


def _window_means(values: Array) -> Iterator[Array]:
    """Over each of the windows in turn, each from two of the one before; NaN where one reaches before the start."""
    for width in _WINDOWS.tolist():
        yield values
        earlier = np.full_like(values, np.nan)
        earlier[..., width:] = values[..., :-width]
        values = (values + earlier) / 2


def _statistics(innovations: Array, leaks: Array) -> Array:
    """Shift or rise × window × sample, each standard normal in white, normal noise of unit variance.

    `leaks` is error × sample: what each independent error of the coefficients would add to the innovations.
    """
    statistics = np.empty((2, len(_WINDOWS), len(innovations)))
    squares = innovations**2 / (1 + np.sum(leaks**2, axis=0))
    windows = zip(_WINDOWS.tolist(), *map(_window_means, (innovations, squares, leaks)), strict=True)
    for place, (width, mean, mean_square, mean_leaks) in enumerate(windows):
        statistics[0, place] = np.abs(mean) / np.sqrt(1 / width + np.sum(mean_leaks**2, axis=0))
        statistics[1, place] = _rise(mean_square, width)
    return np.nan_to_num(statistics)


def _rise(mean_square: Array, width: Array | int) -> Array:
    """Wilson and Hilferty, Proc. Natl. Acad. Sci. 17, 684 (1931)."""
    spread = 2 / (9 * width)
    return np.asarray((np.cbrt(mean_square) - 1 + spread) / np.sqrt(spread))


def normal_scatter(innovations: Array, least: float) -> Array:
    """Shift or rise × window: how many times further than in theory each statistic strays in normal running.

    A shift counts as normal up to `least` times the innovations' size.
    """
    windows = _window_means(np.array([innovations, innovations**2]))
    shifts, squares = np.transpose([np.fmax.reduce(np.abs(means), axis=1, initial=0) for means in windows])
    highest = np.array([shifts * np.sqrt(_WINDOWS), _rise(squares, _WINDOWS)])
    independent = np.maximum(np.count_nonzero(~np.isnan(innovations)) / _WINDOWS, 1)
    scatter = highest / -scipy.special.ndtri(1 / 4 / independent)
    return np.asarray(np.maximum(scatter, np.maximum(least * np.sqrt(_WINDOWS), 1)))


def alarm(node: Node, scatter: Array, series: Array, measured: Array, nodes: int) -> Alarm | None:
    """Of one among so many `nodes`. A value that was not `measured` says nothing."""
    innovations = node.innovations(series) / node.noise
    leaks = filtered(node.whitener, node.equation.spread @ node.columns(series)) / node.noise
    read = sorted({node.equation.target, *(source for term in node.equation.terms for source, _ in term)})
    span = len(node.whitener) + max((lag for term in node.equation.terms for _, lag in term), default=0)
    innovations[filtered(np.ones(span), np.any(~measured[read], axis=0).astype(float)) > 0] *= 0
    tests = 2 * nodes * len(innovations) * np.sum(1 / np.sqrt(_WINDOWS))
    limits = _MARGIN * scatter * -scipy.special.ndtri(LEVEL / 2 / tests)
    heights = (_statistics(innovations, leaks) / limits[..., None]).max(axis=(0, 1))
    if heights.max() <= 1:
        return None
    time = int((heights > 1).argmax())
    # The likeliest start of a stretch, up to the alarm, with a mean or a variance of its own.
    recent = np.nan_to_num(innovations[max(time - 2 * _WINDOWS[-1], 0) : time + 1][::-1])
    counts = np.arange(1, len(recent) + 1)
    rises = np.maximum(np.cumsum(recent**2) / counts, 1)
    gains = np.maximum(np.cumsum(recent) ** 2 / counts, counts * (rises - 1 - np.log(rises)))
    return Alarm(heights, time, time - int(gains.argmax()))
