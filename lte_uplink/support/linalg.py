"""Small array operations that signals and covariances share."""

import numpy as np

from .arrays import Complex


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
    """The sum of squared magnitudes, in double precision."""
    parts = values.ravel().view(values.real.dtype).astype(float, copy=False)
    return float(parts @ parts)
