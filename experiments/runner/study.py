"""From a scenario with its sweeps to the list of cases to simulate, all checked before any is run."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from experiments.scenario.blocks import Block, read_block
from experiments.scenario.catalogue import CATALOGUE
from experiments.scenario.keys import (
    DEFAULT_RUN,
    DEFAULTS,
    alternatives,
    block_setting,
    build_link,
    proper_key,
    read_value,
)
from experiments.scenario.toml_file import read_scenario_file
from experiments.scenario.user_code import ship_code_of
from experiments.scenario.values import Plain, coerce, match, plain, text
from lte_uplink import InputError, Link, SimulationWarning
from lte_uplink.support.errors import require_integer, unknown

from .fingerprints import describe
from .measurements import Measurement

MAX_CASES, MAX_DROPS = 10_000, 1_000_000


class Setting(NamedTuple):
    value: Any
    folder: Path = Path()
    """Where its relative paths start."""


class Case(NamedTuple):
    point: dict[str, Plain]
    """The values of the swept keys."""
    combiner: str
    measure: Measurement


@dataclass(frozen=True)
class Study:
    scenario: dict[str, Plain | list[Plain]]
    """Every key, with a list where it is swept."""
    blocks: dict[str, list[str]]
    """What each name of a block stood for."""
    combiners: list[str]
    cases: list[Case]
    drops: int
    seed: int


def gather(
    scenario: str | PathLike[str] | None, overrides: Mapping[str, Any], options: Mapping[str, Any]
) -> dict[str, Setting]:
    """The defaults, then the file, then the overrides, then those of the options that are not None."""
    settings = {key: Setting(value) for key, value in (DEFAULTS | DEFAULT_RUN).items()}
    if scenario is not None:
        settings |= _flatten(read_scenario_file(Path(scenario)), Path(scenario).parent)
    stated = {key: Setting(value) for key, value in options.items() if value is not None}
    overridden = _flatten(overrides, Path())
    if twice := stated.keys() & overridden.keys():
        raise InputError(f"{min(twice)} is set twice: keep one")
    return settings | overridden | stated


def plan(settings: Mapping[str, Setting], measurement: Callable[[Link], Measurement]) -> Study:
    drops, seed = (coerce(key, settings[key].value, int) for key in ("drops", "seed"))
    require_integer("drops", drops, 1, MAX_DROPS)
    require_integer("seed", seed, 0)
    combiners = _read_combiners(settings["combiners"])
    axes = _read_axes({key: value for key, value in settings.items() if key not in DEFAULT_RUN}, combiners)
    if (count := math.prod(map(len, axes.values())) * len(combiners)) > MAX_CASES:
        raise InputError(f"the sweeps make {count} cases: use at most {MAX_CASES} in one run")

    cases, descriptions = [], dict[str, set[str]]()

    instances: dict[tuple[Block, str], Any] = {}

    def build(block: Block, more: Mapping[str, Any]) -> Any:
        """Once for each set of settings, as a description may have to read a large file."""
        if (key := (block, repr(more))) not in instances:
            instances[key] = built = block.build(more)
            ship_code_of(built)
            descriptions.setdefault(f"{block.kind} {block}", set()).add(describe(built))
        return instances[key]

    for *chosen, combiner in itertools.product(*axes.values(), combiners):
        values = dict(zip(axes, chosen, strict=True)) | {"combiner": combiner}
        built = {kind: build(values[kind], dict(_settings_of(values[kind], values))) for kind in CATALOGUE}
        with warnings.catch_warnings(action="ignore", category=SimulationWarning):  # Each drop repeats them.
            link = build_link(values | built)
        point = {key: plain(values[key]) for key in axes if len(axes[key]) > 1}
        cases.append(Case(point, combiner.label, measurement(link)))

    scenario = {key: list(map(plain, axis)) if axis[1:] else plain(axis[0]) for key, axis in axes.items()}
    blocks = {name: sorted(found) for name, found in descriptions.items()}
    return Study(scenario, blocks, [combiner.label for combiner in combiners], cases, drops, seed)


def _flatten(given: Mapping[str, Any], folder: Path) -> dict[str, Setting]:
    settings = {}
    for spelling, value in _leaves(given):
        if (key := proper_key(spelling)) in settings:
            raise InputError(f"{key} is set twice: keep one, or list the values to sweep them")
        settings[key] = Setting(value, folder)
    return settings


def _leaves(given: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in given.items():
        if isinstance(value, Mapping) and key.lower() != "combiners":  # There, the keys are labels.
            yield from ((f"{key}.{setting}", inner) for setting, inner in value.items())
        else:
            yield key, value


def _read_combiners(setting: Setting) -> list[Block]:
    given, folder = setting
    if isinstance(given, Mapping):
        return [
            replace(read_block("combiner", value, folder), label=str(label)) for label, value in given.items()
        ]
    return _distinct(
        "combiners", [read_block("combiner", name, folder) for name in alternatives("combiner", given)]
    )


def _read_axes(settings: Mapping[str, Setting], combiners: list[Block]) -> dict[str, list[Any]]:
    """The values of each key. The blocks come first, as they give the types of their own settings."""
    axes: dict[str, list[Any]] = {}
    for key in [*DEFAULTS, *sorted(set(settings) - set(DEFAULTS))]:
        given, folder = alternatives(key, settings[key].value), settings[key].folder
        if owner := block_setting(key):
            kind, name = owner
            block = _first_that_takes(key, name, combiners if kind == "combiner" else axes[kind])
            axes[key] = _distinct(key, [block.read(name, value, folder)[1] for value in given])
        else:
            axes[key] = _distinct(key, [read_value(key, value, folder) for value in given])
    return axes


def _first_that_takes(key: str, name: str, blocks: list[Block]) -> Block:
    """A setting that no block takes would change nothing, which is never what was meant."""
    for block in blocks:
        if block.takes(name):
            return block
    kind, labels = blocks[0].kind, ",".join(map(str, blocks))
    for other in CATALOGUE[kind]:
        if read_block(kind, other).takes(name):
            raise InputError(f"{key} has no effect with {kind}={labels}: leave it out, or use {kind}={other}")
    if match(name, [*DEFAULTS, *DEFAULT_RUN]):
        raise InputError(
            f"{name} is a key of the scenario, not of its {kind}: in a file, move it above [{kind}]"
        )
    raise unknown(
        f"setting of {kind} {labels}:", name, [name for block in blocks for name in block.parameters]
    )


def _distinct(key: str, values: list[Any]) -> list[Any]:
    names = list(map(text, values))
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{key} lists {twice} twice: leave one out")
    return values


def _settings_of(block: Block, values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if (owner := block_setting(key)) and owner[0] == block.kind and block.takes(owner[1]):
            yield block.read(owner[1], value, Path())
