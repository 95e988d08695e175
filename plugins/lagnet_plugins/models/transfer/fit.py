"""The regressions of all nodes, under the account of what they share within a sample that costs least."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

import lagnet
from lagnet.toolkit import Array, probe
from lagnet_plugins.models.transfer.bursts import is_bursty
from lagnet_plugins.models.transfer.channels import Channels, Sampling
from lagnet_plugins.models.transfer.factors import leading_factors, without_factors
from lagnet_plugins.models.transfer.products import filtered
from lagnet_plugins.models.transfer.record import Record
from lagnet_plugins.models.transfer.regression import Regression
from lagnet_plugins.models.transfer.search import prewhitened, short_filters
from lagnet_plugins.models.transfer.targets import regress_all

# In a trial shorter than this, how it began can decide a link.
_SHORT_TRIAL = 1000
# A thinned record keeps frequencies up to this many times those that hold nearly all of its movement.
_HEADROOM, _NEARLY_ALL = 1.25, 0.99
_FEWEST_THINNED = 100
# Crosstalk is worth undoing if it could lend an unlinked pair this z-score.
_NOTICEABLE_Z = 2.5
# Channels that all but repeat each other, as after an average reference, cannot be unmixed.
_LEAST_VARIANCE = 1e-4


@dataclass
class Fit:
    record: Record
    regressions: list[Regression]
    # The variant of the coupling, if the nodes are phases.
    phase_coupling: str | None = None

    @classmethod
    def of(cls, record: Record) -> "Fit":
        return cls(record, regress_all(record))

    @functools.cached_property
    def innovations(self) -> Array:
        """Node × row of the probe."""
        return np.array([regression.innovations(self.record) for regression in self.regressions])

    @functools.cached_property
    def covariance(self) -> Array:
        return self._regular(self.innovations @ self.innovations.T / self.innovations.shape[1])

    def _regular(self, covariance: Array) -> Array:
        """With the ridge, and with the inputs as white and unrelated: to predict them is no model's merit."""
        record, variances = self.record, np.diag(covariance).copy()
        covariance[record.is_input] = covariance[:, record.is_input] = 0
        np.fill_diagonal(
            covariance, np.where(record.is_input, 1, variances + record.products.ridge[: record.size] / record.count)
        )
        return covariance

    @functools.cached_property
    def correlation(self) -> Array:
        spread = np.sqrt(np.diag(self.covariance))
        return self.covariance / np.outer(spread, spread)

    @functools.cached_property
    def factors(self) -> Array:
        """Node × factor, of the innovations at unit variance."""
        return leading_factors(self.innovations.T / np.sqrt(np.diag(self.covariance)), among=~self.record.is_input)

    @functools.cached_property
    def loadings(self) -> Array:
        """Node × common signal."""
        nodes = self.record.probe[: self.record.size]
        signals = self.record.channels.common.T @ nodes
        return np.linalg.lstsq(signals @ signals.T, signals @ nodes.T)[0].T

    @functools.cached_property
    def z(self) -> Array:
        """[lag − 1, source, target]."""
        return self._stacked([regression.z for regression in self.regressions])

    @functools.cached_property
    def plain_z(self) -> Array:
        return self._stacked([regression.plain_z for regression in self.regressions])

    def _stacked(self, by_target: list[Array]) -> Array:
        size, channels = self.record.size, self.record.channels
        z = np.array([each[:size] for each in by_target]).transpose(2, 1, 0) * ~np.eye(size, dtype=bool)
        if channels.ahead:
            z = without_factors(z, self.loadings / np.sqrt(np.diag(self.covariance))[:, None])
            z = without_factors(z.transpose(0, 2, 1), channels.common * np.sqrt(np.diag(self.covariance))[:, None])
            return z.transpose(0, 2, 1)
        return z

    @property
    def answering(self) -> list[Regression]:
        """Those of the nodes that are no inputs."""
        return [each for each in self.regressions if not self.record.is_input[each.target]]

    @property
    def source_count(self) -> int:
        return sum(len(regression.sources(self.record)) for regression in self.regressions)

    @property
    def of_phases(self) -> bool:
        return self.phase_coupling is not None

    @property
    def is_unmixed(self) -> bool:
        return self.record.channels.combination.ndim == 2

    @property
    def cost(self) -> float:
        """Twice the negative log-likelihood of all nodes together, plus the price of each coefficient."""
        combination = self.record.channels.combination
        volume = np.linalg.slogdet(combination)[1] if self.is_unmixed else np.log(combination).sum()
        unexplained = np.linalg.slogdet(self.covariance)[1] - 2 * volume + self._chance_gain
        return float(self.record.count * unexplained + sum(regression.penalty for regression in self.answering))

    @property
    def cost_of_a_row(self) -> float:
        """For fits whose searches leave them a few rows more or fewer."""
        return self.cost / self.record.count

    @property
    def cost_without_links(self) -> float:
        """The same, were each node to follow only its own past and what it shares within a sample."""
        record = self.record
        own = [filtered(each.own_filter, record.probe[each.target])[record.probe_rows] for each in self.regressions]
        covariance = self._regular(np.cov(own))
        unexplained = np.linalg.slogdet(covariance)[1] + 2 * np.log(record.scales).sum() + self._chance_gain
        return float(record.count * unexplained + 2 * sum(len(each.own_filter) for each in self.answering))

    @property
    def _chance_gain(self) -> float:
        """How far correlations that are chance alone lower a log determinant."""
        size, rows = self.innovations.shape
        return float(size * (size - 1) / 2 / rows)


def first_fit(moments: lagnet.Moments, given: lagnet.Given) -> Fit:
    """What the nodes share within a sample stays in their innovations."""
    sampling = Sampling(_stride(moments.filled()), given.inputs)
    fit = Fit.of(record := Record(moments, given, sampling))
    if record.bursty.any() and record.moments.count < _SHORT_TRIAL * len(moments.streams()) and not record.brief:
        rested = Fit.of(Record(moments, given, sampling, at_rest=True))
        return min(fit, rested, key=lambda each: sum(regression.cost for regression in each.regressions))
    return fit


def without_shared_part(fit: Fit, unmix: bool) -> Fit:
    """Fit again beside a driver that all nodes feel at once, or with crosstalk undone if that makes links sparser."""
    record = fit.record
    if fit.factors.size:
        common = np.linalg.qr(fit.factors / np.sqrt(np.diag(fit.covariance))[:, None])[0]
        return Fit.of(record.with_channels(dataclasses.replace(record.channels, common=common, ahead=True)))
    if unmix and (channels := _unmixing(fit)) is not None:
        unmixed = Fit.of(record.with_channels(channels))
        # Shared noise correlates the innovations too, but lends no links that unmixing would take away.
        return unmixed if unmixed.cost < fit.cost and unmixed.source_count < fit.source_count else fit
    return fit


def _stride(moments: lagnet.Moments) -> int:
    """Thin an oversampled record whose finest scale is not linear, since that holds the sensor and not the links."""
    pieces = probe(moments.streams())
    steps = np.diff(max(pieces, key=len), axis=0)
    if len(steps) < 2 * _FEWEST_THINNED:
        return 1
    steps = steps[:8192, :: 1 + moments.size // 64]
    power = np.abs(np.fft.rfft((steps - steps.mean(axis=0)) * np.hanning(len(steps))[:, None], axis=0)) ** 2
    bandwidth = np.median((power.cumsum(axis=0) < _NEARLY_ALL * power.sum(axis=0)).sum(axis=0) + 1) / len(power)
    stride = min(int(1 / (_HEADROOM * bandwidth)), max(map(len, pieces)) // _FEWEST_THINNED)
    if stride < 2:
        return 1
    # The ends of a filtered trial ring, which says nothing of the rest.
    middles = [piece[len(piece) // 20 : len(piece) - len(piece) // 20] for piece in pieces]
    return 1 if is_bursty(np.concatenate(prewhitened(middles, short_filters(middles, 6)))).mean() < 0.5 else stride


def _unmixing(fit: Fit) -> Channels | None:
    """The inverse square root of the innovations' correlation, which undoes crosstalk that is alike both ways."""
    record, spread = fit.record, np.sqrt(np.diag(fit.covariance))
    chance = np.sqrt(4 * np.log(record.size) / fit.innovations.shape[1])
    mixing = (np.abs(fit.correlation - np.eye(record.size)).max() - chance) / 2
    if mixing * np.abs(fit.z).max() < _NOTICEABLE_Z:
        return None
    variances, vectors = np.linalg.eigh(fit.correlation)
    if variances[0] < _LEAST_VARIANCE:
        return None
    unmixing = (vectors / np.sqrt(variances)) @ vectors.T * (spread / spread[:, None])
    return dataclasses.replace(record.channels, combination=unmixing / record.scales[:, None])
