"""The iterative turbo decoder: max-log-MAP in 16 bits, with scaled extrinsics and early stop."""

import numpy as np
from numpy.typing import NDArray

from lte_uplink.support.arrays import Bits, Integers, Real
from lte_uplink.support.jit import jit

from .crc import CRC24B, Crc
from .encoder import TAIL_STEPS
from .lanes import (
    LANES,
    larger,
    load,
    negative,
    or_of_lanes,
    quarter,
    shuffle,
    smaller,
    splat,
    store,
    xor_of_lanes,
    zero,
)
from .trellis import STATES, backward, extrinsic, forward, load_metrics, store_metrics
from .windows import Windows, no_soft_bits, slots, windows

SOFT_UNIT = 16
"""A soft bit is log P(0)/P(1) in steps of 1 / SOFT_UNIT."""
SOFT_LIMIT = 511

# Nothing overflows. The branches of a step differ by at most B = 2 SOFT_LIMIT + _EXTRINSIC_LIMIT, and any
# state reaches any other in three steps, so metrics lie within 3 B of state 0, or 5 B just after a pinned
# end. Sums stay within 9 B = 27621, and an extrinsic LLR is the cost of one detour, below 7 B.
_EXTRINSIC_LIMIT = 2047
_IMPOSSIBLE = -3 * (2 * SOFT_LIMIT + _EXTRINSIC_LIMIT)
_START, _END = 0, 1
_TYPICAL_SOFT_BIT = 64


def turbo_decode(soft: Integers, crc: Crc, iterations: int, bits: Bits) -> int:
    """Decodes int16 [code block, slot] into `bits` [code block, bit], each only until its CRC passes.

    Returns how many passed before the first that failed. That one dooms the transport block, so those
    after it are left alone.
    """
    return _decode(soft.reshape(len(soft), -1, LANES), windows(bits.shape[1], crc), iterations, True, bits)


def decode_llrs(llrs: Real, crc: Crc | None, iterations: int) -> tuple[Bits, NDArray[np.bool_]]:
    """Log P(0)/P(1) as [code block, codeword bit] to the bits of every block, and which passed `crc`.

    Without one, every block gets all the iterations and none passes.
    """
    count, size = len(llrs), (llrs.shape[1] - 4 * TAIL_STEPS) // 3
    soft, bits = no_soft_bits(count, size), np.empty((count, size), np.uint8)
    soft[:, slots(size)] = [_quantise(codeword) for codeword in llrs]
    rows, layout = soft.reshape(count, 1, -1, LANES), windows(size, crc or CRC24B)
    passed = [_decode(rows[n], layout, iterations, crc is not None, bits[n : n + 1]) for n in range(count)]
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


@jit()
def _decode(soft: Integers, layout: Windows, iterations: int, checked: bool, bits: Bits) -> int:
    for block in range(len(soft)):
        if not _decode_block(soft[block], layout, iterations, checked, bits[block]):
            return block
    return len(soft)


@jit()
def _decode_block(soft: Integers, layout: Windows, iterations: int, checked: bool, bits: Bits) -> bool:
    rows = len(soft) // 3
    systematic = soft[:rows], np.empty((rows, LANES), np.int16)
    parity = soft[rows : 2 * rows], soft[2 * rows : 3 * rows]
    tails = soft[-1, : 2 * TAIL_STEPS], soft[-1, 2 * TAIL_STEPS :]
    learnt, belief = np.zeros((rows, LANES), np.int16), np.empty((rows, LANES), np.int16)
    betas = np.empty((STATES * rows, LANES), np.int16)
    edges = np.zeros((2, 2 * STATES, LANES), np.int16)
    _add_reordered(learnt, systematic[0], layout.source_rows[1], layout.source_lanes[1], systematic[1])

    code, passed = 0, False
    for half in range(2 * iterations):
        code = half % 2
        _add_reordered(systematic[code], learnt, layout.source_rows[code], layout.source_lanes[code], belief)
        _pin_ends(edges[code], tails[code], layout.per_block, betas)
        _sweep(belief, parity[code], edges[code], betas, learnt)
        _hand_over(edges[code])
        passed = checked and _is_codeword(belief, layout.crc_weights[code])
        if passed:
            break
    _decide(belief.ravel(), layout.places[code], bits)
    return passed


@jit()
def _sweep(belief: Integers, parity: Integers, edges: Integers, betas: Integers, learnt: Integers) -> None:
    """One pass of one code. It adds its extrinsic LLRs to `belief` and leaves 3/4 of them in `learnt`."""
    rows = len(belief)
    beta = load_metrics(edges, _END)
    for row in range(rows - 1, -1, -1):
        store_metrics(betas, row, beta)
        beta = backward(beta, load(belief, row), load(parity, row))
    store_metrics(edges, _END, beta)

    alpha = load_metrics(edges, _START)
    for row in range(rows):
        x, z = load(belief, row), load(parity, row)
        gain = extrinsic(alpha, load_metrics(betas, row), z)
        store(belief, row, x + gain)
        # Max-log is overconfident, and scaling wins back most of what it loses to the exact rule.
        scaled = gain - quarter(gain)
        store(learnt, row, larger(smaller(scaled, splat(_EXTRINSIC_LIMIT)), splat(-_EXTRINSIC_LIMIT)))
        alpha = forward(alpha, x, z)
    store_metrics(edges, _START, alpha)


@jit()
def _hand_over(edges: Integers) -> None:
    """In the next iteration each window begins with the metrics at which its neighbour finished."""
    for state in range(STATES):
        start, end = STATES * _START + state, STATES * _END + state
        for lane in range(1, LANES):
            edges[start, LANES - lane] = edges[start, LANES - lane - 1]
            edges[end, lane - 1] = edges[end, lane]


@jit()
def _pin_ends(edges: Integers, tail: Integers, per_block: int, scratch: Integers) -> None:
    """The encoder is in state 0 before the first window, and after the tail that follows the last."""
    no = splat(_IMPOSSIBLE)
    beta = (splat(0), no, no, no, no, no, no, no)
    for step in range(TAIL_STEPS - 1, -1, -1):
        beta = backward(beta, splat(tail[2 * step]), splat(tail[2 * step + 1]))
    store_metrics(scratch, 0, beta)
    for state in range(STATES):
        edges[STATES * _START + state, 0] = _IMPOSSIBLE if state else 0
        edges[STATES * _END + state, per_block - 1] = scratch[state, 0]


@jit()
def _add_reordered(own: Integers, other: Integers, rows: Integers, lanes: Integers, total: Integers) -> None:
    for row in range(len(own)):
        store(total, row, load(own, row) + shuffle(load(other, rows[row]), load(lanes, row)))


@jit()
def _is_codeword(belief: Integers, crc_weights: Integers) -> bool:
    """An undecided bit fails the block: an erased one would otherwise pass as all zeros."""
    high = low = undecided = splat(0)
    high_weights, low_weights = crc_weights[0], crc_weights[1]
    for row in range(len(belief)):
        llr, high_weight, low_weight = load(belief, row), load(high_weights, row), load(low_weights, row)
        high = high ^ (negative(llr) & high_weight)
        low = low ^ (negative(llr) & low_weight)
        undecided = undecided | (zero(llr) & (high_weight | low_weight))
    return xor_of_lanes(high) == 0 and xor_of_lanes(low) == 0 and or_of_lanes(undecided) == 0


@jit()
def _decide(belief: Integers, places: Integers, bits: Bits) -> None:
    for n in range(bits.size):
        bits[n] = belief[places[n]] < 0
