"""Coded traffic: transport blocks in synchronous HARQ processes (TS 36.321 clause 5.4.2)."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from lte_uplink.blocks.adaptation import AdaptationBlock
from lte_uplink.coding.shared_channel import (
    EncodedBlock,
    SoftBuffer,
    Transmission,
    decodes_alone,
    scrambling_seed,
)
from lte_uplink.coding.transport_format import (
    HIGHEST_MCS,
    TransportFormat,
    require_block_bits,
    transport_format,
)
from lte_uplink.phy.demapper import demap
from lte_uplink.phy.frame import Frame, Subframe
from lte_uplink.phy.signals import Detection
from lte_uplink.support.arrays import Bits, Integers, Real
from lte_uplink.support.errors import InputError, require_choice, require_integer, warn

from .adaptation import MeasuredAdaptation
from .block_counts import BlockCounts, Fate
from .data_path import DataPath, Payload, Shortfall
from .mcs import TABULATED_ITERATIONS, coded_schemes
from .scheduler import Scheduler

PROCESSES = 8
REDUNDANCY_VERSIONS = (0, 2, 3, 1)
FIRST_RNTI = 61

_MOST_UNFINISHED = 1 / 8  # Four transmissions in 200 subframes stay below it.


@dataclass(frozen=True)
class Turbo:
    """Transport blocks on the turbo-coded PUSCH, with HARQ. Only blocks that pass their CRC count.

    At 10 dB, the 600 bits of each block at MCS 6 on 6 resource blocks all arrive, one block in a millisecond:

    >>> scene, frame = Scene(AntennaArray(1, 1, 1), users=1), Frame(prbs=6, srs_ms=0)
    >>> link = Link(Awgn(), Receiver(Digital()), scene=scene, frame=frame, coding=Turbo(mcs=6), snr_db=10)
    >>> next(link.trace()).delivered_bits.tolist()
    [600.0]
    """

    mcs: int | None = None
    """0 to 28. By default link adaptation chooses it for each block."""
    outer_loop: bool = False
    """Whether an offset on the SINR steers first transmissions to 10% errors."""
    iterations: int = TABULATED_ITERATIONS
    """The most that the decoder spends on a code block."""
    max_transmissions: int = 4
    """Of one block, the first included. 1 turns HARQ off."""
    block_bits: int | None = None
    """Replaces the transport block size, so that `mcs` gives only the modulation."""

    def __post_init__(self) -> None:
        require_choice("outer_loop", self.outer_loop, (False, True))
        require_integer("iterations", self.iterations, 1, 100)
        require_integer("max_transmissions", self.max_transmissions, 1, 28)
        if self.mcs is not None:
            require_integer("mcs", self.mcs, 0, HIGHEST_MCS)
            if self.outer_loop:
                raise InputError(
                    f"outer_loop has nothing to adapt with mcs={self.mcs}: leave one of them out"
                )
        if self.block_bits is not None:
            require_block_bits(self.block_bits)
            if self.mcs is None:
                raise InputError(
                    f"block_bits={self.block_bits} needs a modulation: "
                    "set mcs too (0 for QPSK, 11 for 16QAM, 21 for 64QAM)"
                )

    def start(self, frame: Frame, users: int, adaptation: AdaptationBlock = MeasuredAdaptation()) -> DataPath:
        if self.mcs is None and frame.srs_ms == 0:
            raise InputError("srs_ms=0 leaves nothing to choose the MCS from: set mcs, or an SRS period")
        if self.mcs is None and self.iterations < TABULATED_ITERATIONS and not self.outer_loop:
            warn(
                f"the MCS is chosen for {TABULATED_ITERATIONS} iterations, so iterations={self.iterations} "
                "loses more blocks than intended: set outer_loop=true"
            )
        return _CodedPath(self, frame, users, adaptation)


class _CodedPath(DataPath):
    def __init__(self, settings: Turbo, frame: Frame, users: int, adaptation: AdaptationBlock) -> None:
        super().__init__(
            [Scheduler(adaptation, settings.outer_loop) for _ in range(users) if settings.mcs is None]
        )
        self._settings, self._frame = settings, frame
        self._users = [_User(settings, frame, FIRST_RNTI + user) for user in range(users)]

    def send(self, subframe: Subframe, rng: np.random.Generator) -> Payload:
        if (fixed := self._settings.mcs) is None:
            schemes = coded_schemes(self._frame.n_prb, len(subframe.data_symbols), self._settings.iterations)
            choices = [scheduler.choose(schemes) for scheduler in self._schedulers]
        else:
            choices = [fixed] * len(self._users)
        labels = np.array(
            [user.send(subframe, mcs, rng) for user, mcs in zip(self._users, choices, strict=True)]
        )
        return Payload(labels, tuple(user.form.modulation for user in self._users))

    def receive(self, detection: Detection, symbol_errors: Integers) -> Real:
        llrs = detection.llrs
        if llrs is None:
            detected = zip(self._users, detection.symbols, detection.noise_variance, strict=True)
            llrs = tuple(demap(symbols, noise, user.form.modulation) for user, symbols, noise in detected)
        outcomes = [user.receive(own) for user, own in zip(self._users, llrs, strict=True)]
        for scheduler, (bits, was_first) in zip(self._schedulers, outcomes, strict=False):
            if was_first:
                scheduler.acknowledge(bits > 0)
        return np.array([bits for bits, _ in outcomes], float)

    def figures(self) -> dict[str, Real]:
        """Of first transmissions, and of the blocks that HARQ has finished with."""
        if any(user.unfinished_share > _MOST_UNFINISHED for user in self._users):
            warn("the drop ends amid many retransmissions, which understates throughput: raise subframes")
        users = [user.counts.figures() for user in self._users]
        return {name: np.array([figures[name] for figures in users], float) for name in users[0]}

    def shortfall(self) -> Shortfall | None:
        for counts in (user.counts for user in self._users if user.counts.mostly_fail):
            if not self.adapts:
                return Shortfall.FIXED
            return Shortfall.LOWEST if counts.mcs_sum < counts.blocks else Shortfall.OVERRATED
        return None


@dataclass
class _Process:
    """Both ends of a block that has not yet been delivered."""

    mcs: int
    bits: Bits
    block: EncodedBlock
    buffer: SoftBuffer
    fate: Fate
    failures: int = 0


class _User:
    def __init__(self, settings: Turbo, frame: Frame, rnti: int) -> None:
        self._settings, self._frame, self._rnti = settings, frame, rnti
        self.counts = BlockCounts(PROCESSES * (settings.max_transmissions - 1))
        self._subframes = 0
        # The processes take turns. An idle one is None.
        self._waiting: deque[_Process | None] = deque([None] * PROCESSES)

    @property
    def form(self) -> TransportFormat:
        """Of the block in the air."""
        return self._process.block.form

    @property
    def unfinished_share(self) -> float:
        """The share of the subframes so far that went to blocks whose fate is still open."""
        return sum(process.failures for process in self._waiting if process) / max(self._subframes, 1)

    def send(self, subframe: Subframe, mcs: int, rng: np.random.Generator) -> Bits:
        self._subframes += 1
        self._process = self._waiting.popleft() or self._new_process(subframe, mcs, rng)
        self._transmission = Transmission(
            subframe.data_shape,
            REDUNDANCY_VERSIONS[self._process.failures % len(REDUNDANCY_VERSIONS)],
            scrambling_seed(self._rnti, subframe.number, self._frame.cell_id),
        )
        return self._process.block.labels(self._transmission)

    def receive(self, llrs: Real) -> tuple[int, bool]:
        """The bits that were delivered, and whether this was a first transmission."""
        process, iterations = self._process, self._settings.iterations
        process.buffer.add(llrs, self._transmission)
        passed = process.buffer.decode(iterations) is not None
        if was_first := process.failures == 0:
            self.counts.add(process.fate, process.mcs, passed)
        process.failures += not passed
        if finished := passed or process.failures == self._settings.max_transmissions:
            process.fate.finished, process.fate.lost = True, not passed
            process.fate.wrong_share = (
                0 if passed else np.mean(process.buffer.best_guess(iterations) != process.bits)
            )
        self._waiting.append(None if finished else process)
        self.counts.settle(self._subframes)
        return self.form.bits * passed, was_first

    def _new_process(self, subframe: Subframe, mcs: int, rng: np.random.Generator) -> _Process:
        form = transport_format(mcs, self._frame.n_prb, self._settings.block_bits)
        if not decodes_alone(form, subframe.data_shape, 0, self._settings.iterations):
            rate = form.code_rate(math.prod(subframe.data_shape))
            where = " beside the SRS" if subframe.srs else ""
            warn(
                f"at code rate {rate:.2f}, a first transmission of mcs={mcs}{where} fails even without noise"
            )
        bits = random_bits(form.bits, rng)
        return _Process(
            mcs, bits, EncodedBlock(bits, form), SoftBuffer(form), Fate(self._subframes, form.bits)
        )


def random_bits(count: int, rng: np.random.Generator) -> Bits:
    return np.unpackbits(np.frombuffer(rng.bytes(-(-count // 8)), np.uint8), count=count)
