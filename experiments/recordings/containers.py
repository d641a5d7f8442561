"""Opens the recordings in a file: raw samples, a SigMF pair, or a SigMF archive."""

import lzma
import os
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, TypeVar

from lte_uplink import InputError
from lte_uplink.support.errors import unknown, warn

from .metadata import Metadata, Recording, unusable
from .samples import SampleFile, part_type, whole_samples

RAW_TYPES = {
    ".cf32": "cf32_le",
    ".cfile": "cf32_le",
    ".sc16": "ci16_le",
    ".cs16": "ci16_le",
    ".sc8": "ci8",
    ".cs8": "ci8",
    ".cu8": "cu8",
}
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_LARGEST_METADATA = 2**28
# The last is zipfile's word for a password or an unknown method.
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError)

Item = TypeVar("Item")
Result = TypeVar("Result")
Members = dict[PurePosixPath, Callable[[], IO[bytes]]]
"""How to open each file of an archive."""


@contextmanager
def open_recordings(path: Path, only: str | None = None) -> Iterator[list[Recording]]:
    """All that `path` holds, or the one of an archive that is named `only`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the recording in it")
    is_archive = path.name.lower().endswith(ARCHIVES)
    if only is not None and not is_archive:
        raise InputError(f"recording={only} chooses within an archive, which {path} is not: leave it out")
    with ExitStack() as files:
        try:
            if is_archive:
                recordings = _archive(path, only, files)
            else:
                is_name = not path.exists() and path.with_name(path.name + _META).exists()
                recordings = [
                    (_raw if path.suffix.lower() in RAW_TYPES and not is_name else _pair)(path, files)
                ]
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror or error}): check the path") from error
        except _DAMAGE as error:
            raise unusable(path, str(error).splitlines()[0].rstrip(":")) from error
        yield recordings


def each_usable(work: Callable[[Item], Result], recordings: Iterable[Item]) -> Iterator[Result]:
    """One bad recording does not spoil an archive: its fault is a warning, unless all are bad."""
    faults: list[InputError] = []
    any_usable = False
    for recording in recordings:
        results = []
        try:
            results.append(work(recording))
            any_usable = True
        except InputError as fault:
            faults.append(fault)
        while any_usable and faults:
            warn(f"a recording was passed over: {faults.pop(0)}")
        yield from results
    if faults:
        raise faults[0]


def gather_findings(
    results: Iterable[tuple[str, list[Result], list[str]]], named: bool, every: bool
) -> tuple[list[Result], list[str]]:
    """Joins what each recording held and its report, up to the first that held anything unless `every`."""
    found: list[Result] = []
    lines: list[str] = []
    for name, own, report in results:
        found += own
        lines += [f"{name}:", *report] if named else report
        if found and not every:
            break
    return found, lines


def _raw(path: Path, files: ExitStack) -> Recording:
    data, part = files.enter_context(path.open("rb")), part_type(RAW_TYPES[path.suffix.lower()])
    assert part is not None
    return Recording(str(path), SampleFile(data, part, whole_samples(str(path), _size(data), part)), {})


def _pair(path: Path, files: ExitStack) -> Recording:
    stem = path.stem if path.suffix in (_META, _DATA) else path.name
    described = path.with_name(stem + _META)
    if not described.is_file():
        cause = "has no SigMF metadata" if path.exists() else "does not exist"
        raise InputError(
            f"{path} {cause}: give a {_META} or .sigmf file, or raw samples as {', '.join(RAW_TYPES)}"
        )
    metadata = _metadata(str(path), files.enter_context(described.open("rb")))
    dataset = path.with_name(metadata.dataset or stem + _DATA)
    if not dataset.is_file():
        raise unusable(path, f"No signal data file {dataset.name} is beside it")
    data = files.enter_context(dataset.open("rb"))
    return metadata.recording(data, _size(data))


def _archive(path: Path, only: str | None, files: ExitStack) -> list[Recording]:
    members = _members(path, files)
    # An archive from macOS has a hidden twin of every file.
    described = [name for name in members if name.suffix == _META and not name.name.startswith("._")]
    if not described:
        raise unusable(path, f"it holds no {_META} file")
    stems = [name.stem for name in described]
    labels = stems if len(set(stems)) == len(stems) else [str(name.with_suffix("")) for name in described]
    if only is not None and only not in labels:
        raise unknown("recording", only, labels)
    chosen = {label: name for label, name in zip(labels, described, strict=True) if only in (None, label)}

    def open_one(label: str) -> Recording:
        name = chosen[label]
        metadata = _metadata(f"{label} in {path}", files.enter_context(members[name]()))
        dataset = name.with_name(metadata.dataset or name.stem + _DATA)
        if dataset not in members:
            raise unusable(metadata.name, f"No signal data file {dataset.name} is beside it")
        data = files.enter_context(members[dataset]())
        return metadata.recording(data, _size(data))

    return list(each_usable(open_one, chosen))


def _members(path: Path, files: ExitStack) -> Members:
    """Nothing is extracted under its own name, so no name can lead outside the archive."""
    packed = files.enter_context(path.open("rb"))
    is_zip = packed.read(4) == b"PK\x03\x04"
    packed.seek(0)
    if is_zip:
        zipped = files.enter_context(zipfile.ZipFile(packed))
        return {PurePosixPath(name): partial(_unpack, zipped.open, name) for name in zipped.namelist()}
    tar = files.enter_context(tarfile.open(fileobj=packed))  # noqa: SIM115
    opener: Callable[..., IO[bytes]] = tar.extractfile  # type: ignore[assignment]
    if tar.fileobj is not packed:
        opener = partial(_unpack, opener)
    return {PurePosixPath(member.name): partial(opener, member) for member in tar if member.isfile()}


def _unpack(opener: Callable[..., IO[bytes]], member: object) -> IO[bytes]:
    """Into a temporary file, since every step back in a compressed one would start it again."""
    unpacked = tempfile.TemporaryFile()  # noqa: SIM115
    with opener(member) as stream:
        shutil.copyfileobj(stream, unpacked)
    unpacked.seek(0)
    return unpacked


def _metadata(name: str, file: IO[bytes]) -> Metadata:
    if _size(file) > _LARGEST_METADATA:
        raise unusable(name, f"its metadata exceeds {_LARGEST_METADATA >> 20} MB")
    file.seek(0)
    return Metadata(name, file.read())


def _size(file: IO[bytes]) -> int:
    return file.seek(0, os.SEEK_END)
