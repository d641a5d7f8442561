"""Sums over the two DMRS symbols, split into two parts: their mean, and their slope.

The slope is half of the second less the first. Both parts have half the noise of one symbol, and share none.
Each user's symbols are first turned by `rotations` [user, slot], which take out its carrier offset.
"""

from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit
from lte_uplink.support.vectors import LANES, conjugate, load, power, splat, store, total, vectors

_NO_PILOTS = np.zeros((0, 0, 0), np.complex64)


class Products(NamedTuple):
    """Of two arrays [user, chain, slot, pilot], as means over the pilots."""

    energies: Real
    """[user, part, chain]: the power of the left one."""
    matches: Real
    """[user, part, chain]: the real part of conj(left) right."""
    correlations: Complex
    """[user]: conj(left) of the first slot times right of the second, summed over the chains."""


def slot_products(
    left: Complex, right: Complex, rotations: Complex, pilots: tuple[Complex, Complex] | None = None
) -> Products:
    """Given the received and the sent `pilots`, `right` is a response and stands for each user's own pilots.

    Those are the received ones less what the response explains of the other users', over the sent ones.
    """
    users, chains, slots, count = left.shape
    received = _NO_PILOTS if pilots is None else _plain(pilots[0], (chains, slots, count))
    sent = _NO_PILOTS if pilots is None else _plain(pilots[1], (users, slots, count)).copy()
    products = Products(np.empty((users, 2, chains)), np.empty((users, 2, chains)), np.zeros(users, complex))
    _fill_products(
        *products, _plain(left), _plain(right, left.shape), _plain(rotations, (users, 2)), received, sent
    )
    return products


def mixed(pair: Complex, weights: Complex) -> Complex:
    """[user, chain, n, pilot] from [user, chain, 2, pilot] and the weights [user, chain or 1, n, 2]."""
    users, chains, _, pilots = pair.shape
    mixes = np.empty((users, chains, weights.shape[2], pilots), np.complex64)
    shape = users, chains if weights.shape[1] > 1 else 1, weights.shape[2], 2
    _fill_mixed(mixes, _plain(pair), _plain(weights, shape))
    return mixes


def _plain(values: Complex, shape: tuple[int, ...] | None = None) -> Complex:
    """As the kernels need it. They check no bounds, so this refuses another shape."""
    values = np.ascontiguousarray(values, np.complex64)
    return values if shape is None or shape == values.shape else values.reshape(shape)


@jit()
def _fill_products(
    energies: Real,
    matches: Real,
    correlations: Complex,
    left: Complex,
    right: Complex,
    rotations: Complex,
    received: Complex,
    sent: Complex,
) -> None:
    users, chains, _, pilots = left.shape
    residuals = vectors((-(-pilots // LANES), 2))
    for chain in range(chains):
        for slot in range(received.shape[1]):
            for step, start in enumerate(range(0, pilots, LANES)):
                residual = load(received, (chain, slot, start))
                for user in range(users):
                    residual -= load(right, (user, chain, slot, start)) * load(sent, (user, slot, start))
                residuals[step, slot] = residual
        for user in range(users):
            back = splat(rotations[user, 1]) * conjugate(splat(rotations[user, 0]))
            mean_energy = slope_energy = mean_match = slope_match = splat(0.0)
            across = splat(0j)
            for step, start in enumerate(range(0, pilots, LANES)):
                first, second = (user, chain, 0, start), (user, chain, 1, start)
                left_first, left_second = load(left, first), back * load(left, second)
                right_first, right_second = load(right, first), load(right, second)
                if len(received):
                    right_first += residuals[step, 0] * conjugate(load(sent, (user, 0, start)))
                    right_second += residuals[step, 1] * conjugate(load(sent, (user, 1, start)))
                right_second *= back
                mean, slope = left_second + left_first, left_second - left_first
                mean_energy, slope_energy = mean_energy + power(mean), slope_energy + power(slope)
                mean_match += (conjugate(mean) * (right_second + right_first)).real
                slope_match += (conjugate(slope) * (right_second - right_first)).real
                across += conjugate(left_first) * right_second
            energies[user, 0, chain] = total(mean_energy) / (4 * pilots)
            energies[user, 1, chain] = total(slope_energy) / (4 * pilots)
            matches[user, 0, chain] = total(mean_match) / (4 * pilots)
            matches[user, 1, chain] = total(slope_match) / (4 * pilots)
            correlations[user] += complex(total(across.real) / pilots, total(across.imag) / pilots)


@jit(_nrt=False)
def _fill_mixed(mixes: Complex, pair: Complex, weights: Complex) -> None:
    users, chains, count, pilots = mixes.shape
    for user in range(users):
        for chain in range(chains):
            own = chain % weights.shape[1]
            for n in range(count):
                one, other = splat(weights[user, own, n, 0]), splat(weights[user, own, n, 1])
                for start in range(0, pilots, LANES):
                    first, second = load(pair, (user, chain, 0, start)), load(pair, (user, chain, 1, start))
                    store(mixes, (user, chain, n, start), one * first + other * second)
