"""What the heading of a column says about it."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from flowsim.thermo.files.units import take_concentration_unit, temperature_unit

Role: TypeAlias = Literal["temperature", "amount", "solubility", "solids", "source", "note", "unknown"]

LONGEST_HEADING = 150
_TEMPERATURE = re.compile(r"(?:(?:sat(?:uration|\.)? )?temp(?:[eé]rature?|\.)?|[tθϑ])(?: ?sat)?(?![a-z])(.*)", re.I)
_SOLIDS = re.compile(
    r"(?:(?:first|second|1st|2nd|stable|equilibrium|saturating) )?"
    r"(?:solids?(?:[ -]?phases?)?|phases?|minerals?)(?:\(s\))?(?: (?:present|in equilibrium))?[ #(]*[\dab]?\)?",
    re.I,
)
_SOURCE = re.compile(r"(?:data )?(?:sources?|references?|refs?\.?|literature|citation|authors?|doi)", re.I)
# Figures that are often listed beside solubilities, and on which no package here depends.
_NOTE = re.compile(
    r"#|(?:key|points?|notes?|comments?|remarks?|label|id|no|nr|number|index|row|sample|run|experiment|date|year"
    r"|density|ρ|rho|ph|viscosity|uncertainty)(?:\.| (?:no\.?|id|number|name|#))?(?: ?[(\[,/].*)?",
    re.I,
)
_PHASE = re.compile(
    r"\b(?:(?P<solid>solids?|crystals?)|liquor|liquid|solution|brine)(?: phase)?\b|\((?:(?P<s>s)|l|aq)\)", re.I
)
_FILLER = re.compile(r"\b(?:in|of|the|mother|saturated|solubility|concentration|conc|content|composition)\b\.?", re.I)
_SYMBOL = re.compile(r"(?i:([wxmcb]) (?=\S))|(?i:([wxmcb]) ?\((?=.+\)$))|([wx])(?=[A-Z(])")


class Heading(NamedTuple):
    text: str
    role: Role
    unit: str = ""
    name: str = ""
    """The species of an amount, as typed; for the solubilities of a wide table, their temperature."""
    phase: str = ""
    """For an amount, "solid" or "liquor" if the heading says so."""
    symbol: str = ""
    """The "w" of "w_KCl"."""
    group_unit: str = ""
    """That of a heading above several columns, where this one's own does not tell the basis."""


@lru_cache(maxsize=1024)
def read_heading(text: str) -> Heading:
    """Any heading that is nothing else is taken for an amount; whether it names a species is not known here."""
    words = " ".join(text.replace("_", " ").split())
    if not words or len(words) > LONGEST_HEADING:
        return Heading(text, "unknown")
    named = _TEMPERATURE.fullmatch(words)
    unit = re.sub(r"^in ", "", (named[1] if named else words).strip(" ()[]{},/:-"), flags=re.I)
    # A row of units may repeat the unit of the heading above it.
    first, *again = re.split(r"[)\]] [(\[]?", unit)
    if again and all(temperature_unit(other) == temperature_unit(first) for other in again) and temperature_unit(first):
        unit = first
    # On their own, C, F and K are more likely the names of components.
    if (named and not unit) or (temperature_unit(unit) and (named or len(unit) > 1)):
        return Heading(text, "temperature", unit)
    if _SOLIDS.fullmatch(words):
        return Heading(text, "solids")
    if _SOURCE.fullmatch(words):
        return Heading(text, "source")
    if _NOTE.fullmatch(words):
        return Heading(text, "note")

    unit, rest = take_concentration_unit(words)
    phases = phases_in(rest)
    if len(phases) > 1:
        return Heading(text, "unknown", unit)
    name = _bare(_FILLER.sub(" ", _PHASE.sub(" ", rest)))
    symbol = _SYMBOL.match(name)
    letter = next(filter(None, symbol.groups())).lower() if symbol else ""
    return Heading(text, "amount", unit, _bare(name[1:]) if symbol else name, "".join(phases), letter)


def phases_in(text: str) -> set[str]:
    return {"solid" if match["solid"] or match["s"] else "liquor" for match in _PHASE.finditer(text)}


def _bare(text: str) -> str:
    """Without the punctuation that is left when the unit is gone. The brackets of "(NH4)2SO4" stay."""
    previous = None
    while text != previous:
        previous = text
        text = " ".join(re.sub(r"[(\[{][ ,-]*[)\]}]", " ", text).split()).strip(" ,/:-").lstrip(")]").rstrip("([")
        if enclosed := re.fullmatch(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]", text):
            text = enclosed[1] or enclosed[2] or ""
    return text
