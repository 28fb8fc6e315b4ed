"""Feedback controllers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from flowsim.errors import SpecificationError, located
from flowsim.model.network import Network
from flowsim.quantities import TIME, QuantityLike, split_quantity, to_quantity
from flowsim.solver.steady_state import SteadyState
from flowsim.support.axes import Axis, Range
from flowsim.support.parameters import Parameter, is_series, listed, read_arguments, read_name


@dataclass(frozen=True)
class PI:
    """A controller that moves the parameter `vary` from its value u0 at the start, to bring `metric` to `target`.

        u = u0 + gain·(e + ∫e dt / integral_time)        e = target − metric

    `gain` is in units of the parameter over units of the metric, like "0.02 K/um", and negative if raising the
    parameter lowers the metric. With no `integral_time` it is proportional only. The parameter stays within `bounds`,
    and the integral does not wind up there.
    """

    vary: str
    metric: str
    target: QuantityLike
    gain: QuantityLike
    integral_time: QuantityLike | None = None
    bounds: tuple[QuantityLike, QuantityLike] | None = None

    def __post_init__(self) -> None:
        for name in ("vary", "metric"):
            with located(name):
                read_name(getattr(self, name))
        for name in ("target", "gain"):
            with located(name):
                if not math.isfinite(split_quantity(getattr(self, name))[0]):
                    raise SpecificationError(f"give a finite number, not {getattr(self, name)!r}")
        read_arguments(Parameter(TIME, above=0, default=None), integral_time=self.integral_time)
        if self.bounds is not None:
            Range.between(self.vary, self.bounds)


class Loop:
    """A controller in a plant, in plain numbers. Its state is the integral's part of the output.

    That state follows the output with the lag `integral_time`, which is the PI law wherever no bound holds.
    """

    def __init__(self, controller: PI, start: SteadyState) -> None:
        flowsheet = start.flowsheet
        if (given := flowsheet.get(controller.vary)) is None:
            raise SpecificationError("it has no value to start from; vary a parameter that the unit was given")
        self.address = flowsheet._address(controller.vary)
        self.unit, self.parameter, _ = flowsheet._parameter(controller.vary)
        self.output = Axis.like(controller.vary, given)
        self.first = self.output.of_parameter(given)
        self.low, self.high = -math.inf, math.inf
        if controller.bounds is not None:
            for bound in controller.bounds:
                flowsheet.copy().set(controller.vary, bound)
            self.low, self.high = map(self.output.of_parameter, controller.bounds)
            if not self.low <= self.first <= self.high:
                raise SpecificationError(f"it starts at {self.output.text(self.first)}, outside its bounds; widen them")
        self.metric = Axis.like(controller.metric, start.metrics[controller.metric])
        self.target = self.metric.number(controller.target)
        if self.metric.unit.startswith("delta_"):
            self.target = self.metric.difference(controller.target)
        self.gain = _gain(controller.gain, self.output, self.metric)
        (self.lag,) = read_arguments(Parameter(TIME, default=None), integral_time=controller.integral_time)
        span = self.high - self.low
        self.scale = span if span < math.inf else abs(self.first) or abs(self.gain * self.target) or 1.0

    def move(self, flowsheet: Network[Any], output: float) -> None:
        try:
            flowsheet.set(self.address, self.output.setting(output))
        except SpecificationError as error:
            raise SpecificationError(
                f"the controller of {self.address} runs out of range; give it bounds=, and check the sign of its gain"
                f" ({error})"
            ) from None

    def asked(self, measured: float, integral: float) -> float:
        """The output. While the metric has no value, as with a size before there are crystals, there is no error."""
        error = 0.0 if math.isnan(measured) else self.target - measured
        return min(max(self.first + integral + self.gain * error, self.low), self.high)

    def rate(self, output: float, integral: float) -> float:
        return 0.0 if self.lag is None else (output - self.first - integral) / self.lag


def read_controllers(controllers: object) -> list[PI]:
    given: list[Any] = listed("the controllers", controllers) if is_series(controllers) else [controllers]
    for controller in given:
        if not isinstance(controller, PI):
            raise SpecificationError(f"controllers: give a list of PI(...), not {controller!r}")
    return given


def loops_of(controllers: Iterable[PI], start: SteadyState) -> Sequence[Loop]:
    loops: dict[str, Loop] = {}
    for controller in controllers:
        with located(f"the controller of {controller.vary}"):
            loop = Loop(controller, start)
        if loops.setdefault(loop.address, loop) is not loop:
            raise SpecificationError(f"two controllers vary {controller.vary}; keep one")
    return list(loops.values())


def _gain(gain: object, output: Axis, metric: Axis) -> float:
    """In steps of the output for each step of the metric. A temperature counts as a difference."""
    magnitude, unit = split_quantity(gain)
    given: Any = magnitude * Axis("gain", unit).step
    wanted: Any = output.step / metric.step
    if given.dimensionality != wanted.dimensionality:
        example = f"{wanted.units:~P}".replace("Δ°C", "K") if to_quantity(wanted).dimensionality else "a plain number"
        raise SpecificationError(
            f"the gain {gain!r} must be in units of {output.name} over units of {metric.name}, like {example}"
        )
    return float((given / wanted).m_as(""))
