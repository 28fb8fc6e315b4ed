"""The list of equipment, with what each item costs."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from flowsim.errors import SpecificationError, located
from flowsim.quantities import Measure, Quantity
from flowsim.studies.costing.correlations import (
    CARBON_STEEL,
    SIX_TENTHS,
    correlations,
    installation_factor,
    material_factor,
    read_kind,
)
from flowsim.studies.costing.notes import Notes
from flowsim.studies.costing.service import Service
from flowsim.studies.costing.sizing import PIPEWORK, RULES, Brief, Unsized, usual_kind
from flowsim.support.money import read_usd

Rule: TypeAlias = str | float | Callable[[Any, str], float] | None
"""A kind of equipment, its purchased cost in USD, a function of the result and the unit's name for that, or None."""


@dataclass(frozen=True)
class Equipment:
    """One item of a plant: `count` equal machines in parallel. Its size and costs, in USD, are those of them all."""

    kind: str
    count: int
    purchased: float
    installed: float
    material: str
    source: str
    _size: Measure | None = field(default=None, repr=False)

    @property
    def size(self) -> Quantity | None:
        """None where the user gave the cost."""
        return self._size and self._size.quantity()


@dataclass
class Purchaser:
    rules: Mapping[str, Rule]
    materials: Mapping[str, str]
    given: dict[tuple[str, str], float]
    cepci: float
    assumptions: Notes
    warnings: Notes
    ponds: Collection[str] = ()

    def equipment(self, services: Iterable[Service]) -> dict[str, Equipment]:
        found = {}
        for service in services:
            with located(name := service.name):
                item = self._as_chosen(service, self.rules[name]) if name in self.rules else self._as_usual(service)
            if item:
                found[name] = item
        for argument, name in self.given:
            self.warnings.add(name, f"your {argument} is not used: the unit has its own, or is sized without")
        return found

    def _as_chosen(self, service: Service, rule: Rule) -> Equipment | None:
        if rule is None:
            self.assumptions.add(service.name, "left out, as you asked")
            return None
        if not isinstance(rule, str):
            return self._quoted(service, _applied(rule, service) if callable(rule) else rule)
        if (usd := read_usd(rule)) is not None:
            return self._quoted(service, usd)
        try:
            return self._sized(service, read_kind(rule))
        except Unsized as reason:
            raise SpecificationError(f"it cannot be sized as a {rule}, since {reason}") from None

    def _as_usual(self, service: Service) -> Equipment | None:
        name = service.name
        try:
            if name in self.ponds:
                raise Unsized("a pond has no correlation")
            if service.family in PIPEWORK:
                self.assumptions.add(name, "left out, as pipework")
            elif not service.entering:
                self.assumptions.add(name, "left out, since nothing flows through")
            else:
                return self._sized(service, usual_kind(service))
        except Unsized as reason:
            self.warnings.add(name, f"left out of the capital, since {reason}; give a cost in equipment=")
        return None

    def _quoted(self, service: Service, usd: object) -> Equipment:
        if isinstance(usd, bool) or not isinstance(usd, numbers.Real) or not 0 <= float(usd) < math.inf:
            raise SpecificationError(f"a purchased cost is a number of USD, zero or more, not {usd!r}")
        material = self.materials.get(service.name, CARBON_STEEL)
        return Equipment("as given", 1, float(usd), float(usd) * installation_factor(material), material, "Your own")

    def _sized(self, service: Service, kind: str) -> Equipment | None:
        name, correlation = service.name, correlations()[kind]
        size = RULES[correlation.sized_by](
            Brief(service, correlation.kind, self.given, self.assumptions, self.warnings)
        )
        if not size.value:
            self.assumptions.add(name, "left out, since there is nothing to do")
            return None
        if name not in self.rules:
            self.assumptions.add(name, f"costed as {'an' if kind[0] in 'aeiou' else 'a'} {kind}")
        if kind != correlation.kind:
            self.warnings.add(name, f"no correlation is known for a {kind}, so that of a {correlation.kind} stands in")
        if size.value < (smallest := correlation.smallest(size)).value:
            self.warnings.add(
                name,
                f"below the range of the correlation for the {correlation.kind}, which starts at {_text(smallest)}; the"
                f" cost is scaled down from there by the size to the power {SIX_TENTHS}",
            )
        asked = self.materials.get(name, correlation.material)
        if (material := max(asked, correlation.material, key=material_factor)) != asked:
            self.assumptions.add(name, f"the material is {material}, since the correlation knows none plainer")
        usd = correlation.cost(size, self.cepci) * material_factor(material) / material_factor(correlation.material)
        installed = usd * installation_factor(material)
        return Equipment(kind, correlation.count(size), usd, installed, material, correlation.source, size)


def _applied(rule: Callable[..., object], service: Service) -> object:
    try:
        inspect.signature(rule).bind(service.result, service.name)
    except (TypeError, ValueError):
        raise SpecificationError("a rule takes the result and the unit's name, like lambda result, unit: 1e6") from None
    return rule(service.result, service.name)


def _text(size: Measure) -> str:
    return f"{size.quantity():.3g~P}"
