"""The enthalpy of a liquor with the species that are really in it, so that acids and bases react."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Protocol

from flowsim.chemistry.species import Species
from flowsim.errors import OutOfRangeError, listing
from flowsim.quantities import GAS_CONSTANT
from flowsim.support.tolerances import CANCELLED_SUM
from flowsim.thermo.pitzer.chemistry import Chemistry, molar_mass
from flowsim.thermo.pitzer.excess_enthalpy import HALF_STEP, value_of
from flowsim.thermo.pitzer.heats import Flows, Heats, Solutes
from flowsim.thermo.pitzer.water import water_molar_mass

if TYPE_CHECKING:
    from flowsim.thermo.pitzer.jit import Matrix
    from flowsim.thermo.pitzer.system import End, System

_MOST_DOUBLINGS = 12
# As a mole fraction of the ions.
_MAJOR = 0.2
# In mol/kg, for what has no water at all and no ion, like CO2 alone: it counts as very dilute.
_DILUTE = 1e-2


class Speciator(Protocol):
    def __call__(self, totals: list[float], charge: float, kelvin: float) -> tuple[System, End]: ...


class Makeup(NamedTuple):
    """What a liquid is at any temperature."""

    solutes: Solutes
    unreleased: float
    """In W: the heat that it has not yet given off."""
    totals: list[float]
    charge: float
    water: float
    least_water: float
    """In kg/s, as `water`: that in which the equations still hold."""


class SpeciatedHeats(Heats):
    """The excess enthalpy is −R·T²·Σ n·∂(ln a)/∂T at fixed molalities, from any activity model."""

    speciate: Speciator
    """Set by the package that uses these heats."""

    def __init__(self, chemistry: Chemistry, given: Collection[Species]) -> None:
        super().__init__(chemistry, (), given)
        self._curves: dict[System, Matrix] = {}
        self._given_ions = {
            salt: {ion: n for ion, n in chemistry.as_ions(chemistry.counts(salt)).items() if abs(n) > 1e-9}
            for salt in sorted(given)
            if salt.is_component
        }

    def unreleased(self, liquid: Flows) -> float:
        """In W: the heat of neutralization of an acid and a base that a liquid still lists side by side."""
        heats = [flow * heat for species, flow in liquid.items() if (heat := self._formation(species))]
        if not heats:
            return 0.0
        ions = self.chemistry.as_ions(self.chemistry.totals([liquid])[0])
        heat = sum(heats) - sum(moles * self.standard.formation(ion) for ion, moles in ions.items())
        return heat if abs(heat) > 100 * CANCELLED_SUM * sum(map(abs, heats)) else 0.0

    def is_beyond_dilution(self, liquid: Flows) -> bool:
        """Whether it is an acid or a base so strong that part of its heat of dilution is left out."""
        makeup = self._makeup(liquid)
        reactive = sum(moles for ion, moles in makeup.solutes.moles.items() if ion in ("H+", "OH-"))
        return 0 < makeup.water < makeup.least_water and reactive > _MAJOR * sum(makeup.solutes.moles.values())

    def _solutes(self, liquid: Flows) -> tuple[Solutes, Callable[[float], float]]:
        if len(liquid) == 1 and self.chemistry.water in liquid:
            return Solutes(0.0, dict(liquid), {}), lambda _: 0.0
        makeup = self._makeup(liquid)
        return makeup.solutes, partial(self._enthalpy, makeup)

    def _enthalpy(self, makeup: Makeup, kelvin: float) -> float:
        solutes, unreleased, totals, charge, water, wanted = makeup
        if not solutes.moles:
            return unreleased
        for _ in range(_MOST_DOUBLINGS):
            diluted = [*totals[:-1], totals[-1] + (wanted - water) / water_molar_mass()]
            system, end = self.speciate(diluted, charge, kelvin)
            if end.how == "arrived" and end.ln_activities[-1] < 1e-6:
                return unreleased + self._of_species(system, end, kelvin)
            wanted *= 2
        raise OutOfRangeError(f"a liquor of {listing(solutes.moles)} is beyond the equations, so it has no enthalpy")

    def _makeup(self, liquid: Flows) -> Makeup:
        chemistry, unreleased = self.chemistry, self.unreleased(liquid)
        totals, charge = chemistry.totals([liquid])
        ions, others = chemistry.as_ions(totals), {}
        for salt, counts in self._given_ions.items():
            if moles := min(ions.get(ion, 0.0) / n for ion, n in counts.items() if ion != chemistry.water):
                others[salt] = moles * molar_mass(salt)
                for ion, n in counts.items():
                    ions[ion] -= moles * n
        if others:
            noise = CANCELLED_SUM * max(totals[1:-1])
            ions = {ion: moles for ion, moles in ions.items() if moles > noise or ion == chemistry.water}
            totals = chemistry.totals([{ion: moles * molar_mass(ion) for ion, moles in ions.items()}])[0]
        water = others[chemistry.water] = ions.pop(chemistry.water) * water_molar_mass()
        if not any(ions.values()):
            return Makeup(Solutes(0.0, others, {}), unreleased, totals, charge, water, water)
        solutes = Solutes(totals[-1] * water_molar_mass() - water, others, ions)
        return Makeup(solutes, unreleased, totals, charge, water, max(water, self._least_water(ions, water)))

    def _least_water(self, ions: Flows, water: float) -> float:
        held: dict[str, float] = {str(ion): moles for ion, moles in ions.items()}
        if paired := min(held.get("H+", 0.0), held.get("SO4-2", 0.0)):
            held |= {"H+": held["H+"] - paired, "SO4-2": held["SO4-2"] - paired, "HSO4-": paired}
        least = self.least_water(tuple(held), list(held.values()))
        neutral = sum(moles for ion, moles in ions.items() if not ion.charge)
        if not least and water < 1e-9 * neutral:
            return neutral / _DILUTE
        return max(least, sum(held.values()) / (2 * self.chemistry.database.ionic_strength))

    def _of_species(self, system: System, end: End, kelvin: float) -> float:
        import numpy as np

        if (curves := self._curves.get(system)) is None:
            curves = self._curves[system] = np.array([self.standard.of(name) for name in system.names])
        molalities = np.array(end.molalities)
        dissolved = molalities[:-1]
        evaluate = system.kernel.evaluate
        change = evaluate(dissolved, kelvin + HALF_STEP) - evaluate(dissolved, kelvin - HALF_STEP)
        rate = float(molalities.dot(change[:, -1])) / (2 * HALF_STEP)
        standard = value_of(dissolved.dot(curves).tolist(), self.standard.shapes(kelvin))
        return end.scale * end.water * (standard - GAS_CONSTANT * kelvin * kelvin * rate)
