"""The activity of water in a liquor of strong salts, by Pitzer's equations with no speciation and no numba."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from operator import mul
from typing import Any

from flowsim.chemistry.species import Species
from flowsim.thermo.pitzer.activity import PitzerActivity
from flowsim.thermo.pitzer.chemistry import molar_mass
from flowsim.thermo.pitzer.excess_enthalpy import mixing_slope
from flowsim.thermo.pitzer.excess_gibbs import DECAYING, MIXING
from flowsim.thermo.pitzer.heats import built_in_heats
from flowsim.thermo.pitzer.parameters import charge_of, interaction_factors
from flowsim.thermo.pitzer.standard_enthalpy import moles_of_ions
from flowsim.thermo.pitzer.temperature import debye_hueckel_slope, water_figures
from flowsim.thermo.pitzer.water import constants, water_molar_mass


class WaterActivity:
    """ln a = −M·(Σm + Σm·∂G/∂m − G), with G the excess Gibbs energy of a kg of water over RT."""

    def __init__(self, salts: tuple[Species, ...]) -> None:
        self._heats = heats = built_in_heats(salts, frozenset())
        ions = {salt: moles_of_ions(salt) for salt in (heats._salts if heats else ())}
        self._names = names = tuple(dict.fromkeys(ion for counts in ions.values() for ion in counts))
        self._per_kg = {s: [(names.index(ion), n / molar_mass(s)) for ion, n in ions[s].items()] for s in ions}
        self._sizes = [abs(charge_of(name)) for name in names]
        self.unknown = [salt for salt in salts if salt not in ions]
        """The solutes that the built-in database cannot speak for."""
        if heats:
            database = heats.chemistry.database
            self.unknown += [
                salt
                for salt in ions
                if ("beta0", *sorted(ions[salt], key=charge_of)[::-1]) not in database.interactions
            ]
            self._shapes, *self._terms = PitzerActivity(database).terms(names)
            self._at = lru_cache(maxsize=16)(self._evaluated)

    def _evaluated(self, kelvin: float) -> tuple[Any, ...]:
        factors = interaction_factors(kelvin)
        terms = (
            [(*where, c if isinstance(c, float) else sum(map(mul, c, factors))) for *where, c in entries]
            for entries in self._terms
        )
        return debye_hueckel_slope(water_figures(), kelvin), *terms

    def of(self, solutes: Mapping[Species, float], water: float, kelvin: float) -> float | None:
        """None for a liquor that is far stronger than the data."""
        m = [0.0] * len(self._names)
        for salt, flow in solutes.items():
            for index, moles in self._per_kg[salt]:
                m[index] += flow * moles / water
        if self._heats is None or self._heats.least_water(self._names, m) > 1:
            return None
        slope, pairs, charged_pairs, triples = self._at(kelvin)
        equivalents = list(map(mul, m, self._sizes))
        strength = sum(map(mul, equivalents, self._sizes)) / 2
        root = math.sqrt(strength)
        shapes = []
        for kind, argument in self._shapes:
            if kind == MIXING:
                shapes.append(mixing_slope(argument, slope, max(strength, 1e-30)))
            else:
                shapes.append(math.exp(-argument * root) if kind == DECAYING else 1.0)
        osmotic = sum(m) - 2 * slope * strength * root / (1 + constants()["debye_hueckel"]["b"] * root)
        osmotic += sum([c * m[i] * m[j] * shapes[s] for i, j, s, c in pairs])
        osmotic += sum([(n + 1) * sum(equivalents) ** n * c * m[i] * m[j] for i, j, n, c in charged_pairs])
        osmotic += 2 * sum([c * m[i] * m[j] * m[k] for i, j, k, c in triples])
        return math.exp(-water_molar_mass() * osmotic) if osmotic >= 0 else None


water_activity = lru_cache(maxsize=32)(WaterActivity)
