"""The products of any series with many channels at all lags, by overlap and save."""

import functools

import numpy as np
import scipy

from lagnet.toolkit import Array

# Frames this many times as long as the lags waste little on their overlap.
_FRAME_PER_LAG = 4


def delayed(values: Array, lag: int) -> Array:
    """Along the last axis, with zeros before the start."""
    result = np.zeros_like(values)
    result[..., lag:] = values[..., : values.shape[-1] - lag]
    return result


class LaggedProducts:
    def __init__(self, channels: Array, lags: int) -> None:
        """`channels` is channel × row, real or complex."""
        self._lags, self._length = lags, scipy.fft.next_fast_len(max(64, _FRAME_PER_LAG * lags), real=True)
        self._hop = self._length - lags
        self._frames = -(-channels.shape[1] // self._hop)
        real = not np.iscomplexobj(channels)
        self._forward, self._back = (scipy.fft.rfft, scipy.fft.irfft) if real else (scipy.fft.fft, scipy.fft.ifft)
        self._channels = channels

    @functools.cached_property
    def _spectra(self) -> Array:
        padding = (self._lags, self._frames * self._hop - self._channels.shape[1])
        padded = np.pad(self._channels.conj(), [(0, 0), padding])
        frames = np.lib.stride_tricks.sliding_window_view(padded, self._length, axis=1)[:, :: self._hop]
        return np.ascontiguousarray(self._forward(frames).conj().transpose(2, 1, 0))

    def __call__(self, series: Array) -> Array:
        """[s, c, k − 1] is the sum over t of series[s, t] channels[c, t − k]."""
        padded = np.pad(series, [(0, 0), (0, self._frames * self._hop - series.shape[1])])
        frames = np.zeros((len(series), self._frames, self._length), series.dtype)
        frames[:, :, self._lags :] = padded.reshape(len(series), self._frames, self._hop)
        summed = np.ascontiguousarray(self._forward(frames).transpose(2, 0, 1)) @ self._spectra
        return self._back(summed, self._length, axis=0)[1 : self._lags + 1].transpose(1, 2, 0)
