"""Files that a person typed, that an earlier release wrote, or that a stranger sent."""

import json
import os
import random
import sys
import tomllib
from pathlib import Path

import pytest
from building import ROOT, loop
from damage import damaged, is_accepted
from stored import assert_same_bits, reloaded, restored

from flowsim import DataWarning, Flowsheet, Result, SpecificationError
from flowsim.cli import main
from flowsim.flowsheets import craig, sylvinite
from flowsim.storage.schema import flowsheet_schema

# No file in there may ever be changed: each stands for what users have kept.
SAMPLES = Path(__file__).parent / "samples"
TYPED = (SAMPLES / "typed.toml").read_text(encoding="utf-8")
TABLE = "T (°C),KCl (wt%),solid\n0,20,KCl\n20,25,KCl\n100,36,KCl\n"
THERMO = TYPED[TYPED.index('type = "SaturationTable"') : TYPED.index("[units.brine]")]


@pytest.fixture
def load(tmp_path):
    def load(old="", new=""):
        assert old in TYPED
        (tmp_path / "plant.toml").write_text(TYPED.replace(old, new, 1), encoding="utf-8")
        return Flowsheet.load(tmp_path / "plant.toml")

    return load


def assert_is_the_cooler(fs):
    """6 t of water keep 2 t of KCl, and (1 + 0.25·r)/(1 + r) is 0.9375 at r = 1/11."""
    result = fs.solve()
    assert result.metrics["crystals"].m_as("t/h") == pytest.approx(1)
    assert result.parameter("filter.retention") == pytest.approx(1 / 11)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_a_typed_file_in_any_editors_encoding(encoding, newline, tmp_path):
    (tmp_path / "plant.toml").write_text(TYPED, encoding=encoding, newline=newline)
    assert_is_the_cooler(reloaded(Flowsheet.load(tmp_path / "plant.toml"), tmp_path))


def test_a_typed_train(load):
    train = """[units.effect]
        type = "multi_effect"
        effects = 2
        steam_P = "150 kPa"
        last_P = "20 kPa"
        concentration = "20 wt%"
        U = "2000 W/m2/K"
        [connections]
        "filter.filtrate" = "effect1.inlet"
    """
    fs = load("[connections]", train)
    assert [spec.range.name for spec in fs.specs] == ["effect1.P", "effect1.fraction", "filter.retention"]


def test_a_guess_needs_no_quotes_around_its_port(load):
    guess = '[guesses.{}]\nT = "20 degC"\nliquid = {{ water = "1 t/h" }}\n[metrics]'
    bare, quoted = (load("[metrics]", guess.format(port)).guesses for port in ("cool.outlet", '"cool.outlet"'))
    assert list(bare) == ["cool.outlet"]
    assert bare == quoted


def test_a_target_without_its_unit_is_told_which(load):
    with pytest.raises(SpecificationError, match="crystals: its target has the wrong dimension; .* like t/h"):
        load('metric = "purity"', 'metric = "crystals"').solve()


def test_the_samples_of_format_1_still_open():
    fs, stored = Flowsheet.load(SAMPLES / "format1.toml"), Result.load(SAMPLES / "format1.json")
    result = fs.solve(initial=stored)
    assert stored.metrics["mean_size"] == stored["filter.cake"].sizes["sylvite"].L43
    assert "mean_size" in str(stored)
    for name in ("mean_size", "yield"):
        assert result.metrics[name] / stored.metrics[name] == pytest.approx(1, rel=0.01)
    own = Result.load(SAMPLES / "format1_own_code.json")
    # 3 kg/h of sugar, with half as much water, of which a tenth is sampled.
    assert own["sampler.sample"].flow().m_as("kg/h") == own.metrics["sampled"].m_as("kg/h") == pytest.approx(0.45)
    assert "sampler" in str(own)
    history = Result.load(SAMPLES / "format1_curves.json").units["column"]["histories"]["outlet"]
    assert (history.axis, len(history.at), len(history["A"])) == ("step", 63, 63)


def test_every_type_of_format_1_still_opens_with_its_arguments(tmp_path):
    Flowsheet.load(sample := SAMPLES / "format1_types.toml").save(again := tmp_path / "again.toml")
    old, new = (tomllib.loads(file.read_text(encoding="utf-8")) for file in (sample, again))
    assert new | {"format": 1} == old


def test_a_package_that_no_unit_uses_is_warned_of(load):
    with pytest.warns(DataWarning, match="no unit uses the package 'brines'"):
        load("[units.brine]", '[packages.brines]\ntype = "Inert"\ncomponents = ["water"]\n[units.brine]')


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnew = 1", "line 2: format: the file has format 2, .* up to format 1"),
        ("format = 1", "", "begins with format = 1"),
        ("format = 1", 'format = "1"', "whole number"),
        ("[metrics]", "[metric]", "line 30: .*Did you mean 'metrics'"),
        ('"Crystallizer"', '"Crystalliser"', "line 19: units.cool.type: .*Did you mean 'Crystallizer'"),
        ('"Crystallizer"', '"Pitzer"', "line 19: .*unknown type"),
        ('type = "Filter"', 'kind = "Filter"', "line 22: units.filter: it needs a type.*not kind"),
        ("retention =", "retension =", "line 24: .*Did you mean 'retention'"),
        ("retention = 0.1", "retention = -1", "line 24: units.filter.retention: -1 is out of range"),
        ('T = "90 °C"', "T = 90", "line 16: units.brine.T: 90 has no unit"),
        ('T = "90 °C"', "T = 90 degC", "line 16.*put a quantity in quotes"),
        ('T = "90 °C"', "T = “90 degC”", "line 16.*straight quotes"),
        ('T = "90 °C"', "T = 07:30:00", "line 16.*time of day"),
        ("retention = 0.1", "retention = 0,1", "line 24.*decimal point"),
        ("[units.filter]", "[units.cool]", "line 22.*each name once"),
        ('KCl = "3 t/h"', 'KCI = "3 t/h"', "line 15: units.brine.liquid: .*'KCl'"),
        (
            'solids = "sylvite"',
            'type = "SaturationPoint", solids = "sylvite", source = []',
            r"points\[1\].source: expected text",
        ),
        ("points =", "point =", "line 7: thermo.point: .*Did you mean 'points'"),
        ('"25 wt%"', '"125 wt%"', "thermo: point 2"),
        ('"SaturationTable"', '"SaturationTable.built_in"', "line 6: .*Did you mean 'SaturationTable.builtin'"),
        ('"cool.inlet"', '"col.inlet"', "line 27: .*Did you mean 'cool'"),
        ('"cool.outlet"', '"cool.outet"', "line 28: .*Did you mean 'outlet'"),
        ('"filter.inlet"', '["filter.inlet"]', "line 28: .*Splitter"),
        ("fraction(", "fracton(", "line 32: metrics.purity: at character 1.*Did you mean 'fraction'"),
        ("purity = ", 'big = "9**9**9**9"\npurity = ', "line 32: .*too large"),
        ('metric = "purity"', 'metric = "purety"', r"line 36: specs\[1\].metric: .*Did you mean 'purity'"),
        ("bounds = [0, 0.5]", "", r"line 34: specs\[1\]: it lacks bounds"),
        ("retention = 0.1", 'thermo = "other"', "line 24: .*unknown package"),
        ("[[specs]]", "[specs]", "line 34: .*double brackets"),
        ("[connections]", "[[connections]]", "line 26: .*single brackets"),
        ("[units.cool]", "[units.first cooler]", "line 18.*name with spaces"),
        ("[thermo]\n" + THERMO, 'thermo = "Pitzer"\n', r"needs a section \[thermo\]"),
        (THERMO, 'type = "SaturationTable"\nname = "KCl"\n', 'line 7: .*type = "SaturationTable.builtin"'),
        ("points =", 'properties = { KCl = { source = "a" } }\npoints =', 'line 7: .*with type = "Properties"'),
        ('KCl = "3 t/h"', 'Na2SO4.10H2O = "3 t/h"', "line 15: .*name with a dot in quotes"),
        ('"3 t/h" }', '"3 t/h", }', "line 15.*comma before the closing brace"),
        ('"6 t/h",', '"6 t/h"', "line 15.*comma between"),
        ('"90 °C"', '"90 °C', "line 16.*quote is not closed"),
        ("retention = 0.1", "retention = 1/10", "line 24.*no arithmetic"),
        ("retention = 0.1", "retention = 0.1 // wet", "line 24.*comment with #"),
        ("'KCl')", '"KCl")', "line 32.*use single ones"),
        ('"cool.outlet" =', '"cool.outlet" ->', "line 28.*write a connection like"),
    ],
)
def test_a_slip_gets_its_line_and_the_nearest_name(load, old, new, message):
    with pytest.raises(SpecificationError, match=f"plant.toml.*{message}"):
        load(old, new)


@pytest.mark.parametrize(
    "name", ["this", "this.s", "os.system", "SaturationTable.__init__", "SaturationTable.save", "Flowsheet", "function"]
)
def test_nothing_that_a_file_names_is_imported_or_called(load, name):
    for old, new in (('"SaturationTable"', f'"{name}"'), ("retention = 0.1", f'retention = {{ type = "{name}" }}')):
        with pytest.raises(SpecificationError, match="unknown type"):
            load(old, new)
    assert "this" not in sys.modules


def test_only_a_file_beside_it_is_read(tmp_path, monkeypatch):
    (inner := tmp_path / "inner").mkdir()
    for folder in (tmp_path, inner):
        (folder / "table.csv").write_text(TABLE, encoding="utf-8")
    (inner / "link.csv").symlink_to(tmp_path / "table.csv")
    monkeypatch.chdir(tmp_path)

    def load(thermo):
        (inner / "plant.toml").write_text(TYPED.replace(THERMO, f"{thermo}\n"), encoding="utf-8")
        return Flowsheet.load("inner/plant.toml")

    for path in (
        tmp_path / "table.csv",
        "../table.csv",
        "..\\table.csv",
        "link.csv",
        "~/table.csv",
        "C:table.csv",
        "..",
    ):
        for call in ('type = "SaturationTable.from_file"\npath', 'type = "Pitzer"\ndatabase'):
            with pytest.raises(SpecificationError, match="lies beside"):
                load(f"{call} = '{path}'")
    (tmp_path / "table.csv").unlink()
    assert_is_the_cooler(load('type = "SaturationTable.from_file"\npath = "table.csv"'))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# A", "#" + " " * 5_000_000, "over 5 MB"),
        ("0.1", "[" * 40 + "]" * 40, "nested over 30"),
        ("0.1", "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("retention", "a." * 5000 + "a", "nested too deeply"),
        ("0.1", "9" * 5000, "over 400"),
        ("[connections]", "".join(f"[units.u{n}]\n" for n in range(10_000)) + "[connections]", "10,000 units"),
        ("[metrics]", "[metrics]\n" + "".join(f"m{n} = '{'1+' * 45_000}1'\n" for n in range(4)), "300,000 characters"),
        (
            "[units.brine]",
            "".join(f"[packages.p{n}]\ntype='Inert'\ncomponents=['water']\n" for n in range(50)) + "[units.brine]",
            "50 thermo",
        ),
        (THERMO, f"type = 'Inert'\ncomponents = {list(map(str, range(501)))}\n", "500 entries"),
        (THERMO, "type = 'SaturationTable.from_file'\npath = 'a.csv'\nencoding = 'idna'\n", "utf-8"),
        ("0.1", '{ type = "Quantity", value = 1, unit = "meter**9**9**9" }', "not a unit"),
        ('water = "6 t/h"', ", ".join(f'C{n}H4 = "1 t/h"' for n in range(2001)), "2,000 different keys"),
        ("0.1", str([f"1 kg*m**{n}" for n in range(2001)]), "2,000 different keys and units"),
        ("0.1", "[" + '{ type = "Species", name = "a" },' * 2001 + "]", "2,000 species definitions"),
        (
            "[units.brine]",
            "".join(f"[packages.p{n}]\ntype='Inert'\ncomponents={['water'] * 500}\n" for n in range(5))
            + "[units.brine]",
            "2,000 entries in the lists",
        ),
    ],
    ids=lambda text: text[:15],
)
def test_limits(load, old, new, message):
    with pytest.raises(SpecificationError, match=message):
        load(old, new)


def test_what_is_not_a_stored_result_is_told_apart(tmp_path):
    text = (SAMPLES / "format1.json").read_text(encoding="utf-8")
    for content, message in {
        text.replace('"format": 1', '"format": 7', 1): "format 7, .* up to format 1",
        text[:2000]: "cut short",
        text.replace('"filter.cake": {', '"filter.filtrate": {'): "twice",
        '{"format": 1, "rows": []}': "table of a sweep",
        TYPED: "Flowsheet.load",
        '{"a":' * 100_000: "nested",
    }.items():
        (tmp_path / "run.json").write_text(content, encoding="utf-8")
        with pytest.raises(SpecificationError, match=message):
            Result.load(tmp_path / "run.json")
    with pytest.raises(SpecificationError, match="Result.load"):
        Flowsheet.load(SAMPLES / "format1.json")


@pytest.mark.parametrize("make", [lambda: Flowsheet.load(SAMPLES / "format1.toml"), lambda: craig.build(5)])
def test_the_json_of_to_dict_opens_too(make, tmp_path):
    result = make().solve()
    (tmp_path / "plain.json").write_text(json.dumps(result.to_dict()), encoding="utf-8")
    stored = restored(Result.load(tmp_path / "plain.json"), tmp_path)
    assert (stored.metrics, stored.destinations) == (result.metrics, result.destinations)
    assert stored.to_dict()["units"] == result.to_dict()["units"]
    assert stored.table("kg/h") == result.table("kg/h")
    stored.report(tmp_path / "plain.svg")
    assert make().solve(initial=stored).metrics.keys() == result.metrics.keys()


def test_the_json_of_the_first_release_opens():
    stored = Result.load(SAMPLES / "first_release.json")
    assert stored["potash.cake"].flow("KCl") / stored["ore.outlet"].flow("KCl") == pytest.approx(
        stored.metrics["yield"]
    )
    assert sylvinite.build().solve(initial=stored).metrics["yield"] == pytest.approx(stored.metrics["yield"])
    assert "potash" in str(stored)


@pytest.mark.parametrize(("name", "kind"), [("format1.toml", Flowsheet), ("format1.json", Result)])
def test_damage_gives_a_flowsim_error_or_nothing(name, kind, tmp_path):
    text, rng, accepted = (SAMPLES / name).read_text(encoding="utf-8"), random.Random(1), []
    for _ in range(40):
        (tmp_path / name).write_text(damaged(rng, text, ["[]", "{}", "true", '"x"', "[[1]]"]), encoding="utf-8")
        accepted.append(is_accepted(kind.load, tmp_path / name))
    assert not all(accepted)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for thing, name in ((loop(0.5), "plant.toml"), (loop(0.5).solve(), "run.json")):
        (tmp_path / name).write_text("old")
        with pytest.raises(SpecificationError, match="No space"):
            thing.save(tmp_path / name)
        with pytest.raises(SpecificationError, match="end the name in"):
            thing.save(tmp_path / "plant.py")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"plant.toml": "old", "run.json": "old"}


def test_the_commands(tmp_path, monkeypatch, capsys):
    def run(command, status=0):
        assert main(command.split()) == status
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    run("export cascade plant.toml --set stages=2")
    assert run("run plant.toml --json --save run.json").out == run("run cascade --set stages=2 --json").out
    assert_same_bits(Result.load("run.json"), Flowsheet.load("plant.toml").solve())
    vary = "--vary evaporator1.fraction=0.4:0.6:3 --set evaporator2.fraction=0.45"
    assert run(f"sweep plant.toml {vary}").out == run(f"sweep cascade --set stages=2 {vary}").out
    assert "evaporator1.fraction=0.5" in run("list plant.toml").out
    assert "unit.parameter" in run("run plant.toml --set stages=3", 2).err
    assert "would overwrite" in run("export plant.toml plant.toml", 2).err
    assert "Did you mean 'plant.toml'" in run("run plnt.toml", 2).err
    assert "plant.toml" in run("run plant", 2).err
    assert "Result.load" in run("run run.json", 2).err
    assert json.loads(run("schema").out)["title"] == "flowsim flowsheet"


@pytest.mark.filterwarnings("default::flowsim.ExtrapolationWarning")
def test_the_command_line_shows_a_warning_of_loading_as_its_own(tmp_path, capsys):
    sieves = 'type = "SizeDistribution.from_sieves", passing = { "50 um" = 0, "52 um" = 0.9, "200 um" = 1 }'
    seeds = f'solid = {{ KCl = "1 kg/h" }}\nsizes = {{ KCl = {{ {sieves} }} }}\nliquid ='
    (tmp_path / "plant.toml").write_text(TYPED.replace("liquid =", seeds), encoding="utf-8")
    assert main(["list", str(tmp_path / "plant.toml")]) == 0
    assert capsys.readouterr().err.startswith("flowsim: warning: these sieves are closer")


def test_the_schema_refuses_slips():
    from jsonschema import Draft7Validator

    validator = Draft7Validator(json.loads(json.dumps(flowsheet_schema())))
    validator.validate(tomllib.loads(TYPED))
    for old, new in (("retention =", "retension ="), ('"Filter"', '"Filtre"'), ('"90 °C"', "90"), ("points", "dots")):
        assert not validator.is_valid(tomllib.loads(TYPED.replace(old, new)))


def test_the_shipped_schema_is_current():
    """`make docs` rewrites it."""
    shipped = json.loads((ROOT / "docs" / "flowsheet.schema.json").read_text(encoding="utf-8"))
    assert shipped == json.loads(json.dumps(flowsheet_schema()))
