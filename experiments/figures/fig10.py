"""Fig. 10: per-user throughput against SNR.

128 ports, 8 RF chains, 2 users. With 8 beams there is nothing to combine, and the curves coincide.
"""

from experiments import Results
from experiments.figures import Claim, Drawing, Lab, curves, finish, panels, percent_gain, run_script

COMBINERS = ["none", "sg:1", "sg:2", "sg:3", "svd"]


def draw(lab: Lab) -> Drawing:
    results = lab.throughput(COMBINERS, drops=16, beams=[8, 16, 32], snr_db=[-15, -10, -5, 0, 5])
    at_0_db = {name: results.samples("throughput_mbps", name, beams=32, snr_db=0) for name in COMBINERS}
    claims = [
        Claim.positive(
            f"Throughput gain of {name} at 0 dB, 32 beams",
            "a gain",
            percent_gain(at_0_db[name], at_0_db["none"]),
            "%",
        )
        for name in ("sg:1", "sg:2")
    ]
    return against_snr(results, "Fig. 10: throughput with 8 RF chains")._replace(claims=claims)


def against_snr(results: Results, title: str) -> Drawing:
    table = results.summary(baseline="none")
    figure, axes = panels(3, rows=2, sharex=True, sharey="row")
    for top, bottom, (beams, part) in zip(axes[:3], axes[3:], table.groupby("beams"), strict=True):
        curves(top, part, "snr_db", "throughput_mbps")
        curves(bottom, part, "snr_db", "throughput_mbps_gain")
        top.set_title(f"{beams} beams")
    finish(figure, title)
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
