"""The autocovariance of one mode of the Laplacian, as the cosine transform of its spectrum.

With the rate a = cλ and z = exp(−iντ), a mode's spectrum is σ²/|A(ν)|², where

    A = iν + a z                 if both ends of a link are delayed
    A = iν + a z + ck (1 − z)    if only the neighbour's signal is; k is the mode's mean degree

Optional terms add a leak, uneven delays, a hidden variable in each node, and measurement noise.
"""

import math
from typing import NamedTuple

import numpy as np

from lagnet.toolkit import Array

# The quadrature's settings trade time for accuracy; the tests hold a mode's variance to 0.2% of its closed form.
# An even grid of frequencies makes the autocovariance periodic. The period spans the lags and the delay, and the time
# for which a mode rings, so many times, and at most so many samples.
_PERIOD_FACTOR, _LONGEST_PERIOD = 10, 3000
# Near zero, the grid has this many points for each factor of e, down to this share of the slowest rate.
_POINTS_PER_E = 2.5
_LOWEST_SHARE = 1e-2
# It ends at 2π plus this many times the fastest rate. A mode that is faster than 2π is white, however fast.
TOP_OVER_RATE = 6

# The hidden variable is damped by at least this share of its own frequency; undamped, it would never forget.
_LEAST_DAMPING = 0.1


class Parameters(NamedTuple):
    """Numbers, or columns of numbers for several models at once."""

    tau: float
    log_strength: float
    log_noise: float
    # Variance added to each sample, as a share of σ².
    measurement_noise: float = 0.0
    leak: float = 0.0
    # Of the delays over the links.
    delay_variance: float = 0.0
    # A hidden y with dy/dt = x − (sharing · a + decay) y + noise, that pulls on x by −feedback · y.
    feedback: float = 0.0
    sharing: float = 1.0
    decay: float = 0.0
    hidden_noise: float = 0.0

    def unthinned(self, stride: int) -> "Parameters":
        """The same dynamics, in a unit of time that is `stride` times as short. The variances' scale is not kept."""
        return self._replace(
            tau=self.tau * stride,
            log_strength=self.log_strength - math.log(stride),
            measurement_noise=self.measurement_noise * stride,
            leak=self.leak / stride,
            delay_variance=self.delay_variance * stride**2,
            feedback=self.feedback / stride**2,
            decay=self.decay / stride,
        )


class Quadrature:
    """The trapezoidal rule for the transform to lags, over u where ν ∝ ln(1 + eᵘ).

    So frequencies are spaced evenly when high, and by their logarithm near zero, where slow modes peak.
    `slowest` and `fastest` are the modes' rates, and `ringing` is the time for which any of them oscillates.
    """

    def __init__(self, lags: int, tau: float, slowest: float, fastest: float, ringing: float) -> None:
        spacing = 2 * np.pi / min(_PERIOD_FACTOR * max(lags + tau, ringing), _LONGEST_PERIOD)
        lowest = _LOWEST_SHARE * min(slowest, spacing)
        highest = 2 * np.pi + TOP_OVER_RATE * min(fastest, 2 * np.pi)
        first_point = np.floor(_POINTS_PER_E * np.log(lowest / spacing / _POINTS_PER_E))
        u = np.arange(first_point, highest / spacing) / _POINTS_PER_E
        self.frequencies = spacing * _POINTS_PER_E * np.logaddexp(0, u)

        weights = spacing / (1 + np.exp(-u))
        weights[0] /= -np.expm1(-1 / _POINTS_PER_E)  # with those of the grid continued downwards
        # A sharp end would ripple through the lags, so it is tapered over one wave of the longest.
        weights[-_PERIOD_FACTOR:] *= np.cos(np.linspace(0, np.pi / 2, _PERIOD_FACTOR + 2)[1:-1]) ** 2
        self.lags = np.arange(lags + 1)
        self.transform = weights[:, None] * np.cos(np.outer(self.frequencies, self.lags)) / np.pi  # frequency × lag


def spectrum(p: Parameters, rates: Array, degree_rates: Array, frequencies: Array) -> Array:
    """... × mode × frequency, for σ² = 1. `rates` is a column of a, and `degree_rates` one of ck."""
    phasor = _delay_phasor(p, frequencies)
    real = p.leak + degree_rates + (rates - degree_rates) * phasor.real
    imaginary = frequencies - (rates - degree_rates) * phasor.imag
    noise = 1.0
    if np.count_nonzero(p.feedback):
        # The hidden variable adds feedback/(iν + damping) to A, and passes on its own noise.
        damping = np.hypot(p.sharing * rates + p.decay, _LEAST_DAMPING * np.sqrt(p.feedback))
        gain = p.feedback / (frequencies**2 + damping**2)
        real = real + gain * damping
        imaginary = imaginary - gain * frequencies
        noise = 1 + p.hidden_noise * gain
    return noise / (real * real + imaginary * imaginary)


def autocovariance(
    p: Parameters, eigenvalues: Array, degrees: Array, quadrature: Quadrature, correction: Array | None = None
) -> Array:
    """... × mode × lag. `degrees` is zero if both ends are delayed; `correction` multiplies the spectrum."""
    frequencies, lags = quadrature.frequencies, quadrature.lags
    strength = np.exp(p.log_strength)
    rates = strength * eigenvalues[:, None]
    degree_rates = strength * degrees[:, None]
    power = spectrum(p, rates, degree_rates, frequencies)
    if correction is not None:
        power *= correction

    # The spectrum ends as 1/ν² + 2(a − ck) sin(ντ)/ν³, too slowly for a grid. Two curves that end so, and whose
    # transforms are known, are taken out of it. They are no narrower than the lags can tell.
    delayed_rates = rates - degree_rates
    width = np.hypot(np.exp(np.mean(p.log_strength)) * eigenvalues[:, None], 1 / len(lags))
    lorentzian = 1 / (frequencies**2 + width**2)
    power -= lorentzian + (2 * delayed_rates * _delay_phasor(p, frequencies).imag) * (frequencies * lorentzian**2)
    times = [(share, delay + sign * lags) for share, delay in _delays(p) for sign in (1, -1)]
    of_sine = sum(share * time * np.exp(-width * np.abs(time)) for share, time in times) / (4 * width)
    of_tail = np.exp(-width * lags) / (2 * width) + delayed_rates * of_sine
    return np.exp(p.log_noise) * (power @ quadrature.transform + of_tail + p.measurement_noise * (lags == 0))


def _delays(p: Parameters) -> list[tuple[float, float]]:
    """Shares and delays that stand for uniformly distributed delays, by Gauss's three-point rule."""
    if not np.count_nonzero(p.delay_variance):
        return [(1.0, p.tau)]
    # The outer points lie at √(3/5) of the half-width, which is √(3 × variance).
    offset = np.sqrt(9 / 5 * p.delay_variance)
    return [(8 / 18, p.tau), (5 / 18, p.tau - offset), (5 / 18, p.tau + offset)]


def _delay_phasor(p: Parameters, frequencies: Array) -> Array:
    """The mean of exp(iντ) over the delays."""
    return np.sum([share * np.exp(1j * frequencies * delay) for share, delay in _delays(p)], axis=0)
