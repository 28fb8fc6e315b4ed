"""How much a flowsheet file may hold, so that none takes long to load."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sized
from typing import Any

from flowsim.errors import SpecificationError
from flowsim.storage.places import entry

MOST_UNITS, MOST_METRICS, MOST_SPECS, MOST_PACKAGES = 10_000, 2_000, 1_000, 50
MOST_METRIC_TEXT = 300_000
MOST_SPECIES, MOST_LISTED = 500, 2_000
MOST_SCALINGS = 20
# The caches of formulas and of units of measure hold twice as many.
MOST_WORDS = 2_000
MOST_CALLS = 2_000
_DATABASES = ("Database", "MSEDatabase")
_NUMBER = re.compile(r"\s*[-+−]?[\d.]+(?:[eE][-+]?\d+)?\s*")


def check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise SpecificationError(f"a file may hold at most {most:,} {what}")


def check_parts(units: Sized, metrics: Sized, specs: Sized) -> None:
    check_count(len(units), MOST_UNITS, "units")
    check_count(len(metrics), MOST_METRICS, "metrics")
    check_count(len(specs), MOST_SPECS, "design specs")


def check_size(data: dict[str, Any]) -> None:
    """Before anything is built. A new formula or unit of measure takes far longer than a known one."""
    metrics, units = entry(dict, data, "metrics", {}), entry(dict, data, "units", {})
    check_parts(units, metrics, entry(list, data, "specs", []))
    characters = sum(len(text) for text in metrics.values() if isinstance(text, str))
    check_count(characters, MOST_METRIC_TEXT, "characters in its metrics")
    named = [*units.values(), *entry(dict, data, "packages", {}).values(), *entry(dict, data, "guesses", {}).values()]
    words, calls = set(), 0
    for key, value in _entries([data["thermo"], *named]):
        words.add(key[number.end() :] if (number := _NUMBER.match(key)) else key)
        if isinstance(value, str) and key != "source":
            calls += key == "type" and (value == "Species" or "." in value)
            if number := _NUMBER.match(value):
                words.add(value[number.end() :])
    check_count(len(words), MOST_WORDS, "different keys and units of measure")
    check_count(calls, MOST_CALLS, "species definitions and calls of class methods")


def _entries(values: list[Any] | dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """At every depth, with an empty key for those of a list. A database has limits of its own."""
    for key, value in values.items() if isinstance(values, dict) else (("", item) for item in values):
        yield key, value
        if isinstance(value, list) or (isinstance(value, dict) and value.get("type") not in _DATABASES):
            yield from _entries(value)
