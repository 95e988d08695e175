"""The linear transfer-function model: its regressions propose, and the joint likelihood decides where it can."""

import functools
from collections.abc import Callable

import numpy as np

import lagnet
from lagnet.toolkit import Array, pair_mask, read
from lagnet_plugins.models.checks.diagnostics import reliability_warnings
from lagnet_plugins.models.checks.shortcuts import with_shortcuts_in_doubt
from lagnet_plugins.models.joint import proposals
from lagnet_plugins.models.joint.copies import likeliest_copy
from lagnet_plugins.models.joint.estimate import driver_links, estimate_of, link_weights
from lagnet_plugins.models.joint.network import CROSSTALK, LINK, Ties
from lagnet_plugins.models.joint.remarks import fit_notes, fit_warnings
from lagnet_plugins.models.joint.sampled import equations_of
from lagnet_plugins.models.joint.segments import LONGEST, ORDER, Segments, starts_from_rest
from lagnet_plugins.models.joint.solution import Solution
from lagnet_plugins.models.transfer.model import TransferModel
from lagnet_plugins.models.transfer.remarks import record_warnings

# A step of the joint fit costs about the fourth power of the channels' number. At this many, a search takes seconds.
MOST_CHANNELS = 16
# The share of a trial that the longest delay may span. What passes its ends is lost to a Fourier transform.
_REACH_SHARE = 1 / 3
# In samples. The likelihood sees links that the regressions miss, and so short a search takes no more bands.
_LEAST_REACH = 16
# In a smooth record the regressions' lags fall short by up to a third.
_REACH_MARGIN = 1.5


class LinearModel(TransferModel):
    """`moments` are those that the regressions read. `fine` has every row, and `strides` are those of its channels."""

    def __init__(self, moments: lagnet.Moments, given: lagnet.Given, fine: lagnet.Moments, strides: Array) -> None:
        super().__init__(moments, given)
        self._fine, self._strides, self._gains = fine.filled(), strides, fine.gains
        # Whether terms pay that a spectrum cannot show. The study sets it, since their model starts from this one.
        self.has_no_spectrum: Callable[[], bool] = lambda: False

    @functools.cached_property
    def joint(self) -> Solution | None:
        """None where the regressions must stand alone."""
        given, panel = self.given, self.first.fit.panel
        if panel.size > MOST_CHANNELS or self.first.fit.of_phases or given.simultaneous == "links":
            return None
        # A tone has no spectrum to speak of, and the joint model has no undirected links.
        if any(map(panel.is_tone, given.inputs)) or self._is_undirected:
            return None
        # It would take a network within a sample for links without delay, which the user has ruled out.
        if given.simultaneous == "nuisance" and self._present_prevails and not self._has_later_links:
            return None
        if self._is_ruled_by_events or self.has_no_spectrum():
            return None
        trials = self._fine.streams()
        proposed = self._proposed
        segments = Segments(trials, self._strides, starts_from_rest(trials), self._reach(proposed))
        too_brief = segments.count < self._fine.count / 2 or segments.longest < ORDER**2 * self._strides.min()
        if too_brief or segments.reach > _REACH_SHARE * segments.longest * 2:
            return None
        try:
            with np.errstate(over="raise", invalid="raise"):
                return Solution.of(self._fine, given, segments, proposed, self.regressed_drivers)
        except (FloatingPointError, np.linalg.LinAlgError):  # a spectrum with next to nothing in most bands
            return None

    @property
    def _is_undirected(self) -> bool:
        links = self.final.links
        return not links.directed and bool(links.found.any() or self.given.directed is False)

    @property
    def _is_ruled_by_events(self) -> bool:
        """Is the record smoothed between coarse samples, and does it move in bursts?

        Its quiet stretches then tell the links. A regression can weight them so, and a periodogram cannot.
        """
        return bool(np.median(self._strides) > 1 and self.first.fit.panel.bursty.any())

    @property
    def _triangles_point_to_a_driver(self) -> bool:
        return super()._triangles_point_to_a_driver and not self._is_ruled_by_events

    @functools.cached_property
    def _proposed(self) -> Ties:
        """In the fine record's samples. A link at lag k has a delay between k − 1 and k."""
        links = self.final.one_way
        if not links.found.any():
            panel, longest = self.first.fit.panel, max(self._fine.streams(), key=lambda trial: trial.shape[0])
            reach = max(panel.scanned_lags, panel.max_lag)
            return likeliest_copy(read(longest, 0, LONGEST), reach, starts_from_rest([longest]))
        lags = links.lags - self.final.fit.panel.leads[links.sources] - 0.5
        ties = Ties.links(links.sources, links.targets, lags * self.moments.dt / self._fine.dt).taken(links.found)
        sources, targets = np.nonzero(self.simultaneous & self.final.fit.is_unmixed)
        return ties.joined(Ties(np.full(len(sources), CROSSTALK), sources, targets, np.zeros(len(sources))))

    def _reach(self, proposed: Ties) -> float:
        """Somewhat past the longest link proposed. The regressions' own search also takes in indirect paths."""
        stride = self.moments.dt / self._fine.dt
        searched = self.first.fit.panel.max_lag - bool(self.given.inputs)
        if self.given.max_delay is not None:
            return searched * stride
        reach = _REACH_MARGIN * proposed.delays.max() if len(proposed.delays) else searched * stride
        return float(np.ceil(max(reach, _LEAST_REACH * stride)))

    @functools.cached_property
    def objection(self) -> str | None:
        objection = super().objection
        return None if objection and self._has_lagged_network else objection

    @functools.cached_property
    def acts_within_a_sample(self) -> bool:
        return super().acts_within_a_sample and not self._has_lagged_network

    @functools.cached_property
    def _has_lagged_network(self) -> bool:
        """Do delayed links outweigh instant ties? The regressions take a hidden driver or a filter for the latter."""
        if (super().acts_within_a_sample and not self._has_later_links) or self.joint is None:
            return False
        network, evidence = self.joint.fit.network, proposals.losses(self.joint.fit)
        earliest = self.joint.delay_ranges[network.sources % network.size, network.targets, 0]
        lagged = network.is_link & ((earliest > 0) | (network.delays >= 1))
        instant = ~lagged & ~network.is_hidden & (network.is_link | (network.kinds != LINK))
        return bool(evidence[lagged].sum() > evidence[instant].sum())

    @property
    def _has_later_links(self) -> bool:
        """Links at the first lag alone are what a network within a sample leaves, and are not worth a fit."""
        links = (self.final if self.first.fit.factors.size else self.first).one_way
        return bool((links.lags[links.found] > 1).any())

    def evidence(self) -> lagnet.Evidence:
        joint = self.joint
        if joint is None:
            evidence = super().evidence()
            in_doubt = self._is_ruled_by_events and evidence.directed
            return with_shortcuts_in_doubt(evidence, self.moments.nodes) if in_doubt else evidence
        confidence, tested = joint.confidence, pair_mask(self.moments.size, True, self.given.allowed)
        # The z-score at which a link would have these odds.
        scores = np.sqrt(np.nan_to_num(2 * joint.log_odds + joint.prices.link).clip(0))
        weak = reliability_warnings(confidence[tested], scores[tested], np.ones(tested.sum()), joint.moments, 1)
        direction = [self.first.direction_note] if self.first.direction_note else []
        return lagnet.Evidence(
            scores=scores,
            directed=True,
            weights=link_weights(joint),
            confidence=confidence,
            simultaneous=self.simultaneous,
            drivers=driver_links(joint),
            estimator="per_link",
            notes=direction + fit_notes(joint),
            warnings=record_warnings(self.final) + fit_warnings(joint) + (self._too_fast() or weak),
        )

    def estimate(self, adjacency: Array, directed: bool) -> lagnet.DelayEstimate:
        if not directed or self.joint is None or (adjacency & self.joint.prices.is_input).any():
            return super().estimate(adjacency, directed)
        solution = self.joint.including(adjacency)
        estimate = estimate_of(solution, adjacency)
        estimate.equations = equations_of(solution, adjacency, self._gains)
        return estimate

    def _is_reported(self, source: int, target: int) -> bool:
        return self.joint is None or bool(self.joint.best.linked[source, target])
