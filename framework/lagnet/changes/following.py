"""Fit one network's links again in parts of its record."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagnet import registry, views
from lagnet.arrays import Array, pair_mask
from lagnet.contracts import PartEstimate
from lagnet.errors import require
from lagnet.moments import Moments
from lagnet.pipeline import Pipeline
from lagnet.results.analysis import Analysis


@dataclass
class Followed:
    """An undirected link stands once."""

    # Positions among the recording's nodes.
    sources: Array
    targets: Array
    # Whether the link showed in the whole record, and not in a part alone.
    in_whole: Array
    # Each array has a first axis for the parts, and NaN for a part that is too short.
    estimates: PartEstimate


def follow(pipeline: Pipeline, whole: Analysis, searched: Sequence[Moments], parts: Sequence[Moments]) -> Followed:
    """Follow the whole record's links, and those of each stretch `searched`: one that changes sign cancels out."""
    estimator = follower(pipeline)
    whole.evidence.unsteady.clear()
    adjacency, longest = whole.selection.adjacency.copy(), 0.0
    for stretch in searched:
        own = pipeline.analyse_prepared(whole.samples, whole.prepared, stretch, whole.given)
        adjacency |= own.selection.adjacency
        delays = own.estimate.tau or 0.0 if own.estimate.delays is None else own.estimate.delays
        longest = max(longest, float(np.nan_to_num(delays).max()))
    adjacency = adjacency if whole.evidence.directed else adjacency | adjacency.T
    found = (
        estimator.follow(whole.moments, whole.evidence, adjacency, whole.given, parts, longest)
        if adjacency.any()
        else [None] * len(parts)
    )

    shown = pair_mask(len(adjacency), whole.directed, whole.given.allowed) & adjacency
    label, links = f"The estimator {registry.name_of('estimator', estimator)}", int(adjacency.sum())
    require(len(found) == len(parts), f"{label} must follow the links through each of the {len(parts)} parts.")
    fields = {}
    for name in PartEstimate.__dataclass_fields__:
        shape = (links, 2) if name == "delay_intervals" else (links,)
        rows = [np.full(shape, np.nan) if each is None else getattr(each, name, ()) for each in found]
        require(all(np.shape(row) == shape for row in rows), f"{label} must give {name} of the shape {shape}.")
        fields[name] = np.array(rows, dtype=float)[:, shown[adjacency]]
    sources, targets = (whole.prepared.kept[ends] for ends in np.nonzero(shown))
    return Followed(sources, targets, whole.selection.adjacency[shown], PartEstimate(**fields))


def follower(pipeline: Pipeline) -> Any:
    estimator = pipeline.estimator or registry.create("estimator", "per_link")
    name = registry.name_of("estimator", estimator)
    require(hasattr(estimator, "follow"), f"The estimator {name} cannot follow links through a record; per_link can.")
    return estimator


def places(whole: Analysis) -> tuple[Array, Array]:
    """For each trial that was analysed: which of those read it is a part of, and at which of its rows it begins."""
    trials, rows = np.transpose(views.origins(whole.moments.streams(), whole.samples.trials))
    return trials, rows
