"""Ours: the gain of each network against the gain of the amplifiers before it.

Typical parts, with the beams measured for free so that only the loss shows. A full network splits each beam
8 ways and sums 32, and the noise of the chains comes after that.
"""

from experiments.figures import Drawing, Lab, curves, finish, panels, run_script

COMBINERS = ["none", "sg:2", "switched:2", "grouped:2"]
GAIN = "parts.lna_gain_db"


def draw(lab: Lab) -> Drawing:
    sweep = {GAIN: [10, 20, 30, 40, 50]}
    results = lab.throughput([*COMBINERS, *lab.combiners], drops=60, subframes=10, parts="typical", **sweep)
    table = results.summary(baseline="none")
    figure, (left, right) = panels(2)
    for panel, measure in ((left, "throughput_mbps"), (right, "throughput_mbps_gain")):
        curves(panel, table, GAIN, measure)
        panel.set_xlabel("Amplifier gain (dB)")
    finish(figure, "Ours: what the network's loss leaves of the gain")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
