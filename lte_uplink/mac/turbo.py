"""Coded traffic: transport blocks on the turbo code."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from lte_uplink.blocks.link_reports import Schemes
from lte_uplink.coding.shared_channel import EncodedBlock, SoftBuffer, decodes_alone
from lte_uplink.coding.transport_format import HIGHEST_MCS, MCS_TABLES, require_block_bits, transport_format
from lte_uplink.phy.demapper import demap
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.grant import Grant
from lte_uplink.phy.subframe import Subframe
from lte_uplink.support.arrays import Bits, Complex, Real
from lte_uplink.support.errors import InputError, require_choice, require_integer, warn

from .block_counts import BlockCounts, BlockRecord
from .data_path import DataPath, Delivery, Payload, Shortfall
from .harq import Harq, Process
from .mcs import TABULATED_ITERATIONS, coded_schemes
from .pusch import FIRST_RNTI, transmission

_MOST_UNFINISHED = 1 / 8  # Four transmissions in 200 subframes stay below it.
_FIRST_MCS = {"64qam": "11 for 16QAM, 21 for 64QAM", "256qam": "6 for 16QAM, 14 for 64QAM, 23 for 256QAM"}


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
    mcs_table: Literal["64qam", "256qam"] = "64qam"
    """TS 36.213 table 8.6.1-1, or table 8.6.1-3, whose MCS 23 to 28 are 256QAM."""

    def __post_init__(self) -> None:
        require_choice("outer_loop", self.outer_loop, (False, True))
        require_choice("mcs_table", self.mcs_table, MCS_TABLES)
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
                    f"set mcs too (0 for QPSK, {_FIRST_MCS[self.mcs_table]})"
                )

    def start(self, frame: Frame, user: int, grant_delay: int, rng: np.random.Generator) -> DataPath:
        if self.mcs is None and frame.srs_ms == 0:
            raise InputError("srs_ms=0 leaves nothing to choose the MCS from: set mcs, or an SRS period")
        if self.mcs is None and self.iterations < TABULATED_ITERATIONS and not self.outer_loop:
            warn(
                f"the MCS is chosen for {TABULATED_ITERATIONS} iterations, so iterations={self.iterations} "
                "loses more blocks than intended: set outer_loop=true"
            )
        return _CodedPath(self, FIRST_RNTI + user, grant_delay, rng)


class _Block(NamedTuple):
    """Both ends of a transport block."""

    mcs: int
    bits: Bits
    encoded: EncodedBlock
    buffer: SoftBuffer
    record: BlockRecord


class _CodedPath(DataPath):
    scheme_count = HIGHEST_MCS + 1

    def __init__(self, settings: Turbo, rnti: int, grant_delay: int, rng: np.random.Generator) -> None:
        self.fixed_mcs, self.outer_loop = settings.mcs, settings.outer_loop
        self._settings, self._rnti, self._source = settings, rnti, BitSource(rng)
        self._harq: Harq[_Block] = Harq(settings.max_transmissions, grant_delay)
        largest = transport_format(HIGHEST_MCS, 100, None, settings.mcs_table)
        self.peak_bits = largest.bits / (100 * 12 * 12)  # On 12 data symbols.
        self.restart_counts()

    def schemes(self, n_prb: int, data_symbols: int) -> Schemes:
        return coded_schemes(n_prb, data_symbols, self._settings.iterations, self._settings.mcs_table)

    def retransmissions(self, index: int) -> list[int]:
        return [process.n_prb for process in self._harq.due(index)]

    def send(self, subframe: Subframe, grant: Grant, mcs: int) -> Payload:
        """A retransmission keeps its block, its modulation and its size, wherever its grant lies."""
        if (process := self._harq.take(subframe.index, grant.n_prb)) is None:
            if given_up := self._harq.make_room():
                self._finish(given_up, passed=False)
            process = Process(self._new_block(subframe, grant, mcs), grant.n_prb)
        block, shape = process.block, subframe.data_shape(grant)
        grant = replace(grant, mcs=block.mcs, modulation=block.encoded.form.modulation, rv=process.rv)
        sent = transmission(grant, shape[0], self._rnti, subframe.index % 10, subframe.frame.cell_id)
        self._in_the_air = subframe.index, process, sent
        self._transmissions += 1
        return Payload.of(grant, block.encoded.labels(sent))

    def receive(self, symbols: Complex, variance: Real, llrs: Real | None, symbol_errors: int) -> Delivery:
        index, process, sent = self._in_the_air
        mcs, bits, encoded, buffer, record = process.block
        buffer.add(demap(symbols, variance, encoded.form.modulation) if llrs is None else llrs, sent)
        passed, is_first = buffer.decode(self._settings.iterations) is not None, process.failures == 0
        if is_first:
            self._counts.add(record, mcs, passed)
        if self._harq.acknowledge(index, process, passed):
            self._finish(process.block, passed)
        self._counts.settle(index)
        return Delivery(len(bits) * passed, passed if is_first else None)

    def restart_counts(self) -> None:
        self._counts, self._transmissions = BlockCounts(self._harq.lifetime), 0

    def figures(self) -> dict[str, float]:
        """Of first transmissions, and of the blocks that HARQ has finished with."""
        if self._harq.open_transmissions > _MOST_UNFINISHED * self._transmissions:
            warn("the drop ends amid many retransmissions, which understates throughput: raise subframes")
        return self._counts.figures()

    def shortfall(self) -> Shortfall | None:
        # Blocks of a fixed MCS are meant to fail at the low end of a BLER curve.
        if self.fixed_mcs is not None or not self._counts.mostly_fail:
            return None
        return Shortfall.LOWEST if self._counts.mcs_sum < self._counts.blocks else Shortfall.OVERRATED

    def _finish(self, block: _Block, passed: bool) -> None:
        record, iterations = block.record, self._settings.iterations
        record.finished, record.lost = True, not passed
        record.wrong_share = 0 if passed else np.mean(block.buffer.best_guess(iterations) != block.bits)

    def _new_block(self, subframe: Subframe, grant: Grant, mcs: int) -> _Block:
        form = transport_format(mcs, grant.n_prb, self._settings.block_bits, self._settings.mcs_table)
        shape = subframe.data_shape(grant)
        if not decodes_alone(form, shape, 0, self._settings.iterations):
            rate, where = form.code_rate(math.prod(shape)), " beside the SRS" if subframe.srs else ""
            warn(
                f"at code rate {rate:.2f}, a first transmission of mcs={mcs}{where} fails even without noise"
            )
        bits = self._source.draw(form.bits)
        return _Block(
            mcs, bits, EncodedBlock(bits, form), SoftBuffer(form), BlockRecord(subframe.index, form.bits)
        )


class BitSource:
    """What successive calls of `random_bits` give, without the overhead of `rng.bytes`."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._generator, self._spare = rng.bit_generator, b""

    def draw(self, count: int) -> Bits:
        used = 4 * -(-count // 32)
        data = self._spare + self._generator.random_raw(-(-(used - len(self._spare)) // 8)).tobytes()
        self._spare = data[used:]
        return np.unpackbits(np.frombuffer(data, np.uint8), count=count)


def random_bits(count: int, rng: np.random.Generator) -> Bits:
    return np.unpackbits(np.frombuffer(rng.bytes(-(-count // 8)), np.uint8), count=count)
