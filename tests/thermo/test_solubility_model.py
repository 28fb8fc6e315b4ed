import math
import pickle

import pytest

from flowsim import Flowsheet, MissingDataError, OutOfRangeError, Species, SpecificationError, Stream
from flowsim.errors import DataWarning
from flowsim.thermo import PolynomialSLE, SaturationTable, SolubilityModel
from flowsim.units import Dissolver, Evaporator, Feed


def made_up(kelvin, solvents):
    return math.exp(-1.2 + 3.6 * solvents["water"] - 6.6 * solvents["water"] ** 2 + 0.025 * (kelvin - 298.15))


DRUG = SolubilityModel({"drug": made_up}, ["acetone", "water"], impurities=["NaCl"])
GRID = [(T, w, made_up(273.15 + T, {"water": w})) for T in (10, 25, 40) for w in (0.2, 0.4, 0.6, 0.8, 1)]
SOLID_SOLUTION = PolynomialSLE.builtin("K2SO4-(NH4)2SO4")


def liquor(thermo, **flows):
    return thermo.empty_stream().replace(liquid=flows)


def table(tmp_path, header, row, grid=GRID):
    path = tmp_path / "solubility.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row(*point))) for point in grid)]), encoding="utf-8")
    return path


def test_the_solubility_is_per_kg_of_all_solvent_and_free_of_solute():
    mixture, saturated = liquor(DRUG, acetone=1.0, water=3.0, drug=2.0, NaCl=0.1), made_up(298.15, {"water": 0.75})
    settled = DRUG.equilibrium(mixture)
    assert settled.liquid_flows == pytest.approx({"acetone": 1, "water": 3, "drug": 4 * saturated, "NaCl": 0.1})
    assert DRUG.supersaturation(mixture, "drug", basis="concentration") == pytest.approx(0.5 / saturated)
    assert DRUG.solubility("drug", "25 degC", {"water": "75 wt%"}) == pytest.approx(saturated)
    assert DRUG.equilibrium(settled.liquid) == settled.liquid
    scaled = DRUG.with_solubility({"drug": 1.1}).saturated("drug", "25 degC")["drug"]
    assert scaled == pytest.approx(1.1 * DRUG.saturated("drug", "25 degC")["drug"])


def test_the_least_soluble_form_is_stable_and_a_hydrate_takes_its_water():
    forms = [Species("dry", parts={"drug": 1}), Species("hydrate", parts={"drug": 0.8, "water": 0.2})]
    thermo = SolubilityModel({"dry": 0.3, "hydrate": lambda kelvin, _: (kelvin - 273.15) / 100}, species=forms)
    mixture = liquor(thermo, water=1.0, drug=1.0)
    assert thermo.equilibrium(mixture, T="40 degC").solid_flows == pytest.approx({"dry": 0.7})
    assert thermo.equilibrium(mixture, T="20 degC").solid_flows == pytest.approx({"hydrate": 0.8 / (0.8 - 0.2 * 0.2)})
    assert thermo.supersaturation(mixture, "dry", basis="concentration") == pytest.approx(1 / 0.3)
    assert thermo.least_solvent(mixture).m_as("kg/s") == pytest.approx(4)


def test_a_dissolver_draws_the_first_solvent_and_a_mixed_solvent_cannot_be_evaporated():
    fs = Flowsheet(DRUG)
    feed = fs.add(Feed("feed", solid={"drug": "1 kg/s"}, liquid={"water": "0.5 kg/s"}, T="25 degC"))
    fs.chain(feed, fs.add(Dissolver("dissolver", T="25 degC")))
    assert DRUG.supersaturation(fs.solve()["dissolver.outlet"], basis="concentration") == pytest.approx(1)
    fs.chain("dissolver", fs.add(Evaporator("evaporator", T="40 degC", rate="0.1 kg/s")))
    with pytest.raises(MissingDataError, match="evaporator: .* does not know the vapor of a solvent with water"):
        fs.solve()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("T (°C),water (wt%),drug (g/kg solvent)", lambda T, w, c: (T, 100 * w, 1000 * c)),
        ("T (K),antisolvent (mass fraction),solubility (kg/kg solvent)", lambda T, w, c: (T + 273.15, w, c)),
        ("drug (wt%),acetone in solvent (wt%),T (°C)", lambda T, w, c: (100 * c / (1 + c), 100 - 100 * w, T)),
        (
            "T (°C),acetone (wt%),water (wt%),drug (wt%)",
            lambda T, w, c: (T, *(100 * x / (1 + c) for x in (1 - w, w, c))),
        ),
    ],
)
def test_a_file_is_fitted_between_its_points_and_not_beyond(tmp_path, header, row):
    thermo = SolubilityModel.from_file(table(tmp_path, header, row), solute="drug", solvents=["acetone", "water"])
    thermo = pickle.loads(pickle.dumps(thermo))
    assert thermo.solubility("drug", "33 degC", {"water": 0.5}) == pytest.approx(made_up(306.15, {"water": 0.5}))
    with pytest.raises(OutOfRangeError, match="10 wt% water in the solvent is outside the data"):
        thermo.solubility("drug", "25 degC", {"water": 0.1})
    with pytest.raises(OutOfRangeError, match="50 °C is outside the data"):
        thermo.solubility("drug", "50 degC", {"water": 0.5})


def test_names_come_from_the_headings(tmp_path):
    mixed = SolubilityModel.from_file(
        table(tmp_path, "T (°C),ethanol (wt%),glycine (g/100 g solvent)", lambda T, w, c: (T, 100 * w, 100 * c))
    )
    assert (mixed.solvents, mixed.crystallizing) == (("water", "ethanol"), ("glycine",))
    path = table(tmp_path, "T (°C),glycine (g/100 g water)", lambda T, _, c: (T, 100 * c), GRID[::5])
    alone = SolubilityModel.from_file(path)
    assert alone.solubility("glycine", "30 degC") == pytest.approx(made_up(303.15, {"water": 0.2}))
    assert alone.accuracy(Stream(liquid={"water": "1 kg/s", "glycine": "0.1 kg/s"}, T="20 degC")).percent < 1e-6


def test_a_slip_in_one_row_is_named(tmp_path):
    path = table(
        tmp_path,
        "T (°C),water (wt%),drug (g/kg solvent)",
        lambda T, w, c: (T, 100 * w, 1000 * c * (1 + ((T, w) == (25, 0.6)))),
    )
    with pytest.warns(DataWarning, match="misses row 9 by"):
        SolubilityModel.from_file(path)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("T (°C),water (wt%),drug (g/L)", lambda T, w, c: (T, w, c), "row 2, column C .*not a unit that can be read"),
        ("T (°C),water (vol%),drug (wt%)", lambda T, w, c: (T, w, c), "row 2, column B .*not a unit that can be read"),
        ("T (°C),water (wt%),drug (wt%)", lambda T, w, c: (T, "" if w == 1 else w, c), "the cell is empty"),
        ("T (°C),water (wt%),drug (wt%)", lambda T, w, c: (T, T, c), "change together"),
        ("T (°C),oil (wt%),drug (wt%)", lambda T, w, c: (T, w, c), "name the solvents with solvents="),
        ("T (°C),water (wt%),acetone (wt%),drug (wt%)", lambda T, w, c: (T, w, w, c), "they must make 100 wt%"),
    ],
)
def test_a_file_that_is_in_doubt_is_refused(tmp_path, header, row, message):
    with pytest.raises(SpecificationError, match=message):
        SolubilityModel.from_file(table(tmp_path, header, row))


def test_bad_input_is_refused():
    with pytest.raises(SpecificationError, match="give the solubilities by solid"):
        SolubilityModel(made_up)
    with pytest.raises(SpecificationError, match="water: a solid must hold one solute"):
        SolubilityModel({"water": 1})
    negative = SolubilityModel({"drug": lambda *_: -1})
    with pytest.raises(OutOfRangeError, match="gives -1 as the solubility of drug"):
        negative.equilibrium(liquor(negative, water=1.0, drug=1.0))


def test_it_takes_a_boiling_point_rise_and_keeps_it():
    thermo = SolubilityModel({"sugar": 2.0}, boiling_point_rise="3 K")
    for package in (thermo, thermo.with_solubility({"sugar": 1.1})):
        syrup = liquor(package, sugar=1.0, water=1.0)
        assert package.boiling_point(syrup, "1 atm").m_as("degC") == pytest.approx(99.974 + 3, abs=1e-3)


@pytest.mark.parametrize(
    ("thermo", "solute"),
    [(SolubilityModel({"KCl": 0.3}), "KCl"), (SaturationTable.builtin("KCl"), "KCl"), (SOLID_SOLUTION, "K2SO4")],
)
def test_every_package_reads_a_factor_on_the_solubility(thermo, solute):
    before, after = (
        p.saturated(solute, "25 degC")[solute] for p in (thermo, thermo.with_solubility({solute: "102 %"}))
    )
    assert after / before == pytest.approx(1.02)
    with pytest.raises(SpecificationError, match=f"{solute}.*above 0"):
        thermo.with_solubility({solute: -1})
