"""Running a plant in time: what a user asks for, and the history that comes back."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from flowsim.errors import FlowsimError, SpecificationError, collected_extrapolations, located, unknown_name
from flowsim.model.holdup import HoldUp
from flowsim.model.network import Network
from flowsim.model.unit import Port, Unit
from flowsim.quantities import TIME, Quantity, QuantityLike, to_quantity
from flowsim.solver.steady_state import SteadyState
from flowsim.streams.stream import Stream
from flowsim.studies.dynamics.control import PI, Loop, loops_of, read_controllers
from flowsim.studies.model import checked_options
from flowsim.studies.progress import progress_bar
from flowsim.studies.table import Row, Table
from flowsim.support.axes import Axis
from flowsim.support.parameters import Parameter, read_arguments, read_count
from flowsim.support.threads import one_thread

if TYPE_CHECKING:
    from flowsim.studies.dynamics.integration import Course

Solved = TypeVar("Solved", bound=SteadyState)
Changes = Mapping[Any, Mapping[str, object]]
"""By time, the parameters that take new values."""

MOST_POINTS = 10_000
_SAME_TIME = 1e-9
_CONSERVED = 1e-8
_STILL = 1e-6
_UNSTABLE = "is unstable"
_NO_VALUE = re.compile("the metric .* has no value")
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.]*(?:e[-+]?\d+)?")


class Simulation(Generic[Solved]):
    """The history of a plant. A result at the time of a change already shows that change."""

    def __init__(
        self,
        steady_state: Solved,
        times: Sequence[float],
        results: Sequence[Solved],
        changes: Mapping[float, Mapping[str, object]],
        controllers: Sequence[PI],
        warnings: Iterable[str],
        interrupted: bool,
    ) -> None:
        self.steady_state = steady_state
        """That of the flowsheet as it was given."""
        self.results = tuple(results)
        """One for each of `time`."""
        self.controllers = tuple(controllers)
        self.warnings = tuple(warnings)
        self.interrupted = interrupted
        """Whether Ctrl-C ended the run early."""
        self._times, self._changes = tuple(times[: len(results)]), dict(changes)
        self._time_unit = "h" if times[-1] >= 3 * 3600 else "min" if times[-1] >= 180 else "s"

    @property
    def time(self) -> Quantity:
        return TIME.array(self._times).to(self._time_unit)

    @property
    def balance_error(self) -> float | None:
        """The worst element's imbalance over the run, relative to what was held and fed. None if it is not known."""
        errors = [result.balance_error for result in self.results]
        return None if any(map(math.isnan, errors)) else max(errors)

    def at(self, time: QuantityLike) -> Solved:
        """The plant at one of the times in `time`: its streams, the reports of its units, and its metrics."""
        (seconds,) = read_arguments(Parameter(TIME), time=time)
        index = min(range(len(self._times)), key=lambda index: abs(self._times[index] - seconds))
        if abs(self._times[index] - seconds) > _SAME_TIME * self._times[-1]:
            raise SpecificationError(
                f"the run has no point at {TIME(seconds)}; the nearest is at {TIME(self._times[index])}."
                " Choose one of run.time, or other points="
            )
        return self.results[index]

    def history(self, name: str) -> Any:
        """A value for each of `time`: of a metric, or of a unit's report or parameter, like "tank.L43"."""
        import numpy as np

        first = self.results[0]
        unit, _, key = str(name).rpartition(".")
        if name in first.metrics or not unit:
            values = [result.metrics[name] for result in self.results]
        elif unit in first.units and any(key in result.units[unit] for result in self.results):
            values = [result.units[unit].get(key, math.nan) for result in self.results]
        elif unit in first.units and key not in (parameters := first._flowsheet.units[unit].parameters):
            raise unknown_name(f"result of {unit}", key, dict.fromkeys([*first.units[unit], *parameters]))
        else:
            values = [result.parameter(name) for result in self.results]
        # A metric with no value has no unit either.
        axis = Axis.like(name, next((value for value in values if hasattr(value, "units")), values[0]))
        numbers = np.array([axis.number(value) for value in values])
        return type(one := to_quantity(axis.setting(1)))(numbers, one.units) if axis.unit else numbers

    def table(self) -> Table:
        """The metrics at each time, with each parameter that a controller moves and each warning where it arose."""
        rows = (
            Row({}, result.metrics, warnings=warnings)._at(
                {"time": time} | {c.vary: result.parameter(c.vary) for c in self.controllers}
            )
            for time, result, warnings in zip(self.time, self.results, _first_warnings(self.results), strict=True)
        )
        return Table(tuple(rows), self.interrupted)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `flowsim simulate --json` prints it."""
        return self.table().to_dict() | {"balance_error": self.balance_error, "warnings": list(self.warnings)}

    def report(self, path: str | os.PathLike[str], units: Any = None) -> None:
        """Write the steady state's report, with pictures of the response (.html) or its table (.xlsx, .csv)."""
        steady: Any = self.steady_state
        steady.report(path, units, simulation=self)

    def _moving(self) -> list[str]:
        """The figures that are worth a picture: those of controllers, the metrics, and those of crystallizers."""
        import numpy as np

        first = self.results[0]
        names = [*(name for controller in self.controllers for name in (controller.metric, controller.vary))]
        names += first.metrics
        crystallizers = [name for name, unit in first._flowsheet.units.items() if unit._may_oscillate]
        names += [f"{unit}.{key}" for unit in crystallizers[-2:] for key in ("supersaturation", "L43")]
        found: dict[bytes, str] = {}
        for name in dict.fromkeys(names):
            values = np.asarray(getattr(history := self.history(name), "magnitude", history))
            values = values[np.isfinite(values)]
            if len(values) and np.ptp(values) > _STILL * np.abs(values).max():
                # A metric may only give a report another name.
                found.setdefault(values.tobytes(), name)
        return list(found.values())

    def _targets(self, name: str) -> list[Any]:
        axis = Axis.like(name, self.history(name)[0])
        return [axis.figure(axis.number(c.target)) for c in self.controllers if c.metric == name]

    def _described_changes(self) -> list[tuple[Quantity, str]]:
        return [
            (TIME(time).quantity(self._time_unit), ", ".join(f"{name} = {value}" for name, value in values.items()))
            for time, values in self._changes.items()
        ]

    def __repr__(self) -> str:
        ending = ", interrupted" if self.interrupted else ""
        return (
            f"<Simulation of {self.steady_state.name!r}: {len(self._times)} points to {TIME(self._times[-1])}{ending}>"
        )


def simulate(
    flowsheet: Network[Solved],
    duration: QuantityLike,
    changes: Changes | None,
    start: Mapping[Any, Any] | None,
    controllers: Iterable[PI],
    points: int,
    progress: bool | None,
    options: Mapping[str, Any],
) -> Simulation[Solved]:
    (seconds,) = read_arguments(Parameter(TIME, above=0), duration=duration)
    last = read_count("points", points, 2, MOST_POINTS) - 1
    times = [seconds * (index / last) for index in range(last + 1)]
    with located("changes"):
        schedule = _schedule(changes, times)
    given = read_controllers(controllers)
    initial = {key: value for key, value in options.items() if key == "initial"}
    steady = flowsheet.solve(**checked_options({key: options[key] for key in options if key not in initial}), **initial)
    loops = loops_of(given, steady)
    results: list[Solved] = []

    def so_far(notes: Iterable[str], interrupted: bool) -> Simulation[Solved]:
        warnings = [*notes, *_warnings(steady, times, results, bool(loops))]
        return Simulation(steady, times, results, schedule, given, warnings, interrupted)

    # The states that are tried on the way are no cause for a warning.
    with collected_extrapolations(), one_thread():
        course = _course(steady, start, loops, schedule)
        try:
            with progress_bar("Simulating", len(times), progress) as advance:
                for begin, end in zip([0.0, *schedule], [*schedule, math.inf], strict=True):
                    if begin != end and begin in schedule:
                        course.equations.change(schedule[begin])
                    for result in course.advance(min(end, seconds), [t for t in times if begin <= t < end]):
                        results.append(result)
                        advance()
        except KeyboardInterrupt:
            if not results:
                raise
            return so_far([f"interrupted at {TIME(times[len(results) - 1])} of {TIME(seconds)}"], True)
        except FlowsimError as error:
            vars(error)["simulation"] = so_far([], False) if results else None
            error.at(f"at {TIME(course.time)}")
            raise
    notes = list(course.equations.warnings())
    if not course.equations.network.vessels:
        notes.append(
            "no unit has a hold-up, so the plant follows each change at once; add a Tank where it holds liquor"
        )
    if (worst := max(result.balance_error for result in results)) > _CONSERVED:
        notes.append(f"mass is conserved over the run only to {worst:.1e}")
    return so_far(notes, False)


def _schedule(changes: Changes | None, times: Sequence[float]) -> dict[float, dict[str, object]]:
    """In order of time. A change that is meant for one of the `times` falls exactly on it."""
    example = 'give new values by time, like {"1 h": {"feed.total": "12 t/h"}}'
    if not isinstance(changes, Mapping | None):
        raise SpecificationError(f"{example}, not {changes!r}")
    schedule: dict[float, dict[str, object]] = {}
    for when, values in (changes or {}).items():
        if not isinstance(values, Mapping):
            raise SpecificationError(f"{example}, not {when!r}: {values!r}")
        time = Parameter(TIME, minimum=0).read(when)
        if time > times[-1] * (1 + _SAME_TIME):
            raise SpecificationError(f"{when} is after the end of the run; lengthen the run, or leave that change out")
        nearest = times[round(time / times[1])]
        time = nearest if abs(nearest - time) <= _SAME_TIME * times[-1] else time
        for name in schedule.setdefault(time, {}).keys() & values.keys():
            raise SpecificationError(f"{name} gets two values at {when}; keep one")
        schedule[time].update(values)
    return dict(sorted(schedule.items()))


def _course(
    steady: Solved,
    start: Mapping[Any, Any] | None,
    loops: Sequence[Loop],
    schedule: Mapping[float, Mapping[str, object]],
) -> Course[Solved]:
    from flowsim.studies.dynamics.equations import Equations
    from flowsim.studies.dynamics.integration import Course
    from flowsim.studies.dynamics.vessels import hold_ups_of

    steady = replace(steady, _flowsheet=steady.flowsheet)
    steady._flowsheet.specs = ()
    holdups = hold_ups_of(steady._flowsheet._nodes(possible=True).values(), steady)
    _check_changes(steady.flowsheet, holdups, loops, schedule)
    with located("start"):
        contents = _contents(steady, holdups, start)
    equations = Equations(steady, loops, holdups)
    return Course(equations, equations.first_state(contents), any(_UNSTABLE in text for text in steady.warnings))


def _contents(steady: SteadyState, holdups: Mapping[str, HoldUp], start: object) -> dict[str, Stream]:
    if not isinstance(start, Mapping | None):
        raise SpecificationError(f'give contents by vessel, like {{"tank": Stream(liquid=..., T=...)}}, not {start!r}')
    nodes, contents = steady._flowsheet._nodes(), {}
    for vessel, given in (start or {}).items():
        name = vessel.name if isinstance(vessel, Unit) else vessel
        if name in nodes and name not in holdups:
            raise SpecificationError(f"{name} has no hold-up, so it has no contents")
        if name not in holdups:
            raise unknown_name("vessel", name, holdups)
        with located(name):
            stream = steady[given] if isinstance(given, Port | str) else given
            contents[name] = nodes[name].thermo._admitted(stream, None)
    return contents


def _check_changes(
    flowsheet: Network[Any],
    holdups: Mapping[str, HoldUp],
    loops: Sequence[Loop],
    schedule: Mapping[float, Mapping[str, object]],
) -> None:
    """Before the run, so that a slip in a late change costs no time."""
    from flowsim.solver.plant import Plant
    from flowsim.studies.dynamics.vessels import check_free

    for loop in loops:
        check_free(flowsheet, holdups, loop.address)
    for time, values in schedule.items():
        with located(f"changes at {TIME(time)}"):
            for address in values:
                check_free(flowsheet, holdups, address)
                named = flowsheet._address(address)
                if any(f"{loop.address}.".startswith(f"{named}.") for loop in loops):
                    raise SpecificationError(f"a controller moves {address}; leave it out")
            flowsheet.set(values)
            plant = Plant(flowsheet)
            for node in plant.nodes.values():
                if not node.sources and node.name not in holdups:
                    plant.run(node, {})


def _warnings(
    steady: SteadyState, times: Sequence[float], results: Sequence[SteadyState], controlled: bool
) -> list[str]:
    """Each once, in its first words. Stability is that of the plant with no controller."""
    at_rest, *later = _first_warnings([steady, *results])
    found = [text for text in at_rest if not (controlled and _UNSTABLE in text)]
    return found + [f"at {TIME(time)}: {text}" for time, texts in zip(times, later, strict=False) for text in texts]


def _first_warnings(results: Iterable[SteadyState]) -> Iterator[tuple[str, ...]]:
    """For each result, the warnings of a kind that has not been given yet."""
    given: dict[str, str] = {}
    for result in results:
        count = len(given)
        for text in result.warnings:
            given.setdefault(_gist(text), text)
        yield tuple(given.values())[count:]


def _gist(warning: str) -> str:
    """What is left without its figures. Stages that fill one after another would each repeat the first two kinds."""
    if warning.startswith("no duty for "):
        return warning.partition(": ")[2]
    return "no value" if _NO_VALUE.match(warning) else _NUMBER.sub("", warning)
