"""The arrays that the compiled solver takes, for the basis species that a mixture holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from flowsim.chemistry.species import Species
from flowsim.thermo.pitzer.activity import ActivityModel
from flowsim.thermo.pitzer.chemistry import Chemistry
from flowsim.thermo.pitzer.compiled import ENGINE
from flowsim.thermo.pitzer.continuation import BEYOND_MODEL
from flowsim.thermo.pitzer.evaporation import (
    ARRIVED,
    DRIED_UP,
    FROM_NEARBY,
    PAST_THE_WANTED,
    STOPPED,
    TO_A_WANTED,
    TO_FIRST_SOLID,
    TO_THE_MIXTURE,
    TOO_DRY,
    WANTED,
)
from flowsim.thermo.pitzer.jit import Floats, Integers
from flowsim.thermo.pitzer.parameters import NOTHING, Reaction
from flowsim.thermo.pitzer.water import water_molar_mass

_ENDINGS = {
    ARRIVED: "arrived",
    STOPPED: "stopped",
    DRIED_UP: "dried up",
    TOO_DRY: "too dry",
    BEYOND_MODEL: "beyond the model",
}


@dataclass(slots=True)
class End:
    """Where an evaporation ended. Amounts are in units of `scale` moles, and `water` in `scale` kg."""

    how: str
    scale: float
    first_solid: int
    last_event: int
    all_water: float
    water: float
    solids: list[float]
    ln_saturations: list[float]
    """ln(IAP/K) of each solid."""
    liquor: list[float]
    """In basis species."""
    molalities: list[float]
    ln_activities: list[float]
    """Of each dissolved species, and then of water."""
    square: Floats
    """Begins with `State.activities`."""


class System:
    """A part of a chemistry: the basis species with these indices, and all that they can form."""

    def __init__(self, chemistry: Chemistry, present: list[int], activity: ActivityModel) -> None:
        self.present = present
        self._own_totals = itemgetter(*present)
        self.basis = basis = [chemistry.basis[j] for j in present]
        formed = {name: r for name, r in chemistry.species.items() if r.gives.keys() <= set(basis)}
        self.names = [*basis[:-1], *formed]
        """Of the dissolved species."""
        self.minerals = [mineral for mineral in chemistry.minerals if mineral.reaction.gives.keys() <= set(basis)]
        self.solid_index = {mineral.species: s for s, mineral in enumerate(self.minerals)}
        self.kernel = activity.kernel(self.names)
        self._allowed: dict[tuple[Species, ...], Integers] = {}

        *masters, water = (Reaction({name: 1.0}, NOTHING) for name in basis)
        dissolved, solids = [*masters, *formed.values()], [mineral.reaction for mineral in self.minerals]
        rows = [[r.gives.get(name, 0.0) for name in basis] for r in (*dissolved, water, *solids)]
        self._table = np.array([*rows, [chemistry.charges[j] for j in present]], float)
        count = len(dissolved) + 1
        self.dissolved, self.solids = self._table[:count], self._table[count:-1]
        """In basis species. Water is the last of the dissolved."""
        self._ln_k = math.log(10) * np.array([r.log_k.coefficients for r in dissolved + solids])
        self._water_mass = water_molar_mass()
        ends = [0, *accumulate((len(solids), len(solids), len(basis), count, count))]
        self._result_length, self._lists = ends[-1], itemgetter(*(slice(*pair) for pair in pairwise(ends)))
        self._square_length = count * (2 * count + 1)

    def settle(
        self,
        totals: Sequence[float],
        charge: float,
        kelvin: float,
        solids: tuple[Species, ...] = (),
        until: Species | tuple[Species, ...] | frozenset[Species] | None = None,
        ice: Species | None = None,
        near: End | None = None,
    ) -> End:
        """The equilibrium of these moles of each basis species of the whole chemistry, in which `solids` may form.

        With `until` or `ice` the water is not given. It is what evaporation from dilution leaves when the solid `until`
        ceases to be alone, or at the first solid if `until` is water or ice; or, if sooner, when the `ice` is gone.
        With a tuple of solids as `until`, it is where they cease to be the only ones; with a set, where one forms.

        From a like equilibrium `near`, which must have a liquor, it is quicker, but "stalled" if that is too far.
        """
        allowed = self._allowed.get(solids)
        if allowed is None:
            allowed = self._allowed[solids] = np.array([m.species in solids for m in self.minerals], np.int64)
        if isinstance(until, tuple | frozenset):
            stop = PAST_THE_WANTED if isinstance(until, tuple) else TO_A_WANTED
            allowed = allowed * np.where([m.species in until for m in self.minerals], WANTED, 1)
        elif until is None:
            stop = TO_THE_MIXTURE
        else:
            stop = TO_FIRST_SOLID if ice else self.solid_index.get(until, TO_FIRST_SOLID)
        if until or ice:
            # Less water than none, so that the path cannot end by reaching it.
            totals = [*totals[:-1], -sum(map(abs, totals[:-1])) * 100]
        kernel, result, square = self.kernel, np.zeros(self._result_length), np.zeros(self._square_length)
        if near is not None:
            stop, liquor = FROM_NEARBY, [near.water * near.scale, *[0.0] * (len(self.basis) - 1)]
            result[:] = [*near.solids, *near.ln_saturations, *liquor, *near.molalities, *near.ln_activities]
        status, *figures = ENGINE.evaporate(
            kernel.address,
            kernel.parameters(kelvin),
            self._water_mass,
            self._table,
            self._ln_k,
            allowed,
            np.array((*self._own_totals(totals), charge), float),
            kelvin,
            stop,
            -1 if ice is None else self.solid_index[ice],
            result,
            square,
        )
        kernel.raise_errors()
        fields: Any = (*figures, *self._lists(result.tolist()), square)
        return End(_ENDINGS.get(status, "stalled"), *fields)
