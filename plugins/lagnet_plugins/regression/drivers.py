"""Hidden drivers: x = β f + ε, where only ε is coupled and nothing is assumed of f.

Subtracting principal components would smear every link over the other nodes. Instead, EM alternates
between the moments that ε is expected to have and a regression on them.
"""

from dataclasses import dataclass

import numpy as np
import scipy

import lagnet
from lagnet.arrays import Array
from lagnet_plugins.models.prediction import levinson
from lagnet_plugins.regression.selection import Design, select

# A driver's eigenvalue is this many times the next one's.
_GAP = 2.5
_REACH, _PADDING = 6, 16
_MOST_DRIVERS = 10


@dataclass
class Drivers:
    """In units of the nodes' scales."""

    loadings: Array
    # [lag, target, source]: the filter that turns ε into independent noise of variance 1.
    whitener: Array

    @classmethod
    def find(cls, moments: lagnet.Moments, centred: bool, scales: Array, correlation: Array) -> "Drivers | None":
        size, (most, edge) = moments.size, _bounds(moments)
        if not (count := standing_out(moments, correlation)) or moments.max_lag < _REACH + _PADDING:
            return None
        values, vectors = np.linalg.eigh(correlation)
        loadings = vectors[:, -count:]
        noise = np.maximum(1 - loadings**2 @ values[-count:], np.median(values) / 2)
        if centred:  # what centring took out is a driver too
            loadings = np.linalg.qr(np.c_[loadings, 1 / scales])[0]
        drivers = cls(loadings, np.diag(noise**-0.5)[None])
        lagged = moments.lagged(_REACH + _PADDING, centred=centred, definite=True) / np.outer(scales, scales)
        own = np.einsum("kij,ji->k", lagged[: _REACH + 1], np.eye(size) - loadings @ loadings.T)
        remembers, common = own[1] > 0.6 * own[0], levinson(own[None])[0][0]
        for _ in range(4 if remembers else 12 if size <= 60 else 6 if size <= 300 else 2):
            better = drivers._improved(lagged, moments.pairs(_REACH), most, edge, 1 / scales if centred else None)
            # A network that remembers for longer than these lags would get impossible moments from its filter.
            if remembers or not _possible(better._expected(lagged, 2)):
                better.whitener = common[:, None, None] * better.whitener[0]
            drivers = better
        return drivers

    def removed(self, moments: lagnet.Moments, centred: bool, scales: Array, reach: int) -> Array:
        lagged = moments.lagged(min(reach + _PADDING, moments.max_lag), centred=centred, definite=True)
        return self._expected(lagged / np.outer(scales, scales), reach)

    def _expected(self, lagged: Array, reach: int) -> Array:
        """The lagged moments of ε, given those of x."""
        length, loadings = 4 * len(lagged), self.loadings
        turns = np.exp(-2j * np.pi * np.outer(np.arange(length // 2 + 1), np.arange(len(lagged))) / length)
        heard = np.tensordot(turns[:, : len(self.whitener)], self.whitener @ loadings, 1)
        weights = sum(_adjoint(heard) @ taps * turns[:, lag, None, None] for lag, taps in enumerate(self.whitener))
        # The uncertainty of f, and its best linear estimate from x, at each frequency.
        information = _adjoint(heard) @ heard
        doubt = np.linalg.inv(information + 1e-3 * information.mean(axis=0).real)
        estimator = doubt @ weights
        cross = estimator @ lagged[0]
        for lag in range(1, len(lagged)):
            turn = turns[:, lag, None, None]
            cross += estimator @ lagged[lag].T * turn + estimator @ lagged[lag] * turn.conj()
        own = scipy.fft.irfft(cross @ _adjoint(estimator) + doubt, length, axis=0)[: reach + 1]
        cross = scipy.fft.irfft(cross, length, axis=0)
        later, earlier = loadings @ cross[: reach + 1], loadings @ cross[-np.arange(reach + 1)]
        return lagged[: reach + 1] - earlier + (loadings @ own @ loadings.T - later).transpose(0, 2, 1)

    def _improved(self, lagged: Array, count: float, most: int, edge: float, fixed: Array | None) -> "Drivers":
        expected, size = self._expected(lagged, _REACH), lagged.shape[1]
        design = Design(expected, count)
        filters, leftovers = np.zeros((2, size, (_REACH + 1) * size))
        for target in range(size):
            regression = select(design, target, 2)
            filters[target, [target, *regression.columns]] = np.r_[1, -regression.coefficients()]
            filters[target] /= np.sqrt(regression.residual)
            leftovers[target] = regression.covariance / np.sqrt(regression.residual)
        whitener = filters.reshape(size, -1, size).transpose(1, 0, 2)
        noise = 1 / whitener[0].diagonal()
        driven = (lagged[0] - expected[0]) / np.outer(noise, noise)
        if fixed is not None:
            driven += np.outer(fixed / noise, fixed / noise) * 1e3 * np.abs(driven).max() / np.mean(fixed / noise) ** 2
        vectors = np.linalg.eigh(driven)[1][:, -self.loadings.shape[1] :]
        # What the regression leaves should be independent; a pattern spread over many nodes is one more driver.
        values, patterns = np.linalg.eigh(filters @ leftovers.T)
        if values[-1] > 1.6 * edge and (patterns[:, -1] ** 4).sum() < 0.2 and vectors.shape[1] < most:
            vectors = np.linalg.qr(np.c_[vectors, patterns[:, -1]])[0]
        return Drivers(vectors * noise[:, None], whitener)


def standing_out(moments: lagnet.Moments, correlation: Array) -> int:
    """How many patterns stand out in the correlation of the nodes' surprises."""
    (most, edge), values = _bounds(moments), np.linalg.eigvalsh(correlation)[::-1]
    standing = (values[:most] > _GAP * values[1 : most + 1]) & (values[:most] > 2.5 * edge)
    return int(standing.argmax()) + 1 if standing.any() else 0


def _bounds(moments: lagnet.Moments) -> tuple[int, float]:
    """The most drivers to look for, and the largest eigenvalue that noise gives."""
    return min(moments.size // 5, _MOST_DRIVERS), (1 + np.sqrt(moments.size / moments.count)) ** 2


def _possible(lagged: Array) -> bool:
    lags = range(len(lagged))
    joint = np.block([[lagged[b - a] if b >= a else lagged[a - b].T for b in lags] for a in lags])
    return not scipy.linalg.lapack.dpotrf(joint)[1]


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().transpose(0, 2, 1)
