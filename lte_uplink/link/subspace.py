"""The few directions, among the chains, in which a channel estimate lets a detector look.

On each subcarrier, U users' estimates span U of the K dimensions. Turning the chains onto an orthonormal
basis of that span leaves the noise white and the matched filter's outputs as they were. So a detector gives
the same from U signals as from K, and noise need be drawn for U alone. Each lane here is a subcarrier.
"""

from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex
from lte_uplink.support.jit import jit
from lte_uplink.support.vectors import LANES, conjugate, load, power, root, splat, store, vectors, where

_DEPENDENT = 1e-8  # Of a user's power: single precision resolves no smaller part outside the others' span.


class Subspace(NamedTuple):
    weights: Complex
    """[direction, chain, subcarrier]: orthonormal rows, or zero where the users span fewer."""
    channel: Complex
    """[user, direction, 1, subcarrier]: the estimate, in these directions."""

    @classmethod
    def spanned_by(cls, response: Complex) -> "Subspace":
        """Takes [user, chain, 1, subcarrier]."""
        users, chains, _, width = response.shape
        weights = np.empty((users, chains, width), np.complex64)
        channel = np.empty((users, users, 1, width), np.complex64)
        _gram_schmidt(np.ascontiguousarray(response, np.complex64), weights, channel)
        return cls(weights, channel)

    def project(self, grid: Complex) -> Complex:
        """[chain, symbol, subcarrier] to [direction, symbol, subcarrier]."""
        return _mixed(self.weights, grid)

    def complete(self, inside: Complex, grid: Complex) -> Complex:
        """The chains' signals that are `inside` in these directions, and `grid` in all the others."""
        return grid + _mixed(self.weights.conj().swapaxes(0, 1).copy(), inside - self.project(grid))


def _mixed(weights: Complex, grid: Complex) -> Complex:
    outputs = np.empty((len(weights), *grid.shape[1:]), np.complex64)
    _mix(weights, np.ascontiguousarray(grid), outputs)
    return outputs


@jit()
def _mix(weights: Complex, grid: Complex, outputs: Complex) -> None:
    for start in range(0, grid.shape[2], LANES):
        for symbol in range(grid.shape[1]):
            for output in range(len(outputs)):
                value = splat(0j)
                for row in range(len(grid)):
                    value += load(weights, (output, row, start)) * load(grid, (row, symbol, start))
                store(outputs, (output, symbol, start), value)


@jit()
def _gram_schmidt(response: Complex, weights: Complex, channel: Complex) -> None:
    users, chains, width = weights.shape
    basis = vectors((users, chains))
    for start in range(0, width, LANES):
        for user in range(users):
            whole = rest = splat(0.0)
            for chain in range(chains):
                basis[user, chain] = load(response, (user, chain, 0, start))
                whole += power(basis[user, chain])
            for earlier in range(user):
                share = splat(0j)
                for chain in range(chains):
                    share += conjugate(basis[earlier, chain]) * basis[user, chain]
                for chain in range(chains):
                    basis[user, chain] -= share * basis[earlier, chain]
                store(channel, (user, earlier, 0, start), share)
                store(channel, (earlier, user, 0, start), splat(0j))
            for chain in range(chains):
                rest += power(basis[user, chain])
            scale = where(rest > _DEPENDENT * whole + 1e-36, 1.0 / root(rest), 0.0)
            store(channel, (user, user, 0, start), rest * scale * (1 + 0j))
            for chain in range(chains):
                basis[user, chain] *= scale
                store(weights, (user, chain, start), conjugate(basis[user, chain]))
