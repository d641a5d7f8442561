"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import sys
import warnings
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer import Argument, Option

app = typer.Typer(
    help="Link-level LTE uplink simulator for beamspace massive MIMO.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Repeat it for each key.")
]
Jobs = Annotated[int | None, Option(help="Local processes.  [default: one per core]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the drops on this Dask cluster.")]

_RESUME = "Finished drops are kept, and the same command resumes."


@app.command()
def compare(
    scenario: Annotated[Path | None, Argument(help="A TOML file.  [default: the paper's scenario]")] = None,
    combiners: Annotated[list[str] | None, Option(help="As in none,sg:1,bb:2,joint:2,svd.")] = None,
    assignments: Assignments = None,
    drops: Annotated[int | None, Option(help="Independent placements of the users.  [default: 20]")] = None,
    seed: Annotated[int | None, Option(help="[default: 0]")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, Option(help="Results folder.  [default: a new one under results/]")] = None,
) -> None:
    """Compare combiners by per-user throughput. In --set, a list such as snr_db=-10,0,10 is a sweep."""
    from experiments.results.printing import print_summary
    from experiments.runner.comparison import run_comparison
    from experiments.runner.run import Run
    from experiments.runner.study import gather

    settings: dict[str, Any] = {
        key: value.strip("[]").split(",") for key, value in _split(assignments).items()
    }
    settings = {key: values if values[1:] else values[0] for key, values in settings.items()}
    options = {"combiners": ",".join(combiners) if combiners else None, "drops": drops, "seed": seed}
    run = Run.of_throughput(gather(scenario, settings, options))
    folder = out or Path("results", f"compare-{run.name}")
    results = run_comparison(run, folder, _jobs(jobs), scheduler, progress=True)
    print_summary(results)
    for message in results.warnings:
        _warn(message)
    print(f"Saved {folder / 'summary.csv'} and {folder / 'summary.png'}")


@app.command()
def reproduce(
    names: Annotated[
        list[str] | None, Argument(help="Figures, as 'list' names them.  [default: all]")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Few and short drops, for a first look.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path, Option(help="Folder for the figures and the report.")] = Path("results/reproduce"),
) -> None:
    """Simulate and draw the paper's figures and ours, and check the paper's claims."""
    from experiments.reproduction.scripts import reproduce

    reproduce(names or (), quick=quick, jobs=_jobs(jobs), scheduler=scheduler, out=out, progress=True)


@app.command()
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


@app.command()
def waveform(
    out: Annotated[Path, Option(help="Name of the SigMF recording.")], assignments: Assignments = None
) -> None:
    """Write one coded PUSCH subframe as a SigMF recording."""
    from experiments.recordings.recording import write_waveform

    print(write_waveform(_split(assignments), out))


@app.command()
def decode(
    recording: Annotated[Path, Argument(help="SigMF, or raw complex64 samples in a .cf32 file.")],
    out: Annotated[Path, Option(help="A .npy file for the bits.")],
    assignments: Assignments = None,
) -> None:
    """Recover the transport block from a recording. Exits 1 if its CRC fails."""
    from experiments.recordings.recording import decode_recording

    passed, report = decode_recording(recording, _split(assignments), out)
    print(report)
    raise typer.Exit(0 if passed else 1)


@app.command("list")
def list_names() -> None:
    """List the blocks, the scenario keys and the figures."""
    from experiments.reproduction.scripts import FIGURES, title
    from experiments.results.printing import print_table

    from .listing import print_catalogue

    print_catalogue()
    print_table(["figure", "what it shows"], ([name, title(name)] for name in FIGURES), wrap=True)


@app.command()
def benchmark(
    names: Annotated[
        list[str] | None, Argument(help="link, solvers, decoder or scaling.  [default: all]")
    ] = None,
) -> None:
    """Measure speed and memory on this machine."""
    from experiments.benchmarks.suite import run_benchmarks

    run_benchmarks(names or [])


def main(arguments: list[str] | None = None) -> NoReturn:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _warn(str(message))
            status = app(arguments or ["--help"], prog_name="lte-uplink", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except (OSError, MemoryError, BrokenExecutor) as error:
        _fail(f"{str(error) or type(error).__name__}. {_RESUME}", 1)
    except Exception as error:
        if hasattr(error, "format_message"):  # Typer's complaints about the arguments.
            _fail(error.format_message(), 2)
        from lte_uplink import InputError

        if isinstance(error, InputError):
            _fail(str(error), 2)
        raise
    if status == 130:
        print(f"Interrupted. {_RESUME}", file=sys.stderr)
    sys.exit(status or 0)


def run_script(file: str) -> NoReturn:
    """Runs a figure script as `lte-uplink reproduce` would, with the same options."""
    main(["reproduce", file, *sys.argv[1:]])


def _split(assignments: list[str] | None) -> dict[str, str]:
    settings = {}
    for assignment in assignments or ():
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals and value):
            raise typer.BadParameter(f"{assignment!r} is not KEY=VALUE, as in snr_db=10", param_hint="--set")
        if key in settings:
            raise typer.BadParameter(f"{key} is set twice: keep one", param_hint="--set")
        settings[key] = value
    return settings


def _jobs(jobs: int | None) -> int:
    from loky import cpu_count

    return cpu_count() if jobs is None else jobs


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> NoReturn:
    print("error:", *message.split(), file=sys.stderr)
    sys.exit(status)
