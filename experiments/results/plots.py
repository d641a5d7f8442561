"""Curves with intervals, in styles that tell combiners apart in grey too."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.scenario.values import text

_AXIS_LABELS = {
    "snr_db": "SNR per port (dB)",
    "rf_chains": "RF chains",
    "beams": "Selected beams",
    "ports": "Antenna ports",
    "bits": "Phase-shifter resolution (bits)",
    "chains_needed": "RF chains for 80% efficiency",
    "update_ms": "Weight update period (ms)",
    "speed_kmh": "Speed (km/h)",
    "subframes": "Subframes per drop",
    "efficiency": "Efficiency (share of power)",
    "ser": "Symbol error rate",
    "bler": "First-transmission BLER",
    "spectral_efficiency": "Spectral efficiency (bit/s/Hz)",
    "throughput_mbps": "Throughput per user (Mb/s)",
    "weakest_user_mbps": "Weakest user's throughput (Mb/s)",
}
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_MARKERS = "os^Dv<>P*"
_LINES: dict[str, Any] = {"sg": "-", "bb": "--", "joint": "-.", "round": (0, (1, 1))}
_REFERENCES = {"none": ("black", ":", "x"), "svd": ("black", "-", "+"), "digital": ("#777777", "--", "1")}


def panels(columns: int = 1, rows: int = 1, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. `shared` may hold Matplotlib's `sharex` and `sharey`."""
    figure = Figure(figsize=(2.4 + 3.6 * columns, 0.9 + 3.1 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def curves(axes: Axes, table: pd.DataFrame, x: str, y: str, by: str = "combiner") -> None:
    """A curve for each value of `by`, with bars for `y + "_ci"`."""
    numeric = (
        pd.api.types.is_numeric_dtype(table[x]) and table[x].dtype != bool and np.isfinite(table[x]).all()
    )
    for index, (name, rows) in enumerate(table.groupby(by, sort=False)):
        rows = rows.sort_values(x) if numeric else rows
        places = rows[x] if numeric else [literal(text(value)) for value in rows[x]]
        look: dict[str, Any] = style(str(name), index) | {"markevery": 1 + len(rows) // 17}
        axes.errorbar(places, rows[y], finite(rows[f"{y}_ci"]), label=literal(text(name)), **look)
    axes.set_xlabel(axis_label(x))
    axes.set_ylabel(figure_label(table, y))
    if numeric and table[x].nunique() <= 9:
        axes.set_xticks(
            table[x].unique(), [f"{value:g}".replace("-", "\N{MINUS SIGN}") for value in table[x].unique()]
        )
        axes.minorticks_off()


def dots(axes: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None) -> None:
    """A line of dots for each value of `y`, from the top down, with bars for `x + "_ci"`."""
    names = list(table[y].unique())
    series = list(table.groupby(by, sort=False)) if by else [("", table)]
    for index, (name, rows) in enumerate(series):
        places = rows[y].map(names.index) + 0.25 * (index - (len(series) - 1) / 2)
        look: dict[str, Any] = style(name or "sg:1", index) | {
            "linestyle": "",
            "elinewidth": 1.2,
            "capsize": 2.5,
        }
        axes.errorbar(rows[x], places, xerr=finite(rows[f"{x}_ci"]), label=literal(name), **look)
    axes.set_yticks(range(len(names)), [literal(str(name)) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_xlabel(figure_label(table, x))


def finish(figure: Figure, title: str) -> None:
    """Adds the title, and one legend for the curves of all the panels."""
    found: dict[str, Any] = {}
    for axes in reversed(figure.axes):  # The last panel tends to have them all, and sets the order.
        if not axes.get_xticklabels():  # A shared axis is named once.
            axes.set_xlabel("")
        if not axes.get_yticklabels():
            axes.set_ylabel("")
        axes.title.set_fontsize(10)
        handles, labels = axes.get_legend_handles_labels()
        found |= dict(zip(labels, handles, strict=True))
    if found:
        figure.legend(found.values(), found, loc="outside right center", frameon=False, handlelength=3.2)
    figure.suptitle(literal(title), fontsize=12)


def style(name: str, index: int) -> dict[str, Any]:
    """The line tells the method, and colour and marker the bits. Other names go by their position."""
    if name in _REFERENCES:
        colour, line, marker = _REFERENCES[name]
    elif ours := re.fullmatch(r"(sg|bb|joint|round)(?::([1-6]|inf))?", name):
        shade = list(_LINES).index(ours[1]) if not ours[2] else 6 if ours[2] == "inf" else int(ours[2]) - 1
        colour, line, marker = _COLOURS[shade], _LINES[ours[1]], _MARKERS[shade]
    else:
        colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[(index + 3) % len(_MARKERS)]
        line = list(_LINES.values())[index % len(_LINES)]
    face = {"bb": "white", "joint": "black"}.get(name.partition(":")[0], colour)
    lines = {"linestyle": line, "linewidth": 1.3, "elinewidth": 0.7, "capsize": 1.5}
    return {"color": colour, "marker": marker, "markerfacecolor": face, "markersize": 5, **lines}


def axis_label(name: str) -> str:
    return _AXIS_LABELS.get(name, literal(name))


def figure_label(table: pd.DataFrame, name: str) -> str:
    if not (name.endswith("_gain") and "baseline" in table):
        return axis_label(name)
    unit = re.search(r" \(.*\)", axis_label(name.removesuffix("_gain")))
    return f"Gain over {literal(table['baseline'].iloc[0])}{unit[0] if unit else ''}"


def finite(intervals: Sequence[float]) -> Any:
    """A single drop has no interval to draw."""
    return np.nan_to_num(np.asarray(intervals, float), posinf=0)


def literal(label: str) -> str:
    """Matplotlib reads text between dollars as a formula, and hides labels that start with an underscore."""
    return re.sub(r"^_", "\N{ZERO WIDTH SPACE}_", label.replace("$", r"\$"))


def image(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata={"CreationDate": None} if kind == "pdf" else None)
    return buffer.getvalue()
