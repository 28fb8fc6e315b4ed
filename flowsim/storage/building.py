"""A flowsheet from the tables of a file, through the calls that a program would make."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import FlowsimError, SpecificationError, UnknownNameError, unknown_name
from flowsim.model.binding import package_for
from flowsim.model.column import BASES, Column
from flowsim.model.network import Network
from flowsim.storage.decoding import Decoder, explained
from flowsim.storage.describing import MAIN_PACKAGE
from flowsim.storage.known_types import TRAIN, MissingType, train_builder
from flowsim.storage.limits import MOST_SPECIES, check_parts, check_size
from flowsim.storage.places import entry, expect, texts, under, with_keys
from flowsim.storage.stand_ins import LostMetric, stand_in_package, stand_in_unit
from flowsim.storage.streams import read_stream
from flowsim.support.parameters import one_of, read_count

SECTIONS = ("name", "packages", "units", "connections", "metrics", "specs", "columns", "guesses")

AnyNetwork = TypeVar("AnyNetwork", bound=Network[Any])


def build_flowsheet(kind: type[AnyNetwork], data: dict[str, Any], decoder: Decoder) -> AnyNetwork:
    check_size(data)
    with under("thermo"):
        packages = {MAIN_PACKAGE: _package(data["thermo"], decoder)}
    for name, table in entry(dict, data, "packages", {}).items():
        with under("packages", name):
            if name == MAIN_PACKAGE:
                raise SpecificationError("that is the name of the flowsheet's own package; choose another")
            packages[name] = _package(table, decoder)
    flowsheet = kind(packages[MAIN_PACKAGE], entry(str, data, "name", "flowsheet"))
    for name, table in entry(dict, data, "units", {}).items():
        with under("units", name):
            _add_unit(flowsheet, name, expect(dict, table), packages, decoder)
        # A train adds several of each.
        check_parts(flowsheet._units, flowsheet._metrics, flowsheet.specs)
    for keys, inlet in _dotted(entry(dict, data, "connections", {})):
        with under("connections", *keys):
            if isinstance(inlet, list):
                raise SpecificationError("an outlet goes to one inlet; add a Splitter to send it to several")
            flowsheet.connect(".".join(keys), expect(str, inlet))
    for name, text in entry(dict, data, "metrics", {}).items():
        with under("metrics", name):
            _add_metric(flowsheet, name, text, decoder)
    for index, table in enumerate(entry(list, data, "specs", [])):
        with under("specs", index):
            _add_spec(flowsheet, with_keys(table, ("vary", "metric", "target", "bounds"), ("start",)), decoder)
    for name, table in entry(dict, data, "columns", {}).items():
        with under("columns", name), explained("column", ()):
            flowsheet.columns[name] = _column(flowsheet, with_keys(table, Column._fields))
    for port, table in entry(dict, data, "guesses", {}).items():
        with under("guesses", port):
            _add_guess(flowsheet, port, expect(dict, table))
    return flowsheet


def check_names(flowsheet: Network[Any]) -> None:
    """A misspelt species gets its line. One that the package merely lacks may be in another, given to `solve`."""
    checked: set[tuple[int, str]] = set()
    for name, unit in flowsheet._units.items():
        thermo = flowsheet._thermo_of(name)
        for species in unit._brings():
            if (id(thermo), species) in checked:
                continue
            checked.add((id(thermo), species))
            if len(checked) > MOST_SPECIES:
                raise SpecificationError(f"the units may bring in at most {MOST_SPECIES} species")
            try:
                thermo.catalogue.declare(species)
            except UnknownNameError:
                keys = [key for key, given in unit.given.items() if isinstance(given, str | dict) and species in given]
                with under("units", name, *keys[:1]):
                    package_for(flowsheet, thermo).find(species)


def _dotted(table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """TOML reads `feed.outlet = ...`, with no quotes, as a table inside a table."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from (((key, *keys), inner) for keys, inner in _dotted(value))
        else:
            yield (key,), value


def _or_stand_in(
    table: dict[str, Any], decoder: Decoder, make: Callable[[Any], Any], stand_in: Callable[[], Any]
) -> Any:
    if not (decoder.is_result and "outline" in table):
        return make(table)
    with under("own_types"):
        decoder.types.own = set(texts(table.get("own_types", [])))
    try:
        if "type" in table:
            return make({key: value for key, value in table.items() if key not in ("own_types", "outline")})
    except MissingType:
        pass
    finally:
        decoder.types.own = set()
    with under("outline"), explained("stored unit or package", ()):
        return stand_in()


def _package(data: object, decoder: Decoder) -> ThermoPackage:
    table = expect(dict, data)
    package: ThermoPackage = _or_stand_in(
        table,
        decoder,
        partial(decoder.object, base=ThermoPackage),
        lambda: stand_in_package(table, decoder.value(table["outline"]["species"])),
    )
    return package


def _add_unit(
    flowsheet: Network[Any], name: str, table: dict[str, Any], packages: Mapping[str, ThermoPackage], decoder: Decoder
) -> None:
    if table.get("type") == TRAIN:
        decoder.call(partial(train_builder(), flowsheet, name), TRAIN, table)
        return
    own = None
    if "thermo" in table:
        label = entry(str, table, "thermo")
        with under("thermo"):
            if (own := packages.get(label)) is None:
                raise unknown_name("package", label, packages)
    table = {key: value for key, value in table.items() if key != "thermo"}

    def stand_in() -> Any:
        return stand_in_unit(name, table, decoder.table(table["outline"]["parameters"]))

    flowsheet.add(_or_stand_in(table, decoder, partial(decoder.unit, name), stand_in), own)


def _add_metric(flowsheet: Network[Any], name: str, text: Any, decoder: Decoder) -> None:
    if decoder.is_result and text == {"type": "function"}:
        flowsheet.metric(name, LostMetric(name))
        return
    try:
        flowsheet.metric(name, expect(str, text))
    except FlowsimError as error:
        error.args = (str(error).removeprefix(f"metric {name!r}: "),)
        raise


def _add_spec(flowsheet: Network[Any], table: dict[str, Any], decoder: Decoder) -> None:
    vary, metric, bounds = entry(str, table, "vary"), entry(str, table, "metric"), entry(list, table, "bounds")
    with under("vary"):
        flowsheet._parameter(vary)
    with under("metric"):
        flowsheet.metrics[metric]
    with explained("specification", ()):
        flowsheet.spec(vary, metric, table["target"], tuple(bounds))
    if "start" in table:
        with under("start"), explained("start", ()):
            if not callable(start := decoder.value(table["start"])):
                raise SpecificationError("this finds no starting values; leave it out")
            hash(start)
            getattr(start, "check_against", bool)(flowsheet)
        flowsheet.specs = (*flowsheet.specs[:-1], replace(flowsheet.specs[-1], start=start))


def _column(flowsheet: Network[Any], table: dict[str, Any]) -> Column:
    def pair(first: str, second: str) -> tuple[str, str]:
        flowsheet._outlet_names([first, second])
        return first, second

    if not (leaving := tuple(pair(*texts(ports)) for ports in entry(list, table, "leaving"))):
        raise SpecificationError("a column needs a stage")
    passing = tuple(
        (read_count("a stage", stage, 0, len(leaving)), *pair(*texts(ports)))
        for stage, *ports in entry(list, table, "passing")
    )
    with under("basis"):
        basis = one_of(*BASES)(table["basis"])
    with under("carriers"):
        if bool(carriers := texts(table["carriers"])) != (basis in ("ratio", "solvent-free")):
            raise SpecificationError('give carriers with the bases "ratio" and "solvent-free", and only with those')
    return Column(leaving, passing, basis, carriers)


def _add_guess(flowsheet: Any, port: str, table: dict[str, Any]) -> None:
    if port in flowsheet._units and "." not in port:
        # With no quotes, as in `_dotted`.
        for outlet, inner in table.items():
            with under(outlet):
                _add_guess(flowsheet, f"{port}.{outlet}", inner)
        return
    flowsheet._outlet_names(port)
    flowsheet.guess(port, read_stream(table, flowsheet._thermo_of(port.rpartition(".")[0]).catalogue))
