"""A sensor whose response is bent, straightened by the normal scores of its values.

A skewed distribution alone is no sign of one, since a linear system driven by one-sided shocks has that too.
The sign is that the innovations grow with the level, and stop doing so once the values are straightened.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.arrays import Array
from lagnet.preparation.repair import Repaired, Subject
from lagnet.samples import read
from lagnet.views import View

# Innovations this many times as large in one outer third of the values as in the other are worth straightening.
_UNEVEN = 1.5
# Kelly's skewness of a log-normal law whose innovations differ that much.
_SKEWED = 0.1
# The quantiles are known well enough once the series has crossed its median this often.
_CROSSINGS = 100
_KNOT_SPACING, _ROWS = 0.25, 5000


@dataclass
class _Straightened(View):
    curves: dict[int, tuple[Array, Array]]

    def rows(self, start: int, stop: int) -> Array:
        values = read(self.trial, start, stop).copy()
        for node, curve in self.curves.items():
            values[:, node] = _along(values[:, node], *curve)
        return values


def deskew(subject: Subject) -> Repaired | None:
    gap = np.full((len(subject.nodes), 1), np.nan)
    probe = np.concatenate([part for piece in subject.probe for part in (piece, gap)], axis=1)
    ordered = np.sort(probe[:, :: 1 + probe.shape[1] // 2000], axis=1)
    places = np.outer((~np.isnan(ordered)).sum(axis=1) - 1, [0.1, 0.5, 0.9]).astype(int)
    low, middle, high = np.take_along_axis(ordered, places, 1).T
    curves, votes = {}, []
    for node in np.flatnonzero(np.abs(high + low - 2 * middle) > _SKEWED * (high - low)):
        series = probe[node]
        if (np.diff(series[~np.isnan(series)] > middle[node])).sum() < _CROSSINGS or (curve := _curve(series)) is None:
            continue
        before = _unevenness(series)
        curves[int(node)] = curve
        votes.append(before > np.log(_UNEVEN) and _unevenness(_along(series, *curve)) < before / 2)
    # Channels that move together must be bent alike, so the doubtful ones follow a majority.
    if sum(votes) <= len(votes) / 2:
        curves = {node: curve for (node, curve), vote in zip(curves.items(), votes, strict=True) if vote}
    if not curves:
        return None
    names = subject.named(np.isin(np.arange(len(probe)), list(curves)))
    return Repaired(
        [_Straightened(trial, curves) for trial in subject.trials], f"A skewed response was straightened in {names}"
    )


def _curve(series: Array) -> tuple[Array, Array] | None:
    """Knots, and their normal scores at the scale of the middle half; None for a series of a few levels."""
    present = series[~np.isnan(series)]
    reach = -scipy.special.ndtri(1 / len(present))
    scores = np.linspace(-reach, reach, 1 + round(2 * reach / _KNOT_SPACING))
    knots, first, ties = np.unique(
        np.quantile(present, scipy.special.ndtr(scores)), return_index=True, return_counts=True
    )
    if len(knots) < len(scores) / 2:
        return None
    lower, middle, upper = np.quantile(present, [0.25, 0.5, 0.75])
    return knots, middle + (scores[first] + scores[first + ties - 1]) / 2 * (upper - lower) / 1.349


def _along(series: Array, knots: Array, scores: Array) -> Array:
    """The curve runs on straight past its ends, so that it always rises."""
    low, high = ((scores[end] - scores[len(knots) // 2]) / (knots[end] - knots[len(knots) // 2]) for end in (0, -1))
    beyond = low * np.minimum(series - knots[0], 0) + high * np.maximum(series - knots[-1], 0)
    return np.interp(series, knots, scores) + beyond


def _unevenness(series: Array) -> float:
    """The logarithm of the ratio of the innovations' sizes after high and after low values."""
    rows = np.array([series[2:], series[1:-1], series[:-2], np.ones(len(series) - 2)]).T
    rows = rows[~np.isnan(rows).any(axis=1)]
    rows = rows[:: 1 + len(rows) // _ROWS]
    if len(rows) < _CROSSINGS:
        return 0.0
    sizes, thirds = [], np.array_split(rows[np.argsort(rows[:, 1], kind="stable")], 3)
    for third in (thirds[0], thirds[2]):
        errors = third[:, 0] - third[:, 1:] @ np.linalg.lstsq(third[:, 1:], third[:, 0])[0]
        sizes.append(np.median(np.abs(errors - np.median(errors))) + 1e-300)
    return float(abs(np.log(sizes[1] / sizes[0])))
