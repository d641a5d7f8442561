"""`lte-uplink decode`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .options import Assignments, split_assignments


def decode(
    recording: Annotated[
        Path, Argument(help="SigMF, or raw .cf32, .cfile, .sc16, .cs16, .sc8, .cs8 or .cu8.")
    ],
    out: Annotated[Path, Option(help="A .npy file for the bits.")],
    assignments: Assignments = None,
    every: Annotated[
        bool, Option("--all", help="Write every block, as [n, bits], and combine retransmissions.")
    ] = False,
) -> None:
    """Decode a PUSCH, PUCCH or PRACH in a recording.

    It decodes the first that it finds, and exits with 1 if there is none.
    """
    from experiments.recordings.recording import decode_recording

    passed, report = decode_recording(recording, split_assignments(assignments), out, every)
    print(report)
    raise typer.Exit(0 if passed else 1)
