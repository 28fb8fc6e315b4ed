"""Following a liquor as water is taken away, until something happens to the set of solids."""

from __future__ import annotations

import math

from flowsim.thermo.pitzer.equations import (
    ALONG_PLANE,
    FAR,
    NOWHERE,
    Problem,
    State,
    converge,
    evaluate,
    guess_liquor,
    linearize,
    margin,
    saturation,
    solve_linear,
)
from flowsim.thermo.pitzer.jit import Floats, kernel, part

NO_EVENT, STALLED, BEYOND_MODEL = -1, -2, -3
TOLERANCE = 1e-12
"""How far past an event a state may lie, in ln(IAP/K) or as a share of a solid's balance."""

# In mol/kg. Up to this ionic strength a liquor with no supersaturated solid is safely the stable one.
_DILUTE = 3.0
# In mol/kg of all species. Past the first no Pitzer model means anything. The second is for a liquor
# that is only watched, in case it forms again among dry solids.
_STRONGEST, _STRONGEST_WATCHED = 250.0, 30.0
_ITERATIONS_FROM_GUESS, _ITERATIONS_IN_STEP = 60, 9
_MOST_STEPS = 600
_SHORTEST_STEP = 1e-9
# A hydrate may form and dissolve again within one step. So a step goes at most this multiple of the way to where the
# tangent of a margin is zero: with less than two, it cannot pass the bottom of a parabola that dips below zero.
_OVERSHOOT = 1.5
# As margins: one too far to dip in a step, and a dip that may be missed, so that rounding stops no step.
_NEAR_EVENT, _SLIGHTEST_DIP = 3.0, 1e-5


@kernel
def start_clear(problem: Problem, state: State, direct: bool) -> int:
    """Find a liquor with no supersaturated solid and no less water than the mixture.

    Gives the last event if that is the mixture itself. `direct` tries the mixture however strong it is.
    """
    arrival, count = len(state.row_of), len(state.unknowns) - 1
    strength = 1e-300
    for j in range(1, len(problem.charges) - 1):
        strength += problem.totals[j] * max(problem.charges[j] ** 2, 1.0) / 2
    water = problem.totals[len(problem.charges) - 1] * problem.water_mass
    for k in range(count + 1):
        state.plane[k] = 1.0 if k == count else 0.0
    event = arrival if water > 0 and (direct or water * _DILUTE >= strength) else ALONG_PLANE
    ln_water = math.log(water if event == arrival else strength / _DILUTE)
    for _ in range(60):
        guess_liquor(problem, state, ln_water)
        dilution = 1.0
        if converge(problem, state, event, _ITERATIONS_FROM_GUESS):
            dilution = 0.0 if event == arrival or margin(problem, state, arrival, NOWHERE) > 0 else 0.3
            for s in range(arrival):
                above = -margin(problem, state, s, NOWHERE)
                if above > TOLERANCE:
                    ions = 0.0
                    for j in range(1, len(problem.charges) - 1):
                        ions += problem.solids[s, j]
                    dilution = max(dilution, 1.3 * above / ions + 0.1)
            if not dilution:
                return arrival if event == arrival else NO_EVENT
        event = ALONG_PLANE
        ln_water += dilution
    return STALLED


@kernel
def follow(problem: Problem, state: State, last_event: int) -> int:
    """Pseudo-arclength continuation away from the last event, to exactly the next one, which it gives.

    The state must be evaluated, as `converge` leaves it.
    """
    unknowns, count, events = state.unknowns, len(state.unknowns) - 1, len(state.row_of) + 1
    start = part(state.scratch[0], 0, count + 1)
    before, after = part(state.scratch[1], 0, events), part(state.scratch[2], 0, events)
    _measure(problem, state, before)
    caution = 1.0
    heading = last_event
    if last_event == NO_EVENT:
        for k in range(count + 1):
            state.plane[k] = -1.0 if k == count else 0.0
    for _ in range(_MOST_STEPS):
        length = _set_tangent(problem, state, heading, before)
        heading = ALONG_PLANE
        for k in range(count + 1):
            start[k] = unknowns[k]
        event = STALLED
        while event == STALLED and caution * length > _SHORTEST_STEP:
            event = _advance(problem, state, start, caution * length, before, after, last_event)
            caution = caution / 3 if event == STALLED else min(2 * caution, 1.0)
        if event == STALLED:
            for k in range(count + 1):
                unknowns[k] = start[k]
            evaluate(problem, state)
            return STALLED
        molality = 0.0
        for i in range(count):
            molality += state.amounts[i]
        if molality > (_STRONGEST_WATCHED if state.dry[0] else _STRONGEST) or state.activities[count, count] > 1e-6:
            return BEYOND_MODEL
        if event != NO_EVENT:
            return event
        before, after = after, before
    return STALLED


@kernel
def _measure(problem: Problem, state: State, margins: Floats) -> None:
    for event in range(len(margins)):
        margins[event] = margin(problem, state, event, NOWHERE)


@kernel
def _set_tangent(problem: Problem, state: State, heading: int, margins: Floats) -> float:
    """Make `plane` the tangent along which the margin of `heading` grows, and give the longest safe step."""
    count, matrix = len(state.unknowns) - 1, state.matrix
    if state.dry[0]:
        # Among dry solids the water's activity always falls.
        for k in range(count + 1):
            state.plane[k] = 1.0 if k == count else -state.activities[count, k]
        heading = ALONG_PLANE
    linearize(problem, state, heading)
    for r in range(count + 1):
        matrix[r, count + 1] = 1.0 if r == count else 0.0
    largest = solve_linear(matrix, state.plane)
    if largest >= FAR:
        return 0.0
    length = 40.0
    for k in range(count + 1):
        state.plane[k] /= largest
        if k < count:
            # A trace may move far, since it changes nothing else until it has grown.
            length = min(length, (0.3 + 0.6 * max(-state.unknowns[k], 0.0)) / abs(state.plane[k]))
    for s in range(len(margins) - 1):
        if margins[s] < _NEAR_EVENT:
            left, fall = abs(margin(problem, state, s, 0)), 0.0
            for k in range(count + 1):
                fall -= matrix[0, k] * state.plane[k]
            if fall > 0:
                length = min(length, _OVERSHOOT * (left + _SLIGHTEST_DIP) / fall)
    return length


@kernel
def _advance(
    problem: Problem, state: State, start: Floats, length: float, before: Floats, after: Floats, last_event: int
) -> int:
    """One step from `start`, cut back to the first event within it. STALLED asks for a shorter one."""
    unknowns, plane, size = state.unknowns, state.plane, len(start)
    for k in range(size):
        unknowns[k] = start[k] + length * plane[k]
    event = ALONG_PLANE
    reach = 1.0
    for _ in range(len(before) + 2):
        if not converge(problem, state, event, _ITERATIONS_IN_STEP):
            return STALLED
        along = squared = 0.0
        for k in range(size):
            along += (unknowns[k] - start[k]) * plane[k]
            squared += plane[k] ** 2
        along /= squared
        for k in range(size):
            # So far off the tangent it may have jumped to another branch.
            if abs(unknowns[k] - start[k] - along * plane[k]) > 1e-6 + 0.5 * length:
                return STALLED
        if not -1e-6 <= along <= reach * length + 1e-6:
            return STALLED
        reach = along / length
        _measure(problem, state, after)
        first, soonest = NO_EVENT, FAR
        for other in range(len(before)):
            if other != event and after[other] < (0.0 if other == len(before) - 1 else -TOLERANCE):
                if before[other] >= FAR or after[other] <= -FAR or (other == last_event and before[other] < 1e-9):
                    return STALLED
                share = max(before[other], 0.0) / (max(before[other], 0.0) - after[other])
                if share < soonest:
                    first, soonest = other, share
        if first == NO_EVENT:
            return NO_EVENT if event == ALONG_PLANE else event
        event = first
        for k in range(size):
            unknowns[k] = start[k] + soonest * (unknowns[k] - start[k])
    return STALLED


@kernel
def measure_saturations(problem: Problem, state: State, saturations: Floats) -> None:
    for s in range(len(saturations)):
        saturations[s] = saturation(problem, state, s, NOWHERE)
