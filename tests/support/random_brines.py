"""Seeded random waters, from brackish to salar, through softening, evaporation and a crystallizer with recycle.

A result is checked from its streams alone: the elements balance, every liquor that has settled is at equilibrium with
its solids and its vapor, and the recycle is what one more pass would give.
"""

import random
import re

from random_plants import UNHELPFUL, WRONG, Verdict, attempt

from flowsim import Flowsheet, Outcome
from flowsim.flowsheets import zld
from flowsim.streams.balances import elements_in
from flowsim.thermo import Pitzer
from flowsim.units import Crystallizer, Doser, Evaporator, Feed, Filter, Splitter

SOLVED = "at equilibrium, and steady"
SAYS_WHY = "cannot work, and says why"
CAUSES = "no way out|builds up|too strong for|too little water|only to|with no reagent|so no heat passes|already holds"
# The charge, the share of waters that have it, and log10 of its least and most equivalents for each of sodium.
CATIONS = {"K": (1, 1, -2.5, -0.7), "Ca": (2, 1, -2.5, 0), "Mg": (2, 1, -2.5, 0), "Li": (1, 0.25, -3, -1.2)}
CATIONS |= {"Sr": (2, 0.2, -4, -2.5), "NH4": (1, 0.15, -4, -2)}
# The same, for each of chloride.
ANIONS = {"SO4": (2, 1, -2.5, 0.3), "NO3": (1, 0.2, -3.5, -1.5), "Br": (1, 0.15, -3.5, -2.5), "F": (1, 0.1, -5, -3.5)}


def random_water(rng, minor=True):
    """Arguments of `Feed`, with 0.02 to 5 equivalents per kg of water. Like a reject, it may be supersaturated."""
    strength = 10 ** rng.uniform(-1.7, 0.7)
    alkalinity = min(10 ** rng.uniform(-3.3, -1.5), strength / 3)
    analysis = {"alkalinity": alkalinity}
    for main, others, whole in (("Na", CATIONS, strength), ("Cl", ANIONS, strength - alkalinity)):
        drawn = {
            ion: (charge, 10 ** rng.uniform(*span))
            for ion, (charge, common, *span) in others.items()
            if rng.random() < common and (minor or common == 1)
        }
        unit = whole / (1 + sum(share for _, share in drawn.values()))
        analysis |= {main: unit} | {ion: unit * share / charge for ion, (charge, share) in drawn.items()}
    for neutral, most in (("SiO2", 1.5e-3), ("B", 0.01 * strength)):
        if rng.random() < 0.25 and minor:
            analysis[neutral] = most * rng.uniform(0.05, 1)
    # Borate is part of the alkalinity.
    for name in ("alkalinity", "Na"):
        analysis[name] += 0.5 * analysis.get("B", 0.0)
    return {
        "analysis": {name: f"{amount:.6g} mol/kg" for name, amount in analysis.items()},
        "pH": round(rng.uniform(6.5, 7.8 if "B" in analysis else 8.3), 2),
        "T": f"{rng.uniform(10, 35):.1f} degC",
        "total": "100 t/h",
    }


def brine_plant(seed):
    """The ready-made plant, or one whose mother liquor returns to the evaporator or to the softener."""
    rng = random.Random(seed)
    water, purge, retention = random_water(rng), rng.choice([0, 0, 0.01, 0.1]), rng.uniform(0.05, 0.3)
    T, pH = f"{rng.uniform(50, 100):.1f} degC", round(rng.uniform(10.3, 11.3), 2)
    if seed % 2:
        return "zld", zld.build(water, lime_pH=pH, T=T, retention=retention, purge=purge)
    fs = Flowsheet(Pitzer(without=rng.choice([[], zld.SLOW_SOLIDS])))
    feed = fs.add(Feed("feed", **water))
    softener = fs.add(Doser("softener", reagent=rng.choice(["NaOH", "Ca(OH)2"]), pH=pH, T=water["T"]))
    soda = fs.add(Doser("soda", reagent="Na2CO3", ratio={"Ca": rng.uniform(0.9, 1.2)}))
    sludge = fs.add(Filter("sludge", retention=0.5))
    evaporator = fs.add(Evaporator("evaporator", T=T, fraction=rng.uniform(0.4, 0.8)))
    crystallizer = fs.add(Crystallizer("crystallizer", T=f"{rng.uniform(35, 50):.1f} degC"))
    salt, splitter = fs.add(Filter("salt", retention=retention)), fs.add(Splitter("purge", fraction=purge))
    fs.chain(feed, softener, soda, sludge)
    fs.connect(sludge.filtrate, evaporator.inlet)
    fs.chain(evaporator, crystallizer, salt)
    fs.connect(salt.filtrate, splitter.inlet)
    fs.connect(splitter.second, softener.inlet if seed % 8 == 0 else evaporator.inlet)
    return "to the softener" if seed % 8 == 0 else "to the evaporator", fs


def judge_brine(seed):
    kind, fs = brine_plant(seed)
    family = f"brine, {kind}"
    result, failure, seconds = attempt(fs.solve)
    if failure:
        outcome = SAYS_WHY if re.search(CAUSES, str(failure)) else UNHELPFUL
        return Verdict(family, outcome, len(fs.units), note=str(failure), seconds=seconds)
    error = max(map(abs, misses(result)))
    circulation = result["purge.second"].mass_flow / (100 / 3.6)
    return Verdict(family, SOLVED if error < 1e-6 else WRONG, len(fs.units), circulation, error)


def misses(result):
    fs, streams = result.flowsheet, result.streams
    feeds = [streams[f"{name}.outlet"] for name, unit in fs.units.items() if isinstance(unit, Feed)]
    entering = elements_in([*feeds, *result.drawn.values()])
    leaving = elements_in(stream for port, stream in streams.items() if port not in result.destinations)
    yield from (leaving.get(element, 0.0) / flow - 1 for element, flow in entering.items())
    for name, unit in fs.units.items():
        if isinstance(unit, Doser | Evaporator | Crystallizer):
            yield from _off_equilibrium(fs.thermo, streams[f"{name}.outlet"], streams.get(f"{name}.vapor"))
            inlets = [streams[port] for port, to in result.destinations.items() if to == f"{name}.inlet"]
            if len(inlets) > 1:
                again: Outcome = unit.run(fs.thermo.mix(inlets).stream, fs.thermo)
                found = elements_in([streams[f"{name}.outlet"]])
                yield from (flow / found[element] - 1 for element, flow in elements_in(again.outlets[:1]).items())


def _off_equilibrium(thermo, slurry, vapor):
    if "water" not in slurry.liquid_flows:
        return
    liquor = thermo.speciate(slurry)
    for solid in thermo.solids:
        index = liquor.saturation_index(solid)
        yield index if solid in slurry.solid_flows else max(index, 0.0)
    for gas, flow in vapor.vapor_flows.items() if vapor else ():
        if gas != "water":
            pressure = 101325 * 10 ** liquor.log_ratio(thermo.database.gases[f"{gas}(g)"])
            ratio = flow / gas.molar_mass / (vapor.vapor_flows["water"] / thermo.solvent.molar_mass)
            yield ratio * thermo.vapor_pressure_si(slurry) / pressure - 1
