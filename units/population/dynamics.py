"""The population balance in time, for a vessel whose matter is known at every moment: a batch, or a start-up.

While the crystals of a solid all grow by the same length, its moments are integrated and its sizes follow by
characteristics, with no error from the size classes. Otherwise, as when some dissolve, the classes are integrated.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import OdeSolution
from scipy.optimize import minimize_scalar

from flowsim import ConvergenceError, MissingDataError, OutOfRangeError, Stream
from flowsim.errors import EmptyStreamError, FlowsimError, collected_extrapolations
from flowsim.quantities import TIME
from flowsim.streams.size_classes import SIZES
from flowsim.support.numerics import Array
from flowsim.support.threads import one_thread
from flowsim.units.population.balance import Balance
from flowsim.units.population.characteristics import Lines
from flowsim.units.population.integrator import ScaledRadau
from flowsim.units.population.switching import Watch
from flowsim.units.population.vessel import Rates, Vessel, room_for

# Radau's estimate is cautious: at this tolerance, the moments of a cooled batch are within 4e-6 all along.
_TOLERANCE = 1e-5
# Where the crystals outweigh what is dissolved, the tolerance is tightened in proportion, down to this share.
_TIGHTEST = 1e-4
# For each corner of a profile, and each longest step.
_MOST_EVALUATIONS = 1000
# Shares of the most that a solid has had: below the first none of it is left, and below the second errors are absolute.
_GONE, _FADED = 1e-9, 1e-5
_LINES_PER_STEP = 16


@dataclass(frozen=True)
class Operation:
    """How a vessel is run."""

    vessel: Vessel
    matter: Callable[[float], Stream]
    """All that is in it at a time, with its crystals dissolved."""
    seeds: Stream
    """Holds the crystals that are there at first."""
    feed: Stream
    """Holds the crystals that come later."""
    fed: Callable[[float], float]
    """How much of `feed` would be in the vessel at a time, if nothing happened to its crystals."""
    corners: Sequence[float]
    """The rising times at which a profile turns. The last is the end."""
    longest_step: float
    tau: float = math.inf
    """The residence time."""


class Moment(NamedTuple):
    """A vessel at one time."""

    balance: Balance
    matter: Stream
    state: Array
    rates: Rates


class Stage:
    """A stretch of time over which each solid is held in one way.

    The integrator's vector is the state less the feed's untouched crystals, so that the rate of feeding is not needed.
    After it come, for each solid, the length Λ by which it has grown and then the nuclei in the vessel.
    """

    def __init__(
        self, operation: Operation, start: float, by_moments: Sequence[bool], classes: Sequence[Array], inside: Array
    ) -> None:
        """It begins with the masses `classes` of each solid, and the amounts `inside` of the impurities in them."""
        self.operation, self.balance, self.classes = operation, Balance(operation.vessel, by_moments), classes
        self.times, self.pieces = [start], list[Any]()
        self.evaluations = 0
        self._feed = self.balance.state_of(operation.feed)
        self._has_feed = bool(self._feed.any())
        held = [p.from_classes @ masses for p, masses in zip(self.balance.populations, classes, strict=True)]
        state = np.concatenate([*held, inside]) - self._feed * operation.fed(start)
        self.first: Array = np.append(state, np.zeros(2 * len(classes)))
        # The integrator asks for the same three times again and again, and each step ends where it has just been.
        self._matter = lru_cache(maxsize=8)(operation.matter)
        self._rates = lru_cache(maxsize=2)(lambda time, *amounts: operation.vessel.rates(self._matter(time), amounts))

    def state(self, time: float, vector: Array) -> Array:
        state: Array = vector[: self.balance.size]
        return state + self._feed * self.operation.fed(time) if self._has_feed else state

    def lengths(self, vector: Array) -> Array:
        return vector[self.balance.size :][: len(self.classes)]

    def nuclei(self, vector: Array) -> Array:
        """In the units of the moments."""
        per_cube = [crystal.mass_per_cube for crystal in self.operation.vessel.crystals]
        nuclei: Array = vector[-len(self.classes) :] * per_cube
        return nuclei

    def moment(self, time: float, vector: Array) -> Moment:
        matter, state = self._matter(time), self.state(time, vector)
        try:
            return Moment(self.balance, matter, state, self._rates(time, *(self.balance.masses @ state).tolist()))
        except FlowsimError as error:
            raise error.at(f"after {TIME(time)}") from None

    def change(self, time: float, vector: Array) -> Array:
        """A trial step may use up more than the liquor holds. The steps that stand are checked."""
        self.evaluations += 1
        try:
            state = self.state(time, vector)
            change = self._change(self._rates(time, *(self.balance.masses @ state).tolist()), state)
        except MissingDataError:
            raise
        except (OutOfRangeError, EmptyStreamError, OverflowError):
            return np.zeros(len(vector))
        return change if self.operation.tau == math.inf else change - self._outflow * vector

    def jacobian(self, time: float, vector: Array) -> Array:
        balance, matter, state, rates = self.moment(time, vector)
        jacobian = -np.diag(self._outflow)
        jacobian[:, : balance.size] += balance.coupling(matter, state, rates, lambda moved: self._change(moved, state))
        jacobian[: balance.size, : balance.size] += balance.jacobian_at(rates, state)
        return jacobian

    def _change(self, rates: Rates, state: Array) -> Array:
        tracked = [own.growth for own in rates.solids] + [own.births for own in rates.solids]
        return np.concatenate([self.balance.change_at(rates, state), tracked])

    @cached_property
    def _outflow(self) -> Array:
        outflow = np.full(len(self.first), 1 / self.operation.tau)
        outflow[self.balance.size :][: len(self.classes)] = 0.0
        return outflow

    def vector_at(self, time: float) -> Array:
        if time <= self.times[0]:
            return self.first
        vector: Array = self.pieces[min(bisect_left(self.times, time), len(self.pieces)) - 1](time)
        return vector

    def classes_at(self, time: float) -> list[Array]:
        """The mass in each size class, for each solid."""
        balance, operation = self.balance, self.operation
        state = self.state(time, self.vector_at(time))
        classes = [state[block] for block in balance.blocks]
        if not any(balance.by_moments):
            return classes
        if time <= self.times[0]:
            return list(self.classes)
        steps = [*self.times[: bisect_left(self.times, time)], time]
        finer = np.arange(_LINES_PER_STEP * (len(steps) - 1) + 1) / _LINES_PER_STEP
        launches = np.interp(finer, np.arange(len(steps)), steps)
        lengths, nuclei = np.split(OdeSolution(self.times, self.pieces)(launches)[balance.size :], 2)
        staying = np.exp((launches - time) / operation.tau)
        fed = np.array(list(map(operation.fed, launches.tolist()))) if self._has_feed else staying
        for index, feed in enumerate(balance.classes_of(operation.feed)):
            if balance.by_moments[index]:
                each = operation.vessel.crystals[index].mass_per_cube * SIZES**3
                lines = Lines(lengths[index], staying, nuclei[index], fed)
                classes[index] = each * lines.population(self.classes[index] / each, feed / each)
        return classes


class Course:
    """What happens in an operation, by SciPy's Radau integrator."""

    def __init__(self, operation: Operation) -> None:
        self.operation, self.end = operation, operation.corners[-1]
        vessel = operation.vessel
        self._closed = [crystal.kinetics._has_closed_moments for crystal in vessel.crystals]
        self._most = [np.zeros(5) for _ in vessel.crystals]
        """The largest moments so far."""
        self._steps: list[tuple[float, float, float]] = []
        """The time, the first solid's supersaturation, and the volume."""
        self._step: float | None = None
        charged = operation.seeds.plus(operation.feed.scaled(operation.fed(0.0)))
        inside = np.array([charged.solid_flows.get(impurity.solid, 0.0) for impurity in vessel.impurities])
        self._stages = [Stage(operation, 0.0, self._closed, Balance(vessel, True).classes_of(charged), inside)]
        # Radau divides by its last error estimate, which is zero while nothing happens, and its trials can overflow.
        with one_thread(), collected_extrapolations(), np.errstate(all="ignore"):
            self._least = self._least_moments(self._stages[0])
            while following := self._run(self._stages[-1]):
                self._stages.append(following)

    def _least_moments(self, stage: Stage) -> list[Array]:
        """For each solid, the floor of the error control, which is lower if there are very few seeds."""
        balance, _, state, rates = stage.moment(0.0, stage.first)
        specks = [population.specks(rates.volume) for population in balance.populations]
        seeds = balance.moments(state)
        return [np.minimum(few, own) if own.min() > 0 else few for few, own in zip(specks, seeds, strict=True)]

    def _run(self, stage: Stage) -> Stage | None:
        """Integrates until the end, or until a solid must be held in another way. Then it gives the next stage."""
        operation, vector = self.operation, stage.first
        moment, entering = self._noted(stage, stage.times[0], vector), stage.balance.classes_of(operation.feed)
        watches = [Watch(masses, bool(fed.any())) for masses, fed in zip(stage.classes, entering, strict=True)]
        for corner in operation.corners[bisect_right(operation.corners, stage.times[0]) :]:
            solver: Any = ScaledRadau(
                stage.change,
                stage.times[-1],
                vector,
                corner,
                max_step=operation.longest_step,
                jac=stage.jacobian,
                first_step=self._step and min(self._step, corner - stage.times[-1]),
                **self._tolerances(moment),
            )
            while solver.status == "running":
                self._take_step(solver)
                vector = solver.y
                moment = self._noted(stage, solver.t, vector)
                by_moments, moments = stage.balance.by_moments, stage.balance.moments(moment.state)
                for index, (length, nuclei) in enumerate(zip(stage.lengths(vector), stage.nuclei(vector), strict=True)):
                    watches[index].note(length, moments[index], nuclei)
                exact = [
                    is_so and not watch.has_lost_crystals for is_so, watch in zip(by_moments, watches, strict=True)
                ]
                if exact != by_moments:
                    self._steps.pop()
                    self._step = None
                    return self._following(stage, exact, [False] * len(watches))
                stage.times.append(solver.t)
                stage.pieces.append(solver.dense_output())
                gone = [self._is_gone(index, own, moment.rates) for index, own in enumerate(moments)]
                for index, (watch, own) in enumerate(zip(watches, moment.rates.solids, strict=True)):
                    exact[index] |= self._closed[index] and (gone[index] or bool(own.growth > 0 and watch.has_regrown))
                if any(gone) or exact != by_moments:
                    return self._following(stage, exact, gone)
                solver.allow(**self._tolerances(moment))
        return None

    def _take_step(self, solver: Any) -> None:
        message, operation = solver.step(), self.operation
        passed = solver.t / operation.longest_step + bisect_left(operation.corners, solver.t)
        if solver.status == "failed" or sum(s.evaluations for s in self._stages) > _MOST_EVALUATIONS * (10 + passed):
            cause = message or "as happens where a rate jumps at some supersaturation; smooth that law"
            raise ConvergenceError(f"the population balance gets no further than {TIME(solver.t)}: {cause}")
        if solver.status == "running":
            self._step = solver.step_size

    def _noted(self, stage: Stage, time: float, vector: Array) -> Moment:
        moment = stage.moment(time, vector)
        self._steps.append((time, moment.rates.solids[0].conditions.supersaturation, moment.rates.volume))
        return moment

    def _tolerances(self, moment: Moment) -> dict[str, Any]:
        """They follow the population, which grows by orders of magnitude. Λ and the nuclei are as exact as it is."""
        slurry, crystals = moment.rates.slurry, self.operation.vessel.crystals
        shares = [room_for(slurry, c.solid) / amount for c in crystals if (amount := c.flow_in(slurry))]
        tolerance = _TOLERANCE * max(min([1.0, *shares]), _TIGHTEST)
        least = [np.maximum(floor, _FADED * most) for floor, most in zip(self._least, self._most, strict=True)]
        allowed = np.append(tolerance * moment.balance.scale(moment.state, least), [math.inf] * 2 * len(least))
        return {"rtol": tolerance, "atol": allowed}

    def _is_gone(self, index: int, moments: Array, rates: Rates) -> bool:
        """Whether the last of a solid has dissolved or washed out. What is left would act as seeds."""
        most = self._most[index] = np.maximum(self._most[index], moments)
        is_going = rates.solids[index].growth < 0 or moments[0] < _GONE * most[0]
        return bool(is_going and abs(moments[3]) < _GONE * most[3])

    def _following(self, stage: Stage, by_moments: Sequence[bool], gone: Sequence[bool]) -> Stage:
        time, impurities = stage.times[-1], self.operation.vessel.impurities
        amounts = stage.balance.masses @ stage.state(time, stage.vector_at(time))
        classes = stage.classes_at(time)
        for index, masses in enumerate(classes):
            is_left = not gone[index] and masses.sum() > 0
            classes[index] = masses * (amounts[index] / masses.sum() if is_left else 0.0)
            self._most[index] *= is_left
        inside = amounts[len(classes) :] * [not gone[impurity.host] for impurity in impurities]
        return Stage(self.operation, time, by_moments, classes, inside)

    def _stage_at(self, time: float) -> Stage:
        return self._stages[bisect_right(self._stages, time, key=lambda stage: stage.times[0]) - 1]

    def at(self, time: float) -> Moment:
        stage = self._stage_at(time)
        with collected_extrapolations():
            return stage.moment(time, stage.vector_at(time))

    def classes_at(self, time: float) -> list[Array]:
        """The mass in each size class, for each solid. Beside a sharp peak some are negative."""
        return self._stage_at(time).classes_at(time)

    def peak(self) -> tuple[float, float]:
        """When the first solid's supersaturation is highest, and how high."""

        def lack(time: float) -> float:
            return -self.at(time).rates.solids[0].conditions.supersaturation

        time, ratio, _ = max(self._steps, key=lambda step: step[1])
        before = max((step[0] for step in self._steps if step[0] < time), default=time)
        after = min((step[0] for step in self._steps if step[0] > time), default=time)
        top = minimize_scalar(lack, bounds=(before, after), options={"xatol": 1e-3 * (after - before)})
        return (float(top.x), float(-top.fun)) if -top.fun > ratio else (time, ratio)

    @property
    def largest_volume(self) -> float:
        return max(volume for _, _, volume in self._steps)

    def warnings(self) -> Iterator[str]:
        """Those of the thermo package and the kinetics: at the start, the corners, the peak and the end."""
        vessel, (peak, _, _) = self.operation.vessel, max(self._steps, key=lambda step: step[1])
        kelvins = {self.operation.matter(time).kelvin: time for time, _, _ in self._steps}
        yield from vessel.caveats(min(kelvins), max(kelvins))
        said: dict[str, str] = {}
        for time in dict.fromkeys([self.end, 0.0, peak, kelvins[min(kelvins)], kelvins[max(kelvins)]]):
            slurry = self.at(time).rates.slurry
            with collected_extrapolations() as extrapolations:
                vessel.thermo.density_si(slurry)
            # Warnings that differ only in their figures are one.
            for text in (*vessel.thermo.warnings(slurry), *extrapolations):
                said.setdefault("".join(filter(str.isalpha, text)), text)
        yield from said.values()

    def growth(self, start: float, end: float) -> Array:
        """The length by which each solid has grown between two times."""
        total = np.zeros(len(self._closed))
        for stage in self._stages:
            first, last = (min(max(time, stage.times[0]), stage.times[-1]) for time in (start, end))
            total += stage.lengths(stage.vector_at(last)) - stage.lengths(stage.vector_at(first))
        return total

    def is_by_moments(self, index: int) -> bool:
        """Whether the crystals of a solid have all grown by the same length throughout."""
        return all(stage.balance.by_moments[index] for stage in self._stages)
