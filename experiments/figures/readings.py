"""The main results under other interpretations of the paper.

Each row changes one thing that the paper leaves open, or prints otherwise than it means. 32 beams, 0 dB,
and 8 RF chains for the gains. A saving is missing where the efficiency never reaches 80%.
"""

from typing import Any

import pandas as pd

from experiments.figures import (
    Drawing,
    Lab,
    chains_needed,
    dots,
    estimate,
    finish,
    panels,
    percent_gain,
    run_script,
)

COMBINERS = ["none", "sg:1", "sg:2"]
CHAINS = range(2, 33, 2)
FRONT_ENDS: dict[str, dict[str, Any]] = {
    "our preset": {},
    "line of 128 elements": {"array": "128"},
    "centred lens grid": {"lens": "centred"},
    "the SCM's 8 dB XPD": {"channel.polarisation": "xpd"},
    "unmodified SCM": {"channel": "scm"},
    "deflation as printed": {"combiner.deflation": "published"},
}
# These leave the front end as it is, and so move only the throughput.
RECEIVERS: dict[str, dict[str, Any]] = {
    "SC-FDMA": {"waveform": "sc-fdma"},
    "detection from the SRS": {"pilots": "srs", "first_prb": 2, "allocated_prbs": 96},
    "64QAM without adaptation": {"modulation": "64qam"},
}
PANELS = {
    "efficiency_gain": "Efficiency gain (%)",
    "chains_saved": "RF chains saved\nat $\\eta$ = 80% (%)",
    "throughput_gain": "Throughput gain (%)",
}


def draw(lab: Lab) -> Drawing:
    rows, chains = [], sorted({8, *CHAINS})  # The gains are those with 8.
    for reading, settings in (FRONT_ENDS | RECEIVERS).items():
        front_end = lab.efficiency(COMBINERS, drops=100, rf_chains=chains, **FRONT_ENDS.get(reading, {}))
        link = lab.throughput(COMBINERS, drops=100, subframes=10, **settings)
        for name in COMBINERS[1:]:
            ours, plain = (front_end.samples("efficiency", which) for which in (name, "none"))
            saved = estimate(
                lambda a, b: 100 * (1 - chains_needed(a, chains) / chains_needed(b, chains)), ours, plain
            )
            rows.append(
                {"reading": reading, "combiner": name}
                | percent_gain(ours[:, chains.index(8)], plain[:, chains.index(8)]).columns("efficiency_gain")
                | saved.columns("chains_saved")
                | percent_gain(*(link.samples("throughput_mbps", c) for c in (name, "none"))).columns(
                    "throughput_gain"
                )
            )
    table = pd.DataFrame(rows)
    figure, axes = panels(3, sharey=True)
    figure.set_figheight(3.2)
    for panel, (column, label) in zip(axes, PANELS.items(), strict=True):
        dots(panel, table, column, "reading", by="combiner")
        panel.set_xlabel(label)
    for row, (_, savings) in enumerate(table.groupby("reading", sort=False)["chains_saved"]):
        if savings.isna().all():
            look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "color": "#444444"}
            axes[1].text(0.5, row, "80% is not reached", transform=axes[1].get_yaxis_transform(), **look)
    finish(figure, "Gains over beam selection under each interpretation of the paper")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
