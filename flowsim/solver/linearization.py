"""A block's linear model at one pass. It gives Newton steps, the error estimate and singular directions.

The unknowns are the corrections d to every stream, not just to the tears, which keeps the matrix as
sparse as the flowsheet. With A the derivatives of each unit's outlets by its inlets, P the selection
of the tears and r = g(x) − x on them:

    (I − A + shift·P) d = r

A shift of zero is Newton's method, and 1/δ is a step of δ passes in pseudo-time.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from flowsim.errors import ConvergenceError, listing
from flowsim.solver.block import Pass
from flowsim.solver.derivatives import UnitDerivatives
from flowsim.solver.factors import Factors, factored
from flowsim.solver.jacobian import Derivatives, Jacobian, Reuse, seeds
from flowsim.streams.layout import Mask
from flowsim.support.numerics import Array
from flowsim.support.tolerances import CANCELLED_SUM, NEGLIGIBLE_FLOW

# Keeps an exactly singular matrix factorable, and is too small to bend any direction that is not singular.
_LEAST_SHIFT = 1e-14
_MOST_DOUBLINGS = 8
# A direction is singular if a pass restores less than this share of a displacement along it.
# Derivatives by perturbation cannot tell a smaller share from none.
_SINGULAR = 3e-8
_SINGULAR_SHIFT = 1e-6


@dataclass
class Store:
    """What one solve keeps from pass to pass."""

    units: dict[str, UnitDerivatives] = field(default_factory=dict)
    block: Derivatives | None = None
    last: Linearization | None = None

    @property
    def are_cheap(self) -> bool:
        """Whether the derivatives took no perturbation."""
        return self.block is not None and self.block.are_cheap

    def forget(self) -> None:
        self.units, self.block, self.last = {}, None, None


class Linearization:
    """The sparse linear system of a pass. It updates the `store`.

    With no rule for `reuse`, the stored derivatives are taken as they are.
    """

    def __init__(self, state: Pass, store: Store, reuse: Reuse | None) -> None:
        self.state, last = state, store.last
        if store.block is None or store.block.block is not state.block:
            store.block = Derivatives(state, store.units)
        is_renewed, seeded = store.block.refresh(state, reuse), seeds(state)
        if last is not None and not is_renewed and last._jacobian.holds_at(state, seeded):
            self._take_matrix(last)
        else:
            self._make_matrix(Jacobian(state, seeded, store.block))
        store.last = self
        self.residual = self.residual_of(state)

    def _make_matrix(self, jacobian: Jacobian) -> None:
        ports = self.state.block.ports
        self._jacobian, self._rows, self.slots, entries = jacobian, jacobian.rows, jacobian.slots, jacobian.entries
        self.units: Array = self.state.units[self.slots]
        self._entries = entries._replace(
            slopes=entries.slopes * self.units[entries.causes] / self.units[entries.effects]
        )
        tear_at = np.full(len(ports.places), -1)
        tear_at[ports.tears] = np.arange(len(ports.tears))
        self.torn: Mask = tear_at[self._rows] >= 0
        self._on_tears = tear_at[self._rows[self.torn]], self.slots[self.torn]
        self._factored: dict[float, Factors] = {}

    def _take_matrix(self, other: Linearization) -> None:
        self._rows, self.slots, self.units, self.torn = other._rows, other.slots, other.units, other.torn
        self._entries, self._on_tears, self._factored = other._entries, other._on_tears, other._factored
        self._jacobian, self.singular_direction = other._jacobian, other.singular_direction

    @cached_property
    def values(self) -> Array:
        values: Array = self.state.table[self._rows, self.slots]
        values[self.torn] = self.state.x[self._on_tears]
        return values

    def residual_of(self, state: Pass) -> Array:
        """g(x) − x of a pass, on this system's variables."""
        return self.of_tears(state.change)

    def of_tears(self, table: Array) -> Array:
        """A table with a row for each tear, on this system's variables."""
        vector = np.zeros(len(self.slots))
        vector[self.torn] = table[self._on_tears]
        return vector

    def on_tears(self, vector: Array) -> Array:
        """A table with a row for each tear."""
        table = np.zeros(self.state.x.shape)
        table[self._on_tears] = vector[self.torn]
        return table

    def solver(self, shift: float) -> Callable[[Array], Array]:
        """Factor the matrix, and return the function that solves with it."""
        if not len(self.slots):
            return lambda vector: vector
        factors = self._factors(shift)
        return lambda vector: self.units * factors.solve(vector / self.units)

    def _factors(self, shift: float) -> Factors:
        if shift not in self._factored:
            factors = self._new_factors(shift)
            self._factored = {kept: old for kept, old in self._factored.items() if not kept} | {shift: factors}
        return self._factored[shift]

    def _new_factors(self, shift: float) -> Factors:
        for pivoting in (True, False):
            # The matrix may be exactly singular, or the shift may meet a growing mode exactly.
            for tried in (shift, *(max(2 * shift, _LEAST_SHIFT) * 2**more for more in range(_MOST_DOUBLINGS))):
                if factors := factored(1 + tried * self.torn, self._entries, pivoting):
                    return factors
        raise ConvergenceError(
            f"the derivatives of the loop through {listing(self.state.block.plan.fill_order)} are too far apart in size"
            " to be solved for a step; start nearer with solve(initial=...)"
        )

    @property
    def is_unstable(self) -> bool:
        """Whether det(I − J) < 0, which means that passes enlarge some displacement without reversing it."""
        return self.reverses_growth(math.inf)

    def reverses_growth(self, delta: float) -> bool:
        """Whether a step of `delta` passes is so long that it turns a growing displacement round."""
        if (
            self._jacobian.only_divides_flows
            or not len(self.slots)
            or (delta == math.inf and self.singular_direction is not None)
        ):
            return False
        return self._factors(1 / delta).has_negative_determinant()

    @cached_property
    def singular_direction(self) -> Array | None:
        """A displacement that passes do not undo, or None if there is none."""
        return self._inverse_iteration(None)

    @property
    def free_direction(self) -> Array | None:
        """As above, but electrically neutral. A closed loop of ions keeps any net charge, yet can have none."""
        if self.singular_direction is None:
            return None
        charges = self.torn * self.state.layout.charges()[self.slots]
        return self._inverse_iteration(charges / np.linalg.norm(charges)) if charges.any() else self.singular_direction

    def _inverse_iteration(self, excluded: Array | None) -> Array | None:
        if not self.torn.any():
            return None
        # Uneven, so that no symmetry of the flowsheet can hide a direction from it.
        direction: Array = (1 + np.arange(len(self.torn)) * 0.618 % 1) * self.torn
        factors = self._factors(0.0)
        for _ in range(3):
            if excluded is not None:
                direction -= excluded * (excluded @ direction)
            direction = factors.solve(direction) * self.torn
            growth = np.abs(direction).max()
            direction /= growth or 1.0
        return None if growth < 1 / _SINGULAR else direction

    @cached_property
    def _shifted_correction(self) -> tuple[Array, Array]:
        """The correction under a small shift, and the part of it that lies in singular directions."""
        solve = self.solver(_SINGULAR_SHIFT)
        whole = solve(self.residual)
        # This keeps the share shift/(λ + shift) of a mode that a pass restores by λ.
        return whole, solve(_SINGULAR_SHIFT * self.torn * whole)

    @cached_property
    def drifts(self) -> bool:
        """Whether passes move the state along a singular direction, as when matter piles up."""
        if self.singular_direction is None:
            return False
        drift = _SINGULAR_SHIFT * np.abs(self._shifted_correction[1])
        return bool((self.torn & (drift > CANCELLED_SUM * (self.values + NEGLIGIBLE_FLOW * self.units))).any())

    @cached_property
    def correction(self) -> Array:
        """The distance to the steady state, or to the nearest one if they form a family."""
        if self.singular_direction is None:
            return self.solver(0.0)(self.residual)
        whole, singular = self._shifted_correction
        return whole if self.drifts else whole - singular

    def error(self) -> float:
        """The largest relative distance to the steady state among the flows that count."""
        error = _worst_distance(self.values, self.correction, self.residual, self.units)
        if not self.state.layout.has_parts:
            return error
        return max(error, self._error_of_whole_solids(), self._error_past_empty_classes())

    def _error_past_empty_classes(self) -> float:
        """A rare size class that the correction makes negative will stop at zero, which moves its neighbours."""
        lacking = np.maximum(-self.values - self.correction, 0.0)
        if self.singular_direction is not None or not lacking.any():
            return 0.0
        return _worst_distance(self.values, self.correction + self.solver(0.0)(lacking), self.residual, self.units)

    def _error_of_whole_solids(self) -> float:
        """Size classes that are each too small to count can add up in a solid that does."""
        units = self.state.units
        places = self._rows * len(units) + np.array(self.state.layout.wholes)[self.slots]
        wholes, whole_of = np.unique(places, return_inverse=True)
        values, correction, residual = (
            np.bincount(whole_of, vector).astype(float) for vector in (self.values, self.correction, self.residual)
        )
        return _worst_distance(values, correction, residual, units[wholes % len(units)])


def _worst_distance(values: Array, correction: Array, residual: Array, units: Array) -> float:
    size = np.maximum(values, np.abs(values + correction))
    counts = ~(size <= NEGLIGIBLE_FLOW * units)
    # A result holds g(x) at a tear, while the units after it have seen x.
    distance = np.maximum(np.abs(correction), np.abs(correction - residual))
    return float((distance[counts] / size[counts]).max(initial=0.0))
