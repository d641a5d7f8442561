"""The base station: lens, beam selection, combiners, estimators and detectors."""

from .acquisition.free import BalancedCovariance, LongTermCovariance, SubframeCovariance
from .detectors import ExpectationPropagation, KBest, Mmse, MmseSic, Mrc, ZeroForcing
from .estimators import FftEstimator, IdealEstimator, LmmseEstimator, LsEstimator
from .front_end.control import Digital
from .front_end.hardware import Hardware
from .front_end.lens import Lens
from .front_end.selection import beams_needed
from .receiver import Receiver

__all__ = [
    "BalancedCovariance",
    "Digital",
    "ExpectationPropagation",
    "FftEstimator",
    "Hardware",
    "IdealEstimator",
    "KBest",
    "Lens",
    "LmmseEstimator",
    "LongTermCovariance",
    "LsEstimator",
    "Mmse",
    "MmseSic",
    "Mrc",
    "Receiver",
    "SubframeCovariance",
    "ZeroForcing",
    "beams_needed",
]
