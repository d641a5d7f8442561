"""Fig. 5: efficiency against SNR.

128 ports, 16 beams, 8 RF chains. The SNR matters only through the noise in the estimated covariance.
"""

from experiments import Results
from experiments.figures import (
    Claim,
    Drawing,
    Lab,
    curves,
    estimate,
    finish,
    panels,
    percent_gain,
    run_script,
)

COMBINERS = ["none", "sg:1", "bb:1", "sg:2", "bb:2", "sg:3", "bb:3", "svd"]


def draw(lab: Lab) -> Drawing:
    results = lab.efficiency([*COMBINERS, *lab.combiners], drops=160, beams=16, snr_db=[-25, -20, -10, 0, 20])
    table = results.summary(baseline=results.combiners[0])
    figure, (left, right) = panels(2)
    curves(left, table, "snr_db", "efficiency")
    curves(right, table, "snr_db", "efficiency_gain")
    finish(figure, "Fig. 5: efficiency with $L$ = 16 beams and $K$ = 8 RF chains")
    return Drawing(figure, table, lambda: claims(results))


def claims(results: Results) -> list[Claim]:
    at_0_db = {name: results.samples("efficiency", name, snr_db=0) for name in COMBINERS}
    found = []
    for bits, stated in ((1, 10), (2, 20)):
        pair = at_0_db[f"sg:{bits}"], at_0_db["none"]
        points = estimate(lambda a, b: 100 * (a - b), *pair)
        found += [
            Claim.about(f"Gain of sg:{bits} over none, relative", stated, percent_gain(*pair), "%"),
            Claim.about(f"Gain of sg:{bits} over none, absolute", stated, points, "points"),
        ]
    found.append(
        Claim.small("Gain of sg:3 over sg:2", "marginal", percent_gain(at_0_db["sg:3"], at_0_db["sg:2"]))
    )
    high, low = (results.samples("efficiency", "sg:2", snr_db=snr) for snr in (20, -10))
    found.append(Claim.small("Gain of sg:2 from -10 to 20 dB", "little", percent_gain(high, low)))
    for bits in (1, 2, 3):
        lead = percent_gain(at_0_db[f"bb:{bits}"], at_0_db[f"sg:{bits}"])
        found.append(Claim.small(f"Gain of bb:{bits} over sg:{bits}", "close", lead))
    return found


if __name__ == "__main__":
    run_script(__file__)
