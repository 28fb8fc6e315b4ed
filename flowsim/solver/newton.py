"""Newton's method on the tears, plain and damped in pseudo-time."""

from __future__ import annotations

import math
import sys

import numpy as np

from flowsim.errors import FlowsimError
from flowsim.solver.block import Pass
from flowsim.solver.jacobian import FOR_STEPS, Reuse
from flowsim.solver.linearization import Linearization, Store
from flowsim.solver.steps import Direct, Stuck, run_step
from flowsim.streams.layout import FLOWS
from flowsim.support.numerics import Array
from flowsim.support.tolerances import BALANCE_TOLERANCE, ROOT_ROUNDING

# In passes. A longer step is Newton's, unless passes drift along a singular direction. Then a step may be far longer.
_AS_GOOD_AS_NEWTON, _LONGEST_DRIFT = 1e7, 1e13
# As a share of what a plain pass would move.
_STILL = 0.01
_SETTLED = BALANCE_TOLERANCE / 100
# The circulation at a tear, as a multiple of the feed, from which it may grow faster; and how fast at most.
_AMPLE, _MOST_GROWTH = 10.0, 3.0
_CAREFUL_GROWTH = 0.1
# How many times the usual misfit a bold step may have, in a block with more than a few tears.
_BOLD, _FEW_TEARS = 6.0, 8


class Newton:
    """Newton's method with a line search."""

    _MOST_HALVINGS = 5

    def __init__(self, store: Store) -> None:
        self._store = store

    def advance(self, state: Pass) -> Pass:
        model = Linearization(state, self._store, FOR_STEPS)
        step = model.on_tears(model.correction)
        for halvings in range(self._MOST_HALVINGS):
            try:
                trial = run_step(state, step * 0.5**halvings)
            except FlowsimError:
                continue
            if _misfit(state, trial, 0.0) < 1:
                return trial
        raise Stuck


class PseudoTransient:
    """Implicit steps of δ passes each along the plant's own start-up: ((1 + 1/δ)I − J)·d = g(x) − x.

    The linear model predicts the residual d/δ after the step. δ grows while that prediction is good
    and shrinks when it is not, so the method follows the start-up where it must and is Newton's
    method wherever it can be. Judging by the prediction rather than by the size of the residual lets
    it cross the long stretches in which an inventory builds up at a constant rate.

    A good prediction at the end of a step says nothing about a steady state leapt over on the way. So,
    unless the block is linear, no step may add more than a share of what circulates.

    On a long block it starts boldly, since a misfit is mostly undone by the next step. But across kinks, steps that
    are each acceptable can lead round in a circle. Each time they do, it asks for a better prediction. If it only
    creeps, the units' own derivatives may be poor here, and are tested from then on.
    """

    _AIM = 0.4
    _ACCEPTABLE = 1.0
    _STRICTEST = 64.0
    _FIRST_DAMPED = 10.0
    _SHORTEST, _SHORTEST_AT_A_LIMIT = 1e-4, 0.1
    _FASTEST = 1e3
    _LONG = 100.0
    _STALE_MISFIT = 0.1
    _LEAST_MISMATCH = 1e-5
    _MOST_CORRECTIONS, _LONGEST_CORRECTION = 2, 1.5
    _FAR, _MOST_CREEPING = 0.01, 3

    def __init__(self, store: Store, carefully: bool = False) -> None:
        self._store, self._carefully = store, carefully
        self.careful_path: list[Array] = []
        """The last iterates, from which it has taken only the steps that it would have taken `carefully`."""
        self._fastest = self._FASTEST
        """The most that δ may grow by in a step. It is less for a while after a step has left a model's range."""
        self.steps_adrift = 0
        """How many steps in a row have each spanned millions of passes, and changed nothing in what piles up."""
        self._delta, self._creeping = math.inf, 0
        self._circles, self._strictness = _Circles(), 1.0

    def advance(self, state: Pass) -> Pass:
        if self._circles.closes_one(state):
            self._strictness = min(4 * self._strictness, self._STRICTEST)
        if self._creeping == self._MOST_CREEPING and not state.block.plant.checks_slopes:
            state.block.plant.checks_slopes = True
            self._store.forget()
        model = Linearization(state, self._store, self._reuse(state))
        most_added, boldness = _liberties(state, self._carefully, self._has_circled)
        most_added_with_care, boldness_with_care = _liberties(state, True, self._has_circled)
        self.careful_path.append(state.x)
        obstacle, tried_newton = None, False
        while self._delta > self._SHORTEST:
            delta = self._delta
            if delta > _AS_GOOD_AS_NEWTON and not tried_newton and not model.drifts:
                delta, correction, tried_newton = math.inf, model.correction, True
            else:
                delta = min(delta, _LONGEST_DRIFT)
                correction = model.solver(1 / delta)(model.residual)
            step = model.on_tears(correction)
            # The pseudo-time that the step really spanned, which is finite for Newton's step too.
            spanned = state.size_of(step) / _residual(state)
            added = _added(step) if delta > 1 and not state.block.is_linear else 0.0
            if added > most_added:
                self._delta = min(delta, spanned) / (added / most_added) * 0.9
                continue
            # Where a loop still gains more the more it holds, too long a step would empty it again and again.
            if _net(step) * _net(state.change) < 0 and delta > 1 and model.reverses_growth(delta):
                self._delta = min(delta / 4, spanned / 2)
                continue
            try:
                trial, misfit = self._tried(model, correction, delta, boldness, most_added)
            except FlowsimError as error:
                if delta < self._SHORTEST_AT_A_LIMIT:
                    raise Stuck(error) from None
                obstacle, misfit, self._fastest = error, math.inf, 1.0
            if misfit <= self._ACCEPTABLE:
                if boldness > boldness_with_care or (delta > 1 and _added(trial.x - state.x) > most_added_with_care):
                    self.careful_path.clear()
                is_near = state.size_of(step) * state.scale < self._FAR * _circulation(state)
                creeps = is_near and trial.residual > state.residual / 2 and self._fastest == self._FASTEST
                self._creeping = self._creeping + 1 if creeps else 0
                is_adrift = _AS_GOOD_AS_NEWTON < delta < math.inf and trial.residual > state.residual / 2
                self.steps_adrift = self.steps_adrift + 1 if is_adrift and model.drifts else 0
                self._delta = delta * min(max((self._AIM / max(misfit, 1e-9)), 0.5), self._fastest)
                self._fastest = min(2 * self._fastest, self._FASTEST)
                if self._delta == math.inf and trial.residual > state.residual > ROOT_ROUNDING**0.5:
                    self._delta = spanned
                return trial
            self._delta = min(delta / 4, spanned / 2) if delta < math.inf else min(spanned / 2, self._FIRST_DAMPED)
        if obstacle is not None:
            raise Stuck(obstacle)
        self._delta = 1.0
        return Direct().advance(state)

    def _tried(
        self, model: Linearization, correction: Array, delta: float, boldness: float, most_added: float
    ) -> tuple[Pass, float]:
        """The pass at the end of a step, and how badly the model has predicted it."""
        state = model.state
        trial = run_step(state, model.on_tears(correction))
        misfit = _misfit(state, trial, model.on_tears(correction / delta))
        if misfit > self._AIM and delta > 1 and _stands_still(state, trial):
            return trial, math.inf
        misfit /= boldness
        if misfit > self._AIM and self._LONG <= delta < math.inf:
            misfit = min(misfit, _misstep(model, trial, correction, delta))
        may_correct = 1 < delta < math.inf and self._store.are_cheap and not self._has_circled
        corrected = self._corrected(state, trial, delta) if misfit > self._ACCEPTABLE and may_correct else None
        if corrected and _added(corrected.x - state.x) <= most_added:
            return corrected, self._AIM
        return trial, misfit * self._strictness

    def _corrected(self, state: Pass, trial: Pass, delta: float) -> Pass | None:
        """The end of a step that has crossed a kink, by Newton's method on g(x′) − x′ = (x′ − x)/δ from the trial.

        Without it, a loop in which a salt builds up would creep up to each saturation in ever shorter steps.
        """
        for _ in range(self._MOST_CORRECTIONS):
            model = Linearization(trial, self._store, FOR_STEPS)
            taken = trial.x - state.x
            further = model.on_tears(model.solver(1 / delta)(model.of_tears(trial.change - taken / delta)))
            if model.reverses_growth(delta) or state.size_of(further) > self._LONGEST_CORRECTION * state.size_of(taken):
                return None
            try:
                trial = run_step(trial, further)
            except FlowsimError:
                return None
            if _misfit(state, trial, (trial.x - state.x) / delta) <= self._AIM and not _stands_still(state, trial):
                return trial
        return None

    @property
    def _has_circled(self) -> bool:
        return self._strictness > 1

    def _reuse(self, state: Pass) -> Reuse:
        """A step of δ passes magnifies the error of old derivatives δ times, which would keep δ from growing.

        Where new ones are cheap, old ones must also keep up Newton's pace, or else finish in one step.
        """
        mismatch = FOR_STEPS.mismatch
        if self._delta < math.inf:
            mismatch = min(mismatch, max(self._STALE_MISFIT / self._delta, self._LEAST_MISMATCH))
        if self._store.are_cheap and state.largest_change:
            mismatch = min(mismatch, max(state.largest_change, _SETTLED / state.largest_change))
        return FOR_STEPS._replace(mismatch=mismatch)


class _Circles:
    """Notices a return to an earlier iterate, by comparing with a mark that moves ever more rarely (Brent's method)."""

    _CLOSE = 0.02

    def __init__(self) -> None:
        self._mark: Array | None = None
        self._since, self._due, self._farthest = 0, 0, 0.0

    def closes_one(self, state: Pass) -> bool:
        here = state.x
        distance = state.size_of(here if self._mark is None else here - state.layout.padded(self._mark))
        self._farthest = max(self._farthest, distance)
        closed = distance < self._CLOSE * self._farthest and self._farthest > ROOT_ROUNDING**0.5
        self._since += 1
        if closed or self._since > self._due:
            self._mark, self._since, self._due, self._farthest = here, 0, min(2 * self._due + 4, 64), 0.0
        return closed


def _liberties(state: Pass, carefully: bool, has_circled: bool) -> tuple[float, float]:
    """The flow that a step may add to the tears, and how many times the usual misfit it may have."""
    circulation = _circulation(state)
    # Few plants circulate much, and one in which matter piles up should soon be found out.
    haste = max(circulation / (_AMPLE * state.scale * len(state.x)), 1.0)
    growth = min((_CAREFUL_GROWTH if carefully else 1.0) * haste, _MOST_GROWTH)
    # A short block gains little by boldness, and may leap past the steady state that its start-up would reach.
    is_bold = len(state.x) > _FEW_TEARS and not (carefully or has_circled)
    boldness = 1.0 if state.block.plant.checks_slopes else _BOLD if is_bold else min(haste, _BOLD)
    return max(growth * circulation, _CAREFUL_GROWTH * state.scale), boldness


def _circulation(state: Pass) -> float:
    return float(np.maximum(state.x, state.g)[:, FLOWS].sum())


def _added(step: Array) -> float:
    return float(np.maximum(step[:, FLOWS], 0.0).sum())


def _net(step: Array) -> float:
    return float(step[:, FLOWS].sum())


def _residual(state: Pass) -> float:
    return state.residual or sys.float_info.min


def _misfit(state: Pass, trial: Pass, predicted: Array | float) -> float:
    """How far the trial's residual is from the predicted one, relative to the residual before."""
    misses = np.maximum(np.abs(trial.change - predicted) - ROOT_ROUNDING * trial.x, 0.0)
    return state.size_of(misses) / _residual(state)


def _stands_still(state: Pass, trial: Pass) -> bool:
    """Whether nothing is left of a step, since it would only have made flows negative."""
    return state.size_of(trial.x - state.x) < _STILL * _residual(state)


def _misstep(model: Linearization, trial: Pass, correction: Array, delta: float) -> float:
    """The further step that the trial's misfit calls for, relative to half the step that led to it.

    Moving a composition front leaves a residual that is large beside the slow drift that moved it, but
    that a few passes would remove. Measured as a step, such a residual is as small as it is harmless.
    """
    if not np.array_equal(model.on_tears(model.residual_of(trial)), trial.change):
        return math.inf
    misses = model.residual_of(trial) - model.torn * correction / delta
    further, taken = (model.state.size_of(model.on_tears(d)) for d in (model.solver(1 / delta)(misses), correction))
    return 2 * further / taken if taken else math.inf
