"""The resource grid: which elements of a subframe carry whose data, and which carry pilots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real, read_only
from lte_uplink.support.tables import table

from .frame import Frame
from .grant import Grant
from .numerology import PRB_SUBCARRIERS
from .reference_signals import Cell, Srs, dmrs, widest_srs
from .signals import Pilots

# Handed out in this order, the shifts of two or of four users are as far apart as they can be.
_DCI_CYCLIC_SHIFTS = (0, 1, 2, 7, 3, 4, 5, 6)
_SRS_CYCLIC_SHIFTS = (0, 4, 2, 6)


@dataclass(frozen=True, eq=False)
class Group:
    """The users that share their resource blocks, and so are estimated and detected together."""

    grants: tuple[Grant, ...]
    """In the order of the users, each with its cyclic shift."""
    dmrs: Pilots

    @cached_property
    def users(self) -> list[int]:
        return [grant.user for grant in self.grants]

    @cached_property
    def amplitudes(self) -> Real:
        return read_only(np.array([grant.amplitude for grant in self.grants], np.float32))

    @cached_property
    def subcarriers(self) -> slice:
        return self.grants[0].subcarriers


@dataclass(frozen=True, eq=False)
class SrsComb:
    """The users that sound on one set of alternate subcarriers."""

    users: slice
    subcarriers: slice
    pilots: Pilots


@dataclass(frozen=True, eq=False)
class Subframe:
    """The layout of one subframe."""

    frame: Frame
    index: int
    """In the drop. Its last digit is the position in the radio frame."""
    users: int
    """All of them, with a grant or without."""
    data_symbols: Integers
    groups: tuple[Group, ...]
    srs: tuple[SrsComb, ...]
    """Empty unless the users sound in this subframe."""

    @property
    def grants(self) -> tuple[Grant, ...]:
        return tuple(grant for group in self.groups for grant in group.grants)

    def data_shape(self, grant: Grant) -> tuple[int, int]:
        return len(self.data_symbols), PRB_SUBCARRIERS * grant.n_prb

    def fill(self, data: Mapping[int, Complex], grid: Complex | None = None) -> Complex:
        """[user, symbol, subcarrier of the carrier], from each granted user's [data symbol, subcarrier].

        It writes into a `grid` of zeros, if it is given one.
        """
        frame, numerology = self.frame, self.frame.numerology
        if grid is None:
            grid = np.zeros((self.users, numerology.symbols, frame.carrier.subcarriers), np.complex64)
        early, late = numerology.dmrs_symbols
        for group in self.groups:
            for grant, pilots in zip(group.grants, group.dmrs.values, strict=True):
                granted = grid[grant.user, :, grant.subcarriers]
                granted[self.data_symbols] = frame.waveform.spread(data[grant.user])
                granted[early :: late - early] = pilots
                if grant.power_db:
                    granted *= grant.amplitude
        for comb in self.srs:
            grid[comb.users, numerology.srs_symbol, comb.subcarriers] = comb.pilots.values[:, 0]
        return grid


@cache
def sounding_turns(users: int) -> Sequence[range]:
    """The users that sound together. An SRS holds eight, so more take turns, in about equal numbers."""
    count = -(-users // (2 * len(_SRS_CYCLIC_SHIFTS)))
    return tuple(range(turn * users // count, (turn + 1) * users // count) for turn in range(count))


def sounding_turn(frame: Frame, index: int, turns: int) -> int:
    """The one that has the SRS of this subframe, or else the next SRS."""
    return -(-index // (frame.srs_period or 1)) % turns


def lay_out(frame: Frame, index: int, users: int, grants: Sequence[Grant] | None = None) -> Subframe:
    """By default each user whose turn it is has the whole allocation."""
    turns = sounding_turns(users)
    turn, sounding = (
        turns[sounding_turn(frame, index, len(turns))],
        frame.srs_ms and not index % frame.srs_period,
    )
    granted = frame.full_grants(users)[turn.start : turn.stop] if grants is None else tuple(grants)
    return Subframe(frame, index, users, *_layout(frame, index % 10, granted, turn if sounding else range(0)))


@lru_cache(maxsize=128)  # Ten subframes of nine cells.
def _layout(
    frame: Frame, number: int, grants: tuple[Grant, ...], sounding: range
) -> tuple[Integers, tuple[Group, ...], tuple[SrsComb, ...]]:
    numerology = frame.numerology
    data_symbols = [n for n in range(numerology.symbols - bool(sounding)) if n not in numerology.dmrs_symbols]
    sharing: dict[int, list[Grant]] = {}
    for grant in sorted(grants, key=lambda grant: (grant.first_prb, grant.user)):
        sharing.setdefault(grant.first_prb, []).append(grant)
    groups = tuple(_group(frame, number, members) for members in sharing.values())
    return read_only(np.array(data_symbols)), groups, _srs_combs(frame, number, sounding)


def _group(frame: Frame, number: int, grants: list[Grant]) -> Group:
    taken = {grant.cyclic_shift for grant in grants}
    free = (index for index in _DCI_CYCLIC_SHIFTS if index not in taken)
    indices = [next(free) if grant.cyclic_shift is None else grant.cyclic_shift for grant in grants]
    return Group(
        tuple(replace(grant, cyclic_shift=index) for grant, index in zip(grants, indices, strict=True)),
        _dmrs(frame, number, grants[0].n_prb, tuple(indices)),
    )


@lru_cache(maxsize=512)  # Ten subframes of a cell's sizes and groups.
def _dmrs(frame: Frame, number: int, n_prb: int, indices: tuple[int, ...]) -> Pilots:
    cell, numerology = Cell(frame.cell_id), frame.numerology
    values = np.array([dmrs(cell, number, n_prb, 0, n, extended_cp=numerology.extended_cp) for n in indices])
    twelfths = table("dmrs_cyclic_shift")[indices, 2]
    shifts = tuple(((twelfths - twelfths[0]) % 12 / 12).tolist())
    return Pilots(read_only(values), shifts, numerology.spacing_hz, numerology)


@lru_cache(maxsize=128)
def _srs_combs(frame: Frame, number: int, users: range) -> tuple[SrsComb, ...]:
    """Four users to a comb: with eight, neighbouring shifts would lie closer than the prefix is long."""
    combs, numerology = [], frame.numerology
    for comb, first in enumerate(users[:: len(_SRS_CYCLIC_SHIFTS)]):
        shifts = _SRS_CYCLIC_SHIFTS[: users.stop - first]
        configs = [Srs(widest_srs(frame.prbs), k_tc=comb, n_cs_srs=shift) for shift in shifts]
        columns = configs[0].subcarriers(frame.prbs, 0, number)
        values = np.array([[config.values(Cell(frame.cell_id), frame.prbs, number)] for config in configs])
        pilots = Pilots(
            read_only(values), tuple(n / 8 for n in shifts), 2 * numerology.spacing_hz, numerology
        )
        subcarriers = slice(int(columns[0]), int(columns[-1]) + 1, 2)
        combs.append(SrsComb(slice(first, first + len(shifts)), subcarriers, pilots))
    return tuple(combs)
