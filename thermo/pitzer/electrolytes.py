"""What a Pitzer package is made of: its ions, its solids and the solver's arrays for them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property, lru_cache
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from flowsim.chemistry.catalogue import Catalogue, standard_catalogue
from flowsim.chemistry.species import Species
from flowsim.errors import OutOfRangeError, SpecificationError, listing, located, unknown_name
from flowsim.quantities import TEMPERATURE, ZERO_CELSIUS
from flowsim.thermo.pitzer.activity import ActivityModel, Kernel, PitzerActivity
from flowsim.thermo.pitzer.chemistry import Chemistry, Mineral
from flowsim.thermo.pitzer.database import Database
from flowsim.thermo.pitzer.heats import ByLiquid
from flowsim.thermo.pitzer.liquor import salts_with_a_common_ion
from flowsim.thermo.pitzer.speciated_heats import SpeciatedHeats
from flowsim.thermo.properties import Properties
from flowsim.thermo.property_package import PropertyPackage

if TYPE_CHECKING:
    from flowsim.thermo.pitzer.system import End, System

# Beyond these, in °C, the equations for water itself fail, so a warning is not enough.
_COLDEST, _HOTTEST = -75, 300
# As a share of the mixture: a solute too scarce to multiply by another.
_NEGLIGIBLE = 1e-140
_MOST_ENDS_KEPT = 64


class _Work(NamedTuple):
    """What follows from the database, the activity model and the solutes alone. The mappings fill as they are used."""

    chemistry: Chemistry
    catalogue: Catalogue
    systems: dict[tuple[bool, ...], System]
    heats: dict[frozenset[Species], SpeciatedHeats]

    @classmethod
    def on(cls, database: Database, solutes: Sequence[Species], catalogue: Catalogue) -> _Work:
        chemistry = Chemistry(database, solutes, catalogue)
        for solute in solutes:
            chemistry.counts(solute)
        known = [*catalogue.own, *chemistry.ions, *(mineral.species for mineral in chemistry.minerals)]
        return cls(chemistry, standard_catalogue().including(known), {}, {})


class Electrolytes(PropertyPackage):
    """The part of `Pitzer` that a speciation, the warnings and a table rest on."""

    has_heat_of_mixing = True
    # The excess enthalpy is a difference of activities over half a kelvin.
    _enthalpy_noise = 5e-7

    # What another model of the activities replaces.
    _database_kind: ClassVar[type[Database]] = Database
    _activity_kind: ClassVar[type[PitzerActivity]] = PitzerActivity
    _heats_kind: ClassVar[type[SpeciatedHeats]] = SpeciatedHeats

    def __init__(
        self,
        components: Iterable[str] | None,
        solids: Iterable[str] | None = None,
        database: str | PathLike[str] | Database | None = None,
        *,
        without: Iterable[str] = (),
        activity: ActivityModel | None = None,
        species: Iterable[str] = (),
        properties: Mapping[str, Properties] | None = None,
    ) -> None:
        super().__init__(() if components is None else components, species=species)
        self.solutes = tuple(component for component in self.components if component != self.solvent)
        if not self.solutes and components is not None:
            raise SpecificationError(
                f'name at least one salt, like {self._database_kind.model}(["NaCl"]), or give no list at all'
            )
        require_list("solids", solids)
        require_list("solids to go without", without)
        if activity is not None and not isinstance(activity, ActivityModel):
            raise SpecificationError(f"activity must be an ActivityModel, not {activity!r}")
        kind = self._database_kind
        if not isinstance(database, Database):
            database = kind.builtin() if database is None else kind.from_file(database)
        kind._require_model(database.model)
        self.database = database
        self.activity = activity or self._activity_kind(database)
        if database.name == kind._built_in_name and database is kind.builtin() and not (activity or self.catalogue.own):
            self._work = _built_in(kind.builtin, self.solutes)
        else:
            self._work = _Work.on(database, self.solutes, self.catalogue)
        own, self.catalogue = self.catalogue.own, self._work.catalogue
        self.chemistry = chemistry = self._work.chemistry
        minerals = [mineral.species for mineral in chemistry.minerals]
        self._minerals = {name.lower(): m for m in chemistry.minerals for name in (m.name, m.species)}
        with located("solids"):
            chosen = None if solids is None else [self.find_mineral(name).species for name in solids]
        with located("without"):
            without = tuple(without or ())
            excluded = [solid for name in without if (solid := self._excluded(name))]
            if both := [solid for solid in excluded if solid in (chosen or ())]:
                raise SpecificationError(f"solids= names {listing(both)} too; keep it in one of them")
        if chosen is None:
            excluded += [mineral.species for mineral in chemistry.minerals if mineral.name in database.slow_solids]

        self._salts = salts_with_a_common_ion(self.solutes, chemistry) if self.solutes else None
        beyond_salts = [solid for solid in minerals if not solid.parts.keys() <= set(self.components)]
        if self._salts is None or any(solid in beyond_salts for solid in chosen or ()):
            self._salts, beyond_salts = None, []
            parts = [part for solid in minerals for part in solid.parts]
            self.components = tuple(dict.fromkeys([*self.components, *chemistry.ions, *parts]))
        allowed = [s for s in minerals if s not in excluded and (chosen is None or s in chosen)]
        self.solids = tuple(solid for solid in allowed if solid not in beyond_salts)
        """The solids that may form."""
        self.unreachable_solids = tuple(solid for solid in allowed if solid in beyond_salts)
        """Those, like brucite from MgCl2, that would leave a liquor which is no mixture of the components."""
        self._salt_solids = tuple(solid for solid in self.solids if solid != chemistry.ice)

        self._by_name = {str(part): part for part in self.components if part.lower() not in self._minerals}
        self._declare_properties(properties)
        self._chosen = chosen
        self._choices: dict[str, Any] = {"activity": activity, "species": own, "without": without}
        self._ends: dict[tuple[Any, ...], End] = {}
        self._kernels: dict[tuple[str, ...], Kernel] = {}

    def find(self, name: str) -> Species:
        if type(name) is str and (component := self._by_name.get(name)):
            return component
        mineral = self._minerals.get(name.lower()) if isinstance(name, str) else None
        return super().find(mineral.species if mineral else name)

    def find_mineral(self, name: str) -> Mineral:
        """A solid of the database, by its name there or in the catalogue, or by its formula."""
        if isinstance(name, str) and (mineral := self._minerals.get(name.lower())):
            return mineral
        names = [mineral.species for mineral in self.chemistry.minerals]
        try:
            solid = self.catalogue.find_solid(name)
        except SpecificationError:
            raise unknown_name("solid", name, names) from None
        for mineral in self.chemistry.minerals:
            if mineral.species == solid or (solid == solid.formula and solid.same_matter(mineral.species)):
                return mineral
        raise SpecificationError(
            f"the database {self.database.name!r} has no {name} among the solids of {listing(self.solutes)};"
            f" it has {listing(names) or 'none'}"
        )

    def _never_met(self, name: str) -> bool:
        """Whether the package took its components from matter that lacks an ion of this solid."""
        return False

    def _excluded(self, name: str) -> Species | None:
        """None for a solid of the database that these ions cannot form anyway, and for a gas like "NH3(g)"."""
        if name in self.database.gases:
            return None
        try:
            return self.find_mineral(name).species
        except SpecificationError:
            if str(name).lower() in map(str.lower, self.database.solids):
                return None
            raise

    def _system(self, totals: Sequence[float]) -> System:
        """The solver's arrays for a mixture with these moles of each basis species."""
        held = tuple(map(bool, totals[1:-1]))
        system = self._work.systems.get(held)
        if system is None:
            from flowsim.thermo.pitzer.system import System

            present = [j for j, is_held in enumerate((True, *held, True)) if is_held]
            system = self._work.systems[held] = System(self.chemistry, present, self.activity)
        return system

    def _settle(self, system: System, totals: Sequence[float], charge: float, kelvin: float, *how: Any) -> End:
        """As `System.settle`. Derivatives, pressures, heats and warnings ask again of the last few states."""
        key = (*totals, charge, kelvin, *how)
        end = self._ends.get(key)
        if end is None:
            end = system.settle(totals, charge, kelvin, *how)
            if len(self._ends) >= _MOST_ENDS_KEPT:
                self._ends.clear()
            # A user's model may change between calls.
            if type(self.activity) is self._activity_kind:
                self._ends[key] = end
        return end

    def _ln_gammas(self, molalities: Mapping[str, float], kelvin: float) -> dict[str, float]:
        """ln γ of each species at these molalities, with no speciation and no scaling."""
        found = self._kernel(tuple(molalities)).evaluate(list(molalities.values()), kelvin)
        return dict(zip(molalities, found[:-1, -1].tolist(), strict=True))

    def _kernel(self, names: tuple[str, ...]) -> Kernel:
        return self._kernels.get(names) or self._kernels.setdefault(names, self.activity.kernel(names))

    def _totals(
        self, phases: Iterable[Mapping[Species, float]], kelvin: float
    ) -> tuple[list[float], float, list[float]]:
        """The moles of each basis species, the net charge, and the moles that are too few to count."""
        if not _COLDEST <= kelvin - ZERO_CELSIUS <= _HOTTEST:
            raise OutOfRangeError(
                f"{TEMPERATURE(kelvin)} is outside the equations of {self!r} ({_COLDEST} to {_HOTTEST} °C); change T"
            )
        totals, charge = self.chemistry.totals(phases)
        return totals, charge, set_aside(totals)

    @cached_property
    def _heats(self) -> SpeciatedHeats:
        given, known = self._given_heats, self._work.heats
        heats = copy(known.get(given) or known.setdefault(given, self._heats_kind(self.chemistry, given)))
        heats.speciate = self._clear_liquor
        # Packages that share their heats may differ in their activities, and a user's model may change.
        heats.liquors = ByLiquid() if type(self.activity) is self._activity_kind else None
        return heats

    def _clear_liquor(self, totals: list[float], charge: float, kelvin: float) -> tuple[System, End]:
        set_aside(totals)
        system = self._system(totals)
        return system, self._settle(system, totals, charge, kelvin)

    def __getstate__(self) -> dict[str, Any]:
        # These hold addresses of machine code.
        return super().__getstate__() | {
            "_work": self._work._replace(systems={}, heats={}),
            "_kernels": {},
            "_ends": {},
        }

    def __repr__(self) -> str:
        database = "" if self.database.name == self.database._built_in_name else f", database={self.database.name!r}"
        arguments = f"{[str(solute) for solute in self.solutes] or ''}{database}"
        return f"{self.database.model}({arguments.removeprefix(', ')})"


def require_list(what: str, names: Any) -> None:
    if isinstance(names, str) or not isinstance(names or (), Iterable):
        raise SpecificationError(f"give the {what} as a list, like [{names!r}]")


def set_aside(totals: list[float]) -> list[float]:
    """Takes out of the totals the moles that are too few to count, and gives them."""
    least, aside = _NEGLIGIBLE * max(totals), [0.0] * len(totals)
    for j, moles in enumerate(totals):
        if moles and -least < moles < least:
            totals[j], aside[j] = 0.0, moles
    return aside


@lru_cache(maxsize=32)
def _built_in(database: Callable[[], Database], solutes: tuple[Species, ...]) -> _Work:
    """A study builds the same package at every point, so those of the same built-in solutes share their work."""
    return _Work.on(database(), solutes, standard_catalogue())
