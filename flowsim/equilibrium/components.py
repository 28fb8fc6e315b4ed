"""The part of a thermo package that knows its species by name."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self

from flowsim.chemistry.catalogue import Catalogue
from flowsim.chemistry.gases import GASES
from flowsim.chemistry.species import Species
from flowsim.errors import MissingDataError, SpecificationError, listing, located, unknown_name
from flowsim.quantities import STANDARD_TEMPERATURE, TEMPERATURE, QuantityLike, to_si
from flowsim.streams.stream import Stream
from flowsim.support.recipes import Recorded


class Components(Recorded):
    """What a package is made of."""

    def __init__(
        self, components: Iterable[str], *, solvent: str | None = "water", species: Iterable[str] = ()
    ) -> None:
        if isinstance(components, str) or not isinstance(components, Iterable):
            raise SpecificationError(f'give the components as a list, like ["water", "KCl"], not {components!r}')
        own = Catalogue.declaring(species)
        declared = [own.declare(name) for name in [*components, *([] if solvent is None else [solvent])]]
        self.catalogue = Catalogue([*own.own, *declared])
        self.components = tuple(dict.fromkeys(part for found in declared for part in found.parts))
        """What the liquid can hold, the solvent included."""
        self.solvent = None if solvent is None else declared[-1]
        if self.solvent is not None and not self.solvent.is_component:
            raise SpecificationError(f"{solvent!r} is a solid, so it cannot be the solvent")
        self.crystallizing = tuple(name for name in self.components if self.solvent not in (None, name))
        """The solutes that have a solubility, and so belong in a phase diagram. A subclass may set fewer."""

    def find(self, name: str) -> Species:
        """The species that `name` stands for, which must be made of this package's components."""
        try:
            species = self.catalogue.find(name)
        except SpecificationError:
            raise unknown_name("species", name, self._species_names()).at(repr(self)) from None
        if missing := [part for part in species.parts if part not in self.components]:
            raise SpecificationError(
                f"{self!r} has no {listing(missing)}, only {listing(self.components)}; choose a package that has it"
            )
        return species

    def find_vapor(self, name: str) -> Species:
        """As `find`, or one of the gases that any package carries."""
        gas = self.catalogue.get(name) if isinstance(name, str) else None
        return gas if gas is not None and gas in GASES else self.find(name)

    def find_solid(self, name: str) -> Species:
        return self.catalogue.find_solid(self.find(name))

    def require_solvent(self) -> Species:
        if self.solvent is None:
            raise SpecificationError(f"{self!r} has no solvent; name one with solvent=")
        return self.solvent

    @property
    def solvents(self) -> tuple[Species, ...]:
        """The solvent, and after it any others that make up a mixed solvent with it."""
        return () if self.solvent is None else (self.solvent,)

    def check_evaporation(self, liquor: Stream) -> None:
        """Raise if the vapor of this liquor would not be the pure solvent, and the package does not know it."""
        if others := [solvent for solvent in self.solvents[1:] if solvent in liquor.liquid_flows]:
            raise MissingDataError(
                f"{self!r} does not know the vapor of a solvent with {listing(others)} in it, so it cannot be"
                " evaporated; take solvent off with a Separator instead"
            )

    def empty_stream(self, kelvin: float = STANDARD_TEMPERATURE) -> Stream:
        """A stream with no flow that knows this package's species, to fill with `replace`."""
        return Stream._unchecked(kelvin, ({}, {}, {}), self.catalogue)

    def _admitted(self, stream: Stream, T: QuantityLike | None) -> Stream:
        if not isinstance(stream, Stream):
            raise SpecificationError(f"expected a Stream, like Stream(liquid={{...}}, T=...), not {stream!r}")
        for flows in stream._phases:
            for species in flows:
                if species not in self.components and not (flows is stream._phases[2] and species in GASES):
                    self.find(species)
        stream = stream._under(self.catalogue)
        return stream if T is None else stream.replace(kelvin=read_kelvin(T))

    def _for_matter(self, names: Iterable[str]) -> Self:
        """The package to use on this matter. It is another only if this one was given no components."""
        return self

    def _species_names(self) -> list[str]:
        return [*self.components, *self.catalogue.solids_made_of(self.components)]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({[str(component) for component in self.components]})"


def read_kelvin(T: QuantityLike) -> float:
    with located("T"):
        return to_si(T, TEMPERATURE)
