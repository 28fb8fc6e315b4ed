"""Seeded random trains of 1 to 8 effects, each checked by balances that are worked from its streams alone."""

import random

from random_plants import UNHELPFUL, WRONG, Verdict, attempt

from flowsim import Flowsheet
from flowsim.chemistry.water import saturation_kelvin
from flowsim.thermo import Inert, Pitzer, Properties, SaturationTable
from flowsim.units import Feed, multi_effect

SYRUP = {"properties": {"sugar": Properties(liquid_heat_capacity="1.8 kJ/kg/K")}, "boiling_point_rise": lambda x: 6 * x}
LIQUORS = {
    "Inert": (lambda: Inert(["water", "sugar"], **SYRUP), {"sugar": 0.2}, 500),
    "table": (lambda: SaturationTable.builtin("KCl-NaCl"), {"KCl": 0.08, "NaCl": 0.08}, 100),
    "Pitzer": (lambda: Pitzer(["NaCl", "KCl", "Na2SO4"]), {"NaCl": 0.12, "KCl": 0.04, "Na2SO4": 0.04}, 300),
}
# What a plant that cannot work is told.
CAUSES = ("use up", "flashes off", "outside the data", "already holds")


def train_plant(thermo, solutes, T, **train):
    fs = Flowsheet(thermo)
    feed = fs.add(Feed("feed", liquid={"water": 1 - sum(solutes.values()), **solutes}, total="100 t/h", T=f"{T} degC"))
    fs.connect(feed.outlet, multi_effect(fs, "effect", **train).inlet)
    return fs


def judge_train(seed):
    rng = random.Random(seed)
    family, count = rng.choice([*LIQUORS]), rng.randint(1, 8)
    thermo, strongest, hottest = LIQUORS[family]
    solutes = {name: share * rng.uniform(0.3, 1) for name, share in strongest.items()}
    U, target = [rng.uniform(1000, 3000) for _ in range(count)], rng.uniform(0.35, 0.6)
    steam, arrangement = hottest * rng.uniform(0.7, 1), rng.choice(["forward", "backward", "parallel"])
    train = {"steam_P": f"{steam} kPa", "last_P": f"{rng.uniform(5, 15)} kPa", "U": [f"{u} W/m2/K" for u in U]}
    fs = train_plant(
        thermo(), solutes, rng.uniform(25, 70), effects=count, concentration=target, arrangement=arrangement, **train
    )
    result, error, seconds = attempt(fs.solve)
    if error:
        outcome = "cannot work, and says why" if any(cause in str(error) for cause in CAUSES) else UNHELPFUL
        return Verdict(f"train, {family}", outcome, count, note=f"{arrangement}: {error}", seconds=seconds)
    areas, condensing, boiled = [], saturation_kelvin(1e3 * steam), 0.0
    for number, coefficient in enumerate(U, 1):
        name = f"effect{number}"
        inlets = [result[port] for port, to in result.destinations.items() if to == f"{name}.inlet"]
        liquor, vapor = result[f"{name}.outlet"], result[f"{name}.vapor"]
        heat = sum(map(fs.thermo.enthalpy_si, (liquor, vapor))) - sum(map(fs.thermo.enthalpy_si, inlets))
        areas.append(heat / coefficient / (condensing - liquor.kelvin))
        condensing, boiled = saturation_kelvin(vapor.pascal), boiled + vapor.mass_flow
    misses = [
        max(areas) / min(areas) - 1,
        boiled * 0.036 / (1 - sum(solutes.values()) / target) - 1,
        result.energy_error,
    ]
    error = max(map(abs, misses))
    return Verdict(
        f"train, {family}", "closes its balances" if min(areas) > 0 and error < 1e-6 else WRONG, count, 1.0, error
    )
