"""Array types and the few matrix operations that many modules share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def pair_mask(size: int, directed: bool, allowed: Array | None = None) -> Array:
    """Mark each possible link once: the off-diagonal, or its upper half; of those, the ones that are `allowed`."""
    pairs = ~np.eye(size, dtype=bool) if directed else np.triu(np.ones((size, size), dtype=bool), 1)
    return pairs if allowed is None else pairs & (allowed if directed else allowed | allowed.T)


def laplacian(weights: Array) -> Array:
    """L such that diffusive coupling reads dx/dt = -L x, for weights[source, target]."""
    return np.diag(weights.sum(axis=0)) - weights.T


def remove_common_mode(matrix: Array) -> Array:
    """Project the uniform vector out of both of the last two axes."""
    centred = matrix - matrix.mean(axis=-1, keepdims=True)
    centred -= centred.mean(axis=-2, keepdims=True)
    return centred
