"""What the panels show of one subframe."""

from typing import NamedTuple, cast

import numpy as np

from lte_uplink import Frame, Grant, Link, ScFdma, SubframeRecord
from lte_uplink.blocks.adapters import CheckedLens
from lte_uplink.link.true_channel import DelayProfile
from lte_uplink.phy.numerology import PRB_SUBCARRIERS
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.linalg import gram_factor
from lte_uplink.support.random import Streams
from receivers import NoLens, Receiver

from .directions import beam_sines, gains, sines

_MOST_SYMBOLS = 3000  # Of a constellation: about a dozen for each point of 256QAM.
_TINY = 1e-15  # It holds a power that is zero at -150 dB, as in the results.


class UserSignal(NamedTuple):
    """One user's data, as equalised."""

    grant: Grant
    sinr_db: float
    prb_sinr_db: Real
    """[granted PRB]"""
    symbols: Complex
    """A sample from across the grant."""


class Snapshot(NamedTuple):
    subframe: int
    powers: Real
    """[transmitter, beam]: the users and then other cells'. Without a lens, each port is a beam."""
    beam_sines: Real | None
    """[beam]. None without a lens."""
    selected: Integers
    """The beams that the combiner was given, in its order."""
    kept: Real
    """[user]: the share of its power that reaches the RF chains."""
    strongest_sines: Real
    """[transmitter]: from where most of its power arrives. NaN if none does."""
    weights: Complex | None
    """[chain, selected beam]. This and the patterns are None for a digital array."""
    patterns: Real | None
    """[chain, angle]: the gain over one port, at equal noise."""
    signals: list[UserSignal]

    @property
    def used(self) -> Integers:
        """The beams that reach an RF chain."""
        return self.selected if self.weights is None else self.selected[self.weights.any(axis=0)]


def take_snapshot(record: SubframeRecord, link: Link, streams: Streams) -> Snapshot:
    array, front_end = link.scene.array, cast(Receiver, link.receiver).front_end
    channel, network = _channel_factor(record, link.frame), record.network
    arriving = np.array([gains(own.conj(), array).sum(axis=0) for own in channel])
    pointing = patterns = None
    if network is not None:
        lengths = np.linalg.norm(network, axis=1, keepdims=True)
        patterns = gains(network / np.where(lengths > 0, lengths, 1), array)
        if not isinstance(front_end.lens, NoLens):
            pointing = beam_sines(CheckedLens(front_end.lens, array), array)
            channel = front_end.built_lens(array, streams).beams(np.ascontiguousarray(channel.T)).T
    return Snapshot(
        subframe=record.index,
        powers=(np.abs(channel) ** 2).sum(axis=1),
        beam_sines=pointing,
        selected=np.arange(array.ports) if record.beams is None else record.beams,
        kept=record.captured_power / np.where(record.port_power > 0, record.port_power, 1),
        strongest_sines=np.where(arriving.any(axis=-1), sines(array)[arriving.argmax(axis=-1)], np.nan),
        weights=record.weights,
        patterns=patterns,
        signals=[_user_signal(record, grant, link.frame) for grant in record.grants],
    )


def _channel_factor(record: SubframeRecord, frame: Frame) -> Complex:
    """[transmitter, n, port], whose n rows have the covariance that the channel has across the allocation."""
    path_gains, delays = record.paths
    overlaps = DelayProfile(delays, frame, outlasts_prefix=False).overlaps.astype(complex)
    return gram_factor(overlaps).mT @ path_gains[len(path_gains) // 2]


def _user_signal(record: SubframeRecord, grant: Grant, frame: Frame) -> UserSignal:
    first = PRB_SUBCARRIERS * (grant.first_prb - frame.first_prb)
    own = np.s_[grant.user, :, first : first + PRB_SUBCARRIERS * grant.n_prb]
    sent, equalised = record.sent[own], record.equalised[own]
    chosen = np.random.default_rng(0).permutation(sent.size)[:_MOST_SYMBOLS]
    sinr_db = -10 * np.log10(max(record.error_energy[grant.user] / sent.size, _TINY))
    return UserSignal(grant, sinr_db, _prb_sinr_db(sent, equalised, frame), equalised.ravel()[chosen])


def _prb_sinr_db(sent: Complex, equalised: Complex, frame: Frame) -> Real:
    """From the error that is left in [data symbol, subcarrier]."""
    x, y = (
        frame.waveform.spread(symbols.astype(complex)).reshape(len(symbols), -1, PRB_SUBCARRIERS)
        for symbols in (sent, equalised)
    )
    gain = np.ones((1, 1))
    if isinstance(frame.waveform, ScFdma):  # Despreading turns weak subcarriers down, and their noise too.
        gain = _prb_mean((y * x.conj()).real) / np.maximum(_prb_mean(np.abs(x) ** 2), _TINY)
    sinr = np.maximum(gain**2, _TINY) / np.maximum(_prb_mean(np.abs(y - gain * x) ** 2), _TINY)
    return 10 * np.log10(sinr.ravel())


def _prb_mean(values: Real) -> Real:
    """[symbol, PRB, subcarrier] to [PRB, 1]."""
    return values.mean(axis=(0, 2))[:, None]
