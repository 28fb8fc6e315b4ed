"""The enthalpy of a solid, from the slope of its solubility product (Gibbs–Helmholtz).

Its heat capacity is then a small difference between the curvatures of log K and of the activities, which solubilities
fix only roughly: as it comes, it may even be negative. So it is kept within a band around the measured one. The
equation holds exactly at 25 °C, or in the middle of the temperatures of a solid that does not form there, and from
there on as far as the heat capacity stays within the band.
"""

from __future__ import annotations

import math
from itertools import accumulate, pairwise

from flowsim.chemistry.water import liquid_enthalpy
from flowsim.quantities import ATMOSPHERE, STANDARD_TEMPERATURE, ZERO_CELSIUS
from flowsim.thermo.pitzer.chemistry import Mineral
from flowsim.thermo.pitzer.excess_enthalpy import total, value_of
from flowsim.thermo.pitzer.parameters import WATER
from flowsim.thermo.pitzer.standard_enthalpy import StandardEnthalpies
from flowsim.thermo.pitzer.water import water_molar_mass
from flowsim.thermo.properties import likely_solid_capacity

BAND = 0.15
"""As a share of the heat capacity: about the error of Kopp's rule, and the true rise from 25 to 100 °C."""
_STEP = 5.0


class Crystal:
    """Per kg, and like `StandardEnthalpies` without the heat capacity of its `bound_water`."""

    def __init__(self, mineral: Mineral, standard: StandardEnthalpies, coldest: float, hottest: float) -> None:
        self.bound_water = mineral.reaction.gives.get(WATER, 0.0) * water_molar_mass() / mineral.unit_mass
        self._curve = total([(1 / mineral.unit_mass, standard.of_reaction(mineral.reaction))])
        self._shapes = standard.shapes
        likely = likely_solid_capacity(mineral.species)
        least, most = ((1 + side) * likely * _STEP for side in (-BAND, BAND))

        # What the band adds is a broken line, through temperatures a step apart, of which 25 °C is one.
        self._first = STANDARD_TEMPERATURE - _STEP * math.ceil((STANDARD_TEMPERATURE - coldest) / _STEP)
        kelvins = [self._first + _STEP * k for k in range(int((hottest - self._first) / _STEP) + 2)]
        whole = [self._unbounded(T) + self.bound_water * liquid_enthalpy(T, ATMOSPHERE) for T in kelvins]
        rises = [after - before for before, after in pairwise(whole)]
        added = [0.0, *accumulate(min(max(rise, least), most) - rise for rise in rises)]
        low, high = mineral.reaction.log_k.celsius or ((0, 0) if self.bound_water > 0.999 else (25, 25))
        exact = ZERO_CELSIUS + (25 if low <= 25 <= high else (low + high) / 2)
        there = added[min(range(len(kelvins)), key=lambda k: abs(kelvins[k] - exact))]
        self._added = [value - there for value in added]

    def enthalpy(self, kelvin: float) -> float:
        steps = (kelvin - self._first) / _STEP
        below, above = self._added[int(steps) : int(steps) + 2]
        return self._unbounded(kelvin) + below + (steps - int(steps)) * (above - below)

    def _unbounded(self, kelvin: float) -> float:
        return value_of(self._curve, self._shapes(kelvin))
