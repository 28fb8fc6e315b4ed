"""Parameters and metrics as plain numbers, each in a unit of its own."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from flowsim.errors import SpecificationError, located
from flowsim.quantities import DIMENSIONLESS, split_quantity, to_quantity, to_si
from flowsim.support.named import Metric

_AS = r" +\(?as +\S+$"
_EQUIVALENTS = r"(?:eq|Eq|val)(?= ?/(?!.*(?:eq|Eq|val)))"


@dataclass(frozen=True)
class Axis:
    """A named quantity, measured in `unit`. A dimensionless one has none, so "5 %" is 0.05."""

    name: str
    unit: str

    @classmethod
    def like(cls, name: str, example: object) -> Axis:
        with located(name):
            unit = split_quantity(example)[1]
            return cls(name, "" if not _counted_as(unit) and to_quantity(example).dimensionless else unit)

    def number(self, value: object) -> float:
        with located(self.name):
            magnitude, unit = split_quantity(value)
            if unit == self.unit or math.isnan(magnitude):
                return magnitude
            if _counted_as(unit) != _counted_as(self.unit):
                raise SpecificationError(
                    f"{value!r} is counted in another way; give it in {self.unit or 'plain units'}"
                )
            if not self.unit and isinstance(value, str) and to_quantity(value).dimensionless:
                to_si(f"1 {unit}", DIMENSIONLESS)  # As a plain number, "40 % v/v" would pass for a share by mass.
            try:
                return float(plain_quantity(value).m_as(plain_quantity(f"1 {self.unit}").units))
            except TypeError:
                if plain_quantity(value).dimensionality == _step(self.unit).dimensionality:
                    raise SpecificationError(
                        f"of {value!r} and {self.unit}, one is a temperature and one a difference; give both in K"
                    ) from None
                wanted = f"in a unit like {self.unit}" if self.unit else "as a plain number"
                raise SpecificationError(f"{value!r} has the wrong dimension; give it {wanted}") from None

    def of_parameter(self, value: object) -> float:
        """As `number`. A share goes on as a plain number, so one that is not by mass is refused here."""
        number = self.number(value)
        if not self.unit and math.isfinite(number):
            with located(self.name):
                to_si(value, DIMENSIONLESS)
        return number

    def of_metric(self, value: object) -> float:
        """As `number`. If the metric is a difference of temperatures, so is a target in °C or °F."""
        try:
            return self.difference(value) if split_quantity(value)[1].startswith("delta_") else self.number(value)
        except SpecificationError:
            if (figure := plain_quantity(value)).dimensionality == _step(self.unit).dimensionality:
                raise
            wanted = f"in a unit like {figure.units:~P}" if figure.dimensionality else "as a plain number"
            raise SpecificationError(f"{self.name}: its target has the wrong dimension; give it {wanted}") from None

    def difference(self, value: object) -> float:
        """As `number`, for a step: "2 K", "2 degC" and "2 delta_degC" are the same one."""
        with located(self.name):
            magnitude, unit = split_quantity(value)
            given, own = _step(unit), _step(self.unit)
        return magnitude * float((given / own).m_as("")) if given.is_compatible_with(own) else self.number(value)

    @property
    def step(self) -> Any:
        """One unit along the axis, as a quantity."""
        return _step(self.unit)

    def size(self, number: float) -> float:
        """How far the value is from nothing, in steps. °C and °F have their zero in the middle of the range."""
        if _counted_as(self.unit):
            return abs(number)
        return abs(self.difference(to_quantity(self.setting(number)).to_base_units()))

    def setting(self, number: float) -> str | float:
        """What to give a parameter for it to have this value."""
        return f"{float(number)!r} {self.unit}" if self.unit else float(number)

    def figure(self, number: float) -> Metric:
        if _counted_as(self.unit):
            return self.setting(number)  # type: ignore[return-value]  # No quantity can say "as CaCO3".
        return to_quantity(self.setting(number)) if self.unit else float(number)

    def text(self, number: float) -> str:
        if _counted_as(self.unit):
            return f"{number:.6g} {self.unit}"
        return f"{number:.6g} {f'{to_quantity(self.setting(1)).units:~P}' if self.unit else ''}".rstrip()


@dataclass(frozen=True)
class Range(Axis):
    """An axis between bounds. A position on it runs from 0 at `low` to 1 at `high`."""

    low: float
    high: float

    @classmethod
    def between(cls, name: str, bounds: object) -> Range:
        if not isinstance(bounds, tuple | list) or len(bounds) != 2:
            raise SpecificationError(f"{name}: give its bounds as (low, high), not {bounds!r}")
        axis = Axis.like(name, bounds[0])
        low, high = map(axis.of_parameter, bounds)
        if not -math.inf < low < high < math.inf:
            raise SpecificationError(f"{name}: the bounds {bounds!r} must be finite, with the lower one first")
        return cls(name, axis.unit, low, high)

    def at(self, position: float) -> float:
        return min(max(self.low + float(position) * (self.high - self.low), self.low), self.high)

    def position_of(self, value: object) -> float:
        """Where to start from: the value's position if it lies inside, and otherwise the middle."""
        position = math.nan if value is None else (self.number(value) - self.low) / (self.high - self.low)
        return position if 0 <= position <= 1 else 0.5


def _step(unit: str) -> Any:
    return plain_quantity(f"1 {unit}") - plain_quantity(f"0 {unit}")


def _counted_as(unit: str) -> list[str]:
    """What the unit of an analysis says beyond its dimension."""
    return re.findall(f"{_EQUIVALENTS}|{_AS}", unit)


def plain_quantity(value: object) -> Any:
    """As `to_quantity`, less what the unit of an analysis is counted as. An equivalent is a mole of charge."""
    if isinstance(value, str):
        value = re.sub(_EQUIVALENTS, "mol", re.sub(_AS, "", value))
    return to_quantity(value)
