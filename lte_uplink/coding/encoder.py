"""The rate 1/3 turbo encoder (TS 36.212 clause 5.1.3.2).

A codeword of K bits is the 3 K + 12 bits x(0), z(0), z'(0), x(1), ... followed by the tail of each
encoder as pairs x, z. Read as [K + 4, 3], its columns are the standard's streams d0, d1 and d2.
"""

from functools import cache

import numpy as np

from lte_uplink.support.arrays import Bits, Integers, read_only
from lte_uplink.support.jit import jit
from lte_uplink.support.tables import table

LARGEST_CODE_BLOCK = 6144
TAIL_STEPS = 3


def codeword_bits(size: int) -> int:
    return 3 * size + 4 * TAIL_STEPS


@cache
def code_block_sizes() -> tuple[int, ...]:
    return tuple(table("qpp_interleaver")[:, 0].tolist())


@cache
def interleaver(size: int) -> Integers:
    """The position of the bit that the second encoder reads in each step."""
    _, linear, quadratic = table("qpp_interleaver")[code_block_sizes().index(size)]
    step = np.arange(size)
    return read_only(((linear + quadratic * step) * step % size).astype(np.uint16))


def turbo_encode(code_blocks: Bits) -> Bits:
    """[code block, bit] to [code block, codeword bit]."""
    count, size = code_blocks.shape
    codewords = np.empty((count, codeword_bits(size)), np.uint8)
    _encode(code_blocks, interleaver(size), codewords)
    return codewords


Register = tuple[int, int, int]


@jit()
def _encode(code_blocks: Bits, order: Integers, codewords: Bits) -> None:
    for block in range(len(code_blocks)):
        bits, codeword = code_blocks[block], codewords[block]
        first = second = (0, 0, 0)
        for step in range(bits.size):
            codeword[3 * step] = bits[step]
            first, codeword[3 * step + 1] = _shift(first, bits[step])
            second, codeword[3 * step + 2] = _shift(second, bits[order[step]])
        _terminate(first, codeword[-4 * TAIL_STEPS :])
        _terminate(second, codeword[-2 * TAIL_STEPS :])


@jit()
def _shift(register: Register, bit: int) -> tuple[Register, int]:
    """The next state and the parity, for feedback 1 + D^2 + D^3 and parity 1 + D + D^3."""
    newest, middle, oldest = register
    entering = bit ^ middle ^ oldest
    return (entering, newest, middle), entering ^ newest ^ oldest


@jit()
def _terminate(register: Register, tail: Bits) -> None:
    for step in range(TAIL_STEPS):
        tail[2 * step] = feedback = register[1] ^ register[2]
        register, tail[2 * step + 1] = _shift(register, feedback)
