"""What an acquisition block gets to see. A block that probes is never handed more than the K chains give."""

from typing import Any

import numpy as np

from lte_uplink import BeamKnowledge, BeamOutputs, ChainOutputs, ReceivedPilots
from lte_uplink.link.network import ALL_PORTS
from lte_uplink.link.station import ReceivedSubframe
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.checks import block_error, checked, checked_scalar_variance, require_type
from lte_uplink.support.linalg import gram

from .beamspace import Beamspace, Setting
from .chains import SRS
from .lens import MountedLens
from .weights import require_buildable

_ASYMMETRY = 1e-4  # Of the largest entry: room for single precision.


def beam_outputs(arrival: ReceivedSubframe, lens: MountedLens) -> BeamOutputs:
    noise_variance = arrival.noise_variance

    def sample() -> BeamKnowledge:
        """Kept as a factor, the covariance needs no product over all beams."""
        factor = lens.beams(arrival.signal.snapshots())
        return BeamKnowledge(
            lens.count,
            noise_variance=noise_variance,
            power=np.vecdot(factor, factor).real.astype(float) - noise_variance,
            covariance=lambda beams: (
                gram(factor[beams].astype(complex)) - noise_variance * lens.noise_covariance(beams)
            ),
        )

    def srs() -> tuple[ReceivedPilots, ...]:
        return _combs(arrival, lens.beams(arrival.signal.grid(ALL_PORTS, SRS, slice(None))), None)

    return BeamOutputs(arrival.index, noise_variance, sample, srs if arrival.subframe.srs else None)


def set_probe(block: Any, index: int, beamspace: Beamspace) -> Setting:
    chains, beams = beamspace.shifter_errors.shape
    probe = checked(block, "a probe", block.probe(index), complex, chain=chains, beam=beamspace.lens.count)
    connected = np.flatnonzero(probe.any(axis=0))
    require_buildable(block, "probe weights", probe[:, connected], beamspace.wiring, beams, measuring=True)
    return beamspace.set(connected, probe[:, connected])


def chain_outputs(
    arrival: ReceivedSubframe, data: Setting, probe: Setting | None, all_beams: int
) -> ChainOutputs:
    """The DMRS passes through the `data` setting and the SRS through the `probe`: no symbol twice."""
    subframe, received = arrival.subframe, data.chains.dmrs(arrival).copy()
    users = slice(0, len(subframe.dmrs.shifts))
    dmrs = ReceivedPilots(received, subframe.dmrs, users, subframe.subcarriers, _widened(data, all_beams))
    srs = (
        _combs(arrival, probe.chains.grid(arrival, SRS, slice(None)), _widened(probe, all_beams))
        if probe
        else ()
    )
    return ChainOutputs(arrival.index, data.chains.noise_floor(arrival), dmrs, srs)


def checked_knowledge(block: object, knowledge: BeamKnowledge, all_beams: int, users: int) -> BeamKnowledge:
    """The same knowledge, with each part checked when it is read and a fault laid on `block`."""
    require_type(block, knowledge, BeamKnowledge)
    if knowledge.beams != all_beams:
        raise block_error(block, f"knowledge of {knowledge.beams} beams: cover all {all_beams}")

    def part(name: str, dtype: type, *axes: str) -> Any:
        def read(beams: Integers) -> Any:
            sizes = {"beam": len(beams), "other_beam": len(beams), "user": users, "tone": None}
            value = checked(
                block, name, getattr(knowledge.of(beams), name), dtype, **{axis: sizes[axis] for axis in axes}
            )
            if (
                "other_beam" in axes
                and np.abs(value - value.conj().T).max() > _ASYMMETRY * np.abs(value).max()
            ):
                raise block_error(
                    block, f"{name} that is not Hermitian: form it as Y Y^H, with the conjugate"
                )
            return value

        return read

    return BeamKnowledge(
        all_beams,
        noise_variance=checked_scalar_variance(block, "noise variance", knowledge.noise_variance),
        power=part("power", float, "beam"),
        covariance=part("covariance", complex, "beam", "other_beam"),
        responses=part("responses", complex, "user", "beam", "tone"),
        interference=part("interference", complex, "beam", "other_beam"),
    )


def _combs(
    arrival: ReceivedSubframe, received: Complex, weights: Complex | None
) -> tuple[ReceivedPilots, ...]:
    return tuple(
        ReceivedPilots(received[..., comb.subcarriers], comb.pilots, comb.users, comb.subcarriers, weights)
        for comb in arrival.subframe.srs
    )


def _widened(setting: Setting, all_beams: int) -> Complex:
    weights = np.zeros((len(setting.weights), all_beams), complex)
    weights[:, setting.beams] = setting.weights
    return weights
