"""Checks on the arrays that users pass to the standard's blocks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lte_uplink.support.arrays import Bits, Complex, Real
from lte_uplink.support.errors import InputError


def as_bits(name: str, value: ArrayLike) -> Bits:
    array = _as_array(name, value, "buif", "zeros and ones")
    if (wrong := array[(array != 0) & (array != 1)]).size:
        raise InputError(f"{name} holds {wrong[0]}, which is not a bit: pass zeros and ones")
    return np.ascontiguousarray(array, np.uint8)


def as_llrs(name: str, value: ArrayLike) -> Real:
    """An infinite LLR, for a bit that is known, is allowed. Unsigned numbers are surely bits."""
    array = _as_array(name, value, "if", "real log P(0)/P(1), such as 1 - 2.0 * bits")
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN: pass 0 for a bit of which nothing is known")
    return array.astype(float)


def as_signal(name: str, value: ArrayLike) -> Complex:
    with np.errstate(over="ignore"):
        array = _as_array(name, value, "buifc", "complex numbers").astype(np.complex64)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity: pass numbers that are finite in single precision")
    return array


def _as_array(name: str, value: ArrayLike, kinds: str, wanted: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length: pass one array of {wanted}") from None
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} is of type {array.dtype}: pass {wanted}")
    if array.ndim == 0 or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}: pass an array of one or more values")
    return array
