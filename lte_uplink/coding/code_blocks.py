"""The steps of TS 36.212 clause 5.1 as checked functions, in the standard's own order of bits."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lte_uplink.phy.arguments import as_bits, as_llrs
from lte_uplink.support.arrays import Bits, Integers, Real
from lte_uplink.support.errors import InputError, require_choice, require_integer

from . import encoder
from .crc import CRC24A, CRC24B, CRC_BITS, Crc
from .decoder import decode_llrs
from .rate_matching import reading_order

_CRCS = {"24A": CRC24A, "24B": CRC24B}
_STREAMS, _TAIL_COLUMNS = 3, 4
_CERTAIN = 1e300  # Stands for infinity, so that two opposite certainties add up to zero.


def crc_attach(bits: ArrayLike, crc: str = "24A") -> Bits:
    """Messages [..., bit], each followed by its 24 parity bits (TS 36.212 clause 5.1.1).

    The parity is the remainder of message(D) D^24 by the generator, with the earliest bit as the highest
    power. "24A" ends a transport block, and its generator is 0x1864CFB; "24B", 0x1800063, ends a code block.

    >>> hex(int("".join(map(str, crc_attach([1]))), 2))
    '0x1864cfb'
    """
    messages = as_bits("bits", bits)
    return _crc(crc).attach(messages.reshape(-1, messages.shape[-1])).reshape(*messages.shape[:-1], -1)


def crc_check(bits: ArrayLike, crc: str = "24A") -> NDArray[np.bool_]:
    """Whether each word [..., bit] ends in the parity that `crc_attach` gives the rest, as [...].

    >>> word = crc_attach([1, 0, 1, 1])
    >>> crc_check([word, 1 - word]).tolist()
    [True, False]
    """
    words = as_bits("bits", bits)
    if words.shape[-1] <= CRC_BITS:
        raise InputError(f"{words.shape[-1]} bits are too few: pass a message and its {CRC_BITS} parity bits")
    return np.apply_along_axis(_crc(crc).passes, -1, words)[()]


def turbo_encode(bits: ArrayLike) -> Bits:
    """Code blocks [..., K] to codewords [..., 3, K + 4] (TS 36.212 clause 5.1.3.2).

    The rows are the streams d0, d1 and d2: the bits, their parity by (1 + D + D^3) / (1 + D^2 + D^3), and the
    parity of the interleaved bits. The last four columns hold the tails. K is one of the 188 sizes from 40 to
    6144 in table 5.1.3-3.

    >>> turbo_encode([1] + 39 * [0])[:2, :8].tolist()
    [[1, 0, 0, 0, 0, 0, 0, 0], [1, 1, 1, 1, 0, 0, 1, 0]]
    """
    blocks = as_bits("bits", bits)
    _require_size(size := blocks.shape[-1])
    return _as_streams(encoder.turbo_encode(blocks.reshape(-1, size)), blocks.shape[:-1])


def turbo_decode(llrs: ArrayLike, iterations: int = 8, crc: str | None = None) -> Bits:
    """LLRs [..., 3, K + 4], log P(0)/P(1), to the bits [..., K] that `turbo_encode` was given.

    A positive LLR favours 0, zero marks a bit that was not sent, and infinity one that is known. The decoder
    is max-log-MAP in 16 bits with its extrinsics scaled by 3/4, so a factor common to all LLRs does not
    matter. If the blocks end in a `crc`, "24A" or "24B", each stops as soon as that passes.

    >>> bits = np.arange(40) % 2
    >>> llrs = 1 - 2.0 * turbo_encode(bits)
    >>> llrs[0, :3] *= -1
    >>> np.array_equal(turbo_decode(llrs), bits)
    True
    """
    streams = as_llrs("llrs", llrs)
    require_integer("iterations", iterations, 1)
    bits, _ = decode_llrs(_as_codewords("llrs", streams), None if crc is None else _crc(crc), int(iterations))
    return bits.reshape(*streams.shape[:-2], -1)


def rate_match(codewords: ArrayLike, length: int, rv: int = 0) -> Bits:
    """Punctures or repeats codewords [..., 3, K + 4] to [..., length] (TS 36.212 clause 5.1.4.1).

    The streams are interleaved into a circular buffer, which is read from where the redundancy version `rv`,
    0 to 3, starts.

    >>> rate_match(turbo_encode(np.ones(40)), length=100).shape
    (100,)
    """
    streams = as_bits("codewords", codewords)
    require_integer("length", length, 1)
    flat = _as_codewords("codewords", streams)
    return flat[:, _selection(flat.shape[1], length, rv)].reshape(*streams.shape[:-2], -1)


def rate_recover(llrs: ArrayLike, code_block_size: int, rv: int = 0) -> Real:
    """Undoes `rate_match`: LLRs [..., length], log P(0)/P(1), to LLRs [..., 3, K + 4] for `turbo_decode`.

    Repeated bits add up, and punctured ones get zero. To combine transmissions, add their results.

    >>> recovered = rate_recover(np.ones(100), code_block_size=40)
    >>> recovered.shape, int(np.sum(recovered == 0))
    ((3, 44), 32)
    """
    received = as_llrs("llrs", llrs).clip(-_CERTAIN, _CERTAIN)
    require_integer("code_block_size", code_block_size, 1)
    _require_size(code_block_size)
    total = encoder.codeword_bits(int(code_block_size))
    selection = _selection(total, received.shape[-1], rv)
    sums = [np.bincount(selection, row, total) for row in received.reshape(-1, selection.size)]
    return _as_streams(np.array(sums), received.shape[:-1])


def _crc(name: str) -> Crc:
    require_choice("crc", key := str(name).upper(), _CRCS)
    return _CRCS[key]


def _selection(total: int, length: int, rv: int) -> Integers:
    require_integer("rv", rv, 0, 3)
    return np.resize(reading_order(total, int(rv)), length)


def _require_size(size: int) -> None:
    if size not in (sizes := encoder.code_block_sizes()):
        nearest = min(sizes, key=lambda known: abs(known - int(size)))
        raise InputError(f"the turbo code has no block of {size} bits: the nearest size is {nearest}")


def _as_streams(codewords: NDArray, leading: tuple[int, ...]) -> NDArray:
    return np.ascontiguousarray(codewords.reshape(*leading, -1, _STREAMS).mT)


def _as_codewords(name: str, streams: NDArray) -> NDArray:
    if streams.shape[-2:-1] != (_STREAMS,):
        raise InputError(f"{name} has shape {streams.shape}: pass the three streams as [..., 3, K + 4]")
    _require_size(streams.shape[-1] - _TAIL_COLUMNS)
    return streams.mT.reshape(-1, _STREAMS * streams.shape[-1])
