"""Loads users' own classes, ships them to workers, and reports their failures as theirs."""

import importlib
import importlib.util
import inspect
import re
import sys
import sysconfig
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FrameType, ModuleType

import cloudpickle

from lte_uplink import BlockError, InputError
from lte_uplink.support.errors import unknown

ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = ("lte_uplink", "channels", "receivers", "experiments")
_QUOTED_PACKAGE = rf"'({'|'.join(_PACKAGES)})['.]"


def refuse_hidden_packages() -> None:
    """Python looks in a script's own folder first, so a `channels.py` there would hide our package."""
    for package in _PACKAGES:
        spec = None if package in sys.modules else importlib.util.find_spec(package)
        file = spec.origin if spec else getattr(sys.modules.get(package), "__file__", None)
        if file and Path(file).resolve().parent != ROOT / package:
            raise InputError(f"{file} hides lte-uplink's package {package!r}: rename it, as in my_{package}")


def load_class(source: str, name: str, folder: Path) -> type:
    """The class `name` in a file, whose path counts from `folder`, or in an importable module."""
    if source in _PACKAGES and (clash := _name_clash(folder, source)):
        raise InputError(f"{source}:{name} cannot be loaded{clash}")
    with blaming_user_code():
        module = (
            run_file(folder / Path(source).expanduser())
            if source.endswith(".py")
            else _import(source, folder)
        )
    classes = [key for key, value in vars(module).items() if isinstance(value, type)]
    if name not in classes:
        raise unknown(f"class in {source}:", name, classes)
    return getattr(module, name)


def is_user_file(file: object) -> bool:
    """True for a file that the user named, and for any other that is neither ours nor a library's."""
    if not isinstance(file, str) or not file.endswith(".py"):
        return False
    path = Path(file).resolve()
    return _module_name(path) in sys.modules or not any(map(path.is_relative_to, _library_folders()))


def user_modules(module: ModuleType) -> list[ModuleType]:
    """A module that is the user's own, and those of the user's that it draws on."""
    found, waiting = [], [module]
    while waiting:
        module = waiting.pop()
        if module not in found and is_user_file(getattr(module, "__file__", None)):
            found.append(module)
            waiting += filter(None, map(inspect.getmodule, list(vars(module).values())))
            waiting += vars(module).get("__helpers__", [])
    return found


def ship_code_of(block: object) -> None:
    """From now on, pickles hold the code of this block, so that workers need none of the user's files."""
    if module := sys.modules.get(type(block).__module__):
        for needed in user_modules(module):
            if sys.modules.get(needed.__name__) is needed:  # Any other is pickled whole anyway.
                cloudpickle.register_pickle_by_value(needed)


@contextmanager
def blaming_user_code() -> Iterator[None]:
    """Turns an exception that came out of the user's code into one line that says where."""
    try:
        yield
    except InputError:
        raise
    except SyntaxError as error:
        raise BlockError(
            f"{error.filename}, line {error.lineno}, is not valid Python: {error.msg}"
        ) from error
    except Exception as error:
        # Code that was shipped to a worker knows its file only through its globals.
        frames = [(frame, line) for frame, line in traceback.walk_tb(error.__traceback__) if _is_users(frame)]
        if not frames:
            raise
        (outermost, _), (innermost, line) = frames[0], frames[-1]
        file = innermost.f_globals["__file__"]
        missed = isinstance(error, ImportError | AttributeError) and re.search(_QUOTED_PACKAGE, str(error))
        raise BlockError(
            f"{outermost.f_code.co_qualname} failed at line {line} of {file}: {type(error).__name__}: {error}"
            + (_name_clash(Path(file).parent, missed[1]) if missed else "")
        ) from error


def _name_clash(folder: Path, package: str) -> str:
    """The end of a message, if the user has a module in `folder` that is named like one of our packages."""
    for own in (folder / f"{package}.py", folder / package / "__init__.py"):
        if own.is_file() and folder.resolve() != ROOT:
            return (
                f"; {own} has the name of lte-uplink's package {package!r}, and one hides the other: "
                f"rename yours, as in my_{package}"
            )
    return ""


def _is_users(frame: FrameType) -> bool:
    return is_user_file(frame.f_globals.get("__file__"))


def run_file(path: Path) -> ModuleType:
    """The file as a module, as it is now."""
    if not path.is_file():
        raise InputError(f"there is no file {path.resolve()}: check the path")
    path = path.resolve()
    module = ModuleType(_module_name(path))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    before = set(sys.modules)
    try:
        with _searching(path.parent):
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        # Helpers from beside the file are its own: the next file may bring others of the same name.
        imported = sorted(set(sys.modules) - before)
        own = [name for name in imported if is_user_file(getattr(sys.modules[name], "__file__", None))]
        vars(module)["__helpers__"] = [sys.modules.pop(name) for name in own]
    return module


def _module_name(path: Path) -> str:
    """One that cannot shadow a package, whatever the file is called."""
    return f"_user_file_{zlib.crc32(bytes(path)):08x}"


def _import(name: str, folder: Path) -> ModuleType:
    try:
        with _searching(folder.resolve()):
            return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"cannot import {name} ({error}): install it, or name a file as file.py:Class"
        ) from error


@contextmanager
def _searching(folder: Path) -> Iterator[None]:
    """Last on the path, so that a `channels.py` of the user's cannot hide our package."""
    sys.path.append(str(folder))
    cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True  # Bytecode can outlive a quick edit.
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = cached


@cache
def _library_folders() -> list[Path]:
    installed = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    installed += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    return [Path(folder).resolve() for folder in installed] + [ROOT / package for package in _PACKAGES]
