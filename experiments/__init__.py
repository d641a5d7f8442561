"""Studies: comparisons of receivers, the paper's figures, and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .inspection.inspector import Inspection, inspect
    from .planning.planner import plan
    from .planning.plans import Plan
    from .reproduction.scripts import reproduce
    from .results.drops import Results, load_results
    from .runner.comparison import compare

__all__ = ["Inspection", "Plan", "Results", "compare", "inspect", "load_results", "plan", "reproduce"]

_MODULES = {
    "Inspection": "inspection.inspector",
    "Plan": "planning.plans",
    "Results": "results.drops",
    "compare": "runner.comparison",
    "inspect": "inspection.inspector",
    "load_results": "results.drops",
    "plan": "planning.planner",
    "reproduce": "reproduction.scripts",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command line starts without the numerical libraries."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    """What `help` and tab completion look for."""
    return sorted({*globals(), *__all__} - {"TYPE_CHECKING", "Any", "import_module"})
