"""The values that a phase shifter can take."""

import functools
import math
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real, read_only
from lte_uplink.support.errors import require_integer

from .compiling import jit_helper

MAX_BITS = 8
COARSEST_BITS = 4
"""Finer alphabets start with turns of this resolution, or a search would crawl."""


def require_bits(bits: float, *, or_unquantised: bool = False) -> None:
    if not (or_unquantised and bits == math.inf):
        require_integer("bits", bits, 1, MAX_BITS)


@functools.cache
def alphabet(bits: float) -> Complex:
    """exp(2 pi j code / 2^bits) for each code. It is empty for `bits=inf`, where every phase is allowed."""
    size = 0 if bits == math.inf else 2 ** int(bits)
    parts = np.exp(2j * np.pi * np.arange(size) / max(size, 1)).view(float)
    return read_only(np.where(np.abs(parts) < 1e-15, 0, parts).view(complex))


class Moves(NamedTuple):
    """What one step of a search can make of a shifter."""

    values: Complex
    """[code]: the alphabet, then 0 for off."""
    targets: Integers
    """[code, move]: the codes that can follow. A code that follows itself is no move."""


@functools.cache
def shifter_moves(bits: int, resolution: int, may_be_off: bool) -> Moves:
    """A turn either way by a step of `resolution` bits, going off, and coming on in any quadrant."""
    size, step = 2**bits, 2 ** (bits - resolution)
    codes = np.arange(size)
    turns = [(codes + turn) % size for turn in sorted({step, size - step})]
    quadrants = codes[:: max(1, size // 4)]
    targets = np.repeat(np.arange(size + 1)[:, None], len(quadrants) if may_be_off else len(turns), axis=1)
    targets[:size, : len(turns)] = np.transpose(turns)
    if may_be_off:
        targets[:size, len(turns)], targets[size] = size, quadrants
    return Moves(read_only(np.append(alphabet(bits), 0)), read_only(targets))


def resolution_at(progress: float, bits: float) -> float:
    """The size of a turn, in bits, as a search goes from 0 to 1."""
    if bits <= COARSEST_BITS:
        return bits
    resolution = COARSEST_BITS + (min(bits, MAX_BITS + 0.5) - COARSEST_BITS) * progress**2
    return resolution if bits == math.inf else round(resolution)


@jit_helper
def code_of(value: complex, moves: Moves) -> int:
    off = len(moves.values) - 1
    return off if value == 0 else nearest_code(value, moves.values[:off])


@jit_helper
def nearest_code(value: complex, phases: Complex) -> int:
    """The index of the member of the alphabet `phases` that is closest in angle to `value`."""
    size = len(phases)
    if size > 8:
        return round(math.atan2(value.imag, value.real) * size / (2 * math.pi)) & (size - 1)
    best, closest = 0, value.real
    for code in range(1, size):
        closeness = value.real * phases[code].real + value.imag * phases[code].imag
        if closeness > closest:
            best, closest = code, closeness
    return best


@jit_helper
def nearest(value: complex, phases: Complex) -> complex:
    if len(phases):
        return phases[nearest_code(value, phases)]
    angle = math.atan2(value.imag, value.real)
    return complex(math.cos(angle), math.sin(angle))


def rounded(vectors: Complex, phases: Complex) -> Complex:
    """Entry by entry, after the turn that makes the first entry 1. Leading axes pass through."""
    angles = np.arctan2(vectors.imag, vectors.real)
    return quantised(angles - angles[..., :1], phases)


def codes_of(column: Complex, bits: int) -> Integers:
    """Of entries from the alphabet. One that is off has the code 2^bits."""
    return np.where(
        column == 0, 2**bits, np.rint(np.angle(column) * 2**bits / (2 * math.pi)).astype(int) % 2**bits
    )


def quantised(angles: Real, phases: Complex) -> Complex:
    """The members of the alphabet that are closest to `angles`, in radians."""
    if not len(phases):
        return np.exp(1j * angles)
    return phases.take(np.rint(angles * (len(phases) / (2 * math.pi))).astype(int), mode="wrap")


@jit_helper
def power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
