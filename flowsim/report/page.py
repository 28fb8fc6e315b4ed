"""A result as HTML: a page that needs no other file and runs no script, and fragments for notebooks."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import flowsim.report.costs as costs
import flowsim.report.tables as tables
from flowsim.diagram import to_svg
from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.report.history import balance_text, history_sheets
from flowsim.report.liquors import ANALYSES, SCALING
from flowsim.report.sheet import Sheet
from flowsim.report.tables import DUTIES
from flowsim.report.text import convergence
from flowsim.solver.warning_order import worst_first
from flowsim.studies.costing.estimate import ACCURACY, Economics
from flowsim.support.figure_data import FORMAT
from flowsim.support.literal import markup

if TYPE_CHECKING:
    from flowsim.plots.selection import Plot
    from flowsim.solver.steady_state import SteadyState
    from flowsim.streams.stream import Stream
    from flowsim.studies.dynamics.simulation import Simulation

_NOTES = {
    DUTIES: "A positive duty is heat supplied. Units with nothing to report are left out.",
    ANALYSES: "The liquor alone, without its solids, in litres at its own temperature.",
    SCALING: (
        "SI is log10(IAP/K). Above zero the solid can deposit. A liquor at zero deposits it wherever more water leaves,"
        " and on a surface that is hotter or colder. How fast it does, and what an antiscalant gains, is not modelled."
    ),
    "Balances": "Around the whole plant, with the make-up water, reagents, air and steam that units take.",
}
_MOST_BANNERS = 3
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Text of more characters than this may be broken over lines.
_LONGEST_UNBROKEN = 32
_MOST_FIGURES_ACROSS = 8
# A table of more columns is set tighter, to fit a laptop's screen.
_MOST_ROOMY_COLUMNS = 15


def page(
    result: SteadyState,
    units: UnitChoice,
    economics: Economics | None = None,
    simulation: Simulation[Any] | None = None,
) -> str:
    sheets = {sheet.title: sheet for sheet in tables.sheets(result, DisplayUnits(units, result))}

    warnings = [str(text) for [text] in sheets["Warnings"].rows] if "Warnings" in sheets else []
    has_more = len(warnings) > _MOST_BANNERS

    def sections(*titles: str) -> Iterator[str]:
        return (_section(sheets[title]) for title in titles if title in sheets)

    body = [
        f"<h1>{markup(result.name)}</h1>",
        f'<p class="note">{" ".join(map(markup, convergence(result).splitlines()))}</p>',
        *_banners(warnings),
        *[f'<p class="note"><a href="#warnings">{_others(warnings)}</a> are listed below.</p>'] * has_more,
        '<section><h2>Flowsheet</h2><label class="zoom"><input type="checkbox"> full size</label>',
        _diagram(result, units),
        "</section>",
        '<div class="beside">',
        *sections("Metrics", DUTIES, *["Balances"] * (ANALYSES not in sheets)),
        "</div>",
        *(_response(simulation, units) if simulation else ()),
        *(_costs(economics) if economics else ()),
        *sections(ANALYSES, SCALING, "Streams"),
        *_plots(result, units),
        *[f'<section id="warnings"><h2>Other warnings</h2>{_list(warnings[_MOST_BANNERS:])}</section>'] * has_more,
        *sections(*["Balances"] * (ANALYSES in sheets)),
        *sections("Accuracy", "Inputs", "Sources", "Solution"),
    ]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta name="flowsim-format" content="{FORMAT}">',
            f"<title>{markup(result.name)}</title>",
            f"<style>\n{_style('page')}{_style('tables')}</style>",
            '</head>\n<body class="flowsim">',
            *body,
            "</body>\n</html>\n",
        ]
    )


def result_fragment(result: SteadyState) -> str:
    display = DisplayUnits(None, result)
    sheets = [sheet(result, display) for sheet in (tables.metrics, tables.streams, tables.duties)]
    shown = [_table(sheet) for sheet in sheets if sheet.rows]
    warnings = worst_first(result.warnings)
    others = f"<details><summary>{_others(warnings)}</summary>{_list(warnings[_MOST_BANNERS:])}</details>"
    return _fragment([*_banners(warnings), *[others] * (len(warnings) > _MOST_BANNERS), _diagram(result, None), *shown])


def stream_fragment(stream: Stream) -> str:
    return _fragment([_table(tables.of_streams([stream], DisplayUnits(), stream._shows_pressure))])


def _fragment(parts: Iterable[str]) -> str:
    # The two other classes keep a notebook from setting a name like $x$ as mathematics.
    opening = f'<div class="flowsim tex2jax_ignore mathjax_ignore"><style>\n{_style("tables")}</style>'
    return "\n".join([opening, *parts, "</div>"])


def _style(name: str) -> str:
    return (files("flowsim.report") / "data" / f"{name}.css").read_text(encoding="utf-8")


def _banners(warnings: Sequence[str]) -> Iterator[str]:
    return (f'<p class="warning"><b>Warning:</b> {markup(warning)}</p>' for warning in warnings[:_MOST_BANNERS])


def _others(warnings: Sequence[str]) -> str:
    return f"Other warnings ({len(warnings) - _MOST_BANNERS})"


def _list(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{markup(text)}</li>' for text in texts)}</ul>"


def _diagram(result: SteadyState, units: UnitChoice) -> str:
    return f'<div class="diagram">{to_svg(result, flows=True, units=units)}</div>'


def _section(sheet: Sheet) -> str:
    note = f'<p class="note">{_NOTES[sheet.title]}</p>' if sheet.title in _NOTES else ""
    return f"<section><h2>{sheet.title}</h2>\n{_table(sheet)}{note}</section>"


def _table(sheet: Sheet) -> str:
    if sheet.title == DUTIES and len(sheet.columns) > max(len(sheet.rows), _MOST_FIGURES_ACROSS):
        sheet = sheet.transposed()
    head, body = [], [[""] * len(sheet.columns) for _ in sheet.rows]
    for index, column in enumerate(sheet.columns):
        is_text = any(isinstance(row[index], str) for row in sheet.rows)
        texts = [column.text(row[index]) for row in sheet.rows]
        style = "number" if not is_text else "prose" if max(map(len, texts)) > _LONGEST_UNBROKEN else "name"
        details = "".join(f"<small>{markup(detail)}</small>" for detail in (column.part, column.unit) if detail)
        head.append(f'<th class="{style}">{markup(column.name)}{details}</th>')
        for cells, text, row in zip(body, texts, sheet.rows, strict=True):
            mark = column.emphasis(cell) if column.emphasis and isinstance(cell := row[index], float) else ""
            cells[index] = f'<td class="{style}{" " * bool(mark)}{mark}">{markup(text)}</td>'
    rows = "".join(f"<tr>{''.join(cells)}</tr>\n" for cells in body)
    kind = "table wide" if len(head) > _MOST_ROOMY_COLUMNS or sheet.title == SCALING else "table"
    return f'<div class="{kind}"><table><thead><tr>{"".join(head)}</tr></thead>\n<tbody>\n{rows}</tbody></table></div>'


def _costs(money: Economics) -> Iterator[str]:
    from flowsim.plots.selection import cost_plot

    sheets = {sheet.title: sheet for sheet in costs.cost_sheets(money)}
    yield f'<section><h2>{costs.COST}</h2><p class="note">{markup(ACCURACY)}</p><div class="beside">'
    yield f'{_table(sheets.pop(costs.COST))}<div class="plots">{_image(cost_plot(money))}</div></div></section>'
    yield from map(_section, sheets.values())


def _plots(result: SteadyState, units: UnitChoice) -> list[str]:
    from flowsim.plots import applicable

    images = list(map(_image, applicable(result, units)))
    return ['<section><h2>Plots</h2><div class="plots">', *images, "</div></section>"] if images else []


def _response(run: Simulation[Any], units: UnitChoice) -> list[str]:
    from flowsim.plots.selection import responses

    *sheets, _ = history_sheets(run, DisplayUnits(units))
    return [
        "<section><h2>Response in time</h2>",
        f'<p class="note">The other sections show the steady state. {balance_text(run)}</p>',
        *(_table(sheet) for sheet in sheets),
        '<div class="plots">',
        *map(_image, responses(run, units)),
        "</div></section>",
    ]


def _image(plot: Plot) -> str:
    from flowsim.plots.canvas import report_style

    image = io.BytesIO()
    # With no date, the same result gives the same page.
    with report_style():
        plot.figure().savefig(image, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(image.getvalue()).decode("ascii")
    return f'<img alt="{markup(plot.title)}" src="data:image/svg+xml;base64,{encoded}">'
