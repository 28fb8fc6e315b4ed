"""Crystal size distributions, and the start-up of a crystallizer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.errors import SpecificationError, listing, located
from flowsim.plots.canvas import Legend, against_time, axes_for, describe, line_style, spread, with_unit
from flowsim.quantities import LENGTH
from flowsim.solver.steady_state import SteadyState
from flowsim.streams.sizes import SizeDistribution
from flowsim.streams.stream import Stream
from flowsim.support.parameters import names_in, one_of

_Sized: TypeAlias = SizeDistribution | Stream

# The share of the mass that lies beyond each end of the axis.
_TAIL = 1e-4
_POINTS = 300
_MOST_FROM_A_RESULT = 6
_KINDS = {
    "mass": "mass fraction per decade of size",
    "cumulative": "mass fraction that is smaller",
    "number": "fraction of the crystals per size (1/{})",
}
_FIGURES = {
    "supersaturation": "supersaturation S",
    "L43": "mean size L₄₃",
    "magma_density": "magma density",
    "growth_rate": "growth rate",
    "nucleation_rate": "nucleation rate",
}
_OF_A_BATCH = {"T": "temperature", "concentration": "concentration (kg per kg of solvent)"}


def size_distribution(
    source: _Sized | SteadyState | Mapping[str, _Sized],
    kind: str = "mass",
    *,
    units: UnitChoice = None,
    ax: Axes | None = None,
) -> Axes:
    """The sizes of a distribution, of a stream's solids, of several by name, or wherever they change in a result.

    `kind` is "mass", "cumulative", or "number", in which an ideal MSMPR gives a straight line.
    """
    with located("kind"):
        one_of(*_KINDS)(kind)
    distributions = distributions_in(source)
    if not distributions:
        raise SpecificationError("no solid here has known sizes; an MSMPR gives them, and so can a Feed")
    smallest = min(sizes.size_passing(_TAIL).m_as("m") for sizes in distributions.values())
    largest = max(sizes.size_passing(1 - _TAIL).m_as("m") for sizes in distributions.values())
    lengths = LENGTH.array((np.linspace if kind == "number" else np.geomspace)(smallest, largest, _POINTS))
    display = DisplayUnits(units)
    per_metre = LENGTH(1.0).to(display.length)

    ax = axes_for(ax)
    legend = Legend(ax)
    for index, (name, sizes) in enumerate(distributions.items(), len(legend)):
        if kind == "cumulative":
            values = sizes.passing(lengths)
        elif kind == "mass":
            values = np.log(10) * (sizes.mass_density(lengths) * lengths).m_as("")
        else:
            # Far outside a distribution the density is next to nothing, and would take over the axis.
            inside = (lengths >= sizes.size_passing(_TAIL)) & (lengths <= sizes.size_passing(1 - _TAIL))
            values = np.where(inside, sizes.number_density(lengths).m_as("1/m") / per_metre, np.nan)
        text = ": ".join(filter(None, [name, f"L₅₀ {display.length_of(sizes.L50):.4g} {display.length}"]))
        legend.plot(text, lengths.m_as("m") * per_metre, values, **line_style(index))
    if kind == "number":
        ax.set_yscale("log")
    else:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if largest < 300 * smallest else (1,)))
        ax.xaxis.set(major_formatter=FuncFormatter(lambda size, _: f"{size:g}"), minor_formatter=NullFormatter())
    title = f"{source.name}: crystal sizes" if isinstance(source, SteadyState) else "Crystal sizes"
    describe(ax, title, with_unit("size", display.length), _KINDS[kind].format(display.length))
    legend.show()
    return ax


def start_up(
    history: Any,
    figures: str | Iterable[str] = ("supersaturation", "L43"),
    *,
    units: UnitChoice = None,
    ax: Axes | None = None,
) -> Axes:
    """One or two figures of the history of a start-up or a batch, against time. The second has the right axis.

    The others are "magma_density", "growth_rate" and "nucleation_rate", and for a batch "T" and "concentration".
    """
    if not all(hasattr(history, name) for name in ("time", *_FIGURES)):
        raise SpecificationError(f"give the history that flowsim.units.start_up() returns, not {history!r}")
    labels = _FIGURES | (_OF_A_BATCH if (is_batch := hasattr(history, "concentration")) else {})
    with located("figures"):
        names = [one_of(*labels)(name) for name in names_in(figures)]
        if not 1 <= len(names) <= 2:
            raise SpecificationError(f"give one or two, not {listing(names) or 'none'}")
    display, ax = DisplayUnits(units), axes_for(ax)
    legend, series = Legend(ax), [(labels[name], getattr(history, name)) for name in names]
    against_time(ax, legend, display, "Batch" if is_batch else "Start-up", history.time, series)
    legend.show(past_an_axis=len(names) > 1)
    return ax


def distributions_in(source: object) -> dict[str, SizeDistribution]:
    """By a name for the legend. A result gives each distribution once, where it first occurs."""
    if isinstance(source, SteadyState):
        found: dict[str, SizeDistribution] = {}
        for name, sizes in distributions_in(source.streams).items():
            if not any(np.allclose(sizes.mass_fractions, other.mass_fractions, atol=1e-6) for other in found.values()):
                found[name] = sizes
        return dict(spread(list(found.items()), _MOST_FROM_A_RESULT))
    given = source if isinstance(source, Mapping) else {"": source}
    if not all(isinstance(one, _Sized) for one in given.values()):
        raise SpecificationError(f"give a SizeDistribution, a stream, several by name, or a result, not {source!r}")
    found = {}
    for name, one in given.items():
        by_solid: Mapping[str, Any] = one.sizes if isinstance(one, Stream) else {"": one}
        for solid, sizes in by_solid.items():
            found[", ".join(filter(None, [str(name), solid if len(by_solid) > 1 or not name else ""]))] = sizes
    return found
