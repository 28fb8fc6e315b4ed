"""A chemical species, and the fixed ones that its parts may name."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from itertools import product
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from flowsim.chemistry.formulas import (
    LONGEST_NAME,
    count_atoms,
    element_masses,
    plain_spelling,
    require_short,
    same_atoms,
    split_formula,
)
from flowsim.chemistry.slips import is_plain_name, slip_in
from flowsim.errors import SpecificationError, UnknownNameError, located, nearest
from flowsim.quantities import DIMENSIONLESS, MOLAR_MASS, QuantityLike, to_amount
from flowsim.support.datafiles import read_data

_Composition = frozenset[tuple[str, float]]
_INSIDE = " in "


class Species(str):
    """A species. It is its own name, so `flows["water"]` finds it in a mapping.

    Give a `formula`, or nothing: a species with no formula counts as its own element, and needs a
    `molar_mass` only for molar flows. A solvate with no formula lists its `parts` by mass fraction.
    """

    formula: str | None
    molar_mass: float | None
    """In kg/mol."""
    charge: int
    elements: Mapping[str, float]
    """The mass fraction of each element."""
    parts: Mapping[Species, float]
    """The mass fraction of each component that it dissolves into. A component is its own only part."""

    def __new__(
        cls,
        name: str,
        formula: str | None = None,
        *,
        molar_mass: QuantityLike | None = None,
        parts: Mapping[str, QuantityLike] | None = None,
        charge: int = 0,
    ) -> Self:
        if not isinstance(name, str) or not name.strip():
            raise SpecificationError(f"a species needs a name, not {name!r}")
        require_short(name)
        self = super().__new__(cls, name)
        with located(f"species {name!r}"):
            if formula is not None and molar_mass is not None:
                raise SpecificationError("the formula fixes the molar mass; give only one of them")
            if parts is not None and not isinstance(parts, Mapping):
                raise SpecificationError(
                    f'give its parts by mass fraction, like {{"KCl": 0.8, "water": 0.2}}, not {parts!r}'
                )
            if isinstance(charge, bool) or not isinstance(charge, int):
                raise SpecificationError(f"the charge must be a whole number, not {charge!r}")
            if isinstance(formula, str) and len(formula) <= LONGEST_NAME and (slip := slip_in(formula, charge)):
                raise SpecificationError(slip)
            masses = element_masses(count_atoms(formula)) if formula is not None else {}
            weight = None if molar_mass is None else to_amount(molar_mass, MOLAR_MASS).value
            if weight == 0:
                raise SpecificationError("the molar mass must be above zero")
            made_of = _parts_by_mass(parts) if parts else _parts_of_formula(formula) or {self: 1.0}
        if parts:
            for part, share in made_of.items():
                for element, fraction in part.elements.items():
                    masses[element] = masses.get(element, 0.0) + (0.0 if formula else share * fraction)
        total = math.fsum(masses.values())
        elements = {element: mass / total for element, mass in masses.items()} or {str(name): 1.0}
        vars(self).update(
            formula=formula,
            molar_mass=total if formula else weight,
            charge=charge,
            elements=MappingProxyType(elements),
            parts=MappingProxyType(made_of),
            _arguments={"molar_mass": molar_mass, "parts": parts and dict(parts), "charge": charge},
        )
        return self

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a species cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (str(self), self.formula, vars(self)["_arguments"])

    @property
    def is_component(self) -> bool:
        """Whether it exists in a liquid as it is, unlike a mineral or a hydrate."""
        return self in self.parts

    @cached_property
    def host(self) -> str | None:
        """For an impurity inside crystals, like "NaCl in sylvite": the name of those crystals."""
        impurity, _, host = self.partition(_INSIDE)
        return host if host and self.parts.keys() == {impurity} else None

    @cached_property
    def ions(self) -> Mapping[Species, float]:
        """The mass fraction of each ion, for a salt of the catalogue's ions."""
        if self.charge:
            return MappingProxyType({self: 1.0})
        if not self.is_component:
            found: dict[Species, float] = {}
            for part, share in self.parts.items():
                for ion, fraction in part.ions.items():
                    found[ion] = found.get(ion, 0.0) + share * fraction
            return MappingProxyType(found)
        return MappingProxyType(_ions_of_salt(self))

    def same_matter(self, other: Species) -> bool:
        return self.elements.keys() == other.elements.keys() and all(
            math.isclose(fraction, other.elements[element]) for element, fraction in self.elements.items()
        )


@cache
def known_ions() -> tuple[Species, ...]:
    """The catalogue's ions, named like "Na+" and "SO4-2"."""
    return tuple(
        Species(f"{formula}{charge:+d}".removesuffix("1"), formula, charge=charge)
        for formula, charge in read_data("flowsim.chemistry", "species.toml")["ions"].items()
    )


@cache
def component_of(formula: str) -> Species:
    """The component that a formula with no dot stands for."""
    return Species("water", "H2O") if formula in ("H2O", "OH2", "HOH") else Species(formula, formula)


def included(impurity: Species, host: Species) -> Species:
    """The solid that stands for a component inside the crystals of another."""
    return Species(f"{impurity}{_INSIDE}{host}", parts={impurity: 1})


def _find_included(name: str, own: Mapping[str, Species]) -> Species | None:
    if _INSIDE not in name:
        return None
    impurity, host = (own.get(part) or find_standard(part) for part in name.split(_INSIDE, 1))
    if impurity is None or host is None or not impurity.is_component:
        return None
    return included(impurity, fixed_species().mineral_of.get(host, host))


def _rebuild(name: str, formula: str | None, arguments: dict[str, Any]) -> Species:
    return Species(name, formula, **arguments)


def _parts_of_formula(formula: str | None) -> dict[Species, float]:
    terms = split_formula(formula) if formula is not None else []
    masses: dict[Species, float] = {}
    for count, body in terms if len(terms) > 1 else []:
        part = component_of(body)
        masses[part] = masses.get(part, 0.0) + count * (part.molar_mass or 0.0)
    total = math.fsum(masses.values())
    return {part: mass / total for part, mass in masses.items()}


def _parts_by_mass(parts: Mapping[str, QuantityLike]) -> dict[Species, float]:
    shares: dict[Species, float] = {}
    for name, value in parts.items():
        for part, fraction in declare_species(name, {}).parts.items():
            shares[part] = shares.get(part, 0.0) + fraction * to_amount(value, DIMENSIONLESS).value
    total = math.fsum(shares.values())
    if not math.isclose(total, 1):
        raise SpecificationError(f"the mass fractions of its parts add up to {total:g}, not 1")
    return {part: share / total for part, share in shares.items() if share}


def _ions_of_salt(salt: Species) -> dict[Species, float]:
    if salt.formula is None or salt.molar_mass is None or salt == "water":
        return {}
    atoms = count_atoms(salt.formula)
    candidates = [ion for ion in known_ions() if ion.elements.keys() <= atoms.keys()]
    for cation, anion in product(candidates, repeat=2):
        if cation.charge > 0 > anion.charge:
            common = math.gcd(cation.charge, anion.charge)
            counts = {cation: -anion.charge // common, anion: cation.charge // common}
            if same_atoms(atoms, count_atoms(".".join(f"{n}{ion.formula}" for ion, n in counts.items()))):
                return {ion: n * (ion.molar_mass or 0.0) / salt.molar_mass for ion, n in counts.items()}
    return {}


def find_species(name: str, own: Mapping[str, Species]) -> Species:
    """Among a user's `own` species, and else among the fixed ones."""
    if isinstance(name, Species):
        return own.get(name, name)
    if not isinstance(name, str):
        raise SpecificationError(f'a species is named by text, like "KCl" or "sylvite", not {name!r}')
    found = own.get(name) or find_standard(name) or _find_included(name, own)
    if found is None:
        if slip := slip_in(name):
            raise UnknownNameError(f"unknown species: {slip}")
        match = nearest(name, [*own, *fixed_species().names])
        hint = f" Did you mean {match!r}?" if match else ""
        raise UnknownNameError(
            f"unknown species {name!r}: it is no formula and no name in the catalogue.{hint}"
            f" To add your own, give the thermo package species=[Species({name!r}, formula)], with hydrate water"
            f" in the formula, or species=[{name!r}] if it has no formula."
        )
    return found


def declare_species(name: str, own: Mapping[str, Species]) -> Species:
    is_new = isinstance(name, str) and not isinstance(name, Species) and name not in own
    # The search for a near match is slow, so a known name is spared it.
    if is_new and (is_label(name) or not (find_standard(name) or _looks_misspelt(name, own))):
        return Species(name)
    return find_species(name, own)


def _looks_misspelt(name: str, own: Mapping[str, Species]) -> bool:
    if slip_in(name) and not is_plain_name(name):
        return True
    known = [*own, *fixed_species().names]
    return any(nearest(text, known, cutoff=0.87) for text in {name.replace("0", "O"), name.replace("C1", "Cl")})


class _Fixed(NamedTuple):
    names: Mapping[str, Species]
    by_lower_case_name: Mapping[str, Species]
    lower_case_names: Collection[str]
    by_composition: Mapping[_Composition, Species]
    mineral_of: Mapping[Species, Species]


def is_label(name: str) -> bool:
    # In a list of components, "B" and "C" follow "A": they are not boron and carbon.
    return len(name) == 1


@cache
def fixed_species() -> _Fixed:
    data = read_data("flowsim.chemistry", "species.toml")
    named = {name: Species(name, formula) for name, formula in data["compounds"].items()}
    mineral_of: dict[Species, Species] = {}
    for name, formula in data["solids"].items():
        if len(split_formula(formula)) == 1:
            salt = component_of(formula)
            named[name] = mineral_of[salt] = Species(name, formula, parts={salt: 1})
        else:
            named[name] = Species(name, formula)
    # Water among the solids stays water, as in a user's own hydrate or wet cake. Ice is asked for by name.
    del mineral_of[named["water"]]
    solids = [named[name] for name in data["solids"]]
    components = [part for solid in solids for part in solid.parts]
    # Components come last, so that "KCl" is the dissolved salt and not sylvite.
    by_composition = {_composition(species.formula or ""): species for species in solids + components}
    named["air"] = Species("air", molar_mass=read_data("flowsim.chemistry", "gases.toml")["air"]["molar_mass"])
    named |= {alias: named[name] for alias, name in data["aliases"].items()}
    names = named | {str(species): species for species in (*components, *known_ions())}
    return _Fixed(names, named, {name.lower() for name in names}, by_composition, mineral_of)


def _composition(formula: str) -> _Composition:
    return frozenset(count_atoms(formula).items())


@lru_cache(maxsize=4096)
def find_standard(name: str) -> Species | None:
    require_short(name)
    fixed = fixed_species()
    text = plain_spelling(name)
    found = fixed.names.get(text) or fixed.by_lower_case_name.get(text.lower()) or _find_ion(text)
    # "Na2Co3" is a formula too, but one with cobalt that nobody means.
    if found is None and text.lower() not in fixed.lower_case_names and not (slip_in(text) or is_plain_name(text)):
        with suppress(SpecificationError):
            terms = split_formula(text)
            if len(terms) > 1 or terms[0][0] == 1:
                spelt = [body if count == 1 else f"{count:.12g}{body}" for count, body in terms]
                spelling = ("·" if slip_in(".".join(spelt)) else ".").join(spelt)
                found = fixed.by_composition.get(_composition(text)) or Species(spelling, spelling)
    return found


def _find_ion(text: str) -> Species | None:
    if not re.search(r"[-+]\d?$", text):
        return None
    for ion in known_ions():
        sign, size = "+" if ion.charge > 0 else "-", abs(ion.charge)
        charges = (sign * size, f"{size}{sign}", f"{sign}{size}")
        if re.sub(r"[ ^]", "", text) in [f"{ion.formula}{charge}" for charge in charges]:
            return ion
    return None
