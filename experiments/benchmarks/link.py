"""A subframe of the paper's scenario, against the same link made of Sionna's blocks."""

from dataclasses import replace

from channels import PaperChannel, Tr38901
from lte_uplink import Link, Turbo
from receivers import Receiver
from receivers.combiners import SequentialGreedy

from ._timing import best_seconds, cold_seconds

DROPS = 2
PAPER = Link(PaperChannel(), Receiver(SequentialGreedy(bits=2)))

_FIRST_RUN = """
import dataclasses, time
from experiments.benchmarks.link import PAPER
start = time.process_time()
dataclasses.replace(PAPER, subframes=1).run()
print(time.process_time() - start)
"""


def run() -> str:
    from ._sionna_links import ProjectingLink, StockLink

    ours = {
        "lte-uplink": PAPER,
        "lte-uplink on UMi": replace(PAPER, channel=Tr38901("umi")),
        "lte-uplink, turbo coded": replace(PAPER, coding=Turbo()),
    }
    seconds = {name: _subframe_seconds(link) for name, link in ours.items()}
    stock = seconds["Sionna, stock blocks"] = best_seconds(StockLink().subframe)
    projecting = seconds["Sionna, paths projected first"] = best_seconds(ProjectingLink().subframe)
    return "\n".join(
        [
            "128 ports, 8 chains, 2 users, 20 MHz, one thread. Ours is the mean over "
            f"{DROPS} drops of {PAPER.subframes} subframes with sg:2, and includes drawing the channel, the "
            "SRS and the weight updates. Sionna's is uncoded on UMi, with new rays in each subframe and a "
            "fixed projection.\n",
            "| link | ms a subframe | times as fast as stock | times as fast as projected |",
            "|---|---|---|---|",
            *(
                f"| {name} | {1e3 * time:.2f} | {stock / time:.1f} | {projecting / time:.1f} |"
                for name, time in seconds.items()
            ),
            f"\nCompiling the uncoded link takes {cold_seconds(_FIRST_RUN):.0f} s more, once.",
        ]
    )


def _subframe_seconds(link: Link) -> float:
    return best_seconds(lambda: [link.run(drop) for drop in range(DROPS)], 3) / (DROPS * link.subframes)
