"""The size and cost of each item. Checks of cost are the correlations evaluated by hand at CEPCI 800."""

import math

import pytest
from costed import SALTS, WATER, brine_line, line, said, water

from flowsim import Flowsheet, Inlet, Outlet, SizeDistribution, SpecificationError, Unit, units
from flowsim.flowsheets import batch_cooling
from flowsim.quantities import AREA, MASS_FLOW, POWER, VOLUME, to_measure
from flowsim.studies import economics
from flowsim.studies.costing import sizing
from flowsim.studies.costing.correlations import correlations
from flowsim.thermo import Pitzer
from flowsim.units import Crystallizer, Dryer, Evaporator, Exchanger, Feed, Filter, Mixer, Pump, Tank


@pytest.mark.parametrize(
    ("kind", "size", "usd"),
    [
        ("falling-film evaporator", "100 m2", 806_100),
        ("forced-circulation evaporator", "100 m2", 2_015_100),
        ("forced-circulation crystallizer", "5 t/h", 860_900),
        ("DTB crystallizer", "5 t/h", 979_300),
        ("shell-and-tube exchanger", "100 m2", 25_000),
        ("centrifugal compressor", "500 kW", 805_800),
        ("rotary vacuum filter", "10 m2", 258_300),
        ("pusher centrifuge", "10 t/h", 493_100),
        ("agitated tank", "20 m3", 126_100),
        ("rotary dryer", "50 m2", 341_500),
        ("centrifugal pump", "10 kW", 7_960),
    ],
)
def test_each_correlation_and_that_more_never_costs_less(kind, size, usd):
    size, correlation = to_measure(size, AREA, MASS_FLOW, POWER, VOLUME), correlations()[kind]
    assert correlation.cost(size, 800) == pytest.approx(usd, rel=2e-3)
    costs = [correlation.cost(size.dimension(size.value * 1.3**step), 800) for step in range(-40, 25)]
    assert costs == sorted(set(costs))


def test_an_exchanger_buys_nothing_and_takes_the_area_it_reports():
    def plant(**U):
        fs = Flowsheet(WATER)
        exchanger = fs.add(Exchanger("x", hot_T="50 degC", **U))
        for port, T in (("hot", 90), ("cold", 20)):
            fs.connect(fs.add(Feed(port, liquid={"water": "36 t/h"}, T=f"{T} degC")).outlet, exchanger.port(port))
        return fs.solve()

    own, assumed = economics(plant(U="1000 W/m2/K"), U={"x": "5 W/m2/K"}), economics(plant())
    assert own.equipment["x"].size.m_as("m**2") == pytest.approx(10 * 4190 * 40 / 30 / 1000, rel=5e-3)
    assert assumed.equipment["x"].size.m == pytest.approx(2 * own.equipment["x"].size.m)
    assert said(assumed.assumptions, "x: U is 500 W/m2/K")
    assert said(own.warnings, "your U is not used")
    assert not any(own.operating.values())


def test_tanks_go_in_parallel_and_small_ones_warn():
    def tanks(time, **more):
        return economics(water(Tank("tank", residence_time=time)), **more)

    large, small = tanks("2 h").equipment["tank"], tanks("1 s")
    assert (large.count, large.size.m_as("m**3")) == (3, pytest.approx(72 / 0.998 / 0.8, rel=1e-3))
    assert large.purchased == pytest.approx(3 * tanks("40 min").equipment["tank"].purchased)
    assert said(small.warnings, "tank", "below the range", "0.1 m³")


def test_a_crystallizer_is_sized_by_its_crop_and_a_batch_by_its_charge():
    liquor = {"liquid": {"water": "50 t/h", "KCl": "25 t/h"}, "solid": {"sylvite": "9 t/h"}, "T": "90 degC"}
    result = line(SALTS, Crystallizer("cool", T="20 degC"), **liquor).solve()
    item = economics(result).equipment["cool"]
    assert (item.kind, item.size.m_as("t/h")) == ("DTB crystallizer", pytest.approx(25 - 50 * 0.341, rel=0.02))
    result = batch_cooling.build().solve()
    (name,) = (name for name, report in result.units.items() if "charge" in report)
    assert economics(result).equipment[name].size.m == pytest.approx(result.units[name]["volume"].m / 0.8)


def test_finer_crystals_need_a_larger_filter():
    def filtered(L50=None, **more):
        sizes = {"sizes": {"halite": SizeDistribution.log_normal(L50, 0.3)}} if L50 else {}
        slurry = {"liquid": {"water": "30 t/h", "NaCl": "10 t/h"}, "solid": {"halite": "12.2 t/h"}, "T": "25 degC"}
        result = line(SALTS, Filter("f"), **slurry, **sizes).solve()
        return economics(result, **more).equipment["f"], result

    items = [filtered(L50)[0] for L50 in (None, "600 um", "200 um", "20 um", "5 um")]
    assert items[0].size.m_as("m**2") == pytest.approx(10)
    assert [item.purchased for item in items] == sorted({item.purchased for item in items})
    # Ruth's law: a turn of 180 s forms (V/A)² = 2·ΔP·t/(μ·α·c) in the 54 s that it is under the slurry.
    filtrate, alpha = 40e3 / 3600 / 1186, filtered("5 um")[1].units["f"]["cake_resistance"].m_as("m/kg")
    depth = math.sqrt(2 * 50e3 * 54 / (2e-3 * alpha * (12.2e3 / 3600 / filtrate)))
    assert items[-1].size.m_as("m**2") == pytest.approx(filtrate * 180 / depth, rel=0.01)
    centrifuge = filtered(equipment={"f": "pusher centrifuge"}, material="carbon steel")[0]
    assert (centrifuge.size.m_as("t/h"), centrifuge.material) == (pytest.approx(12.2), "stainless steel")


def test_a_dryer_is_sized_by_its_air():
    dryer = Dryer("dry", moisture=0.001, air_T="160 degC", T="70 degC")
    result = line(SALTS, dryer, solid={"halite": "10 t/h"}, liquid={"water": "300 kg/h"}, T="50 degC").solve()
    money, exhaust = economics(result, equipment={"dry": "fluid-bed dryer"}), result["dry.exhaust"]
    moles = sum(exhaust.flow(gas).m_as("g/s") / mass for gas, mass in (("air", 28.96), ("water", 18.015)))
    diameter = math.sqrt(moles * 8.314 * 343.15 / 101325 / 2.25 * 4 / math.pi)
    assert money.equipment["dry"].size.m_as("m**2") == pytest.approx(math.pi * diameter * 7 * diameter, rel=5e-3)
    assert said(money.warnings, "fluid-bed", "rotary dryer")


def test_every_built_in_unit_is_costed_or_known_to_be_left_out():
    classes = {name for name in units.__all__ if isinstance(c := getattr(units, name), type) and issubclass(c, Unit)}
    known = {*sizing._BY_FAMILY, *sizing.PIPEWORK, *sizing.WITHOUT_CORRELATION, "Evaporator", "Feed"}
    assert classes == known


class Screen(Unit):
    inlet, outlet = Inlet(), Outlet()

    def run(self, inlet, thermo):
        return inlet


def test_a_users_own_unit_is_named_until_it_has_a_rule():
    result = water(Screen("screen"), Mixer("mix"))
    bare = economics(result)
    assert (bare.capital, len(said(bare.warnings, "screen", "left out"))) == (0, 1)
    assert said(bare.assumptions, "mix", "left out")
    rules = {"screen": lambda result, unit: 500 * result[f"{unit}.outlet"].flow().m_as("t/h"), "mix": 2000}
    money = economics(result, equipment=rules)
    assert (money.capital, money.warnings) == (pytest.approx(3.6 * 20_000), ())
    assert "as given" in str(money)
    assert economics(result, equipment={"screen": "agitated tank"}).equipment["screen"].count == 2


def test_a_pond_that_is_costed_as_an_evaporator_is_the_first_warning():
    result = brine_line(Evaporator("pond", T="25 degC", fraction=0.8), Filter("salt", retention=0.05))
    for money in (economics(result), economics(result, free_heat="pond")):
        assert money.warnings[0].startswith("pond: costed as a heated evaporator")
        assert money.warnings[0].endswith("ponds=['pond']")
    solar = economics(result, ponds=["pond"])
    assert (list(solar.equipment), sum(solar.operating.values())) == (["salt"], 0)
    assert solar.warnings[0].startswith("pond: left out of the capital")
    lined = economics(result, ponds="pond", equipment={"pond": "2e5 USD"})
    assert lined.equipment["pond"].purchased == 200_000
    assert not [text for text in lined.warnings if text.startswith("pond")]


@pytest.mark.parametrize("heated", [{"T": "60 degC"}, {"T": "30 degC", "steam_P": "1 bar"}, {"P": "3 kPa"}])
def test_a_vacuum_evaporator_is_not_taken_for_a_pond(heated):
    assert "pond" not in "".join(economics(brine_line(Evaporator("pan", fraction=0.5, **heated))).warnings)


def test_a_vapor_at_one_bar_is_vented():
    assert list(economics(brine_line(Evaporator("pan", P="1 bar", fraction=0.5))).equipment) == ["pan"]


@pytest.mark.parametrize(("duty", "words"), [("3 MW", "jacket cannot pass"), ("5 MW", "small for its duty")])
def test_a_vessel_whose_cost_lacks_its_heating_area_warns(duty, words):
    result = brine_line(Crystallizer("pan", P="20 kPa", duty=duty))
    assert words in economics(result).warnings[0]
    assert not economics(result, equipment={"pan": "forced-circulation evaporator"}).warnings


def test_scale_does_not_make_a_forced_circulation_evaporator_or_change_a_tanks_volume():
    water = {"analysis": {"Ca": "2 mmol/L", "F": "4 mmol/L"}, "total": "100 m3/h", "T": "25 degC"}
    fs = line(Pitzer(), Crystallizer("basin", T="25 degC"), Evaporator("pan", P="1 atm", fraction=0.5), **water)
    money = economics(result := fs.solve(), equipment={"basin": "agitated tank"})
    assert result["pan.outlet"].solids
    assert money.equipment["pan"].kind == "falling-film evaporator"
    assert money.equipment["basin"].size.m_as("m**3") == pytest.approx(100 / 0.8, rel=1e-3)


def test_a_rule_with_other_arguments_is_told_which_it_gets():
    with pytest.raises(SpecificationError, match="pump: a rule takes the result and the unit's name"):
        economics(brine_line(Pump("pump", P="10 bar")), equipment={"pump": lambda size: 1000})
