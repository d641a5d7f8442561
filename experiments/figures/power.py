"""Ours: throughput against the power of the whole front end.

Tracked, with typical parts. Each network has 2, 4, 8 or 12 chains, with 4 beams for each.
`lte-uplink plan` searches far more designs, for one target.
"""

from experiments.figures import Drawing, Lab, finish, panels, run_script, tradeoff

COMBINERS = ["none", "grouped:1", "grouped:2", "sg:2"]
CHAINS = [2, 4, 8, 12]


def draw(lab: Lab) -> Drawing:
    designs = {
        f"{name}, {chains} chains": {"combiner": name, "rf_chains": chains, "beams": 4 * chains}
        for name in COMBINERS
        for chains in CHAINS
    }
    length = 20 if lab.quick else 60
    results = lab.throughput(
        designs | {"digital": {"combiner": "digital"}},
        drops=12,
        subframes=length,
        covariance="tracked",
        parts="typical",
    )
    table = results.summary()
    table["network"] = table["combiner"].str.partition(",")[0]
    figure, (axes,) = panels()
    tradeoff(axes, table, by="network")
    finish(figure, "Ours: what each watt buys")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
