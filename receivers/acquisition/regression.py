"""The linear algebra of the Wiener prediction, for eight delay taps at once, one to a lane.

Each tap has its own covariance C of the observed rows. It is factorised as L L^H, and whatever else needs
whitening by L goes through the same elimination, as further rows.
"""

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.vectors import (
    LANES,
    Vector,
    add_product,
    conjugate,
    joined,
    load,
    power,
    root,
    splat,
    store,
    vectors,
)

_MODEL_ERROR = 1e-3  # Of the power: shifter errors, distortion and a spectrum that is not quite Gaussian.
_BLOCK = 4  # Rows that are eliminated together, which keeps the arithmetic units busy.


def regress(
    weights: Complex,
    symbols: Integers,
    noise: Complex,
    powers: Real,
    between: Real,
    ahead: Real,
    values: Complex,
) -> tuple[Complex, Real]:
    """C^-1 y as [row, tap], and w^H C^-1 w as [beam, tap]. Both are zero for a tap whose C is not definite.

    C is (W diag(powers) W^H) times `between`, entry by entry, plus `noise` [row, row]. W is `weights`
    [row, beam], `powers` are [beam, tap] and y is `values` [row, tap]. Each row was observed in one of the
    pilot `symbols`, whose correlations are `between` [symbol, symbol, tap]. w is a beam's column of W, times
    the correlations with the time to predict, which are `ahead` [symbol, tap].
    """
    # A column's leading zeros cost nothing, so those that begin alike go together.
    firsts = (weights != 0).argmax(axis=0)
    order = firsts.argsort(kind="stable")
    solved, explained = np.array(values, np.complex64, order="C"), np.empty(powers.shape, np.float32)
    columns, noise = (np.ascontiguousarray(part, np.complex64) for part in (weights.T, noise))
    powers, between, ahead = (np.ascontiguousarray(part, np.float32) for part in (powers, between, ahead))
    _regress(columns, firsts, order, symbols, noise, powers, between, ahead, solved, explained)
    failed = ~np.isfinite(solved.sum(axis=0))
    solved[:, failed] = explained[:, failed] = 0
    return solved, explained


@jit()
def _regress(
    columns: Complex,
    firsts: Integers,
    order: Integers,
    symbols: Integers,
    noise: Complex,
    powers: Real,
    between: Real,
    ahead: Real,
    solved: Complex,
    explained: Real,
) -> None:
    beams, rows = columns.shape
    factor, block = vectors((rows + _BLOCK, rows)), vectors((_BLOCK, rows))
    for tap in range(0, powers.shape[1], LANES):
        for top in range(0, rows, _BLOCK):
            for row in range(top, top + _BLOCK):
                _fill_covariance(
                    factor[row], min(row, rows - 1), tap, columns, symbols, noise, powers, between
                )
            _eliminate(factor[top:], factor, 0, top)

        for top in range(0, beams, _BLOCK):
            first = firsts[order[top]]
            for place in range(_BLOCK):
                column = columns[order[min(top + place, beams - 1)]]
                for row in range(first, rows):
                    block[place, row] = load(ahead, (symbols[row], tap)) * column[row].conjugate()
            _eliminate(block, factor, first, rows)
            for place in range(min(_BLOCK, beams - top)):
                energy = splat(0.0)
                for row in range(first, rows):
                    energy += power(block[place, row])
                store(explained, (order[top + place], tap), energy)

        for row in range(rows):
            for place in range(_BLOCK):
                block[place, row] = conjugate(load(solved, (row, tap)))
        _eliminate(block, factor, 0, rows)
        for row in range(rows - 1, -1, -1):
            value = block[0, row] * factor[row, row].imag
            store(solved, (row, tap), conjugate(value))
            for earlier in range(row):
                block[0, earlier] -= factor[row, earlier] * value


@jit_within()
def _fill_covariance(
    entries: Vector,
    row: int,
    tap: int,
    columns: Complex,
    symbols: Integers,
    noise: Complex,
    powers: Real,
    between: Real,
) -> None:
    """One row up to the diagonal. Behind a lens it has only a few beams."""
    for other in range(min(row + _BLOCK, len(entries))):
        entries[other] = splat(0j)
    for beam in range(len(columns)):
        if columns[beam, row].real or columns[beam, row].imag:
            weighted = load(powers, (beam, tap)) * columns[beam, row]
            for other in range(row + 1):
                entries[other] = add_product(entries[other], columns[beam, other].conjugate(), weighted)
    entries[row] *= 1 + _MODEL_ERROR
    for other in range(row + 1):
        entries[other] = (
            entries[other] * load(between, (symbols[row], symbols[other], tap)) + noise[row, other]
        )


@jit_within()
def _eliminate(block: Vector, factor: Vector, first: int, top: int) -> None:
    """Solves X L^H = `block` in place, for four rows that are zero before column `first`.

    They may be the rows of C itself from `top` on, which so become those of L. Its diagonal is real, so the
    imaginary part there is free to hold the reciprocal.
    """
    start = np.uint64(first)  # A signed index would be checked for wrapping.
    for column in range(start, np.uint64(min(top + _BLOCK, block.shape[1]))):
        a, b, c, d = block[0, column], block[1, column], block[2, column], block[3, column]
        for n in range(start, column):
            known = joined(0.0 - factor[column, n].real, factor[column, n].imag)
            a, b = add_product(a, block[0, n], known), add_product(b, block[1, n], known)
            c, d = add_product(c, block[2, n], known), add_product(d, block[3, n], known)
        block[0, column], block[1, column], block[2, column], block[3, column] = a, b, c, d
        pivot = factor[column, column]
        scale = 1.0 / root(pivot.real) if column >= top else pivot.imag
        for place in range(_BLOCK):
            block[place, column] *= scale
        factor[column, column] = joined(factor[column, column].real, scale)
