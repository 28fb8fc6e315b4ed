"""What one piece of equipment has to do, read from a steady state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flowsim.chemistry.water import liquid_enthalpy, saturation_pressure, vapor_enthalpy
from flowsim.model.network import Node
from flowsim.quantities import ATMOSPHERE, POWER, Dimension, to_si
from flowsim.solver.steady_state import SteadyState
from flowsim.streams.stream import Stream
from flowsim.studies.heat import duties_of, streams_through

# As a share of 1 atm. A vapor that is this near to it, as one at 1 bar is, is simply vented.
_VACUUM = 0.98
# As a share of an effect's heat. A smaller duty is what is left of a train's specifications.
_BALANCED = 1e-6
# In K.
_WARMEST_POND = 313.15
# Of the temperatures along a span of an exchanger.
_SLICES = 8

Load = list[tuple[float, float]]
"""Heat in W, positive if it is supplied, by the temperature in K at which the process takes or gives it."""


@dataclass(frozen=True)
class Service:
    """A unit, or the condenser of a vapor that leaves it under vacuum."""

    name: str
    family: str
    """The name of the nearest built-in class of units, or "" for a unit of the user's own."""
    node: Node
    result: SteadyState
    entering: Sequence[Stream]
    leaving: Sequence[Stream]
    condensing: tuple[float, float] | None = None
    """For such a condenser: the dew point, and the heat."""

    def figure(self, name: str, dimension: Dimension) -> float | None:
        """What the unit reports under that name, in SI."""
        if self.condensing:
            return self.condensing[1] if name == "duty" else None
        found: Any = self.result.units[self.name].get(name)
        has_dimension = hasattr(found, "is_compatible_with") and found.is_compatible_with(dimension.si_unit)
        return to_si(found, dimension) if has_dimension and math.isfinite(found.magnitude) else None

    def parameter(self, name: str) -> Any:
        """A built-in parameter of the unit, in SI, or None."""
        return None if self.condensing else self.node.unit._built_in(name)

    def port(self, name: str) -> Stream | None:
        return self.result.streams.get(f"{self.name}.{name}") or None

    @property
    def kelvin(self) -> float:
        """Of what is in the unit."""
        first = self.result[self.node.outlets[0]] if self.node.outlets else None
        return (first or max(self.leaving or self.entering, key=lambda stream: stream.mass_flow)).kelvin

    @property
    def is_like_a_pond(self) -> bool:
        """An evaporator with no word of how it is heated, at a temperature that the weather could give."""
        if self.family != "Evaporator" or not self.leaving or self.node.is_heated_by_vapor:
            return False
        is_heated = any(self.parameter(name) is not None for name in ("P", "steam_P", "U", "area"))
        return not is_heated and self.kelvin <= _WARMEST_POND

    def load(self) -> Load:
        """Its duty. An exchanger spreads that along its streams, and a well-mixed vessel has it at one temperature."""
        duty = self.figure("duty", POWER) or 0.0
        if abs(duty) <= _BALANCED * abs(self.figure("heat", POWER) or 0.0):
            return []
        if self.condensing:
            return [self.condensing]
        if self.family not in ("Heater", "Condenser"):
            return [(self.parameter("air_T") or self.kelvin, duty)]
        parts = [part for part in duties_of(self.result, self.node) if part.watts * duty > 0]
        share = duty / sum(part.watts for part in parts) / _SLICES
        return [
            (span.low + (span.high - span.low) * (step + 0.5) / _SLICES, share * watts)
            for span, watts in parts
            for step in range(_SLICES)
        ]


def services_of(result: SteadyState) -> Iterator[Service]:
    """One for each unit but the feeds, followed by the condensers of its vapors."""
    for name, node in result._flowsheet._nodes().items():
        if not node.sources:
            continue
        built_in = [base.__name__ for base in type(node.unit).__mro__ if base.__module__.startswith("flowsim.units.")]
        yield Service(name, built_in[0] if built_in else "", node, result, *streams_through(result, node))
        # The vapor of an open vessel goes with its air, and that of a vent is all but dry.
        if not node.unit._built_in("gas"):
            for port in node.outlets:
                vapor = result.streams.get(port)
                if vapor and port not in result.destinations and (condensing := _condensing(vapor, node)):
                    yield Service(port, "Condenser", node, result, (vapor,), (), condensing)


def _condensing(vapor: Stream, node: Node) -> tuple[float, float] | None:
    """The dew point of steam under vacuum, and the duty that condenses it."""
    steam = vapor.vapor_flows.get(vapor.catalogue.find("water"), 0.0)
    if not steam or vapor.pascal > _VACUUM * ATMOSPHERE or (kelvin := node.thermo.dew_point_si(vapor)) is None:
        return None
    pascal = saturation_pressure(kelvin)
    return kelvin, steam * (liquid_enthalpy(kelvin, pascal) - vapor_enthalpy(max(vapor.kelvin, kelvin), pascal))
