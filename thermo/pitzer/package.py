"""The thermo package for electrolytes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from flowsim.chemistry.species import Species
from flowsim.chemistry.water import saturation_pressure
from flowsim.equilibrium.accuracy import Accuracy
from flowsim.equilibrium.saturation import (
    Only,
    never_forms,
    nothing_bounds,
    saturated_liquor,
    solid_in_the_way,
    used_up,
    with_solvent,
)
from flowsim.errors import (
    EmptyStreamError,
    OutOfRangeError,
    SpecificationError,
    listing,
    located,
    warn_of_extrapolation,
)
from flowsim.quantities import TEMPERATURE, ZERO_CELSIUS, QuantityLike, to_si
from flowsim.streams.slopes import Row, Slopes
from flowsim.streams.stream import Stream
from flowsim.support.parameters import names_in
from flowsim.thermo.pitzer.closed import HOTTEST_ICE
from flowsim.thermo.pitzer.coverage import beyond_the_model, liquor_accuracy, temperature_warnings
from flowsim.thermo.pitzer.database import Database
from flowsim.thermo.pitzer.gases import OpenMixtures
from flowsim.thermo.pitzer.liquor import read_liquor
from flowsim.thermo.pitzer.sources import parameter_sources
from flowsim.thermo.pitzer.speciation import Speciation
from flowsim.thermo.pitzer.tabulation import tabulate
from flowsim.thermo.pitzer.water import water_molar_mass
from flowsim.thermo.tables.table import SaturationTable

if TYPE_CHECKING:
    from flowsim.thermo.pitzer.system import End


class Pitzer(OpenMixtures):
    """Salts, acids and bases in water, from the activities of their ions.

    `components` are formulas or ions. Without them, it takes what a flowsheet's feeds, reagents and gases bring,
    or what a stream holds. `solids` limits the solids that may form, for metastable
    operation; by default all in the database may, but for slow ones and those in `without`. `database` is the
    path of a file in PHREEQC's format, or a `Database`. `activity` replaces Pitzer's equations with another
    `ActivityModel`.
    """

    _has_activities = True

    @property
    def _kind(self) -> type[Pitzer]:
        """What makes a package like this one. Not its own type, since a user's subclass may take other arguments."""
        return Pitzer

    def with_database(self, database: str | PathLike[str] | Database, more_solids: Iterable[str] = ()) -> Pitzer:
        """The same package with other parameters. `more_solids` add to a list that `solids=` gave."""
        if given := self._open:
            return self._reopened(database, solids=None if given.solids is None else (*given.solids, *more_solids))
        solids = None if self._chosen is None else [*self._chosen, *more_solids]
        return self._kind(self.solutes or None, solids, database, properties=self._properties, **self._choices)

    def with_solubility(self, factors: Mapping[str, float]) -> Pitzer:
        """The factor holds for the salt alone in water. Its double salts move with it."""
        from flowsim.thermo.pitzer.scaling import with_scaled_solubilities

        if given := self._open:
            self._for_matter(factors).with_solubility(factors)
            return self._reopened(always=(*given.always, *factors), solubility=(*given.solubility, dict(factors)))
        salts = [s for s in self.components if s != self.solvent and any(s in solid.parts for solid in self.solids)]
        factors_of_salts = zip(salts, self._factors_of(salts, factors), strict=True)
        scales = {salt: factor for salt, factor in factors_of_salts if factor != 1}
        return self.with_database(with_scaled_solubilities(self, self.speciate_si, scales))

    def _without_unnamed_ice(self) -> Pitzer:
        if self._chosen is not None or self.solids == self._salt_solids:
            return self
        choices: dict[str, Any] = self._choices | {"without": (*self._choices["without"], "ice")}
        return self._kind(self.solutes, None, self.database, properties=self._properties, **choices)

    def speciate(self, liquor: Mapping[str, QuantityLike] | Stream, T: QuantityLike | None = None) -> Speciation:
        """The species and activities in a liquor, however supersaturated.

        Give the solutes per kg of water, like {"NaCl": "4 mol/kg"}, or as mass fractions of the liquor,
        like {"NaCl": "20 wt%"}; or give a stream, of which the liquid counts.
        """
        if isinstance(liquor, Stream):
            liquor = self._admitted(liquor, T)
            return self.speciate_si(liquor.liquid_flows, liquor.kelvin)
        if not isinstance(liquor, (dict, Mapping)) or T is None:
            raise SpecificationError('give a stream, or solutes and T, like {"NaCl": "4 mol/kg"}, T="25 degC"')
        with located("T"):
            kelvin = to_si(T, TEMPERATURE)
        return self.speciate_si(read_liquor(liquor, self.find, self.chemistry.water), kelvin)

    def flash_slopes(self, mixture: Stream, settled: Stream, moves: Slopes) -> Slopes | None:
        from flowsim.thermo.pitzer.sensitivity import flash_slopes, moles_moved

        moved = moles_moved(self.chemistry, (moves.liquid_flows, moves.solid_flows))
        if moved is None:
            return moves.vapor
        if self.chemistry.water not in settled.liquid_flows:
            return None
        totals, charge, _ = self._totals(mixture.phase_flows[:2], mixture.kelvin)
        system = self._system(totals)
        end = self._equilibrium(system, totals, charge, mixture.kelvin)
        if end.how != "arrived":
            return None
        liquor = [0.0] * len(totals)
        for k, j in enumerate(system.present):
            liquor[j] = end.liquor[k]
        slopes = flash_slopes(self.chemistry, system, end, self._written(liquor), settled.solid_flows, moved)
        return slopes and slopes.replace(vapor=moves.vapor_flows)

    def liquor_after_si(self, liquor: Stream, solid: Species, flow: float) -> Stream:
        if self._salts:
            return super().liquor_after_si(liquor, solid, flow)
        totals, _, aside = self._totals([liquor.liquid_flows], liquor.kelvin)
        left = [moles + trace for moles, trace in zip(totals, aside, strict=True)]
        for j, moles in self.chemistry.content(solid):
            left[j] -= moles * flow
            # A lack of H+, the first of the basis, is hydroxide.
            if j and left[j] < 0:
                raise used_up(self.chemistry.basis[j], solid)
        return Stream._unchecked(liquor.kelvin, (self._written(left), {}, {}), self.catalogue, pascal=liquor._pascal)

    def least_solvent_si(self, mixture: Stream, only: Species | None = None) -> float:
        return self._least_water(mixture, only, None)

    def least_solvent_slopes(self, mixture: Stream, only: Species | None, moves: Slopes) -> Row | None:
        return self._least_water_slopes(mixture, only, moves)

    def _least_solvent_over(self, mixture: Stream, solids: tuple[Species, ...]) -> float:
        if len(solids) < 2 or self.chemistry.ice in solids:
            return super()._least_solvent_over(mixture, solids)
        return self._least_water(mixture, solids, None)

    def _least_solvent_over_slopes(self, mixture: Stream, solids: tuple[Species, ...], moves: Slopes) -> Row | None:
        if len(solids) < 2 or self.chemistry.ice in solids:
            return super()._least_solvent_over_slopes(mixture, solids, moves)
        return self._least_water_slopes(mixture, solids, moves)

    def solvent_until_si(self, mixture: Stream, solids: frozenset[Species]) -> float:
        if self.chemistry.ice in solids:
            raise SpecificationError('evaporation only melts ice; give only="ice" for the water at which it is gone')
        totals, charge, _ = self._totals(mixture.phase_flows[:2], mixture.kelvin)
        if not any(totals[1:-1]):
            return 0.0
        system = self._system(totals)
        end = self._settle(system, totals, charge, mixture.kelvin, self._salt_solids, solids, None)
        if end.how == "dried up":
            raise never_forms(solids, mixture)
        if end.how != "stopped":
            raise beyond_the_model(self, system, end, mixture.kelvin).at(f"before {listing(sorted(solids))} can form")
        return self._water_at(end, mixture)

    def solvent_until_slopes(self, mixture: Stream, solids: frozenset[Species], moves: Slopes) -> Row | None:
        return self._least_water_slopes(mixture, solids, moves)

    def _water_at(self, end: End, mixture: Stream) -> float:
        # Acids and bases hold water of their own in the basis, which a stream does not count as solvent.
        solutes = {part: flow for part, flow in mixture.totals().items() if part != self.solvent}
        own_water = self._totals([solutes], mixture.kelvin)[0][-1]
        return max(end.all_water * end.scale - own_water, 0.0) * water_molar_mass()

    def _least_water_slopes(self, mixture: Stream, only: Only | frozenset[Species] | None, moves: Slopes) -> Row | None:
        from flowsim.thermo.pitzer.sensitivity import least_water_slopes, moles_moved

        solutes = {part: row for part, row in moves.totals().items() if part != self.solvent}
        moved = moles_moved(self.chemistry, [solutes])
        if moved is None:
            return 0.0
        totals, charge, _ = self._totals(mixture.phase_flows[:2], mixture.kelvin)
        if not any(totals[1:-1]):
            return None
        system = self._system(totals)
        end = self._settle(system, totals, charge, mixture.kelvin, self._salt_solids, only or self.solvent, None)
        if end.how != "stopped" or not end.water or only == self.chemistry.ice:
            return None
        row = least_water_slopes(system, end, moved)
        return None if row is None else (row - moved[-1]) * water_molar_mass()

    def supersaturation_si(self, liquor: Stream, solid: Species | None, basis: str) -> float:
        """On the "activity" basis, S = IAP/K. Either basis works for a metastable solid too."""
        unnamed = self._salt_solids if self._chosen is None else self.solids
        wanted = unnamed if solid is None else (self.find_mineral(solid).species,)
        if basis == "activity":
            speciation = self.speciate_si(liquor.liquid_flows, liquor.kelvin)
            return math.pow(10, max(map(speciation.saturation_index, wanted), default=-math.inf))
        if not (water := liquor.liquid_flows.get(self.chemistry.water)):
            raise EmptyStreamError("the stream holds no liquid water, so it has no supersaturation")
        if wanted != (self.chemistry.ice,):
            return self._least_water(liquor, None, tuple(s for s in wanted if s != self.chemistry.ice)) / water
        # It is the water that crystallizes, so its concentration counts, per kg of the solutes.
        if liquor.kelvin > HOTTEST_ICE or not (at_freezing := self._least_water(liquor, wanted[0], ())):
            raise OutOfRangeError(
                f'ice does not saturate this liquor at {TEMPERATURE(liquor.kelvin)}; use basis="activity"'
            )
        return water / at_freezing

    def saturated(self, solids: str | Iterable[str], T: QuantityLike) -> dict[str, float]:
        """As for any package, but by ion where the liquor is no definite mixture of the components."""
        wanted = [self.find_solid(name) for name in names_in(solids)]
        with located("T"):
            kelvin = to_si(T, TEMPERATURE)
        if excluded := [solid for solid in wanted if self.find_mineral(solid).species not in self.solids]:
            raise SpecificationError(f"{self!r} cannot form {listing(excluded)}; add it to solids=")
        if wanted == [self.chemistry.ice] and len(self.solutes) == 1:
            dry = self.empty_stream(kelvin).replace(liquid={self.solutes[0]: 1.0})
            liquor = with_solvent(dry, self.chemistry.water, self.least_solvent_si(dry, wanted[0]))
        else:
            liquor = saturated_liquor(self, wanted, kelvin)
        for text in self.warnings(liquor):
            warn_of_extrapolation(text, stacklevel=2)
        try:
            fractions = {str(name): liquor.fraction(name) for name in (*self.solutes, self.chemistry.water)}
        except SpecificationError:
            fractions = {}
        if math.isclose(math.fsum(fractions.values()), 1, rel_tol=1e-12):
            return fractions
        return {str(species): flow / liquor.mass_flow for species, flow in liquor.liquid_flows.items()}

    def saturation_table(self, T: Iterable[QuantityLike], steps: int = 8) -> SaturationTable:
        """A table of this model's one or two salts, with an isotherm at each temperature.

        The liquor's curve along each solid becomes `steps` straight lines.
        """
        return SaturationTable(tabulate(self, self.speciate, T, steps), **self._options)

    def vapor_pressure_si(self, liquor: Stream) -> float:
        if liquor.liquid_flows.keys() == {self.solvent}:
            return saturation_pressure(liquor.kelvin)
        return self.speciate_si(liquor.liquid_flows, liquor.kelvin).water_activity * saturation_pressure(liquor.kelvin)

    def warnings(self, stream: Stream) -> Sequence[str]:
        if stream.liquid_flows.get(self.chemistry.water):
            try:
                liquor = self.speciate(stream)
                liquor._pascal = max(liquor._pascal, stream.pascal)
                return [*liquor.warnings, *self._heats.doubts(stream.liquid_flows, stream.kelvin)]
            except OutOfRangeError as error:
                return [str(error)]
        solids = [mineral for mineral in self.chemistry.minerals if mineral.species in stream.solid_flows]
        stray = [species for species in stream.liquid_flows if species.charge]
        unpaired = [f"{listing(stray)} is left in the liquid with no water and no counter-ion"] * bool(stray)
        return [*temperature_warnings(self.database, stream.kelvin, solids), *unpaired] if solids else []

    def _feed_warnings(self, stream: Stream) -> Sequence[str]:
        if self.chemistry.water in stream.liquid_flows and self._heats.is_beyond_dilution(stream.liquid_flows):
            return ["so strong an acid or base is beyond the data, and its heat of dilution may be far too low"]
        return ()

    def accuracy(self, stream: Stream) -> Accuracy:
        """From the built-in database's errors on like liquors, each left out of the fit."""
        return liquor_accuracy(self.speciate(stream))

    def _reacted(self, mixture: Stream) -> Stream:
        liquid = mixture.liquid_flows
        if self._salts or not self._heats.unreleased(liquid):
            return mixture
        return mixture.replace(liquid=self._written(self.chemistry.totals([liquid])[0]))

    def _stand_ins(self, liquid: Mapping[Species, float]) -> Mapping[Species, float]:
        # A liquor has one density, however its ions were paired on the way in.
        return super()._stand_ins(liquid if self._salts else self._written(self.chemistry.totals([liquid])[0]))

    def _least_water(self, mixture: Stream, only: Only | None, instead: tuple[Species, ...] | None) -> float:
        """With `instead`, only those solids may form, and one of them must."""
        kelvin = mixture.kelvin
        totals, charge, _ = self._totals(mixture.phase_flows[:2], kelvin)
        if not any(totals[1:-1]):
            return 0.0
        system = self._system(totals)
        allowed = self._salt_solids if instead is None else instead
        ice = self.chemistry.ice if only == self.chemistry.ice else None
        wanted = only if isinstance(only, tuple) else () if only is None else (only,)
        if instead is None and (absent := listing(solid for solid in wanted if solid not in self.solids)):
            raise SpecificationError(f"{self!r} cannot form {absent}; its solids are {listing(self.solids) or 'none'}")
        if only is None and system.solid_index.keys().isdisjoint(allowed):
            return 0.0
        if ice and kelvin >= ZERO_CELSIUS:
            raise solid_in_the_way(ice, (), mixture)
        end = self._settle(system, totals, charge, kelvin, allowed, only or self.solvent, ice)
        water = self._water_at(end, mixture)
        if only is None:
            if end.how != "stopped" and instead is not None:
                raise OutOfRangeError(f'{listing(instead)} does not saturate within {self!r}; use basis="activity"')
            return water
        present = [m.species for m, moles in zip(system.minerals, end.solids, strict=True) if moles > 0]
        if end.how == ("arrived" if ice else "stopped") and system.solid_index.keys() >= set(wanted):
            return water
        if set(present) == set(wanted):
            raise nothing_bounds(only) if end.how == "dried up" else beyond_the_model(self, system, end, kelvin)
        others = [system.minerals[end.first_solid].species] if end.first_solid >= 0 else []
        if isinstance(only, tuple):
            others = [solid for solid in present if solid not in only] or others
        raise solid_in_the_way(only, others, mixture)

    def sources(self, stream: Stream) -> Iterator[tuple[str, str]]:
        yield from parameter_sources(self.chemistry, self.solids)
        yield from super().sources(stream)
