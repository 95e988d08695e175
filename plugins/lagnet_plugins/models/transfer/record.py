"""The record as the regressions see it: scaled, given a past, and joined by its common signals and a constant."""

import copy
import functools
import math
from dataclasses import dataclass

import numpy as np

import lagnet
from lagnet.toolkit import Array, Trial, check_memory, probe, read
from lagnet_plugins.models.transfer.bursts import is_bursty, steadying_weights
from lagnet_plugins.models.transfer.channels import Channels, Sampling
from lagnet_plugins.models.transfer.factors import leading_factors, without_inputs
from lagnet_plugins.models.transfer.nonlinear.own import OwnTerms, pilot_errors, survey_own_terms
from lagnet_plugins.models.transfer.products import Products, filtered
from lagnet_plugins.models.transfer.search import (
    longest_lag,
    own_order,
    prewhitened,
    short_filters,
    standardised,
    unrepeated_lags,
)

# Lags that are always searched, and how far past the longest lag seen the search goes on.
_LEAST_LAGS, _MARGIN = 6, 1.25
_HIGHEST_ORDER, _FURTHEST_SCAN = 256, 512
# Nodes × nodes × lags × samples that take next to no time.
_CHEAP_SEARCH = 1_000_000
# Nodes × nodes × lags that the scan, and the nodes' own pasts, may cost.
_SCAN_VALUES = 1 << 23
# A trial gives up at most this share of its samples to be the past of the others.
_PAST_SHARE = 0.25
_SAMPLES_PER_COEFFICIENT = 25
# In a shorter trial, the lags that are always searched are more than that share.
_BRIEF_TRIAL = _LEAST_LAGS / _PAST_SHARE
# Fewer independent stretches than this leave z-scores far from normal.
_FEW_CHANGES = 200
# The share of a tone's variance that a short filter leaves, once a file has rounded it to four digits.
_TONE_SHARE = 1e-7
# How many arrays of nodes × nodes × lags are alive at once.
_ARRAYS = 6
# From this many lags on, a regression costs more than a look at the nodes' own nonlinearity.
_DEEP = 80
# Nonlinear nodes are searched this far at first, and further once their residuals show a link there.
_FIRST_NONLINEAR_SEARCH = 32


@dataclass
class Search:
    """The lags at which sources are looked for."""

    max_lag: int
    # How far the scan looked; 0 if the user set the longest delay.
    scanned: int
    # Whether the record is too short for the delay that the user asked for.
    cut_short: bool = False


class Record:
    """Holds the products of the whole record, and a probe of its rows."""

    def __init__(
        self, moments: lagnet.Moments, given: lagnet.Given, sampling: Sampling, at_rest: bool = False, scan: bool = True
    ) -> None:
        """`at_rest` says that nothing moved before each trial began, as before a step.

        Without `scan`, the search is left for the caller to lengthen, and the nodes' own pasts are linear.
        """
        self.moments = moments = sampling.of(moments)
        self.size, self.sampling, self.at_rest, self.allowed = moments.size, sampling, at_rest, given.allowed
        self.is_input = np.isin(np.arange(self.size), given.inputs)
        # In samples: how far each node runs ahead.
        self.leads = 1 * np.isin(np.arange(self.size), sampling.advanced)
        # An imagined past would be much of such a trial, so only its real one counts.
        self.brief = len(moments.streams()) > 1 and _typical_length(moments) < _BRIEF_TRIAL
        pieces = probe(moments.streams())
        self.scales = np.sqrt(sum((piece**2).sum(axis=0) for piece in pieces) / sum(map(len, pieces))) + 1e-300
        pieces = [piece / self.scales for piece in pieces]
        self._whiteners = short_filters(pieces, highest_order(moments))
        innovations = prewhitened(pieces, self._whiteners)
        # A period back, a node's own past would stand in for a stimulus that repeats, and delays would look alike.
        stimuli = max(innovations, key=len)[:, self.is_input].T
        self._unrepeated = min((unrepeated_lags(each, _FURTHEST_SCAN) for each in stimuli), default=_FURTHEST_SCAN)
        self._highest_order = min(highest_order(moments), self._unrepeated)
        self.bursty = is_bursty(np.concatenate(innovations)) & ~self.is_input
        steady = _steadied(innovations) if self.bursty.any() else innovations
        self.order = own_order([part[:, ~self.is_input] for part in steady], self._highest_order)
        if at_rest:
            held = self._whiteners.shape[1] - 1
            innovations = prewhitened([np.r_[piece[:1].repeat(held, 0), piece] for piece in pieces], self._whiteners)
        self.search = self._search(innovations if scan else None, given.max_delay)
        self.order = min(self.order, self.search.max_lag) if self.brief else self.order
        if not scan:
            self.has_own_terms = False
        # Chaos and rhythms leave a linear filter's innovations coherent at all lags, which only costs time.
        if self.order + self.search.max_lag > _DEEP and not at_rest and self.has_own_terms:
            innovations = standardised(self._survey[1])
            self.order = min(self.order, own_order(innovations, self._highest_order))
            self.order = max(self.order, *(terms.history for terms in self.own_terms))
            self.search = self._search(innovations, given.max_delay)
            if self.search.scanned:
                self.search.max_lag = min(self.search.max_lag, _FIRST_NONLINEAR_SEARCH)
        self.max_lag = self.search.max_lag
        what = f"A regression of {self.size:,} nodes at {self.depth} lags"
        check_memory(_ARRAYS * self.depth * self.size**2, what, "Lower max_delay")
        levels = np.concatenate(pieces)
        # Further components of the levels are the network's own slow modes, which would stand in for its links.
        common = leading_factors(without_inputs(levels, given.inputs, self.depth), most=1, among=~self.is_input)
        self.slow = _slow(levels, common)
        self._measure(Channels(1 / self.scales, common))

    @functools.cached_property
    def has_own_terms(self) -> bool:
        """Do nonlinear terms in their own past pay in any of a few nodes?"""
        return bool(pilot_errors(probe(self.moments.streams()), self._highest_order)[0].any())

    @functools.cached_property
    def own_terms(self) -> list[OwnTerms]:
        return self._survey[0] if self.has_own_terms else [OwnTerms()] * self.size

    @functools.cached_property
    def _survey(self) -> tuple[list[OwnTerms], list[Array]]:
        return survey_own_terms(probe(self.moments.streams()), self._highest_order)

    def own_innovations(self) -> Array:
        """Node × row of the probe, under a short filter of each node's own past."""
        rows = [filtered(*each) for each in zip(self._whiteners, self.probe, strict=False)]
        return np.array(rows) * (self.probe_ages >= self.depth)

    def searching(self, lag: int) -> "Record":
        """The same record, searched far enough to find a link at this lag."""
        record = copy.copy(self)
        if (wanted := min(self.search.scanned, lags_past(lag))) > self.max_lag:
            record.search, record.max_lag = Search(wanted, self.search.scanned), wanted
            record._measure(self.channels)
        return record

    def of_part(self, moments: lagnet.Moments, links: Array, longest: float) -> "Record":
        """A part of this record, read in the same way and searched only for these links, past the `longest` delay."""
        record = copy.copy(self)
        record.moments, record.allowed = self.sampling.of(moments), links
        record.max_lag = max(self.max_lag, min(self.search.scanned, lags_past(math.ceil(longest / self.moments.dt))))
        record._measure(self.channels)
        return record

    def rows_in(self, moments: lagnet.Moments) -> int:
        """How many rows with a whole past a part of this record has."""
        lost = self.max_lag if self.brief else self.order
        lengths = (trial.shape[0] // self.sampling.stride - bool(self.sampling.advanced) for trial in moments.streams())
        return sum(max(0, length - lost) for length in lengths)

    def with_channels(self, channels: Channels) -> "Record":
        record = copy.copy(self)
        record._measure(channels)
        return record

    def _measure(self, channels: Channels) -> None:
        self.channels, trials = channels, self.moments.streams()
        self.most_sources = self.size - 1 if self.allowed is None else int(self.allowed.sum(axis=0).max())
        self.products = Products.of(self.moments.sums(self.depth + 1), channels, trials, [*map(self._past, trials)])
        pieces = [np.r_[self._past(piece), piece] for piece in probe(trials)]
        pieces = [channels.of(piece, np.ones(len(piece))) for piece in pieces]
        # Channel × row, and the rows that have a whole past.
        self.probe = np.ascontiguousarray(np.concatenate(pieces).T)
        self.probe_starts = np.cumsum([0] + [len(piece) for piece in pieces[:-1]])
        # How many rows of its piece stand before each row, the imagined past included.
        self.probe_ages = np.concatenate([np.arange(len(piece)) for piece in pieces])
        self.probe_rows = np.flatnonzero(self.probe_ages >= self.depth)

    def weighted(self, row_weights: Array | None) -> Products:
        """The products with a weight for each row of the probe, which must be the whole record."""
        if row_weights is None:
            return self.products
        weights = np.zeros(self.probe.shape[1])
        weights[self.probe_rows] = row_weights
        return self.products.weighted(np.ascontiguousarray(self.probe.T), weights[self.depth :])

    def is_tone(self, node: int) -> bool:
        """Is the node an input of a few pure tones, which tell a delay only as a phase?"""
        return bool(
            self.is_input[node]
            and filtered(self._whiteners[node], self.probe[node])[self.probe_rows].var() < _TONE_SHARE
        )

    def barred(self, target: int) -> Array:
        """Mark the channels that may not act on a target."""
        barred = np.full(self.channels.width, self.is_input[target])
        if self.allowed is not None:
            barred[: self.size] = ~self.allowed[:, target]
            barred[target] = False
        return barred

    @property
    def thinned(self) -> bool:
        return self.sampling.stride > 1

    @property
    def depth(self) -> int:
        return self.order + self.max_lag

    @property
    def count(self) -> int:
        return self.products.count

    @property
    def constant(self) -> int:
        return self.products.width - 1

    def _search(self, innovations: list[Array] | None, max_delay: float | None) -> Search:
        moments = self.moments
        # Many brief trials can each spare all but a quarter of their rows.
        supported = max(1, int(_typical_length(moments) * (1 - _PAST_SHARE if self.brief else 0.5)))
        if max_delay is not None:
            # A delay of τ acts on the samples up to two further back.
            wanted = math.ceil(max(max_delay / moments.dt, 0.5) - 1e-9) + 1 + bool(self.sampling.advanced)
            return Search(min(wanted, supported), 0, wanted > supported)
        furthest = min(supported, _FURTHEST_SCAN, max(32, _SCAN_VALUES // moments.size**2))
        if innovations is None or furthest <= _LEAST_LAGS:
            return Search(min(furthest, _LEAST_LAGS), furthest)
        furthest = min(furthest, self._unrepeated)
        # A shared signal's chance echoes would show in all pairs at once.
        factors = leading_factors(np.concatenate(innovations))
        innovations = standardised([part - part @ factors @ factors.T for part in innovations])
        steady = _steadied(innovations) if is_bursty(np.concatenate(innovations)).any() else innovations
        longest = longest_lag(steady, furthest, self.allowed)
        # A single step shows its link only at full size. That is followed if nothing else showed and it costs little.
        if not longest and steady is not innovations:
            longest = min(
                _CHEAP_SEARCH // (moments.count * moments.size**2),
                longest_lag(innovations, furthest, self.allowed),
            )
        return Search(min(furthest, lags_past(longest)), furthest)

    def _past(self, trial: Trial) -> Array:
        """What went before the trial, so that its first samples count too: the first value held, or a backcast."""
        if self.brief:  # the rows that only a filter of the noise would read, and there is none
            return np.zeros((self.order, self.size))
        order = self._whiteners.shape[1] - 1
        head = read(trial, 0, order)
        if self.at_rest or len(head) < order:
            return np.repeat(head[:1], self.max_lag, axis=0)
        past = np.concatenate([np.zeros((self.max_lag, self.size)), head])
        # A stationary series has the same autoregression in both directions of time. Others must not run away.
        limit = np.abs(head).max(axis=0) + 3 * self.scales
        for row in range(self.max_lag - 1, -1, -1):
            expected = -np.einsum("nk,kn->n", self._whiteners[:, 1:], past[row + 1 : row + 1 + order])
            past[row] = np.clip(expected, -limit, limit)
        return past[: self.max_lag]


def least_memory(nodes: int, lags: int) -> int:
    """How many numbers a regression holds at once, with the shortest past of its own that a node can have."""
    return _ARRAYS * (1 + max(lags, _LEAST_LAGS)) * nodes**2


def _typical_length(moments: lagnet.Moments) -> int:
    return sum(trial.shape[0] ** 2 for trial in moments.streams()) // moments.count


def highest_order(moments: lagnet.Moments) -> int:
    affordable = max(16, _SCAN_VALUES // moments.size**2)
    supported = min(int(_PAST_SHARE * _typical_length(moments)), moments.count // _SAMPLES_PER_COEFFICIENT)
    return max(1, min(_HIGHEST_ORDER, affordable, supported))


def _slow(levels: Array, common: Array) -> Array:
    """Mark the nodes with most of their own variance in changes so slow that the record holds few of them."""
    means = (
        np.add.reduceat(levels, starts := np.arange(0, len(levels), -(-len(levels) // _FEW_CHANGES)))
        * len(starts)
        / len(levels)
    )
    slow, whole = (
        ((each - each @ common @ common.T) ** 2).mean(axis=0) for each in (means, levels[:: 1 + len(levels) // 2000])
    )
    return np.asarray(slow > whole / 2)


def _steadied(innovations: list[Array]) -> list[Array]:
    """At an even variance, so that two bursts that happen to coincide do not pass for a link."""
    whole = np.concatenate(innovations)
    whole = whole * np.sqrt(steadying_weights(whole))
    return standardised(np.split(whole, np.cumsum([len(part) for part in innovations])[:-1]))


def lags_past(longest: int) -> int:
    """How far to search, given the longest lag that a scan has seen."""
    return max(_LEAST_LAGS, math.ceil(_MARGIN * longest) + 3)
