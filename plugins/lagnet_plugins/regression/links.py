"""Turn the regression's effects into evidence for links."""

import numpy as np

import lagnet
from lagnet.arrays import Array
from lagnet_plugins.models.diagnostics import shortfall
from lagnet_plugins.models.posterior import Prior
from lagnet_plugins.models.significance import oriented, spread_over
from lagnet_plugins.regression.analysis import Analysis
from lagnet_plugins.regression.direction import decide
from lagnet_plugins.regression.reading import Reading

_CANCELLED = (
    "Effects do not seem to travel on from node to node, so the regression found terms that only cancel "
    "two-step paths. A link was kept only if the two nodes are also plainly correlated at its lag."
)


def link_evidence(analysis: Analysis, directed: bool | None) -> lagnet.Evidence:
    if directed is None:
        one_way, pooled = Reading(analysis, True), Reading(analysis, False)
        directed, reason = decide(analysis, one_way, pooled)
        reading, notes = one_way if directed else pooled, [reason]
    else:
        reading, notes = Reading(analysis, directed), []
    series, size = analysis.series, len(reading.pairs)
    effects, errors = reading.at_best(reading.effects), reading.at_best(reading.errors)
    z, confidence = reading.z, reading.confidence
    if directed and (shown := _plainly_shown(analysis, reading, effects)) is not None:
        z, notes = np.sign(z) * np.clip(shown, 0, np.abs(z)), [*notes, _CANCELLED]
        confidence = np.minimum(confidence, _standing_out(z))
    ratios = series.scales / series.scales[:, None] if directed else 1
    return lagnet.Evidence(
        scores=spread_over(oriented(z, confidence), size, directed),
        directed=directed,
        weights=spread_over(effects, size, directed) * ratios / series.moments.dt,
        confidence=spread_over(confidence, size, directed),
        notes=notes + analysis.notes,
        warnings=analysis.warnings + shortfall(confidence, effects, errors, series.moments),
    )


def _plainly_shown(analysis: Analysis, reading: Reading, effects: Array) -> Array | None:
    """Each pair's plain lagged correlation as a z-score with its effect's sign, if many strong effects have none."""
    design, (sources, targets) = analysis.design, np.nonzero(reading.pairs)
    variances = design.variances
    if np.median([design.row(node)[design.width + node] / variances[node] for node in range(len(reading.pairs))]) > 0.5:
        return None  # series with a long memory are correlated at every lag
    plain = design.covariance(sources, targets, reading.best + 1) * np.sign(effects)
    unit = np.sqrt(variances[sources] * variances[targets] / design.count)
    shown, expected = plain / unit, np.abs(effects) * variances[sources] / unit
    strong = (np.abs(reading.z) > 6) & (expected > 8)
    cancelled = strong & (shown < 0.2 * expected)
    return shown if cancelled.sum() >= max(2, 0.1 * strong.sum()) else None


def _standing_out(z: Array) -> Array:
    """The probability of a link, where chance is judged by the scatter of the doubtful pairs rather than by theory."""
    width = max(1.0, float(np.sqrt(np.mean(np.sort(z[z != 0] ** 2)[: -max(1, int(0.1 * (z != 0).sum()))]))))
    errors = np.full_like(z, width)
    return Prior.learn(z[None], errors[None]).weights(z, errors)[0]
