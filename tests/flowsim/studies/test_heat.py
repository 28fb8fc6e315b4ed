"""Heat targeting against the problem-table method, and on whole plants."""

import random
from itertools import accumulate, pairwise

import numpy as np
import pytest
from effects import BRINE, drying, effects, recompressing

from flowsim import Flowsheet, MissingDataError, SpecificationError
from flowsim.flowsheets import carnallite, sylvinite
from flowsim.studies import heat_targets
from flowsim.thermo import Inert, Pitzer, Properties
from flowsim.units import Compressor, Condenser, Evaporator, Feed, Flash, Heater

OIL = Inert(["oil"], properties={"oil": Properties(liquid_heat_capacity="1 kJ/kg/K")})


def heaters(streams, thermo=OIL, fluid="oil"):
    """Each stream is its supply and target in °C, and its flow in kg/s, which for the oil is kW/K."""
    fs = Flowsheet(thermo)
    for index, (supply, target, flow) in enumerate(streams):
        feed = fs.add(Feed(f"feed{index}", liquid={fluid: f"{flow} kg/s"}, T=f"{supply} degC"))
        fs.chain(feed, fs.add(Heater(f"heater{index}", T=f"{target} degC")))
    return fs


def problem_table(streams, difference):
    """The shifted temperatures from the hottest down, and the heat that passes each."""
    moved = [
        (a - difference / 2, b - difference / 2, flow) if a > b else (b + difference / 2, a + difference / 2, -flow)
        for a, b, flow in streams
    ]
    edges = sorted({T for high, low, _ in moved for T in (high, low)}, reverse=True)
    surpluses = [(a - b) * sum(flow for high, low, flow in moved if high >= a and low <= b) for a, b in pairwise(edges)]
    cascade = np.array(list(accumulate(surpluses, initial=0)))
    return edges, cascade - cascade.min()


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_the_problem_table(seed):
    draw = random.Random(seed)
    streams = [(*draw.sample(range(10, 300), 2), draw.uniform(0.1, 50)) for _ in range(draw.randint(1, 12))]
    difference = draw.choice([0, 5, 10, 27])
    edges, passed = problem_table(streams, difference)
    targets = heat_targets(heaters(streams).solve(), f"{difference} K")

    assert [targets.hot_utility.m_as("kW"), targets.cold_utility.m_as("kW")] == pytest.approx(passed[[0, -1]], abs=1e-6)
    assert targets.grand_composite.T.m_as("degC")[::-1] == pytest.approx(edges)
    assert targets.grand_composite.heat.m_as("kW")[::-1] == pytest.approx(passed, abs=1e-6)
    pinches = [T + difference / 2 for T, heat in zip(edges[1:-1], passed[1:-1], strict=True) if heat < 1e-9]
    assert ([targets.pinch.hot.m_as("degC")] if targets.pinch else []) == pytest.approx(pinches[:1])


def test_the_composites_of_two_streams():
    targets = heat_targets(heaters([(100, 40, 2), (50, 120, 3)]).solve(), "10 degC")
    assert targets.hot_composite.T.m_as("degC") == pytest.approx([40, 100])
    assert targets.hot_composite.heat.m_as("kW") == pytest.approx([0, 120])
    assert targets.cold_composite.T.m_as("degC") == pytest.approx([50, 120])
    assert targets.cold_composite.heat.m_as("kW") == pytest.approx([40, 250])
    assert targets.recovered.m_as("kW") == pytest.approx(80)
    assert "60 °C hot, 50 °C cold" in str(targets)


def test_condensing_steam_heats_only_what_is_colder():
    constant = Properties(liquid_heat_capacity="4.2 kJ/kg/K")
    fs = heaters([(20, 110, 1)], Inert(["water"], properties={"water": constant}), "water")
    fs.chain(fs.add(Feed("steam", vapor={"water": "1 kg/s"}, T="90 degC")), fs.add(Condenser("drum", T="90 degC")))
    result = fs.solve()
    assert heat_targets(result).hot_utility.m_as("kW") == pytest.approx(result.units["heater0"]["duty"].m_as("kW") / 3)


def test_a_heat_capacity_that_varies_is_followed():
    class Curved(Inert):
        def enthalpy_si(self, stream):
            return 10 * stream.mass_flow * (stream.kelvin - 273.15) ** 2

    targets = heat_targets(heaters([(0, 100, 1), (60, 10, 10)], Curved(["oil"])).solve())
    assert targets.hot_utility.m_as("kW") == pytest.approx(0.01 * (100**2 - 50**2))


@pytest.mark.parametrize("plant", [sylvinite, carnallite])
def test_the_utilities_of_a_plant_close_its_energy_balance(plant):
    result = plant.build(retention=0.1, wash_ratio=1).solve()
    close, wide = heat_targets(result, "5 K"), heat_targets(result, "30 K")
    net = (result.metrics["heat"] - result.metrics["cooling"]).m_as("kW")
    assert (close.hot_utility - close.cold_utility).m_as("kW") == pytest.approx(net)
    assert close.hot_utility < wide.hot_utility


def test_a_plant_with_no_duty_needs_nothing():
    targets = heat_targets(heaters([(20, 20, 1)]).solve())
    assert (targets.hot_utility.m, targets.pinch, len(targets.hot_composite.T)) == (0, None, 0)


def test_bad_input_is_named():
    fs = heaters([(20, 50, 1)])
    for difference in (10, "-1 degC", "10 kg"):
        with pytest.raises(SpecificationError, match="min_difference"):
            heat_targets(fs.solve(), difference)
    with pytest.raises(SpecificationError, match="give a result"):
        heat_targets(fs)
    with pytest.raises(MissingDataError, match="heater0: oil has no liquid heat capacity"):
        heat_targets(fs.solve(thermo=Inert(["oil"])))


def evaporating(thermo, condenser_T=None, feed_T="60 degC", **boiling):
    fs = Flowsheet(thermo)
    feed = fs.add(Feed("feed", liquid={"water": "950 kg/h", "NaCl": "50 kg/h"}, T=feed_T))
    fs.chain(feed, fs.add(Evaporator("boil", fraction=0.5, **boiling)))
    fs.connect("boil.vapor", fs.add(Condenser("drum", T=condenser_T)).inlet)
    return fs


def kilowatts(result, unit):
    return result.units[unit]["duty"].m_as("kW")


def given_above(targets, celsius):
    T, heat = targets.hot_composite.T.m_as("degC"), targets.hot_composite.heat.m_as("kW")
    return heat[-1] - np.interp(celsius, T, heat)


@pytest.mark.parametrize("difference", ["0 K", "10 K"])
def test_a_condenser_above_the_dew_point_is_no_heat_pump(difference):
    result = evaporating(BRINE, "90 degC", T="60 degC").solve()
    assert heat_targets(result, difference).hot_utility.m_as("kW") >= kilowatts(result, "boil") > 300
    with pytest.raises(SpecificationError, match=r"condenses at 58\.\d+ °C"):
        evaporating(Pitzer(["NaCl"]), "90 degC", T="60 degC").solve()


def test_a_vapor_without_a_dew_point_condenses_no_hotter_than_it_enters():
    data = Properties(liquid_heat_capacity="1 kJ/kg/K", vapor_heat_capacity="1 kJ/kg/K", latent_heat="300 kJ/kg")
    fs = Flowsheet(Inert(["oil"], properties={"oil": data}))
    fs.chain(fs.add(Feed("fumes", vapor={"oil": "1 kg/s"}, T="60 degC")), fs.add(Condenser("drum", T="90 degC")))
    targets = heat_targets(fs.solve())
    assert targets.hot_composite.T.m_as("degC") == pytest.approx([60, 60])
    assert [targets.hot_utility.m_as("kW"), targets.cold_utility.m_as("kW")] == pytest.approx([30, 300])


def test_steam_gives_its_superheat_then_its_latent_heat_then_its_subcooling():
    fs = Flowsheet(BRINE)
    steam = fs.add(Feed("steam", vapor={"water": "1 kg/s"}, T="150 degC", P="100 kPa"))
    fs.chain(steam, fs.add(Condenser("drum", T="40 degC")))
    targets = heat_targets(fs.solve())
    # The steam tables at 100 kPa, in kJ/kg: at 150 °C, saturated at 99.606 °C, and at 40 °C.
    expected = [2776.6 - enthalpy for enthalpy in (2674.9, 417.4, 167.6)]
    assert [given_above(targets, T) for T in (99.61, 99.60, 40)] == pytest.approx(expected, abs=0.2)


def test_beside_air_steam_condenses_over_a_range():
    fs = Flowsheet(BRINE)
    humid = fs.add(Feed("humid", vapor={"water": "1 kg/s", "air": "1 kg/s"}, T="120 degC", P="1 atm"))
    fs.chain(humid, fs.add(Condenser("drum", T="70 degC")))
    down_to_70 = -kilowatts(fs.solve(), "drum")
    fs.set("drum.T", "30 degC")
    assert given_above(heat_targets(fs.solve()), 70) == pytest.approx(down_to_70, rel=1e-3)


@pytest.mark.parametrize(("steam", "lacking"), [("0.3 t/h", True), ("0.7 t/h", False)])
def test_an_evaporator_heated_by_a_vapor_counts_only_its_duty(steam, lacking):
    fs = evaporating(BRINE, feed_T="25 degC", P="20 kPa")
    fs.connect(fs.add(Feed("steam", vapor={"water": steam}, P="1 atm")).outlet, "boil.heating")
    result = fs.solve()
    targets, duty = heat_targets(result), kilowatts(result, "boil")
    assert (duty > 0) == lacking
    assert targets.hot_utility.m_as("kW") == pytest.approx(max(duty, 0), abs=1e-6)
    assert given_above(targets, 99) == pytest.approx(max(-duty, 0), abs=1e-6)


def test_a_train_needs_only_its_condenser_cooled():
    result = effects().solve()
    targets = heat_targets(result)
    assert (targets.hot_utility.m, targets.recovered.m) == (0, 0)
    assert targets.cold_utility.m_as("kW") == pytest.approx(-kilowatts(result, "effect_condenser"))


@pytest.mark.parametrize("duty", [0, 5])
def test_a_flash_needs_no_more_than_its_duty(duty):
    fs = Flowsheet(BRINE)
    hot = fs.add(Feed("hot", liquid={"water": "1 kg/s"}, T="95 degC"))
    fs.chain(hot, fs.add(Flash("drum", P="20 kPa", duty=f"{duty} kW")))
    targets = heat_targets(fs.solve())
    assert [targets.hot_utility.m_as("kW"), targets.cold_utility.m_as("kW")] == pytest.approx([duty, 0], abs=1e-6)


def test_exchangers_and_work_add_no_duty():
    result = recompressing(Compressor("fan", ratio=1.6, desuperheat=True)).solve()
    assert min(result.units["fan"]["power"].m_as("kW"), result.units["preheater"]["heat"].m_as("kW")) > 100
    targets = heat_targets(result)
    assert targets.hot_utility.m_as("kW") == pytest.approx(kilowatts(result, "boil"))
    assert (targets.cold_utility.m, targets.recovered.m) == (0, 0)


def test_a_dryer_needs_its_heat_up_to_the_temperature_of_its_air():
    fs = drying()
    fs.chain(fs.add(Feed("steam", vapor={"water": "1 t/h"}, T="100 degC")), fs.add(Condenser("drum")))
    result = fs.solve()
    # The steam brings the air from 25 to 90 °C, and the air's heat capacity is all but constant.
    share = (160 - 90) / (160 - 25)
    assert heat_targets(result).hot_utility.m_as("kW") == pytest.approx(share * kilowatts(result, "dryer"), rel=5e-3)
