"""A flowsheet prepared for one solve, and the evaluation of its units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from flowsim.chemistry.catalogue import Catalogue
from flowsim.errors import FlowsimError, SpecificationError, listing
from flowsim.model.network import Network, Node
from flowsim.model.unit import Inlet, Outcome, Run, Unit
from flowsim.quantities import ATMOSPHERE
from flowsim.streams.layout import Layout
from flowsim.streams.pressure import UNNAMED
from flowsim.streams.stream import PHASES, Stream


class OutOfPasses(Exception):
    """The budget of unit evaluations is spent."""


class Plant:
    """The units and streams of a flowsheet, with a count of unit evaluations."""

    def __init__(self, network: Network[Any], layout: Layout | None = None) -> None:
        if not network.units:
            raise SpecificationError("the flowsheet has no units; add some with add()")
        self.nodes, self.wiring = network._nodes(possible=True), network._wiring()
        self.packages = list({id(node.thermo): node.thermo for node in self.nodes.values()}.values())
        self.catalogue = (
            self.packages[0].catalogue
            if len(self.packages) == 1
            else Catalogue(species for thermo in self.packages for species in thermo.catalogue.own)
        )
        self.destinations = {stream: network._destinations[stream] for _, _, stream in self.wiring.edges}
        for node in self.nodes.values():
            _check(node)
        self.layout = layout or Layout(any(map(self._needs_pressure, self.nodes.values())))
        # Most units take their ports' phases from their class.
        kinds = {type(node.unit): node.unit for node in self.nodes.values()}
        shared = {kind: _closed_ports(unit) for kind, unit in kinds.items() if kind.phases_at is Unit.phases_at}
        self._closed = {name: shared.get(type(n.unit)) or _closed_ports(n.unit) for name, n in self.nodes.items()}
        self.checks_slopes = False
        """Whether even the derivatives of built-in units are tested before they are used."""
        self.evaluations = 0
        self.most_evaluations = math.inf

    def _needs_pressure(self, node: Node) -> bool:
        if type(node.unit)._needs_pressure is Unit._needs_pressure:
            return node.unit._names_pressure
        targets = {stream: self.nodes[to[0]] for stream in node.outlets if (to := self.destinations.get(stream))}
        leaving = [stream.rpartition(".")[2] for stream, target in targets.items() if not target.unit._is_sink_of_vapor]
        return node.unit._needs_pressure([*node.sources, *leaving])

    def admitted(self, stream: Stream, pascal: float = ATMOSPHERE) -> Stream:
        """A stream from elsewhere, with this plant's names and its kind of pressure. One with none gets `pascal`."""
        stream = stream._under(self.catalogue)
        if not self.layout.follows_pressure:
            return stream if stream._pascal is UNNAMED else stream.replace(pascal=UNNAMED)
        return stream.replace(pascal=pascal if stream._pascal is UNNAMED else stream.pascal)

    @property
    def passes(self) -> float:
        return self.evaluations / len(self.nodes)

    def run(self, node: Node, streams: Mapping[str, Stream]) -> Run:
        """Mix what arrives at each inlet of a unit, and evaluate it."""
        inlets: dict[str, Stream | None] = {}
        for port, sources in node.sources.items():
            if len(sources) < 2:
                inlets[port] = streams[sources[0]] if sources else None
            else:
                try:
                    inlets[port] = node.mixed([streams[source] for source in sources])
                except FlowsimError as error:
                    error.at(f"{node.name}.{port}")
                    raise
        return Run(inlets, self.evaluate(node, inlets))

    def evaluate(self, node: Node, inlets: Mapping[str, Stream | None]) -> Outcome:
        if self.evaluations >= self.most_evaluations:
            raise OutOfPasses
        self.evaluations += 1
        refused, undeclared = self._closed[node.name]
        for port, phase in refused:
            stream = inlets.get(port)
            if stream is not None and stream._phases[phase]:
                takes = listing(node.unit.phases_at(port))
                raise SpecificationError(
                    f"{node.name}.{port} takes only {takes}, but receives {PHASES[phase]} from"
                    f" {listing(node.sources[port])}; send the {PHASES[phase]} elsewhere"
                )
        try:
            outcome = self._as_outcome(node, node.unit.run(**inlets, thermo=node.thermo))
            if self.layout.follows_pressure and any(not s._has_named_pressure for s in outcome.outlets):
                lowest = min((stream.pascal for stream in inlets.values() if stream), default=ATMOSPHERE)
                outcome = outcome._replace(outlets=[self.admitted(stream, lowest) for stream in outcome.outlets])
            for index, phase in undeclared:
                if outcome.outlets[index]._phases[phase]:
                    raise SpecificationError(
                        f"{node.outlets[index]} gives {PHASES[phase]}, which its Outlet does not declare;"
                        " correct either"
                    )
        except FlowsimError as error:
            error.at(node.name)
            raise
        except (ArithmeticError, ValueError) as error:
            # Such errors depend on the flows, so at an iterate they only mean a step to shorten.
            raise FlowsimError(f"{node.name}: {type(error).__name__} in its run method: {error}") from error
        except Exception as error:
            error.add_note(f"in the run method of the unit {node.name!r}")
            raise
        return outcome

    def _as_outcome(self, node: Node, returned: Any) -> Outcome:
        """What a `run` returned, with one stream for each outlet, in this plant's names."""
        if isinstance(returned, Outcome):
            outcome = _checked(returned)
        else:
            outcome = Outcome((returned,) if isinstance(returned, Stream) else returned)
        outlets = _one_for_each(node, outcome.outlets)
        for stream in outlets:
            if stream._catalogue is not self.catalogue:
                return outcome._replace(outlets=[stream._under(self.catalogue) for stream in outlets])
        return outcome if outlets is outcome.outlets else outcome._replace(outlets=outlets)


def _checked(outcome: Outcome) -> Outcome:
    if (
        isinstance(outcome.warnings, str)
        or not (outcome.failure is None or isinstance(outcome.failure, FlowsimError))
        or not (outcome.drawn is None or isinstance(outcome.drawn, Stream))
    ):
        raise SpecificationError("in an Outcome, warnings is a list, failure a FlowsimError and drawn a Stream")
    return outcome


def _one_for_each(node: Node, given: Any) -> Sequence[Stream]:
    """A stream for each outlet in use. `run` may leave out an extra outlet, or give an empty one that is not in use."""
    outlets = given if isinstance(given, (tuple, list)) else [given]
    for stream in outlets:
        if not isinstance(stream, Stream):
            break
    else:
        used, unit = len(node.outlets), node.unit
        if len(outlets) == used:
            return outlets
        if 0 < len(unit.outlets) <= len(outlets) <= len(unit._ports) - len(unit.inlets) and not any(outlets[used:]):
            return [*outlets, *[outlets[0].emptied()] * used][:used]
    raise SpecificationError(
        f"run must return one stream for each outlet ({listing(node.unit.outlets)}), not {given!r}"
    )


def _check(node: Node) -> None:
    for port, sources in node.sources.items():
        if not sources and not node.unit.inlets[port].optional:
            raise SpecificationError(
                f"nothing is connected to {node.name}.{port}; connect a stream to it, or remove the unit"
            )
    try:
        node.unit.check_against(node.thermo)
    except FlowsimError as error:
        error.at(node.name)
        raise


def _closed_ports(unit: Unit) -> tuple[list[tuple[str, int]], list[tuple[int, int]]]:
    """Each inlet with each phase that it does not take, and each outlet's index with each that it does not give."""
    inlets = [port for port, kind in unit._ports.items() if isinstance(kind, Inlet)]
    refused = [(port, phase) for port in inlets for phase in _other_phases(unit.phases_at(port))]
    return refused, [(i, phase) for i, port in enumerate(unit.outlets) for phase in _other_phases(unit.phases_at(port))]


@cache
def _other_phases(phases: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(index for index, phase in enumerate(PHASES) if phase not in phases)
