"""The rows of a study, and their export."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, overload

from flowsim.errors import FlowsimError, SpecificationError, listing, unknown_name
from flowsim.quantities import to_quantity
from flowsim.solver.steady_state import SteadyState
from flowsim.support.axes import Axis
from flowsim.support.figure_data import FORMAT, figures_data
from flowsim.support.literal import csv_text, printable
from flowsim.support.named import Figures
from flowsim.support.writing import replace_file


@dataclass(frozen=True)
class Row:
    """One point of a study. A failed one has a `reason` and no metrics."""

    parameters: Mapping[str, Any]
    metrics: Mapping[str, Any]
    reason: str | None = None
    passes: float | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def _solved(cls, result: SteadyState) -> Row:
        """Only figures are kept, so that memory does not grow with the flowsheet."""
        found = {spec.range.name: result.parameter(spec.range.name) for spec in result._flowsheet.specs}
        return cls(found, result.metrics, None, result.passes, result.warnings)

    @classmethod
    def _failed(cls, error: Exception) -> Row:
        reason = str(error) if isinstance(error, FlowsimError) else f"{type(error).__name__}: {error}"
        return cls({}, Figures("metric of this failed point", {}), reason)

    def _at(self, case: Mapping[str, Any]) -> Row:
        """With the parameters that were given, before those that specifications found."""
        return replace(self, parameters=Figures("parameter", {**case, **self.parameters}))

    @property
    def ok(self) -> bool:
        return self.reason is None


@dataclass(frozen=True, repr=False)
class Table(Sequence[Row]):
    """Rows in the order asked for. If `interrupted`, Ctrl-C ended the study and these had finished."""

    rows: tuple[Row, ...]
    interrupted: bool = False
    lost: tuple[int, ...] = ()
    """The indices of the rows that failed because a worker died."""

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | Sequence[Row]:
        return self.rows[index]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if not row.ok]

    def column(self, name: str) -> list[Any]:
        """A metric or parameter for each row, with None where it has none."""
        if not any(name in row.metrics or name in row.parameters for row in self.rows):
            raise unknown_name("column", name, [*self._names("parameters"), *self._names("metrics")])
        return [row.metrics[name] if name in row.metrics else row.parameters.get(name) for row in self.rows]

    def _in_one_unit(self, name: str, *, parameter: bool = False) -> tuple[str, list[Any]]:
        """A column as `to_csv` writes it: a header with the unit, and plain numbers or else text.

        A metric may have the name of a parameter, as a purity that was reached has that of the one asked for.
        """
        return _in_one_unit(name, [row.parameters.get(name) for row in self.rows] if parameter else self.column(name))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write UTF-8 with units in the headers. A failed write leaves an existing file as it was."""
        headers, columns = zip(*self._columns(), strict=True)
        replace_file(path, csv_text([headers, *zip(*columns, strict=True)]))

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with the columns of `to_csv`."""
        try:
            import pandas
        except ImportError:
            raise FlowsimError("to_pandas needs pandas; install it, or use to_csv") from None
        headers, columns = zip(*self._columns(), strict=True)
        return pandas.DataFrame(list(zip(*columns, strict=True)), columns=headers)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `flowsim sweep --json` prints it."""
        rows = [
            {
                "parameters": figures_data({name: _as_figure(value) for name, value in row.parameters.items()}),
                "status": "ok" if row.ok else "failed",
                "reason": row.reason,
                "metrics": figures_data(row.metrics),
                "passes": row.passes,
                "warnings": list(row.warnings),
            }
            for row in self.rows
        ]
        return {"format": FORMAT, "rows": rows, "interrupted": self.interrupted}

    def _names(self, part: str) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in getattr(row, part)))

    def _columns(self) -> Iterator[tuple[str, list[Any]]]:
        for part in ("parameters", "metrics"):
            for name in self._names(part):
                yield _in_one_unit(name, [getattr(row, part).get(name) for row in self.rows])
        yield "status", ["ok" if row.ok else "failed" for row in self.rows]
        yield "reason", [row.reason for row in self.rows]
        yield "passes", [row.passes for row in self.rows]
        yield "warnings", ["; ".join(row.warnings) or None for row in self.rows]

    def _loss(self) -> str:
        """Which rows were lost, and why."""
        runs = [[index + 1 for _, index in run] for _, run in groupby(enumerate(self.lost), lambda at: at[1] - at[0])]
        numbers = listing(f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs)
        return f"row{'s' * (len(self.lost) > 1)} {numbers}: {self.rows[self.lost[0]].reason}"

    def __str__(self) -> str:
        from flowsim.support.text import figure_text, text_table

        headers, columns = zip(*list(self._columns())[:-3], strict=True)
        rows = [["" if cell is None else figure_text(cell) for cell in cells] for cells in zip(*columns, strict=True)]
        lost = set(self.lost)
        notes = [
            f"row {number}: {text}"
            for number, row in enumerate(self.rows, 1)
            if number - 1 not in lost
            for text in ([f"warning: {warning}" for warning in row.warnings] if row.ok else [row.reason])
        ]
        notes += [self._loss()] if lost else []
        notes += [f"Interrupted after {len(self)} rows."] * self.interrupted
        numbered = [[str(number), *row] for number, row in enumerate(rows, 1)]
        return "\n\n".join(filter(None, [text_table(["row", *headers], numbered, 0), "\n".join(map(printable, notes))]))

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows, {len(self.failures)} failed{', interrupted' * self.interrupted}>"


def _as_figure(value: object) -> object:
    try:
        return to_quantity(value) if isinstance(value, str) else value
    except SpecificationError:
        return value


def _in_one_unit(name: str, values: list[Any]) -> tuple[str, list[Any]]:
    """A header and its cells: numbers in the unit of the first, or text if they are not all alike."""
    try:
        present = [value for value in values if value is not None]
        if all(isinstance(value, int | float) for value in present):
            return name, values
        axis = Axis.like(name, next(value for value in present if not isinstance(value, int | float)))
        header = f"{name} ({axis.text(1).removeprefix('1 ')})" if axis.unit else name
        return header, [None if value is None else axis.number(value) for value in values]
    except SpecificationError:
        return name, [None if value is None else str(value) for value in values]
