"""Where a fit with one more hidden driver begins."""

import numpy as np

from lagnet.toolkit import Array, DriverLink
from lagnet_plugins.models.conventions import FEW_ROUNDS
from lagnet_plugins.models.joint.fit import Fit
from lagnet_plugins.models.joint.likelihood import OWN_NOISE, Likelihood
from lagnet_plugins.models.joint.network import CROSSTALK, INERTIA, LEVEL, LINK, REFERENCE, TIME, Network, Ties
from lagnet_plugins.models.joint.proposals import scan, scanned_delays

# The share of its own noise that the node with the largest loading gives up to a new driver.
_SHARE = 0.5


def suspects(network: Network) -> Array:
    """The ties that a missed driver would leave behind: links that close a triangle or a pair, and instant ties."""
    seen = np.flatnonzero(~network.is_hidden)
    sources, targets = network.sources[seen], network.targets[seen]
    paths = np.zeros((network.size, network.size))
    np.add.at(paths, (sources, targets), 1)
    paths += paths.T
    np.fill_diagonal(paths, 0)
    closes = (paths @ paths + paths - 1)[sources, targets] > 0
    return np.asarray(seen[(closes | (network.delays[seen] < 1)) & ~network.is_input[sources]])


def with_driver(fit: Fit, replaced: Array, at_once: bool) -> Network:
    """A driver in place of these ties, put where the nodes' noises then have most in common.

    One that reaches all nodes at once replaces only the shortest of them.
    """
    network = fit.network
    delays = np.zeros(1) if at_once else scanned_delays(network)
    bare = network.without_ties(replaced)
    targets = np.flatnonzero(~network.is_input)
    common = _common_noise(Likelihood(fit.spectra, bare), delays)[np.ix_(targets, targets)]
    _, loadings, places = max((_rank_one(common, anchor) for anchor in range(len(targets))), key=lambda each: each[0])
    if at_once:
        bare = network.without_ties(replaced[(network.delays[replaced] < 2) | (network.kinds[replaced] != LINK)])

    lags = delays[places] - np.round(np.median(delays[places]))
    shares = _SHARE * (loadings / np.abs(loadings).max()) ** 2
    weights = np.sign(loadings) * np.sqrt(shares * np.exp(bare.nodes[targets, LEVEL]))
    return _driven(bare, targets, lags, weights, shares)


def with_proposed(network: Network, links: list[DriverLink]) -> Network:
    """With the drivers that the regressions have found."""
    for driver in sorted({link.driver for link in links}):
        _, targets, weights, delays = map(
            np.array, zip(*(link for link in links if link.driver == driver), strict=True)
        )
        weights = np.sign(weights) * np.sqrt(_SHARE * np.exp(network.nodes[targets, LEVEL]))
        network = _driven(network, targets, delays - np.median(delays), weights, np.full(len(targets), _SHARE))
    return network


def into_sensors(network: Network) -> Network:
    """With its last driver added to what the sensors read, as a drift or a reference is, and no longer to the nodes."""
    own = network.sources == len(network.nodes) - 1
    return network.changed(kinds=np.where(own, CROSSTALK, network.kinds))


def with_driver_behind(network: Network, hub: int) -> Network:
    """A node that passes for the source of many may only be the first to feel their driver."""
    links = np.flatnonzero(network.is_link & (network.sources == hub))
    passed_on = np.setdiff1d(links, network.echoes)
    weight = np.sqrt(_SHARE * np.exp(network.nodes[hub, LEVEL]))
    # The driver no longer passes through the hub's response on its way.
    lag = 0 if network.form.stepwise else min(np.exp(network.nodes[hub, TIME]), 1 / REFERENCE)
    targets, lags = np.r_[hub, network.targets[passed_on]], np.r_[-lag, network.delays[passed_on]]
    weights = weight * np.r_[1, network.weights[passed_on]]
    return _driven(network.without_ties(links), targets, lags, weights, _SHARE * (targets == hub))


def with_hub_in_front(network: Network, driver: int) -> Network:
    """The other way round: the first node to feel this driver passes it on."""
    own = np.flatnonzero(network.sources == driver)
    links = own[network.kinds[own] == LINK]
    if len(links) < 2:
        return network.without_ties(own)
    strong = np.abs(network.weights[links]) >= np.median(np.abs(network.weights[links]))
    first = links[strong][network.delays[links[strong]].argmin()]
    hub, others = network.targets[first], links[network.targets[links] != network.targets[first]]
    nodes = network.nodes.copy()
    nodes[hub, LEVEL] = np.logaddexp(nodes[hub, LEVEL], np.log(network.weights[first] ** 2))
    delays = (network.delays[others] - network.delays[first] - 1).clip(network.form.stepwise, network.longest)
    passed_on = Ties.links(np.full(len(others), hub), network.targets[others], delays)
    weights = network.weights[others] * network.weights[first] / np.exp(nodes[hub, LEVEL])
    return network.changed(nodes=nodes).with_ties(passed_on, weights).without_ties(own)


def _driven(network: Network, targets: Array, lags: Array, weights: Array, shares: Array) -> Network:
    """The targets give up these shares of their own noise to a new driver."""
    driver = np.zeros(network.nodes.shape[1])
    driver[[TIME, INERTIA]] = (np.exp(-1 / np.e), 0) if network.form.stepwise else (1, -1)
    nodes = np.vstack([network.nodes, driver])
    nodes[targets, LEVEL] += np.log1p(-shares)
    ties = Ties.links(np.full(len(targets), len(network.nodes)), targets, lags)
    return network.changed(nodes=nodes).with_ties(ties, weights)


def _common_noise(likelihood: Likelihood, delays: Array) -> Array:
    """Node × node × delay: how clearly the slow part of one's noise shows in the other's.

    The root of the z-score lets many pairs that agree count for more than one strong link.
    """
    size = likelihood.network.size
    slow = likelihood.noise[..., :size] / (1 + (likelihood.s.imag[..., None] / REFERENCE) ** 2)
    sources = likelihood.columns[OWN_NOISE, :size] * slow.T[:, :, None]
    scores, information = scan(likelihood, delays, sources)
    z = scores / np.sqrt(information[..., None])
    z = z + z.transpose(1, 0, 2)[..., ::-1]
    z[np.diag_indices(size)] = 0
    return np.asarray(np.sign(z) * np.sqrt(np.abs(z)))


def _rank_one(common: Array, anchor: int) -> tuple[float, Array, Array]:
    """Maximise Σ g_i g_j c_ij(d_j − d_i) over unit loadings g and places d, node by node, from one node's row."""
    size, _, count = common.shape
    nodes, middle = np.arange(size), count // 2
    padded = np.pad(common, [(0, 0), (0, 0), (middle, middle)])
    places = np.abs(common[anchor]).argmax(axis=1)
    places[anchor] = middle
    for _ in range(FEW_ROUNDS):
        values, vectors = np.linalg.eigh(padded[nodes[:, None], nodes, places - places[:, None] + 2 * middle])
        loadings = vectors[:, -1]
        for node in nodes:
            sums = loadings @ padded[nodes[:, None], node, np.arange(count) - places[:, None] + 2 * middle]
            places[node] = np.abs(sums).argmax()
            loadings[node] = np.copysign(loadings[node], sums[places[node]])
    return values[-1], loadings, places
