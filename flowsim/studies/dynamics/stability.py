"""Whether a plant returns to its steady state after a small upset."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from flowsim.errors import FlowsimError, SpecificationError, collected_extrapolations, listing
from flowsim.model.graph import BlockPlan, plan_blocks
from flowsim.quantities import TIME, Quantity, to_quantity
from flowsim.solver.steady_state import SteadyState, checked_result
from flowsim.studies.dynamics.control import PI, loops_of, read_controllers
from flowsim.support.threads import one_thread

if TYPE_CHECKING:
    from flowsim.model.network import Node

# Growth at less than this share of a vessel's typical rate is what the derivatives leave of none.
_NEUTRAL = 1e-6
# A repeated real eigenvalue comes out as a pair with up to this share of imaginary part.
_REAL = 1e-3


class _Spectrum(NamedTuple):
    """The eigenvalues of one recycle or of one vessel outside any, in 1/s."""

    vessels: Sequence[str]
    eigenvalues: Sequence[complex]
    typical_rate: float

    @property
    def is_unstable(self) -> bool:
        return any(value.real > _NEUTRAL * self.typical_rate for value in self.eigenvalues)

    @property
    def is_neutral(self) -> bool:
        return any(abs(value.real) <= _NEUTRAL * self.typical_rate for value in self.eigenvalues)


class Stability:
    """The linear response of a steady state. An upset dies away, or grows, as exp(λt) for each eigenvalue λ."""

    def __init__(self, spectra: Sequence[_Spectrum]) -> None:
        values = [complex(value) for spectrum in spectra for value in spectrum.eigenvalues]
        values = [value if abs(value.imag) > _REAL * abs(value) else complex(value.real) for value in values]
        self._values = sorted(values, key=lambda value: (-value.real, -value.imag))
        self.unstable = tuple(name for spectrum in spectra if spectrum.is_unstable for name in spectrum.vessels)
        """The vessels in which an upset grows."""
        self._is_neutral = any(spectrum.is_neutral for spectrum in spectra)

    @property
    def stable(self) -> bool:
        """Whether no upset grows."""
        return not self.unstable

    @property
    def eigenvalues(self) -> Quantity:
        """In 1/s, the rightmost first."""
        import numpy as np

        per_second = to_quantity("1 1/s")
        return type(per_second)(np.array(self._values, dtype=complex), per_second.units)

    @property
    def period(self) -> Quantity | None:
        """That of the rightmost eigenvalue, 2π/Im λ. None if it is real."""
        return None if self._period is None else TIME(self._period).quantity()

    @property
    def _period(self) -> float | None:
        return math.tau / self._values[0].imag if self._values and self._values[0].imag else None

    def _verdict(self) -> str:
        if not self._values:
            return "stable, since no unit has a hold-up"
        rate, period = self._values[0].real, self._period
        swings = "an upset" if period is None else f"an oscillation with a period of {_rounded(period)}"
        if not self.stable:
            return f"unstable: {swings} doubles in {_rounded(math.log(2) / rate)}"
        if self._is_neutral:
            return f"stable, but only just: {swings} neither grows nor dies away"
        return f"stable: {swings} halves in {_rounded(-math.log(2) / rate)}"

    def __repr__(self) -> str:
        return f"<Stability: {self._verdict()}>"


def stability(result: SteadyState, controllers: Iterable[PI] = ()) -> Stability:
    """The stability of a steady state, with its parameters held, but for those that `controllers` move.

    The plant's equations in time, recycles included, are linearized there. Where only the moments of a size
    distribution matter, the eigenvalues are those of the moments μ0 to μ3. A controller's target is taken to be the
    value that its metric has in the result.
    """
    checked_result(result)
    nodes = result._flowsheet._nodes(possible=True)
    with collected_extrapolations():
        if given := read_controllers(controllers):
            return Stability([_controlled(result, given)])
        plans = plan_blocks(result._flowsheet._wiring())
        return Stability([found for plan in plans if (found := _spectrum(result, plan, nodes, quickly=False))])


def instability_warnings(result: SteadyState) -> Iterator[str]:
    """For each crystallizer, or recycle with one, that cannot stay at its steady state."""
    nodes = result._flowsheet._nodes(possible=True)
    for plan in plan_blocks(result._flowsheet._wiring()):
        if not (suspects := [nodes[name] for name in plan.order if nodes[name].unit._may_oscillate]):
            continue
        names = listing(node.name for node in suspects)
        try:
            with collected_extrapolations():
                spectrum = _spectrum(result, plan, nodes, quickly=True)
        except (FlowsimError, ArithmeticError, ValueError) as error:
            # A user's own `run` need not be the model that the hold-up follows.
            if all(node.is_built_in for node in suspects):
                yield f"{names}: the stability of the steady state could not be checked: {error}"
            continue
        if spectrum is not None and spectrum.is_unstable:
            yield (
                f"{names}: the steady state is {Stability([spectrum])._verdict()}, so the plant would not stay at it;"
                " see what it does with simulate(), and add seeds or a controller"
            )


def _spectrum(result: SteadyState, plan: BlockPlan, nodes: dict[str, Node], quickly: bool) -> _Spectrum | None:
    """Nothing downstream acts back on a block, so each has eigenvalues of its own."""
    from flowsim.studies.dynamics.vessels import hold_ups_of

    if not (holdups := hold_ups_of(map(nodes.__getitem__, plan.order), result)):
        return None
    if not plan.tears and (values := holdups[plan.order[0]]._eigenvalues_alone()) is not None:
        return _Spectrum([*holdups], values, min(map(abs, values), default=0.0))
    from flowsim.studies.dynamics.modes import eigenvalues

    with one_thread():
        return _Spectrum([*holdups], *eigenvalues(result, holdups, (), plan.order, quickly))


def _controlled(result: SteadyState, controllers: Sequence[PI]) -> _Spectrum:
    """A controller can join any two blocks, so the plant is taken as a whole."""
    from flowsim.studies.dynamics.modes import eigenvalues
    from flowsim.studies.dynamics.vessels import check_free, hold_ups_of

    result = replace(result, _flowsheet=result.flowsheet)
    loops, holdups = loops_of(controllers, result), hold_ups_of(result._flowsheet._nodes(True).values(), result)
    for loop in loops:
        check_free(result._flowsheet, holdups, loop.address)
        loop.target = loop.metric.number(result.metrics[loop.metric.name])
        if math.isnan(loop.target):
            raise SpecificationError(
                f"{loop.metric.name} has no value at this steady state, so it cannot be controlled"
            )
        loop.low, loop.high = -math.inf, math.inf
    with one_thread():
        names = [*holdups] or [loop.unit.name for loop in loops]
        return _Spectrum(names, *eigenvalues(result, holdups, loops, None, quickly=False))


def _rounded(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.4g} s"
    return f"{seconds / 60:.4g} min" if seconds < 6e4 else f"{seconds / 3600:.4g} h"
