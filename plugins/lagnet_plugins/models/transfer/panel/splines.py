"""Small sets of functions in which a curve or a surface is sought."""

from dataclasses import dataclass

import numpy as np

from lagnet.toolkit import Array
from lagnet_plugins.models.conventions import COLLINEAR, RATE
from lagnet_plugins.models.transfer.panel.pilots import PILOT_ROWS

# The value, two even and two odd curves: enough for a bend, a saturation, or both.
FUNCTIONS = 5


@dataclass
class Splines:
    """The value itself, then ever rougher natural cubic splines: uncorrelated, and each with the value's variance.

    Demmler and Reinsch, Numer. Math. 24, 375 (1975), but with a few knots at quantiles, and not one at every value.
    """

    knots: Array
    # Function × (1, the value, and each truncated cubic).
    mixing: Array

    @classmethod
    def of(cls, series: Array, count: int) -> "Splines":
        """A series with few distinct values has fewer curves, and the remaining functions are zero."""
        sample = series[:: 1 + len(series) // PILOT_ROWS]
        # Past the outer knots the splines run on straight, so rare values decide little.
        knots = np.unique(np.quantile(sample, np.linspace(RATE / 2, 1 - RATE / 2, count + 1)))
        mixing = np.zeros((count, max(len(knots), 2)))
        mixing[0, 1] = 1
        if len(knots) > 2:
            curves = _curves(sample, knots)
            mixing[1 : 1 + len(curves)] = curves
        return cls(knots, mixing)

    def __call__(self, values: Array) -> Array:
        """Function × value."""
        return self.mixing @ _natural_basis(values, self.knots)


def _curves(sample: Array, knots: Array) -> Array:
    """The rows of the mixing matrix for the splines that no line explains, the smoothest first."""
    line, cubics = np.split(_natural_basis(sample, knots), [2])
    on_line = np.linalg.lstsq(line.T, cubics.T)[0].T
    whitening = orthonormaliser(cubics - on_line @ line)
    # Second derivatives run straight between the knots, so Simpson's rule sums their products exactly.
    at_knots = whitening @ _differenced(np.maximum(knots - knots[:, None], 0), knots)
    left, right, widths = at_knots[:, :-1], at_knots[:, 1:], np.diff(knots)
    roughness = sum(each * widths @ each.T for each in (left, left + right, right))
    of_cubics = np.linalg.eigh(roughness)[1].T @ whitening
    curves = sample.std() * np.c_[-of_cubics @ on_line, of_cubics]
    # A positive coefficient then means a curve that bends upwards at its high end.
    at_high_end = curves @ _natural_basis(knots[-1:], knots)
    return np.where(at_high_end < 0, -curves, curves)


def _natural_basis(values: Array, knots: Array) -> Array:
    """Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, equation 5.4."""
    beyond = np.maximum(values - knots[:, None], 0)
    return np.vstack([np.ones(len(values)), values, _differenced(beyond * beyond * beyond, knots)])


def _differenced(powers: Array, knots: Array) -> Array:
    """Combine the truncated powers at each knot so that cubics run straight past the last."""
    divided = (powers[:-1] - powers[-1]) / (knots[-1] - knots[:-1, None])
    return divided[:-1] - divided[-1:]


def monomials(first: Array, second: Array, lowest: int, highest: int) -> Array:
    """Every product of powers of the two whose degree lies in that range, as rows."""
    layers = [np.ones((1, len(first)))]
    for _ in range(highest):
        layers.append(np.vstack([layers[-1] * first, layers[-1][-1] * second]))
    return np.vstack(layers[lowest:])


def orthonormaliser(rows: Array, least: float = COLLINEAR) -> Array:
    """The matrix that leaves these rows uncorrelated, with a mean square of 1, and drops those that repeat."""
    gram = rows @ rows.T / rows.shape[1]
    scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1))
    values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
    kept = values > least * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T / scale
