"""Check what a plugin returns, and bring it into the form that the next stage expects."""

from typing import Any

import numpy as np

from lagnet import registry
from lagnet.arrays import Array
from lagnet.contracts import DelayEstimate, Evidence, Given, Selection
from lagnet.errors import require
from lagnet.moments import Moments


def score_pairs(method: Any, moments: Moments, given: Given) -> Evidence:
    evidence = method.score(moments, given)
    label = f"The method {registry.name_of('method', method)}"
    bare = not isinstance(evidence, Evidence)
    if bare:
        evidence = Evidence(scores=evidence)
    scores = evidence.scores = _square(evidence.scores, moments.size, f"{label}'s scores")
    for name in ("weights", "p_values", "confidence"):
        if (matrix := getattr(evidence, name)) is not None:
            checked = _square(matrix, moments.size, f"{label}'s {name}", diagonal=name == "p_values")
            setattr(evidence, name, checked)
    if evidence.simultaneous is not None:
        pairs = _square(evidence.simultaneous, moments.size, f"{label}'s simultaneous pairs", kind=bool)
        evidence.simultaneous = pairs | pairs.T
    if bare:
        lopsided = np.abs(scores - scores.T).max() > 1e-6 * np.abs(scores).max()
        evidence.directed = bool(lopsided) and given.directed is not False
    if not evidence.directed:
        evidence.scores = (scores + scores.T) / 2
        if given.directed:
            evidence.warnings.append(f"{label} cannot tell a link's direction; method lagged can.")
    if given.allowed is not None:
        _restrict(evidence, given.allowed if evidence.directed else given.allowed | given.allowed.T)
    return evidence


def _restrict(evidence: Evidence, allowed: Array) -> None:
    """Whether or not the method heeded it, no other pair is a link. Their scores stay, to show what chance gives."""
    evidence.allowed = allowed
    if evidence.confidence is not None:
        evidence.confidence[~allowed] = 0
    if evidence.p_values is not None:
        evidence.p_values[~allowed] = 1


def select_links(threshold: Any, evidence: Evidence) -> Selection:
    chosen = threshold.select(evidence)
    selection = chosen if isinstance(chosen, Selection) else Selection(adjacency=chosen)
    label = f"The links of the threshold {registry.name_of('threshold', threshold)}"
    adjacency = _square(selection.adjacency, len(evidence.scores), label, kind=bool)
    adjacency = adjacency if evidence.directed else adjacency | adjacency.T
    selection.adjacency = adjacency if evidence.allowed is None else adjacency & evidence.allowed
    if selection.cut is not None:
        selection.cut = float(selection.cut) if np.isfinite(selection.cut) else None
    return selection


def estimate_delays(
    estimator: Any, moments: Moments, evidence: Evidence, adjacency: Array, given: Given
) -> DelayEstimate:
    estimate = estimator.estimate(moments, evidence, adjacency, given)
    label = f"The estimator {registry.name_of('estimator', estimator)}"
    require(isinstance(estimate, DelayEstimate), f"{label} must return a lagnet.DelayEstimate.")
    for name in ("tau", "strength", "noise"):
        if (value := getattr(estimate, name)) is not None:
            setattr(estimate, name, float(value) if np.isfinite(value) else None)
            if not np.isfinite(value):
                estimate.warnings.append(f"{label} found no finite {name}.")
    interval = estimate.tau_interval
    usable = estimate.tau is not None and interval is not None and np.isfinite(interval).all()
    estimate.tau_interval = (float(interval[0]), float(interval[1])) if interval and usable else None
    if estimate.weights is not None:
        estimate.weights = _square(estimate.weights, moments.size, f"{label}'s weights")
    if estimate.delays is not None:
        _check_shape(estimate.delays, moments.size, f"{label}'s delays")
        estimate.delays = np.where(np.isfinite(estimate.delays), estimate.delays, np.nan)
    if estimate.delay_intervals is not None:
        size, shape = moments.size, np.shape(estimate.delay_intervals)
        require(shape == (size, size, 2), f"{label}'s delay_intervals must be {size}×{size}×2, not {shape}.")
        ends = estimate.delay_intervals = np.asarray(estimate.delay_intervals, dtype=float)
        backwards = adjacency & (ends[..., 0] > ends[..., 1])
        require(not backwards.any(), f"{label}'s delay_intervals must give the low end first.")
    for kind, curves in estimate.curves.items():
        alike = len({np.shape(rows) for rows in curves.values()}) <= 1
        require(alike, f"{label}'s curves of the kind {kind!r} must all have one shape.")
    return estimate


def _check_shape(values: Any, size: int, what: str) -> None:
    require(np.shape(values) == (size, size), f"{what} must be {size}×{size}, not {np.shape(values)}.")


def _square(values: Any, size: int, what: str, diagonal: float = 0.0, kind: type = float) -> Array:
    _check_shape(values, size, what)
    matrix: Array = np.array(values, dtype=kind)
    np.fill_diagonal(matrix, diagonal)
    require(np.isfinite(matrix).all(), f"{what} must all be finite.")
    return matrix
