"""The throughput of each phase-shifter network against the gain of the LNAs before it.

Typical parts, with the beams measured for free so that only the insertion loss shows. A full network
splits each beam 8 ways and sums 32, and the noise of the chains comes after that.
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
    finish(figure, "Throughput with insertion loss, against the gain of the LNAs")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
