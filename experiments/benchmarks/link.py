"""A subframe of the paper's scenario, and on UMi against the same link made of Sionna's blocks."""

from dataclasses import replace
from functools import partial
from typing import Any

from channels import PaperChannel, Tr38901
from lte_uplink import Link, Scene, Turbo
from receivers import Hardware, Receiver, TrackedCovariance
from receivers.combiners import GroupedNetwork, SequentialGreedy

from ._floor import floor_seconds
from ._timing import best_in_turn, cold_seconds

DROPS, ROUNDS = 2, 4
RECEIVER = Receiver(SequentialGreedy(bits=2))
PAPER = Link(PaperChannel(), RECEIVER)
_FLOORED = ("the paper's scenario", "on UMi", "time domain", "adc_bits=4", "8 users")
_PEER_KINDS = ("stock blocks", "the paths projected first")

_FIRST_RUN = """
import dataclasses, time
from experiments.benchmarks.link import PAPER
start = time.process_time()
dataclasses.replace(PAPER, subframes=1).run()
print(time.process_time() - start)
"""


def run() -> str:
    from ._sionna_links import CodedProjectingLink, CodedStockLink, ProjectingLink, StockLink

    def with_receiver(link: Link = PAPER, **changes: Any) -> Link:
        return replace(link, receiver=replace(RECEIVER, **changes))

    short, grouped = replace(PAPER, subframes=50), GroupedNetwork(bits=2)
    umi = replace(PAPER, channel=Tr38901("umi"))
    ours = {
        "the paper's scenario": PAPER,
        "on UMi": umi,
        "on UMi, turbo coded": replace(
            umi, snr_db=10, coding=Turbo(mcs=15, iterations=1, max_transmissions=1)
        ),
        "turbo coded": replace(short, coding=Turbo()),
        "time domain": replace(PAPER, domain="time", subframes=20),
        "adc_bits=4": with_receiver(short, hardware=Hardware(adc_bits=4)),
        "8 users": replace(short, scene=Scene(users=8)),
        "2 interferers": replace(short, interferers=2, inr_db=10),
        "grouped:2": with_receiver(combiner=grouped),
        "grouped:2, tracked": with_receiver(combiner=grouped, covariance=TrackedCovariance()),
    }
    peers = {
        "on UMi": (StockLink(), ProjectingLink()),
        "on UMi, turbo coded": (CodedStockLink(), CodedProjectingLink()),
    }
    works = {name: partial(run_drops, link) for name, link in ours.items()} | {
        f"Sionna {name}, {kind}": peer.subframe
        for name, pair in peers.items()
        for kind, peer in zip(_PEER_KINDS, pair, strict=True)
    }
    seconds = best_in_turn(works, ROUNDS)
    seconds |= {name: seconds[name] / (DROPS * link.subframes) for name, link in ours.items()}

    def row(name: str, time: float) -> str:
        floor = floor_seconds(ours[name]) if name in _FLOORED else None
        cells = "|" if floor is None else f"{1e3 * floor:.2f} | {time / floor:.1f}"
        return f"| {name} | {1e3 * time:.2f} | {cells} |"

    return "\n".join(
        [
            "128 ports, 8 chains, 2 users, 20 MHz, one thread. Ours is the mean over "
            f"{DROPS} drops with sg:2 unless another is named, and includes drawing the channel, the "
            "SRS and the weight updates. Sionna's has new rays in each subframe and a fixed projection.\n",
            "| link | ms a subframe | floor (ms) | times the floor |",
            "|---|---|---|---|",
            *(row(name, time) for name, time in seconds.items()),
            "",
            *(
                f"Ours {name} is {seconds[f'Sionna {name}, {kind}'] / seconds[name]:.0f} times as fast as "
                f"Sionna's with {kind}."
                for name in peers
                for kind in _PEER_KINDS
            ),
            f"Compiling the uncoded link takes {cold_seconds(_FIRST_RUN):.0f} s more, once.",
        ]
    )


def run_drops(link: Link) -> None:
    for drop in range(DROPS):
        link.run(drop)
