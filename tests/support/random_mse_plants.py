"""Seeded small recycles under `MSE`: spent acid, phosphoric acid, brine and neutralization, each with calcium sulfate.

A result must agree with plain substitution, and pass the checks of `random_brines` on its streams alone.
"""

import random

from random_brines import misses
from random_plants import WRONG, judge_by_substitution

from flowsim import Flowsheet
from flowsim.thermo import MSE
from flowsim.units import Crystallizer, Doser, Evaporator, Feed, Filter, Heater, Splitter, Washer

# The most of each solute in the mother liquor, in kg for a kg of water: 80 % sulfuric acid, and 85 % phosphoric.
LIQUORS = {
    "sulfuric acid": {"H2SO4": 4, "CaSO4": 0.3},
    "phosphoric acid": {"H3PO4": 5.6, "CaSO4": 0.3},
    "phosphate attack": {"H3PO4": 1.5, "H2SO4": 0.3, "CaHPO4": 0.2},
    "brine": {"NaCl": 1, "Na2SO4": 0.6, "CaSO4": 0.1},
    "acid brine": {"NaCl": 0.5, "H2SO4": 0.3, "CaSO4": 0.1},
    "neutralized acid": {"H2SO4": 0.1, "NaCl": 0.3, "CaSO4": 0.01},
}


def mse_plant(seed):
    """A feed is maybe limed or heated, then concentrated, cooled and filtered. Part of the mother liquor returns."""
    rng, kind = random.Random(seed), list(LIQUORS)[seed % len(LIQUORS)]
    most, is_limed = LIQUORS[kind], kind == "neutralized acid"
    components = rng.choice([None, [*most, *["Ca(OH)2"] * is_limed]])
    fs = Flowsheet(MSE(components, without=rng.choice([[], ["anhydrite"], ["anhydrite", "gypsum"]])))

    def temperature(coldest, hottest):
        return f"{rng.uniform(coldest, hottest):.1f} degC"

    # The evaporation is that which concentrates the feed so many times, if all the rest leaves by the purge.
    scale, times, purge = 10 ** rng.uniform(-3, 3), rng.uniform(1.2, 6), 10 ** rng.uniform(-1.5, -0.1)
    fraction = (times - 1) / (times - 1 + 1 / purge)
    liquid = {name: f"{scale * top * 10 ** rng.uniform(-1.3, 0) / times!r} kg/s" for name, top in most.items()}
    line = [Feed("feed", liquid={"water": f"{scale!r} kg/s", **liquid}, T=temperature(15, 60))]
    if is_limed:
        line.append(Doser("lime", reagent="Ca(OH)2", pH=rng.uniform(2, 10), T=temperature(20, 60)))
    elif rng.random() < 0.3:
        line.append(Heater("heater", T=temperature(40, 90)))
    boiling = {"T": temperature(50, 100)} if rng.random() < 0.6 else {"P": f"{rng.uniform(5, 12):.1f} kPa"}
    line += [Evaporator("evaporator", fraction=fraction, **boiling), Crystallizer("cooler", T=temperature(5, 50))]
    line.append(Filter("filter", retention=rng.choice([0, 0.1, 0.3])))
    fs.chain(*map(fs.add, line))
    if line[-1].retention and rng.random() < 0.3:
        fs.chain("filter", washer := fs.add(Washer("washer", ratio=rng.uniform(0.5, 2), efficiency=0.6)))
        fs.connect(washer.washings, "evaporator.inlet")
    fs.connect("filter.filtrate", fs.add(Splitter("purge", fraction=purge)).inlet)
    fs.connect("purge.second", line[1].inlet)
    return fs, f"MSE, {kind}"


def judge_mse_plant(seed, evaluations=300):
    fs, family = mse_plant(seed)
    verdict = judge_by_substitution(fs, family, evaluations)
    if verdict.note or verdict.is_bad:
        return verdict
    miss = max(map(abs, misses(fs.solve())))
    return verdict if miss < 1e-6 else verdict._replace(outcome=WRONG, error=miss, note="off balance or equilibrium")
