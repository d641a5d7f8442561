"""Linear algebra on the leading entries of small arrays, where a call to LAPACK costs more than its work."""

import math

import numpy as np

from lte_uplink.support.arrays import Complex
from lte_uplink.support.jit import jit

FAST = {"reassoc", "contract", "nsz"}
"""Lets sums vectorise, but keeps infinities, which the searches compare with."""


@jit(fastmath=FAST)
def dot(left: Complex, right: Complex, size: int) -> complex:
    total = 0j
    for entry in range(size):
        total += left[entry] * right[entry]
    return total


@jit(fastmath=FAST)
def inner(left: Complex, right: Complex, size: int) -> complex:
    """left^H right"""
    total = 0j
    for entry in range(size):
        total += left[entry].conjugate() * right[entry]
    return total


@jit(fastmath=FAST)
def times(matrix: Complex, vector: Complex) -> Complex:
    image = np.empty(len(matrix), np.complex128)
    for row in range(len(matrix)):
        image[row] = dot(matrix[row], vector, len(vector))
    return image


@jit(fastmath=FAST)
def quotient(matrix: Complex, column: Complex) -> float:
    """x^H M x / L, the Rayleigh quotient of a column of unit-modulus entries."""
    size, total = len(column), 0.0
    for row in range(size):
        total += (column[row].conjugate() * dot(matrix[row], column, size)).real
    return total / size


@jit(fastmath=FAST)
def add_outer(matrix: Complex, left: Complex, right: Complex, weight: float) -> None:
    """matrix += weight (left right^H + right left^H)"""
    for row in range(len(matrix)):
        of_right, of_left = weight * left[row], weight * right[row]
        for entry in range(len(matrix)):
            matrix[row, entry] += of_right * right[entry].conjugate() + of_left * left[entry].conjugate()


@jit(fastmath=FAST)
def cholesky(matrix: Complex, size: int) -> bool:
    """Overwrites the lower triangle with F, where F F^H = `matrix`. False if that is not definite.

    The diagonal receives the reciprocals of F's, so that solving needs no division.
    """
    for column in range(size):
        for row in range(column, size):
            rest = matrix[row, column]
            for entry in range(column):
                rest -= matrix[row, entry] * matrix[column, entry].conjugate()
            if row > column:
                matrix[row, column] = rest * matrix[column, column].real
            elif rest.real > 0:
                matrix[row, row] = 1 / math.sqrt(rest.real)
            else:
                return False
    return True


@jit(fastmath=FAST)
def solve_lower(factor: Complex, vector: Complex, size: int) -> None:
    """vector <- F^-1 vector, for a factor from `cholesky`."""
    for row in range(size):
        rest = vector[row]
        for entry in range(row):
            rest -= factor[row, entry] * vector[entry]
        vector[row] = rest * factor[row, row].real


@jit(fastmath=FAST)
def solve_upper(factor: Complex, vector: Complex, size: int) -> None:
    """vector <- F^-H vector, for a factor from `cholesky`."""
    for row in range(size - 1, -1, -1):
        solved = vector[row] = vector[row] * factor[row, row].real
        for entry in range(row):
            vector[entry] -= factor[row, entry].conjugate() * solved
