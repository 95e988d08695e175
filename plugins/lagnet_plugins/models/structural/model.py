"""The transfer-function model with links within a sample and products, as `auto` compares it."""

import functools
from collections.abc import Callable

import numpy as np

import lagnet
from lagnet.toolkit import Array, PartEstimates, Parts
from lagnet_plugins.models.conventions import FEW_NODES, NOTABLE, ROWS_PER_COEFFICIENT
from lagnet_plugins.models.joint.model import LinearModel
from lagnet_plugins.models.joint.network import Ties
from lagnet_plugins.models.structural.fit import FurtherTerms
from lagnet_plugins.models.structural.links import Links
from lagnet_plugins.models.structural.network import Network, partial_correlations, related_pairs
from lagnet_plugins.models.structural.reporting import Reporter

# For each link and row: the deviance that slightly bent sensors can gain. Simulated fMRI gains under half of it, and
# uniform innovations about twice as much.
_SENSOR_BEND = 0.02


class StructuralModel:
    """It holds the linear model, which says where further terms may pay and which it has to beat."""

    name = "the transfer-function model with products or links within a sample"

    def __init__(self, linear: LinearModel, fine: lagnet.Moments, strides: Array, outdone: Callable[[], bool]) -> None:
        """`outdone` tells whether an exact model beats the linear one, so that further terms are not worth a fit."""
        self._linear, self._fine, self._strides, self._outdone = linear, fine, strides, outdone
        self.given = linear.given

    @functools.cached_property
    def _misapplied(self) -> str | None:
        fit = self._linear.first.fit
        if self.given.directed is False:
            return "it was ruled out"
        if fit.panel.size > FEW_NODES or fit.of_phases or np.median(self._strides) > 1:
            return "it does not apply"
        # What the nodes share within a sample takes a coefficient for each.
        if len(fit.panel.probe_rows) * self._strides.max() < ROWS_PER_COEFFICIENT * max(fit.panel.size, 10):
            return "the record is too short"
        return None

    @functools.cached_property
    def _fit(self) -> tuple[Network | None, float]:
        """The best network, and what its further terms gain in each row."""
        return (None, 0.0) if self._misapplied else FurtherTerms(self._linear, self._fine, self._strides).best()

    @property
    def network(self) -> Network:
        assert self._fit[0] is not None
        return self._fit[0]

    @functools.cached_property
    def links(self) -> Links:
        return Links(self.network)

    @property
    def _price(self) -> float:
        return self.network.pools[0].prices.link

    @property
    def _profit(self) -> float:
        """What the further terms gain, in prices of a link."""
        network, gain = self._fit
        return gain * network.rows / self._price if network else -np.inf

    def has_no_spectrum(self) -> bool:
        """Do products or exact relations pay, so that no likelihood of spectra is worth a fit?"""
        return self._profit > 1 and (self.network.product_gain > self._price or self._is_nearly_exact)

    @functools.cached_property
    def _is_nearly_exact(self) -> bool:
        return bool(self.network.exact_nodes) or self.network.has_followers

    @property
    def is_exact(self) -> bool:
        """Has it found a flow or exact relations, which no curves of single sources could rival?"""
        return self.has_no_spectrum() and (self.network.is_flow or self._is_nearly_exact)

    @property
    def cost(self) -> float:
        """The linear model's, with its links or without, less what the terms gain."""
        fit = self._linear.first.fit
        return min(fit.cost, fit.cost_without_links) - self._fit[1] * fit.panel.count

    @functools.cached_property
    def objection(self) -> str | None:
        if self._misapplied or self._outdone():
            return self._misapplied or "a simpler model fits"
        if self._profit <= 0:
            return "no such term pays"
        if self.is_exact or (self._profit > 1 and self._is_far_from_normal):
            return None
        if self._linear.objection and not self._present_is_clear:
            return "slow sensors could mimic the directions that it finds"
        if self._profit <= 1 and not self._linear.objection:
            return "no such term pays"
        if self.has_no_spectrum() or not self._is_rivalled:
            return None
        return "hidden drivers, shared noise or the sensors explain as much"

    @property
    def _is_far_from_normal(self) -> bool:
        """Do products and densities gain more than any linear, normal rival could save on the links?"""
        network = self.network
        least = max(self._price, _SENSOR_BEND * network.rows) * self.links.linked.sum()
        return bool(min(network.product_gain + network.density_gain, self._profit * self._price) > least)

    @property
    def _present_is_clear(self) -> bool:
        """Where the links are the same-sample model's too, only their directions are at stake.

        A link is one term. Where the sensors smooth each node in their own way, as in fMRI, it comes with echoes at
        other lags, and what memory says of its direction is false. In a white record only a collider can tell one.
        """
        network = self.network
        if network.echoes >= NOTABLE * len(network.present_links):
            return False
        if not (self._profit > 1 if network.has_memory else self._has_collider):
            return False
        return len(self.links.undirected) < len(network.present_links)

    @property
    def _has_collider(self) -> bool:
        """Are two unlinked parents clearly related given their child? Any order puts a chance pair so, at one price."""
        parents = np.zeros_like(self.links.linked)
        parents[*np.transpose(self.network.present_links)] = True
        unlinked = (parents @ parents.T) & ~(parents | parents.T)
        partial = partial_correlations(self._linear.first.fit.correlation)
        return related_pairs(partial * unlinked, self.network.rows, 2 * self._price) > 0

    @property
    def _is_rivalled(self) -> bool:
        if joint := self._linear.joint:
            # Whittle's likelihood is rough in a short record, so its verdict must outweigh what the terms gain.
            return joint.excess_of(self._ties()) > (1 + self._profit) * joint.prices.link
        # Crosstalk and shared noise pass on a node's innovation and not its value, so they pass for links with echoes.
        if 2 * self.network.echoes > len(self.network.present_links):
            return True
        # A driver could save the price of every link, at most.
        return bool(self._profit < self.links.linked.sum() and self._linear.regressed_drivers)

    def _ties(self) -> Ties:
        """The linear terms, but for each node's own last value."""
        variables, ends = self.network.regressors.variables, []
        for pool, choice in self.network.targets:
            ends += [(variables.channels[place], pool.target, variables.lags[place]) for place in choice.places]
        ends = [(source, target, lag) for source, target, lag in ends if source != target or lag > 1]
        return Ties.links(*np.reshape(ends, (-1, 3)).T)

    def evidence(self) -> lagnet.Evidence:
        simultaneous = self._linear.simultaneous & (self.given.simultaneous == "nuisance")
        return Reporter(self.links, self._fine).evidence(simultaneous)

    def estimate(self, adjacency: Array, directed: bool) -> lagnet.DelayEstimate:
        return Reporter(self.links, self._fine).estimate(adjacency)

    def follow(self, adjacency: Array, directed: bool, parts: Parts) -> PartEstimates:
        return Reporter(self.links, self._fine).follow(adjacency, parts)

    def halves_warnings(self) -> list[str]:
        return Reporter(self.links, self._fine).halves_warnings()
