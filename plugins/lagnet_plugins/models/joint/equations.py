"""From the fitted numbers to those of an equation, in the record's own units.

    dx_j/dt = −r_j x_j + Σ_i w_ij x_i(t − τ_ij) + noise of strength σ²

In a node that rings, the links act on the second derivative. In a system that moves in steps, dx/dt is a step over dt.
"""

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.joint.likelihood import response
from lagnet_plugins.models.joint.network import INERTIA, LAG, LEVEL, LINK, TIME
from lagnet_plugins.models.joint.solution import Solution
from lagnet_plugins.models.transfer.delays.continuous import MOST_RECOVERY, coupling_of


def _rates(solution: Solution) -> tuple[Array, Array]:
    """For each node: r, and the factor that turns a push on it into a term of its equation."""
    network, unit = solution.fit.network, solution.time_unit
    if network.form.stepwise:
        return (1 - network.nodes[:, TIME]) / unit, np.full(len(network.nodes), 1 / unit)
    time, inertia = np.exp(network.nodes[:, TIME]), np.exp(2 * network.nodes[:, INERTIA]) * network.form.inertial
    # The record may not tell a node's time constant from its sensor's. The longer is taken for the node's.
    lags = np.exp(network.nodes[:, LAG]) * network.free_in_nodes[:, LAG]
    rates = np.minimum(1 / np.maximum(time, lags), MOST_RECOVERY) / unit
    rings = 4 * inertia > time**2
    steady_gains = 1 / response(network, np.zeros(())).inverse
    return rates, steady_gains * np.where(rings, 1 / np.where(rings, inertia, 1) / unit**2, rates)


def _scales(solution: Solution) -> Array:
    """What each node's values are multiplied by in the record's units. A driver gets unit variance."""
    fit = solution.fit
    likelihood, size = fit.likelihood, fit.network.size
    power = likelihood.noise[..., size:] / np.abs(response(fit.network, likelihood.s).inverse[..., size:]) ** 2
    variances = np.average(power.sum(axis=1), axis=0, weights=fit.spectra.counts)
    return np.r_[solution.segments.scales, variances**-0.5]


def weights(solution: Solution) -> Array:
    """For each tie that is a link, or comes from a driver."""
    network, scales = solution.fit.network, _scales(solution)
    pushes = np.where(network.kinds == LINK, _rates(solution)[1][network.targets], 1)
    return np.asarray(network.weights * pushes * scales[network.targets] / scales[network.sources])


def noise_strength(solution: Solution) -> float:
    """The median node's σ², at the frequency where the links' weights are set."""
    network = solution.fit.network
    nodes = np.flatnonzero(~network.is_input)
    sizes = np.exp(network.nodes[nodes, LEVEL]) * (_rates(solution)[1] * _scales(solution))[nodes] ** 2
    return float(np.median(sizes)) * solution.time_unit


def coupling_variant(solution: Solution, mean_delay: float) -> str | None:
    """`mean_delay` is in the network's unit."""
    network, links = solution.fit.network, weights(solution)
    own = (network.kinds == LINK) & (network.sources == network.targets)
    at_once = _rates(solution)[0][np.unique(network.targets[network.is_link])].sum()
    return coupling_of(links[network.is_link].sum(), at_once - links[own].sum(), at_once, mean_delay)
