"""The vectors, their memory access and their FFT, against NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lte_uplink.support.fft import transform
from lte_uplink.support.linalg import multiply
from lte_uplink.support.vectors import (
    LANES,
    SHORT_LANES,
    conjugate,
    gather,
    joined,
    larger,
    load,
    load_row,
    permuted,
    power,
    root,
    scatter,
    store,
    store_row,
    total,
    vectors,
    where,
)
from tests.lte_uplink.builders import gaussian


@numba.njit
def arithmetic(left, right, weights, complexes, reals):
    energy = 0.0
    for n in range(0, len(left), LANES):
        a, b, w = load(left, (n,)), load(right, (n,)), load(weights, (n,))
        store(complexes, (n,), (a * conjugate(b) - w * a + 2) * 1j - joined(w, b.real))
        store(reals, (n,), where(w > 0, root(power(a)), larger(b.imag, 0.5) / 4))
        energy += total(power(a))
    return energy


@pytest.mark.parametrize("length", [1, 7, 8, 9, 23])
def test_each_lane_gets_its_own_entries_and_none_beyond_the_end(length, rng):
    a, b = gaussian(rng, 2, length + LANES)
    w = rng.normal(size=length + LANES).astype(np.float32)
    complexes, reals = np.zeros_like(a), np.zeros_like(w)
    energy = arithmetic(*(array[:length] for array in (a, b, w, complexes, reals)))
    inside = np.arange(len(a)) < length
    assert_allclose(complexes, inside * ((a * b.conj() - w * a + 2) * 1j - w - 1j * b.real), atol=1e-5)
    assert_allclose(reals, inside * np.where(w > 0, abs(a), np.maximum(b.imag, 0.5) / 4), atol=1e-6)
    assert energy == pytest.approx(np.sum(abs(a[:length]) ** 2), rel=1e-6)


@numba.njit
def short_arithmetic(rows):
    a, b, sources = load_row(rows, 0), load_row(rows, 1), load_row(rows, 2)
    store_row(rows, 2, permuted(larger(a + b, -5), sources) ^ (a >> 3))
    return total(a)


def test_sixteen_bit_lanes_wrap_around_as_numpy_does(rng):
    a, b = rng.integers(-(2**15), 2**15, (2, SHORT_LANES), np.int16)
    rows = np.array([a, b, sources := rng.permutation(SHORT_LANES)], np.int16)
    assert short_arithmetic(rows) == a.sum()
    assert_array_equal(rows, [a, b, np.maximum(a + b, -5)[sources] ^ (a >> 3)])


@numba.njit
def rows_times(rows, matrix, out):
    values, products = vectors((rows.shape[1],)), vectors((len(matrix),))
    for first in range(0, len(rows), LANES):
        for n in range(len(values)):
            values[n] = gather(rows, (first, n))
        multiply(products, matrix, values)
        for n in range(len(products)):
            scatter(out, (first, n), products[n])


@pytest.mark.parametrize(("count", "outputs", "inputs"), [(1, 1, 1), (8, 4, 3), (11, 6, 9), (17, 3, 2)])
def test_a_matrix_times_gathered_rows(count, outputs, inputs, rng):
    rows, matrix = gaussian(rng, count, inputs), gaussian(rng, outputs, inputs)
    out = np.zeros((count + LANES, outputs), np.complex64)
    rows_times(rows, matrix, out[:count])
    assert_allclose(out[:count], rows @ matrix.T, atol=1e-5)
    assert_array_equal(out[count:], 0)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 12, 84, 128, 384, 640, 900, 1152, 1200, 1536, 2048])
def test_the_fft_is_numpys(size, rng):
    used = -(-3 * size // 4)
    rows, before, bins = gaussian(rng, 9, 2, used), gaussian(rng, used), rng.integers(-size, size, 50)
    after = gaussian(rng, len(bins))
    found = transform(rows, size, bins, np.empty((9, 2, len(bins)), np.complex64), before, after)
    assert_allclose(
        found, np.fft.fft(rows.astype(complex) * before, size)[..., bins] * after, atol=3e-6 * size**0.5
    )


def test_rows_that_do_not_fit_the_fft_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        transform(np.ones((1, 1, 9), np.complex64), 8, np.arange(8), np.empty((1, 1, 8), np.complex64))
