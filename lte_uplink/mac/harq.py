"""Coded traffic: transport blocks in synchronous HARQ processes (TS 36.321 clause 5.4.2)."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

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

from .adaptation import TABULATED_ITERATIONS, AdaptiveMcs, FixedMcs
from .data_path import Payload

PROCESSES = 8
REDUNDANCY_VERSIONS = (0, 2, 3, 1)
FIRST_RNTI = 61

_MOST_UNFINISHED = 1 / 8  # Four transmissions in 200 subframes stay below it.


@dataclass(frozen=True)
class Turbo:
    """Transport blocks on the turbo-coded PUSCH, with HARQ. Only blocks that pass their CRC count."""

    mcs: int | None = None
    """0 to 28. By default each block gets the highest that the last SRS predicts at most 10% errors for."""
    outer_loop: bool = False
    """Whether the errors of first transmissions correct that prediction."""
    iterations: int = TABULATED_ITERATIONS
    """The most that the decoder spends on a code block."""
    max_transmissions: int = 4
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

    def start(self, frame: Frame, users: int) -> "CodedPath":
        if self.mcs is None and frame.srs_ms == 0:
            raise InputError("srs_ms=0 leaves nothing to choose the MCS from: set mcs, or an SRS period")
        if self.mcs is None and self.iterations < TABULATED_ITERATIONS and not self.outer_loop:
            warn(
                f"the MCS is chosen for {TABULATED_ITERATIONS} iterations, so iterations={self.iterations} "
                "loses more blocks than intended: set outer_loop=true"
            )
        return CodedPath([_User(self, frame, FIRST_RNTI + user) for user in range(users)])


class CodedPath:
    """The `DataPath` of one drop."""

    def __init__(self, users: list["_User"]) -> None:
        self._users = users

    def adapt(self, sinr: Real) -> None:
        for user, across_band in zip(self._users, sinr, strict=True):
            user.selection.measure(across_band)

    def send(self, subframe: Subframe, rng: np.random.Generator) -> Payload:
        labels = np.array([user.send(subframe, rng) for user in self._users])
        return Payload(labels, tuple(user.form.modulation for user in self._users))

    def receive(self, detection: Detection, symbol_errors: Integers) -> Real:
        llrs = detection.llrs
        if llrs is None:
            detected = zip(self._users, detection.symbols, detection.noise_variance, strict=True)
            llrs = tuple(demap(symbols, noise, user.form.modulation) for user, symbols, noise in detected)
        return np.array([user.receive(own) for user, own in zip(self._users, llrs, strict=True)], float)

    def figures(self) -> dict[str, Real]:
        """The error rate and the mean MCS of first transmissions."""
        if any(user.unfinished_share > _MOST_UNFINISHED for user in self._users):
            warn("the drop ends amid many retransmissions, which understates throughput: raise subframes")
        blocks = np.array([max(user.blocks, 1) for user in self._users])
        return {
            "bler": np.array([user.first_failures for user in self._users]) / blocks,
            "mean_mcs": np.array([user.mcs_sum for user in self._users]) / blocks,
        }


@dataclass
class _Process:
    """Both ends of a block that has not yet been delivered."""

    mcs: int
    block: EncodedBlock
    buffer: SoftBuffer
    failures: int = 0


class _User:
    def __init__(self, settings: Turbo, frame: Frame, rnti: int) -> None:
        self._settings, self._frame, self._rnti = settings, frame, rnti
        self.selection = (
            AdaptiveMcs(frame.n_prb, settings.iterations, settings.outer_loop)
            if settings.mcs is None
            else FixedMcs(settings.mcs)
        )
        self.blocks = self.first_failures = self.mcs_sum = self._subframes = 0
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

    def send(self, subframe: Subframe, rng: np.random.Generator) -> Bits:
        self._subframes += 1
        self._process = self._waiting.popleft() or self._new_process(subframe, rng)
        self._transmission = Transmission(
            subframe.data_shape,
            REDUNDANCY_VERSIONS[self._process.failures % len(REDUNDANCY_VERSIONS)],
            scrambling_seed(self._rnti, subframe.number, self._frame.cell_id),
        )
        return self._process.block.labels(self._transmission)

    def receive(self, llrs: Real) -> int:
        process = self._process
        process.buffer.add(llrs, self._transmission)
        passed = process.buffer.decode(self._settings.iterations) is not None
        if process.failures == 0:
            self.blocks += 1
            self.first_failures += not passed
            self.mcs_sum += process.mcs
            self.selection.update(passed)
        process.failures += not passed
        finished = passed or process.failures == self._settings.max_transmissions
        self._waiting.append(None if finished else process)
        return self.form.bits if passed else 0

    def _new_process(self, subframe: Subframe, rng: np.random.Generator) -> _Process:
        mcs = self.selection.choose(len(subframe.data_symbols))
        form = transport_format(mcs, self._frame.n_prb, self._settings.block_bits)
        if not decodes_alone(form, subframe.data_shape, 0, self._settings.iterations):
            rate = form.code_rate(math.prod(subframe.data_shape))
            where = " beside the SRS" if subframe.srs else ""
            warn(
                f"at code rate {rate:.2f}, a first transmission of mcs={mcs}{where} fails even without noise"
            )
        return _Process(mcs, EncodedBlock(random_bits(form.bits, rng), form), SoftBuffer(form))


def random_bits(count: int, rng: np.random.Generator) -> Bits:
    return np.unpackbits(np.frombuffer(rng.bytes(-(-count // 8)), np.uint8), count=count)
