"""The sum over users and paths on every resource element: the innermost loop of the frequency domain."""

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit
from lte_uplink.support.linalg import multiply
from lte_uplink.support.vectors import LANES, load, splat, store, vectors

_NO_LINE, _NO_WEIGHTS = np.zeros(0, np.float32), np.zeros((0, 0, 0), np.complex64)


def superpose(
    gains: Complex,
    steps: Real | None,
    phases: Complex,
    sent: Complex,
    symbols: Integers,
    subcarriers: slice,
    weights: Complex | None = None,
) -> Complex:
    """[chain, symbol, subcarrier] on these symbols and subcarriers, or what `weights` make of the chains.

    `sent` is [user, symbol, subcarrier] and `phases` [user, path, subcarrier]. `gains` is [row, user, path,
    chain]: a row for each of the `symbols`, or with `steps` [symbol] the start and the slope of a line.
    `weights` is [output, chain, subcarrier].
    """
    first, stop, _ = subcarriers.indices(sent.shape[-1])
    _, users, paths, chains = gains.shape
    received = np.empty(
        (chains if weights is None else len(weights), len(symbols), stop - first), np.complex64
    )
    _superpose(
        gains.transpose(1, 0, 3, 2).copy().reshape(users, -1, paths),
        _NO_LINE if steps is None else steps,
        phases,
        sent,
        symbols.copy(),
        first,
        _NO_WEIGHTS if weights is None else weights,
        received,
    )
    return received


@jit()
def _superpose(
    gains: Complex,
    steps: Real,
    phases: Complex,
    sent: Complex,
    symbols: Integers,
    first: int,
    weights: Complex,
    received: Complex,
) -> None:
    """`gains` is [user, row and chain, path]. Each lane is a subcarrier."""
    (users, entries, paths), (outputs, rows, width), chains = gains.shape, received.shape, weights.shape[1]
    turns, values, mixing = vectors((paths,)), vectors((users,)), vectors((outputs, chains))
    # Empty weights have no chains. Their loops then do nothing, and the two responses are one.
    at_chains = responses = vectors((users, entries))
    if chains:
        responses = vectors((users, entries))
    for start in range(0, width, LANES):
        for output in range(outputs):
            for chain in range(chains):
                mixing[output, chain] = load(weights, (output, chain, start))
        for user in range(users):
            for path in range(paths):
                turns[path] = load(phases, (user, path, first + start))
            multiply(at_chains[user], gains[user], turns)
            for row in range(entries // chains if chains else 0):
                for output in range(outputs):
                    response = splat(0j)
                    for chain in range(chains):
                        response += mixing[output, chain] * at_chains[user, row * chains + chain]
                    responses[user, row * outputs + output] = response
        for row in range(rows):
            for user in range(users):
                values[user] = load(sent, (user, symbols[row], first + start))
            for output in range(outputs):
                signal = splat(0j)
                if len(steps):
                    step = steps[symbols[row]]
                    for user in range(users):
                        signal += (
                            responses[user, output] + step * responses[user, outputs + output]
                        ) * values[user]
                else:
                    for user in range(users):
                        signal += responses[user, row * outputs + output] * values[user]
                store(received, (output, row, start), signal)
