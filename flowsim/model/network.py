"""Composing units into a network."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise, takewhile
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Self, TypeVar

from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import SpecificationError, listing, located, unknown_name
from flowsim.model.column import Column
from flowsim.model.graph import Wiring
from flowsim.model.metrics.text import read_metric
from flowsim.model.specs import Spec
from flowsim.model.unit import Inlet, Port, Unit
from flowsim.quantities import QuantityLike
from flowsim.streams.stream import Stream
from flowsim.support.named import Metric, Named
from flowsim.support.parameters import REQUIRED, read_name

if TYPE_CHECKING:
    import networkx as nx

AnyUnit = TypeVar("AnyUnit", bound=Unit)
Solved = TypeVar("Solved")
"""What a network's `solve` gives, and its metrics take."""


class Node(NamedTuple):
    """A unit in its place."""

    name: str
    unit: Unit
    thermo: ThermoPackage
    sources: Mapping[str, Sequence[str]]
    """The streams that enter each inlet."""
    outlets: tuple[str, ...]
    ignores_conditions: bool
    """Whether only the flows at its inlets matter to the unit."""

    @property
    def entering(self) -> list[str]:
        """The streams that enter it, at any inlet."""
        return [source for sources in self.sources.values() for source in sources]

    def mixed(self, streams: Sequence[Stream]) -> Stream:
        """What the unit receives of the streams at one inlet. An acid and a base react, whatever it ignores."""
        if self.ignores_conditions:
            return self.thermo._reacted(Stream.plus(*streams))
        return self.thermo.mix(streams).stream

    @property
    def is_built_in(self) -> bool:
        """Whether the unit's `run` is one of flowsim's own."""
        return type(self.unit).run.__module__.startswith("flowsim.")

    @property
    def is_heated_by_vapor(self) -> bool:
        """Whether it is an evaporator with something connected to its heating side."""
        return "heating" in self.sources and "heating" not in self.unit.inlets


class Network(ABC, Generic[Solved]):
    """Units, their connections, metrics and specifications, as data."""

    def __init__(self, thermo: ThermoPackage, name: str = "flowsheet") -> None:
        self.thermo = checked_thermo(thermo)
        self.name = name
        self.columns: dict[str, Column] = {}
        """The stages that `counter_current` has joined, by name."""
        self._units: dict[str, Unit] = {}
        self._own_thermo: dict[str, ThermoPackage] = {}
        self._destinations: dict[str, tuple[str, str]] = {}
        self._metrics: dict[str, Callable[[Solved], Metric]] = {}
        self.specs: tuple[Spec, ...] = ()
        self._extra_products: frozenset[str] = frozenset()
        """In a solved copy, the extra outlets that are not connected but carry something."""

    @property
    def metrics(self) -> Mapping[str, Callable[[Solved], Metric]]:
        return Named("metric", self._metrics)

    @property
    def units(self) -> Mapping[str, Unit]:
        return Named("unit", self._units)

    @property
    def graph(self) -> nx.MultiDiGraph[str]:
        """A new `networkx.MultiDiGraph` of unit names, with an edge keyed "unit.port" for each stream.

        A node has the attribute `unit`. An edge has `outlet` and `inlet`, the names of its ports.
        """
        import networkx as nx

        graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(name=self.name)
        graph.add_nodes_from((name, {"unit": unit}) for name, unit in self._units.items())
        for stream, (target, inlet) in self._destinations.items():
            source, _, outlet = stream.rpartition(".")
            graph.add_edge(source, target, stream, outlet=outlet, inlet=inlet)
        return graph

    def add(self, unit: AnyUnit, thermo: ThermoPackage | None = None) -> AnyUnit:
        """Add a unit and return it. With `thermo`, it keeps that package whatever the others use."""
        if not isinstance(unit, Unit):
            raise SpecificationError(f'add takes a unit, like Mixer("mix"), not {unit!r}')
        if unit.name in self._units:
            raise SpecificationError(f"there is already a unit named {unit.name!r}; give this one another name")
        if thermo is not None:
            self._own_thermo[unit.name] = checked_thermo(thermo)
        self._units[unit.name] = unit
        return unit

    def connect(self, outlet: Port | str, inlet: Port | str) -> None:
        """Send an outlet to an inlet. A port is an object like `tails.filtrate`, or that as text."""
        self._destinations |= self._checked_connections([(outlet, inlet)])

    def chain(self, *units: Unit | str) -> None:
        """Connect the first outlet of each unit to the `inlet` of the next."""
        connections = []
        for source, target in pairwise(map(self._unit, units)):
            if not source.outlets or not target.inlets:
                raise SpecificationError(
                    f"cannot chain {source.name!r} to {target.name!r}: the first needs an outlet and the"
                    " second an inlet. A feed can only begin a chain"
                )
            inlet = "inlet" if "inlet" in target.inlets else next(iter(target.inlets))
            connections.append((source.port(next(iter(source.outlets))), target.port(inlet)))
        self._destinations |= self._checked_connections(connections)

    def get(self, parameter: str) -> Any:
        """A parameter as it was given. Its name is "unit.parameter", or "unit.parameter.species" for an entry."""
        unit, name, entry = self._parameter(parameter)
        given = unit.given[name]
        if not entry:
            return given
        if (entry := self._as_listed(unit, name, entry, given or {})) not in (given or {}):
            raise unknown_name(f"entry of {unit.name}.{name}", entry, given or {})
        return given[entry]

    def set(self, parameter: str | Mapping[str, object], value: object = REQUIRED) -> None:
        """Change a parameter, named as in `get`, or a mapping of them. Each is checked as in its constructor."""
        # A unit's changes go in together, since one may only make sense with another.
        changes: dict[Unit, dict[str, Any]] = {}
        addresses: dict[tuple[Unit, str, str], str] = {}
        given = parameter if isinstance(parameter, Mapping) else {parameter: value}
        places = [(address, new, *self._parameter(address)) for address, new in given.items()]
        # An entry goes into the whole parameter, so that comes first.
        for address, new, unit, name, entry in sorted(places, key=lambda place: bool(place[-1])):
            values = changes.setdefault(unit, {})
            if entry:
                entries = (values[name] if name in values else unit.given[name]) or {}
                entry = self._as_listed(unit, name, entry, entries)
                if (other := addresses.setdefault((unit, name, entry), address)) != address:
                    raise SpecificationError(f"{other} and {address} are one parameter; keep one")
                new = {**entries, entry: new}
            values[name] = new
        for unit, values in changes.items():
            unit.copy().update(**values)
        for unit, values in changes.items():
            unit.update(**values)

    def spec(self, vary: str, metric: str, target: QuantityLike, bounds: tuple[QuantityLike, QuantityLike]) -> None:
        """Add a design spec: `solve` varies a parameter, within bounds, until a metric meets a target."""
        self.metrics[metric]
        spec = Spec.checked(vary, metric, target, bounds, self.specs)
        # Only the one unit is copied, since a long column has a specification for each stage.
        unit, trial = self._parameter(vary)[0], object.__new__(type(self))
        for bound in bounds:
            vars(trial).update(vars(self), _units=self._units | {unit.name: unit.copy()})
            trial.set(vary, bound)
        self.specs += (spec,)

    def metric(self, name: str, function: str | Callable[[Solved], Metric], *, replace: bool = False) -> None:
        """Define a metric, such as a yield: as text like "flow('filter.cake', 'KCl')", or as a function of the result.

        A function returns a number or a quantity. Only text can be saved to a file.
        """
        with located("the name of a metric"):
            read_name(name)
        if name in self._metrics and not replace:
            raise SpecificationError(f"there is already a metric named {name!r}; choose another name, or replace=True")
        if isinstance(function, str):
            earlier = list(takewhile(name.__ne__, self._metrics)) if name in self._metrics else self._metrics
            with located(f"metric {name!r}"):
                function = read_metric(function)
                function.check_against(self, earlier)
        if not callable(function):
            raise SpecificationError(
                f"metric {name!r} needs a function, like lambda result: ..., or text, like \"flow('filter.cake')\""
            )
        self._metrics[name] = function

    @abstractmethod
    def solve(
        self,
        thermo: ThermoPackage | None = None,
        method: str = "auto",
        tolerance: float = 1e-8,
        max_passes: int | None = None,
        tears: Iterable[Port | str] | None = None,
        initial: Solved | Mapping[Any, Stream] | None = None,
    ) -> Solved:
        """What the studies ask of a network, and `Flowsheet` answers."""

    def copy(self) -> Self:
        """An independent flowsheet with copies of the units."""
        twin = object.__new__(type(self))
        vars(twin).update({key: {**value} if isinstance(value, dict) else value for key, value in vars(self).items()})
        twin._units = {name: unit.copy() for name, unit in self._units.items()}
        return twin

    def disconnect(self, outlet: Port | str) -> str:
        """Make an outlet a product again, and return the inlet that it went to."""
        [name] = self._outlet_names(outlet)
        if name not in self._destinations:
            raise SpecificationError(f"{name} is not connected to anything")
        return ".".join(self._destinations.pop(name))

    def _outlet_names(self, outlets: Port | str | Iterable[Port | str]) -> list[str]:
        """Each as "unit.port", checked to be an outlet of this flowsheet."""
        ports = outlets if isinstance(outlets, Iterable) and not isinstance(outlets, str) else [outlets]
        return list(
            dict.fromkeys(str(self._port(str(port) if isinstance(port, Port) else port, "outlet")) for port in ports)
        )

    def _wiring(self) -> Wiring:
        leaving: dict[str, list[tuple[str, str, str]]] = {name: [] for name in self._units}
        for stream, (target, _) in self._destinations.items():
            source = stream.rpartition(".")[0]
            leaving[source].append((source, target, stream))
        return Wiring(tuple(self._units), tuple([edge for edges in leaving.values() for edge in edges]))

    def _nodes(self, possible: bool = False) -> dict[str, Node]:
        """Each unit in its place, by name: with the extra ports that are in use, or with all that are `possible`."""
        arriving: dict[str, dict[str, list[str]]] = {}
        nodes, own_thermo, destinations = {}, self._own_thermo, self._destinations
        entered = set(destinations.values())
        for name, unit in self._units.items():
            sources = arriving[name] = {port: [] for port in unit.inlets}
            outlets = [f"{name}.{port}" for port in unit.outlets]
            if len(unit._ports) > len(sources) + len(outlets):
                inlets = [port for port, kind in unit._ports.items() if kind.extra and isinstance(kind, Inlet)]
                sources.update({port: [] for port in inlets if (name, port) in entered})
                extra = [f"{name}.{port}" for port, kind in unit._ports.items() if kind.extra and port not in inlets]
                used = [stream for stream in extra if stream in destinations or stream in self._extra_products]
                may_flow = used or (not inlets and unit._fills_extra_outlets) or len(sources) > len(unit.inlets)
                outlets += extra if possible and may_flow else used
            ignores = unit._needs_only_flows and len(sources) == len(unit.inlets)
            nodes[name] = Node(name, unit, own_thermo.get(name, self.thermo), sources, tuple(outlets), ignores)
        for node in nodes.values():
            for stream in node.outlets:
                if destination := destinations.get(stream):
                    arriving[destination[0]][destination[1]].append(stream)
        return nodes

    def _thermo_of(self, unit: str) -> ThermoPackage:
        return self._own_thermo.get(unit, self.thermo)

    def _names_pressure(self) -> bool:
        return any(unit._names_pressure for unit in self._units.values())

    def _checked_connections(self, pairs: Iterable[tuple[Port | str, Port | str]]) -> dict[str, tuple[str, str]]:
        connections: dict[str, tuple[str, str]] = {}
        for source, target in pairs:
            outlet, inlet = self._port(source, "outlet"), self._port(target, "inlet")
            if taken := self._destinations.get(str(outlet)) or connections.get(str(outlet)):
                raise SpecificationError(
                    f"{outlet} is already connected to {'.'.join(taken)}, so it cannot also go to {inlet};"
                    " add a Splitter to send it to both"
                )
            gives, takes = (port.unit.phases_at(port.name) for port in (outlet, inlet))
            if gives and not any(phase in takes for phase in gives):
                raise SpecificationError(
                    f"{outlet} gives {listing(gives)}, but {inlet} takes only {listing(takes)};"
                    " connect another outlet, or put a unit that changes the phase between them"
                )
            connections[str(outlet)] = inlet.unit.name, inlet.name
        return connections

    def _unit(self, unit: Unit | str) -> Unit:
        if not isinstance(unit, Unit | str):
            raise SpecificationError(f"expected a unit, not {unit!r}; join ports with connect()")
        if isinstance(unit, Unit) and self._units.get(unit.name) is not unit:
            raise SpecificationError(f"the unit {unit.name!r} is not in this flowsheet; add() it first")
        if isinstance(unit, str) and unit not in self._units:
            raise unknown_name("unit", unit, self._units)
        return self._units[unit] if isinstance(unit, str) else unit

    def _port(self, port: Port | str, direction: str) -> Port:
        if isinstance(port, Unit):
            names = port.outlets if direction == "outlet" else port.inlets
            choices = listing(f"{port.name}.{name}" for name in names) or "none"
            raise SpecificationError(f"give a port, not the unit {port.name!r}; it has {choices}")
        if not isinstance(port, Port):
            unit, name = self._split_address(port, "port")
            port = unit.port(name)
        self._unit(port.unit)
        if port.direction != direction:
            raise SpecificationError(
                f"{port} is not an {direction}; a stream runs from an outlet, which names it, to an inlet"
            )
        return port

    def _split_address(self, address: object, what: str) -> tuple[Unit, str]:
        if not isinstance(address, str) or "." not in address:
            raise SpecificationError(f'write a {what} as "unit.{what}", not {address!r}')
        unit, _, name = address.rpartition(".")
        return self._unit(unit), name

    def _parameter(self, address: object) -> tuple[Unit, str, str]:
        """The unit, the parameter and the entry in it, if any. Unit and species names may hold dots."""
        owner = address.rpartition(".")[0] if isinstance(address, str) else ""
        while owner and owner not in self._units:
            owner = owner.rpartition(".")[0]
        unit = self._units[owner] if owner else self._split_address(address, "parameter")[0]
        name, _, entry = str(address)[len(unit.name) + 1 :].partition(".")
        if name not in unit.parameters:
            raise unknown_name("parameter", name, unit.parameters).at(unit.name)
        if entry and not isinstance(unit.given[name], Mapping | None):
            raise SpecificationError(f"{unit.name}.{name} is one value, with no entry {entry!r}")
        return unit, name, entry

    def _address(self, parameter: str) -> str:
        """One name for a parameter, under whichever name its entry is given."""
        unit, name, entry = self._parameter(parameter)
        return f"{unit.name}.{name}" + (entry and f".{self._as_listed(unit, name, entry, unit.given[name] or {})}")

    def _as_listed(self, unit: Unit, parameter: str, entry: str, listed: Iterable[str]) -> str:
        """The name under which a parameter already lists the same matter, or else `entry`."""
        catalogue = self._thermo_of(unit.name).catalogue
        find = catalogue.find_solid if parameter in unit._by_solid else catalogue.find

        def matter(name: str) -> str:
            name = unit._entry_name(parameter, name) if isinstance(name, str) else name
            return find(name) if isinstance(name, str) and catalogue.get(name) else name

        same = (name for name in listed if matter(name) == matter(entry))
        return entry if entry in listed else next(same, entry)

    def __reduce__(self) -> tuple[Any, ...]:
        from flowsim.support.pickling import by_value

        return by_value(self)

    def __repr__(self) -> str:
        return f"<Flowsheet {self.name!r}: {len(self._units)} units under {self.thermo!r}>"


def checked_thermo(thermo: object) -> ThermoPackage:
    if not isinstance(thermo, ThermoPackage):
        raise SpecificationError(f'expected a thermo package, like Inert(["water", "NaCl"]), not {thermo!r}')
    return thermo
