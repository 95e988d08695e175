"""Fit a network of a given structure by Fisher scoring, with Levenberg's damping."""

import contextlib
import functools

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.joint.likelihood import Likelihood
from lagnet_plugins.models.joint.network import Network
from lagnet_plugins.models.joint.spectra import Spectra

# A fit stops once a step promises less deviance than this, which is too little to decide anything.
TOLERANCE = 0.3
# The steps that a fit takes before the search judges it, and so how many more of its last a rival is credited with.
STEPS = 8
# Damping at which a number that the record does not tell moves by its whole reach for a gain of this much.
_LEAST_DAMPING = 0.25
# The relative error of information that was summed in single precision.
_ROUNDING = 1e-5


class Fit:
    """A network, and the quadratic model of its penalised deviance. Vectors hold the free numbers only."""

    def __init__(self, spectra: Spectra, network: Network) -> None:
        self.spectra, self.network = spectra, network
        self.likelihood = Likelihood(spectra, network)
        self.values = network.vector[network.free]
        means, deviations, self._low, self._high, self._reaches = network.priors
        self._precisions = deviations**-2.0
        self._pull = self._precisions * (means - self.values)
        self.deviance = self.likelihood.deviance + float(self._pull @ (means - self.values))
        self._damping = _LEAST_DAMPING
        # Where each tie's weight stands among the free numbers, and its delay if it is timed.
        self._first_weight = len(self.values) - len(network.weights) - int(network.is_timed.sum())
        self.weight_places = self._first_weight + np.arange(len(network.weights))
        self.delay_places = self._first_weight + len(network.weights) + np.cumsum(network.is_timed) - 1

    @functools.cached_property
    def jacobian(self) -> Array:
        return self.likelihood.jacobian()

    @functools.cached_property
    def score(self) -> Array:
        return np.asarray(self.jacobian @ self.likelihood.residuals + self._pull)

    @functools.cached_property
    def information(self) -> Array:
        information = (self.jacobian @ self.jacobian.T).astype(float)
        return np.asarray(information + np.diag(self._precisions + _ROUNDING * information.diagonal()))

    @functools.cached_property
    def movable(self) -> Array:
        """All but the numbers that press against a bound."""
        return ~np.where(self.score < 0, self.values <= self._low, self.values >= self._high)

    @functools.cached_property
    def covariance(self) -> Array:
        """A delay keeps its error at a bound. Any other number there is taken as known."""
        return self._covariance_of(self.movable | (np.arange(len(self.values)) >= self._first_weight))

    @property
    def covariance_of_ties(self) -> Array:
        """With all other numbers taken as known."""
        return self._covariance_of(np.arange(len(self.values)) >= self._first_weight)

    def _covariance_of(self, loose: Array) -> Array:
        covariance, block = np.zeros_like(self.information), np.ix_(loose, loose)
        if loose.any():
            covariance[block] = _solve(self.information[block], np.eye(loose.sum()))
        return covariance

    @property
    def delay_errors(self) -> Array:
        """For each tie; 0 unless it is timed."""
        return np.asarray(np.sqrt(self.covariance.diagonal()[self.delay_places]) * self.network.is_timed)

    @functools.cached_property
    def occam(self) -> float:
        """What the numbers other than the ties' cost, by Laplace's approximation to their integral."""
        others = slice(self._first_weight)
        deviations = self._precisions[others] ** -0.5
        return float(np.linalg.slogdet(self.information[others, others] * np.outer(deviations, deviations))[1])

    @functools.cached_property
    def dispersion(self) -> float:
        """That of a quasi-likelihood (Wedderburn, Biometrika 61, 439, 1974), less two standard errors."""
        pairs = self.spectra.pairs
        return float(self.likelihood.misfit()[pairs].mean() - 2 / np.sqrt(self.spectra.shared_bands[pairs].sum()))

    @functools.cached_property
    def promise(self) -> float:
        """The deviance that the next step should gain."""
        step = self._next_step()
        return float(step @ (2 * self.score - self.information @ step))

    def improved(self, tolerance: float = TOLERANCE, to_beat: float = np.inf, steps: int = STEPS) -> "Fit":
        """It gives up once its pace could not bring the deviance down to `to_beat`."""
        fit = self
        for _ in range(steps):
            step = fit._next_step()
            promised = step @ (2 * fit.score - fit.information @ step)
            if promised < tolerance or fit.deviance - STEPS * promised > to_beat:
                break
            trial = fit.moved(step)
            kept = (fit.deviance - trial.deviance) / promised
            # The usual rule of a trust region. The second value halves a step along the same line.
            if kept < 1 / 4:
                fit._damping = max(4 * fit._damping, promised / np.sum((step / fit._reaches) ** 2))
            elif kept > 1 / 2:
                fit._damping = max(fit._damping / 4, _LEAST_DAMPING)
            if kept > 0:
                trial._damping, fit = fit._damping, trial
        return fit

    def _next_step(self) -> Array:
        while self._overreach(step := self._step()) > 1:
            self._damping *= 4
        return step

    def _step(self) -> Array:
        """A number that meets a bound stays there, and the others make up for it."""
        information = self.information + np.diag(self._damping / self._reaches**2)
        moving, step = self.movable.copy(), np.zeros(len(self.values))
        while moving.any():
            step[moving] = 0
            step[moving] = _solve(information[moving][:, moving], (self.score - information @ step)[moving])
            within = step.clip(self._low - self.values, self._high - self.values)
            if not (passed := np.abs(within - step) > 0).any():
                break
            moving, step = moving & ~passed, within
        return step

    def _overreach(self, step: Array) -> float:
        """Over 1, the step goes further than the quadratic model is to be trusted."""
        return float(np.abs(step / self._reaches).max(initial=0))

    def moved(self, step: Array) -> "Fit":
        """As far along the step as is to be trusted; not at all, if the network there has no likelihood."""
        vector = self.network.vector
        vector[self.network.free] = (self.values + step / max(1, self._overreach(step))).clip(self._low, self._high)
        with contextlib.suppress(np.linalg.LinAlgError, FloatingPointError):
            return Fit(self.spectra, self.network.at(vector))
        return self


def _solve(matrix: Array, right: Array) -> Array:
    """For a positive definite matrix whose diagonal spans many orders of magnitude."""
    scales = np.diag(matrix) ** -0.5
    _, solution, failed = scipy.linalg.lapack.dposv(matrix * scales * scales[:, None], (right.T * scales).T)
    if failed:  # rounding left it a little short of positive
        return _solve(matrix + np.diag(_ROUNDING**0.5 * np.diag(matrix)), right)
    return np.asarray((solution.T * scales).T)
