from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cache

from flowsim import FlowsimError, Inlet, Outcome, Outlet, Parameter, SpecificationError, Stream, ThermoPackage, Unit
from flowsim.chemistry.gases import water_share
from flowsim.chemistry.water import CRITICAL_KELVIN, saturation_pressure
from flowsim.equilibrium.saturation import with_solvent
from flowsim.errors import listing
from flowsim.quantities import ATMOSPHERE, MASS_FLOW, POWER, TEMPERATURE
from flowsim.support.numerics import find_root, rising_root
from flowsim.support.tolerances import LAST_DIGITS, TARGET_MET

# A moisture so small that the last liquor, and the hydrates beside it, are those of a dry product.
_NEARLY_DRY = 1e-5
# Roughly, in J/kg, only to size the rounding of a heat balance.
_LATENT_HEAT = 2.5e6


class Dryer(Unit):
    """Dries a cake with hot air, once through and at 1 atm.

    It takes in the ambient "air" that its heat balance needs, and its "duty" heats that to `air_T`. The `exhaust`
    leaves at `T`, and the product at `solid_T`, by default `T`, with `moisture` kg of liquid water per kg of everything
    else. `humidity` and "exhaust_humidity" are in kg per kg of dry air, and `heat_loss` is a fraction of the duty.
    """

    inlet = Inlet("slurry")
    outlet = Outlet("slurry")
    exhaust = Outlet("vapor")
    moisture = Parameter(minimum=0)
    air_T = Parameter(TEMPERATURE)
    T = Parameter(TEMPERATURE)
    solid_T = Parameter(TEMPERATURE, default=None)
    ambient_T = Parameter(TEMPERATURE, default="25 degC")
    humidity = Parameter(minimum=0, default=0.01)
    heat_loss = Parameter(minimum=0, maximum=1, default=0)

    def check(self) -> None:
        for name, kelvin in (("the exhaust's T", self.T), ("solid_T", self.solid_T), ("ambient_T", self.ambient_T)):
            if kelvin is not None and (kelvin > self.air_T or self.air_T <= self.T):
                raise SpecificationError(
                    f"{name} of {TEMPERATURE(kelvin)} is no cooler than the air_T of {TEMPERATURE(self.air_T)}; lower"
                    " it, or raise air_T"
                )
        if self.heat_loss * (self.air_T - self.ambient_T) >= self.air_T - self.T:
            raise self._all_lost()

    def check_against(self, thermo: ThermoPackage) -> None:
        if thermo.solvent != "water":
            raise SpecificationError(f"a Dryer evaporates water, which is not the solvent of {thermo!r}")
        if (relative := _relative_humidity(self._air(thermo, self.ambient_T, 1.0))) > 1:
            raise SpecificationError(
                f"a humidity of {self.humidity:.6g} is beyond saturation at the ambient_T of"
                f" {TEMPERATURE(self.ambient_T)}, with a relative humidity of {relative:.3g}; lower humidity"
            )

    def run(self, inlet: Stream, thermo: ThermoPackage) -> Outcome:
        wet = inlet.replace(kelvin=self.solid_T or self.T, pascal=ATMOSPHERE)
        product, evaporated, failure = _dried(wet, self.moisture, thermo) if inlet else (wet, 0.0, None)
        ambient, hot, spent = (
            thermo.enthalpy_si(self._air(thermo, kelvin, 1.0)) for kelvin in (self.ambient_T, self.air_T, self.T)
        )
        lost = self.heat_loss * (hot - ambient)
        if (useful := hot - lost - spent) <= 0:
            raise self._all_lost()
        warming = thermo.enthalpy_si(product) - thermo.enthalpy_si(inlet)

        def spare(air: float) -> float:
            return air * (hot - lost) - thermo.enthalpy_si(self._air(thermo, self.T, air, evaporated)) - warming

        air, rounding = 0.0, LAST_DIGITS * _LATENT_HEAT * inlet.mass_flow
        if (needed := -spare(0.0)) > rounding:
            air = (
                rising_root(spare, needed / useful, useful, rounding + LAST_DIGITS * abs(hot) * needed / useful) or 0.0
            )
        if not air and abs(needed) > rounding:
            failure = failure or SpecificationError(
                f"its inlet, at {TEMPERATURE(inlet.kelvin)}, brings {POWER(-needed)} more heat than the drying takes,"
                " so no flow of hot air fits; raise solid_T, or cool the inlet"
            )
        exhaust = self._air(thermo, self.T, air, evaporated)
        humidity, relative = self.humidity + (evaporated / air if air else 0.0), _relative_humidity(exhaust)
        if relative > 1:
            failure = failure or SpecificationError(
                f"the exhaust would be beyond saturation: at {TEMPERATURE(self.T)} its {humidity:.3g} kg of water per"
                f" kg of air are a relative humidity of {relative:.3g}, with a dew point of"
                f" {TEMPERATURE(thermo.dew_point_si(exhaust) or self.T)}; raise T, or lower air_T"
            )
        thermo.check_evaporation(product)
        volatile = [s for s in product.liquid_flows if s != "water" and thermo.is_volatile(s)]
        return Outcome(
            [product, exhaust],
            self._air(thermo, self.ambient_T, air),
            {"air": MASS_FLOW(air), "exhaust_humidity": humidity, "relative_humidity": relative},
            [f"{listing(volatile)} is taken not to evaporate, so it stays in the product"] if volatile else (),
            failure,
            heat_lost=air * lost,
        )

    def _air(self, thermo: ThermoPackage, kelvin: float, dry: float, evaporated: float = 0.0) -> Stream:
        vapor = {"air": dry, "water": dry * self.humidity + evaporated}
        return thermo.empty_stream(kelvin).replace(vapor=vapor, pascal=ATMOSPHERE)

    def _all_lost(self) -> FlowsimError:
        return SpecificationError(
            f"a heat_loss of {self.heat_loss:.6g} takes all that the air gives up from {TEMPERATURE(self.air_T)} to"
            f" {TEMPERATURE(self.T)}; lower it or T, or raise air_T"
        )

    def _needs_pressure(self, connected: Collection[str]) -> bool:
        return True

    def _pressure_from(self, outlet: str) -> Iterable[str]:
        return ()


def _relative_humidity(air: Stream) -> float:
    return ATMOSPHERE * water_share(air.vapor_flows) / saturation_pressure(min(air.kelvin, CRITICAL_KELVIN))


def _dried(wet: Stream, moisture: float, thermo: ThermoPackage) -> tuple[Stream, float, FlowsimError | None]:
    """The product at equilibrium, the water that it has lost, and why it is drier than asked, if it is.

    The unknown is all the water that stays, since hydrates may form or break up as the liquor dries.
    """
    water = thermo.require_solvent()
    entering, bound = (stream.totals().get(water, 0.0) for stream in (wet, wet.solid))
    dry = sum(flow for component, flow in wet.totals().items() if component != water)

    @cache
    def holding(left: float) -> Stream:
        if left < bound:
            return thermo.equilibrium(with_solvent(wet, water, left))
        return thermo.equilibrium(wet.replace(liquid={**wet.liquid_flows, water: left - bound}))

    def hydrate_water(left: float) -> float:
        return holding(left).solid.totals().get(water, 0.0)

    def water_at(target: float) -> float:
        def excess(left: float) -> float:
            hydrated = hydrate_water(left)
            return left - hydrated - target * (dry + hydrated)

        # This is the answer unless the hydrates change.
        left = min(hydrate_water(entering) * (1 + target) + target * dry, entering)
        if abs(miss := excess(left)) <= LAST_DIGITS * left or (miss < 0 and left == entering):
            return left
        return find_root(excess, *((left, entering) if miss < 0 else (target * dry, left)))

    free = entering - hydrate_water(entering)
    if free < moisture * (wet.mass_flow - free) - TARGET_MET * entering:
        return holding(entering), 0.0, SpecificationError(
            f"at {TEMPERATURE(wet.kelvin)} its inlet holds only {free / (wet.mass_flow - free):.4g} kg of liquid water"
            f" per kg of the rest, less than the moisture of {moisture:.6g}, and it cannot add water; lower moisture"
        )  # fmt: skip
    if moisture:
        left = water_at(moisture)
        return holding(left), entering - left, None
    # Any water up to that of the hydrates leaves no liquor, so the dry product is the limit of a moist one.
    drier, wetter = water_at(_NEARLY_DRY), water_at(2 * _NEARLY_DRY)
    left = min(2 * hydrate_water(drier) - hydrate_water(wetter), entering)
    return holding(max(left, 0.0)), entering - max(left, 0.0), None
