"""The command line: arguments in, text out."""

from .app import main, run_script

__all__ = ["main", "run_script"]
