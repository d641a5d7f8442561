"""The kernels of `TapDictionary`. A row is one part of one transmitter, and `signs` is [part, symbol]."""

import math

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.linalg import multiply
from lte_uplink.support.vectors import (
    LANES,
    add_product,
    conjugate,
    gather,
    load,
    power,
    scatter,
    splat,
    store,
    total,
    vectors,
    where,
)

_LEAST_NEW = 1e-3  # Of a tap, outside the span of those chosen. With less, rounding would decide.


@jit()
def choose_taps(
    matches: Complex, overlaps: Complex, excess: float, least: float, share: float, chosen: Integers
) -> int:
    """Orthogonal least squares. Lists the taps in `chosen`, and returns their number.

    Each must explain the `least` power, and a `share` of what is left of the `excess` over the noise.
    `matches` [chain, tap] follows the residual, and `norms` what is new in each tap. Each lane is a tap.
    """
    (chains, candidates), (_, _, parts, lags) = matches.shape, overlaps.shape
    delays, blocks = (lags + 1) // 2, candidates // LANES
    cholesky = vectors((len(chosen), blocks))
    norms, explained = np.ones(candidates, np.float32), np.empty(candidates, np.float32)
    lanes = np.empty(LANES, np.complex64)
    for count in range(len(chosen)):
        best = _best_tap(matches, norms, explained)
        if explained[best] <= max(least, share * excess):
            return count
        chosen[count], excess = best, excess - explained[best]
        (row, place), new = divmod(best, delays), cholesky[count]
        for block in range(blocks):
            other, start = divmod(block * LANES, delays)
            lag = start - place + delays - 1
            new[block] = load(overlaps, (row // parts, other // parts, (row ^ other) % parts, lag))
        for step in range(count):
            earlier = cholesky[step]
            store(lanes, (0,), earlier[best // LANES])
            weight = -1.0 * conjugate(splat(lanes[best % LANES]))
            for block in range(blocks):
                new[block] = add_product(new[block], weight, earlier[block])
        scale = 1 / math.sqrt(norms[best])
        for block in range(blocks):
            new[block] *= scale
            store(norms, (block * LANES,), load(norms, (block * LANES,)) - power(new[block]))
        for chain in range(chains):
            weight = -scale * splat(matches[chain, best])
            for block in range(blocks):
                at = chain, block * LANES
                store(matches, at, add_product(load(matches, at), weight, new[block]))
    return len(chosen)


@jit_within()
def _best_tap(matches: Complex, norms: Real, explained: Real) -> int:
    """Fills in the power that each tap would explain."""
    for start in range(0, len(norms), LANES):
        matched, norm = splat(0.0), load(norms, (start,))
        for chain in range(len(matches)):
            matched += power(load(matches, (chain, start)))
        store(explained, (start,), where(norm > _LEAST_NEW, matched / norm, 0.0))
    best, most = 0, explained[0]
    for tap in range(len(explained)):
        if explained[tap] > most:
            best, most = tap, explained[tap]
    return best


@jit()
def match_taps(
    received: Complex, pilots: Complex, signs: Real, bounds: Integers, phases: Complex, matches: Complex
) -> None:
    """Fills in the correlation [chain, tap] of each tap with what was received. Each lane is a chain."""
    chains, symbols, count = received.shape
    conjugates, line, found = vectors((count, symbols)), vectors((count,)), vectors((len(phases),))
    for first in range(0, chains, LANES):
        for n in range(count):
            for symbol in range(symbols):
                conjugates[n, symbol] = conjugate(gather(received, (first, symbol, n)))
        for row in range(len(bounds) - 1):
            (transmitter, part), begin, end = divmod(row, symbols), bounds[row], bounds[row + 1]
            if begin == end:
                continue
            for n in range(count):
                value = splat(0j)
                for symbol in range(symbols):
                    value += signs[part, symbol] * (conjugates[n, symbol] * pilots[transmitter, symbol, n])
                line[n] = value
            multiply(found[begin:end], phases[begin:end], line)
        for tap in range(len(found)):
            scatter(matches, (first, tap), conjugate(found[tap]) * (1 / (symbols * count)))


@jit()
def subtract_taps(
    received: Complex,
    pilots: Complex,
    signs: Real,
    bounds: Integers,
    phases: Complex,
    gains: Complex,
    rise: float,
    cleaned: Complex,
    responses: Complex,
) -> float:
    """Fills in the interferers' `responses`, and the users' pilots plus `rise` times the residual.

    Returns the residual's energy. `gains` is [chain, tap], and each lane is a pilot.
    """
    (chains, symbols, count), users = received.shape, len(pilots) - len(responses)
    rotations, response = vectors((len(phases),)), vectors((chains,))
    signals, energy = vectors((2, symbols, chains)), 0.0  # Of the users, and of the interferers.
    for start in range(0, count, LANES):
        for tap in range(len(phases)):
            rotations[tap] = load(phases, (tap, start))
        for symbol in range(symbols):
            for chain in range(chains):
                signals[0, symbol, chain] = signals[1, symbol, chain] = splat(0j)
        for row in range(len(bounds) - 1):
            (transmitter, part), begin, end = divmod(row, symbols), bounds[row], bounds[row + 1]
            multiply(response, gains[:, begin:end], rotations[begin:end])
            if transmitter >= users:
                for chain in range(chains):
                    store(responses, (transmitter - users, chain, part, start), response[chain])
            for symbol in range(symbols if begin < end else 0):
                sent = signs[part, symbol] * load(pilots, (transmitter, symbol, start))
                signal = signals[0 if transmitter < users else 1, symbol]
                for chain in range(chains):
                    signal[chain] = add_product(signal[chain], sent, response[chain])
        left = splat(0.0)
        for symbol in range(symbols):
            for chain in range(chains):
                wanted = signals[0, symbol, chain]
                residual = load(received, (chain, symbol, start)) - wanted - signals[1, symbol, chain]
                store(cleaned, (chain, symbol, start), wanted + rise * residual)
                left += power(residual)
        energy += total(left)
    return energy
