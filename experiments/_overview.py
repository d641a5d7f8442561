"""The picture of a comparison, whatever it sweeps."""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from ._plots import curves, dots, finish, literal, panels
from ._values import text

if TYPE_CHECKING:
    from ._results import Results

_MOST_PANELS = 6


def overview(results: "Results", name: str) -> Figure:
    table = results.summary(results.combiners[0])
    names = [name, f"{name}_gain"] if results.combiners[1:] else [name]
    title = f"{table['drops'].max()} drops, 95% intervals" + (", paired for the gain" if names[1:] else "")
    if not results.swept:
        figure, axes = panels(len(names), sharey=True)
        for panel, shown in zip(axes, names, strict=True):
            dots(panel, table, shown, "combiner")
    else:
        # The longest numeric sweep runs along the x axis, and the others make the panels.
        values = results.scenario
        x = max(results.swept, key=lambda key: (not isinstance(values[key][0], str), len(values[key])))
        others = [key for key in results.swept if key != x]
        headings = [
            ", ".join(f"{key}={text(row[key])}" for key in others) for row in table.to_dict("records")
        ]
        parts = list(table.groupby(pd.Series(headings), sort=False))
        if len(parts) > _MOST_PANELS:
            title += f"; the first {_MOST_PANELS} of {len(parts)} panels"
        columns = min(len(parts), _MOST_PANELS)
        figure, axes = panels(columns, len(names), sharex=True, sharey="row")
        for column, (heading, part) in enumerate(parts[:columns]):
            axes[column].set_title(literal(heading))
            for panel, shown in zip(axes[column::columns], names, strict=True):
                curves(panel, part, x, shown)
    finish(figure, title)
    return figure
