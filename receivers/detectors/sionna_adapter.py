"""Sionna's non-linear detectors behind our interface."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from lte_uplink import DataFormat, Detection, InputError, Ofdm
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import require_integer

from .linear import Mmse

_BATCH = 2048  # Resource elements per call, which bounds the memory of a tree search.


@dataclass(frozen=True)
class KBest:
    """Sionna's K-best tree search (OFDM only).

    It seeks the symbols x that minimise `|y - H x|^2`, a user at a time, and keeps the best `candidates`.
    """

    candidates: int = 16

    def __post_init__(self) -> None:
        require_integer("candidates", self.candidates, 1, 256)

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        return _detect(self, received, channel, noise_variance, data)

    def _build(self, streams: int, bits: int) -> Callable[..., Any]:
        from sionna.phy.mimo import KBestDetector

        kept = min(self.candidates, 2 ** (bits * streams))
        return KBestDetector("bit", streams, kept, "qam", bits, precision="double", device="cpu")


@dataclass(frozen=True)
class ExpectationPropagation:
    """Sionna's expectation propagation (OFDM only).

    It replaces each user's constellation by a Gaussian, and in each of its `iterations` matches that Gaussian
    to the mean and variance of the symbol, given the signal and the other users' Gaussians.
    """

    iterations: int = 10

    def __post_init__(self) -> None:
        require_integer("iterations", self.iterations, 1, 100)

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        return _detect(self, received, channel, noise_variance, data)

    def _build(self, streams: int, bits: int) -> Callable[..., Any]:
        from sionna.phy.mimo import EPDetector

        return EPDetector("bit", bits, l=self.iterations, precision="double", device="cpu")


_Settings = KBest | ExpectationPropagation


def _detect(
    settings: _Settings, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
) -> Detection:
    """Returns decided symbols and their LLRs. The variance, which link adaptation reads, is MMSE's.

    Sionna needs one constellation for all streams, so users are detected in groups of equal modulation,
    each with the other groups as Gaussian interference.
    """
    if not isinstance(data.waveform, Ofdm):
        raise InputError(
            f"detector {type(settings).__name__} decides on each subcarrier, where SC-FDMA has no "
            "constellation: use waveform=ofdm or a linear detector"
        )
    linear = Mmse().detect(received, channel, noise_variance, data)
    observed, triangle = _reduce(received, channel, noise_variance)
    symbols, llrs = np.empty_like(linear.symbols), {}
    for modulation in dict.fromkeys(data.modulations):
        group = np.array([other == modulation for other in data.modulations])
        others = triangle[..., ~group]
        covariance = others @ others.conj().mT + np.eye(len(group))
        found = _run(
            _detector(settings, int(group.sum()), modulation.bits), observed, triangle[..., group], covariance
        )
        for user, user_llrs in zip(np.flatnonzero(group).tolist(), found.swapaxes(0, 1), strict=True):
            llrs[user] = user_llrs.reshape(*received.shape[1:], modulation.bits).astype(np.float32)
            labels = modulation.labels((user_llrs < 0).astype(np.uint8))
            symbols[user] = modulation.map(labels).reshape(received.shape[1:])
    return Detection(symbols, linear.noise_variance, tuple(llrs[user] for user in range(len(channel))))


def _reduce(received: Complex, channel: Complex, noise_variance: float) -> tuple[Complex, Complex]:
    """An equivalent square system in unit noise: [element, user] and [element, user, user]."""
    users, chains = channel.shape[:2]
    scale = max(noise_variance, 1e-8 * float(np.mean(np.abs(channel) ** 2)), 1e-30) ** -0.5
    columns = np.concatenate([np.broadcast_to(channel, (users, *received.shape)), received[None]])
    system = columns.reshape(users + 1, chains, -1).T.astype(complex) * scale
    # These faint extra rows keep the system of full rank when chains are few or a user is silent.
    padding = np.broadcast_to(1e-3 * np.eye(users, users + 1), (len(system), users, users + 1))
    triangle = np.asarray(np.linalg.qr(np.concatenate([system, padding], axis=1), mode="r"))[:, :users]
    return triangle[..., users], triangle[..., :users]


@lru_cache(maxsize=16)
def _detector(settings: _Settings, streams: int, bits: int) -> Callable[..., Any]:
    return settings._build(streams, bits)


def _run(detector: Callable[..., Any], *arrays: Complex) -> Real:
    """[element, stream, bit], turned from Sionna's log P(1)/P(0) to our sign."""
    import torch

    batches = zip(
        *(torch.from_numpy(np.ascontiguousarray(array)).split(_BATCH) for array in arrays), strict=True
    )
    with torch.no_grad():
        return -torch.cat([detector(*batch) for batch in batches]).numpy()
