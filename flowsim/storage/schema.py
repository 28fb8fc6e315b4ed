"""The JSON schema of a flowsheet file, from the classes themselves, for editors to complete and check names with."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from flowsim.equilibrium.package import ThermoPackage
from flowsim.model.column import BASES
from flowsim.model.metrics.functions import FUNCTIONS
from flowsim.model.unit import Unit
from flowsim.storage.decoding import SCALING
from flowsim.storage.documents import FORMAT
from flowsim.storage.known_types import FACTORIES, TRAIN, built_in_types, train_builder
from flowsim.storage.limits import MOST_METRICS, MOST_SPECS, MOST_UNITS
from flowsim.storage.streams import KEYS
from flowsim.streams.stream import PHASES
from flowsim.support.parameters import REQUIRED, Option, Parameter

Schema = dict[str, Any]
_TEXT: Schema = {"type": "string"}
_TEXTS: Schema = {"type": "array", "items": _TEXT}
_QUANTITY: Schema = {"type": ["string", "number"]}
_VALUE: Schema = {"$ref": "#/definitions/value"}


def flowsheet_schema() -> Schema:
    units = {TRAIN: _of_call(partial(train_builder(), None, ""), train_builder())}
    packages: dict[str, Schema] = {}
    values: dict[str, Schema] = {}
    for name, kind in built_in_types().items():
        if issubclass(kind, Unit):
            units[name] = _of_unit(kind)
        elif issubclass(kind, ThermoPackage):
            packages |= dict(_of_class(name, kind, {SCALING: {"description": "Factors on solubilities, by solute"}}))
        else:
            values |= dict(_of_class(name, kind, {}))
    unit, package = {"$ref": "#/definitions/unit"}, {"$ref": "#/definitions/package"}
    bounds = {"type": "array", "items": _QUANTITY, "minItems": 2, "maxItems": 2}
    spec = _table({"vary": _TEXT, "metric": _TEXT, "target": _QUANTITY, "bounds": bounds}, {"start": _VALUE})
    column: Schema = {
        "leaving": {"type": "array"},
        "passing": {"type": "array"},
        "basis": {"enum": BASES},
        "carriers": _TEXTS,
    }
    stream = {key: _by_name(_TEXT) if key in PHASES else {} for key in KEYS}
    metric = _TEXT | {"description": f"Arithmetic on earlier metrics and on {', '.join(FUNCTIONS)}"}
    sections = {
        "own_types": _TEXTS | {"description": "The classes that load must be given, with types="},
        "name": _TEXT,
        "packages": _by_name(package) | {"description": "Further packages, for a unit's key thermo"},
        "units": _by_name(unit) | {"maxProperties": MOST_UNITS},
        "connections": _by_name({"type": ["string", "object"]}) | {"description": '"unit.outlet" = "unit.inlet"'},
        "metrics": _by_name(metric) | {"maxProperties": MOST_METRICS},
        "specs": {"type": "array", "items": spec, "maxItems": MOST_SPECS},
        "columns": _by_name(_table(column, {})),
        "guesses": _by_name(_table({}, stream)),
    }
    known_unit, known_package = ({"properties": {"type": {"enum": sorted(names)}}} for names in (units, packages))
    known = {"thermo": known_package, "packages": _by_name(known_package), "units": _by_name(known_unit)}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "flowsim flowsheet",
        **_table({"format": {"const": FORMAT}, "thermo": package}, sections),
        "if": {"not": {"required": ["own_types"]}},
        "then": {"properties": known},
        "definitions": {
            "unit": {"type": "object", "required": ["type"], **_by_type(units)},
            "package": {"type": "object", "required": ["type"], **_by_type(packages)},
            "value": {
                "if": {"type": "object", "required": ["type"]},
                "then": _by_type(values),
                "else": {"items": _VALUE, "additionalProperties": _VALUE},
            },
        },
    }


def _table(required: Mapping[str, Schema], optional: Mapping[str, Schema], is_open: bool = False) -> Schema:
    properties = {**required, **optional}
    return {"type": "object", "required": list(required), "properties": properties, "additionalProperties": is_open}


def _by_name(schema: Schema) -> Schema:
    return {"type": "object", "additionalProperties": schema}


def _by_type(schemas: Mapping[str, Schema]) -> Schema:
    def is_a(name: str) -> Schema:
        return {"type": "object", "required": ["type"], "properties": {"type": {"const": name}}}

    return {"allOf": [{"if": is_a(name), "then": schemas[name]} for name in sorted(schemas)]}


def _summary(item: object) -> Schema:
    return {"description": " ".join((inspect.getdoc(item) or "").partition("\n\n")[0].split())}


def _of_unit(kind: type[Unit]) -> Schema:
    required = {key: _of_parameter(one) for key, one in kind.parameters.items() if one.default is REQUIRED}
    optional = {key: _of_parameter(one) for key, one in kind.parameters.items() if key not in required}
    ports = f" Ports: {', '.join(kind._ports)}."
    summary = {"description": _summary(kind)["description"] + ports}
    return _table({"type": summary, **required}, {**optional, "thermo": _TEXT})


def _of_parameter(parameter: Option[Any]) -> Schema:
    default = {"default": parameter.default} if isinstance(parameter.default, str | int | float) else {}
    if not isinstance(parameter, Parameter):
        return {"type": "boolean", **default} if isinstance(parameter.default, bool) else {"allOf": [_VALUE], **default}
    dimension = parameter.dimension
    kind = _TEXT if dimension.si_unit else _QUANTITY
    return {**kind, "description": f"{dimension.name.capitalize()}, like {dimension.example}", **default}


def _of_class(name: str, kind: type, more: Mapping[str, Schema]) -> Iterator[tuple[str, Schema]]:
    is_tables = hasattr(kind, "_from_tables")
    yield name, _table({"type": _summary(kind)}, {}, is_open=True) if is_tables else _of_call(kind, kind, more)
    for factory in FACTORIES:
        if method := getattr(kind, factory, None):
            yield f"{name}.{factory}", _of_call(method, method, more)


def _of_call(function: Callable[..., Any], documented: object, more: Mapping[str, Schema] | None = None) -> Schema:
    declared = inspect.signature(function).parameters
    named = {key: one for key, one in declared.items() if one.kind is not one.VAR_KEYWORD}
    required = {key: _VALUE for key, one in named.items() if one.default is one.empty}
    optional = {key: _VALUE for key in named if key not in required}
    return _table({"type": _summary(documented), **required}, {**optional, **(more or {})}, len(named) < len(declared))
