"""A feed that is given as a laboratory's analysis."""

import random

import pint
import pytest
from peer import PITZER_DAT, Peer

from flowsim import Flowsheet, SpecificationError, Stream
from flowsim.studies import optimize, sweep
from flowsim.thermo import Inert, Pitzer, SaturationTable
from flowsim.units import Evaporator, Feed

IONS = ["Na", "K", "Li", "Ca", "Mg", "Cl", "SO4", "HCO3"]
BRACKISH = dict(zip(IONS, [739, 9, 0, 258, 90, 870, 1011, 385], strict=True))
ATACAMA = dict(zip(IONS, [103000, 12900, 760, 520, 6130, 183100, 16140, 560], strict=True))
SALT = {"Na": "1000 mg/L", "Cl": "1542.1 mg/L"}


def in_mg(figures):
    return {name: f"{figure} mg/L" for name, figure in figures.items()}


def plant(analysis, thermo=None, **more):
    fs = Flowsheet(thermo or Pitzer())
    fs.add(Feed("well", analysis=analysis, **{"total": "1 m3/h", "T": "20 degC", **more}))
    return fs


def solved(analysis, unit="mg/L", thermo=None, **more):
    result = plant(analysis, thermo, **more).solve()
    return result, result.flowsheet.thermo.analysis(result["well.outlet"], unit)


@pytest.mark.parametrize(
    ("water", "pH", "imbalance", "density", "calcium", "carbon", "calcite", "gypsum", "halite"),
    [
        (BRACKISH, 7.07, 0.72, 1001, 0.00645, 0.00738, 0.13, -0.52, -4.85),
        (ATACAMA, 6.5, -0.55, 1209, 0.01467, 0.0108, 0.42, 0.01, -0.09),
    ],
)
def test_two_published_analyses(water, pH, imbalance, density, calcium, carbon, calcite, gypsum, halite):
    """The figures are PHREEQC's, with pitzer.dat."""
    result, thermo = plant(in_mg(water), pH=pH).solve(), Pitzer()
    liquor = result["well.outlet"]
    kilograms = liquor.mass_flow_of("water")
    assert 100 * result.units["well"]["charge_imbalance"] == pytest.approx(imbalance, abs=0.05)
    assert liquor.flow().m_as("kg/h") == pytest.approx(density, rel=0.01)
    assert liquor.mass_flow_of("Ca") / 0.040078 / kilograms == pytest.approx(calcium, rel=0.015)
    assert liquor.mass_flow_of("C") / 0.012011 / kilograms == pytest.approx(carbon, rel=0.05)
    speciation = thermo.speciate(liquor)
    assert speciation.pH == pytest.approx(pH, abs=1e-9)
    assert speciation.saturation_index("calcite") == pytest.approx(calcite, abs=0.15)
    assert speciation.saturation_index("gypsum") == pytest.approx(gypsum, abs=0.08)
    assert speciation.saturation_index("halite") == pytest.approx(halite, abs=0.05)
    assert not result.warnings


def test_random_waters_beside_phreeqc():
    rng, peer, thermo = random.Random(8), Peer(), Pitzer(database=PITZER_DAT)
    for _ in range(25):
        strength, celsius, pH = 10 ** rng.uniform(-2, 0.6), rng.uniform(5, 60), rng.uniform(6, 8.8)
        shares = {"Na": 1, "K": 0.1, "Li": 0.03, "Ca": 0.03, "Mg": 0.1, "Sr": 1e-3, "SO4": 0.05, "Br": 0.01}
        moles = {name: strength * share * rng.uniform(0.2, 1) for name, share in shares.items()}
        moles |= {"Cl": strength, "B": rng.uniform(0, 1e-3), "alkalinity": rng.uniform(2e-3, 8e-3)}
        analysis = {name: f"{amount!r} mol/kg" for name, amount in moles.items()}
        _, found = solved(analysis, "mol/kg", thermo, pH=pH, T=f"{celsius} degC", balance="Cl")
        result = plant(analysis, thermo, pH=pH, T=f"{celsius} degC", balance="Cl").solve()
        speciation = thermo.speciate(result["well.outlet"])
        names = {"SO4": "S(6)", "alkalinity": "Alkalinity"}
        lines = [f" {names.get(name, name)} {amount!r}" + " charge" * (name == "Cl") for name, amount in moles.items()]
        solids = ["Calcite", "Gypsum", "Halite", "Celestite"]
        expected = peer.analysed(
            [f" temp {celsius!r}", f" pH {pH!r}", " units mol/kgw", *lines],
            carbon='TOT("C")',
            chloride='TOT("Cl")',
            **{solid: f'SI("{solid}")' for solid in solids},
        )
        assert sum(found.get(name, 0) for name in ("CO2", "HCO3", "CO3")) == pytest.approx(expected["carbon"], rel=2e-3)
        assert found["Cl"] == pytest.approx(expected["chloride"], rel=1e-4)
        for solid in solids:
            assert speciation.saturation_index(solid) == pytest.approx(expected[solid], abs=0.01)


@pytest.mark.parametrize(
    "unit", ["mg/L", "g/L", "mmol/L", "mol/L", "meq/L", "ppm", "mg/kg", "wt%", "mol/kg", "mmol/kg"]
)
def test_every_unit_gives_the_same_brine_back(unit):
    first, listed = solved(in_mg(ATACAMA | {"B": 700, "SiO2": 20}), unit, pH=6.5)
    plain = {"meq/L": "mmol/L"}.get(unit, unit)
    again = {n: f"{v!r} {plain if n in ('B', 'SiO2', 'CO2') else unit}" for n, v in listed.items() if n not in "TDS pH"}
    second = plant(again, pH=listed["pH"]).solve()
    assert dict(second["well.outlet"].liquid_flows) == pytest.approx(dict(first["well.outlet"].liquid_flows), rel=1e-9)
    assert not second.warnings


def test_an_analysis_comes_back_as_it_was_given():
    _, found = solved(in_mg(ATACAMA), pH=6.5, balance="Cl")
    assert {ion: found[ion] for ion in IONS if ion != "Cl"} == pytest.approx({i: ATACAMA[i] for i in IONS if i != "Cl"})
    assert found["Ca+2"] == found["Ca"]
    assert "SO4-2" in found
    assert found["TDS"] == pytest.approx(sum(found[ion] for ion in IONS))
    assert found["alkalinity"] == pytest.approx(560 * 50.04 / 61.02, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "given", "analyte", "millimoles"),
    [
        ("Ca", "100.09 mg/L as CaCO3", "Ca", 1),
        ("Ca2+", "2 meq/L", "Ca", 1),
        ("K", "50.04 mg/L as CaCO3", "K", 1),
        ("K+", "94.2 mg/L as K2O", "K", 2),
        ("NO3", "14.007 mg/L as N", "NO3", 1),
        ("NO3", "14.007 mg/L as NO3-N", "NO3", 1),
        ("SO4", "96.06 mg/L as SO42-", "SO4", 1),
        ("NH4-N", "14.007 mg/L", "NH4", 1),
        ("SO4--", "32.06 mg/L as S", "SO4", 1),
        ("P", "30.974 mg/L", "PO4", 1),
        ("Si", "28.085 mg/L", "SiO2", 1),
        ("SiO2", "60.08 g/m3", "SiO2", 1),
        ("B", "69.62 mg/L as B2O3", "B", 2),
        ("Ba", "1373.3 µg/L", "Ba", 0.01),
        ("Mg", pint.Quantity(24.305, "mg/L"), "Mg", 1),
        ("alkalinity", "100.09 mg/L as CaCO3", "alkalinity", 2),
        ("alkalinity", "61.02 mg/L as HCO3", "alkalinity", 1),
        ("alkalinity", "1.5 meq/L", "alkalinity", 1.5),
        ("HCO3", "50.04 mg/L as CaCO3", "alkalinity", 1),
    ],
)
def test_what_a_figure_is_counted_as(name, given, analyte, millimoles):
    _, found = solved(SALT | {name: given}, "mmol/L", pH=7.5)
    assert found[analyte] == pytest.approx(millimoles, rel=2e-4)


def test_a_ph_alone_gives_the_acid_and_literal_ions_need_none():
    result, found = solved(SALT | {"alkalinity": "0 meq/L"}, "mmol/L", pH=2, balance="Cl")
    # Debye and Hückel put γ of H+ between 0.8 and 0.9 here.
    assert 10 / 0.9 < found["H"] < 10 / 0.8
    assert "CO2" not in found
    result, found = solved({"Na": "3 mmol/L", "HCO3": "1 mmol/L", "CO3": "1 mmol/L"}, "mmol/L")
    assert found["pH"] == pytest.approx(10.2, abs=0.15)
    assert not result.warnings
    assert result.units["well"]["charge_imbalance"] == 0


def test_the_charge_is_closed():
    result, found = solved({"Na": "105 meq/L", "SO4": "100 meq/L"}, "meq/L")
    assert result.units["well"]["charge_imbalance"] == pytest.approx(5 / 205)
    assert found["Cl"] == pytest.approx(5)
    assert "+2.4 %" in result.warnings[0]
    result, found = solved({"Na": "50 meq/L", "SO4": "100 meq/L"}, "meq/L", balance="SO4")
    assert found["SO4"] == pytest.approx(50)
    assert not result.warnings
    _, found = solved({"Na": "105 meq/L", "Cl": "100 meq/L", "HCO3": "1 meq/L"}, "meq/L", balance="HCO3", pH=8)
    assert found["alkalinity"] == pytest.approx(5)
    assert found["pH"] == pytest.approx(8)


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ({"alkalinity": "12 mg/L"}, {"pH": 8}, 'taken "as CaCO3"'),
        ({"alkalinity": "0.2 meq/L"}, {}, "there is no pH"),
        ({"alkalinity": "0.2 meq/L", "CO2": "80 mg/L"}, {"pH": 8}, "CO2 is not used"),
        ({"alkalinity": "0.8 meq/L"}, {"pH": 4.4}, "free CO2"),
    ],
)
def test_warnings(more, options, message):
    [warning] = plant(SALT | more, **options).solve().warnings
    assert message in warning


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ({"Fe": "2 mg/L"}, {}, "no analyte 'Fe'"),
        ({"I": "2 mg/L"}, {}, "has no I"),
        ({"Ca": 400}, {}, "has no unit"),
        ({"Ca": "-4 mg/L"}, {}, "out of range"),
        ({"Ca": "4 kg/h"}, {}, "not a unit of an analysis"),
        ({"Ca": "4 mg/L as N"}, {}, "holds no Ca"),
        ({"SiO2": "1 meq/L"}, {}, "no charge"),
        ({"Na+": "1 mg/L"}, {}, "one analyte"),
        ({"pH": 7}, {}, "give it as pH="),
        ({"Ca": "400 mg/L"}, {}, r"imbalance of \+18.7 %.*balance="),
        ({"Ca": "400 mg/L"}, {"balance": "K"}, "too little K"),
        ({}, {"balance": "B"}, "no charge"),
        ({}, {"total": None}, "needs a flow"),
        ({}, {"solid": {"halite": "1 kg/h"}}, "Feed of its own"),
        ({"alkalinity": "0.1 meq/L"}, {"pH": 11}, "too low for pH 11"),
        ({"alkalinity": "5 meq/L"}, {"pH": 2}, "too high for pH 2"),
        ({"alkalinity": "1 meq/L", "HCO3": "2 meq/L"}, {"pH": 8}, "keep one"),
        ({"K": "2000 g/L", "Br": "4087 g/L"}, {}, "no room for water"),
        ({"K": "40 wt%", "Br": "81.7 wt%"}, {}, "no room for water"),
        ({"Ca": "4 mg/L"}, {"thermo": Pitzer(["NaCl"])}, "has no Ca"),
        ({"Ca": "4 mg/L"}, {"thermo": Inert(["water", "NaCl"])}, r"Ca\+2.*use Pitzer\(\)"),
    ],
)
def test_refusals(more, options, message):
    with pytest.raises(SpecificationError, match=message):
        plant(SALT | more, **options).solve()


@pytest.mark.parametrize("thermo", [SaturationTable.builtin("KCl-NaCl"), Pitzer(["NaCl", "KCl"])])
def test_a_package_of_salts_gets_salts(thermo):
    result, found = solved({"Na": "2 mol/kg", "K": "1 mol/kg", "Cl": "3 mol/kg"}, "mol/kg", thermo)
    liquor = result["well.outlet"]
    assert set(liquor.liquid_flows) == {"water", "NaCl", "KCl"}
    assert liquor.mass_flow_of("KCl") / liquor.mass_flow_of("water") == pytest.approx(0.07455, rel=1e-4)
    assert found["Cl"] == pytest.approx(3)


def test_an_analysis_of_salts_by_hand():
    found = Pitzer().analysis(Stream(liquid={"water": "900 kg/h", "CaCl2": "100 kg/h"}, T="20 degC"), "g/L")
    # CRC Handbook: 10 wt% CaCl2 has 1083.5 kg/m³ at 20 °C.
    assert [found["TDS"], found["Ca"]] == pytest.approx([108.35, 108.35 * 40.078 / 110.98], rel=2e-3)


@pytest.mark.parametrize("unit", ["mg/L", "ppm", "meq/L", "mg/L as CaCO3"])
def test_entries_in_studies(unit):
    low, given, high = (f"{figure / (20 if 'eq' in unit else 1)} {unit}" for figure in (150, 258, 900))
    fs = plant(in_mg(BRACKISH) | {"Ca": given}, Pitzer(solids=["gypsum"]), pH=7.07, balance="Cl")
    fs.chain("well", fs.add(Evaporator("pond", T="20 degC", fraction=0.95)))
    fs.metric("gypsum", lambda result: result["pond.outlet"].solid.flow().m_as("kg/h"))
    table = sweep(fs, {"well.analysis.Ca+2": [low, high]})
    assert not table.failures
    target = sum(row.metrics["gypsum"] for row in table) / 2
    assert fs.solve().sensitivity("well.analysis.Ca")["gypsum"]["well.analysis.Ca"] > 0
    fs.spec("well.analysis.Ca", "gypsum", target, (low, high))
    result = fs.solve()
    assert result.metrics["gypsum"] == pytest.approx(target)
    assert result.flowsheet.get("well.analysis.Ca").endswith(unit)


def test_ions_rounded_by_hand_draw_no_warning():
    thermo = Pitzer(["Na+", "Cl-"])
    assert not thermo.speciate({"Na+": "1 mol/kg", "Cl-": "1.0019 mol/kg"}, T="25 degC").warnings
    assert "not electrically" in thermo.speciate({"Na+": "1 mol/kg", "Cl-": "1.003 mol/kg"}, T="25 degC").warnings[0]


def test_litres_among_the_flows_point_to_the_analysis():
    with pytest.raises(SpecificationError, match=r"per litre.*analysis="):
        Feed("well", liquid=SALT, T="20 degC")


def test_an_optimum_keeps_what_its_entries_are_counted_as():
    fs = plant(SALT | {"alkalinity": "20 mg/L as CaCO3"}, pH=7, balance="Cl")
    fs.metric("carbon", "flow('well.outlet', 'C')")
    best = optimize(fs, {"well.analysis.alkalinity": ("10 mg/L as CaCO3", "40 mg/L as CaCO3")}, maximize="carbon")
    figure, unit = best.parameters["well.analysis.alkalinity"].split(maxsplit=1)
    assert (float(figure), unit) == (pytest.approx(40), "mg/L as CaCO3")


@pytest.mark.parametrize(
    "water",
    [
        {"analysis": {"K": "19.33 wt%", "NO3": "30.67 wt%"}},
        {"analysis": {"K": "260 g/L", "NO3": "412.3 g/L"}},
        {"liquid": {"KNO3": 0.5, "water": 0.5}},
    ],
)
def test_a_volume_flow_that_rests_on_an_extrapolated_density_warns_once(water):
    fs = Flowsheet(Pitzer())
    fs.add(Feed("well", total="1 m3/h", T="60 degC", **water))
    assert sum("density" in text and "extrapolated" in text for text in fs.solve().warnings) == 1
