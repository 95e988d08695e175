"""Where a fit begins: without ties, or in another form with nearly the same spectra."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.joint.likelihood import Likelihood, response
from lagnet_plugins.models.joint.network import (
    COLOUR,
    FLOOR,
    INERTIA,
    KNOTS,
    LAG,
    LEVEL,
    LINK,
    NOISE,
    REFERENCE,
    TIME,
    Form,
    Network,
    Ties,
    colour_ramps,
)
from lagnet_plugins.models.joint.spectra import Spectra

# The logarithm of a time constant that no sample shows.
INSTANT = -6.0


def beginnings(spectra: Spectra, longest: float, proposed: Ties) -> Iterator[Network]:
    """The forms that no small change leads to: nodes that move in steps, and nodes that ring.

    Each node's response is at first that of an autoregression of its channel.
    """
    once, twice = _autocorrelation(spectra, 1), _autocorrelation(spectra, 2)
    second = ((twice - once**2) / (1 - once**2)).clip(-0.999, 0.999)
    first = once * (1 - second)
    rings = (first**2 + 4 * second < 0) & (first > 1) & ~spectra.is_input
    whole_lags = proposed._replace(delays=np.ceil(proposed.delays))
    if spectra.is_as_sampled:
        yield _levelled(spectra, longest, Form(stepwise=True), once, 0).with_ties(whole_lags)
    if rings.any():
        rates = np.log((first + np.array([[1], [-1]]) * np.sqrt(first**2 + 4 * second + 0j)) / 2)
        inertia = np.abs(rates.prod(axis=0)) ** -0.5
        time = np.abs(rates.sum(axis=0).real) * inertia**2
        yield _levelled(spectra, longest, Form(inertial=True), np.log(time), np.log(inertia)).with_ties(proposed)
        if spectra.is_as_sampled:
            yield _levelled(spectra, longest, Form(inertial=True, stepwise=True), first, second).with_ties(whole_lags)


def regressed(spectra: Spectra, longest: float, links: Ties) -> Network:
    """Nodes that move in steps, with these links at whole lags and the weights that least squares gives them."""
    plain = _levelled(spectra, longest, Form(stepwise=True), 0, 0)
    white = np.einsum("fii->fi", Likelihood(spectra, plain).matrix).real
    weights = np.zeros(len(links.sources))
    for node in np.flatnonzero(~spectra.is_input):
        into = links.targets == node
        channels, lags = np.r_[links.sources[into], node, node], np.r_[links.delays[into], 1, 0]
        turns = np.exp(-1j * spectra.centres[:, None] * lags)
        products = turns[:, :, None] * spectra.periodogram[:, channels[:, None], channels] * turns[:, None].conj()
        gram = np.average(products.real / white[:, node, None, None], axis=0, weights=spectra.counts)
        solution = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1])[0]
        weights[into], plain.nodes[node, TIME] = solution[:-1], solution[-1]
        plain.nodes[node, LEVEL] += np.log(max(gram[-1, -1] - gram[-1, :-1] @ solution, np.finfo(float).eps))
    return plain.with_ties(links, weights)


def plainly_stepwise(spectra: Spectra, network: Network) -> Network:
    """The same ties among nodes that move in steps, without the terms that may have stood in for that."""
    plain = _levelled(spectra, network.longest, Form(stepwise=True), _autocorrelation(spectra, 1) / 2, 0)
    drivers = np.tile(np.median(plain.nodes, axis=0), (network.driver_count, 1))
    drivers[:, LEVEL] = 0
    plain.nodes[:, LEVEL] -= np.log(4)
    lags = np.maximum(np.ceil(network.delays), 1) * (network.kinds == LINK)
    for driver in range(network.size, len(network.nodes)):
        if len(own := np.flatnonzero((network.sources == driver) & (network.kinds == LINK))):
            # Only the differences count, so the fraction that they share is taken off.
            shared = np.angle(np.exp(2j * np.pi * network.delays[own]).sum()) / (2 * np.pi)
            lags[own] = np.round(network.delays[own] - shared)
    weights = network.is_hidden * np.sign(network.weights) * np.exp(plain.nodes[network.targets, LEVEL] / 2)
    return plain.changed(nodes=np.vstack([plain.nodes, drivers])).with_ties(network.ties._replace(delays=lags), weights)


def unlinked(spectra: Spectra, longest: float) -> Network:
    """Alike nodes, behind a filter."""
    return _levelled(spectra, longest, Form(filtered=True), 1, 0)


def first_order(spectra: Spectra, longest: float) -> Network:
    """Nodes with white noise, each as slow as its channel."""
    return _levelled(spectra, longest, Form(), _log_time(_autocorrelation(spectra, 1)), 0)


def _autocorrelation(spectra: Spectra, lag: int) -> Array:
    power = np.einsum("fii->if", spectra.periodogram).real * spectra.counts * spectra.seen.T
    return np.asarray(power @ np.cos(lag * spectra.centres) / power.sum(axis=1))


def _log_time(pole: Array) -> Array:
    return np.asarray(np.log(-1 / np.log(pole.clip(0.05, 0.999))))


def _levelled(spectra: Spectra, longest: float, form: Form, time: Array | float, inertia: Array | float) -> Network:
    """Without ties, and with the levels and the shared filter that fit best."""
    nodes = np.zeros((spectra.size, COLOUR + len(KNOTS)))
    nodes[:, TIME], nodes[:, INERTIA] = np.clip(time, -4, 10), np.clip(inertia, -4, 10)
    places, numbers, steps = np.zeros(0, int), np.zeros(0), np.zeros(len(spectra.counts))
    network = Network(form, spectra.is_input, longest, nodes, 0.0, steps, places, places, places, numbers, numbers)
    seen = spectra.seen & ~spectra.is_input
    measured, expected = (
        np.einsum("fii->fi", each).real for each in (spectra.periodogram, Likelihood(spectra, network).matrix)
    )
    excess = np.log(measured / expected) * seen
    by_band = excess.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    if not form.filtered:
        by_band[:] = np.average(by_band, weights=spectra.counts)
    nodes[:, LEVEL] = by_band[0] + (excess - by_band[:, None] * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    return network.changed(filter_steps=np.diff(by_band, prepend=by_band[0]))


def reformed(spectra: Spectra, network: Network, term: str) -> Network:
    """With this term of the form taken up or left."""
    taken = not getattr(network.form, term)
    changed = network.changed(form=dataclasses.replace(network.form, **{term: taken}), nodes=network.nodes.copy())
    nodes = changed.nodes
    if term == "filtered":
        return changed if taken else _unfiltered(spectra, changed)
    if term == "stepwise":
        return _stepwise(changed) if taken else _continuous(changed)
    if term == "coloured":
        nodes[:, COLOUR:] = 0
    elif term == "inertial" and network.form.stepwise and not taken:
        return _with_second_lags_as_links(changed)
    elif term == "inertial":
        nodes[:, INERTIA] = 0 if network.form.stepwise else np.minimum(nodes[:, TIME], 1) - 1
    elif taken:
        nodes[:, LAG] = -0.5
    else:
        lags = np.exp(nodes[:, LAG]) * network.free_in_nodes[:, LAG]
        return _delayed(changed, network.delays + lags[network.targets] - lags[network.sources])
    return changed


def at_once(network: Network, node: int) -> Network:
    """With this node a noisy copy of its sources, and the time that it took to answer added to their delays."""
    nodes, into = network.nodes.copy(), (network.targets == node) & (network.kinds == LINK)
    taken = np.exp(nodes[node, TIME]) + np.exp(nodes[node, LAG]) * network.form.lagging
    gain = 1 / response(network, np.zeros(())).inverse[node].real
    nodes[node, COLOUR:] -= taken * KNOTS > 1  # its noise stays as smooth as it was
    nodes[node, [TIME, INERTIA]] = INSTANT
    weights = network.weights * np.where(into, gain, 1)
    copy = network.changed(nodes=nodes, weights=weights, copies=(*network.copies, node))
    return _delayed(copy, network.delays + taken * into)


def _with_second_lags_as_links(network: Network) -> Network:
    """Each can then be kept or dropped alone. Else a false loop is the cheaper way to make a single node ring."""
    nodes = np.flatnonzero(network.nodes[: network.size, INERTIA] * ~network.is_input)
    weights = network.nodes[nodes, INERTIA]
    network.nodes[:, INERTIA] = 0
    return network.with_ties(Ties.links(nodes, nodes, np.full(len(nodes), 2.0)), weights)


def _unfiltered(spectra: Spectra, network: Network) -> Network:
    """The noises take up what they can of the filter's shape."""
    shapes = np.c_[np.ones(len(spectra.counts)), colour_ramps(spectra.centres) * network.form.coloured]
    weights = np.sqrt(spectra.counts)
    level, *colour = np.linalg.lstsq(shapes * weights[:, None], np.cumsum(network.filter_steps) * weights)[0]
    network.nodes[: network.size, LEVEL] += level
    network.nodes[:, COLOUR:] += colour
    network.nodes[:, NOISE] *= np.exp(network.filter_steps.sum())
    network.nodes[:, NOISE] += network.nodes[:, FLOOR]
    network.nodes[:, FLOOR] = 0
    return network.changed(
        weights=network.weights * np.exp(level / 2 * network.is_hidden), filter_steps=0 * network.filter_steps
    )


def _delayed(network: Network, delays: Array, shortest: float | Array = 0) -> Network:
    within = np.where(network.is_hidden, delays, delays.clip(shortest, max(network.longest, 1)))
    return network.changed(delays=within * (network.kinds == LINK))


def _with_gains(network: Network, gains: Array) -> Network:
    """For nodes whose inverse responses have grown by these factors."""
    network.nodes[: network.size, LEVEL] += 2 * np.log(gains[: network.size])
    factors = np.where(network.kinds == LINK, gains[network.targets], 1)
    return network.changed(weights=network.weights * factors * np.where(network.is_hidden, gains[network.sources], 1))


def _stepwise(network: Network) -> Network:
    """A pole delays by its time constant in continuous time, but by less in steps. The lags make up for that."""
    time = np.exp(network.nodes[:, TIME])
    pole = np.exp(-1 / time)
    network.nodes[:, TIME], network.nodes[:, INERTIA] = pole, 0
    lags = np.round(network.delays + (time - pole / (1 - pole))[network.targets])
    shortest = ~np.isin(network.sources, np.flatnonzero(network.is_input))
    gains = np.abs(1 - pole * np.exp(-1j * REFERENCE))
    return _delayed(_with_gains(network, gains), lags, shortest).changed(averaging=0.0)


def _continuous(network: Network) -> Network:
    network.nodes[:, TIME] = _log_time(network.nodes[:, TIME])
    pole = np.exp(-np.exp(-network.nodes[:, TIME]))
    network.nodes[:, INERTIA] = np.minimum(network.nodes[:, TIME], 1) - 1
    return _delayed(_with_gains(network, 1 / np.abs(1 - pole * np.exp(-1j * REFERENCE))), network.delays - 0.5)
