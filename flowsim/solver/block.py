"""A recycle block, and one pass through it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from flowsim.errors import FlowsimError
from flowsim.model.graph import BlockPlan
from flowsim.model.network import Node
from flowsim.model.unit import Run
from flowsim.solver.plant import Plant
from flowsim.solver.ports import Ports
from flowsim.solver.pressures import highest_pressures
from flowsim.streams.balances import Balance, elements_in
from flowsim.streams.layout import CONDITIONS, FLOWS, PASCAL
from flowsim.streams.stream import Stream
from flowsim.support.numerics import Array
from flowsim.support.tolerances import LAST_DIGITS, NEGLIGIBLE_FLOW, UNDERFLOW

_MOST_FILLING_PASSES = 30
_TRACE = 1e20 * UNDERFLOW


class Block:
    """Units with torn streams between them: the map from guessed tears x to computed tears g(x)."""

    def __init__(self, plant: Plant, plan: BlockPlan, upstream: Mapping[str, Stream], feed: float) -> None:
        self.plant = plant
        self.plan = plan
        self.tears = plan.tears
        self.nodes = [plant.nodes[name] for name in plan.order]
        self.ports = Ports(self.nodes, plan.tears)
        self.streams = self.ports.outlets.keys()
        entering = (stream for node in self.nodes for stream in node.entering)
        self.inputs = {stream: upstream[stream] for stream in entering if stream not in self.streams}
        self.inflow = elements_in(self.inputs.values())
        inside = set(plan.order)
        self.exits = [s for s in self.streams if plant.destinations.get(s, ("", ""))[0] not in inside]
        self.is_linear = all(node.unit.proportional for node in self.nodes)
        packages = {id(node.thermo): node.thermo for node in self.nodes}.values()
        self.has_heat_of_mixing = any(thermo.has_heat_of_mixing for thermo in packages)
        self.solvents = list(dict.fromkeys(thermo.solvent for thermo in packages if thermo.solvent is not None))
        self.feed = feed
        """The flowsheet's total feed in kg/s, against which a flow is negligible or not."""

    def run(self, guess: Mapping[str, Stream]) -> Pass:
        consumed = {**self.inputs, **guess}
        computed: dict[str, Stream] = {}
        runs: dict[str, Run] = {}
        for node in self.nodes:
            run = runs[node.name] = self.plant.run(node, consumed)
            for name, stream in zip(node.outlets, run.outcome.outlets, strict=False):
                computed[name] = stream
                if name not in guess:
                    consumed[name] = stream
        return Pass(self, consumed, computed, runs)

    def start(self, guesses: Mapping[str, Stream]) -> Pass:
        """The first pass: from guesses at all tears, or else after filling the empty block with flow.

        A unit may fail only because its recycle has not arrived yet, so filling goes on around it.
        """
        if not guesses and (traced := self._traced()):
            return traced
        first_error: FlowsimError | None = None
        for guess in self._starting_points({name: s for name, s in guesses.items() if name in self.streams}):
            try:
                return self.run(guess)
            except FlowsimError as error:
                first_error = first_error or error
        assert first_error is not None
        raise first_error

    def _traced(self) -> Pass | None:
        """A pass with a trace of the inflow at each tear, if that shows every share of a block that only divides flows.

        It saves the filling pass, in which the flows of a long cascade would underflow.
        """
        if not (self.is_linear and self.inputs and len(self.tears) > 1) or self.has_heat_of_mixing:
            return None
        with suppress(FlowsimError):
            state = self.run(dict.fromkeys(self.tears, Stream.plus(*self.inputs.values()).scaled(_TRACE)))
            table = state.table[state.block.ports.moves]
            if ((table > UNDERFLOW) == (state.x[0] > 0)).all() and (table == state.x[0])[:, CONDITIONS].all():
                return state
        return None

    def restart(self, state: Pass, outlets: Mapping[str, Stream]) -> Pass:
        """A first pass, after these outlets have taken the place of a state's own and gone round to every tear."""
        known = self._fill(self._fill({**state.computed, **outlets}, held=outlets), held=outlets)
        return self.run({tear: known[tear] for tear in self.tears})

    def _starting_points(self, guesses: Mapping[str, Stream]) -> Iterator[dict[str, Stream]]:
        """The tears after one filling pass; then with less flow, in case that overshot; then after more passes."""
        known = guesses if all(tear in guesses for tear in self.tears) else self._fill(guesses, held=guesses)
        yield {tear: known[tear] for tear in self.tears}
        for share in (0.5, 0.1):
            yield {tear: known[tear].scaled(share) for tear in self.tears}
        for _ in range(_MOST_FILLING_PASSES):
            known = self._fill(known, held={})
            yield {tear: known[tear] for tear in self.tears}

    def _fill(self, known: Mapping[str, Stream], held: Mapping[str, Stream]) -> dict[str, Stream]:
        empty = self.nodes[0].thermo.empty_stream()
        empty = self.plant.admitted(empty)
        streams = {**dict.fromkeys(self.streams, empty), **self.inputs, **known}
        for name in self.plan.fill_order:
            node = self.plant.nodes[name]
            try:
                outlets = self.plant.run(node, streams).outcome.outlets
            except FlowsimError:
                outlets = _bypass(node, streams)
            for outlet, stream in zip(node.outlets, outlets, strict=True):
                streams[outlet] = held.get(outlet, stream)
        return streams


def _bypass(node: Node, streams: Mapping[str, Stream]) -> Sequence[Stream]:
    """Stand in for a failing unit by passing all that enters to its first outlet."""
    entering = [streams[source] for source in node.entering]
    entering.sort(key=lambda stream: -stream.mass_flow)
    everything = entering[0].plus(*entering[1:])
    return [everything, *[everything.emptied()] * (len(node.outlets) - 1)]


class Pass:
    """The state of a block after one pass. Its tables have the layout's present width, even if that has grown."""

    def __init__(
        self, block: Block, consumed: Mapping[str, Stream], computed: Mapping[str, Stream], runs: Mapping[str, Run]
    ) -> None:
        self.block, self.computed, self.runs, self.layout = block, computed, runs, block.plant.layout
        self.consumed = consumed
        """Each stream as its unit received it: the guess, at a tear."""
        streams = [consumed[tear] for tear in block.tears]
        for inlets, outcome in runs.values():
            for stream in inlets.values():
                if stream is not None:
                    streams.append(stream)
            streams += outcome.outlets
        table, tears = self.layout.table(streams), len(block.tears)
        x, self._table = table[:tears], table[tears:]
        g = self._table[block.ports.tears]
        if self.layout.follows_pressure and tears:
            fitting = highest_pressures(block.nodes, runs, block.inputs)
            g[:, PASCAL] = [fitting.get(tear, computed[tear]._pascal) for tear in block.tears]
        for index in (np.minimum(x[:, FLOWS].sum(axis=1), g[:, FLOWS].sum(axis=1)) == 0).nonzero()[0].tolist():
            # The conditions of nothing mean nothing.
            if not consumed[block.tears[index]]:
                x[index, CONDITIONS] = g[index, CONDITIONS]
            else:
                g[index, CONDITIONS] = x[index, CONDITIONS]
        self._x, self._g = x, g
        self.scale = block.feed or float(x[:, FLOWS].sum(axis=1).max(initial=0.0)) or 1.0
        """The flow that others are measured against: the feed, or the circulation if there is none."""
        self._units = np.empty(0)

    @property
    def table(self) -> Array:
        """A row for each of the block's `ports`."""
        return self.layout.padded(self._table)

    @property
    def x(self) -> Array:
        """A row for the guess at each tear."""
        return self.layout.padded(self._x)

    @property
    def g(self) -> Array:
        """A row for what the pass computed at each tear."""
        return self.layout.padded(self._g)

    @property
    def change(self) -> Array:
        """g(x) − x, which is the step of direct substitution."""
        return self.layout.padded(self._g - self._x)

    @property
    def units(self) -> Array:
        """The size against which each slot is measured, to make them comparable."""
        if len(self._units) < self.layout.width:
            self._units = self.layout.units(self._table, self.scale)
        return self._units

    def size_of(self, step: Array) -> float:
        """The 1-norm, which a pass through mass-conserving units cannot enlarge."""
        return float((np.abs(self.layout.padded(step)) / self.units).sum())

    @cached_property
    def residual(self) -> float:
        return self.size_of(self.change)

    @property
    def relative_changes(self) -> Array:
        """How much the pass changed each variable of the tears that counts, relative to it."""
        sizes = np.maximum(self.x, self.g)
        return np.abs(self.change) / np.where(sizes > NEGLIGIBLE_FLOW * self.units, sizes, np.inf)

    @cached_property
    def largest_change(self) -> float:
        return float(self.relative_changes.max())

    @property
    def is_at_rounding(self) -> bool:
        """Whether the pass changed nothing but last digits, in traces too."""
        return bool((np.abs(self.change) <= LAST_DIGITS * self.x + UNDERFLOW).all())

    @cached_property
    def balance(self) -> Balance:
        """The balance around the block."""
        drawn = [run.outcome.drawn for run in self.runs.values() if run.outcome.drawn]
        fed = [s for run in self.runs.values() if not run.inlets for s in run.outcome.outlets]
        return Balance(
            entering=[*self.block.inputs.values(), *fed, *drawn],
            leaving=[self.computed[name] for name in self.block.exits],
            circulating=[self.consumed[tear] for tear in self.block.tears],
        )
