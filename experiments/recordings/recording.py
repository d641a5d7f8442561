"""The commands `waveform` and `decode`: one subframe of PUSCH to a file, and back to its bits."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lte_uplink import DataFormat, InputError, ScFdma
from lte_uplink.coding.shared_channel import SoftBuffer, decodes_alone
from lte_uplink.mac.grant import Pusch
from lte_uplink.mac.harq import random_bits
from lte_uplink.phy.demapper import demap
from lte_uplink.phy.numerology import CARRIERS, DMRS_SYMBOLS, Carrier
from lte_uplink.phy.ofdm import demodulate, modulate
from lte_uplink.support.arrays import Bits, Complex
from lte_uplink.support.files import npy_file
from lte_uplink.support.random import Streams
from receivers import FftEstimator, Mmse
from receivers.estimators.interpolation import track_slots

from .files import Recording, read_bits, read_recording, sigmf_files, write_files
from .settings import DEFAULT_N_RB_UL, parse, to_parameters, to_pusch

_ITERATIONS = 32  # There is one block and no hurry.
_CLEAR_LIKENESS = 0.6
_NEEDS_OTHERS = "This transmission cannot be decoded without others of the same block, even free of noise."


def write_waveform(settings: Mapping[str, str], out: Path) -> str:
    """Writes the SigMF recording `out` with its transport block beside it, and returns a report."""
    parameters = parse(settings, seed=int, tb=Path)
    seed, source = parameters.pop("seed", None), parameters.pop("tb", None)
    if seed is not None and source is not None:
        raise InputError(f"seed={seed} draws random bits, but tb={source} gives them: leave one of them out")
    if out.is_dir() or out.suffix.lower() in (".cf32", ".sigmf"):
        raise InputError(f"{out} is a folder or another format: give the NAME of NAME.sigmf-meta")
    pusch = to_pusch(parameters)
    size = pusch.form.bits
    block = read_bits(source, size) if source else random_bits(size, Streams(seed or 0, 0).rng("data"))

    samples = modulate(pusch.grid(block), pusch.carrier)
    files = sigmf_files(out, samples, pusch.carrier.sample_rate_hz, to_parameters(pusch))
    files[next(iter(files)).with_suffix(".tb.npy")] = npy_file(block)
    write_files(files)
    lines = [_describe(pusch), f"Wrote {', '.join(map(str, files))}"]
    return "\n".join(lines if _decodable(pusch) else [*lines, _NEEDS_OTHERS])


def decode_recording(path: Path, settings: Mapping[str, str], out: Path) -> tuple[bool, str]:
    """Whether the first subframe passed its CRC, and a report. Only a block that passed is written."""
    if out.suffix != ".npy":
        raise InputError(f"--out {out} is not a NumPy file: end the name in .npy")
    given = parse(settings)
    recording = read_recording(path)
    pusch = to_pusch({"n_rb_ul": _bandwidth(path, recording)} | parse(recording.parameters) | given)

    block, sinr_db = _receive(_first_subframe(path, recording, pusch.carrier), pusch)
    lines = [_describe(pusch), f"EstimatedCsi SINR: {sinr_db:.1f} dB"]
    if recording.length > pusch.carrier.subframe_samples:
        lines.append("The recording is longer than a subframe, and only the first was read.")
    if block is not None:
        write_files({out: npy_file(block)})
        return True, "\n".join([*lines, f"CRC passed. Wrote {out}"])
    _refuse_other_rate(path, recording, pusch.carrier)
    advice = "Check the parameters, and that the samples begin at the subframe."
    lines += ["CRC failed, so nothing was written.", advice if _decodable(pusch) else _NEEDS_OTHERS]
    return False, "\n".join(lines)


def _receive(samples: Complex, pusch: Pusch) -> tuple[Bits | None, float]:
    """The block if it passes, and the SINR of its symbols in dB. The channel comes from the DMRS."""
    grid = demodulate(samples, pusch.carrier)[None, :, pusch.allocation]
    estimate = track_slots(FftEstimator().estimate(grid[:, DMRS_SYMBOLS], pusch.pilots))(pusch.data_symbols)
    noise_variance = estimate.noise_variance + estimate.error_variance
    data = DataFormat((pusch.form.modulation,), ScFdma())
    spread = Mmse().detect(grid[:, pusch.data_symbols], estimate.response, noise_variance, data)
    symbols, variance, _ = data.waveform.despread(spread)

    buffer = SoftBuffer(pusch.form)
    buffer.add(demap(symbols[0], variance[0], pusch.form.modulation), pusch.transmission)
    return buffer.decode(_ITERATIONS), -10 * float(np.log10(variance.mean()))


def _bandwidth(path: Path, recording: Recording) -> int:
    """The n_rb_ul that the stated sample rate implies."""
    if recording.sample_rate_hz is None:
        return DEFAULT_N_RB_UL
    for carrier in CARRIERS.values():
        if _has_rate(recording, carrier):
            return carrier.prbs
    rates = ", ".join(f"{carrier.sample_rate_hz / 1e6:g}" for carrier in CARRIERS.values())
    raise InputError(
        f"{path} is sampled at {recording.sample_rate_hz / 1e6:g} MHz, which is not an LTE rate: "
        f"resample it to that of its bandwidth ({rates} MHz)"
    )


def _has_rate(recording: Recording, carrier: Carrier) -> bool:
    """Radios state rates a little off. The error allowed is a third of a sample in a subframe at most."""
    rate = recording.sample_rate_hz
    return rate is None or abs(rate / carrier.sample_rate_hz - 1) < 1e-5


def _first_subframe(path: Path, recording: Recording, carrier: Carrier) -> Complex:
    """Scaled to a peak of 1, so that no gain can leave the range of single precision."""
    if not _has_rate(recording, carrier):
        raise InputError(
            f"{path} is sampled for n_rb_ul={_bandwidth(path, recording)}, but n_rb_ul={carrier.prbs} takes "
            f"{carrier.sample_rate_hz / 1e6:g} MHz: correct n_rb_ul, or resample it"
        )
    if recording.length < carrier.subframe_samples:
        raise InputError(
            f"{path} holds {recording.length} samples, too short for a subframe of n_rb_ul={carrier.prbs}: "
            f"give {carrier.subframe_samples} at {carrier.sample_rate_hz / 1e6:g} MHz, or correct n_rb_ul"
        )
    samples: Complex = recording.samples[: carrier.subframe_samples].astype(np.complex128)
    if not np.isfinite(samples).all():
        raise InputError(f"{path} holds NaN or infinity: check that its samples are of the type it states")
    samples /= np.abs(samples).max() or 1
    return samples


def _refuse_other_rate(path: Path, recording: Recording, assumed: Carrier) -> None:
    """Raw samples state no rate, but their cyclic prefixes give it away."""
    samples = np.nan_to_num(recording.samples).astype(complex)
    fitting = (carrier for carrier in CARRIERS.values() if carrier.subframe_samples <= len(samples))
    likeness = {carrier: _prefix_likeness(samples, carrier) for carrier in fitting}
    best = max(likeness, key=likeness.__getitem__)
    if likeness[best] > max(_CLEAR_LIKENESS, 2 * likeness[assumed]):
        raise InputError(
            f"{path} has the cyclic prefixes of a sample rate of {best.sample_rate_hz / 1e6:g} MHz, "
            f"not those of n_rb_ul={assumed.prbs}: set n_rb_ul={best.prbs}, or resample it"
        )


def _prefix_likeness(samples: Complex, carrier: Carrier) -> float:
    """Correlation of the prefixes with the ends of their symbols, which the uplink sends negated."""
    positions = carrier.symbol_starts[:, None] - 1 - np.arange(carrier.prefix_samples.min())
    prefixes, ends = samples[positions], samples[positions + carrier.fft_size]
    return float(-np.vdot(prefixes, ends).real / (np.linalg.norm(prefixes) * np.linalg.norm(ends) or 1))


def _decodable(pusch: Pusch) -> bool:
    return decodes_alone(pusch.form, pusch.transmission.shape, pusch.rv, _ITERATIONS)


def _describe(pusch: Pusch) -> str:
    form, (symbols, subcarriers) = pusch.form, pusch.transmission.shape
    return (
        f"{form.bits} bits at MCS {pusch.mcs} (code rate {form.code_rate(symbols * subcarriers):.2f}), "
        f"rv {pusch.rv}, on {pusch.n_prb} of {pusch.n_rb_ul} PRB, "
        f"sampled at {pusch.carrier.sample_rate_hz / 1e6:g} MHz"
    )
