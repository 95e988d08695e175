"""From a fit in samples to the parameters of an equation in continuous time.

    dx_j/dt = −r_j x_j + Σ_i w_ij x_i(t − τ_ij) + noise of strength σ²

With time in samples, that has A(z) = 1 − e^(−r) z. Part of what arrives during an interval has decayed by its end, so
a link's fitted effect is w (1 − e^(−r)) / r, and the innovations' variance is σ² (1 − e^(−2r)) / 2r.
"""

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.transfer.delays.fitting import Delays
from lagnet_plugins.models.transfer.delays.kernels import DERIVATIVE_POLE, Kernel
from lagnet_plugins.models.transfer.delays.response import Response
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.links.fitted import unit_ratios

# A pole is kept within these, so that its rate is finite and not zero.
_POLE_BOUNDS = (1e-3, 1 - 1e-6)
# The pole of a node that settles within a sample is poorly known, so a weight is raised by this factor at most.
MOST_RECOVERY = 2
# White noise that is integrated twice leaves a moving average with this coefficient, which a long A then undoes.
_THETA = 2 - np.sqrt(3)
# That raises A's gain at the highest frequency from at most 2 to 4/(1 − θ). Their geometric mean parts the two cases.
_SECOND_ORDER_GAIN = np.sqrt(2 * 4 / (1 - _THETA))
# It also moves the kernel's mean, by so many samples.
_SECOND_ORDER_SHIFT = _THETA / (1 + _THETA) - 0.5

# In samples: with a shorter delay, what holds a node back at once and after the delay fall on the same lags.
_SHORTEST_TELLING_DELAY = 1.5
# Coupling is taken as diffusive if the nodes' own decay is within this share of the sum of their inputs.
_BALANCE_TOLERANCE = 0.25
# The share of that decay at the first lag is 1 for one variant and 0 for the other. Between these, neither is named.
_NEIGHBOUR_FROM = 0.7
_LAPLACIAN_UP_TO = 0.3


def conversion(fit: Fit, found: Delays) -> tuple[Array, Array]:
    """For each link: the factor from its effect to its weight, and what to add to its delay in samples."""
    record = fit.record
    recoveries, shifts = np.ones(record.size), np.zeros(record.size)
    for target, response in found.responses.items():
        # Beside nonlinear terms, A is not the whole response.
        if found.kernel.stepwise or not fit.regressions[target].linear_past:
            continue
        # Phases are fitted by their steps, so their response has a further pole at 1.
        polynomial = np.convolve(response.polynomial, [1, -1]) if fit.of_phases else response.polynomial
        pole = _pole(polynomial)
        recoveries[target] = min(-np.log(pole) / (1 - pole), MOST_RECOVERY)
        shifts[target] = _delay_shift(response, polynomial, found.kernel)
    factors = unit_ratios(fit, found.sources, found.targets) * recoveries[found.targets] / record.moments.dt
    return factors, shifts[found.targets] - record.leads[found.sources]


def _pole(polynomial: Array) -> float:
    """e^(−r), were A of the first order."""
    return np.clip(-polynomial[1] if len(polynomial) > 1 else 0, *_POLE_BOUNDS)


def _delay_shift(response: Response, polynomial: Array, kernel: Kernel) -> float:
    """A pole of rate r delays by 1/r in continuous time but by 1/(e^r − 1) in samples. The kernel allows ½ for that."""
    if response.order is None and abs(np.polyval(polynomial, -1)) > _SECOND_ORDER_GAIN:
        # A difference has the half sample of the second integration in it already.
        return float(_SECOND_ORDER_SHIFT + 0.5 if kernel.tail == DERIVATIVE_POLE else _SECOND_ORDER_SHIFT)
    poles = np.roots(polynomial) + 0j if response.order == 2 else np.array([_pole(polynomial)])
    rates = 1e-6 - np.log(poles)  # never quite zero
    return float(0.5 - np.sum(1 / rates - 1 / np.expm1(rates)).real)


def noise_strength(fit: Fit, found: Delays) -> float:
    """The median target's σ², if its noise is white and enters as the links do."""
    record, strengths = fit.record, []
    for target, response in found.responses.items():
        rate = -np.log(max(_POLE_BOUNDS) if fit.of_phases else _pole(response.polynomial))
        variance = (fit.innovation_std[target] * record.scales[target]) ** 2
        strengths.append(variance * 2 * rate / -np.expm1(-2 * rate))
    return float(np.median(strengths)) / record.moments.dt


def coupling_variant(fit: Fit, found: Delays, mean_delay: float) -> str | None:
    total_input = (found.effects * unit_ratios(fit, found.sources, found.targets)).sum()
    polynomials = [response.polynomial for response in found.responses.values() if len(response.polynomial) > 1]
    total_decay, at_once = sum(each.sum() for each in polynomials), sum(1 + each[1] for each in polynomials)
    return coupling_of(total_input, total_decay, at_once, mean_delay)


def coupling_of(total_input: float, total_decay: float, decay_at_once: float, mean_delay: float) -> str | None:
    """Diffusive coupling holds a node back by the sum of its inputs: at once, or after the delay."""
    if total_input <= 0 or mean_delay < _SHORTEST_TELLING_DELAY:
        return None
    if abs(total_decay / total_input - 1) > _BALANCE_TOLERANCE:
        return None
    if decay_at_once / total_input > _NEIGHBOUR_FROM:
        return "neighbour"
    return "laplacian" if decay_at_once / total_input < _LAPLACIAN_UP_TO else None
