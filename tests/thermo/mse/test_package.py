"""`MSE` has the calls of `Pitzer`, and its parameters are fitted, saved and swapped in the same way."""

import pickle
from dataclasses import replace

import pytest
from random_mse_plants import judge_mse_plant

from flowsim import Flowsheet, SpecificationError, Stream
from flowsim.cli import main
from flowsim.flowsheets import gypsum
from flowsim.thermo import MSE, Database, MSEDatabase, Pitzer, SaturationPoint, SaturationTable, fit_pitzer
from flowsim.thermo.swapping import dropped_settings, package_of_kind
from flowsim.units import Evaporator, Feed


def test_what_it_derives_is_mse_too():
    thermo = MSE(["NaCl"])
    scaled, copied = thermo.with_solubility({"NaCl": 1.02}), pickle.loads(pickle.dumps(thermo))
    assert [type(other) for other in (scaled, copied, thermo._without_unnamed_ice())] == [MSE] * 3
    before, after = (package.saturated("halite", "50 degC")["NaCl"] for package in (copied, scaled))
    assert after / before == pytest.approx(1.02, rel=1e-3)
    assert repr(thermo) == "MSE(['NaCl'])"


def test_a_plant_with_no_components_is_solved_and_saved(tmp_path):
    fs = Flowsheet(MSE(without=["anhydrite", "glauberite"]))
    water = {"Na": "23000 mg/kg", "Cl": "35460 mg/kg", "Ca": "800 mg/kg", "SO4": "1920 mg/kg"}
    well = fs.add(Feed("well", analysis=water, total="1 t/h", T="25 degC"))
    fs.chain(well, fs.add(Evaporator("pan", P="0.2 bar", fraction=0.9)))
    fs.save(tmp_path / "plant.toml")
    result, other = fs.solve(), fs.solve(thermo=Pitzer(without=["anhydrite", "glauberite"]))
    assert Flowsheet.load(tmp_path / "plant.toml").solve()["pan.outlet"] == result["pan.outlet"]
    # Gypsum was not measured in so hot and strong a brine, and there the two models differ.
    for solid, within in (("halite", 0.01), ("gypsum", 0.05)):
        assert result["pan.outlet"].flow(solid).m == pytest.approx(other["pan.outlet"].flow(solid).m, rel=within)
    assert result.units["pan"]["duty"].m == pytest.approx(other.units["pan"]["duty"].m, rel=0.005)


def test_a_database_comes_back_from_its_file(tmp_path):
    MSEDatabase.builtin().save(file := tmp_path / "mine.toml")
    assert file.read_text(encoding="utf-8").startswith('format = 1\nmodel = "MSE"\n')
    assert MSE(["NaCl"], database=file).database == MSEDatabase.builtin()


def test_the_parameters_of_one_model_are_refused_by_the_other(tmp_path):
    MSEDatabase.builtin().save(tmp_path / "mse.toml")
    Database.builtin().save(tmp_path / "pitzer.toml")
    (tmp_path / "pitzer.dat").write_text("SOLUTION_MASTER_SPECIES\n", encoding="utf-8")
    for given in (tmp_path / "mse.toml", MSEDatabase.builtin()):
        with pytest.raises(SpecificationError, match="parameters of the 'MSE' model"):
            Pitzer(["NaCl"], database=given)
    for given in (tmp_path / "pitzer.toml", tmp_path / "pitzer.dat", Database.builtin()):
        with pytest.raises(SpecificationError, match="parameters of the 'Pitzer' model"):
            MSE(["NaCl"], database=given)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('"beta0 Na+ Cl-" = { value = [1] }', "kind of MSE term"),
        ('"b Na+ Na+" = { value = [1] }', "two different species"),
        ('"r Na+ Cl-" = { value = [1] }', "one species"),
        ('"u K+ H2O" = { value = [1] }', "unknown species"),
        ('"q Na+" = { value = [0] }', "must be above 0"),
    ],
)
def test_a_bad_term_is_named(line, message, tmp_path):
    MSEDatabase.builtin().save(file := tmp_path / "mine.toml")
    file.write_text(f"{file.read_text(encoding='utf-8')}{line}\n", encoding="utf-8")
    with pytest.raises(SpecificationError, match=message):
        MSEDatabase.from_file(file)


def test_a_fit_finds_a_term_again():
    thermo = MSE(["CaSO4", "H3PO4"], solids=["gypsum"])
    key, terms = ("b", "Ca+2", "H3PO4"), thermo.database.interactions
    moved = replace(thermo.database, interactions={**terms, key: terms[key].plus((5, 0, 0, 0, 0, 0))})
    truth, points = thermo.with_database(moved), []
    for acid in (0.2, 0.5):
        mixture = Stream(liquid={"water": "1 kg/s", "H3PO4": f"{acid} kg/s", "CaSO4": "0.1 kg/s"}, T="40 degC")
        liquor = truth.equilibrium(mixture).liquid
        calcium = liquor.fraction("Ca") * thermo.find("CaSO4").molar_mass / thermo.find("Ca+2").molar_mass
        points.append(SaturationPoint("40 degC", {"CaSO4": calcium, "H3PO4": acid / liquor.mass_flow}, "gypsum"))
    fit = fit_pitzer(thermo, points, ["b H3PO4 Ca+2"])
    start, value, *_ = fit.parameters["b H3PO4 Ca+2"]
    assert (type(fit.package), value - start) == (MSE, pytest.approx(5, abs=0.01))
    assert not fit.package.database.interactions[key].provisional


@pytest.mark.parametrize(
    ("liquor", "celsius", "warning"),
    [
        ({"H2SO4": "70 wt%"}, 25, None),
        ({"H3PO4": "75 wt%"}, 60, None),
        ({"NaCl": "20 wt%", "CaSO4": "0.3 wt%"}, 40, None),
        ({"NaCl": "23 wt%", "Na2SO4": "7 wt%"}, 25, None),
        ({"H3PO4": "30 wt%", "CaSO4": "0.5 wt%"}, 40, "provisional"),
        ({"H3PO4": "30 wt%", "H2SO4": "3 wt%"}, 40, "provisional"),
        ({"H2SO4": "90 wt%"}, 25, "is above the"),
        ({"H3PO4": "92 wt%"}, 60, "is above the"),
        ({"H2SO4": "55 wt%", "CaSO4": "0.03 wt%"}, 60, "Ca+2/HSO4-"),
        ({"H3PO4": "30 wt%", "NaCl": "5 wt%"}, 25, "no MSE parameters for"),
        ({"CaCl2": "50 wt%"}, 25, "may crystallize"),
    ],
)
def test_it_warns_beyond_its_data(liquor, celsius, warning):
    warnings = MSE(list(liquor)).speciate(liquor, T=f"{celsius} degC").warnings
    assert any(warning in text for text in warnings) if warning else not warnings


def test_a_swap_between_the_two_models_keeps_the_choice_of_solids():
    pitzer = gypsum.build().thermo
    mse = package_of_kind("mse", pitzer)
    back = package_of_kind("pitzer", mse)
    assert [(type(one), one.solids) for one in (mse, back)] == [(MSE, ("gypsum",)), (Pitzer, ("gypsum",))]
    assert package_of_kind("mse", mse) is mse
    assert not dropped_settings("mse", pitzer)
    assert "halite" not in package_of_kind("mse", Pitzer(["NaCl"], without=["halite", "dolomite"])).solids
    assert type(package_of_kind("table", MSE(["Na2SO4"]))) is SaturationTable


def test_the_command_line(capsys):
    assert main(["run", "gypsum", "--thermo", "mse"]) == 0
    assert "the MSE terms for" in "".join(capsys.readouterr())
    assert main(["run", "sylvinite", "--thermo", "mse"]) != 0
    assert "'built-in MSE' has no K" in capsys.readouterr().err


# In the first, acid and phosphate meet in a heater.
@pytest.mark.parametrize("seed", [20, 3])
def test_a_random_recycle_is_steady_and_at_equilibrium(seed):
    verdict = judge_mse_plant(seed)
    assert verdict.outcome.startswith(("equals", "holds under")), verdict
