"""Do a record's halves agree on its links? A score test for a break (Andrews, Econometrica 61, 821, 1993).

A fit to the whole leaves innovations that are uncorrelated over the whole. If a link changed, they correlate one
way in the first half and the other way in the second. A steady record shows no such difference even under a wrong
model, nor does one whose noise alone changes.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array, some

# The chance of a warning on a steady record.
_LEVEL = 1e-3
# A long recording always changes a little. A link that differs twofold between halves shows a third of its z-score.
_NOTABLE_SHARE = 1 / 3


class Link(NamedTuple):
    source: int
    target: int
    lags: Iterable[int]
    z: float


def halves_warnings(innovations: Array, links: Sequence[Link], nodes: list[Hashable], directed: bool) -> list[str]:
    """`innovations` is node × row, in the order of time."""
    half, changes = innovations.shape[1] // 2, {}
    for link in links:
        z = [_break(innovations[link.source], innovations[link.target], lag, half) for lag in link.lags]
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


def _break(source: Array, target: Array, lag: int, half: int) -> float:
    """The z-score of the difference between the halves' mean products, with errors from sums over blocks."""
    block = round(half ** (1 / 3))
    if (blocks := (half - lag) // block) < 2:
        return 0.0
    sums = []
    for start in (lag, half + lag):
        early, late = (series[first : first + blocks * block] for series, first in ((source, start - lag), (target, start)))
        products = np.einsum("bt,bt->b", early.reshape(blocks, block), late.reshape(blocks, block))
        # Within a sample the mean is not zero, and would change with the noise.
        sums.append(products if lag else products / np.sqrt((early @ early) * (late @ late) + 1e-300))
    return float((sums[0].mean() - sums[1].mean()) / np.sqrt((sums[0].var() + sums[1].var()) / (blocks - 1) + 1e-300))
