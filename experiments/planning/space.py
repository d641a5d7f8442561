"""From a scenario to the designs that a plan may choose, each with its power and its cases."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, cast

from channels import StoredChannel
from experiments.runner.axes import OPTIONS, Contender, Default, Setting, read_axes
from experiments.runner.measurements import Throughput
from experiments.runner.run import Run
from experiments.runner.study import MAX_CASES, Case, lay_out
from experiments.scenario.blocks import Block, read_block
from experiments.scenario.catalogue import CATALOGUE
from experiments.scenario.values import Plain, plain
from lte_uplink import AntennaArray, InputError, Link, SimulationWarning
from receivers import Parts, Receiver
from receivers.combiners import FixedSubarrays

from .architectures import architecture_name
from .designs import Design, Options, Series
from .options import ADC_BITS, Choices, with_options
from .sizes import Size, sizes

_WITH_LENS = ["none", *(f"{name}:{bits}" for name in ("grouped", "joint", "switched") for bits in (1, 2, 3))]
# Without a lens, designs for power favour the stronger user, and lose clearly to those for the rates.
_WITHOUT_LENS = {
    f"rate:{bits} {name}": {"combiner": f"rate:{bits}:network={network}", "lens": "none"}
    for name, network, bits in (
        ("subarrays", "subarray", 2),
        ("subarrays", "subarray", 3),
        ("full", "full", 3),
    )
}
PRESET = {
    "combiners": [*_WITH_LENS, _WITHOUT_LENS, "digital"],
    "beams": None,
    "rf_chains": None,
    "covariance": "tracked",
    "parts": "typical",
    "drops": 96,
}
"""Where a plan departs from the defaults. None leaves a key to the search."""

_SIZES, _SECOND_LNA = ("beams", "rf_chains"), "parts.second_lna"
_SEARCHED = (*_SIZES, "adc_bits", _SECOND_LNA)
_SHORT_SUBFRAMES = 40  # Link adaptation and HARQ take about half of these to settle.


class _Entrant(NamedTuple):
    """A combiner in the search."""

    contender: Contender
    link: Link
    choices: Choices

    def receiver(self, size: Size) -> Receiver:
        return replace(cast(Receiver, self.link.receiver), beams=size.beams, rf_chains=size.rf_chains)

    def series(self, row: list[Size], options: Options | None = None) -> Series:
        scene, frame, middle = self.link.scene, self.link.frame, row[len(row) // 2]
        options = options or self.choices.first(
            self.receiver(middle), replace(scene, array=middle.array), frame
        )
        name, designs = architecture_name(self.receiver(middle), middle.array), []
        for size in row:
            _, watts = with_options(self.receiver(size), options).costs(
                replace(scene, array=size.array), frame
            )
            narrowed = "" if size.array == scene.array else str(size.array)
            designs.append(
                Design(round(watts, 9), self.contender.block.label, *size[:2], name, narrowed, options)
            )
        # Groups that do not divide the beams have spare shifters, so that more chains can draw less.
        return [d for n, d in enumerate(designs) if all(d.power_w <= later.power_w for later in designs[n:])]


class Space:
    """`series` have the options that the search starts from, and `variants` leads to the others."""

    def __init__(self, settings: Mapping[str, Setting]) -> None:
        axes, stated, contenders = _read(settings)
        (self.subframes,) = axes["subframes"]
        self.short_subframes = min(max(_SHORT_SUBFRAMES, self.subframes // 5), self.subframes)
        least = [c._replace(keys=c.keys | dict.fromkeys(_SIZES, 1)) for c in contenders]
        links = map(_link, lay_out(settings, axes, least, Throughput).cases)
        self._entrants: dict[str, _Entrant] = {}
        self.series: list[Series] = []
        for contender, link in zip(contenders, links, strict=True):
            given = {**stated, **{key: [contender.keys[key]] for key in _SEARCHED if key in contender.keys}}
            entrant = _Entrant(
                contender, link, _choices(link, given, isinstance(settings["combiners"], Default))
            )
            channel = contender.keys.get("channel", axes["channel"][0])
            may_narrow = _is_built_in(channel) and channel.factory is not StoredChannel
            rows = sizes(link, {key: given[key] for key in _SIZES if key in given}, may_narrow)
            self._entrants[contender.block.label] = entrant
            self.series += map(entrant.series, rows)
        if not stated.keys() & _SIZES and all(contender.keys.keys() <= {"lens"} for contender in contenders):
            self.series = _up_to_digital(self.series)
        designs = [design for row in self.series for design in row]
        if not 0 < len(designs) <= MAX_CASES:
            raise InputError(
                f"the search has {len(designs)} designs, and takes 1 to {MAX_CASES}: "
                "list other combiners, beams or rf_chains"
            )
        study = lay_out(settings, axes, list(map(self._contender, designs)), Throughput)
        self._cases = {case.combiner: case for case in study.cases}
        self._axes = self._swept_keys()
        self.run = Run(replace(study, scenario=study.scenario | self._axes), "plan")
        self.variants = cache(self._variants)

    def case(self, design: Design, subframes: int) -> Case:
        """Made on demand, as checking a link takes milliseconds and most designs are never run."""
        case = self._cases[design.label]
        receiver = with_options(cast(Receiver, _link(case).receiver), design.options)
        with warnings.catch_warnings(action="ignore", category=SimulationWarning):  # Each drop repeats them.
            measure = Throughput(replace(_link(case), receiver=receiver, subframes=subframes))
        values = {"subframes": subframes, **_as_keys(design.options)}
        return case._replace(
            point={key: values[key] for key in self._axes}, measure=measure, subframes=subframes
        )

    def link(self, design: Design) -> Link:
        return _link(self.case(design, self.subframes))

    def array(self, design: Design) -> AntennaArray:
        return _link(self._cases[design.label]).scene.array

    def chain_mw(self, design: Design) -> float:
        """What one of its RF chains draws, with the ADCs and the baseband."""
        link = self.link(design)
        bill = cast(Receiver, link.receiver).bill_of_materials(link.scene, link.frame)
        return sum(bill[kind].unit_mw for kind in ("chain", "converter", "baseband"))

    @property
    def distinct_drops(self) -> int | None:
        return min(filter(None, (case.distinct_drops for case in self._cases.values())), default=None)

    def __str__(self) -> str:
        designs = sorted(design for row in self.series for design in row)
        scenario = self.run.study.scenario
        options = "".join(f", and {key}" for key in self._axes if key != "subframes")
        return (
            f"{len(designs)} designs from {designs[0].power_w:.2f} to {designs[-1].power_w:.2f} W{options}, "
            f"with covariance={scenario['covariance']} and parts={scenario['parts']}: "
            + ", ".join(self._entrants)
        )

    def _variants(self, design: Design) -> list[Series]:
        entrant = self._entrants[design.combiner]
        own = next(row for row in self.series if any(other.label == design.label for other in row))
        row = [Size(d.beams, d.rf_chains, self.array(d)) for d in own]
        link = self.link(design)
        steps = entrant.choices.beside(design.options, cast(Receiver, link.receiver), link.scene, link.frame)
        return [entrant.series(row, options) for options in steps]

    def _contender(self, design: Design) -> Contender:
        contender = self._entrants[design.combiner].contender
        keys: dict[str, Any] = {"beams": design.beams, "rf_chains": design.rf_chains}
        if design.narrowed_to:
            keys["array"] = AntennaArray.parse(design.narrowed_to)
        return contender._replace(
            block=replace(contender.block, label=design.label), keys=contender.keys | keys
        )

    def _swept_keys(self) -> dict[str, list[Plain]]:
        """As the results folder has them. They save it from listing every variant of every design."""
        choices = [entrant.choices for entrant in self._entrants.values()]
        every = sorted({Options(b, s) for own in choices for b in own.adc_bits for s in own.second_lna})
        axes = {key: _distinct(_as_keys(options)[key] for options in every) for key in _as_keys(Options())}
        lengths = _distinct([self.short_subframes, self.subframes])
        return {"subframes": lengths} | {key: values for key, values in axes.items() if values[1:]}


def _read(settings: Mapping[str, Setting]) -> tuple[dict[str, Any], dict[str, list[Any]], list[Contender]]:
    """The scenario's axes, the values that the user gave for searched keys, and the combiners."""
    if option := next((key for key in OPTIONS if key in settings), None):
        raise InputError(f"{option} has no effect on a plan: leave it out")
    unset = {key: Default(1) for key in _SIZES if settings[key].value is None}
    axes, contenders = read_axes({**settings, **unset})
    stated = {key: axes[key] for key in _SEARCHED if key in axes and not isinstance(settings[key], Default)}
    stated |= {key: sorted(stated[key]) for key in _SIZES if key in stated}
    axes = {key: axis[:1] if key in _SEARCHED else axis for key, axis in axes.items() if key not in _SIZES}
    if swept := [key for key, axis in axes.items() if axis[1:]]:
        raise InputError(
            f"{swept[0]} is swept, but a plan is for one scenario and searches only combiners, "
            f"{', '.join(_SEARCHED)}: give it one value, and plan again for each other"
        )
    for contender in contenders:
        if "subframes" in contender.keys:
            raise InputError(f"combiner {contender.block} sets subframes, which a plan shares: move it out")
    if isinstance(settings["combiners"], Default) and not _is_built_in(axes["covariance"][0]):
        contenders = [c for c in contenders if c.block.label not in _WITHOUT_LENS]  # It may need a lens.
    no_lens = {"lens": read_block("lens", "none")}
    contenders = [
        c._replace(keys=no_lens | c.keys) if c.block.factory is FixedSubarrays else c for c in contenders
    ]
    return axes, {key: values for key, values in stated.items() if key not in unset}, contenders


def _choices(link: Link, given: Mapping[str, list[Any]], is_open: bool) -> Choices:
    """Bits that cost nothing are not searched, and a second LNA only where the combiners are too."""
    receiver = cast(Receiver, link.receiver)
    parts, is_hybrid = receiver.parts, receiver.front_end.architecture(link.scene.array).wiring is not None
    bits = given.get("adc_bits", (None,) if parts.converter_fj is None else ADC_BITS)
    for count in bits:
        replace(receiver.hardware, adc_bits=count)  # Refuses a bad one before anything is simulated.
    second_lna = [False]
    if isinstance(parts, Parts) and is_hybrid:
        second_lna = given.get(_SECOND_LNA, [parts.second_lna, parts.second_lna or is_open])
    return Choices(sorted(count or 0 for count in bits), sorted(set(second_lna)))


def _up_to_digital(series: list[Series]) -> list[Series]:
    """A network passes on part of what a digital array receives, so a costlier one cannot win."""
    ceiling = min((row[-1].power_w for row in series if row[0].combiner == "digital"), default=float("inf"))
    kept = [[design for design in row if design.power_w <= ceiling] for row in series]
    return [row for row in kept if row]


def _as_keys(options: Options) -> dict[str, Plain]:
    return {"adc_bits": plain(options.adc_bits or None), _SECOND_LNA: options.second_lna}


def _distinct(values: Iterable[Plain]) -> list[Plain]:
    return list(dict.fromkeys(values))


def _is_built_in(block: Block) -> bool:
    return any(entry.factory is block.factory for entry in CATALOGUE[block.kind].values())


def _link(case: Case) -> Link:
    return cast(Throughput, case.measure).link
