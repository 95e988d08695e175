"""Sums of lagged products, gathered chunk by chunk."""

import numpy as np
import scipy

from lagnet.arrays import Array

# Past this many lags one Fourier transform costs less than a matrix product for each.
DIRECT_UP_TO = 6
# Up to this many lags a matrix product transforms back faster than many short FFTs.
_BY_MATRIX_UP_TO = 64
# From this many nodes on, a product for each frequency is worth a call of its own, which adds in place.
_IN_PLACE_FROM = 64


class LaggedSums:
    """The sum over t of outer(early[t], late[t + k]) for each k in `lags`."""

    def __init__(self, size: int, lags: range) -> None:
        self._lags, self._direct = lags, len(lags) <= DIRECT_UP_TO
        self._length = scipy.fft.next_fast_len(max(3 * lags[-1], 40), real=True)
        planes = len(lags) if self._direct else self._length // 2 + 1
        self._sums = np.zeros((planes, size, size), dtype=float if self._direct else complex)

    def add(self, early: Array, late: Array) -> None:
        """`late` is longer than `early` by the largest lag."""
        if self._direct:
            for total, lag in zip(self._sums, self._lags, strict=True):
                total += early.T @ late[lag : lag + len(early)]
            return
        hop = self._length - self._lags[-1]
        count = -(-len(early) // hop)
        before, after = self._spectra(early, count, hop, hop), self._spectra(late, count, hop, self._length)
        if early.shape[1] < _IN_PLACE_FROM:
            self._sums += before.conj().transpose(0, 2, 1) @ after
            return
        for total, first, second in zip(self._sums, before, after, strict=True):
            scipy.linalg.blas.zgemm(1.0, second.T, first.T, 1.0, total.T, trans_b=2, overwrite_c=True)

    def _spectra(self, values: Array, count: int, hop: int, span: int) -> Array:
        """Frequency × window × node."""
        windows = np.zeros((self._length, count, values.shape[1]))
        for index in range(count):
            part = values[index * hop : index * hop + span]
            windows[: len(part), index] = part
        return np.ascontiguousarray(scipy.fft.rfft(windows, axis=0))

    def result(self) -> Array:
        lags, length, sums = self._lags, self._length, self._sums
        if self._direct:
            return sums
        result = np.empty((len(lags), *sums.shape[1:]))
        frequencies = np.arange(len(sums))
        shares = np.where(2 * frequencies % length, 2, 1) / length
        band = max(1, (1 << 20) // (length * sums.shape[2]))
        for first in range(0, sums.shape[1], band):
            spectrum = sums[:, first : first + band]
            if len(lags) > _BY_MATRIX_UP_TO:
                result[:, first : first + band] = scipy.fft.irfft(spectrum, length, axis=0)[lags.start : lags.stop]
            else:
                turns = shares * np.exp(2j * np.pi / length * np.outer(lags, frequencies))
                result[:, first : first + band] = np.tensordot(turns, spectrum, 1).real
        return result
