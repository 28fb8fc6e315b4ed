"""What a plant pays for steam, cooling, power, water, reagents and streams."""

import math

import pytest
from costed import SALTS, SECONDS, WATER, line, said, water

from flowsim.flowsheets import mvr
from flowsim.studies import economics
from flowsim.thermo import Pitzer
from flowsim.units import Condenser, Dissolver, Doser, Evaporator, Heater, Pump, Tank, Thermocompressor


def test_a_vapor_under_vacuum_pays_for_cooling_and_a_condenser(sugar):
    money = economics(sugar, {"cooling": "1 USD/GJ"}, U={"effect3.vapor": "2000 W/m2/K"})
    # Steam tables at 13.4 kPa: 51.6 °C and 2378 kJ/kg, and 5 kJ/kg of superheat.
    watts = 6420 / 3600 * 2383e3
    assert money.operating["cooling"] == pytest.approx(watts * SECONDS / 1e9, rel=4e-3)
    assert money.equipment["effect3.vapor"].size.m_as("m**2") == pytest.approx(watts / 2000 / (51.6 - 37), rel=0.01)
    vented = economics(water(Evaporator("pan", P="1 atm", fraction=0.5)))
    assert (list(vented.equipment), vented.operating["cooling"]) == (["pan"], 0)


def test_a_heater_buys_steam_and_its_area_follows_the_log_mean():
    result = water(Heater("heat", T="80 degC"))
    money = economics(result, {"steam": "20 USD/t"}, U={"heat": "1000 W/m2/K"})
    # Steam tables at 345 kPa: 138.4 °C and 2149 kJ/kg.
    watts = 10 * 4186 * 60
    assert money.operating["steam"] == pytest.approx(watts / 2149e3 * SECONDS * 0.02, rel=2e-3)
    mean = 60 / math.log((138.4 - 20) / (138.4 - 80))
    assert money.equipment["heat"].size.m_as("m**2") == pytest.approx(watts / 1000 / mean, rel=3e-3)
    by_heat = economics(result, {"steam": "$8/GJ"})
    assert by_heat.operating["steam"] == pytest.approx(watts * SECONDS * 8e-9, rel=2e-3)
    free = economics(result, free_heat="heat")
    assert (free.operating["steam"], free.capital) == (0, by_heat.capital)


def test_cooling_is_dearer_below_cooling_water_whatever_its_price():
    def per_gigajoule(start, end, **prices):
        result = water(Heater("cool", T=f"{end} degC"), T=f"{start} degC")
        heat = -result.units["cool"]["duty"].m_as("GW") * SECONDS
        return economics(result, {"cooling": "20 USD/GJ", **prices}).operating["cooling"] / heat

    assert per_gigajoule(90, 45) == pytest.approx(20)
    assert 20 < per_gigajoule(90, 5) < per_gigajoule(30, 5) < per_gigajoule(10, 5)
    # Half of this heat is above 37 °C.
    assert per_gigajoule(67, 7, refrigeration="40 USD/GJ") == pytest.approx(30, rel=0.02)


def test_machines_pay_for_power_and_a_jet_for_its_steam():
    result = mvr.build().solve()
    money = economics(result, {"electricity": "0.08 USD/kWh"})
    power = result.units["compressor"]["power"]
    assert money.operating["electricity"] == pytest.approx(power.m_as("kW") * 8000 * 0.08)
    assert money.equipment["compressor"].size == power
    pumped = economics(water(Pump("pump", P="8.01325 bar")))
    assert pumped.equipment["pump"].purchased == pytest.approx(7960, rel=2e-3)
    jet = Thermocompressor("jet", P="70 kPa", motive_P="10 bar", entrainment=1)
    money = economics(
        line(WATER, jet, Condenser("c"), vapor={"water": "1 t/h"}, P="50 kPa").solve(), {"steam": "9 USD/t"}
    )
    assert money.operating["steam"] == pytest.approx(9 * 8000)
    assert said(money.warnings, "jet: left out")


def test_a_dissolver_takes_a_residence_time_and_buys_its_water():
    result = line(SALTS, Dissolver("leach", T="60 degC"), solid={"halite": "3 t/h"}, T="20 degC").solve()
    prices = {"water": "2 USD/m3", "feed.outlet": "40 USD/t", result.flowsheet.units["leach"].outlet: "-1 USD/m3"}
    money, brief = economics(result, prices), economics(result, residence_time={"leach": "15 min"})
    assert money.operating["water"] == pytest.approx(2 * 8000 * result.units["leach"]["solvent"].m_as("t/h"))
    assert money.operating["feed.outlet"] == pytest.approx(40 * 3 * 8000)
    assert money.operating["leach.outlet"] == pytest.approx(
        -8000 * result["leach.outlet"].flow().m_as("t/h") / 1.18, 0.01
    )
    assert brief.equipment["leach"].size.m == pytest.approx(money.equipment["leach"].size.m / 4)
    assert not said(brief.assumptions, "residence time")


def test_a_reagent_is_priced_or_named():
    fs = line(
        Pitzer(["HCl", "NaOH"]),
        Doser("dose", reagent="NaOH", pH=7),
        liquid={"water": "1 t/h", "HCl": "1 mol/h"},
        T="25 degC",
    )
    result = fs.solve()
    assert economics(result, {"dose.reagent": "500 USD/t"}).operating["dose.reagent"] == pytest.approx(160, rel=1e-3)
    assert said(economics(result).warnings, "dose.reagent", "no price")


def test_a_price_by_volume_warns_of_a_density_that_is_extrapolated():
    result = line(SALTS, Tank("tank", holdup="1 t"), liquid={"water": "7 t/h", "KCl": "3 t/h"}, T="70 degC").solve()
    assert said(economics(result, {"feed.outlet": "5 USD/m3"}).warnings, "feed.outlet", "by volume", "extrapolated")
    assert not said(economics(result, {"feed.outlet": "5 USD/t"}).warnings, "extrapolated")
