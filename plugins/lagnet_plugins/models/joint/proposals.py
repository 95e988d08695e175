"""Changes to a fitted network that its quadratic model favours. They decide nothing: the likelihood does."""

from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.joint.fit import Fit
from lagnet_plugins.models.joint.likelihood import CROSSED, INSTANT_BLOCKS, PUSH, Likelihood
from lagnet_plugins.models.joint.network import CROSSTALK, LINK, SHARED, Network, Ties
from lagnet_plugins.models.joint.prices import Prices

# For each node, so many candidates get the exact score test.
_TESTED = 4
# A candidate keeps this share of its information, since one that the network can all but mimic needs too long a step.
_LEAST_INFORMATION = 1e-3
# One that pays less than this share of the best one's profit waits for a later round, since it may be its echo.
_WAITING = 0.1
_TINY = np.finfo(float).tiny


class Candidates(NamedTuple):
    ties: Ties
    # The deviance that each would gain alone.
    gains: Array
    # The places of those that pay their price one after another.
    chosen: Array


def scan(likelihood: Likelihood, delays: Array, sources: Array, entry: int = PUSH) -> tuple[Array, Array]:
    """Source × target × delay: the score of a new tie's weight; and source × target: roughly its information.

    `sources` are their cross-spectra with the sensors, laid out as a block of `columns`. The tie ends in the target's
    column of the block `entry`.
    """
    counts, targets = likelihood.spectra.counts, likelihood.columns[entry, : likelihood.network.size]
    pushed = np.ascontiguousarray(targets.transpose(3, 1, 2, 0))
    crossed = np.conjugate(sources.transpose(3, 1, 0, 2), order="C", dtype="c8")
    products = crossed @ (likelihood.residual[:, None].astype("c8") @ pushed)
    turns = counts[:, None, None] * np.exp(-likelihood.s[..., None] * delays)
    scores = 2 * np.tensordot(products, turns.astype("c8"), ([0, 1], [0, 1])).real.astype(float)
    # A band's two points have nearly the same vectors, so their terms add up before they are squared.
    weights = counts / likelihood.points.shares[:, None]
    source_power, target_power = (np.square(np.abs(each), dtype=float).sum(axis=2) for each in (sources, targets))
    return scores, 2 * np.tensordot(source_power * weights, target_power, ([1, 2], [1, 2])) + _TINY


def scanned_delays(network: Network) -> Array:
    """Both ways from 0. Between delays half a sample apart, a peak loses at most a tenth of its height."""
    per_sample = 1 if network.form.stepwise else 2
    steps = int(network.longest * per_sample)
    return np.arange(-steps, steps + 1) / per_sample


def peaks(fit: Fit) -> tuple[Ties, Array]:
    """For every pair: a further link at the delay where it would gain most with all else held, and that gain."""
    network, delays = fit.network, scanned_delays(fit.network)
    if not network.driver_count:
        delays = delays[delays >= 0]
    scores, information = scan(fit.likelihood, delays, fit.likelihood.columns[CROSSED])
    gains = scores**2 / information[..., None]
    # Nothing acts back on an input, so in a system that moves in steps it alone may act at once.
    shortest = network.form.stepwise & ~network.is_input
    gains[: network.size] = np.where(delays < shortest[:, None, None], -1, gains[: network.size])
    # Within a sample, a further link is one that the network has, or the node's own response.
    for link in np.flatnonzero(network.kinds == LINK):
        gains[network.sources[link], network.targets[link], np.abs(delays - network.delays[link]) < 1] = 0
    own = np.arange(network.size)[:, None]
    gains[own, own, delays <= 1] = 0
    sources, targets = np.indices(information.shape).reshape(2, -1)
    return Ties.links(sources, targets, delays[gains.argmax(axis=2)].ravel()), gains.max(axis=2).ravel()


def has_stand_in(fit: Fit, source: int, target: int) -> bool:
    """Would another link gain at least half as much as this one, which the network lacks?"""
    ties, gains = peaks(fit)
    own = (ties.sources == source) & (ties.targets == target)
    return bool(2 * gains[~own].max() > gains[own].max())


def _instant_ties(fit: Fit) -> tuple[Ties, Array]:
    """The same for the ties without a delay that the network lacks."""
    network = fit.network
    lacking = np.ones((CROSSTALK + 1, len(network.nodes), network.size), bool)
    own = np.arange(network.size)
    lacking[LINK] = lacking[SHARED, network.size :] = lacking[:, own, own] = False
    lacking[network.kinds, network.sources, network.targets] = False
    lacking[SHARED, : network.size] &= lacking[SHARED, : network.size].T
    kinds, sources, targets = np.nonzero(lacking)
    gains = np.zeros(lacking.shape)
    for kind, (block, entry) in INSTANT_BLOCKS.items():
        carried = fit.likelihood.columns[block] * fit.likelihood.carried(kind).T[:, :, None].conj().astype("c8")
        scores, information = scan(fit.likelihood, np.zeros(1), carried, entry)
        gains[kind] = scores[..., 0] ** 2 / information
    return Ties(kinds, sources, targets, np.zeros(len(kinds))), gains[lacking]


def additions(fit: Fit, prices: Prices) -> Candidates:
    """By Rao's score test. The links stand first, source by source."""
    (links, link_gains), (instant, instant_gains) = peaks(fit), _instant_ties(fit)
    ties = links.joined(instant)
    gains, costs = np.r_[link_gains, instant_gains], prices.of_ties(ties)
    worth = gains / costs
    tested = np.argsort(-worth, kind="stable")[: min(_TESTED * len(fit.network.nodes), np.count_nonzero(worth > 0))]

    rows = fit.likelihood.weight_rows(ties.taken(tested))
    own, shared = (rows @ rows.T).astype(float), (rows @ fit.jacobian.T).astype(float)
    explained = shared @ fit.covariance
    information = own - explained @ shared.T + np.diag(_LEAST_INFORMATION * np.diag(own))
    scores = rows @ fit.likelihood.residuals - explained @ (fit.score * fit.movable)
    gains[tested] = scores**2 / np.maximum(np.diag(information), _TINY)
    return Candidates(ties, gains, tested[_forward_selection(scores, information, costs[tested])])


def _forward_selection(scores: Array, information: Array, costs: Array) -> list[int]:
    chosen: list[int] = []
    least = 0.0
    while len(chosen) < len(costs):
        profits = np.where(np.diag(information) > 0, scores**2 / np.maximum(np.diag(information), _TINY), 0) - costs
        profits[chosen] = -np.inf
        best = int(profits.argmax())
        if not profits[best] > least:
            break
        least = max(least, _WAITING * profits[best])
        chosen.append(best)
        slopes = information[best] / information[best, best]
        scores, information = scores - slopes * scores[best], information - np.outer(slopes, information[best])
        information[best] = information[:, best] = 0
    return chosen


def losses(fit: Fit) -> Array:
    """For each tie: the deviance that its removal would lose, by Wald's test."""
    return _wald(fit, fit.values, fit.covariance)


def losses_among_ties(fit: Fit) -> Array:
    """The same with the nodes held. Their numbers can scale a weight, which makes a clear link look weak to Wald."""
    return _wald(fit, fit.values, fit.covariance_of_ties)


def _wald(fit: Fit, values: Array, covariance: Array) -> Array:
    """A link's delay goes with its weight, so it is held."""
    weights, timed = fit.weight_places, fit.network.is_timed
    delays = fit.delay_places[timed]
    variances = covariance[weights, weights]
    variances[timed] -= covariance[weights[timed], delays] ** 2 / np.maximum(covariance[delays, delays], _TINY**0.5)
    return np.asarray(values[weights] ** 2 / np.maximum(variances, _TINY**0.5))


def removals(fit: Fit, prices: Prices, most: int) -> tuple[Array, Array]:
    """The ties that do not pay their price, each judged without those before; and the step that makes up for them."""
    values, covariance, costs = fit.values, fit.covariance, prices.of_ties(fit.network.ties)
    chosen: list[int] = []
    while len(chosen) < min(most, len(costs)):
        profits = _wald(fit, values, covariance) - costs
        profits[chosen] = np.inf
        worst = int(profits.argmin())
        if not profits[worst] < 0:
            break
        chosen.append(worst)
        held = [fit.weight_places[worst], fit.delay_places[worst]][: 1 + fit.network.is_timed[worst]]
        slopes = covariance[:, held] @ np.linalg.pinv(covariance[np.ix_(held, held)])
        values, covariance = values - slopes[:, 0] * values[held[0]], covariance - slopes @ covariance[held]
    return np.array(chosen, int), values - fit.values
