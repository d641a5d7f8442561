"""From channel estimates at the pilots to the resource elements that carry data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.special import j0

from lte_uplink import ChannelEstimate
from lte_uplink.phy.numerology import Carrier
from lte_uplink.support.arrays import Complex, Integers, Real
from receivers.running_mean import RunningMean
from receivers.synchronisation.offsets import phasors

from .calibration import Amplitude, PilotFit
from .slot_estimate import SlotEstimate
from .slots import mixed

Csi = Callable[[Integers], ChannelEstimate]
"""The channel in the given symbols of one subframe. Its symbol axis has length 1 if it stands still."""

_NEGLIGIBLE = 0.002  # Of the noise power: under 0.01 dB.
_DOPPLER_MEMORY = 20  # Subframes: several fades, at any speed at which the Doppler spread matters.
_ANGLES = np.linspace(0.01, 3.8, 96)  # 2 pi times a Doppler spread and a slot, up to the trough of J0.
_ROOT_CHANGES = np.sqrt(1 - j0(_ANGLES))
_SLOT_SIGNS = np.array([[0.5, 0.5], [-0.5, 0.5]])  # [part, slot]


@dataclass(eq=False)
class MeanAndSlope:
    """A `Csi` that mixes the same two responses in every symbol, or that stands still."""

    parts: Complex
    """[user, chain, part, subcarrier]: the mean, and the slope unless it stands still."""
    over_time: Complex | None
    """[user, symbol, part]"""
    noise_variance: float
    error_variance: float

    def __call__(self, symbols: Integers) -> ChannelEstimate:
        response = (
            self.parts if self.over_time is None else mixed(self.parts, self.over_time[:, None, symbols])
        )
        return ChannelEstimate(response, self.noise_variance, self.error_variance)


class SlotFilter:
    """What is learnt of one user's channel in order to weight the mean and the slope of its two DMRS."""

    def __init__(self) -> None:
        self._amplitudes = Amplitude(), Amplitude()
        self._signals = RunningMean(0.0), RunningMean(0.0)
        self.scales = self.errors = self.powers = [0.0, 0.0]
        """For each part: its factor, and then the power of its error and of itself on the mean chain."""

    def update(self, fits: Sequence[PilotFit], variance: float, chains: int) -> None:
        """Takes a subframe's mean and slope, and the noise on a pilot over the number of pilots."""
        self.scales, self.errors, self.powers = [], [], []
        for is_slope, fit in enumerate(fits):
            scale = self._amplitudes[is_slope].scale(fit.product, fit.energy, variance, bool(is_slope))
            self._signals[is_slope].add(fit.signal, fit.signal_variance, _DOPPLER_MEMORY)
            self.scales.append(scale)
            self.errors.append(scale * fit.shared_noise / chains)
            self.powers.append(scale**2 * fit.energy / chains)

    def over_time(self, times: Real) -> tuple[Real, Real]:
        """Wiener's weights [part, time] for Jakes's spectrum, and the error. The DMRS are at +-1/2."""
        mean, slope = self._signals
        moving = max(slope.value - 2 * slope.deviation, 0)  # Noise alone seldom passes two standard errors.
        change = 2 * moving / max(mean.value + moving, moving, 1e-300)
        angle = np.interp(change**0.5, _ROOT_CHANGES, _ANGLES)
        correlations = _SLOT_SIGNS @ j0(angle * (times - np.array([[-0.5], [0.5]])))
        weights = correlations / (_SLOT_SIGNS @ [j0(angle), 1])[:, None]
        missed = np.maximum(1 - (weights * correlations).sum(axis=0), 0)
        return weights, missed * sum(self.powers) + self.errors @ weights**2


def slot_rotations(offsets_hz: Real, carrier: Carrier) -> Complex:
    """[user, slot]: what takes these carrier offsets out of the two DMRS."""
    return phasors(np.outer(offsets_hz, [0.25, -0.25]) * carrier.numerology.subframe_s)


def between_slots(
    estimate: SlotEstimate,
    weights: Real,
    filters: Sequence[SlotFilter],
    offsets_hz: Real | None,
    carrier: Carrier,
) -> MeanAndSlope:
    """From the slots, their chains' `weights` [user, part, chain], and the carrier offsets if there are any.

    Where following the channel would gain nothing, one response stands for the whole subframe.
    """
    slots, noise_variance = estimate.values, estimate.noise_variance
    gains = (weights.mT * np.array([user.scales for user in filters])[:, None])[..., None]
    if offsets_hz is None and sum(user.powers[1] for user in filters) <= _NEGLIGIBLE * noise_variance:
        error = sum(user.errors[0] for user in filters) / len(filters)
        mean = estimate.on_pilots(mixed(slots, gains[:, :, :1] * _SLOT_SIGNS[0]))
        return MeanAndSlope(mean, None, noise_variance, error)

    times, data_shares = symbol_times(carrier)
    over_time, errors = map(np.array, zip(*(user.over_time(times) for user in filters), strict=True))
    mixing, over_time = gains * _SLOT_SIGNS, over_time.mT
    if offsets_hz is not None:
        mixing = mixing * slot_rotations(offsets_hz, carrier)[:, None, None]
        over_time = (
            over_time * phasors(np.outer(offsets_hz, times * carrier.numerology.subframe_s / 2))[..., None]
        )
    error = float((errors @ data_shares).sum()) / len(filters)
    return MeanAndSlope(estimate.on_pilots(mixed(slots, mixing)), over_time, noise_variance, error)


@cache
def symbol_times(carrier: Carrier) -> tuple[Real, Real]:
    """In slots from midway between the DMRS, and each symbol's share in a mean over all but the DMRS."""
    times_s, dmrs_symbols = carrier.symbol_times_s, list(carrier.numerology.dmrs_symbols)
    shares = np.full(len(times_s), 1 / (len(times_s) - 2))
    shares[dmrs_symbols] = 0
    return (times_s - times_s[dmrs_symbols].mean()) / (carrier.numerology.subframe_s / 2), shares


def across_subcarriers(response: Complex, comb: slice, subcarriers: Integers) -> Complex:
    """Cubic interpolation of [..., pilot] on a comb. Beyond its last neighbour the edge value is held."""
    wanted = np.asarray(subcarriers, int).tobytes()
    neighbours, weights = _cubic(response.shape[-1], comb.start, comb.step, wanted)
    terms = response.take(neighbours, axis=-1)
    terms *= weights
    return terms.sum(axis=-2)


@lru_cache(maxsize=16)
def _cubic(count: int, start: int, step: int, subcarriers: bytes) -> tuple[Integers, Complex]:
    """Lagrange's pilots and their weights, as [4, subcarrier]."""
    position = ((np.frombuffer(subcarriers, int) - start) / step).clip(-0.5, count - 0.5)
    neighbours = (np.floor(position).astype(int) - 1).clip(0, count - 4) + np.arange(4)[:, None]
    a, b, c, d = position - neighbours
    return neighbours, np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6], np.complex64)
