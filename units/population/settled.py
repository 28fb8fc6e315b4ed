"""The steady state of a mixed crystallizer under any terms, as that of its balance on the size classes.

In flows, with x the crystals that leave, it solves x_in − x + τ·change(x) = 0. It steps there by pseudo-transient
continuation (Kelley and Keyes, 1998), from a vessel that is well filled, so that it finds a state with crystals
where there is one.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from flowsim import ConvergenceError, MissingDataError, OutOfRangeError, Stream
from flowsim.errors import EmptyStreamError
from flowsim.support.numerics import Array
from flowsim.units.population.balance import Balance
from flowsim.units.population.response import BySize
from flowsim.units.population.steady import Balances
from flowsim.units.population.vessel import Rates

_MOST_STEPS = 400
# In residence times. From the second on, a step is Newton's.
_FIRST_STEP, _ENDLESS, _SHORTEST = 0.3, 1e9, 1e-14
# Corrections, against the scale of the state: one that ends the search, and one below which only rounding can stall it.
_SETTLED, _NEARLY = 1e-13, 1e-7
# Of the feed. Less is what the steps towards washout leave.
_NOTHING = 1e-16
# Below this S, a solid with no law of dissolution cannot last.
_UNDERSATURATED = 1 - 1e-3


class Settling:
    """The balance for one feed. `residence_time` is a function of the outflow."""

    def __init__(self, balance: Balance, feed: Stream, residence_time: Callable[[float], float]) -> None:
        self.balance, self._feed, self.residence_time = balance, feed, residence_time
        self.matter, self._entering = balance.vessel.dissolved(feed), balance.state_of(feed)
        self._least = [population.specks(feed.mass_flow / 1e3) for population in balance.populations]

    def solve(self, near: Array | None = None) -> Array:
        """The state, which may be sought from that of a feed that is very `near` to this one."""
        state, step = (self.filled(), _FIRST_STEP) if near is None else (near, _ENDLESS)
        rates, last, obstacle = self.balance.rates(self.matter, state), np.inf, None
        for _ in range(_MOST_STEPS):
            scale = self.balance.scale(state, self._least)
            jacobian, residual = self._jacobian(state, rates) * scale / scale[:, None], self._residual(state, rates)
            while step > _SHORTEST:
                factors = lu_factor(np.eye(len(state)) / step - jacobian, check_finite=False)
                move = lu_solve(factors, residual / scale, check_finite=False) * scale
                size = float(np.abs(move / scale).max())
                try:
                    reached = self.balance.rates(self.matter, state + move)
                    left = self._residual(state + move, reached) - move / step
                    bend = float(np.abs(lu_solve(factors, left / scale, check_finite=False)).max())
                    if size < _NEARLY or (bend < size / 2 and self._stays_positive(state, move)):
                        break
                except MissingDataError:
                    raise
                except (OutOfRangeError, EmptyStreamError, OverflowError) as error:
                    obstacle = OutOfRangeError(str(error))
                step /= 4
            else:
                break
            state, rates = state + move, reached
            if step >= _ENDLESS and (size < _SETTLED or last / 2 < size < _NEARLY):
                return self._cleared(state, rates)
            step, last = min(step * (2 if bend > size / 5 and size > _NEARLY else 10), _ENDLESS), size
        raise obstacle or ConvergenceError(
            "the population balance finds no steady state, as happens where a rate jumps at some supersaturation;"
            " smooth that law"
        )

    def filled(self) -> Array:
        """A state with crystals of each solid that can grow: a share of those that it would have alone."""
        state, crystals = self._entering.copy(), self.balance.vessel.crystals
        for crystal, block, masses in zip(
            crystals, self.balance.blocks, self.balance.classes_of(self._feed), strict=True
        ):
            if crystal.kinetics.growth is None:
                continue
            alone = Balances(crystal, self._feed, self.residence_time)
            with suppress(OutOfRangeError):
                if (seeded := alone.seeded()) is not None:
                    outlet = steady.outlet if (steady := alone.solve()).formed else seeded
                    state[block] += (self.balance.state_of(outlet)[block] - masses) / len(crystals)
        return state

    def _residual(self, state: Array, rates: Rates) -> Array:
        return self._entering - state + self.residence_time(rates.volume) * self.balance.change_at(rates, state)

    def _jacobian(self, state: Array, rates: Rates) -> Array:
        def change(moved: Rates) -> Array:
            return self.residence_time(moved.volume) * self.balance.change_at(moved, state)

        return self._held(state, rates) + self.balance.coupling(self.matter, state, rates, change)

    def _held(self, state: Array, rates: Rates) -> Array:
        return self.residence_time(rates.volume) * self.balance.jacobian_at(rates, state) - np.eye(len(state))

    def _stays_positive(self, state: Array, move: Array) -> bool:
        """A long step would leap to the empty vessel, or past it, even where that is unstable."""
        before, after = self.balance.moments(state), self.balance.moments(state + move)
        return all(
            (new > old / 100 - 1e-6 * least).all() for old, new, least in zip(before, after, self._least, strict=True)
        )

    def _cleared(self, state: Array, rates: Rates) -> Array:
        """Without the traces of a solid that has washed out or dissolved."""
        vessel, amounts = self.balance.vessel, self.balance.masses @ state
        for index, has_dissolved in enumerate(self._dissolve_wholly(rates)):
            if has_dissolved or amounts[index] < _NOTHING * self._feed.mass_flow:
                state[self.balance.blocks[index]] = 0.0
                for row, impurity in zip(self.balance.masses[len(vessel.crystals) :], vessel.impurities, strict=True):
                    state[row * (impurity.host == index) > 0] = 0.0
        return state

    def _dissolve_wholly(self, rates: Rates) -> list[bool]:
        """For each solid, whether none of it can leave, however much enters."""
        return [
            crystal.kinetics.dissolution is None and own.conditions.supersaturation < _UNDERSATURATED
            for crystal, own in zip(self.balance.vessel.crystals, rates.solids, strict=True)
        ]

    def responses_to_sizes(self, state: Array) -> list[BySize]:
        """For each solid. A class acts on the rates only by the mass that it brings, and the mass that it leaves as."""
        rates = self.balance.rates(self.matter, state)
        held = self._held(state, rates)
        # A passage that left a trace of what is cleared would keep that trace in a recycle for ever.
        passages: list[Any] = [
            np.linalg.inv(-held[block, block]) * (not is_cleared)
            for block, is_cleared in zip(self.balance.blocks, self._dissolve_wholly(rates), strict=True)
        ]
        return [BySize(np.array([np.ones(len(passage)), passage.sum(axis=0)]), passage) for passage in passages]
