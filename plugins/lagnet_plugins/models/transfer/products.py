"""Exact sums of products of lagged channels, so that a regression never returns to the samples.

A table of lagged sums treats each trial as if zeros stood around it. The rows that meet those zeros are
kept and subtracted, which leaves exactly the rows that have a whole past. A taper would not do: a smooth
record's innovations are millions of times smaller than its values, and a transient lies at the very edge.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from lagnet.toolkit import Array, Trial, lagged_sums, read

# Added to each variance, as a share of it: far above rounding, and far below any sensor's noise.
RIDGE = 1e-13


def shifted(values: Array, first: int, last: int, depth: int) -> Array:
    """A view of `values[depth:]` delayed by `first` to `last` rows, with the lag as a new first axis."""
    start = values[depth - first :]
    shape = (last - first + 1, len(values) - depth, *values.shape[1:])
    return as_strided(start, shape, (-values.strides[0], *values.strides), writeable=False)


def filtered(polynomial: Array, values: Array) -> Array:
    """Apply a polynomial in the delay along the first axis, from rest."""
    if values.ndim == 1:
        return np.convolve(values, polynomial)[: len(values)]
    if not (order := len(polynomial) - 1):
        return polynomial[0] * values
    padded = np.concatenate([np.zeros((order, values.shape[1])), values])
    return np.einsum("k,ktn->tn", polynomial, shifted(padded, 0, order, order))


def convolution_matrix(polynomial: Array, rows: int, offsets: Array) -> Array:
    """Column c holds the polynomial from row `offsets[c]` on."""
    places = np.arange(rows)[:, None] - offsets
    return np.append(polynomial, 0.0)[np.where((places >= 0) & (places < len(polynomial)), places, -1)]


@dataclass
class Products:
    """Of columns x_i(t − k) with k up to `depth`: a table of lagged sums, plus some rows, each with a weight."""

    depth: int
    count: int
    # [i, j, k] is the sum of x_i(t) x_j(t + k).
    table: Array
    # Row × channel. The first `depth` rows are only the past of the others, and have no weight.
    rows: Array
    weights: Array
    # What the ridge adds to each channel's sum of squares.
    ridge: Array

    @classmethod
    def of(cls, trials: Sequence[Trial], depth: int) -> "Products":
        """Summed over each trial's t from `depth` on."""
        table = np.ascontiguousarray(lagged_sums(trials, depth).transpose(1, 2, 0))
        squares = np.einsum("ii->i", table[:, :, 0])
        ridge = RIDGE * squares
        squares += ridge
        # One junction for each trial: its tail, zeros, and its head. The last two thirds are the rows to subtract.
        blank = np.zeros((depth, len(table)))
        junctions = [[read(each, each.shape[0] - depth, each.shape[0]), blank, read(each, 0, depth)] for each in trials]
        rows = np.concatenate([part for junction in junctions for part in junction])
        weights = -1.0 * np.tile(np.arange(3 * depth) >= depth, len(trials))[depth:]
        return cls(depth, sum(trial.shape[0] - depth for trial in trials), table, rows, weights, ridge)

    def weighted(self, rows: Array, weights: Array) -> "Products":
        """Of these rows alone."""
        ridge, table = self.ridge * weights.sum() / self.count, np.zeros_like(self.table)
        table[:, :, 0] = np.diag(ridge)
        return Products(self.depth, self.count, table, rows, weights, ridge)

    @property
    def width(self) -> int:
        return len(self.table)

    def two_sided(self, channel: int) -> Array:
        """[i, depth + d] is the table's sum of x_channel(t) x_i(t − d)."""
        return np.concatenate([self.table[channel, :, :0:-1], self.table[:, channel]], axis=1)

    def columns(self, channels: Array, lags: Array) -> Array:
        """Column × row."""
        return shifted(self.rows, 0, self.depth, self.depth)[lags, :, channels]

    def gram(self, channels: Array, lags: Array) -> Array:
        """Among the columns x_channels[c](t − lags[c])."""
        ahead = lags[:, None] - lags
        upper = self.table[channels[:, None], channels, np.abs(ahead)]
        columns = self.columns(channels, lags)
        return np.where(ahead >= 0, upper, upper.T) + (columns * self.weights) @ columns.T
