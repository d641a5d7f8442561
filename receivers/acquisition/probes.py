"""Which beams an SRS should show, and on which chains."""

import math

import numpy as np

from lte_uplink import AcquisitionSetup
from lte_uplink.support.arrays import Complex, Integers, Real

from .power_profile import PowerProfile

_MOST_ON_A_CHAIN = 3  # More would show more beams, but each less clearly.
_CURIOSITY = 0.1  # Of the mean power: what any beam is thought worth, so that none is forgotten.
_OVERDUE_S, _EXPLORING_SHARE = 0.15, 0.25  # A beam unseen for so long goes first, in this share of a probe.


def design_probe(setup: AcquisitionSetup, profile: PowerProfile, time_s: float) -> Complex:
    """[chain, beam]: the beams that are strong and have waited long, at random phases that the wiring has."""
    wiring, chains = setup.wiring, setup.rf_chains
    room = min(wiring.inputs(setup.beams, chains), _MOST_ON_A_CHAIN)
    powers = profile.powers.reshape(setup.all_beams, -1)
    totals = powers.sum(axis=1).astype(float)
    waits_s, count = time_s - profile.last_seen_s, min(room * chains, setup.beams)
    urgency = (totals + _CURIOSITY * totals.mean() + 1e-30) * waits_s
    longest = np.argsort(-waits_s, kind="stable")[: math.ceil(_EXPLORING_SHARE * count)]
    if count > 1 or setup.rng.random() < _EXPLORING_SHARE:
        urgency[longest[waits_s[longest] > _OVERDUE_S]] = np.inf
    beams = np.argsort(-urgency, kind="stable")[:count]
    beams = beams[np.argsort(-totals[beams], kind="stable")]

    levels = 1 if room == 1 else 4 if wiring.bits == math.inf else 2 ** int(wiring.bits)
    phases = np.exp(2j * np.pi * setup.rng.integers(levels, size=len(beams)) / levels)
    weights = np.zeros((chains, setup.all_beams), complex)
    weights[_chains_for(powers[beams], chains, room), beams] = phases
    return weights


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
