"""What channel models and estimators return."""

from typing import NamedTuple

from lte_uplink.support.arrays import Complex, Real


class Paths(NamedTuple):
    """A multipath channel at some instants."""

    gains: Complex
    """[time, user, path, port]. Summed over paths, the mean power per user and port is 1."""
    delays: Real
    """[user, path] in seconds, none negative. They hold for all the instants."""


class ChannelEstimate(NamedTuple):
    """What an `Estimator` returns."""

    response: Complex
    """[user, chain, pilot symbol, pilot]"""
    noise_variance: float
    """Per chain and resource element."""
    error_variance: float = 0.0
    """Mean power of the noise that is left in one entry of `response`."""
