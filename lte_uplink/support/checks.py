"""Checks on what a block returns, so that a fault is reported under that block's name."""

import copy
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .arrays import Real
from .errors import BlockError
from .jit import jit


def checked(
    block: object, what: str, value: object, dtype: DTypeLike, **axes: int | tuple[int, ...] | None
) -> NDArray[Any]:
    """`value` as a finite contiguous array. Each axis has the given length, one of several, or any (None)."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise block_error(block, f"{what} with rows of unequal length: return one array") from None
    if not np.can_cast(array.dtype, dtype, "same_kind"):
        raise block_error(block, f"{what} of type {array.dtype}: return {np.dtype(dtype)} numbers")
    if array.ndim != len(axes) or not all(map(_fits, array.shape, axes.values())):
        wanted = ", ".join(name if size is None else f"{name}={size}" for name, size in axes.items())
        raise block_error(block, f"{what} of shape {array.shape}: return [{wanted}]")
    array = np.asarray(array, dtype, order="C")
    if not _all_finite(array.reshape(-1).view(array.real.dtype)):
        raise block_error(block, f"NaN or infinity in {what}: return finite numbers")
    return array


def checked_variance(block: object, what: str, value: object, **axes: int | tuple[int, ...]) -> NDArray[Any]:
    variance = checked(block, what, value, np.float32, **axes)
    if (variance < 0).any():
        raise block_error(block, f"a negative {what}: return zero or more")
    return variance


def checked_scalar_variance(block: object, what: str, value: object) -> float:
    if isinstance(value, float) and 0 <= value < 1e38:
        return value
    return float(checked_variance(block, what, value))


def require_type(block: object, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise block_error(block, f"a {type(value).__name__}: return a lte_uplink.{kind.__name__}")


def offers(block: object, extra: str, *basics: str) -> bool:
    """Whether a block has an optional member, and not merely from a parent whose basic method it replaces."""
    for level in (block, *type(block).__mro__):
        members = getattr(level, "__dict__", ())
        if extra in members:
            return True
        if any(basic in members for basic in basics):
            return False
    return hasattr(block, extra)


def started(block: Any, verbs: tuple[str, ...], *arguments: object) -> Any:
    """The object that holds a block's state for one drop: what its `start` returns, or else a copy."""
    running = block.start(*arguments) if hasattr(block, "start") else copy.deepcopy(block)
    for verb in verbs:
        if not callable(getattr(running, verb, None)):
            raise BlockError(f"block {type(block).__name__} started an object without {verb}(): define it")
    return running


def block_error(block: object, fault: str) -> BlockError:
    return BlockError(f"block {type(block).__name__} returned {fault}")


@jit()
def _all_finite(parts: Real) -> bool:
    finite = True
    for n in range(len(parts)):
        finite &= parts[n] - parts[n] == 0
    return finite


def _fits(length: int, wanted: int | tuple[int, ...] | None) -> bool:
    if wanted is None:
        return length > 0
    return length in wanted if isinstance(wanted, tuple) else length == wanted
