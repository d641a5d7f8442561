"""Linear detectors. Each mixes the matched filter's outputs, and they differ only in the mixing matrix."""

from dataclasses import dataclass

import numpy as np

from lte_uplink import DataFormat, Detection
from lte_uplink._arrays import Complex, Real
from lte_uplink._jit import jit

_LEAST_LOADING = np.float32(1e-5)  # Relative to a user's power. It keeps a singular channel invertible.
_LEAST_VARIANCE, _DEAD_VARIANCE = np.float32(1e-12), np.float32(1e12)


@dataclass(frozen=True)
class Mrc:
    """Maximum ratio combining, which ignores the other users."""

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        return _detect(received, channel, noise_variance, loading=np.inf)


@dataclass(frozen=True)
class ZeroForcing:
    """Nulls the other users, whatever that does to the noise."""

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        return _detect(received, channel, noise_variance, loading=0.0)


@dataclass(frozen=True)
class Mmse:
    """The linear detector of highest SINR, with its bias removed."""

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        return _detect(received, channel, noise_variance, loading=noise_variance)


def _detect(received: Complex, channel: Complex, noise_variance: float, loading: float) -> Detection:
    """Mixes by (H^H H + loading I)^-1. A user without a channel gets zeros and a vast variance."""
    received, channel = (np.ascontiguousarray(array, np.complex64) for array in (received, channel))
    return Detection(*_equalise(received, channel, np.float32(noise_variance), np.float32(loading)))


# Every array below ends in the subcarrier axis, along which the small matrix operations vectorise.


@jit(fastmath={"contract"})
def _equalise(
    received: Complex, channel: Complex, noise: np.float32, loading: np.float32
) -> tuple[Complex, Real]:
    users, chains, responses, width = channel.shape
    symbols = np.zeros((users, received.shape[1], width), np.complex64)
    variance = np.empty((users, responses, width), np.float32)
    gram = np.empty((users, users, width), np.complex64)
    mixing = np.empty_like(gram)
    matched = np.empty((users, width), np.complex64)
    for symbol in range(received.shape[1]):
        at = min(symbol, responses - 1)
        if at == symbol:
            _fill_gram(gram, channel, at)
            _fill_mixing(mixing, gram, loading)
            _remove_bias(mixing, gram, noise, variance, at)
        matched[:] = 0
        for user in range(users):
            for chain in range(chains):
                _add_conjugate_product(matched[user], channel[user, chain, at], received[chain, symbol])
        for user in range(users):
            for other in range(users):
                _add_product(symbols[user, symbol], mixing[user, other], matched[other])
    return symbols, variance


@jit(fastmath={"contract"})
def _fill_gram(gram: Complex, channel: Complex, at: int) -> None:
    users, chains, _, width = channel.shape
    gram[:] = 0
    for row in range(users):
        for column in range(row, users):
            upper, lower = gram[row, column], gram[column, row]
            for chain in range(chains):
                _add_conjugate_product(upper, channel[row, chain, at], channel[column, chain, at])
            for n in range(width):
                lower[n] = upper[n].conjugate()


@jit(fastmath={"contract"})
def _fill_mixing(mixing: Complex, gram: Complex, loading: np.float32) -> None:
    """Gauss-Jordan inversion in place, which needs no pivoting on a positive definite matrix."""
    users, _, width = gram.shape
    if loading == np.inf:
        mixing[:] = 0
        for user in range(users):
            mixing[user, user] = 1
        return
    _copy(mixing.reshape(-1), gram.reshape(-1))
    for user in range(users):
        diagonal = mixing[user, user]
        for n in range(width):
            diagonal[n] += max(loading, _LEAST_LOADING * diagonal[n].real, np.float32(1e-30))
    scale, factor = np.empty(width, np.float32), np.empty(width, np.complex64)
    for pivot in range(users):
        diagonal = mixing[pivot, pivot]
        for n in range(width):
            scale[n], diagonal[n] = np.float32(1) / diagonal[n].real, 1
        for column in range(users):
            _scale(mixing[pivot, column], scale)
        for row in range(users):
            if row != pivot:
                entry = mixing[row, pivot]
                for n in range(width):
                    factor[n], entry[n] = -entry[n], 0
                for column in range(users):
                    _add_product(mixing[row, column], factor, mixing[pivot, column])


@jit(fastmath={"contract"})
def _remove_bias(mixing: Complex, gram: Complex, noise: np.float32, variance: Real, at: int) -> None:
    """Scales each row to unit gain on its own user, and sums the interference and noise that it passes."""
    users, _, width = gram.shape
    gains = np.empty((users, width), np.complex64)
    scale = np.empty(width, np.float32)
    for user in range(users):
        gains[:] = 0
        for other in range(users):
            for inner in range(users):
                _add_product(gains[other], mixing[user, inner], gram[inner, other])
        own, total = gains[user], variance[user, at]
        for n in range(width):
            alive = own[n].real > np.float32(1e-18)
            scale[n] = np.float32(1) / own[n].real if alive else np.float32(0)
            total[n] = np.float32(0) if alive else _DEAD_VARIANCE
        for other in range(users):
            gain, weight, interferes = gains[other], mixing[user, other], np.float32(other != user)
            _scale(gain, scale)
            _scale(weight, scale)
            for n in range(width):
                total[n] += interferes * _dot(gain[n], gain[n]) + noise * _dot(gain[n], weight[n])
        for n in range(width):
            total[n] = min(max(total[n], _LEAST_VARIANCE), _DEAD_VARIANCE)


@jit(fastmath={"contract"})
def _add_product(total: Complex, left: Complex, right: Complex) -> None:
    for n in range(len(total)):
        total[n] += left[n] * right[n]


@jit(fastmath={"contract"})
def _add_conjugate_product(total: Complex, left: Complex, right: Complex) -> None:
    for n in range(len(total)):
        total[n] += left[n].conjugate() * right[n]


@jit(fastmath={"contract"})
def _scale(values: Complex, factors: Real) -> None:
    for n in range(len(values)):
        values[n] *= factors[n]


@jit()
def _copy(target: Complex, source: Complex) -> None:
    for n in range(len(target)):
        target[n] = source[n]


@jit(inline="always")
def _dot(left: np.complex64, right: np.complex64) -> np.float32:
    return left.real * right.real + left.imag * right.imag
