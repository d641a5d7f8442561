"""The sum over users and paths on every resource element: the innermost loop of the frequency domain."""

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit
from lte_uplink.support.split_complex import join, split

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


@jit(fastmath={"contract"})
def superpose(
    gains: Complex, phases: Real, sent: Complex, symbols: Integers, first: int, stop: int
) -> Complex:
    """[chain, symbol, subcarrier] on these symbols, from subcarrier `first` up to `stop`.

    `gains` is [symbol, user, path, chain], `sent` [user, symbol, subcarrier], and `phases` are grouped.
    """
    _, users, paths, chains = gains.shape
    received = np.empty((chains, len(symbols), stop - first), np.complex64)
    values = np.empty((users, 2, sent.shape[-1]), np.float32)
    total = np.empty((2, sent.shape[-1]), np.float32)
    group_gains = np.zeros(_GROUP, np.complex64)
    for row, symbol in enumerate(symbols):
        for user in range(users):
            split(values[user], sent[user, symbol])
        for chain in range(chains):
            total[:] = 0
            for user in range(users):
                for group, start in enumerate(range(0, paths, _GROUP)):
                    for path in range(min(_GROUP, paths - start)):  # Any others meet a phase of zero.
                        group_gains[path] = gains[symbol, user, start + path, chain]
                    _add_group(total, group_gains, phases[user, group], values[user], first, stop)
            join(received[chain, row], total[0, first:stop], total[1, first:stop])
    return received


@jit(fastmath={"contract"})
def _add_group(total: Real, gains: Complex, phases: Real, values: Real, first: int, stop: int) -> None:
    held = (gains[0], gains[1], gains[2], gains[3], gains[4], gains[5])
    for n in range(np.uint64(first), np.uint64(stop)):  # A signed index would be checked for wrapping.
        real = imag = np.float32(0)
        for path in range(_GROUP):
            real += held[path].real * phases[path, 0, n] - held[path].imag * phases[path, 1, n]
            imag += held[path].real * phases[path, 1, n] + held[path].imag * phases[path, 0, n]
        total[0, n] += real * values[0, n] - imag * values[1, n]
        total[1, n] += real * values[1, n] + imag * values[0, n]
