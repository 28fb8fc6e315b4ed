"""The cost of a plant: what the user asks for, and the answer."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

from flowsim.errors import MissingDataError, SpecificationError, located, unknown_name
from flowsim.model.unit import Port, Unit
from flowsim.quantities import HEAT_TRANSFER, TIME, QuantityLike
from flowsim.solver.steady_state import SteadyState, checked_result
from flowsim.studies.costing.capital import Equipment, Purchaser, Rule
from flowsim.studies.costing.correlations import CARBON_STEEL, installation_factor, installation_source, read_material
from flowsim.studies.costing.notes import Notes, cited, defaults
from flowsim.studies.costing.operating import Bill
from flowsim.studies.costing.service import services_of
from flowsim.support.figure_data import FORMAT, figures_data
from flowsim.support.literal import printable
from flowsim.support.money import usd_text
from flowsim.support.named import Named
from flowsim.support.parameters import Parameter, names_in

ACCURACY = "A study estimate, ±30 % at best. Labor, maintenance, agitators and circulation pumps are not counted."
EQUIPMENT_HEADERS = ("item", "kind", "material", "size", "unit", "count", "purchased", "installed")
COST_HEADERS = ("item", "unit", "cost")
Row: TypeAlias = list[Any]
_Value = TypeVar("_Value")
_KG_PER_TONNE = 1000.0
_LIKE_A_POND = (
    "costed as a heated evaporator, though no warmer than a solar pond. For a pond that is far too dear; give ponds={}"
)
_PER_YEAR = r" ?(?:/ ?|per |a )(?:y|yr|a|year|annum)$"
# What may follow a figure of the basis, and says only what its argument does.
_ENDINGS = {"hours": _PER_YEAR, "interest": _PER_YEAR, "years": r" ?(?:y|a|yrs?|years?)$"}
_BASIS = {
    "hours": (Parameter(TIME, above=0, maximum="8784 h"), "the plant runs for {} a year"),
    "cepci": (Parameter(above=0), "the cost index is {}"),
    "interest": (Parameter(minimum=0, maximum=1), "the rate is {}"),
    "years": (Parameter(minimum=1, maximum=1000), "the capital is paid back over {} years"),
    "lang": (Parameter(minimum=1), "in carbon steel, the fixed capital is {} times the purchased cost"),
}


@dataclass(frozen=True, repr=False)
class Economics:
    """What a plant costs, in USD or USD a year. `print` shows it all."""

    name: str
    equipment: Mapping[str, Equipment]
    """By unit. The condenser of a vapor that leaves under vacuum is under that vapor's port."""
    capital: float
    """The fixed capital."""
    recovery_factor: float
    """The capital recovery factor, or fraction of the capital that is paid each year: i/(1 − (1 + i)^−n)."""
    operating: Mapping[str, float]
    """By utility, reagent and priced port. A product that is sold is negative."""
    assumptions: tuple[str, ...]
    """Each value that the user did not give, with its source."""
    warnings: tuple[str, ...]
    """Each correlation that is used outside its range, and whatever is left out of the cost."""
    _seconds: float
    _flows: Mapping[str, float] = field(compare=False)

    @property
    def annual(self) -> float:
        """The yearly charge for the capital, plus all of `operating`."""
        return self.capital * self.recovery_factor + math.fsum(self.operating.values())

    def per_tonne(self, port: Port | str) -> float:
        """The annual cost over the tonnes that pass this port in a year."""
        if not (flow := self._flows[str(port)]):
            raise MissingDataError(f"nothing flows at {port}, so there is no cost for each tonne")
        return self.annual / (flow * self._seconds / _KG_PER_TONNE)

    def capital_charges(self) -> Mapping[str, float]:
        """The part of the annual cost that pays for each item of equipment."""
        installed = math.fsum(item.installed for item in self.equipment.values())
        share = self.capital * self.recovery_factor / installed if installed else 0.0
        return Named("equipment", {name: share * item.installed for name, item in self.equipment.items()})

    def _equipment_rows(self) -> list[Row]:
        """Under `EQUIPMENT_HEADERS`, the dearest first."""
        rows: list[Row] = []
        for name, item in sorted(self.equipment.items(), key=lambda entry: -round(entry[1].installed)):
            size = (None, "") if item.size is None else (item.size.magnitude, f"{item.size.units:~P}")
            rows.append([name, item.kind, item.material, *size, item.count, item.purchased, item.installed])
        return rows

    def _cost_rows(self) -> list[Row]:
        """Under `COST_HEADERS`."""
        yearly = {"charge for the capital": self.capital * self.recovery_factor, **self.operating}
        return [
            ["fixed capital", "USD", self.capital],
            *([item, "USD a year", usd] for item, usd in yearly.items() if usd),
            ["annual cost", "USD a year", self.annual],
        ]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `flowsim run --cost --json` prints it."""
        fields = "kind", "size", "count", "purchased", "installed", "material", "source"
        equipment = {name: {key: getattr(item, key) for key in fields} for name, item in self.equipment.items()}
        names = "capital", "recovery_factor", "operating", "annual", "assumptions", "warnings"
        figures = {"accuracy": ACCURACY, "equipment": equipment, **{name: getattr(self, name) for name in names}}
        return {"format": FORMAT, **figures_data(figures)}

    def __str__(self) -> str:
        from flowsim.support.text import text_table

        equipment = [
            [*map(str, row[:3]), f"{size_text(row[3])} {row[4]}" if row[3] else "", *map(usd_text, row[5:])]
            for row in self._equipment_rows()
        ]
        headers = [*EQUIPMENT_HEADERS[:4], "count", "purchased\nUSD", "installed\nUSD"]
        sections = [
            f"Cost of {printable(self.name)}\n{ACCURACY}",
            text_table(headers, equipment, 3),
            text_table(COST_HEADERS, [[item, unit, usd_text(usd)] for item, unit, usd in self._cost_rows()], 2),
            "\n".join(f"assumed: {printable(text)}" for text in self.assumptions),
            "\n".join(f"warning: {printable(text)}" for text in self.warnings),
        ]
        return "\n\n".join(filter(None, sections))

    def __repr__(self) -> str:
        return f"<Economics of {self.name!r}: {self.capital:,.0f} USD of capital, {self.annual:,.0f} USD a year>"


def economics(
    result: SteadyState,
    prices: Mapping[Any, QuantityLike] | None = None,
    hours: QuantityLike | None = None,
    cepci: float | None = None,
    interest: QuantityLike | None = None,
    years: float | None = None,
    equipment: Mapping[Any, Rule] | None = None,
    material: str | Mapping[Any, str] | None = None,
    *,
    U: Mapping[Any, QuantityLike] | None = None,
    residence_time: Mapping[Any, QuantityLike] | None = None,
    free_heat: str | Iterable[str] | None = None,
    ponds: str | Iterable[str] | None = None,
    lang: float | None = None,
) -> Economics:
    """Size a solved plant's equipment, and estimate its capital and its annual cost. It is good to ±30 % at best.

    `prices` are for "steam", "electricity", "cooling", "refrigeration", "water", a Doser's "unit.reagent", and any
    port at which a stream enters or leaves. `equipment`, `material`, `U` and `residence_time` are by unit. The units in
    `free_heat` pay nothing for their duties. Those in `ponds` need no steam, vessel or condenser either.
    Whatever is not given is assumed, and listed.
    """
    checked_result(result)
    assumptions, warnings = Notes(), Notes()
    basis = _basis(assumptions, hours=hours, cepci=cepci, interest=interest, years=years, lang=lang)
    services = list(services_of(result))
    names = [service.name for service in services]

    def by_item(argument: str, given: object, read: Callable[[Any], _Value]) -> dict[str, _Value]:
        return _by_item(argument, given, read, names, result)

    def units_in(argument: str, given: Any) -> Collection[str]:
        with located(argument):
            listed = () if given is None else [given] if isinstance(given, Unit) else names_in(given)
        return by_item(argument, dict.fromkeys(listed), lambda nothing: nothing)

    in_the_sun, unpaid = units_in("ponds", ponds), units_in("free_heat", free_heat)
    if isinstance(material, str):
        with located("material"):
            material = dict.fromkeys(names, read_material(material))
    materials = by_item("material", material, read_material)
    given = {
        (argument, name): figure
        for argument, figures, dimension in (("U", U, HEAT_TRANSFER), ("residence_time", residence_time, TIME))
        for name, figure in by_item(argument, figures, Parameter(dimension, above=0).read).items()
    }
    rules: dict[str, Rule] = by_item("equipment", equipment, lambda rule: rule)
    services = [service for service in services if not (service.condensing and service.node.name in in_the_sun)]
    if doubted := [s.name for s in services if s.is_like_a_pond and s.name not in {*in_the_sun, *rules}]:
        warnings.add(", ".join(doubted), _LIKE_A_POND.format(doubted))
    purchaser = Purchaser(rules, materials, given, basis["cepci"], assumptions, warnings, in_the_sun)
    items = purchaser.equipment(services)
    for name, item in items.items():
        if name not in materials:
            assumptions.add(name, f"the material is {item.material}")
    in_steel = installation_factor(CARBON_STEEL)
    assumptions.add("installed", f"in carbon steel, {in_steel:g} times the purchased cost ({installation_source()})")

    bill = Bill(result, _mapping("prices", prices), assumptions, warnings)
    bill.add_units(services, {*unpaid, *in_the_sun})
    bill.add_streams()
    rate, life = basis["interest"], basis["years"]
    return Economics(
        name=result.name,
        equipment=Named("equipment", items),
        capital=math.fsum(item.installed for item in items.values()) * basis["lang"] / in_steel,
        recovery_factor=rate / -math.expm1(-life * math.log1p(rate)) if rate else 1 / life,
        operating=Named("operating cost", {item: usd * basis["hours"] for item, usd in bill.usd.items()}),
        assumptions=assumptions.texts(),
        # What is missing from the sum matters more than a correlation that is stretched.
        warnings=tuple(sorted(warnings.texts(), key=lambda text: "below the range" in text)),
        _seconds=basis["hours"],
        _flows=Named("outlet", _mass_flows(result)),
    )


def checked_economics(money: object, result: SteadyState | None = None) -> Economics:
    if not isinstance(money, Economics):
        raise SpecificationError(f"give what economics() returns, not {money!r}")
    if result is not None and dict(money._flows) != _mass_flows(result):
        raise SpecificationError("these costs are those of another result; call economics() on this one")
    return money


def size_text(size: float) -> str:
    return f"{size:,.0f}" if size >= 100 else f"{size:.3g}"


def _mass_flows(result: SteadyState) -> dict[str, float]:
    return {port: stream.mass_flow for port, stream in result.streams.items()}


def _basis(assumptions: Notes, **given: object) -> dict[str, float]:
    figures = {}
    for name, value in given.items():
        parameter, words = _BASIS[name]
        if value is None:
            assumptions.add(name, cited(name, words))
        elif isinstance(value, str) and name in _ENDINGS:
            value = re.sub(_ENDINGS[name], "", value.strip())
        elif name == "years" and hasattr(value, "check") and value.check("[time]"):
            value = value.m_as("year")  # type: ignore[attr-defined]
        with located(name):
            figures[name] = parameter.read(defaults()["figures"][name]["value"] if value is None else value)
    return figures


def _mapping(argument: str, given: object) -> Mapping[Any, Any]:
    if not isinstance(given, Mapping | None):
        raise SpecificationError(f'{argument}: give a mapping by name, like {{"name": ...}}, not {given!r}')
    return given or {}


def _by_item(
    argument: str, given: object, read: Callable[[Any], _Value], names: Collection[str], result: SteadyState
) -> dict[str, _Value]:
    found = {}
    for key, value in _mapping(argument, given).items():
        name = key.name if isinstance(key, Unit) else str(key)
        # In a study, a vapor is under vacuum at some points only.
        is_vapor = name in result.products and name.endswith(".vapor")
        if name not in names and not is_vapor:
            raise unknown_name("unit", name, names).at(argument)
        with located(f"{argument} of {name}"):
            found[name] = read(value)
    return {name: value for name, value in found.items() if name in names}
