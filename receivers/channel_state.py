"""How the base station comes to know the channel: from pilots, or by being told."""

import statistics
from collections.abc import Sequence

import numpy as np

from lte_uplink import ChannelEstimate, Estimator, Pilots
from lte_uplink.blocks.adapters import CheckedEstimator
from lte_uplink.link.interfaces import ReceivedSubframe
from lte_uplink.phy.subframe import Group
from lte_uplink.support.arrays import Complex, Integers

from .estimators.data_csi import CsiTracker, DataCsi, Dmrs, without_weak_chains
from .estimators.interpolation import across_subcarriers
from .estimators.slot_estimate import SlotEstimate, slot_estimator
from .front_end.chains import Chains
from .synchronisation.residual_offsets import TimingOffsets


class EstimatedCsi:
    def __init__(self, estimator: Estimator, timing: TimingOffsets, tracker: CsiTracker) -> None:
        self._estimator, self._timing, self._tracker = CheckedEstimator(estimator), timing, tracker
        self._of_slots = slot_estimator(estimator)

    def from_dmrs(
        self, arrival: ReceivedSubframe, chains: Chains, group: Group, received: Complex
    ) -> DataCsi:
        pilots, phases = self._timing.delayed(group.users, group.dmrs)

        def estimator(received: Complex) -> SlotEstimate:
            estimate = self._of_slots(received, pilots)
            return estimate if phases is None else estimate.turned(phases)

        return self._tracker.from_dmrs(Dmrs(group.users, group.dmrs, received), estimator)

    def from_srs(
        self, arrival: ReceivedSubframe, chains: Chains, grid: Complex, subcarriers: Integers, weighted: bool
    ) -> ChannelEstimate:
        """The channel on these subcarriers at the time of the SRS, if `weighted` without its weak chains."""
        users = range(arrival.subframe.users)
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

    def _estimate(self, received: Complex, pilots: Pilots, users: Sequence[int]) -> ChannelEstimate:
        pilots, phases = self._timing.delayed(users, pilots)
        estimate = self._estimator.estimate(received, pilots)
        return estimate if phases is None else estimate._replace(response=estimate.response * phases)


class IdealCsi:
    """The only part of the receiver that looks at the true channel, and then only at the served users'."""

    def __init__(self, tracker: CsiTracker) -> None:
        self._tracker = tracker

    def from_dmrs(
        self, arrival: ReceivedSubframe, chains: Chains, group: Group, received: Complex
    ) -> DataCsi:
        def at(symbols: Integers) -> ChannelEstimate:
            response, noise_variance, _ = _true_channel(arrival, chains, symbols, group.subcarriers)
            if len(response) > len(group.users) or (group.amplitudes != 1).any():
                response = response[group.users] * group.amplitudes[:, None, None, None]
            return ChannelEstimate(response, noise_variance)

        truth = at(np.array(group.dmrs.numerology.dmrs_symbols))
        return DataCsi(at, self._tracker.leaking_hz(Dmrs(group.users, group.dmrs, received), truth))

    def from_srs(
        self, arrival: ReceivedSubframe, chains: Chains, grid: Complex, subcarriers: Integers, weighted: bool
    ) -> ChannelEstimate:
        symbol, combs = np.array([arrival.subframe.frame.numerology.srs_symbol]), arrival.subframe.srs
        everyone = _true_channel(arrival, chains, symbol, subcarriers)
        return everyone._replace(response=everyone.response[combs[0].users.start : combs[-1].users.stop])


def _true_channel(
    arrival: ReceivedSubframe, chains: Chains, symbols: Integers, subcarriers: slice | Integers
) -> ChannelEstimate:
    response = arrival.truth.response(chains.whitened, symbols, subcarriers)
    return ChannelEstimate(response, chains.true_noise_variance(arrival))
