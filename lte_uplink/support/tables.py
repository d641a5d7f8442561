"""The numeric tables of TS 36.211, 36.212 and 36.213."""

from functools import cache
from importlib.resources import files

import numpy as np

from .arrays import Integers, read_only


@cache
def table(name: str) -> Integers:
    """The rows of `tables/<name>.csv` below its header, as [row, column]."""
    lines = (files("lte_uplink") / "tables" / f"{name}.csv").read_text(encoding="ascii").splitlines()
    return read_only(np.loadtxt(lines, delimiter=",", skiprows=1, dtype=np.int64))
