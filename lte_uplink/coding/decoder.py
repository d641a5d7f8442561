"""The iterative turbo decoder: max-log-MAP in 16 bits, with scaled extrinsics and early stop."""

import numpy as np
from numpy.typing import NDArray

from lte_uplink.support.arrays import Bits, Integers, Real
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.vectors import (
    SHORT_LANES,
    Vector,
    larger,
    load_row,
    permuted,
    signs,
    smaller,
    splat,
    store_row,
)

from .crc import CRC24B, CRC_BITS, Crc
from .encoder import TAIL_STEPS
from .trellis import KEPT, ZERO, backward, extrinsic, forward, load_metrics, store_metrics
from .windows import Windows, no_soft_bits, slots, windows

SOFT_UNIT = 16
"""A soft bit is log P(0)/P(1) in steps of 1 / SOFT_UNIT."""
SOFT_LIMIT = 511

# Nothing overflows. The branches of a step differ by at most B = 2 SOFT_LIMIT + _EXTRINSIC_LIMIT, and any
# state reaches any other in three steps, so metrics lie within 3 B of state 0, or 5 B just after a known
# end. Sums stay within 9 B = 27621, and an extrinsic LLR is the cost of one detour, below 7 B.
_EXTRINSIC_LIMIT = 2047
_IMPOSSIBLE = -3 * (2 * SOFT_LIMIT + _EXTRINSIC_LIMIT)
_START, _END = 0, 1
_TYPICAL_SOFT_BIT = 64
"""An eighth of the limit: rounding then adds no noise to speak of, and few soft bits are clipped."""


def turbo_decode(soft: Integers, crc: Crc, iterations: int, bits: Bits) -> int:
    """Decodes int16 [code block, slot] into `bits` [code block, bit], each only until its CRC passes.

    Returns how many passed before the first that failed. That one dooms the transport block, so those
    after it are left alone.
    """
    return _decode_blocks(soft, crc, iterations, True, bits)


def decode_llrs(llrs: Real, crc: Crc | None, iterations: int) -> tuple[Bits, NDArray[np.bool_]]:
    """Log P(0)/P(1) as [code block, codeword bit] to the bits of every block, and which passed `crc`.

    Without one, every block gets all the iterations and none passes.
    """
    count, size = len(llrs), (llrs.shape[1] - 4 * TAIL_STEPS) // 3
    soft, bits = no_soft_bits(count, size), np.empty((count, size), np.uint8)
    soft[:, slots(size)] = [_quantise(codeword) for codeword in llrs]
    passed = [
        _decode_blocks(soft[n : n + 1], crc or CRC24B, iterations, crc is not None, bits[n : n + 1])
        for n in range(count)
    ]
    return bits, np.array(passed, bool)


def _quantise(llrs: Real) -> Real:
    """Max-log ignores a common factor, so the codeword is scaled to suit 16 bits."""
    sizes = np.abs(llrs)
    telling = sizes[(sizes > 0) & (sizes < 1e30)]
    if not telling.size:
        return _TYPICAL_SOFT_BIT * np.sign(llrs)
    # A few vast values, which stand for known bits, must not round the rest to zero.
    typical = np.minimum(telling, max(SOFT_LIMIT / SOFT_UNIT, 4 * np.median(telling))).mean()
    step = typical / _TYPICAL_SOFT_BIT
    return np.rint(llrs.clip(-SOFT_LIMIT * step, SOFT_LIMIT * step) / step)


def _decode_blocks(soft: Integers, crc: Crc, iterations: int, checked: bool, bits: Bits) -> int:
    rows = soft.reshape(len(soft), -1, SHORT_LANES)
    return _decode(rows, windows(bits.shape[1], crc), iterations, checked, bits)


@jit()
def _decode(soft: Integers, layout: Windows, iterations: int, checked: bool, bits: Bits) -> int:
    rows = soft.shape[1] // 3
    scratch = np.empty(((3 + KEPT) * rows + 4 * KEPT, SHORT_LANES), np.int16)
    for block in range(len(soft)):
        if not _decode_block(soft[block], layout, iterations, checked, scratch, bits[block]):
            return block
    return len(soft)


@jit_within()
def _decode_block(
    soft: Integers, layout: Windows, iterations: int, checked: bool, scratch: Integers, bits: Bits
) -> bool:
    rows = len(soft) // 3
    interleaved, a_priori, posterior = scratch[:rows], scratch[rows : 2 * rows], scratch[2 * rows : 3 * rows]
    betas, all_edges = scratch[3 * rows : -4 * KEPT], scratch[-4 * KEPT :]
    for row in range(rows):
        store_row(interleaved, row, _reordered(soft, layout, 1, row))
        store_row(a_priori, row, splat(ZERO))
    for row in range(len(all_edges)):
        store_row(all_edges, row, splat(ZERO))

    code, passed = 0, False
    for half in range(2 * iterations):
        code = half % 2
        systematic, edges = interleaved if code else soft, all_edges[2 * KEPT * code :]
        for row in range(rows):
            store_row(posterior, row, load_row(systematic, row) + _reordered(a_priori, layout, code, row))
        _terminate(edges, soft[-1, 2 * TAIL_STEPS * code :], layout.per_block, betas)
        _constituent_pass(posterior, soft[(1 + code) * rows :], edges, betas, a_priori)
        _pass_on_edges(edges)
        passed = checked and _is_codeword(posterior, layout.crc_weights[code])
        if passed:
            break

    decisions = betas.reshape(betas.size)
    for row in range(rows):
        decisions[row] = signs(_reordered(posterior, layout, 0, row) if code else load_row(posterior, row))
    for window in range(layout.per_block):
        own = bits[window * rows :]
        for row in range(rows):
            own[row] = decisions[row] >> (window & SHORT_LANES - 1) & 1
    return passed


@jit_within()
def _constituent_pass(
    posterior: Integers, parity: Integers, edges: Integers, betas: Integers, a_priori: Integers
) -> None:
    """Of one code: adds its extrinsic LLRs to `posterior`, and leaves 3/4 of them in `a_priori`."""
    rows = len(posterior)
    beta = load_metrics(edges, _END)
    for row in range(rows - 1, -1, -1):
        store_metrics(betas, row, beta)
        beta = backward(beta, load_row(posterior, row), load_row(parity, row))
    store_metrics(edges, _END, beta)

    alpha = load_metrics(edges, _START)
    for row in range(rows):
        x, z = load_row(posterior, row), load_row(parity, row)
        extrinsics = extrinsic(alpha, load_metrics(betas, row), z)
        store_row(posterior, row, x + extrinsics)
        # Max-log is overconfident, and scaling wins back most of what it loses to the exact rule.
        # The quarter rounds towards zero, which favours neither value of a bit.
        scaled = extrinsics - ((extrinsics + (_below_zero(extrinsics) & 3)) >> 2)
        store_row(a_priori, row, larger(smaller(scaled, _EXTRINSIC_LIMIT), -_EXTRINSIC_LIMIT))
        alpha = forward(alpha, x, z)
    store_metrics(edges, _START, alpha)


@jit_within()
def _pass_on_edges(edges: Integers) -> None:
    """In the next iteration each window begins with the metrics at which its neighbour finished."""
    for state in range(KEPT):
        start, end = KEPT * _START + state, KEPT * _END + state
        for lane in range(1, SHORT_LANES):
            edges[start, SHORT_LANES - lane] = edges[start, SHORT_LANES - lane - 1]
            edges[end, lane - 1] = edges[end, lane]


@jit_within()
def _terminate(edges: Integers, tail: Integers, per_block: int, scratch: Integers) -> None:
    """The encoder is in state 0 before the first window, and after the tail that follows the last."""
    no = splat(np.int16(_IMPOSSIBLE))
    beta = (splat(ZERO), no, no, no, no, no, no, no)
    for step in range(TAIL_STEPS - 1, -1, -1):
        beta = backward(beta, splat(tail[2 * step]), splat(tail[2 * step + 1]))
    store_metrics(scratch, 0, beta)
    for state in range(KEPT):
        edges[KEPT * _START + state, 0] = _IMPOSSIBLE
        edges[KEPT * _END + state, per_block - 1] = scratch[state, 0]


@jit_within(forceinline=True)
def _reordered(values: Integers, layout: Windows, code: int, row: int) -> Vector:
    """A row in the order of this code, of values that are in the other's."""
    lanes = load_row(layout.source_lanes[code], row)
    return permuted(load_row(values, layout.source_rows[code, row]), lanes)


@jit_within()
def _is_codeword(posterior: Integers, crc_weights: Integers) -> bool:
    """An undecided bit fails the block: an erased one would otherwise pass as all zeros."""
    for half in range(2):
        remainders = splat(ZERO)
        for row in range(len(posterior)):
            remainders = remainders ^ _below_zero(load_row(posterior, row)) & load_row(crc_weights[half], row)
        for bit in range(CRC_BITS // 2):
            if _is_odd(signs(remainders << 15 - bit)):
                return False
    undecided = splat(ZERO)
    for row in range(len(posterior)):
        llr, weight = load_row(posterior, row), load_row(crc_weights[0], row) | load_row(crc_weights[1], row)
        undecided = undecided | _below_zero(larger(llr, 0 - llr) - 1) & weight
    return signs(0 - undecided) == 0


@jit_within()
def _is_odd(word: int) -> int:
    """Whether an odd number of its 16 bits is set."""
    for shift in (8, 4, 2, 1):
        word ^= word >> shift
    return word & 1


@jit_within()
def _below_zero(values: Vector) -> Vector:
    """All ones in those lanes."""
    return values >> 15
