"""Writes a page of the API reference for each package, from its signatures and its Markdown docstrings."""

import dataclasses
import importlib
import inspect
import re
from functools import cache, cached_property
from typing import Any

from numpy.random import Generator
from numpy.typing import ArrayLike

from lte_uplink.support import arrays

from .promised import PACKAGES, exports, has_constructor, members


def pages() -> dict[str, str]:
    return {f"docs/api/{package}.md": _page(package) for package in PACKAGES}


def _page(package: str) -> str:
    summary = _markdown(inspect.getdoc(importlib.import_module(package)))
    entries = [_entry(name, value) for name, value in exports(package).items()]
    return "\n".join([f"# {package}\n", _directive("module", package, ""), summary, *entries])


def _entry(name: str, value: Any) -> str:
    text = _markdown(inspect.getdoc(value))
    if not inspect.isclass(value):
        return _directive("function", name + _signature(value), text)
    if bases := [f"`{base.__name__}`" for base in value.__bases__ if _is_listed(base)]:
        text += f"\nIt extends {' and '.join(bases)}.\n"
    body = "\n".join([text, *(_member(value, *member) for member in members(value).items())])
    signature = _signature(value, returns=False) if has_constructor(value) else ""
    return _directive("exception" if issubclass(value, BaseException) else "class", name + signature, body)


def _member(cls: type, name: str, docstring: str) -> str:
    text, value = _markdown(docstring), inspect.getattr_static(cls, name, None)
    if isinstance(value, property | cached_property):
        getter = value.fget if isinstance(value, property) else value.func
        return _directive("property", name, text, type=_type(inspect.get_annotations(getter).get("return")))
    if isinstance(value, classmethod | staticmethod):
        return _directive(type(value).__name__, name + _signature(getattr(cls, name)), text)
    if inspect.isfunction(value):
        return _directive("method", name + _signature(value), text)
    annotations = (inspect.get_annotations(base).get(name) for base in cls.__mro__)
    return _directive("attribute", name, text, type=_type(next(filter(None, annotations), None)))


def _directive(kind: str, signature: str, body: str, type: str = "") -> str:
    fence = max(re.findall("^`{3,}", body, re.MULTILINE), default="``") + "`"
    options = f":type: {type}\n" if type else ""
    if kind not in ("class", "exception", "function"):
        options += ":no-contents-entry:\n"
    return f"{fence}{{py:{kind}}} {signature}\n{options}\n{body}\n{fence}\n"


def _markdown(docstring: str | None) -> str:
    """Examples become blocks of code."""
    return re.sub(r"^(>>> .*\n(?:.+\n)*)", r"```pycon\n\1```\n", f"{docstring or ''}\n", flags=re.MULTILINE)


class _Spelt(str):
    """Text that a signature shows without quotes."""

    __repr__ = str.__str__


def _signature(function: Any, returns: bool = True) -> str:
    def spelt(annotation: Any) -> Any:
        return annotation if annotation is inspect.Signature.empty else _Spelt(_type(annotation) or "None")

    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=spelt(parameter.annotation), default=_default(parameter.default))
        for parameter in signature.parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    result = spelt(signature.return_annotation) if returns else signature.empty
    return str(signature.replace(parameters=parameters, return_annotation=result))


def _default(value: Any) -> Any:
    """A block is shown with only the settings that differ from its own defaults."""
    if value is inspect.Parameter.empty:
        return value
    if not dataclasses.is_dataclass(value):
        return _Spelt("..." if repr(value).startswith("<") else repr(value))
    settings = ((field, getattr(value, field.name)) for field in dataclasses.fields(value) if field.init)
    changed = (f"{field.name}={_default(setting)}" for field, setting in settings if setting != field.default)
    return _Spelt(f"{type(value).__name__}({', '.join(changed)})")


def _type(annotation: Any) -> str:
    if annotation is None:
        return ""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"ForwardRef\('(.*?)'\)", r"\1", text).replace("typing.", "").replace("NoneType", "None")
    for long, short in _array_types().items():
        text = text.replace(long, short)
    text = re.sub(r"numpy\.ndarray\[tuple\[.*?\], numpy\.dtype(\[[\w.]+\])\]", r"NDArray\1", text)
    return re.sub(r"(?:\w+\.)+(\w+)", lambda name: _public_names().get(name[0], name[1]), text)


@cache
def _array_types() -> dict[str, str]:
    """From NumPy's spelling of each type to ours. ArrayLike is a union, which `|` merges with others."""
    aliases = {name: getattr(arrays, name) for name in ("Complex", "Real", "Integers", "Bits")}
    aliases = {"ArrayLike": ArrayLike, **aliases}
    spelt = {inspect.formatannotation(alias).replace("typing.", ""): name for name, alias in aliases.items()}
    return {re.sub(r"^Union\[(.*)\]$", r"\1", long): name for long, name in spelt.items()}


@cache
def _public_names() -> dict[str, str]:
    """From the module that defines a name to the package that lists it."""
    listed = ((package, name, value) for package in PACKAGES for name, value in exports(package).items())
    names = {f"{value.__module__}.{name}": f"~{package}.{name}" for package, name, value in listed}
    return names | {inspect.formatannotation(Generator): "np.random.Generator"}


def _is_listed(cls: type) -> bool:
    return f"{cls.__module__}.{cls.__name__}" in _public_names()
