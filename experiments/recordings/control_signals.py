"""A PUCCH or a PRACH in `waveform` and `decode`.

A delay looks like another cyclic shift, which is another user or preamble. So these are not searched for:
the recording begins with a subframe, and the base station's timing follows from there.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lte_uplink import InputError, Numerology
from lte_uplink.coding import encode_pucch
from lte_uplink.coding.control_channel import detect_pucch
from lte_uplink.phy import Cell, Prach, Pucch, prach_modulate
from lte_uplink.phy.numerology import LTE, PRB_SUBCARRIERS, Carrier
from lte_uplink.phy.ofdm import modulate_at
from lte_uplink.phy.prach import PREAMBLES, SPACING_HZ
from lte_uplink.phy.prach_detection import detect_preambles
from lte_uplink.support.arrays import Bits, Complex, Real
from lte_uplink.support.errors import require_integer, require_number

from .containers import each_usable, gather_findings
from .files import Waveform
from .messages import Messages, spell
from .metadata import Recording
from .settings import Parameters, bandwidth_and_rate, typed

_FALSE_ALARM = 1e-4  # In a whole recording of noise.
_DEFAULT_CQI_BITS = 4  # A wideband report.

Tones = Callable[[float, Real], Complex]
"""What arrived on evenly spaced frequencies, from an instant that counts from the start of an occasion."""


class Finding(NamedTuple):
    values: NDArray[Any]
    text: str


@dataclass(frozen=True)
class _PucchSignal:
    pucch: Pucch
    subframe: int

    @staticmethod
    def types() -> dict[str, object]:
        own = {field.name: field.type for field in (*fields(Cell), *fields(Pucch)) if field.name != "cell"}
        return own | {"subframe": int}

    @classmethod
    def of(cls, given: Parameters) -> "_PucchSignal":
        """By default a CQI has four bits, and the cell keeps just enough PRBs for it."""
        given = given | {"format": given.get("format", "1a").strip().lower()}
        if given["format"].startswith("2"):
            blocks = max(given.get("n_pucch", 0), 0) // PRB_SUBCARRIERS + 1
            given = {"o_cqi": _DEFAULT_CQI_BITS, "n_rb_2": min(blocks, 98)} | given
        require_integer("subframe", subframe := given.pop("subframe", 0), 0, 9)
        cell = Cell(**{field.name: given.pop(field.name) for field in fields(Cell) if field.name in given})
        return cls(Pucch(cell=cell, **given), subframe)

    def __str__(self) -> str:
        pucch = self.pucch
        return f"PUCCH format {pucch.format} on PRB {pucch.prbs[0]} and {pucch.prbs[1]} of {pucch.n_rb_ul}"

    @property
    def carrier(self) -> Carrier:
        return Carrier(self.pucch.n_rb_ul, Numerology(extended_cp=self.pucch.extended_cp))

    @property
    def frequencies_hz(self) -> Real:
        """[slot, subcarrier]"""
        return self.carrier.frequencies_hz.reshape(-1, PRB_SUBCARRIERS)[list(self.pucch.prbs)]

    @property
    def duration_s(self) -> float:
        return LTE.subframe_s

    def parameters(self) -> Parameters:
        own = asdict(self.pucch)
        return own.pop("cell") | own | {"subframe": self.subframe}

    def send(self, messages: Messages, rate_hz: float) -> tuple[Complex, dict[str, Bits]]:
        bits = messages.bits({"cqi": self.pucch.o_cqi, "ack": self.pucch.o_ack})
        return modulate_at(encode_pucch(self.pucch, self.subframe, **bits), self.carrier, rate_hz), bits

    def is_occasion(self, elapsed: int) -> bool:
        return True

    def detect(self, tones: Tones, subframe: int, false_alarm: float) -> Finding | None:
        starts_s = self.carrier.symbol_starts.reshape(2, -1) / self.carrier.sample_rate_hz
        slots = zip(starts_s, self.frequencies_hz, strict=True)
        elements = np.array([[[tones(start_s, band) for start_s in slot] for slot, band in slots]])
        detected, ack, cqi = detect_pucch(elements, self.pucch, subframe, false_alarm)
        text = spell({"cqi": cqi, "ack": ack}) or "Scheduling request"
        return Finding(np.concatenate([cqi, ack]), text) if detected else None


@dataclass(frozen=True)
class _PrachSignal:
    prach: Prach
    preamble: int
    subframe: int
    frame: int

    @staticmethod
    def types() -> dict[str, object]:
        own = {field.name: field.type for field in fields(Prach)}
        return own | dict.fromkeys(("preamble", "subframe", "frame"), int)

    @classmethod
    def of(cls, given: Parameters) -> "_PrachSignal":
        """By default the recording begins with the first occasion of frame 0."""
        preamble, frame, subframe = (
            given.pop("preamble", 0),
            given.pop("frame", 0),
            given.pop("subframe", None),
        )
        prach = Prach(**given)
        require_integer("preamble", preamble, 0, PREAMBLES - 1)
        require_integer("frame", frame, 0, 1023)
        require_integer("subframe", subframe := prach.subframes()[0] if subframe is None else subframe, 0, 9)
        return cls(prach, preamble, subframe, frame)

    def __str__(self) -> str:
        prach = self.prach
        return f"PRACH format {prach.format} from PRB {prach.prb_offset} of {prach.n_rb_ul}"

    @property
    def frequencies_hz(self) -> Real:
        return self.prach.frequencies_hz

    @property
    def duration_s(self) -> float:
        return self.prach.duration_s

    def parameters(self) -> Parameters:
        return asdict(self.prach) | {
            "preamble": self.preamble,
            "subframe": self.subframe,
            "frame": self.frame,
        }

    def send(self, messages: Messages, rate_hz: float) -> tuple[Complex, dict[str, Bits]]:
        prach = self.prach
        if not self.is_occasion(0):
            raise InputError(
                f"config_index={prach.config_index} has no occasion in subframe={self.subframe} of "
                f"frame={self.frame}: use subframe={prach.subframes()[0]} of frame=0"
            )
        if rate_hz == prach.carrier.sample_rate_hz:
            return prach_modulate(prach, self.preamble), {}
        times_s = np.arange(np.ceil(rate_hz * prach.duration_s - 1e-6)) / rate_hz - prach.prefix_s
        total = np.polynomial.polynomial.polyval(
            np.exp(2j * np.pi * SPACING_HZ * times_s), prach.spectrum(self.preamble)
        )
        return total * np.exp(2j * np.pi * prach.frequencies_hz[0] * times_s) * np.sqrt(
            SPACING_HZ / rate_hz
        ), {}

    def is_occasion(self, elapsed: int) -> bool:
        frames, subframe = divmod(self.subframe + elapsed, 10)
        return subframe in self.prach.subframes((self.frame + frames) % 1024)

    def detect(self, tones: Tones, subframe: int, false_alarm: float) -> Finding | None:
        prach = self.prach
        starts_s = prach.prefix_s + np.arange(prach.repetitions) / SPACING_HZ
        found = detect_preambles(
            np.array([tones(at, prach.frequencies_hz) for at in starts_s]), prach, false_alarm
        )
        indices = np.flatnonzero(found.detected)
        texts = (
            f"Preamble {n}, delay {1e6 * found.delay_s[n]:z.1f} us, timing advance {found.timing_advance[n]}"
            for n in indices
        )
        return Finding(indices, ". ".join(texts)) if indices.size else None


_Signal = _PucchSignal | _PrachSignal
CONTROL_SIGNALS: dict[str, type[_Signal]] = {"pucch": _PucchSignal, "prach": _PrachSignal}


def control_waveform(name: str, settings: Mapping[str, object]) -> Waveform:
    sources = {"seed": int, "ack": str, "cqi": str} if name == "pucch" else {}
    given = _parse(name, settings, **sources)
    messages = Messages(given, "ack", "cqi")
    if cqi_bits := messages.lengths().get("o_cqi"):
        given.setdefault("o_cqi", cqi_bits)
    signal, rate_hz = _signal_and_rate(name, given)
    samples, bits = signal.send(messages, rate_hz)
    return Waveform(
        samples, rate_hz, {"signal": name} | signal.parameters(), bits, _describe(signal, rate_hz)
    )


def decode_control(
    name: str, recordings: Sequence[Recording], settings: Mapping[str, object], every: bool
) -> tuple[list[str], NDArray[Any] | None, str]:
    """The lines of the report, what was found, and its count in words."""
    given = _parse(name, settings, recording=str, frequency_offset_hz=float)
    given.pop("recording", None)
    results = each_usable(lambda one: (one.name, *_decode(name, one, given, every)), recordings)
    found, lines = gather_findings(results, len(recordings) > 1, every)
    if not found:
        return lines, None, ""
    if name == "prach":  # Occasions differ in their number of preambles, so these are no rows.
        indices = np.concatenate(found)
        return lines, indices, f"{len(indices)} preamble{'s' * (len(indices) > 1)}"
    if len({len(bits) for bits in found}) > 1:
        raise InputError(
            "the archive holds messages of different lengths: choose one with --set recording=NAME"
        )
    return lines, np.array(found) if every else found[0], f"{len(found)} message{'s' * (len(found) > 1)}"


def _decode(
    name: str, recording: Recording, settings: Parameters, every: bool
) -> tuple[list[NDArray[Any]], list[str]]:
    """What the first occasion that is not silent holds, or `every` one, and the lines of the report."""
    stated = recording.parameters
    if stated.get("signal", "pusch") != name:  # Of another signal, only the cell's parameters apply.
        stated = {
            key: stated[key] for key in (*CONTROL_SIGNALS[name].types(), "sample_rate_hz") if key in stated
        }
    given = _parse(name, stated) | settings
    require_number("frequency_offset_hz", offset_hz := given.pop("frequency_offset_hz", 0.0), -250e6, 250e6)
    signal, rate_hz = _signal_and_rate(name, given, offset_hz)
    samples, first = recording.samples, recording.first_sample
    spare_s = (samples.length - first + 1) / rate_hz - signal.duration_s
    occasions = list(filter(signal.is_occasion, takewhile(lambda n: n * LTE.subframe_s <= spare_s, count())))
    if not occasions:
        raise InputError(
            f"{recording.name} holds {samples.length} samples, too short for a {signal} at "
            f"{rate_hz / 1e6:g} MHz: give more, or correct n_rb_ul or sample_rate_hz"
        )
    found, lines = [], [_describe(signal, rate_hz)]
    for elapsed in occasions:
        start, subframe = first + elapsed * LTE.subframe_s * rate_hz, (signal.subframe + elapsed) % 10
        tones = _tones(
            samples.read(int(start), int(signal.duration_s * rate_hz) + 3), start % 1, rate_hz, offset_hz
        )
        if finding := signal.detect(tones, subframe, _FALSE_ALARM / len(occasions)):
            found.append(finding.values)
            lines.append(f"Sample {round(start)}, subframe {subframe}. {finding.text}.")
            if not every:
                break
    if samples.first_invalid is not None:
        lines.append(f"NaN or infinity, first at sample {samples.first_invalid}, was read as zero.")
    if not found:
        lines.append(
            f"No {name.upper()} was detected in {len(occasions)} occasion{'s' * (len(occasions) > 1)}. "
            f"Check the settings, and that subframe {signal.subframe} begins at sample {first}."
        )
    return found, lines


def _parse(name: str, settings: Mapping[str, object], **further_types: object) -> Parameters:
    types = CONTROL_SIGNALS[name].types() | {"signal": str, "sample_rate_hz": float} | further_types
    return {key: value for key, value in typed(settings, types).items() if key != "signal"}


def _signal_and_rate(name: str, given: Parameters, offset_hz: float = 0.0) -> tuple[_Signal, float]:
    n_rb_ul, rate_hz = bandwidth_and_rate(given.pop("n_rb_ul", None), given.pop("sample_rate_hz", None))
    signal = CONTROL_SIGNALS[name].of(given | {"n_rb_ul": n_rb_ul})
    if rate_hz < (least_hz := 2 * abs(signal.frequencies_hz + offset_hz).max() + LTE.spacing_hz):
        raise InputError(
            f"a sample rate of {rate_hz / 1e6:g} MHz cannot hold a {signal}, which takes "
            f"{least_hz / 1e6:g} MHz: correct sample_rate_hz, n_rb_ul or the resource"
        )
    return signal, rate_hz


def _describe(signal: _Signal, rate_hz: float) -> str:
    return f"{signal}, sampled at {rate_hz / 1e6:g} MHz"


def _tones(samples: Complex, start: float, rate_hz: float, offset_hz: float) -> Tones:
    """A DFT over one period of the tones' spacing, at any rate. The occasion begins at sample `start`."""
    from scipy.signal import czt  # It takes a while to import.

    def tones(at_s: float, frequencies_hz: Real) -> Complex:
        spacing = (frequencies_hz[1] - frequencies_hz[0]) / rate_hz
        first = round(exact := start + at_s * rate_hz)
        times = first + np.arange(round(1 / spacing))
        cycles = (offset_hz * times + frequencies_hz[0] * (times - first)) / rate_hz
        sums = czt(
            samples[times] * np.exp(-2j * np.pi * cycles), len(frequencies_hz), np.exp(-2j * np.pi * spacing)
        )
        return sums * np.exp(2j * np.pi * frequencies_hz * (exact - first) / rate_hz)

    return tones
