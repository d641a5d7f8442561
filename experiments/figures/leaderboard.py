"""Every combiner on six scenarios.

Gains over beam selection in the same drops, with free measurement and no insertion loss. `--combiners` adds
your own. Among interferers, the two rows marked "users only" get a covariance without the other cells: that,
and not the design, is most of what `rate` gains there. `rate` also selects its own beams, so there your
combiners get a second row with that selection. Design times are for one thread of this machine.
"""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from experiments.figures import Drawing, Lab, dots, finish, panels, run_script

COMBINERS = [
    "none",
    {"none, rate selection": {"combiner": "none", "selection": "rate"}},
    *("round:2", "altmin:2", "descent:2", "sg:2", "bb:2", "joint:2", "switched:2", "grouped:2"),
    *("rate:2", "rate:2:aim=fair", "rate:2:network=grouped", "svd"),
]
USERS_ONLY = {
    f"{name}, users only": {"combiner": name, "covariance": "balanced"} for name in ("none", "joint:2")
}
SCENARIOS: dict[str, dict[str, Any]] = {
    "The paper's": {},
    "UMi": {"channel": "umi"},
    "8 users": {"users": 8},
    "One user 20 dB down": {"power_offsets_db": [0, -20]},
    "2 interferers, +10 dB": {"interferers": 2, "inr_db": 10},
    "30 km/h": {"speed_kmh": 30},
}
MEASURES = {"throughput_mbps_gain": "mean over the users", "weakest_user_mbps_gain": "weakest user"}
WORDING = {
    "none, rate selection": "beam selection by rate",
    "rate:2:aim=fair": "rate:2, fair",
    "rate:2:network=grouped": "rate:2, grouped",
}
SEED = 1  # `rate` was tuned on drops of seed 0.


def draw(lab: Lab) -> Drawing:
    tables = {}
    for scenario, keys in SCENARIOS.items():
        entrants = [*COMBINERS, *lab.combiners]
        if "interferers" in keys:
            entrants += [lab.combiners_with("rate selection", selection="rate") | USERS_ONLY]
        settings = keys | {"subframes": 10, "seed": SEED}
        results = lab.throughput(entrants, drops=40, **settings)
        times = lab.design_time(entrants, drops=2, **settings).summary()
        tables[scenario] = results.summary(baseline="none").merge(times[["combiner", "design_ms"]])
    table = pd.concat(tables, names=["scenario"]).reset_index("scenario")

    shown = [
        f"{name}{part}"
        for name in ("throughput_mbps", "weakest_user_mbps")
        for part in ("", "_ci", "_gain", "_gain_ci")
    ]
    return Drawing(_plot(tables), table[["scenario", "combiner", *shown, "shifters", "design_ms"]])


def _plot(tables: dict[str, pd.DataFrame]) -> Figure:
    """The rows that only the interferers' scenario has get a panel of their own, below that scenario's."""
    first, *_, longest = sorted(tables, key=lambda scenario: len(tables[scenario]))
    common, further = tables[longest][: len(tables[first])], tables[longest][len(tables[first]) :]
    others = [(scenario, part) for scenario, part in tables.items() if scenario != longest]
    parts = [*others[:3], (longest, common), *others[3:], ("The same interferers", further)]
    figure, axes = panels(3, rows=3)
    axes[0].get_gridspec().set_height_ratios([len(common), len(common), len(further) + 1])  # type: ignore[union-attr]
    axes[-3].sharex(axes[3])
    for index, (panel, (title, part)) in enumerate(zip(axes, parts, strict=False)):
        dots(panel, _by_measure(part), "gain", "combiner", by="measure")
        panel.axvline(0, color="black", linewidth=0.8)
        panel.set(title=title, xlabel="Gain (Mb/s)")
        panel.tick_params(labelleft=index % 3 == 0)
    for unused in axes[len(parts) :]:
        unused.remove()
    figure.set_figheight(2.2 + 0.19 * (2 * len(common) + len(further)))
    finish(figure, "The gain of each combiner over beam selection, in six scenarios")
    return figure


def _by_measure(summary: pd.DataFrame) -> pd.DataFrame:
    """The baseline is left out, unless it is all there is."""
    rows = summary.set_index("combiner").rename(index=WORDING)
    rows = rows.drop("none", errors="ignore") if len(rows) > 1 else rows
    parts = {
        name: pd.DataFrame({"gain": rows[column], "gain_ci": rows[f"{column}_ci"]})
        for column, name in MEASURES.items()
    }
    return pd.concat(parts, names=["measure"]).reset_index()


if __name__ == "__main__":
    run_script(__file__)
