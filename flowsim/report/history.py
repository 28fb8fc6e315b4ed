"""The tables of a simulation, for a report."""

from __future__ import annotations

import math
from typing import Any

from flowsim.display_units import DisplayUnits, UnitChoice
from flowsim.errors import SpecificationError
from flowsim.report.sheet import Column, Sheet
from flowsim.studies.dynamics.simulation import Simulation
from flowsim.support.literal import printable
from flowsim.support.text import text_table

_MOST_STEPS = 20


def checked_simulation(run: object, result: object) -> None:
    if not isinstance(run, Simulation) or run.steady_state is not result:
        raise SpecificationError("simulation: give the run that started from this result, or call run.report(path)")


def history_sheets(run: Simulation[Any], display: DisplayUnits) -> list[Sheet]:
    """What was done to the plant, each figure at each time, and the warnings that the steady state lacks."""
    events = [[f"{time:.6g~P}", text] for time, text in run._described_changes()]
    events += [["throughout", repr(controller)] for controller in run.controllers]
    names = list(dict.fromkeys([*run.results[0].metrics, *run._moving()]))
    series = [display.figure(run.time), *(display.figure(run.history(name)) for name in names)]
    columns = [Column(name, unit) for name, (_, unit) in zip(["time", *names], series, strict=True)]
    rows = [
        [None if math.isnan(cell) else float(cell) for cell in row] for row in zip(*(s for s, _ in series), strict=True)
    ]
    warnings = [[text] for text in run.warnings if text not in run.steady_state.warnings]
    sheets = [
        Sheet("Changes", [Column("time"), Column("change")], events),
        Sheet("Warnings of the run", [Column("warning")], warnings),
        Sheet("History", columns, rows),
    ]
    return [sheet for sheet in sheets if sheet.rows]


def balance_text(run: Simulation[Any]) -> str:
    return "" if run.balance_error is None else f"Element balances close to {run.balance_error:.0e} over the run."


def history_text(run: Simulation[Any], units: UnitChoice) -> str:
    """The history at a few times, with the balance and the warnings."""
    sheet = history_sheets(run, DisplayUnits(units))[-1]
    step = math.ceil((len(sheet.rows) - 1) / _MOST_STEPS) or 1
    rows = [*sheet.rows[:-1:step], sheet.rows[-1]]
    cells = [[column.text(cell) for column, cell in zip(sheet.columns, row, strict=True)] for row in rows]
    warnings = "\n".join(f"warning: {printable(text)}" for text in run.warnings)
    table = text_table([column.header for column in sheet.columns], cells, 0)
    return "\n\n".join(filter(None, [printable(run.steady_state.name), table, balance_text(run), warnings]))
