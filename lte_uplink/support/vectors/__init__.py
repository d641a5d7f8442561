"""Vectors of eight single-precision numbers, for use inside kernels.

A kernel reads like the arithmetic of one subcarrier, and works on eight. Operators act lane by lane, on real,
complex and 32-bit whole numbers, and take a scalar for the same value in every lane. They are portable LLVM
vector instructions, so they vectorise by construction, and compile sooner than loops that LLVM must analyse.

Vectors of 16-bit whole numbers have sixteen lanes. Whole numbers wrap around, so callers bound their values.
"""

from .arithmetic import (
    add_product,
    conjugate,
    joined,
    larger,
    permuted,
    power,
    root,
    signs,
    smaller,
    splat,
    total,
    truncated,
    where,
)
from .kinds import LANES, SHORT_LANES, Vector
from .memory import gather, load, load_row, scatter, store, store_row, vectors

__all__ = [
    "LANES",
    "SHORT_LANES",
    "Vector",
    "add_product",
    "conjugate",
    "gather",
    "joined",
    "larger",
    "load",
    "load_row",
    "permuted",
    "power",
    "root",
    "scatter",
    "signs",
    "smaller",
    "splat",
    "store",
    "store_row",
    "total",
    "truncated",
    "vectors",
    "where",
]
