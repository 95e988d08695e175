"""Channels that hold nothing of their own: empty, constant, straight, copied, or sums of others."""

from collections.abc import Hashable, Iterator

import numpy as np
import scipy

from lagnet.arrays import Array
from lagnet.errors import some
from lagnet.preparation.survey import Survey, mean_square

_FEWEST_PRESENT = 0.2
# The share of a channel's steps that others may leave unexplained; it allows for rounding in a file.
_OWN_SHARE = 1e-6
_FEWEST_STEPS = 6
# Fourth powers of smaller values underflow.
_SMALLEST_RANGE = 1e-70
# Channels that are set beside all earlier ones at once.
_BAND = 256


def lifeless(found: Survey, nodes: list[Hashable], warnings: list[str]) -> Array:
    """Mark the nodes to leave out."""
    empty = found.present < _FEWEST_PRESENT * np.median(found.present) + 1e-12
    constant = ~empty & ~(found.high > found.low)
    tiny = ~empty & ~constant & (found.high - found.low < _SMALLEST_RANGE)
    least_step, greatest_step = np.fmin.reduce(found.steps), np.fmax.reduce(found.steps)
    straight = ~empty & ~tiny & (greatest_step - least_step < _OWN_SHARE * np.abs(greatest_step))
    faults = {
        "are missing in all or most samples": empty,
        "are constant": constant,
        f"vary by less than {_SMALLEST_RANGE:g}, too little to compute with": tiny,
        "follow a straight line exactly": straight,
    }
    for fault, marked in faults.items():
        if marked.any():
            warnings.append(f"These channels {fault}, so they were dropped and get no links: {_names(nodes, marked)}.")
    return empty | constant | tiny | straight


def sums_to_zero(found: Survey) -> bool:
    """As after an average reference."""
    sums = found.steps.sum(axis=1)
    whole = ~np.isnan(sums)
    if whole.sum() < _FEWEST_STEPS or found.steps.shape[1] <= 2:
        return False
    typical = np.median(mean_square(found.steps if whole.all() else found.steps[whole]))
    return bool(np.mean(sums[whole] ** 2) < 100 * _OWN_SHARE * typical)


def redundant(found: Survey, nodes: list[Hashable], warnings: list[str]) -> Array:
    """Mark the nodes to leave out: of those that repeat each other, the last."""
    present = ~np.isnan(found.steps)
    # Rare events coincide by chance.
    busy = np.flatnonzero((present & (found.steps != 0)).sum(axis=0) >= max(_FEWEST_STEPS, min(50, len(present) / 2)))
    steps = found.steps if len(busy) == len(nodes) else found.steps[:, busy]
    marked = np.zeros(len(nodes), dtype=bool)
    whole = present[:, busy].all(axis=1)
    if len(busy) < 2:
        return marked
    copies = _copies(steps)
    for copy in copies:
        marked[busy[copy]] = True
    if copies:
        pairs = [f"{nodes[busy[copy]]!r} of {nodes[busy[first]]!r}" for copy, first in copies.items()]
        listed = ", ".join(pairs[:6]) + (f" and {len(pairs) - 6} more" if len(pairs) > 6 else "")
        warnings.append(
            f"These channels are duplicates of others, so they were dropped and get no links: {listed}. If they are "
            "nodes of their own, they are synchronised too tightly to tell who drives whom."
        )
    busy = busy[~marked[busy]]
    if whole.sum() > 1.2 * len(busy) + 10 and len(busy) > 2:
        dropped, involved = _collinear(found.steps[np.ix_(whole, busy)])
        marked[busy[dropped]] = True
        if len(dropped):
            group, left_out = (some(nodes[index] for index in busy[part]) for part in (involved, dropped))
            warnings.append(
                f"These channels are collinear: {group}. As a combination of the others, {left_out} was dropped and "
                "gets no links; data.exclude can drop another instead."
            )
    return marked


def _names(nodes: list[Hashable], marked: Array) -> str:
    return some(nodes[index] for index in np.flatnonzero(marked))


def _copies(steps: Array) -> dict[int, int]:
    """Map each channel that is a scaled copy of an earlier one to that one."""
    spread, copies = np.sqrt(mean_square(steps)), {}
    for later, earlier in _alike(steps[:: max(1, len(steps) // 128)] / spread, bool(np.isnan(steps).any())):
        others, own = steps[:, earlier] / spread[earlier], steps[:, later] / spread[later]
        products = others * own[:, None]
        both = ~np.isnan(products)
        sizes = np.nansum(others**2 * both, axis=0) * (np.nan_to_num(own) ** 2 @ both)
        same = (np.nansum(products, axis=0) ** 2 > (1 - _OWN_SHARE) * sizes) & (both.sum(axis=0) >= _FEWEST_STEPS)
        if same.any():
            copies[int(later)] = int(earlier[same.argmax()])
    return copies


def _alike(rows: Array, has_gaps: bool) -> Iterator[tuple[int, Array]]:
    """Yield channels, each with the earlier ones that agree with it on a few rows: only those can be its like."""
    filled = np.nan_to_num(rows).astype(np.float32)
    filled /= np.linalg.norm(filled, axis=0) + 1e-30
    for first in range(0, filled.shape[1], _BAND):
        products = filled[:, first : first + _BAND].T @ filled[:, : first + _BAND]
        alike = np.tril(np.abs(products) > (0.6 if has_gaps else 0.9999), first - 1)
        yield from ((first + int(row), np.flatnonzero(alike[row])) for row in np.flatnonzero(alike.any(axis=1)))


def _collinear(steps: Array) -> tuple[Array, Array]:
    """Return the channels to drop, and all that take part. A sum of zero over all channels is let be."""
    gram = steps.T @ steps
    spread = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    gram /= np.outer(spread, spread)
    total = spread / np.linalg.norm(spread)
    if total @ gram @ total < 100 * _OWN_SHARE:
        gram += np.outer(total, total)
    factor, failed = scipy.linalg.lapack.dpotrf(gram)
    if not failed and np.diag(factor).min() ** 2 > _OWN_SHARE:
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    values, vectors = np.linalg.eigh(gram)
    null = vectors[:, values < _OWN_SHARE].T
    involved, dropped = np.flatnonzero((null**2).sum(axis=0) > 1e-4 * (null**2).sum(axis=0).max(initial=0)), []
    for _ in range(len(null)):
        weights = (null**2).sum(axis=0)
        dropped.append(np.flatnonzero(weights > 0.01 * weights.max())[-1])
        pivot = null[:, dropped[-1]] / np.sqrt(weights[dropped[-1]])
        null = null - np.outer(pivot, pivot @ null)
    return np.array(sorted(dropped), dtype=int), involved
