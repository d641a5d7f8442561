"""Studies: comparisons of combiners, the paper's figures, and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._compare import compare
    from ._reproduce import reproduce
    from ._results import Results, load_results

__all__ = ["Results", "compare", "load_results", "reproduce"]

_MODULES = {
    "Results": "_results",
    "compare": "_compare",
    "load_results": "_results",
    "reproduce": "_reproduce",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command line starts without the numerical libraries."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
