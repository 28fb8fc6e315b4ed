"""Chemical formulas, with the dots of hydrates and double salts."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from flowsim.errors import SpecificationError

Atoms: TypeAlias = Mapping[str, float]

LONGEST_NAME = 120
"""Of a species, or of its formula."""
# The body is matched greedily up to the dot, so that "CaSO4.0.5H2O" has only one reading.
_TERM = re.compile(r" *(?P<count>\d+(?:[./]\d+)?)? *(?P<body>[A-Z(\[][A-Za-z0-9()\[\]]*+) *(?:[.·•⋅∙*:](?=.)|$)")
_MIXED_NUMBER = re.compile(r"(?<!\d)(\d{1,9}) ?([¼-¾⅐-⅞])")
_RAISED = re.compile(r"(?<=[\d₀-₉])(?=[⁰¹²³⁴-⁹①-⑳])")


def plain_spelling(text: str) -> str:
    """The text with subscripts, superscripts and vulgar fractions as ordinary characters."""
    if not text.isascii():
        # Left alone, "1½" would become 11/2, and the "26.4¹" of a footnote 26.41.
        text = _RAISED.sub("^", _MIXED_NUMBER.sub(_improper_fraction, text))
    return unicodedata.normalize("NFKC", text).replace("⁄", "/").replace("−", "-").strip()


def require_short(name: str) -> None:
    if len(name) > LONGEST_NAME:
        raise SpecificationError(f"{name[:20]!r}... is over {LONGEST_NAME} characters: too long for a species")


def _improper_fraction(mixed: re.Match[str]) -> str:
    return str(int(mixed[1]) + Fraction(plain_spelling(mixed[2])))


def split_formula(formula: str) -> list[tuple[float, str]]:
    """The dotted terms of a formula: "Na2SO4·10H2O" gives [(1, "Na2SO4"), (10, "H2O")]."""
    if not isinstance(formula, str):
        raise SpecificationError(f'give a formula as text, like "KCl", not {formula!r}')
    require_short(formula)
    text = plain_spelling(formula)
    terms: list[tuple[float, str]] = []
    position = 0
    while position < len(text) or not terms:
        match = _TERM.match(text, position)
        if match is None:
            raise _not_a_formula(formula)
        try:
            count = float(Fraction(match["count"] or 1))
        except ZeroDivisionError:
            raise _not_a_formula(formula) from None
        if count == 0:
            raise _not_a_formula(formula)
        terms.append((count, match["body"]))
        position = match.end()
    return terms


def count_atoms(formula: str) -> Atoms:
    """The number of atoms of each element."""
    atoms: dict[str, float] = {}
    for count, body in split_formula(formula):
        for element, number in _atoms_of_term(body):
            atoms[element] = atoms.get(element, 0.0) + count * number
    return atoms


def element_masses(atoms: Atoms) -> dict[str, float]:
    """What each element weighs in a mole, in kg, from IUPAC's standard atomic weights."""
    from molmass import ELEMENTS

    return {element: ELEMENTS[element].mass * count / 1000 for element, count in atoms.items()}


def same_atoms(first: Atoms, second: Atoms) -> bool:
    return Counter(first) == Counter(second)


def acetates_spelt_out(term: str) -> str:
    """The Ac of "NaOAc" and "AcOH" is acetyl, and that of "NaAc" and "HAc" is acetate. To molmass it is actinium."""
    if "Ac" not in term:
        return term
    is_salt = re.fullmatch(r"(?:H|K|NH4|[A-Z][a-z])\(?Ac\)?\d?", term)
    return term.replace("Ac", "(C2H3O2)") if is_salt else re.sub(r"(?<=O)Ac|Ac(?=2?O(?![\da-z]))", "(C2H3O)", term)


@lru_cache(maxsize=4096)
def _atoms_of_term(body: str) -> tuple[tuple[str, int], ...]:
    # molmass rejects half hydrates, so it sees one dotted term at a time.
    from molmass import ELEMENTS, Formula, FormulaError

    try:
        text = acetates_spelt_out(body)
        parsed = Formula(text, parse_groups=False, parse_oligos=False, parse_fractions=False, parse_arithmetic=False)
        atoms = tuple((symbol, item.count) for symbol, item in parsed.composition().items())
    except (FormulaError, ArithmeticError):
        raise _not_a_formula(body) from None
    # A leading zero is nearly always the letter O mistyped, as in "Na2S04".
    if not atoms or re.search(r"(?<!\d)0", body) or any(symbol not in ELEMENTS for symbol, _ in atoms):
        raise _not_a_formula(body)
    return atoms


def _not_a_formula(text: str) -> SpecificationError:
    return SpecificationError(f'{text!r} is not a formula like "KCl" or "Na2SO4.10H2O"')
