"""Seeded small recycles through the units and kinetic terms that the other generators leave out.

All kinetics and isotherms are made up. Each plant is judged by direct substitution.
"""

import random

from random_plants import judge_by_substitution
from salt_a import SALT_A, WATER, charge, laws, volumes

from flowsim import Flowsheet, Species
from flowsim.flowsheets import craig, leaching, smb
from flowsim.thermo import Pitzer, SolubilityModel
from flowsim.units import (
    ASL,
    MSMPR,
    Agglomeration,
    BatchCrystallizer,
    Breakage,
    Classifier,
    Evaporator,
    Feed,
    Filter,
    PowerLaw,
    Reactor,
    Splitter,
)

# The kernel, and log10 of the least and the most of its rate.
KERNELS = {"constant": (-16, -13.5, "m3/s"), "brownian": (-17, -15, "m3/s"), "sum": (-4, -2.5, "1/s")}
KERNELS["shear"] = (-5, -3.5, "1/s")


def judge_other_plant(seed):
    family, fs, evaluations = other_plant(seed)
    return judge_by_substitution(fs, family, evaluations)


def other_plant(seed):
    """The family, the flowsheet, and how many evaluations of units its substitution may take."""
    family, build, evaluations = FAMILIES[seed % len(FAMILIES)]
    return family, build(random.Random(seed)), evaluations


def _between(rng, low, high, unit):
    """Evenly in the logarithm."""
    return f"{10 ** rng.uniform(low, high):.6g} {unit}"


def _return_part(rng, fs, port, inlet, most=0.7):
    fs.connect(port, fs.add(Splitter("purge", fraction=1 - rng.uniform(0.05, most))).inlet)
    fs.connect("purge.second", inlet)


def _return_from(rng, fs, vessel, inlet, kinds=("slurry", "liquor", "fines")):
    kind = rng.choice(kinds)
    if kind == "slurry":
        return _return_part(rng, fs, vessel.outlet, inlet, most=0.5)
    if kind == "liquor":
        fs.chain(vessel, fs.add(Filter("filter", retention=0.1)))
        return _return_part(rng, fs, "filter.filtrate", inlet, most=0.5)
    cut = {"cut_size": _between(rng, 1.3, 2, "um"), "sharpness": rng.uniform(2, 6)}
    fs.chain(vessel, fs.add(Classifier("classifier", overflow=rng.uniform(0.1, 0.4), **cut)))
    return fs.connect("classifier.fines", inlet)


def _plain_laws(rng):
    return {
        "growth": PowerLaw(_between(rng, 1.5, 2.3, "um/min"), rng.choice([1, 1.5])),
        "primary": PowerLaw(_between(rng, 9, 11, "1/m3/s"), 2),
    }


def _more_terms(rng):
    """One to three of the terms that need the whole distribution, or carry an impurity."""
    kernel = rng.choice([*KERNELS])
    terms = {
        "size_factor": ASL(_between(rng, 2, 3, "um"), rng.uniform(-0.5, 0.6)),
        "agglomeration": Agglomeration(kernel, _between(rng, *KERNELS[kernel])),
        "breakage": Breakage(_between(rng, -4.5, -3, "1/s"), "400 um", rng.choice([1, 2, 3])),
        "uptake": {"X": 10 ** rng.uniform(-2, -0.5)},
    }
    return {name: terms[name] for name in rng.sample([*terms], rng.choice([1, 1, 2, 3]))}


def _msmpr_with_terms(rng):
    fs = Flowsheet(SALT_A)
    seeds = {"A": (rng.uniform(1, 20), rng.uniform(50, 200), 0.35)} if rng.random() < 0.4 else None
    rates = {"growth": None} if seeds and rng.random() < 0.3 else _plain_laws(rng)
    size = rng.choice([{"residence_time": _between(rng, 1, 1.8, "min")}, {"volume": _between(rng, -0.7, 0, "m3")}])
    tank = MSMPR("tank", T="20 degC", kinetics=laws(**rates, **_more_terms(rng)), **size)
    fs.chain(fs.add(charge({"A": rng.uniform(290, 450), "X": rng.uniform(1, 30)}, seeds)), fs.add(tank))
    _return_from(rng, fs, tank, tank.inlet)
    return fs


def _cooled_and_rewarmed(rng):
    """The second vessel dissolves some of the crystals of the first, by a law or as far as saturation."""
    fs, dissolution = Flowsheet(SALT_A), rng.choice([None, *[PowerLaw(_between(rng, 1, 3, "um/min"), 1)] * 3])
    kinetics = laws(**_plain_laws(rng), dissolution=dissolution)
    cold, warm = (
        fs.add(MSMPR(name, T=f"{T} degC", residence_time=_between(rng, 0.7, 1.7, "min"), kinetics=kinetics))
        for name, T in (("cold", 20), ("warm", rng.uniform(24, 45)))
    )
    fs.chain(fs.add(charge({"A": rng.uniform(400, 550)})), cold, warm)
    _return_from(rng, fs, warm, cold.inlet)
    return fs


def _polymorphs(rng):
    """The more soluble form nucleates faster."""
    forms = {"alpha": 0.2 * rng.uniform(1.02, 1.2), "beta": 0.2}
    thermo = SolubilityModel(
        {form: lambda kelvin, _, ratio=ratio: ratio for form, ratio in forms.items()},
        species=[Species(form, parts={"A": 1}) for form in forms],
        properties={"water": WATER} | dict.fromkeys(("A", *forms), volumes(1500)),
    )
    kinetics = [
        laws(form, **_plain_laws(rng) | {"primary": PowerLaw(_between(rng, least, least + 2, "1/m3/s"), 2)})
        for form, least in (("alpha", 9), ("beta", 7))
    ]
    fs = Flowsheet(thermo)
    tank = MSMPR("tank", T="20 degC", residence_time=_between(rng, 1, 2, "min"), kinetics=kinetics)
    fs.chain(fs.add(charge({"A": rng.uniform(260, 350)})), fs.add(tank))
    _return_from(rng, fs, tank, tank.inlet, kinds=("slurry", "liquor"))
    return fs


def _batch_with_terms(rng):
    """Cooled, and maybe boiled down or dosed with more solution. Only mother liquor returns."""
    fs, minutes = Flowsheet(SALT_A), rng.randint(30, 90)
    rates = {"growth": PowerLaw(_between(rng, 1.3, 2, "um/min"), 1), "dissolution": PowerLaw("200 um/min", 1)}
    settings = {"T": {"0 min": "30 degC", f"{minutes} min": "20 degC"}, "evaporation": rng.choice([0, 0.1])}
    if is_dosed := rng.random() < 0.5:
        settings["dosing"] = {"0 min": 0, f"{minutes // 2} min": 1}
    kinetics = laws(**rates, **_more_terms(rng))
    batch = fs.add(BatchCrystallizer("batch", duration=f"{minutes} min", kinetics=kinetics, **settings))
    seeds = {"A": (rng.uniform(20, 50), rng.uniform(80, 200), 0.35)}
    fs.chain(
        fs.add(charge({"A": rng.uniform(345, 370), "X": 10}, seeds)), batch, fs.add(Filter("filter", retention=0.1))
    )
    if is_dosed:
        fs.connect(
            fs.add(Feed("dose", liquid={"water": "100 kg/h", "A": "40 kg/h"}, T="40 degC")).outlet, batch.addition
        )
    _return_part(rng, fs, "filter.filtrate", batch.inlet, most=0.1)
    return fs


def _isotherm(rng):
    weak = rng.uniform(0.3, 1)
    return {"henry": (weak, weak * rng.uniform(1.5, 3)), "affinity": rng.choice([None, (5, 10)])}


def _column(rng):
    """Some of the late cut is injected again."""
    fs = craig.build(stages=rng.randint(3, 12), injection=rng.randint(20, 40), steps=80, **_isotherm(rng))
    # The cut comes with its eluent, and every kg that is injected draws more.
    _return_part(rng, fs, "column.late", "column.inlet", most=0.25)
    return fs


def _moving_bed(rng):
    """Some of a product goes back to the feed."""
    fs = smb.build(columns=4, stages=rng.randint(1, 3), margin=rng.uniform(0.05, 0.3), **_isotherm(rng))
    _return_part(rng, fs, rng.choice(["bed.extract", "bed.raffinate"]), "bed.feed", most=0.3)
    return fs


def _stages(rng):
    """Counter-current leaching. Some of the extract goes back to any stage."""
    count, choices = rng.randint(2, 6), {"partition": 10 ** rng.uniform(-1, 1), "retention": rng.choice([0, 0.3])}
    fs = leaching.build(stages=count, phase_ratio=rng.uniform(0.1, 1), **choices)
    _return_part(rng, fs, "stage1.liquid", f"stage{rng.randint(1, count)}.inlet")
    return fs


def _reactor(rng):
    """Caustic is partly neutralized, at a set temperature or adiabatically, and the salt is boiled out."""
    fs, scale = Flowsheet(Pitzer()), 10 ** rng.uniform(-3, 3)
    acid = rng.uniform(0.03, 0.08)
    for name, share in (("HCl", acid), ("NaOH", acid * rng.uniform(1.15, 1.3))):
        fs.add(Feed(name, liquid={name: f"{scale * share!r} kg/s", "water": f"{scale / 2!r} kg/s"}, T="25 degC"))
    reactions = {"HCl + NaOH -> NaCl + H2O": 1}
    reactor = fs.add(Reactor("reactor", reactions=reactions, T=rng.choice([None, f"{rng.uniform(30, 70)} degC"])))
    pan = fs.add(Evaporator("pan", T=f"{rng.uniform(50, 80)} degC", fraction=rng.uniform(0.3, 0.6)))
    fs.chain("NaOH", reactor, pan, fs.add(Filter("filter", retention=0.05)))
    fs.connect("HCl.outlet", reactor.inlet)
    _return_part(rng, fs, "filter.filtrate", reactor.inlet)
    return fs


FAMILIES = [
    ("MSMPR, more terms", _msmpr_with_terms, 200),
    ("MSMPR, dissolving", _cooled_and_rewarmed, 600),
    ("MSMPR, polymorphs", _polymorphs, 75),
    ("batch, more terms", _batch_with_terms, 100),
    ("column", _column, 300),
    ("moving bed", _moving_bed, 300),
    ("stages", _stages, 6000),
    ("reactor", _reactor, 1500),
]
# Polymorphs and batches take seconds, so they come least often.
FAMILIES += [FAMILIES[index] for index in (1, 4, 5, 6, 0, 1, 4, 5, 6, 7, 0, 1, 4, 5, 6, 7)]
