"""The streams of a plant at one instant, given the states and inflows of its vessels."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from flowsim.model.graph import BlockPlan, Wiring, outward_order, plan_blocks
from flowsim.model.holdup import HoldUp
from flowsim.model.network import Network
from flowsim.model.unit import Run
from flowsim.solver.block import Block, Pass
from flowsim.solver.plant import Plant
from flowsim.solver.settings import DEFAULT_MAX_PASSES, Settings
from flowsim.solver.solution import Solution
from flowsim.streams.stream import Stream
from flowsim.studies.dynamics.vessels import Vessel

# An integrator needs rates that are far smoother than its own tolerance.
_RECYCLES = Settings("auto", 1e-11, DEFAULT_MAX_PASSES)


class CutNetwork:
    """A flowsheet cut open at the outlets of its vessels. Recycles that remain have no hold-up, and are solved.

    A unit runs again only if what enters it, or a parameter, has changed.
    """

    def __init__(
        self,
        flowsheet: Network[Any],
        holdups: Mapping[str, HoldUp],
        streams: Mapping[str, Stream],
        only: Collection[str] | None = None,
    ) -> None:
        """`streams` are guesses. With `only` some units, those that come from the others are held."""
        plant = self.plant = Plant(flowsheet)
        self.vessels = [Vessel(plant.nodes[name], holdup) for name, holdup in holdups.items()]
        for vessel in self.vessels:
            plant.nodes[vessel.name] = plant.nodes[vessel.name]._replace(unit=vessel)
        units = tuple(name for name in plant.nodes if only is None or name in only)
        inside = set(units)
        edges = [edge for edge in plant.wiring.edges if edge[0] in inside and edge[1] in inside]
        cut = [edge for edge in edges if edge[0] not in holdups]
        plans = [plan for plan in plan_blocks(Wiring(units, tuple(cut))) if plan.order[0] not in holdups]
        feeding = set(outward_order([(target, source, stream) for source, target, stream in cut], [*holdups]))
        self.before = [plan for plan in plans if plan.order[0] in feeding]
        """The blocks that lead to a vessel."""
        self.after = [plan for plan in plans if plan.order[0] not in feeding]
        self.openings = tuple(s for source, target, s in edges if source in holdups and target in feeding)
        """The outlets of vessels that lead to a vessel."""
        self.solution = Solution(plant, _RECYCLES, {})
        self.streams, self.runs = self.solution.streams, self.solution.runs
        self.streams.update({port: plant.admitted(stream) for port, stream in streams.items()})
        feeds = [port for node in plant.nodes.values() if not node.sources for port in node.outlets]
        self.feed = sum(streams[port].mass_flow for port in feeds if port in streams)
        self._sources = {
            plan.order[0]: [
                source
                for name in plan.order
                for source in plant.nodes[name].entering
                if source.rpartition(".")[0] not in plan.order
            ]
            for plan in plans
        }
        self._leaders = {name: plan.order[0] for plan in plans for name in plan.order}
        self._entered: dict[str, list[Stream]] = {}

    def forget(self, unit: str) -> None:
        """After a change of its parameters."""
        self._entered.pop(self._leaders.get(unit, ""), None)
        if isinstance(vessel := self.plant.nodes[unit].unit, Vessel):
            vessel.outcome = None

    def let_out(self, vessel: Vessel) -> None:
        node = self.plant.nodes[vessel.name]
        outcome = self.plant.evaluate(node, {})
        if outcome.failure is not None:
            raise outcome.failure.at(vessel.name)
        vessel.outcome = outcome
        self.streams.update(zip(node.outlets, outcome.outlets, strict=True))

    def run(self, plans: Iterable[BlockPlan]) -> None:
        for plan in plans:
            name = plan.order[0]
            entering = [self.streams[source] for source in self._sources[name]]
            before = self._entered.pop(name, None)
            if before is None or any(new is not old for new, old in zip(entering, before, strict=True)):
                if plan.tears:
                    self._converge(plan)
                else:
                    self._run_once(name)
            self._entered[name] = entering

    def inflows(self, vessel: Vessel) -> list[float]:
        sources = self.plant.nodes[vessel.name].sources
        return [sum([self.streams[source].mass_flow for source in sources[port]]) for port in vessel.ports]

    def let_in(self, vessel: Vessel) -> Run:
        run = self.runs[vessel.name] = self.plant.run(self.plant.nodes[vessel.name], self.streams)
        return run

    def last_pass(self) -> Pass:
        """All that lies between the vessels as one block of the solver, torn at their outlets."""
        joined, vessels = BlockPlan.joined(self.before), tuple(vessel.name for vessel in self.vessels)
        plan = BlockPlan(joined.order + vessels, (), self.openings + joined.tears)
        block = Block(self.plant, plan, self.streams, self.feed)
        return Pass(block, dict(self.streams), dict(self.streams), {name: self.runs[name] for name in plan.order})

    def _run_once(self, name: str) -> None:
        node = self.plant.nodes[name]
        run = self.runs[name] = self.plant.run(node, self.streams)
        if run.outcome.failure is not None:
            raise run.outcome.failure.at(name)
        self.streams.update(zip(node.outlets, run.outcome.outlets, strict=True))

    def _converge(self, plan: BlockPlan) -> None:
        plant, solution = self.plant, self.solution
        solution.guesses = {tear: self.streams[tear] for tear in plan.tears if tear in self.streams}
        solution.iteration.history.clear()
        plant.most_evaluations = plant.evaluations + _RECYCLES.max_passes * len(plan.order)
        try:
            state = solution._converge(Block(plant, plan, self.streams, self.feed)).state
        finally:
            plant.most_evaluations = math.inf
        self.streams.update(state.computed)
        self.runs.update(state.runs)
