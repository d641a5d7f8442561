"""The picture of a comparison, whatever it sweeps."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure

from experiments.scenario.keys import CODING_KEYS, DEFAULTS
from experiments.scenario.values import match, text
from lte_uplink import InputError
from lte_uplink.support.errors import unknown

from .baselines import Axes, Baseline, default_baseline, is_numeric, value_label
from .cell import EDGE_PERCENT, edge
from .labels import axis_label, literal
from .measures import RATES
from .plots import (
    COLUMN_INCHES,
    JournalFigure,
    add_footnote,
    curves,
    dots,
    finish,
    panels,
    styles_in,
    wording,
)

_MOST_PANELS, _MOST_CURVES, _MOST_DOTS = 6, 9, 40
_INCHES = 1, 40  # Anything larger was meant in millimetres or pixels.


@dataclass(frozen=True)
class Layout:
    """The options of `Results.plot` that leave the curves as they are. A `footnote` of None is left out."""

    title: str
    size: tuple[float, float] | None
    labels: Mapping[str, str]
    footnote: str | None

    def __post_init__(self) -> None:
        if self.size is not None and not (
            np.shape(self.size) == (2,)
            and all(isinstance(side, Real) and _INCHES[0] <= side <= _INCHES[1] for side in self.size)
        ):
            raise InputError(
                f"size={self.size!r} is no width and height in inches: "
                f"give two numbers from {_INCHES[0]} to {_INCHES[1]}"
            )

    def panels(self, columns: int, rows: int, **shared: Any) -> tuple[Figure, list[Panel]]:
        figure, drawn = panels(columns, rows, **shared)
        cast(JournalFigure, figure).labels = self.labels
        return figure, drawn

    def finish(self, figure: Figure, method: str, omitted: str) -> None:
        """What the picture omits stands under the title, so that no option hides it."""
        width, height = (None, None) if self.size is None else self.size
        figure.set_figwidth(width or figure.get_figwidth())
        finish(figure, f"{self.title}\n{omitted}".strip())
        add_footnote(figure, "" if self.footnote is None else f"{method} {self.footnote}".strip(), height)
        if self.size is not None:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("error", "constrained_layout not applied")
                    figure.draw_without_rendering()
            except UserWarning:
                raise InputError(
                    f"{width:g} by {height:g} inches leave no room for the panels: "
                    "use a larger size, or leave out the gain or the footnote"
                ) from None


def overview(
    summary: Callable[[str | None], pd.DataFrame],
    name: str,
    axes: Axes,
    x: str | None,
    baseline: Baseline | None,
    gain: bool | None,
    layout: Layout,
) -> Figure:
    """The metric `name` above its gain. On the log axis of a rate, the gaps already show the gain."""
    if baseline and gain is False:
        raise InputError(f"baseline {baseline} has no effect without the gain panel: leave one option out")
    stated = baseline or gain
    if gain or (gain is None and name not in RATES):
        baseline = baseline or default_baseline(axes)
    if gain and not baseline:
        raise InputError("these results compare no blocks, so a gain needs a baseline: name one")
    table = summary(baseline and f"{baseline.key}={text(baseline.value)}")
    if baseline and not stated and table[f"{name}_gain"].isna().any():  # Some cases have no counterpart.
        baseline = None
    names = [name, f"{name}_gain"] if baseline else [name]
    fewest, most = table["drops"].min(), table["drops"].max()
    drops = f"{f'{fewest} to ' if fewest < most else ''}{most} drop{'s' * int(most > 1)}"
    method = f"{drops}. Bars: 95% intervals{', paired for the gains' if names[1:] else ''}."
    varied = _varied(axes)
    if x is None:
        numeric = [key for key in varied if is_numeric(axes[key])]
        x = max(numeric, key=lambda key: (not baseline or key != baseline.key, len(axes[key])), default=None)
    elif (found := match(x, list(axes))) is None:
        if match(x, [*DEFAULTS, *CODING_KEYS]):  # A key that is not swept is no slip for one that is.
            raise InputError(f"unknown swept key {x!r}: use one of {', '.join(axes)}")
        raise unknown("swept key", x, list(axes))
    else:
        x = found

    if x is None:
        omitted = f"The first {_MOST_DOTS} of {len(table)} cases" if len(table) > _MOST_DOTS else ""
        table = table.assign(case=_labels(table, varied or ["combiner"]))[:_MOST_DOTS]
        figure, drawn = layout.panels(1, len(names))
        figure.set_size_inches(COLUMN_INCHES, 0.4 + len(names) * (0.6 + 0.2 * max(len(table), 3)))
        for panel, shown in zip(drawn, names, strict=True):
            dots(panel, table, shown, "case")
    else:
        parts, omitted = _split(table, [key for key in varied if key != x], axes, baseline)
        figure, drawn = layout.panels(len(parts), len(names), sharex=True, sharey="row")
        for column, (heading, part) in enumerate(parts):
            drawn[column].set_title(wording(figure, literal(heading)))
            for panel, shown in zip(drawn[column :: len(parts)], names, strict=True):
                curves(panel, part, x, shown, by="curve")
    layout.finish(figure, method, omitted)
    return figure


def distribution(rows: pd.DataFrame, name: str, axes: Axes, layout: Layout) -> Figure:
    """The share of users, over all drops, who get at most each value. Equal `channel_number`s go together."""
    parts, omitted = _split(rows[np.isfinite(rows[name])], _varied(axes), axes, None)
    if not parts:
        raise InputError(f"{name} has no finite value in these results: choose another metric")
    figure, drawn = layout.panels(1, len(parts), sharex=True)
    for panel, (heading, part) in zip(drawn, parts, strict=True):
        looks, edges = styles_in(panel, part["curve"].unique()), []
        for curve, users in part.groupby("curve", sort=False):
            look: dict[str, Any] = looks[curve] | {"markevery": (0.05, 0.15)}
            panel.ecdf(users[name], label=literal(curve), **look)
            value, interval = edge(users[name].to_numpy(), users["channel_number"].to_numpy())
            panel.plot([value] * 2, [0, EDGE_PERCENT / 100], color=look["color"], linewidth=1.1)
            edges.append(
                f"{wording(figure, literal(curve))}:\N{NO-BREAK SPACE}{value:.3g}"
                + (f"\N{PLUS-MINUS SIGN}{interval:.2g}" if np.isfinite(interval) else "")
            )
        panel.axhline(EDGE_PERCENT / 100, color="black", linewidth=0.5)
        panel.set(xlabel=axis_label(name), ylabel="CDF over users", ylim=(0, 1.02))
        percentiles = f"{EDGE_PERCENT}th percentile, with its 95% interval\n{'; '.join(edges)}"
        panel.set_title(f"{wording(figure, literal(heading))}\n{percentiles}".strip())
        if name in RATES and (rows[name] > 0).any():
            panel.set_xscale("log")
    figure.set_figheight(figure.get_figheight() + 0.4 * len(parts))
    layout.finish(figure, f"All users of up to {rows['drop'].nunique()} drops.", omitted)
    return figure


def _varied(axes: Axes) -> list[str]:
    return [key for key in dict.fromkeys(("combiner", *axes)) if len(axes[key]) > 1]


def _split(
    table: pd.DataFrame, keys: list[str], axes: Axes, baseline: Baseline | None
) -> tuple[list[tuple[str, pd.DataFrame]], str]:
    """Each panel's heading and rows, with a column `curve`, and a note if some panels are left out.

    What is compared shares a panel, as far as its curves stay legible. Further quantities get a panel each.
    """
    overlaid: list[str] = []
    for key in sorted(keys, key=lambda key: (not baseline or key != baseline.key, is_numeric(axes[key]))):
        count = len(table[[*overlaid, key]].drop_duplicates())
        if not overlaid or (count <= _MOST_CURVES and not is_numeric(axes[key])):
            overlaid.append(key)
    table = table.assign(curve=_labels(table, overlaid or ["combiner"]))
    parts = list(table.groupby(_labels(table, [key for key in keys if key not in overlaid]), sort=False))
    note = f"The first {_MOST_PANELS} of {len(parts)} panels" if len(parts) > _MOST_PANELS else ""
    return parts[:_MOST_PANELS], note


def _labels(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    columns = [[value_label(key, value) for value in table[key].tolist()] for key in keys]
    return pd.Series(list(map(", ".join, zip(*columns, strict=True))) or "", table.index)
