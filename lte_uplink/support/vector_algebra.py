"""Matrix products and FFTs of eight signals at once, one to a lane.

At these sizes BLAS and SciPy spend longer on arranging their operands than on the arithmetic.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .arrays import Complex, Integers
from .jit import jit_within
from .vectors import Vector, joined, splat

_SINE_OF_A_THIRD = 3**0.5 / 2


@jit_within()
def multiply(products: Vector, matrix: Any, values: Vector) -> None:
    """products <- matrix @ values. Four rows at a time keep the arithmetic units busy."""
    last = len(matrix) - 1
    for first in range(0, len(matrix), 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a = b = c = d = splat(0j)
        for n in range(matrix.shape[1]):
            value = values[n]
            a, b = a + matrix[first, n] * value, b + matrix[second, n] * value
            c, d = c + matrix[third, n] * value, d + matrix[fourth, n] * value
        products[first], products[second], products[third], products[fourth] = a, b, c, d


class FftPlan(NamedTuple):
    twiddles: Complex
    places: Integers
    """[bin]: where `fft` leaves it. Bin -n holds the inverse transform's entry n, times the size."""


@cache
def fft_plan(size: int) -> FftPlan:
    """For a size with no prime factor above 3."""
    bins, places, span = np.arange(size), np.zeros(size, int), size
    while span > 1:
        bins, digits = np.divmod(bins, radix := _radix(span))
        span //= radix
        places += digits * span
    return FftPlan(np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64), places)


@jit_within()
def fft(values: Vector, twiddles: Complex) -> None:
    """In place, by decimation in frequency. It leaves the bins out of order: see `FftPlan`."""
    size = span = np.uint64(len(values))  # A signed index would be checked for wrapping.
    while span > 1:
        radix = _radix(span)
        step, stride = span // np.uint64(radix), size // span
        for start in range(np.uint64(0), size, span):
            if radix == 4:
                for k in range(step):
                    first, turn = start + k, k * stride
                    second, third, fourth = first + step, first + step + step, first + span - step
                    even, odd = values[first] + values[third], values[second] + values[fourth]
                    apart, across = values[first] - values[third], values[fourth] - values[second]
                    values[first], values[third] = even + odd, (even - odd) * twiddles[turn + turn]
                    values[second] = (
                        joined(apart.real - across.imag, apart.imag + across.real) * twiddles[turn]
                    )
                    values[fourth] = (
                        joined(apart.real + across.imag, apart.imag - across.real)
                        * twiddles[turn + turn + turn]
                    )
            elif radix == 2:
                for k in range(step):
                    a, b = values[start + k], values[start + k + step]
                    values[start + k], values[start + k + step] = a + b, (a - b) * twiddles[k * stride]
            else:
                for k in range(step):
                    first, turn = start + k, k * stride
                    second, third = first + step, first + step + step
                    others, across = values[second] + values[third], values[third] - values[second]
                    middle = values[first] - 0.5 * others
                    across = joined(-_SINE_OF_A_THIRD * across.imag, _SINE_OF_A_THIRD * across.real)
                    values[first] += others
                    values[second] = (middle + across) * twiddles[turn]
                    values[third] = (middle - across) * twiddles[turn + turn]
        span = step


@jit_within()
def _radix(span: Any) -> int:
    """The fours come last, where the loops are shortest."""
    return 3 if span % 3 == 0 else 4 if span & 0x55555555 else 2
