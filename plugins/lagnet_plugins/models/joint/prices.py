"""What a network costs: −2 ln of its posterior probability, up to a constant.

    cost = deviance + Occam's factor of the nodes' numbers + a price for each tie and each driver

A weight costs ln n for n independent samples (Schwarz, Ann. Stat. 6, 461, 1978). A link is also the best of many
sources and delays, and pays for that search.
"""

import collections
import dataclasses
from dataclasses import dataclass

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import AKAIKE, FAINT, SEARCH_FACTOR
from lagnet_plugins.models.joint.fit import Fit
from lagnet_plugins.models.joint.network import LINK, SHARED, Network, Ties
from lagnet_plugins.models.joint.spectra import Spectra


@dataclass(frozen=True)
class Prices:
    # Source × target: the links that may be. A node's link to itself is part of its response.
    allowed: Array
    is_input: Array
    crosstalk: bool
    most_drivers: int
    # Of a tie; and of one from an input, which is known to be a cause. A driver's are no cheaper, or it would stand
    # in for any node with many links.
    link: float
    from_input: float

    @classmethod
    def of(cls, spectra: Spectra, longest: float, allowed: Array, crosstalk: bool, most_drivers: int) -> "Prices":
        weight = float(np.log(2 * spectra.counts.sum() + 1))
        sources, delays = np.log(allowed.sum(axis=0).max()), np.log(max(longest, 1))
        return cls(
            allowed=allowed,
            is_input=spectra.is_input,
            crosstalk=crosstalk,
            most_drivers=most_drivers,
            link=weight + SEARCH_FACTOR * (sources + delays),
            from_input=weight + delays,
        )

    def barring(self, source: int, target: int) -> "Prices":
        allowed = self.allowed.copy()
        allowed[source, target] = False
        return dataclasses.replace(self, allowed=allowed)

    def of_ties(self, ties: Ties) -> Array:
        """Infinite for one that may not be."""
        size = len(self.is_input)
        hidden, channels = ties.sources >= size, ties.sources % size
        prices = np.where(~hidden & self.is_input[channels], self.from_input, self.link)
        from_input, is_link = self.is_input[channels], ties.kinds == LINK
        instant = np.where(ties.kinds == SHARED, ~from_input, self.crosstalk | from_input)
        from_channel = np.where(is_link, self.allowed[channels, ties.targets], instant)
        possible = np.where(hidden, is_link | self.crosstalk, from_channel)
        return np.where(possible & ~self.is_input[ties.targets], prices, np.inf)

    def of_network(self, network: Network) -> float:
        """A driver is as unlikely beforehand as a link. So are two forms that the plainer ones all but mimic.

        Those are a third pole, for a delay; and whole lags in a smoothed record, which hides how they differ.
        """
        form = network.form
        extras = (
            network.driver_count
            + (form.lagging and form.inertial)
            + (form.stepwise and (form.filtered or form.coloured))
        )
        # A driver of two nodes alone is also much like a link from a node with a noisy sensor.
        reached = {*zip(network.sources[network.is_hidden], network.targets[network.is_hidden], strict=True)}
        pairs = list(collections.Counter(driver for driver, _ in reached).values()).count(2)
        # A system that moves in steps saves a number on each delay's fraction, and on the averaging.
        unfitted = network.form.stepwise * (np.count_nonzero(network.is_link) + 1)
        return float(self.of_ties(network.ties).sum() + (extras + pairs / 2) * self.link - unfitted * AKAIKE)

    def cost(self, fit: Fit) -> float:
        """A node with no noise of its own can pass on any of its source's links, but is a corner of what may be.

        Laplace's approximation misses that, so such a relay pays for how narrow the corner is. No record tells a
        faint noise from none at all.
        """
        network = fit.network
        relays = np.intersect1d(network.sources[network.is_link], network.targets[network.is_link])
        corners = -2 * np.log(fit.likelihood.own_over_sensor[relays].clip(FAINT**2, 1)).sum()
        return float(fit.deviance + fit.occam + self.of_network(network) + corners)
