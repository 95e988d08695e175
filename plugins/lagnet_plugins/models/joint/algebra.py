"""Linear algebra on many small matrices at once, for which a call to LAPACK would cost more than the work."""

import numpy as np

from lagnet.toolkit import Array, compiled


def sparse_inverse(diagonals: Array, rows: Array, columns: Array, entries: Array) -> Array:
    """Band × row × point × column, for matrices with these diagonals and further entries, as band × point × …."""
    bands, points, size = diagonals.shape
    inverses = np.empty((bands, size, points, size), complex)
    _invert(inverses, np.ascontiguousarray(diagonals), rows, columns, np.ascontiguousarray(entries))
    return inverses


@compiled
def _invert(inverses: Array, diagonals: Array, rows: Array, columns: Array, entries: Array) -> None:
    """By Gauss and Jordan. A stable network's pivots are its nodes' responses, so no rows need to be exchanged."""
    bands, size, points, _ = inverses.shape
    matrix = np.empty((size, size), np.complex128)
    for band in range(bands):
        for point in range(points):
            for i in range(size):
                for j in range(size):
                    matrix[i, j] = 0
                matrix[i, i] = diagonals[band, point, i]
            for entry in range(len(rows)):
                matrix[rows[entry], columns[entry]] += entries[band, point, entry]
            for pivot in range(size):
                value = matrix[pivot, pivot]
                scale = value.conjugate() * (1 / (value.real**2 + value.imag**2))
                matrix[pivot, pivot] = 1
                for j in range(size):
                    matrix[pivot, j] *= scale
                for i in range(size):
                    factor = matrix[i, pivot]
                    if i != pivot and factor != 0:
                        matrix[i, pivot] = 0
                        for j in range(size):
                            matrix[i, j] -= factor * matrix[pivot, j]
            for i in range(size):
                for j in range(size):
                    inverses[band, i, point, j] = matrix[i, j]


def inverse_root(matrices: Array) -> Array:
    """L⁻¹ for each matrix L Lᴴ."""
    roots = np.linalg.cholesky(matrices)
    _invert_lower(roots)
    return np.asarray(roots)


@compiled
def _invert_lower(roots: Array) -> None:
    for root in roots:
        for i in range(len(root)):
            scale = 1 / root[i, i].real
            for j in range(i):
                total = 0j
                for k in range(j, i):
                    total -= root[i, k] * root[k, j]
                root[i, j] = total * scale
            root[i, i] = scale


def flat(hermitian: Array) -> Array:
    """Band × row × column as one real vector, by diagonal, row and band. The diagonals wrap around.

    The real part plus the imaginary part holds a Hermitian matrix whole, and keeps inner products.
    """
    rows = np.arange(hermitian.shape[1])
    summed = np.moveaxis(hermitian.real + hermitian.imag, 0, 2)
    return np.asarray(summed[rows, (rows + rows[:, None]) % len(rows)], "f4").ravel()


def split(vectors: Array) -> Array:
    """Vector × point × row × band, with an axis for the real and the imaginary part before the rows."""
    return np.stack([vectors.real, vectors.imag], axis=2)


@compiled
def fill_rank_two(rows: Array, vectors: Array, left: Array, right: Array, factors: Array) -> None:
    """Each row becomes `flat` of Σ c u vᴴ + its adjoint, over the points. `factors` is row × point × band.

    `left` and `right` give the places of u and v among the `split` vectors. Along a diagonal, the second
    vector of each product is the first one shifted, so the innermost loop runs over all its rows and bands.
    """
    points, _, size, bands = vectors.shape[1:]
    length = size * bands
    # The real and imaginary parts of (1 − i) c u and of v, twice over so that a shift wraps around.
    parts = np.empty((4, 2 * length), np.float32)
    for row in range(len(rows)):
        sums = rows[row]
        for k in range(len(sums)):
            sums[k] = 0
        for point in range(points):
            u, v = vectors[left[row], point], vectors[right[row], point]
            for i in range(size):
                for band in range(bands):
                    c, k = factors[row, point, band], i * bands + band
                    real, imaginary = c.real + c.imag, c.imag - c.real
                    parts[0, k] = real * u[0, i, band] - imaginary * u[1, i, band]
                    parts[1, k] = real * u[1, i, band] + imaginary * u[0, i, band]
                    parts[2, k] = v[0, i, band]
                    parts[3, k] = v[1, i, band]
            for part in parts:
                once, again = part[:length], part[length:]
                for k in range(length):
                    again[k] = once[k]
            ur, ui, vr, vi = parts[0], parts[1], parts[2], parts[3]
            for diagonal in range(size):
                shift, out = diagonal * bands, sums[diagonal * length :]
                ur_on, ui_on, vr_on, vi_on = ur[shift:], ui[shift:], vr[shift:], vi[shift:]
                for k in range(length):
                    out[k] += ur[k] * vr_on[k] + ui[k] * vi_on[k] - vr[k] * ui_on[k] + vi[k] * ur_on[k]
