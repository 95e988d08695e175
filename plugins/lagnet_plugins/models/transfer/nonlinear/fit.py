"""Fit the nonlinear terms where a quick test shows that they may pay, and keep them where they do."""

import numpy as np
import scipy

import lagnet
from lagnet.toolkit import Array, probe, report_progress
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.nonlinear.bases import Splines
from lagnet_plugins.models.transfer.nonlinear.lagged import LaggedProducts
from lagnet_plugins.models.transfer.nonlinear.regressions import regress
from lagnet_plugins.models.transfer.nonlinear.sources import PhaseTerms, ShapeTerms
from lagnet_plugins.models.transfer.record import Record

# The value, two even and two odd curves: enough for a bend, a saturation, or both.
FUNCTIONS = 5
# The chance that a linear record is fitted again, which costs only time.
_LEVEL = 0.01
_SCANNED_TARGETS = 32
# Phases that slip past each other by less are locked, and act on each other as linear nodes do.
_SLIP = 2 * np.pi
# Rows that must remain for each node's shapes to be worth fitting.
_FEWEST_ROWS = 500


def with_shapes(linear: Fit) -> Fit:
    """Return the fit with nonlinear nodes and links if it predicts better, and otherwise `linear`."""
    record = linear.record
    if np.count_nonzero(record.probe_ages >= record.depth + record.max_lag) < _FEWEST_ROWS:
        return linear
    longest = _longest_bent_lag(linear)
    if not longest and not any(record.own_terms):
        return linear
    record = record.searching(longest)
    offered = ShapeTerms.of(_functions(record, FUNCTIONS), record.max_lag)
    regressions = []
    for each in linear.regressions:
        regressions.append(regress(record, each.target, offered, each.pole))
        report_progress("Fitting nonlinear terms", len(regressions) / record.size)
    return min(linear, Fit(record, list(regressions)), key=lambda fit: fit.cost / fit.record.count)


def _functions(record: Record, count: int) -> Array:
    """Channel × function × row."""
    return np.array([Splines.of(channel, count)(channel) for channel in record.probe[:-1]])


def _longest_bent_lag(linear: Fit) -> int:
    """The longest lag at which an even or an odd curve of a source clearly tells of a target's innovations, or 0."""
    record = linear.record
    targets = np.argsort(np.diag(linear.covariance), kind="stable")[:: -(-record.size // _SCANNED_TARGETS)]
    innovations = np.zeros((len(targets), record.probe.shape[1]))
    innovations[:, record.probe_rows] = linear.innovations[targets]
    terms = ShapeTerms.of(_functions(record, 3)[: record.size, 1:], record.search.scanned or record.max_lag)
    # Each product is set against its own sum of squares, which holds in bursts too.
    squares = terms.products(innovations) ** 2 / np.maximum([terms.times(row).squares() for row in innovations], 1e-12)
    squares = squares.reshape(len(targets), record.size, 2, -1).max(axis=2)
    squares[np.arange(len(targets)), targets] = 0
    return _longest_clear(squares, scipy.special.chdtri(1, _LEVEL / (2 * squares.size)))


def _longest_clear(squares: Array, least: float) -> int:
    """For target × source × lag."""
    return int(1 + squares.argmax(axis=2)[squares.max(axis=2) > least].max(initial=-1))


def phase_fit(moments: lagnet.Moments, max_delay: float | None) -> Fit | None:
    """Take the values for phases in radians; None unless they slip past each other and show a link as phases do."""
    pieces = [_bridged(piece) for piece in probe(moments.as_recorded) if len(piece) > 2]
    if sum(map(len, pieces)) < _FEWEST_ROWS or not _slip(pieces):
        return None
    steps = [np.diff(piece, axis=0) for piece in pieces]
    frequencies = np.concatenate(steps).mean(axis=0)
    changes = lagnet.Moments([each - frequencies for each in steps], moments.nodes, moments.dt)
    record = Record(changes, max_delay, short=True)

    def turns() -> Array:
        rows = [np.r_[np.repeat(piece[:1], record.max_lag, axis=0), piece[1:]] for piece in pieces]
        return np.exp(1j * np.concatenate(rows).T)

    if not (longest := _longest_phase_lag(record, turns())):
        return None
    record = record.searching(longest)
    offered, regressions = PhaseTerms.of(turns(), record.max_lag), []
    for target, (turn, frequency) in enumerate(zip(offered.turns, frequencies, strict=True)):
        # The target's phase in the middle of the step, as known before it.
        middle = np.roll(turn, 1) * np.exp(0.5j * frequency)
        regressions.append(regress(record, target, offered.times(middle.conj())))
        report_progress("Fitting phases", len(regressions) / record.size)
    return Fit(record, list(regressions))


def _bridged(piece: Array) -> Array:
    rows, present = np.arange(len(piece)), ~np.isnan(piece)
    if present.all():
        return piece
    return np.transpose([np.interp(rows, rows[seen], values[seen]) for values, seen in zip(piece.T, present.T, strict=True)])


def _slip(pieces: list[Array]) -> bool:
    """Do nodes draw apart by whole turns for good, in steps small enough to follow?"""
    piece = max(pieces, key=len)
    apart = piece - np.median(piece[:, :: 1 + piece.shape[1] // 64], axis=1, keepdims=True)
    half = len(apart) // 2
    parted = np.abs(apart[half:].mean(axis=0) - apart[:half].mean(axis=0))
    return bool(parted.max() > _SLIP and np.median(np.diff(piece[:4096], axis=0).std(axis=0)) < 1)


def _longest_phase_lag(record: Record, turns: Array) -> int:
    innovations = record.own_innovations() * np.roll(turns, 1, axis=1).conj()
    squares = np.abs(LaggedProducts(turns, record.search.scanned or record.max_lag)(innovations)) ** 2
    squares /= (np.abs(innovations) ** 2).sum(axis=1)[:, None, None] + 1e-300
    squares[np.arange(record.size), np.arange(record.size)] = 0
    # Far weaker than a target's strongest source, a peak is mostly that of a path through it.
    squares *= squares.max(axis=2, keepdims=True) > squares.max(axis=(1, 2), keepdims=True) / 10
    return _longest_clear(squares, -np.log(_LEVEL / squares.size))
