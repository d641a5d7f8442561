"""The joint fit of delay taps, against plain least squares on explicit matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from receivers.estimators.sparse_taps import TapDictionary
from tests.lte_uplink.builders import db, gaussian, power

SIZE, SPAN = 192, (0, 0.08)  # Up to 96 pilots have 192 delays in a symbol, and this span has the first 16.


def pilots_of(rng, transmitters, symbols, count):
    return np.exp(2j * np.pi * rng.random((transmitters, symbols, count))).astype(np.complex64)


def phases(delays, count):
    return np.exp(-2j * np.pi * np.outer(delays, np.arange(count)) / SIZE)


def all_taps(pilots):
    """[transmitter, part, delay, symbol and pilot]"""
    _, symbols, count = pilots.shape
    signs = np.array([[1, 1], [-1, 1]])[:symbols, :symbols]
    taps = np.einsum("tsn,ps,dn->tpdsn", pilots, signs, phases(np.arange(16), count))
    return taps.reshape(*taps.shape[:3], -1)


def unexplained(received, taps):
    return received - np.linalg.lstsq(taps.T, received.T)[0].T @ taps


@pytest.mark.parametrize(("symbols", "chains"), [(2, 3), (1, 11)])
def test_the_taps_are_those_of_a_greedy_search_and_their_fit_is_least_squares(rng, symbols, chains):
    pilots = pilots_of(rng, 3, symbols, 60)
    taps = all_taps(pilots).reshape(-1, symbols * 60)
    flat = 3 * gaussian(rng, chains, 6) @ rng.choice(taps, 6) + gaussian(rng, chains, symbols * 60)
    received, dictionary = (
        flat.reshape(chains, symbols, 60).astype(np.complex64),
        TapDictionary(pilots, 1, SPAN),
    )
    chosen = dictionary.choose(received, 1.0)

    best = []
    for _ in chosen.numbers:
        best.append(min(range(len(taps)), key=lambda tap: power(unexplained(flat, taps[[*best, tap]]))))
    found = chosen.numbers
    assert len(best) >= 5 and found.tolist() == sorted(best)

    gains, (rows, delays) = np.linalg.lstsq(taps[found].T, flat.T)[0].T, np.divmod(found, 16)
    expected = [
        gains[:, own] @ phases(delays[own], 60)
        for own in (rows == 2 * symbols + part for part in range(symbols))
    ]
    assert_allclose(dictionary.fit(received, chosen, 2).responses[0].swapaxes(0, 1), expected, atol=0.01)


def test_the_cleaned_pilots_keep_a_user_too_faint_for_any_tap_and_their_noise_is_as_reported(rng):
    pilots = pilots_of(rng, 4, 2, 36)
    interference = np.einsum(
        "ctd,dn,tsn->csn", gaussian(rng, 2000, 3, 8), phases(range(0, 16, 2), 36), pilots[1:]
    )
    user = gaussian(rng, 2000, 1, 1) * pilots[0]
    unwanted, dictionary = 10 * interference + gaussian(rng, 2000, 2, 36), TapDictionary(pilots, 1, SPAN)
    chosen = dictionary.choose(unwanted.astype(np.complex64), 1.0)
    without, heard = (dictionary.fit(y.astype(np.complex64), chosen, 1) for y in (unwanted, unwanted + user))
    assert chosen.bounds[2] == 0 and without.noise_variance > 1.2
    assert db(power(without.cleaned) / without.noise_variance) == pytest.approx(0, abs=0.05)
    # Uncorrected, the gain would be 0.78. The random pilots of 72 elements move it by about 0.05.
    assert np.mean((heard.cleaned - without.cleaned) * user.conj()).real == pytest.approx(1, abs=0.12)


def test_distortion_is_not_chased_with_taps(rng):
    dictionary = TapDictionary(pilots_of(rng, 4, 2, 1200), 1, (0, 0.1))
    distortion = 30 * gaussian(rng, 8, 1, 1) * gaussian(rng, 2, 1200)
    assert len(dictionary.choose(distortion + gaussian(rng, 8, 2, 1200), 1.0).numbers) == 0


def test_noise_alone_seldom_gives_a_tap(rng):
    dictionary = TapDictionary(pilots_of(rng, 4, 2, 72), 1, SPAN)
    with_taps = sum(len(dictionary.choose(gaussian(rng, 4, 2, 72), 1.0).numbers) > 0 for _ in range(200))
    assert with_taps <= 7  # At most 1% of them, and four deviations.
