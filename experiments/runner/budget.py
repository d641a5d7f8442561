"""`budget_w`: the largest receiver of each kind that draws no more than so many watts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from channels import StoredChannel
from experiments.scenario.keys import build_frame, build_receiver, build_scene
from experiments.scenario.values import Plain, text
from lte_uplink import AntennaArray, InputError
from lte_uplink.blocks.adapters import CheckedLens
from lte_uplink.support.errors import require_number
from receivers import Digital
from receivers.front_end.selection import MAX_BEAMS

_ROUNDING = 1e-9  # A budget that is a receiver's own power must admit it.


class FittedSize(NamedTuple):
    """The keys that a budget sets."""

    rf_chains: int
    beams: int | Literal["auto"]
    array: AntennaArray

    @property
    def columns(self) -> dict[str, Plain]:
        """As the results show it."""
        return {"fitted_rf_chains": self.rf_chains, "fitted_array": str(self.array)}


class OverBudget(Exception):
    """Not even the smallest receiver of a kind fits. The message lacks only its name."""


def fit(values: Mapping[str, Any], keep_chains: bool) -> FittedSize:
    """`values` are those of every key, with the blocks built."""
    require_number("budget_w", budget_w := values["budget_w"], 0)
    frame, drawn = build_frame(values), []
    # Each size is tried, as spare shifters can make a receiver costlier than the next larger one.
    for size in _sizes(values, keep_chains):
        sized = {**values, **size._asdict()}
        drawn.append(build_receiver(sized).costs(build_scene(sized), frame)[1])
        if drawn[-1] <= budget_w + _ROUNDING:
            if size.array != values["array"] and isinstance(values["channel"], StoredChannel):
                raise InputError(
                    f"budget_w={text(budget_w)} leaves digital only array={size.array}, but a stored channel "
                    "has just its own array: leave digital out, or give it budget_w=none"
                )
            return size
    raise OverBudget(f"needs {min(drawn):.4g} W or more, over budget_w={text(budget_w)}")


def _sizes(values: Mapping[str, Any], keep_chains: bool) -> Iterator[FittedSize]:
    """Largest first."""
    array, beams = values["array"], build_receiver({**values, "rf_chains": 1}).beams
    if isinstance(values["combiner"], Digital):
        for columns in range(array.columns, 0, -1):
            smaller = replace(array, columns=columns)
            yield FittedSize(smaller.ports, beams, smaller)
    elif keep_chains:
        yield FittedSize(values["rf_chains"], beams, array)
    else:
        for chains in range(
            min(CheckedLens(values["lens"], build_scene(values).array).count, MAX_BEAMS), 0, -1
        ):
            yield FittedSize(chains, beams if beams == "auto" else max(beams, chains), array)
