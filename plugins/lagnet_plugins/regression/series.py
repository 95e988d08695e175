"""The moments that the regression works on, with what all nodes share set aside."""

from dataclasses import dataclass

import numpy as np

import lagnet
from lagnet.arrays import Array, remove_common_mode
from lagnet_plugins.models.common_mode import is_removed, swamps
from lagnet_plugins.models.prediction import levinson
from lagnet_plugins.regression.drivers import Drivers, standing_out

_MOST_OWN_LAGS = 8
# Independent noise gives the mean 1/N of a node's squared step; this many times that is more than noise.
_NOISE_STEPS = 2.5


@dataclass
class Series:
    moments: lagnet.Moments
    # A wandering mean is harmless, since a node's own past holds it. One with dynamics of its own is taken out.
    wanders: bool
    centred: bool
    # Each node's own error filter, the spread of what it leaves, and the correlation of that between nodes.
    filters: Array
    scales: Array
    correlation: Array
    drivers: Drivers | None
    # The mean stands in for a node's links that are too weak to be picked one by one.
    offers_mean: bool

    @classmethod
    def of(cls, moments: lagnet.Moments) -> "Series":
        order = max(1, min(_MOST_OWN_LAGS, moments.max_lag, moments.count // 20))
        moments.lagged(order)
        swamped = moments.size > 4 and swamps(moments)
        centred = swamped and (is_removed(moments) or _mean_steps(moments) > max(0.3, _NOISE_STEPS / moments.size))
        lagged = moments.lagged(order, centred=centred, definite=True)
        own = np.einsum("kii->ik", lagged)
        variances = levinson(own)[1]
        cost = moments.count * np.log(variances).mean(axis=0) + 2 * np.arange(order + 1)
        filters = levinson(own[:, : max(1, int(cost.argmin())) + 1])[0]
        covariance = innovation_covariance(lagged, filters)
        scales = np.sqrt(np.maximum(np.diag(covariance), 1e-14 * own[:, 0]))
        correlation = covariance / np.outer(scales, scales)
        # In a large network a mean that only wanders stands out too, though nothing drives it.
        undriven = (
            swamped
            and not centred
            and _mean_steps(moments) < _NOISE_STEPS / moments.size
            and not standing_out(
                moments, innovation_covariance(remove_common_mode(lagged), filters) / np.outer(scales, scales)
            )
        )
        drivers = None if undriven else Drivers.find(moments, centred, scales, correlation)
        return cls(
            moments,
            swamped and not centred,
            centred,
            filters,
            scales,
            correlation,
            drivers,
            not centred and not drivers and moments.size > 10,
        )

    @property
    def order(self) -> int:
        return int(self.filters.shape[1]) - 1

    @property
    def driven(self) -> bool:
        """Whether a signal that the nodes share had to be taken out."""
        return bool(self.drivers and not self.wanders) or (self.centred and not is_removed(self.moments))

    def lagged(self, reach: int) -> Array:
        """Lagged covariances of the nodes in units of their scales, and last of their mean if that is offered."""
        if self.drivers:
            lagged = self.drivers.removed(self.moments, self.centred, self.scales, reach)
        else:
            lagged = self.moments.lagged(reach, centred=self.centred, definite=True)
            lagged /= np.outer(self.scales, self.scales)
        for axis in (1, 2) * self.offers_mean:
            lagged = np.concatenate([lagged, lagged.mean(axis=axis, keepdims=True)], axis=axis)
        return lagged


def innovation_covariance(lagged: Array, filters: Array) -> Array:
    order = filters.shape[1]
    half = lagged[0] * (filters @ filters.T) / 2
    for lag in range(1, order):
        half += lagged[lag] * (filters[:, lag:] @ filters[:, : order - lag].T)
    return half + half.T


def _mean_steps(moments: lagnet.Moments) -> float:
    """The mean's squared step, as a share of a node's."""
    lagged = moments.lagged(1)
    steps = lagged[0] - lagged[1]
    return float(steps.mean() / max(np.diag(steps).mean(), 1e-300))
