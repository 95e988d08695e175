"""The intervals of links that have none of their own."""

import numpy as np

from lagnet.arrays import Array


def common_intervals(delays: Array, tau: float | None, tau_interval: tuple[float, float] | None) -> Array:
    """Return N×N×2: the interval of `tau` on each link if all share that delay, and NaN elsewhere.

    Where delays differ, the interval of their mean says nothing of any one of them.
    """
    intervals = np.full((*np.shape(delays), 2), np.nan)
    known = np.isfinite(delays)
    if tau is not None and tau_interval is not None and np.allclose(np.asarray(delays)[known], tau, 1e-12, 0):
        intervals[known] = tau_interval
    return intervals
