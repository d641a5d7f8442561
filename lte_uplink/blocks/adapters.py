"""The one place that works out what a block can do, and that converts and checks what it returns.

Each adapter takes a block, ours or a user's, and offers the engine every member of its protocol. What a
built-in estimator or detector returns is not checked, as they run in every subframe.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lte_uplink.phy.grant import Grant
from lte_uplink.phy.signals import Detection, Pilots
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.checks import (
    as_array,
    block_error,
    checked,
    checked_scalar_variance,
    checked_variance,
    require_type,
)
from lte_uplink.support.errors import BlockError, InputError, require_integer, warn
from lte_uplink.support.linalg import gram

from .knowledge import PART_AXES, BeamKnowledge
from .link_reports import LinkReport
from .observations import AcquisitionSetup, BeamOutputs, ChainOutputs
from .protocols import DataFormat
from .scene import AntennaArray, Scene
from .scheduling import Reports, even_aim
from .values import ChannelEstimate, Paths, Placement
from .wiring import Wiring

_LARGEST_LENS_MATRIX = 256  # Ports. Beyond them a lens's own fast transform beats its matrix.
_ASYMMETRY = 1e-4  # Of a covariance's largest entry: room for single precision.


def has_method(block: object, *names: str) -> bool:
    """Any one of them."""
    return any(callable(getattr(block, name, None)) for name in names)


def is_built_in(block: object) -> bool:
    """A user's subclass of a built-in block is not."""
    return type(block).__module__.partition(".")[0] in ("lte_uplink", "channels", "receivers")


def require_block(name: str, block: object, *methods: str) -> None:
    """Any one of the methods will do."""
    if isinstance(block, type):
        raise InputError(f"{name}={block.__name__} is a class: pass an instance, as in {block.__name__}()")
    if not has_method(block, *methods):
        raise InputError(f"{name}={block!r} is not a block: pass an object with a {methods[0]} method")


def _member(block: object, name: str, *stands_for: str) -> Any:
    """An optional member, or None. One that stands for a method does not pass to a class that replaces it."""
    for level in (block, *type(block).__mro__):
        members = getattr(level, "__dict__", ())
        if name in members:
            break
        if any(method in members for method in stands_for):
            return None
    return getattr(block, name, None)


def _started(block: Any, methods: tuple[str, ...], *arguments: object) -> Any:
    """The object that holds a block's state for one drop: what its `start` returns, or else a copy."""
    running = block.start(*arguments) if has_method(block, "start") else copy.deepcopy(block)
    for method in methods:
        if not has_method(running, method):
            raise BlockError(f"block {type(block).__name__} started an object without {method}(): define it")
    return running


class CheckedChannel:
    def __init__(self, block: Any) -> None:
        self.block = block

    def draw(self, scene: Scene, rng: np.random.Generator) -> "CheckedDrop":
        return CheckedDrop(self.block, self.block.draw(scene, rng), scene.users, scene.array.ports)

    def draw_cell(
        self, scene: Scene, isd_m: float | None, rng: np.random.Generator
    ) -> tuple["CheckedDrop", Placement | None]:
        """None, from a model that does not place its users."""
        if not (draw_cell := _member(block := self.block, "draw_cell", "draw")):
            return self.draw(scene, rng), None
        if not (isinstance(found := draw_cell(scene, isd_m, rng), tuple) and len(found) == 2):
            raise block_error(block, f"a {type(found).__name__}: return a drop and its Placement")
        drop, placement = found
        require_type(block, placement, Placement)
        losses_db, distances_m = placement
        if distances_m is not None:
            distances_m = checked(block, "distances", distances_m, float, user=scene.users)
        if (losses_db := checked(block, "losses", losses_db, float, user=scene.users)).min() < 0:
            raise block_error(block, "a negative loss: return losses in dB, not gains")
        return CheckedDrop(block, drop, scene.users, scene.array.ports), Placement(losses_db, distances_m)

    def draw_interferers(self, scene: Scene, count: int, rng: np.random.Generator) -> "CheckedDrop":
        if not has_method(self.block, "draw_interferers"):
            return self.draw(replace(scene, users=count), rng)
        return CheckedDrop(
            self.block, self.block.draw_interferers(scene, count, rng), count, scene.array.ports
        )

    def check_band(self, scene: Scene, bandwidth_hz: float) -> None:
        if has_method(self.block, "check_band"):
            self.block.check_band(scene, bandwidth_hz)

    def summary(self, scene: Scene) -> str | None:
        return str(self.block.summary(scene)) if has_method(self.block, "summary") else None

    def distinct_drops(self, scene: Scene) -> int | None:
        if (
            not has_method(self.block, "distinct_drops")
            or (count := self.block.distinct_drops(scene)) is None
        ):
            return None
        require_integer(f"{type(self.block).__name__}.distinct_drops()", count := as_array(count).tolist(), 1)
        return count


class CheckedDrop:
    def __init__(self, model: object, drop: Any, users: int, ports: int) -> None:
        if not has_method(drop, "paths"):
            raise block_error(model, f"a {type(drop).__name__}: return a drop with a paths method")
        self.model, self._drop, self.users, self._ports = model, drop, users, ports
        self.steady = bool(_member(drop, "steady", "paths"))

    def paths(self, times: Real) -> Paths:
        """The number of paths may change from one call to the next."""
        require_type(self.model, paths := self._drop.paths(times), Paths)
        delays = checked(self.model, "delays", paths.delays, np.float64, user=self.users, path=None)
        axes = {"time": len(times), "user": self.users, "path": delays.shape[1], "port": self._ports}
        return Paths(checked(self.model, "gains", paths.gains, np.complex64, **axes), delays)


class CheckedLens:
    """A lens on its array. One that has `beams` and `rows` is spared a large matrix."""

    def __init__(self, block: Any, array: AntennaArray) -> None:
        self.block, self._array = block, array
        self._matrix: Complex | None = None
        is_fast = _member(block, "beams", "matrix") and _member(block, "rows", "matrix")
        if array.ports <= _LARGEST_LENS_MATRIX or not is_fast:
            matrix = checked(block, "a matrix", block.matrix(array), complex, beam=None, port=array.ports)
            if not (lengths := np.linalg.norm(matrix, axis=1, keepdims=True)).all():
                raise block_error(
                    block, f"a matrix whose row {lengths.argmin()} is zero: leave that beam out"
                )
            self._matrix = matrix / lengths
            self._single_precision = self._matrix.astype(np.complex64)
        self.count = array.ports if self._matrix is None else len(self._matrix)

    def beams(self, signal: Complex) -> Complex:
        """[port, ...] to [beam, ...]."""
        ports = signal.reshape(len(signal), -1)
        if self._matrix is None:
            found = self.block.beams(ports, self._array)
            beams = checked(self.block, "beams", found, signal.dtype, beam=self.count, sample=ports.shape[1])
        else:
            beams = (self._single_precision if signal.dtype == np.complex64 else self._matrix) @ ports
        return beams.reshape(-1, *signal.shape[1:])

    def rows(self, beams: Integers) -> Complex:
        """[beam, port]"""
        if self._matrix is not None:
            return self._matrix[beams]
        rows = self.block.rows(beams, self._array)
        return checked(self.block, "rows", rows, complex, beam=len(beams), port=self._array.ports)

    def noise_covariance(self, beams: Integers) -> Complex:
        """Of unit noise at the ports."""
        return np.eye(len(beams), dtype=complex) if self._matrix is None else gram(self._matrix[beams])


class CheckedAcquisition:
    def __init__(self, block: object, setup: AcquisitionSetup) -> None:
        self._block, self._setup = block, setup
        self._running = running = _started(block, ("observe", "knowledge"), setup)
        self.probes = has_method(running, "probe")
        history = _member(running, "history")
        self.history: list[int] = [] if history is None else [int(index) for index in history]
        self.first_update = int(_member(running, "first_update") or 0)

    def observe(self, outputs: ChainOutputs | BeamOutputs) -> None:
        self._running.observe(outputs)

    def probe(self, index: int) -> tuple[Integers, Complex]:
        """The beams that are connected, and their weights [chain, beam]."""
        block, setup = self._running, self._setup
        probe = checked(
            block, "a probe", block.probe(index), complex, chain=setup.rf_chains, beam=setup.all_beams
        )
        _require_buildable(
            block, "probe weights", probe, setup.wiring, setup.beams, setup.array, measuring=True
        )
        beams = np.flatnonzero(probe.any(axis=0))
        return beams, probe[:, beams]

    def knowledge(self, chain_noise: float) -> BeamKnowledge:
        """Each part is checked when it is read. `chain_noise` is in units of the noise on a beam."""
        block, all_beams = self._block, self._setup.all_beams
        require_type(block, knowledge := self._running.knowledge(), BeamKnowledge)
        if knowledge.beams != all_beams:
            raise block_error(block, f"knowledge of {knowledge.beams} beams: cover all {all_beams}")

        def part(name: str) -> Any:
            def read(beams: Integers) -> Any:
                value, axes = getattr(knowledge.of(beams), name), PART_AXES[name]
                sizes = {
                    "beam": len(beams),
                    "other_beam": len(beams),
                    "user": self._setup.users,
                    "tone": None,
                }
                value = checked(block, name, value, value.dtype, **{axis: sizes[axis] for axis in axes})
                if "other_beam" in axes and abs(value - value.conj().T).max() > _ASYMMETRY * abs(value).max():
                    raise block_error(
                        block, f"{name} that is not Hermitian: form it as Y Y^H, with the conjugate"
                    )
                return value

            return read

        noise = checked_scalar_variance(block, "noise variance", knowledge.noise_variance)
        parts = {name: part(name) for name in PART_AXES}
        return BeamKnowledge(
            all_beams,
            noise_variance=noise,
            chain_noise_variance=chain_noise * noise,
            array=self._setup.array,
            **parts,
        )


class CheckedSelection:
    def __init__(self, block: Any) -> None:
        self._block = block

    def select(self, knowledge: BeamKnowledge, count: int) -> Integers:
        block = self._block
        beams = checked(block, "beams", block.select(knowledge, count), np.int64, beam=count)
        if beams.min() < 0 or beams.max() >= knowledge.beams:
            stray = beams.min() if beams.min() < 0 else beams.max()
            raise block_error(block, f"beam {stray}: return indices from 0 to {knowledge.beams - 1}")
        if (uses := np.bincount(beams)).max() > 1:
            raise block_error(block, f"beam {uses.argmax()} more than once: return {count} different beams")
        return beams.copy()


class CheckedCombiner:
    """A subclass keeps its parent's wiring for as long as its weights fit that wiring."""

    def __init__(self, block: Any, *, informed: bool = True) -> None:
        """Unless it is to be `informed`, a block that has both methods gets only the covariance."""
        self.block, self.wiring = block, Wiring.of(block)
        self.informed = bool(_member(block, "design_for", "design")) and (
            informed or not has_method(block, "design")
        )
        self.nested = bool(_member(block, "nested", "design", "design_for"))
        self.selects = has_method(block, "select") and has_method(block, "design_for")
        self._states_wiring = _member(block, "wiring", "design", "design_for") is not None

    def design(self, knowledge: BeamKnowledge, rf_chains: int) -> Complex:
        """[chain, beam], for the selected beams that `knowledge` is about."""
        block, axes = self.block, {"chain": rf_chains, "beam": knowledge.beams}
        if self.informed:
            weights = checked(
                block, "weights", block.design_for(knowledge, rf_chains), complex, **axes
            ).copy()
        else:
            order = np.arange(knowledge.beams)
            if self.wiring.network != "subarray":  # There, a port's place decides its chain.
                order = np.argsort(-knowledge.covariance.diagonal().real, kind="stable")
            designed = block.design(knowledge.covariance[np.ix_(order, order)], rf_chains)
            weights = checked(block, "weights", designed, complex, **axes)[:, np.argsort(order)]
        if not self._states_wiring and (fault := self.wiring.fault(weights, array=knowledge.array)):
            warn(
                f"block {type(block).__name__} returned weights with {fault}, which the wiring that it "
                "inherits cannot make, so it is charged like svd: state its own wiring"
            )
            self.wiring = Wiring("free")
        _require_buildable(block, "weights", weights, self.wiring, knowledge.beams, knowledge.array)
        return weights


def _require_buildable(
    block: object,
    what: str,
    weights: Complex,
    wiring: Wiring,
    beams: int,
    array: AntennaArray | None,
    measuring: bool = False,
) -> None:
    if not weights.any():
        raise block_error(block, f"{what} that are all zero: connect at least one beam")
    if fault := wiring.fault(weights, beams, measuring=measuring, array=array):
        raise block_error(
            block, f"{what} with {fault}, which a {wiring.network} network cannot make: keep to the wiring"
        )


class CheckedEstimator:
    def __init__(self, block: Any) -> None:
        self._block, self._is_built_in = block, is_built_in(block)

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        """A user's block gets a copy of the signal, which it may change."""
        block, (chains, symbols, count) = self._block, received.shape
        if self._is_built_in:
            return block.estimate(received, pilots)
        require_type(block, estimate := block.estimate(received.copy(), pilots), ChannelEstimate)
        axes = {"user": len(pilots.shifts), "chain": chains, "symbol": symbols, "pilot": count}
        return ChannelEstimate(
            checked(block, "a response", estimate.response, np.complex64, **axes),
            checked_scalar_variance(block, "noise variance", estimate.noise_variance),
            checked_scalar_variance(block, "error variance", estimate.error_variance),
        )


class CheckedDetector:
    def __init__(self, block: Any) -> None:
        self._block, self.is_built_in = block, is_built_in(block)
        self._is_soft: bool | None = None

    def detect(
        self, received: Complex, channel: Complex, noise_variance: float, data: DataFormat
    ) -> Detection:
        if self.is_built_in:
            return self._block.detect(received, channel, noise_variance, data)
        block, users, (_, rows, columns) = self._block, len(data.modulations), received.shape
        require_type(block, found := block.detect(received, channel, noise_variance, data), Detection)
        symbols = checked(
            block, "symbols", found.symbols, np.complex64, user=users, symbol=rows, subcarrier=columns
        )
        variance = checked_variance(
            block,
            "noise variance",
            found.noise_variance,
            user=users,
            symbol=(rows, 1),
            subcarrier=(columns, 1),
        )
        if found.llrs is None:
            return Detection(symbols, variance)
        if len(found.llrs) != users:
            raise block_error(block, f"LLRs for {len(found.llrs)} users: return them for all {users}")
        llrs = tuple(
            checked(block, "LLRs", values, np.float32, symbol=rows, subcarrier=columns, bit=modulation.bits)
            for values, modulation in zip(found.llrs, data.modulations, strict=True)
        )
        if all(map(_contradict, llrs, symbols)):
            raise block_error(
                block, "LLRs of the wrong sign: return log P(0)/P(1), which is positive for a 0"
            )
        return Detection(symbols, variance, llrs)

    def is_soft(self, chains: int, subcarriers: int, data: DataFormat) -> bool:
        """Whether its symbols keep their noise, so that an SINR can be measured on them.

        It is found once, by trial. A clean signal moves a little off the constellation: soft symbols move
        with it, while decisions and posterior means stay on their points.
        """
        if self._is_soft is None:
            rng, waveform = np.random.default_rng(0), data.waveform
            angles = 2 * np.pi * rng.random((len(data.modulations), chains, 1, subcarriers), np.float32)
            channel = np.exp(1j * angles)
            sent = np.array([rng.choice(own.points, (1, subcarriers)) for own in data.modulations])
            clean = np.einsum("ucsn,usn->csn", channel, waveform.spread(sent))
            step = waveform.spread(0.2 * data.modulations[0].half_distance * channel[0, 0] ** 2)
            before, after = (
                self.detect(signal, channel.copy(), 1e-3, data).symbols[0]
                for signal in (clean, clean + channel[0] * step)
            )
            self._is_soft = bool(np.median(((after - before) / step).real) > 0.9)
        return self._is_soft


def _contradict(llrs: Real, symbols: Complex) -> bool:
    """In every constellation the first two bits are 0 where the real and the imaginary part are positive."""
    agreement = np.sign(llrs[..., :2]) * np.sign(np.stack([symbols.real, symbols.imag], axis=-1))
    return bool(agreement.mean() < -0.5)


class CheckedAdaptation:
    def __init__(self, block: object) -> None:
        self._block, self._running = block, _started(block, ("choose",))

    def choose(self, report: LinkReport) -> int:
        scheme, count = as_array(self._running.choose(report)).tolist(), len(report.schemes.bits)
        if not (isinstance(scheme, int) and 0 <= scheme < count):
            raise block_error(self._block, f"{scheme!r}: return a whole number from 0 to {count - 1}")
        return int(scheme)


class CheckedScheduler:
    def __init__(self, block: object, schemes: int) -> None:
        self._block, self._running, self._schemes = block, _started(block, ("schedule",)), schemes
        self.aims = has_method(self._running, "aim")
        self._last: tuple[Any, ...] = ()
        self._checked: tuple[Grant, ...] = ()

    def aim(self, subframe: int, reports: Reports, trial: Callable[[Real], Reports]) -> Real:
        """[user, allocated PRB]"""

        def checked_aim(aim: object) -> Real:
            shape = reports.users, reports.frame.n_prb
            axes = dict(zip(("user", "PRB"), shape[: 2 if as_array(aim).ndim > 1 else 1], strict=False))
            aim = checked(self._block, "an aim", aim, float, **axes)
            if aim.min() < 0 or not aim.any():
                raise block_error(self._block, "an aim that is negative or all zero: aim at some user")
            return np.broadcast_to(aim.reshape(reports.users, -1), shape)

        if not self.aims:
            return even_aim(reports.users, reports.frame)
        return checked_aim(self._running.aim(subframe, reports, lambda aim: trial(checked_aim(aim))))

    def schedule(self, subframe: int, reports: Reports) -> tuple[Grant, ...]:
        found = self._running.schedule(subframe, reports)
        if not (isinstance(found, Sequence) and all(isinstance(grant, Grant) for grant in found)):
            raise block_error(self._block, f"a {type(found).__name__}: return a list of lte_uplink.Grant")
        if (grants := tuple(found)) != self._last:
            try:
                self._checked = reports.frame.checked_grants(
                    grants, reports.users, reports.most_sharing, self._schemes
                )
            except InputError as error:
                raise block_error(
                    self._block, f"an impossible grant in subframe {subframe}: {error}"
                ) from None
            self._last = grants
        return self._checked
