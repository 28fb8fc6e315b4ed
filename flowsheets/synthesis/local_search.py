"""The search among structures, where each takes a descent of its own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from flowsim.flowsheets.synthesis.balances import Balances
from flowsim.flowsheets.synthesis.descent import SAME_VALUE, Model, descend
from flowsim.flowsheets.synthesis.network import Flows, Network, inflows, renamed, structure
from flowsim.flowsheets.synthesis.screening import least_flow, screen_of
from flowsim.flowsheets.synthesis.solutions import Found

SIMPLICITY = 0.02
"""The share of its flow or cost that a plant may gain in all, by doing without vessels and streams."""
# As a share of the feed: what a state on trial starts with.
_TRIAL_INFLOW = 1.0
# As a share of all that enters or leaves its vessel: a stream that may not be worth its pipe.
_TRICKLE = 0.05
_MOST_SCREENINGS = 3


def local_optima(model: Model, network: Network, approach: float, starts: Iterable[Flows]) -> list[Found]:
    """Of two salts, the best first: from each start, and then with one more state for as long as that helps."""
    optima: list[Found] = []

    def descend_from(points: Iterable[Flows]) -> None:
        descents = filter(None, (descend(model, network, flows, approach) for flows in points))
        optima.extend(found for found in descents if not found.network.trapped(found.flows))
        optima.sort(key=lambda found: found.value)

    descend_from(starts)
    before = None
    while optima and (before is None or _is_better(optima[0], before)):
        before = optima[0]
        descend_from(_with_one_more_state(network, before))
    return distinct(optima)


def distinct(optima: Iterable[Found]) -> list[Found]:
    """The best first, without any that has every stream of a better one."""
    kept: list[Found] = []
    for found in sorted(optima, key=lambda found: found.value):
        if all(
            _is_better(better, found) and not structure(_by_step(better)) <= _by_step(found).keys() for better in kept
        ):
            kept.append(found)
    return kept


def explored(network: Network, thoroughly: bool) -> Found | None:
    """Of three salts at equilibrium: the best of all the samples, with its states then moved along their lines.

    `thoroughly`, where they end is sampled too, and screened again. The gap is then to the least flow through all
    the states seen.
    """
    if (screened := least_flow(network)) is None:
        return None
    sampled = network.with_states(inflows(screened.flows))
    best = descend(Balances, sampled, screened.flows, 1.0, 1) or Balances(sampled).solve()
    if best is None or not thoroughly:
        return best and simplified(Balances, best, 1.0)
    for lap in range(1, _MOST_SCREENINGS + 1):
        screened = screen_of(network).widened(best.network.states.values())
        if lap == _MOST_SCREENINGS or screened is None or screened.value > best.value - SIMPLICITY / 4 * best.size:
            break
        found = descend(Balances, screened.network, screened.flows, 1.0, 1)
        if found is None or not _is_better(found, best):
            break
        best = found
    best = simplified(Balances, best, 1.0)
    return replace(best, gap=max(best.value - screened.value, 0.0) / best.size if screened else None)


def simplified(model: Model, found: Found, approach: float) -> Found:
    """Without each vessel and each trickle that it can spare, the smallest first."""
    least, tried = found.value, set[object]()
    while trial := next((trial for trial in _simpler(found) if trial[0] not in tried), None):
        spared, network, flows = trial
        tried.add(spared)
        simpler = descend(model, network, flows, approach, 1)
        if simpler and simpler.value <= least + SIMPLICITY * simpler.size and _parts(simpler) < _parts(found):
            found, least = simpler, min(least, simpler.value)
    return _without_trapped_salt(model, found, approach) or found


def _without_trapped_salt(model: Model, found: Found, approach: float) -> Found | None:
    """With the vessels that circulate a salt from nowhere held at the edge of the diagram where they have none."""
    constituents, states = found.network.constituents, dict(found.network.states)
    if not (trapped := found.network.trapped(found.flows)):
        return None
    for name, index in trapped.items():
        line = states[name].line
        ends = (states[name].moved(end, constituents) for end in ((line.low, line.high) if line else ()))
        edge = next((end for end in ends if end and not constituents.amounts(end.liquor)[index]), None)
        if edge is None or line is None:
            return None
        states[name] = replace(edge, line=line._replace(low=edge.position, high=edge.position))
    return descend(model, found.network.holding(states.values()), found.flows, approach, 1)


def _simpler(found: Found) -> Iterator[tuple[object, Network, Flows]]:
    network, flows, entering = found.network, found.flows, inflows(found.flows)
    amounts = network.constituents.amounts
    for name in sorted(entering, key=entering.__getitem__):
        state = network.states[name]
        others = [other for other in network.states.values() if other is not state]
        # Another vessel takes over its streams: one that gives the same solids if there is one, and else the nearest.
        heir = min(
            others,
            key=lambda other: (
                other.crystals.keys() != state.crystals.keys(),
                abs(amounts(other.liquor) - amounts(state.liquor)).sum(),
            ),
            default=None,
        )
        if heir is not None:
            yield name, network.holding(others), renamed(flows, {name: heir.name})
    for arc in sorted(flows, key=flows.__getitem__):
        has_sibling = any(other[:2] == arc[:2] and flows[other] > flows[arc] for other in flows)
        if has_sibling and arc.target and flows[arc] < _TRICKLE * entering[arc.leaves or arc.target]:
            unused = [other for other in network.arcs if other not in flows and other.target and other.source]
            yield arc, network.closing([arc, *unused]), flows


def _parts(found: Found) -> tuple[int, int]:
    return len(found.network.states), len(found.flows)


def _is_better(found: Found, other: Found) -> bool:
    return found.value < other.value - SAME_VALUE * other.size


def _by_step(found: Found) -> Flows:
    return renamed(found.flows, found.network.steps)


def _with_one_more_state(network: Network, found: Found) -> Iterator[Flows]:
    used = inflows(found.flows)
    for extra in [state for state in network.states if state not in used]:
        model = Balances(network.with_states([*used, extra]))
        for state in model.network.states:
            model.program.require(model.sum(model.network.entering(state)), at_least=_TRIAL_INFLOW)
        if trial := model.solve():
            yield trial.flows
