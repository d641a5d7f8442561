"""Pilots in the delay domain, where the users come apart and each path fills only a few taps."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from lte_uplink import Frame, ReceivedPilots
from lte_uplink.phy.numerology import DMRS_SYMBOLS, PRB_SUBCARRIERS, SRS_SYMBOL, SUBFRAME_S
from lte_uplink.support.arrays import Complex
from lte_uplink.support.linalg import gram

from .sounded import tones

_FEWEST_PRBS = 4
_EARLY_SHARE = 0.05  # Of the taps lie before the first path, which leaks into them.


class Look(NamedTuple):
    """One pilot symbol through one setting of the network."""

    time_s: float
    weights: Complex
    """[chain, beam]"""
    taps: Complex
    """[user, tap, chain]"""
    noise: Complex
    """[chain, chain]: the covariance of noise and interference on one tap."""
    unexplained: Complex
    """The same on one subcarrier."""


class DelayTaps:
    """One tap for each resource block, which spans 5.6 us, on the band that the DMRS and the SRS share.

    An allocation too narrow for that takes the nearest sounded blocks, and then its DMRS is of no use.
    """

    def __init__(self, frame: Frame, other_cells: bool) -> None:
        sounded = frame.sounded_prbs
        first = min(max(frame.first_prb, sounded.start), sounded.stop - _FEWEST_PRBS)
        stop = max(min(frame.first_prb + frame.n_prb, sounded.stop), first + _FEWEST_PRBS)
        self.has_dmrs = frame.first_prb <= first and stop <= frame.first_prb + frame.n_prb
        self.count = stop - first
        self._band = slice(PRB_SUBCARRIERS * first, PRB_SUBCARRIERS * stop)
        self._delays = np.arange(self.count) - round(_EARLY_SHARE * self.count)
        self._width = PRB_SUBCARRIERS * self.count
        self._times_s, self._other_cells = frame.carrier.symbol_times_s, other_cells
        cycles = np.outer(self._delays, tones(self._band) - self._band.start) / self._width
        self.to_tones: Complex = np.exp(-2j * np.pi * cycles).astype(np.complex64)
        """[tap, tone]"""

    def of_dmrs(self, index: int, dmrs: ReceivedPilots, noise_variance: float, slot: int) -> Look:
        return self._look(index, DMRS_SYMBOLS[slot], (dmrs,), slot, noise_variance)

    def of_srs(self, index: int, combs: tuple[ReceivedPilots, ...], noise_variance: float) -> Look:
        return self._look(index, SRS_SYMBOL, combs, 0, noise_variance)

    def _look(
        self, index: int, symbol: int, combs: tuple[ReceivedPilots, ...], row: int, noise_variance: float
    ) -> Look:
        found = [self._transform(comb, row) for comb in combs]
        (received, taps), weights = found[0], combs[0].weights
        assert weights is not None
        chains, pilots = received.shape
        unexplained: Complex = np.eye(chains, dtype=complex) * complex(noise_variance)
        if self._other_cells:
            explained = taps.reshape(-1, chains).T.astype(complex)
            rest = (gram(received.astype(complex)) - pilots * gram(explained)) / (pilots - explained.shape[1])
            powers, vectors = np.linalg.eigh(rest)
            unexplained = gram(vectors * np.sqrt(np.maximum(powers, noise_variance)))
        time_s = index * SUBFRAME_S + self._times_s[symbol]
        return Look(
            time_s, weights, np.concatenate([taps for _, taps in found]), unexplained / pilots, unexplained
        )

    def _transform(self, comb: ReceivedPilots, row: int) -> tuple[Complex, Complex]:
        """What was received on the band [chain, pilot], and its taps [user, tap, chain]."""
        step = comb.subcarriers.step or 1
        first = -((comb.subcarriers.start - self._band.start) // step)
        within = slice(first, first + self._width // step)
        received = comb.values[:, row, within]
        delays = scipy.fft.ifft(received * comb.pilots.values[:, None, row, within].conj(), overwrite_x=True)
        offset = comb.subcarriers.start + first * step - self._band.start
        turns = np.exp(2j * np.pi * offset * self._delays / self._width).astype(np.complex64)
        return received, (delays[..., self._delays] * turns).mT
