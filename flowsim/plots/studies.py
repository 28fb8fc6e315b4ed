"""Sweeps and uncertainty studies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.errors import SpecificationError, listing
from flowsim.plots.canvas import (
    COLOURS,
    SMALL_TEXT,
    Legend,
    axes_for,
    chosen,
    describe,
    line_style,
    literal,
    marker_style,
    with_unit,
)
from flowsim.quantities import plain_if_dimensionless, to_quantity
from flowsim.studies import Cycles, Row, Table, Uncertainty
from flowsim.support.named import Figures
from flowsim.support.text import figure_text

_MOST_LINES = 20
_BAR: dict[str, Any] = {"color": "#b9cfe4", "edgecolor": COLOURS[0], "linewidth": 0.7}


def sweep(
    table: Table | Cycles[Any],
    metric: str | None = None,
    against: str | None = None,
    *,
    units: UnitChoice = None,
    ax: Axes | None = None,
) -> Axes:
    """A metric of a sweep or of cycles, with a line for each setting of the other parameters.

    It is drawn `against` a parameter or another metric: by default the parameter with the most values.
    A point that failed breaks its line, and is marked at the bottom.
    """
    return _sweep(_in_units(_table_of(table), units), metric, against, ax)


def _table_of(study: object) -> Table:
    table = study.table() if isinstance(study, Cycles) else study
    if not isinstance(table, Table):
        raise SpecificationError(f"give the table that sweep() returns, or cycles, not {table!r}")
    return table


def _sweep(table: Table, metric: str | None, against: str | None, ax: Axes | None) -> Axes:
    if not (solved := [row for row in table if row.ok]):
        raise SpecificationError(f"no point has a result{''.join(f': {row.reason}' for row in table[:1])}")
    if metric is None and not solved[0].metrics:
        raise SpecificationError("the flowsheet has no metrics; name one with fs.metric()")
    metric = chosen("metric", None, solved[0].metrics) if metric is None else metric
    varied = _varied(table)
    along = against if against in varied else max(reversed(varied), key=lambda name: len(set(_cells(table, name))))
    x_name, xs = table._in_one_unit(against or along, parameter=against in (None, *varied))
    y_name, ys = table._in_one_unit(metric)
    lines = _lines(table, [name for name in varied if name != along])
    if len(lines) > _MOST_LINES:
        raise SpecificationError(
            f"that would be {len(lines)} lines, one for each setting of {listing(n for n in varied if n != along)};"
            f" the most is {_MOST_LINES}, so sweep fewer"
        )

    ax = axes_for(ax)
    legend, order = Legend(ax), _cells(table, along)
    xs, ys = ([literal(v) if isinstance(v, str) else math.nan if v is None else v for v in cells] for cells in (xs, ys))
    for index, (text, rows) in enumerate(lines.items(), len(ax.lines)):
        style = line_style(index) | marker_style(index, len(rows))
        if all(isinstance(order[row], int | float) for row in rows):
            rows.sort(key=order.__getitem__)
        else:
            style |= {"linestyle": "none", "markevery": 1, "markersize": 7}
        [line] = ax.plot([xs[row] for row in rows], [ys[row] for row in rows], label=literal(text), **style)
        if text:
            legend.add(text, line)
    if failed := [x for x, row in zip(xs, table, strict=True) if not row.ok]:
        at_the_bottom = {"transform": ax.get_xaxis_transform(), "linestyle": "none", "marker": "x", "color": "black"}
        legend.plot(f"{len(failed)} failed", failed, [0.02] * len(failed), **at_the_bottom)
    if table.interrupted:
        legend.add("interrupted")
    if all(isinstance(x, int) for x in xs):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    describe(ax, f"{metric} against {against or along}", x_name, y_name)
    legend.show()
    return ax


def uncertainty(
    study: Uncertainty,
    metric: str | None = None,
    *,
    skip_failures: bool = False,
    units: UnitChoice = None,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of a metric, with its median and its 5th and 95th percentiles."""
    metric = _metric_of(study, metric)
    study = replace(study, table=_in_units(study.table, units))
    percentiles = study.percentiles(metric, skip_failures=skip_failures)
    name, cells = study.table._in_one_unit(metric)
    values = np.array([value for value in cells if value is not None and math.isfinite(value)])
    ax = axes_for(ax)
    legend = Legend(ax)
    # A metric that varies only by rounding would otherwise look spread out.
    is_constant = np.ptp(values) <= 1e-8 * np.abs(values).max()
    half = 0.01 * (abs(values[0]) or 1)
    ax.hist(values, bins=[values[0] - half, values[0] + half] if is_constant else "sqrt", **_BAR)
    for index, (percent, figure) in enumerate(percentiles.items()):
        value: Any = getattr(figure, "magnitude", figure)
        line = ax.axvline(value, **line_style(5, (1, 0, 2)[index]))
        legend.add(f"{percent:g} %: {figure_text(figure)}", line)
    if missing := len(cells) - len(values):
        legend.add(f"{missing} failed, and are left out")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    describe(ax, f"{metric} in {len(values)} samples", name, "samples")
    legend.show()
    return ax


def ranking(
    study: Uncertainty, metric: str | None = None, *, skip_failures: bool = False, ax: Axes | None = None
) -> Axes:
    """The fraction of a metric's variance that each uncertain input causes alone."""
    metric = _metric_of(study, metric)
    shares = study.ranking(metric, skip_failures=skip_failures)
    ax = axes_for(ax)
    bars = ax.barh(range(len(shares)), [100 * share for share in shares.values()], height=0.6, **_BAR)
    ax.bar_label(bars, fmt="%.1f %%", padding=3, fontsize=SMALL_TEXT)
    ax.set_yticks(range(len(shares)), [literal(name, 32) for name in shares])
    ax.set(xlim=(0, 115), xticks=range(0, 101, 20), ylim=(len(shares) - 0.4, -0.6))
    missing = len(study.table) - len(study._samples(metric, skip_failures)[2])
    left_out = f", without {missing} failed samples" * bool(missing)
    describe(ax, f"What spreads {metric}{left_out}", with_unit("share of the variance", "%"), "")
    return ax


def _metric_of(study: Uncertainty, metric: str | None) -> str:
    if not isinstance(study, Uncertainty):
        raise SpecificationError(f"give the study that uncertainty() returns, not {study!r}")
    if not (metrics := next((row.metrics for row in study.table if row.ok), None)):
        raise SpecificationError("the study has no values: every sample failed, or the flowsheet has no metrics")
    return chosen("metric", metric, metrics)


def _cells(table: Table, name: str) -> list[Any]:
    return table._in_one_unit(name, parameter=True)[1]


def _in_units(table: Table, units: UnitChoice) -> Table:
    """The table with each figure in the unit that was chosen for its dimension, if any."""
    display = DisplayUnits(units)

    def converted(value: Any) -> Any:
        with suppress(SpecificationError):  # Not every parameter is a quantity.
            given = to_quantity(value)
            magnitude, unit = display.figure(given)
            if unit != f"{given.units:~P}":
                return f"{magnitude:.12g} {unit.replace('Δ°', 'delta_deg')}"
        return value

    def row_of(row: Row) -> Row:
        parameters = {name: converted(value) for name, value in row.parameters.items()}
        metrics = {name: plain_if_dimensionless(to_quantity(converted(value))) for name, value in row.metrics.items()}
        return replace(row, parameters=parameters, metrics=Figures("metric", metrics))

    return replace(table, rows=tuple(map(row_of, table))) if units else table


def _varied(table: Table) -> list[str]:
    """The parameters that tell the rows apart. Those that a specification found come later, and add nothing."""
    names = list(dict.fromkeys(name for row in table for name in row.parameters))
    varied: list[str] = []
    for name in names:
        if len(_lines(table, [*varied, name])) > len(_lines(table, varied)):
            varied.append(name)
    return varied or names[:1]


def _lines(table: Table, parameters: Sequence[str]) -> dict[str, list[int]]:
    """The numbers of the rows with each setting of the parameters."""
    lines: dict[str, list[int]] = {}
    for number, row in enumerate(table):
        settings = [f"{name} = {row.parameters[name]}" for name in parameters if name in row.parameters]
        lines.setdefault(", ".join(settings), []).append(number)
    return lines
