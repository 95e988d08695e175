"""Links that act within a sample, from partial correlations (Dempster, Biometrics 28, 157, 1972).

The correlation matrix is shrunk toward the identity by N/(N + n), for n independent samples. That is its
posterior mean under an inverse Wishart prior worth N samples. Ledoit and Wolf's shrinkage takes all samples for
independent, and aims at the matrix rather than at its inverse, so it is far too little for slow series.
"""

import functools

import numpy as np

import lagnet
from lagnet.toolkit import Array, pair_mask
from lagnet_plugins.models.common_mode import stationary_covariance
from lagnet_plugins.models.covariance.precision import partial_correlation, shrunk_inverse
from lagnet_plugins.models.diagnostics import drift, shortfall
from lagnet_plugins.models.posterior import Prior
from lagnet_plugins.models.prediction import levinson
from lagnet_plugins.models.significance import likely_links, null_width, spread_over, stands_out
from lagnet_plugins.models.transfer.model import TransferModel

_NO_DELAY = (
    "The delay cannot be told: the nodes move together within a sample, so links come from partial correlation and "
    "have no direction. Shared noise or crosstalk would look the same; simultaneous=nuisance takes it for that."
)


class SameSampleModel:
    name = "the same-sample model"

    def __init__(self, moments: lagnet.Moments, given: lagnet.Given, transfer: TransferModel) -> None:
        self.moments, self.given, self._transfer = moments.filled(), given, transfer

    @property
    def objection(self) -> str | None:
        if self.given.directed or self.given.simultaneous == "nuisance":
            return "it was ruled out"
        return None if self._transfer.objection else "the past tells the links"

    @functools.cached_property
    def cost(self) -> float:
        return self._transfer.first.fit.cost_without_links

    @property
    def chances(self) -> Array:
        return spread_over(self._pairs[2], self.moments.size, False)

    @property
    def signs(self) -> Array:
        return spread_over(np.sign(self._pairs[0]), self.moments.size, False)

    def evidence(self) -> lagnet.Evidence:
        moments, (partial, errors, confidence) = self.moments, self._pairs
        return lagnet.Evidence(
            # Coupled nodes move alike, so a negative partial correlation ranks below none unless it is sure.
            scores=spread_over(np.where(confidence > 0.5, np.abs(partial), partial) / np.median(errors), moments.size, False),
            weights=spread_over(partial, moments.size, False),
            confidence=self.chances,
            no_delay=_NO_DELAY,
            notes=["The network is taken as undirected, since no direction can be told within a sample."],
            warnings=shortfall(confidence, partial, errors, moments) + drift(moments, stationary_covariance(moments)[1]),
        )

    @functools.cached_property
    def _pairs(self) -> tuple[Array, Array, Array]:
        """Each pair's partial correlation, its error, and its probability of a link."""
        moments, size, pairs = self.moments, self.moments.size, pair_mask(self.moments.size, False)
        covariance, centred = stationary_covariance(moments)
        memory = _memory(moments, centred)[pairs]
        precision = shrunk_inverse(covariance, centred, size / (size + moments.count / np.median(memory)))
        partial = partial_correlation(precision)
        if size > 8 and centred:
            partial -= np.median(partial)
        spread = np.sqrt(np.diag(covariance))
        partial, plain = partial[pairs], (covariance / np.outer(spread, spread))[pairs]
        if centred:
            # In a diffusive network a node's precision is its rate: like links then give like entries of the inverse,
            # and a pair's memory, once the slow modes are taken out, is the inverse of the two rates.
            rates = np.diag(precision)
            first, second = (rates[end] / np.median(rates) for end in np.nonzero(pairs))
            memory = 1 + max(float(np.median(memory)) - 1, 0) * 2 / (first + second)
            partial, errors = partial * np.sqrt(first * second), np.sqrt(first * second * memory / moments.count)
        else:
            errors = np.sqrt(memory / moments.count)
            # Two nodes that only drive a third are uncorrelated, yet negatively correlated given it.
            partial = np.where((partial < -3 * errors) & (plain > -errors), np.minimum(plain, 0), partial)
        z = partial / errors
        null = z[z < 0] if np.mean(z > 3) >= 2 * np.mean(z < -3) else z
        # Shrinkage narrows the scatter, which many pairs can show.
        errors *= max(float(np.median(np.abs(null))) / 0.6, 1e-3) if len(null) > 200 else null_width(null)
        prior = Prior.learn(partial[None], errors[None])
        return partial, errors, prior.weights(partial, errors)[0] * stands_out(partial / errors)


def _memory(moments: lagnet.Moments, centred: bool) -> Array:
    """How many samples make one independent one, for each pair: Bartlett's sum, as the overlap of their spectra."""
    lags = min(8, moments.max_lag, max(2, moments.count // 50))
    filters = levinson(np.einsum("kii->ik", moments.lagged(lags, centred=centred, definite=True)))[0]
    spectra = np.abs(np.fft.fft(filters, min(4096, max(moments.count, 16)))) ** -2
    spectra /= spectra.mean(axis=1, keepdims=True)
    return np.maximum(spectra @ spectra.T / spectra.shape[1], 0.5)
