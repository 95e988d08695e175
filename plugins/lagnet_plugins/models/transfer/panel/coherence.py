"""Every source against any targets at every lag, by the smoothed coherence transform.

    z_ij(k) = √T · F⁻¹[ S_ij / √(S_ii S_jj) ](k)

Carter, Nuttall and Cable, Proc. IEEE 61, 1497 (1973). S are spectra, averaged over segments; for an unlinked pair z is
about standard normal. A target's response draws a link out over later lags, and Σ_m pole^m z(k + m) gathers it again.
The series are prewhitened, and the result only picks where to look, so single precision will do.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import (
    FEW_VALUES,
    MANY_VALUES,
    MEDIAN_ABSOLUTE_Z,
    SOME_VALUES,
    USUAL_POLE,
    WORK_LIMIT,
)
from lagnet_plugins.models.transfer.panel.budget import blocks

Poles = tuple[float, ...]
FEW_POLES = (0.0, USUAL_POLE)
# Segments this many times as long as the lags, and as a slow response, lose few products at their ends.
SEGMENT_PER_LAG, _SHORTEST_SEGMENT = 4, 256
# Up to this many lags a matrix product transforms back faster than many short FFTs.
_BY_MATRIX_UP_TO = 64


def chance_height(chance: float, lags: Array | int, poles: Poles = FEW_POLES) -> Array:
    """The |z| that an unlinked pair passes with this chance at any lag, pole or sign, by Bonferroni's bound.

    A pole makes neighbouring lags alike, so they count for fewer.
    """
    return np.asarray(-scipy.special.ndtri(chance / (2 * lags * np.sqrt(1 - np.square(poles)).sum())))


class Tile(NamedTuple):
    sources: slice
    # Pole × lag from 0 × target × source.
    abs_z: Array
    # The standard deviation of the z-scores at a typical lag, before they were divided by it.
    width: float


@dataclass
class Coherence:
    """Series are node × row, and hold pieces of the given `lengths` end to end."""

    lags: int
    lengths: list[int]
    # The whitened spectra, as frequency × (real, imaginary) · segment × node.
    sources: Array

    @classmethod
    def of(cls, series: Array, lengths: list[int], lags: int) -> "Coherence":
        return cls(lags, lengths, _whitened_spectra(series, lengths, lags))

    @property
    def size(self) -> int:
        return int(self.sources.shape[2])

    def spectra(self, series: Array) -> Array:
        return _whitened_spectra(series, self.lengths, self.lags)

    def tiles(self, targets: Array, lags: int, poles: Poles = FEW_POLES) -> Iterator[Tile]:
        """The z-scores of all sources for the targets with these spectra, some sources at a time."""
        return (self._tile(*each, lags, poles) for each in self._cross_spectra(targets, first=0))

    def heights_both_ways(self, nodes: Array, lags: int, poles: Poles) -> Array:
        """Way × node × other: the largest |z| into each of a run of nodes, and out of it, for all from the first on.

        The way back has the conjugate cross-spectrum, so one product serves both.
        """
        heights = np.empty((2, len(nodes), self.size), "f4")
        for sources, cross_spectra in self._cross_spectra(self.sources.take(nodes, axis=2), first=nodes[0]):
            heights[0, :, sources] = self._tile(sources, cross_spectra, lags, poles).abs_z.max(axis=(0, 1))
            cross_spectra[:, 1] *= -1
            heights[1, :, sources] = self._tile(sources, cross_spectra, lags, poles).abs_z.max(axis=(0, 1))
        return heights[..., nodes[0] :]

    def _cross_spectra(self, targets: Array, first: int) -> Iterator[tuple[slice, Array]]:
        """Some sources at a time, from the `first` on, as frequency × (real, imaginary) × target × source."""
        frequencies, _, target_count = targets.shape
        multipliers, others = self._multipliers(targets), np.arange(first, self.size)
        parts = np.array_split(others, -(-len(others) // max(1, WORK_LIMIT // (frequencies * target_count))))
        # Fresh memory costs as much as the product that fills it, so all tiles use the same.
        buffer = np.empty(frequencies * 2 * target_count * len(parts[0]), "f4")
        for nodes in parts:
            sources = slice(nodes[0], nodes[-1] + 1)
            products = buffer[: frequencies * 2 * target_count * len(nodes)].reshape(frequencies, -1, len(nodes))
            np.matmul(multipliers, self.sources[:, :, sources], out=products)
            yield sources, products.reshape(frequencies, 2, target_count, -1)

    def _tile(self, sources: slice, cross_spectra: Array, lags: int, poles: Poles) -> Tile:
        z = self._by_lag(cross_spectra.reshape(2 * len(cross_spectra), -1), lags, poles)
        abs_z = np.abs(z, out=z)
        # Among few pairs most may be linked, and their scatter is not that of chance.
        width = _divide_by_scatter(abs_z) if math.comb(self.size, 2) >= SOME_VALUES else 1.0
        return Tile(sources, abs_z.reshape(*abs_z.shape[:2], *cross_spectra.shape[2:]), width)

    def _multipliers(self, targets: Array) -> Array:
        """Frequency × (real, imaginary) · target × (real, imaginary) · segment.

        Times the sources' spectra, it gives √T times the mean over segments of target × conjugate source.
        """
        frequencies, parts, count = targets.shape
        segments = parts // 2
        multipliers = np.empty((frequencies, 2 * count, parts), "f4")
        for_real, for_imaginary = multipliers[:, :count], multipliers[:, count:]
        np.multiply(targets.mT, np.float32(np.sqrt(sum(self.lengths)) / segments), out=for_real)
        for_imaginary[..., :segments] = for_real[..., segments:]
        for_imaginary[..., segments:] = -for_real[..., :segments]
        return multipliers

    def _by_lag(self, cross_spectra: Array, lags: int, poles: Poles) -> Array:
        """From frequency · (real, imaginary) × pair to pole × lag × pair."""
        padded = _padded_length(self.lengths, self.lags)
        if lags > _BY_MATRIX_UP_TO:
            rows = _transformed_back(cross_spectra, lags, poles, padded)
        else:
            rows = _matrix_back(lags, poles, padded) @ cross_spectra
        by_pole = np.empty((len(poles), lags + 1, rows.shape[1]), "f4")
        by_pole[:, lags] = rows[lags:]
        # A pole's sum at each lag follows from that at the next, which is far cheaper than a transform for each.
        for z, pole in zip(by_pole, poles, strict=True):
            np.multiply(rows[:lags], math.sqrt(1 - pole**2), out=z[:lags])
            for lag in reversed(range(lags if pole else 0)):
                z[lag] += pole * z[lag + 1]
        return by_pole


def _divide_by_scatter(abs_z: Array) -> float:
    """Divide pole × lag × pair by each lag's robust standard deviation, where that is above 1. Return the typical one.

    Long paths and shared signals raise most pairs at once, and a link stands out from the others at its lag.
    """
    stride = (abs_z.shape[2] // MANY_VALUES) | 1  # an odd one meets every source, also in a tile of 2ⁿ
    sample = np.sort(abs_z[..., ::stride])
    deviations = sample[..., sample.shape[2] // 2, None] / np.float32(MEDIAN_ABSOLUTE_Z)
    abs_z *= 1 / np.maximum(deviations, 1)
    return float(np.median(deviations[0, 1:]))


def _transformed_back(cross_spectra: Array, lags: int, poles: Poles, padded: int) -> Array:
    """Row × pair: z at each lag before the last, and then each pole's sum at the last, with unit variance."""
    # A slow response goes on past the last lag.
    reach = min(padded // 2, lags + _BY_MATRIX_UP_TO)
    fading = np.array([math.sqrt(1 - pole**2) * pole ** np.arange(reach + 1 - lags) for pole in poles], "f4")
    rows = np.empty((lags + len(poles), cross_spectra.shape[1]), "f4")
    for pairs in blocks(cross_spectra.shape[1]):
        spectra = cross_spectra[::2, pairs].astype("c8")
        spectra.imag = cross_spectra[1::2, pairs]
        z = scipy.fft.irfft(spectra, padded, axis=0)
        rows[:lags, pairs], rows[lags:, pairs] = z[:lags], fading @ z[lags : reach + 1]
    return rows


@functools.lru_cache(maxsize=4)
def _matrix_back(lags: int, poles: Poles, padded: int) -> Array:
    frequencies = padded // 2 + 1
    return _transformed_back(np.eye(2 * frequencies, dtype="f4"), lags, poles, padded)


def _segment_length(lengths: list[int], lags: int) -> int:
    return min(max(lengths), max(SEGMENT_PER_LAG * lags, _SHORTEST_SEGMENT))


def _padded_length(lengths: list[int], lags: int) -> int:
    """With room for the lags, and as much again for the whitening to ring."""
    return int(scipy.fft.next_fast_len(_segment_length(lengths, lags) + 2 * lags, real=True))


def segment_spectra(series: Array, lengths: list[int], length: int, padded: int) -> Array:
    """Node × segment × frequency, of segments of at most `length` rows that keep within the pieces."""
    piece_ends = np.cumsum(lengths).tolist()
    spans = [
        (first, min(first + length, end))
        for end, piece_length in zip(piece_ends, lengths, strict=True)
        for first in range(end - piece_length, end, length)
    ]
    segments = np.zeros((len(series), len(spans), padded), "f4")
    for index, (first, stop) in enumerate(spans):
        part = series[:, first:stop]
        # A level that wanders in all nodes would raise every lag. In short segments the levels carry slow links too.
        is_long = length > _SHORTEST_SEGMENT
        segments[:, index, : stop - first] = part - part.mean(axis=1, keepdims=True) if is_long else part
    return np.asarray(scipy.fft.rfft(segments))


def _whitened_spectra(series: Array, lengths: list[int], lags: int) -> Array:
    """Frequency × (real, imaginary) · segment × node: each segment's transform, over the root of the node's power."""
    length = _segment_length(lengths, lags)
    padded = _padded_length(lengths, lags)
    segment_count = sum(-(-piece_length // length) for piece_length in lengths)
    # Where the segments are too few to average, neighbouring frequencies make up the number.
    bandwidth = 1 + 2 * (FEW_VALUES * length // sum(lengths))
    spectra = np.empty((padded // 2 + 1, 2, segment_count, len(series)), "f4")
    for nodes in blocks(len(series)):
        block = segment_spectra(series[nodes], lengths, length, padded)
        parts = block.view("f4")  # real and imaginary in turn
        power = np.einsum("nsf,nsf->nf", parts, parts).reshape(len(block), -1, 2).sum(axis=2)
        power = scipy.ndimage.uniform_filter1d(power, bandwidth, mode="mirror")
        # Whitening must not raise an empty band's rounding to the level of the rest.
        power = np.maximum(power, np.finfo("f4").resolution * power.mean(axis=1, keepdims=True)) / segment_count
        block *= (1 / np.sqrt(power + 1e-30))[:, None]
        spectra[..., nodes] = parts.reshape(*block.shape, 2).transpose(2, 3, 1, 0)
    return spectra.reshape(len(spectra), -1, len(series))
