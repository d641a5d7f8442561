import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lte_uplink import DataFormat, InputError, Modulation, Ofdm, ScFdma, Turbo, Uncoded
from receivers import (
    Digital,
    ExpectationPropagation,
    IdealEstimator,
    KBest,
    Mmse,
    MmseSic,
    Mrc,
    ZeroForcing,
)
from tests.lte_uplink.builders import DOMAINS, errors, gaussian, mean_figure, small_link

LINEAR = [Mrc(), ZeroForcing(), Mmse()]
SIONNA = [KBest(), ExpectationPropagation()]
every_detector = pytest.mark.parametrize("detector", [*LINEAR, MmseSic(), *SIONNA], ids=str)
sionna_detectors = pytest.mark.parametrize("detector", SIONNA, ids=str)


class Mixture:
    """Users with these bits per symbol, heard through a random channel."""

    def __init__(self, bits, chains, variance, symbols=2, subcarriers=12, static=False):
        rng = np.random.default_rng(1)
        self.data = DataFormat(tuple(map(Modulation, bits)), Ofdm())
        self.sent = np.array([rng.choice(m.points, (symbols, subcarriers)) for m in self.data.modulations])
        self.channel = gaussian(rng, len(bits), chains, 1 if static else symbols, subcarriers)
        self.noise, self.variance = gaussian(rng, chains, symbols, subcarriers) * variance**0.5, variance

    @property
    def received(self):
        return (self.channel * self.sent[:, None]).sum(axis=0) + self.noise

    def detect(self, detector):
        return detector.detect(self.received, self.channel, self.variance, self.data)

    def symbol_errors(self, detector):
        users = zip(self.data.modulations, self.detect(detector).symbols, self.sent, strict=True)
        return sum(modulation.count_errors(got, sent) for modulation, got, sent in users)


some_users = st.lists(st.sampled_from([2, 4, 6]), min_size=1, max_size=4)


@every_detector
@settings(max_examples=12)
@given(bits=some_users, static=st.booleans(), variance=st.sampled_from([0, 1e-30, 1e-4]))
def test_orthogonal_users_in_little_noise_are_recovered(detector, bits, static, variance):
    mixture = Mixture(bits, 4, variance, static=static)
    mixture.channel[:] = np.linalg.qr(mixture.channel.T).Q.T
    assert_allclose(mixture.detect(detector).symbols, mixture.sent, atol=0.05)


@every_detector
@settings(max_examples=12)
@given(bits=some_users, chains=st.integers(1, 4), scale=st.sampled_from([1e-4, 1e4]))
def test_the_result_does_not_depend_on_the_gain_or_the_basis_of_the_chains(detector, bits, chains, scale):
    mixture = Mixture(bits, max(chains, len(bits) + 1), 0.01)
    before = mixture.detect(detector)
    turn = scale * np.fft.fft(np.eye(len(mixture.noise), dtype=np.complex64), norm="ortho")
    mixture.channel = np.einsum("ab,ubsk->uask", turn, mixture.channel)
    mixture.noise = np.einsum("ab,bsk->ask", turn, mixture.noise)
    mixture.variance *= scale**2
    after = mixture.detect(detector)
    assert_allclose(after.symbols, before.symbols, atol=2e-3)
    assert_allclose(after.noise_variance, before.noise_variance, rtol=0.01)


@every_detector
@pytest.mark.parametrize("variance", [0, 1e-30, 0.1, 1e10])
@pytest.mark.parametrize("fault", ["silent user", "all silent", "twins", "one chain"])
def test_degenerate_channels_give_finite_results(detector, fault, variance):
    mixture = Mixture([2, 4, 4], 1 if fault == "one chain" else 4, variance)
    mixture.channel[: {"silent user": 1, "all silent": 3}.get(fault, 0)] = 0
    if fault == "twins":
        mixture.channel[0] = mixture.channel[1]
    kept = mixture.channel.copy()
    symbols, claimed, llrs = mixture.detect(detector)
    assert_array_equal(mixture.channel, kept)
    assert all(np.isfinite(values).all() for values in (symbols, claimed, *(llrs or ())))
    assert claimed.min() > 0
    if "silent" in fault:
        assert claimed[0].min() > 1e6
    elif not isinstance(detector, MmseSic):
        assert np.median(claimed[0]) > 0.3  # No linear filter tells this user from the others.


@pytest.mark.parametrize("detector", [*LINEAR, MmseSic()], ids=str)
def test_symbols_are_unbiased_and_err_by_the_claimed_variance(detector):
    mixture = Mixture([2, 4, 6], 4, 0.1, symbols=4000, static=True)
    symbols, claimed, _ = mixture.detect(detector)
    scaled = (symbols - mixture.sent) / np.sqrt(claimed)
    # Cancellation takes its doubt about a symbol for independent of the noise that caused it.
    assert_allclose(np.mean(abs(scaled) ** 2, axis=(1, 2)), 1, rtol=0.02 if detector in LINEAR else 0.4)
    bias = np.mean((symbols - mixture.sent) * mixture.sent.conj(), axis=(1, 2))
    assert_allclose(bias, 0, atol=0.015 if detector in LINEAR else 0.04)


@pytest.mark.parametrize(("users", "chains"), [(1, 1), (2, 8), (8, 8), (3, 2)])
def test_mmse_agrees_with_sionna(users, chains):
    import torch
    from sionna.phy.mimo import lmmse_equalizer

    mixture = Mixture([4] * users, chains, 0.05)
    arrays = mixture.received.T, mixture.channel.T, 0.05 * np.eye(chains)
    expected = lmmse_equalizer(*(torch.tensor(a.astype(complex)) for a in arrays), precision="double")
    symbols, variance, _ = mixture.detect(Mmse())
    assert_allclose(symbols, expected[0].numpy().T, rtol=1e-3, atol=1e-3)
    assert_allclose(variance, expected[1].numpy().T, rtol=1e-3)


def test_zero_forcing_is_the_pseudo_inverse_and_mrc_the_matched_filter():
    mixture = Mixture([2, 4, 6], 5, 0.3)
    channel, received = mixture.channel.T, mixture.received.T[..., None]
    assert_allclose(
        mixture.detect(ZeroForcing()).symbols, (np.linalg.pinv(channel) @ received).T[0], atol=1e-3
    )
    matched = (channel.conj() * received).sum(axis=-2) / (abs(channel) ** 2).sum(axis=-2)
    assert_allclose(mixture.detect(Mrc()).symbols, matched.T, atol=1e-5)


@given(users=st.integers(1, 6), chains=st.integers(1, 6), variance=st.sampled_from([0.01, 1, 100]))
def test_no_linear_detector_beats_mmse_and_cancelling_only_helps(users, chains, variance):
    mixture = Mixture([2] * users, chains, variance)
    mrc, zf, mmse, sic = (mixture.detect(detector).noise_variance for detector in (*LINEAR, MmseSic()))
    assert (mmse <= 1.01 * mrc).all()
    assert users > chains or (mmse <= 1.01 * zf).all()
    assert (sic <= 1.01 * mmse).all()  # A QPSK symbol is never less certain than before it was heard.


def test_error_rates_fall_in_the_order_that_theory_predicts():
    mixture = Mixture([4] * 4, 4, 0.04, subcarriers=1000)
    mrc, zf, mmse, sic, *searches = map(mixture.symbol_errors, (*LINEAR, MmseSic(), *SIONNA))
    assert mrc > zf > mmse > sic > max(searches)


def test_k_best_with_every_candidate_is_maximum_likelihood():
    mixture = Mixture([4, 4], 3, 0.3, subcarriers=100)
    pairs = np.array(list(itertools.product(Modulation(4).points, repeat=2)))
    distances = (abs(mixture.received.T[..., None] - mixture.channel.T @ pairs.T) ** 2).sum(axis=-2)
    assert_array_equal(mixture.detect(KBest(256)).symbols, pairs[distances.argmin(axis=-1)].T)


@sionna_detectors
def test_llrs_of_a_lone_qpsk_user_have_our_sign_and_scale(detector):
    mixture = Mixture([2], 2, 2.0)
    matched = (mixture.channel[0].conj() * mixture.received).sum(axis=0) * 8**0.5 / 2.0
    expected = np.stack([matched.real, matched.imag], axis=-1)
    assert_allclose(mixture.detect(detector).llrs[0], expected, rtol=0.02, atol=0.02)


@every_detector
def test_a_channel_that_does_not_fit_the_signal_is_refused(detector):
    mixture = Mixture([2], 3, 0.1)
    with pytest.raises(InputError, match="does not fit"):
        detector.detect(mixture.received[1:], mixture.channel, 0.1, mixture.data)


@sionna_detectors
def test_sionnas_detectors_refuse_sc_fdma(detector):
    with pytest.raises(InputError, match="use waveform=ofdm"):
        small_link(detector=detector, waveform=ScFdma()).run()


@sionna_detectors
@pytest.mark.filterwarnings("ignore:the drop ends amid")
@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("coding", [Uncoded(), Turbo()], ids=["uncoded", "turbo"])
def test_sionnas_detectors_carry_a_link_of_unequal_users(detector, domain, coding):
    settings = {"domain": domain, "coding": coding, "power_offsets_db": (10, 0), "subframes": 12}
    searched, linear = (small_link(detector=d, **settings).run() for d in (detector, Mmse()))
    assert_allclose(searched["throughput_mbps"], linear["throughput_mbps"], rtol=0.2)
    assert linear["throughput_mbps"][0] > 1.5 * linear["throughput_mbps"][1] > 0


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=str)
def test_the_order_holds_on_a_loaded_link(domain, waveform):
    settings = {"domain": domain, "waveform": waveform, "users": 4, "snr_db": 8, "coding": Uncoded("qpsk")}
    links = [small_link(detector=d, **settings) for d in (*LINEAR, MmseSic())]
    mrc, zf, mmse, sic = (mean_figure(link, "ser", drops=2).mean() for link in links)
    assert mrc > zf > mmse > sic


@pytest.mark.parametrize("detector", [Mmse(), MmseSic(), KBest()], ids=str)
@pytest.mark.parametrize("estimator", [{}, {"estimator": IdealEstimator()}], ids=["fft", "ideal"])
def test_detecting_a_few_symbols_at_a_time_changes_nothing(detector, estimator, monkeypatch):
    link = small_link(
        None, Digital(), domain="time", detector=detector, speed_kmh=60, subframes=2, **estimator
    )
    whole = errors(link)
    monkeypatch.setattr("receivers.data_signal._BATCH_ENTRIES", 5 * 2 * 16 * 72)
    assert_allclose(errors(link), whole, atol=2e-3)
