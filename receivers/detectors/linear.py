"""Linear detectors. Each mixes the matched filter's outputs, and they differ only in the mixing matrix."""

from dataclasses import dataclass

import numpy as np

from lte_uplink import DataFormat, Detection, InputError
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit
from lte_uplink.support.split_complex import (
    add_conjugate_product,
    add_product,
    copy_scaled,
    join,
    scale,
    split,
)

_LEAST_LOADING = np.float32(1e-5)  # Relative to a user's power. It keeps a singular channel invertible.
_LEAST_VARIANCE, _DEAD_VARIANCE = np.float32(1e-12), np.float32(1e12)


@dataclass(frozen=True)
class Mrc:
    """Maximum ratio combining, which ignores the other users."""

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        detection = _detect(received, channel, noise_variance, loading=np.inf)
        return data.waveform.with_gains(
            detection, lambda: (np.abs(channel) ** 2).sum(axis=1, dtype=np.float32)
        )


@dataclass(frozen=True)
class ZeroForcing:
    """Nulls the other users, whatever that does to the noise.

    With more users than chains it is the pseudo-inverse, and the variance that it reports is rough.
    """

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        detection = _detect(received, channel, noise_variance, loading=0.0)
        return data.waveform.with_gains(detection, lambda: np.ones_like(detection.noise_variance))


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
    chains, symbols, subcarriers = received.shape
    if channel.shape[1:] not in ((chains, 1, subcarriers), (chains, symbols, subcarriers)):
        raise InputError(
            f"a channel of shape {channel.shape} does not fit a signal of shape {received.shape}: "
            "pass [user, chain, symbol or 1, subcarrier] and [chain, symbol, subcarrier]"
        )
    return Detection(*_equalise(received, channel, np.float32(noise_variance), np.float32(loading)))


# The arrays below end in [real or imaginary, subcarrier], so that small matrix operations vectorise.


@jit()
def _equalise(
    received: Complex, channel: Complex, noise: np.float32, loading: np.float32
) -> tuple[Complex, Real]:
    users, _, responses, width = channel.shape
    symbols = np.empty((users, received.shape[1], width), np.complex64)
    variance = np.empty((users, responses, width), np.float32)
    served = received.shape[1] // responses  # Symbols that share a response.
    gram = np.empty((users, users, 2, width), np.float32)
    mixing = np.empty_like(gram)
    matched, row = np.empty((served, users, 2, width), np.float32), np.empty((2, width), np.float32)
    for at in range(responses):
        _correlate(gram, matched, received, channel, at)
        _fill_mixing(mixing, gram, loading)
        for user in range(users):
            _remove_bias(mixing[user], gram, user, noise, variance[user, at])
            for symbol in range(served):
                row[:] = 0
                for other in range(users):
                    add_product(row, mixing[user, other], matched[symbol, other])
                join(symbols[user, at + symbol], row[0], row[1])
    return symbols, variance


@jit()
def _correlate(gram: Real, matched: Real, received: Complex, channel: Complex, at: int) -> None:
    """Fills in H^H H and H^H y for response `at`, in one pass over the chains."""
    users, chains, _, width = channel.shape
    response, row = np.empty((users, 2, width), np.float32), np.empty((2, width), np.float32)
    gram[:] = 0
    matched[:] = 0
    for chain in range(chains):
        for user in range(users):
            split(response[user], channel[user, chain, at])
            for other in range(user + 1):
                add_conjugate_product(gram[other, user], response[other], response[user])
        for symbol in range(len(matched)):
            split(row, received[chain, at + symbol])
            for user in range(users):
                add_conjugate_product(matched[symbol, user], response[user], row)
    for user in range(users):
        for other in range(user):
            copy_scaled(gram[user, other], gram[other, user], 1.0, -1.0)


@jit()
def _fill_mixing(mixing: Real, gram: Real, loading: np.float32) -> None:
    users, _, _, width = gram.shape
    is_identity = loading == np.inf
    share = 0.0 if is_identity else 1.0
    for row in range(users):
        for column in range(users):
            copy_scaled(mixing[row, column], gram[row, column], share, share)
        diagonal, least = mixing[row, row, 0], np.float32(1.0 if is_identity else max(float(loading), 1e-30))
        for n in range(width):
            diagonal[n] += max(least, _LEAST_LOADING * diagonal[n])
    if not is_identity:
        _invert(mixing)


@jit()
def _invert(matrix: Real) -> None:
    """Gauss-Jordan elimination in place, which needs no pivoting on a positive definite matrix."""
    size, _, _, width = matrix.shape
    reciprocal, factor = np.empty(width, np.float32), np.empty((2, width), np.float32)
    for pivot in range(size):
        diagonal = matrix[pivot, pivot]
        for n in range(width):
            reciprocal[n], diagonal[0, n], diagonal[1, n] = np.float32(1) / diagonal[0, n], 1, 0
        for column in range(size):
            scale(matrix[pivot, column], reciprocal)
        for row in range(size):
            if row != pivot:
                entry = matrix[row, pivot]
                copy_scaled(factor, entry, -1.0, -1.0)
                entry[:] = 0
                for column in range(size):
                    add_product(matrix[row, column], factor, matrix[pivot, column])


@jit(fastmath={"contract"})
def _remove_bias(weights: Real, gram: Real, user: int, noise: np.float32, variance: Real) -> None:
    """Scales a user's mixing weights to unit gain, and sums the interference and noise that they pass."""
    users, _, width = weights.shape
    gains = np.zeros_like(weights)
    for other, inner in np.ndindex(users, users):
        add_product(gains[other], weights[inner], gram[inner, other])
    own, factors = gains[user, 0], np.empty(width, np.float32)
    for n in range(width):
        alive = own[n] > np.float32(1e-18)
        factors[n] = np.float32(1) / own[n] if alive else np.float32(0)
        variance[n] = np.float32(0) if alive else _DEAD_VARIANCE
    noise_gain = np.zeros(width, np.float32)
    for other in range(users):
        gain, weight, interferes = gains[other], weights[other], np.float32(other != user)
        scale(gain, factors)
        scale(weight, factors)
        for n in range(width):
            real, imag = gain[0, n], gain[1, n]
            variance[n] += interferes * (real * real + imag * imag)
            noise_gain[n] += real * weight[0, n] + imag * weight[1, n]
    power = gram[user, user, 0]
    for n in range(width):
        # On a singular channel rounding can leave less than the matched filter's, which is impossible.
        least = np.float32(1) / max(power[n], np.float32(1e-20))
        total = variance[n] + noise * max(noise_gain[n], least)
        variance[n] = min(max(total, _LEAST_VARIANCE), _DEAD_VARIANCE)
