"""The networks that a search has met. How near they came to the best one gives confidence and intervals."""

import dataclasses
from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.joint.fit import TOLERANCE, Fit
from lagnet_plugins.models.joint.network import Network
from lagnet_plugins.models.joint.prices import Prices
from lagnet_plugins.models.joint.proposals import additions, losses_among_ties

# In units of time: about what the taper, the trend and the bands' few points may move a delay by, without any noise.
_RESOLUTION = 0.03


class Rival(NamedTuple):
    network: Network
    cost: float
    deviance: float
    delay_errors: Array
    # Source × target: how much more it would cost with each link changed, from present to absent or the other way.
    changes: Array

    @classmethod
    def of(cls, fit: Fit, prices: Prices) -> "Rival":
        network, size = fit.network, fit.network.size
        candidates = additions(fit, prices)
        changes = (prices.of_ties(candidates.ties) - candidates.gains)[: size**2].reshape(size, size)
        links = network.is_link
        ends = network.sources[links], network.targets[links]
        changes[ends] = 0
        np.add.at(changes, ends, (losses_among_ties(fit) - prices.of_ties(network.ties))[links])
        # The search has tried the changes that seemed to pay, and they did not.
        return cls(network, prices.cost(fit), fit.likelihood.deviance, fit.delay_errors, np.maximum(changes, TOLERANCE))

    @property
    def linked(self) -> Array:
        network = self.network
        linked = np.zeros((network.size, network.size), bool)
        linked[network.sources[network.is_link], network.targets[network.is_link]] = True
        return linked


def support(best: Rival, rivals: list[Rival], allowance: float) -> Array:
    """Source × target: the least cost of a network without the link, less the least of one with it.

    A rival with more drivers is harder to find the best of, so it is credited with the `allowance`.
    """
    with_link, without_link = np.full((2, *best.changes.shape), np.inf)
    least = min(rival.cost for rival in [best, *rivals] if (rival.linked == best.linked).all())
    for rival in [best, *rivals]:
        credit = allowance * (rival.network.driver_count > best.network.driver_count)
        cost = 0 if rival is best else max(rival.cost - least - credit, TOLERANCE)
        with_link = np.minimum(with_link, cost + np.where(rival.linked, 0, rival.changes))
        without_link = np.minimum(without_link, cost + np.where(rival.linked, rival.changes, 0))
    return np.asarray(without_link - with_link)


def _is_continuous_twin(network: Network, stepwise: Network) -> bool:
    """With no further terms or ties, which would fit better under either form."""
    same_terms = network.form == dataclasses.replace(stepwise.form, stepwise=False)
    return same_terms and len(network.kinds) <= len(stepwise.kinds)


def delay_ranges(best: Rival, rivals: list[Rival], reach: float, errors: Array) -> Array:
    """Source × target × 2: the range of a pair's delays over the rivals that cost less than `reach` more.

    The best one's are taken to so many standard `errors`, and a rival's to fewer the more it costs. Sensors' lags,
    say, may be too slight to pay for themselves, and yet move a delay by more than its error.
    """
    low, high = np.full((2, *best.changes.shape), np.nan)
    for rival in [best, *rivals]:
        excess = rival.cost - best.cost
        if best.network.form.stepwise and _is_continuous_twin(rival.network, best.network):
            # Whole lags have no error, so it is not enough that they are simpler. They must fit better.
            excess = min(excess, rival.deviance - best.deviance)
        nearness = 1 - max(excess, 0) / reach
        if nearness > 0:
            network = rival.network
            links = network.spreading & (rival is best)
            links[network.onsets] = True
            ends = network.sources[links], network.targets[links]
            spreads = np.hypot(rival.delay_errors, _RESOLUTION * network.is_timed)[links]
            margins = errors[ends] * spreads * np.sqrt(nearness)
            np.fmin.at(low, ends, network.delays[links] - margins)
            np.fmax.at(high, ends, network.delays[links] + margins)
    return np.stack([low, high], axis=-1)
