"""Counter-current columns: the McCabe–Thiele diagram and stage profiles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import flowsim.stagewise as stagewise
from flowsim.chemistry.composition import by_component
from flowsim.chemistry.species import Species
from flowsim.errors import EmptyStreamError, OutOfRangeError, SpecificationError, listing
from flowsim.plots.canvas import Legend, axes_for, chemical, describe, line_style, marker_style
from flowsim.plots.labels import Labels
from flowsim.solver.steady_state import SteadyState, checked_result
from flowsim.stagewise import OperatingLine, SolvedColumn
from flowsim.streams.stream import PHASES, Stream
from flowsim.support.numerics import Array
from flowsim.support.parameters import names_in

_POINTS_ACROSS = 80
# The share of its solvent that a mixture past the stages keeps, so that a more soluble salt still crystallizes.
_DRIER = 0.02


def mccabe_thiele(
    result: SteadyState, component: str | None = None, column: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The stages of a column, between its equilibrium curve and operating lines. By default for its first component.

    The curve is the package's, for mixtures like those of the stages. Where the stages are not at that
    equilibrium, as with entrained liquor, their outlets are joined by straight lines instead.
    """
    solved = SolvedColumn(checked_result(result), column)
    wanted = _components(solved, component)[0]
    diagram = stagewise.mccabe_thiele(result, wanted, column)
    stages, curve = np.column_stack([diagram.x, diagram.y]), _equilibrium_curve(result, solved, wanted)

    ax = axes_for(ax)
    legend = Legend(ax)
    if solved.layout.basis != "ratio":
        legend.plot("y = x", [0, 1], [0, 1], color="0.6", linewidth=0.6)
    if curve is None:
        legend.plot("leaving the stages", *stages.T, **line_style(0))
    else:
        legend.plot("equilibrium", *curve.T, **line_style(0))
    for ends in _operating_segments(diagram.operating_lines, stages):
        legend.plot("operating line", *ends.T, **line_style(1) | {"linewidth": 1.2})
    legend.plot("stages", *np.array(diagram.staircase).T, color="black", linewidth=0.9)
    ax.plot(*stages.T, linestyle="none", marker="o", markersize=3.5, color="black")
    Labels.of(ax).number(stages, stages.max(axis=0))
    x, y = (
        f"{letter}: {chemical(wanted)} in the {side} ({_unit(solved, [result[port]])})"
        for letter, side, port in zip("xy", _sides(result, solved), solved.layout.leaving[0], strict=True)
    )
    describe(ax, f"{result.name}: McCabe–Thiele diagram", x, y)
    legend.show()
    return ax


def stage_profile(
    result: SteadyState,
    components: str | Iterable[str] | None = None,
    column: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The compositions of the two streams that leave each stage of a column. By default for all components."""
    solved = SolvedColumn(checked_result(result), column)
    diagrams = {name: stagewise.mccabe_thiele(result, name, column) for name in _components(solved, components)}
    ax = axes_for(ax)
    legend, numbers = Legend(ax), range(1, len(solved.layout.leaving) + 1)
    for index, (name, diagram) in enumerate(diagrams.items()):
        for backward, (side, values) in enumerate(zip(_sides(result, solved), (diagram.x, diagram.y), strict=True)):
            style = line_style(index, backward) | marker_style(index, len(numbers))
            fill = "white" if backward else style["color"]
            legend.plot(f"{chemical(name)} in the {side}", numbers, values, markerfacecolor=fill, **style)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    unit = _unit(solved, [result[port] for port in solved.layout.leaving[0]])
    describe(ax, f"{result.name}: stage profile", "stage", f"composition ({unit})")
    legend.show()
    return ax


def _components(solved: SolvedColumn, names: str | Iterable[str] | None) -> list[Species]:
    found = solved.components if names is None else [solved.component(name) for name in names_in(names)]
    if not found:
        raise SpecificationError("there is no component to draw: the column holds only carriers, or none was named")
    return found


def _unit(solved: SolvedColumn, streams: Iterable[Stream]) -> str:
    """What the compositions of these streams are counted in."""
    if solved.layout.basis == "ratio":
        carriers = (next(name for name in solved.carriers if name in by_component(s.phase_flows)) for s in streams)
        return f"kg per kg of {' or '.join(map(chemical, dict.fromkeys(carriers)))}"
    if solved.carriers:
        return f"mass fraction without {listing(map(chemical, solved.carriers))}"
    return f"{solved.layout.basis} fraction"


def _sides(result: SteadyState, solved: SolvedColumn) -> list[str]:
    """What to call the forward and the backward stream: by their phases, if those tell them apart."""
    kinds = [{str(result[port].kind) for port in side} for side in zip(*solved.layout.leaving, strict=True)]
    if kinds[0] != kinds[1] and all(len(side) == 1 for side in kinds):
        return [side.pop() for side in kinds]
    return ["forward stream", "backward stream"]


def _operating_segments(lines: Sequence[OperatingLine], stages: Array) -> Iterator[Array]:
    """One for each run of equal lines, up to the stage after it. A lone line reaches half a step each way."""
    for _, group in groupby(lines, lambda line: (f"{line.slope:.5g}", round(line.intercept / (stages.max() or 1), 6))):
        first, *rest = group
        if rest:
            reach = [line.x for line in (first, *rest)] + stages[rest[-1].after :, 0][:1].tolist()
        else:
            across, up = np.abs(stages[max(first.after - 1, 0) : first.after + 1] - [first.x, first.y]).max(axis=0)
            half = min(across or up / first.slope, up / first.slope or across) / 2
            reach = [first.x - half, first.x + half]
        x = np.array([max(min(reach), 0, -first.intercept / first.slope), max(reach)])
        yield np.column_stack([x, first.slope * x + first.intercept])


def _equilibrium_curve(result: SteadyState, solved: SolvedColumn, wanted: Species) -> Array | None:
    """From flashes of mixtures between those of the stages. None if the stages are not on that curve."""
    pairs = [(result[forward], result[backward]) for forward, backward in solved.layout.leaving]
    phases, thermo = _sides(result, solved), result.flowsheet.thermo
    if not set(phases) <= set(PHASES):
        return None

    def settled(mixture: Stream) -> list[float]:
        with suppress(EmptyStreamError, OutOfRangeError):
            found = thermo.equilibrium(mixture)
            return [solved.measure(getattr(found, phase), wanted)[0] for phase in phases]
        return [math.nan, math.nan]

    mixtures = [forward.plus(backward) for forward, backward in pairs]
    leaving = np.array([[solved.measure(stream, wanted)[0] for stream in pair] for pair in pairs])
    # A unit with a package of its own may hold what the flowsheet's package does not know.
    if not {*solved.components, *solved.carriers} <= set(thermo.components) or not np.allclose(
        [settled(mixture) for mixture in mixtures], leaving, rtol=1e-5, atol=1e-9
    ):
        return None
    others = [name for name in solved.components if name != wanted]
    if len(others) == (solved.layout.basis != "ratio"):
        # With no third component there is one curve, so it can go on past the stages.
        mixtures = [mixtures[index] for index in leaving[:, 0].argsort()]
        if others:
            ends = [_replaced(mixtures[0], wanted, others[0]), _replaced(mixtures[-1], others[0], wanted)]
            low, high = (end.split(lambda name: _DRIER if name in solved.carriers else 1)[0] for end in ends)
            mixtures = [low, *mixtures, high]
        else:
            mixtures.insert(0, _replaced(mixtures[0], wanted, None))
    curve, size = [settled(mixtures[0])], (leaving.max() or 1) if solved.layout.basis == "ratio" else 1
    for low, high in pairwise(mixtures):
        distance = np.nan_to_num(np.abs(np.subtract(settled(high), curve[-1])).max() / size, nan=1)
        for share in np.linspace(0, 1, 2 + int(_POINTS_ACROSS * distance)).tolist()[1:]:
            blend = low.scaled(1 - share).plus(high.scaled(share))
            curve.append(settled(blend.replace(kelvin=low.kelvin + share * (high.kelvin - low.kelvin))))
    return np.array(curve)


def _replaced(mixture: Stream, old: Species, new: Species | None) -> Stream:
    """The mixture with `new`, or nothing, in place of a component."""
    phases = {}
    for phase in PHASES:
        flows = by_component([getattr(mixture, f"{phase}_flows")])
        gone = flows.pop(old, 0.0)
        phases[phase] = flows if new is None else flows | {new: flows.get(new, 0.0) + gone}
    return mixture.replace(liquid=phases["liquid"], solid=phases["solid"], vapor=phases["vapor"])
