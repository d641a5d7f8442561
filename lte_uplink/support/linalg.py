"""Small array operations that signals and covariances share."""

import numpy as np

from .arrays import Complex, Real
from .jit import jit


def gram(rows: Complex) -> Complex:
    """A A^H over the last two axes."""
    return rows @ rows.conj().mT


def gram_factor(matrix: Complex) -> Complex:
    """A square F with F F^H = `matrix`, which may be singular."""
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def energy(values: Complex) -> float:
    """The sum of squared magnitudes, in double precision so that two energies can be subtracted."""
    return _sum_of_squares(values.ravel().view(values.real.dtype))


@jit(fastmath=True)
def _sum_of_squares(parts: Real) -> float:
    total = np.float64(0)
    for n in range(len(parts)):
        total += np.float64(parts[n]) * np.float64(parts[n])
    return total
