"""Finding a species by its name or formula."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cache
from typing import Any

from flowsim.chemistry.species import Species, declare_species, find_species, find_standard, fixed_species, is_label
from flowsim.errors import SpecificationError


class Catalogue:
    """The fixed catalogue, and with it the species that a user has declared."""

    __slots__ = ("_held_as", "_own")

    def __init__(self, own: Iterable[Species] = ()) -> None:
        self._own: dict[str, Species] = {}
        self._held_as: tuple[dict[str, Species], dict[str, Species]] = ({}, {})
        """For streams to remember: what a name stands for in a fluid, if that is one species, and in a solid."""
        for declared in own:
            for species in (declared, *declared.parts):
                # Air has no formula, so a user's own is as good as ours.
                is_free = is_label(species) or (species == "air" and species is not find_standard("air"))
                standard = None if is_free else find_standard(str(species))
                earlier = self._own.get(species) or standard
                if earlier is None:
                    self._own[species] = species
                elif not species.same_matter(earlier):
                    raise SpecificationError(
                        f"the name {species!r} already stands for another species"
                        f" ({earlier.formula or 'one with no formula'}); choose another name"
                    )

    @classmethod
    def declaring(cls, species: Iterable[str]) -> Catalogue:
        """From a `species=` argument, in which a plain name is a species with no formula."""
        if isinstance(species, str) or not isinstance(species, Iterable):
            raise SpecificationError(f'give the species as a list, like ["sugar", "dye"], not {species!r}')
        return cls(name if isinstance(name, Species) else Species(name) for name in species)

    def __reduce__(self) -> tuple[Any, ...]:
        return Catalogue, (self.own,)

    @property
    def own(self) -> tuple[Species, ...]:
        """The species that are not in the fixed catalogue."""
        return tuple(self._own.values())

    def get(self, name: str) -> Species | None:
        """As `find`, but None for an unknown name, which spares the slow search for a near match."""
        return self._own.get(name) or find_standard(name)

    def find(self, name: str) -> Species:
        """The species that `name` stands for. A simple formula is the dissolved component."""
        return find_species(name, self._own)

    def find_solid(self, name: str) -> Species:
        """As `find`, but a formula gives the mineral: "KCl" is sylvite."""
        species = self.find(name)
        return fixed_species().mineral_of.get(species, species)

    def declare(self, name: str) -> Species:
        """As `find`, but an unknown name is a new species with no formula, unless it looks misspelt."""
        return declare_species(name, self._own)

    def including(self, names: Iterable[str]) -> Catalogue:
        """The catalogue with these names declared. If none is new it is this one, which streams check for."""
        new = []
        for name in names:
            if type(name) is not str or is_label(name) or not find_standard(name):
                new.append(self.declare(name))
        if not new:
            return self
        wider = Catalogue([*self._own.values(), *new])
        return wider if len(wider._own) > len(self._own) else self

    def solids_made_of(self, components: Collection[Species]) -> list[Species]:
        """The named solids that hold nothing but these components."""
        named = dict.fromkeys([*self._own.values(), *fixed_species().names.values()])
        return [s for s in named if not s.is_component and all(part in components for part in s.parts)]


@cache
def standard_catalogue() -> Catalogue:
    return Catalogue()
