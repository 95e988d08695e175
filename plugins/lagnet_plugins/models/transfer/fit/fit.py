"""The regressions of all nodes: their innovations, each pair's z-scores, and their penalised likelihood."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array, inverse_filtered
from lagnet_plugins.models.conventions import AKAIKE, CLEAR_Z, FEW_ROUNDS, KERNEL_SPAN, RESPONSE_LAGS, STRICT
from lagnet_plugins.models.transfer.fit.likelihood import correlation_matrix, log_determinant, standard_deviations
from lagnet_plugins.models.transfer.fit.pairs import Pairs, lagged_sums
from lagnet_plugins.models.transfer.panel.factors import leading_factors, some_rows
from lagnet_plugins.models.transfer.panel.products import filtered
from lagnet_plugins.models.transfer.panel.whole import WholePanel
from lagnet_plugins.models.transfer.regression.regression import Regression
from lagnet_plugins.models.transfer.regression.tiles import Regressed, regress_all


@dataclass
class Fit:
    """A pair is offered if its source was among its target's candidates. Without a screen, all are."""

    panel: WholePanel
    regressed: Regressed
    # The variant of the coupling, if the nodes are phases.
    phase_coupling: str | None = None

    @classmethod
    def of(cls, panel: WholePanel) -> "Fit":
        """The search is lengthened while links show at its edge or beyond: a scan does not see them all."""
        fit = cls(panel, regress_all(panel))
        for _ in range(FEW_ROUNDS):
            longer = fit.panel.searching(fit._furthest_sign)
            if longer.max_lag == fit.panel.max_lag:
                break
            fit = cls(longer, regress_all(longer))
        return fit

    @classmethod
    def of_regressions(
        cls, panel: WholePanel, regressions: list[Regression], phase_coupling: str | None = None
    ) -> "Fit":
        innovations = np.array([regression.innovations(panel) for regression in regressions])
        return cls(panel, Regressed(regressions, innovations), phase_coupling)

    @property
    def _furthest_sign(self) -> int:
        """The lag of a link that the screen saw past the search; or the last one, if a clear link peaks there; or 0."""
        panel = self.panel
        heights = (np.abs(each.z_of(source)) for each in self.regressions for source in each.sources(panel))
        at_edge = any(z.max() > CLEAR_Z and z.argmax() >= panel.max_lag - KERNEL_SPAN for z in heights)
        return max(self.regressed.missed_lag, panel.max_lag * at_edge)

    @property
    def regressions(self) -> list[Regression]:
        return self.regressed.regressions

    @property
    def target_regressions(self) -> list[Regression]:
        """The regressions of the nodes that are no inputs."""
        return [each for each in self.regressions if not self.panel.is_input[each.target]]

    @property
    def source_count(self) -> int:
        return sum(len(regression.sources(self.panel)) for regression in self.regressions)

    @property
    def of_phases(self) -> bool:
        return self.phase_coupling is not None

    @property
    def is_unmixed(self) -> bool:
        return self.panel.channels.combination.ndim == 2

    # The innovations.

    @property
    def innovations(self) -> Array:
        """Node × row of the probe."""
        return self.regressed.innovations

    @functools.cached_property
    def innovation_std(self) -> Array:
        """The standard deviation of each node's innovations."""
        return standard_deviations(self.innovations, self.panel)

    @functools.cached_property
    def correlation(self) -> Array:
        return correlation_matrix(self.innovations, self.innovation_std, self.panel)

    @functools.cached_property
    def factors(self) -> Array:
        """Node × factor, of the innovations at unit variance."""
        rows = some_rows(self.innovations.T)
        return leading_factors(rows / self.innovation_std.astype(rows.dtype), among=~self.panel.is_input)

    def own_innovations(self, nodes: Array) -> Array:
        """Of series along the probe, under the filter that each node would have without sources."""
        innovations = np.empty_like(self.innovations)
        for each in self.regressions:
            innovations[each.target] = self.panel.whole_past(filtered(each.own_filter, nodes[each.target]))
        return innovations

    # The pairs and their z-scores.

    @functools.cached_property
    def pairs(self) -> Pairs:
        """Those that were offered, and the way back of each."""
        sources, targets = self._offered
        distinct = sources != targets
        return Pairs.of(self.panel.size, sources[distinct], targets[distinct])

    @functools.cached_property
    def _offered(self) -> tuple[Array, Array]:
        """The source and the target of each of the regressions' rows, end to end."""
        candidates = [regression.candidates for regression in self.regressions]
        targets = np.repeat(np.arange(len(candidates)), [len(each) for each in candidates])
        return np.concatenate(candidates), targets

    @functools.cached_property
    def _rows(self) -> Array:
        """For each pair, its place among those rows; −1 for a way back that was not offered."""
        places = self.pairs.places(*self._offered)
        is_pair = places >= 0
        rows = np.full(len(self.pairs), -1)
        rows[places[is_pair]] = np.flatnonzero(is_pair)
        return rows

    def by_pair(self, name: str) -> Array:
        """One of the regressions' arrays, with the pair as its last axis; 0 where it was not offered."""
        by_target = [getattr(regression, name)[: len(regression.candidates)] for regression in self.regressions]
        last_row = np.zeros_like(by_target[0][:1])
        return np.ascontiguousarray(np.concatenate([*by_target, last_row])[self._rows].T)

    @functools.cached_property
    def z(self) -> Array:
        """Lag − 1 × pair, beside the target's other sources."""
        z = self.by_pair("z")
        if self.pairs.complete:
            return z
        # A way back matters only where the way there may be a link.
        may_be_link = np.abs(z).max(axis=0, initial=0) > -scipy.special.ndtri(STRICT)
        wanted = (self._rows < 0) & may_be_link[self.pairs.back]
        z[:, wanted] = self._unoffered_z(self.pairs.sources[wanted], self.pairs.targets[wanted])
        return z

    @functools.cached_property
    def plain_z(self) -> Array:
        """The same, given only the target's own past and the common signals."""
        z = self.by_pair("plain_z")
        return z if self.pairs.complete else np.where(self._rows < 0, self.z, z)

    def z_at(self, sources: Array, targets: Array) -> Array:
        """Lag − 1 × these pairs, whether or not they are in the table."""
        places = self.pairs.places(sources, targets)
        z = self.z[:, places] if len(self.pairs) else np.empty((self.panel.max_lag, len(places)), "f4")
        absent = places < 0
        z[:, absent] = self._unoffered_z(sources[absent], targets[absent])
        return z

    def _unoffered_z(self, sources: Array, targets: Array) -> Array:
        """A score test, by the part of the source's column that its own innovations make: D e_i / C_i."""
        lags = self.panel.max_lag
        sums = lagged_sums(self.innovations, self.innovations, sources, targets, lags + RESPONSE_LAGS - 1)
        z = np.empty((lags, len(sources)), "f4")
        for place, (source, target) in enumerate(zip(sources, targets, strict=True)):
            whitener = np.append(self.regressions[target].whitener, np.zeros(RESPONSE_LAGS))[:RESPONSE_LAGS]
            response = inverse_filtered(self.regressions[source].error_filter, whitener)
            z[:, place] = np.correlate(sums[:, place], response) / np.linalg.norm(response)
        return z / (self.innovation_std[sources] * self.innovation_std[targets] * np.sqrt(self.innovations.shape[1]))

    # The penalised likelihood.

    @property
    def cost(self) -> float:
        """Twice the negative log-likelihood of all nodes together, plus the price of each coefficient."""
        # The Jacobian makes it the likelihood of the record as given, however the channels are scaled or unmixed.
        combination = self.panel.channels.combination
        log_jacobian = np.linalg.slogdet(combination)[1] if self.is_unmixed else np.log(combination).sum()
        row_deviance = (
            log_determinant(self.correlation, self.innovation_std, self.innovations.shape[1]) - 2 * log_jacobian
        )
        penalty = sum(regression.penalty for regression in self.target_regressions)
        return float(self.panel.count * row_deviance + penalty)

    @property
    def cost_of_a_row(self) -> float:
        """For fits whose searches leave them a few rows more or fewer."""
        return self.cost / self.panel.count

    @property
    def cost_without_links(self) -> float:
        """The cost, were each node to follow only its own past and what it shares within a sample."""
        panel = self.panel
        innovations = self.own_innovations(panel.probe)
        innovations -= innovations.mean(axis=1, keepdims=True)
        deviations = standard_deviations(innovations, panel)
        correlation = correlation_matrix(innovations, deviations, panel)
        log_jacobian = -np.log(panel.scales).sum()
        row_deviance = log_determinant(correlation, deviations, innovations.shape[1]) - 2 * log_jacobian
        penalty = AKAIKE * sum(len(regression.own_filter) for regression in self.target_regressions)
        return float(panel.count * row_deviance + penalty)
