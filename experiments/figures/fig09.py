"""Fig. 9: two users against four.

128 ports, 32 beams, 0 dB. More users spread the power over more directions.
"""

from experiments import Results
from experiments.figures import Claim, Drawing, Lab, curves, estimate, finish, panels, run_script

COMBINERS = ["none", "sg:1", "sg:2", "sg:3", "svd"]


def draw(lab: Lab) -> Drawing:
    results = lab.efficiency([*COMBINERS, *lab.combiners], drops=120, users=[2, 4], rf_chains=range(4, 33, 4))
    table = results.summary(baseline=results.combiners[0])
    figure, axes = panels(table["users"].nunique(), sharey=True)
    for panel, (users, part) in zip(axes, table.groupby("users"), strict=True):
        curves(panel, part, "rf_chains", "efficiency")
        panel.set_title(f"{users} users")
    finish(figure, "Fig. 9: efficiency with $L$ = 32 beams")
    return Drawing(figure, table, lambda: claims(results))


def claims(results: Results) -> list[Claim]:
    two, four = (results.samples("efficiency", "sg:2", users=users, rf_chains=8) for users in (2, 4))
    loss = estimate(lambda a, b: 100 * (a - b), two, four)
    claim = Claim.positive("Efficiency that sg:2 loses from 2 to 4 users, 8 chains", "a loss", loss, "points")
    return [claim]


if __name__ == "__main__":
    run_script(__file__)
