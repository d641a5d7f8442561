"""Complex Gaussian noise.

NumPy's normal generator would take longer than all the rest of a subframe. Here many copies of its SFC64
generator run side by side into a Box-Muller transform, whose logarithm and sine are short series, so that
the compiler vectorises all of it.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy import float32, int32, uint64
from numpy.typing import NDArray
from scipy.linalg.blas import cgemm

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit, jit_within

from .linear_map import LinearMap

_LANES, _STEPS = 64, 4
_BLOCK = _LANES * _STEPS
_FEWEST_ROWS = 8  # A power of two, so that each part but the last is whole blocks.


def add_white_noise(signal: Complex, variance: float, seed: int) -> Complex:
    """Adds circular white noise in place to a contiguous complex64 array, and returns that array."""
    states = np.empty(3 * _LANES, uint64)
    _box_muller(signal.reshape(-1, copy=False).view(float32), math.sqrt(variance), seed, states, 0)
    return signal


def in_white_noise(
    signal: Callable[[slice], Complex], rows: int, row_size: int, variance: float, seed: int
) -> Iterator[Complex]:
    """What `add_white_noise` makes of a signal, which is formed in few enough rows to stay in the cache."""
    states, step = np.empty(3 * _LANES, uint64), max(_BLOCK // math.gcd(_BLOCK, row_size), _FEWEST_ROWS)
    for first in range(0, rows, step):
        part, done = signal(slice(first, min(first + step, rows))), first * row_size // _BLOCK
        _box_muller(part.reshape(-1, copy=False).view(float32), math.sqrt(variance), seed, states, done)
        yield part


def add_noise(signal: Complex, variance: float, rng: np.random.Generator) -> Complex:
    return add_white_noise(signal, variance, int(rng.bit_generator.random_raw()) >> 1)


def noise(shape: tuple[int, ...], variance: float, rng: np.random.Generator) -> Complex:
    return add_noise(np.zeros(shape, np.complex64), variance, rng)


def add_chain_noise(signal: Complex, network: LinearMap, variance: float, seed: int) -> Complex:
    """The same for [chain, ...] behind a network, when each port has this variance."""
    if (colouring := network.colouring.matrix) is None:
        return add_white_noise(signal, variance * network.noise_gain, seed)
    white = np.zeros((len(signal), signal[0].size), np.complex64)
    add_white_noise(white, variance * network.noise_gain, seed)
    # Transposed, these are the column-major arrays that BLAS can add to in place.
    cgemm(1, white.T, colouring.T, beta=1, c=signal.reshape(white.shape, copy=False).T, overwrite_c=True)
    return signal


def wishart_factor(size: int, samples: int, variance: float, rng: np.random.Generator) -> Complex:
    """A matrix F such that F F^H is distributed as N N^H, for noise N of shape [size, samples]."""
    if samples <= size:
        return noise((size, samples), variance, rng)
    factor = np.zeros((size, size), np.complex64)  # Bartlett's decomposition.
    factor.put(_below_diagonal(size), noise((size * (size - 1) // 2,), variance, rng))
    np.fill_diagonal(factor, np.sqrt(variance * rng.gamma(samples - np.arange(size))))
    return factor


@lru_cache(maxsize=2)
def _below_diagonal(size: int) -> Integers:
    return np.flatnonzero(np.tri(size, k=-1, dtype=bool))


@jit()
def _box_muller(parts: Real, deviation: float, seed: int, states: NDArray[uint64], blocks_done: int) -> None:
    """It goes on from the `states` that so many blocks have left."""
    words, last = np.empty(_BLOCK, uint64), np.empty(2 * _BLOCK, float32)
    if not blocks_done:
        _seed_states(states, uint64(seed))
    for count, start in enumerate(range(0, len(parts), 2 * _BLOCK)):
        _next_words(words, states, uint64((blocks_done + count) * _STEPS))
        block = parts[start : start + 2 * _BLOCK]
        cut = len(block) % (2 * _BLOCK)  # A short last block goes through a whole one.
        for n in range(cut):
            last[n] = block[n]
        _add_normals(last if cut else block, words.view(int32), float32(deviation))
        for n in range(cut):
            block[n] = last[n]


@jit_within(fastmath=True)
def _add_normals(block: Real, halves: NDArray[int32], deviation: float32) -> None:
    for n in range(_BLOCK):
        uniform = (float32(int32(halves[n] & 0x7FFFFFFF)) + float32(0.5)) * float32(2.0**-31)
        # The bit that the logarithm left over gives the half of the circle.
        radius = np.sqrt(abs(_log(uniform))) * (-deviation if halves[n] < 0 else deviation)
        cosine, sine = _phasor(float32(halves[_BLOCK + n]) * float32(np.pi / 2**32))
        block[n] += radius * cosine
        block[_BLOCK + n] += radius * sine


@jit_within()
def _seed_states(states: NDArray[uint64], seed: uint64) -> None:
    """By SplitMix64, whose outputs are unrelated however close the seeds are."""
    for n in range(len(states)):
        seed += uint64(0x9E3779B97F4A7C15)
        word = (seed ^ seed >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
        word = (word ^ word >> uint64(27)) * uint64(0x94D049BB133111EB)
        states[n] = word ^ word >> uint64(31)


@jit()
def _next_words(words: NDArray[uint64], states: NDArray[uint64], counter: uint64) -> None:
    """A few steps of SFC64. Flattened, `words` is [step, lane] and `states` is [a, b or c, lane]."""
    for lane in range(_LANES):
        a, b, c = states[lane], states[_LANES + lane], states[2 * _LANES + lane]
        for step in range(_STEPS):
            words[step * _LANES + lane] = word = a + b + counter + uint64(step)
            a, b, c = b ^ b >> uint64(11), c + (c << uint64(3)), word + (c << uint64(24) | c >> uint64(40))
        states[lane], states[_LANES + lane], states[2 * _LANES + lane] = a, b, c


@jit_within(fastmath=True, forceinline=True)
def _log(x: float32) -> float32:
    """Takes out a power of two, which leaves a number near 1 for the series of 2 artanh."""
    bits = float32(x).view(int32)
    exponent = int32(bits - 0x3F3504F3) >> 23  # The constant is the bit pattern of sqrt(1/2).
    rest = int32(bits - (exponent << 23)).view(float32)
    t = (rest - float32(1)) / (rest + float32(1))
    s = t * t
    series = float32(2) + s * (float32(2 / 3) + s * (float32(2 / 5) + s * float32(2 / 7)))
    return float32(int32(exponent)) * float32(math.log(2)) + t * series


@jit_within(fastmath=True, forceinline=True)
def _phasor(angle: float32) -> tuple[float32, float32]:
    """Cosine and sine within a right angle of zero: Taylor series at half the angle, then a doubling."""
    x = angle * float32(0.5)
    s = x * x
    sine = x * (float32(1) - s * (float32(1 / 6) - s * (float32(1 / 120) - s * float32(1 / 5040))))
    cosine = float32(1) - s * (
        float32(1 / 2) - s * (float32(1 / 24) - s * (float32(1 / 720) - s * float32(1 / 40320)))
    )
    return cosine * cosine - sine * sine, float32(2) * cosine * sine
