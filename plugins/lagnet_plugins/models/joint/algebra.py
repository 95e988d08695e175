"""Linear algebra on many small matrices at once, for which a call to LAPACK would cost more than the work."""

import functools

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
    """Band × row × column as one real vector, which holds Hermitian matrices whole and keeps inner products.

    Each diagonal, wrapped around, gives its real part plus its imaginary part, as row × band. Then comes its real
    part less its imaginary part, unless it is its own mirror image.
    """
    rows, columns = _entries(hermitian.shape[1])
    return np.asarray((hermitian.real + hermitian.imag).astype("f4")[:, rows, columns].T.ravel())


@functools.cache
def _entries(size: int) -> Array:
    places, entries = np.arange(size), []
    for diagonal in range(size // 2 + 1):
        ends = places, (places + diagonal) % size
        entries += [ends, ends[::-1]] if 2 * diagonal % size else [ends]
    return np.hstack(entries)


@compiled
def fill_rank_two(rows: Array, vectors: Array, left: Array, right: Array, factors: Array) -> None:
    """Each row becomes `flat` of Σ c u vᴴ + its adjoint, over the points. `factors` is row × point × band.

    `left` and `right` give the places of u and v among the vectors, which are point × row × band. Along a diagonal,
    the second vector of each product is the first one shifted, so the innermost loop runs over all its rows and bands.
    """
    points, size, _ = vectors.shape[1:]
    # Unsigned indices spare the test for a negative one, which would keep the loops from running on whole registers.
    bands = np.uintp(vectors.shape[3])
    length = np.uintp(size) * bands
    # The real and imaginary parts of c u and of v, and then their beginnings again so that a shift wraps around.
    parts = np.empty((4, 2 * size * vectors.shape[3]), np.float32)
    for row in range(len(rows)):
        sums = rows[row]
        for k in range(len(sums)):
            sums[k] = 0
        for point in range(points):
            u, v, c = vectors[left[row], point], vectors[right[row], point], factors[row, point]
            for i in range(size + size // 2):
                start, j = np.uintp(i) * bands, i % size
                for k in range(bands):
                    product = c[k] * u[j, k]
                    parts[0, start + k], parts[1, start + k] = product.real, product.imag
                    parts[2, start + k], parts[3, start + k] = v[j, k].real, v[j, k].imag
            start = np.uintp(0)
            for diagonal in range(size // 2 + 1):
                shift, is_mirrored = np.uintp(diagonal) * bands, 2 * diagonal % size != 0
                for k in range(length):
                    ur, ui, vr, vi = parts[0, k], parts[1, k], parts[2, k], parts[3, k]
                    on = shift + k
                    ur_on, ui_on, vr_on, vi_on = parts[0, on], parts[1, on], parts[2, on], parts[3, on]
                    real = ur * vr_on + ui * vi_on + vr * ur_on + vi * ui_on
                    imaginary = ui * vr_on - ur * vi_on + vi * ur_on - vr * ui_on
                    sums[start + k] += real + imaginary
                    if is_mirrored:
                        sums[start + length + k] += real - imaginary
                start += length + length if is_mirrored else length
