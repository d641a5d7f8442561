"""How the receiver comes to know the channel: from pilots, or by being told."""

import math
import statistics
from typing import Any

import numpy as np

from lte_uplink import ChannelEstimate, Estimator, Pilots
from lte_uplink.link.station import Deployment, ReceivedSubframe
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.checks import checked, checked_scalar_variance, offers, require_type
from lte_uplink.support.linalg import energy

from .estimators.delay_domain import outside_windows
from .estimators.interpolation import Track, across_subcarriers, held, track_slots
from .front_end.chains import DMRS, SRS, Chains
from .synchronisation.residual_offsets import ResidualOffsets

_TIMING_EVERY = 20  # Subframes.
_STILL_FOR = 4  # Subframes for which a channel that stood still within one is taken to go on doing so.


class _ChannelState:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._residual = ResidualOffsets(deployment.scene.users)

    @property
    def frequency_offsets_hz(self) -> Real:
        return self._residual.offsets.frequency_hz


class EstimatedCsi(_ChannelState):
    def __init__(self, estimator: Estimator, deployment: Deployment, rejects: bool) -> None:
        super().__init__(deployment)
        self._estimator, self._rejects = estimator, rejects
        self._averages, self._still_for = offers(estimator, "estimate_mean", "estimate"), 0

    def from_dmrs(self, arrival: ReceivedSubframe, chains: Chains) -> tuple[Track, Complex]:
        """The channel in any symbols, and the response at the pilots."""
        received, pilots, everyone = chains.dmrs(arrival).copy(), arrival.subframe.dmrs, slice(None)
        if self._deployment.timing_offsets and arrival.index % _TIMING_EVERY <= 1:
            self._residual.find_timing(received, pilots)
        floor = chains.noise_floor(arrival) if self._rejects else None
        if self._still_for > 0:
            self._still_for -= 1
            estimate = self._estimate(received, pilots, everyone, floor, mean=True)
            return held(estimate), estimate.response
        estimate = self._estimate(received, pilots, everyone, floor)
        if not self._deployment.frequency_offsets:
            track = track_slots(estimate)
            self._still_for = _STILL_FOR if track.is_still and self._averages else 0
            return track, estimate.response

        self._residual.follow_frequency(estimate.response)
        turns = self._residual.turns(self._deployment.frame.carrier.symbol_times_s)
        still = track_slots(estimate._replace(response=estimate.response * turns[:, :, DMRS].conj()))

        def turning(symbols: Integers) -> ChannelEstimate:
            found = still(symbols)
            return found._replace(response=found.response * turns[:, :, symbols])

        return Track(turning), estimate.response

    def from_srs(self, arrival: ReceivedSubframe, chains: Chains, subcarriers: Integers) -> ChannelEstimate:
        """The channel on these subcarriers, at the time of the SRS."""
        received = chains.grid(arrival, SRS, slice(None))
        responses, variances = [], []
        for comb in arrival.subframe.srs:
            response, *noise_and_error = self._estimate(
                received[..., comb.subcarriers], comb.pilots, comb.users
            )
            responses.append(across_subcarriers(response, comb.subcarriers, subcarriers))
            variances.append(noise_and_error)
        return ChannelEstimate(
            np.concatenate(responses), *map(statistics.fmean, zip(*variances, strict=True))
        )

    def _estimate(
        self, received: Complex, pilots: Pilots, users: slice, floor: float | None = None, mean: bool = False
    ) -> ChannelEstimate:
        """With a noise `floor`, whatever lies above it is interference that will be rejected later."""
        turns = None
        if self._deployment.timing_offsets:
            pilots, turns = self._residual.as_they_arrive(pilots, users)
        if floor is not None:
            received = _quietened(received, pilots, floor)
        estimate = run_estimator(self._estimator, received, pilots, mean)
        return estimate if turns is None else estimate._replace(response=estimate.response * turns)


def _quietened(received: Complex, pilots: Pilots, floor: float) -> Complex:
    """An estimator would shrink its estimate for the interference, and IRC then null what was left out."""
    outside = outside_windows(received, pilots)
    power = energy(outside) / outside.size
    return received if power <= floor else received - outside * (1 - math.sqrt(floor / power))


class IdealCsi(_ChannelState):
    """The only part of the receiver that looks at the true channel, and then only at the served users'."""

    def from_dmrs(self, arrival: ReceivedSubframe, chains: Chains) -> tuple[Track, Complex]:
        def track(symbols: Integers) -> ChannelEstimate:
            return self._true_channel(arrival, chains, symbols, arrival.subframe.subcarriers)

        at_pilots = track(DMRS).response
        if self._deployment.frequency_offsets:
            self._residual.follow_frequency(at_pilots)
        return Track(track), at_pilots

    def from_srs(self, arrival: ReceivedSubframe, chains: Chains, subcarriers: Integers) -> ChannelEstimate:
        return self._true_channel(arrival, chains, SRS, subcarriers)

    @staticmethod
    def _true_channel(
        arrival: ReceivedSubframe, chains: Chains, symbols: Integers, subcarriers: slice | Integers
    ) -> ChannelEstimate:
        response = arrival.truth.response(chains.whitened, symbols, subcarriers)
        return ChannelEstimate(response, chains.true_noise_variance(arrival))


def channel_state(estimator: Any, deployment: Deployment, rejects: bool) -> EstimatedCsi | IdealCsi:
    return (
        EstimatedCsi(estimator, deployment, rejects)
        if hasattr(estimator, "estimate")
        else IdealCsi(deployment)
    )


def run_estimator(block: Any, received: Complex, pilots: Pilots, mean: bool = False) -> ChannelEstimate:
    chains, symbols, count = received.shape
    estimate = block.estimate_mean(received, pilots) if mean else block.estimate(received, pilots)
    require_type(block, estimate, ChannelEstimate)
    axes = {"user": len(pilots.shifts), "chain": chains, "symbol": 1 if mean else symbols, "pilot": count}
    return ChannelEstimate(
        checked(block, "a response", estimate.response, np.complex64, **axes),
        checked_scalar_variance(block, "noise variance", estimate.noise_variance),
        checked_scalar_variance(block, "error variance", estimate.error_variance),
    )
