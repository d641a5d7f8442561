"""The base station finds offsets in the DMRS, and finds none where there are none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lte_uplink import Frame
from lte_uplink.phy.numerology import LTE, Carrier
from lte_uplink.phy.ofdm import demodulate, modulate
from lte_uplink.phy.subframe import lay_out
from receivers.synchronisation.offsets import frequency_offset_hz
from receivers.synchronisation.residual_offsets import FrequencyOffsets, TimingOffsets
from tests.lte_uplink.builders import gaussian

ETU_US, ETU_DB = [0, 0.05, 0.12, 0.2, 0.23, 0.5, 1.6, 2.3, 5], [-1, -1, -1, 0, 0, 0, -3, -5, -7]


def starts_us(rng, offsets_us, delays_us=(0,), powers_db=(0,), prbs=50, snr_db=20, timing=None):
    """Where each user's window starts, and the FFT window's advance, after one DMRS on eight chains."""
    users, hz = range(len(offsets_us)), 15e3 * np.arange(12 * prbs)
    pilots = lay_out(Frame(prbs), 0, len(users)).groups[0].dmrs
    gains = gaussian(rng, len(users), 8, len(delays_us)) * 10 ** (np.array(powers_db) / 20)
    response = gains @ np.exp(-2e-6j * np.pi * np.add.outer(offsets_us, delays_us)[..., None] * hz)
    received = (response[:, :, None] * pilots.values[:, None]).sum(axis=0)
    timing = timing or TimingOffsets(LTE)
    timing.search(users, 0, received + 10 ** (-snr_db / 20) * gaussian(rng, *received.shape), pilots)
    _, phases = timing.delayed(users, pilots)
    found = np.zeros(len(users)) if phases is None else -np.angle(phases[:, 0, 0, 1]) / (2e-6 * np.pi * 15e3)
    return found, 1e6 * timing.window_advance_s


@pytest.mark.parametrize("offsets_us", [(0.5, -0.5), (-0.9, 0.9, 0, -0.3), (0.5, -0.5) * 4], ids=str)
def test_each_window_starts_at_or_before_its_users_first_path(offsets_us, rng):
    found, advance_us = starts_us(rng, offsets_us)
    assert (found <= np.array(offsets_us) + 1e-3).all()
    assert_allclose(found[:2], offsets_us[:2], atol=0.25)
    assert advance_us == pytest.approx(-found.min(), abs=1e-3)


@pytest.mark.parametrize(("users", "prbs"), [(1, 6), (2, 100), (8, 25), (8, 100)])
def test_no_window_moves_for_the_longest_profile_or_a_neighbours_last_path(users, prbs, rng):
    assert not starts_us(rng, [0] * users, ETU_US, ETU_DB, prbs)[0].any()


def test_no_window_moves_for_the_broad_peak_of_an_earlier_and_narrower_grant(rng):
    timing = TimingOffsets(LTE)
    for prbs in 25, 100, 6, 50:
        assert not starts_us(rng, [0, 0], prbs=prbs, timing=timing)[0].any()


def test_no_window_moves_for_noise_or_past_a_faint_first_path(rng):
    assert not starts_us(rng, [0.7, -0.7], snr_db=-40)[0].any()
    assert not starts_us(rng, [0], (0, 0.9), (-32, 0), snr_db=40)[0].any()


def test_an_early_fft_window_holds_early_samples_and_changes_no_phase(rng):
    carrier, grid = Carrier(25), gaussian(rng, 14, 300)
    early = np.roll(modulate(grid, carrier), -4)
    expected = grid * np.exp(2j * np.pi * carrier.frequencies_hz * 4 / carrier.sample_rate_hz)
    assert_allclose(demodulate(early, carrier, advance_s=0.5e-6), expected, atol=1e-4)
    assert abs(demodulate(early, carrier) - expected).max() > 0.1


@given(st.floats(-990, 990))
def test_a_high_carrier_gives_a_positive_offset(offset_hz):
    assert frequency_offset_hz(3 * np.exp(2j * np.pi * offset_hz * 5e-4), 5e-4) == pytest.approx(offset_hz)


@pytest.mark.parametrize(
    ("offset_hz", "deviation", "coherence", "expected_hz"),
    [
        (300, 0, 1, (300, 300)),
        (20, 0, 1, (20, 0)),
        (2, 0, 1, (0, 0)),
        (300, 0.5, 1, (0, 0)),
        (300, 0, 0.1, (0, 0)),
    ],
    ids=["leaks", "rotates", "harmless", "noise", "fading"],
)
def test_a_carrier_offset_is_corrected_only_where_it_is_sure_and_matters(
    offset_hz, deviation, coherence, expected_hz
):
    offsets = FrequencyOffsets(LTE)
    offsets.follow(3, np.exp(2j * np.pi * offset_hz * 5e-4), deviation**2, 1 / coherence)
    assert offsets.offsets_hz(3, noise_variance=0.01) == pytest.approx(expected_hz)
