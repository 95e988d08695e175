"""All that one inference worked out, and the result that it comes to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagnet.arrays import Array, marked, row_blocks
from lagnet.network.pairs import PairValues, held, values_at
from lagnet.preparation.steps import Prepared
from lagnet.registry import discovery
from lagnet.registry.answers import within
from lagnet.registry.contracts import DelayEstimate, Evidence, Given, Selection
from lagnet.results.intervals import common_intervals
from lagnet.results.overview import overview_of
from lagnet.results.reconstruction import Reconstruction
from lagnet.results.remarks import Remark, by_severity, marks_of
from lagnet.samples.moments import Moments
from lagnet.samples.trials import Samples

_NO_DT = Remark(
    "No dt was given and no time column found, so delays are in samples. Give dt (--dt) to get them as times.",
    severity="low",
)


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

    def drop_fit(self) -> None:
        """Free what the method kept beside its scores, which in a wide record is most of the memory."""
        self.evidence = Evidence(scores=self.evidence.scores, dynamic=self.evidence.dynamic)


def result_of(analysis: Analysis) -> Reconstruction:
    prepared, moments, given, evidence = analysis.prepared, analysis.moments, analysis.given, analysis.evidence
    samples, selection, estimate = analysis.samples, analysis.selection, analysis.estimate
    size, kept = len(samples.nodes), prepared.kept
    adjacency, confidence = selection.adjacency, held(evidence, "confidence")
    if given.allowed is not None:
        adjacency, confidence = adjacency & given.allowed, within(confidence, given.allowed)
    links = marked(adjacency)
    weights, delays, intervals = _of_links(evidence, estimate, *links)
    warnings = (
        samples.warnings
        + prepared.warnings
        + evidence.warnings
        + evidence.unsteady
        + selection.warnings
        + estimate.warnings
    )
    if samples.dt is None:
        warnings.append(_NO_DT)
    stages = {"method": analysis.method, "threshold": analysis.threshold, "estimator": analysis.estimator}

    def widened(values: Any) -> Any:
        return _widened(values, kept, size)

    return Reconstruction(
        nodes=list(samples.nodes),
        scores=widened(evidence.scores)
        if given.allowed is None
        else _searched(evidence.scores, given.allowed, kept, size),
        adjacency=widened(adjacency),
        weights=widened(weights),
        delays=widened(delays),
        delay_intervals=widened(intervals),
        simultaneous=_unlinked(evidence.simultaneous, links, kept, size),
        confidence=None if confidence is None else widened(confidence),
        directed=analysis.directed,
        tau=estimate.tau,
        tau_interval=estimate.tau_interval,
        strength=given.strength or estimate.strength,
        noise=given.noise or estimate.noise,
        coupling=given.coupling or estimate.coupling,
        dt=samples.dt,
        warnings=by_severity(warnings),
        marks=marks_of(warnings, samples.nodes),
        notes=[str(note) for note in evidence.notes + estimate.notes],
        data={
            "nodes": size,
            "samples": moments.count,
            "trials": prepared.trials,
            "dropped": [samples.nodes[index] for index in np.setdiff1d(range(size), kept)],
            "dt_source": samples.dt_source,
            "time_unit": samples.time_unit,
            "notes": samples.notes + prepared.notes,
        },
        used={kind: stage and discovery.settings_of(kind, stage) for kind, stage in stages.items()}
        | {"given": _described(given, moments)},
        cut=selection.cut,
        variances=widened(moments.variances(centred=True)),
        fit=estimate.fit,
        driver_links=[link._replace(target=int(kept[link.target])) for link in evidence.drivers],
        undirected_links=[
            (int(kept[i]), int(kept[j])) for i, j in evidence.undirected if adjacency[i, j] and adjacency[j, i]
        ],
        overview=overview_of(samples, prepared, moments, adjacency),
        curves={
            kind: {(int(kept[i]), int(kept[j])): rows for (i, j), rows in curves.items() if adjacency[i, j]}
            for kind, curves in estimate.curves.items()
            if curves
        },
    )


def _described(given: Given, moments: Moments) -> dict[str, Any]:
    """The inputs by name, and how many pairs were allowed if that leaves out more than those into inputs."""
    allowed = None if given.allowed is None else int(np.count_nonzero(given.allowed))
    unlimited = (moments.size - 1) * (moments.size - len(given.inputs))
    inputs = [moments.nodes[place] for place in given.inputs]
    return vars(given) | {"inputs": inputs or None, "allowed": None if allowed == unlimited else allowed}


def _of_links(
    evidence: Evidence, estimate: DelayEstimate, sources: Array, targets: Array
) -> tuple[PairValues, PairValues, PairValues]:
    """The weights, delays and intervals. An interval is kept where its link has a delay and both ends are finite."""

    def table(values: Array, fill: float) -> PairValues:
        return PairValues(len(evidence.scores), sources, targets, values, fill)

    offered = held(estimate, "weights"), held(evidence, "weights"), evidence.scores
    weights = table(values_at(next(each for each in offered if each is not None), sources, targets), 0.0)
    if (own_delays := held(estimate, "delays")) is None:
        delays = table(np.full(len(sources), np.nan if estimate.tau is None else estimate.tau), np.nan)
    else:
        delays = table(values_at(own_delays, sources, targets), np.nan)
    if (own_intervals := held(estimate, "delay_intervals")) is None:
        return weights, delays, common_intervals(delays, estimate.tau, estimate.tau_interval)
    ends = values_at(own_intervals, sources, targets)
    return weights, delays, table(ends, np.nan).where(np.isfinite(delays.values) & np.isfinite(ends).all(axis=1))


def _widened(values: Array | PairValues, kept: Array, size: int) -> Array | PairValues:
    """Dropped channels keep their places, so that positions stay those of the user's columns."""
    if len(kept) == size:
        return values
    if isinstance(values, PairValues):
        return PairValues(size, kept[values.sources], kept[values.targets], values.values, values.fill)
    whole = np.zeros((size,) * values.ndim, values.dtype)
    whole[np.ix_(*[kept] * values.ndim)] = values
    return whole


def _searched(scores: Array, allowed: Array, kept: Array, size: int) -> Array:
    """The widened scores, where a pair that was not allowed ranks no higher than any that was."""
    blocks = row_blocks(len(scores))
    lowest = min(np.where(allowed[rows], scores[rows], 0).min(initial=0) for rows in blocks)
    whole = np.zeros((size, size), scores.dtype)
    for rows in blocks:
        whole[np.ix_(kept[rows], kept)] = np.where(allowed[rows], scores[rows], lowest)
    np.fill_diagonal(whole, 0)
    return whole


def _unlinked(simultaneous: Array | None, links: tuple[Array, Array], kept: Array, size: int) -> Array:
    """The widened simultaneous pairs, less those that are linked either way."""
    whole = np.zeros((size, size), dtype=bool)
    if simultaneous is not None:
        first, second = marked(simultaneous)
        whole[kept[first], kept[second]] = True
        sources, targets = kept[links[0]], kept[links[1]]
        whole[sources, targets] = whole[targets, sources] = False
    return whole
