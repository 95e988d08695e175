"""Wang, Ren, Lai and Li, arXiv:1101.6074 (2011): a node of degree k has the variance σ²(1 + 1/⟨k⟩)/(2ck) + σ²τ/2."""

import numpy as np

import lagnet
from lagnet.toolkit import Array, variance_against_degree
from lagnet_plugins.estimators._short_delay import ShortDelay


@lagnet.plugin("estimator", "variance_scaling")
class VarianceScaling(ShortDelay):
    """The delay from the nodes' excess variance. Needs a large network without communities."""

    def delay(self, moments: lagnet.Moments, links: Array, strength: float, noise: float, variant: str) -> float:
        degrees = links.sum(axis=0)
        linked = degrees > 0
        undelayed = variance_against_degree(degrees[linked], degrees.mean(), strength, noise, tau=0)
        excess = np.diag(moments.covariance(centred=True))[linked] - undelayed
        # The formula's error falls with the degree, so well-linked nodes count for more.
        return float(2 * np.average(excess, weights=degrees[linked] ** 2) / noise)
