"""The enthalpies of `MSE`: its own excess enthalpy, above the ions' at infinite dilution."""

from __future__ import annotations

from collections.abc import Collection

from flowsim.chemistry.catalogue import standard_catalogue
from flowsim.chemistry.species import Species
from flowsim.thermo.pitzer.chemistry import Chemistry
from flowsim.thermo.pitzer.database import Database
from flowsim.thermo.pitzer.excess_enthalpy import Curve
from flowsim.thermo.pitzer.heats import Flows
from flowsim.thermo.pitzer.speciated_heats import Makeup, SpeciatedHeats
from flowsim.thermo.pitzer.standard_enthalpy import StandardEnthalpies
from flowsim.thermo.pitzer.water import constants, water_molar_mass


class _AtInfiniteDilution(StandardEnthalpies):
    """The heat capacity of an ion there depends on no activity model, so the one that `Pitzer` has serves."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self._known = StandardEnthalpies(Database.builtin())

    def _from_liquor(self, master: str) -> Curve:
        return self._known.of(master)


class MSEHeats(SpeciatedHeats):
    """The terms hold down to a mole of water for each of acid. From there to pure acid, the heat is a straight line."""

    def __init__(self, chemistry: Chemistry, given: Collection[Species]) -> None:
        super().__init__(chemistry, given)
        self.standard = _AtInfiniteDilution(chemistry.database)

    def _makeup(self, liquid: Flows) -> Makeup:
        makeup = super()._makeup(liquid)
        acids, heats = _acids_among(makeup.solutes.moles)[0], constants()["heat_of_first_water"]
        lacking = sum(acids.values()) - makeup.water / water_molar_mass()
        if lacking <= 0:
            return makeup
        heat = lacking * sum(moles * heats[acid] for acid, moles in acids.items()) / (sum(acids.values()) or 1.0)
        return makeup._replace(unreleased=makeup.unreleased + heat)

    def is_beyond_dilution(self, liquid: Flows) -> bool:
        return "H+" not in self._makeup(liquid).solutes.moles and super().is_beyond_dilution(liquid)

    def _least_water(self, ions: Flows, water: float) -> float:
        acids, others = _acids_among(ions)
        return max(super()._least_water(others, water), sum(acids.values()) * water_molar_mass())


def _acids_among(ions: Flows) -> tuple[dict[str, float], Flows]:
    """The moles of each acid, and of the other ions."""
    proton, sulfate, phosphoric = map(standard_catalogue().find, ("H+", "SO4-2", "H3PO4"))
    others = dict(ions)
    if sulfuric := min(others.get(proton, 0.0) / 2, others.get(sulfate, 0.0)):
        others[proton] -= 2 * sulfuric
        others[sulfate] -= sulfuric
    return {"H2SO4": sulfuric, "H3PO4": others.pop(phosphoric, 0.0)}, others
