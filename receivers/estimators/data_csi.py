"""From a group's pilots to the channel that its data is detected with."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from lte_uplink import AntennaArray, ChannelEstimate, Pilots
from lte_uplink.phy.carrier_offset import shift_subcarriers
from lte_uplink.phy.numerology import Carrier
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.linalg import energy
from lte_uplink.support.random import Streams
from receivers.synchronisation.residual_offsets import FrequencyOffsets

from .calibration import Amplitude, PilotFit, divergence, projection_noise, weigh_chains
from .interpolation import Csi, MeanAndSlope, SlotFilter, between_slots, slot_rotations
from .slot_estimate import SlotEstimate
from .slots import Products, own_pilots, slot_products, unexplained

_SMALL_ERROR = 0.1  # Of a user's power. Below it, any estimator is a scaled projection to within 1%.
_HARMLESS_ERROR = 0.05  # Of a user's power. Below it, weighting beams in place of ports gains under 0.1 dB.
_LEAST_FALL = 2e-5
"""The share by which undoing an offset must lower the noise variance, to prove that it leaks. A variance at
the estimator's floor is a fixed share of the signal's power, and moves a little with any change in that."""


class Dmrs(NamedTuple):
    """What one group of users sent, and what arrived."""

    users: Sequence[int]
    pilots: Pilots
    received: Complex
    """[chain, slot, subcarrier]"""


class DataCsi(NamedTuple):
    at: Csi
    leaking_hz: Real | None
    """Each user's carrier offset, or 0 where its leakage between subcarriers is harmless. None if all are."""


class CsiTracker:
    """Remembers each user's channel from subframe to subframe, whatever its group."""

    def __init__(self, carrier: Carrier, streams: Streams, ports: AntennaArray | None = None) -> None:
        """Takes the array if the chains are its `ports`."""
        self._ports = ports
        self._carrier, self._rng_of = carrier, cache(partial(streams.rng, "divergence"))
        self._frequency = FrequencyOffsets(carrier.numerology)
        self._filters: dict[int, SlotFilter] = defaultdict(SlotFilter)
        self._amplitudes: dict[int, Amplitude] = defaultdict(Amplitude)

    def from_dmrs(self, dmrs: Dmrs, estimator: Callable[[Complex], SlotEstimate]) -> DataCsi:
        """`estimator` takes received pilots like those of the DMRS."""
        users, pilots, received = dmrs
        (chains, _, count), estimate, rotations = received.shape, estimator(received), None
        products = estimate.products()
        offsets_hz, leaking_hz = self._follow_frequency(
            users, products, count, estimate.noise_variance, chains * estimate.error_variance
        )
        if offsets_hz is not None:
            received, estimate, leaking_hz = self._estimate_without_leakage(
                dmrs, estimate, estimator, leaking_hz
            )
            products = estimate.products(rotations := slot_rotations(offsets_hz, self._carrier))

        (energies, matches, totals), noise_variance = products, estimate.noise_variance
        relative_error = estimate.error_variance * chains / max(min(totals[:, 0].tolist()), 1e-300)
        if 0 < relative_error < _SMALL_ERROR:
            shared = projection_noise(energies, matches, estimate.error_variance / 2)
        else:
            noise_variance, rng = estimate.pilot_noise(), self._rng_of(users[0])
            shared = noise_variance * divergence(
                estimator, received, estimate, pilots, rotations, noise_variance, rng
            )

        filters, variance = [self._filters[user] for user in users], noise_variance / (2 * count)
        # The ports are all alike, but most beams hold little signal and would only add their error.
        if self._ports and relative_error > _HARMLESS_ERROR:
            estimate = estimate.in_beams(self._ports)
            energies, matches, _ = estimate.products(rotations)
        weights, fits = weigh_chains(energies, matches, shared, variance)
        for user, parts in zip(filters, fits.tolist(), strict=True):
            user.update([PilotFit(*part) for part in parts], variance, chains)
        return DataCsi(between_slots(estimate, weights, filters, offsets_hz, self._carrier), leaking_hz)

    def from_srs(self, dmrs: Dmrs, sounded: ChannelEstimate) -> DataCsi:
        """Holds the SRS's estimate. The DMRS tells only how far to trust each user's, at its age."""
        users, pilots, received = dmrs
        response, variance = sounded.response, sounded.noise_variance / received[0].size
        held = response.repeat(2, axis=2)
        own = own_pilots(held, received, pilots.values)
        energies, matches, _ = slot_products(held, held, own, held.shape[-1])
        scales = [
            self._amplitudes[user].scale(float(match[0].sum()), float(power[0].sum()), variance)
            for user, power, match in zip(users, energies, matches, strict=True)
        ]
        response = response * np.array(scales, np.float32)[:, None, None, None]
        residual = unexplained(received, response, pilots)
        error = max(energy(residual) / residual.size - sounded.noise_variance, 0) / len(users)
        return DataCsi(MeanAndSlope(response, None, sounded.noise_variance, error), None)

    def leaking_hz(self, dmrs: Dmrs, truth: ChannelEstimate) -> Real | None:
        """For a base station that is told the channel at the DMRS."""
        response, count = truth.response, truth.response.shape[-1]
        products = slot_products(response, response, response, count)
        _, leaking_hz = self._follow_frequency(dmrs.users, products, count, truth.noise_variance, 0)
        if leaking_hz is None:
            return None
        cleaned = self._without_leakage(dmrs, response, leaking_hz)
        before, after = (energy(unexplained(y, response, dmrs.pilots)) for y in (dmrs.received, cleaned))
        return leaking_hz if after <= before else None

    def _follow_frequency(
        self, users: Sequence[int], products: Products, count: int, noise_variance: float, error: float
    ) -> tuple[Real | None, Real | None]:
        """The offsets whose rotation matters, and those whose leakage does. None stands for all zeros.

        `error` is the power of the estimate's error, summed over the chains.
        """
        for user, (total, match, *correlation) in zip(users, products.totals.tolist(), strict=True):
            power = match * (1 - error / max(total, 1e-300))
            self._frequency.follow(user, complex(*correlation), total * noise_variance / (2 * count), power)
        found = zip(*(self._frequency.offsets_hz(user, noise_variance) for user in users), strict=True)
        rotating, leaking = (np.array(offsets_hz) if any(offsets_hz) else None for offsets_hz in found)
        return rotating, leaking

    def _estimate_without_leakage(
        self,
        dmrs: Dmrs,
        estimate: SlotEstimate,
        estimator: Callable[[Complex], SlotEstimate],
        offsets_hz: Real | None,
    ) -> tuple[Complex, SlotEstimate, Real | None]:
        """The DMRS and its estimate without the leakage of these offsets, and those that prove to leak.

        A Doppler shift looks like an offset, but does not leak in the frequency domain.
        """
        if offsets_hz is None:
            return dmrs.received, estimate, None
        better = estimator(self._without_leakage(dmrs, estimate.response, offsets_hz))
        if better.noise_variance > (1 - _LEAST_FALL) * estimate.noise_variance:
            return dmrs.received, estimate, None
        cleaned = self._without_leakage(dmrs, better.response, offsets_hz)  # The first estimate held leakage.
        return cleaned, estimator(cleaned), offsets_hz

    def _without_leakage(self, dmrs: Dmrs, response: Complex, offsets_hz: Real) -> Complex:
        sent = dmrs.pilots.values
        leaked = shift_subcarriers(sent, offsets_hz / self._carrier.numerology.spacing_hz) - sent
        return dmrs.received - (response * leaked[:, None]).sum(axis=0)


def without_weak_chains(estimate: ChannelEstimate, received: Complex, pilots: Pilots) -> ChannelEstimate:
    """An estimate from one pilot symbol, with each chain weighted by its share of signal."""
    response, noise_variance, error_variance = estimate
    own = own_pilots(response, received, pilots.values)
    count = received.shape[-1]
    energies, matches = (
        np.vecdot(response, y).real.mT.astype(float, order="C") / count for y in (response, own)
    )
    shared = projection_noise(energies, matches, error_variance)
    weights, _ = weigh_chains(energies, matches, shared, noise_variance / count)
    return estimate._replace(response=response * weights.mT[..., None].astype(np.float32))
