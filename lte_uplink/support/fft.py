"""FFTs of eight signals at once, one to a lane. At LTE's sizes that is about 1.3 times as fast as SciPy."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from .arrays import Complex, Integers
from .jit import jit, jit_within
from .vectors import LANES, Vector, gather, joined, scatter, splat, vectors

_SINE_OF_A_THIRD = 3**0.5 / 2
_FIFTH, _TWO_FIFTHS = np.exp(-2j * np.pi * np.array([1, 2]) / 5).tolist()
# A size divides these if it has no prime factor above 3, or above 5.
_THREE_SMOOTH, _FIVE_SMOOTH = 6**20, 30**20
_NO_FACTORS = np.zeros(0, np.complex64)


def transform(
    rows: Complex,
    size: int,
    bins: Integers,
    out: Complex,
    before: Complex = _NO_FACTORS,
    after: Complex = _NO_FACTORS,
) -> Complex:
    """Fills `out` with `fft(rows * before, size)[..., bins] * after`. Both are [row, group, n].

    Bin -n holds entry n of the inverse transform, times the size.
    """
    count = rows.shape[-1]
    fits = count <= size and len(before) in (0, count) and len(after) in (0, len(bins))
    if not fits or out.shape != (*rows.shape[:2], len(bins)):
        raise ValueError(f"rows {rows.shape}, out {out.shape} and their factors do not fit an FFT of {size}")
    if _FIVE_SMOOTH % size:
        spectra = scipy.fft.fft(rows * before if len(before) else rows, size)[..., bins]
        out[:] = spectra * after if len(after) else spectra
    else:
        (twiddles, places), part = fft_plan(size), fft_plan(math.gcd(size, _THREE_SMOOTH))
        _transform(rows, before, twiddles, part.twiddles, places[bins], after, out)
    return out


@jit()
def _transform(
    rows: Complex,
    before: Complex,
    twiddles: Complex,
    part_twiddles: Complex,
    places: Integers,
    after: Complex,
    out: Complex,
) -> None:
    line = vectors((len(twiddles),))
    for first in range(0, len(rows), LANES):
        for group in range(rows.shape[1]):
            for n in range(rows.shape[2]):
                value = gather(rows, (first, group, n))
                line[n] = value * before[n] if len(before) else value
            for n in range(rows.shape[2], len(line)):
                line[n] = splat(0j)
            _split_in_fives(line, twiddles)
            for start in range(0, len(line), len(part_twiddles)):
                fft(line[start : start + len(part_twiddles)], part_twiddles)
            for n in range(len(places)):
                value = line[places[n]]
                scatter(out, (first, group, n), value * after[n] if len(after) else value)


class FftPlan(NamedTuple):
    twiddles: Complex
    places: Integers
    """[bin]: where `fft` leaves it."""


def has_plan(size: int) -> bool:
    """Whether `fft` alone can take it, as it has no prime factor above 3."""
    return _THREE_SMOOTH % size == 0


@cache
def fft_plan(size: int) -> FftPlan:
    bins, places, span = np.arange(size), np.zeros(size, int), size
    while span > 1:
        bins, digits = np.divmod(bins, radix := _radix(span) if span % 5 else 5)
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
def _split_in_fives(values: Vector, twiddles: Complex) -> None:
    """The first stages of a size with factors of 5. They leave parts of a size that `fft` can take."""
    size = span = np.uint64(len(values))
    while span % 5 == 0:
        step, stride = span // np.uint64(5), size // span
        for start in range(np.uint64(0), size, span):
            for k in range(step):
                first, turn = start + k, k * stride
                second, third, fifth = first + step, first + step + step, first + span - step
                fourth, twice = third + step, turn + turn
                outer, inner = values[second] + values[fifth], values[third] + values[fourth]
                wide, narrow = values[second] - values[fifth], values[third] - values[fourth]
                wide, narrow = joined(0.0 - wide.imag, wide.real), joined(0.0 - narrow.imag, narrow.real)
                near = values[first] + _FIFTH.real * outer + _TWO_FIFTHS.real * inner
                far = values[first] + _TWO_FIFTHS.real * outer + _FIFTH.real * inner
                near_across = _FIFTH.imag * wide + _TWO_FIFTHS.imag * narrow
                far_across = _TWO_FIFTHS.imag * wide - _FIFTH.imag * narrow
                values[first] += outer + inner
                values[second] = (near + near_across) * twiddles[turn]
                values[third] = (far + far_across) * twiddles[twice]
                values[fourth] = (far - far_across) * twiddles[twice + turn]
                values[fifth] = (near - near_across) * twiddles[twice + twice]
        span = step


@jit_within()
def _radix(span: Any) -> int:
    """The fours come last, where the loops are shortest."""
    return 3 if span % 3 == 0 else 4 if span & 0x55555555 else 2
