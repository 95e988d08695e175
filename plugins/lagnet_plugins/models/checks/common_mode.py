"""The mean over nodes: a signal like any other in some records, and all that one sees in others."""

import weakref
from typing import NamedTuple

import numpy as np

import lagnet
from lagnet.toolkit import Array

# The number of samples times the Durbin–Watson statistic (Sargan and Bhargava, 1983) is about
# 6 for a random walk, and rarely above this. For a stationary series it grows with the record.
WALK_STATISTIC = 60
# In a short record any smooth series passes that test. To be removed, the mean must be this much slower than the rest.
_SLOWER = 4
# The mean then holds five times the variance of all else.
_DOMINANT_SHARE = 5 / 6
# A mean with this share of the variance that independent nodes would give it was taken out, as by an average reference.
_REMOVED_SHARE = 1e-4


class _Verdict(NamedTuple):
    possibly: bool
    clearly: bool


# Several models ask, and each answer takes a pass over the samples.
_ANSWERS: "weakref.WeakKeyDictionary[lagnet.Moments, _Verdict]" = weakref.WeakKeyDictionary()


def common_mode_dominates(moments: lagnet.Moments) -> bool:
    """Tell whether the mean may wander without bound, holds nearly all the variance, or did before its removal."""
    return _verdict(moments).possibly


def is_centred(moments: lagnet.Moments) -> bool:
    """Whether the mean over nodes must be removed for the covariance to be stationary."""
    return moments.size > 2 and _verdict(moments).clearly


def _verdict(moments: lagnet.Moments) -> _Verdict:
    filled = moments.filled()
    if filled not in _ANSWERS:
        _ANSWERS[filled] = _examine_mean(filled)
    return _ANSWERS[filled]


def _examine_mean(moments: lagnet.Moments) -> _Verdict:
    # Sums of squares: of the average node and of the mean over nodes, and of their steps.
    node_squares = mean_squares = node_step_squares = step_squares = 0.0
    for chunk in moments.chunks():
        mean = chunk.mean(axis=1)
        squares = np.vdot(chunk, chunk)
        node_squares += squares / moments.size
        mean_squares += mean @ mean
        step_squares += np.sum(np.diff(mean) ** 2)
        ends, later, earlier = chunk[[0, -1]], chunk[1:], chunk[:-1]
        node_step_squares += (2 * squares - np.vdot(ends, ends) - 2 * np.vdot(later, earlier)) / moments.size
    was_removed = mean_squares < _REMOVED_SHARE * node_squares / moments.size
    wanders = moments.count * step_squares < WALK_STATISTIC * mean_squares
    own_pace = (node_step_squares - step_squares) / max(node_squares - mean_squares, np.finfo(float).tiny)
    stands_out = _SLOWER * step_squares < own_pace * mean_squares
    dominates = mean_squares > _DOMINANT_SHARE * node_squares
    return _Verdict(
        bool(was_removed or dominates or wanders), bool(was_removed or dominates or (wanders and stands_out))
    )


def stationary_covariance(moments: lagnet.Moments) -> tuple[Array, bool]:
    """Return the covariance, and whether the mean over nodes had to be removed first."""
    centred = is_centred(moments)
    covariance = moments.covariance(centred=centred)
    # Where a node all but equals the mean, rounding can leave it a variance below zero.
    least = np.finfo(float).eps * moments.variances()
    np.fill_diagonal(covariance, np.maximum(np.diag(covariance), least))
    return covariance, centred
