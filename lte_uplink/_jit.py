"""Numba compilation, cached on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with a disk cache and NumPy's division rules, which let loops vectorise."""
    options = {"error_model": "numpy", "nogil": True, **options}

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # Neither the install nor the home folder can be written to.
            return cast(Function, numba.njit(**options)(function))

    return decorate
