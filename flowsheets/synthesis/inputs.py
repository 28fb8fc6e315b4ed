"""Reading the arguments of `synthesize`."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from flowsim import NoDesignError, Parameter, Species, SpecificationError, Stream
from flowsim.errors import listing, located, unknown_name
from flowsim.flowsheets.synthesis.constituents import Constituents, Diagram
from flowsim.flowsheets.synthesis.network import Network
from flowsim.flowsheets.synthesis.states import State
from flowsim.flowsheets.synthesis.tasks import CHOICES, Tasks
from flowsim.quantities import MASS_FLOW, TEMPERATURE, to_si
from flowsim.streams.stream import PHASES
from flowsim.support.parameters import by_name, is_series, listed, one_of, read_name
from flowsim.thermo import Pitzer, SaturationTable
from flowsim.units import Feed

_MOST_SALTS = 3


def read_thermo(thermo: object, feeds: Iterable[Feed]) -> Diagram:
    """A `Pitzer` with no components takes those of the feeds."""
    if isinstance(thermo, Pitzer):
        return thermo._for_matter(name for feed in feeds for name in feed._brings())
    if not isinstance(thermo, SaturationTable) or len(thermo.solutes) != 2:
        raise SpecificationError(
            f"synthesis needs a SaturationTable or a Pitzer, of two solutes or more, not {thermo!r}"
        )
    return thermo


def without(thermo: Pitzer, solids: Collection[str]) -> Pitzer:
    kept = None if thermo._chosen is None else [solid for solid in thermo._chosen if solid not in solids]
    choices: dict[str, Any] = thermo._choices | {"without": (*thermo._choices["without"], *sorted(solids))}
    return thermo._kind(thermo.solutes, kept, thermo.database, properties=thermo.properties, **choices)


def read_feeds(given: object) -> list[Feed]:
    items = _one_or_more(given)
    feeds = [_as_feed(feed, f"feed{number}" if len(items) > 1 else "feed") for number, feed in enumerate(items, 1)]
    if len({feed.name for feed in feeds}) < len(feeds):
        raise SpecificationError(f"two of {listing(feed.name for feed in feeds)} share a name; rename one")
    return feeds


def feed_streams(feeds: Iterable[Feed], thermo: Diagram) -> dict[str, Stream]:
    streams = {}
    for feed in feeds:
        with located(feed.name):
            fed = feed.run(thermo)
            stream = streams[feed.name] = fed if isinstance(fed, Stream) else fed.outlets[0]
            if stream.vapor_flows or not stream:
                raise SpecificationError("it must bring liquid or solid, and no vapor")
            others = [name for name in stream.totals() if name not in (*thermo.solutes, thermo.solvent)]
            if others and isinstance(thermo, SaturationTable):
                raise SpecificationError(
                    f"{listing(others)} would have no way out of a table's two solutes; use Pitzer"
                )
    return streams


def read_constituents(feeds: Mapping[str, Stream], thermo: Diagram) -> Constituents:
    constituents = Constituents(thermo, feeds.values())
    if constituents.rank < 2:
        absent = [str(solute) for solute in thermo.solutes if solute not in constituents.solutes]
        lacks = f"no {' or '.join(absent)}" if absent and len(constituents.solutes) < 2 else "only one salt"
        raise SpecificationError(f"it holds {lacks}, so there is nothing to separate")
    if constituents.rank > _MOST_SALTS:
        raise SpecificationError(
            f"{listing(constituents.solutes)} make {constituents.rank} independent salts, and synthesis takes"
            f" {_MOST_SALTS} with a common ion, or a reciprocal pair; leave the minor ones out"
        )
    for name, stream in feeds.items():
        with located(name):
            constituents.require_neutral(stream)
    return constituents


def read_temperatures(given: object, thermo: Diagram) -> list[float]:
    if given is None:
        if isinstance(thermo, Pitzer):
            raise SpecificationError('a Pitzer package has none of its own; give some, like ["20 degC", "100 degC"]')
        if not thermo.isotherms:
            raise SpecificationError(f"the table has no point with both {listing(thermo.solutes)}; add some")
        given = thermo.isotherms
    return sorted({round(to_si(T, TEMPERATURE), 9) for T in _one_or_more(given)})


def read_products(
    given: object, constituents: Constituents, states: Sequence[State], feeds: Iterable[Stream]
) -> list[Species]:
    solids = list(dict.fromkeys(state.solid for state in states if state.solid))
    if given is None:
        simple = [solid for solid in solids if constituents.is_one_salt(solid)]
        fed = {part for feed in feeds for part in feed.totals()} - {constituents.solvent}
        # Two salts with no ion in common are fed to be turned into the other two.
        is_pair = len(fed) == 2 and len(constituents.salts) == 4
        return [solid for solid in simple if not (is_pair and fed & solid.parts.keys())]
    products = list(dict.fromkeys(map(constituents.thermo.find_solid, _one_or_more(given))))
    if absent := [product for product in products if product not in solids]:
        raise NoDesignError(
            f"{listing(absent)} cannot be made at these temperatures, where the saturation points give"
            f" {listing(solids)}; change products or temperatures"
        )
    return products


def read_steps(given: object, network: Network) -> list[str]:
    """The states that the names stand for. With three salts, a name stands for all of its solids and temperature."""
    steps = network.steps
    names = [read_name(name) for name in _one_or_more(given)]
    if network.has_lines:
        names = [name if name in steps.values() else re.sub(r"(?<=C)_[a-z]+$", "", name) for name in names]
    for name in names:
        if name not in steps.values():
            raise unknown_name("step", name, dict.fromkeys(steps.values()))
    return [state for state, step in steps.items() if step in names]


def read_tasks(given: object, network: Network) -> Mapping[str, Tasks]:
    if network.has_lines:
        raise SpecificationError("they can be set for two salts only; to rule a task out, give it a prohibitive price")
    read_task = one_of(*dict.fromkeys(task for tasks in CHOICES for task in tasks))
    allowed = by_name(lambda tasks: tuple(map(read_task, _one_or_more(tasks))))(given)
    for step in allowed:
        read_steps(step, network)
    return allowed


def read_limits(given: object, network: Network) -> Mapping[Species, float]:
    named = by_name(Parameter(minimum=0).read)({} if given is None else given)
    limits = {network.thermo.find_solid(name): limit for name, limit in named.items()}
    if len(limits) < len(named):
        raise SpecificationError(f"two of {listing(named)} are one solid; keep one")
    for solid in limits:
        if solid not in network.products:
            raise SpecificationError(f"{solid} is no product; name {listing(network.products)}")
        if not network.constituents.foreign_to(solid):
            raise SpecificationError(f"{solid} holds every solute, so none is an impurity of it")
    return limits


def _one_or_more(given: object) -> list[Any]:
    items = listed("the values", given) if is_series(given) else [given]
    if not items:
        raise SpecificationError("give at least one")
    return items


def _as_feed(feed: object, name: str) -> Feed:
    if isinstance(feed, Feed):
        return feed.copy()
    if not isinstance(feed, Stream):
        raise SpecificationError(
            f'give a Feed or a Stream, like Feed("ore", solid={{"carnallite": "100 t/d"}}, T="20 degC"), not {feed!r}'
        )
    phases = {
        phase: {str(species): f"{MASS_FLOW(flow).to('kg/h'):.15g} kg/h" for species, flow in flows.items()}
        for phase, flows in zip(PHASES, feed.phase_flows, strict=True)
        if flows
    }
    return Feed(name, **phases, T=f"{feed.T.m_as('degC'):.12g} degC")
