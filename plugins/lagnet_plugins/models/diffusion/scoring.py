"""One step of Fisher scoring for every entry of the Laplacian L, from the fitted model.

Let a mode with eigenvalue λ have the covariances γ_k(λ), the prediction-error filter f(λ), and the innovation variance
v(λ); k is a pair of lags. With Ĉ_k the measured products, −2 log-likelihood for each sample is

    Σ_k tr[g_k(L) Ĉ_k] + tr ln v(L),    where g = f fᵀ/v

In the basis of the modes, the derivative of a function of L is its divided difference between two eigenvalues,
Δg = (g(λ_a) − g(λ_b))/(λ_a − λ_b) (Daleckii and Krein's formula; Higham, Functions of Matrices, 2008). So

    gradient_ab = Σ_k Δg_k Ĉ_k,ab + δ_ab (ln v)′        information_ab = −Σ_k Δg_k Δγ_k

The information is diagonal in that basis, so the step is their ratio, and needs no solve.

A loose mode has its measured γ and g in place of the model's. The step then only turns its eigenvector, as in blind
separation by second moments (Pham and Cardoso, IEEE Trans. Signal Process. 49, 1837, 2001),
and leaves its eigenvalue.
"""

from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array, laplacian
from lagnet_plugins.models.diffusion.fit import RELATIVE_STEP, Fit
from lagnet_plugins.models.diffusion.modes import Modes
from lagnet_plugins.models.diffusion.spectrum import autocovariance
from lagnet_plugins.models.statistics.prediction import levinson, toeplitz

# Where the record says nothing, an entry's error is limited to this many links' weight.
_LARGEST_ERROR = 2


class _Curves(NamedTuple):
    """γ and g as mode × lag × lag, and the derivatives by λ at each mode's eigenvalue."""

    covariance: Array
    covariance_slope: Array
    inverse: Array
    inverse_slope: Array
    log_variance_slope: Array

    @property
    def root_information(self) -> Array:
        """The square root of the information on each mode's own eigenvalue."""
        return np.sqrt(np.abs(_summed(self.inverse_slope, self.covariance_slope)))


def _summed(first: Array, second: Array) -> Array:
    return np.einsum("akl,akl->a", first, second)


def scoring_step(fit: Fit) -> tuple[Array, Array]:
    """Return the change that the record asks of the Laplacian, and each entry's variance. Both are N×N."""
    modes = fit.modes
    steps = RELATIVE_STEP * (modes.eigenvalues + modes.median_eigenvalue)
    degree_line = _degree_line(fit)
    curves = _curves(fit, steps, degree_line)

    gaps = modes.eigenvalues[:, None] - modes.eigenvalues
    # Between close eigenvalues, derivatives stand in for the divided difference, which tends to 0/0.
    close = np.abs(gaps) < np.maximum.outer(steps, steps) / np.sqrt(RELATIVE_STEP)
    gaps[close] = 1
    information = _information(curves, gaps, close) + 1 / _LARGEST_ERROR**2 / modes.count
    change = -_gradient(modes, curves, gaps, close) / information
    if fit.neighbour:
        change -= _effect_of_degrees(fit, curves, steps, degree_line)
    # Loose modes keep their eigenvalues.
    change[: modes.loose, : modes.loose][close[: modes.loose, : modes.loose]] = 0
    # The loose modes are the record's own, so the Laplacian must first be made to have them too.
    mixing = modes.vectors[:, : modes.loose].T @ laplacian(modes.weights) @ modes.vectors
    np.fill_diagonal(mixing, 0)
    change[: modes.loose] -= mixing
    change[:, : modes.loose] = change[: modes.loose].T
    return modes.vectors @ change @ modes.vectors.T, _entry_variances(modes, information)


def _degree_line(fit: Fit) -> Array:
    """A mode's degree as a polynomial in λ. The neighbour variant is a function of L only as far as that holds."""
    modes = fit.modes
    if fit.neighbour and np.ptp(modes.eigenvalues) > 1e-6:
        return np.polyfit(modes.eigenvalues, modes.degrees, 1)
    return np.zeros(1)


def _curves(fit: Fit, steps: Array, degree_line: Array) -> _Curves:
    eigenvalues = np.r_[fit.modes.eigenvalues, fit.modes.eigenvalues + steps]
    by_lag = autocovariance(fit.parameters, eigenvalues, np.polyval(degree_line, eigenvalues), fit.quadrature())
    filters, variances_by_order = levinson(by_lag)
    variances = variances_by_order[:, -1]
    covariance, inverse = toeplitz(by_lag), _inverse(filters, variances)

    at_modes, raised = slice(len(steps)), slice(len(steps), None)

    def slope(values: Array) -> Array:
        return ((values[raised] - values[at_modes]).T / steps).T

    loose = fit.modes.loose
    return _Curves(
        covariance=np.concatenate([fit.modes.products.own[:loose], covariance[at_modes][loose:]]),
        covariance_slope=slope(covariance),
        inverse=np.concatenate([_inverse(*fit.modes.own_filters(loose)), inverse[at_modes][loose:]]),
        inverse_slope=slope(inverse),
        log_variance_slope=slope(np.log(variances)),
    )


def _inverse(filters: Array, variances: Array) -> Array:
    return np.einsum("ak,al,a->akl", filters, filters, 1 / variances)


def _gradient(modes: Modes, curves: _Curves, gaps: Array, close: Array) -> Array:
    # Σ_k g_k(λ_a) Ĉ_k,ab, and the same with the derivative of g.
    sums, slopes = modes.products.across(curves.inverse), modes.products.across(curves.inverse_slope)
    return np.where(close, (slopes + slopes.T) / 2, (sums - sums.T) / gaps) + np.diag(curves.log_variance_slope)


def _information(curves: _Curves, gaps: Array, close: Array) -> Array:
    sums = np.tensordot(curves.inverse, curves.covariance, ([1, 2], [1, 2]))  # Σ_k g_k(λ_a) γ_k(λ_b)
    apart = (sums + sums.T - sums.diagonal() - sums.diagonal()[:, None]) / gaps**2
    return np.maximum(np.where(close, np.outer(curves.root_information, curves.root_information), apart), 0)


def _entry_variances(modes: Modes, information: Array) -> Array:
    """From the basis of the modes to that of the nodes."""
    variances = 1 / (modes.count * information)
    squares = modes.vectors**2
    # Entries ab and ba are one. For their cross term, its variance is taken as the geometric mean of aa's and bb's.
    cross_term = ((modes.vectors * np.sqrt(variances.diagonal())) @ modes.vectors.T) ** 2
    return squares @ variances @ squares.T + cross_term


def _effect_of_degrees(fit: Fit, curves: _Curves, steps: Array, degree_line: Array) -> Array:
    """The part of the step that is due to degrees off their line, and would pass for links between hubs."""
    modes = fit.modes
    on_line = np.polyval(degree_line, modes.eigenvalues)
    raised = autocovariance(fit.parameters, modes.eigenvalues, on_line + steps, fit.quadrature())
    level = autocovariance(fit.parameters, modes.eigenvalues, on_line, fit.quadrature())
    gradient_by_degree = _summed(curves.inverse_slope, toeplitz(raised - level)) / steps
    # The change in a mode's eigenvalue that best mimics a unit change in its degree.
    mimicry = -gradient_by_degree / np.maximum(curves.root_information**2, 1e-300)
    off_line = (modes.vectors.T * modes.weights.sum(axis=0)) @ modes.vectors - np.diag(on_line)
    return off_line * (mimicry + mimicry[:, None]) / 2
