import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lte_uplink.phy.numerology import DMRS_SYMBOLS, Carrier
from lte_uplink.phy.ofdm import demodulate, modulate
from receivers.synchronisation.offsets import Offsets, estimate_offsets


def turned(timing_s, frequency_hz, pilots):
    return np.exp(2j * np.pi * (frequency_hz * np.c_[[0, 5e-4]] - timing_s * 15e3 * np.arange(pilots)))


@given(st.floats(-30e-6, 30e-6), st.floats(-990, 990), st.sampled_from([12, 72, 1200]))
def test_clean_offsets_are_found_exactly_whatever_each_chains_gain(timing_s, frequency_hz, pilots):
    gains = np.array([1, -2j, 0])[:, None, None]
    found = estimate_offsets((gains * turned(timing_s, frequency_hz, pilots)).astype(np.complex64))
    assert found.timing_s == pytest.approx(timing_s, abs=1e-10)
    assert found.frequency_hz == pytest.approx(frequency_hz, abs=0.01)


def test_each_user_has_its_own_and_a_silent_one_has_none():
    users = np.array([turned(5e-7, -260, 48), turned(-5e-7, 100, 48), np.zeros((2, 48))])[:, None]
    found = estimate_offsets(users)
    assert_allclose(found.timing_s, [5e-7, -5e-7, 0])
    assert_allclose(found.frequency_hz, [-260, 100, 0])
    assert_allclose(estimate_offsets(users[..., ::2], 30e3).timing_s, found.timing_s)
    turns = (
        found.over_time(np.array([0, 5e-4]))[:, :, None] * found.over_frequency(15e3 * np.arange(48))[:, None]
    )
    assert_allclose(turns[:2], users[:2, 0], atol=1e-6)


def test_the_signs_are_those_of_late_samples_on_a_high_carrier():
    carrier = Carrier(25)
    grid = np.zeros((14, 300))
    grid[DMRS_SYMBOLS, :] = 1
    late = np.roll(modulate(grid, carrier), 4) * np.exp(2j * np.pi * 260 * np.arange(7680) / 7.68e6)
    found = estimate_offsets(demodulate(late, carrier)[None, DMRS_SYMBOLS])
    assert found == pytest.approx(Offsets(4 / 7.68e6, 260), rel=0.01)


def test_the_frequency_is_as_good_as_theory_allows(rng):
    trials, pilots, noise = 1000, 300, 0.1
    noisy = turned(0, 260, pilots) + rng.normal(0, (noise / 2) ** 0.5, (trials, 1, 2, 2 * pilots)).view(
        complex
    )
    deviation = np.sqrt((noise + noise**2 / 2) / pilots) / (2 * np.pi * 5e-4)
    errors = estimate_offsets(noisy).frequency_hz - 260
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(deviation, rel=4 / np.sqrt(2 * trials))
