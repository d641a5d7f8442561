"""Combines a failed subframe with the earlier transmissions of its block."""

from lte_uplink.mac.harq import PROCESSES, REDUNDANCY_VERSIONS
from lte_uplink.phy.numerology import SUBFRAME_S
from lte_uplink.support.arrays import Bits

from .reception import Reception, decode

_CYCLE = len(REDUNDANCY_VERSIONS)
_SAME_S, _SAME_HZ = 5e-6, 900  # Readings that differ by more cannot both be right.


class Retransmissions:
    """The readings of recent subframes that failed. Only the CRC tells which belong together."""

    def __init__(self, repeated_rv: int) -> None:
        self._failed: list[Reception] = []
        cycles = [[REDUNDANCY_VERSIONS[last - back] for back in range(_CYCLE)] for last in (1, 2, 3, 0)]
        self._histories = [*cycles, _CYCLE * [repeated_rv]]
        """The versions that may have been sent, the latest first."""

    def combine(self, readings: list[Reception]) -> tuple[list[Reception], int, Bits] | None:
        """The transmissions that pass together, latest first, with its version and their block.

        If none do, the readings of this subframe are kept for the next.
        """
        oldest_s = readings[0].alignment.start_s - _CYCLE * PROCESSES * SUBFRAME_S
        self._failed = [reception for reception in self._failed if reception.alignment.start_s > oldest_s]
        for latest in readings:
            chain = {0: latest}
            for back in range(1, _CYCLE):
                if matches := self._before(latest, back):
                    chain[back] = matches[0]
                    for history in self._histories:
                        block = decode(list(chain.values()), [history[step] for step in chain])
                        if block is not None:
                            self.close(latest)
                            return list(chain.values()), history[0], block
        self._failed += readings
        return None

    def close(self, passed: Reception) -> None:
        """Forgets the earlier transmissions of a block that has passed."""
        done = [reception for back in range(1, _CYCLE) for reception in self._before(passed, back)]
        self._failed = [reception for reception in self._failed if reception not in done]

    def _before(self, latest: Reception, round_trips: int) -> list[Reception]:
        subframes = round_trips * PROCESSES
        return [
            reception
            for reception in self._failed
            if (reception.pusch.subframe + subframes) % 10 == latest.pusch.subframe
            and abs(reception.alignment.start_s + subframes * SUBFRAME_S - latest.alignment.start_s) < _SAME_S
            and abs(reception.alignment.frequency_hz - latest.alignment.frequency_hz) < _SAME_HZ
        ]
