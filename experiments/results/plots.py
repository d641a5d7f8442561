"""Curves with intervals, at the size at which a journal prints them."""

import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from experiments.scenario.values import text

from .measures import AXIS_LABELS, RATES
from .styles import style

COLUMN_INCHES = 3.5
_PANEL_INCHES = 1.85
_POINTS, _MOST_TICKS = 8, 7
_LETTERS_PER_INCH, _LONGEST_LABEL = 15, 27
_BARS = {"elinewidth": 0.6, "capsize": 1.5}
_LEGEND = "legend_below"
_NO_ERRORS = "no errors: upper bound"
_LOWEST_BAR = 30  # A lower bound can lie any number of decades below the smallest rate.


def panels(columns: int = 1, rows: int = 1, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. `shared` may hold Matplotlib's `sharex` and `sharey`.

    One panel across is as wide as a journal's column, and three are as wide as its page.
    """
    size = COLUMN_INCHES + _PANEL_INCHES * (columns - 1), 0.7 + _PANEL_INCHES * rows
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def curves(axes: Axes, table: pd.DataFrame, x: str, y: str, by: str = "combiner") -> None:
    """A curve for each value of `by`, with bars for the interval of `y`. An error rate gets a log axis."""
    numeric = (
        pd.api.types.is_numeric_dtype(table[x]) and table[x].dtype != bool and np.isfinite(table[x]).all()
    )
    looks = styles_in(axes, map(text, table[by].unique()))
    for name, rows in table.groupby(by, sort=False):
        rows = rows.sort_values(x) if numeric else rows
        places = rows[x] if numeric else [literal(text(value)) for value in rows[x]]
        look: dict[str, Any] = looks[text(name)] | _BARS | {"markevery": 1 + len(rows) // 17}
        values, bars, bounds = _intervals(rows, y)
        axes.errorbar(places, values, bars, label=literal(text(name)), **look)
        _mark_bounds(axes, places, bounds, "v", look["color"])
    axes.set_xlabel(axis_label(x))
    axes.set_ylabel(figure_label(table, y))
    if y in RATES:
        axes.set(yscale="log", ylim=_rate_limits(table, y, axes.get_shared_y_axes().get_siblings(axes), "y"))
    if numeric:
        _tick_each_value(axes)


def dots(axes: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None) -> None:
    """A line of dots for each value of `y`, from the top down, with bars for the interval of `x`."""
    names = list(table[y].unique())
    series = [(text(name), rows) for name, rows in table.groupby(by, sort=False)] if by else [("", table)]
    looks = styles_in(axes, (name for name, _ in series))
    for index, (name, rows) in enumerate(series):
        places = rows[y].map(names.index) + min(0.25, 0.7 / len(series)) * (index - (len(series) - 1) / 2)
        look: dict[str, Any] = looks[name] | {"linestyle": "", "elinewidth": 1.0, "capsize": 2}
        values, bars, bounds = _intervals(rows, x)
        axes.errorbar(values, places, xerr=bars, label=literal(name), **look)
        _mark_bounds(axes, bounds, places, "<", look["color"])
    axes.set_yticks(range(len(names)), [literal(textwrap.fill(str(name), 28)) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_xlabel(figure_label(table, x))
    if x in RATES:
        axes.set(xscale="log", xlim=_rate_limits(table, x, axes.get_shared_x_axes().get_siblings(axes), "x"))


def finish(figure: Figure, title: str) -> None:
    """Adds the title, and below the panels one legend for all their curves."""
    found: dict[str, Any] = {}
    for axes in reversed(figure.axes):  # The last panel tends to have them all, and sets the order.
        if not axes.get_xticklabels():  # A shared axis is named once.
            axes.set_xlabel("")
        if not axes.get_yticklabels():
            axes.set_ylabel("")
        axes.tick_params(which="both", labelsize=_POINTS)
        for label in (axes.title, axes.xaxis.label, axes.yaxis.label):
            label.set_fontsize(_POINTS)
        axes.title.set_text(_fill(axes.get_title(), int(_LETTERS_PER_INCH * _width_inches(axes))))
        if len(axes.get_ylabel()) > _LONGEST_LABEL:
            axes.yaxis.label.set_text(_fill(axes.get_ylabel().replace(" (", "\n("), _LONGEST_LABEL))
        handles, labels = axes.get_legend_handles_labels()
        found |= dict(zip(labels, handles, strict=True))
    width, height = figure.get_size_inches()
    if found:
        labels = sorted(found, key=lambda label: label == _NO_ERRORS)
        across = min(max(int(width / (0.62 + max(map(len, labels)) / _LETTERS_PER_INCH)), 1), len(labels))
        figure.legend(
            [found[label] for label in labels],
            labels,
            loc="outside lower center",
            ncols=across,
            frameon=False,
            fontsize=_POINTS,
            handlelength=3.2,
            columnspacing=1,
        ).set_gid(_LEGEND)
        height += 0.18 * -(-len(labels) // across)
    figure.set_size_inches(width, height)
    figure.suptitle("")
    add_to_title(figure, title)


def add_to_title(figure: Figure, line: str) -> None:
    filled = _fill(literal(line), int(figure.get_figwidth() * _LETTERS_PER_INCH))
    figure.suptitle(f"{figure.get_suptitle()}\n{filled}".strip(), fontsize=_POINTS + 1)


def add_footnote(figure: Figure, note: str) -> None:
    """Makes the figure taller, and writes the note below all that it holds."""
    if not note:
        return
    lines = _fill(literal(note), int(figure.get_figwidth() * _LETTERS_PER_INCH))
    inches = 0.03 + 0.12 * len(lines.splitlines())
    figure.set_figheight(figure.get_figheight() + inches)
    share = bottom = inches / figure.get_figheight()
    # The layout leaves no room for a legend that was moved.
    for legend in (legend for legend in figure.legends if legend.get_gid() == _LEGEND):
        legend.set_bbox_to_anchor((0, share, 1, 1 - share), figure.transFigure)
        bottom = max(bottom, legend.get_window_extent().y1 / figure.bbox.height)
    figure.set_layout_engine("constrained", rect=(0, bottom, 1, 1 - bottom))
    figure.text(0.5, 0.1 * share, lines, ha="center", va="bottom", fontsize=_POINTS - 1, color="#444444")


def styles_in(axes: Axes, names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The style of each name. Those already in the figure count too, as one legend serves all its panels."""
    drawn = (label for panel in axes.figure.axes for label in panel.get_legend_handles_labels()[1])
    labels = {name: literal(name) for name in names}
    known = [label for label in dict.fromkeys([*drawn, *labels.values()]) if label != _NO_ERRORS]
    return {name: style(label, known) for name, label in labels.items()}


def axis_label(name: str) -> str:
    return AXIS_LABELS.get(name, literal(name))


def figure_label(table: pd.DataFrame, name: str) -> str:
    if not (name.endswith("_gain") and "baseline" in table):
        return axis_label(name)
    figure, baseline = name.removesuffix("_gain"), literal(table["baseline"].iloc[0])
    if figure in RATES:  # More errors are no gain.
        return f"Difference from {baseline}"
    unit = re.search(r" \(.*\)", axis_label(figure))
    return f"Gain over {baseline}{unit[0] if unit else ''}"


def literal(label: str) -> str:
    """Matplotlib reads text between dollars as a formula, and hides labels that start with an underscore."""
    return re.sub(r"^_", "\N{ZERO WIDTH SPACE}_", label.replace("$", r"\$"))


def image(figure: Figure, kind: str) -> bytes:
    """The same figure gives the same bytes. A PDF has TrueType fonts, as publishers refuse Type 3."""
    buffer = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "lte-uplink"}):
        figure.savefig(buffer, format=kind, dpi=200, metadata=undated)
    return buffer.getvalue()


def _tick_each_value(axes: Axes) -> None:
    """Unless the values, with those of the panels that share the axis, would crowd."""
    sharing = axes.get_shared_x_axes().get_siblings(axes)
    drawn = [
        bars.lines[0] for panel in sharing for bars in panel.containers if isinstance(bars, ErrorbarContainer)
    ]
    values = np.unique(np.concatenate([np.asarray(line.get_xdata(), float) for line in drawn]))
    places = axes.xaxis.get_transform().transform(values)
    if np.all(np.diff(places) >= np.ptp(places) / _MOST_TICKS):
        axes.set_xticks(values, [f"{value:g}".replace("-", "\N{MINUS SIGN}") for value in values])
        axes.set_xticks([], minor=True)
    elif axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=not (values % 1).any()))
        axes.xaxis.set_major_formatter(ScalarFormatter())


def _intervals(rows: pd.DataFrame, name: str) -> tuple[Any, Any, Any]:
    """The values, their bars, and the upper bounds that stand in for rates of zero on a log axis."""
    values = rows[name].replace([np.inf, -np.inf], np.nan)
    if f"{name}_low" in rows:
        bars = np.array([values - rows[f"{name}_low"], rows[f"{name}_high"] - values], float)
    else:
        bars = rows[f"{name}_ci"].to_numpy(float)
    errorless = (values == 0) & (name in RATES)
    bars = np.nan_to_num(bars, posinf=0)  # A single drop has no interval to draw.
    return values.mask(errorless), bars, rows.get(f"{name}_high", values * np.nan).where(errorless)


def _mark_bounds(axes: Axes, xs: Any, ys: Any, arrow: str, colour: str) -> None:
    if (pd.notna(np.asarray(xs)) & pd.notna(np.asarray(ys))).any():
        look: dict[str, Any] = {"marker": arrow, "linestyle": "", "markerfacecolor": "none", "markersize": 6}
        axes.plot(xs, ys, color=colour, **look)
        axes.plot([], [], color="black", label=_NO_ERRORS, **look)


def _rate_limits(table: pd.DataFrame, name: str, sharing: Sequence[Axes], axis: str) -> tuple[float, float]:
    """Two powers of ten at least, the intervals, and what panels with the same axis already show."""
    high = table.get(f"{name}_high", table[name])
    shown = table[name].where(table[name] > 0, high)
    low = table.get(f"{name}_low", shown).clip(lower=shown / _LOWEST_BAR).where(table[name] > 0, high)
    limits = [low[low > 0].min() / 1.5, min(high.max() * 1.5, 1.1)]
    if getattr(sharing[0], f"get_{axis}scale")() == "log":
        limits += getattr(sharing[0], f"get_{axis}lim")()
    known = [limit for limit in limits if limit > 0] or [1.0]
    return min(*known, 10 ** (np.floor(np.log10(max(known))) - 1)), max(known)


def _width_inches(axes: Axes) -> float:
    return axes.get_window_extent().width / axes.figure.dpi


def _fill(label: str, letters: int) -> str:
    """A formula is left whole."""
    if re.search(r"(?<!\\)\$", label):
        return label
    return "\n".join(textwrap.fill(line, letters, break_on_hyphens=False) for line in label.splitlines())
