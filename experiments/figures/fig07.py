"""Fig. 7: RF chains for 80% efficiency against ports.

Arrays of two rows and two polarisations, 32 beams, 0 dB. The count is where the mean efficiency crosses
80%, interpolated between whole chains.
"""

from functools import partial

import pandas as pd

from experiments import Results
from experiments.figures import (
    Claim,
    Drawing,
    Lab,
    chains_needed,
    curves,
    estimate,
    finish,
    panels,
    run_script,
)
from lte_uplink import AntennaArray

COMBINERS = ["none", "sg:1", "sg:2", "sg:3", "svd"]
ARRAYS = {ports: f"2x{ports // 4}x2" for ports in (32, 64, 96, 128, 160)}
CHAINS = range(1, 33)


def draw(lab: Lab) -> Drawing:
    results = lab.efficiency(
        [*COMBINERS, *lab.combiners], drops=120, array=list(ARRAYS.values()), rf_chains=CHAINS
    )
    needed = partial(chains_needed, chains=results.scenario["rf_chains"])

    def row(array: str, name: str) -> dict[str, object]:
        plain, ours = (results.samples("efficiency", c, array=array) for c in (results.combiners[0], name))
        return (
            {"ports": AntennaArray.parse(array).ports, "combiner": name}
            | estimate(needed, ours).columns("chains_needed")
            | estimate(lambda a, b: 100 * (1 - needed(b) / needed(a)), plain, ours).columns("saved_percent")
        )

    arrays = results.summary()["array"].unique()
    table = pd.DataFrame(row(array, name) for array in arrays for name in results.combiners)
    figure, (axes,) = panels()
    curves(axes, table, "ports", "chains_needed")
    finish(figure, "Fig. 7: RF chains needed with $L$ = 32 beams")
    return Drawing(figure, table, lambda: claims(results))


def claims(results: Results) -> list[Claim]:
    needed = partial(chains_needed, chains=CHAINS)
    curve = {(p, c): results.samples("efficiency", c, array=ARRAYS[p]) for p in (128, 160) for c in COMBINERS}
    saved = estimate(lambda a, b: needed(a) - needed(b), curve[128, "none"], curve[128, "sg:1"])
    found = [
        Claim.about("Chains for 80% at 160 ports, none", 27, estimate(needed, curve[160, "none"]), "chains"),
        Claim.about("Chains for 80% at 160 ports, sg:3", 15, estimate(needed, curve[160, "sg:3"]), "chains"),
        Claim.about("Chains that sg:1 saves at 128 ports", 4, saved, "chains"),
    ]
    for name, stated in (("sg:1", 25), ("sg:2", 40)):
        share = estimate(lambda a, b: 100 * (1 - needed(b) / needed(a)), curve[128, "none"], curve[128, name])
        found.append(Claim.about(f"Share of chains that {name} saves at 128 ports", stated, share, "%"))
    return found


if __name__ == "__main__":
    run_script(__file__)
