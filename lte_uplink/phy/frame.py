"""What stays the same in every subframe: the carrier, the waveform and the reference signals' settings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

from lte_uplink.support.checks import as_array
from lte_uplink.support.errors import (
    InputError,
    require_choice,
    require_instance,
    require_integer,
    require_number,
)

from .grant import Grant
from .numerology import LTE, MAX_USERS, PRB_SUBCARRIERS, Carrier, Numerology
from .reference_signals import SRS_PERIOD_STARTS, Cell, Srs, widest_srs
from .waveform import Ofdm, ScFdma, Waveform


@dataclass(frozen=True)
class Frame:
    """A carrier, and the allocation within it that the scheduler shares among the users.

    A resource block (PRB) is 12 subcarriers. With LTE's usual numerology they are 15 kHz apart, and a
    subframe lasts 1 ms and has 14 symbols, counted from 0. Symbols 3 and 10 carry the demodulation pilots
    (DMRS), and every `srs_ms` the last symbol carries the sounding pilots (SRS).

    >>> Frame(prbs=25, first_prb=2, allocated_prbs=6, waveform=ScFdma()).allocation
    slice(24, 96, None)
    """

    prbs: int = 100
    """Width of the carrier: 100 resource blocks are 20 MHz, at 15 kHz."""
    allocated_prbs: int | None = None
    """Width of the allocation; by default all from `first_prb` up."""
    first_prb: int = 0
    waveform: Waveform = Ofdm()
    srs_ms: int = 5
    """Period of the wideband SRS; 0 sends none."""
    cell_id: int = 0
    """0 to 503. It chooses the pilots' sequences and the scrambling."""
    numerology: Numerology = LTE

    def __post_init__(self) -> None:
        require_instance("numerology", self.numerology, Numerology)
        require_integer("first_prb", self.first_prb, 0, self.carrier.prbs - 1)
        require_integer("allocated_prbs", self.n_prb, 1)
        if self.first_prb + self.n_prb > self.prbs:
            raise InputError(
                f"allocated_prbs={self.n_prb} from first_prb={self.first_prb} does not fit in "
                f"prbs={self.prbs}: allocate at most {self.prbs - self.first_prb}"
            )
        require_instance("waveform", self.waveform, Ofdm, ScFdma)
        self.waveform.check(self.n_prb)
        shorter = (1,) * (self.numerology.subframes_per_ms > 1)  # LTE's shortest period is two subframes.
        require_choice("srs_ms", self.srs_ms, (0, *shorter, *SRS_PERIOD_STARTS))
        Cell(self.cell_id)

    @cached_property
    def carrier(self) -> Carrier:
        return Carrier(self.prbs, self.numerology)

    @property
    def n_prb(self) -> int:
        """The number of allocated resource blocks."""
        return self.prbs - self.first_prb if self.allocated_prbs is None else self.allocated_prbs

    @property
    def allocation(self) -> slice:
        """The allocated subcarriers."""
        return slice(PRB_SUBCARRIERS * self.first_prb, PRB_SUBCARRIERS * (self.first_prb + self.n_prb))

    @property
    def srs_period(self) -> int:
        """In subframes."""
        return self.srs_ms * self.numerology.subframes_per_ms

    @property
    def sounded_prbs(self) -> range:
        """The resource blocks that the widest SRS covers."""
        columns = Srs(widest_srs(self.prbs)).subcarriers(self.prbs, 0, 0)
        return range(columns[0] // PRB_SUBCARRIERS, columns[-1] // PRB_SUBCARRIERS + 1)

    def full_grants(self, users: int) -> tuple[Grant, ...]:
        """The whole allocation, for each user."""
        return _full_grants(users, self.first_prb, self.n_prb)

    def checked_grants(
        self, grants: Sequence[Grant], users: int, most_sharing: int, schemes: int
    ) -> tuple[Grant, ...]:
        """The same in plain numbers. Raises `InputError` unless they can all be sent in one subframe."""
        grants = tuple(self._checked_grant(grant, users, schemes) for grant in grants)
        for user, count in Counter(grant.user for grant in grants).items():
            if count > 1:
                raise InputError(f"user {user} has {count} grants: give it one")
        bands = Counter((grant.first_prb, grant.first_prb + grant.n_prb) for grant in grants)
        for (first, stop), (following, last) in pairwise(sorted(bands)):
            if following < stop:
                raise InputError(
                    f"PRB {first} to {stop - 1} and {following} to {last - 1} overlap: share all or none"
                )
        for (first, _), count in bands.items():
            if count > most_sharing:
                raise InputError(
                    f"{count} users share PRB {first}, but users={most_sharing} may: grant it to fewer"
                )
        for (first, shift), count in Counter(
            (grant.first_prb, grant.cyclic_shift) for grant in grants
        ).items():
            if shift is not None and count > 1:
                raise InputError(f"{count} users on PRB {first} have cyclic_shift={shift}: give each its own")
        return grants

    def _checked_grant(self, grant: Grant, users: int, schemes: int) -> Grant:
        fields = grant.user, grant.first_prb, grant.n_prb, grant.power_db, grant.cyclic_shift, grant.mcs
        user, first_prb, n_prb, power_db, cyclic_shift, mcs = (as_array(value).tolist() for value in fields)
        stop = self.first_prb + self.n_prb
        require_integer("user", user, 0, users - 1)
        require_integer("first_prb", first_prb, self.first_prb, stop - 1)
        require_integer("n_prb", n_prb, 1, stop - first_prb)
        self.waveform.check(n_prb)
        require_number("power_db", power_db, -100, 100)
        if cyclic_shift is not None:
            require_integer("cyclic_shift", cyclic_shift, 0, MAX_USERS - 1)
        if mcs is not None:
            require_integer("mcs", mcs, 0, schemes - 1)
        return Grant(user, first_prb, n_prb, power_db=power_db, cyclic_shift=cyclic_shift, mcs=mcs)


@lru_cache(maxsize=16)
def _full_grants(users: int, first_prb: int, n_prb: int) -> tuple[Grant, ...]:
    return tuple(Grant(user, first_prb, n_prb) for user in range(users))
