"""The files of a recording: SigMF, raw samples, and the bits of a transport block."""

import hashlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sigmf import sigmffile

from lte_uplink import InputError
from lte_uplink.phy.numerology import CARRIERS
from lte_uplink.support.arrays import Bits, Complex
from lte_uplink.support.files import write_bytes

FORMAT_VERSION = "1.0.0"

_EXTENSION = "lte_uplink"
_RAW_SAMPLE = np.dtype("<c8")
_LONGEST_SUBFRAME = max(carrier.subframe_samples for carrier in CARRIERS.values())


class Recording(NamedTuple):
    samples: Complex
    """As many of the first as the longest subframe takes."""
    length: int
    sample_rate_hz: float | None
    parameters: Mapping[str, Any]


def sigmf_files(
    name: Path, samples: Complex, rate_hz: float, parameters: Mapping[str, Any]
) -> dict[Path, bytes]:
    """The contents of the data file and the metadata file, by path."""
    data = samples.astype(_RAW_SAMPLE).tobytes()
    recording = sigmffile.SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": rate_hz,
            "core:sha512": hashlib.sha512(data).hexdigest(),
            "core:description": "One subframe of LTE PUSCH",
            "core:recorder": "lte-uplink",
            "core:extensions": [{"name": _EXTENSION, "version": FORMAT_VERSION, "optional": True}],
        }
        | {f"{_EXTENSION}:{key}": value for key, value in parameters.items()}
    )
    recording.add_capture(0)
    recording.validate()
    paths = sigmffile.get_sigmf_filenames(name)
    return {paths["data_fn"]: data, paths["meta_fn"]: f"{recording.dumps()}\n".encode()}


def write_files(files: Mapping[Path, bytes]) -> None:
    if folder := next((path for path in files if path.is_dir()), None):
        raise InputError(f"{folder} is a folder: give --out another name")
    for path, contents in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_bytes(path, contents)
        except OSError as error:
            raise InputError(f"{path} cannot be written ({error.strerror}): give another --out") from error


def read_bits(path: Path, count: int) -> Bits:
    remedy = f"give a .npy file of {count} zeros and ones"
    try:
        bits = np.lib.format.open_memmap(path, "r")  # It refuses pickles, and reads nothing yet.
    except (OSError, ValueError) as error:
        raise InputError(f"tb={path} cannot be read ({error}): {remedy}") from error
    if bits.shape != (count,):
        raise InputError(f"tb={path} has shape {bits.shape}, which mcs and n_prb do not signal: {remedy}")
    if bits.dtype.kind not in "buif" or not np.isin(bits, (0, 1)).all():
        raise InputError(f"tb={path} holds other values than bits: {remedy}")
    return np.array(bits, np.uint8)


def read_recording(path: Path) -> Recording:
    if path.suffix.lower() == ".cf32":
        return _read_raw(path)
    if path.suffix.lower() == ".sigmf":
        return _read_sigmf(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the recording in it")
    pair = sigmffile.get_sigmf_filenames(path)
    if not pair["meta_fn"].is_file():
        cause = "has no SigMF metadata" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}: give a .sigmf-meta or .sigmf file, or complex64 samples as .cf32")
    if pair["data_fn"].is_file():
        _refuse_empty(pair["data_fn"])
    return _read_sigmf(pair["meta_fn"])


def _refuse_empty(path: Path) -> None:
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty: give a recording of at least one subframe")


def _read_raw(path: Path) -> Recording:
    try:
        _refuse_empty(path)
        length, spare_bytes = divmod(path.stat().st_size, _RAW_SAMPLE.itemsize)
        samples = np.fromfile(path, _RAW_SAMPLE, min(length, _LONGEST_SUBFRAME))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the path") from error
    if spare_bytes:
        raise InputError(f"{path} ends within a sample: give whole complex64 samples of 8 bytes")
    return Recording(samples, length, None, {})


def _read_sigmf(path: Path) -> Recording:
    try:
        with warnings.catch_warnings(action="ignore"):  # Those that matter become errors later.
            # The block's own CRC vouches for the samples, so noise may have been added to them.
            recording = sigmffile.fromfile(path, skip_checksum=True)
            recording.validate()
        header = recording.get_global_info()
        samples = recording.read_samples(0, min(recording.sample_count, _LONGEST_SUBFRAME) or -1)
    except Exception as error:  # A damaged file can make the library raise nearly anything.
        cause = (str(error) or type(error).__name__).splitlines()[0]
        raise InputError(
            f"{path} is not a usable SigMF recording ({cause}): restore or rewrite it"
        ) from error
    if samples.ndim != 1 or not np.iscomplexobj(samples):
        raise InputError(
            f"{path} holds {recording.num_channels} channel(s) of {header['core:datatype']}: "
            "give one channel of complex samples"
        )
    return Recording(
        samples, recording.sample_count, header.get("core:sample_rate"), _parameters(path, header)
    )


def _parameters(path: Path, header: Mapping[str, Any]) -> dict[str, Any]:
    for extension in header.get("core:extensions", ()):
        if extension["name"] == _EXTENSION and _major(extension["version"]) != _major(FORMAT_VERSION):
            raise InputError(
                f"{path} has format {extension['version']}, but this version reads {FORMAT_VERSION}: "
                "decode it with the lte-uplink that wrote it"
            )
    prefix = f"{_EXTENSION}:"
    return {key.removeprefix(prefix): value for key, value in header.items() if key.startswith(prefix)}


def _major(version: str) -> str:
    return version.partition(".")[0]
