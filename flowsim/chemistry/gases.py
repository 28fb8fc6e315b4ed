"""Gases that do not condense, and their ideal mixtures with steam. All is in SI, and counts from 25 °C and 1 atm."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cache

import flowsim.chemistry.water as water
from flowsim.chemistry.species import Species, find_species
from flowsim.errors import MissingDataError, OutOfRangeError
from flowsim.quantities import ATMOSPHERE, GAS_CONSTANT, STANDARD_TEMPERATURE, TEMPERATURE
from flowsim.support.datafiles import read_data

GASES = ("air", "N2", "O2", "CO2")
"""Those that any package carries."""
IDEAL_GASES = (*GASES, "NH3")
"""Those whose heat capacity is known at every temperature."""
# In K: where the polynomials for hot gases take over, and where they end.
_HOT, _HOTTEST = 1000.0, 6000.0


def gas_enthalpy(gas: str, kelvin: float) -> float:
    """Per kg."""
    return sum(_integral(terms, start, end) for terms, start, end in _pieces(gas, kelvin))


def water_share(vapor: Mapping[Species, float]) -> float:
    """The mole fraction of water."""
    if "water" not in vapor or len(vapor) == 1:
        return float("water" in vapor)
    moles = moles_in(vapor)
    return moles["water"] / sum(moles.values())


def moles_in(vapor: Mapping[Species, float]) -> dict[str, float]:
    moles: dict[str, float] = {}
    for species, flow in vapor.items():
        if (mass := species.molar_mass or (_molar_mass(species) if species in GASES else None)) is None:
            raise MissingDataError(
                f"{species} has no molar mass, so the vapor has no partial pressures; declare it with"
                f" species=[Species({species!r}, molar_mass=...)]"
            )
        moles[species] = flow / mass
    return moles


def vapor_entropy(vapor: Mapping[Species, float], kelvin: float, pascal: float) -> float:
    """In W/K, with each part at its partial pressure."""
    moles, entropy = moles_in(vapor), 0.0
    for species, flow in vapor.items():
        partial = pascal * moles[species] / sum(moles.values())
        if species == "water":
            entropy += flow * water.vapor_entropy(kelvin, partial)
        elif species in IDEAL_GASES:
            for (first, *others), start, end in _pieces(species, kelvin):
                entropy += flow * (first * math.log(end / start) + _integral(others, start, end))
            entropy -= moles[species] * GAS_CONSTANT * math.log(partial / ATMOSPHERE)
        else:
            raise MissingDataError(
                f"there is no entropy for {species} as a vapor, only for water, NH3, air, N2, O2 and CO2"
            )
    return entropy


def vapor_volume(vapor: Mapping[Species, float], kelvin: float, pascal: float) -> float:
    """In m³/s. Any steam fills it at its partial pressure, and a vapor without steam is an ideal gas."""
    if "water" in vapor:
        return vapor["water"] * water.vapor_volume(kelvin, pascal * water_share(vapor))  # type: ignore[index]
    return sum(moles_in(vapor).values()) * GAS_CONSTANT * kelvin / pascal


def _pieces(gas: str, kelvin: float) -> list[tuple[tuple[float, ...], float, float]]:
    """Each polynomial of the heat capacity on the way from 25 °C, with the temperatures between which it applies."""
    pieces = [(_polynomial(gas, "heat_capacity"), STANDARD_TEMPERATURE, min(kelvin, _HOT))]
    if kelvin > _HOTTEST:
        raise OutOfRangeError(f"{TEMPERATURE(kelvin)} is beyond the data of {gas}, which end at {_HOTTEST:g} K")
    if kelvin > _HOT:
        pieces.append((_polynomial(gas, "hot_heat_capacity"), _HOT, kelvin))
    return pieces


def _integral(coefficients: Iterable[float], start: float, end: float) -> float:
    return sum(a / n * (end**n - start**n) for n, a in enumerate(coefficients, 1))


@cache
def _molar_mass(gas: str) -> float:
    return find_species(str(gas), {}).molar_mass or math.nan


@cache
def _polynomial(gas: str, table: str) -> tuple[float, ...]:
    """The coefficients of the heat capacity in T, per kg."""
    data = read_data("flowsim.chemistry", "gases.toml")
    parts = data["air"]["mole_fractions"] if gas == "air" else {gas: 1.0}
    per_mole = zip(*([share * a for a in data[table][part]] for part, share in parts.items()), strict=True)
    return tuple(GAS_CONSTANT * sum(terms) / _molar_mass(gas) for terms in per_mole)
