"""From what happened in each subframe to the metrics of a drop."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lte_uplink.mac.controller import UserCounts
from lte_uplink.mac.data_path import Payload
from lte_uplink.support.arrays import Real
from lte_uplink.support.errors import BlockError, warn

from .interfaces import ReceivedSubframe, Reception
from .linear_map import ALL_PORTS
from .transmitters import CellDrop

_NO_POWER = 1e-300  # Added to a power, so that a share of nothing is zero.


class SubframeResult(NamedTuple):
    payloads: dict[int, Payload]
    arrival: ReceivedSubframe
    reception: Reception
    counts: list[UserCounts]

    def users(self) -> Iterator[tuple[UserCounts, float, float]]:
        """Each user's counts, and its noise-free power at the ports and at the RF chains."""
        ports, chains = (self.arrival.truth.power(at).tolist() for at in (ALL_PORTS, self.reception.network))
        for counts, port_power, captured_power in zip(self.counts, ports, chains, strict=True):
            if not port_power:
                warn("a user's channel is zero on every port, so that user delivers nothing")
                counts = counts._replace(delivered_bits=0.0)  # Luck is no rate.
            yield counts, port_power, captured_power


def summarise(results: Iterable[SubframeResult], subframe_s: float, cell: CellDrop | None) -> dict[str, Real]:
    """Each user's metrics. Only running sums are kept, so memory does not grow with the subframes.

    The efficiencies count a user in the subframes in which it sends.
    """
    subframes, busy_subframes, efficiency = 0, 0, 0.0
    sums: Real = np.zeros(1)
    for result in results:
        rows, all_ports, all_captured, grants_sent = [], _NO_POWER, 0.0, result.arrival.grants
        for user, (counts, port_power, captured) in enumerate(result.users()):
            if (grant := grants_sent.get(user)) is None:
                rows.append((*counts, 0.0, 0.0, 0.0))
                continue
            all_ports, all_captured = all_ports + port_power, all_captured + captured
            sent_mw = 10 ** (cell.powers.total_dbm(grant) / 10) if cell else 0.0
            rows.append((*counts, captured / (port_power + _NO_POWER), 1.0, sent_mw))
        subframes, busy_subframes = subframes + 1, busy_subframes + bool(grants_sent)
        efficiency, sums = efficiency + all_captured / all_ports, sums + rows
    symbols, bits, symbol_errors, bit_errors, error_energy, delivered, shares, grants, milliwatts = (
        sums.T.copy()
    )
    if not np.isfinite(sums).all():
        raise BlockError("the receiver gave NaN or infinity: scale the channel's gains to a power near 1")
    if not symbols.all():
        warn("a user got no grant, so it delivers nothing, and its error rates and SINR mean nothing")
    some_symbols = np.maximum(symbols, 1)
    error_power = np.where(symbols > 0, np.maximum(error_energy / some_symbols, 1e-15), 1)
    figures = {
        "efficiency": np.full_like(delivered, efficiency / max(busy_subframes, 1)),
        "user_efficiency": shares / np.maximum(grants, 1),
        "ser": symbol_errors / some_symbols,
        "spectral_efficiency": delivered / some_symbols,
        "throughput_mbps": delivered / (subframes * subframe_s) / 1e6,
        "ber": bit_errors / np.maximum(bits, 1),
        "sinr_db": -10 * np.log10(error_power),
        "evm_percent": 100 * np.sqrt(error_power),
        "symbols": symbols,
        "bits": bits,
    }
    return figures | _cell_figures(cell, milliwatts, grants) if cell else figures


def _cell_figures(cell: CellDrop, milliwatts: Real, grants: Real) -> dict[str, Real]:
    """A user who is never granted sends only its SRS, and has the power of that."""
    mean_mw = np.where(grants > 0, milliwatts / np.maximum(grants, 1), 10 ** (cell.powers.sounding_dbm / 10))
    losses_db, distances_m = cell.placement
    figures = {"tx_power_dbm": 10 * np.log10(mean_mw), "path_loss_db": losses_db.copy()}
    return figures if distances_m is None else figures | {"distance_m": distances_m.copy()}
