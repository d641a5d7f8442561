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

    def map(self, labels: Bits) -> Complex:
        return _look_up(self.points, np.asarray(labels, np.uint8).ravel()).reshape(labels.shape)

    def count_errors(self, received: Complex, sent: Complex) -> int:
        """The number of received symbols whose nearest point is not the one that was sent."""
        distance = np.float32(self.half_distance)
        return _count_errors(
            received.ravel(), sent.ravel(), distance, np.float32(distance * (self.levels - 1))
        )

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
def _look_up(points: Complex, labels: Bits) -> Complex:
    symbols = np.empty(len(labels), np.complex64)
    for n in range(len(labels)):
        symbols[n] = points[labels[n] & len(points) - 1]
    return symbols


@jit()
def _count_errors(received: Complex, sent: Complex, half_distance: np.float32, edge: np.float32) -> int:
    errors = 0
    for n in range(received.size):
        # Beyond the outer points there is no further boundary to cross.
        real = min(max(received[n].real, -edge), edge) - sent[n].real
        imag = min(max(received[n].imag, -edge), edge) - sent[n].imag
        errors += max(abs(real), abs(imag)) >= half_distance
    return errors
