"""The sum over users and paths on every resource element: the innermost loop of the frequency domain."""

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.split_complex import TILE, join, split

_GROUP = 6  # Paths summed at once, in registers.


@jit()
def grouped_phases(phases: Complex) -> Real:
    """[user, path, subcarrier] as [user, group, path in it, real or imaginary, subcarrier].

    Numba aligns the result for vector loads, which NumPy would not.
    """
    users, paths, subcarriers = phases.shape
    planes = np.zeros((users, -(-paths // _GROUP), _GROUP, 2, subcarriers), np.float32)
    for user in range(users):
        for path in range(paths):
            split(planes[user, path // _GROUP, path % _GROUP], phases[user, path])
    return planes


def superpose(
    gains: Complex, steps: Real | None, phases: Real, sent: Complex, symbols: Integers, subcarriers: slice
) -> Complex:
    """[chain, symbol, subcarrier] on these symbols and subcarriers.

    `sent` is [user, symbol, subcarrier], and `phases` are grouped. `gains` is [row, user, path, chain]: a row
    for each of the `symbols`, or with `steps` [symbol] the start and the slope of a straight line.
    """
    first, stop, _ = subcarriers.indices(sent.shape[-1])
    received = np.empty((gains.shape[-1], len(symbols), stop - first), np.complex64)
    line = np.zeros(0, np.float32) if steps is None else steps
    _superpose(gains, line, phases, sent, symbols.copy(), first, received)
    return received


@jit(fastmath={"contract"})
def _superpose(
    gains: Complex, steps: Real, phases: Real, sent: Complex, symbols: Integers, first: int, received: Complex
) -> None:
    users, (chains, rows, width) = len(sent), received.shape
    values = np.zeros((rows, users, 2, TILE), np.float32)
    responses = np.zeros((2, users, 2, TILE), np.float32)
    total, group_gains = np.empty((2, TILE), np.float32), np.zeros(_GROUP, np.complex64)
    for start in range(0, width, TILE):
        count = min(TILE, width - start)
        for row in range(rows):
            for user in range(users):
                split(values[row, user], sent[user, symbols[row], first + start : first + start + count])
        for chain in range(chains):
            for row in range(rows):
                if not len(steps):
                    _respond(responses[0], gains[row], chain, phases, first + start, count, group_gains)
                elif row == 0:
                    for end in range(2):
                        _respond(responses[end], gains[end], chain, phases, first + start, count, group_gains)
                _mix(total, responses, steps[row] if len(steps) else np.float32(0), values[row])
                join(received[chain, row, start : start + count], total[0], total[1])


@jit_within(fastmath={"contract"})
def _respond(
    responses: Real, gains: Complex, chain: int, phases: Real, first: int, count: int, group_gains: Complex
) -> None:
    """Fills in one chain's [user, real or imaginary, subcarrier]."""
    users, paths, _ = gains.shape
    for user in range(users):
        for group in range(phases.shape[1]):
            for path in range(min(_GROUP, paths - group * _GROUP)):  # Any others meet a phase of zero.
                group_gains[path] = gains[user, group * _GROUP + path, chain]
            held = (
                group_gains[0],
                group_gains[1],
                group_gains[2],
                group_gains[3],
                group_gains[4],
                group_gains[5],
            )
            turns, response, kept = phases[user, group], responses[user], np.float32(group > 0)
            for n in range(np.uint64(count)):  # A signed index would be checked for wrapping.
                real, imag, at = kept * response[0, n], kept * response[1, n], np.uint64(first) + n
                for path in range(_GROUP):
                    real = real + held[path].real * turns[path, 0, at] - held[path].imag * turns[path, 1, at]
                    imag = imag + held[path].real * turns[path, 1, at] + held[path].imag * turns[path, 0, at]
                response[0, n], response[1, n] = real, imag


@jit_within(fastmath={"contract"})
def _mix(total: Real, responses: Real, step: np.float32, values: Real) -> None:
    for n in range(TILE):
        total[0, n] = total[1, n] = 0
    for user in range(len(values)):
        start, slope, value = responses[0, user], responses[1, user], values[user]
        for n in range(TILE):
            real, imag = start[0, n] + step * slope[0, n], start[1, n] + step * slope[1, n]
            total[0, n] = total[0, n] + real * value[0, n] - imag * value[1, n]
            total[1, n] = total[1, n] + real * value[1, n] + imag * value[0, n]
