"""The signals of one subframe, as `Link.trace` gives them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lte_uplink.blocks.knowledge import BeamKnowledge
from lte_uplink.blocks.values import Paths, Placement
from lte_uplink.mac.controller import UserCounts
from lte_uplink.phy.grant import Grant
from lte_uplink.phy.modulation import Modulation
from lte_uplink.phy.signals import Pilots
from lte_uplink.phy.subframe import Subframe
from lte_uplink.support.arrays import Bits, Complex, Integers, Real

from .metrics import SubframeResult
from .transmitters import CellDrop


@dataclass(frozen=True, eq=False)
class SubframeRecord:
    """One counted subframe. Subcarriers are the allocated ones, and a user has zeros outside its grant."""

    index: int
    """Of the subframe in its drop: from 1, or from just after the uncounted ones that delays need."""
    sent: Complex
    """[user, data symbol, subcarrier]"""
    detected: Complex
    """The same, as the receiver recovered it before any decision."""
    channel_estimate: Complex
    """[user, whitened chain, subcarrier], in the last data symbol."""
    noise_estimate: float
    """The noise variance that the estimator reported."""
    symbol_errors: Integers
    delivered_bits: Real
    port_power: Real
    """Noise-free, summed over all ports."""
    captured_power: Real
    """The part of it that reaches the RF chains."""
    bit_errors: Integers = field(default_factory=lambda: np.zeros(0, int))
    """Before any decoding."""
    error_energy: Real = field(default_factory=lambda: np.zeros(0))
    """Of the equalised symbols less the sent ones."""
    grants: tuple[Grant, ...] = ()
    """As they were sent, with the MCS, modulation and redundancy version."""
    beams: Integers | None = None
    """The selected beams of the lens, best first. This and the next two are None for a digital array."""
    weights: Complex | None = None
    """[chain, selected beam], as the combiner returned them."""
    knowledge: BeamKnowledge | None = None
    """About the selected beams: what the combiner was given."""
    placement: Placement | None = None
    """Of the users, in a cell."""
    _result: SubframeResult | None = field(default=None, repr=False)

    @cached_property
    def paths(self) -> Paths:
        """The channel at the ports in each symbol, at the power of the SRS. Other cells' users come last."""
        truth = self._from.arrival.truth
        return Paths(np.array(truth.gains), truth.profile.delays.copy())

    @property
    def network(self) -> Complex | None:
        """[chain, port]: lens, switches and shifters as built, errors included. None for a digital array."""
        matrix = self._from.reception.network.matrix
        return None if matrix is None else matrix.copy()

    @cached_property
    def equalised(self) -> Complex:
        """`detected`, or an MMSE detector's output where the detector's own decisions hide the noise."""
        groups = [group.equalised for group in self._from.reception.groups]
        return _on_allocation(self._from.arrival.subframe, len(self.data_symbols), groups)

    @cached_property
    def received(self) -> Complex:
        """[whitened chain, symbol, subcarrier], with the noise that the receiver met. An SRS is zeros."""
        subframe, reception = self._from.arrival.subframe, self._from.reception
        frame, chains = subframe.frame, self.channel_estimate.shape[1]
        grid = np.zeros((chains, frame.numerology.symbols, frame.carrier.subcarriers), np.complex64)
        for group, received in zip(subframe.groups, reception.received, strict=True):
            grid[..., group.subcarriers] = received()
        return grid[..., frame.allocation]

    @cached_property
    def true_channel(self) -> Complex:
        """[user, whitened chain, symbol, subcarrier] at the granted power: what an estimator should find."""
        arrival, network = self._from.arrival, self._from.reception.network
        frame = arrival.subframe.frame
        response = arrival.truth.response(
            network.whitened, np.arange(frame.numerology.symbols), frame.allocation
        )
        for grant in self.grants:
            response[grant.user] *= grant.amplitude
        return response

    @cached_property
    def sent_bits(self) -> tuple[Bits, ...]:
        """For each user [data symbol, granted subcarrier, bit], as mapped: coded and scrambled, if so."""
        payloads, nothing = self._from.payloads, np.zeros((len(self.data_symbols), 0, 0), np.uint8)
        return tuple(
            nothing if modulation is None else modulation.unpack(payloads[user].labels)
            for user, modulation in enumerate(self.modulations)
        )

    @property
    def modulations(self) -> tuple[Modulation | None, ...]:
        """None for a user without a grant."""
        grants = self._from.arrival.grants
        return tuple(grants[user].modulation if user in grants else None for user in range(len(self.sent)))

    @cached_property
    def pilots(self) -> Pilots:
        """The DMRS, which with the normal prefix is in symbols 3 and 10. Shifts count within each group."""
        subframe = self._from.arrival.subframe
        numerology, shifts = subframe.frame.numerology, np.zeros(subframe.users)
        for group in subframe.groups:
            shifts[group.users] = group.dmrs.shifts
        values = _on_allocation(subframe, 2, [group.dmrs.values for group in subframe.groups])
        return Pilots(values, tuple(shifts.tolist()), numerology.spacing_hz, numerology)

    @property
    def data_symbols(self) -> Integers:
        """Which of the subframe's symbols carry data."""
        return self._from.arrival.subframe.data_symbols

    @property
    def _from(self) -> SubframeResult:
        if self._result is None:
            raise AttributeError("only a record from Link.trace holds this signal")
        return self._result


def record_of(result: SubframeResult, cell: CellDrop | None) -> SubframeRecord:
    payloads, arrival, reception, _ = result
    subframe = arrival.subframe
    counts, port_power, captured_power = zip(*result.users(), strict=True)
    tally = dict(zip(UserCounts._fields, np.array(counts, float).T.copy(), strict=True))
    sent = [np.array([payloads[user].symbols for user in group.users]) for group in subframe.groups]
    rows, chains = len(subframe.data_symbols), arrival.truth.chain_rows(reception.network.whitened).shape[-1]
    estimates = [estimate() for estimate in reception.estimates]
    beams, weights, knowledge = reception.design or (None, None, None)
    return SubframeRecord(
        index=subframe.index,
        sent=_on_allocation(subframe, rows, sent),
        detected=_on_allocation(subframe, rows, [group.detection.symbols for group in reception.groups]),
        channel_estimate=_on_allocation(subframe, chains, [own.response[:, :, -1] for own in estimates]),
        noise_estimate=sum(own.noise_variance for own in estimates) / max(len(estimates), 1),
        symbol_errors=tally["symbol_errors"].astype(int),
        delivered_bits=tally["delivered_bits"],
        port_power=np.array(port_power),
        captured_power=np.array(captured_power),
        bit_errors=tally["bit_errors"].astype(int),
        error_energy=tally["error_energy"],
        grants=tuple(arrival.grants[user] for user in sorted(arrival.grants)),
        beams=beams,
        weights=weights,
        knowledge=knowledge,
        placement=cell.placement if cell else None,
        _result=result,
    )


def _on_allocation(subframe: Subframe, rows: int, parts: Sequence[Complex]) -> Complex:
    """[user, row, allocated subcarrier], from each group's [user, row, granted subcarrier]."""
    whole = np.zeros((subframe.users, rows, subframe.frame.carrier.subcarriers), np.complex64)
    for group, part in zip(subframe.groups, parts, strict=True):
        whole[group.users, :, group.subcarriers] = part
    return np.ascontiguousarray(whole[..., subframe.frame.allocation])
