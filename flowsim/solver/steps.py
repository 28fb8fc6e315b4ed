"""Taking a step at the tears, without leaving the physical region or a model's range."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np

from flowsim.errors import FlowsimError
from flowsim.solver.block import Pass
from flowsim.streams.layout import CONDITIONS, LONGEST_STEP, Mask
from flowsim.support.numerics import Array
from flowsim.support.tolerances import CANCELLED_SUM, UNDERFLOW

# What is left of a flow that a step would make negative.
_SHRINK = 0.1
# A step that cancels a flow this closely means that the flow vanishes.
_CANCELLED = 1e-7
_MOST_HALVINGS = 12
# As a share of all charges. A flash's rounding may leave less than this.
_LEAST_CHARGE = 1e-11


class Method(Protocol):
    """An iteration on the tears."""

    def advance(self, state: Pass) -> Pass:
        """The next iterate. Raises `Stuck` if there is no way on."""


class Stuck(Exception):
    """A method can make no progress. `obstacle` is the error of a unit that blocks it, if any."""

    def __init__(self, obstacle: FlowsimError | None = None) -> None:
        self.obstacle = obstacle


def run_step(state: Pass, step: Array, dropped: Mask | None = None) -> Pass:
    """The pass at x + step, with flows kept from going negative and the `dropped` ones zero."""
    x, g = state.x, state.g
    moved = x + state.layout.padded(step)
    conditions = x[:, CONDITIONS]
    moved[:, CONDITIONS] = np.minimum(
        np.maximum(moved[:, CONDITIONS], conditions / LONGEST_STEP), conditions * LONGEST_STEP
    )
    least = _CANCELLED * x
    if (emptied := moved < least).any():
        left = np.where(moved > -least, np.where(moved > 0, moved, least), _SHRINK * x)
        moved = np.where(emptied, np.minimum(left, g), moved)
    if dropped is not None:
        moved[dropped] = 0.0
    block = state.block
    return block.run(dict(zip(block.tears, state.layout.streams(moved, block.plant.catalogue), strict=True)))


def run_shortened(state: Pass, step: Array) -> Pass:
    """As `run_step`, with the step halved for as long as it leaves a model's range."""
    obstacle = None
    for halvings in range(_MOST_HALVINGS):
        try:
            return run_step(state, step * 0.5**halvings)
        except FlowsimError as error:
            obstacle = obstacle or error
    raise Stuck(obstacle)


def neutralized(state: Pass, tolerance: float) -> Pass | None:
    """The pass from tears with no net charge, if they have one that neither the feeds nor the units give them.

    A loop that no liquor leaves keeps any charge that a step or a guess has put there, and is steady with it.
    """
    charges = state.layout.charges()
    if not charges.any():
        return None

    def imbalances(table: Array) -> Array:
        table = table[:, : len(charges)]
        return (table @ charges) / np.maximum(table @ np.abs(charges), UNDERFLOW)

    excess, fed = imbalances(state.x), imbalances(state.layout.table([*state.block.inputs.values()]))
    if np.abs(excess).max() <= max(tolerance, _LEAST_CHARGE) or (np.abs(fed) > CANCELLED_SUM).any():
        return None
    with suppress(FlowsimError):
        trial = run_step(state, -excess[:, None] * np.sign(charges) * state.x[:, : len(charges)])
        # A user's unit may separate cations from anions, and the charge is then the plant's own.
        return trial if np.abs(imbalances(trial.g)).max() <= _LEAST_CHARGE else None
    return None


class Safeguarded:
    """Runs a method for as long as it lowers the residual.

    One that stalls has usually met an inventory that must first build up, which only plain passes do. So
    it gives way to a run of those, twice as long each time, and then starts afresh.
    """

    _PROGRESS = 0.9

    def __init__(self, new_method: Callable[[], Method], patience: int) -> None:
        self._new_method, self._patience = new_method, patience
        self._method = new_method()
        self._lowest = math.inf
        self._stalled = self._plain_passes_left = 0
        self._next_run = 4

    def advance(self, state: Pass) -> Pass:
        if not self._plain_passes_left:
            if state.residual < self._PROGRESS * self._lowest:
                self._lowest, self._stalled = state.residual, 0
            self._stalled += 1
            if self._stalled <= self._patience:
                with suppress(Stuck):
                    return self._method.advance(state)
            self._method, self._lowest = self._new_method(), math.inf
            self._plain_passes_left, self._next_run = self._next_run, 2 * self._next_run
        self._plain_passes_left -= 1
        return Direct().advance(state)


class Direct:
    """x ← g(x)."""

    def advance(self, state: Pass) -> Pass:
        return run_shortened(state, state.change)
