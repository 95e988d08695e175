"""The spectral matrix that a network predicts, Whittle's likelihood of the periodogram, and its derivatives.

    A = diag(d) − W,  W_ji = w_ij exp(−s τ_ij)          the system, with each node's response 1/d
    X = A⁻¹ K Ψ Kᵀ A⁻ᴴ                                   the spectra of the nodes; K shares their noises out
    S = Σ M F X Fᴴ Mᵀ + R                                of the sensors, with lags F, crosstalk M and noise R
    deviance = 2 Σ n (ln det S + tr S⁻¹P)                over bands of n coefficients each

The first sum is over a band's points. Arrays begin with the band, and s = iω.
Whittle, Ark. Mat. 2, 423 (1953).
"""

import functools
from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import COLLINEAR, RIDGE
from lagnet_plugins.models.joint.algebra import fill_rank_two, flat, inverse_root, sparse_inverse
from lagnet_plugins.models.joint.network import (
    COLOUR,
    CROSSTALK,
    FLOOR,
    INERTIA,
    LAG,
    LEVEL,
    LINK,
    NOISE,
    REFERENCE,
    SHARED,
    TIME,
    Network,
    Ties,
)
from lagnet_plugins.models.joint.spectra import Spectra

# The blocks of `Likelihood.columns`. By node: how the sensors answer a push on it, and its own noise; their
# cross-spectra with it; a unit in its sensor alone, and with that sensor's crosstalk.
PUSH, OWN_NOISE, CROSSED, SENSOR, MIXED = range(5)
# Those of a tie's source and of its target, where the tie is no link.
INSTANT_BLOCKS = {SHARED: (OWN_NOISE, PUSH), CROSSTALK: (CROSSED, SENSOR)}


class Response(NamedTuple):
    """Band × point × node: d, and its derivatives by the columns TIME and INERTIA."""

    inverse: Array
    by_time: Array
    by_inertia: Array


def response(network: Network, s: Array) -> Response:
    s = s[..., None]
    first, second = network.nodes[:, TIME], network.nodes[:, INERTIA] * network.form.inertial
    if network.form.stepwise:
        back = np.exp(-s) * np.ones(len(first))
        return Response(1 - first * back - second * back**2, -back, -(back**2))
    time, inertia = np.exp(first), np.exp(2 * second) * network.form.inertial
    norm = 1 + (REFERENCE * time) ** 2 + (REFERENCE**2 * inertia) ** 2
    linear, square = s * (time * norm**-0.5), s**2 * (inertia * norm**-0.5)
    inverse = norm**-0.5 + linear + square
    by_time = linear - inverse * ((REFERENCE * time) ** 2 / norm)
    by_inertia = 2 * square - inverse * (2 * (REFERENCE**2 * inertia) ** 2 / norm)
    return Response(inverse, by_time, by_inertia)


class Likelihood:
    """Of one network. What only the derivatives need is worked out when they ask."""

    def __init__(self, spectra: Spectra, network: Network) -> None:
        self.spectra, self.network = spectra, network
        size, form, nodes = network.size, network.form, network.nodes
        self.points = spectra.points_without_aliases if form.stepwise else spectra.points
        frequencies, shares, for_inputs, self._log_averaging, self._ramps = self.points
        self.s = 1j * frequencies
        self._inputs = np.flatnonzero(network.is_input)
        self._filter = np.exp(np.cumsum(network.filter_steps) * form.filtered)

        self._response = response(network, self.s)
        self._turns = np.exp(-self.s[..., None] * network.delays)
        self._paths = self._inverse_system()

        shared = shares * ~for_inputs * self._filter[:, None] * np.exp(network.averaging * self._log_averaging)
        self.noise = shared[..., None] * np.exp(nodes[:, LEVEL] + self._ramps @ nodes[:, COLOUR:].T * form.coloured)
        self.noise[..., self._inputs] = 0
        self._lags = np.exp(nodes[:, LAG]) * network.free_in_nodes[:, LAG]
        self._sensors = 1 / (1 + self.s[..., None] * self._lags) if form.lagging else np.ones(self.noise.shape)
        self._mixing = spectra.seen[:, :, None] * self._spread(CROSSTALK)[:size]
        # Band × sensor × point × node: the response to a push on each node, and to its noise.
        sensed = self._sensors.mT[..., None] * self._paths if form.lagging else self._paths
        is_plain = spectra.seen.all() and not (network.kinds == CROSSTALK).any()
        self._pushed = sensed[:, :size] if is_plain else _applied(self._mixing, sensed)
        self._reach = self._shared(self._pushed)
        self._reach_back = self._reach.conj()
        self._driven = self._reach * self.noise[:, None]

        self._noise_shapes = spectra.seen * ~network.is_input * self._filter[:, None] * spectra.folded
        self._floor_shapes = spectra.seen * ~network.is_input * form.filtered
        self._from_noise = _summed(self._driven, self._reach_back) + _diagonal(self._noise_shapes * nodes[:size, NOISE])
        # A share of each channel's own power keeps S invertible where channels hold no noise.
        own_power = np.einsum("fii->fi", spectra.periodogram).real
        floor = self._floor_shapes * nodes[:size, FLOOR] + ~spectra.seen + COLLINEAR * own_power
        self.matrix = self._from_noise + _diagonal(floor)
        if len(self._inputs):
            self.matrix += _summed(self._driven_by_inputs, self._reach_back[..., self._inputs])
        # A trial network may predict far more power than there is, and rounding must not end the search.
        np.einsum("fii->fi", self.matrix)[...] *= 1 + RIDGE

        self._whitener = inverse_root(self.matrix)
        self._adjoint = self._whitener.conj().mT
        # Band × channel × channel: the whitened periodogram, less the identity that it should be.
        self.residual = self._whitened(spectra.periodogram) - np.eye(size)
        log_determinants = -2 * np.log(np.einsum("fii->fi", self._whitener).real).sum(axis=1)
        self.deviance = float(2 * spectra.counts @ (log_determinants + np.einsum("fii->f", self.residual).real))

    def _inverse_system(self) -> Array:
        """Band × node × point × node."""
        network, links = self.network, self.network.kinds == LINK
        is_input = np.append(network.is_input, np.zeros(network.driver_count, bool))
        inverse_responses = np.where(is_input, 1, self._response.inverse)
        entries = -network.weights[links] * self._turns[..., links]
        return sparse_inverse(inverse_responses, network.targets[links], network.sources[links], entries)

    def _spread(self, kind: int) -> Array:
        """Target × source: K or M."""
        network = self.network
        matrix, ties = np.eye(len(network.nodes)), network.kinds == kind
        np.add.at(matrix, (network.targets[ties], network.sources[ties]), network.weights[ties])
        return matrix

    def _shared(self, responses: Array) -> Array:
        if not (self.network.kinds == SHARED).any():
            return responses
        return np.tensordot(responses, self._spread(SHARED), 1)

    @functools.cached_property
    def _driven_by_inputs(self) -> Array:
        """The inputs' spectra are their own periodogram, so they are conditioned on, whatever their shape."""
        observed = self.spectra.periodogram[:, None, self._inputs[:, None], self._inputs]
        shares = self.points.shares * self.points.for_inputs
        return np.asarray(self._reach[..., self._inputs] @ observed * shares[:, None])

    @functools.cached_property
    def columns(self) -> Array:
        """Block × node × point × channel × band, whitened. Each derivative of S is Σ c u vᴴ + its adjoint, for two.

        They only steer the fit and tell its errors, so single precision will do.
        """
        network, whitener = self.network, self._whitener
        columns = np.zeros((MIXED + 1, len(network.nodes), self.s.shape[1], network.size, len(self.s)), "c8")
        blocks = columns.transpose(0, 4, 3, 2, 1)
        blocks[PUSH] = pushed = _applied(whitener, self._pushed)
        blocks[OWN_NOISE] = reach = self._shared(pushed)
        driven = (reach * self.noise[:, None]).astype("c8")
        if len(self._inputs):
            driven[..., self._inputs] = _applied(whitener, self._driven_by_inputs)
        paths = np.conjugate(self._shared(self._paths), dtype="c8")
        blocks[CROSSED] = (driven.swapaxes(1, 2) @ paths.transpose(0, 2, 3, 1)).swapaxes(1, 2)
        blocks[SENSOR, ..., : network.size] = (whitener * self.spectra.seen[:, None])[:, :, None]
        blocks[MIXED] = (whitener @ self._mixing)[:, :, None]
        return columns

    def jacobian(self) -> Array:
        """Free number × residual, such that the score is J r and Fisher's information is J Jᵀ."""
        network, bands = self.network, len(self.s)
        timed = network.is_timed
        left, right, turns = by_weight = self._weight_terms(network.ties, self._turns)
        by_delay = _Terms(left[timed], right[timed], -self.s * (network.weights[:, None, None] * turns)[timed])
        first_tie = int(network.free.sum()) - len(network.weights) - int(timed.sum())
        rows = np.empty((int(network.free.sum()), self.residual.size), "f4")
        place = int(network.free_in_nodes.sum())
        self._fill(rows[:place], self._node_terms())
        if not network.form.stepwise:
            by_averaging = _summed(self._driven * self._log_averaging[:, None, :, None], self._reach_back)
            rows[place] = self._flat(self._whitened(by_averaging))
        if network.form.filtered:
            later = np.tile(np.arange(bands) >= np.arange(1, bands)[:, None], network.size**2)
            np.multiply(
                later, self._flat(self._whitened(self._from_noise)), out=rows[first_tie - bands + 1 : first_tie]
            )
        self._fill(rows[first_tie:], _Terms(*map(np.concatenate, zip(by_weight, by_delay, strict=True))))
        return rows

    def _node_terms(self) -> "_Terms":
        network, size = self.network, self.network.size
        node, column = np.nonzero(network.free_in_nodes)
        factors = np.zeros((len(node), *self.s.shape), complex)
        level = np.moveaxis(self.noise, 2, 0) / 2
        for number in np.unique(column):
            of = node[column == number]
            if number in (TIME, INERTIA):
                factors[column == number] = -np.moveaxis(self._response[1 + number], 2, 0)[of]
            elif number == LAG:
                factors[column == number] = -self.s * np.moveaxis(self._lags * self._sensors**2, 2, 0)[of]
            elif number in (NOISE, FLOOR):
                shapes = self._noise_shapes if number == NOISE else self._floor_shapes
                factors[column == number, :, 0] = shapes.T[:size][of] / 2
            else:
                factors[column == number] = level[of] * (1 if number == LEVEL else self._ramps[..., number - COLOUR])
        blocks = np.full((network.nodes.shape[1], 2), OWN_NOISE)
        blocks[[TIME, INERTIA]], blocks[LAG], blocks[[NOISE, FLOOR]] = (PUSH, CROSSED), (MIXED, CROSSED), SENSOR
        return _Terms(self._place(blocks[column, 0], node), self._place(blocks[column, 1], node), factors)

    def _weight_terms(self, ties: Ties, turns: Array | None = None) -> "_Terms":
        factors = np.exp(-self.s * ties.delays[:, None, None]) if turns is None else turns.transpose(2, 0, 1).copy()
        blocks = np.full((len(factors), 2), (CROSSED, PUSH))
        for kind, ends in INSTANT_BLOCKS.items():
            if (own := ties.kinds == kind).any():
                factors[own], blocks[own] = self.carried(kind).transpose(2, 0, 1)[ties.sources[own]], ends
        return _Terms(self._place(blocks[:, 1], ties.targets), self._place(blocks[:, 0], ties.sources), factors)

    def carried(self, kind: int) -> Array:
        """Band × point × node: the factor that a tie without a delay takes from its source."""
        return np.asarray(self.noise if kind == SHARED else self._sensors)

    def weight_rows(self, ties: Ties) -> Array:
        """The Jacobian's rows for the weights of these ties, which the network need not have."""
        rows = np.empty((len(ties.kinds), self.residual.size), "f4")
        self._fill(rows, self._weight_terms(ties))
        return rows

    def _place(self, blocks: Array, nodes: Array) -> Array:
        return blocks * len(self.network.nodes) + nodes

    def _fill(self, rows: Array, terms: "_Terms") -> None:
        factors = np.sqrt(self.spectra.counts) * terms.factors.mT
        vectors = self.columns.reshape(-1, *self.columns.shape[2:])
        fill_rank_two(rows, vectors, terms.left, terms.right, np.ascontiguousarray(factors, "c8"))

    @functools.cached_property
    def residuals(self) -> Array:
        return self._flat(self.residual)

    def _whitened(self, matrices: Array) -> Array:
        return np.asarray(self._whitener @ matrices @ self._adjoint)

    def _flat(self, hermitian: Array) -> Array:
        return flat(hermitian * np.sqrt(self.spectra.counts)[:, None, None])

    @functools.cached_property
    def own_over_sensor(self) -> Array:
        """For each channel: the power that its node's own noise gives it, over that of its sensor's noise."""
        size, counts = self.network.size, self.spectra.counts
        own = np.einsum("fipi,fipi->fi", self._driven[..., :size], self._reach_back[..., :size]).real
        noises = self.network.nodes[:size]
        sensor = self._noise_shapes * noises[:, NOISE] + self._floor_shapes * noises[:, FLOOR]
        return np.asarray(counts @ own / (counts @ sensor + 1e-100))

    def misfit(self) -> Array:
        """Channel × channel: the mean square of the residual partial cross-spectra, which is 1 if the model holds."""
        precisions = (np.abs(self._whitener) ** 2).sum(axis=1)
        squares = np.abs(self._adjoint @ self.residual @ self._whitener) ** 2
        squares /= precisions[:, :, None] * precisions[:, None]
        return np.asarray(np.einsum("f,fij->ij", self.spectra.counts, squares) / self.spectra.shared_bands)


class _Terms(NamedTuple):
    """For each derivative Σ c u vᴴ + its adjoint: the places of u and of v among the columns, and c as band × point."""

    left: Array
    right: Array
    factors: Array


def _applied(matrices: Array, responses: Array) -> Array:
    """Each band's matrix times its responses at every point."""
    product = matrices @ responses.reshape(*responses.shape[:2], -1)
    return np.asarray(product.reshape(*product.shape[:2], *responses.shape[2:]))


def _summed(left: Array, right: Array) -> Array:
    """Σ left rightᵀ over a band's points."""
    return np.asarray(left.reshape(*left.shape[:2], -1) @ right.reshape(*right.shape[:2], -1).mT)


def _diagonal(values: Array) -> Array:
    matrices = np.zeros((*values.shape, values.shape[-1]), complex)
    np.einsum("...ii->...i", matrices)[...] = values
    return matrices
