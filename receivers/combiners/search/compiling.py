"""How the searches are compiled. A first run waits for this, so they ask Numba for as little as they can.

They allocate nothing, which spares them reference counting: callers hand in the space to work in. Only a
kernel can be called from Python at full speed. A helper is compiled into the kernels that use it.
"""

from collections.abc import Callable
from typing import cast

from numba.extending import register_jitable

from lte_uplink.support.jit import Function, jit

FAST = {"reassoc", "contract", "nsz"}
"""Lets sums vectorise, but keeps infinities, which the searches compare with."""
_OPTIONS = {"fastmath": FAST, "_nrt": False, "no_cfunc_wrapper": True}


def jit_kernel(function: Function) -> Function:
    return jit(**_OPTIONS)(function)


def jit_helper(function: Function) -> Function:
    return _helper()(function)


def jit_inline(function: Function) -> Function:
    """A helper in an innermost loop, which a call would keep from vectorising."""
    return _helper(forceinline=True)(function)


def _helper(**more: object) -> Callable[[Function], Function]:
    return cast(Callable[[Function], Function], register_jitable(error_model="numpy", **_OPTIONS, **more))
