"""A joint least-squares fit of a few delay taps for each transmitter, to pilots that are not orthogonal.

A tap has a transmitter, a part and a delay. The parts are the channel's mean over the pilot symbols and, if
there are two symbols, its slope: half of the second less the first. The taps are chosen greedily, each time
the one that explains most of what is left, until none stands out of the noise.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.linalg.lapack import cgesv
from scipy.special import gammainccinv

from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.linalg import energy
from lte_uplink.support.vectors import LANES

from .tap_kernels import choose_taps, match_taps, subtract_taps

_OVERSAMPLING = 2  # Twice as fine a grid of delays would gain 0.03 dB.
_FEWEST_DELAYS = 192  # In a symbol. A narrow band resolves fewer, but still gains by placing its taps well.
_FALSE_TAPS = 0.01  # The chance that noise alone gives a tap.
_MOST_LOAD = 0.75  # Taps for each pilot. Beyond it the fit would raise the noise by more than 6 dB.
_LEAST_SHARE = 0.03  # Of what is unexplained, per transmitter. Distortion offers countless taps with less.
_MOST_ENTRIES = 2**22  # Of the search's Cholesky factor: 32 MB. Only a dozen rich channels come near it.
_PRECISION = 1e-6  # Of a power: what single precision can tell from none.
_SIGNS = np.array([[1, 1], [-1, 1]], np.float32)  # [part, symbol]

Span = tuple[float, float]
"""The earliest and the latest delay, in symbols."""


class ChosenTaps(NamedTuple):
    """In the order of the transmitters, and of their parts."""

    numbers: Integers
    """Among all of [transmitter, part, delay]."""
    pairs: Integers
    """[tap, tap]: where their correlation lies in the dictionary's table."""
    bounds: Integers
    """Where the taps of each transmitter and part begin, and where the last end."""
    phases: Complex
    """[tap, pilot]"""


class TapFit(NamedTuple):
    cleaned: Complex
    """[chain, symbol, pilot]: the pilots without the interferers'."""
    responses: Complex
    """[interferer, chain, part, pilot]"""
    noise_variance: float
    """In the cleaned pilots."""
    error_variance: float
    """The part of that noise which is the error of the responses."""


class TapDictionary:
    """All the taps that the transmitters of some pilots may have."""

    def __init__(self, pilots: Complex, step: int, span: Span) -> None:
        """`pilots` [transmitter, symbol, pilot] lie `step` subcarriers apart."""
        self._pilots, (_, symbols, count) = pilots, pilots.shape
        self._signs = _SIGNS[:symbols, :symbols].copy()
        self._size = size = scipy.fft.next_fast_len(max(_OVERSAMPLING * count, _FEWEST_DELAYS // step))
        first, last = (math.floor(delay * step * size) for delay in span)
        self._delays = first + np.arange(LANES * math.ceil((last + 1 - first) / LANES))
        lags = np.arange(1 - len(self._delays), len(self._delays))
        self._overlaps = self._matches(pilots, lags)
        """[transmitter, transmitter, whether the parts differ, lag]: the correlation of any two taps."""
        own = np.arange(len(pilots))
        self._overlaps[own, own, 0, len(self._delays) - 1] += _PRECISION  # It keeps any fit solvable.

    def choose(self, received: Complex, noise_floor: float) -> ChosenTaps:
        """The taps that stand out of the noise in [chain, symbol, pilot]."""
        chains, symbols, count = received.shape
        matches, pilots = self._matches(received, self._delays), symbols * count
        candidates, power = matches[0].size, energy(received) / pilots
        floor = max(noise_floor, _PRECISION * power / chains)
        by_chance = gammainccinv(chains, _FALSE_TAPS / candidates) * floor / pilots
        most = min(int(_MOST_LOAD * pilots), _MOST_ENTRIES // candidates)
        chosen, share = np.empty(most, np.int64), _LEAST_SHARE / len(self._pilots)
        found = choose_taps(
            matches.reshape(chains, -1), self._overlaps, power - chains * floor, by_chance, share, chosen
        )
        rows, places = np.divmod(numbers := np.sort(chosen[:found]), len(self._delays))
        (senders, parts), lags = np.divmod(rows, symbols), places - places[:, None] + len(self._delays) - 1
        pairs = (senders[:, None], senders, parts ^ parts[:, None], lags)
        turns = np.exp(-2j * np.pi * np.arange(self._size) / self._size).astype(np.complex64)
        phases = turns[np.outer(self._delays[places], np.arange(count)) % self._size]
        bounds = np.searchsorted(rows, np.arange(len(self._pilots) * symbols + 1))
        return ChosenTaps(numbers, np.ravel_multi_index(pairs, self._overlaps.shape), bounds, phases)

    def fit(self, received: Complex, taps: ChosenTaps, users: int) -> TapFit:
        """The first transmitters are the `users`, and the others interfere."""
        (chains, symbols, count), (_, pairs, bounds, phases) = received.shape, taps
        gains = np.empty((chains, len(phases)), np.complex64)
        if len(phases):
            match_taps(received, self._pilots, self._signs, bounds, phases, gains)
            gains = cgesv(self._overlaps.take(pairs).T, gains.T, overwrite_a=True, overwrite_b=True)[2].T

        # The interferers' taps take a share of all that the users' taps missed. This factor gives it back,
        # and leaves the noise as strong in the residual as it is in the users' taps.
        freedom = symbols * count - len(phases)
        rise = 1 + (len(phases) - int(bounds[users * symbols])) / freedom
        responses = np.empty((len(self._pilots) - users, chains, symbols, count), np.complex64)
        cleaned = np.empty_like(received)
        left = subtract_taps(
            received, self._pilots, self._signs, bounds, phases, gains, rise, cleaned, responses
        )
        variance = left / (chains * freedom)
        return TapFit(cleaned, responses, rise * variance, (rise - 1) * variance)

    def _matches(self, signals: Complex, delays: Integers) -> Complex:
        """[signal, transmitter, part, delay]: the correlation of [signal, symbol, pilot] with each tap."""
        matches = np.empty((len(signals), *self._pilots.shape[:2], len(delays)), np.complex64)
        for transmitter, pilots in enumerate(self._pilots):
            spectra = scipy.fft.ifft(signals * pilots.conj(), self._size, overwrite_x=True)
            matches[:, transmitter] = self._signs @ spectra.take(delays, axis=-1, mode="wrap")
        return matches * np.float32(self._size / self._pilots[0].size)
