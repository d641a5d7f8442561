"""Decoded throughput against SNR, as in Fig. 10.

Turbo-coded transport blocks with HARQ, the MCS chosen from the SRS with an outer loop. The SNRs stop short
of where the top MCS, 75 Mb/s, would hide the differences.
"""

from experiments.figures import Drawing, Lab, run_script
from experiments.figures.fig10 import against_snr

COMBINERS = ["none", "sg:1", "sg:2", "svd"]


def draw(lab: Lab) -> Drawing:
    title = "Throughput with turbo coding and HARQ, $K$ = 8 RF chains"
    return against_snr(lab, title, COMBINERS, 12, coding="turbo", outer_loop=True, snr_db=[-15, -10, -5])


if __name__ == "__main__":
    run_script(__file__)
