"""What can be measured on a drop. Each measurement returns columns of equal length."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from experiments.results.store import Columns
from lte_uplink import InputError, Link
from lte_uplink.link.loop import open_uplink
from lte_uplink.link.network import Network
from lte_uplink.link.station import ReceivedSubframe
from lte_uplink.support.random import Streams
from receivers import Digital, Hardware, LongTermCovariance, Receiver
from receivers.combiners import BranchAndBound
from receivers.front_end.control import design_weights
from receivers.front_end.selection import Selection, select_beams

Measurement = Callable[[int, int], Columns]
"""Takes the drop and the seed."""

_INSTANTS_MS = (0, 200, 400)
_TRACE_POINTS = 120


@dataclass(frozen=True)
class Throughput:
    """The whole link, with a row for each user."""

    link: Link

    def __call__(self, drop: int, seed: int) -> Columns:
        figures = {name: values.tolist() for name, values in self.link.run(drop, seed).items()}
        return {"user": list(range(self.link.scene.users)), **figures}


class _FrontEndAlone:
    def __init__(self, link: Link) -> None:
        self._link, self._receiver = link, cast(Receiver, link.receiver)
        self._combiner: Any = self._receiver.combiner
        if (
            isinstance(self._combiner, Digital)
            or isinstance(self._receiver.covariance, LongTermCovariance)
            or self._receiver.hardware != Hardware()
        ):
            raise InputError(
                "digital, a long-term covariance and hardware faults need the whole link: use throughput"
            )

    def _selections(self, drop: int, seed: int) -> Iterator[tuple[ReceivedSubframe, Selection]]:
        link, receiver = self._link, self._receiver
        uplink, estimator = open_uplink(link, Streams(seed, drop)), receiver.covariance.start(link.frame)
        for instant in _INSTANTS_MS:
            estimator.observe(arrival := uplink.transmit_filler(instant))
            yield arrival, select_beams(estimator.measure(), receiver.lens, link.scene.array, receiver.beams)


class Efficiency(_FrontEndAlone):
    """Weights from a received subframe, judged on its noise-free signal. A row for each number of chains."""

    def __init__(self, link: Link, rf_chains: list[int]) -> None:
        super().__init__(link)
        self._rf_chains = rf_chains

    def __call__(self, drop: int, seed: int) -> Columns:
        shares = []
        for arrival, selection in self._selections(drop, seed):
            if getattr(self._combiner, "nested", False):
                largest = design_weights(self._combiner, selection, max(self._rf_chains))
                designs = [largest[:count] for count in self._rf_chains]
            else:
                designs = [design_weights(self._combiner, selection, count) for count in self._rf_chains]
            captured = [arrival.truth.power(Network(weights @ selection.rows)).sum() for weights in designs]
            shares.append(np.array(captured) / (arrival.truth.power(Network()).sum() or 1))
        return {"rf_chains": list(self._rf_chains), "efficiency": np.mean(shares, axis=0).tolist()}


class Search(_FrontEndAlone):
    """The published search for a first column. Rows at iterations evenly spaced on a log scale."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        if not isinstance(self._combiner, BranchAndBound):
            raise InputError("only branch and bound has a search to follow: use bb:2:bound=published")

    def __call__(self, drop: int, seed: int) -> Columns:
        _, selection = next(self._selections(drop, seed))
        trace = self._combiner.open_branches(selection.covariance)
        iterations = np.unique(np.geomspace(1, len(trace), _TRACE_POINTS).round().astype(int)) - 1
        return {"iteration": iterations.tolist(), "open_branches": trace[iterations].tolist()}
