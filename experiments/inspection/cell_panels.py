"""The panels of a cell: where its users are, and who is granted what."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from lte_uplink import Placement
from lte_uplink.support.arrays import Real

from .directions import angle_name
from .rows import PALE, SMALL_POINTS, ColourBar, Row, explain, stack, stack_inches
from .signal_panels import time_limits
from .views import View


def grants_row(views: Sequence[View]) -> Row:
    def draw(axes: Axes, view: View) -> None:
        granted, edges = view.timeline.granted, view.timeline.edges_ms
        steps, users, _ = granted.shape
        strips = granted[..., ::-1].reshape(steps, -1).T
        end = edges[0] + steps * (edges[1] - edges[0])
        extent = edges[0], end, users, 0
        axes.imshow(strips, cmap="Blues", vmin=0, vmax=1.1, extent=extent, aspect="auto")
        for user in range(users):
            axes.axhline(user, color=PALE, linewidth=0.4)
        stack(axes, [str(user) for user in range(users)])
        axes.set(xlim=time_limits(views), xlabel="Time (ms)", ylabel="User")

    users = max(view.link.drawn_scene.users for view in views)
    return Row("The grants. Each user's strip spans the band, from the bottom up", stack_inches(users), draw)


def places_row(views: Sequence[View]) -> Row:
    """A channel that tells no distances leaves the path loss to stand for them."""
    cells = [(view.placement, view.timeline.mean_mbps) for view in views if view.placement]
    most_mbps = max(mbps.max() for _, mbps in cells) or 1
    colours = ScalarMappable(Normalize(0, most_mbps), "viridis")
    in_metres = all(placement.distances_m is not None for placement, _ in cells)

    def heights(placement: Placement) -> Real:
        return cast(Real, placement.distances_m) if in_metres else placement.losses_db

    every = np.concatenate([heights(placement) for placement, _ in cells])
    margin = 0.1 * max(np.ptp(every), 10)
    limits = 0 if in_metres else every.min() - margin, every.max() + margin

    def draw(axes: Axes, view: View) -> None:
        if view.placement is None:
            explain(axes, "The users have no places.")
            return
        mbps, ys = view.timeline.mean_mbps, heights(view.placement)
        xs = np.degrees(np.arcsin(view.snapshot.strongest_sines[: len(ys)]))
        for user in np.flatnonzero(np.isfinite(xs)):
            share = mbps[user] / most_mbps
            disc = {"boxstyle": "circle,pad=0.15", "facecolor": colours.cmap(share), "linewidth": 0.3}
            ink = "black" if share > 0.55 else "white"
            axes.text(
                xs[user],
                ys[user],
                f" {user} " if user < 10 else str(user),
                color=ink,
                bbox=disc,
                ha="center",
                va="center",
                size=SMALL_POINTS - 1,
            )
        axes.set(xlim=(-90, 90), xticks=range(-90, 91, 45), ylim=limits)
        axes.set_xlabel(f"{angle_name(view.link.scene.array)} of the strongest arrival (degrees)")
        axes.set_ylabel("Distance (m)" if in_metres else "Path loss (dB)")
        axes.grid(alpha=0.3)

    inches = 1.2 + 0.02 * max(len(mbps) for _, mbps in cells)
    return Row(
        "Where the users are, and what each gets", inches, draw, ColourBar(colours, "Throughput (Mb/s)")
    )
