"""Each link's delay and weight, under the kernel that suits the network and the response that suits its target."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array, report_progress
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.inputs import Inputs
from lagnet_plugins.models.transfer.kernels import DERIVATIVE, TAIL_LAGS, Kernel
from lagnet_plugins.models.transfer.regression import ORDERS
from lagnet_plugins.models.transfer.response import Response, fit_response
from lagnet_plugins.models.transfer.selection import prices

# The kernel and the usual order are chosen on this many targets.
_PILOT_TARGETS = 12
_BLURS = (0.1, 0.2, 0.35, 0.5)
# Lags in the window around a link's best whole lag; most lie before it, since a response only adds to a delay.
_WIDTH, _BEFORE = 12, 7
# Few links cannot show the distribution of delays, so this many imagined ones are spread evenly.
_IMAGINED_LINKS = 5
# Odds of 20 to 1, in twice the log-likelihood, that a series which forgets within two samples moves in steps,
# and that one which remembers for longer does not.
_PREJUDICE = 6.0
# A source's hidden variables reach the target too, and show as a tail after the delay. These are the tail's poles,
# the likeliest first. A slower tail would fit the rhythm at the onset's expense.
_TAILS = (0.7, 0.4, DERIVATIVE)
# The chance that links with no phase lag are given one, which costs their delays some precision.
_LAGGING_LEVEL = 1e-3
_PROFILE = ("delays", "log_likelihood")


@dataclass
class Delays:
    """In samples, for each direction of each link, target by target."""

    sources: Array
    targets: Array
    kernel: Kernel
    # Twice the log-likelihood by which the kernel leads the best one of the other kind.
    lead: float
    responses: dict[int, Response]
    delays: Array
    # From each link's own likelihood: its standard error, and its 95% interval.
    errors: Array
    intervals: Array
    effects: Array
    # Whether chance could have put the link's best delay where it is.
    weak: Array
    # Whether a lag far from the link's best one fits as well, as those a period apart do in a steady rhythm.
    periodic: Array
    # The typical standard error, were each link given a phase lag; 0 if that was not tried.
    lagging_error: float


class _Network:
    def __init__(self, fit: Fit, adjacency: Array, lags: Array, directed: bool) -> None:
        self.fit, self.adjacency, self.lags, self.directed = fit, adjacency, lags, directed
        self.price = float(np.log(fit.record.count))
        strengths = (np.abs(fit.z).max(axis=0) ** 2 * adjacency).sum(axis=0)
        self.targets = np.flatnonzero(adjacency.any(axis=0)).tolist()
        ranked = sorted(self.targets, key=lambda target: -strengths[target])
        self.pilots = ranked[:: max(1, len(ranked) // _PILOT_TARGETS)][:_PILOT_TARGETS]
        own = np.einsum("iik->ik", fit.record.products.table)[: fit.record.size]
        self.remembers = bool(np.median(own[:, 1] / own[:, 0]) > np.exp(-1 / 2))
        self.of_phases, self.lagging_error = fit.of_phases, 0.0
        self._inputs: dict[tuple[int, int], Inputs] = {}
        self._responses: dict[tuple[int, int | None, Kernel], Response] = {}

    def response(self, target: int, order: int | None, kernel: Kernel) -> Response:
        record, regression = self.fit.record, self.fit.regressions[target]
        order = order if order in regression.orders else None
        if (target, order, kernel) not in self._responses:
            sources = np.flatnonzero(self.adjacency[:, target])
            lags, width = self.lags[sources, target], min(_WIDTH, record.max_lag)
            firsts = np.clip(lags - _BEFORE, 1, record.max_lag - width + 1)
            # A tail goes with D = 1, which leaves it the lags that D would need.
            width += TAIL_LAGS * bool(kernel.tail)
            if (target, width) not in self._inputs:
                self._inputs = {key: kept for key, kept in self._inputs.items() if key[0] in self.pilots}
                self._inputs[target, width] = Inputs(record, regression, sources, firsts, width)
            self._responses[target, order, kernel] = fit_response(self._inputs[target, width], order, kernel, lags)
        return self._responses[target, order, kernel]

    def best_response(self, target: int, orders: Iterable[int | None], usual: int | None, kernel: Kernel) -> Response:
        responses = (self.response(target, order, kernel) for order in orders)
        return min(responses, key=lambda each: each.cost + self.price * (each.order != usual))

    def cost(self, order: int | None, kernel: Kernel) -> float:
        """Of the pilots, with their delays integrated out: a fine grid has more ways to fit than whole lags have."""
        responses = [self.response(target, order, kernel) for target in self.pilots]
        delays, logs = (_stacked(responses, name) for name in _PROFILE)
        evidence = _posterior(delays, logs, kernel, self.fit.record.max_lag)[1]
        # Filled gaps are known to blur.
        prices = self.price * (kernel.blur and not self.fit.record.moments.gap_noise.any())
        prices += _PREJUDICE * (kernel.stepwise == self.remembers)
        return sum(each.cost for each in responses) - 2 * evidence + prices

    def best_kernel(self, order: int | None, stepwise: bool) -> Kernel:
        best = Kernel(stepwise)
        for before, blur in itertools.pairwise((0.0, *_BLURS)):
            gain = self.cost(order, Kernel(stepwise, before)) - self.cost(order, Kernel(stepwise, blur))
            if gain + self.price * (not before) < 0:
                break
            best = min(best, Kernel(stepwise, blur), key=lambda kernel: self.cost(order, kernel))
        return best

    def lagging_kernel(self, usual: int | None, rival: Kernel) -> Kernel | None:
        """The kernel that gives each link a phase lag, if a likelihood-ratio test calls for it."""

        def cost(order: int | None, kernel: Kernel) -> float:
            return sum(self.response(target, order, kernel).cost for target in self.pilots)

        kernels = [Kernel(False, lagging=True, tail=pole) for pole in ((0.0,) if self.of_phases else _TAILS)]
        # Any slight misfit passes the test alone, so the gain beyond chance must also pay Akaike's price.
        links = self.adjacency[:, self.pilots].sum()
        least_gain = scipy.special.chdtri(links, _LAGGING_LEVEL) + 2 * links
        if kernels[0].tail and self.fit.record.order < TAIL_LAGS:
            return None
        responses = [self.response(target, None, kernels[0]) for target in self.pilots]
        self.lagging_error = float(np.median(_errors(*(_stacked(responses, name) for name in _PROFILE))))
        if cost(None, kernels[0]) + least_gain > cost(usual, rival):
            return None
        return min(kernels, key=lambda kernel: cost(None, kernel))


def _stacked(responses: Iterable[Response], name: str) -> Array:
    """Link × delay, padded at the end where a window tells fewer delays."""
    parts = [getattr(response, name) for response in responses]
    size = min(part.shape[1] for part in parts)
    return np.concatenate([part[:, :size] for part in parts])


def _errors(delays: Array, logs: Array) -> Array:
    """They leave out what the links lend each other, which would count the same evidence twice."""
    alone = scipy.special.softmax(logs, axis=1)
    return np.sqrt((alone * (delays - (alone * delays).sum(axis=1, keepdims=True)) ** 2).sum(axis=1))


def _posterior(delays: Array, logs: Array, kernel: Kernel, max_lag: int) -> tuple[Array, float]:
    """Learn the distribution of delays by EM; return each link's posterior, and the log evidence."""
    likelihood, cells = np.exp(logs - logs.max(axis=1, keepdims=True)), round(max_lag / kernel.spacing) + 1
    places, prior = np.round(delays / kernel.spacing).astype(int), np.full(cells, 1 / cells)
    for _ in range(30):
        joint = likelihood * prior[places]
        posterior = joint / joint.sum(axis=1, keepdims=True)
        counts = np.bincount(places.ravel(), posterior.ravel(), cells)
        prior = (counts + _IMAGINED_LINKS / cells) / (len(logs) + _IMAGINED_LINKS)
    # Each link is judged by what the others say, or it would vouch for itself.
    joint = likelihood * (np.maximum(counts[places] - posterior, 0) + _IMAGINED_LINKS / cells)
    evidence = np.log(joint.sum(axis=1) / (len(logs) - 1 + _IMAGINED_LINKS)).sum()
    return joint / joint.sum(axis=1, keepdims=True), float(evidence)


def link_delays(fit: Fit, adjacency: Array, lags: Array, directed: bool) -> Delays:
    """`lags` holds each pair's best whole lag."""
    network = _Network(fit, adjacency, lags, directed)
    # A thinned record has no whole lags.
    kinds = (
        (True,) if fit.record.max_lag == 1 else (False,) if fit.record.thinned or network.of_phases else (False, True)
    )
    usual, _ = min(itertools.product(ORDERS, kinds), key=lambda each: network.cost(each[0], Kernel(each[1])))
    # Noise on the sensors does not enter where the links do, so it needs a D.
    noisy = 1 if usual is None else usual
    options = {kind: [(usual, Kernel(kind)), (noisy, network.best_kernel(noisy, kind))] for kind in kinds}
    finalists = [min(each, key=lambda option: network.cost(*option)) for each in options.values()]
    (usual, kernel), *rivals = sorted(finalists, key=lambda option: network.cost(*option))
    lead = network.cost(*rivals[0]) - network.cost(usual, kernel) if rivals else np.inf
    orders = [order for order in ORDERS if order is not None or not kernel.blur]
    usual = min(orders, key=lambda order: network.cost(order, kernel))
    if kinds != (True,) and (lagging := network.lagging_kernel(usual, kernel)):
        lead, usual, kernel, orders = np.inf, None, lagging, [None]
    chosen = {network.best_response(target, orders, usual, kernel).order for target in network.pilots}
    in_use, responses = [order for order in ORDERS if order in chosen or order == usual], {}
    for done, target in enumerate(network.targets):
        responses[target] = network.best_response(target, in_use, usual, kernel)
        report_progress("Fitting delays", (done + 1) / len(network.targets))

    targets, sources = np.nonzero(adjacency.T)
    grid, logs, effects = (_stacked(responses.values(), name) for name in ("delays", "log_likelihood", "effects"))
    inflation = [
        fit.regressions[target].inflation.get(int(source), 1.0) for source, target in zip(sources, targets, strict=True)
    ]
    logs = logs / np.array(inflation)[:, None]
    if not directed:
        position = np.zeros(adjacency.shape, dtype=int)
        position[sources, targets] = np.arange(len(sources))
        logs = logs + logs[position[targets, sources]]
    posterior = _posterior(grid, logs, kernel, fit.record.max_lag)[0]
    links = np.arange(len(grid))
    delays = grid[links, posterior.argmax(axis=1)] if kernel.stepwise else (posterior * grid).sum(axis=1)
    below = scipy.special.softmax(logs, axis=1).cumsum(axis=1)
    ends = np.array([grid[links, (below >= share).argmax(axis=1)] for share in (0.025, 0.975)]).T
    z = fit.z[:, sources, targets] if directed else (fit.z[:, sources, targets] + fit.z[:, targets, sources]) / 2**0.5
    best, far = (z**2).max(axis=0), np.abs(np.arange(1, len(z) + 1)[:, None] - lags[sources, targets]) > _BEFORE
    weak = best < prices(fit.record)[1] + _PREJUDICE
    return Delays(
        sources,
        targets,
        kernel,
        lead,
        responses,
        delays,
        _errors(grid, logs),
        ends,
        (posterior * effects).sum(axis=1),
        weak,
        ~weak & ((z**2 * far).max(axis=0) > best - _PREJUDICE),
        network.lagging_error,
    )
