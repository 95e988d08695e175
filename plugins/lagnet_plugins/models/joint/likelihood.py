"""The spectral matrix that a network predicts, Whittle's likelihood of the periodogram, and its derivatives.

    A = diag(d) − W,  W_ji = w_ij exp(−s τ_ij)          the system, with each node's response 1/d
    X = A⁻¹ K Ψ Kᵀ A⁻ᴴ                                   the spectra of the nodes; K shares their noises out
    S = Σ M F X Fᴴ Mᵀ + R                                of the sensors, with lags F, crosstalk M and noise R
    deviance = 2 Σ n (ln det S + tr S⁻¹P)                over bands of n coefficients each

The first sum is over a band's points. Arrays are band × point × …, and s = iω.
Whittle, Ark. Mat. 2, 423 (1953).
"""

import functools
from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.joint.network import (
    COLOUR,
    CROSSTALK,
    FLOOR,
    INERTIA,
    KNOTS,
    LAG,
    LEVEL,
    LINK,
    NOISE,
    SHARED,
    TIME,
    Network,
    Ties,
)
from lagnet_plugins.models.joint.spectra import Spectra

# Responses have unit gain at this frequency, so a weight stays finite for an integrator and for an instant node.
REFERENCE = 0.5
# A share of each channel's own power. It keeps S invertible where channels hold no noise.
_RIDGE = 1e-9
# The blocks of `Likelihood.columns`. By node: how the sensors answer a push on it, and its own noise; their
# cross-spectra with it; a unit in its sensor alone, and with that sensor's crosstalk.
PUSH, OWN_NOISE, CROSSED, SENSOR, MIXED = range(5)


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
    inverse = (1 + s * time + s**2 * inertia) / np.sqrt(norm)
    by_time = s * time / np.sqrt(norm) - inverse * (REFERENCE * time) ** 2 / norm
    by_inertia = 2 * s**2 * inertia / np.sqrt(norm) - 2 * inverse * (REFERENCE**2 * inertia) ** 2 / norm
    return Response(inverse, by_time, by_inertia)


def colour_ramps(frequencies: Array) -> Array:
    """… × knot. Each rises as ln ω² from its knot to the next, and the last goes on. They are 0 at `REFERENCE`."""
    low, high = np.log(KNOTS), np.r_[np.log(KNOTS[1:]), np.inf]
    return np.asarray(2 * (np.log(np.abs(frequencies))[..., None].clip(low, high) - np.log(REFERENCE).clip(low, high)))


class Likelihood:
    """Of one network. What only the derivatives need is worked out when they ask."""

    def __init__(self, spectra: Spectra, network: Network) -> None:
        self.spectra, self.network = spectra, network
        size, form, nodes = network.size, network.form, network.nodes
        self.points = spectra.points_without_aliases if form.stepwise else spectra.points
        frequencies, shares, for_inputs = self.points
        self.s = 1j * frequencies
        self._log_averaging = np.log(np.sinc(frequencies / spectra.rate) ** 2)
        self._filter = np.exp(np.cumsum(network.filter_steps) * form.filtered)
        self._ramps = colour_ramps(frequencies)

        self._response = response(network, self.s)
        self._turns = np.exp(-self.s[..., None] * network.delays)
        self._paths = np.linalg.inv(self._system())

        shared = shares * ~for_inputs * self._filter[:, None] * np.exp(network.averaging * self._log_averaging)
        self.noise = shared[..., None] * np.exp(nodes[:, LEVEL] + self._ramps @ nodes[:, COLOUR:].T * form.coloured)
        self.noise[..., np.flatnonzero(network.is_input)] = 0
        self._lags = np.exp(nodes[:, LAG]) * network.free_in_nodes[:, LAG]
        self._sensors = 1 / (1 + self.s[..., None] * self._lags)
        self._mixing = spectra.seen[:, None, :, None] * self._spread(CROSSTALK)[:size]
        # Band × point × sensor × node: the response to a push on each node, and to its noise.
        sensed = self._sensors[..., None] * self._paths
        mixed = (network.kinds == CROSSTALK).any()
        self._pushed = self._mixing @ sensed if mixed else spectra.seen[:, None, :, None] * sensed[..., :size, :]
        self._reach = self._shared(self._pushed)
        self._driven = self._reach * self.noise[..., None, :]

        self._noise_shapes = spectra.seen * ~network.is_input * self._filter[:, None] * spectra.folded
        self._floor_shapes = spectra.seen * ~network.is_input * form.filtered
        self._from_noise = _summed(self._driven, self._reach) + _diagonal(self._noise_shapes * nodes[:size, NOISE])
        own_power = np.einsum("fii->fi", spectra.periodogram).real
        floor = self._floor_shapes * nodes[:size, FLOOR] + ~spectra.seen + _RIDGE * own_power
        self.matrix = self._from_noise + _diagonal(floor)
        if network.is_input.any():
            self.matrix += _summed(self._driven_by_inputs, self._reach[..., np.flatnonzero(network.is_input)])

        root = np.linalg.cholesky(self.matrix)
        self._whitener = np.linalg.inv(root)
        # Band × channel × channel: the whitened periodogram, less the identity that it should be.
        self.residual = self._whitener @ spectra.periodogram @ self._whitener.conj().mT - np.eye(size)
        log_determinants = 2 * np.log(np.einsum("fii->fi", root).real).sum(axis=1)
        self.deviance = float(2 * spectra.counts @ (log_determinants + np.einsum("fii->f", self.residual).real))

    def _system(self) -> Array:
        network = self.network
        inverse_responses = self._response.inverse.copy()
        inverse_responses[..., np.flatnonzero(network.is_input)] = 1
        system = _diagonal(inverse_responses)
        for link in np.flatnonzero(network.kinds == LINK):
            system[..., network.targets[link], network.sources[link]] -= network.weights[link] * self._turns[..., link]
        return system

    def _spread(self, kind: int) -> Array:
        """Target × source: K or M."""
        network = self.network
        matrix, ties = np.eye(len(network.nodes)), network.kinds == kind
        np.add.at(matrix, (network.targets[ties], network.sources[ties]), network.weights[ties])
        return matrix

    def _shared(self, responses: Array) -> Array:
        return responses @ self._spread(SHARED) if (self.network.kinds == SHARED).any() else responses

    @functools.cached_property
    def _driven_by_inputs(self) -> Array:
        """The inputs' spectra are their own periodogram, so they are conditioned on, whatever their shape."""
        inputs = np.flatnonzero(self.network.is_input)
        observed = self.spectra.periodogram[:, None, inputs[:, None], inputs]
        return np.asarray(
            self._reach[..., inputs] @ observed * (self.points.shares * self.points.for_inputs)[:, None, None]
        )

    @functools.cached_property
    def columns(self) -> Array:
        """Block × node × band × channel × point, whitened. Each derivative of S is Σ c u vᴴ + its adjoint, for two.

        They only steer the fit and tell its errors, so single precision will do.
        """
        network, whitener = self.network, self._whitener[:, None]
        driven = self._driven.copy()
        if network.is_input.any():
            driven[..., np.flatnonzero(network.is_input)] = self._driven_by_inputs
        columns = np.zeros((MIXED + 1, len(network.nodes), len(self.s), network.size, self.s.shape[1]), "c8")
        blocks = columns.transpose(0, 2, 4, 3, 1)
        blocks[PUSH] = pushed = whitener @ self._pushed
        blocks[OWN_NOISE] = self._shared(pushed)
        blocks[CROSSED] = whitener @ driven @ self._shared(self._paths).conj().mT
        blocks[SENSOR, ..., : network.size] = whitener * self.spectra.seen[:, None, None]
        blocks[MIXED] = whitener @ self._mixing
        return columns

    def jacobian(self) -> Array:
        """Free number × residual, such that the score is J r and Fisher's information is J Jᵀ."""
        network, size = self.network, self.network.size
        rows = [self._node_rows()]
        if not network.form.stepwise:
            by_averaging = _summed(self._driven * self._log_averaging[..., None, None], self._reach)
            rows.append(self._flat(self._whitened(by_averaging))[None])
        if network.form.filtered:
            bands = np.arange(len(self.s))
            later = (bands >= bands[1:, None]).repeat(size**2, axis=1)
            rows.append(later * self._flat(self._whitened(self._from_noise)))
        rows.append(self.weight_rows(network.ties))
        timed = network.is_timed
        by_delay = -self.s * (network.weights * self._turns).transpose(2, 0, 1)[timed]
        rows.append(self._rows((PUSH, network.targets[timed]), (CROSSED, network.sources[timed]), by_delay))
        return np.concatenate(rows)

    def _node_rows(self) -> Array:
        network, size = self.network, self.network.size
        factors = np.zeros((network.nodes.shape[1], *self.noise.shape), complex)
        factors[TIME], factors[INERTIA] = -self._response.by_time, -self._response.by_inertia
        factors[LEVEL] = self.noise / 2
        factors[LAG] = -self.s[..., None] * self._lags * self._sensors**2
        factors[NOISE, :, 0, :size], factors[FLOOR, :, 0, :size] = self._noise_shapes / 2, self._floor_shapes / 2
        factors[COLOUR:] = factors[LEVEL] * self._ramps.transpose(2, 0, 1)[..., None]
        blocks = np.full((len(factors), 2), OWN_NOISE)
        blocks[[TIME, INERTIA]], blocks[LAG], blocks[[NOISE, FLOOR]] = (PUSH, CROSSED), (MIXED, CROSSED), SENSOR
        node, column = np.nonzero(network.free_in_nodes)
        return self._rows((blocks[column, 0], node), (blocks[column, 1], node), factors[column, :, :, node])

    def weight_rows(self, ties: Ties) -> Array:
        """The Jacobian's rows for the weights of these ties, which the network need not have."""
        factors = np.exp(-self.s * ties.delays[:, None, None])
        for kind, by_source in ((SHARED, self.noise), (CROSSTALK, self._sensors)):
            factors[ties.kinds == kind] = by_source.transpose(2, 0, 1)[ties.sources[ties.kinds == kind]]
        left = np.where(ties.kinds == CROSSTALK, SENSOR, PUSH)
        right = np.where(ties.kinds == SHARED, OWN_NOISE, CROSSED)
        return self._rows((left, ties.targets), (right, ties.sources), factors)

    @functools.cached_property
    def residuals(self) -> Array:
        return self._flat(self.residual)

    def _rows(self, left: tuple[Array | int, Array], right: tuple[Array | int, Array], factors: Array) -> Array:
        """Row × residual for Σ c u vᴴ + its adjoint, in real arithmetic. `factors` is row × band × point."""
        scaled = ((1 - 1j) * np.sqrt(self.spectra.counts)[:, None] * factors).astype("c8")
        u, v = self.columns[left] * scaled[:, :, None], self.columns[right]
        rows = np.concatenate([u, v], axis=-1).view("f4") @ np.concatenate([v, 1j * u], axis=-1).view("f4").mT
        return np.asarray(rows.reshape(len(rows), self.residual.size))

    def _whitened(self, matrices: Array) -> Array:
        return np.asarray(self._whitener @ matrices @ self._whitener.conj().mT)

    def _flat(self, hermitian: Array) -> Array:
        """The real part plus the imaginary part holds a Hermitian matrix whole, and keeps inner products."""
        return np.asarray((hermitian.real + hermitian.imag) * np.sqrt(self.spectra.counts)[:, None, None], "f4").ravel()

    def misfit(self) -> Array:
        """Channel × channel: the mean square of the residual partial cross-spectra, which is 1 if the model holds."""
        back = self._whitener.conj().mT
        precisions = (np.abs(self._whitener) ** 2).sum(axis=1)
        squares = np.abs(back @ self.residual @ self._whitener) ** 2 / precisions[:, :, None] / precisions[:, None]
        return np.asarray(np.einsum("f,fij->ij", self.spectra.counts, squares) / self.spectra.shared_bands)


def _summed(left: Array, right: Array) -> Array:
    """Σ left rightᴴ over a band's points."""
    return np.asarray((left @ right.conj().mT).sum(axis=1))


def _diagonal(values: Array) -> Array:
    matrices = np.zeros((*values.shape, values.shape[-1]), complex)
    np.einsum("...ii->...i", matrices)[...] = values
    return matrices
