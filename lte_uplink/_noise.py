"""Complex Gaussian noise.

Drawing noise is the largest cost of a subframe, so NumPy's random bits go through a Box-Muller transform
whose logarithm and sine are short series that the compiler vectorises.
"""

import math

import numpy as np
from numpy import float32

from ._arrays import Complex, Integers, Real
from ._jit import jit

_BLOCK = 1 << 14  # Values drawn at a time: the random bits stay in the cache.


def add_noise(signal: Complex, variance: float, rng: np.random.Generator) -> Complex:
    """Adds circular white noise in place to a contiguous complex64 array, and returns that array."""
    parts = signal.reshape(-1, copy=False).view(float32)
    for start in range(0, parts.size, 2 * _BLOCK):
        block = parts[start : start + 2 * _BLOCK]
        _box_muller(block, rng.bit_generator.random_raw(block.size // 2).view(np.int32), math.sqrt(variance))
    return signal


def noise(shape: tuple[int, ...], variance: float, rng: np.random.Generator) -> Complex:
    return add_noise(np.zeros(shape, np.complex64), variance, rng)


def wishart_factor(size: int, samples: int, variance: float, rng: np.random.Generator) -> Complex:
    """A matrix F such that F F^H is distributed as N N^H, for noise N of shape [size, samples]."""
    if samples <= size:
        return noise((size, samples), variance, rng)
    factor = np.tril(noise((size, size), variance, rng))  # Bartlett's decomposition.
    np.fill_diagonal(factor, np.sqrt(variance * rng.gamma(samples - np.arange(size))))
    return factor


@jit(fastmath=True)
def _box_muller(parts: Real, words: Integers, deviation: float) -> None:
    count = parts.size // 2
    radius_words, angle_words = words[:count], words[count:]
    scale = float32(deviation)
    for n in range(count):
        uniform = (float32(np.int32(radius_words[n] & 0x7FFFFFFF)) + float32(0.5)) * float32(2.0**-31)
        radius = scale * np.sqrt(abs(_log(uniform)))
        cosine, sine = _phasor(float32(angle_words[n]) * float32(np.pi / 2**31))
        parts[2 * n] += radius * cosine
        parts[2 * n + 1] += radius * sine


@jit(fastmath=True, inline="always")
def _log(x: float32) -> float32:
    """Takes out a power of two, which leaves a number near 1 for the series of 2 artanh."""
    bits = float32(x).view(np.int32)
    exponent = np.int32(bits - 0x3F3504F3) >> 23  # The constant is the bit pattern of sqrt(1/2).
    rest = np.int32(bits - (exponent << 23)).view(float32)
    t = (rest - float32(1)) / (rest + float32(1))
    s = t * t
    series = float32(2) + s * (float32(2 / 3) + s * (float32(2 / 5) + s * float32(2 / 7)))
    return float32(np.int32(exponent)) * float32(math.log(2)) + t * series


@jit(fastmath=True, inline="always")
def _phasor(angle: float32) -> tuple[float32, float32]:
    """Taylor series at a quarter of the angle, then two doublings."""
    x = angle * float32(0.25)
    s = x * x
    sine = x * (float32(1) - s * (float32(1 / 6) - s * (float32(1 / 120) - s * float32(1 / 5040))))
    cosine = float32(1) - s * (
        float32(1 / 2) - s * (float32(1 / 24) - s * (float32(1 / 720) - s * float32(1 / 40320)))
    )
    cosine, sine = cosine * cosine - sine * sine, float32(2) * cosine * sine
    return cosine * cosine - sine * sine, float32(2) * cosine * sine
