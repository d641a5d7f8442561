"""Which combiner, or which value of a swept key, the gains count from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from experiments.scenario.values import match, text
from lte_uplink import InputError
from lte_uplink.support.errors import unknown

Axes = Mapping[str, Sequence[Any]]
"""The values of each swept key, and last those of `combiner`."""


class Baseline(NamedTuple):
    key: str
    value: Any

    def __str__(self) -> str:
        return value_label(self.key, self.value)


def is_numeric(values: Sequence[Any]) -> bool:
    """True for quantities, also with a `none` among them, and false for names."""
    return any(type(value) in (int, float) for value in values)


def value_label(key: str, value: object) -> str:
    """A name speaks for itself, but a number or a `none` needs its key."""
    speaks = key == "combiner" or (isinstance(value, str) and value != "none" and value[:1].isalpha())
    return str(value) if speaks else f"{key}={text(value)}"


def value_labels(axes: Axes) -> list[str]:
    return [value_label(key, value) for key in axes for value in axes[key]]


def default_baseline(axes: Axes) -> Baseline | None:
    """The first of several combiners, or else the first of whatever is swept by name."""
    for key in ("combiner", *axes):
        if len(axes[key]) > 1 and not is_numeric(axes[key]):
            return Baseline(key, axes[key][0])
    return None


def find_baseline(name: str, axes: Axes) -> Baseline:
    """`name` is a combiner, a value of one swept key, or KEY=VALUE."""
    name = str(name).strip()
    found = _spelled(name, {"combiner": axes["combiner"]}) or _spelled(name, axes)
    key, _, value = name.partition("=")
    if not found and (proper := match(key, list(axes))):
        found = _spelled(value.strip(), {proper: axes[proper]})
    if not found:
        raise unknown("baseline", name, value_labels(axes))
    if found[1:]:
        first, second = (f"{key}={text(value)}" for key, value in found[:2])
        raise InputError(f"baseline {name} could be {first} or {second}: write it with its key")
    return found[0]


def _spelled(name: str, axes: Axes) -> list[Baseline]:
    choices = [Baseline(key, value) for key in axes for value in axes[key]]
    exact = [choice for choice in choices if name in (text(choice.value), str(choice.value))]
    return exact or [choice for choice in choices if text(choice.value).casefold() == name.casefold()]
