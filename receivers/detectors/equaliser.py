"""The kernel of the linear detectors.

It works on a tile of subcarriers at a time, in arrays that end in [real or imaginary, subcarrier], so that
small matrix operations vectorise and stay in the cache.
"""

import numpy as np

from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.split_complex import (
    TILE,
    add_conjugate_product,
    add_product,
    clear,
    copy_scaled,
    join,
    scale,
    split,
)

_LEAST_LOADING = np.float32(1e-5)  # Relative to a user's power. It keeps a singular channel invertible.
_LEAST_VARIANCE, _DEAD_VARIANCE = np.float32(1e-12), np.float32(1e12)
_ONE = np.float32(1)


@jit()
def equalise(
    received: Complex,
    channel: Complex,
    noise: np.float32,
    loading: np.float32,
    symbols: Complex,
    variance: Real,
) -> None:
    """Fills in `symbols` and `variance`, by the filter (H^H H + loading I)^-1 H^H without its bias."""
    users, chains, responses, width = channel.shape
    served = received.shape[1] // responses  # Symbols that share a response.
    gram, mixing = (
        np.zeros((users, users, 2, TILE), np.float32),
        np.zeros((users, users, 2, TILE), np.float32),
    )
    matched, spare = np.zeros((served, users, 2, TILE), np.float32), np.zeros((2, users, 2, TILE), np.float32)
    rows, row = spare[0], spare[1, 0]
    sums = np.zeros((2, 2, TILE), np.float32)
    for at in range(responses):
        for start in range(0, width, TILE):
            stop = min(start + TILE, width)
            clear(gram)
            clear(matched)
            for chain in range(chains):
                for user in range(users):
                    split(rows[user], channel[user, chain, at, start:stop])
                    for other in range(user + 1):
                        add_conjugate_product(gram[other, user], rows[other], rows[user])
                for symbol in range(served):
                    split(row, received[chain, at + symbol, start:stop])
                    for user in range(users):
                        add_conjugate_product(matched[symbol, user], rows[user], row)
            _fill_mixing(mixing, gram, loading, sums)
            for user in range(users):
                _remove_bias(mixing[user], gram, user, noise, variance[user, at, start:stop], spare[1], sums)
                for symbol in range(served):
                    clear(row)
                    for other in range(users):
                        add_product(row, mixing[user, other], matched[symbol, other])
                    join(symbols[user, at + symbol, start:stop], row[0], row[1])


@jit_within()
def _fill_mixing(mixing: Real, gram: Real, loading: np.float32, spare: Real) -> None:
    """Completes `gram` from its upper triangle, too."""
    users, is_identity = len(gram), loading == np.inf
    share, least = np.float32(not is_identity), _ONE if is_identity else max(loading, np.float32(1e-30))
    for row in range(users):
        for column in range(users):
            if column < row:
                copy_scaled(gram[row, column], gram[column, row], _ONE, -_ONE)
            copy_scaled(mixing[row, column], gram[row, column], share, share)
        diagonal = mixing[row, row, 0]
        for n in range(TILE):
            diagonal[n] += max(least, _LEAST_LOADING * diagonal[n])
    if is_identity:
        return
    # Gauss-Jordan elimination in place, which needs no pivoting on a positive definite matrix.
    reciprocal, factor = spare[0, 0], spare[1]
    for pivot in range(users):
        entry = mixing[pivot, pivot]
        for n in range(TILE):
            reciprocal[n], entry[0, n], entry[1, n] = _ONE / entry[0, n], 1, 0
        for column in range(users):
            scale(mixing[pivot, column], reciprocal)
        for row in range(users):
            if row != pivot:
                copy_scaled(factor, mixing[row, pivot], -_ONE, -_ONE)
                clear(mixing[row, pivot])
                for column in range(users):
                    add_product(mixing[row, column], factor, mixing[pivot, column])


@jit_within(fastmath={"contract"})
def _remove_bias(
    weights: Real, gram: Real, user: int, noise: np.float32, variance: Real, gains: Real, spare: Real
) -> None:
    """Scales a user's mixing weights to unit gain, and sums the interference and noise that they pass."""
    users = len(weights)
    clear(gains)
    for other in range(users):
        for inner in range(users):
            add_product(gains[other], weights[inner], gram[inner, other])
    own, factors, leaked, noise_gain = gains[user, 0], spare[0, 0], spare[1, 0], spare[1, 1]
    for n in range(TILE):
        alive = own[n] > np.float32(1e-18)
        factors[n] = _ONE / own[n] if alive else np.float32(0)
        leaked[n], noise_gain[n] = np.float32(0) if alive else _DEAD_VARIANCE, 0
    for other in range(users):
        gain, weight, interferes = gains[other], weights[other], np.float32(other != user)
        scale(gain, factors)
        scale(weight, factors)
        for n in range(TILE):
            real, imag = gain[0, n], gain[1, n]
            leaked[n] += interferes * (real * real + imag * imag)
            noise_gain[n] += real * weight[0, n] + imag * weight[1, n]
    power = gram[user, user, 0]
    for n in range(len(variance)):
        # On a singular channel rounding can leave less than the matched filter's, which is impossible.
        least = _ONE / max(power[n], np.float32(1e-20))
        variance[n] = min(max(leaked[n] + noise * max(noise_gain[n], least), _LEAST_VARIANCE), _DEAD_VARIANCE)
