"""What a base station believes about its beams."""

import contextlib
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.checks import as_array
from lte_uplink.support.errors import BlockError

from .scene import AntennaArray

Part: TypeAlias = ArrayLike | Callable[[Integers], ArrayLike]
PART_AXES = {
    "power": ("beam",),
    "covariance": ("beam", "other_beam"),
    "responses": ("user", "beam", "tone"),
    "interference": ("beam", "other_beam"),
}


class BeamKnowledge:
    """The estimated CSI: of all beams for a selection, and of the selected ones for a combiner.

    Powers are those of one resource element, in the units of `noise_variance`. Each part is given as an array
    over all `beams`, or as a function that makes it for some of them, by index. A function is called only if
    a block reads its part. `power` defaults to the diagonal of `covariance`, and `interference` to none.

    >>> knowledge = BeamKnowledge(3, noise_variance=0.1, covariance=np.diag([1.0, 5.0, 2.0]))
    >>> knowledge.of([1, 2]).power
    array([5., 2.])
    """

    def __init__(
        self,
        beams: int,
        *,
        noise_variance: float,
        covariance: Part,
        power: Part | None = None,
        responses: Part | None = None,
        interference: Part | None = None,
        chain_noise_variance: float = 0.0,
        array: AntennaArray | None = None,
    ) -> None:
        self._all_beams = beams
        self.beams = beams
        """How many there are."""
        self.noise_variance = noise_variance
        """On each beam."""
        self.chain_noise_variance = chain_noise_variance
        """What each RF chain adds behind the network, referred to the beams. The base station fills it in.

        Weights W of unit modulus leave the noise `noise_variance * W W^H + chain_noise_variance * I`.
        """
        self.array = array
        """The antennas, whose ports are the beams where there is no lens. The base station fills it in."""
        self._parts = {
            "covariance": covariance,
            "power": power,
            "responses": responses,
            "interference": interference,
        }
        self._indices: Integers = np.arange(beams)

    def of(self, beams: ArrayLike) -> "BeamKnowledge":
        """The CSI of these beams only, in this order."""
        part = object.__new__(BeamKnowledge)
        part.noise_variance, part._parts, part._all_beams = self.noise_variance, self._parts, self._all_beams
        part.chain_noise_variance, part.array = self.chain_noise_variance, self.array
        part._indices = self._indices[np.asarray(beams)]
        part.beams = len(part._indices)
        return part

    @cached_property
    def covariance(self) -> Complex:
        """[beam, beam]: E[y y^H] less the noise, so eigenvalues can be negative.

        A covariance that is sampled from the data, as the paper's is, includes other cells.
        """
        return self._read("covariance", complex)

    @cached_property
    def power(self) -> Real:
        """[beam]: the diagonal of `covariance`, at far less cost."""
        if self._parts["power"] is None:
            return self.covariance.diagonal().real.copy()
        return self._read("power", float)

    @cached_property
    def responses(self) -> Complex:
        """[user, beam, tone]: the served users' channels, on tones spread evenly over the allocation."""
        if self._parts["responses"] is None:
            raise BlockError(
                "a block reads the users' responses, which this covariance block does not give: "
                "use one that does, with srs_ms above 0"
            )
        return self._read("responses", complex)

    @cached_property
    def interference(self) -> Complex:
        """[beam, beam]: the covariance of other cells over the band, semidefinite and without noise."""
        if self._parts["interference"] is None:
            return np.zeros((self.beams, self.beams), complex)
        return self._read("interference", complex)

    def _read(self, name: str, dtype: type) -> NDArray[Any]:
        part, axes = self._parts[name], PART_AXES[name]
        array = as_array(part(self._indices) if callable(part) else part)
        beams = self.beams if callable(part) else self._all_beams
        beam_axes = [place for place, axis in enumerate(axes) if "beam" in axis]
        if array.ndim != len(axes) or not array.size or any(array.shape[n] != beams for n in beam_axes):
            wanted = ", ".join(f"beam={beams}" if "beam" in axis else axis for axis in axes)
            raise BlockError(f"BeamKnowledge got {name} of shape {array.shape}: give [{wanted}]")
        if array.dtype.kind not in "buifc":
            raise BlockError(f"BeamKnowledge got {name} of type {array.dtype}: give numbers")
        for axis in () if callable(part) else beam_axes:
            array = array.take(self._indices, axis)
        return np.asarray(array, dtype)


def frozen(knowledge: BeamKnowledge) -> BeamKnowledge:
    """A copy with every part read now, before the acquisition learns more. A missing part stays missing."""
    parts: dict[str, Any] = {"covariance": knowledge.covariance}
    for name in PART_AXES:
        with contextlib.suppress(BlockError):
            parts[name] = getattr(knowledge, name).copy()
    noise, chain_noise = knowledge.noise_variance, knowledge.chain_noise_variance
    return BeamKnowledge(
        knowledge.beams,
        noise_variance=noise,
        chain_noise_variance=chain_noise,
        array=knowledge.array,
        **parts,
    )
