"""Control information among the data of the PUSCH (TS 36.212 clauses 5.2.2.6 to 5.2.2.8).

The channel interleaver is a matrix of one modulation symbol to a cell. Here a cell is its index in
[data symbol, subcarrier], flattened, which is the order of sending.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from lte_uplink.phy.demapper import demap
from lte_uplink.phy.modulation import Modulation
from lte_uplink.phy.sequences import gold
from lte_uplink.support.arrays import Bits, Complex, Integers, Real
from lte_uplink.support.errors import InputError, require_integer
from lte_uplink.support.tables import table

from .cqi import CQI_CRC_BITS, MOST_BLOCK_CODED_BITS, MOST_CQI_BITS, all_words, decode_cqi, encode_cqi
from .decoder import SOFT_LIMIT, SOFT_UNIT
from .shared_channel import EncodedBlock, SoftBuffer, Transmission
from .transport_format import TransportFormat

_X, _Y = 2, 3  # The standard's placeholders: after scrambling, x is 1 and y repeats the bit before it.
# By `extended_cp`, in the order of filling.
_ACK_COLUMNS = {False: (2, 9, 8, 3), True: (1, 7, 6, 2)}
_RI_COLUMNS = {False: (1, 10, 7, 4), True: (0, 8, 5, 3)}
_FALSE_ACK = 0.006  # TS 36.104 allows 1%. The rest is room for the error of the SINR and of `_DRAWS`.
_DRAWS, _FEW_CELLS = 10_000, 16
# On more cells, data passes a log-likelihood ratio t with a probability of at most Q(sqrt(2 t)): 0.7% at 3.
_ACK_EVIDENCE = 3.0
_NONE = np.zeros(0, np.uint8)


@dataclass(frozen=True, kw_only=True)
class Uci:
    """How much uplink control information a PUSCH carries (TS 36.212 clause 5.2.2.6).

    A field of O bits takes `ceil(O beta E / B)` of the E modulation symbols, where B counts the bits of the
    code blocks. The indices choose each beta from TS 36.213 tables 8.6.3-1 to 8.6.3-3.

    >>> Uci(o_ack=1, o_cqi=4).o_ri
    0
    """

    o_ack: int = 0
    """Bits that acknowledge the downlink: 0 to 2."""
    o_ri: int = 0
    """Bits of the rank indicator: 0 to 2."""
    o_cqi: int = 0
    """Bits of the channel quality report."""
    i_ack: int = 9
    """0 to 14, for beta from 2 to 126."""
    i_ri: int = 6
    """0 to 12, for beta from 1.25 to 20."""
    i_cqi: int = 8
    """2 to 15, for beta from 1.125 to 6.25."""
    initial_symbols: int | None = None
    """E of the block's first transmission, if that had other PRBs or data symbols than this one."""

    def __post_init__(self) -> None:
        spans = {"o_ack": (0, 2), "o_ri": (0, 2), "o_cqi": (0, MOST_CQI_BITS)}
        for name, span in (spans | {"i_ack": (0, 14), "i_ri": (0, 12), "i_cqi": (2, 15)}).items():
            require_integer(name, getattr(self, name), *span)
        if self.initial_symbols is not None:
            require_integer("initial_symbols", self.initial_symbols, 1)

    def __bool__(self) -> bool:
        return bool(self.o_ack or self.o_ri or self.o_cqi)


class UciBits(NamedTuple):
    ack: Bits = _NONE
    ri: Bits = _NONE
    cqi: Bits = _NONE


class DecodedUci(NamedTuple):
    bits: UciBits
    ack_detected: bool
    """Whether the ACK's cells hold an ACK or a NACK, and not the data of a user who missed its downlink."""
    cqi_passed: bool


class Cells(NamedTuple):
    """Where each field lies. The ACK overwrites some cells of the CQI and the data."""

    ack: Integers
    ri: Integers
    cqi: Integers
    data: Integers


@dataclass(frozen=True)
class Multiplex:
    """One transmission of a transport block, with any control information."""

    form: TransportFormat
    transmission: Transmission
    uci: Uci = Uci()
    extended_cp: bool = False

    @cached_property
    def cells(self) -> Cells:
        (symbols, subcarriers), uci = self.transmission.shape, self.uci
        betas, cqi_bits = table("beta_offset"), uci.o_cqi + CQI_CRC_BITS * (uci.o_cqi > MOST_BLOCK_CODED_BITS)

        def needed(bits: int, eighths: int) -> int:
            elements = int(uci.initial_symbols or symbols * subcarriers)
            return -(-int(bits) * elements * int(eighths) // (8 * math.prod(self.form.code_blocks)))

        def from_the_bottom(columns: tuple[int, ...], count: int) -> Integers:
            places = np.arange(min(count, len(columns) * subcarriers))
            return (np.take(columns, places % len(columns)) + 1) * subcarriers - 1 - places // len(columns)

        ack = from_the_bottom(_ACK_COLUMNS[self.extended_cp], needed(uci.o_ack, betas[uci.i_ack, 1]))
        ri = from_the_bottom(_RI_COLUMNS[self.extended_cp], needed(uci.o_ri, betas[uci.i_ri, 2]))
        by_rows = np.arange(symbols * subcarriers).reshape(symbols, -1).T.ravel()
        cqi, data = np.split(by_rows[~np.isin(by_rows, ri)], [needed(cqi_bits, betas[uci.i_cqi, 3])])
        if len(data) < self.form.code_blocks[0]:
            raise InputError(
                f"o_cqi={uci.o_cqi} at i_cqi={uci.i_cqi} leaves no room for the data: "
                "lower one of them, or raise mcs or n_prb"
            )
        return Cells(ack, ri, cqi, data)

    @property
    def of_data(self) -> Transmission:
        """As the rate matcher sees it."""
        return self.transmission._replace(shape=(1, len(self.cells.data))) if self.uci else self.transmission

    def interleaved(self, block: Bits, control: UciBits) -> Bits:
        """[cell, bit], with the placeholders."""
        cells, width = self.cells, self.form.modulation.bits
        matrix = np.empty((math.prod(self.transmission.shape), width), np.uint8)
        matrix[cells.data] = EncodedBlock(block, self.form).coded(self.of_data).reshape(-1, width)
        if self.uci.o_cqi:
            matrix[cells.cqi] = encode_cqi(control.cqi, width * len(cells.cqi)).reshape(-1, width)
        for bits, places in (control.ri, cells.ri), (control.ack, cells.ack):
            if len(places):
                matrix[places] = _repeated(bits, len(places), width)
        return matrix

    def labels(self, block: Bits, control: UciBits = UciBits()) -> Bits:
        """[data symbol, subcarrier], scrambled."""
        if not self.uci:
            return EncodedBlock(block, self.form).labels(self.transmission)
        return self._scrambled(self.interleaved(block, control), slice(None)).reshape(self.transmission.shape)

    def add_to(self, buffer: SoftBuffer, llrs: Real) -> None:
        """Takes the data out of the scrambled LLRs [data symbol, subcarrier, bit]."""
        if not self.uci:
            buffer.add(llrs, self.transmission)
            return
        soft = np.rint(SOFT_UNIT * self._descrambled(llrs)[self.cells.data]).clip(-SOFT_LIMIT, SOFT_LIMIT)
        buffer.add_soft_bits(soft.astype(np.int16).ravel(), self.of_data)

    def decode_control(self, symbols: Complex, noise_variance: Real) -> DecodedUci:
        """From the equalised [data symbol, subcarrier]. The variance broadcasts against them."""
        received, variance = symbols.ravel(), np.broadcast_to(noise_variance, symbols.shape).ravel()
        ack, detected = self.detect_ack(received[self.cells.ack], variance[self.cells.ack])
        ri, _ = self._likeliest(
            self.uci.o_ri, self.cells.ri, received[self.cells.ri], variance[self.cells.ri]
        )
        cqi, passed = _NONE, np.False_
        if self.uci.o_cqi:
            llrs = self._descrambled(demap(symbols, noise_variance, self.form.modulation))
            cqi, passed = decode_cqi(llrs[self.cells.cqi].ravel(), self.uci.o_cqi)  # type: ignore[assignment]
        return DecodedUci(UciBits(ack, ri, cqi), bool(detected), bool(passed))

    def detect_ack(self, received: Complex, variance: Real) -> tuple[Bits, NDArray[np.bool_]]:
        """From the ACK's cells [..., cell] to its bits, and whether they are there at all."""
        bits, evidence = self._likeliest(self.uci.o_ack, self.cells.ack, received, variance)
        if not 0 < (cells := len(self.cells.ack)) <= _FEW_CELLS:
            return bits, evidence > _ACK_EVIDENCE + math.log(max(self.uci.o_ack, 1))
        sinr_db = np.rint(10 * np.log10(np.mean(1 / variance, axis=-1).clip(0.01, 1e4)))
        threshold = partial(_ack_threshold, self.form.modulation, cells, _FALSE_ACK / self.uci.o_ack)
        return bits, evidence > np.vectorize(threshold)(sinr_db)

    def field_labels(self, bits: Bits, cells: Integers) -> Bits:
        """[cell]: an ACK or RI as it is sent."""
        return self._scrambled(_repeated(bits, len(cells), self.form.modulation.bits), cells)

    def _likeliest(self, count: int, cells: Integers, received: Complex, variance: Real) -> tuple[Bits, Real]:
        """An ACK or RI, and its log-likelihood ratio against random data."""
        if not count:
            return _NONE, np.zeros(())
        points, words = self.form.modulation.points, all_words(count)
        fits = -(np.abs((received[..., None] - points).astype(complex)) ** 2) / variance[..., None]
        fits -= logsumexp(fits, axis=-1, keepdims=True) - math.log(len(points))
        labels = [self.field_labels(word, cells) for word in words]
        ratios = fits[..., np.arange(len(cells)), labels].sum(axis=-1)
        return words[ratios.argmax(axis=-1)], ratios.max(axis=-1)

    @cached_property
    def _sequence(self) -> Bits:
        cells, width = math.prod(self.transmission.shape), self.form.modulation.bits
        return gold(self.transmission.scrambling_seed, cells * width).reshape(cells, width)

    def _scrambled(self, groups: Bits, cells: Integers | slice) -> Bits:
        """The labels of [cell, bit] (TS 36.211 clause 5.3.1). A y always follows a symbol's first bit."""
        bits = groups ^ self._sequence[cells]
        return self.form.modulation.labels(
            np.where(groups == _X, 1, np.where(groups == _Y, bits[:, :1], bits))
        )

    def _descrambled(self, llrs: Real) -> Real:
        """[cell, bit]. Nothing is known of the bits that the ACK overwrote."""
        plain = llrs.reshape(self._sequence.shape) * (1 - 2 * self._sequence.astype(np.float32))
        plain[self.cells.ack] = 0
        return plain


@lru_cache(maxsize=256)
def _ack_threshold(modulation: Modulation, cells: int, false_ack: float, sinr_db: float) -> float:
    """The log-likelihood ratio for a corner on every cell that random data exceeds this often.

    It is no less than 0, at which data is as likely. A tie, as on few cells without noise, does not count.
    """
    rng, variance = np.random.default_rng(0), 10 ** (-sinr_db / 10)
    amplitudes, shape = np.unique(modulation.points.real), (_DRAWS, 2 * cells)
    received = rng.choice(amplitudes, shape) + rng.normal(0, math.sqrt(variance / 2), shape)
    fits = -((received - amplitudes[:, None, None]) ** 2) / variance
    ratios = (fits[-1] - np.logaddexp.reduce(fits) + math.log(len(amplitudes))).sum(axis=1)
    return max(float(np.quantile(ratios, 1 - false_ack)) + 1e-3, 0.0)


def _repeated(bits: Bits, count: int, width: int) -> Bits:
    """An ACK or RI as [symbol, bit]. The placeholders put it on the corners of the constellation."""
    pairs = [bits[0], _Y] if len(bits) == 1 else [bits[0], bits[1], bits[0] ^ bits[1]]
    groups = np.full((count, width), _X, np.uint8)
    groups[:, :2] = np.resize(pairs, (count, 2))
    return groups
