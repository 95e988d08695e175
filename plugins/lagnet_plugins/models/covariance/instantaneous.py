"""Links that act within a sample, from partial correlations."""

import numpy as np

import lagnet
from lagnet.arrays import Array, pair_mask
from lagnet_plugins.models.common_mode import stationary_covariance
from lagnet_plugins.models.covariance.precision import ledoit_wolf, partial_correlation, shrunk_inverse
from lagnet_plugins.models.diagnostics import shortfall
from lagnet_plugins.models.posterior import Prior
from lagnet_plugins.models.prediction import levinson
from lagnet_plugins.models.significance import null_width, oriented, spread_over, stands_out


def simultaneous_evidence(moments: lagnet.Moments, drivers: int) -> lagnet.Evidence:
    size, pairs = moments.size, pair_mask(moments.size, False)
    covariance, centred = stationary_covariance(moments)
    precision = shrunk_inverse(covariance, centred, ledoit_wolf(moments, covariance, centred))
    partial = partial_correlation(precision)
    if size > 8 and centred:
        partial -= np.median(partial)
    if size > 8 and drivers:
        rest = partial - _spread_over_all(partial, drivers)
        partial = rest if np.median(np.abs(rest)) < 0.6 * np.median(np.abs(partial)) else partial
    spread = np.sqrt(np.diag(covariance))
    partial, plain = partial[pairs], (covariance / np.outer(spread, spread))[pairs]
    memory = _memory(moments, centred)[pairs]
    if centred:
        # In a diffusive network a node's precision is its rate: like links then give like entries of the inverse,
        # and a pair's memory, once the slow modes are taken out, is the inverse of the two rates.
        rates = np.diag(precision)
        first, second = (rates[end] / np.median(rates) for end in np.nonzero(pairs))
        memory = 1 + max(float(np.median(memory)) - 1, 0) * 2 / (first + second)
        partial, errors = partial * np.sqrt(first * second), np.sqrt(first * second * memory / moments.pairs(0))
    else:
        errors = np.sqrt(memory / moments.pairs(0))
        # Two nodes that only drive a third are uncorrelated, yet negatively correlated given it.
        partial = np.where((partial < -3 * errors) & (plain > -errors), np.minimum(plain, 0), partial)
    z = partial / errors
    null = z[z < 0] if np.mean(z > 3) >= 2 * np.mean(z < -3) else z
    # Shrinkage narrows the scatter, which many pairs can show.
    errors *= max(float(np.median(np.abs(null))) / 0.6, 1e-3) if len(null) > 200 else null_width(null)
    prior = Prior.learn(partial[None], errors[None])
    confidence = prior.weights(partial, errors)[0] * stands_out(partial / errors)
    return lagnet.Evidence(
        scores=spread_over(oriented(partial / np.median(errors), confidence, centred), size, False),
        weights=spread_over(partial, size, False),
        confidence=spread_over(confidence, size, False),
        warnings=shortfall(confidence, partial, errors, moments),
    )


def _spread_over_all(partial: Array, rank: int) -> Array:
    """What drivers add to every pair: a fit of low rank that the few linked pairs do not sway."""
    fitted = np.zeros_like(partial)
    for _ in range(8 if len(partial) <= 300 else 2):
        rest = partial - fitted
        limit = 3 * np.median(np.abs(rest))
        values, vectors = np.linalg.eigh(fitted + np.where(np.abs(rest) < 2 * limit, np.clip(rest, -limit, limit), 0))
        fitted = (vectors[:, -rank:] * values[-rank:]) @ vectors[:, -rank:].T
    return fitted


def _memory(moments: lagnet.Moments, centred: bool) -> Array:
    """How many samples make one independent one, for each pair: Bartlett's sum, as the overlap of their spectra."""
    lags = min(8, moments.max_lag, max(2, moments.count // 50))
    filters = levinson(np.einsum("kii->ik", moments.lagged(lags, centred=centred, definite=True)))[0]
    spectra = np.abs(np.fft.fft(filters, min(4096, max(moments.count, 16)))) ** -2
    spectra /= spectra.mean(axis=1, keepdims=True)
    return np.maximum(spectra @ spectra.T / spectra.shape[1], 0.5)
