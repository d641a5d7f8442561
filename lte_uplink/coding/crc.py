"""The two 24-bit cyclic redundancy checks (TS 36.212 clause 5.1.1).

A CRC is linear, so it is the exclusive or of one weight for each bit that is set. Unlike a shift
register, that sum vectorises, and it takes the bits in any order.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from lte_uplink.support.arrays import Bits, Integers, read_only
from lte_uplink.support.jit import jit

CRC_BITS = 24


@dataclass(frozen=True)
class Crc:
    generator: int

    def weights(self, length: int) -> Integers:
        """The remainder that each bit of a word this long leaves on its own."""
        return _falling_powers(self.generator, 1 << length.bit_length())[-length:]

    def attach(self, messages: Bits) -> Bits:
        """[message, bit], each followed by its parity."""
        count, length = messages.shape
        words = np.empty((count, length + CRC_BITS), np.uint8)
        words[:, :length] = messages
        _fill_parity(words, self.weights(length + CRC_BITS))
        return words

    def passes(self, word: Bits) -> bool:
        return _remainder(word, self.weights(word.size)) == 0


CRC24A, CRC24B = Crc(0x1864CFB), Crc(0x1800063)


@jit()
def _fill_parity(words: Bits, weights: Integers) -> None:
    for word in words:
        parity = _remainder(word[:-CRC_BITS], weights)
        for power in range(CRC_BITS):
            word[-1 - power] = parity >> power & 1


@jit()
def _remainder(bits: Bits, weights: Integers) -> int:
    total = np.uint32(0)
    for n in range(bits.size):
        total = np.uint32(total ^ np.uint32(weights[n] * bits[n]))
    return int(total)


@cache
def _falling_powers(generator: int, count: int) -> Integers:
    """D^(count - 1), ..., D, 1 modulo the generator."""
    powers = [1]
    for _ in range(count - 1):
        shifted = powers[-1] << 1
        powers.append(shifted ^ generator if shifted >> CRC_BITS else shifted)
    return read_only(np.array(powers[::-1], np.int32))
