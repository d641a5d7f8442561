"""`lte-uplink waveform`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import Assignments, split_assignments


def waveform(
    out: Annotated[Path, Option(help="Name of the SigMF recording.")], assignments: Assignments = None
) -> None:
    """Write a PUSCH, PUCCH or PRACH as a SigMF recording.

    The recording holds one subframe or one preamble.
    """
    from experiments.recordings.recording import write_waveform

    print(write_waveform(split_assignments(assignments), out))
