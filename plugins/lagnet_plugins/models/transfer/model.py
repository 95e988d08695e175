"""The transfer-function model, as `auto` compares it and `lagged` reports it."""

import functools

import numpy as np

import lagnet
from lagnet.toolkit import Array, DriverLink, PartEstimates, Parts, pair_mask
from lagnet_plugins.models.checks.common_mode import common_mode_dominates, is_centred
from lagnet_plugins.models.checks.diagnostics import reliability_warnings
from lagnet_plugins.models.checks.halves import Link, halves_warnings
from lagnet_plugins.models.transfer.delays.estimate import per_link_estimate
from lagnet_plugins.models.transfer.delays.fitting import link_delays
from lagnet_plugins.models.transfer.delays.parts import follow_links
from lagnet_plugins.models.transfer.fit import Fit, without_shared_part
from lagnet_plugins.models.transfer.fit.drivers import driver_links
from lagnet_plugins.models.transfer.links.fitted import FittedLinks
from lagnet_plugins.models.transfer.links.simultaneity import (
    has_lagged_network,
    links_cause_present,
    present_outweighs_past,
    simultaneous_pairs,
)
from lagnet_plugins.models.transfer.nonlinear.phases import phase_fit, phase_fit_to_part
from lagnet_plugins.models.transfer.panel.whole import WholePanel
from lagnet_plugins.models.transfer.regression.tiles import regress_all
from lagnet_plugins.models.transfer.remarks import TOO_FAST, fit_notes, fit_warnings


class TransferModel:
    """It has two fits, each made when it is first needed: one to be compared with other models, and one to report."""

    name = "the transfer-function model"

    def __init__(self, moments: lagnet.Moments, given: lagnet.Given) -> None:
        self.moments = moments
        self.given = given

    @functools.cached_property
    def first(self) -> FittedLinks:
        """The fit that is compared. What the nodes share within a sample stays in their innovations."""
        fit = phase_fit(self.moments.as_recorded, self.given)
        fit = fit or Fit.of(WholePanel(self.moments, self.given))
        return FittedLinks(fit, self.given)

    @functools.cached_property
    def final(self) -> FittedLinks:
        """The fit that is reported: the first, made again beside hidden drivers or without crosstalk."""
        if self.given.simultaneous == "links" or self.first.fit.of_phases:
            return self.first
        fit = without_shared_part(self.first.fit, self.given.unmix, self._triangles_point_to_a_driver)
        return self.first if fit is self.first.fit else FittedLinks(fit, self.given)

    @property
    def _triangles_point_to_a_driver(self) -> bool:
        """Not in an undirected network that keeps its nodes together, which has a slow mode of its own."""
        return self.first.links.directed or not is_centred(self.first.fit.panel.moments)

    @property
    def cost(self) -> float:
        return self.first.fit.cost

    @functools.cached_property
    def objection(self) -> str | None:
        if self._has_no_rival():
            return None
        if self.acts_within_a_sample:
            return "the nodes act on each other within a sample"
        if not self.first.links.found.any() and common_mode_dominates(self.first.fit.panel.moments):
            return "the nodes wander together, yet no lag shows a link"
        return None

    @functools.cached_property
    def acts_within_a_sample(self) -> bool:
        """Do the nodes act on each other within a sample, so that the lagged links are only an echo of that?"""
        return not self._has_no_rival() and self._present_prevails

    @functools.cached_property
    def _present_prevails(self) -> bool:
        fit, links = self.first.fit, self.first.one_way
        if not present_outweighs_past(fit, links) or has_lagged_network(fit, links):
            return False
        if links_cause_present(fit, self.first.links):
            return False
        # A strong driver hides the links until it is allowed for.
        hidden_by_driver = fit.factors.size > 0 and has_lagged_network(fit, self.final.one_way)
        return not hidden_by_driver

    def _has_no_rival(self) -> bool:
        """Do the user's choices, or values that are phases, rule out a model of links within a sample?"""
        return self.given.simultaneous == "nuisance" or bool(self.given.directed) or self.first.fit.of_phases

    def evidence(self) -> lagnet.Evidence:
        final, links = self.final, self.final.links
        evidence = lagnet.Evidence(
            scores=final.score_matrix(),
            directed=links.directed,
            weights=links.values(final.weights()),
            confidence=links.values(links.confidence),
            simultaneous=self.simultaneous,
            drivers=self.regressed_drivers,
            estimator="per_link",
            notes=fit_notes(final, self.moments),
            warnings=fit_warnings(final) + (self._too_fast() or self._reliability_warnings()),
        )
        within = self._links_within_a_sample()
        if within is not None:
            assert evidence.weights is not None and evidence.confidence is not None
            correlation = self.first.fit.correlation[within]
            evidence.scores[within] = np.abs(correlation) * np.sqrt(final.fit.panel.count)
            evidence.weights[within] = correlation
            evidence.confidence[within] = 1
        return evidence

    @property
    def regressed_drivers(self) -> list[DriverLink]:
        return driver_links(self.final.fit)

    def _too_fast(self) -> list[str]:
        return [TOO_FAST] if self.acts_within_a_sample else []

    def _reliability_warnings(self) -> list[str]:
        final, links = self.final, self.final.links
        unit_errors = np.ones(len(links.z))
        return reliability_warnings(
            links.confidence, links.z, unit_errors, final.fit.panel.moments, final.scores.inflation
        )

    @functools.cached_property
    def simultaneous(self) -> Array:
        return simultaneous_pairs(self.first.fit)

    def _links_within_a_sample(self) -> Array | None:
        """N×N: the simultaneous pairs that no lag shows; None unless the user asked to have them as links."""
        if self.given.simultaneous != "links":
            return None
        allowed = pair_mask(self.moments.size, True, self.given.allowed)
        return self.simultaneous & allowed & ~self.final.links.adjacency

    def estimate(self, adjacency: Array, directed: bool) -> lagnet.DelayEstimate:
        """The weights and delays of these links, which another method or threshold may have picked."""
        within = self._links_within_a_sample()
        lagged = adjacency if within is None else adjacency & ~within
        if not lagged.any():
            return lagnet.DelayEstimate(warnings=["The links act within a sample. For their delays, sample faster."])
        fit = self.final.fit
        targets, sources = _by_target(lagged)
        lags = self.final.best_lags(sources, targets, directed)
        estimate = per_link_estimate(fit, link_delays(fit, sources, targets, lags, directed), directed)
        if within is not None:
            assert estimate.weights is not None
            estimate.weights[adjacency & within] = self.first.fit.correlation[adjacency & within]
        return estimate

    def follow(self, adjacency: Array, directed: bool, parts: Parts) -> PartEstimates:
        refit = functools.partial(self.fit_to_part, links=adjacency, longest=parts.longest)
        return follow_links(self.moments, self.final.fit.panel, refit, parts, adjacency, directed)

    def fit_to_part(self, part: lagnet.Moments, links: Array, longest: float) -> Fit:
        """Fit these links again in a part of the record, with the choices that were made for the whole."""
        whole = self.final.fit
        if whole.of_phases:
            return phase_fit_to_part(whole, part.as_recorded, links, longest)
        panel = whole.panel.of_part(part, links, longest)
        return Fit(panel, regress_all(panel, whole.regressions))

    def halves_warnings(self) -> list[str]:
        fit, links = self.final.fit, self.final.links
        columns = (each[links.found].tolist() for each in (links.sources, links.targets, links.lags, links.z))
        judged = []
        for source, target, lag, z in zip(*columns, strict=True):
            change = functools.partial(fit.regressions[target].change, fit.panel, fit.innovations, source, lag)
            judged += [Link(source, target, z, change)] * self._is_reported(source, target)
        return halves_warnings(judged, fit.panel.moments.nodes, links.directed)

    def _is_reported(self, source: int, target: int) -> bool:
        return True


def _by_target(adjacency: Array) -> tuple[Array, Array]:
    """The links' targets in rising order, and their sources. To scan the transpose would be slower."""
    sources, targets = np.nonzero(adjacency)
    order = np.argsort(targets, kind="stable")
    return targets[order], sources[order]
