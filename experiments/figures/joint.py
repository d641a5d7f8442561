"""Ours: the joint design against the paper's methods.

128 ports, 32 beams, 0 dB; 8 RF chains except in the middle panel. `round` is the eigenvectors rounded to
the alphabet. All three panels are paired differences from plain beam selection.
"""

from functools import partial

import pandas as pd

from experiments.figures import Drawing, Lab, chains_needed, curves, estimate, finish, panels, run_script

COMBINERS = ["none", *(f"{method}:{bits}" for method in ("round", "sg", "bb", "joint") for bits in (1, 2, 3))]
CHAINS = [8, 10, 12, 14, 16, 20, 24, 32]
PANELS = {
    "efficiency_gain": "Efficiency gain (share of power)",
    "chains_saved": "RF chains saved at 80% efficiency",
    "throughput_gain": "Throughput gain per user (Mb/s)",
}


def draw(lab: Lab) -> Drawing:
    front_end = lab.efficiency(COMBINERS, drops=24, rf_chains=CHAINS)
    link = lab.throughput(COMBINERS, drops=12)
    needed = partial(chains_needed, chains=CHAINS)
    rows = []
    for name in COMBINERS[1:]:
        curve = [front_end.samples("efficiency", which) for which in (name, "none")]
        throughput = [link.samples("throughput_mbps", which) for which in (name, "none")]
        rows.append(
            dict(zip(("method", "bits"), name.split(":"), strict=True))
            | estimate(lambda a, b: (a - b)[CHAINS.index(8)], *curve).columns("efficiency_gain")
            | estimate(lambda a, b: needed(b) - needed(a), *curve).columns("chains_saved")
            | estimate(lambda a, b: a - b, *throughput).columns("throughput_gain")
        )
    table = pd.DataFrame(rows)
    figure, axes = panels(3)
    for panel, (column, label) in zip(axes, PANELS.items(), strict=True):
        curves(panel, table, "bits", column, by="method")
        panel.set_ylabel(label)
    finish(figure, "Ours: what each design gains over plain beam selection, with 32 beams")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
