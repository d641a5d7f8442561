"""From symbols to LLRs, and from LLRs to a block."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from lte_uplink import BlockError
from lte_uplink.coding.crc import CRC24B
from lte_uplink.coding.encoder import encode_stacked
from lte_uplink.coding.shared_channel import EncodedBlock, SoftBuffer, Transmission
from lte_uplink.coding.transport_format import transport_format
from lte_uplink.mac.effective_sinr import EffectiveSinr
from lte_uplink.mac.information import information, information_loss, sinr_db_for
from lte_uplink.mac.turbo import random_bits
from lte_uplink.phy.demapper import demap
from lte_uplink.phy.modulation import MODULATIONS, QAM64

every_modulation = pytest.mark.parametrize("modulation", MODULATIONS.values(), ids=MODULATIONS)


def bits_of(labels, modulation):
    return np.asarray(labels)[..., None] >> np.arange(modulation.bits)[::-1] & 1


def searched_llrs(symbols, variance, modulation, gather):
    """By comparing with every point. `gather` is the maximum, or the logarithm of a sum of exponentials."""
    metrics = -(np.abs(symbols[..., None] - modulation.points) ** 2) / np.asarray(variance)[..., None]
    ones = bits_of(np.arange(len(modulation.points)), modulation).T == 1
    return np.stack([gather(metrics[..., ~one], -1) - gather(metrics[..., one], -1) for one in ones], -1)


def noise(shape, variance, rng):
    return np.sqrt(variance / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def clean_llrs(block, transmission):
    return 8.0 - 16 * bits_of(block.labels(transmission), block.form.modulation)


@every_modulation
@pytest.mark.parametrize("variance_shape", [(1, 1), (3, 1), (1, 500), (3, 500)])
def test_demapping_equals_a_search_of_all_points(modulation, variance_shape, rng):
    symbols, variance = noise((3, 500), 2, rng), rng.uniform(0.1, 3, variance_shape)
    expected = searched_llrs(symbols, variance, modulation, np.max)
    np.testing.assert_allclose(demap(symbols, variance, modulation), expected, rtol=1e-4, atol=1e-4)


@every_modulation
def test_no_noise_and_no_signal_give_finite_llrs(modulation):
    points = modulation.points[None]
    certain = demap(points, np.zeros((1, 1)), modulation)
    assert np.isfinite(certain).all()
    assert np.array_equal(certain[0] < 0, bits_of(np.arange(points.size), modulation))
    assert not demap(points, np.full((1, 1), np.inf), modulation).any()


@every_modulation
@pytest.mark.parametrize("sinr_db", [-6, 3, 9])
def test_information_agrees_with_a_simulation(modulation, sinr_db, rng):
    labels, variance = rng.integers(len(modulation.points), size=10_000), 10 ** (-sinr_db / 10)
    received = modulation.map(labels) + noise(labels.shape, variance, rng)
    llrs = searched_llrs(received, variance, modulation, logsumexp) * (1 - 2 * bits_of(labels, modulation))
    samples = 1 - np.logaddexp(0, -llrs).mean(axis=1) / np.log(2)
    assert information(sinr_db, modulation) == pytest.approx(samples.mean(), abs=4 * samples.std() / 100)
    assert sinr_db_for(information(sinr_db, modulation), modulation) == pytest.approx(sinr_db)


@every_modulation
def test_effective_sinr_is_that_of_a_flat_channel_and_punishes_a_notch(modulation):
    effective = EffectiveSinr(information_loss, [modulation])
    for sinr_db in (-10, 5, 25):
        assert effective(np.full(4, 10 ** (sinr_db / 10))) == pytest.approx(sinr_db, abs=1e-3)
    half_dead = effective(np.array([0, 1e12]))
    assert information(half_dead, modulation) == pytest.approx(0.5, abs=0.01)


@given(st.integers(0, 28), st.integers(2, 100), st.sampled_from([11, 12]), st.integers(0, 2**30))
def test_a_clean_transmission_returns_its_block(mcs, n_prb, symbols, seed):
    form, transmission = transport_format(mcs, n_prb), Transmission((symbols, 12 * n_prb), 0, seed)
    bits, buffer = random_bits(form.bits, np.random.default_rng(seed)), SoftBuffer(form)
    buffer.add(clean_llrs(EncodedBlock(bits, form), transmission), transmission)
    assert np.array_equal(buffer.decode(8), bits)
    assert np.array_equal(buffer.decode(8), bits)


@pytest.mark.parametrize("n_prb", [1, 25])
def test_an_erased_transport_block_fails(n_prb):
    buffer = SoftBuffer(transport_format(28, n_prb))
    buffer.add(np.zeros((12, 12 * n_prb, 6)), Transmission((12, 12 * n_prb)))
    assert buffer.decode(8) is None


def test_halves_that_fail_alone_pass_together(rng):
    form, transmission = transport_format(28, 25), Transmission((12, 300))
    bits = random_bits(form.bits, rng)
    llrs = clean_llrs(EncodedBlock(bits, form), transmission)
    together = SoftBuffer(form)
    for parity in (0, 1):
        half, alone = llrs * (np.arange(12) % 2 == parity)[:, None, None], SoftBuffer(form)
        alone.add(half, transmission)
        assert alone.decode(8) is None
        together.add(half, transmission)
    assert np.array_equal(together.decode(8), bits)


def test_a_code_block_that_passes_in_error_is_caught_and_decoded_again(rng):
    form, transmission = transport_format(28, 25), Transmission((12, 300))
    bits = random_bits(form.bits, rng)
    right, wrong, buffer = EncodedBlock(bits, form), EncodedBlock(bits, form), SoftBuffer(form)
    code_blocks = form.segment(bits)
    code_blocks[1] = CRC24B.attach(random_bits(6120, rng)[None])
    wrong.codewords = encode_stacked(code_blocks)
    buffer.add(clean_llrs(wrong, transmission), transmission)
    assert buffer.decode(8) is None
    buffer.add(3 * clean_llrs(right, transmission), transmission)
    assert np.array_equal(buffer.decode(8), bits)


def test_faulty_llrs_are_refused():
    buffer, transmission = SoftBuffer(transport_format(28, 1)), Transmission((12, 12))
    with pytest.raises(BlockError, match="shape"):
        buffer.add(np.zeros((12, 12, 4)), transmission)
    for symbol, variance in ((np.nan, 1), (1, np.nan)):
        with pytest.raises(BlockError, match="NaN"):
            buffer.add(demap(np.full((12, 12), symbol), np.full((1, 1), variance), QAM64), transmission)
