"""Channel estimators."""

from .delay_domain import FftEstimator, LmmseEstimator
from .ideal import IdealEstimator
from .least_squares import LsEstimator

__all__ = ["FftEstimator", "IdealEstimator", "LmmseEstimator", "LsEstimator"]
