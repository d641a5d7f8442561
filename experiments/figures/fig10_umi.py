"""Ours: Fig. 10 on the urban micro channel of TR 38.901.

The rays come from Sionna, and spread in elevation too.
"""

from experiments.figures import Drawing, Lab, run_script
from experiments.figures.fig10 import against_snr

COMBINERS = ["none", "sg:1", "sg:2", "svd"]


def draw(lab: Lab) -> Drawing:
    results = lab.throughput(COMBINERS, drops=8, channel="umi", beams=[8, 16, 32], snr_db=[-15, -5, 5])
    return against_snr(results, "Ours: Fig. 10 on TR 38.901 UMi")


if __name__ == "__main__":
    run_script(__file__)
