"""Every setting either changes a result or is refused with its name."""

import math

import pytest

from lte_uplink import AntennaArray, InputError, ScFdma, Uncoded
from receivers import (
    BalancedCovariance,
    Digital,
    Hardware,
    Lens,
    LmmseEstimator,
    LongTermCovariance,
    ZeroForcing,
)
from tests.lte_uplink.builders import small_link

CHANGES = [
    {"array": AntennaArray(2, 4, 2)},
    {"users": 3},
    {"speed_kmh": 30},
    {"carrier_ghz": 28},
    {"prbs": 15},
    {"allocated_prbs": 4},
    {"first_prb": 2},
    {"waveform": ScFdma()},
    {"srs_ms": 2},
    {"cell_id": 1},
    {"snr_db": 1},
    {"power_offsets_db": (0, 1)},
    {"subframes": 7},
    {"domain": "time"},
    {"coding": Uncoded("64qam")},
    {"coding": Uncoded(target_ser=0.7)},
    {"beams": 12},
    {"rf_chains": 5},
    {"lens": Lens("centred")},
    {"covariance": BalancedCovariance()},
    {"covariance": LongTermCovariance(40)},
    {"update_ms": 2},
    {"estimator": LmmseEstimator()},
    {"detector": ZeroForcing()},
    {"hardware": Hardware(phase_error_deg=5)},
    {"hardware": Hardware(gain_error_db=1)},
    {"hardware": Hardware(adc_bits=4)},
]
SOUNDED = {"first_prb": 1, "allocated_prbs": 4}
PAIRS = [({}, change) for change in CHANGES] + [
    (SOUNDED, SOUNDED | {"pilots": "srs"}),
    ({"covariance": LongTermCovariance(40)}, {"covariance": LongTermCovariance(80)}),
    ({"covariance": LongTermCovariance(40)}, {"covariance": LongTermCovariance(40, 10)}),
]


@pytest.mark.parametrize(("before", "after"), PAIRS, ids=[str(after) for _, after in PAIRS])
def test_each_setting_changes_the_throughput(before, after):
    assert small_link(**before).run()["throughput_mbps"][0] != small_link(**after).run()["throughput_mbps"][0]


HUGE = {"array": AntennaArray(32, 64, 2), "prbs": 100}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rf_chains": 9}, "rf_chains=9 exceeds beams=8"),
        ({"rf_chains": 0}, "rf_chains=0"),
        ({"rf_chains": 2.5}, "rf_chains=2.5 is not a whole number"),
        ({"beams": 17}, "beams=17 exceeds the 16 beams"),
        ({"beams": 257}, "beams=257 .* to 256"),
        ({"users": 9}, "users=9 .* to 8"),
        ({"users": True}, "users=True"),
        ({"prbs": 20}, "prbs=20 .* 6, 15, 25"),
        ({"allocated_prbs": 5, "first_prb": 2}, "at most 4"),
        ({"prbs": 15, "allocated_prbs": 7, "waveform": ScFdma()}, "7 PRB.* use 6"),
        ({"cell_id": 504}, "cell_id=504"),
        ({"srs_ms": 3}, "srs_ms=3"),
        ({"srs_ms": 0}, "nothing to adapt"),
        ({"srs_ms": 0, "coding": Uncoded("qpsk"), "pilots": "srs"}, "needs an SRS"),
        ({"srs_ms": 0, "coding": Uncoded("qpsk"), "covariance": BalancedCovariance()}, "by their SRS"),
        ({"pilots": "srs"}, "first_prb=1 and allocated_prbs=4"),
        ({"snr_db": math.nan}, "snr_db=nan"),
        ({"snr_db": -math.inf}, "snr_db=-inf"),
        ({"speed_kmh": -1}, "speed_kmh=-1"),
        ({"power_offsets_db": (1,)}, "1 values for users=2"),
        ({"subframes": 0}, "subframes=0"),
        ({"domain": "delay"}, "domain=delay"),
        ({"update_ms": 0}, "update_ms=0"),
        ({"waveform": "ofdm"}, "waveform='ofdm'.*Ofdm"),
        ({"array": "2x32x2"}, "array='2x32x2'.*AntennaArray"),
        ({"detector": "mmse"}, "detector='mmse'.*detect"),
        ({"estimator": LmmseEstimator}, "estimator=.*LmmseEstimator\\(\\)"),
        ({"combiner": "sg:2"}, "combiner='sg:2'.*design"),
        ({"channel": "paper"}, "channel='paper'.*draw"),
        (HUGE | {"combiner": Digital()}, "combiner=digital with 4096 ports needs arrays of 1007 MB"),
        (HUGE | {"domain": "time"}, "domain=time with 4096 ports"),
        (HUGE | {"covariance": LongTermCovariance()}, "covariance=long-term with 4096 ports"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impossible_settings_are_refused_as_the_link_is_built(settings, message):
    with pytest.raises(InputError, match=message) as refusal:
        small_link(**settings)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("2x32x2", (2, 32, 2)),
        (" 2 \N{MULTIPLICATION SIGN} 32X2", (2, 32, 2)),
        ("4*8", (4, 8, 1)),
        ("64", (1, 64, 1)),
    ],
)
def test_arrays_are_read_as_people_write_them(text, sizes):
    assert AntennaArray.parse(text) == AntennaArray(*sizes)


@pytest.mark.parametrize("text", ["", "2x", "2x3x4", "1x2x2x2", "0x4", "100x100"])
def test_other_arrays_are_refused(text):
    with pytest.raises(InputError, match="array"):
        AntennaArray.parse(text)
