"""The solubility of one solute against temperature and antisolvent, from a file with a measurement in each row."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from flowsim.chemistry.species import Species
from flowsim.errors import SpecificationError, listing
from flowsim.quantities import TEMPERATURE, to_si
from flowsim.thermo.files.basis import GivenUnits
from flowsim.thermo.files.grid import FilePath, Row, tidy
from flowsim.thermo.files.headings import Heading
from flowsim.thermo.files.measurements import CLOSURE, Measurements
from flowsim.thermo.files.names import Names
from flowsim.thermo.files.opening import opened
from flowsim.thermo.solubility_fit import Solubility

_OF_THE_SOLVENT = re.compile(
    r"\b(?:(?:solute|salt)[ -]free|(?:anti|co)?-?solvents?(?: mixture)?|mixed|share|basis)\b", re.I
)
_USUAL_SOLVENT = re.compile(
    r"water|h2o|(?:meth|eth|[\w-]{0,4}prop|[\w-]{0,5}but)anol|[me]e?t?oh|ipa|acetone|acetonitrile|(?:hex|hept)ane|toluene"
    r"|ethyl acetate|thf|dmso|dmf",
    re.I,
)
_SOLUBILITY = re.compile(r"solubilit|c\*|/[^/]*solvent|per .*solvent", re.I)


class SolubilityTable(NamedTuple):
    solute: Species
    solvents: list[Species]
    """The second, if there is one, is the antisolvent."""
    points: list[Solubility]
    source: str


def read_solubilities(
    path: FilePath,
    solute: str | None,
    solvents: Sequence[str] | None,
    species: Iterable[str],
    *,
    unit: str | Iterable[str] | None,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    ignore: Iterable[str],
) -> SolubilityTable:
    """What neither the file nor the arguments name is called "solute", "solvent" or "antisolvent"."""
    if solvents is not None and not 1 <= len(solvents) <= 2:
        raise SpecificationError("solvents: give the solvent, and after it the antisolvent if the file has one")
    names = Names("solvent", species)
    for name in filter(None, [solute, *(solvents or ())]):
        names.admit(tidy(name))
    with opened(path, names, sheet, encoding) as layout:
        layout = layout.ignoring(ignore)
        if not any(_is_solvent(heading, solute, solvents) for heading in layout.headings.values()):
            layout = layout._replace(names=Names(solvents[0] if solvents else "water", species))
        table = Measurements(layout, decimal, GivenUnits.read(unit))
        shares = [i for i in table.columns("amount") if _is_solvent(table.headings[i], solute, solvents)]
        if len(amounts := [i for i in table.columns("amount") if i not in shares]) != 1 or len(shares) > 2:
            found = listing(repr(table.headings[index].text) for index in amounts) or "none"
            raise SpecificationError(
                f"row {layout.header.number}: one column must be the solubility, like 'paracetamol (g/kg solvent)', and"
                f" at most two the solvents, like 'water (wt%)', but the solubility could be {found}; name the solvents"
                " with solvents=, or see ignore="
            )
        if len({row.cells.get(index, "") for row in table.rows for index in table.columns("solids")}) > 1:
            with table.at(table.columns("solids")[0]):
                raise SpecificationError("the rows have different solids; give each solid a file of its own")
        with table.at(amounts[0]):
            named = _name(table.headings[amounts[0]])
            dissolved = _species(names, solute or named or "solute")
            if solute and named and _species(names, named) != dissolved:
                raise SpecificationError(f"the column is of {named}, but solute= gives {solute}")
        mixed, columns = _solvents(table, names, shares, solvents)
        points = [_point(table, row, {dissolved: amounts[0]}, columns, mixed[-1]) for row in table.rows]
        cited = dict.fromkeys(row.cells[i] for row in table.rows for i in table.columns("source") if i in row.cells)
    return SolubilityTable(dissolved, mixed, points, "; ".join(cited))


def _name(heading: Heading) -> str:
    return re.sub(r"^(?:c\*|[cs])$|[(\[][ ,]*[)\]]", "", _OF_THE_SOLVENT.sub("", heading.name).strip(" ,-")).strip(
        " ,-"
    )


def _is_solvent(heading: Heading, solute: str | None, solvents: Sequence[str] | None) -> bool:
    name = _name(heading).casefold()
    if heading.role != "amount" or (solute and name == tidy(solute).casefold()):
        return False
    if name in [tidy(solvent).casefold() for solvent in solvents or ()]:
        return True
    is_like_one = _USUAL_SOLVENT.fullmatch(name) or _OF_THE_SOLVENT.search(heading.name)
    return bool(is_like_one and heading.name.lower() != "solvent" and not _SOLUBILITY.search(heading.text))


def _species(names: Names, text: str) -> Species:
    text = tidy(text)
    text = text.lower() if _USUAL_SOLVENT.fullmatch(text) and not names.knows(text) and len(text) > 4 else text
    names.admit(text)
    return names.find(text)


def _solvents(
    table: Measurements, names: Names, shares: Sequence[int], given: Sequence[str] | None
) -> tuple[list[Species], dict[Species, int]]:
    """The solvents in order, and the column of each that has one."""
    chosen, found = [_species(names, name) for name in given or ()], {}
    for index in shares:
        with table.at(index):
            unnamed = chosen[1] if len(chosen) > 1 else "antisolvent"
            found[index] = _species(names, _name(table.headings[index]) or unnamed)
    columns = table.by_component(found)
    mixed = list(dict.fromkeys([*chosen, *columns]))
    if len(mixed) > 2 or (len(mixed) == 2 and not columns):
        raise SpecificationError(
            f"solvents= gives {listing(chosen)}, but the file has columns for {listing(columns) or 'no solvent'}"
        )
    if len(mixed) == 1 and columns:
        mixed.insert(0, _species(names, "solvent" if mixed[0] == "water" else "water"))
    return mixed or [table.names.solvent], columns


def _point(
    table: Measurements, row: Row, solute: Mapping[Species, int], solvents: Mapping[Species, int], antisolvent: Species
) -> Solubility:
    for index in (*solute.values(), *solvents.values()):
        if not row.cells.get(index, "").strip("-"):
            with table.at(index, row):
                raise SpecificationError("the cell is empty; fill it in, or delete the row")
    [(name, index)] = solute.items()
    if not (dissolved := table.fractions(row, solute)[name]):
        with table.at(index, row):
            raise SpecificationError("a solubility must be above zero; give the detection limit, or delete the row")
    kelvin, ratio = to_si(table.temperature(row), TEMPERATURE), dissolved / (1 - dissolved)
    if not (shares := table.fractions(row, solvents, dry=True)):
        return Solubility(kelvin, 0.0, ratio, f"row {row.number}")
    whole = sum(shares.values())
    if len(shares) == 1:
        [column] = solvents.values()
        whole = 1 - dissolved if table.headings[column].phase == "liquor" else 1.0
    if sum(shares.values()) > whole + CLOSURE or min(abs(whole - 1), abs(whole + dissolved - 1)) > CLOSURE:
        raise SpecificationError(
            f"row {row.number}: the solvents add up to {100 * sum(shares.values()):g} wt%; they must make 100 wt%,"
            " alone or with the solute"
        )
    fraction = shares.get(antisolvent, whole - sum(shares.values())) / whole
    return Solubility(kelvin, min(max(fraction, 0.0), 1.0), ratio, f"row {row.number}")
