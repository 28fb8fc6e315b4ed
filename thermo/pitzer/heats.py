"""The enthalpy of liquors and solids that agrees with a database's activities and solubility products."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import product
from operator import mul
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from flowsim.chemistry.catalogue import standard_catalogue
from flowsim.chemistry.formation import heats_of_formation
from flowsim.chemistry.species import Species
from flowsim.errors import OutOfRangeError, SpecificationError
from flowsim.quantities import STANDARD_TEMPERATURE, ZERO_CELSIUS
from flowsim.thermo.pitzer.chemistry import Chemistry, molar_mass
from flowsim.thermo.pitzer.crystal import Crystal
from flowsim.thermo.pitzer.database import Database
from flowsim.thermo.pitzer.excess_enthalpy import ExcessEnthalpy, shapes_at, value_of
from flowsim.thermo.pitzer.parameters import WATER, charge_of
from flowsim.thermo.pitzer.standard_enthalpy import StandardEnthalpies, moles_of_ions
from flowsim.thermo.pitzer.strong_liquors import Bounds, bounds_of, water_heat_capacity
from flowsim.thermo.pitzer.water import water_molar_mass

Flows: TypeAlias = Mapping[Species, float]
_Known = TypeVar("_Known")

# Pitzer's series run wild far beyond their data. So the heat of dilution stops growing at this multiple of the ionic
# strength that a pair's terms cover, and the enthalpy goes on in a straight line outside the temperatures covered.
_STRONGEST = 1.25
_AT_LEAST_CELSIUS = (-30.0, 150.0)
_MOST_KEPT = 64
# Bounds on a heat capacity are worth a warning if they are this share apart, and move the enthalpy by so many J/kg.
_WIDE, _TELLING = 0.3, 2e4
# For a constant heat capacity, as of those measured: the mean from 25 to 80 °C, and the strength of a solute's liquor.
_WARM, _MOLALITY = ZERO_CELSIUS + 80, 1.0


class Account(NamedTuple):
    """The enthalpy flow of all that the database covers, and what it leaves to constant heats."""

    enthalpy: float
    bound_water: float
    """In kg/s: that of hydrates, acids and bases, which counts as liquid water."""
    liquid: Flows
    solid: Flows


class Solutes(NamedTuple):
    """What a liquid is at any temperature. The `others` are left to constant heats."""

    bound_water: float
    others: Flows
    moles: Flows
    """Of each ion and neutral species that counts."""


class _Liquor(NamedTuple):
    """What a liquid's enthalpy at any temperature rests on, and what has been found of it."""

    unbounded: Callable[[float], float]
    """The solutes' enthalpy at a temperature, as the equations give it."""
    solutes: Solutes
    bounds: Bounds | None
    enthalpies: dict[float, float]
    """The values of `unbounded` so far."""

    def at(self, kelvin: float) -> float:
        if (enthalpy := self.enthalpies.get(kelvin)) is None:
            if len(self.enthalpies) >= _MOST_KEPT:
                self.enthalpies.clear()
            enthalpy = self.enthalpies[kelvin] = self.unbounded(kelvin)
        return enthalpy

    def bounded_at(self, kelvin: float) -> float:
        enthalpy = self.at(kelvin)
        if self.bounds is None:
            return enthalpy
        start, least, most = self.bounds
        there, rise, of_water = self.at(start), kelvin - start, self.solutes.bound_water * water_heat_capacity()
        first, second = there + (least - of_water) * rise, there + (most - of_water) * rise
        return min(max(enthalpy, min(first, second)), max(first, second))


class ByLiquid(Generic[_Known]):
    """What is known of the last few liquids, since a search for a temperature asks of one liquid many times."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], _Known] = {}

    def of(self, liquid: Flows, find: Callable[[Flows], _Known]) -> _Known:
        key = (*liquid.items(), *[species.formula for species in liquid])
        if (known := self._known.get(key)) is None:
            if len(self._known) >= _MOST_KEPT:
                self._known.clear()
            known = self._known[key] = find(liquid)
        return known


class Heats:
    """With each salt as just its own ions, so with no speciation. The solutes that are `given` are left out."""

    def __init__(self, chemistry: Chemistry, solutes: Iterable[Species], given: Collection[Species]) -> None:
        database = chemistry.database
        self.chemistry, self.given = chemistry, given
        self.standard = StandardEnthalpies(database)
        self._coldest = ZERO_CELSIUS + min(database.celsius[0], _AT_LEAST_CELSIUS[0])
        self._hottest = ZERO_CELSIUS + max(database.celsius[1], _AT_LEAST_CELSIUS[1])
        self._solids: dict[tuple[Species, str | None], Crystal | None] = {}
        self.liquors: ByLiquid[_Liquor] | None = ByLiquid()
        """None if the activities may change between calls."""
        self._formations: dict[Species, float] = {}
        self._limits: dict[tuple[str, ...], list[tuple[int, int, float, float]]] = {}

        salts = {salt: moles_of_ions(salt) for salt in solutes if salt not in given}
        self._names = tuple(dict.fromkeys(ion for ions in salts.values() for ion in ions))
        self._salts = {
            salt: ([(self._names.index(ion), n / molar_mass(salt)) for ion, n in ions.items()], self._water_in(salt))
            for salt, ions in salts.items()
        }
        self._excess = ExcessEnthalpy(database, self._names)
        self._at: dict[float, tuple[list[float], list[float], float]] = {}

    def account(self, liquid: Flows, solid: Flows, vapor: Flows, kelvin: float) -> Account:
        if not self._coldest <= kelvin <= self._hottest:
            edge = min(max(kelvin, self._coldest), self._hottest)
            near, far = (self.account(liquid, solid, vapor, T) for T in (edge, STANDARD_TEMPERATURE))
            capacity = (near.enthalpy - far.enthalpy) / (edge - STANDARD_TEMPERATURE)
            return near._replace(enthalpy=near.enthalpy + capacity * (kelvin - edge))
        enthalpy = water = 0.0
        if liquid:
            liquor = self._liquor(liquid)
            enthalpy, water, liquid = liquor.bounded_at(kelvin), liquor.solutes.bound_water, liquor.solutes.others
        others = {}
        for species, flow in solid.items():
            if found := self.solid(species):
                enthalpy += flow * found.enthalpy(kelvin)
                water += flow * found.bound_water
            else:
                others[species] = flow
        for flows in (liquid, others, vapor):
            for species, flow in flows.items():
                if self._formations.get(species) != 0:
                    enthalpy += flow * self._formation(species)
        return Account(enthalpy, water, liquid, others)

    def doubts(self, liquid: Flows, kelvin: float) -> list[str]:
        """A warning, if the heat capacity of a liquor is known only to lie between bounds that are far apart."""
        with suppress(KeyError, OutOfRangeError):
            liquor = self._liquor(liquid)
            bounds, water = liquor.bounds, liquor.solutes.others.get(self.chemistry.water, 0.0)
            if bounds and bounds.most - bounds.least > _WIDE * (bounds.most + water * water_heat_capacity()):
                moved = liquor.bounded_at(kelvin) - liquor.at(kelvin)
                if abs(moved) > _TELLING * sum(liquid.values()):
                    return [
                        "the heat capacity of so strong a liquor is beyond the data, and may be off by a third or more;"
                        " give its liquid_heat_capacity in properties= if the duty matters"
                    ]
        return []

    def _liquor(self, liquid: Flows) -> _Liquor:
        return self.liquors.of(liquid, self._new_liquor) if self.liquors else self._new_liquor(liquid)

    def _new_liquor(self, liquid: Flows) -> _Liquor:
        solutes, enthalpy = self._solutes(liquid)
        bounds = bounds_of(solutes.moles, solutes.others.get(self.chemistry.water, 0.0))
        return _Liquor(enthalpy, solutes, bounds, {})

    def _solutes(self, liquid: Flows) -> tuple[Solutes, Callable[[float], float]]:
        """With their enthalpy as a function of the temperature."""
        moles, bound, others = [0.0] * len(self._names), 0.0, {}
        for species, flow in liquid.items():
            if (salt := self._salts.get(species)) is None:
                others[species] = flow
            else:
                for i, per_kg in salt[0]:
                    moles[i] += flow * per_kg
                bound += flow * salt[1]
        if len(others) == len(liquid):
            return Solutes(0.0, others, {}), lambda _: 0.0
        water = max(liquid.get(self.chemistry.water, 0.0), self.least_water(self._names, moles))
        weights_at = self._excess.weights([amount / (water or math.inf) for amount in moles])

        def enthalpy(kelvin: float) -> float:
            standard, excess, slope = self._at.get(kelvin) or self._evaluated(kelvin)
            return float(sum(map(mul, moles, standard)) + water * sum(map(mul, weights_at(slope), excess)))

        return Solutes(bound, others, dict(zip(self._names, moles, strict=True))), enthalpy

    def _evaluated(self, kelvin: float) -> tuple[list[float], list[float], float]:
        shapes, slope = shapes_at(kelvin, self.chemistry.database.slope)
        standard = [value_of(self.standard.of(name), shapes) for name in self._names]
        if len(self._at) >= _MOST_KEPT:
            self._at.clear()
        found = self._at[kelvin] = standard, [value_of(curve, shapes) for curve in self._excess.curves], slope
        return found

    def least_water(self, names: tuple[str, ...], moles: Sequence[float]) -> float:
        """In kg: the water in which these ions are as strong as the heat of dilution follows them."""
        limits = self._limits.get(names)
        if limits is None:
            database, limits = self.chemistry.database, []
            for (i, cation), (j, anion) in product(enumerate(names), repeat=2):
                if (plus := charge_of(cation)) > 0 > (minus := charge_of(anion)):
                    terms = database._pair_terms(cation, anion)
                    covered = (terms and terms[0].ionic_strength) or database.ionic_strength
                    per_equivalent = (plus - minus) / 2 / (_STRONGEST * covered)
                    limits.append((i, j, plus * per_equivalent, -minus * per_equivalent))
            self._limits[names] = limits
        least = 0.0
        for i, j, of_cation, of_anion in limits:
            if moles[i] * of_cation > least < moles[j] * of_anion:
                least = min(moles[i] * of_cation, moles[j] * of_anion)
        return least

    def solid(self, solid: Species) -> Crystal | None:
        key = solid, solid.formula
        if key not in self._solids:
            minerals = [m for m in self.chemistry.minerals if m.species == solid or solid == solid.formula]
            found = None
            for mineral in [m for m in minerals if m.species.same_matter(solid)][:1]:
                own = self.chemistry.database.solids[mineral.name]
                # A log K that is known at one temperature says nothing of the heat.
                if (
                    any(own.log_k.coefficients[1:])
                    and solid not in self.given
                    and not any(p in self.given for p in solid.parts)
                ):
                    with suppress(KeyError):
                        found = Crystal(mineral, self.standard, self._coldest, self._hottest)
            self._solids[key] = found
        return self._solids[key]

    def from_elements(self, solute: Species) -> float | None:
        """Its heat of formation in J/kg, by way of the basis, so that the database keeps the heats that it has."""
        try:
            held = zip(map(standard_catalogue().find, self.chemistry.basis), self.chemistry.counts(solute), strict=True)
            heat = sum(n * molar_mass(basis) * heats_of_formation(basis)["liquid"] for basis, n in held if n)
        except (SpecificationError, KeyError):
            return None
        return heat / molar_mass(solute) + self._formation(solute)

    def _water_in(self, species: Species) -> float:
        return self.chemistry.counts(species)[-1] * water_molar_mass() / molar_mass(species)

    def _formation(self, species: Species) -> float:
        """In J/kg. Constant heats start from the dissolved species at 25 °C, and these from the basis."""
        if not species.is_component:
            return sum([share * self._formation(part) for part, share in species.parts.items()])
        heat = self._formations.get(species)
        if heat is None:
            heat = 0.0
            # What the database has no part in, like a table's impurity, needs none.
            with suppress(SpecificationError):
                moles = self.chemistry.as_ions([n / molar_mass(species) for n in self.chemistry.counts(species)])
                heat = sum(n * self.standard.formation(ion) for ion, n in moles.items())
            self._formations[species] = heat
        return heat


@lru_cache(maxsize=32)
def built_in_heats(solutes: tuple[Species, ...], given: frozenset[Species]) -> Heats | None:
    """For those of the solutes that are salts of the built-in database, and do not react with water."""
    database = Database.builtin()
    salts = [solute for solute in solutes if _is_strong_salt(solute, database)]
    return Heats(Chemistry(database, salts, standard_catalogue()), salts, given) if salts else None


def _is_strong_salt(solute: Species, database: Database) -> bool:
    ions = solute.ions.keys()
    if len(ions) != 2 or not solute.is_component or not all(ion in database._species_names for ion in ions):
        return False
    # The acid of an anion that takes up protons is hardly its ions.
    return "H+" not in ions or not any(
        reaction.gives.keys() - {WATER} == {"H+", master}
        for reaction in map(database._in_masters, database.species.values())
        for master in database.masters.values()
        for ion in ions - {"H+"}
        if master == ion or master in getattr(database.species.get(ion), "gives", ())
    )


@lru_cache(maxsize=512)
def implied_constants(species: Species, formula: str) -> Mapping[str, float]:
    """The constant heats of a solute or solid that come nearest to those of the built-in database.

    The formula tells the cache two species of one name apart.
    """
    try:
        chemistry = Chemistry(
            Database.builtin(), [part for part in species.parts if part != "water"], standard_catalogue()
        )
        chemistry.counts(species)
    except SpecificationError:
        return {}
    salts = [species] * _is_strong_salt(species, chemistry.database)
    heats, found = Heats(chemistry, salts, ()), {}

    def with_capacity(liquid: Flows, solid: Flows) -> tuple[float, float]:
        cold, warm = (heats.account(liquid, solid, {}, T) for T in (STANDARD_TEMPERATURE, _WARM))
        capacity = (warm.enthalpy - cold.enthalpy) / (_WARM - STANDARD_TEMPERATURE)
        return cold.enthalpy, capacity + cold.bound_water * water_heat_capacity()

    with suppress(KeyError):
        if salts:
            water = 1 / molar_mass(species) / _MOLALITY
            found["liquid_heat_capacity"] = with_capacity({species: 1.0, chemistry.water: water}, {})[1]
        if heats.solid(species):
            enthalpy, found["solid_heat_capacity"] = with_capacity({}, {species: 1.0})
            found["heat_of_solution"] = heats._formation(species) - enthalpy
    return {name: value for name, value in found.items() if math.isfinite(value)}
