"""Channels replayed from a file."""

from dataclasses import dataclass, field, fields, replace
from itertools import islice
from pathlib import Path
from typing import Literal, cast

import numpy as np

from lte_uplink import AntennaArray, Drop, InputError, Placement, Scene
from lte_uplink.link.path_loss import median_loss_db
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.errors import require_choice, require_integer, require_number, warn

from .archive import spread_over
from .channel_file import ChannelFile, User
from .diagnosis import caveat_about_drops, caveat_about_ports
from .layouts import LAYOUTS
from .layouts.plain import parse_axes
from .ports import Arrangement, parse_panels
from .record import RecordedDrop, stack_padded
from .source import Source
from .summary import describe_file, describe_user
from .tones import parse_tones

_Layout = Literal["ours", "sionna", "quadriga", "deepmimo"]
_SAME_CARRIER = 0.01  # Relative. It lets carrier_ghz be rounded to three digits.
_UNHEARD_DB = 300.0  # The loss of a user without any path.
_COARSE_STEP = 0.5  # Power of the change between snapshots, at about 9 snapshots per Doppler cycle.


@dataclass(frozen=True)
class StoredChannel:
    """Paths or frequency responses from a file: ours, Sionna's, QuaDRiGa's, DeepMIMO's or any plain array.

    Drop 0 takes the file's first users, drop 1 the next, and so on. Each is scaled to unit mean power.

    >>> scene = Scene(AntennaArray(1, 4, 1))
    >>> save_drop("drops.npz", PaperChannel(), scene, drops=3)
    >>> StoredChannel("drops.npz", "ours").distinct_drops(scene)
    3
    """

    path: Path
    """A file, or a folder of them. A relative one counts from the folder in which the block is made."""
    layout: _Layout | None = None
    """By default it is told from the file's variables."""
    sampling_hz: float | None = None
    """Snapshots per second. Needed for a file that has several, unless it is ours and holds their times."""
    start_ms: float = 0.0
    """Where in the record the drop starts. A long-term covariance or a sweep needs what comes before."""
    base_station: Literal["rx", "tx"] | None = None
    """The base station's end of the link.

    By default it is rx for Sionna, tx for DeepMIMO and the larger array for QuaDRiGa.
    """
    port_order: _Layout | None = None
    """Whose numbering of a planar array the ports follow. By default the layout's own."""
    shuffle: bool = False
    """Takes the users in a fixed random order, for files in which neighbours are alike."""
    relative_powers: bool = field(default=False, repr=False)
    """Keeps the ratios between the powers of a drop's users. Their mean is then 1."""
    panels: str = field(default="1x1", repr=False)
    """Rows and columns of panels, where the file numbers the ports of one panel after another."""
    axes: str | None = field(default=None, repr=False)
    """In place of a layout, the axes of a plain array in .npy, .npz, .mat or HDF5, as in `port/tone`."""
    variable: str | None = field(default=None, repr=False)
    """The name of that array, where the file has several that could be it."""
    tone_khz: float | None = field(default=None, repr=False)
    """The spacing of its tones, which then lie about the carrier."""
    null_tones: str | int | None = field(default=None, repr=False)
    """Tones that hold no channel, counted from 0 as in `0-5/32/59-63`. Most are found without this."""
    calibration: Path | None = field(default=None, repr=False)
    """A file of complex gains [port] or [port, tone], by which the stored channel is divided."""
    synchronise: bool = field(default=False, repr=False)
    """Takes out the phase and the delay by which each snapshot differs from the one before."""
    _source: Source = field(init=False, repr=False)

    def __post_init__(self) -> None:
        require_number("start_ms", self.start_ms, 0)
        if self.sampling_hz is not None:
            require_number("sampling_hz", self.sampling_hz, 1e-3, 1e9)
        for name, choices in (("layout", LAYOUTS), ("port_order", LAYOUTS), ("base_station", ("rx", "tx"))):
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), choices)
        require_choice("relative_powers", self.relative_powers, (False, True))
        require_choice("synchronise", self.synchronise, (False, True))
        parse_panels(self.panels)
        source = Source(
            path=Path(self.path).absolute(),
            name=str(self.path),
            calibration=None if self.calibration is None else Path(self.calibration).absolute(),
            calibration_name=str(self.calibration),
            layout=self.layout,
            base_station=self.base_station,
            axes=self._axes(),
            variable=self.variable,
            tone_khz=self.tone_khz,
            null_tones=() if self.null_tones is None else parse_tones(self.null_tones),
            synchronise=self.synchronise,
        )
        object.__setattr__(self, "_source", source)
        if self._source.open()[0].layout == "ours" and (self.sampling_hz or self.base_station):
            raise InputError("layout=ours fixes sampling_hz and base_station itself: leave them out")

    def __repr__(self) -> str:
        """Results folders know a block by this, so the later settings show only where they are set."""
        shown = [f.name for f in fields(self) if f.repr or (f.init and getattr(self, f.name) != f.default)]
        return f"{type(self).__qualname__}({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def fingerprint(self) -> str:
        """A hash of the files' content, which tells results of an edited file from earlier ones."""
        return self._source.fingerprint()

    def distinct_drops(self, scene: Scene) -> int:
        """The number after which drops repeat: drop d replays d modulo that."""
        return int(self._drops_by_cell(self._file(scene), scene).sum())

    def summary(self, scene: Scene) -> str:
        """What was understood of the file, and of each user in the scene's drop."""
        file = self._file(scene)
        numbers = self._served(file, scene)
        users, arrangement = self._users(file, numbers, scene.array), self._arrangement(file, scene.array)
        return "\n".join(
            [
                *describe_file(file, arrangement, self._source.axes),
                f"  drop {scene.drop} of {self.distinct_drops(scene)}, with beams as (row, column) "
                f"and degrees at element_spacing={scene.array.element_spacing:g}:",
                *(
                    describe_user(n, user, arrangement, file.tones)
                    for n, user in zip(numbers, users, strict=True)
                ),
            ]
        )

    def check_band(self, scene: Scene, bandwidth_hz: float) -> None:
        """Refuses a carrier that is wider than the stored frequency responses."""
        if tones := self._file(scene).tones:
            tones.require_covered(str(self.path), bandwidth_hz, scene.numerology)

    def draw(self, scene: Scene, rng: np.random.Generator) -> Drop:
        file = self._file(scene)
        if scene.drop >= (drops := self.distinct_drops(scene)):
            warn(
                f"{self.path} holds only {drops} drop(s) of {scene.users} user(s), so later drops repeat "
                f"them and the intervals rest on {drops} drop(s): use drops={drops} or store more"
            )
        on_a_grid = "deepmimo" in (file.layout, self.port_order)
        if on_a_grid and len(file.archive.cells[0]) > scene.users and not self.shuffle:
            warn("DeepMIMO lists users along a grid, so those taken in order are neighbours: set shuffle")
        drop = self._drop(file, self._served(file, scene), scene)
        self._warn_of_file(file, scene)
        return drop

    def draw_cell(
        self, scene: Scene, isd_m: float | None, rng: np.random.Generator
    ) -> tuple[Drop, Placement]:
        """The users keep the ratios between their powers. Their median loss is that of UMi's users."""
        drop = cast(RecordedDrop, replace(self, relative_powers=True).draw(scene, rng))
        powers = np.mean(np.abs(drop.gains) ** 2, axis=(0, 3), dtype=float).sum(axis=-1)
        heard = powers > 0
        losses_db = -10 * np.log10(np.where(heard, powers, 1))
        losses_db -= np.median(losses_db[heard] if heard.any() else 0)
        losses_db += median_loss_db(scene.array, scene.carrier_ghz, isd_m)
        gains = drop.gains / np.sqrt(np.where(heard, powers, 1), dtype=np.float32)[:, None, None]
        return replace(drop, gains=gains), Placement(np.where(heard, losses_db.clip(0), _UNHEARD_DB))

    def draw_interferers(self, scene: Scene, count: int, rng: np.random.Generator) -> Drop:
        """`count` users at random from those that have paths and that the scene's drop does not serve.

        Those of the served users' own group come first, as their channels are to the same base station.
        """
        require_integer("interferers", count, 1)
        file = self._file(scene)
        served = self._served(file, scene)
        others = rng.permutation(np.delete(np.arange(len(file.traces)), served))
        cells = np.searchsorted(file.cell_starts, [served[0], *others], "right")
        others = others[np.argsort(cells[1:] != cells[0], kind="stable")]
        chosen = list(islice(filter(file.is_heard, others), count))
        if len(chosen) < count:
            raise InputError(
                f"{self.path} holds {len(chosen)} user(s) with paths besides the {scene.users} served, "
                f"not interferers={count}: use fewer of either, or store more"
            )
        return self._drop(file, np.array(chosen), scene)

    def _axes(self) -> tuple[str, ...]:
        """Checked against the settings that need them, and those that they replace."""
        axes = () if self.axes is None else parse_axes(self.axes)
        if axes and (self.layout or self.base_station):
            raise InputError(f"axes={self.axes} takes the place of layout and base_station: leave them out")
        if self.variable is not None and not axes:
            raise InputError(
                f"variable={self.variable} names a plain array: set its axes, as in axes=port/tone"
            )
        if self.tone_khz is not None:
            require_number("tone_khz", self.tone_khz, 0.1, 1e4)
            if "tone" not in axes:
                raise InputError(
                    f"tone_khz={self.tone_khz:g} needs an axis of tones: set one, as in axes=port/tone"
                )
        return axes

    def _file(self, scene: Scene) -> ChannelFile:
        """The channels at the scene's carrier, where there are several."""
        if len(files := self._source.open(scene.numerology)) == 1:
            return files[0]
        carriers_ghz = np.array([(file.traces[0].carrier_hz or 0) / 1e9 for file in files])
        misses = np.abs(carriers_ghz / scene.carrier_ghz - 1)
        if misses.min() > _SAME_CARRIER:
            raise InputError(
                f"{self.path} holds channels at {' and '.join(f'{one:g}' for one in carriers_ghz)} GHz, "
                f"not at carrier_ghz={scene.carrier_ghz:g}: set it to one of them"
            )
        return files[misses.argmin()]

    def _arrangement(self, file: ChannelFile, array: AntennaArray) -> Arrangement:
        rows, columns = parse_panels(self.panels)
        if array.rows % rows or array.columns % columns:
            raise InputError(
                f"array={array} does not divide into panels={self.panels}: give the whole array's elements, "
                "and the rows and columns of its panels"
            )
        return Arrangement(array, self.port_order or ("ours" if self.axes else file.layout), (rows, columns))

    def _drops_by_cell(self, file: ChannelFile, scene: Scene) -> Integers:
        sizes = np.diff(file.cell_starts)
        if sizes.max() < scene.users:
            groups = f" in each of its {len(sizes)} groups" if len(sizes) > 1 else ""
            raise InputError(
                f"{self.path} holds {sizes.max()} users{groups}, not users={scene.users}: use fewer"
            )
        return sizes // scene.users

    def _served(self, file: ChannelFile, scene: Scene) -> Integers:
        firsts = np.append(0, self._drops_by_cell(file, scene).cumsum())
        drop = scene.drop % firsts[-1]
        cell = np.searchsorted(firsts, drop, "right") - 1
        stored = len(file.archive.cells[cell])
        order = np.random.default_rng(0).permutation(stored) if self.shuffle else np.arange(stored)
        return file.cell_starts[cell] + order[(drop - firsts[cell]) * scene.users :][: scene.users]

    def _users(self, file: ChannelFile, numbers: Integers, array: AntennaArray) -> list[User]:
        shapes = [file.traces[number].gains.shape for number in numbers]
        for antennas, _, _, ports in shapes:
            if ports != array.ports:
                other_end = ", or name the other end with base_station" if antennas == array.ports > 1 else ""
                other_end = ", or check the order of axes" if self.axes else other_end
                raise InputError(
                    f"{self.path} has {ports} ports at the base station, but array={array} has "
                    f"{array.ports}: set array to the file's{other_end}"
                )
        if file.archive.array and str(file.archive.array) != str(array):
            raise InputError(f"{self.path} was not saved for array={array}: set array={file.archive.array}")
        return [file.user(number, min(shape[1] for shape in shapes)) for number in numbers]

    def _drop(self, file: ChannelFile, numbers: Integers, scene: Scene) -> RecordedDrop:
        users = self._users(file, numbers, scene.array)
        for caveat in dict.fromkeys(file.caveats + [caveat for user in users for caveat in user.caveats]):
            warn(caveat)
        ports = self._arrangement(file, scene.array).ports
        gains = stack_padded([user.gains for user in users], axis=1).take(ports, axis=-1)
        gains *= self._amplitudes(file, numbers, users)[:, None, None]
        self._warn_of_sampling(gains, scene)
        delays = stack_padded([user.delays for user in users], axis=0)
        return RecordedDrop(self._times(file, len(gains)), gains, delays, scene.numerology)

    def _amplitudes(self, file: ChannelFile, numbers: Integers, users: list[User]) -> Real:
        amplitudes = np.array([user.amplitude if self.relative_powers else 1.0 for user in users])
        for index, number in enumerate(numbers):
            if (power := file.traces[number].power) is not None:
                amplitudes[index] = np.sqrt(power)
        if self.relative_powers and amplitudes.any():
            amplitudes /= amplitudes.max()
            amplitudes /= np.sqrt(np.mean(amplitudes[amplitudes > 0] ** 2))
        return amplitudes

    def _times(self, file: ChannelFile, snapshots: int) -> Real:
        if file.archive.times is not None:
            return file.archive.times - self.start_ms / 1e3
        if snapshots > 1 and self.sampling_hz is None:
            raise InputError(f"{self.path} has {snapshots} snapshots but not their rate: set sampling_hz")
        return np.arange(snapshots) / (self.sampling_hz or 1) - self.start_ms / 1e3

    def _warn_of_file(self, file: ChannelFile, scene: Scene) -> None:
        def served(drop: int) -> list[int]:
            return self._served(file, replace(scene, drop=int(drop))).tolist()

        firsts = spread_over(self._drops_by_cell(file, scene).sum() - 1)
        pairs = tuple(tuple(zip(served(drop), served(drop + 1), strict=True)) for drop in firsts)
        calibration = self.calibration and str(self.calibration)
        ports = caveat_about_ports(file, self._arrangement(file, scene.array), calibration)
        for caveat in filter(None, (ports, caveat_about_drops(file, pairs))):
            warn(caveat)

    def _warn_of_sampling(self, gains: Complex, scene: Scene) -> None:
        if len(gains) == 1 and scene.speed_kmh > 0:
            warn(f"{self.path} has a single snapshot, so the channel stands still: set speed_kmh=0")
        steps, powers = (
            (np.abs(part) ** 2).sum(axis=(0, 2, 3)) for part in (np.diff(gains, axis=0), gains[1:])
        )
        if (steps > _COARSE_STEP * powers).any():
            remedy = ", or set synchronise=true if each has a phase and a delay of its own"
            warn(
                f"the snapshots in {self.path} differ too much to interpolate between them: "
                f"store 10 or more per Doppler cycle{'' if self.synchronise else remedy}"
            )
