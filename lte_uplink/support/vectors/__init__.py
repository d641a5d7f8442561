"""Vectors of eight single-precision numbers, for use inside kernels.

A kernel reads like the arithmetic of one subcarrier, and works on eight. Operators act lane by lane, on real,
complex and 32-bit whole numbers, and take a scalar for the same value in every lane. They are portable LLVM
vector instructions, so they vectorise by construction, and compile sooner than loops that LLVM must analyse.
"""

from .arithmetic import (
    add_product,
    conjugate,
    joined,
    larger,
    power,
    root,
    smaller,
    splat,
    total,
    truncated,
    where,
)
from .kinds import LANES, Vector
from .memory import gather, load, scatter, store, vectors

__all__ = [
    "LANES",
    "Vector",
    "add_product",
    "conjugate",
    "gather",
    "joined",
    "larger",
    "load",
    "power",
    "root",
    "scatter",
    "smaller",
    "splat",
    "store",
    "total",
    "truncated",
    "vectors",
    "where",
]
