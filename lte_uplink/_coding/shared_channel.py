"""From a transport block to scrambled symbol labels, and from LLRs back.

This is TS 36.212 clause 5.2.2 without control information, and TS 36.211 clause 5.3.1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Bits, Integers, Real, read_only
from .._errors import BlockError
from .._jit import jit
from .._sequences import gold
from .decoder import SOFT_LIMIT, SOFT_UNIT, turbo_decode
from .encoder import codeword_bits, turbo_encode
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


def scrambling_seed(rnti: int, subframe: int, cell_id: int) -> int:
    return rnti << 14 | subframe << 9 | cell_id


class EncodedBlock:
    """A transport block as its sender keeps it."""

    def __init__(self, bits: Bits, form: TransportFormat) -> None:
        self.form = form
        self.codewords = turbo_encode(form.segment(bits))

    def labels(self, transmission: Transmission) -> Bits:
        """[data symbol, subcarrier]"""
        coded = rate_match(self.codewords, transmission.shares(self.form), transmission.rv)
        # The channel interleaver: successive labels go to successive symbols of one subcarrier.
        interleaved = _pack(coded, self.form.modulation.bits).reshape(transmission.shape[::-1]).T
        return _scrambling(transmission.scrambling_seed, transmission.shape, self.form) ^ interleaved


class SoftBuffer:
    """A transport block as its receiver knows it, from all its transmissions so far."""

    def __init__(self, form: TransportFormat) -> None:
        self.form = form
        count, size = form.code_blocks
        self._soft = np.zeros((count, codeword_bits(size)), np.int16)
        self._bits = np.empty((count, size), np.uint8)
        self._passed = np.zeros(count, bool)

    def add(self, llrs: Real, transmission: Transmission) -> None:
        """Takes log P(0)/P(1) as [data symbol, subcarrier, bit]."""
        expected = (*transmission.shape, self.form.modulation.bits)
        if llrs.shape != expected:
            raise BlockError(f"the detector's LLRs have shape {llrs.shape}: return {expected}")
        planes = np.ascontiguousarray(llrs.transpose(0, 2, 1), np.float32)
        if np.isnan(planes.max()):
            raise BlockError("the detector's output holds NaN: give an unknown symbol an infinite variance")
        scrambling = _scrambling(transmission.scrambling_seed, transmission.shape, self.form)
        combine(self._soft, _soft_bits(planes, scrambling), transmission.shares(self.form), transmission.rv)

    def decode(self, iterations: int) -> Bits | None:
        """The transport block, or None if a CRC fails. Code blocks that passed earlier are kept."""
        turbo_decode(self._soft, self.form.code_block_crc, iterations, self._bits, self._passed)
        if not self._passed.all():
            return None
        block = self.form.join(self._bits)
        if block is None:  # One of the code blocks passed in error.
            self._passed[:] = False
        return block


def _scrambling(seed: int, shape: tuple[int, int], form: TransportFormat) -> Bits:
    return _scrambling_labels(seed, shape, form.modulation.bits)


@lru_cache(maxsize=256)  # Enough for eight users, ten subframes and three modulations.
def _scrambling_labels(seed: int, shape: tuple[int, int], width: int) -> Bits:
    return read_only(_pack(gold(seed, shape[0] * shape[1] * width), width).reshape(shape))


@lru_cache(maxsize=1024)
def decodes_alone(form: TransportFormat, transmission: Transmission, iterations: int) -> bool:
    """Whether a transmission that meets no noise is enough. Near code rate 1 it may not be."""
    # The decoder treats all codewords alike, so all zeros stand for any. Scrambled, they are its sequence.
    labels = _scrambling(transmission.scrambling_seed, transmission.shape, form)
    bits = labels[..., None] >> np.arange(form.modulation.bits, dtype=np.uint8)[::-1] & 1
    buffer = SoftBuffer(form)
    buffer.add(np.where(bits, np.float32(-np.inf), np.float32(np.inf)), transmission)
    return buffer.decode(iterations) is not None


@jit()
def _pack(bits: Bits, width: int) -> Bits:
    labels = np.empty(bits.size // width, np.uint8)
    for n in range(labels.size):
        label = 0
        for bit in range(width):
            label = label << 1 | bits[np.uint64(n * width + bit)]
        labels[n] = label
    return labels


@jit()
def _soft_bits(planes: Real, scrambling: Bits) -> Integers:
    """Descrambles, quantises and deinterleaves [data symbol, bit, subcarrier]."""
    symbols, width, subcarriers = planes.shape
    soft = np.empty((subcarriers, symbols, width), np.int16)
    plane = np.empty(subcarriers, np.int16)
    limit = np.float32(SOFT_LIMIT)
    for symbol in range(symbols):
        for bit in range(width):
            mask = np.uint8(1 << width - 1 - bit)
            for n in range(subcarriers):
                unit = np.float32(-SOFT_UNIT if np.uint8(scrambling[symbol, n] & mask) else SOFT_UNIT)
                plane[n] = np.rint(min(max(unit * planes[symbol, bit, n], -limit), limit))
            for n in range(subcarriers):
                soft[n, symbol, bit] = plane[n]
    return soft.ravel()
