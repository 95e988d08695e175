"""Warnings about the record itself, whichever way the links were found.

The limits decide only whether to warn. Most are rough: stricter ones would warn of more sound records.
"""

import numpy as np

import lagnet
from lagnet.toolkit import Array, Remark, require
from lagnet_plugins.models.checks.common_mode import WALK_STATISTIC
from lagnet_plugins.models.conventions import CLEAR_Z, NOTABLE, SOME_VALUES, Z_95

TOO_COARSE = "The delay cannot be told: the nodes settle within one sample. Sample faster."

# Links in doubt, for each link expected, at which F1 falls to about 0.9.
_MISSED_SHARE = 0.15
# Fewer expected links say too little of a typical link to advise on the record's length.
_FEWEST_LINKS = 3
# The largest ratio of variances between quarters of a steady record.
_VARIANCE_CHANGE = 2.0


def reliability_warnings(
    confidence: Array, effects: Array, errors: Array, moments: lagnet.Moments, inflation: float
) -> list[str]:
    """Warn if the model fits badly; or else if many links are in doubt. The arrays have a value for each pair."""
    return _poor_fit(inflation) or _short_record(confidence, effects, errors, moments)


def _poor_fit(inflation: float) -> list[str]:
    if inflation > 1 + NOTABLE:
        return [
            Remark(
                f"The model does not fit well: unlinked pairs scatter {inflation:.1f} times as much as noise would, "
                "so links may be false or missed. Record any node that is missing, or analyse a steadier stretch.",
                severity="high",
            )
        ]
    return []


def _short_record(confidence: Array, effects: Array, errors: Array, moments: lagnet.Moments) -> list[str]:
    links = confidence.sum()
    mistakes = np.minimum(confidence, 1 - confidence).sum()
    if links < _FEWEST_LINKS or mistakes < max(1.0, _MISSED_SHARE * links):
        return []
    typical_z = np.average(np.abs(effects), weights=confidence) / np.average(errors, weights=confidence)
    # A z-score grows as the square root of the record's length. The advice is too rough to ask for less than twice it.
    factor = max(2, (CLEAR_Z / max(typical_z, Z_95)) ** 2)
    # As a duration, since slow channels may have been read at fewer samples than the user counts.
    duration = float(f"{factor * moments.count * moments.dt:.2g}")
    return [
        Remark(
            f"The record is too short: of about {links:,.0f} links, some {mistakes:,.0f} are missed or false. "
            f"Record roughly {factor:.0f} times as long (a duration of {duration:.10g}).",
            severity="high",
        )
    ]


def require_samples(enough: bool, least: int, moments: lagnet.Moments) -> None:
    require(
        enough,
        f"The window or condition is too short: to fit these links takes {least:,} samples or more, "
        f"which is {moments.spelled(least * moments.dt)}.",
    )


def drift_warnings(moments: lagnet.Moments, centred: bool) -> list[str]:
    """Warn if the record is not stationary in level or variance. `centred` removes the mean over nodes first."""
    return _drifting_nodes(moments, centred) + _drifting_variance(moments)


def _drifting_nodes(moments: lagnet.Moments, centred: bool) -> list[str]:
    variance, at_lag_one = np.einsum("kii->ki", moments.lagged(1, centred=centred, symmetric=True))
    statistic = moments.count * 2 * (variance - at_lag_one) / np.maximum(variance, 1e-300)
    drifting = np.flatnonzero(statistic < WALK_STATISTIC)
    if not len(drifting):
        return []
    return [
        Remark(
            "These nodes drift, or move too slowly for this record, so their links are less sure: {nodes}. "
            "Remove trends or jumps, or record for longer.",
            tag="drift",
            nodes=[moments.nodes[index] for index in drifting],
        )
    ]


def _drifting_variance(moments: lagnet.Moments) -> list[str]:
    quarters = moments.blocks(4)
    if quarters[0].count < 2 * SOME_VALUES:  # chance would give such a ratio
        return []
    variances = [*map(_step_variance, quarters)]
    if max(variances) > _VARIANCE_CHANGE * min(variances):
        return [
            "The noise's variance drifts more than twofold within the record, so intervals may be too narrow. "
            "Choose a steady stretch with data.start and data.stop."
        ]
    return []


def _step_variance(block: lagnet.Moments) -> float:
    """The median node's mean squared step, apart from the mean over nodes, in the block's first chunk of samples."""
    steps = np.diff(next(block.chunks()), axis=0)
    present = ~np.isnan(steps)
    steps[~present] = 0
    steps -= steps.mean(axis=1, keepdims=True) * present
    return float(np.median((steps**2).sum(axis=0) / np.maximum(present.sum(axis=0), 1)))
