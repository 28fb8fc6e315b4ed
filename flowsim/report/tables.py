"""The tables of a report, with numbers as numbers, for the terminal, the page and the spreadsheets alike."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any, NamedTuple

from flowsim.chemistry.gases import vapor_volume
from flowsim.display_units import DisplayUnits, drawn_name, pressure_digits, rounded
from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import OutOfRangeError, collected_extrapolations, listing
from flowsim.quantities import MASS_FLOW, VOLUME_FLOW
from flowsim.report.liquors import liquor_sheets
from flowsim.report.sheet import Cell, Column, Sheet
from flowsim.solver.warning_order import worst_first
from flowsim.streams.balances import Balance
from flowsim.streams.stream import PHASES, Stream
from flowsim.support.figure_data import FORMAT

if TYPE_CHECKING:
    from flowsim.chemistry.species import Species
    from flowsim.solver.steady_state import SteadyState

DUTIES = "Duties and unit results"
SHARE = "wt%"


def _flow_text(flow: float) -> str:
    return rounded(flow, 5) if flow else "-"


def sheets(result: SteadyState, display: DisplayUnits) -> list[Sheet]:
    """All of a report's tables that have rows."""
    found = [streams(result, display), metrics(result, display), duties(result, display), balances(result, display)]
    found += liquor_sheets(result, display)
    texts = worst_first([*result.warnings, *(text for sheet in found for text in sheet.warnings)])
    warnings = Sheet("Warnings", [Column("warning")], [[text] for text in texts])
    found += [warnings, accuracy(result), inputs(result), sources(result), solution(result)]
    return [sheet for sheet in found if sheet.rows]


def streams(result: SteadyState, display: DisplayUnits) -> Sheet:
    """One row for each stream, drawn ones included, and a column for each species in each phase and each L50."""
    listed = list(_listed_streams(result))
    volumes, warnings = _volumes(listed, result, display.volume_flow) if display.volume_flow else (None, [])
    table = of_streams([entry.stream for entry in listed], display, result._flowsheet._names_pressure(), volumes)
    rows = [[entry.name, entry.destination, *row] for entry, row in zip(listed, table.rows, strict=True)]
    return Sheet(table.title, [Column("stream"), Column("to"), *table.columns], rows, warnings)


def of_streams(
    listed: Sequence[Stream], display: DisplayUnits, with_pressure: bool, volumes: Sequence[Cell] | None = None
) -> Sheet:
    held = [
        (phase, species)
        for phase in range(len(PHASES))
        for species in dict.fromkeys(species for stream in listed for species in stream.phase_flows[phase])
    ]
    cells: list[tuple[Column, Sequence[Cell]]] = [(Column("kind"), [str(stream.kind) for stream in listed])]

    def add(column: Column, figure: Callable[[Stream], Cell], if_empty: Cell = None) -> None:
        cells.append((column, [figure(stream) if stream else if_empty for stream in listed]))

    def amount(phase: int, species: Species, stream: Stream) -> float:
        flow = stream.phase_flows[phase].get(species, 0.0)
        return 100 * flow / stream.mass_flow if display.shows_shares else display.flow_of(species, flow)

    def median(solid: str, stream: Stream) -> Cell:
        return display.length_of(sizes.L50) if (sizes := stream.sizes.get(solid)) else None

    add(Column("T", display.temperature, number_text="{:.1f}".format), lambda stream: display.degrees(stream.kelvin))
    if with_pressure:
        add(Column("P", display.pressure, number_text=pressure_digits), lambda s: display.pressure_of(s.pascal))
    add(Column("total", display.flow, number_text=_flow_text), display.total, 0.0)
    if volumes is not None:
        cells.append((Column("volume", display.volume_flow or "", number_text=_flow_text), volumes))
    unit, nothing = (SHARE, None) if display.shows_shares else (display.flow, 0.0)
    for phase, species in held:
        add(Column(str(species), unit, PHASES[phase], _flow_text), partial(amount, phase, species), nothing)
    for solid in dict.fromkeys(solid for stream in listed for solid in stream.sizes):
        add(Column(f"{solid} L50", display.length, number_text=lambda size: rounded(size, 4)), partial(median, solid))
    columns, figures = zip(*cells, strict=True)
    return Sheet("Streams", columns, list(zip(*figures, strict=True)))


class _Listed(NamedTuple):
    name: str
    destination: str
    stream: Stream
    unit: str
    """That gives the stream, or draws it."""


def _listed_streams(result: SteadyState) -> Iterator[_Listed]:
    waiting = dict(result.drawn)
    for port, stream in result.streams.items():
        unit = port.rpartition(".")[0]
        if drawn := waiting.pop(unit, None):
            yield _Listed(f"({drawn_name(drawn)} drawn)", unit, drawn, unit)
        yield _Listed(port, result.destinations.get(port, "(product)").removesuffix(".inlet"), stream, unit)


def _volumes(listed: Iterable[_Listed], result: SteadyState, in_unit: str) -> tuple[list[Cell], list[str]]:
    """Each stream's at its own temperature and pressure, with what is to be said of those in doubt or not known."""
    nodes = result._flowsheet._nodes()
    volumes: list[Cell] = []
    unknown: dict[str, list[str]] = {}
    extrapolated: dict[str, str] = {}
    for name, _, stream, unit in listed:
        volumes.append(None)
        try:
            with collected_extrapolations() as texts:
                volume = vapor_volume(stream.vapor_flows, stream.kelvin, stream.pascal)
                if condensed := stream.replace(vapor={}):
                    volume += condensed.mass_flow / nodes[unit].thermo.density_si(condensed)
        except OutOfRangeError as error:
            unknown.setdefault(str(error), []).append(name)
        else:
            volumes[-1] = VOLUME_FLOW(volume).to(in_unit)
            extrapolated |= dict.fromkeys([name] * bool(texts), "".join(texts[:1]))
    warnings = [f"no volume for {listing(names)}: {reason}" for reason, names in unknown.items()]
    if extrapolated:
        first, reason = next(iter(extrapolated.items()))
        warnings.append(f"the volume of {listing(extrapolated)} is uncertain: in {first}, {reason}")
    return volumes, warnings


def unit_figures(result: SteadyState) -> dict[str, dict[str, Any]]:
    """What each unit reports, less what only matters to a flowsheet that names a pressure, if this one does not."""
    nodes = {} if result._flowsheet._names_pressure() else result._flowsheet._nodes()
    shown, varied = {}, {spec.range.name for spec in result._flowsheet.specs}
    for name, report in result.units.items():
        minor = nodes[name].unit._minor_figures(nodes[name].thermo) if name in nodes else ()
        shown[name] = {key: report[key] for key in report if key not in minor}
        # A specification that varies P reports it once more.
        if "pressure" in report and name not in nodes and f"{name}.P" in varied:
            shown[name].pop("P", None)
    return shown


def metrics(result: SteadyState, display: DisplayUnits) -> Sheet:
    figures = {name: display.figure(value) for name, value in result.metrics.items()}
    rows = [[name, _cell(magnitude), unit] for name, (magnitude, unit) in figures.items()]
    return Sheet("Metrics", [Column("metric"), Column("value"), Column("unit")], rows)


def duties(result: SteadyState, display: DisplayUnits) -> Sheet:
    """The single figures of each unit that reports more than zeros. Histories and profiles are for the plots."""
    reports: dict[str, dict[Column, Cell]] = {}
    for name, report in unit_figures(result).items():
        figures = {key: display.figure(value, reported_as=key) for key, value in report.items()}
        cells = {Column(key, unit): _cell(magnitude) for key, (magnitude, unit) in figures.items()}
        if any(cells.values()):
            reports[name] = {column: cell for column, cell in cells.items() if cell is not None}
    columns = list(dict.fromkeys(column for report in reports.values() for column in report))
    columns.sort(key=lambda column: column.name != "duty")
    rows = [[name, *map(report.get, columns)] for name, report in reports.items()]
    return Sheet(DUTIES, [Column("unit"), *columns], rows)


def balances(result: SteadyState, display: DisplayUnits) -> Sheet:
    """What enters and leaves the whole plant, by mass."""
    feeds = [unit for unit in result.flowsheet.units.values() if not unit.inlets]
    entering = [*(result[feed.port(outlet)] for feed in feeds for outlet in feed.outlets), *result.drawn.values()]
    balance = Balance(entering, list(result.products.values()), list(result.streams.values()))
    figures = [
        (element, balance.inflow.get(element, 0.0), balance.outflow.get(element, 0.0), error)
        for element, error in balance.errors.items()
    ]
    inflow, outflow = (math.fsum(flows.values()) for flows in (balance.inflow, balance.outflow))
    figures += [("(total)", inflow, outflow, abs(outflow / inflow - 1))] if inflow else []
    scale = MASS_FLOW(1.0).to(display.mass_flow)
    columns = [Column("element"), Column("in", display.mass_flow), Column("out", display.mass_flow)]
    return Sheet(
        "Balances",
        [*columns, Column("relative error", number_text=lambda error: f"{error:.0e}" if error else "0")],
        [[str(name), inflow * scale, outflow * scale, error] for name, inflow, outflow, error in figures],
    )


def accuracy(result: SteadyState) -> Sheet:
    """For each liquor that a unit leaves at equilibrium with crystals, if its package keeps a record of its errors."""
    rows: list[list[Cell]] = []
    for node in result.flowsheet._nodes().values():
        if type(node.thermo).accuracy is ThermoPackage.accuracy or not node.sources or node.unit.adiabatic:
            continue
        for port in node.outlets:
            if (stream := result[port]).solid_flows and stream.liquid_flows.get(node.thermo.require_solvent()):
                with suppress(OutOfRangeError):  # The result has a warning of it.
                    percent, basis = node.thermo.accuracy(stream)
                    rows.append(
                        [str(port), listing(stream.solid_flows), "unknown" if percent is None else percent, basis]
                    )
    error = Column("expected error", "wt%", number_text="{:.2g}".format)
    return Sheet("Accuracy", [Column("stream"), Column("solids"), error, Column("basis")], rows)


def inputs(result: SteadyState) -> Sheet:
    units = result.flowsheet.units.items()
    rows = [[name, type(unit).__name__, _parameters_text(unit.given)] for name, unit in units]
    return Sheet("Inputs", [Column("unit"), Column("type"), Column("parameters")], rows)


def _parameters_text(given: Mapping[str, Any]) -> str:
    return "; ".join(f"{key} = {_value_text(value)}" for key, value in given.items() if value is not None)


def _value_text(value: Any) -> str:
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value) if field.repr}
    if isinstance(value, Mapping):
        return f"({_parameters_text(value)})"
    if type(value) in (list, tuple) and any(map(is_dataclass, value)):
        return ", ".join(map(_value_text, value))
    if hasattr(value, "units"):
        return f"{value:.10g~P}"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def sources(result: SteadyState) -> Sheet:
    """Each source once, with the data that come from it."""
    cited: list[tuple[str, str]] = []
    for thermo, matter in _matter_by_package(result):
        cited += list(thermo.sources(matter)) or [(repr(thermo), "")]
    for name, unit in result.flowsheet.units.items():
        # A parameter that is a set of data, as kinetics are.
        for key, given in unit.given.items():
            parts = given if type(given) in (list, tuple) else [given]
            cited += [(f"{key} of {name}", data.source) for data in parts if hasattr(data, "source")]
    subjects: dict[str, dict[str, None]] = {}
    for subject, source in cited:
        subjects.setdefault(str(source or "No source is recorded"), {})[subject] = None
    rows = [["; ".join(data), source] for source, data in subjects.items()]
    return Sheet("Sources", [Column("data"), Column("source")], rows)


def _matter_by_package(result: SteadyState) -> Iterable[tuple[ThermoPackage, Stream]]:
    """Each package in use, with all that passes through its units as one stream."""
    found: dict[int, tuple[ThermoPackage, Stream]] = {}
    for node in result.flowsheet._nodes().values():
        ports = [*node.outlets, *node.entering]
        _, matter = found.get(id(node.thermo), (node.thermo, node.thermo.empty_stream()))
        found[id(node.thermo)] = node.thermo, matter.plus(*(result[port] for port in ports))
    return found.values()


def solution(result: SteadyState) -> Sheet:
    rows: list[list[Cell]] = [
        ["flowsheet", str(result.name)],
        ["thermo", listing(dict.fromkeys(repr(thermo) for thermo, _ in _matter_by_package(result)))],
        ["method", result.method],
        ["tears", ", ".join(result.tears) or "none"],
        ["passes", result.passes],
        ["estimated relative error", result.error],
        ["element balance error", result.balance_error],
        ["energy balance error", "not known" if result.energy_error is None else result.energy_error],
        ["flowsim version", installed_version()],
        ["format", FORMAT],
    ]
    return Sheet("Solution", [Column("item"), Column("value", number_text=_short)], rows)


def _short(value: float) -> str:
    return f"{value:.0f}" if value >= 1 or not value else f"{value:.0e}"


def installed_version() -> str:
    try:
        return version("flowsim")
    except PackageNotFoundError:
        return "not installed"


def _cell(value: object) -> Cell:
    """An undefined number leaves its cell empty, as does anything that is not a single value."""
    if isinstance(value, str | bool):
        return str(value)
    return float(value) if isinstance(value, numbers.Real) and math.isfinite(value) else None
