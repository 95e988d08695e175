"""From samples to scores, links and delays, checking what each plugin returns."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagnet import limits, registry
from lagnet.arrays import Array
from lagnet.contracts import DelayEstimate, Evidence, Given, Selection
from lagnet.errors import LagnetError, describe, require
from lagnet.moments import Moments
from lagnet.preparation.steps import prepare
from lagnet.result import Reconstruction
from lagnet.results.intervals import common_intervals
from lagnet.samples import Samples

_NO_LINKS = (
    "No links could be separated from the noise, so there is no delay to estimate. If you expect links, "
    "record for longer, or raise max_delay."
)
# How many N×N arrays a result and its making need.
_MATRICES = 8
_NO_ESTIMATOR = "This method estimates no delay; choose an estimator to get one."


@dataclass
class Pipeline:
    """The plugins of one inference. A threshold or estimator of None is left to the method."""

    method: Any
    threshold: Any
    estimator: Any
    given: Given

    @classmethod
    def of(cls, method: Any, threshold: Any, estimator: Any, given: Given) -> "Pipeline":
        return cls(
            registry.resolve("method", "auto" if method is None else method),
            None if threshold is None else registry.resolve("threshold", threshold),
            None if estimator is None else registry.resolve("estimator", estimator),
            given,
        )

    def check(self, nodes: int, dt: float | None) -> None:
        """Refuse, before any samples are made, what is sure to pass a limit."""
        step, max_delay = dt or 1.0, self.given.max_delay or 0.0
        require(
            max_delay / step <= limits.MAX_LAGS,
            f"max_delay = {max_delay:g} is {max_delay / step:,.0f} lags, past the limit of {limits.MAX_LAGS:,}. "
            f"Lower it to {limits.MAX_LAGS * step:g} or less, or sample less often.",
        )
        held = self.method.memory(nodes, math.ceil(max_delay / step)) if hasattr(self.method, "memory") else 0
        advice = "Lower max_delay, use fewer nodes" if held and max_delay else "Use fewer nodes"
        limits.check_memory(max(held, _MATRICES * nodes**2), f"Inferring a network of {nodes:,} nodes", advice)

    def run(self, samples: Samples) -> Reconstruction:
        self.check(len(samples.nodes), samples.dt)
        try:
            return self._reconstruct(samples)
        except (np.linalg.LinAlgError, ArithmeticError, ValueError) as error:
            # A fault in someone's plugin is theirs to see.
            if registry.blame(error):
                raise
            raise LagnetError(
                f"The fit failed numerically: {describe(error)}. Channels that hold no noise, all but repeat each "
                "other or span many orders of magnitude can cause this; leave such channels out with data.exclude."
            ) from error

    def _reconstruct(self, samples: Samples) -> Reconstruction:
        prepared = prepare(samples)
        moments = prepared.moments
        given = dataclasses.replace(self.given, unmix=False) if samples.options.unmix is False else self.given
        evidence = self._evidence(moments, given)
        if evidence.as_recorded:
            moments = moments.as_recorded
            prepared.notes, prepared.warnings = (
                [remark for remark in remarks if remark not in prepared.of_repairs]
                for remarks in (prepared.notes, prepared.warnings)
            )
        threshold = self._stage("threshold", evidence) or registry.create("threshold", "valley")
        selection = select_links(threshold, evidence)
        adjacency = selection.adjacency
        estimator = self.estimator if evidence.no_delay else self._stage("estimator", evidence)
        estimate = self._estimate(estimator, moments, evidence, adjacency, given)

        weights = next(w for w in (estimate.weights, evidence.weights, evidence.scores) if w is not None)
        delays = estimate.delays if estimate.delays is not None else np.nan if estimate.tau is None else estimate.tau
        delays = np.where(adjacency, delays, np.nan)
        intervals = _link_intervals(estimate, delays)
        unlinked = ~(adjacency | adjacency.T)
        simultaneous = unlinked & (False if evidence.simultaneous is None else evidence.simultaneous)
        warnings = samples.warnings + prepared.warnings + evidence.warnings + selection.warnings + estimate.warnings
        if samples.dt is None:
            warnings.append("No dt was given and no time column found, so delays are in samples.")
        stages = {"method": self.method, "threshold": threshold, "estimator": estimator}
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
            scores=widened(evidence.scores),
            adjacency=widened(adjacency),
            weights=widened(np.where(adjacency, weights, 0.0)),
            delays=widened(delays, np.nan),
            delay_intervals=widened(intervals, np.nan),
            simultaneous=widened(simultaneous),
            confidence=None if evidence.confidence is None else widened(evidence.confidence),
            directed=evidence.directed,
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
            | {"given": dataclasses.asdict(given)},
            cut=selection.cut,
            variances=widened(np.diag(moments.covariance(centred=True)).copy()),
            fit=estimate.fit,
            curves={
                kind: {(int(prepared.kept[i]), int(prepared.kept[j])): rows for (i, j), rows in curves.items()}
                for kind, curves in estimate.curves.items()
                if curves
            },
        )

    def _stage(self, kind: str, evidence: Evidence) -> Any:
        choice = getattr(self, kind) or getattr(evidence, kind) or getattr(self.method, kind, None)
        return choice and registry.resolve(kind, choice)

    def _evidence(self, moments: Moments, given: Given) -> Evidence:
        evidence = self.method.score(moments, given)
        label = f"The method {registry.name_of('method', self.method)}"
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
        return evidence

    def _estimate(
        self, estimator: Any, moments: Moments, evidence: Evidence, adjacency: Array, given: Given
    ) -> DelayEstimate:
        if not adjacency.any():
            return DelayEstimate(warnings=[_NO_LINKS])
        if estimator is None:
            return DelayEstimate(warnings=[evidence.no_delay or _NO_ESTIMATOR])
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


def _link_intervals(estimate: DelayEstimate, delays: Array) -> Array:
    """An interval is kept where its link has a delay and both of its ends are finite."""
    if estimate.delay_intervals is None:
        return common_intervals(delays, estimate.tau, estimate.tau_interval)
    kept = np.isfinite(delays) & np.isfinite(estimate.delay_intervals).all(axis=2)
    return np.where(kept[..., None], estimate.delay_intervals, np.nan)


def select_links(threshold: Any, evidence: Evidence) -> Selection:
    chosen = threshold.select(evidence)
    selection = chosen if isinstance(chosen, Selection) else Selection(adjacency=chosen)
    label = f"The links of the threshold {registry.name_of('threshold', threshold)}"
    adjacency = _square(selection.adjacency, len(evidence.scores), label, kind=bool)
    selection.adjacency = adjacency if evidence.directed else adjacency | adjacency.T
    if selection.cut is not None:
        selection.cut = float(selection.cut) if np.isfinite(selection.cut) else None
    return selection


def _check_shape(values: Any, size: int, what: str) -> None:
    require(np.shape(values) == (size, size), f"{what} must be {size}×{size}, not {np.shape(values)}.")


def _square(values: Any, size: int, what: str, diagonal: float = 0.0, kind: type = float) -> Array:
    _check_shape(values, size, what)
    matrix: Array = np.array(values, dtype=kind)
    np.fill_diagonal(matrix, diagonal)
    require(np.isfinite(matrix).all(), f"{what} must all be finite.")
    return matrix
