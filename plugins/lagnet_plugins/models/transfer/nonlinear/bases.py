"""Small sets of functions in which a curve or a surface is sought."""

from dataclasses import dataclass

import numpy as np

from lagnet.toolkit import Array

# A function with less than this share of its variance left repeats those before it.
_COLLINEAR = 1e-9
_ROWS = 5000


@dataclass
class Splines:
    """The value itself, then ever rougher natural cubic splines: uncorrelated, and all of the value's variance.

    Knots lie at quantiles, and the splines run on straight past the outer ones, so rare values decide little.
    Demmler and Reinsch, Numer. Math. 24, 375 (1975).
    """

    knots: Array
    # Function × (1, the value, and each truncated cubic).
    mixing: Array

    @classmethod
    def of(cls, series: Array, count: int) -> "Splines":
        sample = series[:: 1 + len(series) // _ROWS]
        knots = np.unique(np.quantile(sample, np.linspace(0.02, 0.98, count + 1)))
        mixing = np.zeros((count, max(len(knots), 2)))
        mixing[0, 1] = 1
        if len(knots) > 2:
            cubics, line = np.split(_natural_basis(sample, knots), [2])[::-1]
            straight = np.linalg.lstsq(line.T, cubics.T)[0].T
            bends = np.diff(_natural_basis(np.linspace(knots[0], knots[-1], 200), knots)[2:], 2)
            whitening = orthonormaliser(cubics - straight @ line)
            smoothest = np.linalg.eigh(whitening @ bends @ bends.T @ whitening.T)[1].T @ whitening
            mixing[1 : 1 + len(smoothest)] = sample.std() * np.c_[-smoothest @ straight, smoothest]
            # A positive coefficient then means a curve that bends upwards at its high end.
            mixing[1:] *= np.where(mixing[1:] @ _natural_basis(knots[-1:], knots) < 0, -1, 1)
        return cls(knots, mixing)

    def __call__(self, values: Array) -> Array:
        """Function × value."""
        return self.mixing @ _natural_basis(values, self.knots)


def _natural_basis(values: Array, knots: Array) -> Array:
    """Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, equation 5.4."""
    beyond = np.maximum(values - knots[:, None], 0)
    cubes = beyond * beyond * beyond
    divided = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
    return np.vstack([np.ones(len(values)), values, divided[:-1] - divided[-1:]])


def monomials(first: Array, second: Array, lowest: int, highest: int) -> Array:
    """Every product of powers of the two whose degree lies in that range, as rows."""
    layers = [np.ones((1, len(first)))]
    for _ in range(highest):
        layers.append(np.vstack([layers[-1] * first, layers[-1][-1] * second]))
    return np.vstack(layers[lowest:])


def orthonormaliser(rows: Array, least: float = _COLLINEAR) -> Array:
    """The matrix that leaves these rows uncorrelated, with a mean square of 1, and drops those that repeat."""
    gram = rows @ rows.T / rows.shape[1]
    scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1))
    values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
    kept = values > least * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T / scale
