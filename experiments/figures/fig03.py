"""Fig. 3: the objective of the sub-problem P2.

A random real 3 x 3 covariance, with the first entry of x fixed at 1. The surface is not concave, yet
Theorem 2 gives its maximum without a search.
"""

import numpy as np
import pandas as pd

from experiments.figures import Drawing, Lab, finish, run_script
from experiments.results.plots import JournalFigure
from receivers.combiners import relaxed_optimum


def draw(lab: Lab) -> Drawing:
    factor = np.random.default_rng(3).standard_normal((3, 3))
    covariance = factor @ factor.T / np.sum(factor**2)
    x2, x3 = np.meshgrid(*[np.linspace(-4, 4, 81)] * 2)
    x = np.stack([np.ones_like(x2), x2, x3], axis=-1)
    objective = np.vecdot(x, x @ covariance) / np.vecdot(x, x)
    best, maximiser = relaxed_optimum(covariance.astype(complex), [1])
    peak = (*maximiser[1:].real, best)

    figure = JournalFigure(figsize=(3.5, 3.1), layout="constrained")
    axes = figure.add_subplot(projection="3d", computed_zorder=False)
    axes.plot_surface(x2, x3, objective, cmap="viridis", rstride=2, cstride=2)
    axes.plot(
        *peak,
        "*",
        color="red",
        markeredgecolor="black",
        markersize=11,
        zorder=9,
        label="maximum by Theorem 2",
    )
    axes.set(xlabel="$x_2$", ylabel="$x_3$")
    axes.set_zlabel(r"$\mathbf{x}^H \mathbf{R} \mathbf{x} \,/\, \mathbf{x}^H \mathbf{x}$", fontsize=8)
    axes.set_box_aspect(None, zoom=0.85)
    finish(figure, "Fig. 3: the objective of sub-problem P2, $x_1$ = 1")

    table = pd.DataFrame(
        {"kind": "surface", "x2": x2.ravel(), "x3": x3.ravel(), "objective": objective.ravel()}
    )
    table.loc[len(table)] = ["optimum", *peak]
    return Drawing(figure, table)


if __name__ == "__main__":
    run_script(__file__)
