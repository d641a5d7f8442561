"""Algorithm 2 of the paper.

Each entry takes the phase whose prefix has the largest optimum of P2. That optimum is the root of
Theorem 2's function, level * d - r - p^H (level - R_J)^-1 p, which rises with the level. The roots need not
be found: a level at which only one phase makes the function negative names the winner. Trying a level
takes a Cholesky factor, far cheaper than eigenvectors, and the factor often serves the next entry too.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, get_args

import numpy as np

from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_choice

from .search.alphabet import alphabet, require_bits
from .search.columns import Deflation, Residual
from .search.compiling import jit_helper, jit_kernel
from .search.small_matrices import cholesky, inner, solve_lower, solve_upper

TIE = 1e-13
"""Of the trace: phases whose optima are closer than this are equally good."""


@dataclass(frozen=True)
class SequentialGreedy:
    """The paper's sequential greedy design (SG-BC, Algorithm 2): fixes one phase at a time, by Theorem 2.

    `deflation="published"` removes earlier columns as the paper prints it, which repeats directions.
    """

    bits: int = 2
    deflation: Deflation = "projector"
    nested: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_bits(self.bits)
        require_choice("deflation", self.deflation, get_args(Deflation))

    @property
    def wiring(self) -> Wiring:
        return Wiring("full", self.bits)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        phases = alphabet(self.bits)
        residual = Residual(covariance, rf_chains, phases, self.deflation)
        beams = len(residual.matrix)
        factor, work = np.empty((beams, beams), complex), np.empty((3, beams), complex)
        for _ in range(rf_chains):
            if residual.exhausted:
                residual.take(residual.span.fresh())
            else:
                # Reversed, the free entries are a leading block, whose factor holds all the smaller ones.
                column = np.empty(beams, complex)
                _fix_entries(residual.matrix[::-1, ::-1].copy(), phases, column, factor, work)
                residual.take(residual.admissible(column[::-1].copy()))
        return residual.span.weights()


@jit_kernel
def _fix_entries(matrix: Complex, phases: Complex, column: Complex, factor: Complex, work: Complex) -> None:
    """Writes `column` from the last entry to the first. `matrix` is semidefinite with trace 1."""
    size = len(matrix)
    coupling, fixed_power = work[2], 0.0  # Theorem 2's p and r
    squares = 0.0
    for row in range(size):
        coupling[row] = 0j
        squares += inner(matrix[row], matrix[row], size).real
    level = high = 1.001 * math.sqrt(squares)
    usable = _factorise(matrix, level, size - 1, factor)
    phase = 1 + 0j
    for entry in range(size - 1, -1, -1):
        low = 0.0  # The winner's optimum lies between `low` and `high`.
        while entry < size - 1:  # The entry that is fixed first stays 1.
            reached = 0.0
            if usable:
                phase, reaching, reached = _try_level(
                    matrix, factor, level, entry, coupling, fixed_power, phases, work
                )
                if reaching == 1 or (level == high and high - low <= TIE):
                    break
                if reaching == 0:
                    high = level
                else:
                    low = level
            else:
                low = level
            # Newton's step where it makes progress, else bisection.
            level = reached + TIE / 2 if reached > low else (low + high) / 2
            low = max(low, reached)
            if high - low <= TIE:
                level = high
            usable = _factorise(matrix, level, entry, factor)
        column[entry] = phase
        fixed_power += matrix[entry, entry].real + 2 * (phase.conjugate() * coupling[entry]).real
        for free in range(entry):
            coupling[free] += matrix[entry, free].conjugate() * phase


@jit_helper
def _factorise(matrix: Complex, level: float, free: int, factor: Complex) -> bool:
    """Factors level - R_J. False if the free entries alone can reach the level."""
    for row in range(free):
        for entry in range(row + 1):
            factor[row, entry] = -matrix[row, entry]
        factor[row, row] += level
    return cholesky(factor, free)


@jit_helper
def _try_level(
    matrix: Complex,
    factor: Complex,
    level: float,
    entry: int,
    coupling: Complex,
    fixed_power: float,
    phases: Complex,
    work: Complex,
) -> tuple[complex, int, float]:
    """The most promising phase for `entry`, how many phases reach `level`, and a level that it does reach."""
    of_prefix, of_entry = work[0], work[1]
    for free in range(entry):
        of_prefix[free], of_entry[free] = coupling[free], matrix[entry, free].conjugate()
    solve_lower(factor, of_prefix, entry)
    solve_lower(factor, of_entry, entry)
    fixed = len(matrix) - entry
    common = level * fixed - fixed_power - matrix[entry, entry].real
    common -= inner(of_prefix, of_prefix, entry).real + inner(of_entry, of_entry, entry).real
    pull = coupling[entry] + inner(of_entry, of_prefix, entry)

    best, least, reaching = 1 + 0j, math.inf, 0
    for phase in phases:
        shortfall = common - 2 * (phase.conjugate() * pull).real
        reaching += shortfall <= 0
        if shortfall < least:
            best, least = phase, shortfall

    if reaching == 1:  # Settled, so no further level is needed.
        return best, reaching, level
    for free in range(entry):
        of_prefix[free] += best * of_entry[free]
    solve_upper(factor, of_prefix, entry)
    return best, reaching, level - least / (fixed + inner(of_prefix, of_prefix, entry).real)
