from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import cast

from flowsim import Option, Outcome, Outlet, Parameter, Run, SpecificationError, Stream, ThermoPackage, Unit
from flowsim.chemistry.analytes import (
    ALKALINITY,
    LIQUOR,
    LITRE,
    analytes,
    assay_unit,
    find_analyte,
    read_analysis,
    with_advice_on_litres,
)
from flowsim.errors import collected_extrapolations, listing, located
from flowsim.quantities import (
    DIMENSIONLESS,
    MASS_FLOW,
    MOLAR_FLOW,
    PRESSURE,
    TEMPERATURE,
    VOLUME_FLOW,
    Measure,
    split_quantity,
    to_amount,
    to_measure,
)
from flowsim.streams.flows import to_mass_flow
from flowsim.streams.pressure import conditions
from flowsim.streams.sizes import read_distribution
from flowsim.streams.stream import PHASES
from flowsim.support.parameters import by_name
from flowsim.units.boiling_over import boiling_warnings
from flowsim.units.flow.analysed_water import read_balance, water_of


def _read_amount(value: object) -> Measure:
    try:
        return to_amount(value, MASS_FLOW, MOLAR_FLOW, DIMENSIONLESS)
    except SpecificationError as error:
        raise with_advice_on_litres(error, value) from None


_read_amounts = by_name(_read_amount)


class Feed(Unit):
    """A feed stream, in the phases given, which need not be at equilibrium.

    Each phase maps names to mass or molar flows, or to mass fractions of `total`, which is a mass,
    molar or volume flow. `sizes` maps solids to their `SizeDistribution`, as for seeds. `P` is 1 atm by default.
    Steam may give `T` or `P` alone, and is then saturated.

    A water may give its `analysis` instead, like {"Ca": "410 mg/L", "alkalinity": "120 mg/L as CaCO3"}, with its `pH`
    and `total`. Litres are those of the water at `T`. It reports "charge_imbalance", (cations − anions)/(cations +
    anions) in equivalents, which is closed by adjusting the ion `balance`, or else by adding Na or Cl.
    """

    outlet = Outlet()
    liquid = Option(_read_amounts, default=None)
    solid = Option(_read_amounts, default=None)
    vapor = Option(_read_amounts, default=None)
    sizes = Option(by_name(read_distribution), default=None)
    total = Option(lambda value: to_amount(value, MASS_FLOW, MOLAR_FLOW, VOLUME_FLOW), default=None)
    T = Parameter(TEMPERATURE, default=None)
    P = Parameter(PRESSURE, above=0, default=None)
    analysis = Option(read_analysis, default=None)
    pH = Parameter(minimum=-2, maximum=16, default=None)
    balance = Option(read_balance, default=None)
    _by_solid = ("solid", "sizes")

    def update(self, /, **changes: object) -> None:
        entries, before = changes.get("analysis"), self._given.get("analysis")
        if isinstance(entries, Mapping) and isinstance(before, Mapping) and "analysis" in self._built_in_names:
            changes["analysis"] = {name: _with_unit(value, before.get(name)) for name, value in entries.items()}
        super().update(**changes)

    def check(self) -> None:
        if self._built_in("analysis"):
            self._check_analysis()
            return
        if stray := [name for name in ("pH", "balance") if self._built_in(name) is not None]:
            raise SpecificationError(f"{stray[0]} belongs to an analysis; add analysis=, or leave it out")
        if not self._phases:
            raise SpecificationError(
                'give what it feeds, like liquid={"water": "100 kg/h"}, solid={...} or analysis={...}'
            )
        if self.T is None and not (self._names_pressure and [*self._phases] == ["vapor"]):
            raise SpecificationError(f"a Feed needs T; add T={TEMPERATURE.example}")
        amounts = [entry for entries in self._phases.values() for entry in entries.items()]
        for name, amount in amounts:
            if self.total is None and amount.dimension == DIMENSIONLESS:
                raise SpecificationError(
                    f'{name} has no unit of flow; write it like "100 kg/h", or add total= if it is a fraction'
                )
            if self.total is not None and amount.dimension != DIMENSIONLESS:
                raise SpecificationError(f'with total=, give {name} as a mass fraction like "5 wt%", not a flow')
        whole = math.fsum(amount.value for _, amount in amounts)
        if self.total is not None and not math.isclose(whole, 1):
            raise SpecificationError(f"its fractions add up to {whole:.10g}, not 1; list the solvent too")

    def _check_analysis(self) -> None:
        if self._phases:
            raise SpecificationError(
                f"an analysis is the whole liquor, so give {listing(self._phases)} to a Feed of its own"
            )
        if self.total is None:
            raise SpecificationError('an analysis needs a flow; add total="100 m3/h", or a mass flow')
        if self.T is None:
            raise SpecificationError(f"a Feed needs T; add T={TEMPERATURE.example}")

    def _brings(self) -> Iterable[str]:
        if not (assays := self._built_in("analysis")):
            return [name for amounts in self._phases.values() for name in amounts]
        names = [*assays, *([balance] if (balance := self._built_in("balance")) else ["Na", "Cl"])]
        return [analytes()["HCO3" if name == ALKALINITY else name].species for name in names]

    def _entry_name(self, parameter: str, entry: str) -> str:
        found = find_analyte(entry) if parameter == "analysis" else None
        return found[0].name if found and not found[1] else entry

    def check_against(self, thermo: ThermoPackage) -> None:
        with located("sizes"):
            for name in self.sizes or ():
                if thermo.find_solid(name) not in map(thermo.find_solid, self.solid or ()):
                    raise SpecificationError(f"{name} is not among the solids fed; add it to solid=, or leave it out")

    def phases_at(self, port: str) -> tuple[str, ...]:
        return ("liquid",) if self._built_in("analysis") else tuple(self._phases)

    @property
    def flow_unit(self) -> str | None:
        entries = [self.given["total"]] if self.total else [v for p in self._phases for v in self.given[p].values()]
        for entry in entries:
            if isinstance(entry, str) and to_measure(entry, MASS_FLOW, MOLAR_FLOW, VOLUME_FLOW).dimension == MASS_FLOW:
                return split_quantity(entry)[1]
        return None

    def run(self, thermo: ThermoPackage) -> Stream | Outcome:
        return self._analysed(thermo) if self._built_in("analysis") else self._listed(thermo)

    def _analysed(self, thermo: ThermoPackage) -> Outcome:
        total, kelvin = cast(Measure, self.total), cast(float, self.T)
        with located("analysis"):
            water = water_of(self.analysis or {}, self._built_in("pH"), self._built_in("balance"), kelvin, thermo)
        kelvin, pascal = conditions(water.liquor.phase_flows, self.T, self._built_in("P"))
        liquor = water.liquor.replace(kelvin=kelvin, pascal=pascal)
        liquor = _scaled_to(total, liquor, thermo)
        return Outcome([liquor], report={"charge_imbalance": water.charge_imbalance}, warnings=water.warnings)

    def _listed(self, thermo: ThermoPackage) -> Stream:
        stream = empty = thermo.empty_stream()
        for phase, amounts in self._phases.items():
            for name, amount in amounts.items():
                with located(phase):
                    species = thermo.find_vapor(name) if phase == "vapor" else thermo.find(name)
                    flows = {species: to_mass_flow(amount, species)}
                stream = stream.plus(empty.replace(kelvin=None, pascal=None, **{phase: flows}))
        # Steam is steam at no flow too.
        phases = (
            stream.phase_flows if stream else ({}, {}, dict.fromkeys(map(thermo.find_vapor, self.vapor or ()), 1.0))
        )
        kelvin, pascal = conditions(phases, self.T, self._built_in("P"))
        stream = stream.replace(kelvin=kelvin, pascal=pascal)
        if self.sizes:
            given = {thermo.find_solid(name): sizes for name, sizes in self.sizes.items()}
            stream = stream.with_sizes({solid: given[solid] for solid in stream.solid_flows if solid in given})
        return stream if self.total is None else _scaled_to(self.total, stream, thermo)

    @property
    def _names_pressure(self) -> bool:
        return self._built_in("P") is not None

    def _needs_pressure(self, connected: Collection[str]) -> bool:
        return self._names_pressure or bool(self.vapor)

    def _review(self, run: Run, thermo: ThermoPackage, names_pressure: bool) -> Sequence[str]:
        [stream] = run.outcome.outlets
        with collected_extrapolations() as of_density:
            if stream and self.total is not None and self.total.dimension == VOLUME_FLOW:
                # The litres of an analysis are trusted for any usual brine, and so are those of its flow.
                _ = thermo._size_of(stream, LITRE) if self._built_in("analysis") else thermo.density_si(stream)
        boiling = boiling_warnings([stream], thermo) if names_pressure else []
        return [*boiling, *(text for text in of_density if text not in run.outcome.warnings)]

    @property
    def _phases(self) -> Mapping[str, Mapping[str, Measure]]:
        return {phase: amounts for phase in PHASES if (amounts := getattr(self, phase))}


def _with_unit(value: object, before: object) -> object:
    """Studies hand on a share by mass as a plain number. It gets back the unit that the entry had."""
    if isinstance(value, float) and before is not None and 0 <= value < 1:
        unit = assay_unit(text := split_quantity(before)[1])
        if (unit.measure, unit.per, unit.formula) == ("kg", LIQUOR, None):
            return f"{value / unit.scale!r} {text}"
    return value


def _scaled_to(total: Measure, stream: Stream, thermo: ThermoPackage) -> Stream:
    """`total` is a mass, molar or volume flow. The result warns of an extrapolated density, by `_review`."""
    if total.dimension == VOLUME_FLOW:
        with collected_extrapolations():
            size = stream.mass_flow / thermo.density_si(stream)
    else:
        one = total.dimension(1.0)
        size = sum(flow / to_mass_flow(one, species) for flows in stream.phase_flows for species, flow in flows.items())
    return stream.scaled(total.value / size)
