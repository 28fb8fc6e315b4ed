"""Where in a file something is wrong, and the checks of a file's shape."""

from __future__ import annotations

import re
import reprlib
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias, TypeVar

from flowsim.errors import FlowsimError, SpecificationError, listing, unknown_name
from flowsim.support.literal import printable
from flowsim.support.toml_text import toml_key

Keys: TypeAlias = tuple[str | int, ...]
_Kind = TypeVar("_Kind")

_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_KEY = rf"{_PART}(?:[ \t]*+\.[ \t]*+{_PART})*+"
_LINE = re.compile(
    rf"[ \t]*+(?:(?P<open>\[\[?)[ \t]*+(?P<table>{_KEY})[ \t]*+\]\]?\s*+(?:#|$)|(?P<key>{_KEY})[ \t]*+=)"
)
_LONGEST_MESSAGE = 1000
_KINDS = {dict: "a table", list: "a list", str: "text in quotes", bool: "true or false", float: "a number"}
_IN_TOML = {
    r"\b([A-Z][\w.]+)\(.*, not \{": r'in a file, that is a table with type = "\1"',
    r"expected one number.*, not \{'\d*[A-Z]": 'put a name with a dot in quotes, like "Na2SO4.10H2O"',
    r"^expected a table, not \[\{": "write its heading in single brackets",
    r"^expected a list, not \{'bounds'": "begin each with [[specs]], in double brackets",
}
"""What to add to a message that speaks of Python, or of a value that the user did not mean to write."""


class under:
    """A context that notes the keys under which a flowsim error was raised."""

    __slots__ = ("_keys",)

    def __init__(self, *keys: str | int) -> None:
        self._keys = keys

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, FlowsimError):
            vars(error)["_keys"] = (*self._keys, *vars(error).get("_keys", ()))


@contextmanager
def in_file(name: str, toml: str = "") -> Iterator[None]:
    """Puts the file, the line in its TOML, and the keys in front of an error's message."""
    try:
        yield
    except FlowsimError as error:
        # A message may quote a value, which may fill the file.
        if len(message := str(error)) > _LONGEST_MESSAGE:
            error.args = (f"{message[: _LONGEST_MESSAGE // 2]} … {message[-_LONGEST_MESSAGE // 4 :]}",)
        for pattern, advice in _IN_TOML.items() if toml else ():
            if found := re.search(pattern, str(error)):
                error.args = (f"{error}; {found.expand(advice)}",)
        if keys := vars(error).pop("_keys", ()):
            parts = (f"[{key + 1}]" if isinstance(key, int) else f".{toml_key(key[:100])}" for key in keys)
            error.at(printable("".join(parts).removeprefix(".")))
        line = _line_of(keys, toml)
        error.at(f"{name}, line {line}" if line else name)
        raise


def _line_of(keys: Keys, toml: str) -> int | None:
    """Of the longest start of these keys that begins a line. tomllib keeps no places."""
    table: Keys = ()
    counts: dict[Keys, int] = {}
    best, matched = None, 0
    for number, line in enumerate(toml.split("\n") if keys else (), 1):
        if (found := _LINE.match(line)) is None:
            continue
        if found["table"]:
            table = ()
            parts = _parts(found["table"])
            for index, part in enumerate(parts, 1):
                table += (part,)
                if found["open"] == "[[" and index == len(parts):
                    counts[table] = counts.get(table, -1) + 1
                table += (counts[table],) if table in counts else ()
        here = table if found["table"] else (*table, *_parts(found["key"]))
        shared = min(len(here), len(keys))
        if shared > matched and here[:shared] == keys[:shared]:
            best, matched = number, shared
    return best


def _parts(key: str) -> list[str]:
    parts = re.findall(_PART, key)
    with suppress(ValueError):
        return [tomllib.loads(f"it = {part}")["it"] if part[0] in "\"'" else part for part in parts]
    return parts


def expect(kind: type[_Kind], value: object) -> _Kind:
    if kind is float and type(value) is int and abs(value) < 1e300:
        value = float(value)
    if not isinstance(value, kind):
        raise SpecificationError(f"expected {_KINDS[kind]}, not {reprlib.repr(value)}")
    return value


def entry(kind: type[_Kind], table: dict[str, Any], key: str, default: _Kind | None = None) -> _Kind:
    with under(key):
        return expect(kind, table.get(key, default))


def texts(value: object) -> tuple[str, ...]:
    return tuple(expect(str, text) for text in expect(list, value))


def with_keys(value: object, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    table = expect(dict, value)
    for key in table:
        if key not in required and key not in optional:
            with under(key):
                raise unknown_name("key", key, [*required, *optional])
    if lacking := [key for key in required if key not in table]:
        raise SpecificationError(f"it lacks {listing(lacking)}")
    return table
