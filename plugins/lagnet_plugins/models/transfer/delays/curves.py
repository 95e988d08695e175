"""Each link's evidence, for drawing."""

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.transfer.delays.fitting import Delays
from lagnet_plugins.models.transfer.fit import Fit

# Of each curve that is drawn.
CURVE_POINTS = 41


def response_curves(fit: Fit, found: Delays) -> Array:
    """Link × 3 × lag: the time lag, and its effect as measured and as the kernel has it."""
    curves = np.concatenate([response.curves for response in found.responses.values()])
    curves[:, 0] = (curves[:, 0] - fit.record.leads[found.sources, None]) * fit.record.moments.dt
    return curves


def likelihood_curves(found: Delays, shifts: Array, dt: float) -> Array:
    """Link × 2 × point: the delay, and its log-likelihood less the best one's, over twice the link's interval."""
    grid, spacing = found.grid, found.kernel.spacing
    steps = min(CURVE_POINTS, grid.shape[1]) - 1
    # The points are places in the grid, a whole number of them apart.
    low, high = (found.intervals - grid[:, :1]).T / spacing
    stride = np.minimum(1 + 2 * (high - low) // (steps + 1), (grid.shape[1] - 1) // max(steps, 1))
    start = np.clip((low + high - stride * steps) // 2, 0, grid.shape[1] - 1 - stride * steps)
    places = (start[:, None] + stride[:, None] * np.arange(steps + 1)).astype(int)
    log_likelihood = np.take_along_axis(found.log_likelihood, places, 1) - found.log_likelihood.max(axis=1)[:, None]
    return np.stack([(np.take_along_axis(grid, places, 1) + shifts[:, None]) * dt, log_likelihood], axis=1)
