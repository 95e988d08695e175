"""Fit a record's links in windows that slide along it."""

import numpy as np

from lagnet.arrays import Array
from lagnet.changes.following import follow, follower, places
from lagnet.changes.track import Track
from lagnet.errors import positive, require
from lagnet.pipeline import Pipeline, numerical_failures_named
from lagnet.results.analysis import Analysis, result_of
from lagnet.samples import Samples

# Each costs about as much as a small inference.
_MOST_WINDOWS = 2_000


def track_samples(pipeline: Pipeline, samples: Samples, window: float, step: float | None) -> Track:
    follower(pipeline)
    dt, unit = samples.dt or 1.0, "in the unit of dt" if samples.dt else "in samples, since there is no dt"
    length = round(positive("window", window) / dt)
    require(length >= 2, f"window = {window:g} holds fewer than two samples; it is {unit}.")
    stride = max(1, length // 2) if step is None else round(positive("step", step) / dt)
    require(stride >= 1, f"step = {step or 0:g} is less than a sample; it is {unit}.")
    read_at = np.array(samples.starts or np.cumsum([0, *(trial.shape[0] for trial in samples.trials[:-1])]))
    first, last = int(read_at[0]), int(read_at[-1]) + samples.trials[-1].shape[0]
    require(
        length <= last - first, f"window = {window:g} is longer than the record, {(last - first) * dt:g}; it is {unit}."
    )
    starts = np.arange(first, last - length + 1, stride)
    require(
        len(starts) <= _MOST_WINDOWS,
        f"That makes {len(starts):,} windows, past the limit of {_MOST_WINDOWS:,}. Take a longer step.",
    )
    with numerical_failures_named():
        whole = pipeline.analyse(samples)
        spans = zip(
            _analysed_before(starts, whole, read_at), _analysed_before(starts + length, whole, read_at), strict=True
        )
        filled = {index: span for index, span in enumerate(spans) if span[1] - span[0] > 1}
        followed = follow(
            pipeline,
            whole,
            whole.moments.blocks(2),
            [whole.moments.stretch(*span) for span in filled.values()],
            length / stride,
        )

    def in_all_windows(values: Array) -> Array:
        every = np.full((len(starts), *values.shape[1:]), np.nan)
        every[list(filled)] = values
        return every

    result, found = result_of(whole), followed.estimates
    warnings = [*result.warnings]
    if found.delays.size and result.tau is not None and (untold := np.isnan(found.delays).mean()) > 0.5:
        warnings.append(f"In these windows {untold:.0%} of the delays cannot be told. Take a longer window.")
    return Track(
        whole=result,
        window=length * dt,
        step=stride * dt,
        times=(starts + length / 2) * dt,
        sources=followed.sources,
        targets=followed.targets,
        weights=in_all_windows(found.weights),
        weight_errors=in_all_windows(found.weight_errors),
        delays=in_all_windows(found.delays),
        delay_intervals=in_all_windows(found.delay_intervals),
        warnings=warnings,
    )


def _analysed_before(rows: Array, whole: Analysis, read_at: Array) -> list[int]:
    """How many of the samples that were analysed stand before each of these rows of the record as it was read."""
    trials, offsets = places(whole)
    lengths = np.array([trial.shape[0] for trial in whole.moments.streams()])
    return [int(np.clip(row - read_at[trials] - offsets, 0, lengths).sum()) for row in rows]
