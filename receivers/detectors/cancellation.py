"""Successive interference cancellation."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import ClassVar

import numpy as np

from lte_uplink import DataFormat, Detection, Modulation
from lte_uplink.support.arrays import Complex, Real

from .linear import Mmse

_VARIANCES = np.logspace(-4, 2, 121)  # From where no decision errs to where a constellation looks Gaussian.


@dataclass(frozen=True)
class MmseSic:
    """MMSE with soft successive interference cancellation (SIC), from the best user to the worst.

    What is still uncertain about a symbol stays in the channel as interference, so an unsure decision
    does not spread its error. Link adaptation sees the SINR before any cancellation.

    After a user with channel h, the next stage detects from `y - h E[x]`, with E[x] the expected symbol.
    Only its extrinsic part counts, as in expectation propagation: the rest holds some of the other users'
    signals, and subtracting that would bias them.
    """

    matched_only: ClassVar[bool] = True

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        stage = Mmse().detect(received, channel, noise_variance, data)
        order = np.argsort(stage.noise_variance.mean(axis=(1, 2)), kind="stable")
        symbols, variance = stage.symbols, np.broadcast_to(stage.noise_variance, stage.symbols.shape).copy()
        channel = np.broadcast_to(channel, (len(channel), *received.shape)).copy()
        for done, user in pairwise(order):
            decided = data.waveform.despread(Detection(symbols[done], variance[done]))
            mean, residual = _extrinsic(decided, data.modulations[done])
            received = received - channel[done] * data.waveform.spread(mean)
            channel[done] *= np.sqrt(data.waveform.spread_variance(residual))
            stage = Mmse().detect(received, channel, noise_variance, data)
            symbols[user], variance[user] = stage.symbols[user], stage.noise_variance[user]
        return Detection(symbols, variance)


def _extrinsic(detected: Detection, modulation: Modulation) -> tuple[Complex, Real]:
    """The expected symbols without their linear dependence on the detected ones, and their error variance."""
    symbols, variance, _ = detected
    mean, residual = modulation.posterior(symbols, variance)
    shares = np.interp(np.log(variance), np.log(_VARIANCES), _slopes(modulation)).astype(np.float32)
    slope = shares / (1 + variance)
    step = slope / (1 - slope)
    # The mean error is step * variance. With this blend of it and each symbol's own, the next stages
    # reported the truest variance and carried the most information, from QPSK to 64QAM.
    return mean + step * (mean - symbols), np.minimum(residual + np.sqrt(slope) * step * variance, 1)


@cache
def _slopes(modulation: Modulation) -> Real:
    """How the expected symbol follows the detected one, over how it would for Gaussian symbols."""
    nodes, weights = np.polynomial.hermite.hermgauss(48)
    variances = _VARIANCES[:, None, None]
    noisy = (np.unique(modulation.points.real)[:, None] + np.sqrt(variances) * nodes) * (1 + 1j)
    errors = modulation.posterior(noisy, variances)[1].mean(axis=1) @ weights / weights.sum()
    return errors * (1 + _VARIANCES) / _VARIANCES
