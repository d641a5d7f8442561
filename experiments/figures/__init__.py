"""One script for each figure, and what those scripts are written with.

A script has a function `draw(lab)` that returns a `Drawing`, and its docstring is the caption.
"""

from .._claims import Claim
from .._cli import run_script
from .._lab import Drawing, Lab
from .._plots import curves, dots, finish, panels
from .._statistics import chains_needed, estimate, percent_gain

__all__ = [
    "Claim",
    "Drawing",
    "Lab",
    "chains_needed",
    "curves",
    "dots",
    "estimate",
    "finish",
    "panels",
    "percent_gain",
    "run_script",
]
