"""What each architecture gives a cell and its edge, at equal power.

The receivers have the sizes, the parts, the 4.2 W, the tracking and the grant delay of the scenario `lte`.
Their weights collect the most power from the users at whom the scheduler aims. Their ADCs are charged as
6 bits and taken as perfect. Up to four users share a resource block, on the paper's channel.
"""

import pandas as pd

from experiments.figures import Drawing, Lab, curves, finish, panels, run_script
from lte_uplink import Scene
from receivers import Digital, DiscreteParts, Hardware, Receiver

RECEIVERS = {
    "lens and selection": {"combiner": "none"},
    "lens and shifters": {"combiner": "grouped:3", "beams": 26},
    "fixed subarrays": {"combiner": "subarray:3", "lens": "none", "array": "2x16x2"},
    "fully connected": {"combiner": "joint:3", "lens": "none", "array": "2x24x2"},
    "digital": {"combiner": "digital"},
}
CELL = {"users": 4, "waveform": "sc-fdma", "coding": "turbo", "covariance": "tracked", "update_ms": 5}
# Simulating the ADCs would double the time, for a distortion that lies 30 dB down.
SIX_BITS = Receiver(Digital(), parts=DiscreteParts(), hardware=Hardware(adc_bits=6))
ADCS = {
    "parts.converter_fj": "none",
    "parts.converter_mw": SIX_BITS.bill_of_materials(Scene())["converter"].unit_mw,
}
HARDWARE = {"parts": "discrete", **ADCS, "budget_w": 4.2, "grant_delay_ms": 4, "p0_dbm": -120}
DISTANCES_M, USERS = [200, 400, 800], [6, 16, 24]
DROPS = 6
USUAL = {"isd_m": 400, "cell_users": 16}


def draw(lab: Lab) -> Drawing:
    sweeps = {"isd_m": lab.sweep("isd_m", DISTANCES_M), "cell_users": lab.sweep("cell_users", USERS)}

    def at(point: dict[str, int]) -> pd.DataFrame:
        """A study for each point, so that the one which both sweeps have is simulated once."""
        # Every user needs several turns of the weights, or the edge is whoever has had one fewer.
        length = (2 if lab.quick else 6) * max(point["cell_users"], 10)
        return (
            lab.throughput(RECEIVERS, DROPS, **CELL, **HARDWARE, **point, subframes=length)
            .summary()
            .assign(**point)
        )

    figure, axes = panels(2, 2, sharex="col", sharey="row")
    tables = []
    for column, (key, values) in enumerate(sweeps.items()):
        tables.append(pd.concat(at(USUAL | {key: value}) for value in values))
        for panel, name in zip(axes[column::2], ("cell_mbps", "edge_mbps"), strict=True):
            curves(panel, tables[-1], key, name)
    axes[0].set_title(f"{USUAL['cell_users']} users")
    axes[1].set_title(f"{USUAL['isd_m']} m between sites")
    for panel in axes:
        panel.set_ylim(bottom=0)
    finish(figure, "A cell and its edge, at equal power")
    table = pd.concat(tables).drop_duplicates([*USUAL, "combiner"])
    return Drawing(figure, table[[*USUAL, *table.columns.drop(list(USUAL))]])


if __name__ == "__main__":
    run_script(__file__)
