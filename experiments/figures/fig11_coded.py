"""Decoded throughput against RF chains, as in Fig. 11.

Turbo-coded transport blocks with HARQ and an outer loop, at -10 dB: at 0 dB the top MCS hides the
differences.
"""

from experiments.figures import Drawing, Lab, run_script
from experiments.figures.fig11 import against_chains

COMBINERS = ["none", "sg:1", "sg:2", "svd"]


def draw(lab: Lab) -> Drawing:
    results = lab.throughput(
        [*COMBINERS, *lab.combiners],
        drops=12,
        coding="turbo",
        outer_loop=True,
        snr_db=-10,
        rf_chains=[2, 4, 8, 12, 16],
    )
    return against_chains(results, "Throughput with turbo coding and HARQ at an SNR of $-10$ dB")


if __name__ == "__main__":
    run_script(__file__)
