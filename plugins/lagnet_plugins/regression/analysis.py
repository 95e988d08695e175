"""Regress every node, and collect each source's effect at each lag given the node's other sources."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

import lagnet
from lagnet import limits, progress
from lagnet.arrays import Array
from lagnet_plugins.models.prediction import levinson
from lagnet_plugins.models.significance import null_width
from lagnet_plugins.regression.reach import find_reach, scanned_part
from lagnet_plugins.regression.selection import Design, select
from lagnet_plugins.regression.series import Series
from lagnet_plugins.regression.spikes import error_factors

_ENOUGH_INDEPENDENT_SAMPLES = 1000
# How many arrays of lags × nodes × nodes are alive at once.
_ARRAYS = 12


@dataclass
class Analysis:
    series: Series
    design: Design
    # The columns chosen for each target.
    columns: list[list[int]]
    # [lag - 1, source, target], with each node in units of its scale.
    effects: Array
    errors: Array
    # How much wider than in theory the unlinked pairs' z-scores are.
    inflation: float
    # What the errors were multiplied by, for that and for a short record.
    widening: float
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, moments: lagnet.Moments, max_delay: float | None) -> "Analysis":
        series, reach, notes, warnings = _search_range(moments, max_delay)
        size = moments.size
        limits.check_memory(
            _ARRAYS * reach * size**2, f"A regression of {size:,} nodes at {reach} lags", "Lower max_delay"
        )
        design = Design(series.lagged(reach), moments.pairs(reach // 2))
        columns, effects, errors, chosen = _regress_all(series, design)
        z = np.abs(effects / errors)
        sources, targets = np.nonzero(z.max(axis=0) > 3.5)
        errors[:, sources, targets] *= error_factors(
            series, sources, targets, z[:, sources, targets].argmax(axis=0) + 1
        )
        inflation = null_width(z[:: max(1, z.size // 1_000_000), ~chosen])
        widening = max(inflation, _overfitting(series, reach))
        return cls(series, design, columns, effects, errors * widening, inflation, widening, notes, warnings)


def _regress_all(series: Series, design: Design) -> tuple[list[list[int]], Array, Array, Array]:
    """Return each target's columns, the effects, their errors, and which sources were chosen."""
    size, reach = series.moments.size, design.reach
    effects, errors = np.empty((2, size, reach, size))
    chosen, columns, lags = np.eye(size, dtype=bool), [], np.arange(1, reach + 1)
    for target in range(size):
        regression = select(design, target, series.order, series.offers_mean)
        covariance, variance = (
            each.reshape(reach + 1, -1)[1:, :size].copy() for each in (regression.covariance, regression.variance)
        )
        for source in {column % design.width for column in regression.columns} - {target, size}:
            covariance[:, source], among = regression.without(source, lags)
            variance[:, source], chosen[source, target] = among.diagonal(), True
        known = variance > 1e-6
        known[:, target] = False
        variance[~known] = 1e-6
        effects[target] = covariance * known / variance
        errors[target] = np.sqrt(regression.residual / regression.freedom / variance)
        # A chosen source's z-score is Student's, whose tails are heavier in a short record.
        share = np.maximum((effects[target] / errors[target]) ** 2 / regression.freedom, 1e-12)
        errors[target] *= np.where(chosen[:, target], np.sqrt(share / np.log1p(share)), 1)
        columns.append(regression.columns)
        progress.report("Regressing", (target + 1) / size)
    return columns, effects.transpose(1, 2, 0), errors.transpose(1, 2, 0), chosen


def _overfitting(series: Series, reach: int) -> float:
    """How much heavier than normal the tail of z-scores is on unlinked look-alikes of a short record's nodes."""
    moments = series.moments
    lagged = moments.lagged(series.order, centred=series.centred or series.wanders, definite=True)
    own = np.einsum("kii->ik", lagged)
    memory = np.clip(own[:, 1] / own[:, 0], -1, 1)
    if moments.pairs(1) * np.quantile(1 - memory**2, 0.1) > _ENOUGH_INDEPENDENT_SAMPLES:
        return 1.0
    size, count, rng = int(np.clip(moments.size, 30, 60)), min(int(moments.pairs(1)), 50_000), np.random.default_rng(0)
    picked = np.argsort(memory)[np.linspace(0, moments.size - 1, size).round().astype(int)]
    run_in = min(count, 2000)
    values = np.transpose([_look_alike(each, rng.normal(size=count + run_in)) for each in levinson(own[picked])[0]])
    values = values[run_in:] - values[run_in:].mean(axis=0)
    twin = Series.of(lagnet.Moments([values], list(range(size)), 1.0))
    _, effects, errors, _ = _regress_all(twin, Design(twin.lagged(reach), max(count - reach // 2, 2)))
    tails = np.array([3e-3, 1e-3, 3e-4])
    return float((np.quantile(np.abs(effects / errors), 1 - tails) / -scipy.special.ndtri(tails / 2)).mean())


def _look_alike(own_filter: Array, noise: Array) -> Array:
    banded = np.repeat(own_filter[:, None], len(noise), axis=1)
    return scipy.linalg.lapack.dtbtrs(banded, noise[:, None], uplo="L")[0][:, 0]


def _search_range(moments: lagnet.Moments, max_delay: float | None) -> tuple[Series, int, list[str], list[str]]:
    dt = moments.dt
    if max_delay is None:
        part = scanned_part(moments)
        series = Series.of(moments)
        reach, scanned = find_reach(series if part is moments else Series.of(part))
        if reach > (affordable := max(1, limits.memory_limit() // (8 * _ARRAYS * moments.size**2))):
            warning = f"Memory allows delays up to {affordable * dt:.4g}, but some seem longer. Raise LAGNET_MEMORY_GB."
            return series, affordable, [], [warning]
        note = f"A scan of delays up to {scanned * dt:.4g} narrowed the search to {reach * dt:.4g}."
        return series, reach, [note if reach < scanned else f"Delays up to {reach * dt:.4g} were searched."], []
    # A delay of τ acts on the samples up to one and a half further back.
    wanted = math.ceil(max_delay / dt - 1e-9) + 1
    reach = max(1, min(wanted, moments.max_lag))
    moments.lagged(min(max(reach, 8), moments.max_lag))
    warning = f"The record is too short to search up to max_delay; delays up to {reach * dt:.4g} were searched."
    return Series.of(moments), reach, [], [warning] * (reach < wanted)
