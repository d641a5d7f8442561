"""Numba compilation, cached on disk wherever that is possible."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.extending import register_jitable

from .errors import InputError
from .kernel_cache import KernelFiles
from .lean_compiler import LeanCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with a disk cache and NumPy's division rules, which let loops vectorise.

    Rounding must not depend on which kernel compiles first. So none inherits `fastmath` from its caller, and
    all that use `*` on one complex type need the same `fastmath`: Numba compiles that product only once.
    """
    options = {"error_model": "numpy", "nogil": True, "fastmath": False, "no_cfunc_wrapper": True, **options}

    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return cast(Function, _refuse_to_interpret)
        try:
            compiled = numba.njit(cache=True, pipeline_class=LeanCompiler, **options)(function)
        except RuntimeError:  # Neither the install nor the home folder can be written to.
            return cast(Function, numba.njit(pipeline_class=LeanCompiler, **options)(function))
        compiled._cache._cache_file = KernelFiles(Path(compiled._cache.cache_path), function, options)
        return cast(Function, compiled)

    return decorate


def jit_within(**options: Any) -> Callable[[Function], Function]:
    """For a helper that only kernels call and that allocates nothing. It compiles sooner and runs leaner."""
    options = {"error_model": "numpy", "fastmath": False, "_nrt": False, "no_cfunc_wrapper": True, **options}
    return cast(Callable[[Function], Function], register_jitable(pipeline_class=LeanCompiler, **options))


def _refuse_to_interpret(*_: Any, **__: Any) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels exist only as machine code: unset it")
