"""The plots that apply to a result, for a report."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.errors import FlowsimError, collected_extrapolations
from flowsim.plots.batches import batch_path, batches_in, size_history
from flowsim.plots.beds import bed_profile, beds_with, chromatogram
from flowsim.plots.canvas import FIGURE, TALL_FIGURE, literal, report_style
from flowsim.plots.costs import costs
from flowsim.plots.crystals import distributions_in, size_distribution
from flowsim.plots.evaporation import evaporation_path
from flowsim.plots.heat import composite_curves
from flowsim.plots.overlay import distinct, shown_solutes
from flowsim.plots.phases import phase_diagram
from flowsim.plots.process import steps_of
from flowsim.plots.projection import Projection, has_projection, ions_of
from flowsim.plots.responses import response
from flowsim.plots.solubilities import solubility
from flowsim.plots.solving import convergence
from flowsim.plots.stages import mccabe_thiele, stage_profile
from flowsim.plots.trains import train, trains_in
from flowsim.solver.steady_state import SteadyState, checked_result
from flowsim.streams.stream import Stream
from flowsim.studies.costing.estimate import Economics
from flowsim.studies.dynamics.simulation import Simulation

# What a report may spend on one picture's liquors at one temperature, and about how many those are.
_MOST_SECONDS = 5
_LIQUORS_ON_A_LINE, _LIQUORS_ON_A_PATH, _LIQUORS_IN_A_PLANE = 150, 500, 1000
_MOST_RESPONSES = 10


class Plot(NamedTuple):
    title: str
    """Plain text, which may hold users' names."""
    figure: Callable[[], Figure]


def applicable(result: SteadyState, units: UnitChoice = None) -> list[Plot]:
    """The plots that apply to a result, without the flowsheet diagram. Nothing is drawn yet.

        for title, figure in applicable(result):
            figure().savefig(...)

    `figure()` draws a new `matplotlib.figure.Figure`, of which pyplot knows nothing. It neither raises nor
    warns: a plot that fails, or whose package is too slow, gives a figure that says why. A model's
    extrapolation is marked in the picture.
    """
    DisplayUnits(units, checked_result(result))
    return list(_plots(result, units))


def responses(run: Simulation[Any], units: UnitChoice = None) -> list[Plot]:
    """As `applicable`, for the first few figures that move in a simulation."""
    drawings = {f"Response of {name}": partial(response, run, name, units=units) for name in run._moving()}
    return [Plot(title, partial(_figure, title, draw, None)) for title, draw in drawings.items()][:_MOST_RESPONSES]


def _plots(result: SteadyState, units: UnitChoice) -> Iterator[Plot]:
    def plot(title: str, draw: Callable[..., Axes], *arguments: object, projection: str | None = None) -> Plot:
        return Plot(title, partial(_figure, title, partial(draw, result, *arguments), projection))

    flowsheet = result.flowsheet
    steps = steps_of(result)
    slurries = [step.leaving for step in steps if step.changes_solids]
    liquors = [step.leaving for step in steps if len(step.leaving.liquid_flows) > 1]
    # A diagram in one solvent says nothing of a process in a mixture of them.
    solutes = shown_solutes(flowsheet.thermo, result) if len(flowsheet.thermo.solvents) < 2 else []
    solids = {part for slurry in slurries for part in slurry.solid.totals()}
    # Salts that react to a third leave the plane of any diagram. An insoluble bystander does not.
    reacts = any(part.ions and part not in solutes for part in solids)
    path = plot("Evaporation path", partial(_if_quick, evaporation_path, liquors, units, liquors=_LIQUORS_ON_A_PATH))
    if not slurries:
        # Nothing crystallizes here, but the path shows what would.
        yield from [path] * (bool(liquors) and math.prod(map(len, ions_of(solutes))) > 2)
    elif len(solutes) == 1 and not reacts:
        yield plot("Solubility and the process", partial(_if_quick, solubility, slurries, units))
    elif len(solutes) == 2 and not reacts:
        yield plot("Ternary phase diagram", partial(_if_quick, phase_diagram, slurries, units), projection="ternary")
        yield plot("Rectangular phase diagram", partial(_if_quick, phase_diagram, slurries, units))
    elif has_projection(solutes):
        draw, is_square = partial(phase_diagram, kind="janecke"), Projection(solutes, flowsheet.thermo).is_square
        janecke = partial(_if_quick, draw, slurries, units, liquors=_LIQUORS_IN_A_PLANE)
        yield plot("Jänecke diagram", janecke, projection="rectilinear" if is_square else "ternary")
    elif solutes and liquors:
        yield path
    if distributions_in(result):
        yield plot("Crystal sizes", partial(size_distribution, units=units))
    for unit in batches_in(result):
        yield plot(f"Path of a batch in {unit}", partial(batch_path, units=units), unit)
        if result[f"{unit}.outlet"].sizes:
            yield plot(f"Sizes over time in {unit}", partial(size_history, units=units), unit)
    for column in flowsheet.columns:
        which = f" of {column}" * (len(flowsheet.columns) > 1)
        yield plot(f"McCabe–Thiele diagram{which}", mccabe_thiele, None, column)
        yield plot(f"Stage profile{which}", stage_profile, None, column)
    for unit in beds_with(result, "histories"):
        yield plot(f"Chromatogram of {unit}", partial(chromatogram, units=units), unit)
    for unit in beds_with(result, "profiles"):
        yield plot(f"Profile along {unit}", bed_profile, unit)
    for effects in (trains := [effects for effects in trains_in(result) if len(effects) > 1]):
        which = f" from {effects[0].name}" * (len(trains) > 1)
        yield plot(f"Temperatures along the train{which}", partial(train, units=units), effects[0].name)
    if _has_heat_to_exchange(result):
        yield plot("Composite curves", partial(composite_curves, units=units))
    if len(result.history) > 1:
        yield plot("Convergence", convergence)


def _if_quick(
    draw: Callable[..., Axes],
    slurries: Sequence[Stream],
    units: UnitChoice,
    result: SteadyState,
    ax: Axes,
    liquors: int = _LIQUORS_ON_A_LINE,
) -> Axes:
    """Draw saturation lines, unless the package is so slow that a report would wait for them."""
    thermo, allowed = result.flowsheet.thermo, _MOST_SECONDS / liquors

    def seconds() -> float:
        start = time.perf_counter()
        with suppress(FlowsimError):
            thermo.least_solvent_si(slurries[0])
        return time.perf_counter() - start

    # The first call may have had to compile or load something.
    if seconds() > allowed and seconds() > allowed:
        call = 'phase_diagram(result, kind="janecke")' if isinstance(draw, partial) else f"{draw.__name__}(result)"
        raise FlowsimError(f"{thermo!r} is too slow to trace for a report; call flowsim.plots.{call}")
    return draw(result, units=units, ax=ax)


def _has_heat_to_exchange(result: SteadyState) -> bool:
    """Whether all duties are known, and the streams differ in temperature."""
    duties = [report["duty"] for report in result.units.values() if "duty" in report]
    kelvins = distinct(stream.kelvin for stream in result.streams.values() if stream)
    return result.energy_error is not None and any(duty.magnitude for duty in duties) and len(kelvins) > 1


def cost_plot(money: Economics) -> Plot:
    title = "Where the money goes"
    return Plot(title, partial(_figure, title, partial(costs, money), None))


@report_style()
def _figure(title: str, draw: Callable[..., Axes], projection: str | None) -> Figure:
    figure = Figure(**(TALL_FIGURE if projection else FIGURE))
    try:
        with collected_extrapolations():
            draw(ax=figure.add_subplot(projection=projection))
        # Matplotlib does most of its work only now, so this is where it would fail.
        figure.draw_without_rendering()
    except Exception as error:  # A user's own package may raise anything.
        reason = str(error) if isinstance(error, FlowsimError) else f"{type(error).__name__}: {error}"
        text = literal(f"{title} could not be drawn: {reason}", 90)
        figure = Figure(figsize=(FIGURE["figsize"][0], 0.5 + 0.2 * text.count("\n")))
        figure.text(0.02, 0.5, text, va="center")
    return figure
