"""Throughput against speed and SRS period, by how the base station acquires its CSI.

The left panels have an SRS every 5 ms, and the right ones users at 3 km/h. Every gain in the plot is over
beam selection with free measurement: `gain_over_free_mbps`. The table's other gains are over beam selection
with the same CSI, which flatters tracking, as a receiver without phase shifters loses more by it.
"""

import pandas as pd

from experiments.figures import Drawing, Lab, curves, estimate, finish, panels, run_script

COMBINERS = ["none", "grouped:2"]
COVARIANCES = {"free": "subframe", "swept": "swept", "tracked": "tracked"}
SWEEPS = {"speed_kmh": [1, 3, 10, 30], "srs_ms": [2, 5, 10, 20]}


def draw(lab: Lab) -> Drawing:
    figure, axes = panels(2, rows=2, sharex="col", sharey="row")
    tables = {}
    for top, bottom, (key, values) in zip(axes[:2], axes[2:], SWEEPS.items(), strict=True):
        length = 20 if lab.quick else 60
        results = lab.throughput(
            COMBINERS, drops=16, subframes=length, covariance=COVARIANCES, **{key: values}
        )
        table = results.summary("none")
        free = table["covariance"].iloc[0]
        gains = [
            estimate(
                lambda ours, plain: ours - plain,
                results.samples("throughput_mbps", name, covariance=covariance, **{key: value}),
                results.samples("throughput_mbps", "none", covariance=free, **{key: value}),
            ).columns("gain_over_free_mbps")
            for name, covariance, value in table[["combiner", "covariance", key]].itertuples(index=False)
        ]
        table = tables[key] = table.join(pd.DataFrame(gains))
        named = table.assign(curve=table["combiner"] + ", " + table["covariance"])
        named = named.sort_values("combiner", kind="stable")
        top.set_xscale("log")
        curves(top, named, key, "throughput_mbps", by="curve")
        curves(bottom, named, key, "gain_over_free_mbps", by="curve")
        bottom.set_ylabel(f"Gain over beam selection\nwith {free} CSI (Mb/s)")
    finish(figure, "CSI for free, from the paper's beam sweep, and from beam tracking")
    return Drawing(figure, pd.concat(tables, names=["sweep"]).reset_index("sweep"))


if __name__ == "__main__":
    run_script(__file__)
