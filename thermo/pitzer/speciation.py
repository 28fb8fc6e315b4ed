"""What a liquor holds, species by species, and what follows from the activities."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from flowsim.chemistry.water import saturation_pressure
from flowsim.errors import SpecificationError, listing
from flowsim.quantities import ATMOSPHERE, PRESSURE, TEMPERATURE, ZERO_CELSIUS, Quantity
from flowsim.support.named import Named
from flowsim.thermo.pitzer.coverage import liquor_warnings
from flowsim.thermo.pitzer.electrolytes import Electrolytes
from flowsim.thermo.pitzer.lacking import lacking_solids
from flowsim.thermo.pitzer.parameters import PROTON, WATER, Reaction, charge_of, log_k_at
from flowsim.thermo.pitzer.water import water_molar_mass

if TYPE_CHECKING:
    from flowsim.thermo.pitzer.system import End, System

_LN_10 = math.log(10)


class Speciation:
    """A liquor at equilibrium within itself, with no solid formed. Molalities are floats in mol/kg."""

    _pascal = ATMOSPHERE
    """That which keeps a gas dissolved."""

    def __init__(self, package: Electrolytes, kelvin: float, totals: list[float], system: System, end: End) -> None:
        self.package, self.kelvin = package, kelvin
        self._totals, self._end = totals, end
        # Not the system itself, whose machine code cannot be pickled.
        self._names, self._solid_index = system.names, system.solid_index

    @property
    def T(self) -> Quantity:
        return TEMPERATURE(self.kelvin).quantity()

    @cached_property
    def molalities(self) -> Mapping[str, float]:
        """Of each dissolved species, such as "HSO4-"."""
        return Named("species", dict(zip(self._names, self._end.molalities, strict=False)))

    @cached_property
    def ionic_strength(self) -> float:
        return math.fsum(molality * charge_of(name) ** 2 for name, molality in self.molalities.items()) / 2

    @property
    def water_activity(self) -> float:
        return math.exp(self._end.ln_activities[-1])

    @property
    def osmotic_coefficient(self) -> float:
        """φ = −ln a_w / (M_w·Σ m), over the species that are really there."""
        return -self._end.ln_activities[-1] / (water_molar_mass() * math.fsum(self.molalities.values()))

    @property
    def vapor_pressure(self) -> Quantity:
        """Of the water, taken as an ideal gas: a_w·p_sat(T)."""
        return PRESSURE(self.water_activity * saturation_pressure(self.kelvin)).quantity()

    @property
    def pH(self) -> float:
        """−log10 of the activity of H+, on the MacInnes scale unless the database turns that off."""
        ln_activity = self._end.ln_activities[0]
        if self.package.database._scales_pH:
            reference = dict.fromkeys(("K+", "Cl-"), self.ionic_strength)
            in_pure_kcl = math.fsum(self.package._ln_gammas(reference, self.kelvin).values()) / 2
            ln_activity += self.package._ln_gammas({"Cl-": 0.0, **self.molalities}, self.kelvin)["Cl-"] - in_pure_kcl
        return -ln_activity / _LN_10

    def saturation_index(self, solid: str) -> float:
        """log10(IAP/K), for the formula unit of the database. It is −inf if the liquor lacks one of its ions."""
        if self.package._never_met(solid):
            return -math.inf
        index = self._solid_index.get(self.package.find_mineral(solid).species)
        return -math.inf if index is None else self._end.ln_saturations[index] / _LN_10

    @cached_property
    def saturation_indices(self) -> Mapping[str, float]:
        """Of every solid that the liquor's ions can form, whether or not `solids=` allows it."""
        return Named(
            "solid", {str(solid): self._end.ln_saturations[s] / _LN_10 for solid, s in self._solid_index.items()}
        )

    def mean_activity_coefficient(self, salt: str) -> float:
        """γ± on the totals of the salt's ions, as tables give it. For an ion that is absent, at a trace."""
        species = self.package.catalogue.find(salt)
        ions, known = species.ions, self.package.database._species_names
        if len(ions) != 2 or not species.is_component:
            raise SpecificationError(f'{salt!r} is not a salt of one cation and one anion, like "NaCl"')
        if lacking := [ion for ion in ions if ion not in known]:
            raise SpecificationError(f"the database {self.package.database.name!r} has no {listing(lacking)}")
        molalities = dict.fromkeys(map(str, ions), 0.0) | dict(self.molalities)
        ln_gamma = self.package._ln_gammas(molalities, self.kelvin)
        totals = self.package.chemistry.as_ions(self._totals)
        total = count = 0.0
        for ion in ions:
            free = molalities[ion] * self._end.water * self._end.scale / totals[ion] if totals.get(ion) else 1.0
            # In a neutral salt, the numbers of the two ions are inverse to their charges.
            total += (ln_gamma[ion] + math.log(free or 1.0)) / abs(ion.charge)
            count += 1 / abs(ion.charge)
        return math.exp(total / count)

    def log_ratio(self, reaction: Reaction) -> float:
        """log10(IAP/K) of any reaction of the database."""
        ln_activity = dict(zip([*self.molalities, WATER], self._end.ln_activities, strict=True))
        reaction = self.package.database._in_masters(reaction)
        if not reaction.gives.keys() <= ln_activity.keys():
            return -math.inf
        product = math.fsum(count * ln_activity[name] for name, count in reaction.gives.items())
        return product / _LN_10 - log_k_at(reaction, self.kelvin)

    @property
    def charge_imbalance(self) -> float:
        """The net charge, as a share of all charge."""
        charges = [molality * charge_of(name) for name, molality in self.molalities.items()]
        return math.fsum(charges) / math.fsum(map(abs, charges))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Where this liquor lies outside what the parameters cover."""
        lacking = lacking_solids(self.package.chemistry, self.molalities, self.log_ratio)
        return (*self._supercooling(), *liquor_warnings(self), *lacking)

    def _supercooling(self) -> Iterator[str]:
        """Where `solids=` leaves ice out, since such a list is seldom made with ice in mind."""
        package, ice = self.package, self.package.chemistry.ice
        left_out = ice in self._solid_index and ice not in (package._chosen or (ice,))
        if left_out and self.kelvin < ZERO_CELSIUS and self.saturation_index(ice) > 0:
            yield f"the liquor is below its freezing point at {TEMPERATURE(self.kelvin)}; add ice to solids="

    def __repr__(self) -> str:
        major = {name: f"{m:.4g}" for name, m in self.molalities.items() if m > 1e-6 or name == PROTON}
        return (
            f"<Speciation at {TEMPERATURE(self.kelvin)}: water activity {self.water_activity:.4f}, pH {self.pH:.2f},"
            f" mol/kg of {', '.join(f'{name} {m}' for name, m in major.items())}"
            f"{''.join(f'; warning: {text}' for text in self.warnings)}>"
        )
