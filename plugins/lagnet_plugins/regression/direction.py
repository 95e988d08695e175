"""Decide whether a network's links have a direction."""

import numpy as np
import scipy

from lagnet.arrays import Array
from lagnet_plugins.models.significance import spread_over
from lagnet_plugins.regression.analysis import Analysis
from lagnet_plugins.regression.reading import Reading

# A network is directed if this share of its linked pairs is one-way, beyond doubt.
_ONE_WAY_SHARE = 0.08


def decide(analysis: Analysis, one_way: Reading, pooled: Reading) -> tuple[bool, str]:
    share, gain = _one_way_share(one_way, pooled)
    if share > _ONE_WAY_SHARE and gain > 3 and _unanswered(one_way) and _irreversible(analysis, pooled):
        return True, f"The network is taken as directed: about {share:.0%} of the linked pairs act one way only."
    return False, "The network is taken as undirected: there is no clear sign of one-way links."


def _one_way_share(one_way: Reading, pooled: Reading) -> tuple[float, float]:
    """Fit the shares of pairs that are unlinked, linked alike both ways, linked unalike, and linked one way.

    Return the last among linked pairs, and how much allowing for it raises the log likelihood.
    """
    factors = spread_over(one_way.log_odds - one_way.prior.prior_log_odds, len(pooled.pairs), True)
    forward, back = factors[pooled.pairs], factors.T[pooled.pairs]
    alike = pooled.log_odds - pooled.prior.prior_log_odds
    logs = np.array([0 * alike, alike, forward + back, np.logaddexp(forward, back) - np.log(2)])
    telling = logs[1:].max(axis=0) > -3
    likelihoods, silent = np.exp(logs[:, telling] - logs[:, telling].max(axis=0)), (~telling).sum()

    def fitted(allowed: Array) -> tuple[Array, float]:
        shares = allowed / allowed.sum()
        for _ in range(60):
            counts = shares * (likelihoods @ (1 / (shares @ likelihoods + 1e-300)))
            counts[0] += silent
            shares = (counts + 1e-3 * allowed) / len(alike)
        return counts, float(np.log(shares @ likelihoods + 1e-300).sum() + silent * np.log(shares[0]))

    (counts, free), (_, mutual) = fitted(np.ones(4)), fitted(np.array([1.0, 1, 1, 0]))
    return counts[3] / max(counts[1:].sum(), 1e-9), free - mutual


def _unanswered(one_way: Reading) -> bool:
    """Where single links are too weak to judge, ask whether the likely ones are returned at all, on average."""
    confidence, forward = one_way.confidence, np.arange(len(one_way.best))
    strength = np.abs(one_way.z)
    if confidence[strength > 5].sum() > 0.3 * confidence.sum():
        return True
    back = spread_over(forward, len(one_way.pairs), True).T[one_way.pairs].astype(int)
    effects, errors = one_way.effects[one_way.best, forward], one_way.errors[one_way.best, forward]
    expected = confidence * one_way.prior.weights(effects, errors)[1] / one_way.errors[one_way.best, back]
    returned = one_way.effects[one_way.best, back] / one_way.errors[one_way.best, back]
    return bool(expected @ returned + 2 * np.sqrt(expected @ expected) < 0.5 * expected @ expected)


def _irreversible(analysis: Analysis, pooled: Reading) -> bool:
    """A one-way link tells past from future. Coarse samples make a regression lopsided without that."""
    series, likely = analysis.series, pooled.confidence > min(0.5, pooled.confidence.max() / 2)
    lagged = series.moments.lagged(analysis.design.reach, centred=series.centred or series.wanders)
    variances = np.diag(lagged[0])
    memory = np.median(np.diag(lagged[1]) / variances)
    (i, j), lags = (each[likely] for each in np.nonzero(pooled.pairs)), pooled.best[likely] + 1
    lead = lagged[lags, i, j] - lagged[lags, j, i] - memory * (lagged[lags - 1, i, j] - lagged[lags - 1, j, i])
    surprises = (1 + memory**2) * variances - 2 * memory * np.diag(lagged[1])
    squares = lead**2 * analysis.design.count / np.abs(surprises[i] * variances[j] + surprises[j] * variances[i])
    return bool(squares.sum() > 1.3 * scipy.special.chdtri(max(len(squares), 1), 0.05))
