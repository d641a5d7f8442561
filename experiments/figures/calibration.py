"""How well the ports before a lens must be calibrated.

Each port has a fixed Gaussian phase error of rms s, which the base station does not know. A wave keeps
exp(-s^2) of its power in its own beams, and the rest scatters over all of them. The receivers are tracked and
have typical parts. Each change is from the same receiver without errors.
"""

from experiments.figures import Drawing, Lab, curves, finish, panels, run_script

COMBINERS = ["none", "grouped:2"]
ERROR = "port_phase_error_deg"


def draw(lab: Lab) -> Drawing:
    errors_deg = lab.sweep(ERROR, [0, 20, 45, 90] if lab.quick else [0, 10, 20, 30, 45, 60, 90])
    results = lab.throughput(
        [*COMBINERS, *lab.combiners],
        drops=24,
        subframes=20,
        covariance="tracked",
        parts="typical",
        **{ERROR: errors_deg},
    )
    table = results.summary(baseline=f"{ERROR}={errors_deg[0]}" if errors_deg[1:] else None)
    figure, (left, right) = panels(2)
    curves(left, table, ERROR, "throughput_mbps")
    curves(right, table, ERROR, "throughput_mbps_gain")
    right.set_ylabel("Change from calibrated\nports (Mb/s)")
    finish(figure, "Throughput with uncalibrated ports before the lens")
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
