"""Fig. 11: per-user throughput against RF chains.

128 ports, 32 beams, 2 users, 0 dB.
"""

import pandas as pd

from experiments import Results
from experiments.figures import Drawing, Lab, curves, finish, panels, run_script

COMBINERS = ["none", "sg:1", "sg:2", "sg:3", "svd"]
DROPS = {2: 4400, 4: 600, 8: 160, 12: 120, 16: 120, 24: 120}
"""By RF chains: enough to know each gain to a percentage point. With few chains, drops differ widely."""


def draw(lab: Lab) -> Drawing:
    runs = [
        lab.throughput([*COMBINERS, *lab.combiners], DROPS.get(chains, 160), subframes=10, rf_chains=[chains])
        for chains in lab.sweep("rf_chains", list(DROPS))
    ]
    return against_chains(runs, "Fig. 11: throughput with $L$ = 32 beams at an SNR of 0 dB")


def against_chains(results: Results | list[Results], title: str) -> Drawing:
    runs = results if isinstance(results, list) else [results]
    table = pd.concat([run.summary(baseline=run.combiners[0]) for run in runs], ignore_index=True)
    figure, (left, right) = panels(2)
    curves(left, table, "rf_chains", "throughput_mbps")
    curves(right, table, "rf_chains", "throughput_mbps_gain")
    finish(figure, title)
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
