"""The fitted shapes of nonlinear links, for drawing."""

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.transfer.delays.curves import CURVE_POINTS
from lagnet_plugins.models.transfer.delays.fitting import Delays
from lagnet_plugins.models.transfer.fit import Fit
from lagnet_plugins.models.transfer.nonlinear.bases import Splines


def link_shapes(fit: Fit, found: Delays, weights: Array) -> dict[tuple[int, int], Array]:
    """Two rows a link: the source about its mean, or the difference of the phases; and what it adds to the rate."""
    record, shapes = fit.record, {}
    terms = np.concatenate([response.parameters.weights for response in found.responses.values()])
    for link, (source, target) in enumerate(zip(found.sources.tolist(), found.targets.tolist(), strict=True)):
        if fit.of_phases:
            points = _sine(*terms[link])
        elif (shape := fit.regressions[target].shape(source)) is not None:
            points = _curve(record.probe[source], shape) * record.scales[source]
        else:
            continue
        points[1] *= weights[link]
        shapes[source, target] = points
    return shapes


def _sine(sine_weight: float, cosine_weight: float | None = None) -> Array:
    angles = np.linspace(-np.pi, np.pi, CURVE_POINTS)
    phase_lag = 0.0 if cosine_weight is None else np.arctan2(cosine_weight, sine_weight)
    return np.array([angles, np.sin(angles + phase_lag)])


def _curve(series: Array, shape: Array) -> Array:
    """Between the outer knots, since few samples tell it further out."""
    splines = Splines.of(series, len(shape))
    values = np.linspace(splines.knots[0], splines.knots[-1], CURVE_POINTS)
    return np.array([values, shape @ splines(values)])
