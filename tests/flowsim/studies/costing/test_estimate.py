"""The estimate as a whole: its basis, its sums and its arguments."""

import math
import pickle

import pytest
from costed import WATER, brine_line, line, said, water

from flowsim import MissingDataError, SpecificationError
from flowsim.flowsheets import sylvinite
from flowsim.flowsheets.synthesis import published, synthesize
from flowsim.studies import economics, optimize
from flowsim.units import Evaporator, Filter, Pump


def test_the_worked_example_of_three_effects(sugar):
    basis = {"hours": "8000 h", "cepci": 800, "interest": 0.1, "years": 20}
    money = economics(sugar, {"steam": "25 USD/t", "cooling": "0 USD/GJ"}, equipment={"effect3.vapor": None}, **basis)
    assert [item.purchased for item in money.equipment.values()] == pytest.approx([839_200] * 3, rel=3e-3)
    assert money.capital == pytest.approx(9_063_000, rel=3e-3)
    assert money.recovery_factor == pytest.approx(0.117460, abs=1e-6)
    assert money.operating["steam"] == pytest.approx(1_790_900, rel=3e-3)
    assert money.annual == pytest.approx(2_855_400, rel=3e-3)
    assert money.per_tonne("effect3.outlet") == pytest.approx(78.69, rel=3e-3)
    assert money.equipment["effect1"].installed == pytest.approx(3.2 * money.equipment["effect1"].purchased)
    assert not money.warnings
    assert not said(money.assumptions, "steam: ") + said(money.assumptions, "hours") + said(money.assumptions, "U is")
    assert pickle.loads(pickle.dumps(money)).annual == money.annual


def test_index_material_and_interest(sugar):
    plain = economics(sugar, interest=0, years=10)
    dear = economics(sugar, cepci=1000, material={"effect1": "monel"})
    assert plain.recovery_factor == 0.1
    first, second = (dear.equipment[name] for name in ("effect1", "effect2"))
    assert second.purchased == pytest.approx(1.25 * plain.equipment["effect2"].purchased)
    assert first.purchased == pytest.approx(1.65 * second.purchased)
    assert first.installed == pytest.approx((1.6 * 1.65 + 1.6) * second.purchased)
    assert math.fsum(dear.capital_charges().values()) == pytest.approx(dear.capital * dear.recovery_factor)


def test_whatever_is_not_given_is_listed_with_its_source():
    money = economics(sylvinite.build().solve())
    for words in (["hours"], ["cepci"], ["interest"], ["years"], ["lang"], ["steam: the price", "BioSTEAM"]):
        assert said(money.assumptions, *words), words
    for words in (
        ["water: the price"],
        ["residence time is 1 h"],
        ["carbon steel"],
        ["feed is free"],
        ["refrigeration"],
    ):
        assert said(money.assumptions, *words), words
    assert "±30 %" in str(money)


def test_optimize_finds_the_least_cost():
    """A hotter chest takes less area and more steam."""
    pan = Evaporator("pan", P="1 atm", fraction=0.5, steam_P="3 bar", U="2500 W/m2/K")
    fs = line(WATER, pan, liquid={"water": "30 t/h"}, T="95 degC")
    fs.metric("cost", lambda result: economics(result, {"steam": "25 USD/t"}).annual)
    best = optimize(fs, {"pan.steam_P": ("2 bar", "30 bar")}, minimize="cost")
    for pressure in (2, 4, 6, 9, 14, 30):
        fs.set("pan.steam_P", f"{pressure} bar")
        assert best.result.metrics["cost"] <= fs.solve().metrics["cost"]
    assert 2.5 < best.result.parameter("pan.steam_P").m_as("bar") < 25


def test_a_design_is_priced_like_any_flowsheet():
    money = economics(synthesize(**published("sylvinite")).to_flowsheet().solve())
    assert {"DTB crystallizer", "rotary vacuum filter"} <= {item.kind for item in money.equipment.values()}
    assert money.operating["steam"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": {"stem": "9 USD/t"}}, "did you mean 'steam'"),
        ({"prices": {"steam": "9 EUR/t"}}, "steam.*not a price in USD"),
        ({"prices": {"steam": 25}}, 'like "25 USD/t"'),
        ({"prices": {"electricity": "-1 USD/kWh"}}, "negative"),
        ({"prices": {"effect1.vapor": "1 USD/t"}}, "stays inside the plant"),
        ({"prices": ["steam"]}, "give a mapping"),
        ({"hours": 8000}, "hours.*no unit"),
        ({"hours": "9000 h"}, "at most 8784 h"),
        ({"interest": 10}, "interest.*at most 1"),
        ({"cepci": math.nan}, "cepci"),
        ({"material": "wood"}, "material.*carbon steel"),
        ({"equipment": {"efect1": "agitated tank"}}, "did you mean 'effect1'"),
        ({"equipment": {"effect1": "falling film evaporator"}}, "did you mean 'falling-film evaporator'"),
        ({"equipment": {"effect1": "centrifugal pump"}}, "effect1.*reports no power"),
        ({"equipment": {"effect1": lambda result, unit: math.nan}}, "a number of USD"),
    ],
)
def test_bad_input(sugar, arguments, message):
    with pytest.raises(SpecificationError, match=f"(?i){message}"):
        economics(sugar, **arguments)


def test_there_is_no_cost_for_a_tonne_of_nothing():
    with pytest.raises(MissingDataError, match="nothing flows"):
        economics(water(Filter("f"))).per_tonne("f.cake")


def test_the_basis_may_be_written_as_people_say_it():
    result = brine_line(Pump("pump", P="10 bar"))
    plain = economics(result, hours="7500 h", years=15, interest=0.08, material="316 stainless steel")
    spoken = economics(result, hours="7500 h/yr", years="15 years", interest="8 % per year", material="316L")
    assert spoken.annual == pytest.approx(plain.annual, rel=1e-12)
