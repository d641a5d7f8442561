"""The kernel of the linear detectors. Each lane of its vectors is a subcarrier."""

import numpy as np

from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.vectors import (
    LANES,
    Vector,
    add_product,
    conjugate,
    joined,
    larger,
    load,
    power,
    smaller,
    splat,
    store,
    vectors,
    where,
)

_LEAST_LOADING = 1e-5  # Relative to a user's power. It keeps a singular channel invertible.
_LEAST_VARIANCE, _DEAD_VARIANCE = 1e-12, 1e12  # Beyond any real SINR, and safe to square in single precision.


@jit()
def equalise(
    received: Complex,
    channel: Complex,
    noise: float,
    loading: float,
    symbols: Complex,
    variance: Real,
    each_user: tuple[int, ...],
) -> None:
    """Fills in `symbols` and `variance`, by the filter (H^H H + loading I)^-1 H^H without its bias.

    The length of the tuple is part of its type, so each number of users gets loops that are unrolled for it.
    """
    users, (_, chains, responses, width) = len(each_user), channel.shape
    served = received.shape[1] // responses  # Symbols that share a response.
    folds = chains < served  # Then it is less work to mix the filter than each symbol.
    gains, matched = vectors((users, chains)), vectors((users,))
    gram, mixing = vectors((users, users)), vectors((users, users))
    for at in range(responses):
        for start in range(0, width, LANES):
            for user in range(users):
                for chain in range(chains):
                    gains[user, chain] = conjugate(load(channel, (user, chain, at, start)))
                for other in range(user + 1):
                    overlap = splat(0j)
                    for chain in range(chains):
                        overlap = add_product(overlap, gains[other, chain], conjugate(gains[user, chain]))
                    gram[user, other], gram[other, user] = conjugate(overlap), overlap
            _fill_mixing(mixing, gram, loading)
            for user in range(users):
                store(variance, (user, at, start), _remove_bias(mixing, gram, user, noise))
            if folds:
                _fold(gains, mixing, matched)
            for symbol in range(at, at + served):
                for user in range(0, users, 2):  # Two at a time share each load.
                    other, first, second = min(user + 1, users - 1), splat(0j), splat(0j)
                    of_user, of_other = gains[user], gains[other]
                    for chain in range(chains):
                        value = load(received, (chain, symbol, start))
                        first = add_product(first, of_user[chain], value)
                        second = add_product(second, of_other[chain], value)
                    matched[user], matched[other] = first, second
                for user in range(users):
                    store(
                        symbols,
                        (user, symbol, start),
                        matched[user] if folds else _mixed(mixing, user, matched),
                    )


@jit_within(forceinline=True)
def _mixed(mixing: Vector, user: int, values: Vector) -> Vector:
    value = splat(0j)
    for other in range(len(values)):
        value = add_product(value, mixing[user, other], values[other])
    return value


@jit_within(forceinline=True)
def _fold(gains: Vector, mixing: Vector, spare: Vector) -> None:
    """Changes the matched filter's gains so that it does the mixing too."""
    users, chains = gains.shape
    for chain in range(chains):
        for user in range(users):
            spare[user] = gains[user, chain]
        for user in range(users):
            gains[user, chain] = _mixed(mixing, user, spare)


@jit_within(forceinline=True)
def _fill_mixing(mixing: Vector, gram: Vector, loading: float) -> None:
    """Gauss-Jordan elimination in place, which needs no pivoting on a positive definite matrix."""
    users, is_identity = len(gram), loading == np.inf
    share, least = (0.0, 1.0) if is_identity else (1.0, max(loading, 1e-30))
    for row in range(users):
        for column in range(users):
            mixing[row, column] = share * gram[row, column]
        diagonal = mixing[row, row].real
        mixing[row, row] = joined(diagonal + larger(least, _LEAST_LOADING * diagonal), 0.0)
    for pivot in range(0 if is_identity else users):
        reciprocal = 1.0 / mixing[pivot, pivot].real
        mixing[pivot, pivot] = splat(1 + 0j)
        for column in range(users):
            mixing[pivot, column] *= reciprocal
        for row in range(users):
            if row != pivot:
                factor, mixing[row, pivot] = mixing[row, pivot], splat(0j)
                for column in range(users):
                    mixing[row, column] -= factor * mixing[pivot, column]


@jit_within(forceinline=True)
def _remove_bias(mixing: Vector, gram: Vector, user: int, noise: float) -> Vector:
    """Scales a user's mixing weights to unit gain, and returns the interference and noise that they pass."""
    users, own = len(gram), splat(0.0)
    for inner in range(users):
        own += (mixing[user, inner] * gram[inner, user]).real
    alive = own > 1e-18
    factor, leaked, noise_gain = where(alive, 1.0 / own, 0.0), where(alive, 0.0, _DEAD_VARIANCE), splat(0.0)
    for other in range(users):
        mixing[user, other] *= factor
    for other in range(users):
        gain = splat(0j)
        for inner in range(users):
            gain += mixing[user, inner] * gram[inner, other]
        if other != user:
            leaked += power(gain)
        noise_gain += (gain * conjugate(mixing[user, other])).real
    # On a singular channel rounding can leave less than the matched filter's, which is impossible.
    least = 1.0 / larger(gram[user, user].real, 1e-20)
    return smaller(larger(leaked + noise * larger(noise_gain, least), _LEAST_VARIANCE), _DEAD_VARIANCE)
