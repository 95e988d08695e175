"""The record as the likelihood sees it: the cross-periodogram, averaged over bands of frequency.

Every channel has unit variance. Time is in units of one sample, or of several where only slow changes matter.
"""

import dataclasses
import functools
import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import FEW_VALUES, SCAN_LEVEL
from lagnet_plugins.models.joint.network import colour_ramps
from lagnet_plugins.models.joint.segments import Segments

# A band is no wider than this share of its frequency. A filter is taken as flat across it, and one that falls as
# 1/ω² then shortens a delay by 1%.
_RELATIVE_WIDTH = 0.25
# In radians: how far the longest delay may turn the phase across a band. A link then keeps 84% of its size.
_TURN = 2.0
# A band with less than this share of the usual whitened power was emptied by a filter, and holds only leakage.
_EMPTIED = 0.05
# In samples. For delays up to this, all bands are kept, since weak links show only in their sum.
_WHOLE_REACH = 25
# The frequencies at which a band's expectation is summed: the two points of Gauss's rule, the same two of the
# nearest alias, and the middle of the next. Further aliases are all but white, and pass for sensor noise.
# Inputs have two points of their own, since their power may lie at one frequency of the band.
_SIDES = np.array([-1, 1, -1, 1, 0, -1, 1])
_ALIASES = np.array([0, 0, -1, -1, 1, 0, 0])
_FOR_INPUTS = np.array([0, 0, 0, 0, 0, 1, 1])
_BY_FREQUENCY = {"centres", "spreads", "of_inputs"}


class Points(NamedTuple):
    # Band × point.
    frequencies: Array
    # For each point: its weight in the band's sum, and whether that is the inputs' sum or the noises'.
    shares: Array
    for_inputs: Array
    # Band × point: the logarithm of the power that a mean over one interval keeps; and `colour_ramps`.
    log_averaging: Array
    ramps: Array


@dataclass(frozen=True)
class Spectra:
    # Band × channel × channel.
    periodogram: Array
    # For each band: how many independent Fourier coefficients it is worth.
    counts: Array
    # For each band: the mean and the standard deviation of its frequencies, in radians.
    centres: Array
    spreads: Array
    # Band × 2: the same two, with the frequencies weighted by the inputs' power.
    of_inputs: Array
    is_input: Array
    # For each channel: the time from one measurement to the next.
    strides: Array
    # The samples in a unit of time.
    unit: int = 1
    # How many times fewer the coefficients count for than there are, for bursts and for misfit.
    dispersion: float = 1.0

    @classmethod
    def of(cls, segments: Segments, is_input: Array) -> "Spectra":
        edges = _band_edges(segments.longest, segments.reach)
        products = np.zeros((len(edges) - 1, len(is_input), len(is_input)), complex)
        # For each band: Σ 1, Σ ω, Σ ω², the whitened power, and the count.
        sums = np.zeros((len(edges) - 1, 5))
        input_sums = np.zeros((len(edges) - 1, 3))
        for frequencies, coefficients, whitened_power, worth in segments.transforms():
            for band, (first, last) in enumerate(itertools.pairwise(np.searchsorted(frequencies, edges))):
                kept = first + np.flatnonzero(is_input.any() | ~_are_lines(coefficients[first:last]))
                part, within = coefficients[kept], frequencies[kept]
                count = len(part)
                products[band] += part.T @ part.conj()
                sums[band] += count, within.sum(), within @ within, whitened_power[kept].sum(), worth * count
                input_power = (np.abs(part[:, is_input]) ** 2).sum(axis=1) + 1e-100
                input_sums[band] += input_power @ np.vander(within, 3, increasing=True)
        filled = sums[:, 0] > 0
        _, centres, squares, power, _ = (sums[filled] / sums[filled, :1]).T
        _, input_centres, input_squares = (input_sums[filled] / input_sums[filled, :1]).T
        spectra = cls(
            periodogram=products[filled] / sums[filled, :1, None],
            counts=sums[filled, -1],
            centres=centres,
            spreads=np.sqrt(np.maximum(squares - centres**2, 0)),
            of_inputs=np.c_[input_centres, np.sqrt(np.maximum(input_squares - input_centres**2, 0))],
            is_input=is_input,
            strides=segments.strides,
        )
        spectra = spectra._in_bands((power > _EMPTIED * np.median(power)) & spectra.seen.any(axis=1))
        return spectra._coherent_part(np.pi * _WHOLE_REACH / max(segments.reach, 1))._in_own_unit()

    def _in_bands(self, kept: Array | slice) -> "Spectra":
        """A channel that is not seen in a band is unit noise there, which adds a constant to the deviance."""
        seen = self.seen[kept]
        periodogram = np.where(seen[:, :, None] & seen[:, None], self.periodogram[kept], np.eye(self.size))
        by_band = {name: getattr(self, name)[kept] for name in _BY_FREQUENCY | {"counts"}}
        return dataclasses.replace(self, periodogram=periodogram, **by_band)

    def _coherent_part(self, least_frequency: float) -> "Spectra":
        """Up to where the channels' coherence stops passing chance by two standard errors. The rest tells no link."""
        power = np.einsum("fii->fi", self.periodogram).real + np.finfo(float).tiny
        coherence = (np.abs(self.periodogram) ** 2 / power[:, :, None] / power[:, None])[:, self.pairs]
        excess = (np.maximum(self.counts, 1)[:, None] * coherence - 1).mean(axis=1)
        last = np.cumsum(excess - 2 / np.sqrt(self.pairs.sum())).argmax()
        return self._in_bands(
            slice(max(np.searchsorted(self.centres, least_frequency), int(last * (1 + _RELATIVE_WIDTH)) + 1))
        )

    def _in_own_unit(self) -> "Spectra":
        """Such that the bands end near π, as the priors take them to."""
        unit = max(int(np.pi / (self.centres[-1] + 2 * self.spreads[-1])), int(self.strides.min()))
        scaled = {name: getattr(self, name) * unit for name in _BY_FREQUENCY}
        scaled |= {"strides": self.strides / unit, "periodogram": self.periodogram / unit}
        return dataclasses.replace(self, unit=unit, **scaled)._in_bands(slice(None))

    def tempered(self, factor: float) -> "Spectra":
        return dataclasses.replace(self, counts=self.counts / factor, dispersion=self.dispersion * factor)

    @property
    def size(self) -> int:
        return len(self.is_input)

    @property
    def is_as_sampled(self) -> bool:
        """Is the unit of time one row, in which some channel is measured?"""
        return self.unit == 1 and self.strides.min() == 1

    @property
    def pairs(self) -> Array:
        """Channel × channel: each pair once, unless both are inputs."""
        return np.triu(~np.outer(self.is_input, self.is_input), 1)

    @property
    def rate(self) -> float:
        """Of the fastest channel's samples, in radians."""
        return float(2 * np.pi / self.strides.min())

    @functools.cached_property
    def points(self) -> Points:
        return self._points(np.full(len(_SIDES), True))

    @functools.cached_property
    def points_without_aliases(self) -> Points:
        return self._points(_ALIASES == 0)

    def _points(self, kept: Array) -> Points:
        kept = kept & (self.is_input.any() | (_FOR_INPUTS == 0))
        centres = np.c_[self.centres, self.of_inputs[:, 0]][:, _FOR_INPUTS]
        spreads = np.c_[self.spreads, self.of_inputs[:, 1]][:, _FOR_INPUTS]
        frequencies = centres + spreads * _SIDES + self.rate * _ALIASES
        # A lopsided band can put the lower point at or below 0.
        frequencies = np.where(_FOR_INPUTS, np.maximum(frequencies, centres / 2), frequencies)
        frequencies, shares = frequencies[:, kept], np.where(_SIDES, 0.5, 1.0)[kept]
        log_averaging = np.log(np.sinc(frequencies / self.rate) ** 2)
        return Points(frequencies, shares, _FOR_INPUTS[kept] == 1, log_averaging, colour_ramps(frequencies))

    @functools.cached_property
    def seen(self) -> Array:
        """Band × channel. A channel says nothing of frequencies past half its own rate."""
        return np.asarray((self.centres + self.spreads)[:, None] * self.strides < np.pi)

    @property
    def shared_bands(self) -> Array:
        """Channel × channel: in how many bands both are seen."""
        return np.asarray(np.maximum(self.seen.T.astype(int) @ self.seen, 1))

    @functools.cached_property
    def folded(self) -> Array:
        """Band × channel: the shape of what a slow channel folds down from a spectrum that falls as 1/ω²."""
        cycles = np.minimum(self.centres[:, None] * self.strides / (2 * np.pi), 0.5)
        tail = scipy.special.polygamma(1, 1 + cycles) + scipy.special.polygamma(1, 1 - cycles)
        return np.where(self.strides > self.strides.min(), tail / (np.pi**2 / 3), 1)


def _are_lines(coefficients: Array) -> Array:
    """Mark the frequencies at which a channel stands out of its band. A rhythm that two share would pass for a link."""
    if len(coefficients) < FEW_VALUES:
        return np.zeros(len(coefficients), bool)
    # Powers are exponentially distributed, so their mean is their median over ln 2.
    powers = np.abs(coefficients) ** 2
    return np.asarray((powers > np.median(powers, axis=0) * np.log2(powers.size / SCAN_LEVEL)).any(axis=1))


def _band_edges(length: int, reach: float) -> Array:
    """For segments of at most this length. The edges lie between their Fourier frequencies."""
    spacing = 2 * np.pi / length
    widest = _TURN / max(reach, 1) / spacing
    edges = [1]
    while edges[-1] < length / 2:
        edges.append(edges[-1] + max(1, int(min(_RELATIVE_WIDTH * edges[-1], widest))))
    return (np.array(edges) - 0.5) * spacing
