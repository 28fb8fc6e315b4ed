"""Heat targeting: the least heating and cooling that a solved flowsheet needs if its streams exchange heat."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import located
from flowsim.model.network import Node
from flowsim.quantities import POWER, TEMPERATURE, Quantity, QuantityLike
from flowsim.solver.steady_state import SteadyState, checked_result
from flowsim.streams.stream import Stream
from flowsim.studies.linear_program import LinearProgram
from flowsim.studies.transshipment import Load, Span, balance_heat, levels, read_temperature_difference, shifted
from flowsim.support.sharing import Answer

# As a share of all the heat that is moved: less than this is the rounding of a steady state.
_NEGLIGIBLE = 1e-8
# A stream whose heat capacity varies is followed in this many straight pieces.
_PIECES = 64


class HeatCurve(NamedTuple):
    """The corners of a curve of temperature against heat flow, from cold to hot, as two pint arrays."""

    T: Quantity
    heat: Quantity


class Pinch(NamedTuple):
    """The temperatures of the hot and the cold streams where no heat may cross."""

    hot: Quantity
    cold: Quantity


@dataclass(frozen=True, repr=False, eq=False)
class HeatTargets(Answer):
    """What `heat_targets` found. Each composite has the arrays `T` and `heat`."""

    hot_utility: Quantity
    cold_utility: Quantity
    recovered: Quantity
    """The heat that passes from hot streams to cold ones."""
    pinch: Pinch | None
    """The hottest pinch. None if one kind of utility is enough and heat flows past every temperature."""
    hot_composite: HeatCurve
    cold_composite: HeatCurve
    """It starts at the cold utility, so that the two composites are in their places."""
    grand_composite: HeatCurve
    """The heat that passes down, against temperatures shifted by half the least difference."""

    def __str__(self) -> str:
        pinch = "none" if self.pinch is None else f"{self.pinch.hot:.5g~P} hot, {self.pinch.cold:.5g~P} cold"
        return (
            f"least heating  {self.hot_utility:.5g~P}\nleast cooling  {self.cold_utility:.5g~P}\n"
            f"recovered      {self.recovered:.5g~P}\npinch          {pinch}"
        )

    def __repr__(self) -> str:
        return f"<HeatTargets: heating {self.hot_utility:.5g~P}, cooling {self.cold_utility:.5g~P}>"


class _Duty(NamedTuple):
    span: Span
    watts: float
    """Positive if heat is supplied."""


def heat_targets(result: SteadyState, min_difference: QuantityLike = "10 K") -> HeatTargets:
    """Pinch analysis: the least utilities, if every exchanger needs `min_difference` between its two sides.

    Each stream that enters a unit with a duty is first heated or cooled to the unit's temperature. The rest
    of the duty, such as the heat of evaporation or crystallization, falls at that temperature, and that of
    condensation at the dew point. Units with no duty, exchanges that the flowsheet already makes, and the streams
    that leave it stay as they are.
    """
    checked_result(result)
    with located("min_difference"):
        difference = read_temperature_difference(min_difference)
    duties = list(_duties(result))
    size = math.fsum(abs(duty.watts) for duty in duties) or 1.0
    duties = [duty for duty in duties if abs(duty.watts) > _NEGLIGIBLE * size]
    heating, cooling = _least_utilities(duties, difference, size)

    cascade = [_Duty(shifted(span, watts < 0, difference), watts) for span, watts in duties]
    passed = _corners(cascade, cooling)
    pinches = [kelvin for kelvin, watts in passed[1:-1] if watts <= _NEGLIGIBLE * size]
    hot = [_Duty(span, -watts) for span, watts in duties if watts < 0]
    sides = (TEMPERATURE(pinches[-1] + sign * difference / 2).quantity() for sign in (1, -1))
    recovered = math.fsum(duty.watts for duty in hot) - cooling
    return HeatTargets(
        hot_utility=POWER(heating).quantity(),
        cold_utility=POWER(cooling).quantity(),
        recovered=POWER(recovered if recovered > _NEGLIGIBLE * size else 0.0).quantity(),
        pinch=Pinch(*sides) if pinches else None,
        hot_composite=_curve(_corners(hot, 0.0)),
        cold_composite=_curve(_corners([duty for duty in duties if duty.watts > 0], cooling)),
        grand_composite=_curve(passed),
    )


def _duties(result: SteadyState) -> Iterator[_Duty]:
    for node in result._flowsheet._nodes().values():
        if node.sources and not node.unit.adiabatic:
            yield from duties_of(result, node)


def streams_through(result: SteadyState, node: Node) -> tuple[list[Stream], list[Stream]]:
    """Those that enter a unit, with what it draws, and those that leave it. Empty ones are left out."""
    entering = [*(result[port] for port in node.entering), result.drawn.get(node.name)]
    return list(filter(None, entering)), list(filter(None, map(result.streams.get, node.outlets)))


def duties_of(result: SteadyState, node: Node) -> list[_Duty]:
    """A unit's duty in parts, each with the temperatures over which its streams take or give it."""
    entering, leaving = streams_through(result, node)
    with located(node.name):
        # This names what data are missing, if the duty is.
        for stream in entering:
            node.thermo.enthalpy_si(stream)
        if not (watts := result.units[node.name]["duty"].m_as("W")):
            return []
        kelvin, sensible = _profile(result, node, entering, leaving, watts)
    return [*sensible, _Duty(Span.between(kelvin, kelvin), watts - math.fsum(duty.watts for duty in sensible))]


def _profile(
    result: SteadyState, node: Node, entering: list[Stream], leaving: list[Stream], watts: float
) -> tuple[float, list[_Duty]]:
    """The temperature at which the rest of a unit's duty falls, and the parts that are spread over a range."""
    thermo, unit = node.thermo, node.unit
    if node.is_built_in and "air_T" in unit.parameters:
        air, hot = result.drawn[node.name], vars(unit)["air_T"]
        return hot, _warming(thermo, air, air.kelvin, hot)
    if node.is_heated_by_vapor:
        # What the vapor gives is already exchanged. Heat that is lacking goes to the liquor, and spare heat is steam.
        condensate = result.streams.get(f"{node.name}.condensate")
        return (condensate if condensate and watts < 0 else result[node.outlets[0]]).kelvin, []
    kelvin = max(leaving or entering, key=lambda stream: stream.mass_flow).kelvin
    if watts < 0 and all(s.kind == "vapor" for s in entering) and any(s.liquid_flows for s in leaving):
        return _condensing(thermo, entering, leaving, kelvin)
    if unit._names_pressure and any(stream.vapor_flows for stream in leaving):
        # A hotter feed flashes, which takes no exchanger and so no temperature difference.
        entering = [stream for stream in entering if stream.kelvin < kelvin]
    sensible = [duty for stream in entering for duty in _warming(thermo, stream, stream.kelvin, kelvin)]
    return kelvin, sensible + [duty for stream in leaving for duty in _warming(thermo, stream, kelvin, stream.kelvin)]


def _condensing(
    thermo: ThermoPackage, entering: list[Stream], leaving: list[Stream], kelvin: float
) -> tuple[float, list[_Duty]]:
    """Vapor gives its latent heat at its dew point, or beside a gas from there down. Without one, it is no hotter."""
    hottest = max(entering, key=lambda stream: stream.kelvin)
    vapor = hottest.emptied().plus(*entering).replace(pascal=min(stream.pascal for stream in entering))
    known = thermo.dew_point_si(vapor)
    dew_point = known or min(kelvin, hottest.kelvin)
    sensible = [duty for stream in entering for duty in _warming(thermo, stream, stream.kelvin, dew_point)]
    if known and kelvin < dew_point and any("water" in stream.vapor_flows for stream in leaving):
        return kelvin, sensible + _along(thermo, partial(thermo.condensed, vapor), dew_point, kelvin)
    return dew_point, sensible + [duty for s in leaving for duty in _warming(thermo, s, dew_point, s.kelvin)]


def _warming(thermo: ThermoPackage, stream: Stream, start: float, end: float) -> list[_Duty]:
    return _along(thermo, lambda kelvin: stream.replace(kelvin=kelvin), start, end)


def _along(thermo: ThermoPackage, state: Callable[[float], Stream], start: float, end: float) -> list[_Duty]:
    def in_pieces(count: int) -> list[_Duty]:
        kelvins = [start + (end - start) * step / count for step in range(count + 1)]
        states = [(kelvin, thermo.enthalpy_si(state(kelvin))) for kelvin in kelvins]
        return [_Duty(Span.between(T0, T1), H1 - H0) for (T0, H0), (T1, H1) in pairwise(states)]

    first, *others = in_pieces(3)
    return in_pieces(1 if all(math.isclose(duty.watts, first.watts) for duty in others) else _PIECES)


def _least_utilities(duties: Sequence[_Duty], difference: float, size: float) -> tuple[float, float]:
    if not duties:
        return 0.0, 0.0
    program = LinearProgram()
    heating, cooling, one = program.variable(), program.variable(), program.variable()
    program.require_equal([(one, 1.0)], 1.0)
    hottest = max(duty.span.high for duty in duties) + difference
    coldest = min(duty.span.low for duty in duties) - difference
    loads = [
        Load(Span.between(hottest, hottest), True, [(heating, 1.0)]),
        Load(Span.between(coldest, coldest), False, [(cooling, 1.0)]),
        *(Load(span, watts < 0, [(one, abs(watts) / size)]) for span, watts in duties),
    ]
    balance_heat(program, loads, difference)
    solution = program.minimize([(heating, 1.0)])
    assert solution is not None, "utilities beyond every stream can always close the balance"
    return solution.values[heating] * size, solution.values[cooling] * size


def _corners(duties: Sequence[_Duty], start: float) -> list[tuple[float, float]]:
    """Each temperature from the coldest up, with `start` plus the heat supplied below it."""
    rising = levels(duty.span for duty in duties)[::-1]
    steps = [(level, math.fsum(watts * span.share_in(level) for span, watts in duties)) for level in rising]
    steps = [(level, watts) for level, watts in steps if watts or level.high > level.low]
    if not steps:
        return []
    kelvins = [steps[0][0].low, *(level.high for level, _ in steps)]
    return list(zip(kelvins, accumulate((watts for _, watts in steps), initial=start), strict=True))


def _curve(corners: Iterable[tuple[float, float]]) -> HeatCurve:
    import numpy as np

    columns: Any = np.array(list(corners)).reshape(-1, 2).T
    # Only rounding takes a corner below zero.
    return HeatCurve(TEMPERATURE(columns[0]).quantity(), POWER(columns[1].clip(min=0)).quantity())
