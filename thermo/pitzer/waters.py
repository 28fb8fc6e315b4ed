"""The part of `Pitzer` that an analysis rests on: a liquor's acidity, and the scale that it may deposit."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Mapping

from flowsim.chemistry.analytes import Analyte
from flowsim.chemistry.species import Species
from flowsim.errors import SpecificationError, listing
from flowsim.streams.stream import Stream
from flowsim.thermo.pitzer.electrolytes import Electrolytes
from flowsim.thermo.pitzer.speciation import Speciation

# What fouls evaporators and membranes. PHREEQC calls amorphous silica SiO2(a).
_SCALES = "calcite gypsum anhydrite barite celestite fluorite brucite amorphous_silica sio2(a) halite"
_SATURATED = -1e-3


class Waters(Electrolytes):
    @abstractmethod
    def speciate_si(self, masses: Mapping[Species, float], kelvin: float) -> Speciation: ...

    def _dissolved(self, liquid: Mapping[Species, float]) -> Mapping[Species, float]:
        return self.chemistry.ion_flows(self.chemistry.totals([liquid])[0])

    def _pH(self, liquor: Stream) -> float:
        return self.speciate_si(liquor.liquid_flows, liquor.kelvin).pH

    def _hydroxide(self, liquor: Stream) -> float:
        molalities = self.speciate_si(liquor.liquid_flows, liquor.kelvin).molalities
        return (molalities["OH-"] + molalities.get("MgOH+", 0.0)) * liquor.liquid_flows[self.chemistry.water]

    def _scaling(self, liquor: Stream, also: Collection[str] = ()) -> Mapping[str, float]:
        """The usual scales, and any other solid that may form and is at saturation, in its stable polymorph."""
        indices = self.speciate_si(liquor.liquid_flows, liquor.kelvin).saturation_indices
        usual = [self._minerals[name].species for name in _SCALES.split() if name in self._minerals]
        saturated = [solid for solid in self._salt_solids if indices.get(solid, -1.0) > _SATURATED]
        others = [
            solid
            for solid in saturated
            if not any(solid.same_matter(other) and indices[other] > indices[solid] for other in saturated)
        ]
        return {str(solid): indices[solid] for solid in (*usual, *also, *others) if solid in indices}

    def _elements_of(self, species: Species) -> set[str]:
        """As the database names them, but for hydrogen and oxygen."""
        return self.chemistry._count(species.formula or "H").keys() - {"H", "O"}

    def _require_analyte(self, analyte: Analyte) -> None:
        if not self._elements_of(analyte.species) <= self.database.masters.keys():
            raise SpecificationError(
                f"the database {self.database.name!r} has no {analyte.name}; leave it out, or give another"
            )
        try:
            self.chemistry.counts(analyte.species)
        except SpecificationError:
            if self._never_met(analyte.species):
                raise SpecificationError(
                    f'the plant had no {analyte.name} when it was solved; list it from the start, as "0 mg/L"'
                ) from None
            raise SpecificationError(
                f"{self.database.model} was given {listing(self.solutes)}, and so has no {analyte.name}; add"
                f" {analyte.species!r} to those, or give it no components at all"
            ) from None
