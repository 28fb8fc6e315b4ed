"""The temperatures along a train of evaporators."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
from matplotlib.axes import Axes

from flowsim.chemistry.water import saturation_kelvin
from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.errors import SpecificationError
from flowsim.model.network import Node
from flowsim.plots.canvas import COLOURS, SMALL_TEXT, Legend, axes_for, chosen, describe, literal, with_unit
from flowsim.plots.labels import Labels
from flowsim.solver.steady_state import SteadyState, checked_result

_WIDTH = 0.56
_CONDENSING: dict[str, Any] = {"color": COLOURS[1], "linewidth": 2.2, "solid_capstyle": "butt"}
_BOILING: dict[str, Any] = _CONDENSING | {"color": COLOURS[0], "linestyle": (0, (3, 0.8))}
_DRIVING: dict[str, Any] = {"color": "#fbe6d6", "linewidth": 0}
_RISE: dict[str, Any] = {"facecolor": "#dce9f5", "edgecolor": COLOURS[0], "hatch": "////", "linewidth": 0}
_VAPOR: dict[str, Any] = {"color": "0.35", "linewidth": 1.0, "linestyle": (0, (1, 1.5))}
_ABOVE: dict[str, Any] = {"color": COLOURS[1], "fontsize": SMALL_TEXT, "ha": "center", "va": "bottom"}
# Letters that fit under the axes, in all.
_LETTERS_ACROSS = 84


class Effect(NamedTuple):
    """Temperatures are in K."""

    name: str
    condensing: float | None
    """None if no steam heats it."""
    boiling: float
    rise: float | None
    pascal: float
    has_live_steam: bool
    heats: Sequence[str]
    """The effects that its vapor reaches."""


def train(result: SteadyState, effect: str | None = None, *, units: UnitChoice = None, ax: Axes | None = None) -> Axes:
    """How a train of evaporators spends its temperature difference. Of several trains, name an `effect` of one."""
    trains = {each.name: effects for effects in trains_in(checked_result(result)) for each in effects}
    if not trains:
        raise SpecificationError("no evaporator has a heating side; give one steam_P, or connect a vapor to heating")
    firsts = dict.fromkeys(effects[0].name for effects in trains.values())
    effects = trains[chosen("effect", effect, firsts if effect is None else trains)]
    display, ax = DisplayUnits(units), axes_for(ax)
    legend = Legend(ax)
    for place, each in enumerate(effects):
        _draw(ax, legend, display, place, each)
    for place, (first, second) in enumerate(pairwise(effects)):
        if second.name in first.heats and second.condensing is not None:
            ends = [display.degrees(kelvin) for kelvin in (first.boiling - (first.rise or 0.0), second.condensing)]
            legend.plot("vapor to the next effect", [place + _WIDTH / 2, place + 1 - _WIDTH / 2], ends, **_VAPOR)
    if rises := [each.rise for each in effects if each.rise is not None]:
        legend.add(f"all rises: {_difference_text(sum(rises), display)}")
    captions = [literal(_caption(each, display), max(_LETTERS_ACROSS // len(effects), 12)) for each in effects]
    ax.set_xticks(range(len(effects)), captions, fontsize=SMALL_TEXT - 1.5 * (len(effects) > 5))
    describe(ax, f"{result.name}: temperatures along the train", "", with_unit("temperature", display.temperature))
    ax.grid(visible=False, axis="x")
    ax.use_sticky_edges = False
    ax.set_xlim(-0.6, len(effects) - 0.4)
    ax.margins(y=0.14)
    legend.show()
    return ax


def _draw(ax: Axes, legend: Legend, display: DisplayUnits, place: int, effect: Effect) -> None:
    def level(name: str, kelvin: float, style: dict[str, Any]) -> float:
        degrees = display.degrees(kelvin)
        legend.plot(name, [place - _WIDTH / 2, place + _WIDTH / 2], [degrees] * 2, **style)
        return degrees

    def band(name: str, low: float, high: float, style: dict[str, Any]) -> None:
        bottom, top = display.degrees(low), display.degrees(high)
        legend.add(name, ax.bar(place, top - bottom, _WIDTH, bottom, label=name, **style)[0])

    if effect.condensing is not None:
        degrees = level("steam condenses", effect.condensing, _CONDENSING)
        text = "live steam\n" * effect.has_live_steam + f"{degrees:.1f}"
        ax.annotate(text, (place, degrees), (0, 3), textcoords="offset points", **_ABOVE)
        band("ΔT across the wall", effect.boiling, effect.condensing, _DRIVING)
    degrees = level("liquor boils", effect.boiling, _BOILING)
    Labels.of(ax).add(f"{degrees:.1f}", [place, degrees], color=_BOILING["color"])
    if effect.rise:
        band("boiling-point rise", effect.boiling - effect.rise, effect.boiling, _RISE)


def _caption(effect: Effect, display: DisplayUnits) -> str:
    lines = [effect.name, display.pressure_text(effect.pascal)]
    if effect.condensing is not None:
        lines.append(f"ΔT {_difference_text(effect.condensing - effect.boiling, display)}")
    return "\n".join([*lines, f"rise {'unknown' if effect.rise is None else _difference_text(effect.rise, display)}"])


def _difference_text(kelvins: float, display: DisplayUnits) -> str:
    step = display.degrees(1.0) - display.degrees(0.0)
    return f"{kelvins * step:.1f} {'K' if round(step, 6) == 1 else display.temperature}"


def trains_in(result: SteadyState) -> list[list[Effect]]:
    """The evaporators that steam heats, in groups that their vapors join, each from the hottest down."""
    nodes = result._flowsheet._nodes()
    evaporators = {name: node for name, node in nodes.items() if _is_evaporator(node) and result[node.outlets[0]]}
    heats = {name: list(_heated_by(f"{name}.vapor", result, evaporators)) for name in evaporators}
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(evaporators)
    graph.add_edges_from((name, heated) for name in heats for heated in heats[name])
    effects = {name: _effect(node, result, heats[name], list(graph.pred[name])) for name, node in evaporators.items()}
    trains = [[effects[name] for name in effects if name in group] for group in nx.weakly_connected_components(graph)]
    return [
        sorted(found, key=lambda effect: -effect.boiling)
        for found in trains
        if any(effect.condensing is not None for effect in found)
    ]


def _is_evaporator(node: Node) -> bool:
    return "heating" in node.unit._ports and "heating" not in node.unit.inlets and "vapor" in node.unit.outlets


def _heated_by(vapor: str, result: SteadyState, evaporators: dict[str, Node]) -> Iterator[str]:
    """Through any splitters, mixers and compressors on the way."""
    for port in (reached := [vapor]):
        if port not in result.destinations or not result[port].vapor_flows:
            continue
        unit, _, inlet = result.destinations[port].rpartition(".")
        if unit not in evaporators:
            reached += [other for other in result.streams if other.rpartition(".")[0] == unit and other not in reached]
        elif inlet == "heating":
            yield unit


def _effect(node: Node, result: SteadyState, heats: Sequence[str], heated_by: Sequence[str]) -> Effect:
    liquor, report = result[node.outlets[0]], result.units[node.name]
    condensing = []
    if node.is_heated_by_vapor and (condensate := result.streams.get(f"{node.name}.condensate")):
        condensing.append(condensate.kelvin)
    if "steam_P" in node.unit.parameters and (pascal := node.unit._built_in("steam_P")) is not None:
        condensing.append(saturation_kelvin(pascal))
    rise = report["boiling_point_rise"].m_as("K") if "boiling_point_rise" in report else None
    return Effect(node.name, min(condensing, default=None), liquor.kelvin, rise, liquor.pascal, not heated_by, heats)
