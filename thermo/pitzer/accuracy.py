"""The error to expect of the built-in database in a liquor, from its errors on measurements left out of the fit."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from operator import sub
from typing import Any, NamedTuple

from flowsim.equilibrium.accuracy import Accuracy
from flowsim.errors import listing
from flowsim.quantities import ZERO_CELSIUS
from flowsim.support.datafiles import read_data
from flowsim.thermo.pitzer.chemistry import Chemistry, Mineral

# As a mole fraction of all that is dissolved. A scarcer ion counts only as a part of a solid. A solid with an ion
# below the second is a scale. Its error cannot be much of the liquor, so the other ions need only be roughly alike.
_MAJOR, _SCALE = 0.05, 0.005
# In K. A liquor is like those measured within the first, or between two that are each within the second.
_NEAR, _BETWEEN = 15.0, 30.0
# The sum of the differences in mole fraction, beyond which two liquors are unlike, and the same for a scale.
_UNLIKE, _UNLIKE_FOR_SCALE = 0.5, 0.8
# Over these, in K and in that sum, the weight of a measurement falls to 1/e.
_KELVIN_SCALE, _SHARE_SCALE = 10.0, 0.4
# In wt%. A result warns above the first, and above the second if the fit itself misses the curve of one salt.
_DOUBTFUL, _OFF_CURVE = 2.0, 0.99


class Cell(NamedTuple):
    """Measured liquors of about one temperature and composition, and the mean errors on them in wt%.

    `fitted` is for the system's first source alone, which for one salt is its critically selected curve.
    """

    celsius: float
    points: float
    left_out: float
    fitted: float
    shares: Sequence[float]
    """The mole fraction of each of its system's ions."""


class Estimate(NamedTuple):
    system: str
    cells: Sequence[Cell]
    percent: float


def mole_fractions(chemistry: Chemistry, totals: Sequence[float]) -> dict[str, float]:
    """Of the ions and neutral acids in these moles of basis species, without the water."""
    moles = {str(ion): n for ion, n in chemistry.as_ions(totals).items() if ion != chemistry.water and n > 0}
    return {ion: n / sum(moles.values()) for ion, n in moles.items()}


class Likeness:
    """A liquor, with the solids that grow from it or would be the first to, beside the measured ones."""

    def __init__(self, chemistry: Chemistry, totals: Sequence[float], kelvin: float, solids: Collection[Mineral]):
        self._celsius, self._shares = kelvin - ZERO_CELSIUS, mole_fractions(chemistry, totals)
        self._major = {ion for ion, share in self._shares.items() if share > _MAJOR}
        self._ions_of = {
            str(solid.species): {*mole_fractions(chemistry, [solid.reaction.gives.get(n, 0) for n in chemistry.basis])}
            for solid in solids
        }

    def accuracy(self) -> Accuracy:
        """That of the solid that is least certain."""
        estimates = []
        for ions in self._ions_of.values() or [self._major]:
            if (estimate := self._estimate(ions)) is None:
                like = f"a liquor of {listing(sorted(self._major | ions)) or 'water'} at {self._celsius:.3g} °C"
                return Accuracy(None, f"nothing like {like} was measured")
            estimates.append(estimate)
        system, cells, percent = max(estimates, key=lambda estimate: estimate.percent)
        low, high = min(cell.celsius for cell in cells), max(cell.celsius for cell in cells)
        span = f"at {low:g} °C" if low == high else f"from {low:g} to {high:g} °C"
        count = sum(cell.points for cell in cells)
        return Accuracy(percent, f"from {count:g} saturation point{'s' * (count > 1)} of {system} {span}")

    def warnings(self, growing: Collection[str]) -> Iterator[str]:
        """Their words leave out the temperature, so that those of a plant's units merge."""
        unknown, doubtful = [], dict[str, float]()
        for solid, ions in self._ions_of.items():
            if (estimate := self._estimate(ions)) is None:
                unknown += [solid] * (solid in growing)
            elif estimate.percent > _DOUBTFUL or self._misses_the_curve(estimate):
                doubtful[estimate.system] = max(estimate.percent, doubtful.get(estimate.system, 1.0))
        for system, percent in doubtful.items():
            yield (
                f"solubilities may be {percent:.0f} wt% off, as they are on measured liquors of {system} near this"
                " temperature; check them against your own data"
            )
        if unknown:
            yield (
                f"the accuracy for {listing(unknown)} is unknown, since no solubility was measured in a liquor like"
                " this one at this temperature"
            )

    def _misses_the_curve(self, estimate: Estimate) -> bool:
        near = [cell for cell in estimate.cells if abs(cell.celsius - self._celsius) < _KELVIN_SCALE / 2]
        return _systems()[estimate.system]["salts"] == 1 and any(cell.fitted > _OFF_CURVE for cell in near)

    def _estimate(self, ions: set[str]) -> Estimate | None:
        """From the simplest system that has a solid's ions and the liquor's main ones, and was measured near it."""
        is_scale = any(self._shares.get(ion, 0.0) < _SCALE for ion in ions)
        ions, unlike = (ions, _UNLIKE_FOR_SCALE) if is_scale else (ions | self._major, _UNLIKE)
        for name, system in _systems().items():
            if not ions or not ions <= set(system["ions"]):
                continue
            alike = [(cell, apart) for cell, apart in self._distances(name) if apart <= unlike]
            offsets = [cell.celsius - self._celsius for cell, _ in alike]
            between = any(0 < dt <= _BETWEEN for dt in offsets) and any(0 < -dt <= _BETWEEN for dt in offsets)
            reach = _BETWEEN if between and all(abs(dt) > _NEAR for dt in offsets) else _NEAR
            weighed = [
                (cell, cell.points * math.exp(-((dt / _KELVIN_SCALE) ** 2) - (apart / _SHARE_SCALE) ** 2))
                for (cell, apart), dt in zip(alike, offsets, strict=True)
                if abs(dt) <= reach + 1e-6
            ]
            if weighed:
                mean = sum(cell.left_out * weight for cell, weight in weighed) / sum(weight for _, weight in weighed)
                return Estimate(name, [cell for cell, _ in weighed], mean)
        return None

    def _distances(self, system: str) -> list[tuple[Cell, float]]:
        """Each cell, with the sum of its differences from this liquor in mole fraction."""
        ions = _systems()[system]["ions"]
        own = [self._shares.get(ion, 0.0) for ion in ions]
        foreign = sum(share for ion, share in self._shares.items() if ion not in ions)
        return [(cell, foreign + sum(map(abs, map(sub, own, cell.shares)))) for cell in _cells(system)]


@cache
def _systems() -> dict[str, dict[str, Any]]:
    """Those of the fewest ions first."""
    systems = read_data("flowsim.thermo", "pitzer_errors.toml")["systems"]
    return dict(sorted(systems.items(), key=lambda item: len(item[1]["ions"])))


@cache
def _cells(name: str) -> list[Cell]:
    rows = (map(float, line.split()) for line in _systems()[name]["cells"].splitlines())
    return [Cell(celsius, points, left_out, fitted, shares) for celsius, points, left_out, fitted, *shares in rows]
