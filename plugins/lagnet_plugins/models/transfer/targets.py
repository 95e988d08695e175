"""Regress every node, each with the noise filter D and the weights of rows that suit it."""

from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array, report_progress
from lagnet_plugins.models.transfer.bursts import is_bursty, shared_bursts, steadying_weights
from lagnet_plugins.models.transfer.design import Design, OwnPast
from lagnet_plugins.models.transfer.products import filtered
from lagnet_plugins.models.transfer.record import Record
from lagnet_plugins.models.transfer.regression import Regression
from lagnet_plugins.models.transfer.sandwich import variance_factors
from lagnet_plugins.models.transfer.selection import prices, select

# A target's error filter is C = A·D, so a guess at the pole of its response A gives D. A link shows under any
# pole near the true one. None stands for D = 1: noise that enters white, where the links do.
POLES = (None, 0.0, 0.6, 0.85, 0.97)
# Poles that none of this many targets prefers are not tried on the others.
_PILOT_TARGETS = 10
# Nodes × nodes × lags × samples × columns up to which rows are weighted, which takes a pass for each column.
_WEIGHTED_UP_TO, _USUAL_COLUMNS = 6e9, 18
_REFITS = 3
# Fewer links than this are no hub's, and are taken for the direct account only if they replace as many.
_HUB_LINKS = 5


def noise_filter(error_filter: Array, pole: float | None, order: int) -> Array:
    """C/A. Its tail past `order` is gathered in the last lag, so that a wandering source stays filtered out."""
    if pole is None:
        return np.ones(1)
    if not pole:
        return error_filter
    powers = scipy.linalg.toeplitz(pole ** np.arange(order + 1), np.zeros(len(error_filter)))
    quotient = powers @ error_filter
    quotient[-1] /= 1 - pole
    return quotient


class _Bursts(NamedTuple):
    """For each row of the probe."""

    # The mean over nodes of the squared innovations, at unit variance.
    activity: Array
    shared: Array


class _Target:
    def __init__(self, record: Record, target: int, bursts: _Bursts | None) -> None:
        self.record, self.own, self.bursts = record, OwnPast.of(record, record.products, target), bursts
        self.row_weights: Array | None = None
        self.dispersion, self.with_common = 1.0, True
        if bursts:
            innovations = _own_innovations(record, self.own)
            if _can_weight(record) and is_bursty(innovations):
                self.reweight(innovations)
                self.reweight(_own_innovations(record, self.own))
            else:
                squares = innovations**2 / np.mean(innovations**2)
                others = (record.size * bursts.activity - squares) / (record.size - 1)
                self.dispersion = max(1.0, float(np.mean(squares * others)))

    def reweight(self, innovations: Array) -> None:
        self.row_weights = steadying_weights(innovations, self.bursts.shared if self.bursts else 0.0)
        self.own = OwnPast.of(self.record, self.record.weighted(self.row_weights), self.own.target)

    def regress(self, pole: float | None, error_filter: Array | None = None) -> Regression:
        error_filter = self.own.error_filter()[0] if error_filter is None else error_filter
        design = Design(self.record, self.own, noise_filter(error_filter, pole, self.record.order), self.with_common)
        regression = select(design, self.dispersion)
        regression.row_weights = self.row_weights
        return regression

    def plainest(self, best: Regression, pole: float | None) -> Regression:
        """A hub's neighbours sum to the mean less all other nodes. Of the two accounts, the direct one is taken."""
        record = self.record
        if record.channels.ahead or (best.channels < record.size).all() or not (negative := _negative(record, best)):
            return best
        self.with_common = False
        direct = self.regress(pole)
        self.with_common = _negative(record, direct) > 0 or direct.cost > best.cost + negative * prices(record)[1]
        self.with_common |= negative < len(direct.sources(record)) < _HUB_LINKS
        return best if self.with_common else direct

    def refined(self, best: Regression, pole: float | None) -> Regression:
        """The target's past alone mistakes its sources' colour, and their bursts, for its noise's."""
        for _ in range(_REFITS if len(best.channels) and (pole is not None or self.row_weights is not None) else 0):
            if self.row_weights is not None:
                self.reweight(best.innovations(self.record))
            again = self.regress(pole, best.error_filter)
            settled = again.cost > best.cost - prices(self.record)[0] or set(again.channels) == set(best.channels)
            best = min(best, again, key=lambda each: each.cost)
            if settled:
                break
        return best

    def finished(self, regression: Regression, pole: float | None) -> Regression:
        regression.pole = pole
        if self.bursts or self.record.slow[regression.target]:
            regression.inflation = variance_factors(self.record, regression)
            for source, factor in regression.inflation.items():
                regression.z[source] /= np.sqrt(max(factor / self.dispersion, 1))
        return regression


def regress_like(record: Record, earlier: list[Regression]) -> list[Regression]:
    """Each target with the noise filter that it had in the record that this one is a part of."""
    bursts, regressions = _bursts(record), []
    for each in earlier:
        target = _Target(record, each.target, bursts)
        regressions.append(target.finished(target.regress(each.pole, each.error_filter), each.pole))
    return regressions


def _negative(record: Record, regression: Regression) -> int:
    """How many of the sources have a net effect below zero."""
    effects = np.bincount(regression.channels, regression.coefficients, record.size)
    return int((effects[regression.sources(record)] < 0).sum())


def _own_innovations(record: Record, own: OwnPast) -> Array:
    error_filter, offset = own.error_filter()
    return filtered(error_filter, record.probe[own.target])[record.probe_rows] - offset


def _can_weight(record: Record) -> bool:
    work = record.size**2 * record.max_lag * record.count * max(record.order, _USUAL_COLUMNS)
    return len(record.probe_rows) == record.count and work <= _WEIGHTED_UP_TO


def _bursts(record: Record) -> _Bursts | None:
    if not record.bursty.any():
        return None
    pasts = (OwnPast.of(record, record.products, node) for node in range(record.size))
    innovations = np.transpose([_own_innovations(record, own) for own in pasts])
    squares = innovations**2
    return _Bursts((squares / (squares.mean(axis=0) + 1e-300)).mean(axis=1), shared_bursts(innovations))


def regress_all(record: Record) -> list[Regression]:
    """A target departs from the pole that suits most targets only if that pays."""
    bursts = _bursts(record)
    # Spread by a trait of the nodes, so that their order does not matter.
    by_memory = np.argsort(np.diag(record.products.table[:, :, 1])[: record.size], kind="stable")
    by_memory = by_memory[~record.is_input[by_memory]]
    places = np.unique(np.linspace(0, len(by_memory) - 1, _PILOT_TARGETS).round().astype(int))
    pilots = {int(node): _Target(record, node, bursts) for node in by_memory[places]}
    poles = POLES[:1] if record.brief else POLES
    tried = {node: [target.regress(pole) for pole in poles] for node, target in pilots.items()}
    costs = np.array([[regression.cost for regression in each] for each in tried.values()])
    price = prices(record)[0]
    usual = int((costs.sum(axis=0) + price * (np.arange(len(poles)) > 0)).argmin())
    surcharges = price * (np.arange(len(poles)) != usual)
    in_use = sorted({usual, *(costs + surcharges).argmin(axis=1).tolist()})

    regressions = []
    for node in range(record.size):
        target = pilots.pop(node, None) or _Target(record, node, bursts)
        rivals = {index: tried[node][index] if node in tried else target.regress(POLES[index]) for index in in_use}
        chosen = min(in_use, key=lambda index: rivals[index].cost + surcharges[index])
        regression = target.refined(target.plainest(rivals[chosen], POLES[chosen]), POLES[chosen])
        regressions.append(target.finished(regression, POLES[chosen]))
        report_progress("Regressing", (node + 1) / record.size)
    return regressions
