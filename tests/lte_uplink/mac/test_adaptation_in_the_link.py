"""Link adaptation against fixed MCS, where the SRS alone would mislead it."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from channels import Awgn, PaperChannel, StoredChannel, TappedDelayLine
from lte_uplink import AntennaArray, PredictedAdaptation, ScFdma, SimulationWarning, Turbo, Uncoded
from lte_uplink.coding.transport_format import transport_format
from receivers import Digital, Hardware, MmseSic, Mrc, TrackedCovariance, ZeroForcing
from tests.lte_uplink.builders import Echoes, Rayleigh, lone_antenna, mean_figure, small_link

CODED = {"coding": Turbo(), "subframes": 32}
ONCE = CODED | {"coding": Turbo(max_transmissions=1)}
# It has a null on the first resource blocks of 20 MHz, which the SRS leaves out.
NOTCH = Echoes((0, 1.4), (1, -np.exp(-2j * np.pi * 1.4e-6 * 8.87e6)))
GRID = {
    "1 bit": small_link(PaperChannel(), hardware=Hardware(adc_bits=1), snr_db=20, **CODED),
    "2 bits": small_link(PaperChannel(), hardware=Hardware(adc_bits=2), snr_db=20, **ONCE),
    "350 km/h": small_link(PaperChannel(), speed_kmh=350, snr_db=25, domain="time", **ONCE),
    "fading": small_link(
        TappedDelayLine("eva"),
        Digital(),
        array=AntennaArray(1, 2, 1),
        users=1,
        speed_kmh=60,
        snr_db=8,
        allocated_prbs=2,
        **CODED,
    ),
    "echoes": lone_antenna(Rayleigh(6, 9e-6), domain="time", snr_db=25, speed_kmh=0, **ONCE),
    "late echoes": small_link(
        Rayleigh(6, 20e-6), Digital(), array=AntennaArray(1, 2, 1), users=1, domain="time", snr_db=25, **ONCE
    ),
    "unsounded": lone_antenna(NOTCH, prbs=100, allocated_prbs=2, snr_db=15, **ONCE),
    "mrc": small_link(detector=Mrc(), users=4, rf_chains=8, **CODED),
    "sic": small_link(detector=MmseSic(), users=4, **CODED),
    "zf": lone_antenna(
        Echoes((0, 2), (1, 0.8)), detector=ZeroForcing(), waveform=ScFdma(), snr_db=10, **ONCE
    ),
    "other cells": small_link(PaperChannel(), interferers=2, inr_db=5, snr_db=5, **ONCE),
    "tracked": small_link(PaperChannel(), covariance=TrackedCovariance(), **CODED),
}


def throughput(link, drops=2):
    return mean_figure(link, "throughput_mbps", drops).mean()


@pytest.mark.parametrize("case", GRID)
def test_adaptation_reaches_85_percent_of_the_best_fixed_mcs(case):
    link = GRID[case]
    goal = throughput(link, drops=6) / 0.85
    able = [mcs for mcs in range(29) if transport_format(mcs, link.frame.n_prb).bits > 1e3 * goal]
    for mcs in able[:8:2]:  # The first that could win; higher ones fail more often still.
        assert throughput(replace(link, coding=replace(link.coding, mcs=mcs)), drops=6) < goal
    assert goal > 0.1


@pytest.mark.parametrize("case", ["2 bits", "350 km/h"])
def test_the_srs_alone_loses_much_and_the_run_says_why(case):
    cause = {"2 bits": "ADCs' distortion", "350 km/h": "changes within a subframe"}[case]
    with pytest.warns(SimulationWarning, match=f"most first transmissions .* overrates .*{cause}"):
        blind = throughput(replace(GRID[case], adaptation=PredictedAdaptation()))
    assert blind < 0.75 * throughput(GRID[case])


def test_the_stored_notch_outside_the_sounded_band_is_found(reference_data):
    channel = StoredChannel(reference_data / "faults" / "notch.npz", "ours")
    figures = lone_antenna(channel, prbs=100, allocated_prbs=2, snr_db=15, speed_kmh=0, **CODED).run()
    assert figures["bler"] < 0.2 and figures["throughput_mbps"] > 0


@pytest.mark.parametrize("case", ["1 bit", "350 km/h", "echoes"])
def test_more_snr_costs_little(case):
    rates = [throughput(replace(GRID[case], snr_db=snr_db)) for snr_db in (5, 20, 60)]
    assert (rates >= 0.85 * np.maximum.accumulate(rates)).all()


def test_an_uncoded_link_steps_down_when_it_measures_less_than_was_predicted():
    link = replace(GRID["350 km/h"], coding=Uncoded())
    measured, blind = link.run(), replace(link, adaptation=PredictedAdaptation()).run()
    # The error gathers in the symbols farthest from the DMRS, so the SER passes its target of 0.1.
    assert (measured["ser"] < 0.18).all() and blind["ser"].mean() > 0.2


@pytest.mark.parametrize(
    ("coding", "snr_db", "cause"),
    [
        (Turbo(mcs=20), 0, None),
        (Turbo(), -20, "too low even for MCS 0"),
        (Turbo(), 5, None),
    ],
)
def test_a_run_that_mostly_fails_names_the_cause(coding, snr_db, cause):
    with warnings.catch_warnings(record=True, action="always") as caught:
        lone_antenna(Awgn(), coding=coding, snr_db=snr_db, subframes=8).run()
    found = [str(warning.message) for warning in caught if "most first" in str(warning.message)]
    assert [cause in message for message in found] == [True] * bool(cause)
