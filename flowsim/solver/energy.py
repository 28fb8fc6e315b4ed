"""The duty of each unit, and the flowsheet's energy balance."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping

from flowsim.chemistry.gases import GASES
from flowsim.errors import BalanceError, MissingDataError, listing
from flowsim.model.network import Node
from flowsim.model.unit import Run
from flowsim.quantities import POWER
from flowsim.solver.plant import Plant
from flowsim.streams.stream import Kind, Stream
from flowsim.support.tolerances import ENERGY_TOLERANCE, TARGET_MET

# Enthalpy is near zero at its reference state, so errors are measured against at least this, in J/kg.
_LEAST_SPECIFIC_ENTHALPY = 1e3
# A heat of mixing changes a little with the temperature at which it is taken.
_ABOUT = 1.1


class EnergyAccount:
    """Duty = enthalpy out − enthalpy in − work − heat of reaction + heat lost, so heat supplied is positive."""

    def __init__(
        self, plant: Plant, runs: Mapping[str, Run], consumed: Mapping[str, Stream], streams: Mapping[str, Stream]
    ) -> None:
        self.duties: dict[str, float] = {}
        self._enthalpy: dict[tuple[int, int], float] = {}
        """By package and stream, each of which outlives the account."""
        self._missing: dict[str, str] = {}
        lacking: dict[str, list[str]] = {}
        self.warnings: list[str] = []
        for name, run in runs.items():
            node = plant.nodes[name]
            entering = [consumed[source] for source in node.entering]
            if run.outcome.drawn is not None:
                entering.append(run.outcome.drawn)
            try:
                self.duties[name] = self._duty(node, run, entering)
            except MissingDataError as missing:
                self._missing[name] = missing.args[0]
                if node.sources and not node.unit.adiabatic:
                    lacking.setdefault(str(missing), []).append(name)
            if len({stream._kelvin for stream in entering}) > 1:
                self.warnings += [f"{name}: {text}" for text in _mixing_caveats(node, entering, name in self.duties)]
        self.warnings += [f"no duty for {listing(units)}: {reason}" for reason, units in lacking.items()]
        self.error = self._closure(plant, runs, streams) if len(self.duties) == len(runs) else None
        if self.error is not None and self.error > ENERGY_TOLERANCE:
            self.warnings.append(
                f"the energy balance closes only to {self.error:.1e}: the thermo packages of neighbouring"
                " units give different enthalpies for the streams between them"
            )

    def absent(self, unit: str) -> dict[str, str]:
        return {"duty": f"{unit} has no duty: {self._missing[unit]}"} if unit in self._missing else {}

    def _duty(self, node: Node, run: Run, entering: list[Stream]) -> float:
        terms = self._enthalpies(node, run.outcome.outlets) + [-term for term in self._enthalpies(node, entering)]
        if not node.sources:
            return 0.0
        terms += [-gain for gain in _gains(node, run)]
        duty = math.fsum(terms)
        if not node.unit.adiabatic:
            return duty if _relative_sum(terms, 0.0) > TARGET_MET else 0.0
        if _relative_sum(terms, sum(stream.mass_flow for stream in entering)) <= ENERGY_TOLERANCE:
            return 0.0
        sides = [*run.inlets.values(), run.outcome.drawn], run.outcome.outlets
        if abs(duty) > _ABOUT * sum(abs(_heat_of_mixing(node, streams)) for streams in sides):
            raise BalanceError(
                f"{node.name}: the unit is declared adiabatic, but needs a duty of {POWER(duty)};"
                " correct its outlet temperatures, or do not declare it so"
            )
        if not node.is_built_in:
            self.warnings.append(
                f"{node.name}: the unit is declared adiabatic, but leaves out a heat of mixing. It counts as a duty of"
                f" {POWER(duty)}"
            )
        return duty

    def _enthalpies(self, node: Node, streams: Iterable[Stream | None]) -> list[float]:
        enthalpies = []
        for stream in filter(None, streams):
            if (key := (id(node.thermo), id(stream))) not in self._enthalpy:
                self._enthalpy[key] = node.thermo.enthalpy_si(stream)
            enthalpies.append(self._enthalpy[key])
        return enthalpies

    def _closure(self, plant: Plant, runs: Mapping[str, Run], streams: Mapping[str, Stream]) -> float:
        terms = list(self.duties.values())
        mass = 0.0
        for name, run in runs.items():
            node = plant.nodes[name]
            entering = [run.outcome.drawn] if node.sources else run.outcome.outlets
            terms += [*self._enthalpies(node, entering), *_gains(node, run)]
            leaving = [streams[port] for port in node.outlets if port not in plant.destinations]
            terms += [-enthalpy for enthalpy in self._enthalpies(node, leaving)]
            mass = max([mass, *(stream.mass_flow for stream in run.outcome.outlets)])
        return _relative_sum(terms, mass)


def _gains(node: Node, run: Run) -> list[float]:
    """What a unit's streams gain beside its duty."""
    return [run.outcome.power, -run.outcome.heat_lost, node.unit._heat_released(run, node.thermo)]


def _mixing_caveats(node: Node, entering: list[Stream], has_duty: bool) -> Iterator[str]:
    """Why the temperature of a unit that sets none of its own may not be what the user expects."""
    if len({stream.kelvin for stream in entering if stream}) < 2 or getattr(node.unit, "T", None) is not None:
        return
    if not has_duty and (caveat := node.thermo.mix(entering).caveat):
        yield caveat
    may_condense = not node.unit._settles_vapor and any(s not in GASES for e in entering for s in e._phases[2])
    if node.unit.adiabatic and may_condense and {Kind.VAPOR} < {stream.kind for stream in entering if stream}:
        yield "vapor is mixed in without condensing, so its latent heat warms nothing; condense it in a Condenser first"


def _heat_of_mixing(node: Node, streams: Iterable[Stream | None]) -> float:
    """What the streams would take up if they were mixed, all at the temperature of the first."""
    flowing = [stream for stream in streams if stream]
    if len(flowing) < 2:
        return 0.0
    apart = [stream.replace(kelvin=flowing[0].kelvin) for stream in flowing]
    return node.thermo.enthalpy_si(apart[0].plus(*apart[1:])) - math.fsum(map(node.thermo.enthalpy_si, apart))


def _relative_sum(terms: list[float], mass_flow: float) -> float:
    size = max([_LEAST_SPECIFIC_ENTHALPY * mass_flow, *map(abs, terms)])
    return abs(math.fsum(terms)) / size if size else 0.0
