"""One script for each figure, and what those scripts are written with.

A script has a function `draw(lab)` that returns a `Drawing`, and its docstring is the caption.
"""

from experiments.cli.app import run_script
from experiments.reproduction.claims import Claim
from experiments.reproduction.lab import Drawing, Lab
from experiments.results.plots import curves, dots, finish, panels
from experiments.results.statistics import chains_needed, estimate, percent_gain
from experiments.results.tradeoff import tradeoff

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
    "tradeoff",
]
