"""The reference against which estimators are judged."""

from dataclasses import dataclass


@dataclass(frozen=True)
class IdealEstimator:
    """Perfect CSI: the true channel and noise variance in place of an estimate."""
