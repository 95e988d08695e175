"""The fitted nodes as equations between samples, with the errors that the fit leaves in them.

In continuous time a source is taken to run straight between its samples. The weight of lag k is then the second
difference, at k − τ, of the node's response to a ramp.
"""

from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array, Equation
from lagnet_plugins.models.joint.forms import INSTANT
from lagnet_plugins.models.joint.likelihood import response
from lagnet_plugins.models.joint.network import INERTIA, LINK, TIME, Network
from lagnet_plugins.models.joint.solution import Solution

# Enough to tell a standard deviation to 7%.
_DRAWS = 100


def equations_of(solution: Solution, adjacency: Array, gains: Array) -> list[Equation]:
    """Of the nodes with sources. `gains` take the record's values to the recorded ones.

    One that only inputs act on is left to a regression, which no sensor or driver biases there. A few slow steps fill
    too few bands of a spectrum, which can then miss the slow part of a response.
    """
    fit, network = solution.fit, solution.fit.network
    values, vectors = np.linalg.eigh(fit.covariance)
    errors = np.random.default_rng(0).standard_normal((_DRAWS, len(values))) @ (vectors * np.sqrt(values.clip(0))).T
    _, _, low, high, _ = network.priors
    vectors = np.tile(network.vector, (1 + _DRAWS, 1))
    vectors[1:, network.free] = (fit.values + errors).clip(low, high)
    drawn, scales = _Draws.of(network, vectors), solution.segments.scales * gains
    equations = []
    for target in np.flatnonzero(adjacency[~network.is_input].any(axis=0)).tolist():
        into = (network.kinds == LINK) & (network.targets == target) & ~network.is_hidden
        links = np.flatnonzero(into & np.isin(network.sources, [target, *np.flatnonzero(adjacency[:, target])]))
        taps = _taps(network, drawn, target, links, fit.spectra.unit)
        # A node's own present, which a short link to itself gives, is solved for.
        taps /= 1 - taps[:, target, :1, None]
        taps[:, target, 0] = 0
        taps *= scales[target] / scales[:, None]
        sources, lags = np.nonzero(taps.any(axis=0))
        coefficients, *others = taps[:, sources, lags]
        deviations = (others - coefficients) * np.sqrt(solution.misfit[target] / _DRAWS)
        terms = [((source, lag),) for source, lag in zip(sources.tolist(), lags.tolist(), strict=True)]
        equations.append(Equation(target, terms, coefficients, np.asarray(np.linalg.qr(deviations, "r"))))
    return equations


class _Draws(NamedTuple):
    """Draw × node, and draw × tie."""

    times: Array
    inertias: Array
    steady_gains: Array
    weights: Array
    delays: Array

    @classmethod
    def of(cls, network: Network, vectors: Array) -> "_Draws":
        fields = [
            (*each.nodes.T[[TIME, INERTIA]], 1 / response(each, np.zeros(())).inverse.real, each.weights, each.delays)
            for each in map(network.at, vectors)
        ]
        return cls(*map(np.array, zip(*fields, strict=True)))


def _taps(network: Network, drawn: _Draws, target: int, links: Array, unit: int) -> Array:
    """Draw × channel × lag."""
    lags = np.arange(int(drawn.delays[:, links].max() * unit) + 5)
    taps = np.zeros((len(drawn.times), network.size, len(lags)))
    first, second = drawn.times[:, [target]], drawn.inertias[:, [target]]
    if network.form.stepwise:
        taps[:, target, 1:3] = np.c_[first, second * network.form.inertial]
        for link in links:
            taps[:, network.sources[link], int(network.delays[link])] += drawn.weights[:, link]
        return taps
    time, inertia = np.exp(first) * unit, np.exp(2 * second) * unit**2 * network.form.inertial
    instant = np.exp(INSTANT)  # it keeps the two time constants apart, and above zero
    gap = np.sqrt(time**2 - 4 * inertia + 0j) + instant
    slow, fast = (time + gap) / 2 + instant, (time - gap) / 2 + instant
    last, last_but_one = (np.exp(-1 / slow) + np.exp(-1 / fast)).real, -np.exp(-1 / slow - 1 / fast).real
    taps[:, target, 1:3] = np.c_[last, last_but_one]
    for link in links:
        delay = drawn.delays[:, [link]] * unit
        times = (np.arange(-3, len(lags) + 1) - delay).clip(0)
        ramp = times - slow - fast + (slow**2 * np.exp(-times / slow) - fast**2 * np.exp(-times / fast)) / (slow - fast)
        pulse = np.diff(ramp.real, 2)
        kernel = pulse[:, 2:] - last * pulse[:, 1:-1] - last_but_one * pulse[:, :-2]
        steady_gain = drawn.weights[:, [link]] * drawn.steady_gains[:, [target]]
        taps[:, network.sources[link]] += steady_gain * kernel * (lags > delay - 1) * (lags < delay + 3)
    return taps
