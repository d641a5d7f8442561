"""Curves with intervals, at the size at which a journal prints them."""

import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation

from experiments.scenario.keys import DEFAULTS
from experiments.scenario.values import text

from .baselines import value_label
from .labels import axis_label, fill, literal, quantity_and_unit, readable, with_maths
from .measures import RATES
from .styles import style

COLUMN_INCHES = 3.5
_PANEL_INCHES = 1.85
_GAP = (
    0.07  # Between panels, as a share of the width: an axis label must not seem to belong to its neighbour.
)
_POINTS, _MOST_TICKS = 8, 7
_LETTERS_PER_INCH, _LONGEST_LABEL, _LONGEST_TICK = 15, 27, 28
_FOOTNOTE_LETTERS_PER_INCH = 17
_HANDLE_INCHES = 0.52  # A legend's sample of a line, with the gaps on both sides.
_BARS: dict[str, Any] = {"elinewidth": 0.6, "capsize": 1.5}
_LEGEND = "legend_below"
_NO_ERRORS = "no errors"
_NO_ERRORS_LOOK: dict[str, Any] = {"linestyle": "", "markerfacecolor": "white", "markersize": 5}
_LOWEST_BAR = 30  # A lower bound can lie any number of decades below the smallest rate.


class JournalFigure(Figure):
    """A figure that embeds TrueType fonts, as publishers refuse Matplotlib's default, Type 3."""

    labels: Mapping[str, str] = {}
    """The user's own wording for some of the names in it."""

    def savefig(self, fname: Any, **options: Any) -> None:
        from matplotlib.backends.backend_pdf import PdfPages

        # A PdfPages writes its fonts when it closes, so its pages must keep to the user's settings.
        with rc_context({} if isinstance(fname, PdfPages) else {"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)


def panels(columns: int = 1, rows: int = 1, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. `shared` may hold Matplotlib's `sharex` and `sharey`.

    One panel across is as wide as a journal's column, and three are as wide as its page.
    """
    size = COLUMN_INCHES + _PANEL_INCHES * (columns - 1), 0.7 + _PANEL_INCHES * rows
    figure = JournalFigure(figsize=size, layout=ConstrainedLayoutEngine(wspace=_GAP))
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
    series = [(_name(by, value), rows) for value, rows in table.groupby(by, sort=False)]
    looks = styles_in(axes, (name for name, _ in series))
    for index, (name, rows) in enumerate(series):
        rows = rows.sort_values(x) if numeric else rows
        places = rows[x] if numeric else rows[x].map(lambda value: _tick(axes, x, value))
        look: dict[str, Any] = looks[name] | _BARS | {"markevery": 1 + len(rows) // 17}
        values, bars, errorless = _intervals(rows, y)
        axes.errorbar(places, values, bars, label=literal(name), **look)
        _mark_errorless(axes, places[errorless], "x", look["color"], index - (len(series) - 1) / 2)
    axes.set_xlabel(axis_label(x))
    axes.set_ylabel(metric_label(axes, table, y))
    if y in RATES:
        axes.set(yscale="log", ylim=_rate_limits(table, y, axes.get_shared_y_axes().get_siblings(axes), "y"))
    if numeric:
        _tick_each_value(axes)


def dots(axes: Axes, table: pd.DataFrame, x: str, y: str, by: str | None = None) -> None:
    """A line of dots for each value of `y`, from the top down, with bars for the interval of `x`."""
    names = list(table[y].unique())
    series = [(_name(by, one), rows) for one, rows in table.groupby(by, sort=False)] if by else [("", table)]
    looks = styles_in(axes, (name for name, _ in series))
    for index, (name, rows) in enumerate(series):
        places = rows[y].map(names.index) + min(0.25, 0.7 / len(series)) * (index - (len(series) - 1) / 2)
        look: dict[str, Any] = looks[name] | {"linestyle": "", "elinewidth": 1.0, "capsize": 2}
        values, bars, errorless = _intervals(rows, x)
        axes.errorbar(values, places, xerr=bars, label=literal(name), **look)
        _mark_errorless(axes, places[errorless], "y", look["color"])
        if errorless.any() and f"{x}_high" in rows:  # Their intervals run from the edge to the upper bound.
            half = rows.loc[errorless, f"{x}_high"] / 2
            axes.errorbar(half, places[errorless], xerr=half, fmt="none", ecolor=look["color"], **_BARS)
    axes.set_yticks(range(len(names)), [fill(_tick(axes, y, name), _LONGEST_TICK) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_xlabel(metric_label(axes, table, x))
    if x in RATES:
        axes.set(xscale="log", xlim=_rate_limits(table, x, axes.get_shared_x_axes().get_siblings(axes), "x"))


def finish(figure: Figure, title: str) -> None:
    """Adds the title, and below the panels one legend for all their curves.

    The legend spells out the built-in names, such as `sg:2`. The title may hold formulas between dollars.
    """
    found: dict[str, Any] = {}
    # The panel with the most curves sets the order of the legend.
    for axes in sorted(figure.axes, key=lambda axes: len(axes.get_legend_handles_labels()[1]))[::-1]:
        if not axes.get_xticklabels():  # A shared axis is named once.
            axes.set_xlabel("")
        if not axes.get_yticklabels():
            axes.set_ylabel("")
        axes.tick_params(which="both", labelsize=_POINTS)
        for label in (axes.title, axes.xaxis.label, axes.yaxis.label):
            label.set_fontsize(_POINTS)
        axes.title.set_text(fill(axes.get_title(), int(_LETTERS_PER_INCH * _width_inches(axes))))
        if len(axes.get_ylabel()) > _LONGEST_LABEL and "\n" not in axes.get_ylabel():
            axes.yaxis.label.set_text(fill(axes.get_ylabel().replace(" (", "\n("), _LONGEST_LABEL))
        handles, labels = axes.get_legend_handles_labels()
        found |= dict(zip(labels, handles, strict=True))
    if found:
        _add_legend(figure, dict(sorted(found.items(), key=lambda entry: entry[0] == _NO_ERRORS)))
    _set_title(figure, with_maths(title))


def add_to_title(figure: Figure, line: str) -> None:
    _set_title(figure, f"{figure.get_suptitle()}\n{literal(line)}".strip())


def add_footnote(figure: Figure, note: str, height: float | None = None) -> None:
    """Writes the note below all else. The figure grows by it, unless its `height` in inches is given."""
    lines = fill(literal(note), int(figure.get_figwidth() * _FOOTNOTE_LETTERS_PER_INCH))
    inches = 0.03 + 0.12 * len(lines.splitlines()) if note else 0
    figure.set_figheight(height or figure.get_figheight() + inches)
    if not note:
        return
    share = bottom = inches / figure.get_figheight()
    # The layout leaves no room for a legend that was moved.
    for legend in (legend for legend in figure.legends if legend.get_gid() == _LEGEND):
        legend.set_bbox_to_anchor((0, share, 1, 1 - share), figure.transFigure)
        bottom = max(bottom, legend.get_window_extent().y1 / figure.bbox.height)
    figure.set_layout_engine("constrained", wspace=_GAP, rect=(0, min(bottom, 1), 1, max(1 - bottom, 0)))
    figure.text(0.5, 0.1 * share, lines, ha="center", va="bottom", fontsize=_POINTS - 1, color="#444444")


def add_note(axes: Axes, note: str) -> None:
    """A remark near the top of a panel, which must be empty there."""
    look: dict[str, Any] = {"fontsize": _POINTS - 1, "color": "#444444", "ha": "center", "va": "top"}
    box = {"facecolor": "white", "edgecolor": "none", "pad": 2}
    axes.text(0.5, 0.9, fill(note, 32), transform=axes.transAxes, bbox=box, in_layout=False, **look)


def styles_in(axes: Axes, names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The style of each name. Those already in the figure count too, as one legend serves all its panels."""
    drawn = (label for panel in axes.figure.axes for label in panel.get_legend_handles_labels()[1])
    labels = {name: literal(name) for name in names}
    known = [label for label in dict.fromkeys([*drawn, *labels.values()]) if label != _NO_ERRORS]
    return {name: style(label, known) for name, label in labels.items()}


def wording(figure: object, label: str) -> str:
    """A label as the reader of this figure sees it."""
    return readable(label, getattr(figure, "labels", {}))


def metric_label(axes: Axes, table: pd.DataFrame, name: str) -> str:
    if not (name.endswith("_gain") and "baseline" in table):
        return axis_label(name)
    metric, baseline = name.removesuffix("_gain"), wording(axes.figure, literal(table["baseline"].iloc[0]))
    if metric in RATES:  # More errors are no gain.
        return f"Difference from {baseline}"
    _, unit = quantity_and_unit(metric)
    return f"Gain over {baseline}" + (f" ({unit})" if unit else "")


def image(figure: Figure, kind: str) -> bytes:
    """The same figure gives the same bytes. A script's plain `Figure` gets TrueType fonts too."""
    buffer = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "lte-uplink"}):
        figure.savefig(buffer, format=kind, dpi=200, metadata=undated)
    return buffer.getvalue()


def _name(column: str, value: object) -> str:
    """A number or a `none` of a scenario key needs that key beside it."""
    return value_label(column, value) if column in DEFAULTS else text(value)


def _tick(axes: Axes, column: str, value: object) -> str:
    """Only a combiner's `none` is beam selection."""
    label = literal(text(value))
    return label if label == "none" and column in DEFAULTS else wording(axes.figure, label)


def _set_title(figure: Figure, title: str) -> None:
    if title or figure.get_suptitle():
        figure.suptitle(fill(title, int(figure.get_figwidth() * _LETTERS_PER_INCH)), fontsize=_POINTS + 1)


def _add_legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    """In as few rows as the width allows. The figure grows by it."""
    width, height = figure.get_size_inches()
    worded = [wording(figure, label) for label in handles]
    labels = [
        fill(words if worded.count(words) == 1 else label, int((width - _HANDLE_INCHES) * _LETTERS_PER_INCH))
        for label, words in zip(handles, worded, strict=True)
    ]
    inches = _HANDLE_INCHES + np.array([len(label) for label in labels]) / _LETTERS_PER_INCH
    counts = (-(-len(labels) // rows) for rows in range(1, len(labels) + 1))
    across = next((n for n in counts if sum(map(max, np.array_split(inches, n))) <= width), 1)
    legend = figure.legend(
        list(handles.values()),
        labels,
        loc="outside lower center",
        ncols=across,
        frameon=False,
        fontsize=_POINTS,
        handlelength=3.2,
        handletextpad=0.5,
        columnspacing=1,
    )
    legend.set_gid(_LEGEND)
    figure.set_figheight(height + legend.get_window_extent().height / figure.dpi)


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
    """The values, their bars, and where a rate is zero, which a log axis cannot show."""
    values = rows[name].replace([np.inf, -np.inf], np.nan)
    if f"{name}_low" in rows:
        bars = np.array([values - rows[f"{name}_low"], rows[f"{name}_high"] - values], float)
    else:
        bars = rows[f"{name}_ci"].to_numpy(float)
    errorless = (values == 0) & (name in RATES)
    bars = np.nan_to_num(bars, posinf=0)  # A single drop has no interval to draw.
    return values.mask(errorless), bars, errorless


def _mark_errorless(axes: Axes, places: pd.Series, along: str, colour: str, shift: float = 0) -> None:
    """On the edge of the panel and `shift` marks aside. At its upper bound, a curve would seem to rebound."""
    if len(places):
        edge = np.zeros(len(places))
        xs, ys, arrow = (places, edge, "v") if along == "x" else (edge, places, "<")
        aside = ScaledTranslation(0.04 * shift, 0, axes.figure.dpi_scale_trans)
        transform = getattr(axes, f"get_{along}axis_transform")() + aside
        mark = {"transform": transform, "clip_on": False, "zorder": 4, "in_layout": False}
        axes.plot(xs, ys, marker=arrow, color=colour, **_NO_ERRORS_LOOK | mark)
        axes.plot([], [], marker=arrow, color="black", label=_NO_ERRORS, **_NO_ERRORS_LOOK)


def _rate_limits(table: pd.DataFrame, name: str, sharing: Sequence[Axes], axis: str) -> tuple[float, float]:
    """Two powers of ten at least, the intervals, and what panels with the same axis already show."""
    if axis == "y" and (table[name] > 0).any():  # A curve shows no upper bounds.
        table = table[table[name] > 0]
    high = table.get(f"{name}_high", table[name])
    shown = table[name].where(table[name] > 0, high)
    low = table.get(f"{name}_low", shown).clip(lower=shown / _LOWEST_BAR).where(table[name] > 0, high)
    limits = [low[low > 0].min() / 2, min(high.max() * 1.5, 1.1)]
    if getattr(sharing[0], f"get_{axis}scale")() == "log":
        limits += getattr(sharing[0], f"get_{axis}lim")()
    known = [limit for limit in limits if limit > 0] or [1.0]
    return min(*known, 10 ** (np.floor(np.log10(max(known))) - 1)), max(known)


def _width_inches(axes: Axes) -> float:
    return axes.get_window_extent().width / axes.figure.dpi
