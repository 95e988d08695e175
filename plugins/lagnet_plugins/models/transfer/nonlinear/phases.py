"""Phase oscillators: the step of a phase, under sin(φ_i(t − τ) − φ_j + α) from each source.

Rosenblum and Pikovsky, Phys. Rev. E 64, 045202 (2001), here with delays. The target's phase φ_j is its present one
(the variant "neighbour"), or as old as the source's ("laplacian").
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import scipy

import lagnet
from lagnet.toolkit import Array, probe, report_progress
from lagnet_plugins.models.conventions import NEAR_LAGS, PILOT_TARGETS, SCAN_LEVEL
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.nonlinear.scan import SCANNED_TARGETS, longest_clear_lag
from lagnet_plugins.models.transfer.nonlinear.sources import PhaseTerms
from lagnet_plugins.models.transfer.nonlinear.targets import regress
from lagnet_plugins.models.transfer.panel.channels import Advanced
from lagnet_plugins.models.transfer.panel.own_terms import FEWEST_ROWS
from lagnet_plugins.models.transfer.panel.pilots import evenly_by_rank
from lagnet_plugins.models.transfer.panel.whole import WholePanel
from lagnet_plugins.models.transfer.regression.regression import Regression

_VARIANTS = ("neighbour", "laplacian")
# In radians. A phase that scatters more from one sample to the next cannot be followed.
_LARGEST_SCATTER = 1.0


class _Phases(NamedTuple):
    # The probe's pieces, each as row × node.
    pieces: list[Array]
    # Each node's mean step, and the record of the steps about those.
    frequencies: Array
    steps: lagnet.Moments

    @classmethod
    def of(cls, moments: lagnet.Moments) -> "_Phases":
        pieces = [piece + moments.offsets for piece in probe(moments.filled().streams()) if len(piece) > 2]
        steps = [np.diff(piece, axis=0) for piece in pieces]
        frequencies = np.concatenate(steps).mean(axis=0)
        centred = [each - frequencies for each in steps]
        return cls(pieces, frequencies, lagnet.Moments(centred, moments.nodes, moments.dt))

    def deviations(self) -> lagnet.Moments:
        """The phases less their steady advance. Unlike the steps, they let a linear link pull two nodes together."""
        sums = [np.cumsum(np.diff(piece, axis=0) - self.frequencies, axis=0) for piece in self.pieces]
        return lagnet.Moments(sums, self.steps.nodes, self.steps.dt)

    def some_targets(self, most: int) -> Array:
        steps = np.concatenate([np.diff(piece, axis=0) for piece in self.pieces])
        return evenly_by_rank(np.einsum("tn,tn->n", steps, steps), most)


class _Coupling:
    """The sines and cosines that one variant offers each target of a record of steps, up to so many lags."""

    def __init__(self, variant: str, phases: _Phases, panel: WholePanel, lags: int) -> None:
        self.variant, self.lags = variant, lags
        self._panel, self._frequencies = panel, phases.frequencies
        # Row for row with the record's probe, which has a step fewer and a past before each piece.
        inputs = tuple(np.flatnonzero(panel.is_input).tolist())
        pieces = [Advanced(piece, inputs)[:] if inputs else piece for piece in phases.pieces]
        rows = [np.r_[np.repeat(piece[:1], panel.past, axis=0), piece[1:]] for piece in pieces]
        self._phasors = np.exp(1j * np.concatenate(rows).T)
        # With the target's present phase, the sources' transforms serve all targets.
        self._shared = PhaseTerms.of(self._phasors, lags) if variant == "neighbour" else None

    def offered(self, target: int) -> PhaseTerms:
        own = self._phasors[target]
        if self._shared is None:
            return PhaseTerms.of(self._phasors * own.conj(), self.lags)
        # The target's phase in the middle of the step, as it is known before the step.
        return self._shared.times(np.roll(own, 1).conj() * np.exp(-0.5j * self._frequencies[target]))

    def scan(self, innovations: Array, targets: Array) -> Array:
        """Target × source × lag: the sum of the squared products with sine and cosine, for innovations of unit norm."""
        products = [self.offered(target).products(innovations[[target]]) for target in targets]
        statistics = (np.reshape(products, (len(targets), len(innovations), 2, -1)) ** 2).sum(axis=2)
        statistics[np.arange(len(targets)), targets] = 0
        return statistics

    def fit(self) -> Fit:
        panel = self._panel
        regressions: list[Regression] = []
        for target in range(panel.size):
            regressions.append(regress(panel, target, self.offered(target)))
            report_progress("Fitting phases", len(regressions) / panel.size)
        return Fit.of_regressions(panel, regressions, self.variant)


def phase_fit(moments: lagnet.Moments, given: lagnet.Given) -> Fit | None:
    """Take the values for phases in radians; None unless linked ones slip, and their sines beat linear links."""
    if moments.count < FEWEST_ROWS or not draw_apart(moments):
        return None
    phases = _Phases.of(moments)
    panel = WholePanel(phases.steps, given, scan=False)
    innovations = panel.own_innovations()
    innovations /= np.linalg.norm(innovations, axis=1, keepdims=True) + 1e-300
    coupling = _clearest_coupling(phases, panel, innovations)
    if coupling is None:
        return None
    statistics = coupling.scan(innovations, phases.some_targets(SCANNED_TARGETS))
    longest = max(1, longest_clear_lag(statistics, _critical_value(tests=statistics.size)))
    panel = panel.searching(longest)
    fit = _Coupling(coupling.variant, phases, panel, panel.max_lag).fit()

    short_search = dataclasses.replace(given, max_delay=min(longest, NEAR_LAGS) * moments.dt)
    linear = Fit.of(WholePanel(phases.deviations(), short_search, scan=False))
    return fit if fit.cost_of_a_row < linear.cost_of_a_row else None


def phase_fit_to_part(whole: Fit, part: lagnet.Moments, links: Array, longest: float) -> Fit:
    assert whole.phase_coupling is not None
    phases = _Phases.of(part)
    panel = whole.panel.of_part(phases.steps, links, longest)
    return _Coupling(whole.phase_coupling, phases, panel, panel.max_lag).fit()


def draw_apart(moments: lagnet.Moments) -> bool:
    """Do nodes part by whole turns for good, in steps that can be followed? Locked phases act as linear nodes do."""
    trial = max(moments.streams(), key=lambda each: each.shape[0])
    length = trial.shape[0]
    # Every record gets this look, so it reads only a few rows at either end.
    rows = math.isqrt(length)
    if rows <= 2:
        return False
    first, last = (np.ma.masked_invalid(trial[start : start + rows]) for start in (0, length - rows))
    advances = last.mean(axis=0) - first.mean(axis=0)
    scatters = np.diff(first, axis=0).std(axis=0)
    return bool(np.ma.ptp(advances) > math.tau and np.ma.median(scatters) < _LARGEST_SCATTER)


def _clearest_coupling(phases: _Phases, panel: WholePanel, innovations: Array) -> _Coupling | None:
    """The variant that shows best among pairs that slip by two turns or more; None if neither shows."""
    lags = max(panel.max_lag, panel.scanned_lags)
    couplings = [_Coupling(variant, phases, panel, lags) for variant in _VARIANTS]
    pilots = phases.some_targets(PILOT_TARGETS)
    piece = max(phases.pieces, key=len)
    slipping = np.array([np.ptp(piece - piece[:, [target]], axis=0) > 2 * math.tau for target in pilots])
    # Variant × pilot × source.
    peaks = np.array([coupling.scan(innovations, pilots).max(axis=2) * slipping for coupling in couplings])
    # Linear nodes that drift apart show a sine too, but less clearly than they show each other's innovations.
    spectra = scipy.fft.rfft(innovations)
    linear = [scipy.fft.irfft(spectra[target] * spectra.conj())[:, 1 : lags + 1] ** 2 for target in pilots]
    peaks *= peaks > np.max(linear, axis=2) * innovations.shape[1] / 2
    if peaks.max() < _critical_value(tests=peaks.size * lags):
        return None
    return couplings[int(peaks.max(axis=2).sum(axis=1).argmax())]


def _critical_value(tests: int) -> float:
    """Bonferroni's, for a scan's statistics. Where there is no link, they are exponential with mean 1."""
    return -np.log(SCAN_LEVEL / tests)
