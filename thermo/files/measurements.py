"""A table of measurements: which columns and rows count, and their temperatures and compositions."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager

from flowsim.chemistry.concentrations import Amount, solvent_fraction
from flowsim.chemistry.species import Species
from flowsim.errors import SpecificationError, listing, located
from flowsim.quantities import TEMPERATURE, ZERO_CELSIUS, to_si
from flowsim.thermo.files.basis import UNIT_HEADING, Basis, GivenUnits
from flowsim.thermo.files.decimals import Numbers
from flowsim.thermo.files.grid import Row, cell_name, column_name, is_figure, quoted
from flowsim.thermo.files.header import Layout, is_comment
from flowsim.thermo.files.headings import Heading, Role

# No salt dissolves to more kg per kg of solvent, so a larger reading of "1,024" need not be considered.
_HIGHEST_SOLUBILITY = 20
# Figures printed to a tenth of a percent rarely add up exactly.
CLOSURE = 2e-3


class Measurements:
    """The rows under a header. Every error names its row and column."""

    def __init__(self, layout: Layout, decimal: str | None, unit: GivenUnits) -> None:
        self.names = layout.names
        self._layout = layout
        self.headings = dict(layout.headings)
        temperatures = self.columns("temperature")
        if len(temperatures) != 1:
            letters = listing(map(column_name, temperatures)) or "none"
            raise SpecificationError(
                f"row {layout.header.number}: one column must be the temperature, not {letters}; see ignore="
            )
        self._temperature = temperatures[0]
        self.rows = self._data_rows()
        self._sort_out_other_columns()
        numeric = [self._temperature, *self.columns("amount")]
        self._check_alignment(numeric)
        cells = (row.cells.get(index, "") for row in self.rows for index in numeric)
        self._numbers = Numbers(cells, decimal, layout.grid.separator)
        self._basis = Basis(layout, self.headings, self.rows, unit)

    def columns(self, role: Role) -> list[int]:
        return [index for index, heading in self.headings.items() if heading.role == role]

    def at(self, index: int, row: Row | None = None) -> AbstractContextManager[None]:
        """Name the cell, by default the column's heading, in any error raised inside."""
        return located(cell_name(*(row or self._layout.header).place(index), self._text(index)))

    def not_understood(self, index: int, advice: str) -> SpecificationError:
        return SpecificationError(f"{advice}; to leave the column out, give ignore=[{column_name(index)!r}]")

    def component(self, index: int) -> Species:
        """The species of a column of amounts."""
        name = self.headings[index].name
        with self.at(index):
            try:
                species = self.names.solvent if name.lower() == "solvent" else self.names.find(name)
            except SpecificationError as error:
                raise self.not_understood(index, str(error).rstrip(".")) from None
            if not species.is_component or species.charge:
                salts = listing(part for part in species.parts if part != self.names.solvent)
                raise SpecificationError(f"give amounts of {'salts' if species.charge else salts}, not of {species}")
        return species

    def by_component(self, components: Mapping[int, Species]) -> dict[Species, int]:
        """The column of each species, which may have only one."""
        columns: dict[Species, int] = {}
        for index, species in components.items():
            with self.at(index):
                if columns.setdefault(species, index) != index:
                    raise self.not_understood(index, f"column {column_name(columns[species])} gives {species} too")
        return columns

    def temperature(self, row: Row) -> str:
        with self.at(self._temperature, row):
            value, typed = self._numbers.split(row.cells.get(self._temperature, ""))
            unit = self._basis.of_temperature(row, self._temperature, typed)
            # Rounding takes out the noise of conversion, so that 68 °F and 20 °C give the same table to the bit.
            return f"{round(to_si(f'{value!r} {unit}', TEMPERATURE) - ZERO_CELSIUS, 9) + 0.0:.12g} degC"

    def fractions(self, row: Row, columns: Mapping[Species, int], *, dry: bool = False) -> dict[Species, float]:
        """The mass fractions of the salts in one phase. An empty cell is 0; a solvent column is only checked."""
        amounts = {}
        for species, index in columns.items():
            with self.at(index, row):
                amounts[species] = amount = self._amount(row, index, species, "solid" if dry else "liquor")
                if amount.per_solvent and (dry or species == self.names.solvent):
                    raise SpecificationError("this cannot be given per solvent; give it in wt%")
                if amount.kg > 1 and not amount.per_solvent:
                    raise SpecificationError(f"{row.cells[index]} is over 100 wt%; check the value and its unit")
        stated = amounts.pop(self.names.solvent, Amount(0.0)).kg
        solvent = solvent_fraction(amounts.values())
        if not dry and (solvent <= 0 or (stated and abs(stated - solvent) > CLOSURE)):
            letters = listing(column_name(row.place(index)[1]) for index in columns.values())
            raise SpecificationError(
                f"row {row.number}, columns {letters}: the liquor adds up to"
                f" {100 * (1 - solvent + stated):g} wt%; the salts and the solvent must make 100 wt%"
            )
        return {
            species: float(f"{amount * (solvent if per_solvent else 1):.13g}")
            for species, (amount, per_solvent) in amounts.items()
        }

    def _amount(self, row: Row, index: int, species: Species, phase: str) -> Amount:
        cell = row.cells.get(index, "")
        if not cell.strip("-"):
            return Amount(0.0)
        value, typed = self._numbers.split(cell)
        unit = self._basis.of_amount(row, index, typed, phase)
        if value < 0:
            raise SpecificationError(f"{cell} is negative")
        amount = unit.of(species, abs(value))
        if self._numbers.may_be_thousands(cell) and 1000 * amount.kg < (_HIGHEST_SOLUBILITY if unit.per_solvent else 1):
            raise SpecificationError(
                f'{cell} may be {value:g} or {1000 * value:g}; give decimal="," or decimal=".", and write no'
                " thousands separator"
            )
        return amount

    def _is_solvent(self, name: str) -> bool:
        return self.names.knows(name) and self.names.find(name) == self.names.solvent

    def _text(self, index: int) -> str:
        return self.headings[index].text if index in self.headings else ""

    def _data_rows(self) -> list[Row]:
        header, first = self._layout.header, self.headings.get(0)
        for row in self._layout.above:
            figures = {index for index, cell in row.cells.items() if is_figure(cell)}
            if self._temperature in figures and figures & {*self.columns("amount")} and not is_comment(row):
                raise SpecificationError(f"row {row.number} holds numbers, but the header is in row {header.number}")
        rows = []
        for row in self._layout.below:
            # "Note: repeated" is a comment on a line of its own, but a cell like any other in front of figures.
            has_note_first = row.cells.get(0, "")[:1].isalpha() and is_figure(row.cells.get(self._temperature, ""))
            if not is_comment(row) or (has_note_first and not (first and first.unit)):
                rows.append(row)
            elif first and first.role in ("note", "source") and re.fullmatch(r"#\d+", row.cells[0]):
                with self.at(0, row):
                    raise SpecificationError("this may be a name or a comment; remove the #, or put a space after it")
        # Lone texts under the table are footnotes.
        while rows and len(rows[-1].cells) == 1 and not any(map(is_figure, rows[-1].cells.values())):
            rows.pop()
        if not rows:
            raise SpecificationError(f"there are no data under the header in row {header.number}")
        return rows

    def _sort_out_other_columns(self) -> None:
        """Leave out the columns that are empty or hold only prose, and refuse others that have no meaning."""
        for index in sorted({*self.headings, *(index for row in self.rows for index in row.cells)}):
            heading = self.headings.get(index, Heading("", "unknown"))
            if heading.role not in ("amount", "unknown"):
                continue
            filled = [row for row in self.rows if row.cells.get(index, "").strip("-")]
            if UNIT_HEADING.search(heading.text) and not any(is_figure(row.cells[index]) for row in filled):
                self.headings[index] = Heading(heading.text, "note")
                continue
            if heading.role == "amount" and heading.name.lower() == "solvent" and not heading.unit:
                filled = [row for row in filled if not self._is_solvent(row.cells[index])]
                if filled and not is_figure(filled[0].cells[index]):
                    with self.at(index, filled[0]):
                        raise SpecificationError(f"the solvent is {self.names.solvent}; name another with solvent=")
            figures = [row for row in filled if is_figure(row.cells[index])]
            if filled and heading.role == "amount" and (figures or heading.unit or self.names.knows(heading.name)):
                continue
            data = figures or self._naming_solids(filled, index)
            if data and not self._counts_rows(index):
                with self.at(index, data[0]):
                    what = "a heading that is not understood" if heading.text else "no heading"
                    raise self.not_understood(index, f"{quoted(data[0].cells[index])} stands under {what}")
            self.headings[index] = Heading(heading.text, "note")

    def _naming_solids(self, rows: list[Row], index: int) -> list[Row]:
        first_row_of = {row.cells[index]: row for row in reversed(rows)}
        return [
            row
            for cell, row in reversed(first_row_of.items())
            if all(len(name) > 2 and self.names.knows(name) for name in self.names.split_solids(cell))
        ]

    def _counts_rows(self, index: int) -> bool:
        """pandas and R save the numbers of the rows in a first column with no heading."""
        cells = [row.cells.get(index, "") for row in self.rows]
        return index == 0 and not self._text(0) and all(map(str.isdecimal, cells)) and len({*cells}) == len(cells)

    def _check_alignment(self, numeric: list[int]) -> None:
        """A decimal comma between commas pushes the decimals into the next column, which may be a note."""
        for row in self.rows if self._layout.grid.separator == "," else []:
            for index in numeric if row.width > self._layout.header.width else []:
                if index + 1 not in numeric and all(row.cells.get(i, "").isdecimal() for i in (index, index + 1)):
                    with self.at(index, row):
                        raise SpecificationError("the row has more cells than the header; write decimal points")
