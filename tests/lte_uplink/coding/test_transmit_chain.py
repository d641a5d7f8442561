"""Each stage of the transmitter, against srsRAN's vectors and against the standard's own wording."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lte_uplink import InputError
from lte_uplink.coding.crc import CRC24A, CRC24B
from lte_uplink.coding.encoder import code_block_sizes, interleaver, turbo_encode
from lte_uplink.coding.rate_matching import code_block_shares, combine, rate_match
from lte_uplink.coding.shared_channel import EncodedBlock, Transmission, scrambling_seed
from lte_uplink.coding.transport_format import TransportFormat, transport_format
from lte_uplink.coding.windows import slots
from lte_uplink.mac.turbo import BitSource, random_bits
from lte_uplink.phy.modulation import QPSK
from lte_uplink.phy.sequences import gold
from lte_uplink.support.random import Streams

CRCS = {"24A": CRC24A, "24B": CRC24B}
POWERS = {"24A": (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0), "24B": (24, 23, 6, 5, 1, 0)}
seeds = st.integers(0, 2**32)
small_sizes = st.sampled_from([size for size in code_block_sizes() if size < 1200])


def test_crc_matches_the_vectors(lte_vectors):
    for case in lte_vectors("crc"):
        word = CRCS[case["crc"]].attach(case["bits"][None])[0]
        assert np.array_equal(word, np.append(case["bits"], case["parity"]))


def test_turbo_encoder_matches_the_vectors(lte_vectors):
    for case in lte_vectors("turbo"):
        assert np.array_equal(turbo_encode(case["c"][None]).reshape(-1, 3).T, case["d"])


def test_rate_matching_matches_the_vectors(lte_vectors):
    for case in lte_vectors("rate_matching"):
        selected = rate_match(case["d"].T.ravel().astype(np.uint32), np.array([case["E"]]), case["rv"])
        assert np.array_equal(selected, case["e"])


def test_shared_channel_matches_the_vectors_at_every_stage(lte_vectors):
    for case in lte_vectors("pusch"):
        form = transport_format(case["mcs"], case["n_prb"])
        seed = scrambling_seed(case["rnti"], case["subframe"], case["cell_id"])
        transmission = Transmission((12 - case["shortened"], 12 * case["n_prb"]), case["rv"], seed)
        assert (form.bits, form.modulation.bits, seed) == (case["tbs"], case["qm"], case["c_init"])
        assert form.code_blocks == (case["C"], case["K"])
        assert transmission.shares(form).tolist() == case["E"]

        block = EncodedBlock(case["tb"], form)
        assert np.array_equal(block.coded(transmission), case["coded"])
        labels = block.labels(transmission)
        scrambled = np.unpackbits(labels.reshape(-1, 1), axis=1)[:, -case["qm"] :].ravel()
        assert np.array_equal(scrambled ^ gold(seed, case["G"]), case["interleaved"])
        assert np.array_equal(scrambled, case["scrambled"])
        np.testing.assert_allclose(form.modulation.map(labels).ravel(), case["symbols"], atol=1e-5, rtol=0)


@given(st.sampled_from(list(CRCS)), st.integers(1, 700) | st.sampled_from([6120, 6121, 6144, 12_300]), seeds)
def test_a_checked_word_is_a_multiple_of_the_generator(name, length, seed):
    word = CRCS[name].attach(random_bits(length, np.random.default_rng(seed))[None])[0]
    rest, generator = int("".join(map(str, word)), 2), sum(1 << power for power in POWERS[name])
    while rest >> 24:
        rest ^= generator << rest.bit_length() - 25
    assert rest == 0
    assert CRCS[name].passes(word)
    word[seed % word.size] ^= 1
    assert not CRCS[name].passes(word)


@given(small_sizes, seeds)
def test_each_parity_is_its_terminated_input_times_the_transfer_function(size, seed):
    bits = random_bits(size, np.random.default_rng(seed))
    codeword = turbo_encode(bits[None])[0]
    x, *parities = codeword[: 3 * size].reshape(-1, 3).T
    assert np.array_equal(x, bits)
    tails = codeword[3 * size :].reshape(2, 3, 2)
    for read, parity, tail in zip((bits, bits[interleaver(size)]), parities, tails, strict=True):
        times_numerator = np.convolve(np.append(read, tail[:, 0]), [1, 1, 0, 1])
        times_denominator = np.convolve(np.append(parity, tail[:, 1]), [1, 0, 1, 1])
        assert np.array_equal(times_numerator % 2, times_denominator % 2)


def test_code_blocks_that_are_encoded_together_stay_apart(rng):
    blocks = rng.integers(2, size=(70, 40), dtype=np.uint8)
    assert np.array_equal(turbo_encode(blocks), [turbo_encode(block[None])[0] for block in blocks])


def read_circular_buffer(size, rv, count):
    """The codeword bits that clause 5.1.4.1 selects, one at a time."""
    rows = -(-(size + 4) // 32)
    padded = 32 * rows
    streams = [[None] * (padded - size - 4) + list(range(n, 3 * size + 12, 3)) for n in range(3)]
    order = [int(f"{k // rows:05b}"[::-1], 2) + 32 * (k % rows) for k in range(padded)]
    buffer = [streams[0][k] for k in order]
    for k in order:
        buffer += [streams[1][k], streams[2][(k + 1) % padded]]
    start = rows * (24 * rv + 2)
    return np.resize([bit for bit in buffer[start:] + buffer[:start] if bit is not None], count)


@given(small_sizes, st.integers(0, 3), st.integers(1, 3), st.integers(3, 3000), seeds)
def test_rate_matching_and_its_inverse_follow_the_circular_buffer(size, rv, count, symbols, seed):
    rng = np.random.default_rng(seed)
    shares = code_block_shares(symbols, 2, count)
    assert shares.sum() == 2 * symbols
    assert np.ptp(shares) <= 2
    assert (np.diff(shares) >= 0).all()
    chosen = [read_circular_buffer(size, rv, share) for share in shares]

    codewords = rng.integers(2, size=(count, 3 * size + 12), dtype=np.uint8)
    expected = np.concatenate([codeword[bits] for codeword, bits in zip(codewords, chosen, strict=True)])
    stacked = (1 << np.arange(count, dtype=np.uint32)) @ codewords
    assert np.array_equal(rate_match(stacked, shares, rv), expected)
    assert np.array_equal(rate_match(stacked, shares, rv, 2), QPSK.labels(expected))

    received = rng.integers(-9, 10, 2 * symbols, dtype=np.int16)
    height = next(rows for rows in (22, 12, 6, 2) if len(received) % rows == 0)
    matrix = received.reshape(-1, height).T.copy()
    soft = combine(None, size, matrix, shares, rv)
    assert np.array_equal(combine(soft.copy(), size, matrix, shares, rv), np.clip(2 * soft, -511, 511))
    for own, bits, values in zip(soft, chosen, np.split(received, shares.cumsum()[:-1]), strict=True):
        assert np.array_equal(own[slots(size)], np.bincount(bits, values, 3 * size + 12))


def test_every_tabulated_size_splits_into_equal_turbo_blocks():
    for mcs in range(29):
        for n_prb in range(1, 101):
            count, size = (form := transport_format(mcs, n_prb)).code_blocks
            assert size in code_block_sizes()
            assert count * size == form.bits + 24 + (24 * count if count > 1 else 0)


@pytest.mark.parametrize(
    ("bits", "count", "coded"), [(104, 1, 396), (10296, 2, 15564), (43816, 8, 16524), (75376, 13, 17484)]
)
def test_segmentation_gives_the_reference_channels_of_ts_36_104(bits, count, coded, rng):
    assert turbo_encode(TransportFormat(bits, QPSK).segment(random_bits(bits, rng))).shape == (count, coded)


def test_a_source_of_bits_continues_its_generator_s_stream():
    source, rng = BitSource(Streams(0, 0).rng("data")), Streams(0, 0).rng("data")
    for count in (16, 24, 32, 104, 600, 40, 75376, 72):
        assert np.array_equal(source.draw(count), random_bits(count, rng))


def test_joining_checks_the_transport_block_crc(rng):
    form, bits = TransportFormat(10296, QPSK), random_bits(10296, rng)
    assert np.array_equal(form.join(form.segment(bits)), bits)
    assert form.join(form.segment(bits)[::-1]) is None


def test_a_size_that_needs_filler_bits_is_refused_with_its_neighbours():
    with pytest.raises(InputError, match=r"block_bits=100 .* use 96 or 104"):
        TransportFormat(100, QPSK)
