"""Whole transport blocks of the uplink shared channel, both ways (TS 36.212 clause 5.2.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lte_uplink.phy.arguments import as_bits, as_llrs
from lte_uplink.phy.numerology import MOST_PRBS, PRB_SUBCARRIERS, Numerology
from lte_uplink.support.arrays import Bits, Real
from lte_uplink.support.errors import InputError, require_choice, require_integer

from .code_blocks import rate_recover
from .decoder import decode_llrs
from .shared_channel import EncodedBlock, Transmission
from .transport_format import HIGHEST_MCS, MCS_TABLES, TransportFormat, require_block_bits, transport_format


class DecodedBlock(NamedTuple):
    """What `decode_transport_block` returns."""

    bits: Bits
    """[..., bit]: the decoder's best guess, also where the CRC failed."""
    passed: NDArray[np.bool_]
    """[...]: whether every CRC passed."""


def transport_block_size(mcs: int, n_prb: int, *, mcs_table: str = "64qam") -> int:
    """The bits in a block at MCS 0 to 28 on 1 to 110 PRB (TS 36.213 tables 8.6.1-1 and 7.1.7.2.1-1).

    MCS 0 to 10 are sent in QPSK, 11 to 20 in 16QAM, and 21 to 28 in 64QAM. With
    `mcs_table="256qam"` (table 8.6.1-3), 16QAM begins at MCS 6, 64QAM at 14 and 256QAM at 23.

    >>> transport_block_size(mcs=28, n_prb=100)
    75376
    """
    return checked_format(mcs, n_prb, None, mcs_table, True).bits


def encode_transport_block(
    bits: ArrayLike,
    *,
    mcs: int,
    n_prb: int,
    rv: int = 0,
    shortened: bool = False,
    block_bits: int | None = None,
    extended_cp: bool = False,
    enable_64qam: bool = True,
    mcs_table: str = "64qam",
) -> Bits:
    """Transport blocks [..., bit] to a subframe's coded bits [..., G] (TS 36.212 clause 5.2.2).

    The steps are CRC, segmentation, turbo code, rate matching and the channel interleaver, without control
    information. `lte_uplink.phy.scramble` comes next. G is 12 n_prb subcarriers, times 12 data symbols or 11
    if `shortened` for an SRS, times the bits per symbol. `block_bits` replaces `transport_block_size`.
    `extended_cp` leaves two data symbols fewer. Without `enable_64qam`, 16QAM takes the place of 64QAM.

    >>> encode_transport_block(np.ones(504), mcs=5, n_prb=6).shape
    (1728,)
    """
    blocks, form = as_bits("bits", bits), checked_format(mcs, n_prb, block_bits, mcs_table, enable_64qam)
    require_block_fits(blocks, form, mcs, n_prb)
    transmission = checked_transmission(n_prb, rv, shortened, extended_cp)
    coded = np.array(
        [EncodedBlock(block, form).coded(transmission) for block in blocks.reshape(-1, form.bits)]
    )
    by_subcarrier = coded.reshape(len(coded), *transmission.shape[::-1], form.modulation.bits)
    return by_subcarrier.swapaxes(1, 2).reshape(*blocks.shape[:-1], -1)


def decode_transport_block(
    llrs: ArrayLike,
    *,
    mcs: int,
    n_prb: int,
    rv: int | Sequence[int] = 0,
    shortened: bool = False,
    block_bits: int | None = None,
    iterations: int = 8,
    extended_cp: bool = False,
    enable_64qam: bool = True,
    mcs_table: str = "64qam",
) -> DecodedBlock:
    """Undoes `encode_transport_block`, from descrambled LLRs [..., G], log P(0)/P(1): positive favours 0.

    To combine the HARQ transmissions of a block, list their redundancy versions in `rv` and pass
    [..., transmission, G]. A block of which nothing was received fails.

    >>> sent = np.arange(504) % 2
    >>> llrs = 1 - 2.0 * encode_transport_block(sent, mcs=5, n_prb=6)
    >>> bits, passed = decode_transport_block(llrs, mcs=5, n_prb=6)
    >>> np.array_equal(bits, sent), bool(passed)
    (True, True)
    """
    received, form = as_llrs("llrs", llrs), checked_format(mcs, n_prb, block_bits, mcs_table, enable_64qam)
    require_integer("iterations", iterations, 1)
    versions = np.asarray(rv, object)
    transmissions = [
        checked_transmission(n_prb, version, shortened, extended_cp) for version in versions.flat
    ]
    wanted = (*versions.shape, int(checked_transmission(n_prb, 0, shortened, extended_cp).shares(form).sum()))
    if received.shape[-len(wanted) :] != wanted:
        raise InputError(
            f"llrs has shape {received.shape}, which does not fit mcs={mcs}, n_prb={n_prb}, rv={rv} and "
            f"shortened={shortened}: pass [..., {', '.join(map(str, wanted))}]"
        )
    decoded = [
        _decode(block, form, transmissions, int(iterations))
        for block in received.reshape(-1, len(transmissions), wanted[-1])
    ]
    bits, passed = map(np.array, zip(*decoded, strict=True))
    leading = received.shape[: -len(wanted)]
    return DecodedBlock(bits.reshape(*leading, -1), passed.reshape(leading)[()])


def _decode(
    llrs: Real, form: TransportFormat, transmissions: list[Transmission], iterations: int
) -> tuple[Bits, bool]:
    count, size = form.code_blocks
    streams = np.zeros((count, 3, size + 4))
    for received, transmission in zip(llrs, transmissions, strict=True):
        coded = received.reshape(*transmission.shape, -1).swapaxes(0, 1).ravel()
        for block, share in enumerate(np.split(coded, transmission.shares(form).cumsum()[:-1])):
            streams[block] += rate_recover(share, size, transmission.rv)
    code_blocks, passed = decode_llrs(streams.mT.reshape(count, -1), form.code_block_crc, iterations)
    return form.payload(code_blocks), bool(passed.all()) and form.join(code_blocks) is not None


def checked_format(
    mcs: int, n_prb: int, block_bits: int | None, mcs_table: str, enable_64qam: bool
) -> TransportFormat:
    require_integer("mcs", mcs, 0, HIGHEST_MCS)
    require_integer("n_prb", n_prb, 1, MOST_PRBS)
    require_choice("mcs_table", mcs_table, MCS_TABLES)
    require_choice("enable_64qam", enable_64qam, (False, True))
    if block_bits is not None:
        require_block_bits(block_bits)
    return transport_format(int(mcs), int(n_prb), block_bits and int(block_bits), mcs_table, enable_64qam)


def checked_transmission(n_prb: int, rv: int, shortened: bool, extended_cp: bool) -> Transmission:
    require_integer("rv", rv, 0, 3)
    require_choice("shortened", shortened, (False, True))
    numerology = Numerology(extended_cp=extended_cp)
    data_symbols = numerology.symbols - len(numerology.dmrs_symbols) - int(shortened)
    return Transmission((data_symbols, PRB_SUBCARRIERS * int(n_prb)), int(rv))


def require_block_fits(blocks: Bits, form: TransportFormat, mcs: int, n_prb: int) -> None:
    if blocks.shape[-1] != form.bits:
        raise InputError(
            f"a block of {blocks.shape[-1]} bits does not fit mcs={mcs} on n_prb={n_prb}: "
            f"pass {form.bits} bits, or set block_bits"
        )
