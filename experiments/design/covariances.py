"""Finds the covariances in a user's file."""

from pathlib import Path

import numpy as np

from channels.stored.array_files import read_arrays
from lte_uplink import InputError
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import unknown
from receivers.front_end.selection import MAX_BEAMS

_REORDER = "put the covariance index first, with permute(R, [3 1 2]) or numpy.moveaxis(R, 2, 0)"


def read_covariances(path: Path, variable: str | None) -> tuple[str, Complex]:
    """How to name the array in messages, and the array as [L, L] or [n, L, L]."""
    arrays = read_arrays(path)
    if variable is None:
        matrices = [name for name, array in arrays.items() if array.ndim >= 2 and _has_square(array.shape)]
        candidates = matrices or list(arrays)
        if len(candidates) > 1:
            raise InputError(
                f"{path} holds several arrays ({', '.join(candidates)}): name one with --variable"
            )
        variable = candidates[0]
    elif variable not in arrays:
        raise unknown(f"variable in {path}:", variable, arrays)
    source = f"{variable} in {path}" if len(arrays) > 1 else str(path)
    array = arrays[variable]
    shape = list(array.shape)
    if array.ndim == 3 and array.size and shape[0] == shape[1] and _index_comes_last(array):
        raise InputError(f"{source} has shape {shape} and is laid out as [L, L, n]: {_REORDER}")
    if array.ndim not in (2, 3) or shape[-1] != shape[-2] or not array.size:
        raise InputError(
            f"{source} has shape {shape}, which is no square covariance: save [L, L] or [n, L, L]"
        )
    if shape[-1] > MAX_BEAMS:
        raise InputError(f"{source} has {shape[-1]} beams: keep the strongest {MAX_BEAMS} at most")
    return source, np.asarray(array, complex)


def _has_square(shape: tuple[int, ...]) -> bool:
    """MATLAB saves a scalar as 1 x 1, which is not what a user means by a covariance."""
    return shape[0] == shape[1] > 1 or shape[-1] == shape[-2] > 1


def _index_comes_last(stack: Complex) -> bool:
    """When n equals L the shape cannot tell, but the symmetry does."""
    if stack.shape[1] != stack.shape[2]:
        return True
    if not np.isfinite(stack).all():
        return False
    stack = stack.astype(complex)
    as_last, as_first = (np.abs(stack - stack.swapaxes(1, axis).conj()).max() for axis in (0, 2))
    return bool(as_last < 1e-3 * as_first)
