"""Small array operations that signals and covariances share."""

from typing import Any

import numpy as np

from .arrays import Complex
from .jit import jit_within
from .vectors import Vector, add_product, splat


def gram(rows: Complex) -> Complex:
    """A A^H over the last two axes."""
    return rows @ rows.conj().mT


def gram_factor(matrix: Complex) -> Complex:
    """A square F with F F^H = `matrix`, which may be singular."""
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def energy(values: Complex) -> float:
    """The sum of squared magnitudes, in double precision."""
    parts = values.ravel().view(values.real.dtype).astype(float, copy=False)
    return float(parts @ parts)


@jit_within()
def multiply(products: Vector, matrix: Any, values: Vector) -> None:
    """products <- matrix @ values, within a kernel. Four rows at a time keep the arithmetic units busy."""
    one, last = np.uint64(1), np.uint64(len(matrix) - 1)  # A signed index would be checked for wrapping.
    for first in range(np.uint64(0), last + one, np.uint64(4)):
        second = first + np.uint64(first < last)
        third = second + np.uint64(second < last)
        fourth = third + np.uint64(third < last)
        a = b = c = d = splat(0j)
        for n in range(matrix.shape[1]):
            value = values[n]
            a, b = add_product(a, matrix[first, n], value), add_product(b, matrix[second, n], value)
            c, d = add_product(c, matrix[third, n], value), add_product(d, matrix[fourth, n], value)
        products[first], products[second], products[third], products[fourth] = a, b, c, d
