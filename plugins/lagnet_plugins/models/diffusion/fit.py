"""Fit τ, c, σ² and the optional terms to the modes, by the Gaussian likelihood of each sample given the last few.

The model's autocovariance gives each band of modes a prediction-error filter and an innovation variance. Their
deviance is a sum of squares (`Modes.deviance_residuals`), which bounded least squares minimises. If the model holds,
it is about χ², with a degree of freedom for each band and lag, less the free parameters.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import COLLINEAR, MANY_ROUNDS, SCAN_LEVEL
from lagnet_plugins.models.diffusion.modes import Modes
from lagnet_plugins.models.diffusion.neighbour import Correction
from lagnet_plugins.models.diffusion.spectrum import Parameters, Quadrature, autocovariance
from lagnet_plugins.models.statistics.prediction import levinson

# The optional terms, and the parameters that each one frees.
TERMS = {
    "measurement noise": ("measurement_noise",),
    "a leak": ("leak",),
    "uneven delays": ("delay_variance",),
    "a hidden variable in each node": ("feedback", "sharing", "decay", "hidden_noise"),
}
_ALWAYS_FREE = ("tau", "log_strength", "log_noise")
# Wide bounds, which keep the search where the spectrum can be computed. The record's lags bound the delay.
_BOUNDS = {
    "log_strength": (-20, 4),
    "log_noise": (-20, 20),
    "measurement_noise": (0, 1e4),
    "leak": (0, 10),
    "delay_variance": (0, 100),
    "feedback": (0, 20),
    "sharing": (0, 2),
    "decay": (-5, 20),
    "hidden_noise": (0, 10),
}
# The step of a forward difference, as a share of the parameter's size.
RELATIVE_STEP = 1e-5


@dataclass(frozen=True)
class Fit:
    modes: Modes
    # Whether only the neighbour's signal is delayed.
    neighbour: bool
    terms: tuple[str, ...]
    parameters: Parameters
    correction: Correction | None = None
    deviance: float = np.inf
    # Residual × free parameter; the delay is first.
    jacobian: Array | None = None

    @property
    def free(self) -> list[int]:
        """The places in `parameters` of those that are fitted."""
        names = [*_ALWAYS_FREE, *(name for term in self.terms for name in TERMS[term])]
        return [Parameters._fields.index(name) for name in names]

    @property
    def strength(self) -> float:
        return float(np.exp(self.parameters.log_strength))

    @property
    def median_rate(self) -> float:
        return self.strength * self.modes.median_eigenvalue

    @property
    def price(self) -> float:
        """Of a parameter, by Schwarz's criterion."""
        return math.log(self.modes.count)

    @property
    def degrees_of_freedom(self) -> int:
        return max(1, self.modes.band_autocovariance.size - len(self.free))

    @property
    def dispersion(self) -> float:
        return max(1.0, self.deviance / self.degrees_of_freedom)

    @property
    def is_poor(self) -> bool:
        return bool(scipy.special.chdtrc(self.degrees_of_freedom, self.deviance) < SCAN_LEVEL)

    def excess_deviance(self, deviations: float) -> float:
        """How far the deviance lies above the mean of its χ² distribution plus so many standard deviations."""
        return self.deviance - self.degrees_of_freedom - deviations * math.sqrt(2 * self.degrees_of_freedom)

    def quadrature(self, lags: int | None = None) -> Quadrature:
        tau = self.parameters.tau
        slowest, fastest = self.strength * self.modes.eigenvalues[[0, -1]]
        return Quadrature(
            lags=lags or self.modes.lags,
            tau=tau,
            # A delay can slow the slowest mode further, in the neighbour variant.
            slowest=slowest / (1 + fastest * tau),
            fastest=fastest,
            ringing=0 if self.neighbour else _ringing_time(fastest, tau),
        )

    def predicted(self, parameters: Parameters | None = None, quadrature: Quadrature | None = None) -> Array:
        """The model's autocovariance: ... × band × lag."""
        modes = self.modes
        quadrature = quadrature or self.quadrature()
        degrees = modes.band_degrees if self.neighbour else np.zeros_like(modes.band_degrees)
        correction = self.correction.at(quadrature.frequencies) if self.correction else None
        return autocovariance(parameters or self.parameters, modes.band_eigenvalues, degrees, quadrature, correction)

    def filters(self, rows: Array, quadrature: Quadrature) -> tuple[Array, Array]:
        """For rows of parameter values: the prediction-error filters (row × band × lag), and innovation variances."""
        predicted = self.predicted(Parameters(*rows.T[:, :, None, None]), quadrature)
        predicted[..., 0] = np.abs(predicted[..., 0])
        filters, variances = levinson(predicted.reshape(-1, predicted.shape[-1]))
        return filters.reshape(predicted.shape), variances[:, -1].reshape(predicted.shape[:2])

    def forward_differences(self, values: Array) -> tuple[Array, Array]:
        """Rows of parameter values, first as they are and then with each free one raised by a step; and the steps."""
        rate = self.median_rate
        typical_sizes = Parameters(
            tau=1,
            log_strength=1,
            log_noise=1,
            measurement_noise=0.1,
            leak=rate,
            delay_variance=0.1,
            feedback=rate**2,
            sharing=1,
            decay=rate,
            hidden_noise=1,
        )
        steps = RELATIVE_STEP * np.maximum(np.abs(values), typical_sizes)[self.free]
        rows = np.tile(values, (len(steps) + 1, 1))
        rows[np.arange(len(steps)) + 1, self.free] += steps
        return rows, steps

    def optimised(self, most_steps: int = MANY_ROUNDS, **changes: object) -> "Fit":
        """Change the given fields, and then minimise the deviance from there."""
        fit = dataclasses.replace(self, **changes)  # type: ignore[arg-type]
        free = fit.free
        quadrature = fit.quadrature()
        values = np.array(fit.parameters, dtype=float)
        low, high = np.array(Parameters(**_BOUNDS | {"tau": (0, fit.modes.lags)}))[free].T  # type: ignore[arg-type]

        # Nearly every trial is accepted, and the Jacobian costs little more than the residuals alone.
        @functools.lru_cache(maxsize=1)
        def residuals_and_jacobian(*trial: float) -> tuple[Array, Array]:
            values[free] = trial
            rows, steps = fit.forward_differences(values)
            residuals = fit.modes.deviance_residuals(*fit.filters(rows, quadrature))
            return residuals[0], (residuals[1:] - residuals[0]).T / steps

        found = scipy.optimize.least_squares(
            fun=lambda trial: residuals_and_jacobian(*trial)[0],
            jac=lambda trial: residuals_and_jacobian(*trial)[1],
            x0=np.clip(values[free], low, high),
            bounds=(low, high),
            method="dogbox",
            ftol=1e-5,
            xtol=1e-7,
            gtol=None,
            x_scale="jac",
            max_nfev=most_steps,
        )
        values[free] = found.x
        return dataclasses.replace(
            fit, parameters=Parameters(*values.tolist()), deviance=2 * float(found.cost), jacobian=found.jac
        )


def _ringing_time(rate: float, tau: float) -> float:
    """Past half its limit of stability a mode rings, and its sharp peak needs close frequencies.

    Near that limit, a phase aτ of π/2, the ringing decays at the rate a (π/2 − aτ) / (1 + π²/4) times π/2.
    """
    margin = abs(np.pi / 2 - rate * tau) + COLLINEAR
    return (2 / np.pi + np.pi / 2) / (rate * margin) if rate * tau > np.pi / 4 else 0.0
