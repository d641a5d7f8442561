"""How the receiver comes to know the channel: from pilots, or by being told."""

from dataclasses import dataclass

import numpy as np

from lte_uplink import ChannelEstimate, Estimator, Pilots
from lte_uplink.link.station import ReceivedSubframe
from lte_uplink.phy.numerology import DMRS_SYMBOLS, SRS_SYMBOL
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.checks import checked, checked_scalar_variance, require_type

from .estimators import IdealEstimator
from .estimators.interpolation import Track, across_subcarriers, track_slots
from .front_end.chains import Chains

_DMRS, _SRS = np.array(DMRS_SYMBOLS), np.array([SRS_SYMBOL])


@dataclass(frozen=True)
class EstimatedCsi:
    estimator: Estimator

    def from_dmrs(self, arrival: ReceivedSubframe, chains: Chains) -> Track:
        subframe = arrival.subframe
        estimate = self._estimate(chains.grid(arrival, _DMRS, subframe.subcarriers), subframe.dmrs)
        return track_slots(estimate)

    def from_srs(self, arrival: ReceivedSubframe, chains: Chains, subcarriers: Integers) -> ChannelEstimate:
        """The channel on these subcarriers, at the time of the SRS."""
        received = chains.grid(arrival, _SRS, slice(None))
        responses, variances = [], []
        for comb in arrival.subframe.srs:
            response, *noise_and_error = self._estimate(received[..., comb.subcarriers], comb.pilots)
            responses.append(across_subcarriers(response, comb.subcarriers, subcarriers))
            variances.append(noise_and_error)
        return ChannelEstimate(np.concatenate(responses), *np.mean(variances, axis=0).tolist())

    def _estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        block, (chains, symbols, count) = self.estimator, received.shape
        estimate = block.estimate(received, pilots)
        require_type(block, estimate, ChannelEstimate)
        axes = {"user": len(pilots.shifts), "chain": chains, "symbol": symbols, "pilot": count}
        return ChannelEstimate(
            checked(block, "a response", estimate.response, np.complex64, **axes),
            checked_scalar_variance(block, "noise variance", estimate.noise_variance),
            checked_scalar_variance(block, "error variance", estimate.error_variance),
        )


class IdealCsi:
    """The only part of the receiver that looks at the true channel."""

    def from_dmrs(self, arrival: ReceivedSubframe, chains: Chains) -> Track:
        return lambda symbols: self._true_channel(arrival, chains, symbols, arrival.subframe.subcarriers)

    def from_srs(self, arrival: ReceivedSubframe, chains: Chains, subcarriers: Integers) -> ChannelEstimate:
        return self._true_channel(arrival, chains, _SRS, subcarriers)

    @staticmethod
    def _true_channel(
        arrival: ReceivedSubframe, chains: Chains, symbols: Integers, subcarriers: slice | Integers
    ) -> ChannelEstimate:
        response = arrival.truth.response(chains.whitened, symbols, subcarriers)
        return ChannelEstimate(response, chains.true_noise_variance(arrival))


def channel_state(estimator: Estimator | IdealEstimator) -> EstimatedCsi | IdealCsi:
    return IdealCsi() if isinstance(estimator, IdealEstimator) else EstimatedCsi(estimator)
