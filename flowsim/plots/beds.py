"""Chromatograms, and profiles along a column or a simulated moving bed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

from matplotlib.axes import Axes

from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.errors import SpecificationError
from flowsim.plots.canvas import (
    DASHES,
    SMALL_TEXT,
    Legend,
    axes_for,
    chemical,
    chosen,
    describe,
    line_style,
    marker_style,
    spread,
    with_unit,
)
from flowsim.solver.steady_state import SteadyState, checked_result
from flowsim.support.curves import Curves
from flowsim.support.parameters import names_in

_DIVIDER: dict[str, Any] = {"color": "0.4", "linewidth": 0.7, "linestyle": (0, (1, 2))}
_ZONE_STARTS = ("desorbent", "extract", "feed", "raffinate")


def chromatogram(
    result: SteadyState,
    unit: str | None = None,
    outlets: str | Iterable[str] | None = None,
    *,
    units: UnitChoice = None,
    ax: Axes | None = None,
) -> Axes:
    """What leaves a column over a run, or a simulated moving bed over a period. By default at all its outlets."""
    name, curves = _reported(result, unit, "histories", "outlet", outlets)
    display, ax = DisplayUnits(units), axes_for(ax)
    legend = _draw(ax, result, f"{name}: chromatogram", curves, display)
    bed = result.flowsheet.units[name]
    if "cut" in bed.parameters:
        # What leaves in the step of the cut is still early.
        legend.add("cut", ax.axvline(vars(bed)["cut"] + 0.5, **_DIVIDER))
    legend.show()
    return ax


def bed_profile(
    result: SteadyState, unit: str | None = None, times: str | Iterable[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The liquid along a bed, at `times` such as "start" or "step 40". By default its mean, or up to six of them."""
    name, curves = _reported(result, unit, "profiles", "time", times)
    if times is None and "mean" in curves:
        curves = {"mean": curves["mean"]}
    ax = axes_for(ax)
    legend = _draw(
        ax, result, f"{name}: profile{f', {next(iter(curves))}' * (len(curves) == 1)}", curves, DisplayUnits()
    )
    bed = result.flowsheet.units[name]
    if {"columns", "stages", "switch_time"} <= bed.parameters.keys():
        edges = [0.5 + vars(bed)["stages"] * count for count in accumulate([0, *vars(bed)["columns"]])]
        for zone, (start, end) in enumerate(pairwise(edges), 1):
            ax.axvline(start, **_DIVIDER)
            place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "fontsize": SMALL_TEXT, "color": "0.3"}
            ax.text((start + end) / 2, 0.98, f"zone {zone}", ha="center", va="top", **place)
        ax.secondary_xaxis("top").set_xticks(edges[:-1], _ZONE_STARTS, fontsize=SMALL_TEXT)
        ax.margins(x=0, y=0.1)
        ax.set_xlim(edges[0], edges[-1])
    legend.show()
    return ax


def beds_with(result: SteadyState, key: str) -> list[str]:
    """The units that report curves of concentrations under this key."""
    found = []
    for name, report in result.units.items():
        curves = report.get(key)
        if isinstance(curves, Mapping) and curves and all(isinstance(c, Curves) and c for c in curves.values()):
            found.append(name)
    return found


def _reported(
    result: SteadyState, unit: str | None, key: str, what: str, names: str | Iterable[str] | None
) -> tuple[str, Mapping[str, Curves]]:
    if not (beds := beds_with(checked_result(result), key)):
        hint = ", with snapshots=" if key == "profiles" else ""
        raise SpecificationError(
            f"no unit of {result.name!r} reports {key}; a SimulatedMovingBed does, and so does a CraigColumn{hint}"
        )
    name = chosen("unit", unit, beds)
    curves = result.units[name][key]
    wanted = spread(list(curves), len(DASHES)) if names is None else names_in(names)
    if not wanted:
        raise SpecificationError(f"name at least one {what}")
    return name, {each: curves[each] for each in wanted}


def _draw(ax: Axes, result: SteadyState, title: str, curves: Mapping[str, Curves], display: DisplayUnits) -> Legend:
    legend = Legend(ax)
    for index, (name, series) in enumerate(curves.items()):
        positions, unit = display.figure(series.at)
        for number, solute in enumerate(series):
            style, text = line_style(number), chemical(result.flowsheet.thermo.catalogue.declare(solute))
            if len(curves) > 1:
                style = line_style(number, index) | marker_style(number) | {"markevery": (0.03 * (index % 3), 0.09)}
                text += f", {name}"
            legend.plot(text, positions, series[solute], **style)
    across = with_unit(series.axis, unit)
    solvent = result.flowsheet.thermo.solvent or "solvent"
    describe(ax, title, across, f"concentration (kg per kg of {chemical(solvent)})")
    return legend
