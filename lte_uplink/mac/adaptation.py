"""The built-in ways to choose a modulation or an MCS."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from lte_uplink.blocks.link_reports import Adaptation, LinkReport, Schemes
from lte_uplink.support.arrays import Real

from .mcs import TARGET_BLER

_WATERFALL_DB = 0.3  # The deviation of the SINR at which a turbo-coded block starts to fail.
_AT_THRESHOLD = float(ndtri(1 - TARGET_BLER))
_MEASURING_DB = 1.5  # How far a measured SINR may be from what the decoder makes of it.
_AT_MEASURED_THRESHOLD = float(ndtri(1 - 1.5 * TARGET_BLER))  # Most margins lie above the threshold.
_BIAS_GAIN = 0.3  # The prediction's bias is learnt in a few reports, as new weights can change it.
_MEMORY = 16  # Reports over which a squared error is averaged: enough to know a deviation to a fifth.
_SELECTIVITY = 3  # A forecast with twice the squared error weighs an eighth, so the best one nearly decides.
_CRC_STEP_DB = 1.0  # About the distance from one MCS to the next.
_CRC_LEAK = 0.98  # A back-off that no CRC renews is forgotten in some fifty blocks.
_LONGEST_RUN = 20.0  # Some two hundred passes at the error target, so trials cost 2% even with LTE's delay.
_LEAST_BACKOFF_DB, _MOST_BACKOFF_DB = -4.0, 20.0  # Four MCS above the forecast, and nearly all below it.


@dataclass(frozen=True)
class PredictedAdaptation:
    """Open-loop link adaptation: the highest scheme for which the last SRS predicts few enough errors."""

    def choose(self, report: LinkReport) -> int:
        return _largest(
            report.schemes, _margins_db(report, report.schemes.effective_sinr_db(report.predicted_sinr))
        )


@dataclass(frozen=True)
class MeasuredAdaptation:
    """Link adaptation from the SINR that the SRS predicts, corrected by the measured SINR and the CRCs.

    With coding it takes the MCS that should deliver most, given how far its forecasts have been off.
    """

    def start(self) -> Adaptation:
        return _Measured()


class _Choice(NamedTuple):
    """What is kept of a choice until its transmission is reported."""

    predicted_db: Real
    forecasts_db: Real | None
    """[kind, scheme], or None if nothing had been measured yet."""
    scheme: int
    threshold_db: float
    failures: int


class _Measured:
    def __init__(self) -> None:
        self._forecast = _Forecast()
        self._predicted: Real | None = None
        self._choices: list[_Choice] = []
        self._backoff = _Backoff()

    def choose(self, report: LinkReport) -> int:
        schemes = report.schemes
        if report.predicted_sinr is not self._predicted:
            self._predicted = report.predicted_sinr
            self._predicted_db = schemes.effective_sinr_db(report.predicted_sinr)
        if report.measured_sinr is not None:
            self._learn(report, schemes.effective_sinr_db(report.measured_sinr))

        forecasts_db = self._forecast.each(self._predicted_db)
        sinr_db = self._predicted_db if forecasts_db is None else self._forecast.weights @ forecasts_db
        margins = _margins_db(report, sinr_db) - self._backoff.db
        if schemes.coded:
            expected_bits = schemes.bits * _chance(margins, self._forecast.variance)
            scheme = int((expected_bits * (margins >= 0)).argmax())
        else:
            scheme = _largest(schemes, margins)
        threshold_db = schemes.thresholds_db[scheme] - report.offset_db
        self._choices.append(
            _Choice(self._predicted_db, forecasts_db, scheme, threshold_db, self._backoff.failures)
        )
        return scheme

    def _learn(self, report: LinkReport, measured_db: Real) -> None:
        """A report is held against what was expected of its own transmission, however old that is."""
        del self._choices[: -report.age]
        then = self._choices[0] if self._choices else _Choice(self._predicted_db, None, 0, 0.0, 0)
        self._forecast.update(measured_db, then.predicted_db, then.forecasts_db)
        if report.crc_passed is not None and self._choices and then.failures == self._backoff.failures:
            deviation_db = self._forecast.deviation_db(then.scheme)
            margin_db = measured_db[then.scheme] - then.threshold_db - self._backoff.db
            self._backoff.update(report.crc_passed, margin_db, deviation_db, report.age)


class _Backoff:
    """Errors that are not Gaussian hurt more or less than their power tells, and only the CRCs show it."""

    def __init__(self) -> None:
        self.db = 0.0
        self.failures = 0
        """The blocks that were under way at a failure were chosen without it, so their CRCs are no news."""
        self._run, self._needed_run, self._trial_db = 0.0, 1.0, 0.0

    def update(self, passed: bool, margin_db: float, deviation_db: float, age: int) -> None:
        """An outcome that the measured SINR explains moves nothing, and a run of innovations ever more.

        Going above the forecast by more than twice its deviation is a trial, which takes a run of passes.
        One that fails loses `age` blocks, so the next takes a run that is longer in proportion.
        """
        innovation = passed - float(ndtr(_AT_MEASURED_THRESHOLD + margin_db / _MEASURING_DB))
        self._run = innovation + (self._run if self._run * innovation > 0 else 0)
        self.failures += not passed
        if self._run > self._needed_run:
            self._trial_db = min(self._trial_db + innovation, -_LEAST_BACKOFF_DB)
        elif not passed and self._trial_db:
            self._trial_db = max(self._trial_db - _CRC_STEP_DB, 0)
            self._needed_run = min(self._needed_run * (1 + 2 * age), _LONGEST_RUN)
        step_db = _CRC_STEP_DB * (innovation + abs(innovation) * self._run / 2)
        least_db = max(-2 * deviation_db - self._trial_db, _LEAST_BACKOFF_DB)
        self.db = min(max(_CRC_LEAK * self.db - step_db, least_db), _MOST_BACKOFF_DB)


class _Forecast:
    """The effective SINR of each scheme, from three forecasts that weigh by how close each has lately been.

    The prediction less its bias suits a channel that the SRS keeps up with, the last measurement one that it
    misses, and the mean one that changes too fast for either.
    """

    def __init__(self) -> None:
        self.weights = np.full(3, 1 / 3)
        self.variance: Any = 0.0
        """[scheme]: of the error in their weighted sum."""
        self._measurements = self._comparisons = 0
        self._bias_db: Any = 0.0
        self._mean_db: Any = 0.0
        self._errors: Any = 0.0

    def each(self, predicted_db: Real) -> Real | None:
        """[kind, scheme], once there is a measurement."""
        if not self._measurements:
            return None
        return np.array([predicted_db - self._bias_db, self._last_db, self._mean_db])

    def deviation_db(self, scheme: int) -> float:
        return math.sqrt(self.variance[scheme]) if self._comparisons else 0.0

    def update(self, measured_db: Real, predicted_db: Real, forecasts_db: Real | None) -> None:
        self._measurements += 1
        self._bias_db += (predicted_db - measured_db - self._bias_db) * max(
            _BIAS_GAIN, 1 / self._measurements
        )
        self._mean_db += (measured_db - self._mean_db) / min(self._measurements, 2 * _MEMORY)
        self._last_db = measured_db
        if forecasts_db is None:
            return
        self._comparisons += 1
        self._errors += ((measured_db - forecasts_db) ** 2 - self._errors) / min(self._comparisons, _MEMORY)
        weights = (self._errors.sum(axis=1) + 1e-6) ** -_SELECTIVITY
        self.weights = weights / weights.sum()
        self.variance = self.weights @ self._errors


def _chance(margin_db: Any, variance: Any) -> Any:
    """That a block passes, when its margin over the threshold has this variance."""
    return ndtr((margin_db + _AT_THRESHOLD * _WATERFALL_DB) / np.sqrt(_WATERFALL_DB**2 + variance))


def _margins_db(report: LinkReport, sinr_db: Real) -> Real:
    return sinr_db + report.offset_db - report.schemes.thresholds_db


def _largest(schemes: Schemes, margins_db: Real) -> int:
    """Where two modulations carry the same size, the safer one wins."""
    reached = np.flatnonzero(margins_db >= 0).tolist()
    return max(reached, key=lambda scheme: (schemes.bits[scheme], margins_db[scheme]), default=0)
