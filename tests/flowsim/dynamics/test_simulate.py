"""Plants of tanks in time, against the closed forms of mixing (Levenspiel, Chemical Reaction Engineering)."""

import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from vessels import STEP, tanks

from flowsim import (
    BalanceError,
    Flowsheet,
    HoldUp,
    Inlet,
    Outlet,
    OutOfRangeError,
    Parameter,
    SpecificationError,
    Stream,
    Unit,
    plots,
)
from flowsim.quantities import MASS
from flowsim.studies import stability
from flowsim.thermo import Inert, SaturationTable
from flowsim.units import Condenser, Crystallizer, Evaporator, Feed, Filter, Heater, Mixer, Splitter, Tank


def hours(run):
    return run.time.m_as("h")


def two_with_recycle(theta, ratio=3):
    p, q = (2 * (1 + ratio + sign * math.sqrt(ratio + ratio**2)) for sign in (-1, 1))
    return 1 - (q * np.exp(-p * theta) - p * np.exp(-q * theta)) / (q - p)


@pytest.mark.parametrize(
    ("count", "recycle", "share", "after_an_hour"),
    [
        (3, 0, lambda theta: 1 - np.exp(-3 * theta) * (1 + 3 * theta + 4.5 * theta**2), 0.57681),
        (1, 3, lambda theta: 1 - np.exp(-theta), 0.63212),
        (2, 3, two_with_recycle, 0.63112),
    ],
)
def test_a_step_in_a_tracer_passes_tanks_as_the_closed_form_says(count, recycle, share, after_an_hour):
    fs = tanks(count, recycle)
    run = fs.simulate("3 h", changes={"1 h": STEP}, points=31)
    reached = (run.history("tracer") - 0.01) / 0.04
    assert reached == pytest.approx(share(np.maximum(hours(run) - 1, 0)), abs=5e-6)
    assert (run.at("2 h")["split.first"].fraction("tracer") - 0.01) / 0.04 == pytest.approx(after_an_hour, abs=1e-5)
    assert run.balance_error < 1e-10
    assert fs.get("feed.liquid.tracer") == "10 kg/h"


def test_a_species_that_the_steady_state_lacks_can_arrive_later():
    run = tanks(2, 3, tracer="0 kg/h").simulate("2 h", changes={"0 h": STEP}, points=11)
    assert run.history("tracer") / 0.05 == pytest.approx(two_with_recycle(hours(run)), abs=5e-6)
    assert run.balance_error < 1e-10


def test_the_flow_follows_at_once_and_the_tank_keeps_its_mass():
    fs = tanks(1, 3)
    fs.set({"tank1.holdup": None, "tank1.residence_time": "15 min"})
    doubled = {"feed.liquid.water": "1900 kg/h", "feed.liquid.tracer": "100 kg/h"}
    run = fs.simulate("1 h", changes={"0 s": doubled}, points=5)
    assert run.history("tracer") == pytest.approx(0.05 - 0.04 * np.exp(-2 * hours(run)), rel=1e-5)
    assert run.at("0 s")["tank1.outlet"].flow().m_as("kg/h") == pytest.approx(8000, rel=1e-10)
    assert run.at("1 h").units["tank1"]["residence_time"].m_as("min") == pytest.approx(7.5)
    assert run.steady_state.units["tank1"]["holdup"].m_as("kg") == pytest.approx(1000)


def test_a_tank_with_no_feed_keeps_its_contents():
    stopped = {"feed.liquid.water": "0 kg/h", "feed.liquid.tracer": "0 kg/h"}
    run = tanks(1, 3).simulate("3 h", changes={"0 h": STEP, "1 h": stopped, "2 h": STEP}, points=7)
    assert not run.at("90 min")["split.first"]
    assert run.history("tracer")[-1] == pytest.approx(0.05 - 0.04 * math.exp(-2), rel=1e-5)


def test_other_contents_count_by_composition_and_temperature_and_keep_their_heat():
    fs = Flowsheet(Inert(["water", "NaCl"]))
    fs.chain(fs.add(Feed("feed", liquid={"water": "1 t/h"}, T="20 degC")), fs.add(Tank("tank", holdup="1 t")))
    brine = Stream(liquid={"water": "4 g/h", "NaCl": "1 g/h"}, T="80 degC")
    run = fs.simulate("2 h", start={"tank": brine}, points=5)
    outlets = [result["tank.outlet"] for result in run.results]
    assert [outlet.fraction("NaCl") for outlet in outlets] == pytest.approx(0.2 * np.exp(-hours(run)), rel=1e-5)
    # Enthalpy washes out like a tracer, though the temperature does not.
    excess = np.array(
        [fs.thermo.enthalpy_si(s) - fs.thermo.enthalpy_si(run.steady_state["feed.outlet"]) for s in outlets]
    )
    assert excess / excess[0] == pytest.approx(np.exp(-hours(run)), rel=2e-5)
    assert outlets[0].T.m_as("degC") == pytest.approx(80)
    assert run.at("1 h").units["tank"]["duty"].m == 0


def potash_loop():
    """A tank before a crystallizer whose mother liquor returns by two ways, one of them with no hold-up."""
    fs = Flowsheet(SaturationTable.builtin("KCl"))
    feed = fs.add(Feed("feed", liquid={"water": "70 kg/h", "KCl": "30 kg/h"}, T="80 degC"))
    units = Tank("tank", residence_time="1 h"), Crystallizer("cooler", T="20 degC"), Filter("filter", retention=0.1)
    fs.chain(feed, *map(fs.add, units))
    inner, outer = fs.add(Splitter("inner", fraction=0.4)), fs.add(Splitter("outer", fraction=0.3))
    fs.connect("filter.filtrate", inner.inlet)
    fs.connect(inner.first, "cooler.inlet")
    fs.connect(inner.second, outer.inlet)
    fs.connect(outer.first, "tank.inlet")
    fs.metric("crystals", "flow('filter.cake', 'sylvite')")
    return fs


def test_a_recycle_with_no_hold_up_is_solved_at_each_instant_and_the_run_ends_at_the_new_steady_state():
    fs, step = potash_loop(), {"feed.liquid.KCl": "34 kg/h", "cooler.T": "10 degC"}
    run = fs.simulate("30 h", changes={"1 h": step}, points=31)
    middle = run.at("2 h")
    assert middle["cooler.outlet"].flow().m == pytest.approx(
        (middle["tank.outlet"].flow() + middle["inner.first"].flow()).m
    )
    fs.set(step)
    final = fs.solve()
    assert run.history("crystals")[-1].m == pytest.approx(final.metrics["crystals"].m, rel=1e-6)
    assert run.at("30 h")["tank.outlet"].kelvin == pytest.approx(final["tank.outlet"].kelvin, abs=1e-4)
    assert run.balance_error < 1e-9


def test_specifications_keep_the_values_that_they_had_at_the_start():
    fs = tanks(1)
    fs.spec("feed.liquid.tracer", "tracer", 0.02, ("1 kg/h", "100 kg/h"))
    run = fs.simulate("20 h", changes={"0 h": {"feed.liquid.water": "490 kg/h"}}, points=3)
    tracer = 990 * 0.02 / 0.98
    assert run.history("feed.liquid.tracer").m_as("kg/h") == pytest.approx([tracer] * 3)
    assert run.history("tracer")[-1] == pytest.approx(tracer / (490 + tracer), rel=1e-4)


class Pond(Unit):
    """Overflows as the square of its contents, so its mass changes."""

    inlet = Inlet("liquid")
    outlet = Outlet("liquid")
    full = Parameter(MASS)
    leak = Parameter(default=0)

    def run(self, inlet, thermo):
        return inlet

    def hold_up(self, run, thermo):
        return Level(self, run.inlet())


class Level(HoldUp):
    def __init__(self, pond, steady):
        self.pond, self.steady = pond, steady

    def start(self, contents):
        return [self.pond.full]

    def outlets(self, state, inflows):
        return self.steady.scaled((state[0] / self.pond.full) ** 2)

    def rates(self, state, inlets):
        return [inlets["inlet"].mass_flow * (1 - self.pond.leak) - self.outlets(state, {}).mass_flow]

    def contents(self, state):
        return self.steady.scaled(state[0] / self.steady.mass_flow)


def pond(**more):
    fs = Flowsheet(Inert(["water"]))
    fs.chain(fs.add(Feed("feed", liquid={"water": "1 t/h"}, T="20 degC")), fs.add(Pond("pond", full="2 t", **more)))
    fs.metric("overflow", "flow('pond.outlet')")
    return fs


def test_a_users_unit_can_have_a_hold_up():
    run = pond().simulate("4 h", changes={"0 h": {"feed.liquid.water": "4 t/h"}}, points=9)
    level = 2 * np.tanh(hours(run) + math.atanh(0.5))
    assert run.history("overflow").m_as("t/h") == pytest.approx(level**2, rel=1e-5)
    assert run.balance_error < 1e-9
    assert stability(run.steady_state).eigenvalues.m_as("1/h") == pytest.approx([-1], rel=1e-5)


def test_a_hold_up_that_loses_mass_is_an_error():
    with pytest.raises(BalanceError, match="rates, outlets and contents of each hold-up"):
        pond(leak=0.01).simulate("4 h")


def test_a_subclass_may_use_the_name_hold_up_for_something_else():
    class Sized(Mixer):
        hold_up = Parameter(MASS, default="1 t")

    class Asked(Mixer):
        def hold_up(self, hours):
            return hours

    fs = tanks(1)
    fs.chain("split", fs.add(Sized("sized")), fs.add(Asked("asked")))
    run = fs.simulate("1 h", changes={"0 h": STEP}, points=2)
    assert run.at("1 h")["asked.outlet"].fraction("tracer") == pytest.approx(0.05 - 0.04 / math.e, rel=1e-5)


def test_ctrl_c_keeps_the_points_that_were_done(capsys):
    def impatient(result):
        if result["split.first"].fraction("tracer") > 0.03:
            raise KeyboardInterrupt
        return 0.0

    fs = tanks(1)
    fs.metric("impatient", impatient)
    run = fs.simulate("2 h", changes={"0 h": STEP}, points=21, progress=True)
    assert run.interrupted
    assert hours(run) == pytest.approx(np.arange(7) / 10)
    assert run.warnings[0] == "interrupted at 36 min of 120 min"
    assert run.table().interrupted
    assert "Simulating" in capsys.readouterr().err


def test_leaving_the_range_of_a_model_is_an_error_with_the_time_and_the_run_so_far():
    fs = Flowsheet(SaturationTable.builtin("KCl"))
    feed = fs.add(Feed("feed", liquid={"water": "1 t/h", "KCl": "1 kg/h"}, T="20 degC"))

    class Picky(Heater):
        def run(self, inlet, thermo):
            if inlet.kelvin > 323.15:
                raise OutOfRangeError("too hot")
            return inlet

    fs.chain(feed, fs.add(Tank("tank", residence_time="1 h")), fs.add(Picky("picky", T="20 degC")))
    with pytest.raises(OutOfRangeError, match=r"at 41\.\d+ min: picky: too hot") as caught:
        fs.simulate("2 h", changes={"0 h": {"feed.T": "80 degC"}}, points=13)
    assert hours(caught.value.simulation)[-1] == pytest.approx(40 / 60)


@pytest.mark.parametrize("bar", [2, 8])
def test_another_pressure_at_its_inlet_does_not_heat_a_tank_of_brine_and_the_run_says_that_it_keeps_its_own(bar):
    fs = Flowsheet(SaturationTable.builtin("KCl"))
    feed = fs.add(Feed("feed", liquid={"water": "8 t/h", "KCl": "2 t/h"}, T="60 degC", P="4 bar"))
    fs.chain(feed, fs.add(Tank("tank", holdup="2 t")))
    run = fs.simulate("1 h", {"30 min": {"feed.P": f"{bar} bar"}}, points=3)
    # At most V·ΔP/cp.
    assert run.at("1 h")["tank.outlet"].T.m_as("degC") == pytest.approx(60, abs=0.1)
    [warning] = run.warnings
    assert warning.startswith(f"at 30 min: tank: it is fed at {100 * bar} kPa, but a vessel keeps its pressure")
    assert [len(row.warnings) for row in run.table()] == [0, 1, 0]


def test_a_pressure_that_nobody_named_neither_heats_a_tank_nor_warns():
    fs = Flowsheet(SaturationTable.builtin("KCl"))
    feed = fs.add(Feed("feed", liquid={"water": "8 t/h", "KCl": "1 t/h"}, T="60 degC"))
    fs.chain(feed, pan := fs.add(Evaporator("pan", T="70 degC", fraction=0.3)))
    fs.chain(condenser := fs.add(Condenser("condenser", T="40 degC")), fs.add(Tank("tank", holdup="1 t")))
    fs.connect(pan.vapor, condenser.inlet)
    run = fs.simulate("10 s", {"0 s": {"pan.T": "90 degC"}}, points=2)
    assert (run.at("10 s")["tank.outlet"].T.m_as("degC"), run.warnings) == (pytest.approx(40, abs=1e-3), ())


def test_a_figure_that_moves_only_by_rounding_is_drawn_level():
    fs = tanks(1)
    fs.metric("still", lambda result: 5 + 1e-9 * result.metrics["tracer"])
    ax = plots.response(fs.simulate("1 h", {"0 h": STEP}, points=3), "still", ax=Figure().add_subplot())
    assert ax.get_ylim() == pytest.approx((4.75, 5.25))


def test_a_plant_with_no_hold_up_says_so():
    fs = Flowsheet(Inert(["water"]))
    fs.chain(fs.add(Feed("feed", liquid={"water": "1 t/h"}, T="20 degC")), fs.add(Mixer("mixer")))
    fs.metric("flow", "flow('mixer.outlet')")
    run = fs.simulate("2 h", changes={"1 h": {"feed.liquid.water": "2 t/h"}}, points=3)
    assert run.history("flow").m_as("t/h") == pytest.approx([1, 2, 2])
    assert "no unit has a hold-up" in run.warnings[0]
    assert stability(run.steady_state).stable


def test_a_run_can_be_passed_between_processes_and_read_at_each_of_its_times():
    run = pickle.loads(pickle.dumps(tanks(1).simulate("70 min", changes={"10 min": STEP}, points=8)))
    assert [run.at(time).metrics["tracer"] for time in run.time] == list(run.history("tracer"))
    with pytest.raises(SpecificationError, match="no point at 12 min; the nearest is at 10 min"):
        run.at("12 min")
    with pytest.raises(SpecificationError, match="Did you mean 'tracer'"):
        run.history("tracr")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": 8}, "duration: 8 has no unit"),
        ({"points": 1}, "points must be a whole number from 2"),
        ({"changes": {"3 h": STEP}}, "3 h is after the end of the run"),
        ({"changes": {"feed.T": "30 degC"}}, "give new values by time"),
        ({"changes": {"1 h": {"feed.TT": "30 degC"}}}, "changes at 60 min: feed: unknown parameter 'TT'"),
        ({"changes": {"1 h": {"feed.liquid.KCl": "1 kg/h"}}}, "changes at 60 min: feed: .* has no KCl"),
        ({"changes": {"1 h": STEP, "60 min": STEP}}, "gets two values"),
        ({"changes": {"1 h": {"tank1.holdup": "2 t"}}}, "holds a constant mass"),
        ({"start": {"split": "feed.outlet"}}, "split has no hold-up"),
        ({"start": {"tank": "feed.outlet"}}, "Did you mean 'tank1'"),
        ({"start": {"tank1": Stream(T="20 degC")}}, "tank1: the stream is empty"),
        ({"start": {"tank1": Stream(liquid={"KCl": "1 kg/h"}, T="20 degC")}}, "has no KCl"),
        ({"controllers": ["PI"]}, "give a list of PI"),
        ({"tolerence": 1e-6}, "Did you mean 'tolerance'"),
    ],
)
def test_bad_input_is_refused_before_the_run(arguments, message):
    with pytest.raises(SpecificationError, match=message):
        tanks(1).simulate(**{"duration": "2 h"} | arguments)


def test_a_tank_needs_one_size():
    for sizes in ({}, {"holdup": "1 t", "residence_time": "1 h"}):
        with pytest.raises(SpecificationError, match="give one of holdup and residence_time"):
            Tank("tank", **sizes)
