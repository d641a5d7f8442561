"""Linear detectors. Each mixes the matched filter's outputs, and they differ only in the mixing matrix."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lte_uplink import DataFormat, Detection, InputError
from lte_uplink.support.arrays import Complex

from .equaliser import equalise


@dataclass(frozen=True)
class Mrc:
    """Maximum ratio combining, which ignores the other users.

    On each subcarrier, with y the chains' signal and h a user's channel, it gives `h^H y / (h^H h)`.
    """

    matched_only: ClassVar[bool] = True

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        detection = _detect(received, channel, noise_variance, loading=np.inf)
        return data.waveform.with_gains(
            detection, lambda: (np.abs(channel) ** 2).sum(axis=1, dtype=np.float32)
        )


@dataclass(frozen=True)
class ZeroForcing:
    """Zero forcing: nulls the other users, however much that raises the noise.

    With more users than chains it is the pseudo-inverse, and the variance that it reports is rough.

    On each subcarrier, with y the chains' signal and H the channel [chain, user], it gives
    `(H^H H)^-1 H^H y`.
    """

    matched_only: ClassVar[bool] = True

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        detection = _detect(received, channel, noise_variance, loading=0.0)
        return data.waveform.with_gains(detection, lambda: np.ones_like(detection.noise_variance))


@dataclass(frozen=True)
class Mmse:
    """Linear MMSE detection, which gives the highest SINR of any linear detector, with its bias removed.

    On each subcarrier, with y the chains' signal, H the channel [chain, user] and n the noise variance:

        G = (H^H H + n I)^-1 H^H        symbols = G y / diag(G H)        variance = 1 / diag(G H) - 1

    One user with unit gain on two chains is left with half the noise:

    >>> received, channel = np.full((2, 1, 1), 1j), np.ones((1, 2, 1, 1))
    >>> found = Mmse().detect(received, channel, 0.1, DataFormat((Modulation(2),), Ofdm()))
    >>> print(f"{found.symbols.item().imag:.2f} {found.noise_variance.item():.2f}")
    1.00 0.05
    """

    matched_only: ClassVar[bool] = True

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        return _detect(received, channel, noise_variance, loading=noise_variance)


def _detect(received: Complex, channel: Complex, noise_variance: float, loading: float) -> Detection:
    """Mixes by (H^H H + loading I)^-1. A user without a channel gets zeros and a vast variance."""
    received, channel = (np.ascontiguousarray(array, np.complex64) for array in (received, channel))
    chains, symbols, subcarriers = received.shape
    if channel.shape[1:] not in ((chains, 1, subcarriers), (chains, symbols, subcarriers)):
        raise InputError(
            f"a channel of shape {channel.shape} does not fit a signal of shape {received.shape}: "
            "pass [user, chain, symbol or 1, subcarrier] and [chain, symbol, subcarrier]"
        )
    users, responses = len(channel), channel.shape[2]
    equalised = np.empty((users, symbols, subcarriers), np.complex64)
    variance = np.empty((users, responses, subcarriers), np.float32)
    equalise(received, channel, float(noise_variance), float(loading), equalised, variance, (0,) * users)
    return Detection(equalised, variance)
