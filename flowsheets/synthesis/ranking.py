"""The best designs of a network, by whichever search its problem needs."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import flowsim.flowsheets.synthesis.diagnosis as diagnosis
from flowsim import ConvergenceError, MissingDataError, NoDesignError
from flowsim.flowsheets.synthesis.balances import Balances
from flowsim.flowsheets.synthesis.descent import Model, descend
from flowsim.flowsheets.synthesis.least_cost import LeastCost
from flowsim.flowsheets.synthesis.local_search import distinct, explored, local_optima, simplified
from flowsim.flowsheets.synthesis.network import Arc, Network, inflows, structure, total_flow
from flowsim.flowsheets.synthesis.prices import Prices
from flowsim.flowsheets.synthesis.screening import least_flow
from flowsim.flowsheets.synthesis.solutions import Found
from flowsim.flowsheets.synthesis.washing import Washing
from flowsim.support.tolerances import SAME_TEMPERATURE

# The big M: what may enter one vessel, over the least total flow of the whole plant.
BOUND_FACTOR = 100
# The costs to search below in turn, over that of the best design with the steps of the least flow.
_CEILINGS = (1.1, 3)
# How many of the best designs at equilibrium a descent starts from.
_STARTS = 4
# Of three salts: how many designs may fail to hold, and how many sets of steps are tried without.
_MOST_REJECTED, _MOST_BARRED = 5, 120
# For a start that is sparing with what costs most: a kg of vapor takes steam worth about ten kg through a vessel.
_LIKE_COST = {"vapor": 10.0, "cake": 1.0}


class Wanted(NamedTuple):
    designs: int
    approach: float
    holds: Callable[[Found], bool]
    """Whether the simulated plant stays at a design."""


def by_flow(network: Network, wanted: Wanted) -> list[Found]:
    _least_flow(network)
    if network.has_lines:
        found = _of_three_salts(Balances, network, wanted)
    elif wanted.approach == 1:
        found = list(islice(_ranked([Balances(network)], _bound(network)), wanted.designs))
    else:
        starts = islice(_ranked([Balances(network)], _bound(network)), wanted.designs + _STARTS - 1)
        found = local_optima(Balances, network, wanted.approach, [start.flows for start in starts])
    if not found:
        raise _no_design(network) if wanted.approach == 1 else diagnosis.approach_out_of_reach(network, wanted.approach)
    return found


def by_cost(network: Network, wanted: Wanted, prices: Prices, washing: Washing, warnings: list[str]) -> list[Found]:
    _least_flow(network)  # If the products are out of reach, that is the first thing to say.
    network = _within_limits(_with_thermal_data(network, warnings), washing)
    bound, least = _bound(network), _least_flow(network)
    model = partial(LeastCost, prices=prices, washing=washing, bound=bound)
    if network.has_lines:
        network = _within_utilities(network, prices)
        starts = replace(network, weights=_LIKE_COST), network
        found = [one for start in starts for one in _of_three_salts(model, start, wanted)]
        found = distinct([one for one in found if wanted.holds(one)] or found)
    else:
        simplest = model(network.with_states(inflows(least.flows))).solve()
        ceilings = [factor * simplest.value for factor in _CEILINGS] if simplest else []
        models = (model(network, ceiling=ceiling) for ceiling in (*ceilings, math.inf))
        found = list(islice(_ranked(models, bound), wanted.designs + (wanted.approach < 1)))
        if not found:
            raise diagnosis.utilities_out_of_reach(network, prices)
        if wanted.approach < 1:
            found = local_optima(model, network, wanted.approach, [start.flows for start in (*found, least)])
    if not found:
        raise diagnosis.approach_out_of_reach(network, wanted.approach)
    return found


def _of_three_salts(model: Model, network: Network, wanted: Wanted) -> list[Found]:
    """The best designs that hold, or failing that the best. Only the least flow at equilibrium has a gap.

    The best may sit on a knife's edge, which a plant with fixed splits does not keep to. The search then goes on as it
    does for alternatives.
    """
    held: list[Found] = []
    others: list[Found] = []
    lowest, is_final = math.inf, model is Balances and wanted.approach == 1
    for start in islice(_without_each_step(network, is_final), 2 * wanted.designs + _MOST_REJECTED):
        lowest = min(lowest, start.value - (start.gap or 0.0) * start.size)
        found: Found | None = start
        if not is_final:
            found = descend(model, start.network, start.flows, wanted.approach, 2)
            found = found and simplified(model, found, wanted.approach)
        if found:
            (held if wanted.holds(found) else others).append(found)
        if len(distinct(held)) >= wanted.designs:
            break
    ranked = distinct(held) or distinct(others)[:1]
    if ranked and ranked[0].gap is not None:
        ranked[0] = replace(ranked[0], gap=max(ranked[0].value - lowest, 0.0) / ranked[0].size)
    return ranked


def _without_each_step(network: Network, thoroughly: bool) -> Iterator[Found]:
    """The best design, and then the best without each of its steps in turn, the smallest first, and so on down."""
    barred: list[frozenset[str]] = [frozenset()]
    for without in barred:
        rest = network.holding(s for s in network.states.values() if s.step not in without) if without else network
        if found := explored(rest, thoroughly):
            yield found
            entering = inflows(found.flows)
            steps = (found.network.states[name].step for name in sorted(entering, key=entering.__getitem__))
            barred += [more for more in dict.fromkeys(without | {step} for step in steps) if more not in barred]
        if barred.index(without) >= _MOST_BARRED:
            return


def _bound(network: Network) -> float:
    return BOUND_FACTOR * total_flow(_least_flow(network).flows)


def _least_flow(network: Network) -> Found:
    if (least := least_flow(network)) is None:
        raise _no_design(network)
    return least


def _no_design(network: Network) -> NoDesignError:
    explain = diagnosis.products_out_of_reach if network.purge_weight is None else diagnosis.nothing_to_gain
    return explain(network)


def _ranked(models: Iterable[Balances], bound: float) -> Iterator[Found]:
    """The best design, and then each time the best that lacks some stream of every design before it.

    When a model has no more designs, the next one, which is wider, takes over.
    """
    before: list[Collection[Arc]] = []
    for model in models:
        for arcs in before:
            model.exclude(arcs, bound)
        while found := model.solve():
            state, inflow = max(inflows(found.flows).items(), key=lambda item: item[1])
            if inflow > 0.999 * bound:
                raise ConvergenceError(
                    f"{state} takes {BOUND_FACTOR} times the least total flow, which is the bound of the search, so a"
                    " better design may lie beyond it; give its task a variable cost, or ask for fewer alternatives"
                )
            if not model.network.trapped(found.flows):
                yield found
                before.append(structure(found.flows))
            else:
                before.append(found.flows)
            model.exclude(before[-1], bound)


def _with_thermal_data(network: Network, warnings: list[str]) -> Network:
    """Without the states whose solid has no heat figures, if a design is left."""
    lacking = {}
    for name, state in network.states.items():
        network.thermo.enthalpy_si(state.liquor)
        try:
            network.thermo.enthalpy_si(state.liquor.replace(solid=state.crystals))
        except MissingDataError as error:
            lacking[name] = error
    if not lacking:
        return network
    rest = network.with_states(network.states.keys() - lacking.keys())
    if not least_flow(rest):
        raise next(iter(lacking.values()))
    steps = {step: lacking[name] for name, step in network.steps.items() if name in lacking}
    warnings += [f"the step {step} was left out, since {error}" for step, error in steps.items()]
    return rest


def _within_limits(network: Network, washing: Washing) -> Network:
    makers = {name: state for name, state in network.states.items() if state.solid in network.products}
    if not (too_impure := [name for name, state in makers.items() if not washing.trains_for(state, network)]):
        return network
    rest = network.with_states(network.states.keys() - too_impure)
    # A purge must not become the way out for a product whose limit is too tight.
    lost = {state.solid for state in makers.values()} - {state.solid for state in rest.states.values()}
    if (lost and network.purge_weight) or not least_flow(rest):
        raise diagnosis.limits_out_of_reach(network, washing, too_impure)
    return rest


def _within_utilities(network: Network, prices: Prices) -> Network:
    """Without the states that steam cannot heat to, or that nothing can cool to."""
    kelvins = [utility.kelvin for utility in prices.utilities.values()]
    coldest, hottest = min(kelvins) + prices.min_difference, prices.utilities["steam"].kelvin - prices.min_difference
    served = [
        name
        for name, state in network.states.items()
        if coldest - SAME_TEMPERATURE < state.kelvin < hottest + SAME_TEMPERATURE
    ]
    if len(served) == len(network.states):
        return network
    if not least_flow(rest := network.with_states(served)):
        raise diagnosis.utilities_out_of_reach(network, prices)
    return rest
