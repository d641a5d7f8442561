"""The channels of other cells' users, from their pilots, which the base station knows."""

import math
from collections.abc import Hashable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from lte_uplink import Frame, Pilots
from lte_uplink.link.interfaces import ReceivedSubframe
from lte_uplink.phy.subframe import Group, lay_out
from lte_uplink.support.arrays import Complex, Integers

from .estimators.interference import Interference
from .estimators.interpolation import across_subcarriers
from .estimators.sparse_taps import ChosenTaps, Span, TapDictionary, TapFit
from .front_end.chains import Chains

_USUAL_SPAN = -0.02, 0.11  # From the largest timing offset to one and a half normal prefixes.
_WIDE_SPAN = -0.15, 0.3  # Past the extended prefix. It finds more by chance, so it has to halve the noise.
_TAPS_LAST = 50  # Subframes. Choosing them costs ten fits, and every 10 subframes would gain under 0.1 dB.
_MOST_KEPT = 16  # Choices of taps. A scheduler may form new groups without end.
_HARMLESS_RISE = 0.05  # Of the noise: 0.2 dB. With more, a path has come out of a fade or into the beams.


class _SharedPilots(NamedTuple):
    users: Pilots
    others: tuple[Pilots, ...]
    first: int
    """The place among the others' pilots at which the users' begin."""


class _Choice(NamedTuple):
    taps: ChosenTaps
    span: Span
    made_in: int
    """The index of that subframe."""
    most_noise: float
    """The variance up to which its taps still fit."""


class OtherCells:
    """Each has one user, who sends on the whole allocation of its frame."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self.frames = frames
        self._dmrs = cache(lambda number: tuple(lay_out(own, number, 1).groups[0].dmrs for own in frames))
        self._choices: dict[Hashable, _Choice] = {}

    def in_dmrs(
        self, arrival: ReceivedSubframe, chains: Chains, group: Group
    ) -> tuple[Complex, Interference | None]:
        """The grid of a group's DMRS without the other cells', and their interference if any is found."""
        received, frame = chains.dmrs(arrival, group), arrival.subframe.frame
        if not self.frames:
            return received, None
        first = group.subcarriers.start - frame.allocation.start
        pilots = _SharedPilots(group.dmrs, self._dmrs(arrival.index % 10), first)
        floor = chains.true_noise_variance(arrival)
        if (fit := self._fit(arrival.index, group.users, pilots, received, floor)) is None:
            return received, None
        return fit.cleaned, Interference.of(fit.responses, floor + fit.error_variance, frame.carrier)

    def in_srs(
        self, arrival: ReceivedSubframe, chains: Chains, subcarriers: Integers
    ) -> tuple[Complex, Interference | None]:
        """The same for the SRS, with the interference on these subcarriers. They sound on the first comb."""
        grid, comb = chains.srs(arrival), arrival.subframe.srs[0]
        if not self.frames:
            return grid, None
        others = tuple(lay_out(other, arrival.index, 1).srs[0].pilots for other in self.frames)
        users, floor = range(comb.users.start, comb.users.stop), chains.true_noise_variance(arrival)
        pilots = _SharedPilots(comb.pilots, others, 0)
        if (fit := self._fit(arrival.index, users, pilots, grid[..., comb.subcarriers], floor)) is None:
            return grid, None
        cleaned, responses = grid.copy(), across_subcarriers(fit.responses, comb.subcarriers, subcarriers)
        cleaned[..., comb.subcarriers] = fit.cleaned
        return cleaned, Interference(responses, np.zeros(1, np.float32), floor + fit.error_variance)

    def _fit(
        self, index: int, users: Sequence[int], pilots: _SharedPilots, received: Complex, noise_floor: float
    ) -> TapFit | None:
        """None if the interferers have no taps. The last taps on these subcarriers serve while they fit."""
        received = np.ascontiguousarray(received, np.complex64)
        key = *users, pilots.first, received.shape

        def choose(span: Span) -> tuple[_Choice, TapFit]:
            dictionary = _dictionary(pilots, span)
            fit = dictionary.fit(received, taps := dictionary.choose(received, noise_floor), len(users))
            # Beside three standard errors, it allows for distortion, which varies widely and fits no taps.
            noise, rise = fit.noise_variance, _HARMLESS_RISE + 3 / math.sqrt(received.size)
            return _Choice(taps, span, index, noise * (1 + rise) + max(noise - noise_floor, 0)), fit

        choice, fit = self._choices.pop(key, None), None
        if choice and index - choice.made_in < _TAPS_LAST:
            fit = _dictionary(pilots, choice.span).fit(received, choice.taps, len(users))
        if not (choice and fit) or fit.noise_variance > choice.most_noise:
            choice, fit = choose(_USUAL_SPAN)
            if fit.noise_variance > 2 * noise_floor:
                wider = choose(_WIDE_SPAN)
                choice, fit = wider if 2 * wider[1].noise_variance < fit.noise_variance else (choice, fit)
        self._choices[key] = choice
        if len(self._choices) > _MOST_KEPT:
            del self._choices[next(iter(self._choices))]
        return fit if fit.error_variance else None


@lru_cache(maxsize=16)  # The DMRS and the SRS of a radio frame.
def _dictionary(pilots: _SharedPilots, span: Span) -> TapDictionary:
    own, others, first = pilots
    shared = slice(first, first + own.values.shape[-1])
    values = np.concatenate([own.values, *(other.values[..., shared] for other in others)])
    return TapDictionary(values, round(own.spacing_hz / own.numerology.spacing_hz), span)
