"""The thermo package of organic solutes and mixed solvents."""

from __future__ import annotations

import math
import numbers
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from flowsim.chemistry.catalogue import Catalogue
from flowsim.chemistry.species import Species
from flowsim.equilibrium.accuracy import Accuracy
from flowsim.equilibrium.saturation import nothing_bounds
from flowsim.errors import DataWarning, EmptyStreamError, OutOfRangeError, SpecificationError, listing, located
from flowsim.quantities import DIMENSIONLESS, TEMPERATURE, QuantityLike, to_si
from flowsim.streams.stream import Stream
from flowsim.support.numerics import find_root
from flowsim.support.parameters import Parameter, names_in, read_name
from flowsim.support.tolerances import SAME_SOLVENT
from flowsim.thermo.boiling_point_rise import Rise
from flowsim.thermo.files.grid import FilePath
from flowsim.thermo.files.mixed_solvents import read_solubilities
from flowsim.thermo.properties import Properties
from flowsim.thermo.property_package import PropertyPackage
from flowsim.thermo.solubility_fit import FittedSolubility, fit_solubility
from flowsim.thermo.temperatures import past_the_edge

Law: TypeAlias = "Callable[[float, Mapping[str, float]], QuantityLike] | QuantityLike"

# A point that the fit misses by more than this share may be a slip.
_POOR = 0.05
_MOST_SWEEPS = 200


class SolubilityModel(PropertyPackage):
    """Solubilities as functions, for organic solutes, mixed solvents and polymorphs.

    `solubilities` maps each solid to a number, or to a function of the temperature in K and a mapping of the solvents'
    mass fractions, free of solute. Either gives kg of solute per kg of all solvent, and S is the concentration over
    that. `solvent` is the first of `solvents`. A polymorph is a `Species` with `parts={solute: 1}`, and the least
    soluble one is stable. Solutes do not affect one another. `impurities`, and other `species`, stay dissolved.
    """

    def __init__(
        self,
        solubilities: Mapping[str, Law],
        solvents: Iterable[str] = ("water",),
        species: Iterable[str] = (),
        properties: Mapping[str, Properties] | None = None,
        *,
        impurities: Iterable[str] = (),
        boiling_point_rise: Rise = None,
    ) -> None:
        if not isinstance(solubilities, Mapping) or not solubilities:
            raise SpecificationError(
                f'give the solubilities by solid, like {{"drug": lambda T, solvents: ...}}, not {solubilities!r}'
            )
        with located("solvents"):
            if not (mixed := names_in(solvents)):
                raise SpecificationError('give at least one, like ["acetone", "water"]')
        own, self._impurities = Catalogue.declaring(species), names_in(impurities)
        dissolved = [name for name in own.own if name.is_component]
        components = [*map(read_name, solubilities), *mixed, *self._impurities, *dissolved]
        super().__init__(
            components, solvent=mixed[0], species=own.own, properties=properties, boiling_point_rise=boiling_point_rise
        )
        self._solvents = tuple(map(self.find, mixed))
        if len(set(self._solvents)) < len(mixed) or not all(solvent.is_component for solvent in self._solvents):
            raise SpecificationError(f"solvents: give each liquid once, not {listing(mixed)}")
        self._given = dict(solubilities)
        self._laws: dict[Species, Callable[[float, Mapping[str, float]], Any] | float] = {}
        self._forms: dict[Species, list[Species]] = {}
        """The solids of each solute."""
        for name, law in solubilities.items():
            with located(name):
                self._admit(self.find_solid(name), law)
        self.crystallizing = tuple(self._forms)
        self._inherit_properties()

    def _admit(self, solid: Species, law: Law) -> None:
        solutes = [part for part in solid.parts if part not in self._solvents]
        if len(solutes) != 1:
            raise SpecificationError(f"a solid must hold one solute, and this holds {listing(solutes) or 'none'}")
        if solid in self._laws:
            raise SpecificationError(f"the solubility of {solid} is given twice; keep one")
        if isinstance(law, FittedSolubility) and law.antisolvent and law.antisolvent not in self._solvents:
            raise SpecificationError(f"it was fitted with {law.antisolvent}, which solvents= lacks")
        self._laws[solid] = law if callable(law) else Parameter(above=0).read(law)
        self._forms.setdefault(solutes[0], []).append(solid)

    def _inherit_properties(self) -> None:
        """A polymorph has the figures that are given for its solute, unless it has its own."""
        for name, given in self._properties.items():
            for solid in self._forms.get(solute := self.find(name), ()):
                if solid.parts.keys() == {solute}:
                    self._own_constants[solid] = given._in_si(solute) | self._own_constants.get(solid, {})

    @classmethod
    def from_file(
        cls,
        path: FilePath,
        *,
        solute: str | None = None,
        solvents: Iterable[str] | None = None,
        unit: str | Iterable[str] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        ignore: Iterable[str] = (),
        species: Iterable[str] = (),
        **options: Any,
    ) -> Self:
        """Fitted to a CSV file or an Excel workbook, with columns for the temperature, antisolvent and solubility.

        `solvents` are the solvent and then the antisolvent. `options` go to the constructor.
        """
        own, mixed = Catalogue.declaring(species).own, None if solvents is None else names_in(solvents)
        reading: dict[str, Any] = {"unit": unit, "sheet": sheet, "encoding": encoding, "decimal": decimal}
        table = read_solubilities(path, solute and read_name(solute), mixed, own, ignore=ignore, **reading)
        antisolvent = str(table.solvents[1]) if len(table.solvents) > 1 else None
        with located(os.fspath(path)):
            law = fit_solubility(table.points, antisolvent, table.source or os.path.basename(path))
        miss, label = max(
            (abs(law(point.kelvin, {str(antisolvent): point.fraction}) / point.ratio - 1), point.label)
            for point in table.points
        )
        if miss > _POOR:
            text = f"{os.fspath(path)}: the fitted solubility misses {label} by {miss:.0%}; check that row"
            warnings.warn(text, DataWarning, stacklevel=2)
        return cls({table.solute: law}, table.solvents, own, **options)

    @property
    def solvents(self) -> tuple[Species, ...]:
        return self._solvents

    @property
    def solubilities(self) -> Mapping[str, Law]:
        """As they were given."""
        return dict(self._given)

    def solubility(self, solid: str, T: QuantityLike, solvents: Mapping[str, QuantityLike] | None = None) -> float:
        """In kg per kg of all solvent, at these mass fractions of the others. The first solvent makes up the rest."""
        with located("solvents"):
            shares = {self.find(name): Parameter(minimum=0).read(share) for name, share in (solvents or {}).items()}
            shares.setdefault(self._solvents[0], max(1 - sum(shares.values()), 0.0))
            if shares.keys() - set(self._solvents) or not math.isclose(sum(shares.values()), 1, rel_tol=1e-6):
                raise SpecificationError(f"give mass fractions of {listing(self._solvents)} that add up to 1")
        return self._saturating(self.find_solid(solid), to_si(T, TEMPERATURE), shares)

    def _saturating(self, solid: Species, kelvin: float, liquid: Mapping[Species, float]) -> float:
        """The flow of the solid's solute that saturates the solvents in a liquid."""
        if (law := self._laws.get(solid)) is None:
            raise SpecificationError(f"{self!r} has no solubility for {solid}, only for {listing(self._laws)}")
        solvent = sum([liquid.get(name, 0.0) for name in self._solvents])
        if not callable(law) or not solvent:
            return solvent and solvent * float(law)  # type: ignore[arg-type]
        given = law(kelvin, {name: liquid.get(name, 0.0) / solvent for name in self._solvents})
        ratio = float(given) if isinstance(given, numbers.Real) else to_si(given, DIMENSIONLESS)
        if not 0 < ratio < math.inf:
            raise OutOfRangeError(
                f"at {TEMPERATURE(kelvin)} the function gives {given!r} as the solubility of {solid}; it gets the"
                " temperature in K, and must give kg per kg of solvent, above zero"
            )
        return solvent * ratio

    def supersaturation_si(self, liquor: Stream, solid: Species | None, basis: str) -> float:
        if basis != "concentration":
            return super().supersaturation_si(liquor, solid, basis)
        flows = liquor._phases[0]
        if flows.keys().isdisjoint(self._solvents):
            raise EmptyStreamError(f"the stream holds no liquid {self.solvent}, so it has no supersaturation")
        if solid is None:
            return max(self.supersaturation_si(liquor, form, basis) for form in self._laws)
        dissolved = sum([flows.get(part, 0.0) for part in solid.parts if part not in self._solvents])
        return dissolved and dissolved / self._saturating(solid, liquor.kelvin, flows)

    def flash(self, mixture: Stream) -> Stream:
        liquid, solids = mixture.totals(), dict[Species, tuple[Species, float]]()
        totals = dict(liquid)
        # A solvate takes solvent from the other solutes, so they are settled in turn until nothing moves.
        for _ in range(_MOST_SWEEPS):
            before = dict(solids)
            for solute in filter(totals.get, self._forms):
                others = [formed for name, formed in solids.items() if name != solute]
                for solvent in totals.keys() & self._solvents:
                    liquid[solvent] = totals[solvent] - sum(flow * s.parts.get(solvent, 0.0) for s, flow in others)
                solid, flow, liquid = self._settled(solute, mixture.kelvin, liquid | {solute: totals[solute]})
                solids[solute] = solid, flow
            if len(solids) < 2 or solids == before or all(len(solid.parts) == 1 for solid, _ in solids.values()):
                break
        else:
            if not all(math.isclose(flow, before[solute][1]) for solute, (_, flow) in solids.items()):
                raise OutOfRangeError(f"the solvates of {listing(solids)} compete for too little solvent to settle")
        if liquid.keys() - {*self._forms, *self._solvents} and not any(map(liquid.get, self._solvents)):
            raise OutOfRangeError(f"no {self.solvent} is left to hold what {self!r} keeps dissolved; evaporate less")
        return mixture.replace(liquid=liquid, solid=dict(solids.values()))

    def _settled(
        self, solute: Species, kelvin: float, liquid: dict[Species, float]
    ) -> tuple[Species, float, dict[Species, float]]:
        """The stable solid of a solute, how much of it forms, and the liquid that is left."""
        forms = sorted(self._forms[solute], key=lambda solid: self._saturating(solid, kelvin, liquid))
        if liquid[solute] <= self._saturating(forms[0], kelvin, liquid) * (1 + SAME_SOLVENT):
            return forms[0], 0.0, liquid
        for solid in forms:
            if (left := self._saturated_with(solid, solute, kelvin, liquid)) is None:
                continue
            if all(left[solute] <= self._saturating(other, kelvin, left) * (1 + SAME_SOLVENT) for other in forms):
                return solid, (liquid[solute] - left[solute]) / solid.parts[solute], left
        raise OutOfRangeError(f"too little solvent is left for {solute} to settle as one of {listing(forms)} alone")

    def _saturated_with(
        self, solid: Species, solute: Species, kelvin: float, liquid: dict[Species, float]
    ) -> dict[Species, float] | None:
        def after(formed: float) -> dict[Species, float]:
            return liquid | {part: max(liquid.get(part, 0.0) - formed * w, 0.0) for part, w in solid.parts.items()}

        def excess(formed: float) -> float:
            return after(formed)[solute] - self._saturating(solid, kelvin, after(formed))

        most = min(liquid.get(part, 0.0) / share for part, share in solid.parts.items())
        if excess(0.0) < 0 or (len(solid.parts) > 1 and excess(most) >= 0):
            return None
        left = liquid if len(solid.parts) == 1 else after(find_root(excess, 0.0, most))
        return left | {solute: self._saturating(solid, kelvin, left)}

    def least_solvent_si(self, mixture: Stream, only: Species | None = None) -> float:
        totals = mixture.totals()
        if only is not None and len(self._forms) == 1:
            raise nothing_bounds(only)
        if only is not None or not totals.keys().isdisjoint(self._solvents[1:]):
            return super().least_solvent_si(mixture, only)
        pure = {self._solvents[0]: 1.0}
        held = [
            (totals[solute], solid) for solute in self._forms.keys() & totals.keys() for solid in self._forms[solute]
        ]
        return max((flow / self._saturating(solid, mixture.kelvin, pure) for flow, solid in held), default=0.0)

    def vapor_pressure_si(self, liquor: Stream) -> float:
        self.check_evaporation(liquor)
        return super().vapor_pressure_si(liquor)

    def is_volatile(self, species: Species) -> bool:
        return species in self._solvents or super().is_volatile(species)

    def with_solubility(self, factors: Mapping[str, float]) -> SolubilityModel:
        scales = zip(self._forms.values(), self._factors_of(self.crystallizing, factors), strict=True)
        laws: dict[str, Law] = {solid: _Scaled(self._laws[solid], scale) for forms, scale in scales for solid in forms}
        options = {name: value for name, value in self._options.items() if name != "solvent"}
        return SolubilityModel(laws, self._solvents, impurities=self._impurities, **options)

    def _fits(self, stream: Stream) -> dict[Species, FittedSolubility]:
        solids = [solid for solute in self._forms.keys() & stream.totals().keys() for solid in self._forms[solute]]
        return {
            solid: law for solid, law in self._laws.items() if solid in solids and isinstance(law, FittedSolubility)
        }

    def data_temperatures_si(self, solutes: Sequence[Species]) -> Sequence[float]:
        fits = self._fits(self.empty_stream().replace(liquid=dict.fromkeys(solutes, 1.0)))
        return sorted({kelvin for fit in fits.values() for kelvin in fit.kelvins})

    def warnings(self, stream: Stream) -> Sequence[str]:
        edges = [text for fit in self._fits(stream).values() for text in past_the_edge(stream.kelvin, fit.kelvins)]
        # A mixed solvent freezes and boils where water does not.
        return [*edges, *(super().warnings(stream) if len(stream.liquid_flows.keys() & self._solvents) < 2 else ())]

    def accuracy(self, stream: Stream) -> Accuracy:
        for solid, fit in self._fits(stream).items():
            if fit.error is not None and stream.liquid_flows:
                share = sum(stream.liquid.fraction(part) for part in solid.parts if part not in self._solvents)
                return Accuracy(100 * share * (1 - share) * fit.error, f"the scatter of the fit to {fit.source}")
        return super().accuracy(stream)

    def sources(self, stream: Stream) -> Iterator[tuple[str, str]]:
        for solid, law in self._laws.items():
            yield f"solubility of {solid}", str(getattr(law, "source", ""))
        yield from super().sources(stream)


@dataclass(frozen=True)
class _Scaled:
    """A solubility whose mass fraction is multiplied by a factor."""

    law: Callable[[float, Mapping[str, float]], Any] | float
    factor: float

    def __call__(self, kelvin: float, solvents: Mapping[str, float]) -> float:
        ratio = to_si(self.law(kelvin, solvents), DIMENSIONLESS) if callable(self.law) else self.law
        return self.factor * ratio / (1 + (1 - self.factor) * ratio)
