"""Whether an iteration is still getting anywhere."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flowsim.solver.block import Pass
from flowsim.streams.balances import elements_in
from flowsim.streams.layout import FLOWS, Mask
from flowsim.support.numerics import Array
from flowsim.support.tolerances import NEGLIGIBLE_FLOW

_WINDOW = 25
_LOWER, _FILLING = 0.9, 1.03
# The share of the way travelled that must lead onwards.
_ONWARDS = 0.3
# The circulation of an element, as a multiple of its inflow, from which it counts as having built up.
_BUILT_UP = 100.0
# A careful attempt that is still filling after this many times the iterations of one that ran away will do so too.
_MOST_RETRIES = 2
# One that only creeps gets this many more.
_CREEPING = 200
# Two iterates are on one path if no variable differs by more than this share.
_SAME_PATH = 0.05


class BuildUp:
    """Watches the elements that have no way out of a loop of brine.

    A trace such as bromide can build up to thousands of times its inflow before a solid takes it, through liquors
    in which an activity model is erratic and the iteration only wanders.
    """

    def __init__(self, state: Pass, most_passes: float) -> None:
        self._most = most_passes if any(node.thermo._has_activities for node in state.block.nodes) else None
        self._since: dict[str, tuple[float, int]] = {}
        self.have_left: set[str] = set()
        """The elements that have had a way out at some iterate."""

    def hopeless(self, state: Pass, iteration: int) -> dict[str, float]:
        """Those that have built up and found no way out for too long, with their circulation over their inflow."""
        if self._most is None:
            return {}
        balance, passes, inflow = state.balance, state.block.plant.passes, state.block.inflow
        self._since = {e: self._since.get(e, (passes, iteration)) for e in inflow if not balance.outflow.get(e)}
        self.have_left |= inflow.keys() - self._since.keys()
        old = [e for e, (then, at) in self._since.items() if passes - then > self._most and iteration - at > _WINDOW]
        if not old:
            return {}
        held = elements_in(balance.circulating)
        return {e: times for e in old if (times := held.get(e, 0.0) / inflow[e]) > _BUILT_UP}


class Progress:
    """An iteration gains if its residual falls, or if it travels one way, as while an inventory builds up."""

    def __init__(self, state: Pass) -> None:
        self.idle_windows = 0
        """How many of the last stretches of iterations have brought no gain."""
        self.is_filling = False
        """Whether the last step added much to the circulation."""
        self._start: Array = state.x
        self._last, self.count, self._travelled = state, 0, 0.0
        self._lowest = self._lowest_before = math.inf
        self.flickering: Mask = np.zeros(state.table.shape, dtype=bool)
        """The variables of the ports that came or went at the last such change, once the iteration is idle."""

    def follow(self, state: Pass) -> None:
        self._lowest = min(self._lowest, state.residual)
        self._travelled += state.size_of(state.x - self._last.x)
        if self.idle_windows and (flickering := (state.table > 0) != (self._last.table > 0)).any():
            self.flickering = flickering
        self.is_filling = bool(state.x[:, FLOWS].sum() > _FILLING * self._last.x[:, FLOWS].sum())
        self._last, self.count = state, self.count + 1
        if self.count % _WINDOW == 0:
            onwards = state.size_of(state.x - state.layout.padded(self._start))
            gains = self._lowest < _LOWER * self._lowest_before or onwards > _ONWARDS * self._travelled
            self.idle_windows = 0 if gains else self.idle_windows + 1
            self._start, self._travelled, self._lowest_before = state.x, 0.0, self._lowest


class Attempt(NamedTuple):
    """What an attempt tells the careful one after it, which is only there to find what a bold step leapt over."""

    path: Sequence[Array] = ()
    """The iterates from which careful steps led to its end."""
    filled_in: float = math.inf
    """The iterations that it took, if matter piled up."""

    def is_repeated(self, state: Pass, progress: Progress) -> bool:
        if progress.count > _MOST_RETRIES * self.filled_in + (0 if progress.is_filling else _CREEPING):
            return True
        allowed = _SAME_PATH * state.x + NEGLIGIBLE_FLOW * state.units
        return any((np.abs(state.layout.padded(x) - state.x) <= allowed).all() for x in self.path)
