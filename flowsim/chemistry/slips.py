"""Text that parses as a formula, but not as the one that its writer means: "KCI", "CuSO4.5H20", "Na2.5K1.5(SO4)2"."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from flowsim.chemistry.formulas import acetates_spelt_out, count_atoms, plain_spelling, split_formula
from flowsim.errors import SpecificationError

_TERM = r"[A-Z(\[][A-Za-z0-9()\[\]]*"
_ANION = r"(?:F|Cl|Br|I|OH|NO3|H?SO4|H?CO3|H?2?PO4)"
_ZERO_FOR_O = "a zero for the letter O"
_CAPITAL_I = "a capital I for the l of Cl"
_ONE_FOR_L = "the digit 1 for the l of Cl"
# Each is a pattern within one dotted term, what it should have been, and the slip in words.
_TYPOS = [
    (r"(?<=[A-Za-z(\[)])0", "O", _ZERO_FOR_O),
    (r"(?<![^(\[])H20(?![^)\]])", "H2O", _ZERO_FOR_O),
    (r"^(?!CI4$)(.*)CI(?![a-z])", r"\1Cl", _CAPITAL_I),
    # A long chain has hydrogen or fluorine after its C12, and some programs write out every count of 1.
    (r"^(?!.*[A-BD-Za-z]1(?!\d))(.+)C1(?=\d?$|[O0][24]|[O0]\)|O$|\)|\d\))", r"\1Cl", _ONE_FOR_L),
    (r"^((?:Li|Na|K|NH4)C)1(?=[O0]3)|(?<=\()(C)1(?=[O0]3\)2)", r"\1\2l", _ONE_FOR_L),
    (r"(?<=.)Co3(?=\)|$)", "CO3", "cobalt for carbonate"),
    (r"No(?=[23])", "NO", "nobelium for nitrogen and oxygen"),
    (r"Po4", "PO4", "polonium for phosphate"),
    (r"(?<=.)Hs", "HS", "hassium for hydrogen and sulfur"),
    (r"\((?:I{1,3}|IV|VI{0,3})\)(?!\d)|(?<=[a-z])II+", "", "an oxidation state, which would count as atoms"),
    (r"(?<=.)\([SC]\)$", "", "the mark of a phase, which would count as an atom"),
    (r"(?<=\d\d)H2O$|(?<=[A-BD-NP-Za-z)]\d)H2O$", None, "no dot before its water"),
]
_METAL_IN_CAPITALS = rf"(?:CU|NI|CO|PB|SN|CS|BI|SI)(?=\d?\(?{_ANION}\)?\d?$|\d?O\d?$)"
_TRULY_IN_CAPITALS = ("COCl2", "COF2", "COBr2", "COOH", "COO")
# Chemists' short forms for a group, which are also the symbols of elements.
_GROUPS = [
    (r"Ac(?!(?:2O3|PO4|2\([SC]O[34]\)3|(?:F|Cl|Br|I)3|\((?:OH|NO3)\)3)$)", "Ac", "actinium"),
    (r"^PrO(?:H|Na|K|Ac)$|OPr|Pr[34]N(?![a-z])|NPr|^Pr(?:2O|Cl|Br|I|NH2|COOH)$", "Pr", "praseodymium"),
    (r"^Am(?:F|Cl|Br|I|OH|NO3|HCO3|2SO4|2CO3|H2PO4|2HPO4|OAc|Ac)$", "Am", "americium"),
    (r"(?<=.)Ar|Ar(?=\D)", "Ar", "argon"),
]
# Tags such as "P20", and acronyms such as "SOP" for sulfate of potash.
_TAG = r"[A-Z]{1,2}\d+|[A-Z]{3}\d\d+|[A-Z][a-z]0\d+|[A-Z]{2}"
_ACRONYM = r"(?=.*[BPUVWY])[A-Z]{3,}|Ac"
_METAL_SERIES = (3, 4, 7, 8, 9, 10)  # As molmass numbers them.


@lru_cache(maxsize=4096)
def slip_in(formula: str, charge: int = 0) -> str | None:
    """Why the formula is unlikely to be meant as it is written, and what to write instead."""
    text = plain_spelling(formula)
    # A zero for an O is the one slip that need not parse. Any other such text, like "Acetic acid", is a name.
    if not any(_parses(text.replace("0", zero)) for zero in "01O"):
        return None
    return _typo(text) or _decimal_subscript(text) or _group(text, charge)


def is_plain_name(name: str) -> bool:
    """Whether a name that could be read as a formula is a label, such as "P20", "SOP" or "PrOH"."""
    if re.fullmatch(_ACRONYM, name):
        return not re.fullmatch(r"(?:CU|NI|PB)O", name)
    return bool(slip_in(name)) and bool(re.fullmatch(_TAG, name) or (name.isalnum() and _group(name, 0)))


def _typo(text: str) -> str | None:
    slip, meant = _first_correction(text)
    if slip and not meant:
        return f'{text!r} has {slip}; write it like "CuSO4.5H2O"'
    while meant and (further := _first_correction(meant)[1]):
        meant = further
    return f"{text!r} has {slip}. Did you mean {meant!r}?" if slip else None


def _first_correction(text: str) -> tuple[str, str]:
    """The slip in words and the text without it, each empty if there is none."""
    for term in re.finditer(_TERM, text):
        for meant, slip in _corrections(term[0], is_alone=term[0] == text):
            if meant is None:
                return slip, ""
            if _parses(meant.replace("0", "1")):
                return slip, text[: term.start()] + meant + text[term.end() :]
    return "", ""


def _corrections(term: str, is_alone: bool) -> Iterator[tuple[str | None, str]]:
    for pattern, replacement, slip in _TYPOS:
        if re.search(pattern, term):
            yield None if replacement is None else re.sub(pattern, replacement, term), slip
    if re.match(_METAL_IN_CAPITALS, term) and not (is_alone and term in _TRULY_IN_CAPITALS):
        yield term[:2].capitalize() + term[2:], f"two elements, {term[0]} and {term[1]}, for one"
    if "0" in term and (meant := _with_oxygen(term)):
        yield meant, _ZERO_FOR_O


def _with_oxygen(term: str) -> str | None:
    """The "C6H12O6" of "C6H1206", and the "P2O5" of "P205". "C10H20" is decene."""
    if not _parses(term):
        return None
    atoms = count_atoms(term)
    hydrogens = atoms.get("H", 0)
    if hydrogens > 4 * (sum(atoms.values()) - hydrogens):
        count = re.search(r"H(?:[2-9]|\d\d)(0)", term)
    elif "O" in atoms or sum(atoms.values()) == 100 or re.search(r"C[67]0$", term):
        return None  # Alloys are written in percent, and those are fullerenes.
    else:
        count = re.search(rf"{'C' if 'C' in atoms else '[A-Za-z]'}(?:[2-9]|\d\d)(0)\d*(?=\)|$)", term)
    return f"{term[: count.start(1)]}O{term[count.end(1) :]}" if count else None


def _decimal_subscript(text: str) -> str | None:
    """A point before a digit is the dot of a double salt only if a whole compound stands on each side."""
    terms = [body for _, body in split_formula(text)] if _parses(text) else []
    for left, right in pairwise(terms):
        is_water = right.strip("()") in ("H2O", "H2O2")
        if is_water or not re.search(rf"{re.escape(left)}\.\d+{re.escape(right)}", text):
            continue
        if _is_fragment(left) or _is_fragment(right):
            return (
                f"{text!r} seems to have a decimal subscript, whose point would be read as the dot of a hydrate; write"
                ' whole numbers, or its salts like "1.25Na2SO4.0.75K2SO4". For a dot between compounds, write "·"'
            )
    return None


def _is_fragment(term: str) -> bool:
    """True of "Na2", "K1", "(SO4)2" and "C6H7"."""
    from molmass import ELEMENTS

    atoms = count_atoms(term)
    if len(atoms) == 1 or re.search(r"\D1$", term):
        return True
    if atoms.keys() <= {*"CHNOSP"} and sum(ELEMENTS[symbol].number * n for symbol, n in atoms.items()) % 2:
        return True
    lowest = highest = 0.0
    for symbol, count in atoms.items():
        element = ELEMENTS[symbol]
        states = {"H": [1], "O": [-2]}.get(symbol) or [int(n) for n in re.findall(r"-?\d", element.oxistates)] or [0]
        lowest += count * (1 if element.series in _METAL_SERIES else min(states))
        highest += count * max(states)
    return not lowest <= 0 <= highest


def _group(text: str, charge: int) -> str | None:
    if charge > 0 or (text == "Ac" and not charge):
        return None
    for term in re.findall(_TERM, text):
        for pattern, symbol, element in _GROUPS:
            if re.search(pattern, acetates_spelt_out(term) if symbol == "Ac" else term):
                return f'the {symbol} of {text!r} would be {element}; write the group out, as in "CH3COONa" or "NH4Cl"'
    return None


def _parses(formula: str) -> bool:
    try:
        count_atoms(formula)
    except SpecificationError:
        return False
    return True
