"""Two ways to hold the crystals of one solid: by size class, and by their moments where those need no more."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from flowsim.streams.size_classes import SIZES
from flowsim.support.numerics import Array
from flowsim.units.population import terms
from flowsim.units.population.crystal import Crystal
from flowsim.units.population.vessel import SolidRates

_POWERS: Array = np.arange(5, dtype=np.float64)
TO_MOMENTS: Array = SIZES ** (_POWERS[:, None] - 3)
"""From the mass in each class to μ0 to μ4, each times the mass of a crystal over L³."""
# The moments of a millilitre's one speck, per m³: with no crystals, errors count against these.
_SPECKS: Array = 1e6 * 1e-5**_POWERS


class Population(ABC):
    """A state is a vector that is linear in the crystals."""

    from_classes: Array
    """The matrix that gives a state from the mass in each class."""
    to_moments: Array
    """The matrix that gives μ0 to μ4 from a state, each times `mass_per_cube`. So the fourth is the mass."""

    def __init__(self, crystal: Crystal) -> None:
        self.crystal = crystal

    @abstractmethod
    def jacobian(self, state: Array, rates: SolidRates) -> Array:
        """That of `change`, with the rates held."""

    @abstractmethod
    def change(self, state: Array, rates: SolidRates) -> Array:
        """d(state)/dt by growth, dissolution, nucleation, agglomeration and breakage."""

    @abstractmethod
    def scale(self, moments: Array) -> Array:
        """What each entry is small against, in a population of these positive moments."""

    def specks(self, volume: float) -> Array:
        """The moments of next to nothing."""
        return self.crystal.mass_per_cube * volume * _SPECKS


class Moments(Population):
    """dμk/dt = k·G·μ(k−1), and B for μ0. That is exact while every crystal grows by the same length."""

    from_classes, to_moments = TO_MOMENTS, np.eye(len(_POWERS))
    _growth = np.diag(_POWERS[1:], -1)

    def jacobian(self, state: Array, rates: SolidRates) -> Array:
        return rates.growth * self._growth

    def change(self, state: Array, rates: SolidRates) -> Array:
        change: Array = rates.growth * (self._growth @ state)
        change[0] = rates.births * self.crystal.mass_per_cube
        return change

    def scale(self, moments: Array) -> Array:
        return moments


class Classes(Population):
    """The mass in each size class, under any terms. Beside a sharp peak some are negative, which keeps the moments."""

    from_classes, to_moments = np.eye(len(SIZES)), TO_MOMENTS

    def __init__(self, crystal: Crystal) -> None:
        super().__init__(crystal)
        kinetics = crystal.kinetics
        self._growing = terms.shift(True) * np.array(kinetics._size_factors)
        self._nucleus = crystal.mass_per_cube * terms.nucleus()
        self._breaking = None
        if kinetics.breakage is not None:
            frequency, size, order = kinetics.breakage._in_si
            self._breaking = terms.fragments() * (frequency * (SIZES / size) ** order)

    def _shift(self, rates: SolidRates) -> Array:
        return self._growing if rates.growth > 0 else terms.shift(False)

    def _joining(self, state: Array, rates: SolidRates) -> Array:
        """The Jacobian of agglomeration."""
        kinetics = self.crystal.kinetics
        assert kinetics.agglomeration is not None
        kernel = kinetics.agglomeration.kernel
        factor = rates.collisions / self.crystal.mass_per_cube * (kinetics.shape_factor if kernel == "sum" else 1)
        jacobian: Array = (terms.collisions(kernel) @ (factor * state)).reshape(len(state), -1)
        return jacobian

    def jacobian(self, state: Array, rates: SolidRates) -> Array:
        jacobian = abs(rates.growth) * self._shift(rates)
        if self._breaking is not None:
            jacobian += self._breaking
        return jacobian + self._joining(state, rates) if rates.collisions else jacobian

    def change(self, state: Array, rates: SolidRates) -> Array:
        change: Array = abs(rates.growth) * (self._shift(rates) @ state) + rates.births * self._nucleus
        if self._breaking is not None:
            change += self._breaking @ state
        return change + self._joining(state, rates) @ state / 2 if rates.collisions else change

    def scale(self, moments: Array) -> Array:
        """A class may matter to any of the moments: the fine ones by number, and the coarse ones to L43."""
        scale: Array = (moments[:, None] / TO_MOMENTS).min(axis=0)
        return scale
