"""Iterating a block until its state is proven to be the steady state."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import flowsim.solver.diagnosis as diagnosis
from flowsim.errors import FlowsimError
from flowsim.solver.accelerators import Accelerated, Anderson, Broyden, Wegstein
from flowsim.solver.block import Pass
from flowsim.solver.jacobian import FOR_PROOF, FOR_STEPS
from flowsim.solver.linearization import Linearization, Store
from flowsim.solver.newton import Newton, PseudoTransient
from flowsim.solver.plant import OutOfPasses
from flowsim.solver.progress import Attempt, BuildUp, Progress
from flowsim.solver.settings import Settings
from flowsim.solver.steps import Direct, Method, Safeguarded, Stuck, neutralized, run_step
from flowsim.support.tolerances import BALANCE_TOLERANCE, NEGLIGIBLE_FLOW

_METHODS: dict[str, Callable[[Store], Method]] = {
    "auto": PseudoTransient,
    "newton": lambda store: Safeguarded(lambda: Newton(store), patience=4),
    "direct": lambda _: Direct(),
    "wegstein": lambda _: Accelerated(Wegstein),
    "anderson": lambda _: Safeguarded(lambda: Accelerated(Anderson), patience=25),
    "broyden": lambda _: Safeguarded(lambda: Accelerated(Broyden), patience=50),
}
# The error is an estimate, so it must be within this share of what is promised.
_MARGIN = 0.5
# A net charge moves a minor ion by more than its own share of all charges.
_CHARGE_MARGIN = 0.02
# After this many iterations whose change is only rounding, more will not help.
_MOST_IDLE_ITERATIONS = 40
# A trace that is heading for less than this share of itself is heading for zero.
_FADED = 1e-4
_MOST_CLEANINGS = 3
_MOST_IDLE_WINDOWS = 3
_MOST_STEPS_ADRIFT = 25
# An attempt that runs away counts as having taken at least this many iterations.
_FEW = 20
# The share of max_passes for which an element of a brine may find no way out.
_PATIENCE = 0.03


class Converged(NamedTuple):
    state: Pass
    error: float
    warnings: list[str]
    is_unstable: bool = False
    is_unique: bool = True


class Iteration:
    """Converges the blocks of one solve. They share the history and the units' derivatives."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.history: list[float] = []
        self._store = Store()
        self._last = Attempt()

    def converge(self, state: Pass, carefully: bool = False, failure: FlowsimError | None = None) -> Converged:
        """Iterate by the chosen method, or `carefully`: in short steps that stay close to the plant's start-up.

        `failure` is that of the attempt before. It is raised as soon as this one is seen to go the same way.
        """
        method = PseudoTransient(self._store, True) if carefully else _METHODS[self.settings.method](self._store)
        path = method.careful_path if isinstance(method, PseudoTransient) else []
        idle, cleanings, progress = 0, 0, Progress(state)
        before, self._last = self._last, Attempt()
        build_up = BuildUp(state, _PATIENCE * self.settings.max_passes if self.settings.method == "auto" else math.inf)
        try:
            while idle < _MOST_IDLE_ITERATIONS and not diagnosis.has_run_away(state):
                change = state.largest_change
                self.history.append(change)
                # Units on both sides of a tear must balance on the one stream that the result shows for it.
                if change <= _MARGIN * min(self.settings.tolerance, BALANCE_TOLERANCE):
                    if cleanings < _MOST_CLEANINGS and (cleaned := self._without_leftovers(state)):
                        state, cleanings = cleaned, cleanings + 1
                        continue
                    if converged := self._proven(state):
                        if neutral := neutralized(state, _CHARGE_MARGIN * self.settings.tolerance):
                            state, idle = neutral, idle + 1
                            continue
                        self._last = Attempt(() if converged.is_unstable else path)
                        return converged
                    idle += state.is_at_rounding or progress.idle_windows > 0
                elif progress.idle_windows >= _MOST_IDLE_WINDOWS and isinstance(method, PseudoTransient):
                    raise diagnosis.stalled(state, self.history, self.settings, progress)
                elif isinstance(method, PseudoTransient) and method.steps_adrift >= _MOST_STEPS_ADRIFT:
                    self._last = Attempt(filled_in=progress.count)
                    raise diagnosis.adrift(state, self.history)
                elif failure and before.is_repeated(state, progress):
                    raise failure
                elif hopeless := build_up.hopeless(state, progress.count):
                    self._last = Attempt(path, filled_in=0)
                    raise diagnosis.built_up(state, self.history, hopeless)
                state = method.advance(state)
                progress.follow(state)
        except OutOfPasses:
            if progress.idle_windows:
                raise diagnosis.stalled(state, self.history, self.settings, progress) from None
            raise diagnosis.out_of_passes(state, self.history, self.settings) from None
        except Stuck as stuck:
            self._last = Attempt(path)
            raise diagnosis.no_way_on(state, self.history, self.settings, stuck.obstacle, build_up.have_left) from None
        # It has run away, or holds so much that only rounding is left.
        self._last = Attempt(filled_in=max(progress.count, _FEW))
        raise diagnosis.no_way_on(state, self.history, self.settings)

    def _proven(self, state: Pass) -> Converged | None:
        if max(diagnosis.imbalances(state).values(), default=0.0) > _MARGIN * BALANCE_TOLERANCE:
            diagnosis.check_units(state.runs)
            return None
        model = Linearization(state, self._store, FOR_PROOF)
        error = model.error()
        if model.drifts or not error <= _MARGIN * self.settings.tolerance:
            return None
        if model.is_unstable:
            return Converged(state, error, [diagnosis.unstable(state)], is_unstable=True)
        warnings = diagnosis.not_unique(model)
        return Converged(state, error, warnings, is_unique=not warnings)

    def _without_leftovers(self, state: Pass) -> Pass | None:
        """Drop the last traces of what only the start brought in, which would fade forever but never vanish."""
        if not ((state.g < state.x) & (state.x < NEGLIGIBLE_FLOW * state.units)).any():
            return None
        model = Linearization(state, self._store, FOR_STEPS)
        step = model.on_tears(model.correction)
        leftovers = (state.x < NEGLIGIBLE_FLOW * state.units) & (abs(state.x + step) < _FADED * state.x)
        with suppress(FlowsimError):
            return run_step(state, 0 * step, dropped=leftovers) if leftovers.any() else None
        return None
