"""FFTs between all the pilots of a row and a few of its taps.

Each lane takes every eighth pilot, so the FFT is an eighth as long, and stays in the nearest cache. What
is left of the transform is one vector of `turns` for each tap.
"""

import numpy as np

from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.fft import fft, fft_plan
from lte_uplink.support.jit import jit
from lte_uplink.support.vectors import (
    LANES,
    add_product,
    conjugate,
    load,
    power,
    splat,
    store,
    total,
    vectors,
)


class TapTransform:
    """Of a `size` that is a multiple of the lanes."""

    def __init__(self, pilots: int, size: int, delays: Integers, positions: Integers) -> None:
        """`positions` [user, tap] are the `delays`, moved by each user's cyclic shift."""
        self._pilots, self._plan, length = pilots, fft_plan(size // LANES), size // LANES
        # Counting frequency from the middle of the band makes the leakage between the taps real.
        middle, lanes = (pilots - 1) / 2 * positions[..., None], np.arange(LANES)
        to_taps = np.exp(2j * np.pi * (lanes * positions[..., None] - middle) / size).reshape(-1, LANES)
        to_pilots = np.exp(2j * np.pi * (middle - lanes * delays[:, None]) / size)
        # Each tap's turns, and its place in the short FFT.
        self._to_taps = to_taps.astype(np.complex64), self._plan.places[-positions.ravel() % length]
        self._to_pilots = to_pilots.astype(np.complex64), delays % length

    def correlate(self, received: Complex, sent: Complex) -> tuple[Complex, float]:
        """[user and tap, chain, symbol] from [chain, symbol, pilot] and the first user's [symbol, pilot].

        It returns the energy of the received pilots too.
        """
        chains, symbols, pilots = received.shape
        turns, places = self._to_taps
        taps = np.empty((len(places), chains, symbols), np.complex64)
        received = np.ascontiguousarray(received, np.complex64)
        sent = np.full((symbols, pilots), sent, np.complex64)
        return taps, _correlate(received, sent, self._plan.twiddles, turns, places, taps)

    def responses(self, taps: Complex) -> Complex:
        """[user, chain, symbol, tap] to [user, chain, symbol, pilot]."""
        responses = np.empty((*taps.shape[:-1], self._pilots), np.complex64)
        _respond(np.ascontiguousarray(taps, np.complex64), *self._to_pilots, *self._plan, responses)
        return responses


@jit()
def _correlate(
    received: Complex, sent: Complex, twiddles: Complex, turns: Complex, places: Integers, taps: Complex
) -> float:
    chains, symbols, pilots = received.shape
    line, used, energy = vectors((len(twiddles),)), -(-pilots // LANES), 0.0
    for chain in range(chains):
        for symbol in range(symbols):
            for n in range(used):
                line[n] = load(received, (chain, symbol, n * LANES)) * conjugate(
                    load(sent, (symbol, n * LANES))
                )
                energy += total(power(line[n]))
            for n in range(np.uint64(used), np.uint64(len(line))):
                line[n] = splat(0j)
            fft(line, twiddles)
            for tap in range(len(taps)):
                shares = line[np.uint64(places[tap])] * load(turns, (tap, 0))
                taps[tap, chain, symbol] = complex(total(shares.real), total(shares.imag))
    return energy


@jit()
def _respond(
    taps: Complex, turns: Complex, entries: Integers, twiddles: Complex, places: Integers, responses: Complex
) -> None:
    users, chains, symbols, pilots = responses.shape
    line = vectors((len(twiddles),))
    for user in range(users):
        for chain in range(chains):
            for symbol in range(symbols):
                for n in range(len(line)):
                    line[n] = splat(0j)
                for tap in range(len(entries)):
                    at = np.uint64(entries[tap])
                    line[at] = add_product(
                        line[at], taps[user, chain, symbol, tap], load(turns, (user, tap, 0))
                    )
                fft(line, twiddles)
                for n in range(-(-pilots // LANES)):
                    store(responses, (user, chain, symbol, n * LANES), line[np.uint64(places[n])])
