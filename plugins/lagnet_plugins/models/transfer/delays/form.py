"""Choose the kernel that suits a network, and the order of the response that suits each target.

A few pilot targets are fitted under each rival. A rival's cost is twice its negative log-likelihood, with the delays
integrated out, plus the prices of its parameters. The choices are made in turn: whole lags or continuous time, and
the blur; the order of A; and whether links have a phase lag.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from lagnet_plugins.models.transfer.delays.kernels import DERIVATIVE_POLE, TAIL_LAGS, Kernel
from lagnet_plugins.models.transfer.delays.network import Network, TargetLinks
from lagnet_plugins.models.transfer.delays.posterior import STRONG_EVIDENCE, delay_errors, delay_posterior, profiles
from lagnet_plugins.models.transfer.delays.response import AKAIKE_PRICE, Response
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.regression.regression import ORDERS

# Tried in turn, for as long as the likelihood rises.
_BLURS = (0.1, 0.2, 0.35, 0.5)
# That of a series with a time constant of two samples. One that forgets sooner is expected to move in steps.
_SMOOTH_AUTOCORRELATION = np.exp(-1 / 2)
# A source's hidden variables reach the target too, and show as a tail after the delay. These are the tail's poles,
# the likeliest first. A slower tail would fit the rhythm at the onset's expense.
_TAIL_POLES = (0.7, 0.4, DERIVATIVE_POLE)
# The chance that links with no phase lag are given one, which costs their delays some precision.
_PHASE_LAG_LEVEL = 1e-3


@dataclass(kw_only=True)
class Form:
    kernel: Kernel
    # Twice the log-likelihood by which the kernel leads the best one of the other kind: stepwise, or not.
    lead: float
    # The order of A that suits most targets, and all that some target prefers.
    usual_order: int | None
    orders: list[int | None]
    # The typical standard error of a delay, were each link given a phase lag; 0 if that was not tried.
    error_with_phase_lags: float
    # Schwarz's price of a coefficient, which a target pays to depart from the usual order.
    price: float

    def best_response(self, parts: Sequence[TargetLinks]) -> Response:
        """Of one target in the first of these parts of a record, at the order that suits them all together."""

        def cost(responses: list[Response]) -> float:
            departure = 0 if responses[0].order == self.usual_order else self.price
            return sum(response.cost for response in responses) + departure

        rivals = [[links.response(order, self.kernel) for links in parts] for order in self.orders]
        return min(rivals, key=cost)[0]


class _Rival(NamedTuple):
    order: int | None
    kernel: Kernel


def choose_form(networks: Sequence[Network]) -> Form:
    """One form for the same links in one record or in several parts of it, so that their delays can be compared."""
    pilots = _Pilots(networks)
    kernels = _plain_kernels(pilots.fit)
    order = pilots.best(_Rival(order, kernel) for order in ORDERS for kernel in kernels).order
    finalists = sorted((pilots.sharp_or_blurred(order, kernel) for kernel in kernels), key=pilots.cost)
    kernel = finalists[0].kernel
    lead = pilots.cost(finalists[1]) - pilots.cost(finalists[0]) if len(finalists) > 1 else np.inf

    # Noise on the sensors does not enter where the links do, so a blur needs a D.
    orders = [order for order in ORDERS if order is not None or not kernel.blur]
    usual = pilots.best(_Rival(order, kernel) for order in orders)

    error_with_phase_lags = 0.0
    if phase_lag_kernels := _phase_lag_kernels(pilots.fit):
        rivals = [_Rival(None, kernel) for kernel in phase_lag_kernels]
        error_with_phase_lags = pilots.typical_error(rivals[0])
        if pilots.need_phase_lags(rivals[0], null=usual):
            usual = min(rivals, key=pilots.profile_cost)
            orders, lead = [None], np.inf

    form = Form(
        kernel=usual.kernel,
        lead=lead,
        usual_order=usual.order,
        orders=orders,
        error_with_phase_lags=error_with_phase_lags,
        price=pilots.price,
    )
    # The other targets try only the orders that some pilot prefers.
    preferred = {form.best_response([each.into(target) for each in networks]).order for target in networks[0].pilots}
    form.orders = [order for order in ORDERS if order in preferred or order == usual.order]
    return form


def _plain_kernels(fit: Fit) -> list[Kernel]:
    continuous, stepwise = Kernel(stepwise=False), Kernel(stepwise=True)
    if fit.record.max_lag == 1:
        return [stepwise]
    if fit.of_phases:
        return [continuous]
    return [continuous, stepwise]


def _phase_lag_kernels(fit: Fit) -> list[Kernel]:
    """Those that the record has lags enough for, the likeliest first."""
    if fit.record.max_lag == 1:
        return []
    if fit.of_phases:
        return [Kernel(stepwise=False, phase_lag=True)]
    if fit.record.order < TAIL_LAGS:
        return []
    return [Kernel(stepwise=False, phase_lag=True, tail=pole) for pole in _TAIL_POLES]


class _Pilots:
    """The pilot targets of all the networks, which judge the rivals."""

    def __init__(self, networks: Sequence[Network]) -> None:
        self._networks = networks
        self.fit = networks[0].fit
        record = self.fit.record
        self.price = float(np.log(record.count))
        self._expects_steps = not np.median(record.autocorrelation[~record.is_input]) > _SMOOTH_AUTOCORRELATION
        self._costs: dict[_Rival, float] = {}

    def _responses(self, rival: _Rival) -> list[Response]:
        return [response for network in self._networks for response in network.pilot_responses(*rival)]

    def profile_cost(self, rival: _Rival) -> float:
        """With each link at its best delay."""
        return sum(response.cost for response in self._responses(rival))

    def cost(self, rival: _Rival) -> float:
        """With the delays integrated out: a fine grid has more ways to fit than whole lags have."""
        if rival not in self._costs:
            log_marginal = 0.0
            for network in self._networks:
                grid, log_likelihood = profiles(network.pilot_responses(*rival))
                log_marginal += delay_posterior(grid, log_likelihood, rival.kernel, self.fit.record.max_lag)[1]
            self._costs[rival] = self.profile_cost(rival) - 2 * log_marginal + self._price_of(rival.kernel)
        return self._costs[rival]

    def _price_of(self, kernel: Kernel) -> float:
        price = 0.0
        if kernel.blur and not self.fit.record.moments.gap_noise.any():  # filled gaps are known to blur
            price += self.price
        if kernel.stepwise != self._expects_steps:
            price += STRONG_EVIDENCE
        return price

    def best(self, rivals: Iterable[_Rival]) -> _Rival:
        return min(rivals, key=self.cost)

    def sharp_or_blurred(self, order: int | None, sharp: Kernel) -> _Rival:
        """The best of this kernel and its blurred versions, which need a D."""
        order_with_whitener = 1 if order is None else order
        ladder = [_Rival(order_with_whitener, Kernel(sharp.stepwise, blur)) for blur in (0.0, *_BLURS)]
        rivals = [_Rival(order, sharp), ladder[0]]
        for less, more in itertools.pairwise(ladder):
            gain = self.cost(less) - self.cost(more)
            if not less.kernel.blur:  # the first step need not pay for the blur, since a later one may
                gain += self.price
            if gain < 0:
                break
            rivals.append(more)
        return self.best(rivals)

    def need_phase_lags(self, rival: _Rival, null: _Rival) -> bool:
        """A likelihood-ratio test. Any slight misfit passes that alone, so the gain must pay Akaike's price too."""
        links = sum(np.isin(network.targets, network.pilots).sum() for network in self._networks)
        least_gain = scipy.special.chdtri(links, _PHASE_LAG_LEVEL) + AKAIKE_PRICE * links
        return bool(self.profile_cost(rival) + least_gain <= self.profile_cost(null))

    def typical_error(self, rival: _Rival) -> float:
        return float(np.median(delay_errors(*profiles(self._responses(rival)))))
