"""Fig. 8: efficiency against phase resolution.

128 ports, 8 RF chains, 0 dB. The limit of unquantised phases comes from our joint design.
"""

import pandas as pd

from experiments import Results
from experiments.figures import Claim, Drawing, Lab, curves, finish, panels, percent_gain, run_script
from experiments.results.plots import add_note

BITS = ["1", "2", "3", "4", "5", "inf"]
DESIGNS = [f"sg:{bits}" for bits in BITS[:-1]] + [f"joint:{bits}" for bits in BITS]


def draw(lab: Lab) -> Drawing:
    results = lab.efficiency(["none", *DESIGNS, "svd"], drops=64, beams=[8, 16, 32])
    table = results.summary(baseline=results.combiners[0])
    designed = table[table["combiner"].isin(DESIGNS)].copy()
    designed[["combiner", "bits"]] = designed["combiner"].str.split(":", expand=True)
    flat = table[~table["combiner"].isin(DESIGNS)].merge(pd.Series(BITS, name="bits"), how="cross")
    figure, axes = panels(table["beams"].nunique(), sharey=True)
    for panel, (beams, part) in zip(axes, pd.concat([flat, designed]).groupby("beams"), strict=True):
        curves(panel, part.replace({"bits": {"inf": "\N{INFINITY}"}}), "bits", "efficiency")
        panel.set_title(f"$L$ = {beams} beams")
        if beams == results.scenario["rf_chains"]:
            add_note(
                panel, "With $L = K$, every design keeps all the power of the beams, so the curves coincide."
            )
    finish(figure, "Fig. 8: efficiency with $K$ = 8 RF chains")
    return Drawing(figure, table, lambda: claims(results))


def claims(results: Results) -> list[Claim]:
    few, many = ({c: results.samples("efficiency", c, beams=n) for c in results.combiners} for n in (8, 32))
    return [
        Claim.small("Gain of sg:3 over none with 8 beams", "none", percent_gain(few["sg:3"], few["none"])),
        Claim.small(
            "Gain of sg:5 over sg:2 with 32 beams", "marginal", percent_gain(many["sg:5"], many["sg:2"])
        ),
        Claim.positive(
            "Gain of svd over unquantised phases, 32 beams",
            "a gap",
            percent_gain(many["svd"], many["joint:inf"]),
            "%",
        ),
    ]


if __name__ == "__main__":
    run_script(__file__)
