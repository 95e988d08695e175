"""How well the fitted model predicts the samples themselves, so that it can be set beside other models."""

import dataclasses
import math

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.diffusion.solution import Solution
from lagnet_plugins.models.diffusion.spectrum import Parameters

# Modes that are held at once.
_BAND = 128


def unexplained(solution: Solution, values: Array, scales: Array, rows: Array) -> float:
    """The log determinant of the innovations' covariance, over `rows` of node × sample values in units of `scales`."""
    fit, stride = solution.fit, solution.record.stride
    lags = min(fit.modes.lags * stride, int(rows[0]))
    # The fit may be of every so many samples; its parameters are brought to the time of one.
    p = fit.parameters
    parameters = Parameters(
        p.tau * stride, p.log_strength - math.log(stride), p.log_noise, p.measurement * stride, p.leak / stride,
        p.spread * stride**2, p.feedback / stride**2, p.sharing, p.decay / stride, p.hidden_noise,
    )  # fmt: skip
    fine = dataclasses.replace(fit, parameters=parameters, correction=fit.correction if stride == 1 else None)
    filters = fine.filters(np.array([parameters]), fine.quadrature(lags))[0][0][fit.modes.band_of]
    mean = np.einsum("n,nt->t", scales, values) / math.sqrt(len(values))
    vectors = (fit.modes.vectors.T * scales).astype(values.dtype)
    modes = (mode for first in range(0, len(vectors), _BAND) for mode in vectors[first : first + _BAND] @ values)
    errors = [np.convolve(mode, each)[rows].var() for mode, each in zip(modes, filters, strict=True)]
    power = scales**2 @ np.einsum("nt,nt->n", values, values) / values.size
    # The links do not move the mean over nodes, which has a course of its own.
    past = np.array([np.ones(len(rows)), *(mean[rows - lag] for lag in range(1, lags + 1))]).T
    errors.append((mean[rows] - past @ np.linalg.lstsq(past, mean[rows])[0]).var() + 1e-13 * power)
    return float(np.log(errors).sum())
