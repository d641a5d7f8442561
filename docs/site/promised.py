"""The names and members that the API reference lists, and which are thereby promised to users."""

import ast
import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

PACKAGES = (
    "lte_uplink",
    "lte_uplink.phy",
    "lte_uplink.coding",
    "channels",
    "receivers",
    "receivers.combiners",
    "experiments",
    "experiments.figures",
)
# The members by which the product drives its own parts. What the reference lists is promised for good.
INTERNAL = {
    "BeamOutputs": "__init__",
    "Cell": "hopping_seed sequence",
    "Claim": "row",
    "DiscreteParts": "bill chain_noise check_band digital network",
    "Frame": "carrier checked_grants srs_period",
    "Hardware": "port_errors shifter_errors",
    "IdealParts": "bill chain_noise check_band digital network",
    "Inspection": "__init__",
    "Lab": "__init__",
    "Link": "deployment drawn_scene",
    "MmWaveParts": "bill chain_noise check_band digital network",
    "Ofdm": "check spread_variance with_gains",
    "Parts": "bill chain_noise check_band digital network",
    "Prach": "carrier duration_s frequencies_hz prefix_s repetitions span spectrum",
    "PrachUsers": "level_db occasion period",
    "PucchUsers": "level_db occasion period",
    "Pucch": "cyclic_shifts has_cqi is_dmrs resources",
    "Plan": "__init__",
    "Receiver": "front_end impairments",
    "Results": "__init__",
    "ScFdma": "check spread_variance with_gains",
    "SubframeRecord": "__init__",
    "Wiring": "branches fault inputs lines",
}
INTERNAL_EVERYWHERE = ("start",)


def exports(package: str) -> dict[str, Any]:
    module = importlib.import_module(package)
    return {name: getattr(module, name) for name in module.__all__}


def members(cls: type) -> dict[str, str]:
    """Each promised member and its docstring. Those inherited from the project's classes count."""
    internal = {*INTERNAL.get(cls.__name__, "").split(), *INTERNAL_EVERYWHERE}
    return {
        name: text
        for name, text in all_members(cls).items()
        if name not in internal and not name.startswith("_")
    }


def has_constructor(cls: type) -> bool:
    """Whether the parameters with which the class is called are promised."""
    if getattr(cls, "_is_protocol", False) or issubclass(cls, BaseException):
        return False
    return "__init__" not in INTERNAL.get(cls.__name__, "").split()


def all_members(cls: type) -> dict[str, str]:
    """Read from the source, as Python keeps neither a field's docstring nor what only an instance has."""
    found: dict[str, str] = {}
    for base in reversed(cls.__mro__):
        if base.__module__.partition(".")[0] in PACKAGES:
            for name, text in _defined(_classes(inspect.getfile(base))[base.__name__].body):
                found[name] = text or found.get(name, "")
    return found


@cache
def _classes(file: str) -> dict[str, ast.ClassDef]:
    tree = ast.parse(Path(file).read_text(encoding="utf-8"))
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}


def _defined(body: list[ast.stmt], prefix: str = "") -> Iterator[tuple[str, str]]:
    """The names that a class's body defines or, with the prefix `self.`, that its constructor does."""
    for statement, following in pairwise([*body, None]):
        match statement:
            case ast.FunctionDef("__init__" | "__post_init__"):
                yield from _defined(statement.body, "self.")
            case ast.FunctionDef(name) if not prefix:
                yield name, ast.get_docstring(statement) or ""
            case ast.AnnAssign(target) | ast.Assign([target, *_]):
                for part in target.elts if isinstance(target, ast.Tuple) else [target]:
                    if name := re.fullmatch(rf"{prefix}(\w+)", ast.unparse(part)):
                        yield name[1], _text(following)


def _text(statement: ast.stmt | None) -> str:
    match statement:
        case ast.Expr(ast.Constant(str(text))):
            return inspect.cleandoc(text)
    return ""
