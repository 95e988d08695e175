"""What the innovations share within a sample: shared noise, crosstalk, or links too fast for the sampling."""

import numpy as np
import scipy

from lagnet.toolkit import Array, pair_mask
from lagnet_plugins.models.significance import RATE, discoveries, spread_over, two_sided
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.links import Links
from lagnet_plugins.models.transfer.selection import prices

# Fewer links for each node than this are stray findings beside a same-sample network, and no network themselves.
_LINKS_PER_NODE = 0.1
# A term that gains less than this many times its price can be the spillover of a same-sample dependence at any lag.
_FAINT = 3


def _z(fit: Fit, correlation: Array) -> Array:
    """Fisher's, with the wider error of series that burst together."""
    count, dispersion = fit.innovations.shape[1], 1.0
    if fit.record.bursty.any():
        squares = (fit.innovations**2 / np.diag(fit.covariance)[:, None]).astype("f4")
        dispersion = np.maximum(squares @ squares.T / count / (1 + 2 * fit.correlation**2), 1)
    return np.arctanh(np.clip(correlation, -1 + 1e-9, 1 - 1e-9)) * np.sqrt(max(count - 3, 1) / dispersion)


def simultaneous_pairs(fit: Fit) -> Array:
    """Pairs whose innovations are correlated, at a false-discovery rate a tenth of the links'."""
    size = fit.record.size
    found = discoveries(two_sided(_z(fit, fit.correlation)[pair_mask(size, False)]), RATE / 10)
    return spread_over(found, size, False) > 0


def present_outweighs_past(fit: Fit, links: Links) -> bool:
    """Do single pairs, beyond what all nodes share, tell much of each other within a sample?"""
    size, factors = fit.record.size, fit.factors
    apart = np.eye(size) - factors @ factors.T
    local = apart @ fit.correlation @ apart
    spread = np.sqrt(np.maximum(np.diag(local), 1e-12))
    # Taking the factors out leaves a known correlation of its own.
    local = local / np.outer(spread, spread) - apart / np.sqrt(np.outer(np.diag(apart), np.diag(apart)))
    pairs = pair_mask(size, False)
    past = (links.z[links.adjacency[links.pairs]] ** 2).sum()
    return _beyond_chance(_z(fit, local)[pairs]) > 0 and _beyond_chance(_z(fit, fit.correlation)[pairs]) > past / 2


def has_lagged_network(fit: Fit, links: Links) -> bool:
    """Are the links more than the innovations' dependence, repeated a sample on?

    Beside shared noise and crosstalk they are: they keep their own pairs and lags.
    """
    found = links.adjacency[links.pairs]
    dependent = np.abs(fit.correlation[links.pairs]) > 1.96 / np.sqrt(fit.innovations.shape[1])
    faint = links.z**2 < _FAINT * prices(fit.record)[1]
    resolved = found & ~(dependent & ((links.best == 0) | faint))
    most = (links.z[resolved] ** 2).sum() > (links.z[found] ** 2).sum() / 2
    return bool(most and resolved.sum() > _LINKS_PER_NODE * fit.record.size)


def _beyond_chance(z: Array) -> float:
    """The sum of squares, less what noise reaches once in a thousand times."""
    return float(z @ z - scipy.special.chdtri(len(z), 1e-3))
