"""Fig. 6: efficiency against RF chains.

128 ports at 0 dB, with the 16 beams of Fig. 5 and with the 24 that the text names.
"""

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
    results = lab.efficiency(COMBINERS, drops=120, beams=[16, 24], rf_chains=CHAINS)
    table = results.summary(baseline="none")
    figure, axes = panels(2, sharey=True)
    for panel, (beams, part) in zip(axes, table.groupby("beams"), strict=True):
        curves(panel, part, "rf_chains", "efficiency")
        panel.set_title(f"{beams} beams")
    finish(figure, "Fig. 6: efficiency at 0 dB")

    saved = estimate(
        lambda plain, combined: chains_needed(plain, CHAINS, target=combined) - 8,
        results.samples("efficiency", "none", beams=24),
        results.samples("efficiency", "sg:2", beams=24, rf_chains=8),
    )
    claim = Claim.about("Chains that 8 with sg:2 save at equal efficiency, 24 beams", 4, saved, "chains")
    return Drawing(figure, table, [claim])


if __name__ == "__main__":
    run_script(__file__)
