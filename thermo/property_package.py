"""A base for thermo packages that take enthalpy and density from `Properties`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from flowsim.chemistry.gases import GASES, IDEAL_GASES, gas_enthalpy, water_share
from flowsim.chemistry.species import Species
from flowsim.chemistry.water import liquid_enthalpy, vapor_enthalpy
from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import (
    EmptyStreamError,
    MissingDataError,
    SpecificationError,
    listing,
    located,
    unknown_name,
    warn_of_extrapolation,
)
from flowsim.quantities import ATMOSPHERE, STANDARD_TEMPERATURE, TEMPERATURE, ZERO_CELSIUS
from flowsim.streams.stream import Stream
from flowsim.support.parameters import Parameter, by_name
from flowsim.thermo.boiling_point_rise import Rise, brine_vapor_pressure, read_rise
from flowsim.thermo.pitzer.heats import Heats, built_in_heats, implied_constants
from flowsim.thermo.properties import (
    Properties,
    aqueous_volume,
    built_in_constants,
    built_in_sources,
    has_aqueous_volume,
)
from flowsim.thermo.reference_salts import as_reference_salts

# In °C. Brines stay liquid a little beyond water's own range.
_COLDEST, _HOTTEST = -10, 125
# As a share of a liquor: so little that no doubt about its volume shows in the density.
_TRACE = 2e-3
_OF_DISSOLVING = ("liquid_heat_capacity", "solid_heat_capacity", "heat_of_solution")
_THERMAL = (
    ("liquid_heat_capacity",),
    ("solid_heat_capacity", "heat_of_solution"),
    ("vapor_heat_capacity", "latent_heat"),
)


class PropertyPackage(ThermoPackage):
    """A package with constant heat capacities and no heat of mixing. Per kg, with θ = T − 25 °C:

        liquid  c_l·θ        solid  c_s·θ − heat of solution        vapor  c_v·θ + latent heat

    `properties` maps species to `Properties`, which add to the built-in data or replace them. Water and steam follow
    IAPWS-IF97 unless it gives their heats. `boiling_point_rise` is a difference of temperature, or a function of the
    liquor's mass fraction of solutes that gives kelvins. By default it comes from the built-in activity model.
    """

    has_heat_of_mixing = False

    def __init__(
        self,
        components: Iterable[str],
        *,
        solvent: str | None = "water",
        species: Iterable[str] = (),
        properties: Mapping[str, Properties] | None = None,
        boiling_point_rise: Rise = None,
    ) -> None:
        super().__init__(components, solvent=solvent, species=species)
        self._given_rise, self._rise = boiling_point_rise, read_rise(boiling_point_rise)
        if self._rise is not None and "water" not in self.components:
            raise SpecificationError("boiling_point_rise is over the boiling point of water, which is no component")
        self._declare_properties(properties)

    def _declare_properties(self, properties: Mapping[str, Properties] | None) -> None:
        self._properties = dict(properties or {})
        self._own_constants: dict[Species, dict[str, float]] = {}
        self._own_sources: dict[Species, dict[str, str]] = {}
        with located("properties"):
            for name, given in (properties or {}).items():
                if not isinstance(given, Properties):
                    raise SpecificationError(f"give {name} as Properties(...), not {given!r}")
                # "KCl" and "sylvite" name one substance, so either may carry the data of both.
                solid = self.find_solid(name)
                figures = given._in_si(solid)
                for alias in (solid, *solid.parts) if len(solid.parts) == 1 else (solid,):
                    self._own_constants.setdefault(alias, {}).update(figures)
                    self._own_sources.setdefault(alias, {}).update(dict.fromkeys(figures, str(given.source or "")))
        self._constants: dict[Species, dict[str, float]] = {}
        self._refusals: dict[tuple[tuple[Species, ...], ...], str] = {}

    @property
    def properties(self) -> Mapping[str, Properties]:
        """The data that were given as `properties=`."""
        return dict(self._properties)

    def _factors_of(self, solutes: Sequence[Species], factors: Mapping[str, float]) -> list[float]:
        """The argument of `with_solubility`, in the order of `solutes`."""
        by_solute = {self.find(name): factor for name, factor in by_name(Parameter(above=0).read)(factors).items()}
        if len(by_solute) < len(factors):
            raise SpecificationError(f"two of {listing(factors)} are one solute; keep one")
        for solute in by_solute:
            if solute not in solutes:
                raise unknown_name("solute", solute, solutes)
        return [by_solute.get(solute, 1.0) for solute in solutes]

    @property
    def _options(self) -> dict[str, Any]:
        """The constructor's arguments that a changed copy keeps."""
        rise = {} if self._rise is None else {"boiling_point_rise": self._given_rise}
        return {"solvent": self.solvent, "species": self.catalogue.own, "properties": self._properties, **rise}

    def vapor_pressure_si(self, liquor: Stream) -> float:
        if self.solvent != "water":
            return super().vapor_pressure_si(liquor)
        return brine_vapor_pressure(liquor, self._rise)

    def warnings(self, stream: Stream) -> Sequence[str]:
        # Where pressures are followed, water is known not to boil.
        is_known = stream._has_named_pressure and stream.liquid_flows.keys() == {"water"}
        hottest = _HOTTEST + (200 if is_known else 25 * (stream._has_named_pressure))
        if "water" in stream.liquid_flows and not _COLDEST <= stream.kelvin - ZERO_CELSIUS <= hottest:
            return [
                f"at {TEMPERATURE(stream.kelvin)} the water may freeze or boil, which this package does not model,"
                " and the duty extrapolates heat capacities that are for 0 to 100 °C"
            ]
        return []

    def sources(self, stream: Stream) -> Iterator[tuple[str, str]]:
        held: dict[tuple[str, str], list[Species]] = {}
        liquid, solid, vapor = stream.phase_flows
        replaced = []
        for species in dict.fromkeys([*self._stand_ins(liquid), *solid, *vapor]):
            built_in = built_in_sources(species, in_water=self.solvent == "water")
            if species in solid and self._heats and self._heats.solid(species):
                replaced.append(species)
                built_in = {name: source for name, source in built_in.items() if name not in _OF_DISSOLVING}
            for name, source in (built_in | self._own_sources.get(species, {})).items():
                held.setdefault((name, source), []).append(species)
        for (name, source), found in held.items():
            yield f"{name.replace('_', ' ')} of {', '.join(found)}", source
        if self._heats:
            what = "heat of dilution" + f", and enthalpy of {', '.join(replaced)}" * bool(replaced)
            yield what, f"The temperature derivatives of the Pitzer database {self._heats.chemistry.database.name!r}"

    def _read_batch_runs(self, path: str, solute: Species) -> list[dict[str, Any]]:
        """For `fit_kinetics`. A file's amounts are read in this package's names."""
        from flowsim.thermo.files.batch_runs import read_batch_runs

        return read_batch_runs(path, self, solute)

    def is_volatile(self, species: Species) -> bool:
        return super().is_volatile(species) or "latent_heat" in self._own_constants.get(species, {})

    def enthalpy_si(self, stream: Stream) -> float:
        if self._refusals and (refusal := self._refusals.get(tuple(map(tuple, stream._phases)))):
            raise MissingDataError(refusal)
        try:
            return self._enthalpy(stream)
        except KeyError:
            pass
        liquid, solid, vapor = stream.phase_flows
        phases = self._stand_ins(liquid), solid, vapor
        needed = [(s, name) for flows, names in zip(phases, _THERMAL, strict=True) for s in flows for name in names]
        if self._add_implied_constants([*liquid, *solid]) or self._count_from_formation([*solid, *vapor]):
            return self.enthalpy_si(stream)
        # Every unit of a flowsheet without thermal data asks for the same.
        refusal = self._refusals[tuple(map(tuple, stream._phases))] = str(self._lacking(needed))
        raise MissingDataError(refusal)

    def _add_implied_constants(self, held: Iterable[Species]) -> bool:
        """Fills gaps from the built-in Pitzer database, which takes a while to read. Says whether it filled any."""
        added = False
        for species in held:
            constants = self._constants_of(species)
            if self.solvent == "water" and species.formula:
                implied = implied_constants(species, species.formula)
                added |= not implied.keys() <= constants.keys()
                self._constants[species] = {**implied, **constants}
        return added

    def _count_from_formation(self, held: Iterable[Species]) -> bool:
        """What has a heat of formation and is never a liquid needs no heat of solution or latent heat."""
        added = False
        for species in held:
            constants = self._constants_of(species)
            is_simple = species.is_component or self.catalogue.find_solid(next(iter(species.parts))) == species
            if is_simple and "heat_of_formation" in constants and "liquid_heat_capacity" not in constants:
                name = "heat_of_solution" if "solid_heat_capacity" in constants else "latent_heat"
                added |= name not in constants
                self._constants[species] = {name: 0.0, **constants}
        return added

    def _heats_of_formation(self, component: Species) -> Mapping[str, float]:
        own = self._own_constants.get(component, {})
        if "heat_of_formation" in own:
            solid = self.catalogue.find_solid(component)
            self._add_implied_constants([component, solid])
            known = own, {**self._constants_of(component), **self._constants_of(solid)}
            phases = [p for figures in known for p in ("solid", "liquid", "vapor") if f"{p}_heat_capacity" in figures]
            return {phases[0] if phases else "vapor" if component in GASES else "liquid": own["heat_of_formation"]}
        heats = dict(super()._heats_of_formation(component))
        if self.solvent != "water" and component.ions:
            heats.pop("liquid", None)
        elif self._heats and (dissolved := self._heats.from_elements(component)) is not None:
            heats["liquid"] = dissolved
        return heats

    def _standard_enthalpy(self, component: Species, phase: str) -> float:
        if phase != "liquid" or component == "water":
            return super()._standard_enthalpy(component, phase)
        return self._heats._formation(component) if self._heats else 0.0

    @cached_property
    def _heats(self) -> Heats | None:
        """What takes the place of constant heats, for the matter that it knows."""
        return None

    @cached_property
    def _given_heats(self) -> frozenset[Species]:
        """The solids and solutes whose heats the user gives."""
        own = [s for s, figures in self._own_constants.items() if not figures.keys().isdisjoint(_OF_DISSOLVING)]
        return frozenset([*own, *(part for species in own for part in species.parts)]) - {self.solvent}

    def _enthalpy(self, stream: Stream) -> float:
        above = stream.kelvin - STANDARD_TEMPERATURE
        known = self._constants_of
        liquid, solid, vapor = stream._phases
        kelvin, from_tables = stream.kelvin, self._has_steam_tables
        enthalpy = capacity = water = 0.0
        if heats := self._heats:
            enthalpy, water, liquid, solid = heats.account(liquid, solid, vapor, kelvin)
        for species, flow in liquid.items():
            if species == "water":
                water += flow
            else:
                capacity += flow * known(species)["liquid_heat_capacity"]
        of_water = water and water * known(self.catalogue.find("water"))["liquid_heat_capacity"]
        if capacity + of_water < 0 and liquid and min(liquid.values()) > 0:
            raise MissingDataError(
                "a liquid holds so little solvent that the apparent heat capacities of its solutes add up to less than"
                " nothing; give the thermo package properties= with their liquid_heat_capacity"
            )
        enthalpy += capacity * above
        if water:
            pascal = stream._pascal if stream._has_named_pressure else ATMOSPHERE
            enthalpy += water * liquid_enthalpy(kelvin, pascal) if from_tables else of_water * above
        for species, flow in solid.items():
            enthalpy += flow * (known(species)["solid_heat_capacity"] * above - known(species)["heat_of_solution"])
        for species, flow in vapor.items():
            if species == "water" and from_tables:
                enthalpy += flow * vapor_enthalpy(kelvin, stream.pascal * _share_of_steam(vapor))
            elif species in IDEAL_GASES and "vapor_heat_capacity" not in self._own_constants.get(species, ()):
                # A gas that is also a solute counts from its dissolved state.
                latent = known(species).get("latent_heat", 0.0) if species in GASES else known(species)["latent_heat"]
                enthalpy += flow * (gas_enthalpy(species, kelvin) + latent)
            else:
                enthalpy += flow * (known(species)["vapor_heat_capacity"] * above + known(species)["latent_heat"])
        return enthalpy

    @cached_property
    def _has_steam_tables(self) -> bool:
        """Whether water follows IAPWS-IF97, since the user gives none of its heats."""
        given = self._own_constants.get(self.catalogue.find("water"), {})
        return given.keys().isdisjoint(("liquid_heat_capacity", "vapor_heat_capacity", "latent_heat"))

    def density_si(self, stream: Stream) -> float:
        if not stream:
            raise EmptyStreamError("the stream is empty, so it has no density")
        if stream.vapor_flows:
            raise MissingDataError(f"{self!r} has no density for a vapor")
        solids = sum(flow / self._constant(s, "solid_density") for s, flow in stream.solid_flows.items())
        return stream.mass_flow / (self._liquid_volume(stream.liquid) + solids)

    def _stand_ins(self, liquid: Mapping[Species, float]) -> Mapping[Species, float]:
        """The liquid as solutes that have a density."""
        if self.solvent != "water":
            return liquid
        return as_reference_salts(liquid, lambda s: has_aqueous_volume(s) or "liquid_density" in self._constants_of(s))

    def _liquid_volume(self, liquor: Stream) -> float:
        """The sum of apparent volumes, each at the strength and temperature of `liquor`."""
        flows = self._stand_ins(liquor.liquid_flows)
        volume, beyond = 0.0, []
        solutes = (
            1 - liquor.totals().get(self.require_solvent(), 0.0) / liquor.mass_flow if flows and self.solvent else 1.0
        )
        for species, flow in flows.items():
            found = None
            if "water" in (self.solvent, species) and "liquid_density" not in self._own_constants.get(species, {}):
                found = aqueous_volume(species, liquor.kelvin, solutes)
            specific_volume, fitted_range = found or (1 / self._constant(species, "liquid_density"), None)
            volume += flow * specific_volume
            beyond += [fitted_range] if fitted_range and abs(flow) > _TRACE * liquor.mass_flow else []
        if beyond:
            stand_ins = "" if flows.keys() == liquor.liquid_flows.keys() else ", which stand in for its ions"
            warn_of_extrapolation(
                f"the density of a liquor with {100 * solutes:.3g} wt% solutes at"
                f" {TEMPERATURE(liquor.kelvin)} is extrapolated from the data for {listing(beyond)}{stand_ins}",
                stacklevel=4,
            )
        return volume

    def _constant(self, species: Species, name: str) -> float:
        if name not in self._constants_of(species):
            raise self._lacking([(species, name)])
        return self._constants_of(species)[name]

    def _constants_of(self, species: Species) -> Mapping[str, float]:
        constants = self._constants.get(species)
        if constants is None:
            built_in = built_in_constants(species, in_water=self.solvent == "water")
            if species.host:
                # An assumption for an impurity inside crystals: it is like its host, and enters with no heat.
                self._add_implied_constants([host := self.find_solid(species.host)])
                built_in = {**self._constants_of(host), "heat_of_solution": 0.0}
            constants = self._constants[species] = built_in | self._own_constants.get(species, {})
        return constants

    def _lacking(self, needed: Iterable[tuple[Species, str]]) -> MissingDataError:
        """One error for all that is missing, so that the user need not find it out figure by figure."""
        return MissingDataError(_request(tuple(pair for pair in needed if pair[1] not in self._constants_of(pair[0]))))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_heats"}


class SaltPackage(PropertyPackage):
    """A package whose salts in water have the heats of the built-in Pitzer database, those of dilution included."""

    @cached_property
    def has_heat_of_mixing(self) -> bool:  # type: ignore[override]
        return self.solvent == "water" and any(s.ions and s not in self._given_heats for s in self.components)

    @cached_property
    def _heats(self) -> Heats | None:
        salts = tuple(s for s in self.components if s.ions and s not in self.catalogue.own)
        return built_in_heats(salts, self._given_heats) if self.solvent == "water" and salts else None


def _share_of_steam(vapor: Mapping[Species, float]) -> float:
    try:
        return water_share(vapor)
    except MissingDataError:
        # The enthalpy of steam hardly depends on its partial pressure, so the share by mass will do.
        return sum(flow for species, flow in vapor.items() if species == "water") / sum(vapor.values())


def _request(figures: tuple[tuple[Species, str], ...]) -> str:
    lacking: dict[Species, list[str]] = {}
    for species, name in figures:
        lacking.setdefault(species, []).append(name)
    what = (f"{species} has no {' or '.join(names).replace('_', ' ')}" for species, names in lacking.items())
    how = (f"{s!r}: Properties({', '.join(f'{name}=...' for name in names)})" for s, names in lacking.items())
    return f"{listing(what)}; give the thermo package properties={{{', '.join(how)}}}"
