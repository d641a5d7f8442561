"""QPSK, 16QAM and 64QAM (TS 36.211 clause 7.1).

A symbol's label is its bits read as a number, the earliest bit most significant.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from lte_uplink.support.arrays import Bits, Complex, Real, read_only
from lte_uplink.support.errors import require_choice
from lte_uplink.support.jit import jit


@dataclass(frozen=True)
class Modulation:
    """A square constellation of unit mean power with 2, 4 or 6 bits per symbol."""

    bits: int

    def __post_init__(self) -> None:
        require_choice("bits per symbol", self.bits, (2, 4, 6))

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
        got = np.asarray(received, np.complex64).ravel().view(np.float32)
        wanted = np.asarray(sent, np.complex64).ravel().view(np.float32)
        symbols, bits, misses = _errors(
            got, wanted, np.float32(0.5 / self.half_distance), np.float32(self.levels)
        )
        return symbols, bits, float(misses @ misses)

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


QPSK, QAM16, QAM64 = Modulation(2), Modulation(4), Modulation(6)
MODULATIONS = {"qpsk": QPSK, "16qam": QAM16, "64qam": QAM64}


@jit()
def _look_up(points: Complex, labels: Bits, symbols: Complex) -> None:
    for n in range(len(labels)):
        symbols[n] = points[labels[n] & len(points) - 1]


@jit()
def _errors(received: Real, sent: Real, scale: np.float32, levels: np.float32) -> tuple[int, int, Real]:
    """Real and imaginary parts alternate. Each axis is Gray coded, and the code is linear in the level."""
    middle, top = levels * np.float32(0.5), levels - np.float32(1)
    wrong = np.empty(len(sent), np.uint8)
    bits, misses = np.int32(0), np.empty(len(sent), np.float32)
    for n in range(len(sent)):
        level = np.int32(min(max(received[n] * scale + middle, np.float32(0)), top))
        change = np.int32(level ^ np.int32(sent[n] * scale + middle))
        flipped = np.int32(change ^ change >> 1)
        wrong[n] = flipped
        bits = np.int32(bits + np.int32((flipped & 1) + (flipped >> 1 & 1) + (flipped >> 2)))
        misses[n] = received[n] - sent[n]
    symbols, pairs = np.int32(0), wrong.view(np.uint16)
    for n in range(len(pairs)):
        symbols = np.int32(symbols + np.int32(pairs[n] != 0))
    return int(symbols), int(bits), misses
