"""The panels of the analog front end: beams, weights and patterns."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from lte_uplink.support.arrays import Real

from .directions import angle_name, sines
from .rows import PALE, SMALL_POINTS, ColourBar, Row, explain, stack, stack_inches, user_style
from .views import View

_TICKS_DEG = np.array([-60, -30, 0, 30, 60])
_OTHER_CELLS = "Int."
_TICK_SHARE = 0.13  # Of a panel's width: what the label of an angle takes.
_PATTERN_RANGE_DB = 20  # It reaches the first two side lobes of a uniform array.
_LOWEST_PHASE_DEG = -2  # So that rounding cannot turn 0 into 360 degrees. Six bits step by 5.6.
_MOST_SHAPES = 2000  # More are stored as pixels, which keeps a PDF or an SVG quick to open.


def beams_row(views: Sequence[View]) -> Row:
    peaks: dict[str, float] = {}
    for view in views:
        for name, powers in _strips(view).items():
            peaks[name] = max(peaks.get(name, 0), powers.max())

    def draw(axes: Axes, view: View) -> None:
        snapshot, strips = view.snapshot, _strips(view)
        beams, pointing = np.arange(snapshot.powers.shape[1]), snapshot.beam_sines
        order = beams if pointing is None else np.argsort(pointing, kind="stable")
        used, edges = np.isin(order, snapshot.used), np.arange(len(beams) + 1) - 0.5
        axes.stairs(used * len(strips), edges, fill=True, color="#f1ecd9", linewidth=0)
        for user, (name, powers) in enumerate(strips.items()):
            heights = 0.92 * powers[order] / (peaks[name] or 1)
            for shown, shade in ((~used, "#aaaaaa"), (used, "#08306b")):
                tops = user + 1 - heights * shown  # Snapped to pixels, low bars would vanish or double.
                axes.stairs(tops, edges, baseline=user + 1, fill=True, color=shade, snap=False)
            axes.axhline(user + 1, color=PALE, linewidth=0.4)
        for sending in snapshot.signals:
            share, place = f" {snapshot.kept[sending.grant.user]:.0%}", sending.grant.user + 0.5
            axes.text(edges[-1], place, share, va="center", fontsize=SMALL_POINTS)
        stack(axes, list(strips))
        axes.set(xlim=edges[[0, -1]], ylabel="User")
        if pointing is None:
            axes.set_xlabel(f"Antenna port ({used.sum()} of {len(used)} in use)")
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 4, 8], min_n_ticks=1))
        else:
            name = angle_name(view.link.scene.array).lower()
            axes.set_xlabel(f"Beams by {name} ({used.sum()} of {len(used)} in use)")
            distinct, counts = np.unique(pointing, return_counts=True)
            _tick_angles(axes, distinct, counts.cumsum() - (counts + 1) / 2)

    heading = "Each user's power over the beams, and the share that is kept. The dark beams reach an RF chain"
    heading += f". {_OTHER_CELLS} is the interference from other cells" * (_OTHER_CELLS in peaks)
    return Row(heading, stack_inches(len(peaks)), draw)


def weights_row() -> Row:
    colours = ScalarMappable(Normalize(_LOWEST_PHASE_DEG, 360 + _LOWEST_PHASE_DEG), "viridis")

    def draw(axes: Axes, view: View) -> None:
        if (weights := view.snapshot.weights) is None:
            explain(axes, "There are none, as each port\nhas an RF chain of its own.")
            return
        chains, inputs = np.nonzero(weights)
        sizes = np.abs(weights[chains, inputs]) / np.abs(weights).max(axis=1)[chains]
        phases = (np.angle(weights[chains, inputs], deg=True) - _LOWEST_PHASE_DEG) % 360 + _LOWEST_PHASE_DEG
        xs = inputs[:, None] + np.array([-0.5, 0.5, 0.5, -0.5])
        ys = chains[:, None] + 0.43 * sizes[:, None] * np.array([-1, -1, 1, 1])
        cells = PolyCollection(list(np.stack([xs, ys], axis=-1)), facecolors=colours.to_rgba(phases))
        cells.set(linewidth=0, antialiased=False, rasterized=len(xs) > _MOST_SHAPES)
        axes.add_collection(cells)
        _chain_axis(axes, len(weights))
        in_order = view.snapshot.beam_sines is None and (np.diff(view.snapshot.selected) > 0).all()
        kind = "beam" if view.snapshot.beam_sines is not None else "port"
        axes.set_xlabel("Antenna port" if in_order else f"Selected {kind}, best first")
        axes.set_xlim(-0.5, weights.shape[1] - 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 4, 8], min_n_ticks=1))

    bar = ColourBar(colours, "Phase (degrees)", [0, 90, 180, 270])
    return Row(
        "The analog weights. A cell's height is the magnitude, and a blank is no connection", 0.95, draw, bar
    )


def patterns_row(views: Sequence[View]) -> Row:
    peak = max([1.0, *(view.snapshot.patterns.max() for view in views if view.snapshot.patterns is not None)])
    top_db = np.ceil(10 * np.log10(peak) - 0.1)
    scale = Normalize(top_db - _PATTERN_RANGE_DB, top_db)
    colours = ScalarMappable(scale, "Greys")

    def draw(axes: Axes, view: View) -> None:
        snapshot, array = view.snapshot, view.link.scene.array
        if snapshot.patterns is None:
            explain(axes, "Each RF chain has the pattern\nof a single antenna.")
            return
        reach, chains = sines(array)[-1], len(snapshot.patterns)
        axes.imshow(
            10 * np.log10(np.maximum(snapshot.patterns, 1e-9)),
            cmap=colours.cmap,
            norm=scale,
            extent=(-reach, reach, chains - 0.5, -0.5),
            aspect="auto",
            interpolation="nearest",
        )
        _chain_axis(axes, chains)
        for sending in snapshot.signals:
            look = user_style(user := sending.grant.user, linewidth=0.7, markevery=[1])
            place = [snapshot.strongest_sines[user]] * 2
            axes.plot(place, [0, 1.04], transform=axes.get_xaxis_transform(), clip_on=False, **look)
        axes.set(xlim=(-1, 1), xlabel=angle_name(array))
        _tick_angles(axes, np.array([-1, 1]), np.array([-1, 1]))

    heading = "Each RF chain's pattern, and the strongest direction of each user who sends"
    return Row(heading, 0.95, draw, ColourBar(colours, "Gain (dB)"))


def _strips(view: View) -> dict[str, Real]:
    """[beam] for each user, and for other cells' users together."""
    powers, users = view.snapshot.powers, view.link.drawn_scene.users
    strips = {str(user): own for user, own in enumerate(powers[:users])}
    return strips | ({_OTHER_CELLS: powers[users:].sum(axis=0)} if len(powers) > users else {})


def _chain_axis(axes: Axes, chains: int) -> None:
    axes.set(ylim=(chains - 0.5, -0.5), ylabel="RF chain")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def _tick_angles(axes: Axes, known_sines: Real, places: Real) -> None:
    """Only angles between the known ones get a tick."""
    ticks = np.interp(np.sin(np.radians(_TICKS_DEG)), known_sines, places, left=np.nan, right=np.nan)
    shown = ~np.isnan(ticks)
    if (np.diff(ticks) < _TICK_SHARE * np.ptp(axes.get_xlim())).any():
        shown[1::2] = False
    labels = [f"{angle}\N{DEGREE SIGN}".replace("-", "\N{MINUS SIGN}") for angle in _TICKS_DEG[shown]]
    axes.set_xticks(ticks[shown], labels)
