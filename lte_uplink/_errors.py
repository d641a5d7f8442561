"""What the simulator raises and warns of, and the checks that settings share."""

import math
import warnings
from collections.abc import Collection
from numbers import Integral, Real


class InputError(ValueError):
    """A setting or a file cannot be used. The message names the value, the cause and the remedy."""


class BlockError(InputError):
    """A block returned something that its interface does not allow."""


class SimulationWarning(UserWarning):
    """The run goes on, but its numbers need a caveat."""


def warn(message: str) -> None:
    warnings.warn(message, SimulationWarning, stacklevel=3)


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise InputError(f"{name}={value} is not available: use one of {', '.join(map(str, choices))}")


def require_integer(name: str, value: object, lowest: int, highest: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name}={value!r} is not a whole number: use one {_span(lowest, highest)}")
    require_number(name, value, lowest, highest)


def require_number(name: str, value: object, lowest: float, highest: float = math.inf) -> None:
    if not (isinstance(value, Real) and math.isfinite(value) and lowest <= float(value) <= highest):
        raise InputError(f"{name}={value} is out of range: use a number {_span(lowest, highest)}")


def _span(lowest: float, highest: float) -> str:
    return f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
