"""Fig. 4: open branches against iteration.

The published search for one column, with 12 beams at 20 dB. Left: for each resolution, the drop with the
median number of iterations. Right: all drops, also with the shortcuts that the paper offers, which forfeit
the optimum.
"""

import numpy as np
import pandas as pd

from experiments.figures import Claim, Drawing, Lab, estimate, finish, panels, run_script

BEAMS = 12
EXACT = {bits: f"bb:{bits}:bound=published" for bits in (1, 2, 3)}
SHORTCUTS = "bb:2:bound=published:epsilon=0.1:corollary=true"
LINES = {1: ("#0072B2", "-"), 2: ("#D55E00", "--"), 3: ("#009E73", "-.")}


def draw(lab: Lab) -> Drawing:
    results = lab.search([*EXACT.values(), SHORTCUTS], drops=64, beams=BEAMS, snr_db=20)
    rows, beams = results.rows, results.scenario["beams"]
    iterations = rows.groupby(["combiner", "drop"])["iteration"].max().clip(lower=1)
    figure, (left, right) = panels(2)
    left.axhline(beams - 1, color="black", label="exhaustive search")
    for bits, name in EXACT.items():
        ranked, (colour, line) = iterations[name].sort_values(), LINES[bits]
        trace = rows[(rows["combiner"] == name) & (rows["drop"] == ranked.index[len(ranked) // 2])][1:]
        exponent = np.log2(trace["open_branches"].clip(lower=1)) / bits
        left.plot(trace["iteration"], exponent, color=colour, linestyle=line, label=f"$B$ = {bits}")
        right.ecdf(ranked, color=colour, linestyle=line)
    right.ecdf(iterations[SHORTCUTS], color="black", linestyle=":", label="$B$ = 2, with shortcuts")
    left.set(xscale="log", xlabel="Iteration", ylabel=r"$\log_{2^B}$ of the open branches")
    right.set(xscale="log", xlabel="Iterations to finish", ylabel="CDF over drops")
    finish(figure, f"Fig. 4: branch and bound as published, $L$ = {beams} beams")
    return Drawing(figure, rows, lambda: claims(iterations))


def claims(iterations: pd.Series) -> list[Claim]:
    found = [
        Claim.about(
            f"Iterations at 2 bits, {how} (geometric mean)",
            5000,
            estimate(np.exp, np.log(iterations[name])),
            "",
        )
        for how, name in (("exact", EXACT[2]), ("epsilon 0.1 and Corollary 1", SHORTCUTS))
    ]
    share = estimate(lambda mean: 100 * mean / 4 ** (BEAMS - 1), iterations[EXACT[2]])
    found.append(Claim.small("Exact iterations as a share of all 2^22 columns", "far fewer", share))
    return found


if __name__ == "__main__":
    run_script(__file__)
