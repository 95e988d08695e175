"""Fit the model and the links in turn: the parameters for given weights, and then every pair's weight under them."""

import math
from dataclasses import dataclass

import numpy as np

from lagnet.toolkit import Array, report_progress
from lagnet_plugins.models.conventions import CONVERGED, FEW_ROUNDS, RATE, SETTLED, SOME_ROUNDS, STRICT_Z
from lagnet_plugins.models.diffusion.choice import final_choice, first_fit, provisional_choice, variants_of
from lagnet_plugins.models.diffusion.covariances import Covariances
from lagnet_plugins.models.diffusion.direction import acts_one_way
from lagnet_plugins.models.diffusion.fit import Fit
from lagnet_plugins.models.diffusion.links import Links, score_links
from lagnet_plugins.models.diffusion.modes import Modes, best_filters
from lagnet_plugins.models.statistics.significance import likely_links

# Past this value of cτ⟨k⟩ the neighbour variant is too far from a function of L to score links under.
_NEIGHBOUR_SCORED_UP_TO = 0.5
# The mean weight counts each pair by this power of its chance, so that the many unlikely pairs count for nothing.
_SURE_POWER = 4
# The share of the modes that is loose in a record with kicks. A link between two loose modes is told less well, so
# few are loose while links are sought. A mode tells of the delay as λ², so the slower half would add little but bias.
_LOOSE_FOR_LINKS, _LOOSE_FOR_DELAY = 1 / 4, 1 / 2

# The share of the differences between the modes that may be left unexplained, beyond noise.
_UNEXPLAINED_UP_TO = 0.03


@dataclass
class Solution:
    covariances: Covariances
    adjacency: Array
    fit: Fit
    # The other variant's fit, if it is not clearly worse.
    rival: Fit | None
    # None if no pair could be scored under the fit.
    links: Links | None
    # The deviance of instant mixing, which no delay can be read from.
    mixing_deviance: float
    # The share of the links that is expected to be missed or false.
    error_rate: float
    # Tested only in a record with kicks.
    one_way: bool

    @property
    def objection(self) -> str | None:
        """Why the model should not be believed, if it should not."""
        if self.one_way:
            return "the links are directed"
        if self._mixing_fits_as_well():
            return "instant mixing explains the record as well"
        if self._leaves_too_much_unexplained():
            return "the modes' time courses are not the model's"
        if not self.adjacency.any():
            return "it finds no links"
        return None

    @property
    def leaves_nothing(self) -> bool:
        """Does it fit within the noise, with clear links and one short delay, and do its modes outlast a sample?"""
        fit, links = self.fit, self.links
        if self.objection or fit.is_poor or self.error_rate > RATE:
            return False
        if links is None or links.inflation > 1 + RATE or links.hides_repulsion:
            return False
        is_resolved = np.exp(-fit.strength * fit.modes.eigenvalues[-1]) > SETTLED
        return bool(is_resolved and 2 * fit.parameters.tau < fit.modes.lags and not fit.parameters.delay_variance)

    def _mixing_fits_as_well(self) -> bool:
        fit = self.fit
        # One band has no other to differ from.
        if len(fit.modes.band_sizes) == 1:
            return False
        return self.mixing_deviance - fit.deviance < fit.price * len(fit.free) * fit.dispersion

    def _leaves_too_much_unexplained(self) -> bool:
        differences_between_modes = max(self.mixing_deviance - self.fit.degrees_of_freedom, 0)
        return self.fit.excess_deviance(STRICT_Z) > _UNEXPLAINED_UP_TO * differences_between_modes


def solve(covariances: Covariances, guess: Array, delay: float, variant: str | None, allowed: Array | None) -> Solution:
    """Start from each pair's chance of a link (N×N, negative if it repels), and from a delay in samples.

    Links may come and go among the `allowed` pairs. If that is None, they are the guess's, and only weights change.
    """
    may_repel = guess != 0 if allowed is None else guess < 0
    chances = np.abs(guess)
    loose = covariances.loose_modes(_LOOSE_FOR_LINKS)
    fit = first_fit(Modes(chances, covariances.products, covariances.count, loose), delay / covariances.stride, variant)
    links = None
    for rounds_done in range(SOME_ROUNDS):
        report_progress("Fitting", rounds_done / SOME_ROUNDS)
        if not _can_score_links(fit):
            break
        new_links = score_links(fit, may_repel)
        new_chances = chances if allowed is None else new_links.confidence * allowed
        links_attract = (new_links.weights * new_chances**_SURE_POWER).sum() > 0
        if not links_attract:
            break
        links, chances = new_links, new_chances

        # The mean link keeps a weight of 1, and the strength takes up the scale.
        mean_weight = float(np.average(links.weights, weights=chances**_SURE_POWER))
        weights = links.weights * chances / mean_weight
        change = np.abs(weights - fit.modes.weights).sum() / chances.sum()
        start = fit.parameters._replace(log_strength=math.log(fit.strength * mean_weight))
        fit = fit.optimised(modes=Modes(weights, covariances.products, covariances.count, loose), parameters=start)
        if change < CONVERGED:
            break
        if rounds_done == 0:
            fit = provisional_choice(variants_of(fit, variant))
    one_way = covariances.has_kicks and acts_one_way(fit)
    if covariances.has_kicks:
        faster_half = Modes(
            fit.modes.weights, covariances.products, covariances.count, covariances.loose_modes(_LOOSE_FOR_DELAY)
        )
        fit = first_fit(faster_half, fit.parameters.tau, variant)
    fit, rival = final_choice(variants_of(fit, variant))
    return Solution(
        covariances=covariances,
        adjacency=likely_links(chances, directed=False),
        fit=fit,
        rival=rival,
        links=links,
        mixing_deviance=_mixing_deviance(fit.modes),
        error_rate=float(np.minimum(chances, 1 - chances).sum() / chances.sum()),
        one_way=one_way,
    )


def _can_score_links(fit: Fit) -> bool:
    mean_degree = fit.modes.weights.sum(axis=0).mean()
    return not (fit.neighbour and fit.strength * fit.parameters.tau * mean_degree > _NEIGHBOUR_SCORED_UP_TO)


def _mixing_deviance(modes: Modes) -> float:
    """The deviance if all modes had one time course and differed only in size, as after instant mixing.

    One prediction-error filter for all bands, and each band's innovation variance, are fitted in turn.
    """
    measured = modes.band_products
    variances = np.abs(measured[:, 0, 0] - measured[:, 0, 1])
    for _ in range(FEW_ROUNDS):
        pooled = np.tensordot(modes.band_sizes / np.maximum(variances, 1e-100), measured, 1)
        (shared_filter,), _ = best_filters(pooled[None])
        variances = np.maximum(shared_filter @ measured @ shared_filter, 1e-100)
    residuals = modes.deviance_residuals(np.tile(shared_filter, (len(variances), 1)), variances)
    return float((residuals**2).sum())
