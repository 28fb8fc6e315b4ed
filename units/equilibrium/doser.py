from __future__ import annotations

from collections.abc import Iterable, Mapping

from flowsim import Inlet, Option, Outcome, Outlet, Parameter, Run, Slopes, SpecificationError, Stream, ThermoPackage
from flowsim.equilibrium.holding import AtPH
from flowsim.errors import located
from flowsim.quantities import MASS_FLOW, TEMPERATURE
from flowsim.streams.slopes import slopes_of
from flowsim.support.parameters import by_name, read_name
from flowsim.units.equilibrium.gases import OpenUnit, parted

_TRADE_NAMES = {
    "lime": '"Ca(OH)2" for slaked lime, or "CaO" for quicklime',
    "slaked lime": '"Ca(OH)2"',
    "quicklime": '"CaO"',
    "limestone": '"CaCO3"',
    "soda": '"Na2CO3" for soda ash, or "NaOH" for caustic soda',
    "soda ash": '"Na2CO3"',
    "caustic": '"NaOH"',
    "caustic soda": '"NaOH"',
}


class Doser(OpenUnit):
    """Doses a `reagent`, reports it as "reagent", and brings the mixture to equilibrium. One of these says how much:

    - `pH`, that of the outlet, with its solids formed;
    - `ratio`, like {"Ca": 1.05}: the moles of reagent for each mole of that element or ion in the entering liquor.
      Several entries add up.

    It works at `T`, by default that of the inlet, so the heat of reaction shows as its duty. `strength` is the
    reagent's mass fraction as it is dosed. The rest is make-up water, which is reported as "solvent".
    """

    inlet = Inlet("slurry")
    outlet = Outlet("slurry")
    vapor = Outlet("vapor", extra=True)
    reagent = Option(read_name)
    pH = Parameter(minimum=-2, maximum=16, default=None)
    ratio = Option(by_name(Parameter(minimum=0).read), default=None)
    strength = Parameter(above=0, maximum=1, default=1)
    T = Parameter(TEMPERATURE, default=None)

    def check(self) -> None:
        if (self.pH is None) == (not self.ratio):
            raise SpecificationError('give exactly one of pH and ratio, like pH=10.5 or ratio={"Ca": 1.05}')

    def check_against(self, thermo: ThermoPackage) -> None:
        super().check_against(thermo)
        if self.pH is not None and not thermo._has_activities:
            raise SpecificationError(f"{thermo!r} has no pH; use Pitzer, or give ratio")
        with located("reagent"):
            if thermo.catalogue.get(self.reagent) is None and self.reagent.lower() in _TRADE_NAMES:
                raise SpecificationError(f"name it by its formula: {_TRADE_NAMES[self.reagent.lower()]}")
            pure = thermo.find_reagent(self.reagent)
            if thermo.solvent in pure.liquid_flows:
                raise SpecificationError(f"{thermo.solvent} is no reagent; a Dissolver or a Feed adds it")
            if any(thermo.find_gas(name) in pure.vapor_flows for name in self._gas):
                raise SpecificationError(f"gas= already decides how much {self.reagent} enters; leave one of them out")
        with located("ratio"):
            for name in [*self.ratio, self.reagent] if self.ratio else ():
                if thermo.catalogue.find(name).molar_mass is None:
                    raise SpecificationError(f"{name} has no molar mass, which a mole ratio needs")

    def _brings(self) -> Iterable[str]:
        return [self.reagent, *super()._brings()]

    def run(self, inlet: Stream, thermo: ThermoPackage) -> Outcome:
        mixture = inlet.replace(kelvin=self.T)
        dose, holds = self._dose(mixture, thermo), self._holds(mixture, thermo, boils=False)
        if self.pH is None:
            flow = self._by_ratio(inlet, thermo)
            mixture = mixture.plus(_dissolved(dose.scaled(flow)))
        elif mixture:
            holds.append(AtPH(dose, self.pH))
        held = thermo.hold(mixture, holds)
        drawn = dose.scaled(flow if self.pH is None else held.reagent)
        report = {"reagent": MASS_FLOW(self.strength * drawn.mass_flow)}
        if self.strength < 1:
            report["solvent"] = MASS_FLOW((1 - self.strength) * drawn.mass_flow)
            drawn = thermo.flash(drawn) if drawn.solid_flows else drawn
        drawn = drawn.plus(drawn.emptied().replace(vapor=held.taken_up))
        outlets = [held.stream.replace(vapor={}), *[held.stream.vapor] * bool(self._gas)]
        return Outcome(self._under_its_gas(outlets), drawn, report, failure=held.failure, memo=(mixture, held))

    def outlet_slopes(self, run: Run, inlet: Slopes, thermo: ThermoPackage) -> list[Slopes] | None:
        mixture, held = run.outcome.memo
        if self.pH is None:
            row = slopes_of(lambda stream: self._by_ratio(stream, thermo), run.inlet(), inlet.liquid)
            inlet = inlet.plus(Slopes.along(_dissolved(self._dose(mixture, thermo)), row))
        # A Doser that cannot reach its pH doses nothing.
        is_open = held.memo and (self._gas or not held.failure)
        whole = thermo.hold_slopes(held, inlet) if is_open else thermo.flash_slopes(mixture, held.stream, inlet)
        return parted(whole, run)

    def _dose(self, like: Stream, thermo: ThermoPackage) -> Stream:
        """1 kg/s of the reagent with its water."""
        pure = thermo.find_reagent(self.reagent).scaled(self.strength)
        water = {} if self.strength == 1 else {thermo.require_solvent(): 1 - self.strength}
        if water and pure.vapor_flows:
            pure = _dissolved(pure)
        return like.emptied().replace(liquid=water).plus(pure).replace(pascal=like._pascal)

    def _by_ratio(self, inlet: Stream, thermo: ThermoPackage) -> float:
        """The flow of the reagent with its water."""

        def molar_mass(name: str) -> float:
            return thermo.catalogue.find(name).molar_mass or 0.0

        with located("ratio"):
            moles = sum(
                n * inlet.liquid.mass_flow_of(name) / molar_mass(name) for name, n in (self.ratio or {}).items()
            )
        return moles * molar_mass(self.reagent) / self.strength

    @property
    def _needs_only_flows(self) -> bool:  # type: ignore[override]
        return self.T is not None

    def _make_up(self, run: Run, thermo: ThermoPackage) -> float | None:
        return None

    def _figures(self, run: Run, thermo: ThermoPackage, duty: float | None) -> Mapping[str, object]:
        liquor = run.outcome.outlets[0].liquid
        return {"pH": thermo._pH(liquor)} if thermo._has_activities and thermo.solvent in liquor.liquid_flows else {}


def _dissolved(stream: Stream) -> Stream:
    """With a gas in the liquid, since the flash passes a vapor by."""
    return (
        stream.replace(liquid={**stream.liquid_flows, **stream.vapor_flows}, vapor={}) if stream.vapor_flows else stream
    )
