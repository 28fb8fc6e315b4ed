"""Heats that agree with the activities and solubilities, and with calorimetry."""

import math
import pickle
import subprocess
import sys
from itertools import product

import pytest
from building import celsius, feed, in_line, kg_h, loop, mixture
from peer import PITZER_DAT

from flowsim import Flowsheet, MissingDataError, OutOfRangeError, Stream
from flowsim.chemistry.salts import salt_formula
from flowsim.quantities import GAS_CONSTANT
from flowsim.thermo import ActivityModel, Database, Inert, Pitzer, Properties, SaturationTable
from flowsim.thermo.properties import likely_solid_capacity
from flowsim.units import Crystallizer, EquilibriumStage, Evaporator, Feed, Heater, Mixer

EVERYTHING = Pitzer(list(Database.builtin().masters.values()))
CATIONS, ANIONS = ([ion for ion in EVERYTHING.chemistry.ions if sign * ion.charge > 0] for sign in (1, -1))


def run(thermo, unit, *feeds):
    fs = Flowsheet(thermo)
    fs.add(unit)
    for source in feeds:
        fs.chain(fs.add(source), unit)
    return fs.solve()


def duty(result, unit="u"):
    return result.units[unit]["duty"].m_as("kW")


def heat_of_dissolving(thermo, liquor, solid):
    """In J/kg, for a little of the solid."""
    amount = 1e-6 * (liquor.mass_flow - liquor.liquid_flows["water"])
    slurry = liquor.replace(solid={solid: amount})
    return (thermo.enthalpy_si(slurry.replace(liquid=slurry.totals(), solid={})) - thermo.enthalpy_si(slurry)) / amount


def from_gibbs_helmholtz(thermo, liquor, mineral):
    below, above = (
        thermo.speciate(liquor.replace(kelvin=liquor.kelvin + step)).saturation_index(mineral.species)
        for step in (-0.05, 0.05)
    )
    return -GAS_CONSTANT * liquor.kelvin**2 * math.log(10) * (above - below) / 0.1 / mineral.unit_mass


@pytest.mark.parametrize("mineral", EVERYTHING.chemistry.minerals, ids=lambda mineral: mineral.name)
def test_each_solid_obeys_gibbs_helmholtz_and_has_a_sound_heat_capacity(mineral):
    solid, (low, high) = mineral.species, mineral.reaction.log_k.celsius or (25, 25)
    exact = 0 if solid == "ice" else 25 if low <= 25 <= high else 5 * round((low + high) / 10 + 1e-9)
    dissolved = {part: 0.03 * share for part, share in solid.parts.items() if part != "water"}
    liquor = EVERYTHING.empty_stream(273.15 + exact).replace(liquid={"NaCl": 0.05, "water": 1.0} | dissolved)
    expected = from_gibbs_helmholtz(EVERYTHING, liquor, mineral)
    assert heat_of_dissolving(EVERYTHING, liquor, solid) == pytest.approx(expected, rel=1e-4, abs=50)

    crystals = EVERYTHING.empty_stream().replace(solid={solid: 1.0})
    for kelvin in (253.15, 298.15, 373.15):
        rise = EVERYTHING.enthalpy_si(crystals.replace(kelvin=kelvin + 5)) - EVERYTHING.enthalpy_si(
            crystals.replace(kelvin=kelvin)
        )
        assert rise / 5 == pytest.approx(likely_solid_capacity(solid), rel=0.151)


CRYSTALLIZED = ["NaCl", "KCl", "MgCl2", "CaCl2", "LiCl", "NH4Cl", "Na2SO4", "K2SO4", "MgSO4", "Li2SO4", "(NH4)2SO4"]
CRYSTALLIZED += ["KNO3", "NaNO3", "NH4NO3", "Na2CO3", "NaHCO3", "K2CO3", "KHCO3", "Li2CO3", "KH2PO4", "NH4H2PO4"]


@pytest.mark.parametrize("salt", CRYSTALLIZED)
@pytest.mark.parametrize("T", [5, 45, 70, 95])
def test_gibbs_helmholtz_along_a_solubility_curve(salt, T):
    thermo = Pitzer([salt])
    dry = thermo._admitted(mixture(T, **{salt: 1}), None)
    settled = thermo.flash(dry.replace(liquid={**dry.liquid_flows, "water": 0.99 * thermo.least_solvent_si(dry)}))
    (solid,) = settled.solid_flows
    expected = from_gibbs_helmholtz(thermo, settled.liquid, thermo.find_mineral(solid))
    assert heat_of_dissolving(thermo, settled.liquid, solid) == pytest.approx(expected, abs=12e3)


@pytest.mark.parametrize(
    ("salt", "solid", "share", "measured"),
    [
        ("NaCl", "halite", 26.45, 26),
        ("KCl", "sylvite", 26.22, 182),
        ("MgCl2", "bischofite", 35.9, 57),
        ("MgSO4", "epsomite", 26.3, 82),
        ("Na2SO4", "mirabilite", 21.94, 221),
        ("Na2CO3", "natron", 23.5, 201),
        ("KNO3", "niter", 27.7, 225),
    ],
)
def test_the_heat_of_crystallization_is_that_from_the_saturated_liquor(salt, solid, share, measured):
    """In kJ/kg, from the NBS tables of Wagman et al. (1982). The database was fitted to these."""
    thermo = Pitzer([salt])
    liquor = mixture(25, water=100 - share, **{salt: share})
    assert heat_of_dissolving(thermo, liquor, thermo.find(solid)) / 1e3 == pytest.approx(measured, rel=0.1, abs=12)


@pytest.mark.parametrize(
    ("salts", "first", "second", "expected", "within"),
    [
        (["HCl"], {"T": 23, "water": 13.0, "HCl": 6.26}, {"T": 30, "water": 179.2}, 32.3, 0.4),
        (["NaOH"], {"T": 30, "water": 50, "NaOH": 50}, {"T": 30, "water": 400}, 43.6, 1),
        (["HCl", "NaOH"], {"water": 1000, "HCl": 72.92}, {"water": 1000, "NaOH": 79.994}, 38.8, 0.7),
    ],
)
def test_dilution_and_neutralization_warm_a_mixer(salts, first, second, expected, within):
    """From the CRC Handbook's heats, and for caustic from Olsson, Jernqvist and Aly (1997)."""
    result = run(Pitzer(salts), Mixer("u"), feed("a", **first), feed("b", **second))
    assert celsius(result["u.outlet"]) == pytest.approx(expected, abs=within)
    assert not {"HCl", "NaOH"} <= result["u.outlet"].liquid_flows.keys()
    assert (duty(result), result.warnings) == (0, ())


def test_an_acid_and_a_base_that_meet_in_a_cooler_give_it_their_heat_of_neutralization():
    acid, base = feed("acid", water=1000, HCl=3.6461), feed("base", water=1000, NaOH=7.9994)
    result = run(Pitzer(["HCl", "NaOH"]), Heater("u", T="25 degC"), acid, base)
    # In kJ/mol: 55.83 at infinite dilution, and 0.85 for diluting the acid.
    assert duty(result) == pytest.approx(-100 * 56.68 / 3600, rel=0.015)


def test_an_evaporator_takes_its_share_of_the_water_that_an_acid_and_a_base_make_at_its_inlet():
    acid, base = feed("acid", water=500, HCl=36.461), feed("base", water=500, NaOH=39.997)
    result = run(Pitzer(["HCl", "NaOH"]), Evaporator("u", T="60 degC", fraction=0.5), acid, base)
    assert result["u.vapor"].mass_flow * 3600 == pytest.approx((1000 + 18.015) / 2, rel=1e-6)


def test_solid_caustic_warms_its_water_as_calorimetry_says():
    """The CRC Handbook's 44.51 kJ/mol give 40.7 ± 0.7 °C, which is ± 0.15 kW."""
    source = feed(T=30, water=180, solid={"NaOH": 7.2})
    assert duty(run(Pitzer(["NaOH"]), Crystallizer("u", T="40.7 degC"), source)) == pytest.approx(0, abs=0.15)


def test_freezing_takes_the_heat_of_fusion():
    result = run(Pitzer(["NaCl"]), Crystallizer("u", T="-10 degC"), feed(T=5, water=95, NaCl=5))
    assert kg_h(result["u.outlet"], "ice") == pytest.approx(64.4, abs=1)
    assert duty(result) == pytest.approx(-7.28, rel=0.03)


@pytest.mark.parametrize(
    "thermo", [Pitzer(["KCl", "Na2SO4"]), SaturationTable.builtin("Na2SO4", impurities=["KCl"])], ids=repr
)
def test_a_closed_cycle_takes_no_net_heat(thermo):
    start = thermo.equilibrium(mixture(20, water=100, Na2SO4=45, KCl=3))
    assert "mirabilite" in start.solids
    source = Feed(
        "feed",
        liquid={str(s): f"{flow!r} kg/s" for s, flow in start.liquid_flows.items()},
        solid={str(s): f"{flow!r} kg/s" for s, flow in start.solid_flows.items()},
        T="20 degC",
    )
    steps = [Crystallizer("dissolve", T="30 degC"), Heater("heat", T="50 degC"), Crystallizer("grow", T="50 degC")]
    steps += [Heater("cool", T="20 degC"), Crystallizer("back", T="20 degC")]
    result = in_line(thermo, source, *steps).solve()
    duties = [duty(result, step.name) for step in steps]
    assert sum(duties) == pytest.approx(0, abs=1e-9 * max(duties))
    assert min(map(abs, (duties[0], duties[1], duties[3], duties[4]))) > 0.5


@pytest.mark.parametrize(
    ("name", "flows"),
    [
        ("KCl-NaCl", {"KCl": 11, "NaCl": 20, "solid": {"sylvite": 5}}),
        ("KCl-MgCl2", {"KCl": 3, "MgCl2": 26, "solid": {"carnallite": 5}}),
        ("KNO3", {"KNO3": 40, "solid": {"niter": 5}}),
    ],
)
def test_a_table_has_the_heats_of_pitzer(name, flows):
    table, pitzer = SaturationTable.builtin(name), Pitzer(name.split("-"))
    for T in (10, 60, 105):
        slurry = mixture(T, water=65, **flows)
        assert table.enthalpy(slurry).m == pytest.approx(pitzer.enthalpy(slurry).m, rel=1e-4, abs=1e-5)
    assert pickle.loads(pickle.dumps(table)).enthalpy(slurry) == table.enthalpy(slurry)


def test_tables_and_solid_solutions_need_no_numba():
    script = """
import sys
from flowsim.flowsheets import cascade, sylvinite
for plant in (cascade.build(), sylvinite.build()):
    assert plant.thermo.has_heat_of_mixing and any("duty" in report for report in plant.solve().units.values())
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def heat_of_dilution(thermo, **solutes):
    strong, water = mixture(25, water=3, **solutes), mixture(25, water=100)
    return (thermo.enthalpy(strong.plus(water)) - thermo.enthalpy(strong) - thermo.enthalpy(water)).m_as("W")


def test_a_solute_whose_heats_are_given_has_no_heat_of_dilution():
    given = {"properties": {"sylvite": Properties(heat_of_solution="1000 kJ/kg")}}
    packages = [SaturationTable.builtin("KCl-MgCl2", **given), Pitzer(["KCl", "MgCl2"], **given)]
    for thermo in (*packages, Pitzer(["KCl", "MgCl2", "Na2SO4"], **given)):
        assert heat_of_dilution(thermo, KCl=1) == pytest.approx(0, abs=1e-9)
        assert heat_of_dilution(thermo, MgCl2=1) < -20
        liquor = mixture(25, water=100, KCl=1, MgCl2=10)
        assert heat_of_dissolving(thermo, liquor, thermo.find("sylvite")) == pytest.approx(1e6)
    assert heat_of_dilution(Inert(["water", "MgCl2"]), MgCl2=1) == 0


def test_neutralization_keeps_its_heat_when_the_heats_of_the_base_are_given():
    thermo = Pitzer(["HCl", "NaOH"], properties={"NaOH": Properties(liquid_heat_capacity="0 kJ/kg/K")})
    acid, base = (Stream(liquid={"water": "1000 kg/s", name: "1 mol/s"}, T="25 degC") for name in ("HCl", "NaOH"))
    heat = thermo.enthalpy(thermo.equilibrium(acid.plus(base))) - thermo.enthalpy(acid) - thermo.enthalpy(base)
    assert heat.m_as("kW") == pytest.approx(-55.8, abs=0.7)


@pytest.mark.parametrize("properties", [None, {"CO2": Properties(latent_heat="448 kJ/kg")}])
def test_carbon_dioxide_lies_above_its_solution_by_its_heat_of_solution(properties):
    thermo = Pitzer(["NaHCO3", "CO2"], properties=properties)
    gas, solute = (thermo.enthalpy(Stream(T="25 degC", **{phase: {"CO2": "1 mol/s"}})) for phase in ("vapor", "liquid"))
    assert (gas - solute).m_as("kW") == pytest.approx(20, abs=1)


@pytest.mark.parametrize("database", [None, PITZER_DAT])
def test_a_trace_of_calcite_leaves_the_duty(database):
    thermo = Pitzer(["NaCl", "CaCO3"], database=database)
    pure, with_trace = (
        run(thermo, Evaporator("u", T="60 degC", fraction=0.5), feed(water=900, NaCl=100, CaCO3=trace))
        for trace in (0, 0.05)
    )
    assert "calcite" in with_trace["u.outlet"].solids
    assert duty(with_trace) == pytest.approx(duty(pure), rel=1e-3)
    assert duty(pure) == pytest.approx(332, rel=0.01)


def test_inert_takes_constant_heats_for_what_the_database_knows():
    thermo = Inert(["water", "CaCO3", "LiNO3"])
    cold, hot = (thermo.enthalpy(mixture(T, water=1, LiNO3=0.1, solid={"calcite": 1})).m_as("kW") for T in (25, 75))
    # The NBS tables give calcite 0.818 kJ/(kg·K), and dissolved LiNO3 next to none.
    assert 3600 * (hot - cold) / 50 == pytest.approx(4.192 + 0.818, abs=0.2)


def test_an_element_with_no_heat_capacity_is_named():
    with pytest.raises(MissingDataError, match="FeCl2 has no liquid heat capacity"):
        Pitzer(["FeCl2"], database=PITZER_DAT).enthalpy(mixture(30, water=100, FeCl2=1))


class Ideal(ActivityModel):
    def ln_activities(self, molalities, charges, kelvin):
        return dict.fromkeys(molalities, 0.0), -0.018 * sum(molalities.values())


def test_an_ideal_solution_has_no_heat_of_dilution():
    assert heat_of_dilution(Pitzer(["KCl"], activity=Ideal()), KCl=1) == pytest.approx(0, abs=1e-3)


@pytest.mark.filterwarnings("ignore::flowsim.ExtrapolationWarning")
def test_every_brine_has_a_density_and_an_enthalpy_that_rises():
    for cation, anion in product(CATIONS, ANIONS):
        if (salt := salt_formula(cation, anion)) != "HOH":
            thermo, brine = Pitzer([salt]), mixture(25, water=95, **{salt: 5})
            assert 970 < thermo.density(brine).m_as("kg/m^3") < 1075, salt
            assert (
                3.4
                < 360 * (thermo.enthalpy(brine.replace(kelvin=348.15)) - thermo.enthalpy(brine)).m_as("kW") / 500
                < 4.4
            ), salt


@pytest.mark.parametrize(("salt", "share", "measured"), [("LiCl", 20, 1115.0), ("NaBr", 20, 1174.5)])
def test_the_densities_of_further_brines(salt, share, measured):
    """At 20 °C, from the CRC Handbook, from memory."""
    brine = mixture(20, water=100 - share, **{salt: share})
    assert Pitzer([salt]).density(brine).m_as("kg/m^3") == pytest.approx(measured, rel=3e-3)


def test_neutralization_in_a_recycle():
    fs = loop(0.6, Heater("cool", T="25 degC"), thermo=Pitzer(["HCl", "NaOH"]), source=feed(water=1000, HCl=3.6461))
    fs.connect(fs.add(feed("base", water=1000, NaOH=7.9994)).outlet, "mix.inlet")
    result = fs.solve()
    assert result["split.second"].liquid_flows.keys() == {"Na+", "Cl-", "OH-", "water"}
    # In kJ/mol: 55.83 at infinite dilution, and 0.85 for diluting the acid.
    assert duty(result, "cool") == pytest.approx(-100 * 56.68 / 3600, rel=0.015)


def test_mixing_may_pass_the_edge_of_a_table_a_little():
    table, brine = SaturationTable.builtin("KCl-NaCl"), feed(T=20, water=70, KCl=10, NaCl=20)
    result = run(table, EquilibriumStage("u"), brine, feed("water", T=20, water=70))
    assert 18 < min(celsius(stream) for stream in result.streams.values() if stream) < 20
    assert "just outside the data" in result.warnings[0]
    with pytest.raises(OutOfRangeError, match="outside the data"):
        run(table, Crystallizer("u", T="19.5 degC"), brine)


@pytest.mark.parametrize(
    ("solute", "share", "measured"), [("NaOH", 50, 3.25), ("H2SO4", 50, 2.5), ("CaCl2", 45, 2.45), ("KNO3", 40, 2.9)]
)
def test_the_heat_capacity_of_a_strong_liquor_is_sound(solute, share, measured):
    """In kJ/(kg·K), from handbooks, from memory."""
    result = run(
        Pitzer([solute]), Heater("u", T="75 degC"), feed(T=35, water=36 * (100 - share), **{solute: 36 * share})
    )
    assert duty(result) / 40 == pytest.approx(measured, rel=0.1)


def test_a_heat_capacity_that_is_beyond_the_data_is_positive_and_warned_of():
    result = run(Pitzer(["HNO3"]), Heater("u", T="80 degC"), feed(water=50, HNO3=50))
    assert duty(result) > 0
    assert any("heat capacity of so strong a liquor" in text for text in result.warnings)


@pytest.mark.parametrize(("solute", "percent", "warns"), [("H2SO4", 98, True), ("HNO3", 95, True), ("HCl", 32, False)])
def test_a_feed_too_strong_for_its_heat_of_dilution_warns(solute, percent, warns):
    fs = Flowsheet(Pitzer([solute]))
    fs.add(Feed("acid", liquid={solute: f"{percent} kg/h", "water": f"{100 - percent} kg/h"}, T="25 degC"))
    assert any("heat of dilution" in warning for warning in fs.solve().warnings) == warns
