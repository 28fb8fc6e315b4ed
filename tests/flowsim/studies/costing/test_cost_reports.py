"""Costs in reports and on the command line."""

import json

import pytest
from costed import water
from openpyxl import load_workbook

from flowsim import SpecificationError, plots
from flowsim.cli import main
from flowsim.flowsheets import sylvinite
from flowsim.studies import economics
from flowsim.units import Mixer


def test_reports_show_the_equipment_and_where_the_money_goes(sugar, tmp_path):
    money = economics(sugar, {"effect3.outlet": "-300 USD/t"})
    for name in ("plant.html", "plant.xlsx"):
        sugar.report(tmp_path / name, economics=money)
    page, book = (tmp_path / "plant.html").read_text(encoding="utf-8"), load_workbook(tmp_path / "plant.xlsx")
    assert all(words in page for words in ("Where the money goes", "falling-film evaporator", "±30 %", "BioSTEAM"))
    assert {row[0]: row[2] for row in book["Cost"].values}["annual cost"] == pytest.approx(money.annual)
    assert len(list(book["Equipment"].values)) == 5
    assert sum(bar.get_width() for bar in plots.costs(money).patches) == pytest.approx(money.annual / 1000)
    with pytest.raises(SpecificationError, match="another result"):
        water(Mixer("m")).report(tmp_path / "other.html", economics=money)


def test_the_command_line(capsys):
    options = ["--price", "steam=30 USD/t", "--assume", "years=10", "--assume", "material.leach=Monel"]
    assert main(["run", "sylvinite", "--json", *options]) == 0
    expected = economics(sylvinite.build().solve(), {"steam": "30 USD/t"}, years=10, material={"leach": "Monel"})
    assert json.loads(capsys.readouterr().out)["economics"]["annual"] == expected.annual
    assert main(["run", "sylvinite", "--cost"]) == 0
    assert "±30 % at best" in capsys.readouterr().out
    assert main(["run", "sylvinite", "--price", "steam=30"]) == 2
    printed = capsys.readouterr()
    assert ("not a price" in printed.err, "leach.outlet" in printed.out) == (True, True)
