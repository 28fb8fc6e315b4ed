"""What a laboratory's label says: "Sulphate (as SO4), mg/L" is an analyte, what it is counted as, and a unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

from flowsim.chemistry.analytes import ALKALINITY, CARBONATES, analytes, find_analyte
from flowsim.support.datafiles import read_data
from flowsim.thermo.files.headings import LONGEST_HEADING
from flowsim.thermo.files.units import temperature_unit

_FORMULAS = (
    "CaCO3 HCO3 CO3 CO2 Na2CO3 NaHCO3 NaOH OH CaO MgO K2O Na2O Li2O NaCl KCl LiCl Li2CO3 B2O3 H3BO3 P2O5 SiO2 SO3 SO4"
    " NO3 NH3 NH4 PO4 Si N P S C B"
)
_FORMULA_OF = {formula.lower(): formula for formula in _FORMULAS.split()}
_FORMULA = "|".join(sorted(_FORMULA_OF, key=len, reverse=True))
_UNIT = re.compile(
    rf"(?<![a-z\d])(?:(?P<amount>[kmuμn]?(?:g|mol|eq|val))(?:[ -]?(?P<inner>{_FORMULA}))?"
    r"(?:(?: ?/ ?| per |\.(?=l(?![-^])))(?P<per>lit(?:re|er)|l|dm3|m3|kg ?(?:w|water|h2o|solution|brine)|kg)"
    r"|[ ·*.]*(?P<inverse>l|dm|kg|m)\^?-[13]|(?<=[mu]g) ?(?P<joined>l)|(?<=meq|mol) ?(?P<joined_too>l))"
    r"|(?P<named>pp[mb]w?|wt\.? ?%|% ?\(?w/w\)?|% ?wt|gpl|(?-i:mM)))"
    rf"(?:[ -](?P<after>{_FORMULA}))?(?![a-z\d])",
    re.I,
)
_AS = re.compile(
    r"\b(?:expressed |calculated |reported )?(?:as|als|como|en) ([A-Za-z][A-Za-z\d]*)(?:[ ^]\d[-+]|\^?[-+]+\d?)?", re.I
)
# "As NO3-N" is as N.
_AS_ELEMENT = re.compile(r"(\bas |g ?|/l )(?:NO3|NH[34]|PO4|SO4|SiO2)[-+]?-(N|P|S|Si)\b", re.I)
# As in "pH at 25 °C" and "alkalinity to pH 4.5".
_CONDITION = re.compile(r"(?:\b(?:at|bei|a) |@ ?)?\b\d\d ?(?:° ?|deg ?|o)?C\b|\b(?:to|bis) pH ?4[.,]\d", re.I)
_CHARGE = re.compile(r"(?<=[a-z\d)]) ?\^?(?:\(\d?[-+]+\d?\)|(?<=[ ^])\d[-+]|[-+]+\d?)(?![a-z\d])", re.I)
_SCALE = re.compile(r"(?:\bdeg\w{0,4} ?|\bo|\b)(c|f|k|celsius|fahrenheit|kelvin)\W*$", re.I)
# The catalogue has these, but no database of ours. H is more likely something else.
_NOT_IN_A_SHEET = ("H", "I", "HSO4")


class Label(NamedTuple):
    role: str
    """"analyte", "unknown", or the name of a pattern of analyte_names.toml."""
    analyte: str = ""
    unit: str = ""
    formula: str = ""
    """What it is counted as."""
    rank: int = 0
    """Of two figures for one analyte, that of the lower rank is the better."""
    of_alkalinity: bool = False
    """Whether it is a part of the alkalinity, which is not usually counted as the ion itself."""


@cache
def _names() -> Mapping[str, Any]:
    return read_data("flowsim.thermo", "analyte_names.toml")


def words_of(text: str) -> str:
    """In lower case, with no accents and no punctuation."""
    plain = unicodedata.normalize("NFKD", text[:LONGEST_HEADING]).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z\d]+", plain.lower()))


def says(pattern: str, text: str) -> bool:
    """Whether the text is what a pattern of analyte_names.toml describes."""
    return re.fullmatch(_names()["patterns"][pattern], words_of(text)) is not None


def units_in(text: str) -> Iterator[tuple[str, str, re.Match[str]]]:
    """Each unit of concentration, as `Feed` takes it, with any formula that it names."""
    for match in _UNIT.finditer(text):
        if named := match["named"]:
            unit = "wt%" if "%" in named else named if named == "mM" else named.lower()
        else:
            per = (match["per"] or match["inverse"] or "l").lower()
            per = "m3" if per == "m" else "L" if per[0] in "ld" else per
            unit = f"{match['amount'].lower().replace('μ', 'µ')}/{per}"
        yield unit, _FORMULA_OF.get((match["inner"] or match["after"] or "").lower(), ""), match


@lru_cache(maxsize=1024)
def take_unit(text: str) -> tuple[str, str, str]:
    """The unit of concentration, what it is counted as, and the rest. Any may be empty."""
    rest, unit, formula = _AS_ELEMENT.sub(r"\1\2", text[:LONGEST_HEADING].replace("_", " ")), "", ""
    if len(found := list(units_in(rest))) == 1:
        unit, formula, match = found[0]
        rest = f"{rest[: match.start()]} {rest[match.end() :]}"
    elif not found and re.search(r"(?:^|[ (\[])%[)\]]?$", rest):
        unit, rest = "wt%", rest.replace("%", " ")
    if counted := _AS.search(rest):
        # The 2 of "Ca2+" and "SO42-" is the charge.
        name = counted[1][:-1] if re.search(r"(?:[a-z]|\d)\d[-+]$", counted[0]) else counted[1]
        formula, rest = _FORMULA_OF.get(name.lower(), name), _AS.sub(" ", rest, count=1)
        formula = "" if formula.lower() in ("ion", "such", "substance") else formula
    return unit, formula, rest


def is_unit(text: str) -> bool:
    """Also of "as CaCO3" alone."""
    unit, formula, rest = take_unit(text)
    return bool(unit or formula) and says("result", re.sub(r"\bin\b", "", rest))


@lru_cache(maxsize=4096)
def read_label(text: str) -> Label:
    if len(text) > LONGEST_HEADING:
        return Label("unknown")
    unit, formula, rest = take_unit(text.removeprefix("# "))
    rest = _CONDITION.sub(" ", rest)
    if label := _analyte(rest, unit, formula):
        return label
    words = words_of(rest)
    if says("pH", rest):
        return Label("pH", rank=sum(_names()["qualifiers"].get(word, 0) for word in words.split()))
    scale = _SCALE.search(rest)
    if says("T", rest[: scale.start()] if scale else rest):
        return Label("T", unit=(scale and temperature_unit(scale[1])) or "")
    if says("total", rest):
        bracketed = re.search(r"[(\[,] ?([^()\[\]]+)[)\]]?$|\b(\w+/\w+)$", text)
        return Label("total", unit=(bracketed[1] or bracketed[2]) if bracketed else "")
    roles = ("TDS", "hardness", "derived", "sample", "place", "parameter", "about")
    role = next((role for role in roles if says(role, rest)), "unknown")
    # Nitric oxide is no number of a sample.
    return Label("unknown" if role in ("place", "about") and unit else role, unit=unit, formula=formula)


def analytes_in(text: str) -> list[str]:
    """Those that a label names among other words, like "Sodium + Potassium", or with a slip, like "S04" and "CI"."""
    words = words_of(_CHARGE.sub(" ", take_unit(text)[2])).split()
    if len(words) == 1:
        words = [re.sub(r"^c[i1]$", "cl", words[0]).replace("0", "o")]
    # After other words, a short formula is more often something else.
    named = (
        _spellings()[word][0] for at, word in enumerate(words) if word in _spellings() and len(word) > 1 + (at > 0)
    )
    return list(dict.fromkeys(named))


def _analyte(text: str, unit: str, formula: str) -> Label | None:
    """Every word must be the analyte's name or formula, what it is counted as, or a qualifier."""
    if re.search(r"\w ?[+/;|] ?[A-Za-z]|\bSI\b", text):
        return None
    plain = unicodedata.normalize("NFKD", text)
    words = f" {words_of(_CHARGE.sub(' ', plain))} "
    for phrase in _phrases():
        words = words.replace(f" {phrase} ", f" {phrase.replace(' ', '_')} ")
    found: list[str] = []
    rank, default, of_alkalinity = 0, "", False
    for word in words.split():
        name, counted = _spellings().get(word, ("", ""))
        if word in _names()["qualifiers"]:
            rank += _names()["qualifiers"][word]
        elif word in ("hardness", "harte") and found in ([], ["Ca"], ["Mg"]):
            formula, rank = formula or "CaCO3", rank + 3
        elif word in ("n", "nitrogen") or (word in _FORMULA_OF and found and name not in found):
            if (formula := formula or _FORMULA_OF.get(word, "N")) != _FORMULA_OF.get(word, "N"):
                return None
        elif name:
            found.append(name)
            # In "Silicon (SiO2)" and "Silica (Si)" the formula has the last word.
            default = counted if len(found) == 1 or word in _FORMULA_OF else default
        else:
            return None
    names = set(found)
    if len(names) == 2 and ALKALINITY in names and names & {*CARBONATES}:
        names, of_alkalinity = names - {ALKALINITY}, True
    if len(names) != 1 or ("hardness" in words and not names <= {"Ca", "Mg"}):
        return None
    formula = formula or default
    # All of an element is seldom in the one ion.
    rank += 3 * (default in ("S", "P", "Si"))
    return Label("analyte", names.pop(), unit, formula, rank, of_alkalinity)


@cache
def _spellings() -> Mapping[str, tuple[str, str]]:
    """For each word, the analyte and what it is counted as. A charge may be left as its digit, as in "ca2"."""
    found: dict[str, tuple[str, str]] = {}
    for name in (*analytes(), "Si", "S", "P", "B2O3", "H3BO3", "DIC", "alk"):
        if (known := find_analyte(name)) and name not in _NOT_IN_A_SHEET:
            analyte, counted = known
            found[name.lower()] = analyte.name, counted or ""
            if abs(analyte.charge) > 1 and not counted:
                found[f"{name.lower()}{abs(analyte.charge)}"] = analyte.name, ""
    found["nh3"] = "NH4", "NH3"
    found |= {word: (name, "") for name, words in _names()["analytes"].items() for word in words}
    found |= {word: (name, counted) for word, (name, counted) in _names()["counted_as"].items()}
    return {word.replace(" ", "_"): meaning for word, meaning in found.items()}


@cache
def _phrases() -> list[str]:
    return [word.replace("_", " ") for word in _spellings() if "_" in word]
