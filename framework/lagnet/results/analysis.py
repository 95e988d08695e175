"""All that one inference worked out, and the result that it comes to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagnet import registry
from lagnet.arrays import Array
from lagnet.contracts import DelayEstimate, Evidence, Given, Selection
from lagnet.moments import Moments
from lagnet.preparation.steps import Prepared
from lagnet.result import Reconstruction
from lagnet.results.intervals import common_intervals
from lagnet.results.overview import overview_of
from lagnet.samples import Samples


@dataclass(kw_only=True)
class Analysis:
    """Matrices are over the nodes that preparation kept."""

    samples: Samples
    prepared: Prepared
    # Those that the method read.
    moments: Moments
    given: Given
    method: Any
    evidence: Evidence
    threshold: Any
    selection: Selection
    estimator: Any
    estimate: DelayEstimate

    @property
    def directed(self) -> bool:
        """What the user knows can give links a direction that the method cannot."""
        return self.evidence.directed or self.given.one_way


def result_of(analysis: Analysis) -> Reconstruction:
    prepared, moments, given, evidence = analysis.prepared, analysis.moments, analysis.given, analysis.evidence
    samples, selection, estimate = analysis.samples, analysis.selection, analysis.estimate
    adjacency, scores, confidence = selection.adjacency, evidence.scores, evidence.confidence
    if (allowed := given.allowed) is not None:
        adjacency, confidence = adjacency & allowed, None if confidence is None else confidence * allowed
        scores = np.where(allowed | np.eye(len(scores), dtype=bool), scores, min(0.0, scores[allowed].min()))
    weights = next(w for w in (estimate.weights, evidence.weights, evidence.scores) if w is not None)
    delays = estimate.delays if estimate.delays is not None else np.nan if estimate.tau is None else estimate.tau
    delays = np.where(adjacency, delays, np.nan)
    intervals = _link_intervals(estimate, delays)
    unlinked = ~(adjacency | adjacency.T)
    simultaneous = unlinked & (False if evidence.simultaneous is None else evidence.simultaneous)
    warnings = (
        samples.warnings
        + prepared.warnings
        + evidence.warnings
        + evidence.unsteady
        + selection.warnings
        + estimate.warnings
    )
    if samples.dt is None:
        warnings.append("No dt was given and no time column found, so delays are in samples.")
    stages = {"method": analysis.method, "threshold": analysis.threshold, "estimator": analysis.estimator}
    size = len(samples.nodes)

    def widened(values: Array, empty: float = 0.0) -> Array:
        """Dropped channels keep their places, so that positions stay those of the user's columns."""
        if len(values) == size:
            return values
        node_axes = min(values.ndim, 2)
        whole = np.full((size,) * node_axes + values.shape[node_axes:], empty, values.dtype)
        whole[np.ix_(*[prepared.kept] * node_axes)] = values
        return whole

    return Reconstruction(
        nodes=list(samples.nodes),
        scores=widened(scores),
        adjacency=widened(adjacency),
        weights=widened(np.where(adjacency, weights, 0.0)),
        delays=widened(delays, np.nan),
        delay_intervals=widened(intervals, np.nan),
        simultaneous=widened(simultaneous),
        confidence=None if confidence is None else widened(confidence),
        directed=analysis.directed,
        tau=estimate.tau,
        tau_interval=estimate.tau_interval,
        strength=given.strength or estimate.strength,
        noise=given.noise or estimate.noise,
        coupling=given.coupling or estimate.coupling,
        dt=samples.dt,
        warnings=list(dict.fromkeys(warnings)),
        notes=evidence.notes + estimate.notes,
        data={
            "nodes": size,
            "samples": moments.count,
            "trials": prepared.trials,
            "dropped": [samples.nodes[index] for index in np.setdiff1d(range(size), prepared.kept)],
            "dt_source": samples.dt_source,
            "time_unit": samples.time_unit,
            "notes": samples.notes + prepared.notes,
        },
        used={kind: stage and registry.settings_of(kind, stage) for kind, stage in stages.items()}
        | {"given": _described(given, moments)},
        cut=selection.cut,
        variances=widened(np.diag(moments.covariance(centred=True)).copy()),
        fit=estimate.fit,
        overview=overview_of(samples, prepared, moments, adjacency),
        curves={
            kind: {
                (int(prepared.kept[i]), int(prepared.kept[j])): rows
                for (i, j), rows in curves.items()
                if adjacency[i, j]
            }
            for kind, curves in estimate.curves.items()
            if curves
        },
    )


def _described(given: Given, moments: Moments) -> dict[str, Any]:
    """The inputs by name, and how many pairs were allowed if that leaves out more than those into inputs."""
    allowed = None if given.allowed is None else int(given.allowed.sum())
    unlimited = (moments.size - 1) * (moments.size - len(given.inputs))
    inputs = [moments.nodes[place] for place in given.inputs]
    return vars(given) | {"inputs": inputs or None, "allowed": None if allowed == unlimited else allowed}


def _link_intervals(estimate: DelayEstimate, delays: Array) -> Array:
    """An interval is kept where its link has a delay and both of its ends are finite."""
    if estimate.delay_intervals is None:
        return common_intervals(delays, estimate.tau, estimate.tau_interval)
    kept = np.isfinite(delays) & np.isfinite(estimate.delay_intervals).all(axis=2)
    return np.where(kept[..., None], estimate.delay_intervals, np.nan)
