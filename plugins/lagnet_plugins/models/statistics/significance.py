"""From z-scores to p-values, and from p-values or posterior probabilities to links."""

import math

import numpy as np
import scipy

from lagnet.toolkit import Array, PairValues, pair_mask
from lagnet_plugins.models.conventions import (
    MEDIAN_ABSOLUTE_Z,
    NOTABLE,
    RATE,
    SOME_VALUES,
    STRICT,
    STRICT_Z,
    Z_95,
)

# At this p-value of the test, links are as likely as not. A higher one finds weaker networks, and more in noise.
_EVEN_ODDS_P = 0.02


def two_sided(z: Array) -> Array:
    return scipy.special.erfc(np.abs(z) / np.sqrt(2))


def squared_mean_z(series: Array) -> float:
    """Of an autocorrelated series' mean, from √T blocks of √T rows. Where the true mean is 0, it is 1 on average."""
    blocks = np.add.reduceat(series, np.arange(0, len(series), math.isqrt(len(series)))).astype(float)
    return float(blocks.mean() ** 2 * (len(blocks) - 3) / (blocks.var() + 1e-300))


def discoveries(p_values: Array, rate: float = RATE, tests: int | None = None) -> Array:
    """Benjamini and Hochberg, J. R. Stat. Soc. B 57, 289 (1995).

    `tests` is the number of tests, where only the small p-values are passed.
    """
    small = np.sort(p_values[p_values <= rate])
    ranks = np.arange(1, len(small) + 1)
    passing = small[small <= rate * ranks / (tests or p_values.size)]
    return p_values <= (passing[-1] if len(passing) else -1)


def chance_of_any_link(z: Array, tests: int | None = None) -> float:
    """How sure it is that there are links at all. Without this, a prior learned from noise would confirm itself.

    It is a smooth step from 1 to 0 in the p-value of Simes's global test (Biometrika 73, 751, 1986).
    Of `tests` z-scores, those that are not given are small.
    """
    descending = np.sort(np.abs(z[np.abs(z) > -scipy.special.ndtri(STRICT)]))[::-1]  # the rest decide nothing
    ranks = np.arange(1, len(descending) + 1)
    p_value = ((tests or z.size) * two_sided(descending) / ranks).min(initial=1)
    return round(float(1 / (1 + (p_value / _EVEN_ODDS_P) ** 2)), 4)


def likely_links(confidence: Array | PairValues, directed: bool, rate: float = RATE) -> Array:
    """The surest pairs whose expected share of false links is within `rate`, as an N×N mask.

    This is the rule of Newton et al., Biostatistics 5, 155 (2004), but each pair must also be more likely a link
    than not. Otherwise many sure links would buy room for pairs that are surely none.
    """
    size, sources, targets, chances = _candidates(confidence)
    counted_once = sources != targets if directed else sources < targets
    false_chances = np.sort(1 - chances[counted_once & (chances > 0.5)])
    passing = false_chances[np.cumsum(false_chances) <= rate * np.arange(1, len(false_chances) + 1)]
    kept = 1 - chances <= (passing[-1] if len(passing) else -1)
    links = np.zeros((size, size), dtype=bool)
    links[sources[kept], targets[kept]] = True
    return links


def _candidates(confidence: Array | PairValues) -> tuple[int, Array, Array, Array]:
    """The number of nodes; and the sources, targets and chances of some pairs, among them all that are over half."""
    if isinstance(confidence, PairValues) and confidence.fill <= 0.5:
        return confidence.size, confidence.sources, confidence.targets, confidence.values
    matrix = confidence.dense() if isinstance(confidence, PairValues) else confidence
    sources, targets = np.nonzero(matrix > 0.5)
    return len(matrix), sources, targets, matrix[sources, targets]


def null_centres(z: Array) -> Array:
    """For lag × pair: each lag's median z-score if the first lag's is clearly above zero, and otherwise zeros.

    The median of n has a variance of π/2n. One test serves all lags, since a step between two would move links' peaks.
    """
    if np.median(z[0]) > Z_95 * np.sqrt(np.pi / 2 / z.shape[1]):
        return np.asarray(np.median(z, axis=1))
    return np.zeros(len(z), z.dtype)


def null_width(z: Array, independent: int | None = None) -> float:
    """The standard deviation of z-scores that should be standard normal, of which so many are `independent`.

    It comes from their median size, as in genomic control (Devlin and Roeder, Biometrics 55, 997, 1999). One
    standard error is taken off, so that it is 1 unless they are clearly wider.
    """
    if z.size < SOME_VALUES:
        return 1.0
    width = float(np.median(np.abs(z))) / MEDIAN_ABSOLUTE_Z
    # The median of n values has a standard error of 1 / (2 f √n), for their density f there.
    density = math.sqrt(2 / math.pi) * math.exp(-(MEDIAN_ABSOLUTE_Z**2) / 2)
    return max(1.0, width - 1 / (2 * density * np.sqrt(independent or z.size)) / MEDIAN_ABSOLUTE_Z)


def ranking_scores(z: Array, confidence: Array) -> Array:
    """Scores to rank by: |z|, but where nearly all links have one sign, a doubtful pair of the other ranks lowest."""
    sure = z[(confidence > 1 - RATE) | (np.abs(z) > STRICT_Z)]
    sign = usual_sign(sure)
    return np.where(confidence > 0.5, np.abs(z), z * sign) if sign else np.abs(z)


def usual_sign(z: Array) -> int:
    """That of these links, or 0 if a notable share have the other."""
    signs = np.sign(z)
    return int(np.sign(signs.sum())) * bool(abs(signs.sum()) > (1 - 2 * NOTABLE) * len(z))


def pair_matrix(values: Array, size: int, diagonal: float = 0.0) -> Array:
    """The symmetric matrix with these values at `pair_mask(size, directed=False)`."""
    matrix = np.full((size, size), diagonal)
    pairs = pair_mask(size, directed=False)
    matrix[pairs] = values
    matrix.T[pairs] = values
    return matrix
