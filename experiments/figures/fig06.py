"""Fig. 6: efficiency against RF chains.

128 ports at 0 dB, with the 16 beams of Fig. 5 and with the 24 that the text names.
"""

from experiments import Results
from experiments.figures import (
    Claim,
    Drawing,
    Lab,
    chains_needed,
    curves,
    estimate,
    finish,
    panels,
    run_script,
)

COMBINERS = ["none", "sg:1", "sg:2", "bb:2", "sg:3", "svd"]
CHAINS = range(1, 17)


def draw(lab: Lab) -> Drawing:
    results = lab.efficiency([*COMBINERS, *lab.combiners], drops=120, beams=[16, 24], rf_chains=CHAINS)
    table = results.summary(baseline=results.combiners[0])
    figure, axes = panels(table["beams"].nunique(), sharey=True)
    for panel, (beams, part) in zip(axes, table.groupby("beams"), strict=True):
        curves(panel, part, "rf_chains", "efficiency")
        panel.set_title(f"$L$ = {beams} beams")
    finish(figure, "Fig. 6: efficiency at an SNR of 0 dB")
    return Drawing(figure, table, lambda: claims(results))


def claims(results: Results) -> list[Claim]:
    saved = estimate(
        lambda plain, combined: chains_needed(plain, CHAINS, target=combined) - 8,
        results.samples("efficiency", "none", beams=24),
        results.samples("efficiency", "sg:2", beams=24, rf_chains=8),
    )
    claim = Claim.about("Chains that 8 with sg:2 save at equal efficiency, 24 beams", 4, saved, "chains")
    return [claim]


if __name__ == "__main__":
    run_script(__file__)
