"""PI controllers, against the closed forms of a first-order plant."""

import numpy as np
import pytest
from vessels import tanks

from flowsim import Flowsheet, SpecificationError
from flowsim.studies import PI, stability
from flowsim.thermo import Inert
from flowsim.units import Feed, Heater, Tank


def heated():
    """The tank has no heat data, so its temperature follows the heater's with a lag of exactly an hour."""
    fs = Flowsheet(Inert(["oil"], solvent=None))
    feed = fs.add(Feed("feed", liquid={"oil": "1 t/h"}, T="20 degC"))
    fs.chain(feed, fs.add(Heater("heater", T="30 degC")), fs.add(Tank("tank", holdup="1 t")))
    fs.metric("outlet", lambda result: result["tank.outlet"].T)
    fs.metric("heated", lambda result: result["heater.outlet"].T)
    return fs


def controlled(**settings):
    law = {"vary": "heater.T", "metric": "outlet", "target": "40 degC", "gain": 3, "integral_time": "1 h"}
    return heated().simulate("2 h", controllers=[PI(**law | settings)], points=11)


def test_an_integral_time_equal_to_the_lag_gives_a_first_order_approach():
    run = controlled(bounds=("0 degC", "100 degC"))
    left = np.exp(-3 * run.time.m_as("h"))
    assert run.history("outlet").m_as("degC") == pytest.approx(40 - 10 * left, abs=1e-3)
    assert run.history("heater.T").m_as("degC") == pytest.approx(40 + 20 * left, abs=3e-3)
    assert "heater.T" in str(run.table())


@pytest.mark.parametrize("gain", [3, "3 K/K", "5.4 degF/K"])
def test_a_proportional_controller_leaves_its_offset(gain):
    run = controlled(integral_time=None, gain=gain, target="104 degF")
    assert run.history("outlet").m_as("degC") == pytest.approx(37.5 - 7.5 * np.exp(-4 * run.time.m_as("h")), abs=1e-3)


def test_the_integral_does_not_wind_up_at_a_bound():
    run = controlled(bounds=("0 degC", "42 degC"), gain=20)
    outlet, heater = (run.history(name).m_as("degC") for name in ("outlet", "heater.T"))
    assert heater.max() == 42
    assert outlet[:8] == pytest.approx(42 - 12 * np.exp(-run.time.m_as("h")[:8]), abs=1e-3)
    assert outlet[-1] == pytest.approx(40, abs=0.01)
    assert outlet.max() < 40.001


@pytest.mark.parametrize(
    ("integral_time", "rates"), [(None, [-4]), ("1 h", [-1, -3]), ("20 min", [-2 + 5**0.5 * 1j, -2 - 5**0.5 * 1j])]
)
def test_stability_under_control_has_the_roots_of_the_closed_loop(integral_time, rates):
    found = stability(heated().solve(), [PI("heater.T", "outlet", "30 degC", 3, integral_time)])
    for rate in rates:
        assert np.abs(found.eigenvalues.m_as("1/h") - rate).min() < 1e-4
    assert found.stable
    assert not stability(heated().solve(), [PI("heater.T", "outlet", "30 degC", -3, integral_time)]).stable


def test_a_metric_that_follows_at_once_is_solved_with_its_controller():
    run = controlled(metric="heated")
    assert run.history("heated").m_as("degC") == pytest.approx(40 - 2.5 * np.exp(-0.75 * run.time.m_as("h")), abs=1e-3)


def test_a_controller_of_a_flow_rejects_an_upset_in_a_recycle():
    dosing = PI("feed.liquid.tracer", "tracer", "1 wt%", "2 t/h", "1 h", ("0 kg/h", "100 kg/h"))
    upset = {"1 h": {"feed.liquid.water": "1980 kg/h"}}
    run = tanks(2, 3).simulate("12 h", changes=upset, controllers=dosing, points=25)
    assert run.history("tracer").min() < 0.009
    assert run.history("feed.liquid.tracer")[-1].m_as("kg/h") == pytest.approx(20, rel=1e-3)
    assert run.balance_error < 1e-9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gain": "3 kg/h"}, "must be in units of heater.T over units of outlet"),
        ({"target": "3 kg"}, "wrong dimension"),
        ({"metric": "outlett"}, "Did you mean 'outlet'"),
        ({"bounds": ("50 degC", "60 degC")}, "starts at 30 °C, outside its bounds"),
        ({"bounds": ("60 degC", "0 degC")}, "lower one first"),
        ({"integral_time": "0 s"}, "integral_time"),
        ({"vary": "tank.holdup", "gain": "1 t/K"}, "holds a constant mass"),
        ({"vary": "tank.residence_time"}, "no value to start from"),
    ],
)
def test_a_bad_controller_is_refused(settings, message):
    with pytest.raises(SpecificationError, match=message):
        controlled(**settings)


def test_a_controller_that_ends_at_a_bound_says_so():
    [warning] = [text for text in controlled(bounds=("0 degC", "35 degC")).warnings if "controller" in text]
    assert warning == "the controller of heater.T ends at its bound of 35 °C, where it cannot bring outlet to 40 °C"


def test_a_controller_that_asks_for_a_negative_flow_is_told_to_have_bounds():
    with pytest.raises(SpecificationError, match="runs out of range; give it bounds="):
        tanks(1).simulate("1 h", controllers=[PI("feed.liquid.tracer", "tracer", 0.5, "-100 kg/h")])


def test_a_controller_with_no_effect_on_its_metric_is_not_called_settling():
    verdict = stability(tanks(1).solve(), [PI("feed.T", "tracer", 0.01, "60 K", "5 min")])
    assert repr(verdict) == "<Stability: stable, but only just: an upset neither grows nor dies away>"


def test_a_parameter_has_one_master():
    law = PI("heater.T", "outlet", "40 degC", 3)
    with pytest.raises(SpecificationError, match="two controllers vary heater.T"):
        heated().simulate("1 h", controllers=[law, law])
    with pytest.raises(SpecificationError, match="a controller moves heater.T"):
        heated().simulate("1 h", changes={"0 h": {"heater.T": "35 degC"}}, controllers=[law])
