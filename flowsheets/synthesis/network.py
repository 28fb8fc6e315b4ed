"""The network of states, and the streams that may join them (Cisternas, Cueto and Swaney 2004, section 2.1)."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from flowsim import Species, Stream
from flowsim.flowsheets.synthesis.constituents import Constituents, Diagram
from flowsim.flowsheets.synthesis.states import State

# A vessel gives at least this much liquor per solid, and solid per liquor. With none of either it would sit
# on the edge of its field, where rounding decides whether it can be simulated.
MARGIN = 1e-4
# As a share of the feed.
NO_FLOW = 1e-9

Kind: TypeAlias = Literal["feed", "solvent", "vapor", "liquor", "purge", "cake", "product"]


class Arc(NamedTuple):
    """A possible stream. An end outside the plant is None."""

    kind: Kind
    source: str | None
    target: str | None

    @property
    def weight(self) -> int:
        """Its count in the total flow. The papers give a recycled solid a node, which it enters and leaves."""
        return 2 if self.kind == "cake" else 1

    @property
    def leaves(self) -> str | None:
        """The state that it comes from."""
        return None if self.kind == "feed" else self.source


Flows: TypeAlias = Mapping[Arc, float]
"""The arcs in use, each with its flow as a share of the whole feed. A cake's includes its liquor."""


@dataclass(frozen=True, eq=False)
class Network:
    """Every feed and liquor can go to every state. So can every cake that is no product."""

    constituents: Constituents
    feeds: Mapping[str, Stream]
    states: Mapping[str, State]
    products: Collection[Species]
    retention: float
    solvent_kelvin: float
    purge_weight: float | None = None
    """What a kg of purged salt counts as, in kg of flow. None if no liquor may be purged."""
    closed: frozenset[Arc] = frozenset()
    weights: Mapping[str, float] = field(default_factory=dict)
    """What some kinds of stream count as when flow is minimized, in place of their count in the total flow."""

    @property
    def thermo(self) -> Diagram:
        return self.constituents.thermo

    @property
    def has_lines(self) -> bool:
        """Whether the states are only samples of where a vessel can work, as with three salts."""
        return self.constituents.rank > 2

    @property
    def steps(self) -> dict[str, str]:
        """The user's name for each state. The samples of three salts go by their solids and temperature alone."""
        return {name: state.step if self.has_lines else name for name, state in self.states.items()}

    def with_states(self, names: Collection[str]) -> Network:
        return self.holding(state for name, state in self.states.items() if name in names)

    def holding(self, states: Iterable[State]) -> Network:
        return replace(self, states={state.name: state for state in states})

    def closing(self, arcs: Iterable[Arc]) -> Network:
        return replace(self, closed=self.closed.union(arcs))

    @cached_property
    def feed_rate(self) -> float:
        return sum(feed.mass_flow for feed in self.feeds.values())

    @property
    def salt_fed(self) -> float:
        """As a share of the feed."""
        return sum(map(self.salt_in, self.feeds.values())) / self.feed_rate

    @cached_property
    def outlets(self) -> Mapping[tuple[Kind, str | None], Stream]:
        """1 kg/s of all that an arc can carry, by its kind and source, at the temperature of that source."""
        empty, solvent = self.thermo.empty_stream(), {self.constituents.solvent: 1.0}
        outlets: dict[tuple[Kind, str | None], Stream] = {
            ("feed", name): feed.scaled(1 / feed.mass_flow) for name, feed in self.feeds.items()
        }
        outlets["solvent", None] = empty.replace(kelvin=self.solvent_kelvin, liquid=solvent)
        for name, state in self.states.items():
            outlets["vapor", name] = empty.replace(kelvin=state.kelvin, vapor=solvent)
            outlets["liquor", name] = state.liquor
            if self.purge_weight is not None:
                outlets["purge", name] = state.liquor
            outlets["product" if state.solid in self.products else "cake", name] = self.cake(state)
        return outlets

    def cake(self, state: State) -> Stream:
        return state.liquor.scaled(self.retention).replace(solid=state.crystals).scaled(self.solid_in_cake)

    def matter(self, arc: Arc) -> Stream:
        return self.outlets[arc.kind, arc.source]

    @cached_property
    def arcs(self) -> list[Arc]:
        arcs = []
        for kind, source in self.outlets:
            if kind in ("vapor", "purge", "product"):
                arcs.append(Arc(kind, source, None))
            else:
                arcs += [Arc(kind, source, target) for target in self.states if kind == "feed" or target != source]
        return [arc for arc in arcs if arc not in self.closed]

    @property
    def solid_in_cake(self) -> float:
        return 1 / (1 + self.retention)

    def entering(self, state: str) -> list[Arc]:
        return [arc for arc in self.arcs if arc.target == state]

    def leaving(self, state: str) -> list[Arc]:
        return [arc for arc in self.arcs if arc.source == state and arc.kind != "feed"]

    def liquor_share(self, arc: Arc) -> float:
        """How much of an arc is the liquor of the state that it leaves."""
        return 1 - self.solid_in_cake if arc.kind in ("cake", "product") else float(arc.kind in ("liquor", "purge"))

    def solid_share(self, arc: Arc) -> float:
        return sum(self.matter(arc).solid_flows.values())

    def salt_in(self, stream: Stream) -> float:
        return float(self.constituents.amounts(stream)[:-1].sum())

    def weight(self, kind: Kind) -> float:
        return self.weights.get(kind, Arc(kind, None, None).weight)

    def trapped(self, flows: Flows) -> dict[str, int]:
        """The states whose liquor holds a solute that no feed brings there, each with the index of that solute.

        Balances alone allow such a loop of liquor from nowhere.
        """
        amounts = self.constituents.amounts
        trapped: dict[str, int] = {}
        for index in range(len(self.constituents.solutes)):
            carriers = [arc for arc in flows if arc.target and amounts(self.matter(arc))[index]]
            reached = {arc.target for arc in carriers if arc.kind == "feed"}
            while more := {arc.target for arc in carriers if arc.source in reached} - reached:
                reached |= more
            unreached = (name for name in inflows(flows) if name not in reached)
            trapped |= {name: index for name in unreached if amounts(self.states[name].liquor)[index]}
        return trapped


def total_flow(flows: Flows) -> float:
    return sum(arc.weight * flow for arc, flow in flows.items())


def structure(flows: Flows) -> set[Arc]:
    """The arcs that tell one design from another: all but the trickles that only keep the margin."""
    return {arc for arc, flow in flows.items() if flow > 10 * MARGIN}


def inflows(flows: Flows) -> dict[str, float]:
    """What enters each state that is in use."""
    entering: dict[str, float] = {}
    for arc, flow in flows.items():
        if arc.target is not None:
            entering[arc.target] = entering.get(arc.target, 0.0) + flow
    return entering


def renamed(flows: Flows, names: Mapping[str, str]) -> Flows:
    """With other names for some states. Those that get the same name are merged."""
    merged: dict[Arc, float] = {}
    for arc, flow in flows.items():
        source = names.get(arc.leaves, arc.source) if arc.leaves else arc.source
        new = Arc(arc.kind, source, arc.target and names.get(arc.target, arc.target))
        if new.leaves != new.target:
            merged[new] = merged.get(new, 0.0) + flow
    return merged


def downstream(flows: Flows) -> Flows:
    """The same flows in reading order: the feeds, and then step by step."""
    states = list(dict.fromkeys(arc.target for arc in flows if arc.kind == "feed"))
    for state in states:
        states += dict.fromkeys(a.target for a in flows if a.source == state and a.target not in (None, *states))
    places = {state: place for place, state in enumerate(states)}
    kinds = ("feed", "solvent", "vapor", "liquor", "purge", "cake", "product")

    def place(arc: Arc) -> tuple[int, int]:
        return -1 if arc.kind == "feed" else places[arc.source or arc.target], kinds.index(arc.kind)

    return {arc: flows[arc] for arc in sorted(flows, key=place)}
