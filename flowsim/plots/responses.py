"""How a plant responds in time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.errors import SpecificationError, listing, located
from flowsim.plots.canvas import Legend, against_time, axes_for, spread
from flowsim.studies.dynamics.simulation import Simulation
from flowsim.support.parameters import names_in

_MOST_CHANGES_NAMED = 4


def response(
    run: Simulation[Any],
    figures: str | Iterable[str] | None = None,
    *,
    units: UnitChoice = None,
    ax: Axes | None = None,
) -> Axes:
    """One or two figures of a simulation against time, with its changes and targets. The second has the right axis.

    They are named as in `run.history`. By default it draws the first that moves.
    """
    if not isinstance(run, Simulation):
        raise SpecificationError(f"give the run that fs.simulate() returns, not {run!r}")
    with located("figures"):
        names = (run._moving() or [*run.results[0].metrics])[:1] if figures is None else names_in(figures)
        if not 1 <= len(names) <= 2:
            raise SpecificationError(
                f"give one or two metrics, or unit results like 'tank.L43', not {listing(names) or 'none'}"
            )
        series = [(name, run.history(name)) for name in names]
    display, ax = DisplayUnits(units), axes_for(ax)
    legend, title = Legend(ax), f"{run.steady_state.name}: {listing(names)}"
    drawn = against_time(ax, legend, display, title, run.time, series)
    for name, (side, line) in zip(names, drawn, strict=True):
        for target in run._targets(name):
            level = side.axhline(display.figure(target)[0], color=line.get_color(), linewidth=0.8, linestyle="-.")
            legend.add(f"target of {name}", level)
    changes = [(time, text) for time, text in run._described_changes() if time <= run.time[-1]]
    for time, text in spread(changes, 50):
        mark = ax.axvline(display.figure(time)[0], color="0.5", linewidth=0.9, linestyle=":")
        legend.add(f"{time:.4g~P}: {text}" if len(changes) <= _MOST_CHANGES_NAMED else "a change", mark)
    legend.show(past_an_axis=len(names) > 1)
    return ax
