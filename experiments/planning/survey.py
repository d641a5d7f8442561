"""A first look at every combiner, which shows the lie of the land and rules out the hopeless."""

from collections.abc import Sequence

from .designs import Design, Series, Trial
from .evidence import Evidence

_SURVEYED = 4
_HOPELESS = 0.97


def survey(series: Sequence[Series], evidence: Evidence, trial: Trial) -> list[Series]:
    """The series to go on with. A combiner is out if a cheaper design clearly beats each of its samples."""
    names = dict.fromkeys(row[0].combiner for row in series)
    samples = {name: _spread([row for row in series if row[0].combiner == name]) for name in names}
    designs = [design for own in samples.values() for design in own]
    evidence.measure(designs, trial)

    def is_beaten(design: Design) -> bool:
        cheaper = (evidence.mean(other, trial) for other in designs if other.power_w <= design.power_w)
        return evidence.mean(design, trial) < _HOPELESS * max(cheaper)

    kept = {name for name, own in samples.items() if not all(map(is_beaten, own))}
    kept.add(min(row[0] for row in series).combiner)
    return [row for row in series if row[0].combiner in kept]


def _spread(rows: Sequence[Series]) -> list[Design]:
    designs = [row[len(row) // 3] for row in rows] if rows[1:] else rows[0]
    return [designs[int((n + 0.5) * len(designs) / _SURVEYED)] for n in range(_SURVEYED)]
