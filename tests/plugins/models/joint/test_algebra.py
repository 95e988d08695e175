"""The compiled loops, against NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lagnet_plugins.models.joint.algebra import fill_rank_two, flat, inverse_root, sparse_inverse

SIZES = st.integers(1, 7)


def complex_normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@given(size=SIZES, count=st.integers(0, 12))
def test_a_sparse_inverse_is_the_inverse(size, count):
    rng = np.random.default_rng(count)
    diagonals, entries = 10 + complex_normal(rng, 3, 2, size), complex_normal(rng, 3, 2, count)
    rows, columns = rng.integers(size, size=(2, count))
    matrices = diagonals[..., None] * np.eye(size)
    for row, column, entry in zip(rows, columns, entries.T, strict=True):
        matrices[..., row, column] += entry.T
    inverses = sparse_inverse(diagonals, rows, columns, entries)
    np.testing.assert_allclose(inverses.swapaxes(1, 2), np.linalg.inv(matrices), atol=1e-12)


@given(size=SIZES)
def test_an_inverse_root_whitens(size):
    factors = complex_normal(np.random.default_rng(size), 4, size, 2 * size)
    matrices = factors @ factors.conj().mT
    np.testing.assert_allclose(inverse_root(matrices), np.linalg.inv(np.linalg.cholesky(matrices)), atol=1e-10)


@given(size=SIZES, bands=st.integers(1, 20), points=st.integers(1, 3))
def test_rows_of_rank_two_keep_the_inner_products_of_their_matrices(size, bands, points):
    rng = np.random.default_rng(bands)
    vectors, factors = complex_normal(rng, 3, points, size, bands), complex_normal(rng, 2, points, bands)
    left, right, rows = np.array([0, 2]), np.array([1, 2]), np.empty((2, bands * size**2), "f4")
    fill_rank_two(rows, vectors.astype("c8"), left, right, factors.astype("c8"))
    halves = np.einsum("rpf,rpif,rpjf->rfij", factors, vectors[left], vectors[right].conj())
    matrices = halves + halves.conj().mT
    np.testing.assert_allclose(rows, [flat(each) for each in matrices], atol=1e-4)
    np.testing.assert_allclose(rows @ rows.T, np.einsum("rfij,sfji->rs", matrices, matrices).real, rtol=1e-4, atol=1e-2)
