"""The lagged covariances that the model is fitted to."""

import math
from dataclasses import dataclass

import numpy as np

import lagnet
from lagnet.toolkit import Array

# A record is thinned until the delay spans at most this many lags, which bounds the time of a fit.
_LONGEST_DELAY = 30
# The delay shows in the lags around it, and its first guess is rough. More lags cost time, and tell little more.
_LAGS_PAST_DELAY = 6
_FEWEST_LAGS = 8


@dataclass
class Record:
    """Moments with the mean over nodes removed, symmetric at each lag, and thinned to every `stride`-th lag."""

    moments: lagnet.Moments
    stride: int
    lags: int
    # The nodes' mean variance of a step, which is the fit's unit of variance.
    unit: float

    @classmethod
    def of(cls, moments: lagnet.Moments, delay: float) -> "Record":
        """For a first guess at the delay, in samples."""
        stride = math.ceil(max(delay, 1) / _LONGEST_DELAY)
        wanted = max(_FEWEST_LAGS, math.ceil(delay / stride) + _LAGS_PAST_DELAY)
        lags = max(1, min(wanted, moments.max_lag // stride))
        lagged = moments.lagged(lags * stride, centred=True, symmetric=True)
        autocovariance = np.einsum("kii->k", lagged) / moments.size
        return cls(moments, stride, lags, unit=float(2 * (autocovariance[0] - autocovariance[stride])))

    def lagged(self) -> Array:
        """Lag × N × N."""
        lagged = self.moments.lagged(self.lags * self.stride, centred=True, symmetric=True)
        return lagged[:: self.stride] / self.unit

    @property
    def count(self) -> float:
        """The number of samples after thinning, as counted at the middle lag."""
        return self.moments.pairs(self.lags * self.stride // 2) / self.stride

    @property
    def dt(self) -> float:
        return self.moments.dt * self.stride
