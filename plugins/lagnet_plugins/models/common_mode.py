"""The mean over nodes: a signal like any other in some records, and all that one sees in others."""

import numpy as np

import lagnet
from lagnet.arrays import Array

# Samples times the mean's squared step over its variance: about 6 for a random walk, and rarely
# above this; for a stationary series it grows with the record.
_WALK_STATISTIC = 60
_DOMINANT_SHARE = 0.9
_REMOVED_SHARE = 1e-4


def is_removed(moments: lagnet.Moments) -> bool:
    """Tell whether the mean is zero throughout, as after an average reference."""
    covariance = moments.lagged(1)[0]
    return bool(covariance.mean() < _REMOVED_SHARE * np.diag(covariance).mean() / moments.size)


def swamps(moments: lagnet.Moments) -> bool:
    """Tell whether the mean wanders without bound or holds nearly all the variance, or may have before its removal."""
    if is_removed(moments):
        return True
    covariance, following = moments.lagged(1)
    variance = covariance.mean()
    wanders = moments.count * 2 * (variance - following.mean()) < _WALK_STATISTIC * variance
    return bool(wanders or variance > _DOMINANT_SHARE * np.diag(covariance).mean())


def stationary_covariance(moments: lagnet.Moments) -> tuple[Array, bool]:
    """Return the covariance, and whether the mean over nodes had to be removed first."""
    centred = moments.size > 2 and swamps(moments)
    return moments.covariance(centred=centred), centred
