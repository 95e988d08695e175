"""Linear regression on the past of some series, over as long a past as Akaike's criterion prefers.

The first lags have a coefficient each, and later ones share one over a span that grows with the lag. So a few
coefficients reach from the finest scale, which tells the next sample, to the slowest, which tells a steady gain.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lagnet.arrays import Array

# After a series' first lag: where each span begins.
_EDGES = np.r_[:6, 6:12:2, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256]
# Few series can afford more single lags, which follow a rhythm or a slower sensor's beat.
_FINE_EDGES, _FEW_SERIES = np.r_[:32, 32, 48, 64, 96, 128, 192, 256], 2
# Most records need no more spans than these, which are tried first.
_NEAR_SPANS = 7
_ROWS_PER_COEFFICIENT = 10
# The share of a trial that may go to be the past of the rest.
_PAST_SHARE = 1 / 8
# It keeps columns that repeat each other apart, and is far below any digit that a file holds.
_RIDGE = 1e-12


class Past(NamedTuple):
    series: Array
    first_lag: int
    # How many lags it needs at the least.
    width: int = 0


class Regression(NamedTuple):
    offset: float
    # For each coefficient: the place of its series among the pasts, and its lag.
    places: list[tuple[int, int]]
    coefficients: Array
    # Its rows are independent errors of the coefficients, of one standard deviation each.
    spread: Array
    offset_spread: Array
    # In every row, NaN where there is too little past.
    residuals: Array


def regress(response: Array, pasts: Sequence[Past], fitted: int | None = None) -> Regression:
    """NaN parts the trials. Only the first `fitted` rows are fitted, if that is given."""
    breaks = np.flatnonzero(np.r_[True, np.isnan(response[:fitted]), True])
    lengths = np.diff(breaks) - 1
    reach = max(_PAST_SHARE * (lengths @ lengths) / max(lengths.sum(), 1), 1)
    edges = _FINE_EDGES if len(pasts) <= _FEW_SERIES else _EDGES
    least = int(np.searchsorted(edges, max(past.width for past in pasts)))
    most = min(np.searchsorted(edges, reach, "right") - 1, lengths.sum() // (_ROWS_PER_COEFFICIENT * len(pasts)))
    most = max(int(most), min(least, len(edges) - 1), 1)
    near = min(max(_NEAR_SPANS, least + 2), most)
    for tried in dict.fromkeys([near, most]):
        columns = _columns(pasts, edges[: tried + 1])
        spans = _best_spans(columns[:, :fitted], response[:fitted], len(pasts), least)
        if spans <= near - 2:
            break
    return _fit(response, pasts, columns[: 1 + spans * len(pasts)], edges[: spans + 1], fitted)


def _columns(pasts: Sequence[Past], edges: Array) -> Array:
    """The constant, and then span by span each series' mean over it."""
    count = len(pasts[0].series)
    columns = np.full((1 + (len(edges) - 1) * len(pasts), count), np.nan)
    columns[0] = 1
    for place, (series, first, _) in enumerate(pasts):
        for span, (near, far) in enumerate(itertools.pairwise(first + edges)):
            if far <= count:
                columns[1 + span * len(pasts) + place, far - 1 :] = _means(series[: count - near], far - near)
    return columns


def _means(series: Array, width: int) -> Array:
    """Of each run of so many values; NaN where one is missing."""
    if width == 1:
        return series
    if width % 2:
        return np.convolve(series, np.full(width, 1 / width), "valid")
    halves = _means(series, width // 2)
    return (halves[width // 2 :] + halves[: -(width // 2)]) / 2


def _whole(columns: Array, response: Array) -> Array:
    table = np.vstack([columns, response])
    rows = np.flatnonzero(~np.isnan(table.sum(axis=0)))
    is_unbroken = len(rows) and rows[-1] - rows[0] < len(rows)
    return np.asarray(table[:, rows[0] : rows[-1] + 1] if is_unbroken else table.take(rows, axis=1))


def _gram(table: Array) -> Array:
    gram = table @ table.T
    return np.asarray(gram + np.diag(_RIDGE * gram.diagonal() + 1e-100))


def _best_spans(columns: Array, response: Array, series: int, least: int) -> int:
    table = _whole(columns, response)
    rows, gains = table.shape[1], np.linalg.cholesky(_gram(table))[-1] ** 2
    residuals = np.cumsum(gains[::-1])[::-1][1::series]
    sizes = series * np.arange(len(residuals))
    # With the correction of Hurvich and Tsai, Biometrika 76, 297 (1989).
    criterion = rows * np.log(residuals) + 2 * sizes * rows / np.maximum(rows - sizes - 2, 1)
    least = min(least, len(criterion) - 1)
    return least + int(criterion[least:].argmin())


def _fit(response: Array, pasts: Sequence[Past], columns: Array, edges: Array, fitted: int | None) -> Regression:
    table = _whole(columns[:, :fitted], response[:fitted])
    gram = _gram(table)
    inverse = np.linalg.inv(gram[:-1, :-1])
    solution = np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])
    # Column × coefficient: how a span's coefficient is shared out among its lags.
    places = [(place, past.first_lag + lag) for place, past in enumerate(pasts) for lag in range(edges[-1])]
    of_lag = np.searchsorted(edges, np.arange(edges[-1]), "right") - 1
    shares = np.zeros((len(solution), len(places)))
    for place in range(len(pasts)):
        shares[1 + of_lag * len(pasts) + place, place * len(of_lag) + np.arange(len(of_lag))] = (
            1 / np.diff(edges)[of_lag]
        )
    spread = robust_spread(table[:-1], table[-1] - solution @ table[:-1], inverse)
    return Regression(
        float(solution[0]), places, solution @ shares, spread @ shares, spread[:, 0], response - solution @ columns
    )


def robust_spread(columns: Array, residuals: Array, inverse_gram: Array) -> Array:
    """Find a least-squares fit's errors so that they hold in bursts too (White, Econometrica 48, 817, 1980).

    Args:
        columns: Term × sample: the regressors.
        residuals: One for each sample.
        inverse_gram: The inverse of `columns @ columns.T`.

    Returns:
        A root of the coefficients' covariance, as an `Equation`'s `spread`.
    """
    scores = columns * residuals
    norms = np.linalg.norm(scores, axis=1) + 1e-100
    values, vectors = np.linalg.eigh(scores @ scores.T / np.outer(norms, norms))
    return np.asarray((vectors * np.sqrt(values.clip(0))).T * norms @ inverse_gram)
