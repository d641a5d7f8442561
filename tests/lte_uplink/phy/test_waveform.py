import numpy as np
import pytest
from numpy.testing import assert_allclose

from lte_uplink import Detection, ScFdma
from lte_uplink.phy.numerology import Carrier
from lte_uplink.phy.ofdm import demodulate, modulate
from tests.lte_uplink.builders import gaussian, power


@pytest.mark.parametrize(
    ("prbs", "rate_mhz"), [(6, 1.92), (15, 3.84), (25, 7.68), (50, 15.36), (75, 23.04), (100, 30.72)]
)
def test_samples_are_the_sum_of_tones_that_the_standard_defines(prbs, rate_mhz, rng):
    carrier, size = Carrier(prbs), round(rate_mhz * 1000 / 15)
    grid = gaussian(rng, 14, 12 * prbs)
    samples = modulate(grid, carrier)
    assert len(samples) == round(rate_mhz * 1000) == carrier.sample_rate_hz / 1000

    offsets = [np.arange(-(144 if row % 7 else 160) * size // 2048, size) for row in range(14)]
    rows = np.concatenate([np.full(len(offset), row) for row, offset in enumerate(offsets)])
    picked = rng.choice(len(samples), 1000, replace=False)
    cycles = np.outer(np.concatenate(offsets)[picked], np.arange(12 * prbs) - 6 * prbs + 0.5) / size
    expected = (grid[rows[picked]] * np.exp(2j * np.pi * cycles)).sum(axis=1) / np.sqrt(size)
    assert_allclose(samples[picked], expected, atol=1e-5)
    assert_allclose(demodulate(samples, carrier), grid, atol=1e-5)


def test_samples_match_srsran(lte_vectors):
    for case in lte_vectors("pusch"):
        assert_allclose(modulate(case["grid"], Carrier(case["n_rb_ul"])), case["samples"], atol=1e-5)


def test_despreading_reaches_the_sinr_of_a_linear_mmse_equaliser(rng):
    sent, sinr = gaussian(rng, 1, 2000, 48), 10 * rng.exponential(size=(1, 1, 48))
    observed = ScFdma().spread(sent) + gaussian(rng, *sent.shape) / np.sqrt(sinr)
    symbols, variance, _ = ScFdma().despread(Detection(observed, 1 / sinr))
    assert 1 / variance.item() == pytest.approx(1 / np.mean(1 / (1 + sinr)) - 1)
    assert power(symbols - sent) == pytest.approx(variance.item(), rel=0.04)
    assert np.vdot(sent, symbols) / np.vdot(sent, sent) == pytest.approx(1, abs=0.01)
