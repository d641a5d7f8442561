"""Throughput against the weight update period.

Weights designed on one subframe follow the fading, and go stale with it. The long-term covariance is sampled
every 20 ms, so shorter periods add nothing to it. Each gain is over `none` with the same settings.
"""

from experiments.figures import Drawing, Lab, curves, finish, panels, run_script


def draw(lab: Lab) -> Drawing:
    periods_ms = lab.sweep("update_ms", [5, 40] if lab.quick else [2, 10, 50, 200])
    results = lab.throughput(
        ["none", "sg:2"],
        drops=10,
        subframes=max(periods_ms),
        speed_kmh=[3, 30],
        covariance=["subframe", "long-term"],
        update_ms=periods_ms,
    )
    table = results.summary(baseline=results.combiners[0])
    named = table.assign(curve=table["combiner"] + ", " + table["covariance"])
    speeds = named.groupby("speed_kmh")
    figure, axes = panels(len(speeds), rows=2, sharex=True, sharey="row")
    for top, bottom, (speed, part) in zip(axes[: len(speeds)], axes[len(speeds) :], speeds, strict=True):
        top.set(title=f"{speed:g} km/h", xscale="log")
        curves(top, part, "update_ms", "throughput_mbps", by="curve")
        curves(bottom, part, "update_ms", "throughput_mbps_gain", by="curve")
    axes[len(speeds)].set_ylabel("Gain over beam selection\nwith the same covariance (Mb/s)")
    finish(figure, "Weights from the covariance of one subframe or from a long-term average")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
