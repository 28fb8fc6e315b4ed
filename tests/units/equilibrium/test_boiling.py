"""Evaporators with steam, vacuum crystallizers and flashes, against cases that were worked apart from flowsim."""

import pytest
import seuif97
from building import in_line

from flowsim import Inlet, MissingDataError, Outlet, Parameter, SpecificationError, Stream, Unit
from flowsim.studies import sensitivity
from flowsim.thermo import Inert, Pitzer, Properties, SaturationTable
from flowsim.units import Condenser, Crystallizer, Evaporator, Feed, Flash, Heater, Mixer, Splitter

WATER = Inert(["water"])
SYRUP = Inert(
    ["water", "solute"], properties={"solute": Properties(liquid_heat_capacity="1.5 kJ/kg/K")}, boiling_point_rise="0 K"
)
STEAM = {"steam_P": "143.3 kPa", "U": "1704 W/m2/K"}


def dilute():
    return Feed("feed", liquid={"water": 0.99, "solute": 0.01}, total="9072 kg/h", T="311 K")


def kg_h(stream, name=None):
    return stream.flow(name).m_as("kg/h")


def single_effect(**parameters):
    """Example 8.4-1 of Geankoplis, Transport Processes and Separation Process Principles."""
    return in_line(SYRUP, dilute(), Evaporator("pan", **parameters))


@pytest.mark.parametrize(
    "given",
    [
        {"P": "1 atm", "concentration": "1.5 wt%"},
        {"T": "99.9743 degC", "rate": "3024 kg/h"},
        {"P": "0 barg", "duty": "2547.6 kW"},
        {"T": "99.9743 degC", "duty": "2547.6 kW"},
        {"area": "149.36 m2", "concentration": "1.5 wt%"},
        {"area": "149.36 m2", "duty": "2547.6 kW"},
        {"area": "149.36 m2", "P": "760 mmHg"},
        {"area": "149.36 m2", "T": "99.9743 degC"},
    ],
    ids="-".join,
)
def test_a_single_effect_from_any_two_of_its_figures(given):
    result = single_effect(**STEAM, **given).solve()
    pan = result.units["pan"]
    found = pan["steam"].m_as("kg/h"), pan["area"].m_as("m**2"), pan["economy"], pan["pressure"].m_as("kPa")
    assert (*found, kg_h(result["pan.vapor"])) == pytest.approx((4113.1, 149.36, 0.7352, 101.325, 3024), rel=1e-3)
    assert result.energy_error < 1e-12
    assert "pan.condensate" not in result.streams


@pytest.mark.parametrize("given", [{"P": "1 atm"}, {"area": "149.36 m2"}])
def test_connected_steam_decides_the_evaporation_and_leaves_saturated(given):
    fs = single_effect(U="1704 W/m2/K", **given)
    fs.connect(fs.add(Feed("steam", vapor={"water": "4113.1 kg/h"}, P="143.3 kPa")).outlet, "pan.heating")
    result = fs.solve()
    assert kg_h(result["pan.vapor"]) == pytest.approx(3024, rel=1e-3)
    assert result["pan.vapor"].P.m_as("kPa") == pytest.approx(101.325, rel=1e-3)
    condensate = result["pan.condensate"]
    assert (kg_h(condensate.liquid), condensate.pascal) == pytest.approx((4113.1, 143300))
    assert condensate.T.m_as("degC") == pytest.approx(seuif97.px2t(0.1433, 0))
    assert result.units["pan"]["duty"].m_as("kW") == 0
    assert "pan.vent" not in result.streams


def test_with_an_amount_as_well_the_duty_is_the_heat_still_lacking_and_air_is_vented():
    fs = single_effect(P="1 atm", rate="3024 kg/h", heat_loss=0.05)
    steam = Feed("steam", vapor={"water": "2000 kg/h", "air": "1 kg/h"}, P="143.3 kPa", T="110 degC")
    fs.connect(fs.add(steam).outlet, "pan.heating")
    result = fs.solve()
    latent = seuif97.px2h(0.1433, 1) - seuif97.px2h(0.1433, 0)
    assert result.units["pan"]["heat"].m_as("kW") == pytest.approx(2547.6 / 0.95, rel=1e-3)
    assert result.units["pan"]["duty"].m_as("kW") == pytest.approx(2547.6 / 0.95 - 2000 / 3600 * latent, rel=1e-3)
    assert kg_h(result["pan.vent"], "air") == pytest.approx(1)
    assert result.energy_error < 1e-12


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"P": "2 bar", "fraction": 0.3, **STEAM}, "condenses at 109.98.* °C, but its liquor boils at 120.2"),
        ({"P": "1 atm", "duty": "9 MW"}, "would boil it dry: it gets 27.* kW more"),
        ({"T": "90 degC", "duty": "100 kW"}, "short of bringing the liquor to 90 °C"),
        ({"P": "1 atm"}, "exactly one of"),
        ({"area": "1 m2", "U": "1 kW/m2/K", "fraction": 0.1}, "needs a heating side"),
        ({"P": "2 kPa", "rate": "1 kg/h", **STEAM}, "flashes off more than it is asked"),
    ],
)
def test_what_cannot_work_is_an_error_with_the_figures(given, message):
    with pytest.raises(SpecificationError, match=message):
        single_effect(**given).solve()


def test_a_pressure_needs_the_boiling_point_rise_but_a_temperature_does_not():
    unknown = Inert(["water", "solute"], properties=SYRUP.properties)
    with pytest.raises(MissingDataError, match="boiling_point_rise="):
        single_effect(P="1 atm", fraction=0.5).solve(thermo=unknown)
    vapor = single_effect(T="60 degC", fraction=0.5).solve(thermo=unknown)["pan.vapor"]
    assert vapor.pascal == pytest.approx(1e6 * seuif97.tx2p(60, 0))


@pytest.mark.parametrize(("thermo", "crop"), [(SaturationTable.builtin("KCl"), 0.02), (Pitzer(["KCl"]), 0.08)])
def test_an_adiabatic_vacuum_crystallizer(thermo, crop):
    feed = Feed("feed", liquid={"water": 0.67, "KCl": 0.33}, total="100 t/h", T="80 degC")
    result = in_line(thermo, feed, Crystallizer("cool", P="5 kPa")).solve()
    assert result.units["cool"]["T"].m_as("degC") == pytest.approx(36.31, abs=0.3)
    assert kg_h(result["cool.vapor"]) == pytest.approx(5519, rel=0.04)
    assert kg_h(result["cool.outlet"].solid) == pytest.approx(9056, rel=crop)
    assert result.units["cool"]["duty"].m_as("kW") == 0


def test_a_tank_stands_still_at_a_change_of_hydrate_while_heat_goes_in():
    feed = Feed("feed", liquid={"water": "10 kg/s"}, solid={"mirabilite": "90 kg/s"}, T="25 degC")
    fs = in_line(Pitzer(["Na2SO4"]), feed, Crystallizer("tank", duty="0 kW"))
    outlets = []
    for duty in (17, 19, 21):
        fs.set("tank.duty", f"{duty} MW")
        result = fs.solve()
        outlets.append(result["tank.outlet"])
        assert result.units["tank"]["duty"].m_as("MW") == pytest.approx(duty, rel=1e-9)
        assert result["tank.outlet"].solids.keys() == {"mirabilite", "thenardite"}
    assert [outlet.T.m_as("degC") for outlet in outlets] == pytest.approx([outlets[0].T.m_as("degC")] * 3, abs=1e-9)
    assert outlets[0].T.m_as("degC") == pytest.approx(32.4, abs=0.7)
    first, second, third = (outlet.solid_flows["mirabilite"] for outlet in outlets)
    assert first - second == pytest.approx(second - third) != 0


@pytest.mark.parametrize("seed", range(12))
def test_the_flash_at_an_enthalpy_finds_the_state_that_has_it(seed):
    thermo, share = Pitzer(["NaCl", "KCl", "Na2SO4"]), 0.05 + 0.07 * seed
    brine = Stream(liquid={"water": "7 kg/s", "NaCl": "1 kg/s", "KCl": "0.7 kg/s", "Na2SO4": "0.3 kg/s"}, T="25 degC")
    boiled = Evaporator("pan", T=f"{30 + 6 * seed} degC", fraction=share).run(brine.replace(pascal=1e5), thermo).outlets
    found = thermo.flash_at(brine, boiled[1].pascal, sum(map(thermo.enthalpy_si, boiled)))
    assert (found.kelvin, found.vapor.mass_flow) == pytest.approx((boiled[0].kelvin, 7 * share), rel=1e-9)
    assert dict(found.solid_flows) == pytest.approx(dict(boiled[0].solid_flows), rel=1e-7)


def test_hot_water_flashes():
    def flashed(**flash):
        feed = Feed("feed", liquid={"water": "10 t/h"}, T="150 degC", P="600 kPa")
        return in_line(WATER, feed, Flash("drum", **flash)).solve()

    result = flashed(P="101.325 kPa")
    assert kg_h(result["drum.vapor"]) == pytest.approx(945.1, rel=2e-3)
    assert result.units["drum"]["T"].m_as("degC") == pytest.approx(99.974, abs=1e-3)
    assert not flashed(P="5 bar")["drum.vapor"]
    superheated = flashed(P="1 bar", duty="6.5 MW")["drum.vapor"]
    assert seuif97.pt2h(0.1, superheated.T.m_as("degC")) == pytest.approx(seuif97.pt2h(0.6, 150) + 6500 * 0.36)


def test_moist_air_leaves_a_flash_and_a_condenser_saturated():
    air = Feed("air", vapor={"air": "1 kg/s"}, liquid={"water": "1 kg/s"}, T="60 degC", P="1 atm")
    fs = in_line(WATER, air, Flash("drum", P="1 atm"))
    fs.connect("drum.vapor", fs.add(Condenser("cool", T="20 degC")).inlet)
    result = fs.solve()
    for gas in (result["drum.vapor"], result["cool.vent"]):
        water = seuif97.tx2p(gas.T.m_as("degC"), 0)
        assert gas.vapor_flows["water"] == pytest.approx(0.6221 * water / (0.101325 - water), rel=1e-3)
    assert result.energy_error < 1e-12


def test_tables_and_pitzer_agree_on_where_a_brine_boils():
    brine = Stream(liquid={"water": "100 kg/h", "NaCl": "39.4 kg/h"}, T="25 degC")
    mixed = Stream(liquid={"water": "100 kg/h", "NaCl": "9 kg/h", "MgCl2": "14 kg/h"}, T="25 degC")
    assert Inert(["water", "NaCl"]).boiling_point(brine, "1 atm").m_as("degC") == pytest.approx(108.6, abs=0.3)
    points = [kind(["water", "NaCl", "MgCl2"]).boiling_point(mixed, "20 kPa").m_as("K") for kind in (Inert, Pitzer)]
    assert points[0] == pytest.approx(points[1], abs=1e-3)


def test_a_condenser_is_no_heat_pump():
    def solved(thermo, condenser, **pan):
        feed = Feed("feed", liquid={"water": 0.95, "NaCl": 0.05}, total="1 t/h", T="60 degC")
        fs = in_line(thermo, feed, Evaporator("pan", fraction=0.5, **pan))
        fs.connect("pan.vapor", fs.add(condenser).inlet)
        return fs.solve()

    with pytest.raises(SpecificationError, match=r"condenses at 58\.\d+ °C"):
        solved(Pitzer(["NaCl"]), Condenser("drum", T="90 degC"), T="60 degC")
    table = SaturationTable.builtin("NaCl")
    assert "condenses at 58." in solved(table, Condenser("drum", T="90 degC"), T="60 degC").warnings[0]
    with pytest.raises(SpecificationError, match="condenses at 60.0"):
        solved(table, Condenser("drum", T="90 degC"), P="20 kPa")
    assert solved(table, Condenser("drum"), P="20 kPa")["drum.outlet"].T.m_as("degC") == pytest.approx(60.06, abs=0.01)


def test_a_heater_neither_condenses_nor_boils():
    def heated(to, **feed):
        return in_line(WATER, Feed("feed", **feed), Heater("heat", T=to)).solve()

    steam = {"vapor": {"water": "1 kg/h"}}
    with pytest.raises(SpecificationError, match="use a Condenser"):
        heated("-50 degC", T="100 degC", **steam)
    assert heated("120 degC", T="150 degC", **steam)["heat.outlet"].pascal == pytest.approx(198665, rel=1e-4)
    with pytest.raises(SpecificationError, match="dew point of 151.8"):
        heated("120 degC", P="5 bar", **steam)
    water = {"liquid": {"water": "1 kg/h"}, "T": "20 degC"}
    assert "above its boiling point of 99.97" in heated("110 degC", P="1 atm", **water).warnings[0]
    assert not heated("110 degC", P="2 bar", **water).warnings
    assert not heated("110 degC", **water).warnings


def test_a_loop_takes_the_highest_pressure_that_fits_whatever_the_start():
    feed = Feed("feed", liquid={"water": "1 kg/s"}, T="20 degC", P="4 barg")
    fs = in_line(WATER, feed, Mixer("mix"), Splitter("split", fraction=0.9))
    fs.connect("split.first", "mix.inlet")
    for initial in (None, {"split.first": Stream(liquid={"water": "9 kg/s"}, T="20 degC", P="10 kPa")}):
        result = fs.solve(initial=initial)
        assert {stream.pascal for stream in result.streams.values()} == {501325}
        assert result.is_unique


def test_a_users_unit_passes_the_pressure_on_and_its_own_names_mean_nothing():
    class Fresh(Unit):
        inlet, outlet = Inlet(), Outlet()
        P = Parameter(default=3)

        def run(self, inlet, thermo):
            return thermo.empty_stream(inlet.kelvin).replace(liquid=inlet.liquid_flows)

    class Pond(Evaporator):
        area = Parameter(default=7)

        def run(self, inlet, thermo):
            return super().run(inlet, thermo)

    feed = Feed("feed", liquid={"water": "1 kg/s"}, T="20 degC", P="3 bar")
    result = in_line(WATER, feed, Fresh("fresh"), Pond("pond", T="30 degC", fraction=0.5)).solve()
    assert result["fresh.outlet"].pascal == 3e5
    assert "area" not in result.units["pond"]


def test_the_steam_has_its_derivative_by_the_pressure():
    fs = single_effect(P="60 kPa", concentration="1.5 wt%", **STEAM)
    fs.metric("steam", lambda result: result.units["pan"]["steam"])
    ends = []
    for P in ("59.9 kPa", "60.1 kPa"):
        other = fs.copy()
        other.set("pan.P", P)
        ends.append(other.solve().metrics["steam"].m_as("kg/h"))
    slope = sensitivity(fs, ["pan.P"])["steam"]["pan.P"]
    assert slope.m_as("kg/h/kPa") == pytest.approx((ends[1] - ends[0]) / 0.2, rel=1e-4)


@pytest.mark.parametrize("P", [None, "1 atm"])
def test_a_vacuum_is_passed_on_whether_or_not_a_pressure_is_named(P):
    feed = Feed("feed", liquid={"water": "9 kg/s", "NaCl": "1 kg/s"}, T="20 degC", P=P)
    pan, split = Evaporator("pan", T="60 degC", fraction=0.3), Splitter("split", fraction=0.5)
    fs = in_line(SaturationTable.builtin("NaCl"), feed, Mixer("mix"), pan, split)
    fs.connect(split.first, "mix.inlet")
    fs.connect(pan.vapor, fs.add(Condenser("drum", T="40 degC")).inlet)
    result = fs.solve()
    boiling = fs.thermo.vapor_pressure_si(result[pan.outlet])
    assert boiling < 0.9 * 1e6 * seuif97.tx2p(60, 0)
    pressures = [stream.pascal for port, stream in result.streams.items() if port != "feed.outlet"]
    assert pressures == pytest.approx([boiling] * len(pressures))
    gained = sum(map(fs.thermo.enthalpy_si, result.products.values())) - fs.thermo.enthalpy_si(result[feed.outlet])
    assert sum(report["duty"].m_as("W") for report in result.units.values()) == pytest.approx(gained, rel=1e-8)


def test_a_liquor_that_does_not_boil_still_has_its_own_boiling_point_rise():
    thermo = Inert(["water", "NaCl"], boiling_point_rise="3 K")
    feed = Feed("feed", liquid={"water": 0.9, "NaCl": 0.1}, total="1 t/h", T="25 degC")
    result = in_line(thermo, feed, Evaporator("pan", P="1 atm", duty="10 kW")).solve()
    assert not result["pan.vapor"]
    assert result.units["pan"]["boiling_point_rise"].m_as("K") == pytest.approx(3)
