"""Do a record's halves agree on its links? A score test for a break (Andrews, Econometrica 61, 821, 1993).

A fit to the whole leaves innovations that are uncorrelated over the whole. If a link changed, they correlate one
way in the first half and the other way in the second. A steady record shows no such difference even under a wrong
model, nor does one whose noise alone changes.
"""

import functools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array, some

# A bound on the chance of a warning on a steady record (Bonferroni).
_LEVEL = 0.02
# A long recording always changes a little. A link that differs twofold between halves shows a third of its z-score.
_NOTABLE_SHARE = 1 / 3
# Fewer tell their own scatter too badly for a normal test.
_FEWEST_BLOCKS = 20
# A fit blends two delays that lie within about this many lags of the one it takes; further ones it takes both of.
_NEAR_LAGS = 4
# A source's innovation acts at once, or lingers in the source for a few samples.
_SOURCE_POLES = (0.0, 0.8)


class Link(NamedTuple):
    source: int
    target: int
    # Those at which the fit has it; 0 for a link within a sample.
    lags: Sequence[int]
    z: float


def halves_warnings(innovations: Array, links: Sequence[Link], nodes: list[Hashable], directed: bool) -> list[str]:
    """`innovations` is node × row, in the order of time."""
    changes = {}
    for link in links:
        lags, contrasts = _contrasts(tuple(link.lags))
        excess = np.abs(contrasts @ _breaks(innovations[link.source], innovations[link.target], lags)).max()
        chance = -scipy.special.ndtri(_LEVEL / 2 / len(links) / len(contrasts))
        if excess > max(chance, _NOTABLE_SHARE * abs(link.z)):
            changes[f"{nodes[link.source]} {'→' if directed else '–'} {nodes[link.target]}"] = excess
    if not changes:
        return []
    return [
        f"The record's halves disagree on {len(changes):,} of the links: "
        f"{some(sorted(changes, key=lambda name: -changes[name]))}. What is given for those is a blend. "
        "Follow them over time with lagnet.track or --window, or choose a steady stretch with data.start and data.stop."
    ]


@functools.lru_cache(maxsize=1024)
def _contrasts(fitted: tuple[int, ...]) -> tuple[Array, Array]:
    """The lags to look at; and as unit rows over those, how a change of weight or of delay shows."""
    if not any(fitted):
        return np.zeros(1, dtype=int), np.ones((1, 1))
    onsets = np.unique(np.maximum(np.add.outer(fitted, np.arange(-_NEAR_LAGS, _NEAR_LAGS + 1)), 1))
    lags = np.unique(np.add.outer(onsets, np.arange(_NEAR_LAGS + 1)))
    since, (early, late) = lags - onsets[:, None], np.triu_indices(len(onsets), 1)
    shapes = [np.where(since >= 0, pole ** np.abs(since), 0) for pole in _SOURCE_POLES]
    contrasts = np.vstack([*shapes, *(shape[early] - shape[late] for shape in shapes)])
    return lags, contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)


def _breaks(source: Array, target: Array, lags: Array) -> Array:
    """At each lag, the z-score of the difference between the halves' mean products. Errors come from blocks' sums."""
    half, longest = (len(source) - lags[-1]) // 2, lags[-1]
    block = round(max(half, 1) ** (1 / 3))
    if (blocks := half // block) < _FEWEST_BLOCKS:
        return np.zeros(len(lags))
    rows = 2 * blocks * block
    late = target[longest : longest + rows].reshape(2, blocks, block)
    early = [source[longest - lag :][:rows].reshape(late.shape) for lag in lags]
    sums = np.array([np.einsum("hbt,hbt->hb", each, late) for each in early])
    if not longest:  # within a sample the mean is not zero, and would change with the noise
        sums /= np.sqrt((early[0] ** 2).sum(axis=(1, 2)) * (late**2).sum(axis=(1, 2)) + 1e-300)[:, None]
    means = sums.mean(axis=2)
    return np.asarray((means[:, 0] - means[:, 1]) / np.sqrt(sums.var(axis=2).sum(axis=1) / (blocks - 1) + 1e-300))
