"""What a diagram shows, before anything is placed."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flowsim.display_units import DisplayUnits, UnitChoice, drawn_name, rounded
from flowsim.errors import SpecificationError
from flowsim.model.graph import plan_blocks
from flowsim.model.network import Network, Node
from flowsim.model.unit import Unit
from flowsim.quantities import TEMPERATURE
from flowsim.solver.steady_state import SteadyState
from flowsim.streams.stream import Kind, Stream
from flowsim.support.parameters import Parameter

UNSOLVED = "not yet solved"
"""The kind of a stream whose port admits several phases."""
CONDENSATE = "condensate"
"""The kind of a liquid that was steam, and has met no liquor since."""


@dataclass(frozen=True)
class Link:
    """A stream. A product has no target, and what a unit draws no source."""

    name: str
    source: str | None
    outlet: str
    target: str | None
    inlet: str
    kind: str
    torn: bool
    caption: tuple[str, ...]
    is_steam: bool = False
    """Whether it is the steam or condensate of a plant that has a steam side."""


@dataclass(frozen=True)
class Content:
    name: str
    units: Mapping[str, Unit]
    nodes: Mapping[str, Node]
    conditions: Mapping[str, Sequence[str]]
    """The temperature and the pressures that each unit sets."""
    links: tuple[Link, ...]


def read_content(source: Network[Any] | SteadyState, flows: bool, units: UnitChoice) -> Content:
    if not isinstance(source, Network | SteadyState):
        raise SpecificationError(f"a diagram shows a Flowsheet or a Result, not {source!r}")
    flowsheet, result = (source.flowsheet, source) if isinstance(source, SteadyState) else (source, None)
    if not flowsheet.units:
        raise SpecificationError("the flowsheet has no units to draw; add some with add()")
    if flows and result is None:
        raise SpecificationError("a flowsheet has no flows until it is solved; draw flowsheet.solve() instead")
    display = DisplayUnits(units, result)
    nodes = flowsheet._nodes()
    # Until it is solved, what a specification varies is only a start.
    unknown = () if result else [spec.range.name for spec in flowsheet.specs]
    conditions = {name: tuple(_conditions(unit, display, unknown)) for name, unit in flowsheet.units.items()}
    links = list(_links(flowsheet, result, display if flows else None))
    if flowsheet._names_pressure() or any(node.is_heated_by_vapor for node in nodes.values()):
        links = _with_steam_apart(links, nodes)
    return Content(str(flowsheet.name), flowsheet.units, nodes, conditions, tuple(links))


def _conditions(unit: Unit, display: DisplayUnits, unknown: Collection[str]) -> Iterator[str]:
    known = {name: declared for name, declared in unit.parameters.items() if f"{unit.name}.{name}" not in unknown}
    declared = known.get("T")
    if isinstance(declared, Parameter) and declared.dimension == TEMPERATURE and vars(unit)["T"] is not None:
        yield display.degrees_text(vars(unit)["T"])
    for name, prefix in (("P", ""), ("steam_P", "steam ")):
        if name in known and (pascal := unit._built_in(name)) is not None:
            yield prefix + display.pressure_text(pascal)


def _links(flowsheet: Network[Any], result: SteadyState | None, flows_in: DisplayUnits | None) -> Iterator[Link]:
    def flow(stream: Stream | None) -> tuple[str, ...]:
        return (f"{rounded(flows_in.total(stream), 4)} {flows_in.flow}",) if flows_in and stream else ()

    ends = flowsheet._destinations
    tears = set(result.tears) if result else {tear for plan in plan_blocks(flowsheet._wiring()) for tear in plan.tears}
    for name, node in flowsheet._nodes().items():
        if result and (drawn := result.drawn.get(name)):
            yield Link(f"{name}.(drawn)", None, "", name, "", drawn.kind, False, (_supply(drawn), *flow(drawn)))
        # A heating side is sure to give a condensate, though only a result knows of a vent.
        expected = [f"{name}.condensate"] if node.is_heated_by_vapor and not result else []
        for port in dict.fromkeys([*node.outlets, *expected]):
            outlet, stream = port.rpartition(".")[2], result.streams[port] if result else None
            target, inlet = ends.get(port, (None, ""))
            kind = _declared_kind(node.unit.phases_at(outlet)) if stream is None else stream.kind
            # The name of a port called "outlet" says nothing, unless the stream ends there.
            caption = (outlet,) if outlet != "outlet" or target is None else ()
            yield Link(port, name, outlet, target, inlet, kind, port in tears, caption + flow(stream))


def _supply(drawn: Stream) -> str:
    name = drawn_name(drawn)
    return f"make-up {next(iter(drawn.liquid_flows))}" if name == "solvent" else name


def _with_steam_apart(links: Sequence[Link], nodes: Mapping[str, Node]) -> list[Link]:
    """Marks the vapors, what leaves a heating side, and whatever is made of those alone."""

    def is_steam(link: Link) -> bool:
        if link.source is None:
            return link.kind == Kind.VAPOR
        node = nodes[link.source]
        if link.outlet not in node.unit.outlets or (link.kind == Kind.VAPOR and not node.thermo.has_vapor_equilibrium):
            return True
        # Each side of an exchanger has an outlet of its own.
        side = link.outlet.removesuffix("_outlet")
        sources = node.sources.get(side) or node.entering
        return bool(sources) and steam.issuperset(sources)

    steam: set[str] = set()
    while found := {link.name for link in links if link.name not in steam and is_steam(link)}:
        steam |= found
    return [
        replace(link, is_steam=True, kind=CONDENSATE if link.kind == Kind.LIQUID else link.kind)
        if link.name in steam
        else link
        for link in links
    ]


def _declared_kind(phases: tuple[str, ...]) -> str:
    return Kind(phases[0]) if len(phases) == 1 else UNSOLVED
