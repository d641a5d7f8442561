import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channels import Awgn
from lte_uplink import AntennaArray, InputError, Ofdm, ScFdma, Uncoded
from receivers import Digital, Hardware, IdealEstimator
from receivers.combiners import SequentialGreedy
from receivers.front_end.hardware import quantise
from tests.lte_uplink.builders import DOMAINS, Rayleigh, errors, gaussian, mean_figure, power, small_link

in_both_domains = pytest.mark.parametrize("domain", DOMAINS)
# The least mean square error of a uniform quantiser on a unit Gaussian (Max, 1960), by bits.
LOSSES = {1: 1 - 2 / math.pi, 2: 0.1188, 3: 0.03744, 4: 0.01154, 5: 0.003495}


@pytest.mark.parametrize("bits", LOSSES)
def test_a_converter_has_its_levels_unit_gain_and_the_textbook_distortion(bits, rng):
    samples = gaussian(rng, 2, 200_000) * np.float32([[1e-3], [50]])
    claimed = quantise(converted := samples.copy(), bits)
    for given, got, distortion in zip(samples, converted, claimed, strict=True):
        assert len(np.unique(got.real)) == 2**bits
        assert np.vdot(given, got) / np.vdot(given, given) == pytest.approx(1, abs=0.005)
        assert power(got - given) == pytest.approx(distortion, rel=0.03)
        assert distortion / power(given) == pytest.approx(LOSSES[bits] / (1 - LOSSES[bits]), rel=0.005)


@in_both_domains
@pytest.mark.parametrize("bits", [1, 3])
def test_converters_add_their_distortion_to_a_signal_below_the_noise(bits, domain):
    settings = {
        "array": AntennaArray(1, 4, 1),
        "users": 1,
        "snr_db": -15,
        "estimator": IdealEstimator(),
        "prbs": 25,
    }
    link = small_link(Awgn(), Digital(), hardware=Hardware(adc_bits=bits), domain=domain, **settings)
    assert power(errors(link)) == pytest.approx(10**1.5 / 4 / (1 - LOSSES[bits]), rel=0.03)


@in_both_domains
@pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=str)
def test_more_bits_approach_perfect_converters(domain, waveform):
    def ser(bits):
        settings = {"domain": domain, "waveform": waveform, "coding": Uncoded("64qam"), "snr_db": 10}
        return mean_figure(
            small_link(None, SequentialGreedy(1), hardware=Hardware(adc_bits=bits), **settings), "ser"
        ).mean()

    assert ser(1) > ser(3) > ser(5) > 1.05 * ser(None)
    assert ser(12) == pytest.approx(ser(None), rel=0.05)


@pytest.mark.parametrize(("phase_deg", "gain_db"), [(30, 0), (0, 3), (20, 2)])
def test_shifter_errors_cost_the_coherent_gain_that_theory_predicts(phase_deg, gain_db):
    settings = {"array": AntennaArray(1, 128, 1), "beams": 128, "rf_chains": 1, "users": 1, "snr_db": 30}
    link = small_link(Rayleigh(paths=1), hardware=Hardware(phase_deg, gain_db), subframes=1, **settings)
    expected = math.exp(-(math.radians(phase_deg) ** 2) - (gain_db * math.log(10) / 20) ** 2)
    assert_allclose(mean_figure(link, "efficiency", drops=20), expected, atol=0.025)


@pytest.mark.parametrize("setting", [{"adc_bits": 0}, {"phase_error_deg": -1}, {"gain_error_db": math.nan}])
def test_impossible_hardware_is_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Hardware(**setting)
