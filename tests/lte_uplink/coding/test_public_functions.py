"""The functions of `lte_uplink.coding`, against srsRAN's vectors and a plain decoder."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lte_uplink import InputError, coding
from tests.lte_uplink.coding.reference import reference_decode


def noisy_llrs(bits, es_n0_db, rng):
    mean = 4 * 10 ** (es_n0_db / 10)
    return rng.normal(mean * (1 - 2.0 * bits), np.sqrt(2 * mean))


def test_code_blocks_match_the_vectors(lte_vectors):
    for case in lte_vectors("crc"):
        word = np.append(case["bits"], case["parity"])
        assert_array_equal(coding.crc_attach(case["bits"], case["crc"]), word)
        assert coding.crc_check(word, case["crc"])
    for case in lte_vectors("turbo"):
        assert_array_equal(coding.turbo_encode(case["c"]), case["d"])
        assert_array_equal(coding.turbo_decode(1 - 2.0 * case["d"]), case["c"])
    for case in lte_vectors("rate_matching"):
        assert_array_equal(coding.rate_match(case["d"], case["E"], case["rv"]), case["e"])
        recovered = coding.rate_recover(1 - 2.0 * case["e"], case["K"], case["rv"])
        assert np.sum(recovered * (1 - 2.0 * case["d"])) == case["E"]


def test_transport_blocks_match_the_vectors(lte_vectors):
    for case in lte_vectors("pusch"):
        grant = {name: case[name] for name in ("mcs", "n_prb", "rv", "shortened")}
        assert coding.transport_block_size(case["mcs"], case["n_prb"]) == case["tbs"]
        assert_array_equal(coding.encode_transport_block(case["tb"], **grant), case["interleaved"])
        bits, passed = coding.decode_transport_block(1 - 2.0 * case["interleaved"], **grant, iterations=32)
        assert passed and np.array_equal(bits, case["tb"])


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_decoder_loses_no_more_blocks_than_one_in_floating_point(scale, rng):
    sent = rng.integers(2, size=(300, 104))
    llrs = noisy_llrs(coding.turbo_encode(sent), -4, rng)
    plain = ((reference_decode(llrs.mT.reshape(300, -1), 4) < 0) != sent).any(axis=1)
    ours = (coding.turbo_decode(scale * llrs, 4) != sent).any(axis=1)
    assert 30 < plain.sum() < 200
    assert np.sum(ours != plain) <= 6


@pytest.mark.parametrize("certain", [1e9, np.inf])
def test_known_bits_help_and_do_not_drown_the_rest(certain, rng):
    sent = rng.integers(2, size=(20, 512))
    llrs = noisy_llrs(coding.turbo_encode(sent), -5.5, rng)
    assert (coding.turbo_decode(llrs) != sent).any()
    llrs[:, 0, :512:2] = certain * (1 - 2.0 * sent[:, ::2])
    assert_array_equal(coding.turbo_decode(llrs), sent)


def test_iterations_help_and_a_crc_keeps_the_result(rng):
    sent = coding.crc_attach(rng.integers(2, size=(2, 3, 1000)), "24B")
    llrs = noisy_llrs(coding.turbo_encode(sent), -3.3, rng)
    assert not coding.crc_check(coding.turbo_decode(llrs, 1), "24B").any()
    assert_array_equal(coding.turbo_decode(llrs, 8, crc="24B"), sent)
    assert not coding.crc_check(sent, "24A").any()


def test_transmissions_that_fail_alone_pass_together(rng):
    grant = {"mcs": 20, "n_prb": 25}
    sent = rng.integers(2, size=(2, coding.transport_block_size(**grant)))
    coded = np.stack([coding.encode_transport_block(sent, **grant, rv=rv) for rv in (0, 2)], axis=1)
    llrs = noisy_llrs(coded, -1.5, rng)
    guess, passed = coding.decode_transport_block(llrs[:, 0], **grant)
    assert not passed.any() and 0 < np.mean(guess != sent) < 0.3
    bits, passed = coding.decode_transport_block(llrs, **grant, rv=[0, 2])
    assert passed.tolist() == [True, True] and np.array_equal(bits, sent)


def test_an_erased_block_fails_and_another_size_may_be_set():
    assert not coding.decode_transport_block(np.zeros(1728), mcs=5, n_prb=6).passed
    grant = {"mcs": 5, "n_prb": 6, "block_bits": 600, "shortened": True}
    llrs = np.inf * (1 - 2.0 * coding.encode_transport_block(np.ones(600), **grant))
    assert coding.decode_transport_block(llrs, **grant).bits.tolist() == 600 * [1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: coding.crc_attach([1], "16"), "crc=16"),
        (lambda: coding.crc_attach("101"), "zeros and ones"),
        (lambda: coding.crc_check(np.zeros(24)), "too few"),
        (lambda: coding.turbo_encode(np.ones(41)), "nearest size is 40"),
        (lambda: coding.turbo_decode(np.ones(132)), "three streams"),
        (lambda: coding.turbo_decode(np.ones((3, 44), np.uint8)), "1 - 2.0"),
        (lambda: coding.turbo_decode(np.full((3, 44), np.nan)), "NaN"),
        (lambda: coding.turbo_decode(np.ones((3, 44)), 0), "iterations=0"),
        (lambda: coding.rate_match(np.ones((3, 44)), 0), "length=0"),
        (lambda: coding.rate_recover(np.ones(9), 40, rv=4), "rv=4"),
        (lambda: coding.transport_block_size(0, 0), "n_prb=0"),
        (lambda: coding.encode_transport_block(np.ones(500), mcs=5, n_prb=6), "pass 504 bits"),
        (lambda: coding.decode_transport_block(np.ones(1728), mcs=5, n_prb=6, rv=[0, 2]), "2, 1728"),
        (lambda: coding.decode_transport_block(np.ones(1728), mcs=5, n_prb=6, shortened=True), "1584"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
