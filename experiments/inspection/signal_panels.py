"""The panels of what is received: SINR, constellations and throughput."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lte_uplink.phy.modulation import MODULATIONS

from .rows import SMALL_POINTS, Row, explain, user_style
from .snapshot import UserSignal
from .views import View

_SILENT = "No user sends."
_LEAST_REACH = 1.6  # Of a constellation's axes. The outermost point of 256QAM lies at 1.15.
_MARKERS = 4  # On a curve. They are staggered, so that one user's do not hide another's.
_NAMES = {modulation: name.upper() for name, modulation in MODULATIONS.items()}


def sinr_row(views: Sequence[View]) -> Row:
    found = np.concatenate([[], *(own.prb_sinr_db for view in views for own in view.snapshot.signals)])
    limits = (found.min() - 1, found.max() + 1) if len(found) else None

    def draw(axes: Axes, view: View) -> None:
        if not view.snapshot.signals:
            explain(axes, _SILENT)
            return
        for grant, _, sinr_db, _ in view.snapshot.signals:
            look = user_style(grant.user, markevery=_marked(grant.user, grant.n_prb, view.link.frame.prbs))
            axes.plot(grant.first_prb + np.arange(grant.n_prb), sinr_db, **look)
        axes.set(xlim=(-0.5, view.link.frame.prbs - 0.5), ylim=limits)
        axes.set(xlabel="Resource block", ylabel="SINR (dB)")
        axes.grid(alpha=0.3)

    return Row("The SINR after detection, across the band", 1.05, draw)


def constellations_row(views: Sequence[View]) -> Row:
    totals: dict[int, float] = {}
    for view in views:
        for user, mbps in enumerate(view.timeline.mean_mbps):
            totals[user] = totals.get(user, 0) + mbps

    def draw(axes: Axes, view: View) -> None:
        if not (shown := view.snapshot.signals):
            explain(axes, _SILENT)
            return
        if len(shown) > 2:
            shown = sorted(shown, key=lambda own: -totals[own.grant.user])[:: len(shown) - 1]
        axes.set_axis_off()
        for place, own in enumerate(shown):
            _constellation(axes.inset_axes((0.52 * place + 0.26 * (len(shown) == 1), 0, 0.48, 1)), own)

    many = any(len(view.snapshot.signals) > 2 for view in views)
    return Row(f"The equalised symbols{' of a strong and a weak user' * many}", 0.98, draw)


def throughput_row(views: Sequence[View]) -> Row:
    """A cell's users take turns, so only their sum makes a curve."""
    curves = {
        view.label: view.timeline.mbps.sum(axis=1, keepdims=True) if view.placement else view.timeline.mbps
        for view in views
    }
    top = 1.08 * max(curve.max() for curve in curves.values()) or 1

    def draw(axes: Axes, view: View) -> None:
        edges = view.timeline.edges_ms
        for user, mbps in enumerate(curves[view.label].T):
            look = user_style(user, linewidth=0.7, markevery=_marked(user, len(mbps), len(mbps)))
            look |= {"color": "black", "marker": "", "linestyle": "-"} if view.placement else {}
            axes.plot((edges[1:] + edges[:-1]) / 2, mbps, **look)
        shown_ms = 1e3 * view.link.frame.numerology.subframe_s * (view.snapshot.subframe + 0.5)
        axes.plot(shown_ms, 0, "k^", markersize=4, clip_on=False)
        axes.set(xlim=time_limits(views), ylim=(0, top), xlabel="Time (ms)")
        axes.set_ylabel("Cell (Mb/s)" if view.placement else "User (Mb/s)")
        axes.grid(alpha=0.3)

    return Row("The throughput. A triangle marks the subframe of the panels above", 1.05, draw)


def time_limits(views: Sequence[View]) -> tuple[float, float]:
    edges = np.concatenate([view.timeline.edges_ms for view in views])
    return edges.min(), edges.max()


def _marked(user: int, points: int, panel_points: int) -> slice:
    stride = min(-(-panel_points // _MARKERS), points)
    return slice(stride * ((3 * user + 2) % 8) // 8, None, stride)


def _constellation(axes: Axes, sending: UserSignal) -> None:
    grant, symbols, ideal = sending.grant, sending.symbols, sending.grant.modulation.points
    dots: dict[str, Any] = {"linestyle": "", "marker": ".", "markeredgewidth": 0}
    colour = user_style(grant.user)["color"]
    axes.plot(symbols.real, symbols.imag, color=colour, markersize=1.5, alpha=0.6, rasterized=True, **dots)
    axes.plot(ideal.real, ideal.imag, color="black", markersize=12 / grant.modulation.bits, **dots)
    # A cloud that lay outside the panel would leave it looking clean.
    reach = max(_LEAST_REACH, float(np.percentile(np.abs(symbols.real), 90)))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[], aspect="equal")
    sinr = f"{sending.sinr_db:.1f} dB".replace("-", "\N{MINUS SIGN}")
    axes.set_xlabel(f"User {grant.user}\n{_NAMES[grant.modulation]}, {sinr}", fontsize=SMALL_POINTS)
