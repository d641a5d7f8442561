"""Fig. 10: per-user throughput against SNR.

128 ports, 8 RF chains, 2 users. With 8 beams there is nothing to combine, and the curves all but coincide.
The slight loss there lies in the channel estimation, and vanishes with `estimator=ideal`.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from experiments import Results
from experiments.figures import Claim, Drawing, Lab, curves, finish, panels, percent_gain, run_script
from experiments.results.plots import add_note

COMBINERS = ["none", "sg:1", "sg:2", "sg:3", "svd"]
_FEWEST = 8
SHORT = 10
"""Subframes: one period of the weights. The spread lies between drops, so many short ones tell most."""


def draw(lab: Lab) -> Drawing:
    return against_snr(
        lab,
        "Fig. 10: throughput with $K$ = 8 RF chains",
        COMBINERS,
        400,
        subframes=SHORT,
        snr_db=[-15, -10, -5, 0, 5],
    )


def against_snr(lab: Lab, title: str, combiners: Sequence[str], drops: int, **settings: Any) -> Drawing:
    runs = {}
    for beams in lab.sweep("beams", [8, 16, 32]):
        # One design is enough to show that the curves coincide, and fewer beams leave the gain less spread.
        shown = [name for name in combiners if beams != 8 or name in (combiners[0], "sg:2")]
        runs[beams] = lab.throughput(
            [*shown, *lab.combiners],
            max(drops * min(beams, 32) // 32, min(drops, _FEWEST)),
            beams=beams,
            **settings,
        )
    tables = {beams: run.summary(baseline=run.combiners[0]) for beams, run in runs.items()}
    figure, axes = panels(len(runs), rows=2, sharex=True, sharey="row")
    for top, bottom, (beams, table) in zip(axes[: len(runs)], axes[len(runs) :], tables.items(), strict=True):
        curves(top, table, "snr_db", "throughput_mbps")
        curves(bottom, table, "snr_db", "throughput_mbps_gain")
        top.set_title(f"$L$ = {beams} beams")
        if beams == runs[beams].scenario["rf_chains"]:
            add_note(
                bottom,
                "With $L = K$, each beam has its own RF chain, so no design can gain. Only one is drawn.",
            )
    finish(figure, title)
    return Drawing(figure, pd.concat(tables, names=["beams"]).reset_index("beams"), lambda: claims(runs[32]))


def claims(results: Results) -> list[Claim]:
    snr_db = max(snr for snr in results.scenario["snr_db"] if snr <= 0)
    rates = {name: results.samples("throughput_mbps", name, snr_db=snr_db) for name in results.combiners}
    return [
        Claim.positive(
            f"Throughput gain of {name} at {snr_db:g} dB, 32 beams",
            "a gain",
            percent_gain(rates[name], rates["none"]),
            "%",
        )
        for name in ("sg:1", "sg:2")
    ]


if __name__ == "__main__":
    run_script(__file__)
