"""The steps that lower the sum of squares of e = D(z) [A(z) x_j − Σ w K(τ, z) x_i], from a Gram matrix alone.

No step reads the samples. The columns stand in this order: the target and its lags, the covariates, and each link's
window of lags. Once they are linearised, the derivatives of e by D's coefficients follow.
"""

from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import RIDGE
from lagnet_plugins.models.transfer.delays.inputs import Inputs
from lagnet_plugins.models.transfer.delays.kernels import Kernel

# A tail's pole is only roughly right, so it may seem to take back this many times its link's effect.
_TAIL_SLACK = 1.5


class Parameters(NamedTuple):
    # A, then the negative coefficients of the covariates.
    response: Array
    # Link × term.
    weights: Array
    # Places in each link's table of delays.
    places: Array


class Profile(NamedTuple):
    """Each link at each of its delays, with all else free."""

    # Link × delay: the fall in the residual sum of squares.
    gains: Array
    # Link × delay × term.
    weights: Array
    # Link × delay: the first term's sum of squares, given all else.
    precisions: Array
    # Link × column × column: the Gram matrix of the target and the link's window, given all else.
    partial_grams: Array


class SumOfSquares:
    def __init__(self, inputs: Inputs, order: int | None, kernel: Kernel) -> None:
        """`order` is that of A. With None, D = 1 and A has the lags of the regression's error filter."""
        self.inputs, self.order, self.kernel = inputs, order, kernel
        if order is None:
            self.response_order = len(inputs.regression.error_filter) - 1
            self.whitener_order = 0
        else:
            self.response_order = order
            self.whitener_order = inputs.order - order
        # A tail goes with D = 1, which leaves it the lags that D would need.
        self._gram, starts = inputs.gram(kernel.extra_lags if order is None else inputs.order)
        self._covariate_starts = starts[1 : 1 + len(inputs.covariates)]
        self._window_starts = starts[1 + len(inputs.covariates) :]

        # The place in the Gram matrix of each column; and column × lag of D, since D moves it down by each.
        windows = self._window_starts[:, None] + np.arange(inputs.width + kernel.extra_lags)
        self._columns = np.concatenate([np.arange(self.response_order + 1), self._covariate_starts, windows.ravel()])
        self._whitener_lags = np.arange(self.whitener_order + 1)
        self._lagged_columns = self._columns[:, None] + self._whitener_lags

        # Among the columns: how many come before the windows; each link's window; and the same after the target.
        self._links = np.arange(len(inputs.firsts))
        self._before_windows = 1 + self.response_order + len(inputs.covariates)
        self._windows = self._before_windows + np.arange(windows.size).reshape(len(self._links), -1)
        self._blocks = np.concatenate([np.zeros((len(self._links), 1), dtype=int), self._windows], axis=1)

        self.delays, self._kernels = _kernel_tables(inputs, kernel)
        self.terms = self._kernels.shape[2]

    def weighted_kernels(self, parameters: Parameters, shift: int = 0) -> Array:
        """Link × column of its window: w K(τ), at the link's delay or so many places later."""
        places = np.minimum(np.maximum(parameters.places + shift, 0), self._kernels.shape[1] - 1)
        return np.asarray((parameters.weights[:, None] @ self._kernels[self._links, places])[:, 0])

    def _lagged_residuals(self, parameters: Parameters) -> Array:
        """Column k holds the coefficients of the residual before D, k samples ago."""
        coefficients = np.concatenate([parameters.response, -self.weighted_kernels(parameters).ravel()])
        lagged = np.zeros((len(self._gram), len(self._whitener_lags)))
        lagged[self._lagged_columns, self._whitener_lags] = coefficients[:, None]
        return lagged

    def best_whitener(self, parameters: Parameters) -> tuple[Array, float]:
        """D as the autoregression of that residual, and the sum of squares that it leaves."""
        lagged = self._lagged_residuals(parameters)
        inverse_row = _solve(lagged.T @ self._gram @ lagged, (self._whitener_lags == 0).astype(float))
        residual = float(1 / inverse_row[0]) if inverse_row[0] > 0 else np.inf
        return inverse_row / inverse_row[0], residual

    def linearised(self, whitener: Array, parameters: Parameters | None = None) -> Array:
        """The Gram matrix of the columns after D; given parameters, with the derivatives by D's coefficients."""
        if not self.whitener_order:
            return self._gram[np.ix_(self._columns, self._columns)]
        columns = np.zeros((len(self._gram), len(self._columns)))
        columns[self._lagged_columns, np.arange(len(self._columns))[:, None]] = whitener
        derivatives = columns[:, :0] if parameters is None else self._lagged_residuals(parameters)[:, 1:]
        start, before = self._window_starts[0], self._before_windows
        # D keeps a window's columns within that window, and acts alike on all, so one small block serves each.
        block = columns[start:, before:][: self.inputs.width + self.inputs.order, : self.inputs.width]

        def whitened(rows: Array) -> Array:
            windows = block.T @ rows[start:].reshape(len(self._window_starts), len(block), -1)
            return np.vstack([columns[:start, :before].T @ rows[:start], *windows, derivatives.T @ rows])

        return whitened(whitened(self._gram).T)

    def solved(self, gram: Array, places: Array) -> Parameters:
        """The least-squares A and weights at these delays, from a linearised Gram matrix."""
        basis = self._regressors(len(gram), self._kernels[self._links, places])
        coefficients = _solve(basis.T @ gram @ basis, basis.T @ gram[0])
        count = len(places) * self.terms
        weights, others = coefficients[:count], coefficients[count:]
        response = np.concatenate([[1], -others[: self._before_windows - 1]])
        return Parameters(response, weights.reshape(len(places), -1), places)

    def _regressors(self, size: int, shapes: Array) -> Array:
        """Column × regressor: each link's shapes, given as link × shape × column, then all that is in no window."""
        links, per_link = shapes.shape[:2]
        count = links * per_link
        others = np.concatenate([np.arange(1, self._before_windows), np.arange(len(self._columns), size)])
        basis = np.zeros((size, count + len(others)))
        basis[self._windows[:, None], np.arange(count).reshape(links, per_link, 1)] = shapes
        basis[others, count + np.arange(len(others))] = 1
        return basis

    def profile(self, gram: Array, parameters: Parameters) -> Profile:
        """Regress the target on each link's kernel at each delay, from a linearised Gram matrix."""
        partial, kernels = self._partial_grams(gram, parameters), self._kernels
        flat = kernels.reshape(len(kernels), -1, kernels.shape[3])
        # Link × delay × term, with the target; and link × delay × term × term.
        covariance = (flat @ partial[:, 1:, :1]).reshape(kernels.shape[:3])
        variance = np.vecdot((flat @ partial[:, 1:, 1:]).reshape(kernels.shape)[:, :, :, None], kernels[:, :, None])
        least = RIDGE * gram.diagonal()[self._windows[:, :1]]
        if self.terms == 1:
            weights = covariance / np.where(variance[..., 0] > least[..., None], variance[..., 0], np.inf)
            precisions = variance[..., 0, 0]
        else:
            variance += least[..., None, None] * np.eye(self.terms)
            weights = np.linalg.solve(variance, covariance[..., None])[..., 0]
            precisions = variance[..., 0, 0] - variance[..., 0, 1] ** 2 / variance[..., 1, 1]
            if self.kernel.tail is not None:
                weights = _with_bounded_tail(weights, covariance, variance, self.kernel.tail)
        gains = (covariance * weights).sum(axis=2)
        return Profile(gains, weights, np.maximum(precisions, least), partial)

    def _partial_grams(self, gram: Array, parameters: Parameters) -> Array:
        """Regress each link's block on the whole model, then give back what the link's own regressors explained.

        So one inverse serves all links.
        """
        shapes = self._kernels[self._links, parameters.places]
        if not self.kernel.stepwise:  # a kernel's slope frees its delay, to first order
            slopes = self.weighted_kernels(parameters, 1) - self.weighted_kernels(parameters, -1)
            shapes = np.concatenate([shapes, slopes[:, None]], axis=1)
        basis, blocks = self._regressors(len(gram), shapes), self._blocks
        crossed = basis.T @ gram
        inverse = _solve(crossed @ basis, np.eye(basis.shape[1]))
        coefficients = inverse @ crossed
        partial = gram[blocks[:, :, None], blocks[:, None]]
        partial -= crossed[:, blocks].transpose(1, 2, 0) @ coefficients[:, blocks].transpose(1, 0, 2)

        links, per_link = shapes.shape[:2]
        own = np.arange(links * per_link).reshape(links, per_link)
        own_coefficients = coefficients[own[:, :, None], blocks[:, None]]
        own_inverse = inverse[own[:, :, None], own[:, None]]
        partial += own_coefficients.transpose(0, 2, 1) @ np.linalg.solve(own_inverse, own_coefficients)
        return partial

    def residual_given_own_past(self, whitener: Array, parameters: Parameters) -> float:
        """With all of the target's own lags free, so that orders of A compete on the links' shapes alone."""
        own = self.inputs.order + 1
        shapes = [*np.ones((len(self._covariate_starts), 1)), *self.weighted_kernels(parameters)]
        starts = np.r_[self._covariate_starts, self._window_starts[:: self.inputs.functions]]
        columns = np.zeros((len(self._gram), own + len(starts)))
        columns[:own, :own] = np.eye(own)
        for index, (start, shape) in enumerate(zip(starts, shapes, strict=True)):
            whitened = np.convolve(shape, whitener)
            columns[start : start + len(whitened), own + index] = whitened
        inverse_row = _solve(columns.T @ self._gram @ columns, np.eye(columns.shape[1])[0])
        return max(float(1 / inverse_row[0]), 1e-300)


def _kernel_tables(inputs: Inputs, kernel: Kernel) -> tuple[Array, Array]:
    """Link × delay: the delays to try. Link × delay × term × column of the window: their kernels."""
    tables = [kernel.table(int(first), inputs.width + kernel.extra_lags) for first in inputs.firsts]
    size = min(len(delays) for delays, _ in tables)
    delays = np.array([delays[:size] for delays, _ in tables])
    kernels = np.array([weights[:size] for _, weights in tables])
    if inputs.functions > 1:  # a phase link has a term for its sine, and with a phase lag one for its cosine
        terms = 2 if kernel.phase_lag else 1
        kernels = np.kron(np.eye(inputs.functions)[:terms], kernels)
    return delays, kernels


def _with_bounded_tail(free: Array, covariance: Array, variance: Array, pole: float) -> Array:
    """The best weights of a link and its tail, given that the tail takes back from none to all of the effect.

    Any other tail could stand in for the delay itself. The best ratio of the two is the free one, or at a bound.
    """
    lowest = -_TAIL_SLACK * (1 - pole)
    ratio = np.clip(free[..., 1] / np.where(free[..., 0], free[..., 0], 1), lowest, 0)
    ratios = np.array([ratio, np.zeros_like(ratio), np.full_like(ratio, lowest)])
    directions = np.stack([np.ones_like(ratios), ratios], axis=-1)
    covariances = (directions * covariance).sum(axis=-1)
    sizes = covariances / np.einsum("...t,...tu,...u->...", directions, variance, directions)
    best = (covariances * sizes).argmax(axis=0)
    return np.take_along_axis(directions * sizes[..., None], best[None, ..., None], 0)[0]


def _solve(matrix: Array, right: Array) -> Array:
    """Of a positive matrix whose columns may all but repeat each other."""
    if not len(matrix):
        return right
    # Cholesky's factor does not mind the columns' scales, so each only needs its own ridge.
    diagonal, ridged = matrix.diagonal(), matrix.copy()
    np.fill_diagonal(ridged, diagonal + RIDGE * np.where(diagonal > 0, diagonal, 1))
    _, solution, failed = scipy.linalg.lapack.dposv(ridged, right)
    if failed:  # rounding left it a little short of positive
        scale = 1 / np.sqrt(np.abs(ridged.diagonal()))
        row_scale = scale if right.ndim == 1 else scale[:, None]
        return np.asarray(row_scale * np.linalg.solve(ridged * scale * scale[:, None], row_scale * right))
    return np.asarray(solution)
