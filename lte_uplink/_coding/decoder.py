"""The iterative turbo decoder: max-log-MAP in 16 bits, with scaled extrinsics and early stop."""

import numpy as np

from .._arrays import Bits, Integers
from .._jit import jit
from .crc import Crc
from .encoder import TAIL_STEPS
from .lanes import (
    LANES,
    larger,
    least_lane,
    load,
    negative,
    quarter,
    shuffle,
    smaller,
    splat,
    store,
    xor_of_lanes,
)
from .trellis import STATES, backward, extrinsic, forward, load_metrics, store_metrics
from .windows import Windows, windows

SOFT_UNIT = 16
"""A soft bit is log P(0)/P(1) in steps of 1 / SOFT_UNIT."""
SOFT_LIMIT = 511

# Nothing overflows. The branches of a step differ by at most B = 2 SOFT_LIMIT + _EXTRINSIC_LIMIT, and any
# state reaches any other in three steps, so metrics lie within 3 B of state 0, or 5 B just after a pinned
# end. Sums stay within 9 B = 27621, and an extrinsic LLR is the cost of one detour, below 7 B.
_EXTRINSIC_LIMIT = 2047
_IMPOSSIBLE = -3 * (2 * SOFT_LIMIT + _EXTRINSIC_LIMIT)
_START, _END = 0, 1


def turbo_decode(soft: Integers, crc: Crc, iterations: int, bits: Bits, passed: np.ndarray) -> None:
    """Decodes int16 [code block, codeword bit] into `bits` [code block, bit] and marks `passed`.

    Blocks that are already marked are left alone. The others stop as soon as their CRC passes.
    """
    _decode(soft, windows(bits.shape[1], crc), iterations, bits, passed)


@jit()
def _decode(soft: Integers, layout: Windows, iterations: int, bits: Bits, passed: np.ndarray) -> None:
    rows = layout.source_rows.shape[1]
    systematic, parity = np.empty((2, rows, LANES), np.int16), np.empty((2, rows, LANES), np.int16)
    learnt, belief = np.empty((rows, LANES), np.int16), np.empty((rows, LANES), np.int16)
    betas = np.empty((STATES * rows, LANES), np.int16)
    edges = np.empty((2, 2 * STATES, LANES), np.int16)

    for block in range(len(soft)):
        if passed[block]:
            continue
        _deal(soft[block], layout.positions[0], systematic[0], parity)
        edges.fill(0)
        learnt.fill(0)
        _add_reordered(learnt, systematic[0], layout.source_rows[1], layout.source_lanes[1], systematic[1])
        code = 0
        for half in range(2 * iterations):
            code = half % 2
            tail = soft[block, 3 * bits.shape[1] + 2 * TAIL_STEPS * code :]
            _add_reordered(
                systematic[code], learnt, layout.source_rows[code], layout.source_lanes[code], belief
            )
            _pin_ends(edges[code], tail, layout.per_block, betas)
            _sweep(belief, parity[code], edges[code], betas, learnt)
            _hand_over(edges[code])
            passed[block] = _is_codeword(belief, layout.crc_weights[code])
            if passed[block]:
                break
        _decide(belief.ravel(), layout.positions[code], bits[block])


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
        for first in range(0, LANES, per_block):
            edges[STATES * _START + state, first] = _IMPOSSIBLE if state else 0
            edges[STATES * _END + state, first + per_block - 1] = scratch[state, 0]


@jit()
def _add_reordered(own: Integers, other: Integers, rows: Integers, lanes: Integers, total: Integers) -> None:
    for row in range(len(own)):
        store(total, row, load(own, row) + shuffle(load(other, rows[row]), load(lanes, row)))


@jit()
def _deal(codeword: Integers, positions: Integers, systematic: Integers, parity: Integers) -> None:
    x, z, z_second = systematic.ravel(), parity[0].ravel(), parity[1].ravel()
    for n in range(positions.size):
        at = 3 * np.int64(positions[n])
        x[n], z[n], z_second[n] = codeword[at], codeword[at + 1], codeword[at + 2]


@jit()
def _is_codeword(belief: Integers, crc_weights: Integers) -> bool:
    """An undecided bit fails the block: an erased one would otherwise pass as all zeros."""
    high = low = splat(0)
    weakest = splat(1)
    high_weights, low_weights = crc_weights[0], crc_weights[1]
    for row in range(len(belief)):
        llr = load(belief, row)
        high = high ^ (negative(llr) & load(high_weights, row))
        low = low ^ (negative(llr) & load(low_weights, row))
        weakest = smaller(weakest, larger(llr, splat(0) - llr))
    return xor_of_lanes(high) == 0 and xor_of_lanes(low) == 0 and least_lane(weakest) > 0


@jit()
def _decide(belief: Integers, positions: Integers, bits: Bits) -> None:
    for n in range(belief.size):
        bits[positions[n]] = belief[n] < 0
