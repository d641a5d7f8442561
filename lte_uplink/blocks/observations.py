"""How a base station acquires its CSI: the `covariance` stage, and what it is given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from lte_uplink.phy.frame import Frame
from lte_uplink.phy.signals import Pilots
from lte_uplink.support.arrays import Complex, Real

from .knowledge import BeamKnowledge
from .scene import AntennaArray
from .wiring import Wiring


@dataclass(frozen=True, eq=False, kw_only=True)
class AcquisitionSetup:
    """What the base station knows before it has received anything. The users' speed is not part of it."""

    array: AntennaArray
    users: int
    frame: Frame
    all_beams: int
    """M, the number of beams at the outputs of the lens."""
    beams: int
    """L, the number of beams that the switches pass on."""
    rf_chains: int
    wiring: Wiring
    update_ms: int
    other_cells: bool
    """Whether there are neighbouring cells whose users may interfere."""
    rng: np.random.Generator
    has_lens: bool = True
    """Whether there is a lens. Without one, each beam is an antenna port."""
    weights_delay_ms: int = 0
    """The time from a call of `knowledge()` until the weights that are designed from it apply."""
    in_cell: bool = False
    """Whether this is a cell with path loss, in which received powers can lie tens of dB apart."""


@dataclass(frozen=True, eq=False)
class ReceivedPilots:
    """The DMRS or one SRS comb of a subframe: `weights @ beams` in white noise."""

    values: Complex
    """[output, pilot symbol, pilot]"""
    pilots: Pilots
    """What was sent."""
    users: slice | list[int]
    """Who sent it. It is a slice where their numbers follow each other."""
    subcarriers: slice
    """Where the pilots lie in the carrier."""
    weights: Complex | None = None
    """[output, beam] over all beams, with the losses and the whitening. None if each beam is an output."""
    amplitudes: Real | float = 1.0
    """[user]: the factor on each one's pilots that comes of the power in its grant."""


@dataclass(frozen=True, eq=False)
class ChainOutputs:
    """What the RF chains received in the pilot symbols of one subframe, and nothing else."""

    index: int
    """Of the subframe. The first that counts is 1."""
    noise_variance: float
    dmrs: ReceivedPilots | None
    """The first of `groups`, and with the scheduler `fixed` the only one. None if nobody has a grant."""
    srs: tuple[ReceivedPilots, ...]
    """Each comb, through the probe. Empty unless the users sound in this subframe."""
    groups: tuple[ReceivedPilots, ...] = ()
    """Each group's DMRS, through the data weights, or through the probe before there are any."""


class BeamOutputs:
    """One subframe on all the beams at once, which K RF chains could not give. Parts are computed on use."""

    def __init__(
        self,
        index: int,
        noise_variance: float,
        sample: Callable[[], BeamKnowledge],
        srs: Callable[[], tuple[ReceivedPilots, ...]] | None,
    ) -> None:
        self.index = index
        self.noise_variance = noise_variance
        self.sounding = srs is not None
        """Whether the users sound in this subframe."""
        self._sample, self._srs = sample, srs

    @cached_property
    def sample(self) -> BeamKnowledge:
        """The sample covariance of the subframe, less the noise."""
        return self._sample()

    @cached_property
    def srs(self) -> tuple[ReceivedPilots, ...]:
        """Each comb. Empty unless the users sound in this subframe."""
        return () if self._srs is None else self._srs()


class Acquisition(Protocol):
    """Acquires the channel state information (CSI) of the beams during one drop. These members are optional:

    - `start(setup)` takes an `AcquisitionSetup`, and returns what serves the drop in place of a copy.
    - `history` lists the subframes before the drop, with negative indices, that it needs to see.
    - `first_update` is the first of those after which weights may be designed. By default that is subframe 0.
      A block that states an earlier one is asked for a probe in each subframe until there are weights.
    - `probe(index)` returns the weights [chain, beam] over all beams for the SRS of that subframe, which the
      wiring must be able to make. A block that has it gets `ChainOutputs`, and any other `BeamOutputs`.

    In a cell only its `responses` and `interference` count, from which the scheduler's aim forms the rest.
    Where the users take turns to sound, each turn has an acquisition of its own.
    """

    def observe(self, outputs: ChainOutputs | BeamOutputs) -> None:
        """Called after every subframe."""
        ...

    def knowledge(self) -> BeamKnowledge:
        """The CSI of all beams. Called before every weight update."""
        ...
