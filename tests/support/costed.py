"""Small plants for the tests of cost."""

from flowsim import Flowsheet
from flowsim.thermo import Inert, Pitzer, SaturationTable
from flowsim.units import Feed

WATER, SALTS = Inert(["water"]), SaturationTable.builtin("KCl-NaCl")
SECONDS = 8000 * 3600
BRINE = {"liquid": {"water": "9 t/h", "NaCl": "1 t/h"}, "T": "25 degC"}


def line(thermo, *chain, **feed):
    fs = Flowsheet(thermo)
    fs.chain(fs.add(Feed("feed", **feed)), *map(fs.add, chain))
    return fs


def water(*chain, T="20 degC", flow="36 t/h"):
    return line(WATER, *chain, liquid={"water": flow}, T=T).solve()


def said(texts, *words):
    return [text for text in texts if all(word in text for word in words)]


def brine_line(*chain):
    return line(Pitzer(["NaCl"]), *chain, **BRINE).solve()
