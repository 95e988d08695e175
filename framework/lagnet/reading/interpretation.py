"""From a table to samples: nodes, dt, trials and gaps."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable

import numpy as np

from lagnet.arrays import Array
from lagnet.errors import LagnetError, require, some
from lagnet.reading import cells
from lagnet.reading.long_tables import spread_if_long
from lagnet.reading.options import ReadOptions, listed
from lagnet.reading.orientation import oriented
from lagnet.reading.roles import Roles, find_roles, named_columns, note_unused
from lagnet.reading.table import Table
from lagnet.reading.tables.calendars import read_calendar
from lagnet.reading.tables.closures import settle_closures
from lagnet.reading.tables.grids import too_slow
from lagnet.reading.tables.rates import find_rates
from lagnet.reading.tables.resampling import resample_slow, resample_uneven, warn_of_too_slow
from lagnet.reading.tables.timing import Clock, best_clock, counted_steps
from lagnet.reading.timeline import Timeline
from lagnet.record.time_units import SECONDS
from lagnet.samples import LONGEST_HOLE, Samples, Trial, chunks, read
from lagnet.views import Columns, Masked, Picked, Reversed, Spaced, Stretch

# Two values of dt that differ by less than this share are the same.
SAME_DT = 2e-3
_PROBED_ROWS = 400


def interpret(table: Table, options: ReadOptions, grid_step: float | None = None) -> Samples:
    """`grid_step` is the dt of earlier trials, which uneven stamps then take too."""
    require(table.values.shape[0] > 1, f"There are no samples in {table.name}, or only one.")
    if not table.only_nodes and options.layout != "nodes_by_samples" and (table.headers or table.labels):
        spared = named_columns(table, options.columns, options.trial, options.node, options.value, [*options.keep])
        read_calendar(table, spared)
    table, options = spread_if_long(table, options)
    table = oriented(table, options.layout)
    roles = find_roles(table, options)
    if len(roles.nodes) < 2:
        note_unused(table, roles, set(roles.times))
        remarks = " ".join(table.notes)
        raise LagnetError(
            f"A network needs two nodes or more, but {table.name} has {len(roles.nodes)}. {remarks}".strip()
        )
    values, steps = _node_values(table, roles, options), _stated_steps(table, roles)
    samples = Samples([], _names(table, roles.nodes), options.dt, "given", table.notes, table.warnings, options)
    # An input that stands still between its steps is a setting, not a slow sensor.
    rates = find_rates(values, holds=(options.time != "none") & ~np.isin(roles.nodes, roles.inputs))

    clock, timeline = best_clock(table, roles, steps, options.dt, rates.staggered) or (None, None)
    if clock and timeline:
        if clock.backwards:
            values = Reversed(values)
            samples.notes.append(f"The rows of {table.name} run backwards in time, and were reversed.")
        if clock.unit and not timeline.uneven:
            values = _without_closures(values, clock, timeline, clock.unit, table.name)
        steps = timeline.steps
        samples.notes += listed(timeline.note)
        samples.warnings += listed(timeline.warning)
    else:
        steps = counted_steps(table, roles.counter, steps)
    note_unused(table, roles, clock.columns if clock else set())
    warn_of_too_slow(samples, rates)

    # Where the file states a rate, that is the device's, and uneven stamps only say when the rows arrived.
    if clock and timeline and timeline.uneven and (table.dt is None or rates.staggered):
        resample_uneven(samples, values, clock, steps, rates, options.dt or grid_step, table.name)
        return samples
    if table.dt is not None and options.time != "none":
        stated = Timeline(table.dt, 0, steps)
        _set_dt(samples, stated, table.clock_name or table.name, table.time_unit, table.name)
    elif clock and timeline:
        _set_dt(samples, timeline, clock.source, clock.unit, table.name)
    if holes := int((steps > 1).sum()):
        samples.notes.append(f"Rows are missing at {holes:,} place{'s' * (holes > 1)} in {table.name}; these are gaps.")
    if (rates.slow & ~too_slow(rates)).any():
        resample_slow(samples, values, steps, rates, table.name)
    else:
        samples.trials = _cut(values, steps)
    return samples


def _node_values(table: Table, roles: Roles, options: ReadOptions) -> Trial:
    for column in roles.nodes:
        table.check(column)
    values = table.values if roles.nodes == list(range(table.width)) else Columns(table.values, np.array(roles.nodes))
    marks = [cells.number(str(mark)) for mark in listed(options.missing)]
    if marks := [mark for mark in marks if mark is not None]:
        return Masked(values, np.array(marks))
    return values


def _stated_steps(table: Table, roles: Roles) -> Array:
    """From each row to the next, in samples, as far as is known without a clock; 0 where a trial ends."""
    steps = np.ones(table.values.shape[0] - 1, dtype=np.int32)
    for row, count in table.blanks.items():
        steps[row - 1] += count * (row > 0)
    steps[[row - 1 for row in table.breaks if 0 < row <= len(steps)]] = 0
    if roles.trial is not None:
        steps[np.diff(table.column(roles.trial)) != 0] = 0
        require(
            (steps == 0).mean() < 0.5,
            f"The trial changes at most rows of {table.name}. Sort the rows by trial and time.",
        )
    return steps


def _without_closures(values: Trial, clock: Clock, timeline: Timeline, unit: str, name: str) -> Trial:
    """Settle the regular holes in `timeline`. Closed times may have no rows, or blank ones."""
    if np.isnan(read(values, 0, _PROBED_ROWS)).all(axis=1).any():
        filled = np.flatnonzero(np.concatenate([~np.isnan(chunk).all(axis=1) for chunk in chunks(values)]))
        # Any step of 0 on the way ends a trial.
        places, ends = (np.r_[0, np.cumsum(each)][filled] for each in (timeline.steps, timeline.steps == 0))
        rhythmic = len(filled) < 2 or np.median(np.diff(filled)) > 1
        steps = np.where(np.diff(ends), 0, np.diff(places))
        if not rhythmic and settle_closures(timeline, clock.stamps[filled], steps, unit, name):
            return Picked(values, filled)
    settle_closures(timeline, clock.stamps, timeline.steps, unit, name)
    return values


def _names(table: Table, columns: list[int]) -> list[Hashable]:
    if table.headers is None:
        return list(range(len(columns)))
    names = [table.headers[column] if table.header(column) else f"column {column}" for column in columns]
    if twice := [name for name, count in Counter(map(str, names)).items() if count > 1]:
        table.warnings.append(f"{table.name} repeats the names {some(twice)}; the repeats were renamed.")
        seen = set()
        for index, name in enumerate(names):
            names[index] = f"{name} (column {columns[index]})" if str(name) in seen else name
            seen.add(str(name))
    return names


def _set_dt(samples: Samples, timeline: Timeline, source: str, unit: str | None, name: str) -> None:
    """A given dt must agree. It may be in another unit than a clock's own: seconds for milliseconds, say."""
    if samples.dt is None:
        samples.dt, samples.time_unit = timeline.dt, unit
        samples.dt_source = f"from {source}" + f", counting {timeline.counted}" * bool(timeline.counted)
        return
    factors = {unit: 1.0}
    if unit not in (None, "seconds"):
        factors |= {other: SECONDS[unit] / length for other, length in SECONDS.items()}
    for samples.time_unit, factor in factors.items():
        if math.isclose(samples.dt, timeline.dt * factor, rel_tol=SAME_DT, abs_tol=timeline.error * factor):
            return
    where = source if source == name else f"{source} of {name}"
    says = f"{timeline.dt:.6g} {unit or ''}".strip()
    raise LagnetError(f"dt is given as {samples.dt:g}, but {where} says {says}. Leave dt out, or set data.time=none.")


def _cut(values: Trial, steps: Array) -> list[Trial]:
    edges = [0, *(np.flatnonzero((steps == 0) | (steps > LONGEST_HOLE)) + 1).tolist(), len(steps) + 1]
    trials: list[Trial] = []
    for start, stop in itertools.pairwise(edges):
        part, inside = values if len(edges) == 2 else Stretch(values, start, stop), steps[start : stop - 1]
        trials.append(Spaced(part, np.r_[0, np.cumsum(inside)]) if (inside > 1).any() else part)
    return trials
