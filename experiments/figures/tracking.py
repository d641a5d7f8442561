"""Ours: the gain of grouped:2 against speed and SRS period, by how the beams are learnt.

Each gain is over `none` with the same covariance. The left panel has an SRS every 5 ms, and the right one
users at 3 km/h. The tracked gain can pass the free one, because `none` loses more by tracking: its probe
shows only one beam on each chain.
"""

import pandas as pd

from experiments.figures import Drawing, Lab, curves, finish, panels, run_script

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
        table = tables[key] = results.summary("none")
        combined = table[table["combiner"] == COMBINERS[-1]]
        top.set_xscale("log")
        curves(top, combined, key, "throughput_mbps", by="covariance")
        curves(bottom, combined, key, "throughput_mbps_gain", by="covariance")
        bottom.axhline(0, color="black", linewidth=0.8)
    finish(figure, "Ours: grouped:2, by how the beams are learnt")
    return Drawing(figure, pd.concat(tables, names=["sweep"]).reset_index("sweep"))


if __name__ == "__main__":
    run_script(__file__)
