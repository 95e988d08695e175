"""Noise that is not white, independent and steady: the kick that each step gives each node.

White variates are mixed between nodes, scaled by the bursts, filtered in time, and scaled by each node's level.
Every stage carries its state from one chunk to the next, so the kicks do not depend on the chunks' sizes.
"""

import math

import numpy as np
import scipy

from lagnet.arrays import Array
from lagnet.simulation.system import System, random_stream

# The share of the time that bursts fill.
_BURST_SHARE = 0.2
# From one pole of the 1/f filter to the next; two a decade keep its ripple under 0.1%.
_POLE_RATIO = math.sqrt(10)


class ShapedNoise:
    def __init__(self, system: System) -> None:
        settings, seed, nodes = system.settings, system.seed, len(system.links.nodes)
        self._settings, self._shape = settings, (len(set(system.model.noisy)), nodes)
        self._own, self._shared = random_stream(seed, "noise"), random_stream(seed, "shared noise")
        self._levels = settings.noise_spread ** random_stream(seed, "noise levels").uniform(-0.5, 0.5, nodes)
        self._bursts = _Bursts(system)
        self._sections = np.concatenate(
            [
                _ornstein_uhlenbeck(settings.noise_time, system.step),
                _power_law(settings.noise_exponent, system.step, settings.duration),
            ]
        )
        self._memory = np.zeros((len(self._sections), 2, *self._shape))

    @property
    def largest_gain(self) -> float:
        """The most by which any frequency, at any node and time, can exceed white noise."""
        settings = self._settings
        slowest = max(1.0, settings.duration ** (settings.noise_exponent / 2))
        return float(slowest * self._levels.max() / math.sqrt(_BURST_SHARE))

    def draw(self, steps: int) -> Array:
        """Return steps × noisy variables × nodes, on the scale where white noise has unit variance."""
        settings = self._settings
        kicks = self._own.standard_normal((steps, *self._shape))
        if correlation := settings.noise_neighbours:
            # An autoregression along the index, started so that every node has unit variance.
            kicks[..., 1:] *= math.sqrt(1 - correlation**2)
            kicks = scipy.signal.lfilter([1.0], [1.0, -correlation], kicks, axis=2)
        if share := settings.noise_shared:
            common = self._shared.standard_normal((steps, self._shape[0], 1))
            kicks = math.sqrt(1 - share) * kicks + math.sqrt(share) * common
        if settings.burst_size > 1:
            kicks *= self._bursts.envelope(steps)[:, None, :]
        if len(self._sections):
            kicks, self._memory = scipy.signal.sosfilt(self._sections, kicks, axis=0, zi=self._memory)
        return np.ascontiguousarray(kicks * self._levels)


class _Bursts:
    """A Markov chain between quiet and burst: at random times the state is drawn afresh."""

    def __init__(self, system: System) -> None:
        settings = system.settings
        self._rng = random_stream(system.seed, "bursts")
        chains = 1 if settings.burst_together else len(system.links.nodes)
        self._bursting = self._rng.random(chains) < _BURST_SHARE
        # Only a fresh draw that comes out quiet ends a burst.
        self._redraw = -math.expm1(-system.step / (settings.burst_time * (1 - _BURST_SHARE)))
        # These keep the mean variance at 1.
        self._loud = 1 / math.sqrt(_BURST_SHARE + (1 - _BURST_SHARE) * settings.burst_size**-2)
        self._quiet = self._loud / settings.burst_size

    def envelope(self, steps: int) -> Array:
        """Return the standard deviation, as steps × chains."""
        draws = self._rng.random((steps, len(self._bursting)))
        states = np.vstack([self._bursting, draws < self._redraw * _BURST_SHARE])
        redrawn_at = np.where(draws < self._redraw, np.arange(1, steps + 1)[:, None], 0)
        bursting = np.take_along_axis(states, np.maximum.accumulate(redrawn_at), axis=0)
        self._bursting = bursting[-1]
        return np.where(bursting, self._loud, self._quiet)


def _ornstein_uhlenbeck(time: float, step: float) -> Array:
    """The filter whose power is 1 / (1 + ω² time²), as second-order sections."""
    if not time:
        return np.empty((0, 6))
    pole = math.exp(-step / time)
    return np.array([[1 - pole, 0, 0, 1, -pole, 0]])


def _power_law(exponent: float, step: float, duration: float) -> Array:
    """The filter whose power is ω^-exponent, and flat for periods longer than the record.

    Poles and zeros alternate on a logarithmic scale. Power falls as ω⁻² from each pole to the next zero
    and is level from there on, so the zeros' places set the mean slope.
    """
    if not exponent:
        return np.empty((0, 6))
    slowest, fastest = 1 / duration, math.pi / step
    corners = slowest * _POLE_RATIO ** np.arange(math.log(fastest / slowest, _POLE_RATIO))
    poles, zeros = np.exp(-step * corners), np.exp(-step * corners * _POLE_RATIO ** (exponent / 2))
    middle = math.sqrt(slowest * fastest)
    _, [response] = scipy.signal.freqz_zpk(zeros, poles, 1.0, [middle * step])
    # One pole a section: two so close to 1 would be lost to rounding in a long record.
    sections = np.array([[1, -zero, 0, 1, -pole, 0] for zero, pole in zip(zeros, poles, strict=True)])
    sections[0, :3] *= middle ** (-exponent / 2) / abs(response)
    return sections
