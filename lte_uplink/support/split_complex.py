"""Complex arithmetic on rows kept as [real or imaginary, n], which vectorises without shuffling."""

import numpy as np

from .arrays import Complex, Real
from .jit import jit_within

TILE = 240
"""The length of a row: a few dozen of them stay in the nearest cache."""
_FUSED = {"contract"}


@jit_within()
def split(planes: Real, values: Complex) -> None:
    for n in range(len(values)):
        planes[0, n], planes[1, n] = values[n].real, values[n].imag


@jit_within()
def join(values: Complex, real: Real, imag: Real) -> None:
    for n in range(len(values)):
        values[n] = complex(real[n], imag[n])


@jit_within(fastmath=_FUSED)
def add_product(total: Real, left: Real, right: Real) -> None:
    for n in range(TILE):
        a, b, c, d = left[0, n], left[1, n], right[0, n], right[1, n]
        total[0, n], total[1, n] = total[0, n] + a * c - b * d, total[1, n] + a * d + b * c


@jit_within(fastmath=_FUSED)
def add_conjugate_product(total: Real, left: Real, right: Real) -> None:
    """Adds conj(left) * right."""
    for n in range(TILE):
        a, b, c, d = left[0, n], left[1, n], right[0, n], right[1, n]
        total[0, n], total[1, n] = total[0, n] + a * c + b * d, total[1, n] + a * d - b * c


@jit_within()
def copy_scaled(target: Real, source: Real, real: np.float32, imag: np.float32) -> None:
    """Copies with a factor on each part: (1, -1) conjugates."""
    for n in range(TILE):
        target[0, n], target[1, n] = real * source[0, n], imag * source[1, n]


@jit_within()
def scale(planes: Real, factors: Real) -> None:
    for n in range(TILE):
        planes[0, n] *= factors[n]
        planes[1, n] *= factors[n]


@jit_within()
def clear(planes: Real) -> None:
    for n in range(planes.size):
        planes.flat[n] = 0
