"""`lte-uplink design`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def design(
    covariance: Annotated[
        Path, Argument(help="[L, L], [n, L, L] or [L, L, n] in a .npy, .npz, .mat, HDF5 or .csv file.")
    ],
    rf_chains: Annotated[int, Option(help="The number of RF chains, and so of rows of weights.")],
    out: Annotated[Path, Option(help="A .npy or .mat file for the weights, or .csv for the phase codes.")],
    combiner: Annotated[str, Option(help="As 'list' names it.")] = "bb:2",
    variable: Annotated[str | None, Option(help="Which array, if the file holds several.")] = None,
    imaginary: Annotated[str | None, Option(help="The array or file that holds the imaginary part.")] = None,
    noise_variance: Annotated[
        float | None, Option(help="The noise power on each beam, for a combiner that uses it.")
    ] = None,
) -> None:
    """Design the phase-shifter weights for a measured covariance."""
    from experiments.design.weights import design_file
    from experiments.scenario.blocks import read_block
    from experiments.scenario.user_code import blaming_user_code

    block = read_block("combiner", combiner).build({})
    with blaming_user_code():
        print(design_file(covariance, block, rf_chains, out, variable, imaginary, noise_variance))
