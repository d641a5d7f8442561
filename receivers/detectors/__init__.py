"""Multi-user detectors."""

from .cancellation import MmseSic
from .linear import Mmse, Mrc, ZeroForcing
from .sionna_adapter import ExpectationPropagation, KBest

__all__ = ["ExpectationPropagation", "KBest", "Mmse", "MmseSic", "Mrc", "ZeroForcing"]
