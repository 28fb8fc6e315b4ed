"""Saying why a block has no steady state, or more than one."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from flowsim.chemistry.species import Species
from flowsim.errors import BalanceError, ConvergenceError, FlowsimError, listing
from flowsim.model.unit import Run
from flowsim.quantities import MASS_FLOW
from flowsim.solver.block import Pass
from flowsim.solver.linearization import Linearization
from flowsim.solver.progress import Progress
from flowsim.solver.settings import Settings
from flowsim.solver.steps import run_step
from flowsim.streams.balances import Balance, components_in, elements_in
from flowsim.streams.layout import FLOWS
from flowsim.support.tolerances import BALANCE_TOLERANCE, CANCELLED_SUM

# With this many times its inflow in circulation, rounding alone spoils an element's balance.
_RUNAWAY = 2e7
_EXCESS = 1e-4
_ROUNDING = sys.float_info.epsilon / 2


def check_units(runs: Mapping[str, Run], tolerance: float = BALANCE_TOLERANCE) -> None:
    """Raise if a unit does not conserve an element."""
    for name, balance in _unit_balances(runs):
        if balance.error > tolerance:
            raise _imbalance(name, balance)


def may_leak(state: Pass) -> list[str]:
    """The units of a pass that `check_units` need look at, found for all of them at once."""
    ports, layout, runs = state.block.ports, state.layout, state.runs.values()
    drawn = {index: run.outcome.drawn for index, run in enumerate(runs) if run.outcome.drawn is not None}
    added = layout.table([*drawn.values()])
    starts, elements = [rows.start for rows in ports.rows.values()], layout.elements()
    flows = state.table @ elements
    entering = np.add.reduceat(flows * ports.is_inlet[:, None], starts)
    entering[[*drawn]] += added @ elements
    leaving = np.add.reduceat(flows * ~ports.is_inlet[:, None], starts)
    closes = (np.abs(leaving - entering) <= BALANCE_TOLERANCE / 2 * entering).all(axis=1)
    return [name for name, is_tight in zip(ports.rows, closes.tolist(), strict=True) if not is_tight]


def worst_leak(runs: Mapping[str, Run]) -> BalanceError:
    """The error for the unit that conserves its elements least well."""
    return _imbalance(*max(_unit_balances(runs), key=lambda item: item[1].error))


def _unit_balances(runs: Mapping[str, Run]) -> Iterator[tuple[str, Balance]]:
    for name, (inlets, outcome) in runs.items():
        if inlets:
            yield name, Balance([s for s in (*inlets.values(), outcome.drawn) if s], outcome.outlets)


def _imbalance(name: str, balance: Balance) -> BalanceError:
    element = max(balance.errors, key=balance.errors.__getitem__)
    entering, leaving = components_in(balance.entering), components_in(balance.leaving)
    changes = [
        f"{component} {'gains' if change > 0 else 'loses'} {MASS_FLOW(abs(change))}"
        for component in entering | leaving
        if abs(change := leaving.get(component, 0.0) - entering.get(component, 0.0))
        > CANCELLED_SUM * entering.get(component, 0.0)
    ]
    return BalanceError(
        f"{name}: the unit does not conserve {element}: {MASS_FLOW(balance.inflow.get(element, 0.0))}"
        f" enters and {MASS_FLOW(balance.outflow.get(element, 0.0))} leaves ({listing(changes)})."
        " Fix the unit's mass balance: make its outlets add up to its inlets, and return any make-up water"
        " as Outcome(drawn=...)"
    )


def has_run_away(state: Pass) -> bool:
    """Whether an element piles up beyond what any steady state could be computed for."""
    if state.x[:, FLOWS].sum() < _RUNAWAY * len(state.x) * min([state.scale, *state.block.inflow.values()]):
        return False
    balance = state.balance
    circulation = elements_in(balance.circulating)
    fed = state.block.inflow
    # Drawn solvent may rightly dwindle to nothing, so it is no measure by itself.
    return any(
        circulation.get(element, 0.0)
        > _RUNAWAY * len(balance.circulating) * (inflow if element in fed else state.scale)
        and balance.errors[element] > BALANCE_TOLERANCE
        for element, inflow in balance.inflow.items()
    )


def imbalances(state: Pass) -> dict[str, float]:
    """Each element's, around the block. None is below the rounding of one torn stream, even where it seems to be."""
    errors, inflow = dict(state.balance.errors), state.block.inflow
    if state.x[:, FLOWS].sum() * _ROUNDING > BALANCE_TOLERANCE * min(inflow.values(), default=math.inf):
        for stream in state.balance.circulating:
            for element, flow in elements_in([stream]).items():
                if element in inflow and _ROUNDING * flow > BALANCE_TOLERANCE * state.balance.inflow[element]:
                    errors[element] = max(errors[element], _ROUNDING * flow / state.balance.inflow[element])
    return errors


def out_of_passes(state: Pass, history: Sequence[float], settings: Settings) -> FlowsimError:
    check_units(state.runs)
    message = f"no steady state was proven within max_passes={settings.max_passes:g}: {_unsettled(state)}."
    piling_up = _piling_up(state)
    advice = "Raise max_passes" + ("" if settings.method == "auto" else ', or use method="auto"')
    if trapped := _trapped(piling_up):
        message += f" {_enter(trapped)} this loop with no way out so far; add a purge."
        advice = f"If a way out opens once more has built up, {advice[0].lower()}{advice[1:]}"
    elif piling_up:
        message += f" Matter is still building up ({_flows(piling_up)})."
    return ConvergenceError(f"{message} {advice}", history, state.computed)


def stalled(state: Pass, history: Sequence[float], settings: Settings, progress: Progress) -> FlowsimError:
    check_units(state.runs)
    message = f"the iteration on {_loop(state)} has stopped gaining on a steady state: {_unsettled(state)}."
    ports, piling_up = state.block.ports, _piling_up(state)
    places = np.argwhere(progress.flickering & ~ports.is_inlet[:, None])
    if trapped := _trapped(piling_up):
        message += f" {_enter(trapped)} it with no way out; add a purge"
    elif settings.method != "auto":
        message += ' Use method="auto"'
    elif len(places):
        row, slot = places[0]
        message += (
            f" In {ports.places[row][1]}, {state.layout.label(slot)} comes and goes, so the plant may cycle rather"
            f" than settle; move {ports.places[row][0].name} away from that limit"
        )
    else:
        message += " The plant may cycle rather than settle; enlarge its purge, or start nearer with solve(initial=...)"
    return _with_missed_target(message, state, history)


def built_up(state: Pass, history: Sequence[float], multiples: Mapping[str, float]) -> FlowsimError:
    check_units(state.runs)
    return ConvergenceError(
        f"{_enter(list(multiples))} {_loop(state)} with no way out so far, though {max(multiples.values()):.0f} times"
        " the inflow has built up; add a purge, or let a cake retain mother liquor. If a solid should take it up"
        " once still more has built up, raise max_passes",
        history,
        state.computed,
    )


def adrift(state: Pass, history: Sequence[float]) -> FlowsimError:
    """For a pile-up that is too slow to show in the balances."""
    check_units(state.runs)
    gains = state.change[:, FLOWS]
    row, slot = map(int, np.unravel_index(np.abs(gains).argmax(), gains.shape))
    message = (
        f"{state.layout.label(FLOWS.start + slot)} builds up in {_loop(state)} without end: every pass changes it by"
        f" {MASS_FLOW(float(gains[row, slot]))} at {state.block.tears[row]}; add a purge"
    )
    return _with_missed_target(message, state, history)


def no_way_on(
    state: Pass,
    history: Sequence[float],
    settings: Settings,
    obstacle: FlowsimError | None = None,
    have_left: Collection[str] = (),
) -> FlowsimError:
    """`have_left` are elements that had a way out before. At its limit, an activity model may dissolve every salt."""
    check_units(state.runs, CANCELLED_SUM)
    piling_up, loop = _piling_up(state), _loop(state)
    if trapped := [component for component in _trapped(piling_up) if component.elements.keys() - have_left]:
        message = f"{_enter(trapped)} {loop} and {'has' if len(trapped) == 1 else 'have'} no way out; add a purge"
        message += "" if obstacle is None else f". As it built up, {obstacle}"
        if obstacle is None and (solvents := {s: piling_up[s] for s in state.block.solvents if s in piling_up}):
            message += f", or evaporate more ({_flows(solvents)})" * solvents.keys().isdisjoint(trapped)
    elif obstacle is not None:
        return obstacle.at(f"the steady state of {loop} lies beyond a limit")
    elif piling_up:
        message = (
            f"matter builds up in {loop} beyond any circulation that can be computed ({_flows(piling_up)})."
            f" It is mostly {_most_plentiful(state)}; add a purge or enlarge it"
        )
    elif max((errors := imbalances(state)).values(), default=0.0) > BALANCE_TOLERANCE / 2:
        element = max(errors, key=errors.__getitem__)
        message = (
            f"so much {element} circulates in {loop}, for what enters, that rounding closes its balance only to"
            f" {errors[element]:.0e}; enlarge the purge"
        )
    else:
        message = (
            f"rounding keeps {loop} from being proven steady to tolerance={settings.tolerance:g}, since some flow is"
            " a tiny difference of large ones; loosen the tolerance"
        )
    return _with_missed_target(message, state, history)


def _with_missed_target(message: str, state: Pass, history: Sequence[float]) -> ConvergenceError:
    # A unit that misses its target is often the cause, and is never raised from a state that is not steady.
    missed = [f"{name}: {run.outcome.failure}" for name, run in state.runs.items() if run.outcome.failure]
    return ConvergenceError(". Also, ".join([message, *missed[:1]]), history, state.computed)


def blame_the_recycle(start: Pass, steady: Pass) -> None:
    """Raise if a unit misses its target at the steady state, though it met it at start-up."""
    for name, run in steady.runs.items():
        if (failure := run.outcome.failure) and not start.runs[name].outcome.failure:
            failure.args = (f"{failure}. It meets its target at start-up, but not once {_loop(steady)} has filled",)
            raise failure.at(name)


def unstable(state: Pass) -> str:
    return (
        f"the steady state of {_loop(state)} is unstable: the plant would drift away from it unless controlled,"
        " and it may have another"
    )


def not_unique(model: Linearization) -> list[str]:
    """A warning if other steady states lie next to this one."""
    balance = model.state.balance
    crossing = components_in([*balance.entering, *balance.leaving])
    # The balance shows a closed inventory even where the derivatives do not: at the least amount that works.
    closed = [
        component
        for component in components_in(balance.circulating)
        if component not in crossing
        and not component.elements.keys() <= balance.inflow.keys()
        and not _sheds_excess(model.state, component)
    ]
    if (direction := model.free_direction) is not None:
        slots = model.slots[(np.abs(direction) > 1e-3) & (model.slots >= FLOWS.start)].tolist()
        parts = dict.fromkeys(part for slot in slots for part in model.state.layout.species[slot].parts)
        # Solutes follow a free solvent at saturation, but they come and go with the feed and products.
        closed = list(dict.fromkeys(closed + [part for part in parts if part not in crossing]))
        if parts and not closed:
            return [
                f"the steady state is not unique to within rounding: the products hardly depend on how much"
                f" {listing(parts)} {_loop(model.state)} holds, so its inner streams and the traces in its products are"
                " uncertain. That happens at a sharp split, as when a distillate equals the light feed: move a ratio"
                " a little"
            ]
    elif not closed:
        return []
    what = f"the amount of {listing(closed)}" if closed else "the temperature"
    return [
        f"the steady state is not unique: nothing fixes {what} in {_loop(model.state)}, so it depends on the start."
        " Give it a way in and out, or set it with solve(initial=...)"
    ]


def _sheds_excess(state: Pass, component: Species) -> bool:
    """Whether a unit would remove more of a component than there is, as a crystallizer with `only` does."""
    slot = state.layout.dissolved(component)
    more = np.zeros(state.x.shape)
    more[:, slot] = _EXCESS * state.x[:, FLOWS].sum(axis=1)
    try:
        leaving = components_in(run_step(state, more).balance.leaving)
    except FlowsimError:
        return False
    return leaving.get(component, 0.0) > _EXCESS**2 * state.scale


def _loop(state: Pass) -> str:
    return f"the loop through {listing(state.block.plan.fill_order)}"


def _enter(components: Sequence[str]) -> str:
    return f"{listing(components)} {'enters' if len(components) == 1 else 'enter'}"


def _flows(piling_up: Mapping[Species, tuple[float, float]]) -> str:
    fastest_first = sorted(piling_up.items(), key=lambda item: item[1][1] - item[1][0])
    return "; ".join(
        f"{component}: {MASS_FLOW(enters)} enters and only {MASS_FLOW(leaves)} leaves"
        for component, (enters, leaves) in fastest_first
    )


def _piling_up(state: Pass) -> dict[Species, tuple[float, float]]:
    """The components that enter faster than they leave in any form, with both flows."""
    balance = state.balance
    entering, leaving = components_in(balance.entering), components_in(balance.leaving)
    return {
        component: (flow, leaving.get(component, 0.0))
        for component, flow in entering.items()
        if leaving.get(component, 0.0) < (1 - 1e-6) * flow
        and all(
            balance.inflow[element] - balance.outflow.get(element, 0.0) > 1e-7 * share * flow
            for element, share in component.elements.items()
        )
    }


def _trapped(piling_up: Mapping[Species, tuple[float, float]]) -> list[Species]:
    return [component for component, (_, leaves) in piling_up.items() if not leaves]


def _unsettled(state: Pass) -> str:
    changes = state.relative_changes
    row, slot = np.unravel_index(changes.argmax(), changes.shape)
    tear, species = state.block.tears[row], state.layout.species[slot]
    return f"at the tear stream {tear}, {species} changes by {changes.max():.1e} of itself in a pass"


def _most_plentiful(state: Pass) -> str:
    wholes = np.array([np.bincount(state.layout.wholes, row) for row in state.x])[:, FLOWS]
    row, slot = np.unravel_index(wholes.argmax(), wholes.shape)
    return f"{state.layout.label(FLOWS.start + int(slot))} that returns by {state.block.tears[row]}"
