"""Throughput against power."""

from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .labels import axis_label, literal
from .plots import styles_in

_X, _Y = "power_w", "throughput_mbps"
_SMALL: dict[str, Any] = {"markersize": 3.2, "markeredgewidth": 0.6, "alpha": 0.8}
_FAINT: dict[str, Any] = _SMALL | {"linestyle": "", "alpha": 0.45}
_BARS: dict[str, Any] = {"elinewidth": 0.7, "capsize": 1.5}
_BOLD: dict[str, Any] = {"markersize": 9, "markeredgewidth": 1.3}  # For a lone mark of thin strokes.
_SIDES = [
    ((-3.5, 3.5), "right", "bottom"),
    ((3.5, -3.5), "left", "top"),
    ((-5, 0), "right", "center"),
    ((5, 0), "left", "center"),
    ((3.5, 3.5), "left", "bottom"),
    ((-3.5, -3.5), "right", "top"),
]
"""Where a label is tried: its offset in points, and its alignment. Rising curves leave the first two free."""


def is_pareto(table: pd.DataFrame, y: str = _Y) -> pd.Series:
    """The rows that no other beats in throughput or in power without losing in the other."""
    power, rate = table[_X].to_numpy(), table[y].to_numpy()
    no_worse = (power <= power[:, None]) & (rate >= rate[:, None])
    return pd.Series(~(no_worse & ~no_worse.T).any(axis=1), table.index)


def tradeoff(
    axes: Axes, table: pd.DataFrame, target_mbps: float | None = None, by: str = "combiner", *, y: str = _Y
) -> None:
    """A mark for each row of a summary or of a plan's table, and the Pareto front of them all.

    Where the table has a `stage`, screened designs are small and have no bars, and the winner is ringed.
    """
    stage = table.get("stage", pd.Series("simulated", table.index))
    names = sorted(table[by].unique())
    looks = styles_in(axes, names)
    for name in names:
        look: dict[str, Any] = looks[name] | {"linestyle": ""} | (_BOLD if name == "digital" else {})
        rough, fine = (table[(table[by] == name) & ((stage == "screened") == kind)] for kind in (True, False))
        axes.plot(rough[_X], rough[y], **look | ({} if name == "digital" else _SMALL))
        axes.errorbar(fine[_X], fine[y], _bars(fine, y), zorder=3, **_BARS | look)
        axes.plot([], [], label=literal(name), **look)
    front = table[is_pareto(table, y)].sort_values(_X)
    axes.step(front[_X], front[y], where="post", color="#555555", lw=0.8, zorder=1, label="Pareto front")
    if target_mbps is not None:
        axes.axhline(target_mbps, color="black", linestyle="--", linewidth=0.8, label="target")
    if len(winner := table[stage == "confirmed"]):
        ring: dict[str, Any] = {"markersize": 12, "markerfacecolor": "none", "markeredgewidth": 1.2}
        axes.plot(winner[_X], winner[y], "ko", label="winner", zorder=4, **ring)
    _label_axes(axes, table, y)


def fronts(axes: Axes, table: pd.DataFrame, by: str) -> dict[str, str]:
    """For each value of `by`, a line through its own Pareto front and faint marks for the rest.

    Returns their colours.
    """
    looks = styles_in(axes, table[by].unique())
    for name, look in looks.items():
        own = table[table[by] == name].sort_values(_X)
        front, rest = own[is_pareto(own)], own[~is_pareto(own)]
        axes.errorbar(front[_X], front[_Y], _bars(front), label=literal(name), **_BARS | look)
        axes.plot(rest[_X], rest[_Y], **look | _FAINT)
    _label_axes(axes, table)
    return {name: look["color"] for name, look in looks.items()}


def label_points(axes: Axes, table: pd.DataFrame) -> None:
    """Writes each row's `label` in its `colour` beside its mark, in a figure that is otherwise finished.

    A label is left out where it would touch a line, a bar or another label, or lie closer to another mark.
    """
    cast(Figure, axes.figure).draw_without_rendering()
    pixels = axes.figure.dpi / 72
    marks = axes.transData.transform(np.concatenate([line.get_xydata() for line in axes.lines]))
    own = axes.transData.transform(table[[_X, _Y]])
    paths = [line.get_path() for line in axes.lines if line.get_linestyle() != "None"]
    paths += [path for bars in axes.collections for path in bars.get_paths()]
    paths = [axes.transData.transform_path(path) for path in paths]
    taken = [text.get_window_extent() for text in axes.texts]
    for index, row in enumerate(table.to_dict("records")):
        for offset, across, upright in _SIDES:
            look = {"ha": across, "va": upright, "color": row["colour"], "fontsize": 6.5, "in_layout": False}
            text = axes.annotate(row["label"], (row[_X], row[_Y]), offset, textcoords="offset points", **look)
            box = text.get_window_extent().padded(pixels)
            gaps = np.linalg.norm(own - own.clip(box.min, box.max), axis=1)
            if not (
                gaps.argmin() != index
                or box.count_overlaps(taken)
                or box.padded(1.5 * pixels).count_contains(marks)
                or any(path.intersects_bbox(box, filled=False) for path in paths)
            ):
                taken.append(box)
                break
            text.remove()


def _bars(rows: pd.DataFrame, y: str = _Y) -> Any:
    return np.nan_to_num(rows[f"{y}_ci"].to_numpy(float), posinf=0)


def _label_axes(axes: Axes, table: pd.DataFrame, y: str = _Y) -> None:
    axes.set(xlabel=axis_label(_X), ylabel=axis_label(y))
    if table[_X].max() > 4 * table[_X].min():
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
