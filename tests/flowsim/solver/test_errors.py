"""When there is no right answer, the solver says why."""

import gc
import pickle
from bisect import bisect

import pytest
from building import BRINE, feed, in_line, kg_h, loop, mixture

from flowsim import (
    BalanceError,
    ConvergenceError,
    FlowsimError,
    Inlet,
    Option,
    Outcome,
    Outlet,
    OutOfRangeError,
    SpecificationError,
    Unit,
)
from flowsim.flowsheets import cascade, potassium_nitrate
from flowsim.solver.settings import METHODS
from flowsim.thermo import SaturationTable
from flowsim.units import Crystallizer, Evaporator, Filter, Heater, Mixer, Separator


class Custom(Unit):
    inlet = Inlet()
    outlet = Outlet()
    function = Option(lambda function: function)

    def run(self, inlet, thermo):
        return self.function(inlet)


def separating_loop(source, **returned):
    fs = in_line(BRINE, source, Mixer("mix"), Separator("part", fractions=returned, rest=0.5))
    fs.connect("part.first", "mix.inlet")
    return fs


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("salt", [10, 1e-10])
def test_a_component_with_no_way_out_is_named(method, salt):
    with pytest.raises(ConvergenceError, match="NaCl enters .* no way out.* add a purge") as raised:
        separating_loop(feed(water=90, NaCl=salt, KCl=1), NaCl=1).solve(method=method, max_passes=300)
    assert "KCl" not in str(raised.value)


def test_an_impurity_with_no_purge_is_named_in_a_real_plant():
    with pytest.raises(ConvergenceError, match="^NaCl enters .* no way out; add a purge"):
        potassium_nitrate.build(purge=0, retention=0).solve()


def test_a_way_out_that_opens_only_at_saturation_is_found():
    boil, part = Evaporator("boil", T="100 degC", fraction=0.5), Filter("filter")
    fs = in_line(SaturationTable.builtin("NaCl"), feed(water=100, NaCl=0.01), boil, part)
    fs.connect(part.filtrate, boil.inlet)
    assert kg_h(fs.solve()[part.cake], "halite") == pytest.approx(0.01, rel=1e-9)


def test_a_way_out_that_is_too_small_is_named():
    fs = in_line(BRINE, feed(water=100), Evaporator("boil", T="100 degC", rate="60 kg/h"))
    fs.connect("boil.outlet", "boil.inlet")
    with pytest.raises(ConvergenceError, match="builds up .*water: 100 kg/h enters and only 60 kg/h leaves"):
        fs.solve()


@pytest.mark.parametrize("method", METHODS)
def test_running_out_of_passes_names_the_tear_and_keeps_the_work(method):
    fs = cascade.build()
    with pytest.raises(ConvergenceError, match=r"max_passes=8: at the tear stream crystallizer\d.outlet") as raised:
        fs.solve(method=method, max_passes=8)
    error = pickle.loads(pickle.dumps(raised.value))
    assert error.history
    assert fs.solve(initial=error.last_state).metrics["purity"] == pytest.approx(0.988880, abs=1e-6)


def test_even_one_pass_names_the_tear():
    with pytest.raises(ConvergenceError, match="max_passes=1.*split.first"):
        loop(0.5).solve(max_passes=1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("water", [None, 7.0])
def test_a_closed_inventory_is_a_warning(method, water):
    initial = water and {"part.first": mixture(25, water=water)}
    result = separating_loop(feed(solid={"halite": 1}), water=1).solve(method=method, initial=initial)
    assert kg_h(result["part.first"], "water") == pytest.approx(water or 0, rel=1e-9)
    assert kg_h(result["part.first"], "NaCl") == pytest.approx(1, rel=1e-8)
    [warning] = result.warnings
    assert "not unique: nothing fixes the amount of water in" in warning
    assert not result.is_unique


def test_a_closed_inventory_of_saturated_liquor_names_the_solvent():
    hot, part = Evaporator("settle", T="100 degC", fraction=0), Filter("filter")
    fs = in_line(SaturationTable.builtin("KCl-NaCl"), feed(solid={"halite": 5, "sylvite": 5}), hot, part)
    fs.connect(part.filtrate, hot.inlet)
    result = fs.solve(initial={part.filtrate: mixture(100, water=61.9)})
    assert kg_h(result[part.filtrate]) == pytest.approx(100, rel=1e-8)
    assert "nothing fixes the amount of water in" in result.warnings[0]


def swap_salts(inlet):
    flows = inlet.liquid_flows
    return inlet.replace(liquid={"water": flows["water"], "KCl": flows.get("NaCl", 0) + flows.get("KCl", 0)})


@pytest.mark.parametrize("method", ["auto", "direct", "broyden"])
@pytest.mark.parametrize("recycle", [0, 0.9])
@pytest.mark.parametrize("function", [lambda s: s.scaled(1.01), lambda s: s.scaled(2), swap_salts])
def test_a_unit_that_breaks_the_balance_is_named(method, recycle, function):
    with pytest.raises(BalanceError, match="^faulty: the unit does not conserve"):
        loop(recycle, Custom("faulty", function=function)).solve(method=method, max_passes=500)


def test_a_faulty_unit_is_named_outside_a_loop_too():
    with pytest.raises(BalanceError, match="faulty: .*NaCl loses 10 kg/h and KCl gains 10 kg/h"):
        in_line(BRINE, feed(water=90, NaCl=10), Custom("faulty", function=swap_salts)).solve()


def test_a_tiny_leak_that_a_recycle_magnifies_is_named():
    with pytest.raises(BalanceError, match="^leaky"):
        loop(0.999, Custom("leaky", function=lambda s: s.scaled(1 - 1e-10))).solve()


def test_a_unit_declared_adiabatic_must_be_so():
    class Cheat(Heater):
        adiabatic = True

    with pytest.raises(BalanceError, match="cheat: .* declared adiabatic"):
        in_line(BRINE, feed(water=1), Cheat("cheat", T="80 degC")).solve()


def test_a_steady_state_beyond_a_models_range_is_that_error():
    def limited(inlet):
        if kg_h(inlet) > 160:
            raise OutOfRangeError("over 160 kg/h")
        return inlet

    with pytest.raises(OutOfRangeError, match="beyond a limit: limited: over 160 kg/h"):
        loop(0.5, Custom("limited", function=limited)).solve()


def test_a_target_still_missed_at_the_steady_state_is_raised():
    with pytest.raises(SpecificationError, match="^boil: it is asked to evaporate 95 kg/h but only 90 kg/h"):
        loop(0.5, Evaporator("boil", T="100 degC", rate="95 kg/h")).solve()


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda s: None, "must return one stream for each outlet"), (lambda s: 1 / 0, "ZeroDivisionError")],
)
def test_mistakes_in_a_users_unit_name_it(function, message):
    with pytest.raises(FlowsimError, match=f"^mine: .*{message}"):
        loop(0.5, Custom("mine", function=function)).solve()


def test_a_recycle_too_high_for_floats_is_refused():
    recycle = 1 - 1e-10
    with pytest.raises(ConvergenceError, match="circulat"):
        loop(recycle).solve()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s: Outcome([s], warnings="too hot"), "warnings is a list"),
        (lambda s: Outcome([s], failure="too hot"), "failure a FlowsimError"),
        (lambda s: s.replace(kelvin=s.T), "kelvin takes a positive float"),
    ],
)
def test_misuse_of_the_unit_interface_is_explained(function, message):
    with pytest.raises(SpecificationError, match=f"^mine: .*{message}"):
        in_line(BRINE, feed(water=1), Custom("mine", function=function)).solve()


def test_an_outlet_must_give_what_it_declares():
    class Leaky(Custom):
        outlet = Outlet("liquid")

    with pytest.raises(SpecificationError, match="mine.outlet gives solid"):
        in_line(BRINE, feed(solid={"halite": 1}), Leaky("mine", function=lambda s: s)).solve()


def test_all_that_builds_up_is_named_fastest_first():
    boil, part = Evaporator("boil", T="100 degC", rate="70 kg/h"), Filter("filter", retention=0.05)
    fs = in_line(SaturationTable.builtin("NaCl"), feed(water=80, NaCl=20), boil, part)
    fs.connect(part.filtrate, boil.inlet)
    with pytest.raises(ConvergenceError, match=r"\(water: 80 kg/h enters and only 70.*; NaCl: 20"):
        fs.solve()


def test_passes_that_run_out_as_a_retry_begins_keep_the_first_diagnosis():
    fs = loop(1.0, Crystallizer("settle", T="25 degC"))

    def message(max_passes):
        with pytest.raises(ConvergenceError) as caught:
            fs.solve(max_passes=max_passes)
        return str(caught.value)

    first = bisect(range(100), False, key=lambda passes: "no way out; add" in message(passes + 3)) + 3
    assert all("no way out; add" in message(first + extra / 4) for extra in range(8))


def test_solutes_with_no_solvent_mix_with_a_warning_rather_than_a_negative_heat_capacity():
    fs = in_line(BRINE, feed("salt", T=80, KCl=100), Mixer("mix"))
    fs.connect(fs.add(feed("water", T=20, water=5)).outlet, "mix.inlet")
    result = fs.solve()
    assert 20 < result["mix.outlet"].T.m_as("degC") < 80
    assert any("only a mean by mass" in warning and "so little solvent" in warning for warning in result.warnings)


def test_a_newton_step_that_is_too_long_is_shortened_however_slow_the_loop():
    class Pipe(Unit):
        inlet, outlet = Inlet(), Outlet()

        def run(self, inlet, thermo):
            return inlet

    fed = in_line(BRINE, feed(water=90, NaCl=10)).solve()["feed.outlet"]
    purge = 6e-8
    with pytest.raises(ConvergenceError, match="enlarge the purge"):
        loop(1 - purge, Pipe("pipe")).solve(initial={"split.first": fed.scaled(0.45 / purge)})


def test_a_loop_that_only_cycles_says_so_soon_and_names_the_switch():
    class Siphon(Unit):
        """Empties the loop whenever it holds too much."""

        inlet, outlet, spill = Inlet(), Outlet(), Outlet()

        def run(self, inlet, thermo):
            return inlet.split(0.1 if kg_h(inlet) > 250 else 1.0)

    with pytest.raises(ConvergenceError, match="stopped gaining.* In siphon.spill, liquid .* comes and goes") as raised:
        loop(0.9, Siphon("siphon")).solve()
    assert "max_passes" not in str(raised.value)
    assert len(raised.value.history) < 250


def test_more_passes_are_advised_only_while_the_iteration_gains():
    with pytest.raises(ConvergenceError, match="Raise max_passes"):
        loop(0.999).solve(method="direct", max_passes=200)
    with pytest.raises(ConvergenceError) as raised:
        separating_loop(feed(water=90, NaCl=10), NaCl=1).solve(method="direct", max_passes=200)
    assert "Raise max_passes" not in str(raised.value)


def test_a_solve_leaves_the_interpreters_settings_alone():
    seen = []
    loop(0.5, Custom("look", function=lambda inlet: seen.append(gc.get_threshold()) or inlet)).solve()
    assert set(seen) == {gc.get_threshold()}


def test_a_limit_is_found_in_few_trials_and_not_sought_twice():
    beyond = []

    def limited(inlet):
        if kg_h(inlet, "NaCl") > 50:
            beyond.append(inlet)
            raise OutOfRangeError("too salty")
        return inlet

    fs = in_line(BRINE, feed(water=99.9, NaCl=0.1), Custom("limited", function=limited))
    fs.connect("limited.outlet", fs.add(Separator("part", fractions={"NaCl": 0.9999}, rest=0.01)).inlet)
    fs.connect("part.first", "limited.inlet")
    with pytest.raises(OutOfRangeError, match="beyond a limit: limited: too salty"):
        fs.solve()
    assert len(beyond) < 15


def test_a_target_that_only_the_recycle_puts_out_of_reach_says_so():
    fs = in_line(BRINE, feed(water=90, NaCl=10), Evaporator("boil", T="100 degC", concentration=0.3))
    fs.connect("boil.outlet", fs.add(Separator("part", fractions={"NaCl": 0.9}, rest=0.1)).inlet)
    fs.connect("part.first", "boil.inlet")
    with pytest.raises(
        SpecificationError, match="^boil: its inlet already holds 50 wt%.* meets its target at start-up"
    ):
        fs.solve()
