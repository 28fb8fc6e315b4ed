"""The result at one instant of a simulation."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from flowsim.errors import MissingDataError, located, unknown_name
from flowsim.model.network import Network
from flowsim.quantities import PRESSURE
from flowsim.solver import diagnosis
from flowsim.solver.steady_state import SteadyState, _metric_value
from flowsim.streams.stream import Stream
from flowsim.studies.dynamics.network import CutNetwork
from flowsim.studies.dynamics.vessels import Vessel
from flowsim.support.named import Figures, Metric, Named
from flowsim.support.numerics import Array

Solved = TypeVar("Solved", bound=SteadyState)

# The share of its scale by which a state moves, to find how fast a vessel stores heat.
_NUDGE = 1e-6
_SAME_PRESSURE = 0.01


def result_now(network: CutNetwork, flowsheet: Network[Any], like: Solved, state: Array, scales: Array) -> Solved:
    """After an evaluation of the whole network, and without metrics. A duty includes the heat that a vessel stores."""
    vessels = {vessel.name for vessel in network.vessels}
    diagnosis.check_units({name: run for name, run in network.runs.items() if name not in vessels})
    for vessel in network.vessels:
        run = network.let_in(vessel)
        stored = _heat_stored(network, vessel, state[vessel.states], scales[vessel.states])
        with located(vessel.name):
            warnings = [*run.outcome.warnings, *vessel.holdup.warnings(state[vessel.states])]
        warnings += _pressure_kept(network, vessel, like)
        outcome = run.outcome._replace(heat_lost=run.outcome.heat_lost + stored, warnings=warnings)
        network.runs[vessel.name] = run._replace(outcome=outcome)
    found = vars(network.solution.result(flowsheet))
    found["streams"] = Named("outlet", {port: stream._repaired() for port, stream in found["streams"].items()})
    return type(like)(**found | {key: getattr(like, key) for key in ("tears", "method", "flow_unit")})


def _pressure_kept(network: CutNetwork, vessel: Vessel, steady: SteadyState) -> list[str]:
    """A warning if the pressure that enters has moved, and the vessel does not pass that on."""
    node = network.plant.nodes[vessel.name]

    def lowest(streams: Mapping[str, Stream], ports: Iterable[str]) -> float:
        return min((stream.pascal for port in ports if (stream := streams.get(port))), default=math.nan)

    entering, leaving = lowest(network.streams, node.entering), lowest(network.streams, node.outlets)
    has_moved = abs(entering / lowest(steady.streams, node.entering) - 1) > _SAME_PRESSURE
    if not has_moved or leaving != lowest(steady.streams, node.outlets) or not steady._flowsheet._names_pressure():
        return []
    return [
        f"it is fed at {PRESSURE(entering)}, but a vessel keeps its pressure, so the units after it still get"
        f" {PRESSURE(leaving)}"
    ]


def _heat_stored(network: CutNetwork, vessel: Vessel, state: Array, scales: Array) -> float:
    """In W."""
    node, (inlets, outcome) = network.plant.nodes[vessel.name], network.runs[vessel.name]
    enthalpy = node.thermo.enthalpy_si
    try:
        if vessel.adiabatic:
            entering = [network.streams[source] for source in node.entering]
            gained = [enthalpy(stream) for stream in (*entering, outcome.drawn) if stream]
            lost = [enthalpy(stream) for stream in outcome.outlets if stream]
            return math.fsum(gained) - math.fsum(lost) + outcome.power - outcome.heat_lost
        rates = vessel.rates(state, inlets)[: len(state)]
        if not (speed := float(abs(rates / scales).max(initial=0.0))):
            return 0.0
        now, then = (vessel.holdup.contents(state + time * rates) for time in (0.0, _NUDGE / speed))
        return 0.0 if now is None or then is None else (enthalpy(then) - enthalpy(now)) * speed / _NUDGE
    except MissingDataError:
        return 0.0


def measure(network: CutNetwork, like: Solved, whole: Callable[[], Solved], metric: str) -> Metric:
    """One metric, with only those figures worked out that it reads. `like` has the flowsheet as it is now."""
    functions, whole = like._flowsheet.metrics, cache(whole)

    def figures_of(unit: str) -> Mapping[str, Any]:
        given = network.runs[unit].outcome.report
        report = given() if callable(given) else given

        def figure(key: str) -> Any:
            return Figures("figure", {key: report[key]})[key] if key in report else whole().units[unit][key]

        return _OnDemand(f"result of {unit}", like.units[unit], figure)

    def value_of(name: str) -> Metric:
        try:
            return _metric_value(name, functions[name], glimpse)
        except (ZeroDivisionError, MissingDataError):
            return math.nan

    glimpse = replace(
        like,
        streams=Named("outlet", {port: s for port, s in network.streams.items() if s or port in like.streams}),
        drawn=_OnDemand("unit with a make-up stream", like.drawn, lambda unit: network.runs[unit].outcome.drawn),
        units=_OnDemand("unit", like.units, figures_of),
        metrics=_OnDemand("metric", functions, value_of),
    )
    return value_of(metric)


class _OnDemand(Mapping[str, Any]):
    def __init__(self, what: str, names: Collection[str], find: Callable[[str], Any]) -> None:
        self._what, self._names, self._find = what, names, find
        self._found: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise unknown_name(self._what, name, self._names)
        if name not in self._found:
            self._found[name] = self._find(name)
        return self._found[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
