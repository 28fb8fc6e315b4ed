"""The part of an electrolyte package that finds the equilibrium of a closed mixture."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from flowsim.chemistry.species import Species
from flowsim.errors import EmptyStreamError
from flowsim.streams.stream import Stream
from flowsim.thermo.pitzer.adaptable import Adaptable
from flowsim.thermo.pitzer.coverage import beyond_the_model
from flowsim.thermo.pitzer.liquor import as_salts
from flowsim.thermo.pitzer.parameters import WATER
from flowsim.thermo.pitzer.speciation import Speciation

if TYPE_CHECKING:
    from flowsim.thermo.pitzer.system import End, System

HOTTEST_ICE = 273.16
"""In K. Above the triple point, a solubility product of ice is only an extrapolation."""


class Closed(NamedTuple):
    """An equilibrium, with the moles of each basis species that took no part in it."""

    system: System
    end: End
    aside: list[float]


class ClosedMixtures(Adaptable):
    """Nothing enters or leaves, and a vapor is passed by."""

    def speciate_si(self, masses: Mapping[Species, float], kelvin: float) -> Speciation:
        if not masses.get(self.chemistry.water):
            raise EmptyStreamError("there is no liquid water, so there is no liquor to speciate")
        totals, charge, _ = self._totals([masses], kelvin)
        system = self._system(totals)
        end = self._settle(system, totals, charge, kelvin)
        if end.how != "arrived" or not -700 < end.ln_activities[-1] < 1e-6:
            raise beyond_the_model(self, system, end, kelvin)
        return Speciation(self, kelvin, totals, system, end)

    def flash(self, mixture: Stream) -> Stream:
        liquid, solid, vapor = mixture._phases
        totals, charge, aside = self._totals([liquid, solid], mixture.kelvin)
        if not any(totals):
            return mixture
        phases = *self._phases_of(self._closed(totals, charge, aside, mixture.kelvin)), dict(vapor) if vapor else {}
        return Stream._unchecked(mixture.kelvin, phases, self.catalogue, pascal=mixture._pascal)

    def _closed(
        self,
        totals: list[float],
        charge: float,
        aside: list[float],
        kelvin: float,
        crystallize: bool = True,
        near: Closed | None = None,
    ) -> Closed:
        """From what `_totals` gives, which it may change. A like equilibrium `near` saves time."""
        system = self._system(totals)
        if near and near.system is system and near.end.water and crystallize and kelvin > HOTTEST_ICE:
            # Its last digits depend on the start, so it is not kept for others.
            end = system.settle(totals, charge, kelvin, self._salt_solids, near=near.end)
            if end.how == "arrived":
                return Closed(system, end, aside)
        end = (self._equilibrium if crystallize else self._settle)(system, totals, charge, kelvin)
        if not any(totals):
            end = replace(end, how="arrived", water=0.0, liquor=[0.0] * len(end.liquor))
        if end.how != "arrived" and charge and crystallize:
            # With no liquor left, the stray charge of an iterate or of a rounded analysis is set aside.
            ion = max(system.present[:-1], key=lambda j: totals[j] * self.chemistry.charges[j] * charge)
            aside[ion] = charge / (self.chemistry.charges[ion] or math.inf)
            totals[ion] -= aside[ion]
            if totals[ion] > 0:
                end = self._equilibrium(system, totals, 0.0, kelvin)
        if end.how != "arrived":
            raise beyond_the_model(self, system, end, kelvin)
        return Closed(system, end, aside)

    def _phases_of(self, closed: Closed) -> tuple[dict[Species, float], dict[Species, float]]:
        """The flows of the liquid and of the solids."""
        system, end, moles = closed.system, closed.end, closed.aside.copy()
        for k, j in enumerate(system.present):
            moles[j] += end.liquor[k] * end.scale
        solids = {}
        for s, amount in enumerate(end.solids):
            if amount and (flow := amount * end.scale * system.minerals[s].unit_mass):
                solids[system.minerals[s].species] = flow
        return self._written(moles), solids

    def _equilibrium(self, system: System, totals: Sequence[float], charge: float, kelvin: float) -> End:
        end = self._settle(system, totals, charge, kelvin, self._salt_solids)
        if kelvin > HOTTEST_ICE or self.solids == self._salt_solids or end.how != "arrived":
            return end
        ice = system.solid_index[self.chemistry.ice]
        if end.ln_saturations[ice] <= 0:
            return end
        per_water = 1 / system.minerals[ice].reaction.gives[WATER]
        if not any(totals[:-1]):
            solids = [totals[-1] / end.scale * per_water if s == ice else 0.0 for s in range(len(end.solids))]
            return replace(end, solids=solids, liquor=[0.0] * len(end.liquor), water=0.0)
        frozen = self._settle(system, totals, charge, kelvin, self._salt_solids, None, self.chemistry.ice)
        solids = list(frozen.solids)
        solids[ice] = (totals[-1] / frozen.scale - frozen.all_water) * per_water
        return replace(frozen, solids=solids) if solids[ice] > 0 or frozen.how != "arrived" else end

    def _written(self, moles: Sequence[float]) -> dict[Species, float]:
        """Moles of the basis species as the flows of a stream's liquid."""
        if self._salts:
            return as_salts(moles, self._salts, self.chemistry.water)
        return self.chemistry.ion_flows(moles)
