"""How likely each pair is a link, under a prior that is learned from all pairs together (empirical Bayes).

A pair's estimate is normal about its weight w, with a known standard error. The prior has three parts:

    w = 0                    with probability 1 − π₁ − π₂     no link
    w ~ N(μ, v₁)             with probability π₁              narrow: links that are alike
    w ~ (w²/v₂) N(0, v₂)     with probability π₂              broad: any other link, of either sign

The broad component is the moment prior of Johnson and Rossell, J. R. Stat. Soc. B 72, 143 (2010). It vanishes at
zero, so it does not pass noise off as tiny links. A link acts at one lag, whose distribution is learned too.

The prior is fitted by EM (Dempster, Laird and Rubin, J. R. Stat. Soc. B 39, 1, 1977). The M step departs from
maximum likelihood by pseudo-counts and bounds, since there may be only a handful of links to learn from.

Estimates and errors are lag × pair unless stated.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array, tiles
from lagnet_plugins.models.conventions import CONVERGED, MANY_ROUNDS, MANY_VALUES, NOTABLE, STRICT_Z, Z_95

_NARROW, _BROAD = range(2)

# The pseudo-counts and bounds are rough choices. Larger ones steady the prior, and let it learn less.
# No component or lag may die out. Each component, and the lags together, get this share of the links added,
_PSEUDO_SHARE = 0.02
# and a fixed count: a small one for a component, and Jeffreys's half for a lag.
_COMPONENT_PSEUDO_COUNT = 0.05
_LAG_PSEUDO_COUNT = 0.5
# Weights far below the noise cannot be told from none, so μ keeps this many standard errors from zero.
_LEAST_CENTRE = 1.5


@dataclass
class Prior:
    # π₁ and π₂.
    shares: Array
    # μ.
    centre: float
    # v₁ and v₂.
    variances: Array
    # The probability of each lag, given a link.
    lags: Array

    @classmethod
    def learn(cls, estimates: Array, errors: Array, total: int | None = None) -> "Prior":
        """Of `total` pairs, those that are not given are taken for unlinked."""
        total = total or estimates.shape[1]
        sample, multiplicities = _stratified_sample(np.abs(estimates / errors).max(axis=0))
        estimates, errors = estimates[:, sample], errors[:, sample]
        typical_error = float(np.median(errors))
        prior = cls._first_guess(estimates, errors, multiplicities, total)
        sizes = np.zeros(1)
        for _ in range(MANY_ROUNDS):
            prior._keep_clear_of_zero(typical_error)
            counts = prior._expected_counts(estimates, errors, multiplicities)
            prior._maximise(counts, estimates, errors, total)
            before, sizes = sizes, np.array([*prior.shares, prior.centre, *(prior.variances + prior.centre**2)])
            if (np.abs(sizes - before) < CONVERGED * np.abs(sizes)).all():
                break
        return prior

    def log_odds(self, estimates: Array, errors: Array) -> Array:
        """The posterior log odds of a link at any lag, for each pair."""
        log_odds = np.empty(estimates.shape[1])
        for tile in tiles(len(log_odds), 2 * len(estimates)):
            terms = self._component_log_odds(estimates[:, tile], errors[:, tile], self.lags)
            largest = terms.max(axis=(0, 1))
            log_odds[tile] = largest + np.log(np.exp(terms - largest).sum(axis=(0, 1)))
        return log_odds

    @property
    def prior_log_odds(self) -> float:
        return float(scipy.special.logit(self.shares.sum()))

    def weights(self, estimates: Array, errors: Array) -> tuple[Array, Array, Array]:
        """From one estimate a pair: the probability of a link, and the mean and variance of its weight if it is one."""
        log_odds = self._component_log_odds(estimates[None], errors[None], np.ones(1))[:, 0]
        is_narrow = scipy.special.expit(log_odds[_NARROW] - log_odds[_BROAD])
        narrow_mean, narrow_variance = _normal_posterior(estimates, errors, self.centre, self.variances[_NARROW])
        broad_mean, broad_square = _moment_posterior(estimates, errors, self.variances[_BROAD])
        mean = is_narrow * narrow_mean + (1 - is_narrow) * broad_mean
        mean_square = is_narrow * (narrow_mean**2 + narrow_variance) + (1 - is_narrow) * broad_square
        return scipy.special.expit(np.logaddexp(*log_odds)), mean, np.maximum(mean_square - mean**2, 0)

    def _component_log_odds(self, estimates: Array, errors: Array, lags: Array) -> Array:
        """Component × lag × pair: the posterior log odds of such a link against none.

        With s the standard error and b = s² + v, the Bayes factor of an estimate x is √(s²/b) exp(x²/2s²) times
        exp(−(x − μ)²/2b) for the narrow component, and exp(−x²/2b) (v x²/b + s²)/b for the broad one.
        """
        noise = errors**2
        log_odds = np.empty((2, *estimates.shape))
        # Each term is doubled at first, which saves the square roots.
        marginal = noise + self.variances[_NARROW]
        squares = (estimates - self.centre) ** 2 / marginal
        log_odds[_NARROW] = np.log(noise / marginal * self.shares[_NARROW] ** 2) - squares
        marginal = noise + self.variances[_BROAD]
        squares = estimates**2 / marginal
        factor = self.shares[_BROAD] * (self.variances[_BROAD] * squares + noise) / marginal
        log_odds[_BROAD] = np.log(noise / marginal * factor**2) - squares
        log_odds /= 2
        log_odds += estimates**2 / (2 * noise) + np.log(lags / (1 - self.shares.sum()))[:, None]
        return log_odds

    @classmethod
    def _first_guess(cls, estimates: Array, errors: Array, multiplicities: Array, total: int) -> "Prior":
        """From the pairs above √(2 ln tests), which noise seldom reaches; failing those, from the highest pair."""
        lags = len(estimates)
        z = np.abs(estimates / errors)
        peaks = z.max(axis=0)
        clear = peaks >= min(peaks.max(), np.sqrt(2 * np.log(total * lags + 1)))
        at_best_lag = np.take_along_axis(estimates, z.argmax(axis=0)[None], 0)[0]
        centre = float(np.median(at_best_lag[clear]))
        return cls(
            shares=np.full(2, multiplicities[clear].sum() / (total + 1) / 2),
            centre=centre,
            # Zero is three standard deviations from the narrow one, and the broad one's mean square, 3v₂, is μ².
            variances=np.array([centre**2 / 3**2, centre**2 / 3]),
            lags=np.full(lags, 1 / lags),
        )

    def _keep_clear_of_zero(self, typical_error: float) -> None:
        self._raise_centre_to(_LEAST_CENTRE * typical_error)
        self.variances[_BROAD] = max(self.variances[_BROAD], (Z_95 * typical_error) ** 2)

    def _expected_counts(self, estimates: Array, errors: Array, multiplicities: Array) -> Array:
        """The E step. Component × lag × pair: how many such links each sampled pair is expected to stand for."""
        log_odds = self._component_log_odds(estimates, errors, self.lags)
        shift = np.maximum(log_odds.max(axis=(0, 1)), 0)  # against overflow
        linked, unlinked = np.exp(log_odds - shift), np.exp(-shift)
        return linked * (multiplicities / (unlinked + linked.sum(axis=(0, 1))))

    def _maximise(self, counts: Array, estimates: Array, errors: Array, total: int) -> None:
        """The M step."""
        by_component = counts.sum(axis=(1, 2))
        self._fit_probabilities(by_component, counts.sum(axis=(0, 2)), total)
        narrow_links, broad_links = by_component
        if narrow_links > 1e-6:
            self._fit_narrow(counts[_NARROW], estimates, errors)
        # The moment prior's mean square is 3v₂. One pseudo-link lies at μ.
        mean_square = ((counts[_BROAD] * estimates**2).sum() + self.centre**2) / (broad_links + 1)
        self.variances[_BROAD] = mean_square / 3
        # A minority component near zero would only gather the errors of an imperfect model.
        if narrow_links < broad_links:
            self._raise_centre_to(np.sqrt(self.variances[_BROAD]))
        self.variances = np.maximum(self.variances, [1e-300, (Z_95 * np.median(errors)) ** 2])

    def _fit_probabilities(self, by_component: Array, by_lag: Array, total: int) -> None:
        links, lags = by_component.sum(), len(by_lag)
        # Two unlinked pseudo-pairs keep π₁ + π₂ below 1 even if every pair is a link.
        padded_pairs = (1 + 2 * _PSEUDO_SHARE) * total + 2
        self.shares = (by_component + _PSEUDO_SHARE * links + _COMPONENT_PSEUDO_COUNT) / padded_pairs
        padded_links = (1 + _PSEUDO_SHARE) * links + _LAG_PSEUDO_COUNT * lags
        self.lags = (by_lag + _LAG_PSEUDO_COUNT + _PSEUDO_SHARE * links / lags) / padded_links

    def _fit_narrow(self, counts: Array, estimates: Array, errors: Array) -> None:
        """One step of Fisher scoring for the mean and variance of random effects."""
        precision = 1 / (errors**2 + self.variances[_NARROW])
        self.centre = float(np.average(estimates, weights=counts * precision))
        beyond_noise = np.average((estimates - self.centre) ** 2 - errors**2, weights=counts * precision**2)
        # A wider component would reach zero.
        self.variances[_NARROW] = min(max(beyond_noise, 0), (self.centre / Z_95) ** 2)

    def _raise_centre_to(self, least: float) -> None:
        self.centre = float(np.copysign(max(abs(self.centre), least), self.centre))


def degree_odds(log_odds: Array, pairs: Array) -> Array:
    """What to add to each undirected pair's log odds where some nodes have clearly more links than others.

    A node's degree is taken as Poisson, at a rate that is gamma distributed over nodes. For each end of a pair, the
    odds are multiplied by the posterior mean of that rate, given the node's other pairs, over its prior mean.
    `log_odds` has a value for each mark in the N×N matrix `pairs`.
    """
    chances = scipy.special.expit(log_odds)
    sources, targets = np.nonzero(pairs)
    degrees = np.bincount(sources, chances, len(pairs)) + np.bincount(targets, chances, len(pairs))
    mean = degrees.mean()
    rate_variance = degrees.var() - mean
    if not rate_variance > NOTABLE * mean > 0:
        return np.zeros(len(log_odds))
    gamma_shape = mean**2 / rate_variance
    return np.asarray(np.log((degrees[[sources, targets]] - chances + gamma_shape) / (mean + gamma_shape)).sum(axis=0))


def _normal_posterior(estimates: Array, errors: Array, centre: float, variance: float) -> tuple[Array, Array]:
    """The posterior mean and variance under the prior N(centre, variance)."""
    reliability = variance / (variance + errors**2)
    return centre + reliability * (estimates - centre), errors**2 * reliability


def _moment_posterior(estimates: Array, errors: Array, variance: float) -> tuple[Array, Array]:
    """The posterior mean and mean square under the moment prior: E w³/E w² and E w⁴/E w² under the normal one."""
    mean, posterior_variance = _normal_posterior(estimates, errors, 0.0, variance)
    second_moment = mean**2 + posterior_variance
    mean_square = (mean**4 + 6 * mean**2 * posterior_variance + 3 * posterior_variance**2) / second_moment
    return mean * ((mean**2 + 3 * posterior_variance) / second_moment), mean_square


def _stratified_sample(peaks: Array) -> tuple[Array, Array]:
    """Return as many pairs with a clear z-score as without, and how many pairs each one stands for.

    Pairs are picked evenly by the rank of their highest |z|, so that the order of the nodes does not matter.
    """
    order = np.argsort(-peaks)
    above, below = np.split(order, [(peaks > STRICT_Z).sum()])
    picks, multiplicities = [], []
    for stratum in (above, below):
        if taken := min(MANY_VALUES, len(stratum)):
            ranks = (np.arange(taken) + 0.5) * len(stratum) / taken
            picks.append(stratum[ranks.astype(int)])
            multiplicities.append(np.full(taken, len(stratum) / taken))
    return np.concatenate(picks), np.concatenate(multiplicities)
