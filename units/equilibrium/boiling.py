"""What the Evaporator and Crystallizer share: the pressure, and the states that heat decides."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial

from flowsim import (
    FlowsimError,
    Outcome,
    Outlet,
    OutOfRangeError,
    Parameter,
    Run,
    Slopes,
    SpecificationError,
    Stream,
    ThermoPackage,
)
from flowsim.chemistry.gases import moles_in
from flowsim.chemistry.water import CRITICAL_KELVIN, latent_heat, saturation_pressure
from flowsim.equilibrium.boiling import BoilsDry, Vessel
from flowsim.quantities import ATMOSPHERE, POWER, PRESSURE, TEMPERATURE, Measure
from flowsim.streams.balances import elements_in
from flowsim.streams.slopes import Row, slopes_of
from flowsim.support.named import Deferred
from flowsim.support.tolerances import DIFFERENCE_STEP, TARGET_MET
from flowsim.units.equilibrium.settling import EquilibriumUnit, Trail, solvent_in

# A root that misses the pressure by this share is no root, but a step.
_ON_A_STEP = 1e-6


class _Solidified(OutOfRangeError):
    """At this temperature hydrates hold all the solvent, though they may melt and boil when hotter."""


class BoilingUnit(EquilibriumUnit):
    """Works at `T` or at `P`. Its liquor boils where its steam and gases exert `P`, and its vapor leaves as hot."""

    vapor = Outlet("vapor")
    T = Parameter(TEMPERATURE, default=None)  # type: ignore[assignment]
    P = Parameter(PRESSURE, above=0, default=None)
    duty = Parameter(POWER, default=None)

    def check(self) -> None:
        super().check()
        if self.T is not None and self._built_in("P") is not None:
            raise SpecificationError("give T or P, not both: the liquor boils, so each follows from the other")
        gas, pascal = self._built_in("gas"), self._built_in("P")
        if gas and pascal is not None and sum(gas.values()) >= pascal:
            raise SpecificationError(
                f"its gas alone exerts {PRESSURE(sum(gas.values()))}, which leaves none of the P of"
                f" {PRESSURE(pascal)} for steam; raise P, or give T"
            )

    def _to_amount(self, inlet: Stream, thermo: ThermoPackage, trail: Trail) -> Outcome:
        """The outcome at the inlet's temperature and pressure, with the evaporation that the parameters ask for."""
        raise NotImplementedError

    def _boils(self, outcome: Outcome) -> bool:
        return True

    def _at_temperature(self, inlet: Stream, thermo: ThermoPackage, kelvin: float, lazily: bool = False) -> Outcome:
        outcome = self._to_amount(inlet.replace(kelvin=kelvin), thermo, [])
        if not self._boils(outcome):
            return outcome
        outcome = outcome._replace(report=Deferred(partial(_boiling, outcome.outlets[0], thermo)))
        # Where pressures are not followed, the solver asks for this one only at the steady state.
        return outcome if lazily and not inlet._has_named_pressure else _at_its_pressure(outcome, thermo)

    def _at_pressure(self, inlet: Stream, thermo: ThermoPackage, pascal: float) -> Outcome:
        trail: Trail = []
        settled = cache(lambda kelvin: self._to_amount(inlet.replace(kelvin=kelvin, pascal=pascal), thermo, trail))
        solvent = thermo.require_solvent()

        def liquor(kelvin: float) -> Stream:
            outlet = settled(kelvin).outlets[0]
            if solvent in outlet.liquid_flows:
                return outlet
            if solvent_in(outlet, thermo):
                raise _Solidified(kelvin)
            return outlet.replace(liquid={solvent: 1.0})

        try:
            outcome = settled(thermo._boiling_kelvin(liquor, pascal, inlet.kelvin, thermo.boiling_pressure_si))
        except _Solidified as solidified:
            outcome = settled(solidified.args[0])
        outlet = outcome.outlets[0]
        is_wet = solvent in outlet.liquid_flows
        if outlet and not is_wet and inlet.liquid_flows:
            dry = SpecificationError(f"no liquor is left to boil at {PRESSURE(pascal)}; evaporate less, or give T")
            outcome = outcome._replace(failure=outcome.failure or dry)
        if is_wet and not outcome.failure and abs(thermo.boiling_pressure_si(outlet) / pascal - 1) > _ON_A_STEP:
            raise OutOfRangeError(
                f"at {TEMPERATURE(outlet.kelvin)} the liquor's vapor pressure jumps past {PRESSURE(pascal)}, so it is"
                f" too strong for {thermo!r}; evaporate less, lower P, or in a recycle purge more"
            )
        return outcome._replace(report={"pressure": PRESSURE(pascal)})

    def _heated(
        self, inlet: Stream, thermo: ThermoPackage, heat: Callable[[float], float], kelvin: float | None
    ) -> Outcome:
        """The outcome when the liquor gets the `heat`, by its temperature: at `kelvin`, at `P` or as a tank."""
        pascal, entering = self._built_in("P"), solvent_in(inlet, thermo)
        if not inlet:
            nothing = inlet.replace(kelvin=kelvin, pascal=pascal)
            dry = SpecificationError("it is heated, but no liquor enters") if heat(nothing.kelvin) > 0 else None
            return Outcome([nothing, nothing], failure=dry)
        enthalpy = thermo.enthalpy_si(inlet)
        outcomes: dict[object, Outcome] = {}
        trail: Trail = []

        def state(T: float, boiled: float) -> Stream:
            outcome = self._settle(inlet.replace(kelvin=T, pascal=pascal), thermo, entering - boiled, trail=trail)
            if kelvin is not None:
                outcome = _at_its_pressure(outcome._replace(report=_boiling(outcome.outlets[0], thermo)), thermo)
            whole = outcome.outlets[0].replace(vapor=outcome.outlets[1].vapor_flows)
            outcomes[T] = outcomes[T, boiled] = outcome
            return whole

        def given(T: float, boiled: float) -> float:
            drawn = outcomes[T, boiled].drawn
            return enthalpy + heat(T) + (thermo.enthalpy_si(drawn) if drawn else 0.0)

        most = entering if self._crystallizes else inlet.liquid_flows.get(thermo.require_solvent(), 0.0)
        vessel = Vessel(thermo, state, given, inlet, most)
        failure: FlowsimError | None = None
        try:
            if kelvin is None:
                whole = vessel.holding(0.0) if pascal is None else vessel.at_pressure(pascal)
            elif (boiling := vessel.at_temperature(kelvin)) is None:
                whole = state(kelvin, 0.0)
                lacking = thermo.enthalpy_si(whole) - given(kelvin, 0.0)
                failure = SpecificationError(
                    f"{POWER(heat(kelvin))} of heat leaves it {POWER(lacking)} short of bringing the liquor to"
                    f" {TEMPERATURE(kelvin)}, so nothing boils; give it more heat, or boil at a lower temperature"
                )
            else:
                whole = boiling
        except BoilsDry as dry:
            whole, failure = (
                dry.driest or state(inlet.kelvin, 0.0),
                SpecificationError(f"{dry}; give it less heat, or more liquor"),
            )
        near = outcomes[whole.kelvin]
        report = near.report if pascal is None else {"pressure": PRESSURE(pascal)}
        outlets = [whole.solid.plus(whole.liquid), whole.vapor]
        drawn = _taken_up(inlet, whole, thermo) if self._gas else None
        return Outcome(outlets, drawn, report, near.warnings, failure or near.failure)

    def _heated_slopes(
        self,
        run: Run,
        thermo: ThermoPackage,
        moves: Sequence[Slopes],
        heating: Callable[[Sequence[Stream], float], tuple[float, Sequence[Stream]]],
    ) -> list[Slopes] | None:
        """Those of `_heated` at `P`. From the inlets and T, `heating` gives the heat and any other outlets."""
        from flowsim.units.equilibrium.implicit import implicit_slopes

        pascal, (liquor, vapor, *_) = self._built_in("P"), run.outcome.outlets
        if pascal is None or thermo.solvent not in vapor.vapor_flows or run.outcome.failure or self._gas:
            return None
        trail: Trail = []
        size = latent_heat(ATMOSPHERE) * run.inlet().mass_flow

        def equations(inlets: Sequence[Stream], root: Sequence[float]) -> tuple[list[float], list[Stream]]:
            (kelvin, boiled), inlet = root, inlets[0]
            left = solvent_in(inlet, thermo) - boiled
            outlets = self._settle(inlet.replace(kelvin=kelvin, pascal=pascal), thermo, left, trail=trail).outlets
            heat, others = heating(inlets, kelvin)
            excess = sum(map(thermo.enthalpy_si, outlets)) - thermo.enthalpy_si(inlet) - heat
            return [math.log(thermo.boiling_pressure_si(outlets[0]) / pascal), excess / size], [*outlets, *others]

        inlets = [stream for stream in run.inlets.values() if stream is not None]
        return implicit_slopes(equations, inlets, [liquor.kelvin, vapor.vapor_flows[thermo.require_solvent()]], moves)

    def _boiling_slopes(self, run: Run, inlet: Slopes, thermo: ThermoPackage, left: Row | None) -> list[Slopes] | None:
        """Those of `_at_temperature` or `_at_pressure`, where `left` is at a fixed temperature."""
        outlets, liquor = self._settle_slopes(run, inlet, thermo, left), run.outcome.outlets[0].liquid
        if outlets and self.T is None:
            return self._at_a_fixed_pressure(run, outlets, thermo)
        if outlets and liquor._has_named_pressure and isinstance(run.outcome.report, Deferred) and run.outcome.report:
            outlets[0] = outlets[0].replace()
            outlets[0].pascal = outlets[1].pascal = self._pressure_slopes(run, outlets, thermo)
        return outlets

    def _at_a_fixed_pressure(self, run: Run, moves: Sequence[Slopes], thermo: ThermoPackage) -> list[Slopes] | None:
        """From the slopes at a fixed temperature, and one more evaluation, a little warmer."""
        here, held = run.outcome.outlets[:2], run.outcome.memo.held
        if thermo.solvent not in here[0].liquid_flows:
            return None
        step = DIFFERENCE_STEP * here[0].kelvin
        inlet = run.inlet().replace(kelvin=here[0].kelvin + step, pascal=here[0].pascal)
        warmer = self._to_amount(inlet, thermo, [held] if held else []).outlets
        rise = thermo.boiling_pressure_si(warmer[0]) - thermo.boiling_pressure_si(here[0])
        steps, outlets = -self._pressure_slopes(run, moves, thermo) / rise, []
        for slopes, before, after in zip(moves, here, warmer, strict=True):
            pairs = list(zip(before.phase_flows, after.phase_flows, strict=True))
            if any(old.keys() != new.keys() for old, new in pairs):
                return None
            change = Slopes(*({name: (new[name] - old[name]) * steps for name in old} for old, new in pairs))
            outlets.append(slopes.plus(change).replace(kelvin=step * steps))
        return outlets

    def _pressure_slopes(self, run: Run, moves: Sequence[Slopes], thermo: ThermoPackage) -> Row:
        """A gas's pressure is too steep in the liquor's ions for differences, so it is read from the vapor."""
        (outlet, vapor, *_), solvent = run.outcome.outlets, thermo.require_solvent()
        if not (steam := vapor.vapor_flows.get(solvent)):
            return slopes_of(thermo.boiling_pressure_si, outlet.liquid, moves[0].liquid)
        row, rows = slopes_of(thermo.vapor_pressure_si, outlet.liquid, moves[0].liquid), moves[1].vapor_flows
        if shared := vapor.vapor_flows.keys() - {solvent, *map(thermo.find_gas, self._gas)}:
            of_steam, moles = thermo.vapor_pressure_si(outlet), moles_in(vapor.vapor_flows)
            relative = row / of_steam - rows[solvent] / steam
            for gas in sorted(shared):
                row = row + of_steam * moles[gas] / moles[solvent] * (relative + rows[gas] / vapor.vapor_flows[gas])
        return row

    @property
    def _names_pressure(self) -> bool:
        return self._built_in("P") is not None

    def _needs_pressure(self, connected: Collection[str]) -> bool:
        return (
            self._names_pressure or self._built_in("duty") is not None or not {"vapor", "heating"}.isdisjoint(connected)
        )

    def _pressure_from(self, outlet: str) -> Iterable[str]:
        if outlet not in ("outlet", "vapor"):
            return self._ports.keys() - self.inlets.keys()
        return () if self._built_in("P") is not None else self.inlets

    def _implied_pressure(self, run: Run, thermo: ThermoPackage) -> float | None:
        report = run.outcome.report
        return (
            _pressure_of(run.outcome, thermo)
            if isinstance(report, Deferred)
            else super()._implied_pressure(run, thermo)
        )


def _taken_up(inlet: Stream, whole: Stream, thermo: ThermoPackage) -> Stream:
    """The gas that a state holds beyond the inlet's. Its state may be a blend, so this goes by the balance."""
    before, after, flows = elements_in([inlet]), elements_in([whole]), {}
    for gas in thermo.gases:
        element, share = next((name, share) for name, share in gas.elements.items() if name not in "HO")
        if (gain := after.get(element, 0.0) - before.get(element, 0.0)) > TARGET_MET * after.get(element, 0.0):
            flows[gas] = gain / share
    return whole.emptied().replace(vapor=flows)


def _boiling(outlet: Stream, thermo: ThermoPackage) -> Mapping[str, Measure]:
    if thermo.solvent in outlet.liquid_flows:
        with suppress(OutOfRangeError):
            return {"pressure": PRESSURE(thermo.boiling_pressure_si(outlet))}
    return {}


def _pressure_of(outcome: Outcome, thermo: ThermoPackage) -> float | None:
    """The liquor's vapor pressure. Where that is not known, steam counts as saturated."""
    if not callable(outcome.report) and isinstance(known := outcome.report.get("pressure"), Measure):
        return known.value
    kelvin = outcome.outlets[0].kelvin
    return saturation_pressure(kelvin) if thermo.solvent == "water" and kelvin < CRITICAL_KELVIN else None


def _at_its_pressure(outcome: Outcome, thermo: ThermoPackage) -> Outcome:
    pascal = _pressure_of(outcome, thermo)
    return outcome._replace(outlets=[stream.replace(pascal=pascal) for stream in outcome.outlets])
