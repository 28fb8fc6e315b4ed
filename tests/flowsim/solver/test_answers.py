"""Whatever the solver returns is right."""

import pickle
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
import seuif97
from building import BRINE, celsius, feed, in_line, kg_h, loop, mixture
from random_flowsheets import linear_network, salt_plant

from flowsim import ConvergenceError, Flowsheet, Inlet, Outlet, OutOfRangeError, Unit
from flowsim.flowsheets import cascade, distillation, sylvinite
from flowsim.solver.settings import METHODS
from flowsim.thermo import Inert, SaturationTable
from flowsim.units import Crystallizer, Evaporator, Filter, Heater, Mixer, Separator, Splitter

ACCELERATED = [method for method in METHODS if method != "direct"]


@pytest.mark.parametrize("method", ACCELERATED)
@pytest.mark.parametrize("rate", [1e-6, 1, 1e9])
def test_high_recycle_at_any_scale(method, rate):
    result = loop(0.999, source=feed(water=0.9 * rate, NaCl=0.1 * rate)).solve(method=method)
    assert kg_h(result["split.first"], "NaCl") == pytest.approx(99.9 * rate, rel=1e-8, abs=0)
    assert kg_h(result["split.second"]) == pytest.approx(rate, rel=1e-9, abs=0)
    assert result.warnings == ()


def test_direct_substitution_is_not_fooled_by_a_small_change():
    # The change per pass is 1e-9 at the start, when the error is 1e-6.
    near = mixture(25, water=90 * 999 * (1 - 1e-6), NaCl=9990)
    with pytest.raises(ConvergenceError, match="max_passes"):
        loop(0.999).solve(method="direct", initial={"split.first": near}, max_passes=500)
    assert kg_h(loop(0.99).solve(method="direct")["split.first"]) == pytest.approx(9900, rel=1e-8)


def test_an_inner_loop_that_the_balance_cannot_see_is_still_proven():
    """Its error hardly shows at the outlet, so only the estimate can find it."""
    fs = in_line(
        BRINE, feed(water=1), Splitter("side", fraction=1e-6), Mixer("mix"), Splitter("split", fraction=0.9999)
    )
    fs.connect("split.first", "mix.inlet")
    fs.connect("split.second", "side.inlet")
    exact = 1e-6 / (1 - 1e-6) * 9999
    near = {"split.first": mixture(25, water=exact * (1 + 1e-6)), "split.second": mixture(25, water=1e-6)}
    with pytest.raises(ConvergenceError):
        fs.solve(method="direct", initial=near, max_passes=100)
    assert kg_h(fs.solve(initial=near)["split.first"]) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "guess", [mixture(25), mixture(90, water=1e7), mixture(5, KCl=500, water=1), mixture(25, solid={"halite": 3})]
)
def test_the_guess_does_not_matter(method, guess):
    result = loop(0.8).solve(method=method, initial={"split.first": guess})
    recycle = result["split.first"]
    assert (kg_h(recycle, "water"), kg_h(recycle, "NaCl"), celsius(recycle)) == pytest.approx((360, 40, 25), rel=2e-7)
    assert kg_h(recycle, "KCl") == 0
    assert recycle.kind == "liquid"


def test_a_warm_start_is_cheap_and_given_tears_are_used():
    fs = cascade.build()
    cold = fs.solve()
    assert fs.solve(initial=cold).passes < cold.passes / 3
    tears = [f"filter{stage}.filtrate" for stage in range(2, 8)]
    torn = fs.solve(tears=tears)
    assert sorted(torn.tears) == tears
    assert dict(torn.metrics) == pytest.approx(dict(cold.metrics), rel=1e-8)


def linear_cascade(stages, shares):
    fs = Flowsheet(Inert(list(shares)))
    mixers = [fs.add(Mixer(f"m{i}")) for i in range(stages)]
    separators = [fs.add(Separator(f"s{i}", fractions=shares)) for i in range(stages)]
    fs.connect(fs.add(feed(**dict.fromkeys(shares, 1))).outlet, mixers[stages // 2].inlet)
    for mixer, separator in zip(mixers, separators, strict=True):
        fs.chain(mixer, separator)
    for left, right in pairwise(range(stages)):
        fs.connect(separators[left].first, mixers[right].inlet)
        fs.connect(separators[right].second, mixers[left].inlet)
    return fs


@pytest.mark.parametrize("stages", [2, 20, 500, 1200])
def test_a_linear_cascade_is_the_gamblers_ruin(stages):
    shares = {"A": 0.55, "B": 0.45, "C": 0.5}
    result = linear_cascade(stages, shares).solve()
    assert result.passes <= 20
    start, end = stages // 2 + 1, stages + 1
    for name, share in shares.items():
        odds = (1 - share) / share
        expected = start / end if odds == 1 else (1 - odds**start) / (1 - odds**end)
        assert kg_h(result[f"s{stages - 1}.first"], name) == pytest.approx(expected, rel=1e-8, abs=1e-17)


@pytest.mark.parametrize("seed", range(40))
def test_random_linear_networks_match_exact_arithmetic(seed):
    fs, exact = linear_network(seed, 2 + seed % 10)
    result = fs.solve(method=ACCELERATED[seed % 5] if seed % 10 < 5 else "auto", max_passes=20000)
    floor = 1e-9 * kg_h(result["feed.outlet"])
    counted = {key: flow for key, flow in exact.items() if flow > floor}
    assert {key: kg_h(result[key[0]], key[1]) for key in counted} == pytest.approx(counted, rel=1e-8, abs=0)


# In the last plant, the loop at first gains more solvent the more it holds.
@pytest.mark.parametrize(("seed", "stages"), [*((seed, 1 + seed % 3) for seed in range(12)), (323, 4)])
def test_random_salt_plants_match_long_direct_substitution(seed, stages):
    fs = salt_plant(seed, stages)
    result, reference = fs.solve(), fs.solve(method="direct", tolerance=1e-11)
    for port, stream in reference.streams.items():
        assert result[port].kind == stream.kind
        for found, flows in zip(result[port].phase_flows, stream.phase_flows, strict=True):
            assert dict(found) == pytest.approx(dict(flows), rel=1e-8, abs=0)
    assert result.energy_error < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_a_tear_that_starts_as_liquid_and_becomes_a_slurry(method):
    boil = Evaporator("boil", T="100 degC", fraction=0.4)
    fs = loop(0.8, boil, thermo=SaturationTable.builtin("NaCl"), source=feed(water=90, NaCl=10))
    once = in_line(fs.thermo, feed(water=90, NaCl=10), boil).solve()
    assert once["boil.outlet"].kind == "liquid"
    recycle = fs.solve(method=method)["split.first"]
    water = 0.8 * 0.6 * 90 / (1 - 0.8 * 0.6)
    assert kg_h(recycle, "halite") == pytest.approx(40 - water * 28.05 / 71.95, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_nested_and_independent_loops(method):
    fs = loop(0.9, Mixer("inner"), Splitter("back", fraction=0.25))
    fs.connect("back.second", "inner.inlet")
    fs.chain(fs.add(feed("other", KCl=1)), fs.add(Mixer("mix2")), fs.add(Splitter("split2", fraction=0.5)), "mix2")
    result = fs.solve(method=method)
    assert kg_h(result["inner.outlet"]) == pytest.approx(100 / 0.1 / 0.25, rel=1e-8)
    assert kg_h(result["mix2.outlet"]) == pytest.approx(2, rel=1e-8)
    assert len(result.tears) == 2


@pytest.mark.parametrize("method", METHODS)
def test_an_error_magnified_after_the_loop_is_still_within_tolerance(method):
    """The crystals are a hundred-thousandth of the salt, and a difference of large flows."""
    salt = 26.45 / 73.55 * (1 + 1e-5)
    keep = Separator("part", fractions={"water": 0.5, "NaCl": 0.9})
    fs = in_line(SaturationTable.builtin("NaCl"), feed(water=1, NaCl=salt), Mixer("mix"), keep)
    fs.connect("part.first", "mix.inlet")
    fs.connect("part.second", fs.add(Crystallizer("settle", T="25 degC")).inlet)
    crystals = kg_h(fs.solve(method=method)["settle.outlet"], "halite")
    assert crystals == pytest.approx(26.45 / 73.55 * 1e-5, rel=1e-8, abs=0)


def test_temperatures_converge_around_a_loop():
    fs = in_line(
        BRINE, feed(T=20, water=100), Mixer("mix"), Splitter("split", fraction=0.75), Heater("heat", T="80 degC")
    )
    fs.connect("heat.outlet", "mix.inlet")
    mixed = seuif97.pt2h(0.101325, celsius(fs.solve()["split.second"]))
    assert mixed == pytest.approx(0.25 * seuif97.pt2h(0.101325, 20) + 0.75 * seuif97.pt2h(0.101325, 80), rel=1e-8)


class Choosy(Unit):
    """Passes its inlet, but only between two flows."""

    inlet = Inlet()
    outlet = Outlet()

    def run(self, inlet, thermo):
        if not 150 < kg_h(inlet) < 210:
            raise OutOfRangeError("the flow is outside the correlation")
        return inlet


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("initial", [None, {"split.first": mixture(25, water=1e4)}])
def test_iterates_outside_a_models_range_are_not_the_users_error(method, initial):
    assert kg_h(loop(0.5, Choosy("choosy")).solve(method=method, initial=initial)["mix.outlet"]) == pytest.approx(200)


def test_a_target_that_only_the_recycle_brings_within_reach():
    fs = in_line(BRINE, feed(water=10), Evaporator("boil", T="100 degC", rate="30 kg/h"), Mixer("out"))
    fs.chain(fs.add(feed("wash", water=100)), "out", fs.add(Splitter("split", fraction=0.5)), "boil")
    assert kg_h(fs.solve()["split.second"]) == pytest.approx(80)


def test_a_flowsheet_with_no_flow_solves():
    result = loop(0.9, Filter("filter"), source=feed(water=0)).solve()
    assert {stream.kind for stream in result.streams.values()} == {"empty"}


def test_results_repeat_to_the_bit():
    plants = [cascade.build(4, 2), salt_plant(1, 2), loop(0.9)]
    first = [fs.solve() for fs in plants]
    for index in np.random.default_rng(0).permutation([0, 1, 2] * 2):
        for fs in (plants[index], pickle.loads(pickle.dumps(plants[index]))):
            assert pickle.loads(pickle.dumps(fs.solve())) == first[index]


def test_results_do_not_depend_on_pythons_hash_seed(monkeypatch):
    outputs = set()
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        outputs.add(subprocess.check_output([sys.executable, "-m", "flowsim", "run", "cascade", "--json"]))
    assert len(outputs) == 1


def test_passes_count_every_evaluation():
    calls = []

    class Counting(Splitter):
        def run(self, inlet, thermo):
            calls.append(self.name)
            return super().run(inlet, thermo)

    fs = in_line(BRINE, feed(water=1, NaCl=1), Counting("a", fraction=0.5), Counting("b", fraction=0.5))
    fs.connect("b.first", "a.inlet")
    assert fs.solve().passes == pytest.approx((len(calls) + 1) / 3)
    assert in_line(BRINE, feed(water=1), Mixer("mix")).solve().passes == 1


@pytest.mark.parametrize("leach", [21, 30, 36])
def test_a_steady_state_in_a_window_is_not_leapt_over(leach):
    """With more liquor than this, all the ore dissolves and the loop runs away."""
    fs = sylvinite.build()
    fs.set("leach.T", f"{leach} degC")
    share = (leach - 20) / 80
    kcl, nacl = 11.7 + 10.5 * share, 20.25 - 4.35 * share
    assert kg_h(fs.solve()["potash.filtrate"], "NaCl") == pytest.approx(47700 / (kcl / nacl - 11.7 / 20.25), rel=1e-8)


def test_the_stable_steady_state_is_preferred_and_an_unstable_one_flagged():
    fs = sylvinite.build(approach=0.3, retention=0.05, wash_ratio=0.5)
    fs.set("leach.T", "47 degC")
    stable = fs.solve(method="direct")
    beyond = {port: stream.scaled(3.4) for port, stream in stable.streams.items() if port in stable.tears}
    for result in (fs.solve(), fs.solve(method="newton", initial=beyond)):
        assert kg_h(result["potash.filtrate"]) == pytest.approx(kg_h(stable["potash.filtrate"]), rel=1e-8)

    class Greedy(Unit):
        """Returns more of its inlet the more it gets: all 200 kg/h balance, and any more runs away."""

        inlet, back, out = Inlet(), Outlet(), Outlet()

        def run(self, inlet, thermo):
            if kg_h(inlet) < 190:
                raise OutOfRangeError("too little flow")
            return inlet.split(1 - 2e4 / kg_h(inlet) ** 2)

    fs = in_line(BRINE, feed(water=100), Greedy("greedy"), Mixer("mix"))
    fs.connect("mix.outlet", "greedy.inlet")
    result = fs.solve(method="newton", initial={"mix.outlet": mixture(25, water=99)})
    assert kg_h(result["greedy.back"]) == pytest.approx(100)
    assert "is unstable" in result.warnings[0]


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize("rate", ["100 t/h", "100 kg/h", "100 t/d"])
def test_solvent_that_is_drawn_only_to_fill_a_loop(method, rate):
    fs = sylvinite.build(rate)
    fs.set("cool.only", None)
    result = fs.solve(method=method)
    water = 0.477 / (22.2 / 61.9 - 11.7 / 68.05)
    assert kg_h(result["potash.filtrate"], "water") / kg_h(result["ore.outlet"]) >= water * (1 - 1e-8)
    assert "nothing fixes the amount of water" in result.warnings[0]


def test_old_derivatives_do_not_hold_back_a_slow_column():
    column = distillation.build(40, volatility=1.3, reflux_ratio=9, boilup_ratio=10)
    assert column.solve().passes < 150


def test_a_composition_front_that_little_holds_in_place_is_moved_in_long_steps():
    # The distillate is exactly the light component fed, so only the products' impurities place the front.
    result = distillation.build(30, 15, volatility=2.5, reflux_ratio=2, boilup_ratio=3).solve(max_passes=200)
    assert 1 - result.metrics["purity"] == pytest.approx(1 - result.metrics["bottoms_purity"], rel=1e-4)


def test_a_recycle_that_no_feed_reaches_is_warned_of():
    fs = loop(0.5)
    fs.disconnect("feed.outlet")
    [warning] = fs.solve().warnings
    assert warning.startswith("nothing flows through mix and split")
    assert not loop(0).solve().warnings
