"""Databases on disk: flowsim's own TOML format, which keeps sources and ranges."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from flowsim.errors import SpecificationError, listing, located, unknown_name
from flowsim.support.parameters import read_name, read_switch
from flowsim.support.reading import marked_encoding, read_bytes
from flowsim.support.toml_text import parse_toml, toml_key, toml_value
from flowsim.support.writing import replace_file
from flowsim.thermo.pitzer.parameters import (
    WATER,
    AnyParameters,
    MissingSolid,
    Parameters,
    Reaction,
    Term,
    charge_of,
    checked_counts,
    figure,
    require_balanced,
    require_few,
    six,
)
from flowsim.thermo.pitzer.phreeqc_format import read_phreeqc

FORMAT = 1
_MOST_BYTES = 2_000_000
_REACTIONS = ("species", "solids", "gases")
_SETTINGS = ("name", "masters", "unsymmetrical_mixing", "macinnes", "celsius", "ionic_strength", "unsupported")


def read_database(path: str | PathLike[str], kind: type[AnyParameters]) -> AnyParameters:
    if not isinstance(path, str | PathLike):
        raise SpecificationError(f"give the path of a database file, not {path!r}")
    file = Path(path)
    with located(f"cannot read the database {file}"):
        raw = read_bytes(file, _MOST_BYTES, "leave out the elements that you do not need")
    # What matters is ASCII. Comments come in any code page, and pitzer.dat's own are not UTF-8.
    text = raw.decode(marked_encoding(raw) or "utf-8-sig", errors="replace").rstrip("\x1a")
    with located(file.name):
        if file.suffix.lower() == ".toml":
            return from_data(parse_toml(text, "a database as `save` writes them"), kind)
        kind._require_model(Parameters.model)
        return read_phreeqc(text, file.name, kind)


def write_database(database: Parameters, path: str | PathLike[str]) -> None:
    file = Path(path).expanduser()
    if file.suffix.lower() != ".toml":
        raise SpecificationError(f"a database is saved as TOML; end the name in .toml, not {file.name!r}")
    replace_file(file, database_text(database))


def database_text(database: Parameters) -> str:
    # A file that names no model is Pitzer's, so that the first release reads it.
    head: dict[str, Any] = {} if database.model == Parameters.model else {"model": database.model}
    head |= {key: getattr(database, key) for key in _SETTINGS}
    head["alphas"] = {" ".join(pair): values for pair, values in database.alphas.items()}
    head["missing_solids"] = [solid._asdict() for solid in database.missing_solids]
    head |= {"slow_solids": database.slow_solids} if database.slow_solids else {}
    head |= {"slope": {"value": database.slope.coefficients}} if database.slope else {}
    return as_toml(database, head)


def as_toml(database: Parameters, head: Mapping[str, Any]) -> str:
    sources: dict[str, str] = {}

    def entry(term: Term, key: str) -> dict[str, Any]:
        coefficients = list(term.coefficients)
        while len(coefficients) > 1 and not coefficients[-1]:
            coefficients.pop()
        source = sources.setdefault(term.source, f"source{len(sources) + 1}")
        limits = {"celsius": term.celsius, "ionic_strength": term.ionic_strength, "provisional": term.provisional}
        return {key: coefficients, **{name: value for name, value in limits.items() if value}, "source": source}

    tables: dict[str, dict[str, Any]] = {
        table: {name: {"gives": r.gives, **entry(r.log_k, "log_k")} for name, r in getattr(database, table).items()}
        for table in _REACTIONS
    }
    tables["interactions"] = {" ".join(key): entry(term, "value") for key, term in database.interactions.items()}
    lines = [f"{key} = {toml_value(value)}" for key, value in {"format": FORMAT, **head}.items()]
    for table, entries in {"sources": {key: text for text, key in sources.items()}, **tables}.items():
        if entries:
            lines += ["", f"[{table}]", *(f"{toml_key(key)} = {toml_value(e)}" for key, e in entries.items())]
    return "\n".join(lines) + "\n"


def from_data(data: Mapping[str, Any], kind: type[AnyParameters]) -> AnyParameters:
    if data.get("format") != FORMAT:
        found = reprlib.repr(data.get("format"))
        raise SpecificationError(f"its format is {found}, and this flowsim reads format = {FORMAT}")
    kind._require_model(data.get("model", Parameters.model))
    readers = {
        "name": read_name,
        "masters": _texts,
        "unsupported": _texts,
        "macinnes": read_switch,
        "unsymmetrical_mixing": read_switch,
        "celsius": _range,
        "ionic_strength": _positive,
        "missing_solids": _missing_solids,
        "slow_solids": lambda names: tuple(map(read_name, _of_type(names, list, "a list"))),
        "slope": lambda entry: Term(_fields(entry, {"value": six}, "value")["value"], data["name"]),
    }
    tables = dict.fromkeys((*_REACTIONS, "interactions", "alphas"), _table) | {"sources": _texts, "format": figure}
    fields = _fields(data, readers | tables | {"model": _text}, "name", "masters")
    settings = {key: value for key, value in fields.items() if key in readers}
    database = with_figures(kind(species={}, solids={}, interactions={}, **settings), data)
    with located("slow_solids"):
        _refuse_others(database.slow_solids, database.solids, "solid")
    alphas = {}
    for pair, values in data.get("alphas", {}).items():
        with located(f"alphas of {pair}"):
            _, cation, anion = database._interaction(f"beta1 {pair}")
            alphas[cation, anion] = _pair(values)
    return replace(database, alphas=alphas)


def with_figures(database: AnyParameters, data: Mapping[str, Any]) -> AnyParameters:
    limits = {"source": _text, "celsius": _range, "ionic_strength": _positive, "provisional": read_switch}

    def term(fields: dict[str, Any], key: str) -> Term:
        source = fields.pop("source", "")
        return Term(fields.pop(key), data.get("sources", {}).get(source, source), **fields)

    known = dict.fromkeys([*database._species_names, *data.get("species", ()), WATER])
    for table in _REACTIONS:
        reactions = dict(getattr(database, table))
        require_few(data.get(table, ()), table)
        for name, entry in data.get(table, {}).items():
            with located(name):
                fields = _fields(entry, {"gives": _table, "log_k": six, **limits}, "gives", "log_k")
                gives = checked_counts(fields.pop("gives"))
                _refuse_others(gives, known, "species")
                require_balanced(name, gives, charge_of(name) if table == "species" else 0)
                reactions[read_name(name)] = Reaction(gives, term(fields, "log_k"))
        database = replace(database, **{table: reactions})  # type: ignore[arg-type]
    interactions = dict(database.interactions)
    for name, entry in data.get("interactions", {}).items():
        with located(name):
            interactions[database._interaction(name)] = term(_fields(entry, {"value": six, **limits}, "value"), "value")
    return replace(database, interactions=interactions)


def _fields(entry: object, readers: Mapping[str, Callable[[Any], Any]], *required: str) -> dict[str, Any]:
    """A table with each value read by the reader for its key."""
    table = _table(entry)
    _refuse_others(table, readers, "key")
    if lacking := [key for key in required if key not in table]:
        raise SpecificationError(f"it lacks {listing(lacking)}")
    fields = {}
    for key, value in table.items():
        with located(key):
            fields[key] = readers[key](value)
    return fields


def _refuse_others(entry: Iterable[str], keys: Collection[str], what: str) -> None:
    for key in entry:
        if key not in keys:
            raise unknown_name(what, key, keys)


def _missing_solids(entries: object) -> tuple[MissingSolid, ...]:
    readers = {"name": read_name, "molalities": lambda table: checked_counts(_table(table)), "celsius": _range}
    solids = _of_type(entries, list, "a list")
    return tuple(MissingSolid(**_fields(solid, readers, "name", "molalities")) for solid in solids)


def _of_type(value: object, kind: type, what: str) -> Any:
    if not isinstance(value, kind):
        raise SpecificationError(f"expected {what}, not {reprlib.repr(value)}")
    return value


def _table(value: object) -> Any:
    return _of_type(value, dict, "a table")


def _text(value: object) -> Any:
    return _of_type(value, str, "text")


def _texts(value: object) -> dict[str, str]:
    return {key: _text(text) for key, text in _table(value).items()}


def _positive(value: object) -> float:
    if not (number := figure(value)) > 0:
        raise SpecificationError(f"it must be above 0, not {number:g}")
    return number


def _pair(values: object, infinite: bool = False) -> tuple[float, float]:
    if not isinstance(values, list) or len(values) != 2:
        raise SpecificationError(f"expected two numbers, not {reprlib.repr(values)}")
    first, second = (value if infinite and value in (-math.inf, math.inf) else figure(value) for value in values)
    return first, second


def _range(ends: object) -> tuple[float, float]:
    low, high = _pair(ends, infinite=True)
    if low > high:
        raise SpecificationError(f"give the lower end first, not {ends}")
    return low, high
