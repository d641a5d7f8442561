"""The share of the paper's gain that a grouped network of 32 phase shifters keeps, in several scenarios.

The whole is the gain of sg:2 over `none`, both with free measurement. Nothing is tuned to a scenario. The
right panel pairs the tracked receiver with the free one, which shows whether the two really differ.
"""

from typing import Any

import pandas as pd

from experiments.figures import Drawing, Lab, dots, estimate, finish, panels, run_script

RECEIVERS = {
    "none": "none",
    "sg:2": "sg:2",
    "grouped:2, free": "grouped:2",
    "grouped:2, tracked": {"combiner": "grouped:2", "covariance": "tracked"},
}
SCENARIOS: dict[str, dict[str, Any]] = {
    "The paper's": {"drops": 60},
    "SCM": {"drops": 40, "channel": "scm"},
    "UMi": {"drops": 60, "channel": "umi"},
    "SNR -5 dB": {"drops": 40, "snr_db": -5},
    "4 users": {"drops": 20, "users": 4},
    "6 users": {"drops": 16, "users": 6},
    "Over 2 s": {"drops": 6, "subframes": 2000},
}


def draw(lab: Lab) -> Drawing:
    rows = []
    for scenario, keys in SCENARIOS.items():
        length = keys.get("subframes", 60) // (6 if lab.quick else 1)
        results = lab.throughput(RECEIVERS, **keys | {"subframes": length})
        plain, paper, *ours = (results.samples("throughput_mbps", name) for name in RECEIVERS)
        for name, rates in zip(list(RECEIVERS)[2:], ours, strict=True):
            rows.append(
                {"scenario": scenario, "receiver": name}
                | estimate(lambda a, b: a - b, paper, plain).columns("sg_gain_mbps")
                | estimate(lambda a, b: a - b, rates, plain).columns("gain_mbps")
                | estimate(lambda a, b, c: 100 * (a - c) / (b - c), rates, paper, plain).columns(
                    "kept_percent"
                )
                | estimate(lambda a, b: a - b, rates, ours[0]).columns("change_from_free_mbps")
            )
    table = pd.DataFrame(rows)
    figure, (left, right) = panels(2, sharey=True)
    dots(left, table, "kept_percent", "scenario", by="receiver")
    left.axvline(100, color="black", linewidth=0.8)
    left.set_xlabel("Share of the gain of 2-bit greedy,\nwhich has 256 phase shifters (%)")
    dots(
        right,
        table[table["receiver"] == list(RECEIVERS)[-1]],
        "change_from_free_mbps",
        "scenario",
        by="receiver",
    )
    right.axvline(0, color="black", linewidth=0.8)
    right.set_xlabel("Tracked minus free\nmeasurement (Mb/s)")
    finish(figure, "The gain that a grouped network of 32 phase shifters keeps")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
