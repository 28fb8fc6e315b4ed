"""Pressure on a stream, and the steam tables against the verification values of IAPWS-IF97."""

import math
import pickle

import pytest

from flowsim import Flowsheet, SpecificationError, Stream
from flowsim.thermo import Inert, Properties
from flowsim.units import Compressor, Feed

WATER = Inert(["water"])
ONE = {"water": "1 kg/s"}


@pytest.mark.parametrize(
    ("text", "pascal"),
    [
        ("2 bar", 2e5),
        ("2 bara", 2e5),
        ("2 barg", 301325),
        ("-50 kPag", 51325),
        ("2 bar(g)", 301325),
        ("10 psig", 170272.57),
        ("10 psia", 68947.57),
        ("100 mmHg", 13332.24),
        ("76 torr", 10132.5),
        ("50 mbar", 5e3),
    ],
)
def test_pressures_are_absolute_unless_they_say_gauge(text, pascal):
    stream = Stream(liquid=ONE, T="20 degC", P=text)
    assert stream.P.m_as("Pa") == pytest.approx(pascal)
    assert pickle.loads(pickle.dumps(stream)) == stream != stream.replace(pascal=1e6)


def test_steam_with_one_condition_is_saturated():
    for kelvin, kPa in [(300, 3.53658941), (500, 2638.89776), (600, 12344.3146)]:
        assert Stream(vapor=ONE, T=f"{kelvin} K").P.m_as("kPa") == pytest.approx(kPa, rel=1e-8)
    for MPa, kelvin in [(0.1, 372.755919), (1, 453.035632), (10, 584.149488)]:
        assert Stream(vapor=ONE, P=f"{MPa} MPa").kelvin == pytest.approx(kelvin, rel=1e-8)
    assert Stream(vapor=ONE, P="1 MPa").replace(kelvin=300.0).pascal == pytest.approx(3536.58941)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"vapor": ONE, "T": "100 degC", "P": "2 bar"}, "condenses at 120.2"),
        ({"liquid": ONE, "P": "2 bar"}, "give the temperature"),
        ({"liquid": ONE, "T": "20 degC", "P": "-2 barg"}, "P: .* out of range"),
    ],
)
def test_impossible_conditions_are_refused(given, message):
    with pytest.raises(SpecificationError, match=message):
        Stream(**given)


def test_enthalpies_differ_as_in_the_steam_tables():
    states = [
        ("liquid", 300, 3000, 115.331273),
        ("liquid", 500, 3000, 975.542239),
        ("vapor", 300, 3.5, 2549.91145),
        ("vapor", 700, 3.5, 3335.68375),
    ]
    offsets = [
        WATER.enthalpy(Stream(T=f"{kelvin} K", P=f"{kPa} kPa", **{phase: ONE})).m_as("kW") - enthalpy
        for phase, kelvin, kPa, enthalpy in states
    ]
    assert offsets == pytest.approx([offsets[0]] * 4, abs=2e-5)


def test_a_users_heats_of_water_replace_the_tables():
    own = Inert(["water"], properties={"water": Properties(liquid_heat_capacity="4 kJ/kg/K")})
    assert own.enthalpy(Stream(liquid=ONE, T="75 degC")).m_as("kW") == pytest.approx(200)


def test_a_mixture_takes_the_lowest_pressure_of_what_flows_and_keeps_its_enthalpy():
    high, low = (Stream(liquid=ONE, T="20 degC", P=P) for P in ("50 bar", "2 bar"))
    mixed = WATER.mix([high, low.emptied().replace(pascal=1e3), low]).stream
    assert mixed.pascal == 2e5
    assert WATER.enthalpy_si(mixed) == pytest.approx(WATER.enthalpy_si(high) + WATER.enthalpy_si(low))


def test_any_package_carries_air():
    cold, hot = (WATER.enthalpy(Stream(vapor={"air": "1 kg/s"}, T=T)).m_as("kW") for T in ("20 degC", "150 degC"))
    assert hot - cold == pytest.approx(1.008 * 130, rel=3e-3)


@pytest.mark.parametrize(
    ("gas", "heat_capacities"),
    [("CO2", {900: 52.999, 1500: 58.379, 2000: 60.350}), ("water", {900: 39.987, 1500: 47.090, 2000: 51.180})],
)
def test_gases_as_hot_as_a_kiln_keep_their_heat_capacity(gas, heat_capacities):
    """In J/(mol·K) by kelvin, from the JANAF tables of 1998. The published polynomial of CO2 is 1.7 % low at 900 K."""
    enthalpy = Inert(["water"]).enthalpy
    for kelvin, expected in heat_capacities.items():
        cold, hot = (enthalpy(Stream(vapor={gas: "1 mol/s"}, T=f"{T} K", P="10 kPa")) for T in (kelvin, kelvin + 1))
        assert (hot - cold).m_as("W") == pytest.approx(expected, rel=0.02)


def test_the_work_on_a_gas_has_the_heat_capacity_that_its_entropy_has():
    """With no losses dH = V·dP, so the work is the integral of RT over ln P."""
    fs = Flowsheet(Inert(["water", "NH3"]))
    for gas in ("CO2", "NH3"):
        source = fs.add(Feed(gas, vapor={gas: "1 mol/s"}, T="300 degC", P="1 bar"))
        fs.chain(source, fs.add(Compressor(f"{gas} fan", ratio=1.1, efficiency=1)))
    reports = fs.solve().units
    for report in (reports["CO2 fan"], reports["NH3 fan"]):
        kelvin = (573.15 + report["discharge_T"].m_as("K")) / 2
        assert report["power"].m_as("W") == pytest.approx(8.3145 * kelvin * math.log(1.1), rel=1e-4)
