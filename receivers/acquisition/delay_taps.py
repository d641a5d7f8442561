"""Pilots in the delay domain, where the users come apart and each path fills only a few taps."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lte_uplink import AcquisitionSetup, ChainOutputs, ReceivedPilots
from lte_uplink.phy.numerology import PRB_SUBCARRIERS
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.fft import transform
from lte_uplink.support.linalg import gram

from .basis import BeamBasis
from .sounded import tones

_FEWEST_PRBS = 4  # The narrowest SRS of TS 36.211.
_EARLY_SHARE = 0.12  # Of the taps come first, for a user one timing step early and its path's leakage.


class Observation(NamedTuple):
    """One pilot symbol through one setting of the network."""

    time: float
    """In subframes."""
    weights: Complex
    """[chain, beam]"""
    taps: Complex
    """[user, tap, chain]. Pilots on part of the band keep their power, but smear it over nearby taps."""
    amplitudes: Real
    """[user]: the factor on each one's taps, or 0 for one whose pilots did not cover the band."""
    noise: Complex
    """[chain, chain]: the covariance of noise and interference on one tap."""
    residual: Complex
    """The same on one subcarrier."""


class DelayTaps:
    """One tap for each sounded resource block of the allocation. Together they span a twelfth of a symbol.

    An allocation too narrow for that takes the nearest sounded blocks.
    """

    def __init__(self, setup: AcquisitionSetup, basis: BeamBasis) -> None:
        frame, sounded = setup.frame, setup.frame.sounded_prbs
        first = min(max(frame.first_prb, sounded.start), sounded.stop - _FEWEST_PRBS)
        self.count = max(min(frame.first_prb + frame.n_prb, sounded.stop) - first, _FEWEST_PRBS)
        self._start, self._width = PRB_SUBCARRIERS * first, PRB_SUBCARRIERS * self.count
        self._delays = np.arange(self.count) - round(_EARLY_SHARE * self.count)
        self._setup, self._basis, self._numerology = setup, basis, frame.numerology
        self._times = frame.carrier.symbol_times_s / frame.numerology.subframe_s
        offsets = (tones(frame.allocation) - self._start).clip(0, self._width - 1)
        self.to_tones: Complex = self._phases(offsets).conj()
        """[tap, tone of the allocation]"""
        self._scaled_phases = cache(lambda offset, energy: self._phases(offset)[:, 0] / math.sqrt(energy))

    def of_dmrs(self, outputs: ChainOutputs, slot: int) -> Observation:
        return self._observation(outputs, self._numerology.dmrs_symbols[slot], outputs.groups, slot)

    def of_srs(self, outputs: ChainOutputs) -> Observation:
        return self._observation(outputs, self._numerology.srs_symbol, outputs.srs, 0)

    def _observation(
        self, outputs: ChainOutputs, symbol: int, groups: Sequence[ReceivedPilots], row: int
    ) -> Observation:
        weights, floor = groups[0].weights, outputs.noise_variance
        assert weights is not None
        users, chains = self._setup.users, len(weights)
        full = self._width // (groups[0].subcarriers.step or 1)
        taps, amplitudes = np.zeros((users, self.count, chains), np.complex64), np.zeros(users)
        unexplained, freedom = np.zeros((chains, chains), complex), 0.0
        for group in groups:
            received, own, covers = self._transform(group, row)
            taps[group.users], amplitudes[group.users] = own, covers * group.amplitudes
            if self._setup.other_cells:
                explained, pilots = own.reshape(-1, chains).T.astype(complex), received.shape[1]
                unexplained += gram(received.astype(complex)) - pilots * gram(explained)
                freedom += pilots * (1 - explained.shape[1] / full)
        residual: Complex = np.eye(chains, dtype=complex) * complex(floor)
        if freedom:
            powers, vectors = np.linalg.eigh(unexplained / freedom)
            residual = gram(vectors * np.sqrt(np.maximum(powers, floor)))
        time = outputs.index + self._times[symbol]
        return Observation(time, self._basis.over_beams(weights), taps, amplitudes, residual / full, residual)

    def _transform(self, group: ReceivedPilots, row: int) -> tuple[Complex, Complex, bool]:
        """Up to a band's width of [chain, pilot], its taps [user, tap, chain], and if that is the band."""
        start, step = group.subcarriers.start, group.subcarriers.step or 1
        full = self._width // step
        first = max(min(-((start - self._start) // step), group.values.shape[-1] - full), 0)
        within, offset = slice(first, first + full), start + first * step - self._start
        received = np.ascontiguousarray(group.values[:, row, None, within], np.complex64)
        sent = group.pilots.values[:, row, within].conj().astype(np.complex64, copy=False)
        taps = np.empty((len(sent), len(received), 1, self.count), np.complex64)
        for pilots, own in zip(sent, taps, strict=True):
            transform(
                received, full, -self._delays, own, pilots, self._scaled_phases(offset, full * len(pilots))
            )
        covers = sent.shape[1] == full and 0 <= offset < step
        return received[:, 0], taps[:, :, 0].mT, covers

    def _phases(self, offsets: Integers | int) -> Complex:
        """[tap, subcarrier this far into the band]"""
        return np.exp(2j * np.pi * np.outer(self._delays, offsets) / self._width).astype(np.complex64)
