"""How far back to look: into each node's own past, and into its sources'. Both are judged on a probe."""

import numpy as np
import scipy

from lagnet.toolkit import Array, pair_mask
from lagnet_plugins.models.prediction import levinson
from lagnet_plugins.models.transfer.products import RIDGE, filtered, shifted

# Enough to flatten a spectrum so far that a periodogram does not leak.
_FIRST_ORDER = 6
# Schwarz's order is the least that will do; a long memory gains a little from many more lags.
_SPARE_LAGS = 12
# Periodogram values averaged for each value of a spectrum.
_AVERAGED = 16
# The chance that noise alone lengthens the search, which costs only time and a little power.
_LEVEL = 0.05
# A target's response draws a link out over later lags. A sum with this pole gathers it again.
_RESPONSE_POLE = 0.75
# Chance peaks are not quite evenly spread over the lags, which a million pairs would show.
_UNEVENNESS = 1.2
# Among fewer nodes, most pairs may be linked.
_FEWEST_COMPARED = 12
# The autocorrelation at which a stimulus counts as repeating: the ends of a record keep it from 1.
_REPEATING = 0.8
_TILE_VALUES = 1 << 22


def autoregression(pieces: list[Array], order: int) -> Array:
    """Node × lag: each node's error filter, by least squares on the rows that have a whole past."""
    gram = np.zeros((pieces[0].shape[1], order + 1, order + 1))
    for piece in pieces:
        if len(piece) > order:
            for node, series in enumerate(np.ascontiguousarray(piece.T)):
                columns = shifted(series, 0, order, order).copy()
                gram[node] += columns @ columns.T
    gram += (RIDGE * gram[:, :1, :1] + 1e-300) * np.eye(order + 1)
    column = np.linalg.inv(gram / gram[:, :1, :1])[:, 0]
    return column / column[:, :1]


def short_filters(pieces: list[Array], highest_order: int) -> Array:
    return autoregression(pieces, min(_FIRST_ORDER, highest_order))


def prewhitened(pieces: list[Array], filters: Array) -> list[Array]:
    """Each node's innovations under its filter, at unit variance."""
    order = filters.shape[1] - 1
    whole = np.concatenate(pieces).T.copy()
    whole = np.array([filtered(*each) for each in zip(filters, whole, strict=True)]).T
    return standardised([part[order:] for part in np.split(whole, np.cumsum([len(piece) for piece in pieces])[:-1])])


def standardised(parts: list[Array]) -> list[Array]:
    count = sum(map(len, parts))
    mean = sum(part.sum(axis=0) for part in parts) / count
    spread = np.sqrt(sum(((part - mean) ** 2).sum(axis=0) for part in parts) / count) + 1e-300
    return [(part - mean) / spread for part in parts if len(part)]


def _segment_spectra(innovations: list[Array], length: int, padding: int) -> Array:
    """Frequency × segment × node."""
    segments = [part[start : start + length] for part in innovations for start in range(0, len(part), length)]
    stacked = np.zeros(
        (scipy.fft.next_fast_len(length + padding, real=True), len(segments), segments[0].shape[1]), "f4"
    )
    for index, segment in enumerate(segments):
        stacked[: len(segment), index] = segment - segment.mean(axis=0) * (len(segment) > _AVERAGED)
    return scipy.fft.rfft(stacked, axis=0)


def own_order(innovations: list[Array], highest: int) -> int:
    """The lags that the most demanding node needs to be white, by Schwarz's criterion."""
    count, longest = sum(map(len, innovations)), max(map(len, innovations))
    if (further := highest - _FIRST_ORDER) < 1:
        return highest
    power = (np.abs(_segment_spectra(innovations, longest, further)) ** 2).sum(axis=1, dtype=float)
    length = scipy.fft.next_fast_len(longest + further, real=True)
    variances = levinson(scipy.fft.irfft(power + 1e-30, length, axis=0)[: further + 1].T)[1]
    orders = (count * np.log(variances) + np.log(count) * np.arange(further + 1)).argmin(axis=1)
    return int(min(highest, _SPARE_LAGS + _FIRST_ORDER + orders.max()))


def longest_lag(innovations: list[Array], furthest: int, allowed: Array | None = None) -> int:
    """The longest lag at which a pair's coherence clearly peaks, alone or with other pairs; 0 if there is none."""
    pairs = pair_mask(innovations[0].shape[1], True, allowed)
    peaks, heights = (each[pairs] for each in _peaks(innovations, furthest))
    clear = heights > -scipy.special.ndtri(_LEVEL / 2 / (len(peaks) * furthest * 2))
    # Links that are too weak to show alone pile their peaks up at a lag that they share.
    counts = np.bincount(peaks[~clear], minlength=furthest + 1)[1:]
    expected = _UNEVENNESS * np.maximum(scipy.ndimage.median_filter(counts, 15, mode="mirror"), counts.mean())
    crowded = 1 + np.flatnonzero(scipy.special.pdtrc(np.maximum(counts, 1) - 1, expected) < _LEVEL / furthest)
    return int(max(peaks[clear].max(initial=0), crowded.max(initial=0)))


def unrepeated_lags(series: Array, furthest: int) -> int:
    """Up to `furthest`, and short of the lag at which a stimulus repeats itself."""
    sums = scipy.signal.correlate(series, series)[len(series) - 1 :][: furthest + 1]
    repeats = np.flatnonzero(np.abs(sums) > _REPEATING * sums[0])
    return int(repeats[repeats > _FIRST_ORDER].min(initial=furthest + 1) - 1)


def _peaks(innovations: list[Array], furthest: int) -> tuple[Array, Array]:
    """For each ordered pair, the lag and the z-score of the peak of the smoothed coherence transform.

    Carter, Nuttall and Cable, Proc. IEEE 61, 1497 (1973).
    """
    count, size = sum(map(len, innovations)), innovations[0].shape[1]
    length = min(max(map(len, innovations)), 4 * furthest)
    spectra = _segment_spectra(innovations, length, 2 * furthest)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    power = scipy.ndimage.uniform_filter1d(power, 1 + 2 * (_AVERAGED * length // count), axis=0, mode="mirror")
    spectra /= np.sqrt(np.maximum(power, 1e-6 * power.mean(axis=0)) + 1e-30)[:, None]
    padded = scipy.fft.next_fast_len(length + 2 * furthest, real=True)
    peaks, heights = np.zeros((size, size), dtype=int), np.zeros((size, size))
    tiles = -(-padded * size**2 // _TILE_VALUES)
    for sources in np.array_split(np.arange(size), min(tiles, size)):
        cross = spectra[:, :, sources].conj().transpose(0, 2, 1) @ spectra
        z = scipy.fft.irfft(cross, padded, axis=0)[1 : furthest + 1].reshape(furthest, -1)
        z *= np.sqrt(count) / spectra.shape[1]
        for pole in (0.0, _RESPONSE_POLE):
            for lag in range(furthest - 2, -1, -1) if pole else ():
                z[lag] += pole * z[lag + 1]
            sizes = np.abs(z) * np.float32(np.sqrt(1 - pole**2))
            # Long paths and shared signals raise most pairs at once. A link stands out from the others at its lag.
            if size >= _FEWEST_COMPARED:
                sizes /= np.maximum(
                    np.median(sizes[:, :: 1 + sizes.shape[1] // 2000], axis=1, keepdims=True) / 0.6745, 1
                )
            peak, height = (each.reshape(len(sources), size) for each in (1 + sizes.argmax(axis=0), sizes.max(axis=0)))
            peaks[sources] = np.where(height > heights[sources], peak, peaks[sources])
            heights[sources] = np.maximum(height, heights[sources])
    return peaks, heights
