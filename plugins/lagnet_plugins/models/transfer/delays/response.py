"""Fit one target's response A, noise filter D, weights and delays, for sources that are known.

    minimise Σ_t e(t)², where e = D(z) [A(z) x_j − Σ w K(τ, z) x_i]

That is the prediction-error method (Ljung, System Identification, 1999). e is linear in A and w, and in D.
Each round is a damped Gauss-Newton step in all of them, and then an exact solution for D. The sum can have several
minima in a delay, so each delay is taken from its profile likelihood over a grid, and not from a gradient.
"""

from dataclasses import dataclass

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import AKAIKE, MANY_ROUNDS, RIDGE, USUAL_POLE
from lagnet_plugins.models.transfer.delays.inputs import Inputs
from lagnet_plugins.models.transfer.delays.kernels import Kernel
from lagnet_plugins.models.transfer.delays.least_squares import Parameters, Profile, SumOfSquares
from lagnet_plugins.models.transfer.regression.targets import noise_filter

# The rounds end once twice the log-likelihood moves by less than this.
_TOLERANCE = 0.05


@dataclass(kw_only=True)
class Response:
    # That of A; None if D = 1, and A has as many lags as the target needs.
    order: int | None
    parameters: Parameters
    # A(z), with the target's distant past if D = 1.
    polynomial: Array
    whitener: Array
    # The residual sum of squares.
    residual: float
    # Twice the negative log-likelihood, plus the price of each coefficient.
    cost: float
    # Link × delay: the delays, in samples; their log-likelihood less the best one's; the weight, and its variance.
    delays: Array
    log_likelihood: Array
    effects: Array
    effect_variances: Array
    # Link × 3 × lag, for drawing: the lags, and each one's effect as measured and as the kernel has it.
    curves: Array


def fit_response(inputs: Inputs, order: int | None, kernel: Kernel, lags: Array) -> Response:
    """Start from each source's best whole lag."""
    problem = SumOfSquares(inputs, None if order is None else min(order, inputs.order), kernel)
    centres = problem.delays if kernel.stepwise else problem.delays + 0.5
    places = np.abs(centres - lags[:, None]).argmin(axis=1)
    parameters = problem.solved(problem.linearised(_first_whitener(problem)), places)
    whitener, residual = problem.best_whitener(parameters)
    gain = np.inf
    for _ in range(MANY_ROUNDS):
        if gain > 0:
            gram = problem.linearised(whitener, parameters)
            profile = problem.profile(gram, parameters)
            trial = problem.solved(gram, profile.gains.argmax(axis=1))
        else:
            trial = _halfway(parameters, trial)
        trial_whitener, trial_residual = problem.best_whitener(trial)
        gain = inputs.count * (1 - trial_residual / residual)  # in twice the log-likelihood, if it is small
        if gain > 0:
            parameters, whitener, residual = trial, trial_whitener, trial_residual
        if not abs(gain) > _TOLERANCE:
            break

    deviance = inputs.count * np.log(problem.residual_given_own_past(whitener, parameters))
    losses = profile.gains.max(axis=1, keepdims=True) - profile.gains
    return Response(
        order=order,
        parameters=parameters,
        polynomial=_polynomial(problem, parameters),
        whitener=whitener,
        residual=residual,
        cost=float(deviance + _price_of_order(order, inputs.count)),
        delays=problem.delays,
        log_likelihood=-inputs.count / 2 * np.log1p(losses / residual),
        effects=_effects(problem, profile),
        effect_variances=residual / inputs.count / profile.precisions,
        curves=_curves(problem, parameters, profile, residual),
    )


def _first_whitener(problem: SumOfSquares) -> Array:
    """The regression's error filter is A·D, so it is divided by a guess at A."""
    regression, length = problem.inputs.regression, problem.whitener_order + 1
    if problem.order is None or (problem.order and regression.pole is None):
        return np.eye(length)[0]
    whitener = regression.error_filter
    if problem.order and len(whitener) > 1:
        whitener = noise_filter(whitener, regression.pole or USUAL_POLE, problem.whitener_order)
    return np.r_[whitener, np.zeros(length)][:length]


def _halfway(start: Parameters, goal: Parameters) -> Parameters:
    response, weights, places = ((new + old) / 2 for new, old in zip(goal, start, strict=True))
    return Parameters(response, weights, start.places + np.trunc(places - start.places).astype(int))


def _polynomial(problem: SumOfSquares, parameters: Parameters) -> Array:
    inputs, length = problem.inputs, problem.response_order + 1
    polynomial = parameters.response[:length]
    if problem.order is not None:
        return polynomial
    furthest = max((lag for _, lag in inputs.covariates), default=0)
    polynomial = np.r_[polynomial, np.zeros(furthest)]
    for (channel, lag), coefficient in zip(inputs.covariates, parameters.response[length:], strict=True):
        if channel == inputs.regression.target:
            polynomial[lag] += coefficient
    return polynomial


def _price_of_order(order: int | None, rows: int) -> float:
    """Schwarz's, but Akaike's for a first pole: to leave that out wrongly moves delays far more than to keep it."""
    return AKAIKE + (order - 1) * np.log(rows) if order else 0


def _effects(problem: SumOfSquares, profile: Profile) -> Array:
    """Link × delay. A tail only shifts a link's phase, but a cosine does so at the sine's expense."""
    if problem.inputs.regression.of_phases and problem.kernel.phase_lag:
        return np.hypot(profile.weights[..., 0], profile.weights[..., 1])
    return profile.weights[..., 0]


def _curves(problem: SumOfSquares, parameters: Parameters, profile: Profile, residual: float) -> Array:
    """The slope on each lag alone: of the target, and of the link's fitted term."""
    width = problem.inputs.width + problem.kernel.extra_lags
    with_target, among_lags = profile.partial_grams[:, 0, 1:], profile.partial_grams[:, 1:, 1:]
    variances = np.maximum(np.einsum("lww->lw", among_lags), RIDGE * residual)
    measured = with_target / variances
    fitted = (among_lags @ problem.weighted_kernels(parameters)[..., None])[..., 0] / variances
    lags = problem.inputs.firsts[:, None] + np.arange(width)
    return np.stack([lags, measured[:, :width], fitted[:, :width]], axis=1)
