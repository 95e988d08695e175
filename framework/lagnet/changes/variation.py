"""Whether a link's estimates differ between windows by more than their errors."""

import itertools

import numpy as np

from lagnet.arrays import Array


def scan(values: Array, errors: Array, overlap: float) -> tuple[Array, Array, int]:
    """Set every stretch of 1, 2, 4, ... windows against the rest, which finds steps, ramps and passing changes.

    `values` and `errors` are window × link, and `overlap` is the window's length in steps. Returns each link's largest
    z-score, the smallest error of its differences (both NaN if no two windows are known), and the number of stretches.
    """
    windows, links = values.shape
    known = np.isfinite(values) & (errors > 0)
    precision = np.where(known, errors, np.inf) ** -2.0
    terms = np.stack([known, precision, precision * np.where(known, values, 0)])
    sums = np.concatenate([np.zeros((3, 1, links)), np.cumsum(terms, axis=1)], axis=1)
    # Estimates are correlated by the share of samples that their windows have in common. A mean's variance grows by at
    # most the sum of those shares, and what two means share only narrows their difference.
    inflation = 1 + 2 * np.maximum(1 - np.arange(1, windows) / overlap, 0).sum()
    largest, finest, stretches = np.full(links, np.nan), np.full(links, np.nan), 0
    for width in 2 ** np.arange((windows // 2).bit_length()):
        inside = sums[:, width:] - sums[:, :-width]
        counts, precisions, totals = np.stack([inside, sums[:, -1:] - inside], axis=1)
        precisions = np.where(precisions > 0, precisions, np.nan)
        error = np.sqrt((np.minimum(counts, inflation) / precisions).sum(axis=0))
        difference = np.subtract(*(totals / precisions))
        largest = np.fmax(largest, np.fmax.reduce(np.abs(difference) / error))
        finest = np.fmin(finest, np.fmin.reduce(error))
        stretches += len(error)
    return largest, finest, stretches


def swings(values: Array) -> list[tuple[int, int]]:
    """The windows between which a link passes from the lowest third of its range to the highest, or back.

    The middle third counts for neither, so that noise on the way does not make one swing into many.
    """
    low, high = np.nanmin(values), np.nanmax(values)
    upper = values >= high - (high - low) / 3
    outer = np.flatnonzero(upper | (values <= low + (high - low) / 3))
    return [(start, end) for start, end in itertools.pairwise(outer.tolist()) if upper[start] != upper[end]]
