"""The values that pass between the blocks of a link."""

from dataclasses import dataclass
from typing import NamedTuple

from ._arrays import Bits, Complex, Real
from ._modulation import Modulation


class Paths(NamedTuple):
    """A multipath channel at some instants."""

    gains: Complex
    """[time, user, path, port]. Summed over paths, the mean power per user and port is 1."""
    delays: Real
    """[user, path] in seconds, none negative. They hold for all the instants."""


@dataclass(frozen=True, eq=False)
class Pilots:
    """The reference signals of the users that share a set of evenly spaced subcarriers."""

    values: Complex
    """[user, pilot symbol, pilot], of unit modulus."""
    shifts: tuple[float, ...]
    """Cyclic shifts in cycles per pilot: `values[u] = values[0] * exp(2j * pi * shifts[u] * pilot)`."""
    spacing_hz: float


class ChannelEstimate(NamedTuple):
    response: Complex
    """[user, chain, pilot symbol, pilot]"""
    noise_variance: float
    """Per chain and resource element."""
    error_variance: float = 0.0
    """Mean power of the noise that is left in one entry of `response`."""


class Payload(NamedTuple):
    """What the users send in one subframe."""

    labels: Bits
    """[user, data symbol, subcarrier]"""
    modulations: tuple[Modulation, ...]


class Detection(NamedTuple):
    symbols: Complex
    """[user, data symbol, subcarrier], unbiased: the sent value plus an error of zero mean."""
    noise_variance: Real
    """Variance of that error, interference included. The last two axes may have length 1."""
    llrs: tuple[Real, ...] | None = None
    """Per user [data symbol, subcarrier, bit], log P(0)/P(1), from detectors that compute their own."""
