"""The figure: a column for each receiver, and a row for each kind of panel."""

import string
from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from channels import StoredChannel
from experiments.results.labels import literal, readable, with_maths
from experiments.results.throughput_kinds import DECODED, throughput_note
from lte_uplink import FixedScheduler, Turbo

from .cell_panels import grants_row, places_row
from .front_end_panels import beams_row, patterns_row, weights_row
from .page import Page
from .rows import POINTS, SMALL_POINTS, Row, user_style
from .signal_panels import constellations_row, sinr_row, throughput_row
from .views import View

_STORED = " A stored channel's angles hold only if its ports are calibrated and lie as the array says."


def draw(views: Sequence[View], title: str, labels: Mapping[str, str]) -> Figure:
    page = Page(views)
    page.write(with_maths(title), size=POINTS + 1)
    page.head_columns([readable(literal(view.label), labels) for view in views], weight="bold")
    page.head_columns([_chains(view) for view in views])
    page.head_columns([_throughput(view) for view in views])
    for letter, row in zip(string.ascii_lowercase, _rows(views), strict=False):
        page.add_row(letter, row)
    page.add_legend(
        [Line2D([], [], label=f"User {user}", **user_style(user)) for user in _with_curves(views)]
    )
    is_stored = any(isinstance(view.link.channel, StoredChannel) for view in views)
    page.write(literal(_kind_of_throughput(views)) + _STORED * is_stored, size=SMALL_POINTS, color="#444444")
    return page.finish()


def _rows(views: Sequence[View]) -> list[Row]:
    rows = [beams_row(views)]
    if any(view.snapshot.weights is not None for view in views):
        rows += [weights_row(), patterns_row(views)]
    rows += [sinr_row(views), constellations_row(views), throughput_row(views)]
    if any(view.placement or not isinstance(view.link.scheduler, FixedScheduler) for view in views):
        rows.append(grants_row(views))
    return [*rows, places_row(views)] if any(view.placement for view in views) else rows


def _chains(view: View) -> str:
    ports, weights = view.link.scene.array.ports, view.snapshot.weights
    chains = ports if weights is None else len(weights)
    return f"{ports} port{'s' * (ports > 1)}, {chains} RF chain{'s' * (chains > 1)}"


def _throughput(view: View) -> str:
    mbps = view.timeline.mean_mbps
    value, of = (mbps.sum(), "in the cell") if view.placement else (mbps.mean(), "per user")
    return f"{value:.{1 if value >= 10 else 2}f} Mb/s {of}"


def _with_curves(views: Sequence[View]) -> list[int]:
    users = {own.grant.user for view in views for own in view.snapshot.signals}
    return sorted(users.union(*(range(view.link.scene.users) for view in views if not view.placement)))


def _kind_of_throughput(views: Sequence[View]) -> str:
    decoded = [int(isinstance(view.link.coding, Turbo)) for view in views]
    labels = [view.label for view in views]
    return throughput_note(pd.DataFrame({"combiner": labels, "throughput_mbps": 0, DECODED: decoded}))
