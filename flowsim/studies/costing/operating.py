"""What a plant pays each second for utilities, reagents, feeds and wastes."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from flowsim.errors import SpecificationError, collected_extrapolations, located, unknown_name
from flowsim.quantities import MASS_FLOW, POWER, Dimension, Measure, to_measure
from flowsim.solver.steady_state import SteadyState
from flowsim.studies.costing import utilities
from flowsim.studies.costing.notes import Notes, cited, defaults
from flowsim.studies.costing.service import Load, Service
from flowsim.support.money import PER_ENERGY, PER_MASS, PER_VOLUME, without_currency

_UTILITIES: Mapping[str, tuple[Dimension, ...]] = {
    "steam": (PER_MASS, PER_ENERGY),
    "electricity": (PER_ENERGY,),
    "cooling": (PER_ENERGY,),
    "water": (PER_MASS, PER_VOLUME),
    "refrigeration": (PER_ENERGY,),
}
# In kg/m³. Water is sold by the cubic metre as if that were a tonne.
_WATER_DENSITY = 1000.0


class Bill:
    """`usd` is per second, by item. Refrigeration counts as cooling."""

    def __init__(self, result: SteadyState, prices: Mapping[Any, object], assumptions: Notes, warnings: Notes) -> None:
        self._result, self._assumptions, self._warnings = result, assumptions, warnings
        self._nodes = nodes = result._flowsheet._nodes()
        self._feeds = [port for node in nodes.values() if not node.sources for port in node.outlets]
        self._reagents = [f"{name}.reagent" for name, node in nodes.items() if node.unit._built_in("reagent")]
        self._prices: dict[str, Measure] = {}
        for item, price in prices.items():
            with located(f"the price of {item}"):
                self._prices[str(item)] = self._read(str(item), price)
        self.usd = dict.fromkeys(list(_UTILITIES)[:-1], 0.0)

    def _read(self, item: str, price: object) -> Measure:
        known = [*_UTILITIES, *self._feeds, *self._result.products, *self._reagents]
        if item in self._result.streams and item not in known:
            raise SpecificationError("that stream stays inside the plant; price a feed, or a stream that leaves")
        if item not in known:
            raise unknown_name("utility, feed, product or reagent", item, known)
        dimensions = _UTILITIES.get(item) or ((PER_MASS,) if item in self._reagents else (PER_MASS, PER_VOLUME))
        try:
            read = to_measure(without_currency(price), *dimensions)
        except SpecificationError:
            like = " or ".join(dimension.example for dimension in dimensions)
            like = '"0.08 USD/kWh"' if item == "electricity" else like
            raise SpecificationError(f"{price!r} is not a price in USD; give one like {like}") from None
        if read.value < 0 and item in _UTILITIES:
            raise SpecificationError(f"{price!r} is negative; give zero or more")
        return read

    def _price(self, utility: str) -> Measure:
        if utility not in self._prices:
            self._assumptions.add(utility, f"the price is {cited(utility)}")
            self._prices[utility] = self._read(utility, defaults()["figures"][utility]["value"])
        return self._prices[utility]

    def add_units(self, services: Iterable[Service], free_heat: Collection[str]) -> None:
        for service in services:
            if service.name in free_heat or (service.condensing and service.node.name in free_heat):
                self._assumptions.add(service.name, "the duty costs nothing, as you asked")
            else:
                self._add_heat(service)
            if (watts := service.figure("power", POWER) or 0.0) > 0:
                self._assumptions.add(service.name, "electricity is the shaft power, with no loss in the motor")
                self.usd["electricity"] += watts * self._price("electricity").value
            self._add_drawn(service)

    def _add_heat(self, service: Service) -> None:
        if service.figure("duty", POWER) is None and not service.node.unit.adiabatic:
            self._warnings.add(service.name, "the duty is not known, so no steam or cooling is counted")
        load = service.load()
        steam, watts = utilities.steam_for(service, load, self._assumptions, self._warnings)
        if steam:
            price = self._price("steam")
            self.usd["steam"] += price.value * (steam if price.dimension == PER_MASS else watts)
        if service.condensing:
            self._assumptions.add(service.name, "a vapor under vacuum is condensed; no vacuum pump is counted")
        if cooling := [(kelvin, -heat) for kelvin, heat in load if heat < 0]:
            self._add_cooling(service, cooling)

    def _add_cooling(self, service: Service, load: Load) -> None:
        self._assumptions.add(service.name, utilities.coolant_text())
        reach = utilities.cooling_reach()
        cold = [(kelvin, watts) for kelvin, watts in load if kelvin < reach]
        if cold and "refrigeration" in self._prices:
            self.usd["cooling"] += sum(watts for _, watts in cold) * self._prices["refrigeration"].value
            load = [part for part in load if part not in cold]
        elif cold:
            self.usd["cooling"] += utilities.refrigeration_surcharge(service, cold, self._assumptions, self._warnings)
        if load:
            self.usd["cooling"] += sum(watts for _, watts in load) * self._price("cooling").value

    def _add_drawn(self, service: Service) -> None:
        item, solvent = f"{service.name}.reagent", service.node.thermo.solvent
        if item in self._reagents and (reagent := service.figure("reagent", MASS_FLOW)):
            if item in self._prices:
                self.usd[item] = reagent * self._prices[item].value
            else:
                self._warnings.add(item, "left out of the cost, since it has no price; give one in prices=")
        if service.parameter("gas") and (taken := self._result.drawn.get(service.name)) and taken.vapor_flows:
            self._assumptions.add(service.name, "the gas that it takes up is free")
        if not (drawn := service.figure("solvent", MASS_FLOW)):
            return
        if solvent == "water":
            price = self._price("water")
            self.usd["water"] += drawn * price.value / (1.0 if price.dimension == PER_MASS else _WATER_DENSITY)
        else:
            self._warnings.add(service.name, f"its make-up {solvent} has no price; feed it from a Feed, and price that")

    def add_streams(self) -> None:
        for port, price in self._prices.items():
            if port in self._result.streams:
                stream, amount = self._result[port], self._result[port].mass_flow
                if stream and price.dimension == PER_VOLUME:
                    with located(f"the price of {port}"), collected_extrapolations() as doubts:
                        amount /= self._nodes[port.rpartition(".")[0]].thermo.density_si(stream)
                    for doubt in doubts:
                        self._warnings.add(port, f"it is priced by volume, and {doubt}")
                self.usd[port] = amount * price.value
        for port in self._feeds:
            if port not in self._prices and self._result[port]:
                self._assumptions.add(port, "the feed is free")
