"""Successive interference cancellation."""

from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from lte_uplink import DataFormat, Detection
from lte_uplink.support.arrays import Complex

from .linear import Mmse


@dataclass(frozen=True)
class MmseSic:
    """MMSE, best user first, subtracting each user's expected symbols before the next is detected.

    What is still uncertain about a symbol stays in the channel as interference, so a doubtful decision
    does not spread its error. Link adaptation sees the SINR before any cancellation.

    After a user with channel h, the next stage detects from `y - h E[x]`, with E[x] the expected symbol.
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
            mean, doubt = data.modulations[done].posterior(decided.symbols, decided.noise_variance)
            received = received - channel[done] * data.waveform.spread(mean)
            channel[done] *= np.sqrt(data.waveform.spread_variance(doubt))
            stage = Mmse().detect(received, channel, noise_variance, data)
            symbols[user], variance[user] = stage.symbols[user], stage.noise_variance[user]
        return Detection(symbols, variance)
