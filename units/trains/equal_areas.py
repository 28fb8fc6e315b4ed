"""The textbook's iteration for a train of equal areas, which gives its specifications their start."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from flowsim import Flowsheet, FlowsimError, MissingDataError, OutOfRangeError, Result, SpecificationError
from flowsim.chemistry.water import latent_heat, saturation_kelvin, saturation_pressure
from flowsim.errors import listing
from flowsim.quantities import POWER, TEMPERATURE, to_si
from flowsim.support.numerics import Array
from flowsim.support.parameters import one_of
from flowsim.units.equilibrium.evaporator import Evaporator
from flowsim.units.flow.splitter import Splitter

_MOST_ITERATIONS, _MOST_HALVINGS = 60, 12
_MOST_COLDER_STARTS = 3
_SETTLED, _ROUGHLY_SETTLED = 1e-11, 1e-3
# A first evaporation that is too small to pass any target.
_LITTLE = 1e-3
# The least share of the largest heat that an effect counts as needing.
_LEAST_HEAT = 0.02


@dataclass(frozen=True)
class EqualAreas:
    """Shares the temperature difference that the boiling-point rises leave in proportion to each effect's heat/U.

    A point holds how far down the difference each vapor but the last condenses, and then the `shares`.
    """

    name: str
    effects: tuple[str, ...]
    splitters: tuple[str, ...]
    arrangement: str

    @property
    def shares(self) -> list[str]:
        """The parameters that share the evaporation out."""
        is_forward = self.arrangement == "forward" and len(self.effects) > 1
        return [f"{unit}.fraction" for unit in (self.effects[:1] if is_forward else self.splitters)]

    @property
    def balanced(self) -> tuple[str, ...]:
        """The effects whose evaporation is set, and must take just the heat of the vapor before."""
        return self.effects[len(self.effects) - len(self.shares) :]

    def check_against(self, flowsheet: Flowsheet) -> None:
        """For one that comes from a file."""
        is_split = one_of("forward", "backward", "parallel")(self.arrangement) == "parallel"
        if not self.effects or len(self.splitters) != is_split * (len(self.effects) - 1):
            raise SpecificationError("a train needs its effects and, in parallel, a splitter for each but the last")
        for names, kind in ((self.effects, Evaporator), (self.splitters, Splitter)):
            for name in names:
                if not isinstance(flowsheet.units[name], kind):
                    raise SpecificationError(f"{name} is no {kind.__name__}")

    def __call__(self, flowsheet: Flowsheet, **options: Any) -> dict[str, object]:
        import numpy as np

        from flowsim.solver.accelerators import Anderson

        trial = flowsheet.copy()
        trial._metrics = {}
        units: list[Any] = [trial.units[name] for name in self.effects]
        for unit in units:
            unit._is_trial = True
        if any(unit.P is None or unit.U is None for unit in units) or units[0].steam_P is None:
            raise SpecificationError(f"{self.name}: each effect needs its P and U, and the first its steam_P")
        count, ends = len(units), (saturation_kelvin(units[0].steam_P), saturation_kelvin(units[-1].P))
        shares = [1 / (count - n) for n in range(count - 1)] if self.splitters else [_LITTLE] * len(self.shares)
        point, accelerator = np.array([*np.arange(1, count) / count, *shares]), Anderson()
        for attempt in range(_MOST_COLDER_STARTS + 1):
            try:
                trial.set(self._settings(point, ends))
                result = trial.solve(**options)
                break
            except OutOfRangeError:
                # The first effect may be too hot for the package's data.
                if attempt == _MOST_COLDER_STARTS or count == 1:
                    raise
                point[: count - 1] **= 0.5
        for iteration in range(_MOST_ITERATIONS):
            better, left = self._better(point, result, units, ends)
            change = float(np.abs(better - point).max())
            if left <= 0 and (change < _ROUGHLY_SETTLED or iteration == _MOST_ITERATIONS - 1):
                raise self._used_up(result, ends)
            if change < _SETTLED:
                break
            step = accelerator.step(point, better) if change < 0.02 else better - point
            for halvings in range(_MOST_HALVINGS):
                try:
                    trial.set(self._settings(point + step / 2**halvings, ends))
                    point, result = point + step / 2**halvings, trial.solve(initial=result, **options)
                    break
                except FlowsimError:
                    if left <= 0 and halvings:
                        raise self._used_up(result, ends) from None
                    if halvings == _MOST_HALVINGS - 1:
                        raise
        return self._settings(point, ends)

    def _settings(self, point: Array, ends: tuple[float, float]) -> dict[str, object]:
        places, shares = point[: len(self.effects) - 1].tolist(), point[len(self.effects) - 1 :].tolist()
        pressures = (saturation_pressure(ends[0] + place * (ends[1] - ends[0])) for place in places)
        settings: dict[str, object] = {
            f"{unit}.P": f"{P!r} Pa" for unit, P in zip(self.effects, pressures, strict=False)
        }
        return settings | dict(zip(self.shares, shares, strict=True))

    def _better(
        self, point: Array, result: Result, units: list[Evaporator], ends: tuple[float, float]
    ) -> tuple[Array, float]:
        """The next point, and the temperature difference that the rises leave."""
        import numpy as np

        duties, heats = ([to_si(result.units[name][key], POWER) for name in self.effects] for key in ("duty", "heat"))
        rises, shares = self._rises(result), point[len(units) - 1 :].tolist()
        if self.splitters:
            shares, heats = _parallel_shares(shares, heats, duties)
        elif shares:
            # A kg more from the first effect is about a kg more from each.
            more = duties[-1] / len(units)
            vapor = result[f"{self.effects[0]}.vapor"].mass_flow
            shares = [min(max(shares[0] * (1 + more / latent_heat(units[0].P or 0.0) / vapor), shares[0] / 10), 0.99)]
            heats = [*(heat + more for heat in heats[:-1]), heats[-1] - duties[-1] + more]
        loads = [
            max(heat, _LEAST_HEAT * max(map(abs, heats))) / (unit.U or 0.0)
            for heat, unit in zip(heats, units, strict=True)
        ]
        left = ends[0] - ends[1] - sum(rises)
        drops = list(
            accumulate(rise + max(left, 0.0) * load / sum(loads) for rise, load in zip(rises, loads, strict=True))
        )
        return np.array([*(drop / drops[-1] for drop in drops[:-1]), *shares]), left

    def _rises(self, result: Result) -> list[float]:
        if any("boiling_point_rise" not in result.units[name] for name in self.effects):
            raise MissingDataError(f"{self.name}: a train is for liquors in water")
        return [float(result.units[name]["boiling_point_rise"].m_as("K")) for name in self.effects]

    def _used_up(self, result: Result, ends: tuple[float, float]) -> SpecificationError:
        rises = self._rises(result)
        return SpecificationError(
            f"{self.name}: the boiling-point rises ({listing(f'{rise:.3g}' for rise in rises)} K, together"
            f" {sum(rises):.3g} K) use up the {ends[0] - ends[1]:.3g} K between the steam at"
            f" {TEMPERATURE(ends[0])} and the last vapor at {TEMPERATURE(ends[1])}; use fewer effects, raise"
            " steam_P or lower last_P"
        )


def _parallel_shares(
    fractions: list[float], heats: list[float], duties: list[float]
) -> tuple[list[float], list[float]]:
    """The splitters' fractions with which each effect would need the heat that it gets, and those heats."""
    remaining = list(accumulate(fractions, lambda rest, fraction: rest * (1 - fraction), initial=1.0))
    feeds = [rest * fraction for rest, fraction in zip(remaining, [*fractions, 1.0], strict=True)]
    ratios = (
        min(max(1 - duty / heat, 0.2), 5.0) if heat > 0 else 2.0
        for duty, heat in zip(duties[1:], heats[1:], strict=True)
    )
    factors = list(accumulate(ratios, lambda factor, ratio: factor * ratio, initial=1.0))
    feeds = [feed * factor for feed, factor in zip(feeds, factors, strict=True)]
    needed = [heat * factor for heat, factor in zip(heats, factors, strict=True)]
    return [feed / sum(feeds[n:]) for n, feed in enumerate(feeds[:-1])], needed
