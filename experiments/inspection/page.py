"""A figure that is filled from the top down, in inches.

Fixed margins keep the columns aligned, and spare a layout engine seconds of work on a hundred panels.
"""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import BboxTransformTo, ScaledTranslation

from experiments.results.labels import fill
from experiments.results.plots import JournalFigure

from .rows import POINTS, SMALL_POINTS, Row
from .views import View

_PANEL, _GAP, _LEFT, _RIGHT, _EDGE = 2.05, 0.62, 0.6, 0.65, 0.1
_LINE, _ABOVE_PANELS, _BELOW_PANELS = 0.15, 0.1, 0.45
_BAR_GAP, _BAR, _LEGEND_ENTRY = 0.08, 0.07, 0.95
_LETTERS_PER_INCH = 14
_DPI = 200  # Of the patterns and the constellations, which are pixels in any kind of file.


class Page:
    def __init__(self, views: Sequence[View]) -> None:
        self._views, self._lefts = views, [_LEFT + n * (_PANEL + _GAP) for n in range(len(views))]
        self._width, self._top = self._lefts[-1] + _PANEL + _RIGHT, _EDGE
        self._figure = figure = JournalFigure(figsize=(self._width, 1), dpi=_DPI)
        corner = ScaledTranslation(0, 1, BboxTransformTo(figure.bbox))
        self._from_top_left = figure.dpi_scale_trans + corner
        self._boxes: dict[Axes, tuple[float, float, float, float]] = {}

    def write(self, words: str, **look: Any) -> None:
        """Across the page."""
        if words:
            self._top += self._text(self._width / 2, words, self._width - 4 * _EDGE, **look) + _EDGE

    def head_columns(self, headings: Sequence[str], **look: Any) -> None:
        placed = zip(self._lefts, headings, strict=True)
        self._top += max(self._text(x + _PANEL / 2, words, _PANEL, **look) for x, words in placed)

    def add_row(self, letter: str, row: Row) -> None:
        self._top += _EDGE
        self._top += self._text(_EDGE, f"({letter}) {row.heading}.", self._width, ha="left") + _ABOVE_PANELS
        for left, view in zip(self._lefts, self._views, strict=True):
            row.draw(self._axes(left, _PANEL, row.inches), view)
        if row.colour_bar:
            colours, label, ticks = row.colour_bar
            axes = self._axes(self._width - _RIGHT + _BAR_GAP, _BAR, row.inches)
            self._figure.colorbar(colours, axes, label=label, ticks=ticks)
        self._top += row.inches + _BELOW_PANELS - _EDGE

    def add_legend(self, handles: Sequence[Artist]) -> None:
        if lines := math.ceil(len(handles) / (self._width // _LEGEND_ENTRY)):
            self._figure.legend(
                handles=handles,
                loc="upper center",
                bbox_to_anchor=(self._width / 2, -self._top),
                bbox_transform=self._from_top_left,
                ncols=math.ceil(len(handles) / lines),
                frameon=False,
                fontsize=SMALL_POINTS,
                handlelength=3.2,
                columnspacing=1,
            )
        self._top += (lines + 1) * _LINE

    def finish(self) -> Figure:
        self._figure.set_figheight(height := self._top)
        for axes, (left, bottom, across, down) in self._boxes.items():
            axes.set_position((left / self._width, 1 - bottom / height, across / self._width, down / height))
        return self._figure

    def _text(self, x: float, words: str, room: float, **look: Any) -> float:
        """Returns the height that it takes."""
        lines = fill(words, int(room * _LETTERS_PER_INCH))
        look = {"ha": "center", "size": POINTS, **look}
        self._figure.text(x, -self._top, lines, va="top", transform=self._from_top_left, **look)
        return _LINE * len(lines.splitlines())

    def _axes(self, left: float, across: float, down: float) -> Axes:
        axes = self._figure.add_axes((0, 0, 1, 1))
        self._boxes[axes] = left, self._top + down, across, down
        axes.tick_params(labelsize=SMALL_POINTS, length=2.5, pad=2)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(SMALL_POINTS)
            axis.labelpad = 2
        return axes
