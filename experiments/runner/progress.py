"""The bar that shows how far a run is."""

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn


def progress_bar(shown: bool, transient: bool = False) -> Progress:
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    # Old versions of Rich print an empty line even for a bar that is not shown.
    console.quiet = not shown or (transient and not console.is_terminal)
    return Progress(*columns, console=console, transient=transient, disable=console.quiet)
