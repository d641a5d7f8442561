"""The flat parameter names of a recording, to a `Pusch` and back."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from experiments.scenario.values import coerce, match
from lte_uplink import InputError
from lte_uplink.mac.grant import Pusch
from lte_uplink.phy.numerology import CARRIERS
from lte_uplink.phy.reference_signals import SRS_PERIOD_STARTS, Cell, Srs, widest_srs
from lte_uplink.support.errors import require_choice, require_integer, unknown

Parameters = dict[str, Any]
"""Typed values by name. `srs` is None, or holds the SRS parameters in turn."""

DEFAULT_N_RB_UL = 100

_CELL_TYPES = {field.name: field.type for field in fields(Cell)}
_SRS_TYPES = {"frame": int} | {field.name: field.type for field in fields(Srs)}
_TYPES = _CELL_TYPES | {f.name: f.type for f in fields(Pusch) if f.name not in ("cell", "srs", "frame")}
_SRS_PERIOD_MS = 5


def parse(settings: Mapping[str, object], **further_types: object) -> Parameters:
    """Types the values. SRS parameters may stand among the others or in a JSON object named `srs`."""
    values = _typed(settings, _TYPES | _SRS_TYPES | {"srs": None} | further_types)
    sounding = {name: values.pop(name) for name in _SRS_TYPES if name in values}
    if sounding:
        if values.setdefault("srs", {}) is None:
            raise InputError(f"{', '.join(sounding)} cannot apply with srs=none: leave one of them out")
        values["srs"] |= sounding
    return values


def to_pusch(parameters: Parameters) -> Pusch:
    """By default the allocation reaches the top of the band, and an SRS is the widest, every 5 ms."""
    given: Parameters = {"n_rb_ul": DEFAULT_N_RB_UL, "prb_start": 0, "subframe": 0} | parameters
    require_choice("n_rb_ul", given["n_rb_ul"], CARRIERS)
    given.setdefault("n_prb", given["n_rb_ul"] - given["prb_start"])
    cell = Cell(**{name: given.pop(name) for name in _CELL_TYPES if name in given})
    if (sounding := given.pop("srs", None)) is not None:
        require_integer("subframe", given["subframe"], 0, 9)
        due = SRS_PERIOD_STARTS[_SRS_PERIOD_MS] + given["subframe"] % _SRS_PERIOD_MS
        srs = {"frame": 0, "c_srs": widest_srs(given["n_rb_ul"]), "i_srs": due} | sounding
        given = {"shortened": True, "frame": srs.pop("frame"), "srs": Srs(**srs)} | given
    return Pusch(cell=cell, **given)


def to_parameters(pusch: Pusch) -> Parameters:
    values = asdict(pusch)
    cell, frame, srs = values.pop("cell"), values.pop("frame"), values.pop("srs")
    return cell | values | {"srs": srs and {"frame": frame} | srs}


def _typed(settings: Mapping[str, object], types: Mapping[str, object]) -> Parameters:
    values = {}
    for key, value in settings.items():
        if (name := match(key, types)) is None:
            raise unknown("parameter", key, types)
        values[name] = _srs(value) if name == "srs" else coerce(name, value, types[name])
    return values


def _srs(value: object) -> Parameters | None:
    fault = InputError(f"srs={value} is not none or a JSON object: set its parameters singly, as in c_srs=2")
    if isinstance(value, str):
        try:
            value = None if value.strip().lower() == "none" else json.loads(value)
        except ValueError as error:
            raise fault from error
    if value is None:
        return None
    if not isinstance(value, dict):
        raise fault
    return _typed(value, _SRS_TYPES)
