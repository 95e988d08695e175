"""Glitches: a few samples that leap away from a series and straight back, as the system itself could not."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lagnet.arrays import Array
from lagnet.preparation.draft import Draft
from lagnet.preparation.repair import bands, bridged, medians, repaired
from lagnet.preparation.significance import ENOUGH_ROWS
from lagnet.samples.trials import Trial, chunk_rows, read, tiles
from lagnet.samples.views import View

# In median absolute steps: six standard deviations, which normal steps pass once in 500 million.
_LEAP = 6 / 0.6745
# In samples. A longer excursion may well be the system's.
_WIDEST = 3
# The samples to each side that tell the steps' local size: enough that a glitch's own hardly move their median.
_SURROUNDINGS = 15
# A shock to the system dies away slowly. A glitch ends within this share of its leap from where it began.
_RETURN = 1 / 3
# A series whose steps are this large beside its spread forgets at once, so its spikes may be its own.
_FORGETFUL = 1.2


@dataclass
class _Blanked(View):
    """Sorted by row."""

    at_rows: Array
    at_nodes: Array

    def rows(self, start: int, stop: int) -> Array:
        values, inside = read(self.trial, start, stop).copy(), slice(*np.searchsorted(self.at_rows, [start, stop]))
        values[self.at_rows[inside] - start, self.at_nodes[inside]] = np.nan
        return values


class _Glitches(NamedTuple):
    """Those of one trial, a value each."""

    rows: Array
    nodes: Array
    values: Array
    # For each node: the leaps that belong to glitches, less those that last.
    balance: Array


def despike(draft: Draft) -> Draft:
    """Glitches become missing values."""
    if draft.options.despike is False:
        return draft
    leaps = _least_leaps(draft.probe.values)
    found = [_find(trial, leaps) for trial in draft.trials]
    # Where most leaps last, as floods do, the system makes them, and the brief ones too.
    glitchy = np.sum([each.balance for each in found], axis=0) > 0
    trials: list[Trial] = []
    counts, example = np.zeros(len(leaps), dtype=int), 0.0
    for trial, (rows, nodes, values, _) in zip(draft.trials, found, strict=True):
        kept = glitchy[nodes]
        trials.append(_Blanked(trial, rows[kept], nodes[kept]) if kept.any() else trial)
        counts += np.bincount(nodes[kept], minlength=len(leaps))
        example = max([example, *values[kept]], key=abs)
    if not counts.any():
        return draft
    glitches = "1 glitch" if counts.sum() == 1 else f"{counts.sum():,} glitches"
    note = f"Taken as missing: {glitches} in {draft.named(counts > 0)}, such as {example:.10g}"
    return repaired(draft, trials, note, key="despike")


def _least_leaps(values: Array) -> Array:
    """For each node; infinite where no glitch can be told."""
    pairs = ENOUGH_ROWS // 2
    picked, leaps = slice(None, None, 1 + len(values) // pairs), []
    for levels, later in zip(bands(values[:-1][picked]), bands(values[1:][picked]), strict=True):
        levels, later = bridged(levels), bridged(later)
        step = medians(np.abs(later - levels))
        deviation = medians(np.abs(levels - medians(levels)[:, None]))
        leaps.append(np.where((step > 0) & (step < _FORGETFUL * deviation), _LEAP * step, np.inf))
    return np.concatenate(leaps)


def _find(trial: Trial, leaps: Array) -> _Glitches:
    balance = np.zeros(len(leaps))
    size = chunk_rows(trial.shape[1])
    found = []
    for start in range(0, trial.shape[0], size):
        first = max(0, start - _SURROUNDINGS)
        values = read(trial, first, start + size + _SURROUNDINGS)
        if np.isnan(values.sum()):
            values = bridged(values.T).T
        places = _leaping(values, leaps)
        if not len(places):
            continue
        rows, nodes, more = _glitches(values, *np.divmod(places, len(leaps)), leaps)
        balance += more
        in_chunk = (rows + first >= start) & (rows + first < start + size)
        found.append(np.array([rows + first, nodes, values[rows, nodes]])[:, in_chunk])
    rows, nodes, values = np.unique(np.concatenate(found, axis=1), axis=1) if found else np.empty((3, 0))
    return _Glitches(rows.astype(int), nodes.astype(int), values, balance)


def _leaping(values: Array, leaps: Array) -> Array:
    """The flat places of the values that a leap follows."""
    places = [np.empty(0, dtype=int)]
    for rows in tiles(len(values) - 1, len(leaps)):
        steps = values[1:][rows] - values[rows]
        places.append(rows.start * len(leaps) + np.flatnonzero(np.abs(steps, out=steps) > leaps))
    return np.concatenate(places)


def _glitches(values: Array, before: Array, nodes: Array, leaps: Array) -> tuple[Array, Array, Array]:
    """Of the leaps that follow the rows `before` in `nodes`: the glitches' rows and nodes, and each node's balance."""
    # In a burst every step is large, so a glitch must also stand half as far out of the steps around it.
    around = np.clip(before[:, None] + np.arange(-_SURROUNDINGS, _SURROUNDINGS + 1), 0, len(values) - 2)
    steps = values[around + 1, nodes[:, None]] - values[around, nodes[:, None]]
    local = np.maximum(_LEAP / 2 * medians(np.abs(steps)), leaps[nodes])
    marked = np.zeros(values.shape, dtype=bool)
    for width in range(1, _WIDEST + 1):
        after = np.minimum(before + width + 1, len(values) - 1)
        inside = np.minimum(before[:, None] + 1 + np.arange(width), len(values) - 1)
        origin, landing = values[before, nodes], values[after, nodes]
        excursion = values[inside, nodes[:, None]]
        leap = np.minimum(np.abs(excursion - origin[:, None]), np.abs(excursion - landing[:, None])).min(axis=1)
        glitch = (leap > local) & (np.abs(landing - origin) < _RETURN * leap)
        # The clean samples between two glitches look like one themselves.
        glitch[glitch] = ~_among_glitches(values, before[glitch], nodes[glitch], leap[glitch])
        marked[inside[glitch], nodes[glitch, None]] = True
    rows, columns = np.divmod(np.flatnonzero(marked), len(leaps))
    brief = marked[before, nodes] | marked[before + 1, nodes]
    return rows, columns, np.bincount(nodes, np.where(brief, 1.0, -1.0), len(leaps))


def _among_glitches(values: Array, before: Array, nodes: Array, leap: Array) -> Array:
    around = np.clip(before[:, None] + np.arange(-_WIDEST - 1, _WIDEST + 3), 0, len(values) - 1)
    usual = medians(values[around, nodes[:, None]])
    return np.asarray(np.abs(values[before + 1, nodes] - usual) < leap / 2)
