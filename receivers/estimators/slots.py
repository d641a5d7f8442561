"""Sums over the two DMRS symbols, split into two parts: their mean, and their slope.

The slope is half of the second less the first. Both parts have half the noise of one symbol, and share none.
Each user's symbols are first turned by `rotations` [user, slot], which take out its carrier offset.
"""

from typing import NamedTuple

import numpy as np

from lte_uplink import Pilots
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit
from lte_uplink.support.vectors import LANES, conjugate, load, splat, store, total

_UNTURNED = np.zeros((0, 2), np.complex64)


class Products(NamedTuple):
    """Of one array with two others, as means over the pilots."""

    energies: Real
    """[user, part, chain]: the real part of conj(values) duals, which rounding must not take below zero."""
    matches: Real
    """[user, part, chain]: the real part of conj(values) others."""
    totals: Real
    """[user, 4]: the sums of those two over parts and chains, and then the real and the imaginary part of
    the first slot's conj(values) times the second's others."""


def slot_products(
    values: Complex, duals: Complex, others: Complex, pilots: int, rotations: Complex | None = None
) -> Products:
    """The arrays are [user, chain, slot, coordinate]."""
    users, chains, _, count = values.shape
    products = Products(np.empty((users, 2, chains)), np.empty((users, 2, chains)), np.zeros((users, 4)))
    values, duals, others = (_plain(array, (users, chains, 2, count)) for array in (values, duals, others))
    turns = _UNTURNED if rotations is None else _plain(rotations, (users, 2))
    _fill_products(*products, values, duals, others, turns, pilots)
    return products


def own_pilots(response: Complex, received: Complex, sent: Complex) -> Complex:
    """For each user, the `received` pilots less what `response` explains of the others', over its `sent`."""
    users, chains, slots, count = response.shape
    own, sent = np.empty(response.shape, np.complex64), _plain(sent, (users, slots, count)).copy()
    _fill_own(own, _plain(response), _plain(received, (chains, slots, count)), sent)
    return own


def unexplained(received: Complex, response: Complex, pilots: Pilots) -> Complex:
    return received - (response * pilots.values[:, None]).sum(axis=0)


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


@jit(_nrt=False)
def _fill_products(
    energies: Real,
    matches: Real,
    totals: Real,
    values: Complex,
    duals: Complex,
    others: Complex,
    rotations: Complex,
    pilots: int,
) -> None:
    users, chains, _, count = values.shape
    for user in range(users):
        back = splat(1 + 0j)
        if len(rotations):
            back = splat(rotations[user, 1]) * conjugate(splat(rotations[user, 0]))
        for chain in range(chains):
            mean_energy = slope_energy = mean_match = slope_match = splat(0.0)
            across = splat(0j)
            for start in range(0, count, LANES):
                first, second = (user, chain, 0, start), (user, chain, 1, start)
                early, late = conjugate(load(values, first)), conjugate(back * load(values, second))
                mean, slope = late + early, late - early
                dual_first, dual_second = load(duals, first), back * load(duals, second)
                mean_energy += (mean * (dual_second + dual_first)).real
                slope_energy += (slope * (dual_second - dual_first)).real
                other_first, other_second = load(others, first), back * load(others, second)
                mean_match += (mean * (other_second + other_first)).real
                slope_match += (slope * (other_second - other_first)).real
                across += early * other_second
            for part, (energy, match) in enumerate(((mean_energy, mean_match), (slope_energy, slope_match))):
                energies[user, part, chain] = max(total(energy), 0.0) / (4 * pilots)
                matches[user, part, chain] = total(match) / (4 * pilots)
                totals[user, 0] += energies[user, part, chain]
                totals[user, 1] += matches[user, part, chain]
            totals[user, 2] += total(across.real) / pilots
            totals[user, 3] += total(across.imag) / pilots


@jit(_nrt=False)
def _fill_own(own: Complex, response: Complex, received: Complex, sent: Complex) -> None:
    users, chains, slots, pilots = response.shape
    for chain in range(chains):
        for slot in range(slots):
            for start in range(0, pilots, LANES):
                residual = load(received, (chain, slot, start))
                for user in range(users):
                    residual -= load(response, (user, chain, slot, start)) * load(sent, (user, slot, start))
                for user in range(users):
                    at = user, chain, slot, start
                    store(own, at, load(response, at) + residual * conjugate(load(sent, (user, slot, start))))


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
