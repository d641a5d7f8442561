"""The base station: lens, beam selection, combiners, estimators and detectors."""

from ._covariance import BalancedCovariance, LongTermCovariance, SubframeCovariance
from ._detectors import ExpectationPropagation, KBest, Mmse, MmseSic, Mrc, ZeroForcing
from ._estimators import FftEstimator, IdealEstimator, LmmseEstimator, LsEstimator
from ._front_end import Digital
from ._hardware import Hardware
from ._lens import Lens
from ._receiver import Receiver
from ._selection import beams_needed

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
