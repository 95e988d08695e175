"""A sensor whose response is bent, straightened by the normal scores of its values.

A skewed distribution alone is no sign of one, since a linear system driven by one-sided shocks has that too.
The sign is that the innovations grow with the level, and stop doing so once the values are straightened.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.arrays import Array
from lagnet.preparation.draft import Draft, Probe
from lagnet.preparation.repair import bands, medians, quantiles, repaired
from lagnet.preparation.significance import ENOUGH_ROWS, FEWEST_EVENTS, FEWEST_SAMPLES
from lagnet.samples.trials import read
from lagnet.samples.views import View

# Innovations this many times as large in one outer third of the values as in the other are worth straightening.
_UNEVEN = 1.5
# The share of the values in a tail. A lone pulse may fill it, and then crosses into it only twice.
_TAIL = 0.025
# In standard deviations. Closer knots follow a sharper bend, and more of the quantiles' noise.
_KNOT_SPACING = 0.25

# Knots, and the values that they are moved to.
_Curve = tuple[Array, Array]


@dataclass
class _Straightened(View):
    curves: dict[int, _Curve]

    def rows(self, start: int, stop: int) -> Array:
        values = read(self.trial, start, stop).copy()
        for node, curve in self.curves.items():
            values[:, node] = _along(values[:, node], *curve)
        return values


def deskew(draft: Draft) -> Draft:
    if draft.options.deskew is False:
        return draft
    curves = _curves(draft.probe)
    if not curves:
        return draft
    names = draft.named(np.isin(np.arange(len(draft.nodes)), list(curves)))
    trials = [_Straightened(trial, curves) for trial in draft.trials]
    return repaired(draft, trials, f"A skewed response was straightened in {names}", key="deskew")


def _curves(probe: Probe) -> dict[int, _Curve]:
    """For the nodes that are to be straightened."""
    unevenness = _unevenness_of_skewed(probe)
    if max(unevenness.values(), default=0) <= np.log(_UNEVEN):
        return {}
    curves, proven = {}, {}
    for node, before in unevenness.items():
        series = _series(probe, node)
        curve = _curve(series)
        if curve is None:
            continue
        curves[node] = curve
        if before > np.log(_UNEVEN) and _unevenness(_along(series, *curve)) < before / 2:
            proven[node] = curve
    # Channels that move together must be bent alike, so the doubtful ones follow a majority.
    return curves if len(proven) > len(curves) / 2 else proven


def _unevenness_of_skewed(probe: Probe) -> dict[int, float]:
    rows = probe.values[:: 1 + len(probe.values) // ENOUGH_ROWS]
    shares = [_TAIL, 0.1, 0.5, 0.9, 1 - _TAIL]
    low_tail, low, middle, high, high_tail = np.hstack([quantiles(band, shares) for band in bands(rows)])
    upper, lower = high - middle, middle - low
    # Each half of the spread takes the curve's mean slope from the middle outwards, so the halves differ by a root.
    skewed = np.maximum(upper, lower) > np.sqrt(_UNEVEN) * np.minimum(upper, lower)
    unevenness = {}
    for node in np.flatnonzero(skewed).tolist():
        series = _series(probe, node)
        present = series[~np.isnan(series)]
        # The quantiles are known only if the series often passes the median, and enters its long tail.
        above = present > np.array([[middle[node]], [(high_tail if upper[node] > lower[node] else low_tail)[node]]])
        of_median, of_tail = np.count_nonzero(np.diff(above), axis=1)
        excursions = of_median / 2
        if excursions >= FEWEST_EVENTS and of_tail >= FEWEST_SAMPLES:
            unevenness[node] = _unevenness(series)
    return unevenness


def _series(probe: Probe, node: int) -> Array:
    """A gap follows each stretch, so that no step leads from one to the next."""
    return np.insert(probe.values[:, node], probe.ends, np.nan)


def _curve(series: Array) -> _Curve | None:
    """Knots, and their normal scores at the scale of the middle half; None for a series of a few levels."""
    present = np.sort(series[~np.isnan(series)])  # which makes the quantiles quick
    extreme = -scipy.special.ndtri(1 / len(present))
    scores = np.linspace(-extreme, extreme, 1 + round(2 * extreme / _KNOT_SPACING))
    at_scores = np.quantile(present, scipy.special.ndtr(scores))
    knots, first, ties = np.unique(at_scores, return_index=True, return_counts=True)
    if len(knots) < len(scores) / 2:
        return None
    lower, middle, upper = np.quantile(present, [0.25, 0.5, 0.75])
    mid_scores = (scores[first] + scores[first + ties - 1]) / 2
    return knots, middle + mid_scores * (upper - lower) / (2 * scipy.special.ndtri(0.75))


def _along(series: Array, knots: Array, scores: Array) -> Array:
    """The curve runs on straight past its ends, so that it always rises."""
    middle, ends = len(knots) // 2, [0, -1]
    low_slope, high_slope = (scores[ends] - scores[middle]) / (knots[ends] - knots[middle])
    beyond = low_slope * np.minimum(series - knots[0], 0) + high_slope * np.maximum(series - knots[-1], 0)
    return np.interp(series, knots, scores) + beyond


def _unevenness(series: Array) -> float:
    """The logarithm of the ratio of the innovations' sizes after high and after low values."""
    times = np.flatnonzero(~np.isnan(series[2:] + series[1:-1] + series[:-2]))
    times = times[:: 1 + len(times) // (3 * ENOUGH_ROWS)]
    count = len(times) // 3
    if count < FEWEST_EVENTS:
        return 0.0
    times = times[np.argpartition(series[times + 1], [count, -count])]
    # Third × lag × time.
    values = series[np.array([times[:count], times[-count:]])[:, None] + np.c_[[2, 1, 0]]]
    values -= values.mean(axis=2, keepdims=True)
    products = values @ values.mT
    slopes = products[:, :1, 1:] @ np.linalg.pinv(products[:, 1:, 1:], hermitian=True)
    innovations = (values[:, :1] - slopes @ values[:, 1:])[:, 0]
    low, high = medians(np.abs(innovations - medians(innovations)[:, None])) + 1e-300
    return float(abs(np.log(high / low)))
