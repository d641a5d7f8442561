"""The mean power on each beam and delay, which tells where to probe and how to share out a chain's output."""

import math

import numpy as np

from lte_uplink import AcquisitionSetup
from lte_uplink.support.arrays import Integers, Real

from .delay_taps import Look

_MEMORY_S = 0.04
_REFINING_S = 0.015
_TAPS_PER_USER = 16
_LEAST_SHARE = 0.01  # Of a user's strongest tap.


class PowerProfile:
    def __init__(self, setup: AcquisitionSetup, taps: int) -> None:
        self.powers = np.zeros((setup.all_beams, setup.users, taps), np.float32)
        """[beam, user, tap]"""
        self.last_seen_s = np.full(setup.all_beams, -np.inf)
        self._looks = np.zeros(setup.all_beams)
        array = setup.array
        self._grid = (
            (array.rows, array.columns, array.polarisations)
            if setup.all_beams == array.ports
            else (1, setup.all_beams, 1)
        )

    def update(self, probe: Look) -> None:
        """Shares the surprise in each chain's power among its beams, by what each was expected to bring."""
        beams = np.flatnonzero(probe.weights.any(axis=0))
        gains = (np.abs(probe.weights[:, beams]) ** 2).astype(np.float32)
        chains, noise = gains.argmax(axis=0), probe.noise.diagonal().real.astype(np.float32)[:, None]
        powers = self.powers[beams].reshape(len(beams), -1)
        measured = (np.abs(probe.taps) ** 2).reshape(-1, len(gains)).T
        noise = noise + np.float32(1e-6) * measured.max() + np.float32(1e-30)
        surprise = measured / (gains @ powers + noise) - 1
        self._looks[beams] += 1
        rates = np.maximum(
            1 / self._looks[beams], 1 - np.exp((self.last_seen_s[beams] - probe.time_s) / _MEMORY_S)
        )
        doubt = noise[chains] / gains.sum(axis=1)[chains, None]
        powers += rates[:, None].astype(np.float32) * (powers + doubt) * surprise[chains]
        self.powers[beams] = np.maximum(powers, 0).reshape(len(beams), *self.powers.shape[1:])
        self.last_seen_s[beams] = probe.time_s

    def refine(self, users: Integers, taps: Integers, expected: Real, elapsed_s: float) -> None:
        """A step of expectation maximisation, towards the powers [chosen tap, beam] that the looks imply."""
        rate = 1 - math.exp(-min(elapsed_s, _REFINING_S) / _REFINING_S)
        self.powers[:, users, taps] += rate * (expected.T - self.powers[:, users, taps])

    def strong_taps(self) -> tuple[Integers, Integers]:
        """The user and the tap of each that is worth following."""
        totals = self.powers.sum(axis=0)
        users, ranked = np.indices(totals.shape)[0], np.argsort(-totals, axis=1, kind="stable")
        worthwhile = totals[users, ranked] >= _LEAST_SHARE * totals.max(axis=1, keepdims=True)
        worthwhile[:, _TAPS_PER_USER:] = False
        return users[worthwhile], ranked[worthwhile]

    def smoothed(self, users: Integers, taps: Integers) -> Real:
        """[chosen tap, beam]. A beam in a fade borrows from its neighbours and the other polarisation."""
        own = self.powers[:, users, taps].T.reshape(len(users), *self._grid)
        both = own.mean(axis=-1, keepdims=True)
        around = 0.5 * both + 0.25 * (np.roll(both, 1, axis=2) + np.roll(both, -1, axis=2))
        return ((own + around) / 2).reshape(len(users), -1)
