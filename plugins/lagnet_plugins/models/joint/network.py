"""The network that is fitted: its nodes, links, hidden drivers and sensors, with the prior of each number.

Times are in the units of `Spectra`. The first nodes are the channels; any further ones are hidden drivers.
"""

import dataclasses
import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import FAINT

# The columns of `Network.nodes`. Time constants and the noise's level are logarithms.
TIME, INERTIA, LEVEL, LAG, NOISE, FLOOR, COLOUR = range(7)
# The kinds of tie from one node to another: a link; a share of the one's noise that enters the other too; and
# crosstalk, from the one's sensor or from a driver into the other's sensor. Only a link has a delay.
LINK, SHARED, CROSSTALK = range(3)
# In radians per sample: where the noise's log-spectrum may bend. Each is a third of the next.
KNOTS = np.pi / 3.0 ** np.arange(5, 0, -1)
# Responses have unit gain at this frequency, so a weight stays finite for an integrator and for an instant node.
REFERENCE = 0.5


def colour_ramps(frequencies: Array) -> Array:
    """… × knot. Each rises as ln ω² from its knot to the next, and the last goes on. They are 0 at `REFERENCE`."""
    low, high = np.log(KNOTS), np.r_[np.log(KNOTS[1:]), np.inf]
    return np.asarray(2 * (np.log(np.abs(frequencies))[..., None].clip(low, high) - np.log(REFERENCE).clip(low, high)))


class Prior(NamedTuple):
    """A normal distribution, cut off at `low` and `high`, and the most that one step of the fit may move."""

    mean: float
    deviation: float
    low: float = -np.inf
    high: float = np.inf
    step: float = 1.0


# They are weak: two deviations span the time constants that a record can show, and every share of noise.
_NODE_PRIORS = [
    Prior(1.0, 2.0, -4, 10),
    Prior(0.0, 2.0, -4, 10),
    Prior(0.0, 10.0, -40, step=2),
    Prior(-0.5, 1.0, -4, 10),
    Prior(0.0, 1.0, 0),
    Prior(0.0, 1.0, 0),
    *[Prior(0.0, 1.0)] * len(KNOTS),
]
# The shares that a node which moves in steps keeps of its last two values.
_STEPWISE_PRIORS = [Prior(0.5, 1.0, -2, 2, step=0.3), Prior(0.0, 1.0, -2, 2, step=0.3)]
_AVERAGING_PRIOR = Prior(0.0, 1.0, 0)
_FILTER_PRIOR = Prior(0.0, 1.0, step=2)
_WEIGHT_PRIOR = Prior(0.0, 10.0, step=2)


class Ties(NamedTuple):
    kinds: Array
    sources: Array
    targets: Array
    delays: Array

    @classmethod
    def links(cls, sources: Array, targets: Array, delays: Array) -> "Ties":
        return cls(np.full(len(sources), LINK), sources, targets, delays)

    def joined(self, others: "Ties") -> "Ties":
        return Ties(*map(np.concatenate, zip(self, others, strict=True)))

    def taken(self, places: Array | slice) -> "Ties":
        return Ties(*(field[places] for field in self))


@dataclass(frozen=True)
class Form:
    """The terms that a network has beyond first-order nodes, white noise and noisy sensors."""

    # One filter of any shape on all channels, and noise that comes after it.
    filtered: bool = False
    # Each node's noise has a spectrum of its own.
    coloured: bool = False
    # Each sensor has a time constant of its own.
    lagging: bool = False
    # Nodes are of second order, and may ring.
    inertial: bool = False
    # The system moves in steps of one sample, and its delays are whole lags.
    stepwise: bool = False


@dataclass(frozen=True)
class Network:
    form: Form
    is_input: Array
    # The longest delay that a link may have.
    longest: float
    # Node × the columns above.
    nodes: Array
    # Over how many intervals a sample is a mean: 0 for an instant's value.
    averaging: float
    # From each band to the next: the change in the logarithm of the shared filter's power.
    filter_steps: Array
    # For each tie. A pair may have several links, and a node may have one to itself.
    kinds: Array
    sources: Array
    targets: Array
    weights: Array
    delays: Array
    # The nodes that answer at once, and so have no time constants to fit.
    copies: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        """How many channels there are."""
        return len(self.is_input)

    @property
    def driver_count(self) -> int:
        return len(self.nodes) - self.size

    @functools.cached_property
    def is_hidden(self) -> Array:
        """For each tie: whether it comes from a driver."""
        return np.asarray(self.sources >= self.size)

    def changed(self, **fields: object) -> "Network":
        return dataclasses.replace(self, **fields)  # type: ignore[arg-type]

    @functools.cached_property
    def is_link(self) -> Array:
        """For each tie: whether it is a link from one channel to another."""
        return np.asarray((self.kinds == LINK) & ~self.is_hidden & (self.sources != self.targets))

    @functools.cached_property
    def is_timed(self) -> Array:
        """For each tie: whether its delay is fitted."""
        return np.asarray((self.kinds == LINK) & (not self.form.stepwise))

    @property
    def echoes(self) -> Array:
        """The ties that repeat a stronger one between the same nodes."""
        order = np.argsort(-np.abs(self.weights), kind="stable")
        ends = np.c_[self.kinds, self.sources, self.targets][order]
        return np.delete(order, np.unique(ends, axis=0, return_index=True)[1])

    @property
    def onsets(self) -> Array:
        """For each linked pair: the place of its earliest link that is not faint."""
        links = np.flatnonzero(self.is_link)
        pairs, sizes = self.sources[links] * self.size + self.targets[links], np.abs(self.weights[links])
        strongest = np.zeros(self.size**2)
        np.maximum.at(strongest, pairs, sizes)
        order = np.lexsort([self.delays[links], sizes < FAINT * strongest[pairs]])
        return np.asarray(links[order][np.unique(pairs[order], return_index=True)[1]])

    @property
    def spreading(self) -> Array:
        """For each tie: whether it is a further link that leaves its pair's delay in doubt.

        A late and faint one only shapes the tail of the response.
        """
        spreading = np.zeros(len(self.kinds), bool)
        for onset in self.onsets:
            alike = self.is_link & (self.sources == self.sources[onset]) & (self.targets == self.targets[onset])
            faint = np.abs(self.weights) < FAINT * np.abs(self.weights[alike]).max()
            spreading |= alike & ((self.delays < self.delays[onset]) | ~faint)
            spreading[onset] = False
        return spreading

    def dead_time(self, onset: int) -> float:
        """Like links that follow within two samples are one delay that was blurred, and count at their centre."""
        alike = (self.sources == self.sources[onset]) & (self.targets == self.targets[onset]) & self.spreading
        alike &= self.is_timed & (self.weights * self.weights[onset] > 0) & (abs(self.delays - self.delays[onset]) < 2)
        alike[onset] = True
        sizes = np.abs(self.weights[alike]) + np.finfo(float).tiny
        return abs(float(self.delays[onset] + np.average(self.delays[alike] - self.delays[onset], weights=sizes)))

    def with_ties(self, ties: Ties, weights: Array | None = None) -> "Network":
        return self.changed(
            kinds=np.r_[self.kinds, ties.kinds],
            sources=np.r_[self.sources, ties.sources],
            targets=np.r_[self.targets, ties.targets],
            weights=np.r_[self.weights, np.zeros(len(ties.sources)) if weights is None else weights],
            delays=np.r_[self.delays, ties.delays],
        )

    @property
    def ties(self) -> Ties:
        return Ties(self.kinds, self.sources, self.targets, self.delays)

    def without_ties(self, places: Array) -> "Network":
        """A driver that reaches fewer than two nodes is only noise, and goes too."""
        kept = np.ones(len(self.sources), bool)
        kept[places] = False
        reach = np.zeros((len(self.nodes), self.size), bool)
        reach[self.sources[kept], self.targets[kept]] = True
        stays = (np.arange(len(self.nodes)) < self.size) | (reach.sum(axis=1) > 1)
        kept &= stays[self.sources]
        return self.changed(
            nodes=self.nodes[stays],
            kinds=self.kinds[kept],
            sources=(np.cumsum(stays) - 1)[self.sources[kept]],
            targets=self.targets[kept],
            weights=self.weights[kept],
            delays=self.delays[kept],
        )

    # All its numbers as one vector: nodes, averaging, filter, weights, delays.

    @property
    def vector(self) -> Array:
        return np.concatenate([self.nodes.ravel(), [self.averaging], self.filter_steps, self.weights, self.delays])

    def at(self, vector: Array) -> "Network":
        first_step = self.nodes.size + 1
        first_weight = first_step + len(self.filter_steps)
        first_delay = first_weight + len(self.weights)
        return self.changed(
            nodes=vector[: self.nodes.size].reshape(self.nodes.shape),
            averaging=vector[self.nodes.size],
            filter_steps=vector[first_step:first_weight],
            weights=vector[first_weight:first_delay],
            delays=vector[first_delay:],
        )

    @functools.cached_property
    def free_in_nodes(self) -> Array:
        """Node × column: the numbers that this form has. A driver's level is in its weights."""
        form = self.form
        free = np.ones(self.nodes.shape, bool)
        free[:, INERTIA], free[:, LAG], free[:, FLOOR] = form.inertial, form.lagging, form.filtered
        free[:, COLOUR:] = form.coloured
        free[self.size :, LEVEL:COLOUR] = False
        free[np.flatnonzero(self.is_input)] = False
        free[np.ix_(self.copies, [TIME, INERTIA, LAG])] = False
        return free

    @functools.cached_property
    def free(self) -> Array:
        """The same for the whole vector. The filter's first step is in the nodes' levels."""
        counts = [1, 1, len(self.filter_steps) - 1, len(self.weights)]
        shared = np.repeat([not self.form.stepwise, False, self.form.filtered, True], counts)
        return np.concatenate([self.free_in_nodes.ravel(), shared, self.is_timed])

    @property
    def priors(self) -> Array:
        """The fields of `Prior` × the free numbers."""
        of_node = _STEPWISE_PRIORS + _NODE_PRIORS[LEVEL:] if self.form.stepwise else _NODE_PRIORS
        counts = [1, len(self.filter_steps), len(self.weights)]
        # Only the differences between a driver's delays show, so they may be negative.
        of_delay = np.array([Prior(0, self.longest, 0, self.longest), Prior(0, self.longest)])
        rows = [
            np.tile(of_node, (len(self.nodes), 1)),
            np.repeat([_AVERAGING_PRIOR, _FILTER_PRIOR, _WEIGHT_PRIOR], counts, axis=0),
            of_delay[self.is_hidden.astype(int)],
        ]
        return np.asarray(np.concatenate(rows)[self.free].T)
