from __future__ import annotations

from flowsim import Inlet, Outcome, Outlet, Parameter, SpecificationError, Stream, ThermoPackage
from flowsim.chemistry.gases import vapor_entropy
from flowsim.chemistry.water import CRITICAL_PASCAL, liquid_entropy, saturation_kelvin
from flowsim.quantities import MASS_FLOW, PRESSURE
from flowsim.support.numerics import find_root
from flowsim.units.heat.condensing import with_enthalpy
from flowsim.units.pressure.machine import Machine


class Thermocompressor(Machine):
    """A steam ejector that lifts a vapor to `P`. The mixture keeps the enthalpy of both, and may leave slightly wet.

    It uses saturated motive steam at `motive_P`, 1 kg for each `entrainment` kg that it takes in, and reports it as
    "steam". A lift that would destroy entropy is an error. Real jets stay far below that limit.
    """

    inlet = Inlet("vapor")
    outlet = Outlet()
    P = Parameter(PRESSURE, above=0)
    motive_P = Parameter(PRESSURE, above=0)
    entrainment = Parameter(above=0)
    adiabatic = True

    def check(self) -> None:
        if not self.P < self.motive_P < CRITICAL_PASCAL:
            raise SpecificationError(
                f"the motive_P of {PRESSURE(self.motive_P)} must be above the P of {PRESSURE(self.P)}, and below"
                f" water's critical pressure of {PRESSURE(CRITICAL_PASCAL)}"
            )

    def check_against(self, thermo: ThermoPackage) -> None:
        thermo.find("water")

    def run(self, inlet: Stream, thermo: ThermoPackage) -> Outcome:
        steam = inlet.mass_flow / self.entrainment
        motive = inlet.replace(kelvin=saturation_kelvin(self.motive_P), pascal=self.motive_P, vapor={"water": steam})
        report = {"steam": MASS_FLOW(steam)}
        if not inlet:
            return Outcome([inlet.replace(pascal=self.P)], motive, report)
        enthalpy, entropy = thermo.enthalpy_si(inlet) + thermo.enthalpy_si(motive), _entropy(inlet) + _entropy(motive)

        def mixed(pascal: float) -> Stream:
            return with_enthalpy(motive.plus(inlet).replace(pascal=pascal), enthalpy, thermo)

        outlet, failure = mixed(self.P), self._no_lift(inlet, self.P)
        if failure is None and _entropy(outlet) < entropy:
            highest = find_root(lambda pascal: _entropy(mixed(pascal)) - entropy, inlet.pascal, self.P)
            failure = SpecificationError(
                f"the lift from {PRESSURE(inlet.pascal)} to {PRESSURE(self.P)} would destroy entropy: with steam at"
                f" {PRESSURE(self.motive_P)} and an entrainment of {self.entrainment:.6g}, a perfect jet reaches"
                f" {PRESSURE(highest)}; lower P or entrainment, or raise motive_P"
            )
        return Outcome([outlet], motive, report, failure=failure)


def _entropy(stream: Stream) -> float:
    """Its liquid, if any, is condensate."""
    of_liquid = stream.liquid.mass_flow * liquid_entropy(stream.kelvin, stream.pascal)
    return of_liquid + vapor_entropy(stream.vapor_flows, stream.kelvin, stream.pascal)
