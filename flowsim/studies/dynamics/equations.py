"""A plant as ordinary differential equations."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Generic

import numpy as np
from scipy.sparse import csr_array, diags_array

from flowsim.errors import ConvergenceError, FlowsimError, listing, located
from flowsim.model.holdup import HoldUp, Triplets
from flowsim.streams.stream import Stream
from flowsim.studies.dynamics.control import Loop
from flowsim.studies.dynamics.instant import Solved, measure, result_now
from flowsim.studies.dynamics.linear import Partials, differences, joined, loop_inverse, partials
from flowsim.studies.dynamics.network import CutNetwork
from flowsim.studies.dynamics.vessels import numbers_from
from flowsim.support.numerics import Array

# For the flows round vessels, whose error is a leak; and for the outputs of controllers, whose metrics may be rough.
_FLOWS, _OUTPUTS = 1e-12, 1e-10
_GOOD_ENOUGH, _MOST_STEPS, _PATIENCE = 100.0, 40, 8
_STEP = 1e-6
# Weaker links through the flows would only fill the matrix.
_WEAK = 1e-6


class Outgrown(Exception):
    """A vessel has met a species that its state has no place for."""


class Equations(Generic[Solved]):
    """The state is that of each vessel, and then the integral of each controller.

    A vessel's outflow may follow its inflow at once, and so may a controller's output. Those are the unknowns of each
    instant, found by Broyden's method from the last ones.
    """

    def __init__(
        self, start: Solved, loops: Sequence[Loop], holdups: Mapping[str, HoldUp], only: Collection[str] | None = None
    ) -> None:
        """The run changes the flowsheet of `start`, whose units the hold-ups read.

        With `only` some units, what comes from the others is held.
        """
        self.flowsheet = start._flowsheet
        self._like, self.loops, self._holdups = start, loops, holdups
        self.network = CutNetwork(self.flowsheet, holdups, start.streams, only)
        inflows = [flow for vessel in self.network.vessels for flow in self.network.inflows(vessel)]
        self.unknowns = np.array([*inflows, *(loop.first for loop in loops)])
        self._outputs = slice(len(inflows), None)
        flow = self.network.feed or max(inflows, default=0.0) or 1.0
        self._sizes = np.array([*(inflow or flow for inflow in inflows), *(loop.scale for loop in loops)])
        self._tolerances = np.array([_FLOWS] * len(inflows) + [_OUTPUTS] * len(loops))
        self._bounds = np.array([(0.0, math.inf)] * len(inflows) + [(c.low, c.high) for c in loops]).reshape(-1, 2).T
        self._inverse: Array | None = None
        self._set = [loop.first for loop in loops]
        self._lengths = [0] * len(holdups)
        self.scales, self._integrals = np.zeros(0), slice(0)
        self._unmeasured: dict[str, None] = {}
        """The metrics of controllers that have had no value."""

    def first_state(self, contents: Mapping[str, Stream]) -> Array:
        """That of the steady state, except in the vessels that are given other `contents`."""
        states = []
        for name, holdup in self._holdups.items():
            with located(name):
                states.append(numbers_from(holdup.start(contents.get(name)), "start"))
        return self._assembled(states, np.zeros(len(self.loops)))

    def _assembled(self, states: Sequence[Array], integrals: Array) -> Array:
        """The plant's state, from those of its vessels. It sets where each lies, and the scales."""
        self._lengths = [len(state) for state in states]
        self._place()
        scales = []
        for vessel, state in zip(self.network.vessels, states, strict=True):
            with located(vessel.name):
                scales.append(numbers_from(vessel.holdup.scales(state), "scales")[: len(state)])
        self.scales = np.concatenate([*scales, self._sizes[self._outputs]])
        return np.concatenate([*states, integrals])

    def widened(self, state: Array) -> Array:
        """The state with a zero for each further rate, after `Outgrown`."""
        states = [state[vessel.states] for vessel in self.network.vessels]
        wider = [np.pad(own, (0, length - len(own))) for own, length in zip(states, self._lengths, strict=True)]
        return self._assembled(wider, state[self._integrals])

    def _place(self) -> None:
        states = flows = 0
        for vessel, length in zip(self.network.vessels, self._lengths, strict=True):
            vessel.states, vessel.flows = slice(states, states + length), slice(flows, flows + len(vessel.ports))
            states, flows = vessel.states.stop, vessel.flows.stop
        self._integrals = slice(states, None)

    def change(self, parameters: Mapping[str, object]) -> None:
        self.flowsheet.set(parameters)
        self.network = CutNetwork(self.flowsheet, self._holdups, self.network.streams)
        self._place()
        self._inverse = None

    def rates(self, state: Array) -> Array:
        """The change of the state per second. The network is left with the streams of this instant."""
        self._settle(state)
        self.network.run(self.network.after)
        return self._rates(state, self.unknowns)

    def result(self, state: Array) -> Solved:
        """Without metrics."""
        self.rates(state)
        return result_now(self.network, self.flowsheet.copy(), self._like, state, self.scales)

    def warnings(self) -> Iterator[str]:
        """Of the controllers, once the run has ended."""
        for name in self._unmeasured:
            yield f"{name} had no value for a time, in which its controller held still"
        for loop, output in zip(self.loops, self.unknowns[self._outputs].tolist(), strict=True):
            if min(output - loop.low, loop.high - output) <= _STEP * loop.scale:
                yield (
                    f"the controller of {loop.address} ends at its bound of {loop.output.text(output)}, where it cannot"
                    f" bring {loop.metric.name} to {loop.metric.text(loop.target)}"
                )

    def _rates(self, state: Array, unknowns: Array) -> Array:
        network = self.network
        rates = [vessel.rates(state[vessel.states], network.let_in(vessel).inlets) for vessel in network.vessels]
        lengths = [len(own) for own in rates]
        if lengths != self._lengths:
            self._lengths = lengths
            raise Outgrown
        terms = zip(self.loops, unknowns[self._outputs].tolist(), state[self._integrals].tolist(), strict=True)
        return np.concatenate([*rates, [loop.rate(output, integral) for loop, output, integral in terms]])

    def _follow(self, state: Array, unknowns: Array) -> Array:
        """The unknowns that these lead to."""
        network = self.network
        for index, (loop, output) in enumerate(zip(self.loops, unknowns[self._outputs].tolist(), strict=True)):
            if output != self._set[index]:
                loop.move(self.flowsheet, output)
                self._set[index] = output
                network.forget(loop.unit.name)
        for vessel in network.vessels:
            if vessel.put(state[vessel.states], unknowns[vessel.flows]):
                network.let_out(vessel)
        network.run(network.before)
        found = [flow for vessel in network.vessels for flow in network.inflows(vessel)]
        if self.loops:
            network.run(network.after)
            for vessel in network.vessels:
                network.let_in(vessel)
        for loop, integral in zip(self.loops, state[self._integrals].tolist(), strict=True):
            name = loop.metric.name
            value = measure(
                network, self._like, lambda: result_now(network, self.flowsheet, self._like, state, self.scales), name
            )
            if math.isnan(measured := loop.metric.number(value)):
                self._unmeasured[name] = None
            found.append(loop.asked(measured, integral))
        return np.array(found)

    def _settle(self, state: Array) -> None:
        unknowns, last, inverse = self.unknowns, None, self._inverse
        for steps in range(1, _MOST_STEPS):
            misfit = (self._follow(state, unknowns) - unknowns) / self._sizes
            allowed = self._tolerances * np.maximum(np.abs(unknowns) / self._sizes, 1.0)
            worst = (np.abs(misfit) / allowed).max(initial=0.0)
            if worst <= (1.0 if steps < _PATIENCE else _GOOD_ENOUGH):
                self.unknowns = unknowns
                return
            if inverse is None or not steps % _PATIENCE:
                self._linearized(state, unknowns)
                inverse = self._inverse
            elif last is not None:
                step, gain = (unknowns - last[0]) / self._sizes, inverse @ (last[1] - misfit)
                if abs(weight := step @ gain) > 1e-3 * (step @ step):
                    inverse = inverse + np.outer(step - gain, step @ inverse) / weight
            assert inverse is not None
            last = unknowns, misfit
            # A step from one bound of a controller to the other could lead back again.
            share = 1.0 if steps < _PATIENCE or steps % _PATIENCE != 1 else 0.5
            unknowns = np.clip(unknowns + share * self._sizes * (inverse @ misfit), *self._bounds)
        names = [vessel.name for vessel in self.network.vessels for _ in vessel.ports]
        names += [f"the controller of {loop.address}" for loop in self.loops]
        unsettled = dict.fromkeys(name for name, off in zip(names, np.abs(misfit) > allowed, strict=True) if off)
        raise ConvergenceError(
            f"no flows satisfy {listing(unsettled)} at once. A vessel lets out as much as enters, so each recycle"
            " needs a way out; and a controller whose metric follows it at once needs a gain of the right sign"
        )

    def jacobian(self, state: Array) -> csr_array:
        """The derivatives of `rates`, for a state in units of its scales."""
        self._settle(state)
        return self._linearized(state, self.unknowns)

    def at_rest(self) -> tuple[Array, Partials, Array]:
        """The steady state, the derivatives there, and the scale of each variable."""
        state = self.first_state({})
        while True:
            self._follow(state, self.unknowns)
            try:
                self._rates(state, self.unknowns)
                return state, *self._partials(state, self.unknowns, in_a_run=False)
            except Outgrown:
                state = self.widened(state)

    def _partials(self, state: Array, unknowns: Array, in_a_run: bool = True) -> tuple[Partials, Array]:
        known = np.concatenate([self.scales, self._sizes])
        parts = partials(self.network, state, unknowns, known, in_a_run)
        if self.loops:
            parts = parts._replace(direct=joined([parts.direct, *self._of_controllers(state, unknowns, known)]))
        return parts, np.concatenate([known, parts.torn_scales])

    def _linearized(self, state: Array, unknowns: Array) -> csr_array:
        """After `_follow`. It also renews the matrix with which the unknowns are found."""
        self._rates(state, unknowns)
        count, (parts, scales) = len(state), self._partials(state, unknowns)
        whole: Any = csr_array(diags_array(1 / scales) @ parts.times(diags_array(scales, format="csr")))
        by_state, by_unknowns = whole[:, :count], whole[:, count:]
        inverse = loop_inverse(by_unknowns[count:].toarray())
        self._inverse = inverse[: len(unknowns), : len(unknowns)]
        moves = inverse @ by_state[count:]
        moves[np.abs(moves) < _WEAK] = 0.0
        return csr_array(by_state[:count] + by_unknowns[:count] @ csr_array(moves))

    def _of_controllers(self, state: Array, unknowns: Array, scales: Array) -> list[Triplets]:
        """What their outputs move and what moves them, by differences, since a metric can be any function."""
        count, point = len(state), np.concatenate([state, unknowns])
        outputs = np.arange(count + self._outputs.start, len(point))
        steps = _STEP * scales
        steps[outputs] *= np.where(point[outputs] + steps[outputs] > self._bounds[1][self._outputs], -1, 1)

        def asked(moved: Array) -> Array:
            return self._follow(moved[:count], moved[count:])[self._outputs]

        def everything(moved: Array) -> Array:
            found = self._follow(moved[:count], moved[count:])
            return np.concatenate([self._rates(moved[:count], moved[count:]), found])

        causes = [*range(self._integrals.start, outputs[0])]
        here, uneven = asked(point), 0.5 + np.arange(count) * 0.618 % 1
        for vessel in self.network.vessels:
            own = np.arange(count)[vessel.states]
            own = own[np.abs(state[own]) > _STEP * scales[own]]
            moved = point.copy()
            moved[own] += steps[own] * uneven[own]
            try:
                matters = (asked(moved) != here).any()
            except FlowsimError:
                matters = np.True_
            if matters:
                causes += own.tolist()
        by_causes = differences(asked, point, steps, causes)
        by_outputs = differences(everything, point, steps, outputs.tolist())
        everything(point)
        integrals = np.arange(self._integrals.start, count)
        return [
            (np.repeat(outputs, len(causes)), np.tile(causes, len(here)), by_causes.ravel()),
            (np.repeat(np.arange(len(point)), len(outputs)), np.tile(outputs, len(point)), by_outputs.ravel()),
            (integrals, integrals, np.array([-1 / (loop.lag or math.inf) for loop in self.loops])),
        ]
