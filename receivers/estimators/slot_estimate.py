"""A channel estimate together with the pilots that it came from, as coordinates on pilots or on taps.

The base station only forms inner products of an estimate, weights its chains and mixes its slots. All of
that is the same on delay taps as on pilots, and at 20 MHz the taps are a tenth as many.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from lte_uplink import AntennaArray, ChannelEstimate, Pilots
from lte_uplink.blocks.adapters import CheckedEstimator
from lte_uplink.support.arrays import Complex

from .array_dft import array_dft
from .delay_domain import TAP_ESTIMATORS, TapEstimate, noise_outside_windows
from .slots import Products, own_pilots, slot_products


class SlotEstimate(NamedTuple):
    """Each array is [user, chain, slot, coordinate]."""

    values: Complex
    duals: Complex
    """The inner product of any values with these is that of their response with this response."""
    own: Complex
    """The same for each user's own pilots: those received, less the others' response, over those sent."""
    pilots: int
    on_pilots: Callable[[Complex], Complex]
    """From values to their response."""
    noise_variance: float
    error_variance: float
    pilot_noise: Callable[[], float]
    """The variance of the noise alone. An estimator's own may count part of the channel too."""

    @property
    def response(self) -> Complex:
        return self.on_pilots(self.values)

    def products(self, rotations: Complex | None = None) -> Products:
        """Of each user's response with itself, and with its own pilots."""
        return slot_products(self.values, self.duals, self.own, self.pilots, rotations)

    def in_beams(self, ports: AntennaArray) -> "SlotEstimate":
        """With the beams of a DFT as its chains. Responses are still those of the ports."""
        values, own = array_dft(self.values, ports), array_dft(self.own, ports)
        return self._replace(
            values=values,
            duals=values if self.duals is self.values else array_dft(self.duals, ports),
            own=own,
            on_pilots=lambda beams: self.on_pilots(array_dft(beams, ports, inverse=True)),
        )

    def turned(self, phases: Complex) -> "SlotEstimate":
        """For pilots that lack the `phases` of those that it was estimated with."""
        return self._replace(on_pilots=lambda values: self.on_pilots(values) * phases)


class SlotEstimator(Protocol):
    def __call__(self, received: Complex, pilots: Pilots) -> SlotEstimate: ...


def slot_estimator(block: object) -> SlotEstimator:
    if in_taps := TAP_ESTIMATORS.get(type(block)):
        return lambda received, pilots: _of_taps(in_taps(received, pilots))
    estimate = CheckedEstimator(block).estimate
    return lambda received, pilots: _of_response(estimate(received, pilots), received, pilots)


def _of_response(estimate: ChannelEstimate, received: Complex, pilots: Pilots) -> SlotEstimate:
    response, variances = estimate.response, estimate[1:]
    own = own_pilots(response, received, pilots.values)
    noise = partial(noise_outside_windows, received, pilots)
    return SlotEstimate(response, response, own, received.shape[-1], np.asarray, *variances, noise)


def _of_taps(estimate: TapEstimate) -> SlotEstimate:
    """By the normal equations, what the estimate leaves of the pilots shows on each tap as its loading."""
    taps, values, loading, noise_variance, error_variance = estimate
    values, duals = (part.transpose(0, 2, 3, 1).copy() for part in (values, taps.leaked(values)))
    own = values * loading.astype(np.complex64).reshape(len(values), 1, 1, -1)
    own += duals
    variances = noise_variance, error_variance, lambda: noise_variance
    return SlotEstimate(values, duals, own, taps.pilots, taps.transform.responses, *variances)
