"""The joint design against the paper's methods.

128 ports, 32 beams, 0 dB; 8 RF chains except in the middle. `round` is the eigenvectors rounded to the
alphabet. Top: paired differences from plain beam selection. Bottom: from `sg` with the same bits.
"""

from functools import partial

import pandas as pd

from experiments.figures import Drawing, Lab, chains_needed, curves, estimate, finish, panels, run_script

METHODS = {"none": ["round", "sg", "bb", "joint"], "sg": ["bb", "joint"]}  # By their baseline.
COMBINERS = ["none", *(f"{method}:{bits}" for method in METHODS["none"] for bits in "123")]
CHAINS = [8, 10, 12, 14, 16, 20, 24, 32]
BASELINES = {"none": "beam selection", "sg": "greedy"}
PANELS = {
    "efficiency_gain": "Efficiency gain\nover {}",
    "chains_saved": "RF chains saved at $\\eta$ = 80%\nover {}",
    "throughput_gain": "Throughput gain (Mb/s)\nover {}",
}


def draw(lab: Lab) -> Drawing:
    chains = sorted({8, *CHAINS})  # The gains are those with 8.
    front_end = lab.efficiency(COMBINERS, drops=24, rf_chains=chains)
    link = lab.throughput(COMBINERS, drops=100, subframes=10)
    needed = partial(chains_needed, chains=chains)

    def row(baseline: str, method: str, bits: str) -> dict[str, object]:
        pair = f"{method}:{bits}", baseline if baseline == "none" else f"{baseline}:{bits}"
        curve = [front_end.samples("efficiency", name) for name in pair]
        throughput = [link.samples("throughput_mbps", name) for name in pair]
        return (
            {"baseline": baseline, "method": method, "bits": bits}
            | estimate(lambda a, b: (a - b)[chains.index(8)], *curve).columns("efficiency_gain")
            | estimate(lambda a, b: needed(b) - needed(a), *curve).columns("chains_saved")
            | estimate(lambda a, b: a - b, *throughput).columns("throughput_gain")
        )

    table = pd.DataFrame(
        row(base, method, bits) for base in METHODS for method in METHODS[base] for bits in "123"
    )
    figure, axes = panels(3, rows=2, sharex=True)
    for baseline, line in zip(METHODS, (axes[:3], axes[3:]), strict=True):
        for panel, (column, label) in zip(line, PANELS.items(), strict=True):
            curves(panel, table[table["baseline"] == baseline], "bits", column, by="method")
            panel.axhline(0, color="black", linewidth=0.8)
            panel.set_ylabel(label.format(BASELINES[baseline]))
    finish(figure, "The weight designs compared, with $L$ = 32 beams")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
