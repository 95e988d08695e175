"""Channels on different scales. Their gains are chosen here, and divided out together with the baseline."""

import numpy as np

from lagnet.arrays import Array
from lagnet.preparation.baseline import LONG_TRIAL, Baseline, has_long_trials
from lagnet.preparation.record import Record
from lagnet.preparation.redundancy import sums_to_zero
from lagnet.preparation.survey import Survey, independent_samples, mean_of, mean_square, variance, wanders
from lagnet.record.samples import tiles

# The thresholds are rough. Looser ones even out more true gains, and more differences that are the network's own.

# A channel whose steps are this many times the usual ones, or that much smaller, has another unit.
_OTHER_UNIT = 4.0
# Up to this share of the channels can be exceptions to a scale that the others share.
_EXCEPTIONS = 0.2
# The mean of fewer channels is too much each one's own signal to measure it by.
_FEWEST_CHANNELS = 5
# A common signal that does not wander must hold this share of the median channel's variance.
_DOMINANT_SHARE = 0.9
# A channel whose loading is below this share of its steps' scale would swell the mean with noise if divided by it.
_WEAK_LOADING = 0.2
# Relative standard errors: the common signal is used if this share of the loadings is within the first,
# and a loading beyond the second is unknown.
_PRECISE_SHARE = 0.8
_PRECISE, _UNKNOWN = 0.15, 0.3
# All gains are applied if this share of them is so many standard errors from 1, far more than chance gives,
# and they leave less than this share of the mean squared logarithm of the steps' scales.
_DIFFERING_SHARE, _DIFFERING_ERRORS = 0.1, 3
_UNEVENNESS_LEFT = 0.7
# A single gain is picked out of many, so it must be more standard errors from 1, and off by enough to matter.
_ODD_ERRORS, _LEAST_ODD = 6, 0.1


def choose_gains(record: Record) -> Record:
    stated = record.options.rescale
    referenced = sums_to_zero(record.survey)
    if referenced:
        record = record.warned(
            "All channels sum to zero, as after an average reference, so they are collinear and one rank short. "
            "All were kept, and links are judged apart from that common mode.",
            as_recorded_too=True,
        )
    if stated is False or (referenced and not stated):
        return record
    # An input has a unit of its own.
    gains = np.where(record.is_input, 1, _gains(record.survey, forced=bool(stated)))
    if (gains == 1).all():
        return record
    return record.changed(gains=gains).warned(
        f"The scale of {record.named(gains != 1)} was brought to the median channel's (from {gains.min():.3g} "
        f"to {gains.max():.3g} times that), to which weights and noise refer. data.rescale=false keeps it."
    )


def _gains(found: Survey, forced: bool) -> Array:
    """Each channel's scale beside the median channel's; 1 for those that need no change."""
    step_sizes = np.sqrt(variance(found.steps))
    if not (step_sizes > 0).all():
        return np.ones(len(step_sizes))
    ratios = step_sizes / np.median(step_sizes)
    fit = _common_signal_loadings(found, ratios)
    calibrated = None if fit is None else _calibrated(*fit, ratios)
    if calibrated is not None:
        return np.abs(calibrated)  # a channel that runs against the others may truly do so
    distance = np.abs(np.log(ratios))
    other_unit = distance > np.log(_OTHER_UNIT)
    halfway_there = distance > np.log(_OTHER_UNIT) / 2
    if forced or (other_unit.any() and halfway_there.mean() > _EXCEPTIONS):
        return ratios
    return np.where(other_unit, ratios, 1.0)


def _common_signal_loadings(found: Survey, ratios: Array) -> tuple[Array, Array] | None:
    """Diffusively coupled nodes all follow their mean alike, so its size in each channel is that channel's gain.

    Return those sizes and their relative standard errors, or None if the mean is too weak to tell them.
    """
    if len(ratios) < _FEWEST_CHANNELS:
        return None
    levels = Baseline.fit(found, by_trial=has_long_trials(found), sloped=True).residuals(found)
    missing = np.isnan(levels)
    gains = ratios
    for _ in range(2):  # the mean is taken again with the gains that the first one gave
        common = _mean_over_nodes(levels, gains)
        common_steps = _mean_over_nodes(found.steps, gains)
        seen = _as_seen(common, missing, found.time)
        power = np.maximum(mean_square(seen), 1e-300)
        covariances = mean_of(seen * levels, 0) if missing.any() else common @ levels / len(levels)
        loadings = covariances / power
        gains = np.where(np.abs(loadings) > _WEAK_LOADING * ratios, loadings, ratios)
    for rows in tiles(*levels.shape):
        levels[rows] -= seen[rows] * loadings
    own_variance = mean_square(levels)
    shared_variance = loadings**2 * power
    shares = shared_variance / np.maximum(shared_variance + own_variance, 1e-300)
    # Within a brief trial, anything seems to wander.
    length = max(int(found.lengths.max()), min(found.count, LONG_TRIAL))
    if not (np.median(shares) > _DOMINANT_SHARE or wanders(common, common_steps, length)):
        return None
    own_steps = found.steps - np.outer(common_steps, loadings)
    samples = np.minimum(independent_samples(own_variance, own_steps, found.count), len(levels))
    samples *= np.maximum(found.present, 1e-9)
    errors = np.sqrt(own_variance / np.maximum(shared_variance, 1e-300) / samples)
    if np.quantile(errors, _PRECISE_SHARE) > _PRECISE:
        return None
    return loadings, errors


def _calibrated(loadings: Array, errors: Array, ratios: Array) -> Array | None:
    """The gains that the loadings prove: those of all channels, those of a few odd ones, or None."""
    known = errors < _UNKNOWN
    gains = np.where(known, loadings / np.median(np.abs(loadings[known])), ratios)
    # From a gain of 1, in logarithms: that of -1 is iπ.
    distance = np.abs(np.log(np.abs(gains))) + np.where(gains < 0, np.pi, 0)
    other_unit = distance > np.log(_OTHER_UNIT)
    # A slow mode or a hidden driver can pass for a gain, but only a gain also scales the steps.
    uneven_before = np.abs(np.log(ratios))
    uneven_after = np.abs(np.log(ratios / np.abs(gains)))
    many_differ = (distance > _DIFFERING_ERRORS * errors).mean() > _DIFFERING_SHARE
    if many_differ and np.mean(uneven_after**2) < _UNEVENNESS_LEFT * np.mean(uneven_before**2):
        return np.where(known | other_unit, gains, 1.0)
    far = distance > np.maximum(_LEAST_ODD, _ODD_ERRORS * errors)
    odd = far & ((uneven_after < uneven_before / 2) | (gains < 0))
    odd = np.where(known, odd & (odd.mean() < _EXCEPTIONS), other_unit)
    return np.where(odd, gains, 1.0) if odd.any() else None


def _mean_over_nodes(values: Array, gains: Array) -> Array:
    means = values @ (1 / gains) / len(gains)
    return mean_of(values / gains, 1) if np.isnan(means).any() else means


def _as_seen(common: Array, missing: Array, time: Array) -> Array:
    """The common signal as each node has it: less its own straight line through the rows where it is present."""
    if not missing.any():
        return common[:, None]
    seen = np.where(missing, np.nan, common[:, None])
    seen -= mean_of(seen, 0)
    time = np.where(missing, np.nan, time[:, None])
    time -= mean_of(time, 0)
    return seen - time * mean_of(seen * time, 0) / np.maximum(mean_of(time**2, 0), 1e-300)
