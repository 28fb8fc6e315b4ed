"""Solving a whole flowsheet, block by block, and checking the outcome."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import flowsim.solver.diagnosis as diagnosis
from flowsim.errors import BalanceError, ConvergenceError, FlowsimError, listing, located
from flowsim.model.graph import BlockPlan, plan_blocks
from flowsim.model.network import Node
from flowsim.model.unit import Run
from flowsim.quantities import MASS_FLOW, POWER
from flowsim.solver.block import Block, Pass
from flowsim.solver.convergence import Converged, Iteration
from flowsim.solver.energy import EnergyAccount
from flowsim.solver.plant import OutOfPasses, Plant
from flowsim.solver.pressures import with_implied_pressures
from flowsim.solver.settings import Settings
from flowsim.solver.steady_state import SteadyState
from flowsim.solver.warning_order import merged, worst_first
from flowsim.streams.balances import Balance
from flowsim.streams.stream import Stream
from flowsim.support.named import Figures, Named
from flowsim.support.tolerances import BALANCE_TOLERANCE

if TYPE_CHECKING:
    from flowsim.model.network import Network


def solve(
    flowsheet: Network[Any], settings: Settings, tears: Collection[str] | None, guesses: Mapping[str, Stream]
) -> SteadyState:
    plant = Plant(flowsheet)
    plans = plan_blocks(plant.wiring, None if tears is None else tuple(tears))
    plant.most_evaluations = math.floor(settings.max_passes * len(plant.nodes))
    with located("initial"):
        admitted = {port: _admitted(plant, port, s) for port, s in guesses.items() if port in plant.destinations}
    solution = Solution(plant, settings, admitted)
    try:
        solution.solve(plans)
    except OutOfPasses:
        raise ConvergenceError(
            f"max_passes={settings.max_passes:g} is too few to start the recycles at the tear streams"
            f" {', '.join(tear for plan in plans for tear in plan.tears)}; raise it",
            solution.iteration.history,
            solution.streams,
        ) from None
    except ConvergenceError as error:
        error.last_state = solution.streams | error.last_state
        raise
    result = solution.result(flowsheet)
    if result.balance_error > BALANCE_TOLERANCE:
        # Each unit is within the tolerance, so small losses have added up.
        raise diagnosis.worst_leak(solution.runs)
    return result


def _admitted(plant: Plant, port: str, guess: Stream) -> Stream:
    thermo = plant.nodes[plant.destinations[port][0]].thermo
    for species in guess.totals():
        thermo.find(species)
    return plant.admitted(guess)


class Solution:
    """The streams and unit evaluations found so far."""

    def __init__(self, plant: Plant, settings: Settings, guesses: Mapping[str, Stream]) -> None:
        self.plant, self.guesses = plant, guesses
        self.iteration = Iteration(settings)
        self.streams: dict[str, Stream] = {}
        self.guessed: dict[str, Stream] = {}
        self.runs: dict[str, Run] = {}
        self.error = 0.0
        self.warnings: list[str] = []
        self.is_unique = True

    def solve(self, plans: Sequence[BlockPlan]) -> None:
        feeds = [name for name, node in self.plant.nodes.items() if not node.sources]
        for name in feeds:
            self._run_once(name)
        feed = sum(stream.mass_flow for stream in self.streams.values())
        plans = [plan for plan in plans if plan.order[0] not in self.runs]
        for plan in plans:
            if plan.tears:
                self.keep(self._converge(Block(self.plant, plan, self.streams, feed)))
            else:
                self._run_once(plan.order[0])

        # What follows a recycle can magnify its error, so the proof is repeated on all of it together.
        first = next((index for index, plan in enumerate(plans) if plan.tears), len(plans))
        if len(plans) - first > 1:
            whole = Block(self.plant, BlockPlan.joined(plans[first:]), self.streams, feed)
            computed = {name: self.streams[name] for name in whole.streams}
            state = Pass(
                whole, self.streams | self.guessed, computed, {name: self.runs[name] for name in whole.plan.order}
            )
            self.error = 0.0
            self.keep(self.iteration.converge(state), warn=not self.warnings)
        for plan in filter(self._is_cut_off, plans):
            self.warnings.append(
                f"nothing flows through {listing(plan.order)}, since no stream enters that recycle; connect a feed"
            )

    def _is_cut_off(self, plan: BlockPlan) -> bool:
        """A forgotten connection is an error elsewhere, but the return of a recycle makes its inlet look connected."""
        if not plan.tears or any(self.streams[tear] for tear in plan.tears):
            return False
        nodes = [self.plant.nodes[name] for name in plan.order]
        own = {outlet for node in nodes for outlet in node.outlets}
        return all(own.issuperset(node.entering) for node in nodes)

    def _run_once(self, name: str) -> None:
        node = self.plant.nodes[name]
        run = self.runs[name] = self.plant.run(node, self.streams)
        self.streams.update(zip(node.outlets, run.outcome.outlets, strict=True))
        diagnosis.check_units({name: run})
        _raise_missed_targets({name: run})

    def _converge(self, block: Block) -> Converged:
        """Try the guesses, then a cold start, then a careful one, until one gives a stable steady state.

        Neither a poor guess nor a bold step may decide the outcome.
        """
        attempts: list[tuple[Mapping[str, Stream], bool]] = [({}, False)]
        if any(stream in self.guesses for stream in block.streams):
            attempts.insert(0, (self.guesses, False))
        if self.iteration.settings.method != "direct" and not block.is_linear:
            attempts.append(({}, True))
        unstable: Converged | None = None
        error: FlowsimError | None = None
        for guesses, carefully in attempts:
            try:
                start = block.start(guesses)
                converged = self.iteration.converge(start, carefully, error if carefully else None)
                if not guesses:
                    diagnosis.blame_the_recycle(start, converged.state)
                _raise_missed_targets(converged.state.runs)
            except OutOfPasses:
                # They ran out as this attempt began, so the one before has more to say.
                if error is None and unstable is None:
                    raise
                break
            except FlowsimError as failure:
                out_of_passes = self.plant.evaluations >= self.plant.most_evaluations
                error = error if carefully and out_of_passes else failure
                if out_of_passes or isinstance(failure, BalanceError):
                    break
            else:
                if not converged.is_unstable:
                    return self._restarted(converged) or converged
                unstable = unstable or converged
        if unstable is None:
            assert error is not None
            raise error
        return unstable

    def _restarted(self, trivial: Converged) -> Converged | None:
        """A steady state that the recycle sustains but a cold start misses, as when crystals need it as seeds."""
        block, asked = trivial.state.block, _restarts(trivial.state)
        if not asked:
            return None
        try:
            converged = self.iteration.converge(block.restart(trivial.state, asked), carefully=True)
            _raise_missed_targets(converged.state.runs)
        except (FlowsimError, OutOfPasses) as error:
            reason = str(error) or "max_passes is too few"
            trivial.warnings.append(f"another steady state may exist, but the search for it failed: {reason}")
            return None
        return converged if len(_restarts(converged.state)) < len(asked) and not converged.is_unstable else None

    def keep(self, converged: Converged, warn: bool = True) -> None:
        state = converged.state
        if any(run is not self.runs.get(name) for name, run in state.runs.items()):
            diagnosis.check_units({name: state.runs[name] for name in diagnosis.may_leak(state)})
            _raise_missed_targets(state.runs)
        self.streams.update(state.computed)
        self.guessed.update({tear: state.consumed[tear] for tear in state.block.tears})
        self.runs.update(state.runs)
        self.error = max(self.error, converged.error)
        self.warnings += converged.warnings * warn
        self.is_unique &= converged.is_unique

    def result(self, flowsheet: Network[Any]) -> SteadyState:
        plant = self.plant
        runs = {unit: self.runs[unit] for unit in plant.nodes}
        if not plant.layout.follows_pressure:
            runs = with_implied_pressures(plant.nodes.values(), runs)
        streams = {
            port: stream
            for node in plant.nodes.values()
            for port, stream in zip(node.outlets, runs[node.name].outcome.outlets, strict=True)
        }
        drawn = {unit: run.outcome.drawn for unit, run in runs.items() if run.outcome.drawn is not None}
        balance = Balance(
            entering=[*(s for run in runs.values() if not run.inlets for s in run.outcome.outlets), *drawn.values()],
            leaving=[stream for port, stream in streams.items() if port not in plant.destinations],
            circulating=list(self.guessed.values()),
        )
        guessed = {tear: stream.replace(pascal=streams[tear]._pascal) for tear, stream in self.guessed.items()}
        energy = EnergyAccount(plant, runs, streams | guessed, streams)
        figures: dict[str, Figures] = {}
        unit_warnings, names_pressure = [], flowsheet._names_pressure()
        for node, run in zip(plant.nodes.values(), runs.values(), strict=True):
            try:
                for text in (*run.outcome.warnings, *node.unit._review(run, node.thermo, names_pressure)):
                    unit_warnings.append((node.name, text))
                figures[node.name] = _figures(node, run, energy)
            except FlowsimError as error:
                error.at(node.name)
                raise
        extra = [port for node in plant.nodes.values() for port in node.outlets[len(node.unit.outlets) :]]
        for port in extra:
            if port not in plant.destinations and not streams[port]:
                del streams[port]
        flowsheet._extra_products = frozenset(port for port in extra if port in streams) - plant.destinations.keys()
        flow_units = (node.unit.flow_unit for node in plant.nodes.values())
        return SteadyState(
            name=flowsheet.name,
            _flowsheet=flowsheet,
            streams=Named("outlet", streams),
            drawn=Named("unit with a make-up stream", drawn),
            destinations=Named("connected outlet", {s: ".".join(to) for s, to in plant.destinations.items()}),
            units=Named("unit", figures),
            metrics=Figures("metric", {}),
            method=self.iteration.settings.method,
            tears=tuple(self.guessed),
            passes=plant.passes,
            history=tuple(self.iteration.history),
            error=self._error_with(runs),
            is_unique=self.is_unique,
            balance_error=balance.error,
            energy_error=energy.error,
            warnings=worst_first(
                [*self.warnings, *merged([*unit_warnings, *_package_warnings(plant, runs)]), *energy.warnings]
            ),
            flow_unit=next(filter(None, flow_units), MASS_FLOW.display_unit),
        )

    def _error_with(self, runs: Mapping[str, Run]) -> float:
        """The error of the recycles and of the units' own iterations, which must be within the tolerance together."""
        error = self.error + sum(run.outcome.error for run in runs.values())
        if error > (tolerance := self.iteration.settings.tolerance):
            worst = max(runs, key=lambda unit: runs[unit].outcome.error)
            raise ConvergenceError(
                f"{worst}: its own error of {runs[worst].outcome.error:.1e} is too large for tolerance={tolerance:g};"
                " loosen the tolerance",
                self.iteration.history,
                self.streams,
            )
        return error


def _figures(node: Node, run: Run, energy: EnergyAccount) -> Figures:
    figures: dict[str, object] = {}
    duty, outcome = energy.duties.get(node.name), run.outcome
    if duty is not None:
        figures["duty"] = POWER(duty)
    if outcome.power:
        figures["power"] = POWER(outcome.power)
    if outcome.drawn is not None and (make_up := node.unit._make_up(run, node.thermo)) is not None:
        figures["solvent"] = MASS_FLOW(make_up)
    if report := outcome.report() if callable(outcome.report) else outcome.report:
        figures.update(report)
    for name, figure in node.unit._figures(run, node.thermo, duty).items():
        figures.setdefault(name, figure)
    return Figures(f"result of {node.name}", figures, energy.absent(node.name))


def _restarts(state: Pass) -> dict[str, Stream]:
    return {
        outlet: state.block.plant.admitted(stream)
        for node in state.block.nodes
        for outlet, stream in zip(node.outlets, state.runs[node.name].outcome.restart or (), strict=False)
    }


def _package_warnings(plant: Plant, runs: Mapping[str, Run]) -> Iterator[tuple[str, str]]:
    for name, run in runs.items():
        node = plant.nodes[name]
        # A feed, a mixer or a filter does not ask the model what state its outlets are in.
        if not (node.sources and node.unit.adiabatic and node.is_built_in):
            ask = node.thermo.warnings if node.sources else node.thermo._feed_warnings
            yield from ((name, text) for stream in run.outcome.outlets for text in ask(stream))


def _raise_missed_targets(runs: Mapping[str, Run]) -> None:
    for name, run in runs.items():
        if run.outcome.failure is not None:
            raise run.outcome.failure.at(name)
