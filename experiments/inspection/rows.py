"""What the rows of panels have in common."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from experiments.results.styles import style

from .views import View

POINTS, SMALL_POINTS = 8, 7
PALE = "#c8c8c8"


class ColourBar(NamedTuple):
    colours: ScalarMappable
    label: str
    ticks: list[float] | None = None


class Row(NamedTuple):
    """One kind of panel, on scales that suit all the receivers."""

    heading: str
    inches: float
    draw: Callable[[Axes, View], None]
    colour_bar: ColourBar | None = None


def user_style(user: int, **changes: Any) -> dict[str, Any]:
    return style(str(user), [str(other) for other in range(user + 1)]) | changes


def explain(axes: Axes, sentence: str) -> None:
    """In place of a panel that has nothing to show."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, sentence, ha="center", va="center", fontsize=POINTS, transform=axes.transAxes)


def stack(axes: Axes, names: Sequence[str]) -> None:
    """Strips from the top down, of which number n lies from n to n + 1."""
    axes.set_ylim(len(names), 0)
    axes.set_yticks(np.arange(len(names)) + 0.5, names)
    axes.tick_params(axis="y", length=0)


def stack_inches(strips: int) -> float:
    """Each is at least as high as its name."""
    return max(0.95, 0.11 * strips)
