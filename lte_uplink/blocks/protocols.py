"""The blocks that a user can replace. They are protocols: a class needs only the one method."""

from typing import NamedTuple, Protocol

import numpy as np

from lte_uplink.phy.modulation import Modulation
from lte_uplink.phy.signals import Detection, Pilots
from lte_uplink.phy.waveform import Waveform
from lte_uplink.support.arrays import Complex, Integers, Real

from .knowledge import BeamKnowledge
from .scene import AntennaArray, Scene
from .values import ChannelEstimate, Paths


class Drop(Protocol):
    """One placement of the users and their scatterers."""

    def paths(self, times: Real) -> Paths:
        """The channel at `times`, in seconds. The same instant always gives the same gains.

        The first subframe starts at 0. A long-term covariance and a first sweep ask for earlier instants.
        """
        ...


class ChannelModel(Protocol):
    def draw(self, scene: Scene, rng: np.random.Generator) -> Drop:
        """A new drop, with all its randomness taken from `rng`."""
        ...


class LensModel(Protocol):
    def matrix(self, array: AntennaArray) -> Complex:
        """[beam, port]. Each row is scaled to unit length, as a lens's loss is a setting of the parts."""
        ...


class Selection(Protocol):
    def select(self, knowledge: BeamKnowledge, beams: int) -> Integers:
        """The indices of this many different beams, best first."""
        ...


class InformedCombiner(Protocol):
    """A combiner that needs more than the summed covariance. `design_for` is used where a block has both.

    It may have a `select`, which serves unless a selection is named. Any combiner may state its `wiring`.
    """

    def design_for(self, knowledge: BeamKnowledge, rf_chains: int) -> Complex:
        """The matrix [chain, beam] that multiplies the selected beams, which come best first."""
        ...


class Combiner(Protocol):
    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        """The matrix [chain, beam] that multiplies the vector of beams.

        `covariance` is [beam, beam], Hermitian, strongest beam first. The noise has been subtracted,
        so it may have negative eigenvalues.
        """
        ...


class Estimator(Protocol):
    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        """Each user's channel at the pilots, from [chain, pilot symbol, pilot] in white noise."""
        ...


class DataFormat(NamedTuple):
    """What a detector may know of the data."""

    modulations: tuple[Modulation, ...]
    """One for each user."""
    waveform: Waveform


class Detector(Protocol):
    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        """Separates the users on each subcarrier.

        `received` is [chain, symbol, subcarrier] in white noise. `channel` is [user, chain, symbol,
        subcarrier]; its symbol axis has length 1 when one response holds for all the symbols.
        A large array's subframe comes in several calls, a few symbols at a time.
        """
        ...
