"""`lte-uplink decode`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .options import Assignments, split_assignments


def decode(
    recording: Annotated[Path, Argument(help="SigMF, or raw complex64 samples in a .cf32 file.")],
    out: Annotated[Path, Option(help="A .npy file for the bits.")],
    assignments: Assignments = None,
) -> None:
    """Recover the transport block from a recording. Exits 1 if its CRC fails."""
    from experiments.recordings.recording import decode_recording

    passed, report = decode_recording(recording, split_assignments(assignments), out)
    print(report)
    raise typer.Exit(0 if passed else 1)
