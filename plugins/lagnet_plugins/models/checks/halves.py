"""Do a record's halves agree on its links? A score test for a break (Andrews, Econometrica 61, 821, 1993).

A fit to the whole leaves innovations that are uncorrelated over the whole. If a link changed, they correlate one
way in the first half and the other way in the second. A steady record shows no such difference even under a wrong
model, nor does one whose noise alone changes.
"""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from lagnet.toolkit import Array, Remark
from lagnet_plugins.models.conventions import CLEAR_Z, FEW_VALUES, KERNEL_SPAN, USUAL_POLE

# A bound on the chance of a warning on a steady record (Bonferroni).
_LEVEL = 0.02
# A long recording always changes a little. A link that differs twofold between halves shows a third of its z-score.
_NOTABLE_SHARE = 1 / 3
# A z-score with the errors of white noise is at least this share of that with errors from the record.
_ROUGH_SHARE = 0.75


class Break(NamedTuple):
    """How far a link differs between the halves."""

    z: float
    p_value: float

    @classmethod
    def at_lags(cls, source: Array, target: Array, fitted: Sequence[int], level: float) -> "Break":
        """From two nodes' innovations, and the lags at which the fit has the link: 0 for one within a sample.

        A break that is far from passing the `level` is not worked out.
        """
        lags, contrasts = _contrasts(tuple(fitted))
        longest = lags[-1]
        within_sample = longest == 0
        if not within_sample:
            critical_z = -scipy.special.ndtri(level / (2 * len(contrasts)))
            rough_z = contrasts @ _rough_differences(source, target, lags)
            if np.abs(rough_z).max() < _ROUGH_SHARE * critical_z:
                return cls(z=0.0, p_value=1.0)
        columns = [source[longest - lag : len(source) - lag] for lag in lags]
        return cls._largest(contrasts @ _differences(columns, target[longest:], scaled=within_sample))

    @classmethod
    def along(cls, columns: Array, target: Array) -> "Break":
        """From the columns through which a link may act, and its target's innovations."""
        return cls._largest(_differences(list(columns), target, scaled=False))

    @classmethod
    def _largest(cls, z: Array) -> "Break":
        """The largest of several z-scores, with Bonferroni's bound on its two-sided p-value."""
        largest = float(np.abs(z).max(initial=0))
        return cls(z=largest, p_value=2 * max(len(z), 1) * float(scipy.special.ndtr(-largest)))


class Link(NamedTuple):
    source: int
    target: int
    z: float
    # Given the level at which it will be tested.
    change: Callable[[float], Break]


def halves_warnings(links: Sequence[Link], nodes: list[Hashable], directed: bool) -> list[str]:
    level = _LEVEL / max(len(links), 1)
    changes = {}
    for link in links:
        change = link.change(level)
        # Errors that are taken from the record grow with a change, so a very clear link's falls short of that share.
        notable = change.z > min(_NOTABLE_SHARE * abs(link.z), CLEAR_Z)
        if change.p_value < level and notable:
            changes[nodes[link.source], nodes[link.target]] = change.z
    if not changes:
        return []
    return [
        Remark(
            f"The record's halves disagree on {len(changes):,} of the links: {{links}}. Their figures are a blend. "
            "Follow them with lagnet.track or --window, or choose a steady stretch with data.start and data.stop.",
            tag="unsteady",
            links=sorted(changes, key=lambda ends: -changes[ends]),
            directed=directed,
        )
    ]


@functools.lru_cache(maxsize=1024)
def _contrasts(fitted: tuple[int, ...]) -> tuple[Array, Array]:
    """The lags to look at; and as unit rows over those, how a change of weight or of delay shows."""
    if not any(fitted):
        return np.zeros(1, dtype=int), np.ones((1, 1))
    # A fit blends two delays that lie within two kernels of the one it takes; further ones it takes both of.
    near = 2 * KERNEL_SPAN
    onsets = np.unique(np.maximum(np.add.outer(fitted, np.arange(-near, near + 1)), 1))
    lags = np.unique(np.add.outer(onsets, np.arange(near + 1)))
    since_onset = lags - onsets[:, None]
    # For each pole, onset × lag. A change of weight adds one such response; a change of delay swaps one for another.
    responses = [np.where(since_onset >= 0, pole ** np.abs(since_onset), 0) for pole in (0.0, USUAL_POLE)]
    early, late = np.triu_indices(len(onsets), 1)
    swaps = [response[early] - response[late] for response in responses]
    contrasts = np.vstack([*responses, *swaps])
    return lags, contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)


def _rough_differences(source: Array, target: Array, lags: Array) -> Array:
    """As `_differences`, but with the errors of white noise, which take far less work."""
    shortest, longest = lags[0], lags[-1]
    half = (len(target) - longest) // 2
    if half < 1:
        return np.zeros(len(lags))
    sums = []
    for start in (0, half):
        sources = source[start : start + half + longest - shortest]
        targets = target[start + longest :][:half]
        sums.append(np.correlate(sources, targets)[longest - lags])
    standard_error = np.sqrt(float(source @ source) * float(target @ target) / len(target))
    return np.asarray((sums[0] - sums[1]) / (standard_error + 1e-300))


def _differences(columns: list[Array], target: Array, scaled: bool) -> Array:
    """For each column, the z-score of the difference between the halves' mean products with the target.

    Errors come from batch means, over blocks whose length is the cube root of a half's, as is usual for a variance.
    Products whose mean is not zero are `scaled` to correlations, or they would change with the noise.
    """
    half = len(target) // 2
    length = round(max(half, 1) ** (1 / 3))
    blocks = half // length
    if blocks < FEW_VALUES or not columns:
        return np.zeros(len(columns))

    def in_blocks(series: Array) -> Array:
        return series[: 2 * blocks * length].reshape(2, blocks, length)

    target = in_blocks(target)
    columns = [in_blocks(column) for column in columns]
    sums = np.array([np.einsum("hbt,hbt->hb", column, target) for column in columns])  # column × half × block
    if scaled:
        sums /= np.sqrt(np.square(columns).sum(axis=(2, 3)) * np.square(target).sum(axis=(1, 2)) + 1e-300)[..., None]
    means = sums.mean(axis=2)
    standard_errors = np.sqrt(sums.var(axis=2).sum(axis=1) / (blocks - 1) + 1e-300)
    return np.asarray((means[:, 0] - means[:, 1]) / standard_errors)
