"""One aligned subframe, equalised and ready for the decoder."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lte_uplink import ChannelEstimate, DataFormat, ScFdma
from lte_uplink.coding.multiplexing import DecodedUci, UciBits
from lte_uplink.coding.shared_channel import SoftBuffer
from lte_uplink.mac.pusch import Pusch
from lte_uplink.phy.demapper import demap
from lte_uplink.support.arrays import Bits, Complex, Real
from lte_uplink.support.jit import jit
from lte_uplink.support.linalg import energy
from lte_uplink.support.random import Streams
from receivers import FftEstimator, Mmse
from receivers.estimators.data_csi import CsiTracker, Dmrs
from receivers.estimators.slot_estimate import slot_estimator
from receivers.synchronisation.demodulator import Alignment, Demodulator

ITERATIONS = 32  # Only a block that fails takes them all.

_SURE_DECISIONS = 3.2  # With boundaries this many deviations away, the nearest points give the EVM to 1%.
_SURE_QAM = 4  # Standard deviations, which other symbols reach once in 30 000 times.
_SURE_QAM_BY_SYMBOL = 3.2  # Times the variance: a mean of 12 squares reaches it as seldom.


class EqualisedSubframe:
    """The channel comes from the DMRS. The redundancy version is still open."""

    def __init__(self, demodulator: Demodulator, pusch: Pusch, alignment: Alignment) -> None:
        self.demodulator, self.pusch, self.alignment = demodulator, pusch, alignment
        grid = demodulator.grid(alignment)[None]
        estimate = _channel(grid[:, pusch.numerology.dmrs_symbols], pusch)
        noise_variance = estimate.noise_variance + estimate.error_variance
        data = DataFormat((pusch.form.modulation,), ScFdma())
        spread = Mmse().detect(grid[:, pusch.data_symbols], estimate.response, noise_variance, data)
        symbols, variance, _ = data.waveform.despread(spread)
        if pusch.hops:
            left_hz = _remove_rotation(symbols[0], pusch)
            self.alignment = alignment._replace(frequency_hz=alignment.frequency_hz + left_hz)
        self._symbols, self._variance = symbols[0], variance[0]
        self.llrs = demap(symbols[0], variance[0], pusch.form.modulation)
        self.sinr_db = -10 * math.log10(variance.mean())
        """Of the equalised symbols, as the noise on the DMRS predicts it."""

    def assuming(self, pusch: Pusch) -> "EqualisedSubframe":
        """With other settings for the data, and the same DMRS."""
        if (pusch.shortened, pusch.form.modulation) != (self.pusch.shortened, self.pusch.form.modulation):
            return EqualisedSubframe(self.demodulator, pusch, self.alignment)
        other = copy.copy(self)
        other.pusch = pusch
        vars(other).pop("control", None)
        return other

    @cached_property
    def qam_evidence(self) -> float:
        """In standard deviations. The fourth power of square QAM has a negative mean, and noise has none.

        A carrier offset that is wrong by a multiple of 2 kHz fits the DMRS, but rotates that mean away.
        """
        means, deviation = self._fourth_moments
        return min(-float(means.mean().real), 1) * math.sqrt(2 * len(means)) / deviation

    @property
    def is_confirmed(self) -> bool:
        """Whether the data and the prefixes bear out the alignment, so that its estimates need no CRC."""
        return self.qam_evidence > _SURE_QAM and self.demodulator.prefixes_fit

    @property
    def has_phase_jumps(self) -> bool:
        """Whether each symbol holds QAM, but at a phase of its own."""
        means, deviation = self._fourth_moments
        size = np.mean(np.minimum(abs(means), 1) ** 2)
        return self.qam_evidence < _SURE_QAM and bool(size > _SURE_QAM_BY_SYMBOL * deviation**2)

    @cached_property
    def _fourth_moments(self) -> tuple[Complex, float]:
        """[data symbol], and the deviation of each. QPSK has the largest, -1, so any excess is chance."""
        powers = np.square(np.square(self._symbols, dtype=complex))
        return powers.mean(axis=1), float(np.linalg.norm(powers) or 1) / math.sqrt(
            powers.size * powers.shape[1]
        )

    @cached_property
    def control(self) -> DecodedUci | None:
        return (
            self.pusch.multiplex().decode_control(self._symbols, self._variance) if self.pusch.uci else None
        )

    def evm(self, block: Bits | None, rv: int) -> float | None:
        """The rms error of the equalised symbols, or None if noise hides which points were sent."""
        modulation = self.pusch.form.modulation
        parts = self._symbols.view(np.float32).ravel()
        deviation = _distance_to_points(parts, np.float32(modulation.half_distance), modulation.levels)
        if deviation * _SURE_DECISIONS < 1:
            return math.sqrt(2) * deviation * modulation.half_distance
        if block is None:
            return None
        labels = self.pusch.multiplex(rv).labels(block, self.control.bits if self.control else UciBits())
        return math.sqrt(energy(self._symbols - modulation.map(labels)) / labels.size)


def decode(
    subframes: Sequence[EqualisedSubframe], versions: Sequence[int], iterations: int = ITERATIONS
) -> Bits | None:
    """The block that these transmissions carry with these redundancy versions, if its CRC passes."""
    buffer = SoftBuffer(subframes[0].pusch.form)
    for subframe, rv in zip(subframes, versions, strict=True):
        subframe.pusch.multiplex(rv).add_to(buffer, subframe.llrs)
    return buffer.decode(iterations)


def _channel(received: Complex, pusch: Pusch) -> ChannelEstimate:
    """In the data symbols, from the DMRS as [chain, slot, subcarrier]."""
    if pusch.hops:  # One slot's channel says nothing of the other's.
        slots = FftEstimator().estimate(received, pusch.pilots)
        own_slot = 2 * pusch.data_symbols // pusch.numerology.symbols
        return slots._replace(response=slots.response[:, :, own_slot])
    tracker, estimator = CsiTracker(pusch.carrier, Streams(0, 0)), slot_estimator(FftEstimator())
    csi = tracker.from_dmrs(Dmrs([0], pusch.pilots, received), lambda dmrs: estimator(dmrs, pusch.pilots))
    return csi.at(pusch.data_symbols)


def _remove_rotation(symbols: Complex, pusch: Pusch) -> float:
    """Rotates [data symbol, subcarrier] onto the nearest points in place, and returns the offset in Hz.

    Across a hop only the prefixes tell the carrier offset, and they leave up to 100 Hz, too much for 64QAM.
    """
    modulation, times_s = pusch.form.modulation, pusch.carrier.symbol_times_s.reshape(2, -1)
    lags_s = (times_s - times_s[:, [pusch.numerology.dmrs_symbols[0]]]).ravel()[pusch.data_symbols]
    edge, total = modulation.levels - 1, 0.0
    for _ in range(4):  # Wrong decisions hide a part of the rotation, so each round finds more.
        parts = symbols.view(np.float32) / np.float32(modulation.half_distance)
        nearest = (2 * np.floor(parts / 2) + 1).clip(-edge, edge).view(np.complex64)
        slope = float(np.angle(np.vecdot(nearest, symbols)) @ lags_s / (lags_s @ lags_s))
        symbols *= np.exp(-1j * slope * lags_s[:, None])
        total += slope
    return total / (2 * np.pi)


@jit(fastmath=True)
def _distance_to_points(parts: Real, half_distance: np.float32, levels: int) -> float:
    """The rms distance from the nearest amplitude, in units of `half_distance`."""
    half, total = np.float32(0.5), np.float32(0)
    scale, edge = half / half_distance, np.float32(levels - 1) * half
    for n in range(len(parts)):
        position = scale * parts[n]
        error = position - min(max(np.floor(position) + half, -edge), edge)
        total += error * error
    return 2 * math.sqrt(total / len(parts))
