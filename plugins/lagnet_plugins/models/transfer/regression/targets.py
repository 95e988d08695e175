"""Regress one node, with the noise filter D and the weights of rows that suit it.

This is feasible generalised least squares. A target's error filter is C = A·D, so with A(z) = 1 − pole · z, a guess at
the pole gives D = C/A. A few guesses are compared by their penalised likelihood, and D is then taken again from the
fit with sources. A pole of None stands for D = 1: noise that enters white, where the links do.
"""

from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import FEW_ROUNDS, POLES, REFINEMENT_LIMIT
from lagnet_plugins.models.transfer.panel.bursts import is_bursty, shared_bursts, steadying_weights
from lagnet_plugins.models.transfer.panel.panel import Panel
from lagnet_plugins.models.transfer.panel.products import filtered
from lagnet_plugins.models.transfer.regression.design import Design, OwnPast
from lagnet_plugins.models.transfer.regression.regression import Closest, Regression
from lagnet_plugins.models.transfer.regression.sandwich import variance_factors
from lagnet_plugins.models.transfer.regression.selection import prices, select


def noise_filter(error_filter: Array, pole: float | None, order: int) -> Array:
    """D = C/A. Its tail past `order` is gathered in the last lag, so that a wandering source stays filtered out."""
    if pole is None:
        return np.ones(1)
    if pole == 0:
        return error_filter
    inverse_response = scipy.linalg.toeplitz(pole ** np.arange(order + 1), np.zeros(len(error_filter)))
    quotient = inverse_response @ error_filter
    quotient[-1] /= 1 - pole
    return quotient


class Bursts(NamedTuple):
    """Of all nodes together, for each row of the probe."""

    # The mean over nodes of the squared innovations, at unit variance.
    activity: Array
    # How many times its typical variance most nodes have, at least.
    shared: Array

    @classmethod
    def of(cls, panel: Panel) -> "Bursts":
        innovations = np.empty((panel.size, len(panel.probe_rows)), panel.probe.dtype)
        for node in range(panel.size):
            if panel.screened:
                alone = panel.among(np.array([node]))
                errors = _own_innovations(alone, OwnPast.of(alone, alone.products, 0))
            else:
                errors = _own_innovations(panel, OwnPast.of(panel, panel.products, node))
            innovations[node] = errors / np.sqrt(np.mean(errors**2) + 1e-300)
        activity = np.einsum("nt,nt->t", innovations, innovations) / panel.size
        return cls(activity, shared_bursts(innovations.T))

    def dispersion(self, innovations: Array, network_size: int) -> float:
        """E[e_j² e_i²] over the other nodes i: how many times larger a chance gain is where bursts coincide."""
        squares = innovations**2 / np.mean(innovations**2)
        of_others = (network_size * self.activity - squares) / (network_size - 1)
        return max(1.0, float(np.mean(squares * of_others)))


class Poles(NamedTuple):
    """Those that some target prefers. To depart from the one that suits most costs the price of a coefficient."""

    usual: float | None = None
    in_use: tuple[float | None, ...] = (None,)

    @classmethod
    def suiting(cls, pilots: list["Target"]) -> "Poles":
        panel = pilots[0].panel
        poles = (None,) if panel.short_trials else (None, *POLES)
        # Pilot × pole.
        costs = np.array([[pilot.regress(pole).cost for pole in poles] for pilot in pilots])

        def price_of_leaving(favoured: int) -> Array:
            return np.where(np.arange(len(poles)) == favoured, 0, prices(panel).coefficient)

        usual = int((costs.sum(axis=0) + price_of_leaving(poles.index(None))).argmin())
        preferred = (costs + price_of_leaving(usual)).argmin(axis=1).tolist()
        return cls(poles[usual], tuple(poles[place] for place in sorted({usual, *preferred})))


class Target:
    """One node, with its fit to its own past under the present weights of the rows."""

    def __init__(self, panel: Panel, target: int, bursts: Bursts | None) -> None:
        self.panel = panel
        self.bursts = bursts
        self.own = OwnPast.of(panel, panel.products, target)
        self.row_weights: Array | None = None
        self.dispersion = 1.0
        if bursts is None:
            return
        innovations = _own_innovations(panel, self.own)
        if _can_weight(panel) and is_bursty(innovations):
            # Twice, since the first innovations come from a fit that the bursts ruled.
            self._reweight(innovations)
            self._reweight(_own_innovations(panel, self.own))
        else:
            self.dispersion = bursts.dispersion(innovations, panel.network_size)

    def fitted(self, poles: Poles) -> Regression:
        """Under the best of the poles in use."""
        by_pole = {pole: self.regress(pole) for pole in poles.in_use}
        price = prices(self.panel).coefficient
        pole = min(by_pole, key=lambda each: by_pole[each].cost + (0 if each == poles.usual else price))
        direct = self._direct_account(by_pole[pole], pole)
        if direct is not None:
            return self._finished(self._refined(direct, pole, with_common=False), pole)
        return self._finished(self._refined(by_pole[pole], pole), pole)

    def fitted_like(self, pole: float | None, error_filter: Array) -> Regression:
        """Under the noise filter of an earlier fit."""
        return self._finished(self.regress(pole, error_filter), pole)

    def regress(self, pole: float | None, error_filter: Array | None = None, with_common: bool = True) -> Regression:
        """One selection. D comes from the given C, or else from that of the target's own past."""
        if error_filter is None:
            error_filter = self.own.error_filter()[0]
        whitener = noise_filter(error_filter, pole, self.panel.order)
        regression = select(Design(self.panel, self.own, whitener, with_common), self.dispersion)
        regression.row_weights = self.row_weights
        return regression

    def _reweight(self, innovations: Array) -> None:
        self.row_weights = steadying_weights(innovations, self.bursts.shared if self.bursts else 0.0)
        self.own = OwnPast.of(self.panel, self.panel.weighted(self.row_weights), self.own.target)

    def _direct_account(self, best: Regression, pole: float | None) -> Regression | None:
        """The fit without common signals, if it is to replace `best`.

        A hub's neighbours sum to the mean less all other nodes, so a fit can take the common signal and negative
        links from those. The direct account needs no negative link, and is let off the price of the ones it saves.
        """
        panel = self.panel
        if panel.driver_count or (best.channels < panel.size).all():
            return None
        negative_count = _negative_count(panel, best)
        if not negative_count:
            return None
        direct = self.regress(pole, with_common=False)
        too_costly = direct.cost > best.cost + negative_count * prices(panel).source
        return None if _negative_count(panel, direct) or too_costly else direct

    def _refined(self, best: Regression, pole: float | None, with_common: bool = True) -> Regression:
        """Take D and the weights again: the target's past alone mistakes its sources' colour and bursts for noise."""
        if not len(best.channels) or (pole is None and self.row_weights is None):
            return best
        for _ in range(FEW_ROUNDS):
            if self.row_weights is not None:
                self._reweight(best.innovations(self.panel))
            again = self.regress(pole, best.error_filter, with_common)
            gains_little = again.cost > best.cost - prices(self.panel).coefficient
            same_sources = set(again.channels) == set(best.channels)
            if again.cost < best.cost:
                best = again
            if gains_little or same_sources:
                break
        return best

    def _finished(self, regression: Regression, pole: float | None) -> Regression:
        regression.pole = pole
        regression.closest = Closest.to(self.panel, regression.target)
        if self.bursts or self.panel.slow[regression.target]:
            regression.inflation = variance_factors(self.panel, regression)
            for source, factor in regression.inflation.items():
                # The z-scores already allow for the dispersion.
                regression.z[source] /= np.sqrt(max(factor / self.dispersion, 1))
        return regression


def _negative_count(panel: Panel, regression: Regression) -> int:
    """How many of the sources have a net effect below zero."""
    net_effects = np.bincount(regression.channels, regression.coefficients, panel.size)
    return int((net_effects[regression.sources(panel)] < 0).sum())


def _own_innovations(panel: Panel, own: OwnPast) -> Array:
    error_filter, offset = own.error_filter()
    return panel.whole_past(filtered(error_filter, panel.probe[own.target])) - offset


def _can_weight(panel: Panel) -> bool:
    """Weights take a pass over the rows for each column."""
    probe_is_whole = len(panel.probe_rows) == panel.count
    work = panel.network_size**2 * panel.max_lag * panel.count * panel.order
    return probe_is_whole and work <= REFINEMENT_LIMIT
