"""From the user's problem to its best designs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import flowsim.flowsheets.synthesis.diagnosis as diagnosis
import flowsim.flowsheets.synthesis.inputs as inputs
from flowsim import NoDesignError, Parameter, SpecificationError, Stream
from flowsim.errors import listing, located
from flowsim.flowsheets.synthesis.defaults import defaults
from flowsim.flowsheets.synthesis.description import describe, in_order
from flowsim.flowsheets.synthesis.design import Design
from flowsim.flowsheets.synthesis.network import Network
from flowsim.flowsheets.synthesis.prices import Prices
from flowsim.flowsheets.synthesis.ranking import Wanted, by_cost, by_flow
from flowsim.flowsheets.synthesis.screening import least_flow
from flowsim.flowsheets.synthesis.solutions import Found
from flowsim.flowsheets.synthesis.start_up import holds
from flowsim.flowsheets.synthesis.states import find_states
from flowsim.flowsheets.synthesis.tasks import beyond_their_tasks
from flowsim.flowsheets.synthesis.washing import Washing
from flowsim.quantities import TEMPERATURE, ZERO_CELSIUS, QuantityLike
from flowsim.support.parameters import one_of, read_arguments, read_count, read_switch
from flowsim.thermo import Pitzer, SaturationTable
from flowsim.units import Feed

_MOST_ALTERNATIVES = 50
_MOST_STATES = 1500
# As a share of the feed: less product than this only keeps a vessel's margin.
_NO_PRODUCT = 1e-3


def synthesize(
    thermo: SaturationTable | Pitzer,
    feed: Feed | Stream | Iterable[Feed | Stream],
    products: str | Iterable[str] | None = None,
    temperatures: Iterable[QuantityLike] | None = None,
    objective: str = "flow",
    *,
    alternatives: int = 0,
    steps: Iterable[str] | None = None,
    tasks: Mapping[str, str | Iterable[str]] | None = None,
    approach: QuantityLike = 1,
    retention: QuantityLike | None = None,
    solvent_T: QuantityLike | None = None,
    impurity_limits: Mapping[str, QuantityLike] | None = None,
    washing: Mapping[str, Any] | None = None,
    costs: Mapping[str, QuantityLike] | None = None,
    purge: bool | None = None,
    purge_weight: QuantityLike | None = None,
) -> Design:
    """The plant that turns the feed into solid products with the least total "flow" or "cost".

    `products` are the solids that may leave: by default, every solid of one salt. `temperatures` are by default a
    table's isotherms. `steps` names the only ones that may be used, like "halite_100C", and `tasks` the only ones that
    a step may do, like {"sylvite_20C": "cooling"}. `purge` says whether liquor may leave where there is no other way
    out: by default it may with three salts. A kg of salt in it then counts as `purge_weight` kg of flow.
    `impurity_limits`, `washing` and `costs` need "cost". `retention` is kg of liquor per kg of a cake's solid: by
    default 0 for "flow" and 0.1 for "cost". An impurity limit is kg of the other salts per kg of a product's solid.
    Raises `NoDesignError`, with the reason, if there is no such plant.
    """
    with located("objective"):
        is_cost = one_of("flow", "cost")(objective) == "cost"
    count = 1 + read_count("alternatives", alternatives, 0, _MOST_ALTERNATIVES)
    [eta] = read_arguments(Parameter(above=0, maximum=1), approach=approach)
    for name, value in {"impurity_limits": impurity_limits, "washing": washing, "costs": costs}.items():
        if value and not is_cost:
            raise SpecificationError(f'{name} has no part in the least flow; leave it out, or use objective="cost"')
    if is_cost and purge_weight is not None:
        raise SpecificationError('purge_weight has no part in the least cost; give costs={"purged_salt": "100 USD/t"}')
    if retention is None:
        retention = defaults()["assumptions"]["retention"] if is_cost else 0
    with located("feed"):
        feeds = inputs.read_feeds(feed)
    network, warnings = _network(thermo, feeds, products, temperatures, retention, solvent_T)
    if steps is not None:
        with located("steps"):
            network = network.with_states(inputs.read_steps(steps, network))
    if tasks is not None:
        with located("tasks"):
            network = network.closing(beyond_their_tasks(inputs.read_tasks(tasks, network), network))
    with located("purge"):
        may_purge = network.has_lines if purge is None else read_switch(purge)
    weight = defaults()["assumptions"]["purge_weight"] if purge_weight is None else purge_weight
    [per_kg] = read_arguments(Parameter(above=0, maximum=1e4), purge_weight=weight)

    search: Callable[[Network, Wanted], list[Found]] = by_flow
    if is_cost:
        with located("costs"):
            prices = Prices(costs)
        with located("impurity_limits"):
            limits = inputs.read_limits(impurity_limits, network)
        with located("washing"):
            trains = Washing(washing, limits, network.retention, prices)
        search = partial(by_cost, prices=prices, washing=trains, warnings=warnings)
    wanted = Wanted(count, eta, lambda found: holds(in_order(found), feeds, eta))
    if not may_purge:
        _require_a_way(network, steps is not None)
    try:
        found = search(network, wanted)
    except NoDesignError:
        if not may_purge:
            raise
        found = search(replace(network, purge_weight=per_kg), wanted)
    if sum(flow for arc, flow in found[0].flows.items() if arc.kind == "product") < _NO_PRODUCT * network.salt_fed:
        raise diagnosis.nothing_to_gain(network)
    if len(found) < count:
        warnings.append(f"only {len(found) - 1} of the {count - 1} alternatives could be found")
    best, *others = (describe(one, feeds, objective, eta, dict.fromkeys(warnings)) for one in found[:count])
    return replace(best, alternatives=tuple(others))


def _network(
    thermo: object, feeds: list[Feed], products: object, temperatures: object, retention: object, solvent_T: object
) -> tuple[Network, list[str]]:
    diagram = inputs.read_thermo(thermo, feeds)
    [held] = read_arguments(Parameter(minimum=0), retention=retention)
    solvent_T = defaults()["assumptions"]["solvent_T"] if solvent_T is None else solvent_T
    [solvent_kelvin] = read_arguments(Parameter(TEMPERATURE), solvent_T=solvent_T)
    with located("temperatures"):
        kelvins = inputs.read_temperatures(temperatures, diagram)
    if isinstance(diagram, Pitzer) and min(kelvins) < ZERO_CELSIUS:
        diagram = diagram._without_unnamed_ice()
    left_out: list[str] = []
    warnings = []
    if isinstance(diagram, Pitzer) and diagram.gases:
        warnings.append(f"any {' or '.join(diagram.gases)} that boils off is taken to be returned to its liquor")
        diagram = inputs.without(diagram, [f"{gas}(g)" for gas in diagram.gases])
    while True:
        with located("feed"):
            streams = inputs.feed_streams(feeds, diagram)
            constituents = inputs.read_constituents(streams, diagram)
        with located("temperatures"):
            states, foreign = find_states(constituents, kelvins)
        if not (foreign and isinstance(diagram, Pitzer)):
            break
        left_out += sorted(foreign)
        diagram = inputs.without(diagram, foreign)
    with located("temperatures"):
        if not states:
            raise NoDesignError("no liquor is saturated with two solids at any of them; add such a point")
        if len(states) > _MOST_STATES:
            raise SpecificationError(f"they give {len(states)} states, and the most is {_MOST_STATES}; give fewer")
    with located("products"):
        solids = inputs.read_products(products, constituents, states, streams.values())
    if left_out:
        warnings.append(
            f"{listing(left_out)} would crystallize from some liquors and leave them acid or alkaline. The design takes"
            " it that this is prevented, and its package goes without"
        )
    return Network(constituents, streams, {s.name: s for s in states}, solids, held, solvent_kelvin), warnings


def _require_a_way(network: Network, has_steps: bool) -> None:
    """Name the argument that leaves no design, if it is `tasks` or `steps`."""
    if least_flow(network):
        return
    if network.closed and least_flow(replace(network, closed=frozenset())):
        raise NoDesignError("no design keeps to them; allow a step more tasks, or leave it out").at("tasks")
    if has_steps:
        steps = dict.fromkeys(network.steps.values())
        raise NoDesignError(
            f"{listing(steps)} cannot turn all the feed into the products; name more steps, or leave steps out"
        ).at("steps")
