"""Fig. 2: DFT leakage.

One path reaches 16 antennas. On a beam's own direction it fills that beam; between two, it leaks into all.
"""

import numpy as np
import pandas as pd

from experiments.figures import Drawing, Lab, finish, panels, run_script
from lte_uplink import AntennaArray
from receivers import Lens

ANTENNAS = 16


def draw(lab: Lab) -> Drawing:
    figure, axes = panels(2, sharey=True)
    table = pd.DataFrame({"beam": np.arange(ANTENNAS) - ANTENNAS // 2})
    for panel, angle in zip(axes, (0, 0.063), strict=True):
        wave = np.exp(-1j * np.pi * np.arange(ANTENNAS) * np.sin(angle))
        beams = np.fft.fftshift(Lens().beams(wave, AntennaArray(1, ANTENNAS, 1)))
        table[f"power_at_{angle}_rad"] = power = np.abs(beams) ** 2 / ANTENNAS
        panel.stem(table["beam"], power, basefmt=" ")
        panel.set(title=rf"Arrival at $\theta$ = {angle} rad", xlabel="Beam index, from broadside")
        panel.set_xticks(table["beam"][::2])
    axes[0].set_ylabel("Share of the path's power")
    finish(figure, f"Fig. 2: DFT leakage of one path, $M$ = {ANTENNAS} antennas")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
