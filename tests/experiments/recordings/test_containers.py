"""Raw samples, and SigMF in the forms that its specification allows."""

import json
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

from experiments.recordings.recording import decode_recording, write_waveform
from lte_uplink import InputError, SimulationWarning

OUT = Path("bits.npy")


def write(name, **settings):
    """The samples as I and Q in turn, the metadata and the block."""
    write_waveform({"n_rb_ul": "6", "mcs": "20"} | settings, Path(name))
    metadata = json.loads(Path(f"{name}.sigmf-meta").read_text())
    return np.fromfile(f"{name}.sigmf-data", "<f4"), metadata, np.load(f"{name}.tb.npy")


def decoded(name, every=False, **settings):
    passed, report = decode_recording(Path(name), settings, OUT, every)
    assert passed, report
    return np.load(OUT)


def pack(archive, *names):
    files = [f"{name}{suffix}" for name in names for suffix in (".sigmf-data", ".sigmf-meta")]
    if archive.endswith("zip"):
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
            for file in files:
                zipped.write(file, f"folder/{file}")
    else:
        with tarfile.open(archive, "w:" + archive.partition(".sigmf")[2][1:]) as tar:
            for file in files:
                tar.add(file, f"folder/{file}")


@pytest.mark.parametrize(("name", "kind", "gain"), [("a.sc16", "<i2", 9000), ("a.SC8", "i1", 40)])
def test_raw_integers(name, kind, gain):
    parts, _, block = write("a")
    np.rint(gain * parts).astype(kind).tofile(name)
    assert np.array_equal(decoded(name, n_rb_ul="6", mcs="20"), block)


@pytest.mark.parametrize(
    ("datatype", "kind", "gain", "zero"),
    [
        ("cu8", "u1", 40, 128),
        ("ci16_be", ">i2", 9000, 0),
        ("cu32_le", "<u4", 1e8, 2**31),
        ("cf64_be", ">f8", 1e-200, 0),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_other_types_and_encodings_with_numbers_as_text(datatype, kind, gain, zero, encoding):
    parts, metadata, block = write("a")
    (gain * parts.astype(float) + zero).astype(kind).tofile("a.sigmf-data")
    metadata["global"] |= {"core:datatype": datatype, "core:sample_rate": "1.92e6", "core:num_channels": "1"}
    metadata["global"] |= {"core:description": "Mesure à 20 °C", "lte_uplink:mcs": "20"}
    metadata["captures"] = {"core:sample_start": "0"}
    Path("a.sigmf-meta").write_text(json.dumps(metadata, ensure_ascii=False), encoding)
    assert np.array_equal(decoded("a"), block)


@pytest.mark.parametrize("offset", [0, 10**9])
def test_headers_between_the_samples_are_skipped(offset):
    parts, metadata, block = write("a")
    junk = b"\xff" * 13
    pieces = [parts.tobytes(), junk, parts[:1400].tobytes(), junk, junk, parts[1400:].tobytes(), junk]
    Path("radio.dat").write_bytes(b"".join(pieces))
    metadata["global"] |= {"core:dataset": "radio.dat", "core:trailing_bytes": 13, "core:offset": offset}
    metadata["captures"] = [
        {"core:sample_start": offset + start, "core:header_bytes": size}
        for start, size in ((1920, 13), (2620, 26), (9999, 13))
    ]
    Path("a.sigmf-meta").write_text(json.dumps(metadata))
    assert "Sample 1920," in (report := decode_recording(Path("a"), {}, OUT)[1]) and "NaN" not in report
    assert np.array_equal(decoded("a", every=True), [block, block])


@pytest.mark.parametrize("archive", ["a.sigmf", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip"])
def test_every_recording_of_an_archive_is_read(archive):
    blocks = [write(name, seed=seed, cell_id=seed)[2] for name, seed in (("one", "1"), ("two", "2"))]
    pack(archive, "one", "two")
    assert np.array_equal(decoded(archive), blocks[0])
    assert np.array_equal(decoded(archive, every=True), blocks)
    assert np.array_equal(decoded(archive, recording="two"), blocks[1])
    with pytest.raises(InputError, match="did you mean 'two'"):
        decoded(archive, recording="twos")
    Path(archive).write_bytes(Path(archive).read_bytes()[:9000])
    with pytest.raises(InputError, match="not a usable SigMF"):
        decoded(archive)


def test_a_bad_recording_is_passed_over_and_unlike_blocks_are_not_stacked():
    for name in ("bad", "short", "large"):
        write(name)
    Path("bad.sigmf-meta").write_text("[]")
    Path("short.sigmf-data").write_bytes(bytes(80))
    block = write("good", mcs="5")[2]
    pack("a.sigmf", "bad", "short", "good", "large")
    with pytest.warns(SimulationWarning, match="passed over: (bad|short) in") as warnings:
        assert np.array_equal(decoded("a.sigmf"), block)
    assert len(warnings) == 2
    with pytest.raises(InputError, match="recording=NAME"):
        decoded("a.sigmf", every=True)


def test_memory_does_not_grow_with_the_recording():
    parts, _, block = write("a")
    peaks = []
    decoded("a")  # It fills the caches.
    for milliseconds in (20, 180):
        np.append(np.zeros(milliseconds * len(parts), "<f4"), parts).tofile("a.sigmf-data")
        tracemalloc.start()
        assert np.array_equal(decoded("a"), block)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
