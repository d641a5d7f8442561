"""Throughput against the power of the whole front end, for each architecture.

The scenario `lte`, with catalogue parts and 6-bit ADCs. A line joins the designs of an architecture that no
other of its kind beats with less power, and faint marks are the rest. A label gives the RF chains, and then
the beams or the ports that feed them. The table also has the designs whose labels found no room.
"""

import pandas as pd

from experiments.figures import Drawing, Lab, finish, panels, run_script
from experiments.figures._contest import contest
from experiments.results.tradeoff import fronts, is_pareto, label_points

KEY = (
    "Labels: RF chains / beams or ports that feed them\nFaint marks: designs that another of their kind beats"
)


def draw(lab: Lab) -> Drawing:
    table = contest(lab)
    figure, (axes,) = panels()
    figure.set_size_inches(7.2, 4.6)
    colours = fronts(axes, table, by="architecture")
    axes.text(0.02, 1, KEY, transform=axes.transAxes, va="top", fontsize=7, color="#444444")
    finish(figure, "Throughput against receiver power, for LTE with catalogue parts")
    front = pd.concat(own[is_pareto(own)] for _, own in table.groupby("architecture", sort=False))
    labels = [
        f"{k}" if k == n else f"{k}/{n}" for k, n in zip(front["rf_chains"], front["beams"], strict=True)
    ]
    label_points(axes, front.assign(label=labels, colour=front["architecture"].map(colours)))
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
