"""The solids that a liquor deposits as it evaporates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.equilibrium.evaporation_path import EvaporationPath, percent
from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import SpecificationError
from flowsim.model.unit import Port
from flowsim.plots.canvas import Legend, axes_for, chemical, describe, line_style
from flowsim.plots.labels import Labels
from flowsim.plots.plane import NEGLIGIBLE
from flowsim.plots.process import steps_of
from flowsim.quantities import QuantityLike
from flowsim.solver.steady_state import SteadyState
from flowsim.streams.stream import Stream
from flowsim.support.numerics import Array

# Where the liquor lasts to the very end, the picture stops at this share of the solvent that the last solid saw.
_AFTER_THE_LAST = 0.1
# The scale reaches this far below the largest amount of the scarcest solid, and spans this much at most.
_BELOW_THE_SCARCEST, _MOST_SPAN = 0.1, 1e-7
_MOST_TICKS = 11


class _Start(NamedTuple):
    """What a path is drawn from, and where a unit ends on it."""

    stream: Stream
    name: str
    thermo: ThermoPackage
    evaporated: float = 0.0
    gas: Mapping[str, QuantityLike] | None = None


def evaporation_path(
    source: EvaporationPath | ThermoPackage | SteadyState,
    stream: Stream | Port | str | None = None,
    T: QuantityLike | None = None,
    *,
    units: UnitChoice = None,
    ax: Axes | None = None,
) -> Axes:
    """The kg of each solid from a tonne of a liquor, against the fraction of its solvent that has evaporated.

    `source` is what `thermo.evaporation_path` returns; or a thermo package, with a `stream`; or a result, with a port
    as its `stream`. A result shows by default what enters the unit that evaporates most, at that unit's temperature.
    """
    display, start = DisplayUnits(units), None
    if isinstance(source, EvaporationPath):
        if stream is not None or T is not None:
            raise SpecificationError("a path has its stream and T already; leave them out")
        path = source
    else:
        start = _start_of(source, stream)
        path = start.thermo.evaporation_path(start.stream, T, gas=start.gas)

    ax = axes_for(ax)
    legend, first = Legend(ax), path.points[0].slurry
    last_change = min([1.0, *(1 - share for d in path for share in (d.evaporated, d.redissolved) if share)])
    least_left = max(1 - path.end, _AFTER_THE_LAST * min(last_change, 1 - (start.evaporated if start else 0.0) or 1.0))
    points = [point for point in path.points if point.left > 0]
    across, largest = np.array([100 * (1 - point.left) for point in points]), []
    for index, deposit in enumerate(path):
        amounts = 1000 / first.mass_flow * np.array([p.slurry.solid_flows.get(deposit.solid, 0.0) for p in points])
        line = np.column_stack([across, np.where(amounts > 0, amounts, np.nan)])
        name, style = chemical(deposit.solid), line_style(index)
        legend.plot(f"{name}, from {percent(deposit.evaporated)}", *line.T, **style)
        shown = line[(amounts > 0.5 * amounts.max()) & (across <= 100 * (1 - least_left))]
        Labels.of(ax).add(name, shown if len(shown) else line[amounts.argmax()], color=style["color"], style="italic")
        largest.append(amounts.max())
    if start and start.evaporated and T is None:
        end = ax.axvline(100 * min(start.evaporated, 1 - least_left), color="0.3", linewidth=0.9, linestyle=(0, (1, 2)))
        legend.add(f"after {start.name}: {percent(start.evaporated)}", end)
    if not path:
        legend.add("no solid forms")
    legend.add(f"{'beyond the model' if path.cut_short else 'dry'} at {percent(path.end)}")

    _scale(ax, least_left, largest or [1.0])
    title = f"Evaporation at {display.degrees_text(first.kelvin)}"
    if start and start.name:
        title += f" of {'what enters ' * (stream is None)}{start.name}"
    solvent = chemical(path.solvent)
    describe(ax, title, f"{solvent} evaporated (%)", "solid (kg per tonne at the start)")
    legend.show()
    return ax


def _start_of(source: object, stream: Stream | Port | str | None) -> _Start:
    if isinstance(source, ThermoPackage):
        if not isinstance(stream, Stream):
            raise SpecificationError("give the liquor too, like evaporation_path(thermo, Stream(liquid={...}, T=...))")
        return _Start(stream, "", source)
    if not isinstance(source, SteadyState):
        raise SpecificationError(
            f"give an evaporation path, a thermo package and a stream, or a result, not {source!r}"
        )
    flowsheet = source.flowsheet
    if isinstance(stream, Stream):
        return _Start(stream, "", flowsheet.thermo)
    if stream is not None:
        unit = str(stream).rpartition(".")[0]
        return _Start(source[stream], str(stream), flowsheet._thermo_of(unit))
    solvent, starts = flowsheet.thermo.require_solvent(), []
    for step in steps_of(source):
        before, after = (matter.totals().get(solvent, 0.0) for matter in (step.mixed, step.leaving))
        if step.leaving.liquid and step.leaving.totals().keys() - {solvent}:
            lost = before - after if before - after > NEGLIGIBLE * before else 0.0
            thermo = flowsheet._thermo_of(step.unit)
            vessel = flowsheet.units[step.unit]
            gas = vessel.given["gas"] if "gas" in vessel.parameters and vessel._built_in("gas") else None
            start = _Start(step.mixed if lost else step.leaving, step.unit, thermo, lost and lost / before, gas)
            starts.append(((lost, step.changes_solids), start))
    if not starts:
        raise SpecificationError("the result has no liquor to evaporate")
    return max(starts, key=lambda found: found[0])[1]


def _scale(ax: Axes, least_left: float, largest: list[float]) -> None:
    """Across, equal steps multiply the concentration equally, since most solids appear in the last few percent."""

    def decades(evaporated: Array) -> Array:
        return -np.log10(np.maximum(1 - np.asarray(evaporated) / 100, 1e-16))

    ax.set_xscale("function", functions=(decades, lambda decade: 100 * (1 - 10.0**-decade)))
    ax.set_xlim(0, 100 * (1 - least_left**1.02))
    for steps in ((1, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2), (1, 0.5, 0.2), (1,)):
        ticks = [100 * (1 - left) for n in range(16) for step in steps if (left := step / 10**n) >= least_left]
        if len(ticks) <= _MOST_TICKS:
            break
    if len(ticks) > 2:
        ax.set_xticks(ticks)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.12g}"))
    ax.set_yscale("log")
    ax.set_ylim(max(_BELOW_THE_SCARCEST * min(largest), _MOST_SPAN * max(largest)), 2.5 * max(largest))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.tick_params(axis="y", which="minor", labelleft=False)
