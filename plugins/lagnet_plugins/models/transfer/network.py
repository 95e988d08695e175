"""A fit's known links, each target's response to them under any form, and what those say of the delays."""

from collections.abc import Iterable

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.inputs import Inputs
from lagnet_plugins.models.transfer.kernels import TAIL_LAGS, Kernel
from lagnet_plugins.models.transfer.response import Response, fit_response

# The kernel and the usual order are chosen on this many targets.
_PILOT_TARGETS = 12
# Lags in the window around a link's best whole lag; most lie before it, since a response only adds to a delay.
_WIDTH, BEFORE = 12, 7
# Few links cannot show the distribution of delays, so this many imagined ones are spread evenly.
_IMAGINED_LINKS = 5


class Network:
    def __init__(
        self, fit: Fit, adjacency: Array, lags: Array, pilots: list[int] | None = None, width: int = _WIDTH
    ) -> None:
        """`lags` holds each pair's best whole lag."""
        self.fit, self.adjacency, self.lags, self._width = fit, adjacency, lags, width
        self.price = float(np.log(fit.record.count))
        strengths = (np.abs(fit.z).max(axis=0) ** 2 * adjacency).sum(axis=0)
        self.targets: list[int] = np.flatnonzero(adjacency.any(axis=0)).tolist()
        ranked = sorted(self.targets, key=lambda target: -strengths[target])
        self.pilots = pilots or ranked[:: max(1, len(ranked) // _PILOT_TARGETS)][:_PILOT_TARGETS]
        own = np.einsum("iik->ik", fit.record.products.table)[: fit.record.size][~fit.record.is_input]
        self.remembers = bool(np.median(own[:, 1] / own[:, 0]) > np.exp(-1 / 2))
        self._inputs: dict[tuple[int, int], Inputs] = {}
        self._responses: dict[tuple[int, int | None, Kernel], Response] = {}

    def response(self, target: int, order: int | None, kernel: Kernel) -> Response:
        record, regression = self.fit.record, self.fit.regressions[target]
        order = order if order in regression.orders and not record.brief else None
        if (target, order, kernel) not in self._responses:
            sources = np.flatnonzero(self.adjacency[:, target])
            lags, width = self.lags[sources, target], min(self._width, record.max_lag)
            firsts = np.clip(lags - BEFORE, 1, record.max_lag - width + 1)
            # A tail goes with D = 1, which leaves it the lags that D would need.
            width += TAIL_LAGS * bool(kernel.tail)
            if (target, width) not in self._inputs:
                self._inputs = {key: kept for key, kept in self._inputs.items() if key[0] in self.pilots}
                self._inputs[target, width] = Inputs(record, regression, sources, firsts, width)
            self._responses[target, order, kernel] = fit_response(self._inputs[target, width], order, kernel, lags)
        return self._responses[target, order, kernel]

    def pilot_responses(self, order: int | None, kernel: Kernel) -> list[Response]:
        return [self.response(target, order, kernel) for target in self.pilots]


def stacked(responses: Iterable[Response], name: str) -> Array:
    """Link × delay, cut at the end where a window tells more delays."""
    parts = [getattr(response, name) for response in responses]
    size = min(part.shape[1] for part in parts)
    return np.concatenate([part[:, :size] for part in parts])


def profiles(responses: list[Response]) -> tuple[Array, Array]:
    """The delays, and their log-likelihoods."""
    return stacked(responses, "delays"), stacked(responses, "log_likelihood")


def delay_errors(delays: Array, logs: Array) -> Array:
    """They leave out what the links lend each other, which would count the same evidence twice."""
    alone = scipy.special.softmax(logs, axis=1)
    return np.sqrt((alone * (delays - (alone * delays).sum(axis=1, keepdims=True)) ** 2).sum(axis=1))


def delay_posterior(delays: Array, logs: Array, kernel: Kernel, max_lag: int) -> tuple[Array, float]:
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
