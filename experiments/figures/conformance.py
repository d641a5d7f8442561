"""A simulation of the test points of TS 36.104 for two antennas: PUSCH, ACK on the PUSCH, PUCCH and PRACH.

The PUSCH has 20 MHz, SC-FDMA, up to four transmissions and practical channel estimation. A point passes if
the whole 95% interval of its throughput lies above the required share of the maximum. An error rate passes if
its whole 99% interval lies below the limit. Those trials use the standard's blocks alone, so no scenario key
changes them. This is no certification: the requirements leave a margin for real hardware, and the simulation
has none of its faults.
"""

import pandas as pd
from matplotlib.axes import Axes

from experiments.figures import Drawing, Lab, dots, estimate, finish, panels, run_script
from experiments.reproduction.control_requirements import judge_control

# Fixed reference channels of annex A: resource blocks, an MCS with their modulation, and payload bits.
REFERENCE_CHANNELS = {
    "A3-1": (1, 0, 104), "A3-7": (100, 0, 10296),
    "A4-1": (1, 11, 408), "A4-8": (100, 11, 43816),
    "A5-1": (1, 21, 712), "A5-7": (100, 21, 75376),
}  # fmt: skip
# Table 8.2.1.1-6: profile, Doppler in Hz, reference channel, and the SNR in dB for each required percentage.
POINTS = [
    ("epa", 5, "A3-7", {30: -4.2, 70: -0.4}),
    ("epa", 5, "A4-8", {70: 11.5}),
    ("epa", 5, "A5-7", {70: 19.7}),
    ("eva", 5, "A3-1", {30: -2.7, 70: 1.8}),
    ("eva", 5, "A4-1", {30: 4.3, 70: 11.5}),
    ("eva", 5, "A5-1", {70: 18.7}),
    ("eva", 70, "A3-7", {30: -4.1, 70: 0.2}),
    ("eva", 70, "A4-8", {30: 4.2, 70: 13.0}),
    ("etu", 70, "A3-1", {30: -2.4, 70: 2.4}),
    ("etu", 300, "A3-1", {30: -2.1, 70: 2.9}),
]
TEST_SETUP = {"array": "1x2x1", "users": 1, "waveform": "sc-fdma", "srs_ms": 0, "coding": "turbo"}


def draw(lab: Lab) -> Drawing:
    rows = []
    for profile, doppler_hz, reference, snrs in POINTS:
        prbs, mcs, bits = REFERENCE_CHANNELS[reference]
        for required, snr_db in snrs.items():
            results = lab.throughput(
                ["digital"],
                drops=24 if doppler_hz == 5 else 5,  # Slow fading needs longer to average out.
                subframes=100 if lab.quick else 500,
                channel=f"{profile}:doppler_hz={doppler_hz}",
                domain="time" if profile == "etu" else "frequency",  # ETU outlasts the prefix.
                allocated_prbs=prbs,
                mcs=mcs,
                block_bits=bits,
                snr_db=snr_db,
                **TEST_SETUP,
            )
            achieved = estimate(float, 100 * results.samples("throughput_mbps", "digital") / (bits / 1000))
            passed, failed = achieved.value - achieved.ci >= required, achieved.value + achieved.ci < required
            rows.append(
                {"point": f"{profile.upper()} {doppler_hz} Hz, {reference}, {snr_db:g} dB"}
                | {"required_percent": required, **achieved.columns("achieved_percent")}
                | {"verdict": "pass" if passed else "fail" if failed else "inconclusive"}
            )
    table, control = pd.DataFrame(rows).assign(group="PUSCH"), judge_control(lab)
    figure, (axes, *others) = panels(3, rows=2)
    figure.set_size_inches(11.5, 8.4)
    dots(axes, table, "achieved_percent", "point")
    axes.plot(table["required_percent"], table.index, "k|", markersize=8, label="required")
    axes.set(title="PUSCH", xlabel="Throughput (% of maximum)", xlim=(0, 101))
    for panel, (group, part) in zip(others, control.groupby("group", sort=False), strict=False):
        _error_rates(panel, part.reset_index())
        panel.set_title(str(group) if "PUSCH" in str(group) else f"{group}, by format")
    others[-1].remove()
    finish(figure, "Simulated test points of TS 36.104 for two receive antennas")
    return Drawing(figure, pd.concat([table, control], ignore_index=True))


def _error_rates(axes: Axes, table: pd.DataFrame) -> None:
    """The bars are 99% intervals, and a rate of zero lies on the left edge."""
    dots(axes, table.rename(columns=lambda name: name.replace("error_rate", "missed")), "missed", "point")
    axes.plot(table["limit"], table.index, "k|", markersize=8, label="required")
    axes.set_yticks(table.index, table["point"])
    axes.set(xlabel="Error rate (99% interval)", xlim=(2e-5, max(0.03, table["error_rate_high"].max())))


if __name__ == "__main__":
    run_script(__file__)
