"""The MILP of Cisternas, Cueto and Swaney (2004): states, tasks, heat integration and cake washing together."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from flowsim import Stream
from flowsim.errors import EmptyStreamError, OutOfRangeError
from flowsim.flowsheets.synthesis.balances import Balances
from flowsim.flowsheets.synthesis.defaults import defaults
from flowsim.flowsheets.synthesis.linearization import Around
from flowsim.flowsheets.synthesis.network import Arc, Flows, Network, inflows
from flowsim.flowsheets.synthesis.prices import Price, Prices
from flowsim.flowsheets.synthesis.solutions import Found
from flowsim.flowsheets.synthesis.tasks import CHOICES, Tasks, can_do, task_for
from flowsim.flowsheets.synthesis.washing import Train, Washing
from flowsim.studies.linear_program import Solution, Terms, times, total
from flowsim.studies.transshipment import Load, Span, balance_heat

# The program's unit of heat, in J per kg of feed, which keeps its figures near 1.
_HEAT = 1e5


class LeastCost(Balances):
    """Minimizes the cost per second of tasks, washing and utilities (eq. 17), if it can be below `ceiling`.

    No vessel takes more than `bound`, nor more than the ceiling pays for, which is often a far tighter big M.
    """

    def __init__(
        self,
        network: Network,
        around: Around | None = None,
        *,
        prices: Prices,
        washing: Washing,
        bound: float,
        ceiling: float = math.inf,
    ) -> None:
        super().__init__(network, around)
        self._prices, self._ceiling, self._bound = prices, ceiling, bound
        self._settled = around if around and around.tasks else None
        self._costs: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self._enthalpies: dict[tuple[int, float], float] = {}
        self._tasks = {name: self._choose_tasks(name) for name in network.states}
        self._trains = {
            name: self._choose_train(name, washing.trains_for(state, network))
            for name, state in network.states.items()
            if state.solid in network.products
        }
        self._utilities = self._integrate_heat()

    def solve(self) -> Found | None:
        found = super().solve()
        return found if found and found.value <= self._ceiling else None

    @property
    def objective(self) -> Terms:
        penalty = times(self._prices.purged_salt * self.network.feed_rate, self.purged_salt)
        return [*(term for terms in self._costs.values() for term in terms), *penalty]

    def _found(self, flows: Flows, solution: Solution) -> Found:
        used, values = inflows(flows), solution.values
        return replace(
            super()._found(flows, solution),
            tasks={name: max(of, key=lambda one: values[of[one]]) for name, of in self._tasks.items() if name in used},
            trains={
                name: max(of, key=lambda one: values[of[one]]) for name, of in self._trains.items() if name in used
            },
            utilities={name: values[use] * _HEAT * self.network.feed_rate for name, use in self._utilities.items()},
            costs={name: solution.of(terms) for name, terms in self._costs.items()},
        )

    def _choose(self, state: str, flow: Terms, prices: Sequence[Price], account: str) -> list[int]:
        """Send all of a flow through one of several options, and return the flow through each (eq. 10's hull)."""
        program = self.program
        # Once the tasks are settled, a vessel in use has one option, and the program no binaries.
        is_used = float(state in self._settled.tasks) if self._settled and self._settled.tasks else None
        options = [
            (program.binary() if is_used is None else program.variable(is_used, is_used), program.variable())
            for _ in prices
        ]
        for (chosen, through), price in zip(options, prices, strict=True):
            per_flow = price.variable * self.network.feed_rate
            affordable = max(self._ceiling - price.fixed, 0.0) / per_flow if per_flow else self._bound
            program.require([(through, 1.0), (chosen, -min(self._bound, affordable))], at_most=0)
            self._costs[f"{account}_fixed"].append((chosen, price.fixed))
            self._costs[f"{account}_variable"].append((through, per_flow))
        program.require(total(chosen for chosen, _ in options), at_most=1)
        program.require_equal([*total(through for _, through in options), *times(-1, flow)])
        return [through for _, through in options]

    def _choose_tasks(self, state: str) -> dict[Tasks, int]:
        network = self.network
        entering = network.entering(state)
        choices = [self._settled.tasks.get(state, CHOICES[0])] if self._settled and self._settled.tasks else CHOICES
        prices = [self._prices.of(*tasks) for tasks in choices]
        through = dict(zip(choices, self._choose(state, self.sum(entering), prices, "tasks"), strict=True))
        vapor = [arc for arc in network.leaving(state) if arc.kind == "vapor"]
        calls = {arc: task for arc in (*entering, *vapor) if (task := task_for(arc, network))}
        for task in dict.fromkeys(calls.values()):
            # Neither an inlet nor the vapor can exceed what enters, so this needs no big M of its own.
            able = total(flow for tasks, flow in through.items() if can_do(tasks, task))
            self.program.require([*able, *times(-1, self.sum(arc for arc in calls if calls[arc] == task))], at_least=0)
        # Solvent that is added only to boil off again would be a refrigerator that nobody pays for.
        no_vapor = total(flow for tasks, flow in through.items() if "evaporative" not in tasks)
        self.program.require([*no_vapor, *times(-1, self.sum(a for a in entering if a.kind == "solvent"))], at_least=0)
        leached = total(flow for tasks, flow in through.items() if "leaching" in tasks)
        least = defaults()["assumptions"]["least_solids_leached"]
        self.program.require([*self.sum(entering, network.solid_share), *times(-least, leached)], at_least=0)
        return through

    def _choose_train(self, state: str, trains: Sequence[Train]) -> dict[Train, int]:
        network, product = self.network, Arc("product", state, None)
        if self._settled:
            made = self._settled.flows.get(product, 0.0) * network.solid_in_cake * network.feed_rate
            trains = sorted(trains, key=lambda train: train.price.fixed + train.price.variable * made)[:1]
        solid = self.sum([product], network.solid_share)
        return dict(zip(trains, self._choose(state, solid, [train.price for train in trains], "washing"), strict=True))

    def _integrate_heat(self) -> dict[str, int]:
        uses = {name: self.program.variable() for name in self._prices.utilities}
        loads = [load for state in self.network.states for load in self._loads(state)]
        for name, (per_joule, kelvin, hot) in self._prices.utilities.items():
            loads.append(Load(Span.between(kelvin, kelvin), hot, total([uses[name]])))
            self._costs[name].append((uses[name], per_joule * _HEAT * self.network.feed_rate))
        balance_heat(self.program, loads, self._prices.min_difference)
        return uses

    def _loads(self, state: str) -> list[Load]:
        """As in `heat_targets`: each inlet is brought to the vessel's temperature, and the rest falls there."""
        network, kelvin = self.network, self.network.states[state].kelvin

        def enthalpy(matter: Stream, at: float = kelvin) -> float:
            if (id(matter), at) not in self._enthalpies:
                heated = matter.replace(kelvin=at, pascal=pascal if matter.vapor_flows else None)
                self._enthalpies[id(matter), at] = network.thermo.enthalpy_si(heated) / _HEAT
            return self._enthalpies[id(matter), at]

        loads, pascal = [], None
        with suppress(OutOfRangeError, EmptyStreamError):
            # The vapor is superheated by the boiling-point rise.
            pascal = network.thermo.vapor_pressure_si(network.states[state].liquor)
        ends = {matter.kelvin for matter in network.outlets.values()}
        for arc in network.entering(state):
            matter = network.matter(arc)
            start = matter.kelvin
            if start == kelvin:
                continue
            # Heat capacities vary, so the stream is followed to each temperature at which a pinch can lie.
            approach = math.copysign(self._prices.min_difference, start - kelvin)
            low, high = sorted((start, kelvin))
            cuts = sorted({low, high, *(end + approach for end in ends if low + 1 < end + approach < high - 1)})
            for colder, hotter in pairwise(cuts):
                if heat := enthalpy(matter, hotter) - enthalpy(matter, colder):
                    is_hot = (heat > 0) == (start > kelvin)
                    loads.append(Load(Span.between(colder, hotter), is_hot, [(self.flow[arc], abs(heat))]))
        released, absorbed = self.program.variable(), self.program.variable()
        leaving, entering = (self.carried(arcs(state), enthalpy) for arcs in (network.leaving, network.entering))
        self.program.require_equal([*leaving, *times(-1, entering), (released, 1.0), (absorbed, -1.0)])
        here = Span.between(kelvin, kelvin)
        return [*loads, Load(here, True, total([released])), Load(here, False, total([absorbed]))]
