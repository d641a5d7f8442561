"""The diagonal D of the tight bound.

Any D that makes D - R positive definite is valid, and tr D then bounds x^H R x. The least trace is the dual
of the semidefinite relaxation, but it does not give the smallest tree: D - R is singular there, so some
directions cost nothing. A point on the central path, which minimises tr D - mu log det(D - R), does better.
"""

import math

import numpy as np

from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit

from .alphabet import power
from .kernels import FAST, cholesky, inner, solve_lower, solve_upper, times
from .outcome import PRECISION

CENTRED = 1.0
"""The Newton decrement at which a point is near enough to the path."""
MAX_STEPS = 150


@jit(fastmath=FAST)
def central_diagonal(matrix: Complex, column: Complex, share: float) -> Real:
    """The D at which L mu is `share` of the gap between tr D and x^H R x for the best known `column`."""
    size = len(matrix)
    image = times(matrix, column)
    reached = inner(column, image, size).real
    diagonal, trial, factor = np.empty(size), np.empty(size), np.empty((size, size), np.complex128)
    # Were the bound exact, D would be |R x|. Raise that until it is valid with room to spare.
    shift, log_volume = 0.05 * reached / size, -math.inf
    while log_volume == -math.inf:
        shift *= 2
        for entry in range(size):
            trial[entry] = math.sqrt(power(image[entry])) + shift
            diagonal[entry] = trial[entry] + shift / 4
        if _log_determinant(matrix, trial, factor) > -math.inf:
            log_volume = _log_determinant(matrix, diagonal, factor)
    approach = max(share, 0.5)  # Newton's method cannot leap along the path.
    for _ in range(MAX_STEPS):
        gap = diagonal.sum() - reached
        if gap <= PRECISION * reached:
            break
        weight = approach * gap / size
        step, decrement = _newton_step(factor, weight)
        if decrement < CENTRED:
            if approach <= share or decrement < 0:
                break
            approach = max(share, approach / 8)
            continue
        length = 1.0
        while length > 1e-6:
            for entry in range(size):
                trial[entry] = diagonal[entry] - length * step[entry]
            trial_volume = _log_determinant(matrix, trial, factor)
            if length * step.sum() / weight + trial_volume - log_volume > 0.1 * length * decrement**2:
                break
            length *= 0.6
        else:
            break
        diagonal, trial, log_volume = trial, diagonal, trial_volume
    return diagonal


@jit(fastmath=FAST)
def _log_determinant(matrix: Complex, diagonal: Real, factor: Complex) -> float:
    """Of D - R, whose Cholesky factor is left in `factor`. Minus infinity if it is not definite."""
    size = len(matrix)
    for row in range(size):
        for entry in range(row + 1):
            factor[row, entry] = -matrix[row, entry]
        factor[row, row] += diagonal[row]
    if not cholesky(factor, size):
        return -math.inf
    total = 0.0
    for row in range(size):
        total -= 2 * math.log(factor[row, row].real)
    return total


@jit(fastmath=FAST)
def _newton_step(factor: Complex, weight: float) -> tuple[Real, float]:
    """The step to subtract from D, and its decrement, which is negative once rounding has taken over."""
    size = len(factor)
    # Row j holds column j of F^-1 from the bottom up, so that its nonzero entries lead.
    inverse = np.empty((size, size), np.complex128)
    solved = np.empty(size, np.complex128)
    for column in range(size):
        for row in range(column, size):
            rest = 1 + 0j if row == column else 0j
            known, weights = solved[column:], factor[row, column:]
            for entry in range(row - column):
                rest -= weights[entry] * known[entry]
            inverse[column, size - 1 - row] = solved[row] = rest * factor[row, row].real

    hessian, gradient = np.empty((size, size), np.complex128), np.empty(size, np.complex128)
    for row in range(size):
        for column in range(row + 1):
            hessian[row, column] = power(inner(inverse[row], inverse[column], size - row))
        gradient[row] = 1 / weight - math.sqrt(hessian[row, row].real)
    if not cholesky(hessian, size):
        return np.zeros(size), -1.0
    solve_lower(hessian, gradient, size)
    decrement = math.sqrt(inner(gradient, gradient, size).real)
    solve_upper(hessian, gradient, size)
    return gradient.real.copy(), decrement
