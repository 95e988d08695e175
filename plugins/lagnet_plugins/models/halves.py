"""Do a record's halves agree on its links? A score test for a break (Andrews, Econometrica 61, 821, 1993).

A fit to the whole leaves innovations that are uncorrelated over the whole. If a link changed, they correlate one
way in the first half and the other way in the second. A steady record shows no such difference even under a wrong
model, nor does one whose noise alone changes.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array, some

# The chance of a warning on a steady record.
_LEVEL = 1e-3
# A long recording always changes a little. A link that differs twofold between halves shows a third of its z-score.
_NOTABLE_SHARE = 1 / 3
# Fewer tell their own scatter too badly for a normal test.
_FEWEST_BLOCKS = 20


class Link(NamedTuple):
    source: int
    target: int
    lags: Array
    z: float


def halves_warnings(innovations: Array, links: Sequence[Link], nodes: list[Hashable], directed: bool) -> list[str]:
    """`innovations` is node × row, in the order of time."""
    changes = {}
    for link in links:
        z = _breaks(innovations[link.source], innovations[link.target], link.lags)
        excess = float(np.sum(np.square(z)))
        if excess > max(scipy.special.chdtri(len(z), _LEVEL / len(links)), len(z) + (_NOTABLE_SHARE * link.z) ** 2):
            changes[f"{nodes[link.source]} {'→' if directed else '–'} {nodes[link.target]}"] = excess
    if not changes:
        return []
    return [
        f"The record's halves disagree on {len(changes):,} of the links: "
        f"{some(sorted(changes, key=lambda name: -changes[name]))}. What is given for those is a blend. "
        "Follow them over time with lagnet.track or --window, or choose a steady stretch with data.start and data.stop."
    ]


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
