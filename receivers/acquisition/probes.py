"""How the network is set for a probe: which beams it shows, and on which chains."""

import math

import numpy as np

from lte_uplink import AcquisitionSetup, Wiring
from lte_uplink.support.arrays import Complex, Integers, Real

from .basis import BeamBasis
from .power_profile import HALF_POWER, PowerProfile

_MOST_ON_A_CHAIN = 3  # More would show more beams, but each less clearly.
_OVERDUE = 150  # Subframes. A beam unseen for so long goes first, which bounds the time to find a new path.
_EXPLORING_SHARE = 0.25  # Of a probe, at most, goes to such beams: the paper's sweep spends a fifth.
_LOBES = 2  # Of a steered chain. Shifters of one gain form more only with high sidelobes.


class SwitchedProbes:
    """Behind a lens: the beams that are strong and have waited long, at random phases."""

    def __init__(self, setup: AcquisitionSetup, profile: PowerProfile) -> None:
        self._setup, self._profile = setup, profile

    def design(self, time: float) -> Complex:
        """[chain, beam]"""
        setup, profile, chains = self._setup, self._profile, self._setup.rf_chains
        room = min(setup.wiring.inputs(setup.beams, chains), _MOST_ON_A_CHAIN)
        waits, count = time - profile.last_seen, min(room * chains, setup.beams)
        priorities = profile.priorities()
        urgency = priorities * waits
        longest = np.argsort(-waits, kind="stable")[: math.ceil(_EXPLORING_SHARE * count)]
        if count > 1 or setup.rng.random() < _EXPLORING_SHARE:
            urgency[longest[waits[longest] > _OVERDUE]] = np.inf
        beams = np.argsort(-urgency, kind="stable")[:count]
        beams = beams[np.argsort(-priorities[beams], kind="stable")]

        weights = np.zeros((chains, setup.all_beams), complex)
        assigned = _chains_for(profile.powers[beams].reshape(count, -1), chains, room)
        weights[assigned, beams] = _rounded(setup.rng.random(count), setup.wiring)
        return weights


class SteeredProbes:
    """Without a lens: each chain steers its ports at strong beams that they have not shown for long."""

    def __init__(self, setup: AcquisitionSetup, profile: PowerProfile, basis: BeamBasis) -> None:
        self._setup, self._profile = setup, profile
        self._responses = basis.over_beams(np.eye(setup.all_beams, dtype=complex))
        """[port, beam], which is symmetric."""
        self._last_seen = np.full((setup.rf_chains, setup.all_beams), -np.inf)

    def design(self, time: float) -> Complex:
        """[chain, port]"""
        setup, connected, priorities = self._setup, self._connections(), self._profile.priorities()
        by_polarisation = connected.reshape(setup.rf_chains, -1, setup.array.polarisations)
        reachable = np.tile(by_polarisation.any(axis=1), by_polarisation.shape[1])
        share_ports = connected @ connected.T
        rows = np.zeros(connected.shape, complex)
        is_subarray, lobes = setup.wiring.network == "subarray", _LOBES * setup.rf_chains
        for lobe in range(lobes):
            own = connected[chain := lobe % setup.rf_chains]
            waits = np.minimum(time + 1 - self._last_seen[chain], _OVERDUE**2)
            # Subarrays that all kept to one cycle of directions would repeat their rows, so they draw lots.
            lots = np.exp(is_subarray * setup.rng.gumbel(size=len(own)))
            urgency = priorities * waits * lots * reachable[chain]
            if (overdue := urgency * (waits > _OVERDUE)).any() and setup.rng.random() < _EXPLORING_SHARE:
                urgency = overdue
            row = own * self._responses[urgency.argmax()].conj()
            gains = np.abs(row @ self._responses) ** 2
            shown = gains >= (HALF_POWER - 1e-9) * gains.max()  # Few ports can give exactly half.
            self._last_seen[share_ports[chain, :, None] & shown] = time
            rows[chain] += row * np.exp(2j * np.pi * setup.rng.random())
        # A port that neither lobe needs is off if it can be, and otherwise adds at random.
        cycles = np.where(rows == 0, setup.rng.random(rows.shape), np.angle(rows) / (2 * np.pi))
        return (connected if is_subarray else rows != 0) * _rounded(cycles, setup.wiring)

    def _connections(self) -> Integers:
        """[chain, port]. Where switches have a choice of ports, they choose at random."""
        setup, chains = self._setup, np.arange(self._setup.rf_chains)[:, None]
        if setup.wiring.network == "subarray":
            return setup.wiring.subarrays(setup.array, setup.rf_chains) == chains
        places = setup.rng.permutation(setup.all_beams)
        if setup.wiring.branches(setup.rf_chains) == 1:
            count = min(setup.beams, setup.rf_chains * setup.wiring.inputs(setup.beams, setup.rf_chains))
            return (places < count) & (places % setup.rf_chains == chains)
        return np.tile(places < setup.beams, (setup.rf_chains, 1))


def _rounded(cycles: Real, wiring: Wiring) -> Complex:
    """The nearest phases that the wiring has."""
    levels = 1 if wiring.network == "selection" else 2 ** min(wiring.bits, 16)
    return np.exp(2j * np.pi * np.round(cycles * levels) / levels)


def _chains_for(powers: Real, chains: int, room: int) -> Integers:
    """Beams whose power lies at other delays or with other users can share a chain and be told apart."""
    amplitudes = np.sqrt(powers)
    overlaps = (amplitudes @ amplitudes.T).astype(float) + 1e-30  # All else being equal, chains fill evenly.
    clashes, places, assigned = np.zeros((chains, len(powers))), [room] * chains, []
    for beam, overlap in enumerate(overlaps):
        assigned.append(chain := int(clashes[:, beam].argmin()))
        places[chain] -= 1
        clashes[chain] += overlap if places[chain] else np.inf
    return np.array(assigned)
