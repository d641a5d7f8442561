"""What one search has measured. It holds only what the search asked for, whatever else is stored."""

from collections.abc import Iterable, Sequence

import numpy as np

from lte_uplink.support.arrays import Real

from .designs import Design, Simulator, Trial

_CHAINS_PER_EFFORT = 16  # So many chains take about as long to simulate as all the rest of a link.


class Evidence:
    def __init__(self, simulate: Simulator) -> None:
        self._simulate = simulate
        self._throughputs: dict[tuple[Design, Trial], Real] = {}

    def measure(self, designs: Iterable[Design], trial: Trial) -> None:
        """Runs them together, which keeps the workers busy."""
        if new := [design for design in dict.fromkeys(designs) if not self.has(design, trial)]:
            for design, row in zip(new, self._simulate(new, trial), strict=True):
                self._throughputs[design, trial] = row

    def has(self, design: Design, trial: Trial) -> bool:
        return (design, trial) in self._throughputs

    def samples(self, design: Design, trial: Trial) -> Real:
        self.measure([design], trial)
        return self._throughputs[design, trial]

    def mean(self, design: Design, trial: Trial) -> float:
        return float(self.samples(design, trial).mean())

    def spread(self, design: Design, trial: Trial) -> float:
        """The standard deviation between drops."""
        return float(np.std(self.samples(design, trial), ddof=1))

    def last_trials(self, order: Sequence[Trial]) -> dict[Design, Trial]:
        """For each design tried, the latest of its trials in this order."""
        return dict(sorted(self._throughputs, key=lambda tried: order.index(tried[1])))

    def effort(self, trials: Sequence[Trial]) -> float:
        """Subframes, weighted by their chains. Unlike a clock, it is the same on every machine."""
        done = {(d, t.subframes, drop) for d, t in self._throughputs if t in trials for drop in t.drops}
        return sum(n * (_CHAINS_PER_EFFORT + d.rf_chains) for d, n, _ in done) / _CHAINS_PER_EFFORT
