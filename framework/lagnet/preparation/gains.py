"""Channels on different scales. Their gains are chosen here, and divided out together with the baseline."""

import numpy as np

from lagnet.arrays import Array
from lagnet.preparation.baseline import Baseline
from lagnet.preparation.draft import Draft
from lagnet.preparation.redundancy import sums_to_zero
from lagnet.preparation.significance import FEWEST_AVERAGED, LONG_TRIAL, standard_errors
from lagnet.preparation.survey import Survey, independent_samples, mean_of, mean_square, variance, wanders

# The thresholds are rough. Looser ones even out more true gains, and more differences that are the network's own.

# A channel whose steps are this many times the usual ones, or that much smaller, has another unit.
_OTHER_UNIT = 4.0
# Up to this share of the channels can be exceptions to a scale that the others share.
_EXCEPTIONS = 0.2
# A common signal is used if it gives all loadings, bar the exceptions, to within this relative standard error.
_PRECISE = 0.15
# Gains must leave less than this share of the squared logarithms of the steps' scales.
_UNEVENNESS_LEFT = 0.5


def choose_gains(draft: Draft) -> Draft:
    stated = draft.options.rescale
    referenced = sums_to_zero(draft.survey.steps)
    if referenced:
        draft = draft.warned(
            "All channels sum to zero, as after an average reference, so they are collinear and one rank short. "
            "Links were judged apart from that common mode. Use the unreferenced channels, if you have them.",
            as_recorded_too=True,
        )
    if stated is False or (referenced and not stated):
        return draft
    # An input has a unit of its own.
    gains = np.where(draft.is_input, 1, _gains(draft.survey, forced=bool(stated)))
    if (gains == 1).all():
        return draft
    warning = (
        f"The scale of {draft.named(gains != 1)} was brought to the median channel's, so weights and noise are not in "
        "the data's units; gains are. data.rescale=false keeps it."
    )
    # Marks on most of the channels would only hide those of other warnings.
    few = (gains != 1) & (np.mean(gains != 1) <= 0.5)
    return draft.changed(gains=gains).warned(draft.about(few, "rescaled", warning, severity="low"))


def _gains(found: Survey, forced: bool) -> Array:
    """Each channel's scale beside the median channel's; 1 for those that need no change."""
    step_sizes = np.sqrt(variance(found.steps))
    if not (step_sizes > 0).all():
        return np.ones(len(step_sizes))
    ratios = step_sizes / np.median(step_sizes)
    calibrated = _calibrated(found, ratios)
    if calibrated is not None:
        return calibrated
    distance = np.abs(np.log(ratios))
    other_unit = distance > np.log(_OTHER_UNIT)
    halfway_there = distance > np.log(_OTHER_UNIT) / 2
    if forced or (other_unit.any() and halfway_there.mean() > _EXCEPTIONS):
        return ratios
    return np.where(other_unit, ratios, 1.0)


def _calibrated(found: Survey, ratios: Array) -> Array | None:
    """The gains that a common signal proves: those of all channels, those of a few odd ones, or None."""
    fit = _common_signal_loadings(found, ratios) if len(ratios) >= FEWEST_AVERAGED else None
    if fit is None:
        return None
    loadings, errors = fit
    if np.mean(errors > _PRECISE) > _EXCEPTIONS:
        return None
    known = standard_errors(tests=1) * errors < 1
    gains = np.where(known, loadings / np.median(loadings[known]), ratios)
    distance = np.abs(np.log(gains))
    differs = np.where(known, distance > standard_errors(len(gains)) * errors, distance > np.log(_OTHER_UNIT))
    # A slow mode or a hidden driver can pass for a gain, but only a gain also scales the steps.
    uneven_before, uneven_after = np.log(ratios) ** 2, np.log(ratios / gains) ** 2
    odd = differs & (uneven_after < _UNEVENNESS_LEFT * uneven_before)
    exceptions = odd & (odd.mean() <= _EXCEPTIONS)
    if differs.any() and uneven_after[~exceptions].sum() < _UNEVENNESS_LEFT * uneven_before[~exceptions].sum():
        return np.where(known | differs, gains, 1.0)
    return np.where(exceptions, gains, 1.0) if exceptions.any() else None


def _common_signal_loadings(found: Survey, ratios: Array) -> tuple[Array, Array] | None:
    """Diffusively coupled nodes all follow their mean alike, so its size in each channel is that channel's gain.

    Return those sizes and their relative standard errors, or None if the mean does not wander.
    """
    by_trial = bool(np.median(found.lengths) >= LONG_TRIAL)
    levels = Baseline.fit(found, by_trial, degree=1).residuals(found)
    common, common_steps = _mean_over_nodes(levels, ratios), _mean_over_nodes(found.steps, ratios)
    # Within a brief trial, anything seems to wander.
    if not wanders(common, common_steps, max(found.lengths.max(), min(found.count, LONG_TRIAL))):
        return None
    missing = np.isnan(levels)
    seen = np.where(missing, np.nan, common[:, None]) if missing.any() else common[:, None]
    power = np.maximum(mean_square(seen), 1e-300)
    loadings = mean_of(seen * levels, 0) / power
    levels -= seen * loadings
    own_variance = mean_square(levels)
    own_steps = found.steps - np.outer(common_steps, loadings)
    samples = np.minimum(independent_samples(own_variance, own_steps, found.count), len(levels)) * found.present
    errors = np.sqrt(own_variance / np.maximum(loadings**2 * power * samples, 1e-300))
    return np.abs(loadings), errors  # a channel that runs against the others may truly do so


def _mean_over_nodes(values: Array, gains: Array) -> Array:
    means = values @ (1 / gains) / len(gains)
    return mean_of(values / gains, 1) if np.isnan(means).any() else means
