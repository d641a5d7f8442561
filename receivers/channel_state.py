"""How the base station comes to know the channel: from pilots, or by being told."""

import math
import statistics
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lte_uplink import ChannelEstimate, Estimator, Pilots
from lte_uplink.blocks.adapters import CheckedEstimator
from lte_uplink.link.interfaces import ReceivedSubframe
from lte_uplink.phy.subframe import Group
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.linalg import energy

from .estimators.data_csi import CsiTracker, DataCsi, Dmrs, without_weak_chains
from .estimators.delay_domain import outside_windows
from .estimators.interference import Whitener
from .estimators.interpolation import across_subcarriers
from .front_end.chains import Chains
from .synchronisation.residual_offsets import TimingOffsets

Rejection = Callable[[Complex], Whitener]
"""Finds other cells' interference in what a response leaves unexplained of the DMRS."""


class EstimatedCsi:
    def __init__(self, estimator: Estimator, timing: TimingOffsets, tracker: CsiTracker) -> None:
        self._estimator, self._timing, self._tracker = CheckedEstimator(estimator), timing, tracker

    def from_dmrs(
        self, arrival: ReceivedSubframe, chains: Chains, group: Group, rejection: Rejection | None
    ) -> DataCsi:
        dmrs = Dmrs(group.users, group.dmrs, chains.dmrs(arrival, group))
        floor = chains.noise_floor(arrival) if rejection else None
        estimator = partial(self._estimate, pilots=group.dmrs, users=group.users, floor=floor)
        estimate = estimator(dmrs.received)
        whitener = rejection(estimate.response) if rejection else None
        delayed, _ = self._timing.delayed(group.users, group.dmrs)
        return self._tracker.from_dmrs(dmrs, estimate, estimator, whitener, delayed)

    def from_srs(
        self, arrival: ReceivedSubframe, chains: Chains, subcarriers: Integers, weighted: bool
    ) -> ChannelEstimate:
        """The channel on these subcarriers at the time of the SRS, if `weighted` without its weak chains."""
        grid, users = chains.srs(arrival), range(arrival.subframe.users)
        responses, variances = [], []
        for comb in arrival.subframe.srs:
            received = grid[..., comb.subcarriers]
            estimate = self._estimate(received, comb.pilots, users[comb.users])
            if weighted:
                estimate = without_weak_chains(estimate, received, comb.pilots)
            responses.append(across_subcarriers(estimate.response, comb.subcarriers, subcarriers))
            variances.append(estimate[1:])
        return ChannelEstimate(
            np.concatenate(responses), *map(statistics.fmean, zip(*variances, strict=True))
        )

    def _estimate(
        self, received: Complex, pilots: Pilots, users: Sequence[int], floor: float | None = None
    ) -> ChannelEstimate:
        """With a noise `floor`, whatever lies above it is interference that will be rejected later."""
        pilots, phases = self._timing.delayed(users, pilots)
        received = received if floor is None else _at_noise_floor(received, pilots, floor)
        estimate = self._estimator.estimate(received, pilots)
        return estimate if phases is None else estimate._replace(response=estimate.response * phases)


def _at_noise_floor(received: Complex, pilots: Pilots, floor: float) -> Complex:
    """Scales what lies outside the users' windows down to the noise.

    Otherwise an estimator would shrink its estimate for the interference, and IRC null what was left out.
    """
    outside = outside_windows(received, pilots)
    power = energy(outside) / outside.size
    return received - outside * (1 - math.sqrt(floor / power) if power > floor else 0)


class IdealCsi:
    """The only part of the receiver that looks at the true channel, and then only at the served users'."""

    def __init__(self, tracker: CsiTracker) -> None:
        self._tracker = tracker

    def from_dmrs(
        self, arrival: ReceivedSubframe, chains: Chains, group: Group, rejection: Rejection | None
    ) -> DataCsi:
        def at(symbols: Integers) -> ChannelEstimate:
            response, noise_variance, _ = _true_channel(arrival, chains, symbols, group.subcarriers)
            if len(response) > len(group.users) or (group.amplitudes != 1).any():
                response = response[group.users] * group.amplitudes[:, None, None, None]
            return ChannelEstimate(response, noise_variance)

        truth = at(np.array(group.dmrs.numerology.dmrs_symbols))
        leaking_hz = self._tracker.leaking_hz(
            Dmrs(group.users, group.dmrs, chains.dmrs(arrival, group)), truth
        )
        if rejection is None:
            return DataCsi(at, None, leaking_hz)
        whitener = rejection(truth.response)
        return DataCsi(lambda symbols: whitener.of_estimate(at(symbols)), whitener, leaking_hz)

    def from_srs(
        self, arrival: ReceivedSubframe, chains: Chains, subcarriers: Integers, weighted: bool
    ) -> ChannelEstimate:
        symbol, combs = np.array([arrival.subframe.frame.numerology.srs_symbol]), arrival.subframe.srs
        everyone = _true_channel(arrival, chains, symbol, subcarriers)
        return everyone._replace(response=everyone.response[combs[0].users.start : combs[-1].users.stop])


def _true_channel(
    arrival: ReceivedSubframe, chains: Chains, symbols: Integers, subcarriers: slice | Integers
) -> ChannelEstimate:
    response = arrival.truth.response(chains.whitened, symbols, subcarriers)
    return ChannelEstimate(response, chains.true_noise_variance(arrival))
