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
    """One placement of the users and their scatterers.

    An optional `steady` is true if the delays never change and the drop never ends. The link then asks for
    several subframes at once, which is faster.
    """

    def paths(self, times: Real) -> Paths:
        """The channel at `times`, in seconds. The same instant always gives the same gains.

        The first subframe starts at 0. A long-term covariance and a first sweep ask for earlier instants.
        """
        ...


class ChannelModel(Protocol):
    """A source of drops. These members are optional:

    - `draw_interferers(scene, count, rng)` gives the drop of other cells' users, in place of a second `draw`.
    - `draw_cell(scene, isd_m, rng)` gives a drop and its users' `Placement` in a cell, in place of `draw` and
      UMi's path loss. `isd_m` is None unless it was set.
    - `check_band(scene, bandwidth_hz)` may warn of a carrier that the model does not cover, or refuse it.
    - `distinct_drops(scene)` says after how many drops the model repeats, so that intervals count each once.
    - `summary(scene)` is a line to show before a run.
    """

    def draw(self, scene: Scene, rng: np.random.Generator) -> Drop:
        """A new drop, with all its randomness taken from `rng`."""
        ...


class LensModel(Protocol):
    """Turns ports into beams.

    For large arrays a lens may also offer both `beams` and `rows`, as `Lens` does, which spare the matrix.
    """

    def matrix(self, array: AntennaArray) -> Complex:
        """[beam, port]. Each row is scaled to unit length, as a lens's loss is a setting of the parts."""
        ...


class Selection(Protocol):
    """Chooses the beams that the switches pass on to the combiner."""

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
    """Designs the analog stage of hybrid beamforming, which sums the selected beams into RF chains.

    These members are optional:

    - `wiring` is the `Wiring` that the weights need. Without it, any gain and phase is allowed. A subclass
      keeps its parent's while its weights fit.
    - `nested` is true if the first k rows of a larger design are the design for k chains.
    """

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        """The matrix [chain, beam] that multiplies the vector of beams.

        `covariance` is [beam, beam], Hermitian, strongest beam first. The noise has been subtracted,
        so it may have negative eigenvalues.
        """
        ...


class Estimator(Protocol):
    """Finds the channel from pilots. It is called for each group's DMRS, and for each comb of the SRS.

    The base station scales the response itself, so it need not be unbiased. To that end, and to undo a
    carrier offset, it may call again with slightly different pilots. So keep no state between calls.
    """

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        """Each user's channel at the pilots, from [chain, pilot symbol, pilot] in white noise."""
        ...


class DataFormat(NamedTuple):
    """What a detector may know of the data."""

    modulations: tuple[Modulation, ...]
    """One for each user."""
    waveform: Waveform


class Detector(Protocol):
    """Recovers each user's symbols from the RF chains' signals and a channel estimate.

    It is called for each group of users that share their resource blocks. If it returns decisions or
    posterior means, which hide the noise, the SINR is measured behind an MMSE detector instead.
    """

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        """Separates the users on each subcarrier.

        `received` is [chain, symbol, subcarrier] in white noise. `channel` is [user, chain, symbol,
        subcarrier]; its symbol axis has length 1 when one response holds for all the symbols.
        A large array's subframe comes in several calls, a few symbols at a time.
        """
        ...
