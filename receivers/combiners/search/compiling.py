"""How the searches are compiled. A first run waits for this, so they ask Numba for as little as they can.

They allocate nothing, which spares them reference counting: callers hand in the space to work in. Only a
kernel can be called from Python at full speed. A helper is compiled into the kernels that use it.
"""

from lte_uplink.support.jit import jit, jit_within

FAST = {"reassoc", "contract", "nsz"}
"""Lets sums vectorise, but keeps infinities, which the searches compare with."""

jit_kernel = jit(fastmath=FAST, _nrt=False)
jit_helper = jit_within(fastmath=FAST)
jit_inline = jit_within(fastmath=FAST, forceinline=True)
"""For a helper in an innermost loop, which a call would keep from vectorising."""
