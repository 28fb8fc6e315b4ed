"""From what a file holds to objects. Only the constructors and factories of known classes are ever called."""

from __future__ import annotations

import inspect
import re
import reprlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import Any

from flowsim.chemistry.catalogue import Catalogue
from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import FlowsimError, SpecificationError, listing, unknown_name
from flowsim.model.unit import Unit
from flowsim.quantities import Dimension
from flowsim.storage.encoding import RESERVED
from flowsim.storage.known_types import FACTORIES, Types, is_ours
from flowsim.storage.limits import MOST_LISTED, MOST_PACKAGES, MOST_SCALINGS, MOST_SPECIES, check_count
from flowsim.storage.places import entry, expect, texts, under, with_keys
from flowsim.storage.quantities import in_exact_unit
from flowsim.storage.stand_ins import LostFunction
from flowsim.storage.streams import read_stream
from flowsim.support.curves import Curves
from flowsim.support.named import Named

SCALING = "with_solubility"
_ENCODING = re.compile(r"utf-?(8|16)(-sig)?|(cp|windows-)[0-9]{3,4}|latin-?[1-9]|iso-?8859-[0-9]{1,2}|gbk", re.I)
_Parameter = inspect.Parameter


class Decoder:
    def __init__(self, types: Types, *, is_result: bool = False) -> None:
        self.types, self.is_result = types, is_result
        self._counts: Counter[str] = Counter()

    def value(self, data: Any) -> Any:
        if isinstance(data, list):
            return self._items(data)
        if not isinstance(data, dict):
            return data
        if "type" not in data:
            return self.table(data)
        form = _FORMS.get(name := entry(str, data, "type"))
        if form is None or (name in _OF_RESULTS and not self.is_result):
            return self.object(data)
        with explained(name, ()):
            return form(self, data)

    def _items(self, data: list[Any]) -> list[Any]:
        items = []
        for index, item in enumerate(data):
            if isinstance(item, list | dict):
                with under(index):
                    item = self.value(item)
            items.append(item)
        return items

    def table(self, data: Mapping[str, Any]) -> dict[str, Any]:
        values = {}
        for key, item in data.items():
            with under(key):
                values[key] = self.value(item)
        return values

    def _arguments(self, data: Mapping[str, Any]) -> dict[str, Any]:
        values = self.table({key: item for key, item in data.items() if key != "type"})
        return {key[:-1] if key[:-1] in RESERVED and key[-1] == "_" else key: value for key, value in values.items()}

    def _kind(self, data: object, base: type, example: str) -> tuple[Any, str]:
        if "type" not in (table := expect(dict, data)):
            slip = next((key for key in table if key.lower() in ("type", "kind", "class", "typ")), None)
            raise SpecificationError(f'it needs a type, like type = "{example}"' + (f", not {slip}" if slip else ""))
        name, dot, factory = entry(str, table, "type").partition(".")
        with under("type"):
            kind = self.types.find(name, base)
            known = [method for method in FACTORIES if hasattr(kind, method) and not issubclass(kind, Unit)]
            if dot and factory not in known:
                raise unknown_name("type", table["type"], [name, *(f"{name}.{factory}" for factory in known)])
        return kind, factory

    def object(self, data: Any, base: type = object) -> Any:
        kind, factory = self._kind(data, base, "Pitzer")
        if issubclass(kind, Unit):
            raise SpecificationError(f"a {kind.__name__} is a unit, so it belongs under [units]")
        scalings: list[Any] = []
        if issubclass(kind, ThermoPackage):
            scaling = data.get(SCALING, [])
            scalings = scaling if isinstance(scaling, list) else [scaling]
            data = {key: item for key, item in data.items() if key != SCALING}
            self._count(1, MOST_PACKAGES, "thermo packages")
            self._count(len(scalings), MOST_SCALINGS, f"uses of {SCALING}")
        if hasattr(kind, "_from_tables") and not factory:
            with explained(kind.__name__, data):
                return kind._from_tables({key: item for key, item in data.items() if key != "type"})
        if is_ours(kind):
            self._check_lengths(data, issubclass(kind, ThermoPackage))
        arguments = self._arguments(data)
        # Python imports a module for the name of an encoding.
        if factory == "from_file" and not _ENCODING.fullmatch(str(arguments.get("encoding", "utf-8"))):
            with under("encoding"):
                raise SpecificationError('give one like "utf-8" or "cp1250", or save the table as UTF-8')
        if is_dataclass(kind):
            wanted = [one.name for one in fields(kind) if str(one.type).startswith("tuple") and one.name in arguments]
            arguments |= {name: _as_tuples(arguments[name]) for name in wanted}
        made = _call(getattr(kind, factory) if factory else kind, data["type"], arguments)
        for factors in scalings:
            with under(SCALING), explained(kind.__name__, ()):
                made = made.with_solubility(expect(dict, self.value(factors)))
        return made

    def _check_lengths(self, data: Mapping[str, Any], is_package: bool) -> None:
        for key, names in data.items():
            if key not in ("points", "tie_lines") and isinstance(names, list | dict):
                with under(key):
                    if len(names) > MOST_SPECIES:
                        raise SpecificationError(f"it may have at most {MOST_SPECIES} entries")
                    if is_package and isinstance(names, list):
                        self._count(len(names), MOST_LISTED, "entries in the lists of its packages")

    def _count(self, more: int, most: int, what: str) -> None:
        self._counts[what] += more
        check_count(self._counts[what], most, what)

    def unit(self, name: str, data: Mapping[str, Any]) -> Unit:
        kind, _ = self._kind(data, Unit, "Mixer")
        arguments = self._arguments(data)
        for key in arguments:
            if key not in kind.parameters:
                with under(key):
                    raise unknown_name("parameter", key, kind.parameters)
        with explained(kind.__name__, arguments, name):
            unit: Unit = kind(name, **arguments)
        return unit

    def call(self, function: Callable[..., Any], name: str, data: Mapping[str, Any]) -> Any:
        return _call(function, name, self._arguments(data))


def _call(function: Callable[..., Any], name: str, arguments: dict[str, Any]) -> Any:
    declared = inspect.signature(function).parameters
    named = {key: one for key, one in declared.items() if one.kind is not _Parameter.VAR_KEYWORD}
    for key in arguments:
        if key not in named and len(named) == len(declared):
            with under(key):
                raise _unknown_argument(function, key, named)
        hint = named[key].annotation if key in named else None
        if getattr(hint, "__forward_arg__", hint) in ("str", "str | None") and isinstance(arguments[key], list | dict):
            with under(key):
                expect(str, arguments[key])
    required = [key for key, one in named.items() if one.default is one.empty and one.kind is not one.VAR_POSITIONAL]
    if lacking := [key for key in required if key not in arguments]:
        slips = (key for key in arguments if key not in named)
        raise SpecificationError(f"{name} needs {listing(lacking)}" + "".join(f", not {key}" for key in slips)[:100])
    keywords, by_place = dict(arguments), []
    rest = next((key for key, one in named.items() if one.kind is one.VAR_POSITIONAL and key in arguments), None)
    with explained(name, arguments):
        for key, one in named.items():
            if key == rest:
                by_place += keywords.pop(key)
            elif one.kind is one.POSITIONAL_ONLY or (rest and one.kind is one.POSITIONAL_OR_KEYWORD):
                by_place.append(keywords.pop(key, one.default))
        return function(*by_place, **keywords)


def _unknown_argument(function: Callable[..., Any], key: str, known: Iterable[str]) -> FlowsimError:
    for factory in FACTORIES:
        if hasattr(function, factory) and key in inspect.signature(getattr(function, factory)).parameters:
            return SpecificationError(f'that is an argument of type = "{function.__name__}.{factory}"')
    return unknown_name("argument", key, known)


@contextmanager
def explained(name: str, keys: Iterable[str], unit: str | None = None) -> Iterator[None]:
    """Points an error at the argument that its message begins with. A file can hold what no program would pass."""
    try:
        yield
    except FlowsimError as error:
        message = str(error) if unit is None else str(error).removeprefix(f"{unit}.").removeprefix(f"{name} {unit!r}: ")
        key, colon, rest = message.partition(": ")
        if colon and key in keys:
            error.args = (rest,)
            with under(key):
                raise
        error.args = (message,)
        raise
    except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError) as error:
        if unknown := re.search(r"unexpected keyword argument '(.*?)'", str(error)):
            with under(unknown[1]):
                raise SpecificationError(f"{name} takes no argument {unknown[1]!r}") from None
        reason = f"{type(error).__name__}: {str(error)[:200]}"
        raise SpecificationError(f"a value is of the wrong kind for a {name} ({reason})") from error


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _part(decoder: Decoder, data: dict[str, Any], key: str, *others: str) -> Any:
    with_keys(data, ("type", key, *others))
    with under(key):
        return decoder.value(data[key])


def _none(_: Decoder, data: dict[str, Any]) -> None:
    with_keys(data, ("type",))


def _array(decoder: Decoder, data: dict[str, Any]) -> Any:
    import numpy as np

    items = expect(list, _part(decoder, data, "items"))
    # With one long text among many entries, NumPy would make room for that in each.
    if not all(isinstance(item, int | float) for item in np.array(items, dtype=object).flat):
        raise SpecificationError("an array holds numbers, in rows of equal length")
    return np.array(items)


def _quantity(decoder: Decoder, data: dict[str, Any]) -> Any:
    magnitude = _part(decoder, data, "value", "unit")
    if not isinstance(magnitude, int | float) and type(magnitude).__module__ != "numpy":
        raise SpecificationError(f"the value must be a number, not {reprlib.repr(magnitude)}")
    return in_exact_unit(magnitude, entry(str, data, "unit"))


def _stream(decoder: Decoder, data: dict[str, Any]) -> Any:
    own = entry(list, data, "species", [])
    with under("species"):
        catalogue = Catalogue.declaring(decoder.value(own))
    return read_stream({key: item for key, item in data.items() if key not in ("type", "species")}, catalogue)


def _curves(decoder: Decoder, data: dict[str, Any]) -> Curves:
    series = expect(dict, _part(decoder, data, "series", "axis", "at", "dimension"))
    if any(len(values) != len(data["at"]) for values in series.values()):
        raise SpecificationError("each series needs a value at each point of the axis")
    return Curves(entry(str, data, "axis"), entry(list, data, "at"), series, Dimension(*texts(data["dimension"])))


_FORMS: dict[str, Callable[[Decoder, dict[str, Any]], Any]] = {
    "None": _none,
    "mapping": lambda decoder, data: {
        _as_tuples(key): value for key, value in expect(list, _part(decoder, data, "pairs"))
    },
    "tuple": lambda decoder, data: tuple(expect(list, _part(decoder, data, "items"))),
    "array": _array,
    "Quantity": _quantity,
    "Stream": _stream,
    "Curves": _curves,
    "Named": lambda decoder, data: Named(entry(str, data, "what"), expect(dict, _part(decoder, data, "items", "what"))),
    "function": lambda decoder, data: LostFunction(expect(str, _part(decoder, data, "name"))),
}
"""What is not made by calling a class."""
_OF_RESULTS = ("function",)
