"""Lagged second moments of a record: all that most plugins need of it."""

import itertools
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from lagnet.arrays import Array, remove_common_mode
from lagnet.errors import require
from lagnet.machine import limits
from lagnet.samples.accumulation import accumulate, faded_from_sums, lagged_sums, unfaded
from lagnet.samples.common_signal import Bridged, mean_dominates, mean_wanders
from lagnet.samples.interpolation import without_gaps
from lagnet.samples.time_units import spelled
from lagnet.samples.trials import Trial, chunks, read, tiles
from lagnet.samples.views import Columns, Stretch


class Moments:
    """A record's lagged second moments, which lagnet makes and hands to plugins.

    They are computed on demand, chunk by chunk, and kept. No product spans two trials or a missing value.

    Attributes:
        nodes, size: The names, without the channels that were dropped; and their number, N.
        count: The number of samples.
        dt, time_unit: The time between samples, which is 1 if it is unknown; and its unit, if the recording states it.
        offsets: What was subtracted from each node of `as_recorded`, which holds them.
        gains: What each node of that record was divided by.
        repaired: Whether any repair was made.
        gap_noise: After `filled`, the variance that filling added to each node.
    """

    def __init__(
        self,
        trials: Sequence[Trial],
        nodes: list[Hashable],
        dt: float,
        blur: Array | None = None,
        missing_share: float = 0.0,
        split: bool | None = None,
    ) -> None:
        self.nodes, self.dt, self.missing_share = nodes, dt, missing_share
        self.size = len(nodes)
        self.time_unit: str | None = None
        self.count = sum(trial.shape[0] for trial in trials)
        self._trials = trials
        self._as_recorded: Moments | None = None
        self.offsets, self.repaired = np.zeros(self.size), False
        self.gains = np.ones(self.size)
        # For each node, the share of gaps that counts as noise.
        self._blur = np.minimum(np.full(self.size, missing_share) if blur is None else blur, 0.8)
        self._split = missing_share > 0 and mean_dominates(trials) if split is None else split
        self._covariance: Array | None = None
        self._variances: dict[bool, Array] = {}
        self._filled: Moments | None = None
        # Symmetric lagged moments with the mean over nodes as it is, and their weights.
        self._symmetric, self._symmetric_weights = np.empty((0, self.size, self.size)), np.empty(0)
        self._sums = np.empty((0, self.size + 1, self.size + 1))
        self._centred, self._centred_weights = np.empty((0, self.size, self.size)), np.empty(0)
        self.gap_noise = np.zeros(self.size)
        self._lagged, self._weights = np.empty((0, self.size, self.size)), np.empty(0)

    @property
    def as_recorded(self) -> "Moments":
        """The moments before repairs and detrending, with phases unwrapped and in radians."""
        return self._as_recorded or self

    @as_recorded.setter
    def as_recorded(self, moments: "Moments") -> None:
        # A reference to itself would keep its sums in memory until the collector runs.
        self._as_recorded = None if moments is self else moments

    @property
    def max_lag(self) -> int:
        """The longest lag, in samples, that the trials are long enough to support."""
        typical = sum(trial.shape[0] ** 2 for trial in self._trials) // self.count
        return min(limits.MAX_LAGS, max(1, typical // 4))

    def spelled(self, span: float) -> str:
        """Return a `span` of time, in the unit of `dt`, as it reads best in a message: "2.5 days"."""
        return spelled(span, self.dt, self.time_unit)

    def pairs(self, lag: int) -> float:
        """Return how many products go into an entry at a `lag` of so many samples."""
        return sum(max(0, trial.shape[0] - lag) for trial in self._trials) * (1 - self.missing_share) ** 2

    def covariance(self, *, centred: bool = False) -> Array:
        """Return the N×N covariance. `centred` removes the mean over nodes at each instant first."""
        if self._covariance is None and len(self._sums):
            self._covariance = self._sums[0, :-1, :-1] / self.count
        if self._covariance is None and len(self._symmetric):
            self._covariance = unfaded(self._trials, self._symmetric[0] * self._symmetric_weights[0]) / self.count
        if self._covariance is None:
            self._covariance = self._accumulate(range(1), faded=False)[0][0]
        return remove_common_mode(self._covariance) if centred else self._covariance.copy()

    def variances(self, *, centred: bool = False) -> Array:
        """Return the diagonal of `covariance`, with `centred` as there. It is cheaper unless the record has gaps."""
        if self._covariance is not None or len(self._sums) or self.missing_share:
            return np.diag(self.covariance(centred=centred)).copy()
        if centred not in self._variances:
            parts = (read(each, t.start, t.stop) for each in self._trials for t in tiles(each.shape[0], self.size))
            parts = (part - part.mean(axis=1, keepdims=True) if centred else part for part in parts)
            self._variances[centred] = np.asarray(sum(np.einsum("ti,ti->i", part, part) for part in parts)) / self.count
        return self._variances[centred].copy()

    def lagged(self, max_lag: int, *, centred: bool = False, definite: bool = False, symmetric: bool = False) -> Array:
        """Compute the lagged covariances.

        The ends of each trial count less, and a wandering mean over nodes loses its overall trend, so lag 0 is not
        quite `covariance`.

        Args:
            max_lag: The longest lag, in samples.
            centred: Remove the mean over nodes at each instant first.
            definite: Damp the longer lags a little, so that no sum of lagged values has a negative variance.
            symmetric: Give each lag's mean with its transpose, for half the work.

        Returns:
            (max_lag + 1)×N×N, where [k, i, j] is the covariance of x_i(t) and x_j(t + k dt).
        """
        require(0 <= max_lag <= limits.MAX_LAGS, f"A lag must be 0 to {limits.MAX_LAGS} samples, not {max_lag}.")
        at_hand = centred and self._centred_from_sums(max_lag)
        if symmetric and not (at_hand or self.missing_share) and (centred or not mean_wanders(self._trials)):
            lagged, weights = self._faded_symmetric(max_lag, centred)
        else:
            lagged, weights = at_hand or self._faded(max_lag, centred)
            lagged = (lagged + lagged.mT) / 2 if symmetric else lagged
        if definite:
            lagged *= weights[: max_lag + 1, None, None] / weights[0]
            if self.missing_share:  # they blur the moments as this much measurement noise would
                own = np.diag(remove_common_mode(lagged[0]) if self._split else lagged[0])
                lagged[0] += np.diag(own * self._blur / (1 - self._blur))
        return lagged

    def blocks(self, count: int) -> list["Moments"]:
        """Return the moments of `count` equal stretches of time, whose spread gives a sampling error."""
        edges = np.linspace(0, self.count, min(count, self.count) + 1).astype(int)
        return [self.stretch(first, last) for first, last in itertools.pairwise(edges)]

    def stretch(self, first: int, last: int) -> "Moments":
        """Return the moments of the samples from `first` up to `last`, with the trials laid end to end."""
        starts = np.cumsum([0] + [trial.shape[0] for trial in self._trials])
        touched = range(np.searchsorted(starts, first, "right") - 1, np.searchsorted(starts, last))
        parts = [
            Stretch(self._trials[i], max(first - starts[i], 0), min(last, starts[i + 1]) - starts[i]) for i in touched
        ]
        stretch = Moments(parts, self.nodes, self.dt, self._blur, self.missing_share, self._split)
        stretch.time_unit, stretch.offsets = self.time_unit, self.offsets
        if self.as_recorded is not self:
            stretch.as_recorded, stretch.repaired = self.as_recorded.stretch(first, last), self.repaired
            stretch.gains = self.gains
        return stretch

    def subset(self, columns: Sequence[int] | Array) -> "Moments":
        """Return the moments of the nodes at the positions `columns`."""
        trials = [Columns(trial, np.asarray(columns)) for trial in self._trials]
        return Moments(
            trials, [self.nodes[column] for column in columns], self.dt, self._blur[columns], self.missing_share
        )

    def sums(self, max_lag: int) -> Array:
        """Compute exact sums of products, where `lagged` fades each trial's ends.

        The record must have no gaps: see `filled`.

        Args:
            max_lag: The longest lag, in samples.

        Returns:
            (max_lag + 1)×(N + 1)×(N + 1), read-only: the sums of x_i(t) x_j(t + k dt), with a last channel that holds
            1.
        """
        require(not self.missing_share, "A record with gaps has no plain sums; take those of moments.filled().")
        if len(self._sums) <= max_lag:
            self._check_memory(max_lag + 1)
            self._sums = lagged_sums(self._trials, max_lag)
            self._sums.flags.writeable = False
        return self._sums[: max_lag + 1]

    def filled(self) -> "Moments":
        """Return the same record with its gaps filled, so that they act as a little measurement noise."""
        if not self.missing_share:
            return self
        if self._filled is None:
            trials, noise = without_gaps(self._trials)
            self._filled = Moments(trials, self.nodes, self.dt)
            self._filled.gap_noise = noise
        return self._filled

    def streams(self) -> list[Trial]:
        """Return the trials, unloaded: each has a `shape`, and gives its samples by slices of rows."""
        return list(self._trials)

    def chunks(self) -> Iterator[Array]:
        """Yield the samples in order, less each node's mean. NaN marks a missing value."""
        for trial in self._trials:
            yield from chunks(trial)

    def trials(self) -> list[Array]:
        """Return the samples whole: a samples × nodes array for each trial, with NaN where a value is missing."""
        limits.check_memory(self.count * self.size, "Loading every sample", "Use a method that streams")
        return [read(trial, 0, trial.shape[0]) for trial in self._trials]

    def _faded(self, max_lag: int, centred: bool) -> tuple[Array, Array]:
        if (have := len(self._lagged)) <= max_lag:
            lagged, weights = self._accumulate(range(have, max_lag + 1), faded=True)
            self._lagged, self._weights = np.concatenate([self._lagged, lagged]), np.r_[self._weights, weights]
        lagged = self._lagged[: max_lag + 1]
        return remove_common_mode(lagged) if centred else lagged.copy(), self._weights

    def _faded_symmetric(self, max_lag: int, centred: bool) -> tuple[Array, Array]:
        if len(self._symmetric) <= max_lag:
            self._check_memory(max_lag + 1)
            self._symmetric, self._symmetric_weights = accumulate(
                self._trials, range(max_lag + 1), has_gaps=False, split=False, faded=True, symmetric=True
            )
        lagged = self._symmetric[: max_lag + 1]
        return remove_common_mode(lagged) if centred else lagged.copy(), self._symmetric_weights

    def _centred_from_sums(self, max_lag: int) -> tuple[Array, Array] | None:
        """Centring takes out the wandering mean's trend anyway, so sums at hand save a pass over the samples."""
        if len(self._centred) <= max_lag < len(self._sums) and (
            faded := faded_from_sums(self._trials, self.sums(max_lag))
        ):
            self._centred, self._centred_weights = remove_common_mode(faded[0]), faded[1]
        return (self._centred[: max_lag + 1].copy(), self._centred_weights) if max_lag < len(self._centred) else None

    def _check_memory(self, lags: int) -> None:
        what = f"The moments of {self.size:,} nodes at {lags} lags"
        limits.check_memory(
            (6 + 6 * bool(self.missing_share)) * lags * self.size**2, what, "Lower max_delay, use fewer nodes"
        )

    def _accumulate(self, lags: range, faded: bool) -> tuple[Array, Array]:
        self._check_memory(lags.stop)
        trials = [Bridged.of(each) for each in self._trials] if faded and mean_wanders(self._trials) else self._trials
        return accumulate(trials, lags, has_gaps=self.missing_share > 0, split=self._split, faded=faded)
