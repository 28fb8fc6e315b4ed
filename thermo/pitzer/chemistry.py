"""The bridge between the catalogue's species and a database's: what each is in master species."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from flowsim.chemistry.catalogue import Catalogue, standard_catalogue
from flowsim.chemistry.formulas import count_atoms
from flowsim.chemistry.salts import group, salt_formula
from flowsim.chemistry.species import Species
from flowsim.errors import SpecificationError, listing, located
from flowsim.support.tolerances import CANCELLED_SUM
from flowsim.thermo.pitzer.database import Database
from flowsim.thermo.pitzer.parameters import PROTON, WATER, Reaction, charge_of, split_charge

Content: TypeAlias = list[tuple[int, float]]
"""Moles of basis species, by their index."""

# A liquor's protons go to ammonia, so that ammonium salts stay whole, and then to the strongest base first.
# Sulfate takes none, so sulfuric acid is H+ and SO4-2.
_PROTONATIONS = (
    ("NH3", "NH4+"),
    ("PO4-3", "HPO4-2"),
    ("CO3-2", "HCO3-"),
    ("HPO4-2", "H2PO4-"),
    ("HCO3-", "CO2"),
    ("H2PO4-", "H3PO4"),
)
# A database with a master species under this name keeps ammonium apart from nitrate, as if it were another element.
_AMMONIUM_NITROGEN = "N(-3)"
# The solver's time grows as the cube of this.
_MOST_SPECIES = 200


class Mineral(NamedTuple):
    species: Species
    name: str
    """As the database has it."""
    reaction: Reaction
    """In basis species, for the formula unit of the database."""
    unit_mass: float
    """Of that formula unit, in kg/mol."""


class Chemistry:
    """The species and solids that a database gives for some components.

    The basis is H+, the master species of each other element of the components, and water.
    """

    def __init__(self, database: Database, components: Iterable[Species], catalogue: Catalogue) -> None:
        self.database = database
        elements = dict.fromkeys(e for c in components for e in self._count(_formula_of(c)) if e not in ("H", "O"))
        if lacking := [element for element in elements if element not in database.masters]:
            raise SpecificationError(
                f"the database {database.name!r} has no {listing(lacking)}, only {listing(database.masters)};"
                f" {'' if database.model == 'Pitzer' else 'use Pitzer, or '}give a database= that has it"
            )
        self.basis = [PROTON, *(database.masters[element] for element in elements), WATER]
        self.charges = [charge_of(name) for name in self.basis]
        self._elements = list(elements)
        self._atoms = [self._count(split_charge(name)[0]) for name in self.basis]
        for element, name, atoms in zip(elements, self.basis[1:], self._atoms[1:], strict=False):
            if element not in atoms or name in database.species:
                problem = "is made of other species" if element in atoms else "does not hold it"
                raise SpecificationError(f"{database.name}: {name}, the master species of {element}, {problem}")
        self._contents: dict[tuple[Species, str | None], Content] = {}
        self.species = self._within_basis(database.species)
        if len(self.species) > _MOST_SPECIES:
            raise SpecificationError(
                f"in {database.name!r}, {listing(elements)} form {len(self.species)} dissolved species, and the most is"
                f" {_MOST_SPECIES}; give fewer components"
            )
        for names, reason in database.unsupported.items():
            if set(names.split()) <= {*self.basis, *self.species}:
                raise SpecificationError(f"{database.name}: {reason}")
        if not any(r.gives.keys() == {PROTON, WATER} for r in self.species.values()):
            raise SpecificationError(f"the database {database.name!r} needs the reaction H2O = OH- + H+")

        find = standard_catalogue().find
        self.water, self._acid, self._base = find("water"), find("H+"), find("OH-")
        bare = {"P": "PO4-3", "C": "CO3-2", _AMMONIUM_NITROGEN: "NH3"}
        self._bare_ions = [self._dissolved(bare.get(e) or database.masters[e]) for e in self._elements]
        self._protonations: list[tuple[Species, Species, float]] = []
        for base, acid in (map(find, pair) for pair in _PROTONATIONS):
            if self._count(_formula_of(base)).keys() - {"H", "O"} <= elements.keys():
                water = self.counts(acid)[-1] - self.counts(base)[-1]
                self._protonations.append((base, acid, water))
        self._bare_counts = [self.counts(ion) for ion in self._bare_ions]
        self.ions = tuple(
            dict.fromkeys([*self._bare_ions, *(p[1] for p in self._protonations), self._acid, self._base])
        )
        """All that `as_ions` can give, but water."""

        solids = self._within_basis(database.solids)
        ices = [name for name, r in solids.items() if r.gives.keys() == {WATER}]
        self.minerals = self._minerals({name: r for name, r in solids.items() if name not in ices}, catalogue)
        self.solids_of: dict[frozenset[str], list[Reaction]] = {}
        """By their basis species other than H+ and water."""
        for mineral in self.minerals:
            self.solids_of.setdefault(frozenset(mineral.reaction.gives) - {PROTON, WATER}, []).append(mineral.reaction)
        self.ice = find("ice")
        for name in ices[:1]:
            self.minerals.append(
                Mineral(self.ice, name, solids[name], solids[name].gives[WATER] * molar_mass(self.water))
            )

    def counts(self, species: Species) -> list[float]:
        """The moles of each basis species in a mole of `species`."""
        left = self._count(_formula_of(species))
        counts = [0.0] * len(self.basis)
        for index, element in [*enumerate(self._elements, 1), (-1, "O"), (0, "H")]:
            counts[index] = left.get(element, 0.0) / self._atoms[index][element]
            for other, number in self._atoms[index].items():
                left[other] = left.get(other, 0.0) - counts[index] * number
        charge = sum(count * z for count, z in zip(counts, self.charges, strict=True))
        if abs(charge - species.charge) > 1e-9 or any(abs(number) > 1e-9 for number in left.values()):
            raise SpecificationError(
                f"{species} is not made of {listing(self.basis)}, and the package has no redox reactions;"
                " check its formula, and write an ion with its charge"
            )
        return counts

    def content(self, species: Species) -> Content:
        """The moles of basis species in a kg of `species`."""
        if species.formula is None and not species.is_component:
            return [(j, share * n) for part, share in species.parts.items() for j, n in self.content(part)]
        # Packages share a chemistry, and two of them may each know another hydrate by one name.
        key = species, species.formula
        if key not in self._contents:
            self._contents[key] = [(j, n / molar_mass(species)) for j, n in enumerate(self.counts(species)) if n]
        return self._contents[key]

    def totals(self, phases: Iterable[Mapping[Species, float]]) -> tuple[list[float], float]:
        """The moles of each basis species in these flows, and the net charge."""
        totals = [0.0] * len(self.basis)
        charge = all_charge = all_protons = 0.0
        for flows in phases:
            for species, flow in flows.items():
                for j, moles in self._contents.get((species, species.formula)) or self.content(species):
                    totals[j] += moles * flow
                    if not j:
                        all_protons += abs(moles * flow)
                if species.charge:
                    equivalents = species.charge * flow / molar_mass(species)
                    charge += equivalents
                    all_charge += abs(equivalents)
        if abs(totals[0]) <= CANCELLED_SUM * all_protons:
            totals[0] = 0.0
        return totals, charge if abs(charge) > CANCELLED_SUM * all_charge else 0.0

    def as_ions(self, totals: Sequence[float]) -> dict[Species, float]:
        """Moles of basis species as moles of the catalogue's ions, neutral acids and water.

        This is bookkeeping and not speciation: it is exact, and linear between equivalence points.
        """
        moles = {self.water: totals[-1]}
        protons = scale = totals[0]
        for index, (ion, counts) in enumerate(zip(self._bare_ions, self._bare_counts, strict=True), 1):
            if totals[index] > 0:
                moles[ion] = totals[index] / counts[index]
                protons -= moles[ion] * counts[0]
                moles[self.water] -= moles[ion] * counts[-1]
        noise = CANCELLED_SUM * abs(scale)
        for base, acid, water in self._protonations:
            if protons > noise and (available := moles.get(base)):
                taken = moles[acid] = available if protons >= available - noise else protons
                moles[base] -= taken
                moles[self.water] -= taken * water
                protons -= taken
        if protons > noise:
            moles[self._acid] = protons
        elif protons < -noise:
            moles[self._base] = -protons
            moles[self.water] += protons
        return moles

    def ion_flows(self, totals: Sequence[float]) -> dict[Species, float]:
        """`as_ions` in kg, of those that are there."""
        return {ion: flow for ion, moles in self.as_ions(totals).items() if (flow := moles * molar_mass(ion)) > 0}

    def _count(self, formula: str) -> dict[str, float]:
        """The atoms of each element that has a master species, or should have."""
        atoms = dict(count_atoms(formula))
        if _AMMONIUM_NITROGEN in self.database.masters and (rest := re.sub(r"N(?=H[34])", "", formula)) != formula:
            other = count_atoms(rest).get("N", 0.0)
            atoms |= {_AMMONIUM_NITROGEN: atoms["N"] - other, "N": other}
        return {element: number for element, number in atoms.items() if number}

    def _within_basis(self, reactions: Mapping[str, Reaction]) -> dict[str, Reaction]:
        basis = set(self.basis)
        others = set(self.database.masters.values()) - basis
        reduced = {name: self.database._in_masters(r) for name, r in reactions.items() if others.isdisjoint(r.gives)}
        return {name: r for name, r in reduced.items() if r.gives and r.gives.keys() <= basis}

    def _dissolved(self, name: str) -> Species:
        formula, charge = split_charge(name)
        return standard_catalogue().get(name) or Species(name, formula, charge=charge)

    def _minerals(self, solids: Mapping[str, Reaction], catalogue: Catalogue) -> list[Mineral]:
        """A solid is the catalogue's by its name, or else by its composition if no other has claimed that."""
        by_composition = {}
        for name, reaction in solids.items():
            with located(f"{self.database.name}: {name}"):
                by_composition[name] = catalogue.find_solid(self._formula(reaction))
        found: dict[str, Species] = {}
        taken_names = set()
        for name in solids:
            if named := catalogue.get(re.sub(r"(_syn|_nat)?\((s|cr)\)$", "", name)):
                taken_names.add(name)
                if named != named.formula and named.same_matter(by_composition[name]) and named not in found.values():
                    found[name] = named
        for name, species in by_composition.items():
            if name not in found:
                is_mineral_name = name not in taken_names and re.fullmatch(r"[A-Za-z][a-z]+[-_A-Za-z()]*", name)
                is_formula = species == species.formula
                if species in found.values() or (is_formula and is_mineral_name):
                    own = name.lower() if is_mineral_name else f"{name.removesuffix('(s)')}(s)"
                    species = Species(
                        own, species.formula, parts=dict.fromkeys(species.parts, 1) if len(species.parts) == 1 else None
                    )
                found[name] = species
        masses = [molar_mass(Species(name, split_charge(name)[0])) for name in self.basis]
        return [
            Mineral(found[name], name, r, math.fsum(n * masses[self.basis.index(part)] for part, n in r.gives.items()))
            for name, r in solids.items()
        ]

    def _formula(self, reaction: Reaction) -> str:
        """A solid as simple salts and water joined by dots, as the catalogue writes them."""
        moles = self.as_ions([reaction.gives.get(name, 0.0) for name in self.basis])
        if moles[self.water] < -1e-9:
            # An oxide, or a salt that takes up water as it dissolves, has no such parts.
            atoms: dict[str, float] = {}
            for name, count in reaction.gives.items():
                for element, number in count_atoms(split_charge(name)[0]).items():
                    atoms[element] = atoms.get(element, 0.0) + count * number
            if lacking := [element for element, number in atoms.items() if number < -1e-6]:
                raise SpecificationError(f"its reaction takes up more {listing(lacking)} than it gives")
            units = next(
                (n for n in range(1, 1000) if all(abs(n * a - round(n * a)) < 1e-6 for a in atoms.values())), 1
            )
            return "".join(group(element, round(units * n)) for element, n in atoms.items() if round(units * n))
        terms: list[tuple[float, str]] = []
        # Chloride goes to the alkali metals first, as in kainite.
        ions = sorted(moles, key=lambda ion: abs(ion.charge))
        for cation in (ion for ion in ions if ion.charge > 0):
            for anion in (ion for ion in ions if ion.charge < 0):
                common = math.gcd(cation.charge, anion.charge)
                cations, anions = -anion.charge // common, cation.charge // common
                if (units_of_salt := min(moles[cation] / cations, moles[anion] / anions)) > 1e-6:
                    moles[cation] -= units_of_salt * cations
                    moles[anion] -= units_of_salt * anions
                    terms.append((units_of_salt, salt_formula(cation, anion)))
        terms += [
            (moles[part], str(part.formula)) for part in reversed(moles) if not part.charge and moles[part] > 1e-6
        ]
        return _catalogue_spelling(terms)


def _catalogue_spelling(terms: list[tuple[float, str]]) -> str:
    """The catalogue's formula if it has this composition in any formula unit, and else the terms as they are."""
    formula = ".".join(body if abs(n - 1) < 1e-9 or len(terms) == 1 else f"{n:.12g}{body}" for n, body in terms)
    catalogue = standard_catalogue()
    solid = catalogue.find(formula)
    same = [known for known in catalogue.solids_made_of(solid.parts) if known.same_matter(solid)]
    return str(same[0].formula) if same else formula


def _formula_of(species: Species) -> str:
    if species.formula is None:
        raise SpecificationError(f"{species} has no formula, which an electrolyte model needs; give it as one")
    return species.formula


def molar_mass(species: Species) -> float:
    return species.molar_mass or math.nan
