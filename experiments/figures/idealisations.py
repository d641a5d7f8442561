"""Ours: the gain of combining as each of the paper's idealisations is taken away.

Each gain is over `none` with the same covariance and parts. The paper's sweep is a step aside: the rows below
it track the beams instead.
"""

import pandas as pd

from experiments.figures import Drawing, Lab, dots, finish, panels, run_script

COMBINERS = ["none", "sg:2", "grouped:2"]
STEPS = {
    "All beams measured for free, no loss": {"covariance": "subframe", "parts": "ideal"},
    "The paper's sweep": {"covariance": "swept", "parts": "ideal"},
    "Tracked": {"covariance": "tracked", "parts": "ideal"},
    "Tracked, typical parts": {"covariance": "tracked", "parts": "typical"},
}


def draw(lab: Lab) -> Drawing:
    runs = {
        step: lab.throughput([*COMBINERS, *lab.combiners], drops=20, **keys) for step, keys in STEPS.items()
    }
    table = pd.concat({step: run.summary("none") for step, run in runs.items()}, names=["step"]).reset_index(
        "step"
    )
    figure, (left, right) = panels(2, sharey=True)
    dots(left, table, "throughput_mbps", "step", by="combiner")
    dots(right, table, "throughput_mbps_gain", "step", by="combiner")
    figure.set_figwidth(7.2)
    finish(figure, "Ours: from the paper's receiver to one that can be built")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
