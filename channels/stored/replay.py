"""Channels replayed from a file."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

from channels.rays import MAX_DELAY_S
from lte_uplink import AntennaArray, Drop, InputError, Scene
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import require_choice, require_number, warn

from .array_files import read_arrays
from .layouts import LAYOUTS, Archive, Trace, stored_ports
from .record import RecordedDrop, stack_padded

_Layout = Literal["ours", "sionna", "quadriga", "deepmimo"]
_LONGEST_FLIGHT_S = 1e-3  # 300 km. A delay beyond it is in another unit.
_SAME_DELAY_S = 1e-11
_COARSE_STEP = 0.5  # Power of the change between snapshots, at about 9 snapshots per Doppler cycle.


@dataclass(frozen=True)
class StoredChannel:
    """Path gains and delays from a .npz or .mat file: ours, Sionna's, QuaDRiGa's or DeepMIMO's.

    Drop 0 takes the file's first users, drop 1 the next, and so on. Each is scaled to unit mean power.
    """

    path: Path
    layout: _Layout
    sampling_hz: float | None = None
    """Snapshots per second. Needed for a file that has several, unless it is ours and holds their times."""
    start_ms: float = 0.0
    """Where in the record the drop starts. A long-term covariance needs what comes before."""
    base_station: Literal["rx", "tx"] | None = None
    """Its end of the link. By default rx for Sionna, tx for DeepMIMO, the larger array for QuaDRiGa."""
    port_order: _Layout | None = None
    """Whose numbering of a planar array the ports follow. By default the layout's own."""
    shuffle: bool = False
    """Takes the users in a fixed random order, for files in which neighbours are alike."""

    def __post_init__(self) -> None:
        require_choice("layout", self.layout, LAYOUTS)
        require_number("start_ms", self.start_ms, 0)
        if self.sampling_hz is not None:
            require_number("sampling_hz", self.sampling_hz, 1e-3, 1e9)
        if self.base_station is not None:
            require_choice("base_station", self.base_station, ("rx", "tx"))
        if self.port_order is not None:
            require_choice("port_order", self.port_order, LAYOUTS)
        if self.layout == "ours" and (self.sampling_hz or self.base_station):
            raise InputError("layout=ours fixes sampling_hz and base_station itself: leave them out")
        self._archive()

    def fingerprint(self) -> str:
        """A hash of the file's content, which tells results of an edited file from earlier ones."""
        with Path(self.path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def draw(self, scene: Scene, rng: np.random.Generator) -> Drop:
        archive = self._archive()
        traces = self._users(archive, scene)
        snapshots = min(trace.gains.shape[1] for trace in traces)
        for trace in traces:
            self._require_ports(archive, trace, scene.array)
        gains, delays = zip(*(self._prepare(trace, snapshots) for trace in traces), strict=True)
        ports = stored_ports(self.port_order or self.layout, scene.array)
        record = stack_padded(gains, axis=1).take(ports, axis=-1)
        self._warn_of_sampling(record, scene)
        return RecordedDrop(self._times(archive, snapshots), record, stack_padded(delays, axis=0))

    def _archive(self) -> Archive:
        path = Path(self.path)
        stat = path.stat() if path.is_file() else None
        edition = stat and (stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
        return _read_archive(path, self.layout, self.base_station, edition)

    def _users(self, archive: Archive, scene: Scene) -> list[Trace]:
        stored = len(archive.cells[0])
        if stored < scene.users:
            raise InputError(f"{self.path} holds {stored} users, not users={scene.users}: use fewer")
        per_cell = stored // scene.users
        drops = per_cell * len(archive.cells)
        if scene.drop >= drops:
            warn(
                f"{self.path} holds only {drops} drop(s) of {scene.users} user(s), so later drops repeat "
                f"them and the intervals are too narrow: use drops={drops} or store more"
            )
        if self.layout == "deepmimo" and stored > scene.users and not self.shuffle:
            warn("DeepMIMO lists users along a grid, so those taken in order are neighbours: set shuffle")
        order = np.random.default_rng(0).permutation(stored) if self.shuffle else np.arange(stored)
        cell, group = divmod(scene.drop % drops, per_cell)
        return [archive.cells[cell][user] for user in order[group * scene.users :][: scene.users]]

    def _require_ports(self, archive: Archive, trace: Trace, array: AntennaArray) -> None:
        antennas, _, _, ports = trace.gains.shape
        if ports != array.ports:
            other_end = ", or name the other end with base_station" if antennas == array.ports > 1 else ""
            raise InputError(
                f"{self.path} has {ports} ports at the base station, but array={array} has {array.ports}: "
                f"set array to the file's{other_end}"
            )
        if archive.array not in (None, array):
            raise InputError(f"{self.path} was not saved for array={array}: set array={archive.array}")

    def _prepare(self, trace: Trace, snapshots: int) -> tuple[Complex, Real]:
        """One user's gains [snapshot, path, port] and delays [path], without the paths that are silent."""
        if len(trace.gains) > 1:
            warn(f"the users in {self.path} have several antennas, and only the first of each transmits")
        delays = np.broadcast_to(trace.delays, trace.gains.shape)[0, :snapshots]
        gains = np.where(np.isnan(delays), 0, trace.gains[0, :snapshots]).astype(complex)
        if not np.isfinite(gains).all():
            raise InputError(f"{self.path} has NaN or infinity among its gains: store finite numbers")
        gains /= np.abs(gains).max(initial=0) or 1  # First, so that no square leaves the range of a float.
        powers = np.abs(gains) ** 2
        heard = powers.any(axis=(0, 2))
        if not heard.any():
            return gains[:, :0].astype(np.complex64), np.empty(0)
        gains *= np.sqrt(trace.power / powers.sum(axis=1).mean())
        return gains[:, heard].astype(np.complex64), self._path_delays(delays[:, heard], powers[:, heard])

    def _path_delays(self, delays: Real, powers: Real) -> Real:
        """[path] from [snapshot, path, port]."""
        earliest, latest = (bound(delays, axis=(0, 2)) for bound in (np.nanmin, np.nanmax))
        if (largest := max(latest.max(), -earliest.min())) > _LONGEST_FLIGHT_S:
            raise InputError(
                f"{self.path} has a delay of {largest:g} s, so its delays are in ns or us: store seconds"
            )
        if (latest - earliest).max() > _SAME_DELAY_S:
            warn(
                f"the delays in {self.path} differ between antennas or snapshots: each path takes their "
                "power-weighted mean, which leaves out beam squint and drift"
            )
        excess = np.nan_to_num(delays - earliest[:, None])
        means = earliest + np.average(excess, axis=(0, 2), weights=powers)
        if self.layout != "ours":
            means -= means.min()  # As the timing advance does.
        if means.max() >= MAX_DELAY_S:
            raise InputError(
                f"{self.path} has a path {1e6 * means.max():.3g} us late, more than a symbol: "
                "check the unit of the delays, or remove the path"
            )
        return means

    def _times(self, archive: Archive, snapshots: int) -> Real:
        if archive.times is not None:
            return archive.times - self.start_ms / 1e3
        if snapshots > 1 and self.sampling_hz is None:
            raise InputError(f"{self.path} has {snapshots} snapshots but not their rate: set sampling_hz")
        return np.arange(snapshots) / (self.sampling_hz or 1) - self.start_ms / 1e3

    def _warn_of_sampling(self, gains: Complex, scene: Scene) -> None:
        if len(gains) == 1 and scene.speed_kmh > 0:
            warn(f"{self.path} has a single snapshot, so the channel stands still: set speed_kmh=0")
        steps, powers = (
            (np.abs(part) ** 2).sum(axis=(0, 2, 3)) for part in (np.diff(gains, axis=0), gains[1:])
        )
        if (steps > _COARSE_STEP * powers).any():
            warn(
                f"the snapshots in {self.path} differ too much to interpolate between them: "
                "store 10 or more per Doppler cycle"
            )


@lru_cache(maxsize=1)
def _read_archive(path: Path, layout: str, base_station: str | None, edition: object) -> Archive:
    """Kept for the next drop, until the file's `edition` changes."""
    arrays = read_arrays(path)
    try:
        archive = LAYOUTS[layout](arrays, base_station)
    except InputError as error:
        raise InputError(f"{path}, read as layout={layout}: {error}") from None
    if not archive.cells or not all(len(t.gains) and t.gains.shape[1] for t in archive.cells[0]):
        raise InputError(f"{path} has no drop, antenna or snapshot: save it again")
    return archive
