"""The few directions among many chains in which the users' signals are expected.

What lies outside the span of the estimated channels tells a detector nothing. So it can work on the
coordinates within that span, whose noise is still white, and gives the same symbols at far less cost.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.linalg import multiply
from lte_uplink.support.vectors import (
    LANES,
    Vector,
    conjugate,
    load,
    power,
    root,
    splat,
    store,
    vectors,
    where,
)

_CHAINS_AT_ONCE = 16  # The processor's prefetching cannot follow more rows.
_DEPENDENT = 1e-6  # Of a vector's power. Single precision could not make a smaller rest orthogonal.


class Subspace(NamedTuple):
    rows: Complex
    """[block, dimension, chain, subcarrier in the block]: an orthonormal basis, conjugated, or zeros."""

    @classmethod
    def spanned_by(cls, channels: Complex) -> tuple["Subspace", Complex]:
        """From [user, chain, part, subcarrier], whose coordinates [user, dimension, ...] it returns too."""
        users, chains, parts, width = channels.shape
        rows = np.empty((-(-width // LANES), users * parts, chains, LANES), np.complex64)
        coordinates = np.zeros((users, users * parts, parts, width), np.complex64)
        _gram_schmidt(np.ascontiguousarray(channels, np.complex64), rows, coordinates)
        return cls(rows), coordinates

    def of_grid(self, grid: Complex) -> Complex:
        """[chain, symbol, subcarrier] to [dimension, symbol, subcarrier]."""
        return self.of_parts(np.split(grid, range(_CHAINS_AT_ONCE, len(grid), _CHAINS_AT_ONCE)))

    def of_parts(self, parts: Iterable[Complex]) -> Complex:
        """The same for a grid that comes a few chains at a time."""
        first = 0
        for part in parts:
            if not first:
                coordinates = np.zeros((self.rows.shape[1], *part.shape[1:]), np.complex64)
            _project_grid(self.rows, first, np.ascontiguousarray(part, np.complex64), coordinates)
            first += len(part)
        return coordinates

    def of_paths(self, gains: Complex, phases: Complex) -> Complex:
        """[user, row, dimension, subcarrier], from [row, user, path, chain] and [user, path, subcarrier]."""
        shape = len(phases), len(gains), self.rows.shape[1], phases.shape[-1]
        by_chain = np.ascontiguousarray(gains.transpose(1, 0, 3, 2))
        _project_paths(self.rows, by_chain, np.array(phases), responses := np.empty(shape, np.complex64))
        return responses


@jit()
def _gram_schmidt(channels: Complex, rows: Complex, coordinates: Complex) -> None:
    """Each lane is a subcarrier, here and below."""
    (_, chains, parts, _), (blocks, dimensions, _, _) = channels.shape, rows.shape
    basis = vectors((dimensions, chains))
    for block in range(blocks):
        for new in range(dimensions):
            user, part, start, vector = new // parts, new % parts, block * LANES, basis[new]
            whole = rest = splat(0.0)
            for chain in range(chains):
                vector[chain] = conjugate(load(channels, (user, chain, part, start)))
                whole += power(vector[chain])
            for old in range(new):
                overlap, earlier = splat(0j), basis[old]
                for chain in range(chains):
                    overlap += conjugate(earlier[chain]) * vector[chain]
                for chain in range(chains):
                    vector[chain] -= overlap * earlier[chain]
                store(coordinates, (user, old, part, start), conjugate(overlap))
            for chain in range(chains):
                rest += power(vector[chain])
            scale = where(rest > _DEPENDENT * whole + 1e-36, 1.0 / root(rest), 0.0)
            store(coordinates, (user, new, part, start), scale * rest * splat(1 + 0j))
            for chain in range(chains):
                vector[chain] *= scale
                store(rows, (block, new, chain, 0), vector[chain])


@jit()
def _project_grid(rows: Complex, first: int, grid: Complex, coordinates: Complex) -> None:
    (dimensions, symbols, _), chains = coordinates.shape, len(grid)
    basis, values, found = vectors((dimensions, chains)), vectors((chains,)), vectors((dimensions,))
    for block in range(len(rows)):
        _load_basis(basis, rows, block, first)
        for symbol in range(symbols):
            for chain in range(chains):
                values[chain] = load(grid, (chain, symbol, block * LANES))
            multiply(found, basis, values)
            for dimension in range(dimensions):
                at = dimension, symbol, block * LANES
                store(coordinates, at, load(coordinates, at) + found[dimension])


@jit()
def _project_paths(rows: Complex, gains: Complex, phases: Complex, responses: Complex) -> None:
    (users, count, chains, paths), dimensions = gains.shape, rows.shape[1]
    basis, rotations = vectors((dimensions, chains)), vectors((paths,))
    values, found = vectors((chains,)), vectors((dimensions,))
    for block in range(len(rows)):
        _load_basis(basis, rows, block, 0)
        for user in range(users):
            for path in range(paths):
                rotations[path] = load(phases, (user, path, block * LANES))
            for row in range(count):
                multiply(values, gains[user, row], rotations)
                multiply(found, basis, values)
                for dimension in range(dimensions):
                    store(responses, (user, row, dimension, block * LANES), found[dimension])


@jit_within(forceinline=True)
def _load_basis(basis: Vector, rows: Complex, block: int, first: int) -> None:
    for dimension in range(len(basis)):
        for chain in range(basis.shape[1]):
            basis[dimension, chain] = load(rows, (block, dimension, first + chain, 0))
