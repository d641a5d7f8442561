"""The gain of combining as each of the paper's idealisations is taken away.

Each gain is over beam selection in the same row, so it also grows where beam selection loses more, as it does
by tracking. The paper's beam sweep is an alternative to the tracking in the rows below it.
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
    right.set_xlabel("Gain over beam selection\nin the same row (Mb/s)")
    figure.set_figwidth(7.2)
    finish(figure, "From the paper's receiver to one that can be built")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
