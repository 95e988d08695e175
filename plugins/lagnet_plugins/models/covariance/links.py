"""Test and rank each pair's partial correlation.

Over T samples, an unlinked pair's has a variance of B/T. Bartlett's factor B = Σ_k r_i(k) r_j(k) allows for the two
nodes' autocorrelations r (J. R. Stat. Soc. 98, 536, 1935). The errors are then scaled to how widely unlinked pairs
do scatter, and an empirical Bayes prior gives each pair's probability of a link.

Pairs are tested under Ledoit and Wolf's shrinkage, which leaves indirect paths at zero. They are ranked under
more: 2N/(2N + n) for n independent samples, the posterior mean under an inverse Wishart prior worth 2N samples.
Ledoit and Wolf take all samples for independent, and aim at the matrix rather than at its inverse.
"""

from dataclasses import dataclass

import numpy as np
import scipy

import lagnet
from lagnet.toolkit import Array, pair_mask
from lagnet_plugins.models.checks.common_mode import is_centred, stationary_covariance
from lagnet_plugins.models.conventions import ENOUGH_ROWS, FEW_LAGS, FEW_VALUES, SOME_VALUES
from lagnet_plugins.models.covariance.fit import correlation, ledoit_wolf, partial_correlation, shrunk_precision
from lagnet_plugins.models.statistics.posterior import Prior
from lagnet_plugins.models.statistics.prediction import levinson
from lagnet_plugins.models.statistics.significance import chance_of_any_link, null_width, usual_sign

# A covariance has a stable inverse only from about this many samples for each node.
SAMPLES_PER_NODE = 2


@dataclass
class PartialCorrelations:
    """Each array has a value for each pair of `pair_mask(size, directed=False)`."""

    estimates: Array
    errors: Array
    confidence: Array
    scores: Array
    # How much wider than in theory the unlinked pairs scatter.
    inflation: float
    shrinkage: float

    @classmethod
    def of(cls, moments: lagnet.Moments, shrinkage: float | None = None) -> "PartialCorrelations":
        pairs = pair_mask(moments.size, directed=False)
        # In this order, one pass over the samples gives both.
        bartlett = _bartlett_factors(moments, is_centred(moments))[pairs]
        covariance, centred = stationary_covariance(moments)
        if shrinkage is None:
            shrinkage = ledoit_wolf(moments, covariance, centred)
        precision = shrunk_precision(covariance, centred, shrinkage)
        typical_factor = float(np.median(bartlett))
        if centred:
            estimates, errors = _diffusive_estimates(precision, pairs, typical_factor, moments.count)
            scores = estimates
        else:
            estimates = partial_correlation(precision)[pairs]
            errors = np.sqrt(bartlett / moments.count)
            scores = _ranking(covariance, moments.count / typical_factor)[pairs]

        positive = _links_are_positive(estimates / errors, moments.size)
        inflation = _inflation(estimates / errors, positive)
        errors = errors * max(inflation, 1e-3)
        if not centred:
            estimates = _without_colliders(estimates, errors, correlation(covariance)[pairs])
        prior = Prior.learn(estimates[None], errors[None])
        confidence = prior.weights(estimates, errors)[0] * chance_of_any_link(estimates / errors)
        # Where links are positive, a negative pair ranks low unless it is more likely a link than not.
        likely_negative = (confidence > 0.5) & (estimates < 0)
        scores = np.where(likely_negative, np.abs(scores), scores) if positive else np.abs(scores)
        return cls(
            estimates=estimates,
            errors=errors,
            confidence=confidence,
            scores=scores / np.median(errors),
            inflation=inflation,
            shrinkage=shrinkage,
        )


def _bartlett_factors(moments: lagnet.Moments, centred: bool) -> Array:
    """N×N: how many samples make one independent one. Bartlett's sum is taken as the overlap of the two spectra."""
    order = min(FEW_LAGS, moments.max_lag, max(1, moments.count // SOME_VALUES))
    autocovariances = np.einsum("kii->ik", moments.lagged(order, centred=centred, definite=True, symmetric=True))
    filters, _ = levinson(autocovariances)
    length = min(ENOUGH_ROWS, max(moments.count, FEW_VALUES))
    spectra = np.abs(scipy.fft.rfft(filters, length)) ** -2
    # A spectrum is even, so each frequency but zero and Nyquist's stands for two.
    indices = np.arange(length // 2 + 1)
    shares = np.where((indices == 0) | (2 * indices == length), 1, 2) / length
    variances = spectra @ shares
    spectra *= np.sqrt(shares) / variances[:, None]
    return np.asarray(spectra @ spectra.T)


def _diffusive_estimates(precision: Array, pairs: Array, typical_factor: float, count: int) -> tuple[Array, Array]:
    """The estimates and errors where the mean over nodes was removed, as it is for a diffusive network.

    There a node's precision is its rate of decay, and like links give like entries of the precision matrix, rather
    than like partial correlations. With the slow modes taken out, a pair decorrelates at its nodes' mean rate.
    """
    rates = np.diag(precision) / np.median(np.diag(precision))
    first, second = (rates[ends] for ends in np.nonzero(pairs))
    bartlett = 1 + max(typical_factor - 1, 0) * 2 / (first + second)
    partial = partial_correlation(precision)[pairs]
    # Among many pairs the median one is unlinked, so whatever it shows is a bias.
    if len(partial) >= SOME_VALUES:
        partial -= np.median(partial)
    return partial * np.sqrt(first * second), np.sqrt(first * second * bartlett / count)


def _ranking(covariance: Array, independent_samples: float) -> Array:
    prior_samples = SAMPLES_PER_NODE * len(covariance)
    shrinkage = prior_samples / (prior_samples + independent_samples)
    return partial_correlation(shrunk_precision(covariance, centred=False, shrinkage=shrinkage))


def _links_are_positive(z: Array, size: int) -> bool:
    """Judged from the N − 1 strongest pairs, since a connected network has at least so many links."""
    strongest = np.argsort(-np.abs(z))[: max(1, size - 1)]
    return usual_sign(z[strongest]) > 0


def _inflation(z: Array, links_are_positive: bool) -> float:
    """The standard deviation of the unlinked pairs' z-scores."""
    if not links_are_positive:
        return null_width(z)
    # The negative pairs mirror the unlinked ones, with all that the model leaves out.
    negative = z[z < 0]
    return float(np.sqrt(np.mean(negative**2))) if len(negative) > SOME_VALUES else null_width(negative)


def _without_colliders(partial: Array, errors: Array, marginal: Array) -> Array:
    """Two nodes that only drive a third are uncorrelated, yet negatively correlated given it. That is no link."""
    induced = (partial < 0) & (marginal > -errors)
    return np.where(induced, np.minimum(marginal, 0), partial)
