"""`lte-uplink design`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def design(
    covariance: Annotated[Path, Argument(help="[L, L] or [n, L, L] in a .npy, .npz or .mat file.")],
    rf_chains: Annotated[int, Option(help="Rows of the matrix.")],
    out: Annotated[Path, Option(help="A .npy file for the weights, or a .csv file for the phase codes.")],
    combiner: Annotated[str, Option(help="As 'list' names it.")] = "bb:2",
    variable: Annotated[str | None, Option(help="Which array, if the file holds several.")] = None,
) -> None:
    """Design the phase-shifter weights for a measured covariance."""
    from experiments.design.weights import design_file
    from experiments.scenario.blocks import read_block
    from experiments.scenario.user_code import blaming_user_code

    block = read_block("combiner", combiner).build({})
    with blaming_user_code():
        print(design_file(covariance, block, rf_chains, out, variable))
