"""What the innovations share within a sample: shared noise, crosstalk, or links too fast for the sampling."""

import numpy as np

from lagnet.toolkit import Array, pair_mask
from lagnet_plugins.models.significance import RATE, discoveries, spread_over, two_sided
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.links import Links

# Fewer links for each node than this are stray findings beside a same-sample network, and no network themselves.
_LINKS_PER_NODE = 0.1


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


def acts_within_a_sample(fit: Fit, links: Links) -> bool:
    """Does the present tell more than the past, while the past's part is mostly the same dependence a sample on?

    Shared noise and crosstalk fail the second test: beside them, links keep their own pairs and lags.
    """
    size, factors = fit.record.size, fit.factors
    apart = np.eye(size) - factors @ factors.T
    local = apart @ fit.correlation @ apart
    spread = np.sqrt(np.maximum(np.diag(local), 1e-12))
    # Taking the factors out leaves a known correlation of its own.
    local = local / np.outer(spread, spread) - apart / np.sqrt(np.outer(np.diag(apart), np.diag(apart)))
    squares = _z(fit, local)[pair_mask(size, False)] ** 2
    present = squares.sum() - len(squares) - 4 * np.sqrt(2 * len(squares))
    found = links.adjacency[links.pairs]
    spillover = (links.best == 0) & (np.abs(_z(fit, fit.correlation)) > 1.96)[links.pairs]
    past, resolved = (links.z[found] ** 2).sum(), found & ~spillover
    network = resolved.sum() > _LINKS_PER_NODE * size and (links.z[resolved] ** 2).sum() > past / 2
    import os
    if os.environ.get("DBG"): print(f"  present={present:.0f} past={past:.0f} res={(links.z[resolved] ** 2).sum():.0f} n={resolved.sum()}/{found.sum()} N={size} f={factors.shape[1]}")
    return bool(present > past and not network)
