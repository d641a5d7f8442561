"""Throughput against SNR on the urban micro channel of TR 38.901, as in Fig. 10.

The rays come from Sionna, and spread in elevation too.
"""

from experiments.figures import Drawing, Lab, run_script
from experiments.figures.fig10 import SHORT, against_snr

COMBINERS = ["none", "sg:1", "sg:2", "svd"]


def draw(lab: Lab) -> Drawing:
    return against_snr(
        lab,
        "Throughput on the UMi channel of TR 38.901, $K$ = 8 RF chains",
        COMBINERS,
        360,
        subframes=SHORT,
        channel="umi",
        snr_db=[-10, -5, 0],
    )


if __name__ == "__main__":
    run_script(__file__)
