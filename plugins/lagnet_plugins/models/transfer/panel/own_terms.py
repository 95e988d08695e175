"""A node's own nonlinearity: a surface over its present state, and a curve of its value long ago.

    f(t) = p(x(t − 1), u(t − 1)) + q(x(t − 2), u(t − 2)) + Σ_k s_k(x(t − k)), for k near one far lag

p and q are polynomials, u is the fading mean of x, and the s_k are splines. The surface and the curve are each kept
only if they predict a held-out half better by Schwarz's price for each of their terms.
"""

import functools
from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array, inverse_filtered
from lagnet_plugins.models.conventions import HIGHEST_DEGREE, KERNEL_SPAN, RESPONSE_LAGS, RIDGE
from lagnet_plugins.models.transfer.panel.convolution import LaggedProducts, delayed
from lagnet_plugins.models.transfer.panel.pilots import PILOT_NODES, PILOT_ROWS, evenly_by_rank
from lagnet_plugins.models.transfer.panel.products import filtered
from lagnet_plugins.models.transfer.panel.splines import FUNCTIONS, Splines, monomials, orthonormaliser
from lagnet_plugins.models.transfer.panel.whitening import ages, piece_starts

# That of q, and of a gain. They only correct other terms, and need only rise and fall again over the node's range.
LOWER_DEGREE = 3
# A short record gets a lower degree, so that each term has this many rows.
_ROWS_PER_TERM = 100
# Fewer cannot tell a curve from a line.
FEWEST_ROWS = FUNCTIONS * _ROWS_PER_TERM


@dataclass(frozen=True)
class OwnTerms:
    # Of the polynomial in the node's state; 0 if there is none.
    degree: int = 0
    # How many samples ago the value lies that the node answers nonlinearly; 0 if it does not.
    far_lag: int = 0

    def __bool__(self) -> bool:
        return bool(self.degree or self.far_lag)

    @property
    def history(self) -> int:
        """The longest lag that the terms read."""
        return self.far_lag + KERNEL_SPAN

    def columns(self, series: Array, starts: Array) -> tuple[Array, Array]:
        """The linear and the nonlinear terms that bear on each row, as term × row. Pieces begin at `starts`."""
        linear, nonlinear = [np.empty((0, len(series)))], [np.empty((0, len(series)))]
        if self.degree:
            value, fading_mean = state(series, starts)
            linear.append(delayed(fading_mean[None], 1))
            nonlinear.append(delayed(monomials(value, fading_mean, 2, self.degree), 1))
            # A rate is integrated over the step, for which the trapezium rule needs the step before too.
            nonlinear.append(delayed(monomials(value, fading_mean, 2, LOWER_DEGREE), 2))
        if self.far_lag:
            count = round(len(series) ** 0.25)  # more rows can tell a finer curve
            functions = Splines.of(series, count)(series)
            for lag in range(self.far_lag - KERNEL_SPAN, self.history + 1):
                linear.append(delayed(functions[:1], lag))
                nonlinear.append(delayed(functions[1:], lag))
        return np.vstack(linear), np.vstack(nonlinear)


def state(series: Array, starts: Array) -> tuple[Array, Array]:
    """The value and its fading mean, at unit variance. The mean fades over the time in which the correlation halves.

    It stands for the node's hidden variables, as delayed values do in Takens, Lect. Notes Math. 898, 366 (1981).
    """
    value = (series - series.mean()) / (series.std() + 1e-300)
    spectrum = scipy.fft.rfft(value, 2 * scipy.fft.next_fast_len(len(value), real=True))
    autocovariance = scipy.fft.irfft(np.abs(spectrum) ** 2)
    half_life = max(1, int((autocovariance < autocovariance[0] / 2).argmax()))
    pole = np.exp(-1 / half_life)
    pieces = np.split(value, starts[1:])
    fading_mean = np.concatenate([x[0] + inverse_filtered([1, -pole], (1 - pole) * (x - x[0])) for x in pieces])
    return value, fading_mean / (fading_mean.std() + 1e-300)


def survey_own_terms(pieces: list[Array], furthest: int) -> tuple[list[OwnTerms], Array]:
    """For pieces as row × node: each node's terms, up to the `furthest` lag, and its innovations as node × row."""
    lengths = [len(piece) for piece in pieces]
    by_node = (np.concatenate([piece[:, node] for piece in pieces]) for node in range(pieces[0].shape[1]))
    terms, innovations = zip(*(_find_own_terms(series, lengths, furthest) for series in by_node), strict=True)
    return list(terms), np.array(innovations)


def pilot_pieces(pieces: list[Array], chosen_by: list[Array] | None = None) -> list[Array]:
    """The first rows of a few nodes, evenly by rank from the smoothest to the roughest."""
    head = max(chosen_by or pieces, key=len)[:PILOT_ROWS]
    # From sums alone, so that a wide record is never copied.
    squares, with_next = (np.einsum("tn,tn->n", head[:-1], other, dtype=float) for other in (head[:-1], head[1:]))
    pilots = evenly_by_rank(-with_next / (squares + 1e-300), PILOT_NODES)
    rows_left = PILOT_ROWS - piece_starts([len(piece) for piece in pieces])
    return [piece[:rows, pilots] for piece, rows in zip(pieces, rows_left, strict=True) if rows > 0]


def pilot_errors(pilots: list[Array], furthest: int) -> tuple[Array, Array]:
    """For each of those nodes: whether terms pay, and the standard deviation of its innovations."""
    terms, innovations = survey_own_terms(pilots, furthest)
    return np.array([bool(each) for each in terms]), innovations.std(axis=1)


def _find_own_terms(series: Array, lengths: list[int], furthest: int) -> tuple[OwnTerms, Array]:
    """Return the terms that predict held-out samples better, and the innovations that they leave."""
    scale = series.std() + 1e-300
    series = series / scale
    starts, age = piece_starts(lengths), ages(lengths)
    order = min(RESPONSE_LAGS, furthest)
    past = np.array([np.ones(len(series)), *(delayed(series, lag) for lag in range(1, order + 1))])
    found = OwnTerms()
    innovations = _residual(past * (age >= order), series)
    for terms in _candidates(series, past * (age >= order), furthest):
        counted = age >= max(order, terms.history, found.history)
        rows = int(counted.sum())
        linear, nonlinear = terms.columns(series, starts)
        known = np.vstack([past, *found.columns(series, starts), linear])
        columns = np.vstack([known, nonlinear]) * counted
        if rows * _held_out_gain(columns, series * counted, len(known)) > np.log(rows) * len(nonlinear):
            found = OwnTerms(terms.degree or found.degree, terms.far_lag)
            innovations = _residual(columns, series)
    return found, innovations * scale


def _candidates(series: Array, past: Array, furthest: int) -> list[OwnTerms]:
    """The surface, then the curve if a scan finds a lag for it."""
    # A polynomial of degree d in two variables has about (d + 1)² / 2 terms.
    degree = min(HIGHEST_DEGREE, int(np.sqrt(2 * len(series) / _ROWS_PER_TERM)) - 1)
    if degree < 2:
        return []
    far_lag = _clearest_far_lag(series, past, furthest)
    return [OwnTerms(degree=degree), OwnTerms(far_lag=far_lag)] if far_lag else [OwnTerms(degree=degree)]


def _held_out_gain(columns: Array, series: Array, known: int) -> float:
    """Twice the log-likelihood a row that the columns past the `known` add on a half, when fitted to the other.

    Of the two halves, the one that gains less counts.
    """
    grams = [half @ half.T for half in np.array_split(np.vstack([columns, series]), 2, axis=1)]
    scale = 1 / np.sqrt(np.diag(sum(grams)) + 1e-300)
    first, second = (gram * np.outer(scale, scale) + RIDGE * np.eye(len(scale)) for gram in grams)

    def squared_error(training: Array, held_out: Array, used: int) -> float:
        weights = np.zeros(len(training))
        weights[:used] = np.linalg.solve(training[:used, :used], training[:used, -1])
        weights[-1] = -1
        return float(weights @ held_out @ weights)

    def gain(training: Array, held_out: Array) -> float:
        return np.log(squared_error(training, held_out, known) / squared_error(training, held_out, len(columns)))

    return float(min(gain(first, second), gain(second, first)))


def _clearest_far_lag(series: Array, past: Array, furthest: int) -> int:
    """Where curves of the past tell most of the innovations; 0 if that could be chance."""
    first, last = 1 + KERNEL_SPAN, furthest - KERNEL_SPAN
    if last <= first:
        return 0
    counted = past[0]
    functions = Splines.of(series, FUNCTIONS)(series)
    coefficients = _least_squares(past, series)
    innovations = series * counted - coefficients @ past
    error_filter = np.r_[1, -coefficients[1:]]
    curves = filtered(error_filter, functions[1:].T).T * counted
    curves = orthonormaliser(curves) @ curves
    # Curve × lag. Without a link, each lag's sum of squares is χ², with a degree of freedom for each curve.
    products = LaggedProducts(curves, last)(innovations[None])[0, :, first - 1 :]
    gains = (products**2).sum(axis=0) / (innovations @ innovations + 1e-300)
    if gains.max() < len(curves) * np.log(len(series)):
        return 0

    @functools.cache
    def residual_variance(lag: int) -> float:
        near_lag = (delayed(functions, each) * counted for each in (lag - 1, lag, lag + 1))
        return float(_residual(np.vstack([past, *near_lag]), series).var())

    # The filter that whitens the curves also moves their peak, so an exact fit walks downhill from there.
    best, previous = first + int(gains.argmax()), 0
    while best != previous:
        near_best = range(max(first, best - KERNEL_SPAN), min(last, best + KERNEL_SPAN) + 1)
        best, previous = min(near_best, key=residual_variance), best
    return best


def _residual(columns: Array, series: Array) -> Array:
    """The first column is 1 in the rows that count, and 0 in the others."""
    return series * columns[0] - _least_squares(columns, series) @ columns


def _least_squares(columns: Array, series: Array) -> Array:
    whitening = orthonormaliser(columns, RIDGE)
    return whitening.T @ (whitening @ (columns @ series)) / len(series)
