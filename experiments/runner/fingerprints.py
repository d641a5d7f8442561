"""Digests of everything that decides a result, so that unlike results are never mixed."""

import hashlib
import inspect
import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from experiments.scenario.user_code import ROOT, is_user_file, user_modules
from lte_uplink.blocks.adapters import has_method, is_built_in

_LIBRARIES = ("lte-uplink", "numpy", "scipy", "numba", "sionna-no-rt", "torch")
# What simulates. The rest of `experiments` only stores and draws, and may change without a new run.
_SIMULATING = (
    "lte_uplink/**/*.py",
    "lte_uplink/tables/*.csv",
    "channels/**/*.py",
    "receivers/**/*.py",
    "experiments/scenario/keys.py",
    "experiments/runner/budget.py",
    "experiments/runner/measurements.py",
)


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:16]


@cache
def software() -> dict[str, str]:
    """The versions of the numerical libraries, and a digest of our own source."""
    files = [file for pattern in _SIMULATING for file in sorted(ROOT.glob(pattern))]
    return {name: version(name) for name in _LIBRARIES} | {"source": digest(map(_source, files))}


def describe(block: Any) -> str:
    """The resolved settings of a built-in block. For a user's, a digest of its code and its state."""
    description = (
        repr(block) if is_built_in(block) else f"{type(block).__name__} {digest(_essence(block, {}))}"
    )
    return f"{description} {block.fingerprint()}" if has_method(block, "fingerprint") else description


def constant_parts(value: object) -> Iterator[object]:
    """The largest parts of `value` that hold no state: our frozen blocks, with none of a user's inside."""
    if _is_constant(value):
        yield value
    elif is_built_in(value) or type(value).__module__.startswith("experiments.runner."):
        for part in getattr(value, "__dict__", {}).values():
            yield from constant_parts(part)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    if is_built_in(value) and is_dataclass(value) and value.__dataclass_params__.frozen:  # type: ignore[union-attr]
        return all(_is_constant(getattr(value, field.name)) for field in fields(value))
    return value is None or isinstance(value, int | float | str | Path)


def _essence(value: Any, seen: dict[int, object]) -> Iterator[bytes]:
    """`seen` ends cycles, and keeps its objects alive so that no other can take their ids."""
    if value is None or type(value) in (bool, int, float, complex, str, bytes):
        yield value if isinstance(value, bytes) else repr(value).encode()
    elif id(value) not in seen:
        if not isinstance(value, tuple):  # Whether equal tuples are one object differs between processes.
            seen[id(value)] = value
        if isinstance(value, type | FunctionType | ModuleType):
            yield from _code(value, seen)
        else:
            for part in (type(value), *_parts(value)):
                yield from _essence(part, seen)


def _parts(value: Any) -> Iterable[object]:
    """All that makes up an object. For most, that is what `copy` would rebuild it from."""
    if type(value) in (tuple, list, dict):
        return [*value, *value.values()] if isinstance(value, dict) else value
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, property):
        return [value.fget]
    if hasattr(value, "detach") and hasattr(value, "numpy"):  # A tensor reduces to an address.
        return [
            value.detach().cpu().double().numpy() if value.is_floating_point() else value.numpy(force=True)
        ]
    if inspect.isfunction(wrapped := getattr(value, "__wrapped__", None)):  # Jitted, cached or static.
        return [wrapped]
    try:
        recipe = value.__reduce_ex__(4)
    except (TypeError, pickle.PicklingError):
        return [re.sub(r" at 0x\w+", "", repr(value))]
    return (
        [recipe] if isinstance(recipe, str) else [list(p) if isinstance(p, Iterator) else p for p in recipe]
    )


def _code(value: type | FunctionType | ModuleType, seen: dict[int, object]) -> Iterator[bytes]:
    """The source files, and the code as it is loaded, which may be older or depend on more than they say."""
    module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
    yield value.__name__.encode()
    if module is not None and module.__name__ != "__main__":  # In a script, raising `drops` is an edit too.
        file = getattr(module, "__file__", None)
        if not is_user_file(file):
            yield _source(Path(file)) if file and isinstance(value, type) else b""
            return
        yield from sorted(
            _source(Path(str(own.__file__))) for own in user_modules(module) if own.__name__ != "__main__"
        )
    if isinstance(value, FunctionType):
        enclosed = inspect.getclosurevars(value).nonlocals
        yield from _essence((value.__code__, value.__defaults__, enclosed, _globals(value)), seen)
    elif isinstance(value, type):
        members = {k: v for k, v in vars(value).items() if not k.startswith("__") or inspect.isfunction(v)}
        yield from _essence((value.__bases__, members), seen)


def _globals(function: FunctionType) -> dict[str, object]:
    names, waiting = set(), [function.__code__]
    while waiting:
        code = waiting.pop()
        names |= set(code.co_names)
        waiting += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}


def _source(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n") if file.is_file() else b""
