"""From a transport block to scrambled symbol labels, and from LLRs back.

This is TS 36.212 clause 5.2.2 without control information, and TS 36.211 clause 5.3.1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lte_uplink.phy.scrambling import scrambling_seed as scrambling_seed
from lte_uplink.phy.sequences import gold_words
from lte_uplink.support.arrays import Bits, Integers, Real, read_only
from lte_uplink.support.errors import BlockError
from lte_uplink.support.jit import jit

from .crc import CRC_BITS
from .decoder import SOFT_LIMIT, SOFT_UNIT, turbo_decode
from .encoder import encode_stacked
from .rate_matching import code_block_shares, combine, rate_match
from .transport_format import TransportFormat


class Transmission(NamedTuple):
    """What may change from one transmission of a block to the next."""

    shape: tuple[int, int]
    """Data symbols and subcarriers."""
    rv: int = 0
    scrambling_seed: int = 0

    def shares(self, form: TransportFormat) -> Integers:
        return code_block_shares(self.shape[0] * self.shape[1], form.modulation.bits, form.code_blocks[0])


class EncodedBlock:
    """A transport block as its sender keeps it."""

    def __init__(self, bits: Bits, form: TransportFormat) -> None:
        self.form = form
        self.codewords = encode_stacked(form.segment(bits))

    def coded(self, transmission: Transmission, width: int = 1) -> Bits:
        """The rate matcher's output, as labels of so many bits."""
        return rate_match(self.codewords, transmission.shares(self.form), transmission.rv, width)

    def labels(self, transmission: Transmission) -> Bits:
        """[data symbol, subcarrier]"""
        width = self.form.modulation.bits
        # The channel interleaver: successive labels go to successive symbols of one subcarrier.
        interleaved = self.coded(transmission, width).reshape(transmission.shape[::-1]).T
        return _scrambling(transmission.scrambling_seed, transmission.shape, width) ^ interleaved


class SoftBuffer:
    """A transport block as its receiver knows it, from all its transmissions so far."""

    def __init__(self, form: TransportFormat) -> None:
        self.form = form
        self._soft: Integers | None = None
        self._bits = np.empty(form.code_blocks, np.uint8)
        self._passed = 0

    def add(self, llrs: Real, transmission: Transmission) -> None:
        """Takes log P(0)/P(1) as [data symbol, subcarrier, bit]."""
        width = self.form.modulation.bits
        if llrs.shape != (expected := (*transmission.shape, width)):
            raise BlockError(f"the detector's LLRs have shape {llrs.shape}: return {expected}")
        planes = np.ascontiguousarray(llrs.transpose(0, 2, 1), np.float32)
        received = np.empty((len(planes) * width, planes.shape[2]), np.int16)
        if not _descramble(
            planes, _scrambling(transmission.scrambling_seed, transmission.shape, width), received
        ):
            raise BlockError("the detector's output holds NaN: give an unknown symbol a vast variance")
        self.add_soft_bits(received, transmission)

    def add_soft_bits(self, received: Integers, transmission: Transmission) -> None:
        """Takes int16 in the order of the rate matcher's output, or a matrix whose columns follow that."""
        shares, size = transmission.shares(self.form), self.form.code_blocks[1]
        self._soft = combine(
            self._soft, size, received.reshape(-1, received.shape[-1]), shares, transmission.rv
        )

    def decode(self, iterations: int) -> Bits | None:
        """The transport block, or None if a CRC fails. Code blocks that passed earlier are kept."""
        if self._soft is not None and (first := self._passed) < len(self._bits):
            self._passed += turbo_decode(
                self._soft[first:], self.form.code_block_crc, iterations, self._bits[first:]
            )
        if self._passed < len(self._bits):
            return None
        block = self.form.join(self._bits)
        if block is None:  # One of the code blocks passed in error.
            self._passed = 0
        else:
            self._soft = None  # The next block can use this memory while it is still in the cache.
        return block

    def best_guess(self, iterations: int) -> Bits:
        """The decoder's decisions on a transport block that failed, for counting its wrong bits."""
        for n in range(self._passed, len(self._bits)):
            assert self._soft is not None
            turbo_decode(self._soft[n : n + 1], self.form.code_block_crc, iterations, self._bits[n : n + 1])
        return self._bits[:, : self._bits.shape[1] - CRC_BITS * (len(self._bits) > 1)].ravel()[
            : self.form.bits
        ]


@lru_cache(maxsize=1024)
def decodes_alone(form: TransportFormat, shape: tuple[int, int], rv: int, iterations: int) -> bool:
    """Whether a transmission that meets no noise is enough. Near code rate 1 it may not be."""
    # The decoder treats all codewords alike, so all zeros stand for any.
    certain_zeros = np.full(shape[0] * shape[1] * form.modulation.bits, SOFT_LIMIT, np.int16)
    buffer = SoftBuffer(form)
    buffer.add_soft_bits(certain_zeros, Transmission(shape, rv))
    return buffer.decode(iterations) is not None


@lru_cache(maxsize=512)  # Enough for eight users, ten subframes, two shapes and three modulations.
def _scrambling(seed: int, shape: tuple[int, int], width: int) -> Bits:
    """The scrambling sequence as labels [data symbol, subcarrier]."""
    return read_only(gold_words(seed, shape[0] * shape[1], width).reshape(shape))


@jit(_nrt=False)
def _descramble(planes: Real, scrambling: Bits, soft: Integers) -> bool:
    """LLRs [data symbol, bit, subcarrier] to `soft` [data symbol and bit, subcarrier]. False for a NaN."""
    symbols, width, subcarriers = planes.shape
    limit, has_nan = np.float32(SOFT_LIMIT), False
    for symbol in range(symbols):
        for bit in range(width):
            mask = np.uint8(1 << width - 1 - bit)
            llrs, labels, row = planes[symbol, bit], scrambling[symbol], soft[symbol * width + bit]
            for n in range(subcarriers):
                unit = np.float32(-SOFT_UNIT if np.uint8(labels[n] & mask) else SOFT_UNIT)
                row[n] = np.rint(min(max(unit * llrs[n], -limit), limit))
                has_nan |= llrs[n] != llrs[n]
    return not has_nan
