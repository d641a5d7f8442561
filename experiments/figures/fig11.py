"""Fig. 11: per-user throughput against RF chains.

128 ports, 32 beams, 2 users, 0 dB.
"""

from experiments import Results
from experiments.figures import Drawing, Lab, curves, finish, panels, run_script

COMBINERS = ["none", "sg:1", "sg:2", "sg:3", "svd"]


def draw(lab: Lab) -> Drawing:
    results = lab.throughput(
        [*COMBINERS, *lab.combiners], drops=240, subframes=10, rf_chains=[2, 4, 8, 12, 16, 24]
    )
    return against_chains(results, "Fig. 11: throughput with 32 beams at 0 dB")


def against_chains(results: Results, title: str) -> Drawing:
    table = results.summary(baseline=results.combiners[0])
    figure, (left, right) = panels(2)
    curves(left, table, "rf_chains", "throughput_mbps")
    curves(right, table, "rf_chains", "throughput_mbps_gain")
    finish(figure, title)
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
