"""An acquisition for more users than one SRS holds: those who sound together have a copy of their own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lte_uplink import AcquisitionSetup, BeamKnowledge, BeamOutputs, ChainOutputs, ReceivedPilots
from lte_uplink.blocks.adapters import CheckedAcquisition
from lte_uplink.phy.subframe import sounding_turn, sounding_turns
from lte_uplink.support.arrays import Complex, Integers

_SETTLING = 4  # SRS periods with weights before the drop. Their DMRS give a tracker its first Doppler.


class AcquisitionInTurns:
    """Each copy sees its own users as numbers 0 to 7, and chooses the probe when they sound.

    A copy's knowledge serves until its users have sounded again, so a cell's size does not slow an update.
    """

    def __init__(self, block: object, setup: AcquisitionSetup) -> None:
        self._setup, self._turns = setup, sounding_turns(setup.users)
        lasts_ms = max(setup.update_ms, len(self._turns) * setup.frame.srs_ms)
        self._copies = [
            CheckedAcquisition(block, replace(setup, users=len(users), update_ms=lasts_ms))
            for users in self._turns
        ]
        self._known: dict[int, BeamKnowledge] = {}
        first, period = self._copies[0], setup.frame.srs_period
        self.probes, self.first_update = first.probes, max(first.first_update, -_SETTLING * period)
        # Before the first weights, each turn gets as many probes as a lone copy asks for.
        probes = sum(index <= first.first_update for index in (*first.history, 0))
        if self.first_update < 0:  # Until then, the DMRS of every subframe serves as one.
            self.history = list(
                range(self.first_update - len(self._turns) * period * -(-probes // period), 0)
            )
        else:
            self.history = list(range(period * (1 - len(self._turns) * probes), 0, period))

    def probe(self, index: int) -> tuple[Integers, Complex]:
        return self._copies[self._turn(index)].probe(index)

    def observe(self, outputs: ChainOutputs | BeamOutputs) -> None:
        if outputs.sounding if isinstance(outputs, BeamOutputs) else outputs.srs:
            self._known.pop(self._turn(outputs.index), None)
        for turn, (copy, users) in enumerate(zip(self._copies, self._turns, strict=True)):
            copy.observe(_part(self._setup, outputs, users, turn == self._turn(outputs.index)))

    def knowledge(self, chain_noise: float) -> BeamKnowledge:
        for turn, copy in enumerate(self._copies):
            if turn not in self._known:
                self._known[turn] = copy.knowledge(chain_noise)
        parts = [self._known[turn] for turn in range(len(self._copies))]

        def of_all(name: str, beams: Integers) -> list[Any]:
            return [getattr(part.of(beams), name) for part in parts]

        return BeamKnowledge(
            parts[0].beams,
            noise_variance=parts[0].noise_variance,
            chain_noise_variance=parts[0].chain_noise_variance,
            array=parts[0].array,
            covariance=lambda beams: np.sum(of_all("covariance", beams), axis=0),
            responses=lambda beams: np.concatenate([part.responses[:, beams] for part in parts]),
            interference=lambda beams: np.mean(of_all("interference", beams), axis=0),
        )

    def _turn(self, index: int) -> int:
        return sounding_turn(self._setup.frame, index, len(self._turns))


def _part(
    setup: AcquisitionSetup, outputs: ChainOutputs | BeamOutputs, users: range, its_turn: bool
) -> ChainOutputs | BeamOutputs:
    def srs() -> tuple[ReceivedPilots, ...]:
        return tuple(own for comb in outputs.srs for own in _own(setup, comb, users))

    if isinstance(outputs, BeamOutputs):
        sounds = its_turn and outputs.sounding
        return BeamOutputs(
            outputs.index, outputs.noise_variance, lambda: outputs.sample, srs if sounds else None
        )
    groups = tuple(own for group in outputs.groups for own in _own(setup, group, users))
    return replace(outputs, dmrs=groups[0] if groups else None, srs=srs(), groups=groups)


def _own(setup: AcquisitionSetup, received: ReceivedPilots, users: range) -> Iterator[ReceivedPilots]:
    """As sent by these users alone, if any did. The rest could be taken for other cells' users."""
    senders = np.arange(setup.users)[received.users].tolist()
    own = [place for place, user in enumerate(senders) if user in users]
    if len(own) == len(senders) or (own and not setup.other_cells):
        pilots, amplitudes = received.pilots, received.amplitudes
        if len(own) < len(senders):
            shifts = tuple((pilots.shifts[place] - pilots.shifts[own[0]]) % 1 for place in own)
            pilots = replace(pilots, values=pilots.values[own], shifts=shifts)
            amplitudes = np.broadcast_to(amplitudes, len(senders))[own]
        numbers = [senders[place] - users.start for place in own]
        yield replace(received, pilots=pilots, users=numbers, amplitudes=amplitudes)
