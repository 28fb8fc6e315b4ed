"""A steady state as plain data. `Result` adds the views and studies of it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from flowsim.errors import (
    FlowsimError,
    MissingDataError,
    SpecificationError,
    collected_extrapolations,
    listing,
    located,
)
from flowsim.model.network import Network
from flowsim.model.unit import Port
from flowsim.quantities import magnitude_of, plain_if_dimensionless
from flowsim.solver.warning_order import worst_first
from flowsim.streams.stream import Stream
from flowsim.support.axes import plain_quantity
from flowsim.support.named import Figures, Metric, Named


@dataclass(frozen=True, repr=False)
class SteadyState:
    """The streams and figures of a solved network."""

    name: str
    streams: Mapping[str, Stream]
    """The stream at every outlet, by "unit.port"."""
    drawn: Mapping[str, Stream]
    """The solvent, air or motive steam that each unit drew, by unit name."""
    destinations: Mapping[str, str]
    """The inlet that each connected outlet goes to. The other outlets are products."""
    units: Mapping[str, Mapping[str, Any]]
    """What each unit reports, such as "duty" and "solvent"."""
    metrics: Mapping[str, Any]
    method: str
    tears: tuple[str, ...]
    passes: float
    """Unit evaluations, those for derivatives included, over the number of units."""
    history: tuple[float, ...]
    """The largest relative change of a torn flow at each iteration."""
    error: float
    """The estimated distance of the worst flow from the steady state, relative to that flow."""
    is_unique: bool
    """False if other steady states lie next to this one, as with a closed inventory of solvent."""
    balance_error: float
    """The worst element's imbalance, relative to its inflow."""
    energy_error: float | None
    """The imbalance of enthalpies and duties, relative to their size. None if a duty is missing."""
    warnings: tuple[str, ...]
    """The worst first."""
    flow_unit: str
    """The unit that the stream table uses unless told otherwise: that of the first feed."""
    _flowsheet: Network[Any] = field(compare=False)

    @property
    def flowsheet(self) -> Network[Self]:
        """A copy of the flowsheet as it was solved, with the values that its specifications found."""
        return self._flowsheet.copy()

    def parameter(self, name: str) -> Metric:
        """The value that "unit.parameter" had. A metric reads parameters here, since studies solve copies."""
        with located(name):
            return plain_if_dimensionless(plain_quantity(self._flowsheet.get(name)))

    def __getitem__(self, port: Port | str) -> Stream:
        if not isinstance(port, Port | str):
            raise SpecificationError(f'give an outlet, like result[unit.outlet] or "unit.port", not {port!r}')
        return self.streams[str(port)]

    # With `__getitem__` alone, Python would try to iterate by index.
    __iter__ = None

    @property
    def products(self) -> Mapping[str, Stream]:
        """The streams that leave the flowsheet."""
        leaving = {port: stream for port, stream in self.streams.items() if port not in self.destinations}
        return Named("product", leaving)

    def with_metrics(self, functions: Mapping[str, Callable[[Self], Metric]]) -> Self:
        """A copy with more metrics. Each function sees the metrics before it."""
        result, metrics = self, dict(self.metrics)
        doubted: dict[str, list[str]] = {}
        lacking: dict[str, list[str]] = {}
        with collected_extrapolations() as doubts:
            for name, function in functions.items():
                try:
                    metrics[name] = _metric_value(name, function, result)
                except (ZeroDivisionError, MissingDataError) as reason:
                    # The purity of an empty product is no reason to lose the steady state.
                    metrics[name] = math.nan
                    lacking.setdefault(str(reason), []).append(repr(name))
                while doubts:
                    doubted.setdefault(doubts.pop(0), []).append(repr(name))
                # `dataclasses.replace` would take longer than most metrics do.
                before, result = result, object.__new__(type(self))
                vars(result).update(vars(before), metrics=Figures("metric", metrics))
        if doubted or lacking:
            texts = [
                f"{_the(names)} {'have' if names[1:] else 'has'} no value: {why}" for why, names in lacking.items()
            ]
            texts += [f"{_the(names)}: {text}" for text, names in doubted.items()]
            vars(result).update(warnings=worst_first([*result.warnings, *texts]))
        return result

    def __repr__(self) -> str:
        return f"<Result of {self.name!r}: {len(self.streams)} streams, error {self.error:.1e}>"


def checked_result(result: object) -> SteadyState:
    if not isinstance(result, SteadyState):
        raise SpecificationError(f"give a result, as from fs.solve(), not {result!r}")
    return result


def _the(metrics: list[str]) -> str:
    return f"the metric{'s' * (len(metrics) > 1)} {listing(metrics)}"


def _metric_value(name: str, function: Callable[[Any], Metric], result: SteadyState) -> Metric:
    try:
        value: Any = function(result)
    except (ZeroDivisionError, MissingDataError):
        raise
    except FlowsimError as error:
        error.at(f"metric {name!r}")
        raise
    if not isinstance(magnitude_of(value), numbers.Real):
        raise SpecificationError(f"metric {name!r} must return one number or quantity, not {value!r}")
    return plain_if_dimensionless(value)
