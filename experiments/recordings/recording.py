"""The commands `waveform` and `decode`: one transmission to a file, and a recording to what it carries."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from experiments.runner.progress import progress_bar
from experiments.scenario.values import match
from lte_uplink import InputError
from lte_uplink.coding.multiplexing import UciBits
from lte_uplink.mac.pusch import Pusch
from lte_uplink.phy.numerology import LTE
from lte_uplink.phy.ofdm import modulate_at
from lte_uplink.support.arrays import Bits
from lte_uplink.support.files import npy_file
from receivers.synchronisation.sample_source import Tuning

from .advice import explain_failure
from .bursts import Decoding
from .containers import ARCHIVES, each_usable, gather_findings, open_recordings
from .control_signals import control_waveform, decode_control
from .files import Waveform, sigmf_files, write_files
from .messages import Messages
from .metadata import Recording
from .report import caveats, describe, list_bursts
from .settings import Parameters, parse, signal_of, to_parameters, to_pusch_and_rate

_SHOW_PROGRESS_S = 0.2  # Of recording. Less is searched before a bar could be read.


def write_waveform(settings: Mapping[str, str], out: Path) -> str:
    """Writes the SigMF recording `out` with the bits that it carries beside it, and returns a report."""
    if out.is_dir() or out.name.lower().endswith((".cf32", ".sc16", ".sc8", *ARCHIVES)):
        raise InputError(f"{out} is a folder or another format: give the NAME of NAME.sigmf-meta")
    signal = signal_of(settings)
    waveform = _pusch_waveform(settings) if signal == "pusch" else control_waveform(signal, settings)
    files = sigmf_files(out, waveform.samples, waveform.rate_hz, waveform.parameters)
    files |= {
        next(iter(files)).with_suffix(f".{name}.npy"): npy_file(bits) for name, bits in waveform.bits.items()
    }
    write_files(files)
    return "\n".join([waveform.description, f"Wrote {', '.join(map(str, files))}", *waveform.caveats])


def _pusch_waveform(settings: Mapping[str, str]) -> Waveform:
    parameters = parse(settings, seed=int, tb=Path, ack=str, ri=str, cqi=str)
    messages = Messages(parameters, "tb", "ack", "ri", "cqi")
    pusch, rate_hz = to_pusch_and_rate(messages.lengths() | parameters)
    bits = messages.bits(
        {"tb": pusch.form.bits, "ack": pusch.uci.o_ack, "ri": pusch.uci.o_ri, "cqi": pusch.uci.o_cqi}
    )
    grid = pusch.grid(bits["tb"], UciBits(**{name: field for name, field in bits.items() if name != "tb"}))
    samples = modulate_at(grid, pusch.carrier, rate_hz)
    return Waveform(samples, rate_hz, to_parameters(pusch), bits, describe(pusch, rate_hz), caveats(pusch))


def decode_recording(
    path: Path, settings: Mapping[str, str], out: Path, every: bool = False
) -> tuple[bool, str]:
    """Whether anything was decoded, and a report. The first that was is written, or `every` one as rows."""
    if out.suffix != ".npy":
        raise InputError(f"--out {out} is not a NumPy file: end the name in .npy")
    chosen = next((value for key, value in settings.items() if match(key, ["recording"])), None)
    with open_recordings(path, chosen) as recordings:
        if (signal := signal_of(settings, recordings[0].parameters)) == "pusch":
            lines, found, what = _decode_blocks(path, recordings, settings, every)
        else:
            lines, found, what = decode_control(signal, recordings, settings, every)
    if found is None:
        return False, "\n".join([*lines, "Nothing was written."])
    write_files({out: npy_file(found)})
    return True, "\n".join([*lines, f"Wrote {what} to {out}"])


def _decode_blocks(
    path: Path, recordings: Sequence[Recording], settings: Mapping[str, str], every: bool
) -> tuple[list[str], Bits | None, str]:
    """The lines of the report, the blocks that passed their CRC, and their count in words."""
    given = parse(settings, recording=str, frequency_offset_hz=float)
    tuning = Tuning(given.pop("frequency_offset_hz", 0.0))
    # Both change from one subframe to the next, so among many they only say what to try first.
    fixed = [name for name in ("subframe", "rv") if name in given and not every]
    given.pop("recording", None)
    jobs = list(each_usable(lambda recording: (recording, _prepare(recording, given, tuning)), recordings))
    sizes = [pusch.form.bits for _, pusch in jobs]
    if every and len(set(sizes)) > 1:
        raise InputError(
            f"{path} holds blocks of {min(sizes)} to {max(sizes)} bits, which are not rows of one array: "
            "choose one with --set recording=NAME"
        )
    results = each_usable(lambda job: _decode(*job, tuning, fixed, every), jobs)
    blocks, lines = gather_findings(results, len(recordings) > 1, every)
    if not blocks:
        return lines, None, ""
    bits = np.unpackbits(np.array(blocks), axis=1)  # Every block is whole bytes.
    return lines, bits if every else bits[0], f"{len(bits)} block{'s' * (len(bits) > 1)}"


def _prepare(recording: Recording, given: Parameters, tuning: Tuning) -> Pusch:
    """The grant to look for, less the SRS, which decoding ignores. It also gives the samples their rate."""
    if recording.samples.length == 0:
        raise InputError(f"{recording.name} is empty: give a recording of at least one subframe")
    if (signal := signal_of(recording.parameters)) != "pusch":
        raise InputError(f"{recording.name} holds a {signal.upper()}: decode it alone, and leave signal out")
    parameters = parse(recording.parameters) | given
    if parameters.pop("srs", None) is not None:
        parameters.setdefault("shortened", True)
    pusch, recording.samples.rate_hz = to_pusch_and_rate(parameters, tuning.frequency_hz)
    return pusch


def _decode(
    recording: Recording, pusch: Pusch, tuning: Tuning, fixed: Collection[str], every: bool
) -> tuple[str, list[Bits], list[str]]:
    """Its name, the blocks that passed, packed, and the lines of the report."""
    samples, decoding = recording.samples, Decoding(recording, pusch, tuning, fixed, every)
    with _progress(samples.length / samples.rate_hz) as advance:
        decoding.run(advance)
    blocks = [burst.packed_block for burst in decoding.bursts if burst.packed_block is not None]
    only_subframe = pusch.subframe if "subframe" in fixed else None
    lines = [describe(pusch, samples.rate_hz), *list_bursts(decoding.bursts, samples.rate_hz, only_subframe)]
    if not blocks:
        _refuse_unfit(recording)
        lines += explain_failure(decoding)
    elif samples.first_invalid is not None:
        lines.append(f"NaN or infinity, first at sample {samples.first_invalid}, was read as zero.")
    return recording.name, blocks, lines


def _refuse_unfit(recording: Recording) -> None:
    """Faults that a block may survive, and that explain it if none does."""
    samples = recording.samples
    if samples.first_invalid is not None:
        raise InputError(
            f"{recording.name} holds NaN or infinity at sample {samples.first_invalid}: "
            "check that its samples are of the type it states"
        )
    if samples.length < (needed := round(samples.rate_hz * LTE.subframe_s)):
        raise InputError(
            f"{recording.name} holds {samples.length} samples, too short for a subframe at "
            f"{samples.rate_hz / 1e6:g} MHz: give {needed}, or correct n_rb_ul or sample_rate_hz"
        )


@contextmanager
def _progress(duration_s: float) -> Iterator[Callable[[float], object]]:
    if duration_s < _SHOW_PROGRESS_S:
        yield lambda searched_s: None
        return
    with progress_bar(shown=True) as bar:
        task = bar.add_task("Milliseconds searched", total=round(1e3 * duration_s))
        yield lambda searched_s: bar.update(task, completed=round(1e3 * searched_s))
