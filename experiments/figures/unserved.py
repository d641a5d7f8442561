"""The SNR at which 1% of the PUCCH or PRACH of a user whom the weights ignore is missed, and a remedy.

The weights serve two other users at 0 dB. The 1% is over the placements of all three and over the fading, so
the unlucky placements decide it. The remedy dedicates one subframe in ten to the occasions: it carries no
data, and each of the 8 chains listens to one antenna port. Every receiver sums the energies of its chains.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.figures import Drawing, Lab, dots, estimate, finish, panels, run_script
from experiments.results.statistics import Estimate
from lte_uplink.support.arrays import Real
from lte_uplink.support.errors import warn

MISSED = 0.01
SIGNALS = {"pucch": "PUCCH format 1a", "prach": "PRACH format 0"}


class Listener(NamedTuple):
    combiner: str
    starts_db: tuple[int, int]
    """For each signal, the SNR at which the search begins. A good guess only saves time."""
    dedicated: bool = False

    @property
    def is_steered(self) -> bool:
        """If so the unlucky users make the curve shallow, which takes more of them and allows wider steps."""
        return self.combiner != "digital" and not self.dedicated


RECEIVERS = {
    "digital": Listener("digital", (-22, -27)),
    "none": Listener("none", (-8, -12)),
    "sg:2": Listener("sg:2", (-13, -17)),
    "grouped:2": Listener("grouped:2", (-11, -15)),
    "grouped:2, dedicated": Listener("grouped:2", (-15, -18), dedicated=True),
}
_MOST_ROUNDS = 12

Curve = dict[int, Real]
"""By SNR in dB, the missed share in each drop."""


def draw(lab: Lab) -> Drawing:
    curves = _bracket(lab)
    served = {
        name: {
            "combiner": one.combiner,
            "signal": "pucch:senders=1:dedicated=true" if one.dedicated else "pusch",
        }
        for name, one in RECEIVERS.items()
    }
    data = lab.throughput(served, drops=10, subframes=20)
    rows = [
        {"receiver": name, "signal": signal}
        | _needed(curve).columns("needed_snr_db")
        | _needed(curve, over=curves["digital", signal]).columns("over_digital_db")
        | estimate(float, data.samples("throughput_mbps", name)).columns("throughput_mbps")
        for (name, signal), curve in curves.items()
    ]
    table = pd.DataFrame(rows)
    figure, (*hearing, cost) = panels(3, sharey=True)
    for axes, (signal, title) in zip(hearing, SIGNALS.items(), strict=True):
        dots(axes, part := table[table["signal"] == signal], "needed_snr_db", "receiver")
        axes.set(title=title, xlabel="SNR per port for\n1% missed (dB)")
    dots(cost, part, "throughput_mbps", "receiver")
    cost.set(title="The two served users", xlabel="Throughput\nper user (Mb/s)")
    finish(figure, "Detecting the PUCCH and PRACH of a user whom the weights do not serve")
    return Drawing(figure, table)


def _bracket(lab: Lab) -> dict[tuple[str, str], Curve]:
    """Steps each receiver's SNR towards 1% missed, and keeps the last two steps."""
    trying = {
        (name, signal): snr_db
        for name, design in RECEIVERS.items()
        for signal, snr_db in zip(SIGNALS, design.starts_db, strict=True)
    }
    curves: dict[tuple[str, str], Curve] = {case: {} for case in trying}
    for _ in range(_MOST_ROUNDS):
        cases = {" ".join(case): _keys(*case, snr_db, lab.quick) for case, snr_db in trying.items()}
        results = lab.throughput(cases, drops=160, subframes=2)
        for case, snr_db in list(trying.items()):
            missed = results.samples("missed", " ".join(case))
            curves[case] = dict(list(curves[case].items())[-1:]) | {snr_db: missed}
            step_db = 8 if lab.quick else 3 if RECEIVERS[case[0]].is_steered else 1
            trying[case] += step_db if missed.mean() > MISSED else -step_db
            if trying[case] in curves[case]:
                del trying[case]
        if not trying:
            break
    else:
        warn(f"1% missed lies beyond the SNRs that were tried for {', '.join(cases)}: change starts_db")
    return curves


def _keys(name: str, signal: str, snr_db: int, quick: bool) -> dict[str, Any]:
    """Where the served users steer nothing, a narrow allocation for them only saves time."""
    design = RECEIVERS[name]
    senders = 4 if quick else 32 if design.is_steered else 12
    settings = f"snr_db={snr_db}:senders={senders}:period_ms=10:dedicated={design.dedicated}"
    keys = {"combiner": design.combiner, "signal": f"{signal}:{settings}"}
    return keys if design.is_steered else keys | {"allocated_prbs": 6}


def _needed(curve: Curve, over: Curve | None = None) -> Estimate:
    def difference(*means: float) -> float:
        return _crossing(list(curve), means[:2]) - (_crossing(list(over), means[2:]) if over else 0)

    return estimate(difference, *curve.values(), *(over or {}).values())


def _crossing(snrs_db: list[int], missed: tuple[float, ...]) -> float:
    """On a line through the logarithms of two rates. NaN unless it falls."""
    first, second = np.log(np.maximum(missed, MISSED / 100) / MISSED)
    slope = (second - first) / (snrs_db[1] - snrs_db[0])
    return float(snrs_db[0] - first / slope) if slope < 0 else np.nan


if __name__ == "__main__":
    run_script(__file__)
