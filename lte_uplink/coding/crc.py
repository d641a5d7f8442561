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
_PIECE = 6144  # Bits. The weights of a longer word would crowd the processor's cache.


@dataclass(frozen=True)
class Crc:
    generator: int

    def weights(self, length: int) -> Integers:
        """The remainder that each bit of a code block this long leaves on its own."""
        return _falling_powers(self.generator)[-length:]

    def attach(self, messages: Bits) -> Bits:
        """[message, bit], each followed by its parity."""
        count, length = messages.shape
        words = np.zeros((count, length + CRC_BITS), np.uint8)
        words[:, :length] = messages
        _fill_parity(words, _falling_powers(self.generator))
        return words

    def passes(self, word: Bits) -> bool:
        return _remainder(word, _falling_powers(self.generator)) == 0


CRC24A, CRC24B = Crc(0x1864CFB), Crc(0x1800063)


@jit(_nrt=False)
def _fill_parity(words: Bits, powers: Integers) -> None:
    for n in range(len(words)):
        parity = _remainder(words[n], powers)
        for power in range(CRC_BITS):
            words[n, -1 - power] = parity >> power & 1


@jit(_nrt=False)
def _remainder(word: Bits, powers: Integers) -> int:
    """Piece by piece. The remainder so far counts as 24 more bits in front of the next piece."""
    total = np.uint32(0)
    for start in range(0, len(word), _PIECE):
        bits, carried, total = word[start : start + _PIECE], total, np.uint32(0)
        weights = powers[len(powers) - len(bits) :]
        for power in range(CRC_BITS):
            total = np.uint32(total ^ powers[-1 - len(bits) - power] * (carried >> power & 1))
        for n in range(len(bits)):
            total = np.uint32(total ^ np.uint32(weights[n] * bits[n]))
    return int(total)


@cache
def _falling_powers(generator: int) -> Integers:
    """..., D^2, D, 1 modulo the generator."""
    powers = [1]
    for _ in range(_PIECE + CRC_BITS - 1):
        shifted = powers[-1] << 1
        powers.append(shifted ^ generator if shifted >> CRC_BITS else shifted)
    return read_only(np.array(powers[::-1], np.int32))
