"""What becomes of a design: flowsheets, scripts, and the command line."""

import json
import pickle

import pytest
from designs import simulated

from flowsim import Flowsheet, SizeDistribution, Species
from flowsim.cli import main
from flowsim.flowsheets.synthesis import published, synthesize
from flowsim.quantities import to_quantity
from flowsim.studies import sweep
from flowsim.thermo import Pitzer, Properties, SaturationPoint, SaturationTable
from flowsim.units import Feed


def made_up():
    species = [Species("A", molar_mass="50 g/mol"), Species("B"), Species("Bw", parts={"B": 0.6, "water": 0.4})]
    points = [
        SaturationPoint("-5 degC", {"A": 0.1, "B": 0.2}, ["A", "Bw"]),
        SaturationPoint("60 degC", {"A": 0.3, "B": 0.15}, ["A", "B"]),
    ]
    table = SaturationTable(points, species=species, properties={"A": Properties(heat_of_solution="9 kJ/kg")})
    return {"thermo": table, "feed": Feed("in", solid={"A": "20 kmol/h", "B": to_quantity("1 t/h")}, T="20 degC")}


@pytest.mark.parametrize(
    "problem",
    [published("sylvinite"), published("carnallite", "cost"), published("sylvinite") | {"approach": 0.8}, made_up()],
    ids=["closed loop", "washed", "approach", "own species"],
)
def test_the_script_builds_the_same_plant(problem):
    design, script = synthesize(**problem), {}
    exec(design.to_python(), script)
    written, built = script["build"]().solve(), simulated(design)
    assert dict(written.streams) == dict(built.streams)
    assert [*written.metrics, "total_flow"] == list(built.metrics)
    for name, value in written.metrics.items():
        assert float(value / built.metrics[name]) == pytest.approx(1)


@pytest.mark.parametrize("rise", ["20 K", "0 K"])
def test_the_script_keeps_a_boiling_point_rise(rise):
    thermo, script = SaturationTable.builtin("KCl-MgCl2", boiling_point_rise=rise), {}
    design = synthesize(**published("carnallite") | {"thermo": thermo})
    exec(design.to_python(), script)
    written, built = script["build"]().solve(), simulated(design)
    assert [written.units[step]["duty"] for step in design.steps] == [
        built.units[step]["duty"] for step in design.steps
    ]


def test_a_boiling_point_rise_that_is_a_function_cannot_be_written():
    thermo = SaturationTable.builtin("KCl-NaCl", boiling_point_rise=lambda strength: 30 * strength)
    assert "def build(thermo):" in synthesize(**published("sylvinite") | {"thermo": thermo}).to_python()


def test_a_design_can_be_saved(tmp_path):
    design = synthesize(**published("carnallite", "cost"))
    design.to_flowsheet().save(tmp_path / "plant.toml")
    assert dict(Flowsheet.load(tmp_path / "plant.toml").solve().metrics) == dict(simulated(design).metrics)


def test_a_package_that_cannot_be_written_has_to_be_passed_in():
    class Own(SaturationTable):
        pass

    thermo, script = Own.builtin("KCl-NaCl"), {}
    exec(synthesize(**published("sylvinite") | {"thermo": thermo}).to_python(), script)
    assert script["build"](thermo).solve().metrics["sylvite"].m_as("t/d") == pytest.approx(47.7)
    with pytest.raises(TypeError, match="thermo"):
        script["build"]()


def test_the_flowsheet_can_be_swept_pickled_and_run_under_another_package():
    design = pickle.loads(pickle.dumps(synthesize(**published("sylvinite"))))
    table = sweep(design.to_flowsheet(), {"halite_100C.T": ["80 degC", "90 degC"]})
    cooler, warmer = (row.metrics["total_flow"] for row in table)
    assert cooler > warmer > design.total_flow
    result = design.to_flowsheet(Pitzer(["KCl", "NaCl"])).solve()
    assert result.metrics["sylvite"].m_as("t/d") == pytest.approx(47.7)
    assert result.metrics["total_flow"] < 0.99 * design.total_flow


def test_a_design_that_an_empty_plant_does_not_reach_warns():
    feeds = [
        Feed("weak", liquid={"water": "100 t/d", "KCl": "10.53 t/d", "MgCl2": "1.04 t/d"}, T="24 degC"),
        Feed("strong", liquid={"water": "100 t/d", "KCl": "6.2 t/d", "MgCl2": "5.61 t/d"}, T="57 degC"),
        Feed("ore", solid={"sylvite": "83.24 t/d", "bischofite": "3.36 t/d"}, T="20 degC"),
    ]
    design = synthesize(SaturationTable.builtin("KCl-MgCl2"), feeds, objective="cost", retention=0.3)
    [warning] = design.warnings
    assert "settles at another steady state" in warning
    assert "none drains" in warning


def command(capsys, *arguments):
    assert main(["synthesize", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_command_gives_json(capsys):
    data = command(capsys, "burkeite", "--set", "products=natron,mirabilite", "--set", "alternatives=1")
    assert data["metrics"] == {"total_flow": {"value": pytest.approx(1171.91, rel=2e-4), "unit": "t/d"}}
    assert (data["format"], data["solver"]["status"], len(data["alternatives"])) == (1, "optimal", 1)

    data = command(capsys, "sylvinite", "--objective", "cost", "--set", "costs.steam=0 USD/GJ")
    assert data["costs"]["steam"]["value"] == 0
    assert data["metrics"]["cost"]["value"] == pytest.approx(sum(cost["value"] for cost in data["costs"].values()))
    assert data["steps"]["sylvite_20C"]["washing"] == [{"mode": "displacement", "ratio": 2, "efficiency": 0.5}]


def test_the_command_takes_a_problem_with_a_table_in_a_file(tmp_path, capsys):
    table = tmp_path / "points.csv"
    table.write_text("T (degC),KCl (wt%),NaCl (wt%),solids\n20,11.7,20.25,KCl + NaCl\n100,22.2,15.9,KCl + NaCl\n")
    file = tmp_path / "mine.py"
    file.write_text(f"""
from flowsim.thermo import SaturationTable
from flowsim.units import Feed

def problem(rate="1 t/d"):
    ore = Feed("ore", solid={{"KCl": 0.477, "NaCl": 0.523}}, total=rate, T="20 degC")
    return dict(thermo=SaturationTable.from_file({str(table)!r}), feed=ore)
""")
    data = command(capsys, str(file), "--set", "rate=200 t/d")
    assert data["metrics"]["total_flow"]["value"] == pytest.approx(2 * 857.42, rel=1e-4)


def test_the_command_takes_the_feeds_of_a_flowsheet_file(tmp_path, capsys):
    file = tmp_path / "plant.py"
    file.write_text("from flowsim.flowsheets.carnallite import build")
    assert command(capsys, str(file))["metrics"]["total_flow"]["value"] == pytest.approx(636.88, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["silvinite"], 2, "Did you mean 'sylvinite'"),
        (["sylvinite", "--set", "aproach=0.9"], 2, "Did you mean 'approach'"),
        (["sylvinite", "--set", "temperatures=20 degC"], 1, "no design at 20 °C"),
    ],
)
def test_the_command_fails_with_one_message(arguments, status, message, capsys):
    assert main(["synthesize", *arguments]) == status
    assert message in capsys.readouterr().err


def test_the_command_writes_a_script_and_a_report(tmp_path, capsys):
    script, report = tmp_path / "potash.py", tmp_path / "potash.csv"
    assert main(["synthesize", "sylvinite", "--script", str(script), "--report", str(report)]) == 0
    assert "sylvite_20C_filter.cake" in report.read_text(encoding="utf-8")
    capsys.readouterr()
    assert main(["run", str(script), "--json"]) == 0
    solved = json.loads(capsys.readouterr().out)
    assert solved["metrics"]["sylvite"] == {"value": pytest.approx(47.7), "unit": "t/d"}
    # No water enters or leaves, but the crystallizers fix how much there is.
    assert not solved["warnings"]
    assert main(["synthesize", str(script), "--script", str(script)]) == 2


def test_a_script_keeps_the_sizes_of_a_feed():
    problem, sizes = published("sylvinite"), SizeDistribution.log_normal("300 um", 0.3)
    problem["feed"].update(sizes={"sylvite": sizes})
    names = {}
    exec(synthesize(**problem).to_python(), names)
    assert names["build"]().get("ore.sizes") == {"sylvite": sizes}
