"""Units with a hold-up, as the solver sees them at one instant."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from flowsim.errors import SpecificationError, located
from flowsim.model.holdup import HoldUp
from flowsim.model.network import Network, Node
from flowsim.model.unit import Outcome, Run, Unit
from flowsim.solver.steady_state import SteadyState
from flowsim.streams.slopes import Slopes
from flowsim.streams.stream import Stream
from flowsim.support.numerics import Array


class Vessel(Unit):
    """Stands in for a unit. Its outlets are those of the state that it was last `put` in, whatever enters."""

    def __init__(self, node: Node, holdup: HoldUp) -> None:
        super().__init__(node.name)
        self.holdup = holdup
        self.adiabatic = node.unit.adiabatic
        self.ports = [port for port, sources in node.sources.items() if sources]
        self.states = self.flows = slice(0)
        """Where its state lies in the plant's, and its inflows among the plant's unknowns."""
        self.outcome: Any = None
        self._key: object = None
        self._state, self._inflows = np.zeros(0), dict.fromkeys(self.ports, 0.0)

    def put(self, state: Array, inflows: Array) -> bool:
        """Says whether that changes the outlets."""
        key = state.tobytes(), inflows.tobytes()
        if key != self._key or self.outcome is None:
            self._key, self.outcome = key, None
            self._state, self._inflows = state.copy(), dict(zip(self.ports, inflows.tolist(), strict=True))
        return self.outcome is None

    def run(self, thermo: object, **inlets: Stream | None) -> Any:
        return self.holdup.outlets(self._state, self._inflows) if self.outcome is None else self.outcome

    def outlet_slopes(self, run: Run, /, *args: Any, **kwargs: Any) -> Sequence[Slopes]:
        return []

    def rates(self, state: Array, inlets: Mapping[str, Stream | None]) -> Array:
        with located(self.name):
            rates = numbers_from(self.holdup.rates(state, inlets), "rates")
            if len(rates) < len(state):
                raise SpecificationError(f"its hold-up gives {len(rates)} rates for {len(state)} numbers of state")
        return rates


def numbers_from(values: object, method: str) -> Array:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros(())
    if numbers.ndim != 1 or hasattr(values, "units"):
        raise SpecificationError(f"the method {method} of its hold-up must give a list of floats in SI, not {values!r}")
    return numbers


def may_hold(unit: Unit) -> bool:
    return callable(method := type(unit).hold_up) and callable(unit.hold_up) and _is_hold_up(method)


@cache
def _is_hold_up(method: object) -> bool:
    """A subclass may use the name for something else of its own."""
    if method is Unit.hold_up or not inspect.isfunction(method):
        return False
    return list(inspect.signature(method).parameters)[2:] == ["thermo"]


def hold_ups_of(nodes: Iterable[Node], result: SteadyState) -> dict[str, HoldUp]:
    found = {node.name: _hold_up_of(node, result) for node in nodes}
    return {name: holdup for name, holdup in found.items() if holdup is not None}


def _hold_up_of(node: Node, result: SteadyState) -> HoldUp | None:
    """From what a result keeps of the unit's last run."""
    if not may_hold(node.unit):
        return None
    inlets: dict[str, Stream | None] = {}
    with located(node.name):
        for port, sources in node.sources.items():
            streams = [stream_at(result, source, node) for source in sources]
            if len(streams) < 2:
                inlets[port] = streams[0] if streams else None
            else:
                inlets[port] = node.mixed(streams)
        outlets = [stream_at(result, port, node) for port in node.outlets]
        outcome = Outcome(outlets, result.drawn.get(node.name), result.units[node.name])
        holdup = node.unit.hold_up(Run(inlets, outcome), node.thermo)
        if not isinstance(holdup, HoldUp | None):
            raise SpecificationError(f"hold_up must return a HoldUp or None, not {holdup!r}")
    return holdup


def check_free(flowsheet: Network[Any], holdups: Mapping[str, HoldUp], address: str) -> None:
    """Raise if the parameter cannot change during a run."""
    unit, parameter, _ = flowsheet._parameter(address)
    if unit.name in holdups and parameter in holdups[unit.name].fixed:
        raise SpecificationError(
            f"{address} cannot change during a run, since the vessel holds a constant mass of the same matter;"
            " change a flow or a temperature instead"
        )


def stream_at(result: SteadyState, port: str, node: Node) -> Stream:
    """A result leaves out an extra outlet that carries nothing."""
    return result.streams[port] if port in result.streams else node.thermo.empty_stream()
