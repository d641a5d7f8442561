"""QPSK, 16QAM, 64QAM and 256QAM (TS 36.211 clause 7.1).

A symbol's label is its bits read as a number, the earliest bit most significant.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from lte_uplink.support.arrays import Bits, Complex, Real, read_only
from lte_uplink.support.errors import InputError, require_choice
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.vectors import LANES, Vector, larger, load, power, smaller, splat, total, truncated


@dataclass(frozen=True)
class Modulation:
    """A square constellation of unit mean power with 2, 4, 6 or 8 bits per symbol."""

    bits: int

    def __post_init__(self) -> None:
        require_choice("bits per symbol", self.bits, (2, 4, 6, 8))

    @property
    def levels(self) -> int:
        """Number of amplitudes on each axis."""
        return 1 << self.bits // 2

    @cached_property
    def half_distance(self) -> float:
        """Distance from a point to its nearest decision boundary."""
        return float(np.sqrt(1.5 / (self.levels**2 - 1)))

    @cached_property
    def points(self) -> Complex:
        """The constellation, indexed by label."""
        signs = 1 - 2 * (np.arange(1 << self.bits)[:, None] >> np.arange(self.bits)[::-1] & 1)
        axes = signs[:, -2:]
        for pair in range(1, self.bits // 2):
            axes = signs[:, -2 * pair - 2 : -2 * pair] * (2**pair - axes)
        return read_only((self.half_distance * (axes[:, 0] + 1j * axes[:, 1])).astype(np.complex64))

    def labels(self, bits: Bits) -> Bits:
        """Groups a stream of bits into labels."""
        return bits.reshape(-1, self.bits) @ (1 << np.arange(self.bits)[::-1]).astype(np.uint8)

    def map(self, labels: Bits, out: Complex | None = None) -> Complex:
        """The points with these labels, in the contiguous complex64 array `out` if one is given."""
        out = np.empty(labels.shape, np.complex64) if out is None else out
        _look_up(self.points, np.asarray(labels, np.uint8).ravel(), out.reshape(labels.size, copy=False))
        return out

    def unpack(self, labels: Bits) -> Bits:
        """[...] to [..., bit]: the reverse of `labels`."""
        return labels[..., None] >> np.arange(self.bits, dtype=np.uint8)[::-1] & np.uint8(1)

    def count_errors(self, received: Complex, sent: Complex) -> int:
        """The number of received symbols whose nearest point is not the one that was sent."""
        return self.errors(received, sent)[0]

    def errors(self, received: Complex, sent: Complex) -> tuple[int, int, float]:
        """The symbols and the bits that nearest-point decisions get wrong, and the energy of the error."""
        got, wanted = np.asarray(received, np.complex64).ravel(), np.asarray(sent, np.complex64).ravel()
        if len(got) != len(wanted):
            raise InputError(
                f"{len(got)} received symbols do not match {len(wanted)} sent ones: pass as many"
            )
        return _errors(got, wanted, 0.5 / self.half_distance, self.levels)

    def posterior(self, received: Complex, noise_variance: Real) -> tuple[Complex, Real]:
        """Mean and variance of the sent symbol, given its copy in Gaussian noise."""
        amplitudes = np.unique(self.points.real).reshape(-1, *[1] * (received.ndim + 1))
        distances = (np.stack([received.real, received.imag]) - amplitudes) ** 2
        weights = np.exp((distances.min(axis=0) - distances) / noise_variance)
        weights /= weights.sum(axis=0)
        mean = (weights * amplitudes).sum(axis=0)
        return mean[0] + 1j * mean[1], (weights * (amplitudes - mean) ** 2).sum(axis=(0, 1))

    def ser(self, sinr: ArrayLike) -> Real:
        """Symbol error rate in Gaussian noise at a linear SINR."""
        per_axis = 2 * (1 - 1 / self.levels) * ndtr(-self.half_distance * np.sqrt(2 * np.asarray(sinr)))
        return per_axis * (2 - per_axis)

    def sinr(self, ser: ArrayLike) -> Real:
        """The inverse of `ser`. A rate as bad as guessing, or worse, gives zero."""
        rate = np.asarray(ser, float)
        tail = rate / (1 + np.sqrt(1 - rate)) / (2 * (1 - 1 / self.levels))
        return (ndtri(np.minimum(tail, 0.5)) / self.half_distance) ** 2 / 2


QPSK, QAM16, QAM64, QAM256 = Modulation(2), Modulation(4), Modulation(6), Modulation(8)
MODULATIONS = {"qpsk": QPSK, "16qam": QAM16, "64qam": QAM64, "256qam": QAM256}


@jit()
def _look_up(points: Complex, labels: Bits, symbols: Complex) -> None:
    for n in range(len(labels)):
        symbols[n] = points[labels[n] & len(points) - 1]


@jit()
def _errors(received: Complex, sent: Complex, scale: float, levels: int) -> tuple[int, int, float]:
    """Each axis is Gray coded, and the code is linear in the level."""
    symbols, bits, energy = splat(0), splat(0), 0.0
    for start in range(0, len(sent), LANES):
        got, wanted = load(received, (start,)), load(sent, (start,))
        real = _level(got.real, scale, levels) ^ _level(wanted.real, scale, levels)
        imag = _level(got.imag, scale, levels) ^ _level(wanted.imag, scale, levels)
        change = real | imag << 4
        flipped = change ^ change >> 1 & 0x77
        pairs = (flipped & 0x55) + (flipped >> 1 & 0x55)
        axes = (pairs & 0x33) + (pairs >> 2 & 0x33)
        symbols += smaller(change, 1)
        bits += (axes & 7) + (axes >> 4)
        energy += total(power(got - wanted))
    return int(total(symbols)), int(total(bits)), energy


@jit_within(forceinline=True)
def _level(parts: Vector, scale: float, levels: int) -> Vector:
    return truncated(smaller(larger(parts * scale + levels / 2, 0.0), levels - 1.0))
