"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import io
import sys
import warnings
from concurrent.futures import BrokenExecutor
from typing import Annotated, NoReturn

import typer

from . import benchmark, compare, decode, design, inspect, list_names, plan, plot, reproduce, waveform
from .options import show_warning

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_RESUME = " Finished drops are kept, and the same command resumes."
_RESUMING = ("compare", "plan", "reproduce")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("lte-uplink", version("lte-uplink"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Link-level LTE uplink simulator for hybrid beamforming in beamspace massive MIMO."""


for _command in (
    compare.compare,
    inspect.inspect,
    plan.plan,
    plot.plot,
    reproduce.reproduce,
    design.design,
    waveform.waveform,
    decode.decode,
):
    app.command()(_command)
app.command("list")(list_names.list_names)
app.command()(benchmark.benchmark)


def main(arguments: list[str] | None = None) -> NoReturn:
    arguments = sys.argv[1:] if arguments is None else arguments
    resume = _RESUME if arguments and arguments[0] in _RESUMING else ""
    if isinstance(sys.stdout, io.TextIOWrapper):  # No path or label is worth a crash on a narrow code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: show_warning(str(message))
            status = app(arguments or ["--help"], prog_name="lte-uplink", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except (OSError, MemoryError, BrokenExecutor) as error:
        _fail(f"{str(error) or type(error).__name__}.{resume}", 1)
    except Exception as error:
        if hasattr(error, "format_message"):  # Typer's complaints about the arguments.
            _fail(error.format_message(), 2)
        from lte_uplink import InputError

        if isinstance(error, InputError):
            _fail(str(error), 2)
        raise
    if status == 130:
        print(f"Interrupted.{resume}", file=sys.stderr)
    sys.exit(status or 0)


def run_script(file: str) -> NoReturn:
    """Runs a figure script as `lte-uplink reproduce` would, with the same options."""
    main(["reproduce", file, *sys.argv[1:]])


def _fail(message: str, status: int) -> NoReturn:
    print("error:", *message.split(), file=sys.stderr)
    sys.exit(status)
