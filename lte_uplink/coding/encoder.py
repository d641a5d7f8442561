"""The rate 1/3 turbo encoder (TS 36.212 clause 5.1.3.2).

A codeword of K bits is the 3 K + 12 bits x(0), z(0), z'(0), x(1), ... followed by the tail of each
encoder as pairs x, z. Read as [K + 4, 3], its columns are the standard's streams d0, d1 and d2.

The encoder only moves bits and adds them modulo 2, so it takes up to 32 code blocks at the price of one.
They are then *stacked*: bit c of each word belongs to code block c.
"""

from functools import cache

import numpy as np

from lte_uplink.support.arrays import Bits, Integers, read_only
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.tables import table

LARGEST_CODE_BLOCK = 6144
TAIL_STEPS = 3
_MOST_STACKED = 32  # The largest transport block has 18 code blocks.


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
    codewords = np.empty((len(code_blocks), codeword_bits(code_blocks.shape[1])), np.uint8)
    for first in range(0, len(code_blocks), _MOST_STACKED):
        stacked = encode_stacked(code_blocks[first : first + _MOST_STACKED])
        for place, codeword in enumerate(codewords[first : first + _MOST_STACKED]):
            codeword[:] = stacked >> place & 1
    return codewords


def encode_stacked(code_blocks: Bits) -> Integers:
    """[code block, bit] to their stacked codewords [codeword bit]."""
    size = code_blocks.shape[1]
    codewords = np.empty(codeword_bits(size), np.uint32)
    _encode(np.ascontiguousarray(code_blocks), interleaver(size), np.zeros(size, np.uint32), codewords)
    return codewords


Register = tuple[int, int, int]


@jit(_nrt=False)
def _encode(code_blocks: Bits, order: Integers, stacked: Integers, codewords: Integers) -> None:
    for block in range(len(code_blocks)):
        for n in range(len(stacked)):
            stacked[n] |= np.uint32(code_blocks[block, n]) << (block & _MOST_STACKED - 1)
    first = second = (0, 0, 0)
    for step in range(len(stacked)):
        codewords[3 * step] = stacked[step]
        first, codewords[3 * step + 1] = _shift(first, stacked[step])
        second, codewords[3 * step + 2] = _shift(second, stacked[order[step]])
    _terminate(first, codewords[-4 * TAIL_STEPS :])
    _terminate(second, codewords[-2 * TAIL_STEPS :])


@jit_within()
def _shift(register: Register, bit: int) -> tuple[Register, int]:
    """The next state and the parity, for feedback 1 + D^2 + D^3 and parity 1 + D + D^3."""
    newest, middle, oldest = register
    entering = bit ^ middle ^ oldest
    return (entering, newest, middle), entering ^ newest ^ oldest


@jit_within()
def _terminate(register: Register, tail: Integers) -> None:
    for step in range(TAIL_STEPS):
        tail[2 * step] = feedback = register[1] ^ register[2]
        register, tail[2 * step + 1] = _shift(register, feedback)
