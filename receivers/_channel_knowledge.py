"""How the receiver comes to know the channel: from pilots, or by being told."""

from dataclasses import dataclass

import numpy as np

from lte_uplink import ChannelEstimate, Estimator, Pilots
from lte_uplink._air import Air
from lte_uplink._arrays import Complex, Integers
from lte_uplink._checks import checked, checked_scalar_variance, require_type
from lte_uplink._numerology import DMRS_SYMBOLS, SRS_SYMBOL

from ._chains import Chains
from ._estimators import IdealEstimator
from ._interpolation import Track, across_subcarriers, track_slots

_DMRS, _SRS = np.array(DMRS_SYMBOLS), np.array([SRS_SYMBOL])


@dataclass(frozen=True)
class Estimated:
    estimator: Estimator

    def from_dmrs(self, air: Air, chains: Chains) -> Track:
        subframe = air.subframe
        estimate = self._estimate(chains.grid(air, _DMRS, subframe.subcarriers), subframe.dmrs)
        return track_slots(estimate)

    def from_srs(self, air: Air, chains: Chains, subcarriers: Integers) -> ChannelEstimate:
        """The channel on these subcarriers, at the time of the SRS."""
        received = chains.grid(air, _SRS, slice(None))
        responses, variances = [], []
        for comb in air.subframe.srs:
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


class Revealed:
    """The only part of the receiver that looks at the true channel."""

    def from_dmrs(self, air: Air, chains: Chains) -> Track:
        return lambda symbols: self._reveal(air, chains, symbols, air.subframe.subcarriers)

    def from_srs(self, air: Air, chains: Chains, subcarriers: Integers) -> ChannelEstimate:
        return self._reveal(air, chains, _SRS, subcarriers)

    @staticmethod
    def _reveal(
        air: Air, chains: Chains, symbols: Integers, subcarriers: slice | Integers
    ) -> ChannelEstimate:
        response = air.truth.response(chains.whitened, symbols, subcarriers)
        return ChannelEstimate(response, chains.true_noise_variance(air))


def channel_knowledge(estimator: Estimator | IdealEstimator) -> Estimated | Revealed:
    return Revealed() if isinstance(estimator, IdealEstimator) else Estimated(estimator)
