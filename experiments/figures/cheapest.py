"""The architecture of least power for 55 Mb/s per user, over the power of an RF chain and of an LNA.

The simulations are those of `power`, with the power worked out anew. So the whole map has the gains, losses,
switches and shifters of `discrete`. The other sets of parts differ in these too, and their marks show only
the power of their RF chain and of their LNA.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import StrMethodFormatter
from scipy.ndimage import distance_transform_edt

from experiments.figures import Drawing, Lab, finish, panels, run_script
from experiments.figures._contest import contest
from experiments.planning.prices import least_power_w, sizes_for
from experiments.results.labels import readable
from experiments.results.styles import style
from lte_uplink import Scene
from receivers import Digital, DiscreteParts, Hardware, MmWaveParts, Parts, Receiver

TARGET_MBPS = 55
"""On 100 resource blocks, and in proportion on fewer."""
CHAIN_MW, LNA_MW = np.geomspace(3, 10_000, 400), np.geomspace(0.3, 1000, 400)
PARTS = {"typical": Parts(), "discrete": DiscreteParts(), "mmwave": MmWaveParts()}
TIE = 1.1
"""A runner-up within this factor of power is about as close as the intervals of the throughputs."""


def draw(lab: Lab) -> Drawing:
    designs = contest(lab)
    target = TARGET_MBPS * designs["prbs"].max() / 100
    needed = sizes_for(designs, target)
    figure, axes = panels(2, sharex=True, sharey=True)
    figure.set_size_inches(7.2, 3.7)
    for panel, gating in zip(axes, (True, False), strict=True):
        if len(reaching := needed.dropna()):
            _paint(panel, reaching, gating)
        _mark_parts(panel, gating)
        panel.grid(False)
        panel.set(xscale="log", yscale="log", xlim=CHAIN_MW[[0, -1]], ylim=LNA_MW[[0, -1]])
        panel.set(xlabel="Power per RF chain, with ADCs and baseband (mW)", ylabel="Power per LNA (mW)")
        panel.set_title("Unused LNAs are off" if gating else "All LNAs are on")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes[0].fill([], [], fill=False, hatch="....", label=f"another architecture is within {TIE - 1:.0%}")
    finish(figure, f"Least power for {target:g} Mb/s per user, with the insertion losses of discrete parts")
    return Drawing(figure, needed)


def _paint(panel: Axes, needed: pd.DataFrame, gating: bool) -> None:
    chain, lna = np.meshgrid(CHAIN_MW, LNA_MW)
    powers = least_power_w(needed, chain, lna, gating)
    stacked = np.array(list(powers.values()))
    winner, colours = (
        stacked.argmin(axis=0),
        ListedColormap([style(name, list(powers))["color"] for name in powers]),
    )
    panel.pcolormesh(
        chain, lna, winner, cmap=colours, vmin=-0.5, vmax=len(powers) - 0.5, alpha=0.3, rasterized=True
    )
    margin = np.sort(stacked, axis=0)[1] / stacked.min(axis=0) if len(powers) > 1 else np.inf
    if len(powers) > 1:
        panel.contourf(chain, lna, margin, [1, TIE], colors="none", hatches=["...."])
    for index, name in enumerate(powers):
        if (won := winner == index).any():
            panel.contour(chain, lna, won, [0.5], colors="black", linewidths=0.7)
            # A label is about twice as wide as it is high, and goes where its region leaves it most room.
            room = distance_transform_edt(np.pad(won & (margin > TIE), 1), sampling=(2, 1))[1:-1, 1:-1]
            place = np.unravel_index((room + won).argmax(), room.shape)
            label = "\n".join(readable(name).rsplit(" ", 1))
            panel.annotate(label, (chain[place], lna[place]), ha="center", va="center", fontsize=6.5)


def _mark_parts(panel: Axes, gating: bool) -> None:
    for (name, parts), marker in zip(PARTS.items(), "s*D", strict=True):
        bill = Receiver(Digital(), parts=parts, hardware=Hardware(adc_bits=6)).bill_of_materials(Scene())
        chain_mw = sum(bill[kind].unit_mw for kind in ("chain", "converter", "baseband"))
        lna_mw, size = parts.lna_mw if parts.lna_gating == gating else np.nan, 8.5 if marker == "*" else 4
        panel.plot(chain_mw, lna_mw, f"k{marker}", ms=size, mfc="white", label=f"{readable(name)} parts")


if __name__ == "__main__":
    run_script(__file__)
