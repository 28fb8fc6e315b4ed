"""The text of a file: its limits, its version, and its layout."""

from __future__ import annotations

import json
import math
import re
import reprlib
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from flowsim.errors import SpecificationError
from flowsim.storage.places import under
from flowsim.support.literal import printable
from flowsim.support.reading import marked_encoding, read_bytes
from flowsim.support.toml_text import parse_toml, toml_key, toml_value

FORMAT = 1
MOST_TOML_BYTES = 5_000_000
MOST_JSON_BYTES = 50_000_000
DEEPEST = 30
_LONGEST_INTEGER = 400

_WIDTH = 120
# An entry among many of its kind, as in a database, reads best on one line.
_WIDEST_ROW = 600
_OF_NAMED_TABLES = ("packages", "units", "columns", "guesses")
_NOT_FINITE = "$float"
_HINTS = {
    r"[^\S \t]": "it has a space of another kind, as in text from a web page; type it again",
    r"[“”‘’]": "use straight quotes",
    r"^```": "leave out the code fence",
    r"^\[[^\"']*\w[ ()+][^\"']*\]": 'put a name with spaces or signs in quotes, like [units."first effect"]',
    r"\\": "put text with a backslash in single quotes",
    r'^[^"]*("[^"]*"[^"]*)*"[^"]*$': "a quote is not closed",
    r'^[^"]*"[^"]*\([^")]*"': "inside double quotes, use single ones",
    r"\s//|;$": "end a line with no semicolon, and begin a comment with #",
    r'^("[^"]*"|[\w.]+)\s*(->|→)': 'write a connection like "feed.outlet" = "mix.inlet"',
    r",\s*\}": "leave out the comma before the closing brace",
    r'\{.*=\s*("[^"]*"|[\d.]+)\s+[^\s=]+\s*=': "put a comma between two entries",
    r"=\s*[\d.]+\s*[-+*/]\s*[\d.]+\s*($|[,#}])": "give the number, since a file does no arithmetic",
    r"=\s*(True|False)\b": "write true and false in small letters",
    r"=\s*None\b": "leave out what has no value",
    r"=\s*[-+]?\d+,\d": "write a decimal point",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "write a digit on each side of the decimal point",
    r"=\s*[-+]?[\d.]+\s*(?![eE][-+]?\d)[^\d\s.,#\]}_]": 'put a quantity in quotes, like "25 degC"',
    r"=\s*(?!true|false|inf|nan)[^\W\d]": "put text in quotes",
    r"\"\s*:|^\s*\w+\s*:": "write = between a key and its value",
    r"(^|[{,\[])[^\"'=]*[()+][^\"'=]*=": "put a key with brackets or signs in quotes",
    r"\{[^}]*$": "a table in braces must end on its own line",
}


def read_text(file: Path, most: int) -> str:
    """As Notepad and PowerShell may have saved it."""
    data = read_bytes(file, most, "that is more than flowsim reads")
    for encoding in [marked] if (marked := marked_encoding(data)) else ["utf-8-sig", "cp1252"]:
        try:
            return data.decode(encoding).rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeError:
            continue
    raise SpecificationError("this is not text; save it as UTF-8")


def encoded(text: str, most: int) -> bytes:
    try:
        data = text.encode("utf-8")
    except UnicodeError as error:
        near = text[max(error.start - 20, 0) : error.end + 20] if isinstance(error, UnicodeEncodeError) else ""
        raise SpecificationError(f"a name holds what is no character, near {near!a}") from None
    if len(data) > most:
        raise SpecificationError(f"the file would be over {most / 1e6:g} MB, which is more than flowsim reads")
    return data


def from_toml(text: str) -> dict[str, Any]:
    if text.lstrip().startswith("{"):
        raise SpecificationError("this is JSON, and a flowsheet is TOML; open a stored result with Result.load")
    try:
        return _checked(parse_toml(text, "TOML"))
    except SpecificationError as error:
        if place := re.search(r"\(at line (\d+), column \d+\)$", str(error)):
            line = text.split("\n")[int(place[1]) - 1].strip(" \t")[:200]
            hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line)), None)
            hint = "give each name once" if re.search("twice|overwrite|Duplicate", str(error)) else hint
            error.args = (f"{error}: {printable(line)}" + (f"; {hint}" if hint else ""),)
        raise


def from_json(text: str) -> dict[str, Any]:
    if not text.lstrip().startswith("{"):
        raise SpecificationError("this is no stored result, which is JSON; open a flowsheet with Flowsheet.load")
    try:
        return _checked(json.loads(text, object_pairs_hook=_json_table, parse_int=_json_integer))
    except RecursionError:
        raise SpecificationError(f"its values are nested over {DEEPEST} deep") from None
    except json.JSONDecodeError as error:
        raise SpecificationError(f"it is not JSON, or was cut short: {error}") from None


def _json_table(pairs: list[tuple[str, Any]]) -> Any:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise SpecificationError(f"the key {reprlib.repr(key)} comes twice in one table")
        table[key] = value
    return float(table[_NOT_FINITE]) if len(table) == 1 and table.get(_NOT_FINITE) in ("nan", "inf", "-inf") else table


def _json_integer(digits: str) -> int:
    if len(digits) > _LONGEST_INTEGER:
        raise SpecificationError(f"a number is over {_LONGEST_INTEGER} characters")
    return int(digits)


def _checked(document: Any) -> dict[str, Any]:
    """The version comes first, since a newer file may differ in any other way."""
    if not isinstance(document, dict) or "format" not in document:
        raise SpecificationError(f"it lacks its version; a flowsheet file begins with format = {FORMAT}")
    with under("format"):
        if type(found := document["format"]) is not int or found < 1:
            raise SpecificationError(
                f"the version is a whole number, like format = {FORMAT}, not {reprlib.repr(found)}"
            )
        if found > FORMAT:
            raise SpecificationError(
                f"the file has format {found}, and this flowsim reads up to format {FORMAT}; install a newer flowsim"
            )
    _check_values(document, 1)
    return document


def _check_values(values: dict[str, Any] | list[Any], depth: int) -> None:
    if depth > DEEPEST:
        raise SpecificationError(f"its values are nested over {DEEPEST} deep")
    for key, value in values.items() if isinstance(values, dict) else enumerate(values):
        if not isinstance(value, str | float | int | None):
            with under(key):
                if not isinstance(value, dict | list):
                    raise SpecificationError(f'{value} is read as a date or a time of day; write a time like "30 min"')
                _check_values(value, depth + 1)


def as_toml(document: Mapping[str, Any]) -> str:
    lines = []
    for key, value in document.items():
        if key == "specs":
            lines += [line for spec in value for line in _section((key,), spec, header="[[specs]]")]
        elif key in _OF_NAMED_TABLES:
            lines += [line for name, table in value.items() for line in _section((key, name), table)]
        else:
            lines += _section((key,), value) if isinstance(value, dict) else [_assignment(key, value)]
    return "\n".join(lines) + "\n"


def _section(keys: tuple[str, ...], table: Mapping[str, Any], header: str = "") -> Iterator[str]:
    """A long table inside it gets a section of its own, unless that would change an order which matters."""
    has_order = "type" not in table and not header
    width = _WIDEST_ROW if has_order else _WIDTH
    apart = [key for key, v in table.items() if isinstance(v, dict) and len(f"{key} = {toml_value(v)}") > width]
    if has_order and apart:
        rest = list(table)[list(table).index(apart[0]) :]
        apart = rest if all(isinstance(table[key], dict) for key in rest) else []
    yield from ("", header or f"[{'.'.join(map(toml_key, keys))}]")
    left_out = set(apart)
    yield from (_assignment(key, value) for key, value in table.items() if key not in left_out)
    for key in apart:
        yield from _section((*keys, key), table[key])


def _assignment(key: str, value: object) -> str:
    line = f"{toml_key(key)} = {toml_value(value)}"
    if len(line) <= _WIDTH or not isinstance(value, list):
        return line
    rows = [f"{toml_value(item)}," for item in value]
    if all(isinstance(item, int | float) for item in value):
        rows = textwrap.wrap(" ".join(rows), _WIDTH - 4, break_long_words=False, break_on_hyphens=False)
    return "\n    ".join([f"{toml_key(key)} = [", *rows]) + "\n]"


def as_json(value: Any, indent: str = "") -> str:
    """Standard JSON, with a line for each entry of the outer tables, so that two results can be compared."""
    if not isinstance(value, dict) or not value or len(indent) >= 6:
        return json.dumps(_finite(value), ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    rows = (f"{inner}{json.dumps(key, ensure_ascii=False)}: {as_json(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


def _finite(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else {_NOT_FINITE: repr(value)}
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return list(map(_finite, value)) if isinstance(value, list) else value
