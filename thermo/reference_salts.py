"""The salts whose measured properties stand for those of ions.

A cation counts as its chloride, and an anion as its sodium salt less that much NaCl.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from flowsim.chemistry.catalogue import standard_catalogue
from flowsim.chemistry.salts import salt_formula
from flowsim.chemistry.species import Species


def reference_salt(ion: Species) -> Species:
    """A neutral species is its own."""
    find = standard_catalogue().find
    if not ion.charge:
        return ion
    return find(salt_formula(ion, find("Cl-")) if ion.charge > 0 else salt_formula(find("Na+"), ion))


def as_reference_salts(liquid: Mapping[Species, float], has_data: Callable[[Species], bool]) -> dict[Species, float]:
    """The same matter, with reference salts for each ion and each salt with no data. Some may be negative."""
    if all(has_data(species) or not species.ions for species in liquid):
        return dict(liquid)
    masses: dict[Species, float] = {}
    for species, flow in liquid.items():
        parts = {} if has_data(species) else _reference_salts(species)
        if not (species.charge or (parts and all(map(has_data, parts)))):
            parts = {species: 1.0}
        for salt, mass in parts.items():
            masses[salt] = masses.get(salt, 0.0) + flow * mass
    hydrochloric, sulfate = map(standard_catalogue().find, ("HCl", "Na2SO4"))
    # H+ and SO4-2 are largely HSO4-, which has another volume, so they count as sulfuric acid.
    acid = min(masses.get(hydrochloric, 0.0) / _mass(hydrochloric) / 2, masses.get(sulfate, 0.0) / _mass(sulfate))
    for name, count in (("H2SO4", 1), ("NaCl", 2), ("HCl", -2), ("Na2SO4", -1)) if acid > 0 else ():
        salt = standard_catalogue().find(name)
        masses[salt] = masses.get(salt, 0.0) + count * acid * _mass(salt)
    noise = 1e-12 * sum(liquid.values())
    return {salt: mass for salt, mass in masses.items() if abs(mass) > noise}


def _reference_salts(species: Species) -> dict[Species, float]:
    """The kg of each in a kg of `species`."""
    salts: dict[Species, float] = {}
    for ion, share in species.ions.items():
        for salt, count in ((reference_salt(ion), 1), (standard_catalogue().find("NaCl"), min(ion.charge, 0))):
            salts[salt] = salts.get(salt, 0.0) + share * count * _mass(salt) / _mass(ion)
    return {salt: mass for salt, mass in salts.items() if abs(mass) > 1e-12}


def _mass(species: Species) -> float:
    return species.molar_mass or math.nan
