from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

from flowsim import (
    FlowsimError,
    Inlet,
    Option,
    Outcome,
    Outlet,
    OutOfRangeError,
    Parameter,
    Run,
    Species,
    SpecificationError,
    Stream,
    ThermoPackage,
)
from flowsim.chemistry.water import saturation_kelvin
from flowsim.errors import listing, located
from flowsim.quantities import (
    AREA,
    HEAT_TRANSFER,
    MASS_FLOW,
    MOLAR_FLOW,
    POWER,
    PRESSURE,
    TEMPERATURE,
    TEMPERATURE_DIFFERENCE,
    Measure,
    to_amount,
)
from flowsim.streams.flows import to_mass_flow
from flowsim.streams.slopes import Row, Slopes, slopes_of
from flowsim.support.numerics import rising_root
from flowsim.support.parameters import by_name, read_switch
from flowsim.support.tolerances import ROOT_ROUNDING, SAME_TEMPERATURE, TARGET_MET
from flowsim.units.equilibrium.boiling import BoilingUnit
from flowsim.units.equilibrium.heating_side import HeatingSide, side_slopes
from flowsim.units.equilibrium.settling import Trail, solvent_in
from flowsim.units.heat.condenser import venting_warnings

_AMOUNTS = ("fraction", "rate", "concentration", "only", "until")
_OF_HEAT = ("P", "duty", "steam_P", "U", "area", "heat_loss")
# In K. No liquor boils colder than this.
_COLDEST = 250.0
_read_strength = Parameter(above=0, maximum=1).read


def _read_concentration(value: object) -> tuple[str | None, float]:
    if not isinstance(value, Mapping):
        return None, _read_strength(value)
    if len(value) != 1:
        raise SpecificationError('name one solute, like {"NaCl": "20 wt%"}, or give one value for them all')
    return next(iter(by_name(_read_strength)(value).items()))


class Evaporator(BoilingUnit):
    """Boils solvent off at `T` or `P`, and never adds any. One of these says how much:

    - `fraction` of the liquid solvent;
    - `rate`, a mass or molar flow;
    - `concentration`, the outlet's mass fraction of all solutes, or of one as {"NaCl": "30 wt%"}. It
      counts crystals too, without their hydrate water, so it can go beyond saturation;
    - `only`, down to the least solvent at which that is the only solid;
    - `until`, down to where that solid, or the first of a list, begins to form;
    - `duty`, the heat that it is given.

    With `steam_P` it takes saturated steam as a utility. Vapor connected to `heating` condenses wholly instead, and
    decides the evaporation if nothing else does; otherwise the duty is the make-up heat. The fraction `heat_loss` of
    the heat is lost. With `U` it reports the area, heat/(U·(T_condensing − T_boiling)). An `area` as well decides the
    boiling point in place of `T` and `P`, or with `steam_P` the evaporation.

    CO2 and NH3 leave with the steam, in equilibrium with it. With `gas`, such as {"CO2": "0.00042 atm"}, the liquor is
    open to that partial pressure instead, as a pond is.

    With `crystallize=False` the solids pass unchanged, and the liquor may leave supersaturated.
    It reports the "pressure" at which its liquor boils and the "boiling_point_rise", if the thermo package knows them,
    and with `steam_P` the "steam" and the steam "economy".
    """

    heating = Inlet("vapor", extra=True)
    condensate = Outlet("liquid", extra=True)
    vent = Outlet("vapor", extra=True)
    fraction = Parameter(minimum=0, maximum=1, default=None)
    rate = Option(lambda value: to_amount(value, MASS_FLOW, MOLAR_FLOW), default=None)
    concentration = Option(_read_concentration, default=None)
    crystallize = Option(read_switch, default=True)
    steam_P = Parameter(PRESSURE, minimum="1 kPa", maximum="16 MPa", default=None)
    U = Parameter(HEAT_TRANSFER, above=0, default=None)
    area = Parameter(AREA, above=0, default=None)
    heat_loss = Parameter(minimum=0, maximum=0.99, default=0)
    _is_trial = False
    """While a train looks for its pressures, an effect may be too hot for its heating side."""

    def check(self) -> None:
        super().check()
        heat = self._heat
        given = self._amounts + ["duty"] * (heat["duty"] is not None)
        has_boiling_point = self.T is not None or heat["P"] is not None
        if len(given) > 1:
            raise SpecificationError(f"give exactly one of {listing([*_AMOUNTS, 'duty'])}; it has {listing(given)}")
        if heat["area"] is not None and heat["U"] is None:
            raise SpecificationError(f"an area needs U; add U={HEAT_TRANSFER.example}")
        if heat["area"] is None and not has_boiling_point:
            raise SpecificationError(f"an Evaporator needs T or P, or else U and area; add T={TEMPERATURE.example}")
        if heat["area"] is not None and has_boiling_point and given:
            raise SpecificationError(
                f"with {given[0]} and a boiling point, the area follows; leave one of the three out"
            )
        if not self.crystallize and self.approach != 1:
            raise SpecificationError("approach has no meaning with crystallize=False; leave one of them out")

    def check_against(self, thermo: ThermoPackage) -> None:
        super().check_against(thermo)
        solvent = thermo.require_solvent()
        if self.concentration is not None and (name := self.concentration[0]) is not None:
            with located("concentration"):
                if thermo.find(name) == solvent or not thermo.find(name).is_component:
                    raise SpecificationError(f"name a solute by its formula, not {name!r}")

    def run(self, inlet: Stream, thermo: ThermoPackage, heating: Stream | None = None) -> Outcome:
        if heating is None and self.T is not None and self._is_plain:
            return self._at_temperature(inlet, thermo, self.T, lazily=True)
        side = HeatingSide.of(heating, self._heat["steam_P"], thermo)
        outcome, kept = self._boiled(inlet, thermo, side), 1 - (self._heat["heat_loss"] or 0.0)
        if kept < 1:
            outcome = outcome._replace(heat_lost=max(_gain(inlet, outcome, thermo), 0.0) * (1 - kept) / kept)
        boiling = outcome.outlets[0].kelvin
        if inlet and side.kelvin is not None and side.kelvin <= boiling and not self._is_trial:
            outcome = outcome._replace(
                failure=SpecificationError(
                    f"its heating side condenses at {TEMPERATURE(side.kelvin)}, but its liquor boils at"
                    f" {TEMPERATURE(boiling)}, so no heat passes; raise the steam's pressure, or lower the liquor's"
                )
            )
        return outcome._replace(outlets=[*outcome.outlets, *side.outlets])

    def _boiled(self, inlet: Stream, thermo: ThermoPackage, side: HeatingSide) -> Outcome:
        pascal, duty, area = self._heat["P"], self._heat["duty"], self._heat["area"]
        kept, is_rated = 1 - (self._heat["heat_loss"] or 0.0), self.T is None and pascal is None
        self._check_wiring(side, is_rated)
        conductance, hottest = (area or 0.0) * (self._heat["U"] or 0.0), side.kelvin or inlet.kelvin
        if self._amounts and self.T is not None:
            return self._at_temperature(inlet, thermo, self.T)
        if self._amounts and pascal is not None:
            return self._at_pressure(inlet, thermo, pascal)
        if self._amounts:
            return self._rated(inlet, thermo, conductance * kept, hottest)
        if area and not is_rated:
            return self._heated(inlet, thermo, lambda kelvin: kept * conductance * (hottest - kelvin), self.T)
        heat = side.heat + (duty or 0.0)
        if is_rated and heat >= conductance * (hottest - _COLDEST):
            raise OutOfRangeError(f"its area is too small to pass {POWER(heat)} to any liquor; enlarge it")
        return self._heated(inlet, thermo, lambda _: kept * heat, hottest - heat / conductance if is_rated else self.T)

    def _check_wiring(self, side: HeatingSide, is_rated: bool) -> None:
        area, has_steam = self._heat["area"], self._heat["steam_P"] is not None
        if area and not (has_steam or side.outlets):
            raise SpecificationError("an area needs a heating side; give steam_P, or connect a vapor to heating")
        if area and not is_rated and side.outlets:
            raise SpecificationError(
                "the vapor at heating decides the heat, so the area follows; leave out area, or T and P"
            )
        if not (self._amounts or self._heat["duty"] is not None or side.outlets or (area and not is_rated)):
            raise SpecificationError(
                f"give exactly one of {listing([*_AMOUNTS, 'duty'])}, or connect a vapor to heating; it has none"
            )

    def _rated(self, inlet: Stream, thermo: ThermoPackage, conductance: float, hottest: float) -> Outcome:
        """The outcome at the boiling point at which the wall passes the heat that the evaporation needs."""
        outcomes = cache(lambda kelvin: self._at_temperature(inlet, thermo, kelvin))

        def lacking(kelvin: float) -> float:
            if kelvin < _COLDEST:
                raise OutOfRangeError("its area is too small for that evaporation at any boiling point; enlarge it")
            return _gain(inlet, outcomes(kelvin), thermo) / conductance - (hottest - kelvin)

        kelvin = rising_root(lacking, min(inlet.kelvin, hottest), 1.0, ROOT_ROUNDING * hottest)
        if kelvin is None:
            raise OutOfRangeError("no boiling point lets its area pass the heat that the evaporation needs")
        return outcomes(kelvin)

    def _to_amount(self, inlet: Stream, thermo: ThermoPackage, trail: Trail) -> Outcome:
        entering = solvent_in(inlet, thermo)
        least = 0.0 if self.crystallize else solvent_in(inlet.solid, thermo)
        left, failure = self._solvent_to_leave(inlet, thermo, entering, trail)
        if left < least - TARGET_MET * entering:
            failure = SpecificationError(
                f"it is asked to evaporate {MASS_FLOW(entering - left)} but only {MASS_FLOW(entering - least)} of"
                f" {thermo.solvent} enters; lower {'rate' if self.rate else 'concentration'}"
            )
        return self._settle(inlet, thermo, min(max(left, least), entering), failure, trail=trail)

    def _figures(self, run: Run, thermo: ThermoPackage, duty: float | None) -> Mapping[str, object]:
        outlet, vapor = run.outcome.outlets[:2]
        figures: dict[str, object] = {"T": TEMPERATURE(outlet.kelvin)}
        known = None if callable(run.outcome.report) else run.outcome.report.get("pressure")
        if isinstance(known, Measure) and thermo.solvent == "water" and thermo.solvent in outlet.liquid_flows:
            with suppress(OutOfRangeError):
                figures["boiling_point_rise"] = TEMPERATURE_DIFFERENCE(_rise(outlet, vapor, known.value, thermo))
        if duty is None:
            return figures
        side = HeatingSide.of(self._heating(run), self._heat["steam_P"], thermo)
        side = side._replace(kelvin=None) if self._is_trial else side
        return figures | side.figures(duty, outlet.kelvin, vapor.mass_flow, self._heat["U"])

    def _review(self, run: Run, thermo: ThermoPackage, names_pressure: bool) -> Sequence[str]:
        heating, (outlet, vapor, *_) = self._heating(run), run.outcome.outlets
        if self._amounts or not outlet or thermo.solvent in vapor.vapor_flows:
            return [*thermo.steam_warnings(outlet, vapor), *(venting_warnings(heating) if heating else ())]
        return [f"its heat brings the liquor only to {TEMPERATURE(outlet.kelvin)}, so nothing boils"]

    def _heating(self, run: Run) -> Stream | None:
        return run.inlets.get("heating") if self._ports.get("heating") is Evaporator.heating else None

    def _minor_figures(self, thermo: ThermoPackage) -> Collection[str]:
        is_implied = type(thermo).__module__.startswith("flowsim.") and not thermo._has_activities
        return ("T", "heat", "boiling_point_rise", *["pressure"] * is_implied) if self._is_plain else ()

    @property
    def _heat(self) -> dict[str, Any]:
        return {name: self._built_in(name) for name in _OF_HEAT}

    @property
    def _amounts(self) -> list[str]:
        return [name for name in _AMOUNTS if (self._until if name == "until" else getattr(self, name)) is not None]

    @property
    def _names_pressure(self) -> bool:
        return self._built_in("P") is not None or self._built_in("steam_P") is not None

    @property
    def _needs_only_flows(self) -> bool:  # type: ignore[override]
        return bool(self._amounts) and not (self._built_in("area") or self._built_in("heat_loss"))

    @property
    def _is_plain(self) -> bool:
        """Whether it has an amount, and nothing that bears on its heat or pressure."""
        has_amount = self.fraction is not None or self.rate or self.concentration or self._goes_by_solids
        return bool(has_amount) and not any(map(self._built_in, _OF_HEAT))

    @property
    def _draws(self) -> bool:
        return False

    def outlet_slopes(
        self, run: Run, inlet: Slopes, thermo: ThermoPackage, heating: Slopes | None = None
    ) -> list[Slopes] | None:
        if self.T is None and not self._amounts and not self._built_in("area"):
            moves = [inlet] if heating is None else [inlet, heating]
            return self._heated_slopes(run, thermo, moves, lambda inlets, _: self._kept_heat(inlets[1:], thermo))
        if not self._amounts or self._built_in("area"):
            return None
        outlets = self._amount_slopes(run, inlet, thermo)
        if outlets is None or heating is None:
            return outlets
        return [*outlets, *side_slopes(run.inlet("heating"), heating, thermo)]

    def _amount_slopes(self, run: Run, inlet: Slopes, thermo: ThermoPackage) -> list[Slopes] | None:
        solvent, left = thermo.require_solvent(), solvent_in(inlet, thermo)
        if self.fraction is not None:
            left = left - self.fraction * inlet.liquid_flows.get(solvent, 0.0)
        elif self.concentration is not None:
            left = self._slopes_for(run, inlet, thermo, partial(_slopes_to_concentration, *self.concentration, solvent))
        elif self._goes_by_solids and not run.outcome.failure:
            if (self._gas or self.T is None) and not run.outcome.memo.evaporated:
                return None
            needed = (
                0.0 if run.outcome.outlets[1] else self._least_solvent(run.inlet().replace(kelvin=self.T), thermo)[0]
            )
            if needed <= solvent_in(run.inlet(), thermo) * (1 + TARGET_MET):
                left = self._least_solvent_slopes(run, inlet, thermo)
        if not self.crystallize and solvent not in run.outcome.outlets[0].liquid_flows:
            return None
        return self._boiling_slopes(run, inlet, thermo, left)

    def _kept_heat(self, heating: Sequence[Stream], thermo: ThermoPackage) -> tuple[float, Sequence[Stream]]:
        side = HeatingSide.of(heating[0] if heating else None, None, thermo)
        return (1 - (self._heat["heat_loss"] or 0.0)) * (side.heat + (self._heat["duty"] or 0.0)), side.outlets

    def _solvent_to_leave(
        self, inlet: Stream, thermo: ThermoPackage, entering: float, trail: Trail
    ) -> tuple[float, FlowsimError | None]:
        solvent = thermo.require_solvent()
        if self.fraction is not None:
            free = inlet.liquid_flows.get(solvent, 0.0)
            return solvent_in(inlet.solid, thermo) + (1 - self.fraction) * free, None
        if self.rate is not None:
            return entering - to_mass_flow(self.rate, solvent), None
        if self.concentration is None:
            return self._solvent_for(inlet, thermo, lambda mixture: self._least_solvent(mixture, thermo), trail)
        name, target = self.concentration

        def counted(mixture: Stream) -> float:
            return _solutes(mixture, solvent) if name is None else mixture.mass_flow_of(name)

        def wanted(mixture: Stream) -> tuple[float, None]:
            return counted(mixture) / target - _solutes(mixture, solvent), None

        # A concentration that the salts cannot reach leaves less than no solvent, with gas or without.
        if (left := wanted(inlet)[0]) > 0:
            left = self._solvent_for(inlet, thermo, wanted, trail)[0]
        if left <= entering * (1 + TARGET_MET):
            return left, None
        return left, SpecificationError(
            f"its inlet already holds {100 * counted(inlet) / inlet.mass_flow:.4g} wt% {name or 'solutes'}, above the"
            f" {100 * target:.4g} wt% asked for, and it cannot add {solvent}; raise concentration"
        )

    @property
    def _crystallizes(self) -> bool:
        return self.crystallize


def _solutes(stream: Stream | Slopes, solvent: Species) -> Row:
    return sum(flow for component, flow in stream.totals().items() if component != solvent)


def _slopes_to_concentration(name: str | None, target: float, solvent: Species, stream: Stream, moves: Slopes) -> Row:
    """The row of the solvent that gives the stream this concentration."""
    solutes = _solutes(moves, solvent)
    return (solutes if name is None else slopes_of(lambda s: s.mass_flow_of(name), stream, moves)) / target - solutes


def _rise(outlet: Stream, vapor: Stream, pascal: float, thermo: ThermoPackage) -> float:
    """T − T_sat(p), where p is the liquor's own pressure of water. That is below the vessel's if nothing boils."""
    if thermo.solvent in vapor.vapor_flows:
        of_water = pascal - sum(thermo.gas_pressures_si(outlet).values())
    else:
        of_water = thermo.vapor_pressure_si(outlet)
    rise = outlet.kelvin - saturation_kelvin(of_water)
    return rise if abs(rise) > SAME_TEMPERATURE else 0.0


def _gain(inlet: Stream, outcome: Outcome, thermo: ThermoPackage) -> float:
    """The heat that the liquor takes up."""
    entering = thermo.enthalpy_si(inlet) + (thermo.enthalpy_si(outcome.drawn) if outcome.drawn else 0.0)
    return sum(thermo.enthalpy_si(stream) for stream in outcome.outlets if stream) - entering
