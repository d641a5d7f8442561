"""What the user of a figure script asks for beyond the script."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.runner.axes import RUN_KEYS, Setting, flatten, read_axes
from experiments.runner.study import gather
from experiments.scenario.keys import alternatives
from experiments.scenario.values import coerce
from lte_uplink import InputError


@dataclass(frozen=True)
class Changes:
    keys: Mapping[str, Setting] = field(default_factory=dict)
    """They override the script's."""
    drops: int | None = None
    seed: int | None = None
    combiners: tuple[Any, ...] = ()

    @classmethod
    def read(
        cls, settings: Mapping[str, Any], drops: int | None, seed: int | None, combiners: Any
    ) -> "Changes":
        keys, counts = flatten(settings, Path()), {"drops": drops, "seed": seed}
        for key in counts.keys() & keys.keys():
            if counts[key] is not None:
                raise InputError(f"{key} is set twice: keep one")
            counts[key] = coerce(key, keys.pop(key).value, int)
        if refused := [key for key in keys if key in RUN_KEYS]:
            raise InputError(
                f"a figure chooses its {refused[0]} itself: use compare, or edit a copy of its script"
            )
        if combiners:
            read_axes(gather(None, {}, {"combiners": combiners}))  # A bad name is refused at once.
        further = tuple(alternatives("combiner", combiners)) if combiners else ()
        return cls(keys, counts["drops"], counts["seed"], further)
