"""Undo the wrapping of phases."""

import re

import numpy as np

from lagnet.arrays import Array
from lagnet.preparation.draft import Draft
from lagnet.preparation.significance import ROUNDING
from lagnet.preparation.survey import Survey
from lagnet.reading.text.cells import unit_in
from lagnet.samples.trials import Spool, Trial, chunks
from lagnet.samples.views import Rewritten

# The share of a period that the values must cover. A phase that has wrapped covers nearly all of it.
_COVERED = 0.9
# A range this close to the period is hardly chance, so it earns a warning even where no wraps can be told.
_FILLED = 0.99
# A step this close to half a period, in periods, may be a wrap or not. A larger one is a jump.
_DOUBT = 0.1
# Jumps must outnumber doubtful steps this many times. Independent uniform phases give 0.8.
_CLEAR_WRAPS = 5
# A signal of two levels is in the middle half of its range for less than this share of the time; a turning phase, half.
_IN_TRANSIT = 0.1
# A phase that lingers at the cut crosses it in steps of 1.25 times their usual size. This many times is a switch.
_SWITCH = 2.5
# Each period, and the names of its unit.
_ANGLES = {
    360.0: re.compile(r"°|(arc_?|angular_)?deg(rees?)?([ _]?(true|t|east|e|north|n))?", re.IGNORECASE),
    2 * np.pi: re.compile(r"rad(ians?)?", re.IGNORECASE),
}
_NO_UNIT = re.compile(r"|1|-|n/?\.?a\.?|none|unknown|a\.?u\.?|arb.*|(dimension|unit)less", re.IGNORECASE)


def unwrap(draft: Draft) -> Draft:
    stated = draft.options.unwrap
    if stated is False:
        return draft
    found = draft.survey
    # Stated phases need only leave room for a wrap, which is a step of over half a period.
    periods = _possible_periods(found, covered=1 / 2 if stated else _COVERED)
    if not stated:
        periods = np.where([*map(_allows, _units(draft), periods)], periods, 0)
    if periods.any() and not stated:
        wraps, switches = _kinds_of_jumps(draft, periods)
        periods = np.where(switches, 0, periods)
        too_fast = ~wraps & (periods > 0) & (found.high - found.low > _FILLED * periods)
        if too_fast.mean() > 0.5:
            draft = draft.warned(
                "The values look like wrapped phases, but move too far between samples to be unwrapped safely, so "
                "links may be wrong. Sample faster, or set data.unwrap=true or false."
            )
        periods = np.where(wraps, periods, 0)
    if not periods.any():
        return draft
    draft = draft.noted(f"Wrapped phases were unwrapped in {draft.named(periods > 0)} (data.unwrap=false: do not).")
    draft = draft.changed(radian=np.where(periods, periods / (2 * np.pi), 1))
    return draft.with_trials(_unwrapped(trial, periods) for trial in draft.trials)


def _possible_periods(found: Survey, covered: float) -> Array:
    """Each node's period, or 0 if its range fits none. A phase may run from zero, or from minus half a period."""
    periods = np.zeros(len(found.low))
    span = found.high - found.low
    for period in _ANGLES:
        widest = period * (1 + 2 * ROUNDING)  # rounding may carry a phase past either bound
        inside = (span <= widest) & (found.low >= -widest / 2) & (found.high <= widest)
        periods[inside & (span > covered * period)] = period
    return periods


def _units(draft: Draft) -> list[str]:
    return [draft.units[k].strip() or unit_in(str(node)) for k, node in zip(draft.kept, draft.nodes, strict=True)]


def _allows(unit: str, period: float) -> bool:
    """A stated unit outranks the look of the values."""
    return bool(period and (_NO_UNIT.fullmatch(unit) or _ANGLES[period].fullmatch(unit)))


def _kinds_of_jumps(draft: Draft, periods: Array) -> tuple[Array, Array]:
    """Mark the nodes whose jumps are clear of their other steps, and those that only switch between two levels."""
    found, divisors = draft.survey, np.where(periods, periods, np.inf)
    jumps, doubtful, across, calm, squares, in_transit = np.zeros((6, len(periods)))
    for trial in draft.trials:
        for chunk in chunks(trial):
            steps = np.abs(np.diff(chunk, axis=0)) / divisors
            is_jump, is_calm = steps > 1 / 2 + _DOUBT, steps < 1 / 2 - _DOUBT
            jumps += is_jump.sum(axis=0)
            doubtful += (np.abs(steps - 1 / 2) <= _DOUBT).sum(axis=0)
            across += np.sum(1 - steps, axis=0, where=is_jump)
            calm += is_calm.sum(axis=0)
            squares += np.sum(steps**2, axis=0, where=is_calm)
            in_transit += (np.abs(chunk - (found.low + found.high) / 2) < divisors / 4).sum(axis=0)
    abrupt = across > _SWITCH * jumps * np.sqrt(squares / np.maximum(calm, 1))
    return jumps > _CLEAR_WRAPS * doubtful, abrupt & (in_transit < _IN_TRANSIT * (jumps + doubtful + calm))


def _unwrapped(trial: Trial, periods: Array) -> Trial:
    spool = Spool(len(periods))
    divisors = np.where(periods, periods, np.inf)
    last_value, last_turns = np.full(len(periods), np.nan), np.zeros(len(periods))
    for chunk in chunks(trial):
        held = np.r_[last_value[None], chunk]
        # Across a gap, a step is taken from the last value seen.
        last_seen = np.maximum.accumulate(np.where(np.isnan(held), 0, np.arange(len(held))[:, None]))
        held = np.take_along_axis(held, last_seen, 0)
        wraps = np.nan_to_num(np.round(np.diff(held, axis=0) / divisors))
        turns = last_turns - np.cumsum(wraps, axis=0)
        spool.append(chunk + turns * periods)
        last_value, last_turns = held[-1], turns[-1]
    return Rewritten(trial, spool)
