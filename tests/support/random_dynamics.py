"""Seeded small plants in time, each with a reference that does not use the integrator.

Networks of tanks are linear, and follow a matrix exponential. A plant with crystals either runs until it must have
reached the steady state that `solve` gives, or for a short time, over which its streams must balance what it holds.
"""

import random
from typing import NamedTuple

import numpy as np
from random_crystal_plants import crystal_plant
from random_plants import MISSED, WRONG, Verdict, attempt
from scipy.integrate import simpson
from scipy.linalg import expm

from flowsim import Flowsheet, FlowsimError, Stream
from flowsim.studies import PI, stability
from flowsim.support.threads import one_thread
from flowsim.thermo import Inert, Properties, SaturationTable
from flowsim.units import MSMPR, Crystallizer, Evaporator, Feed, Filter, Heater, Mixer, Splitter, Tank

# Each is relative: to the range of a figure over the run, to a flow, and to what was held and fed.
EXACT, SETTLED, CONSERVED = 1e-4, 1e-3, 1e-4


def judge_dynamics(seed):
    """Of twenty seeds, fifteen are networks of tanks, four have crystals at equilibrium, and one has MSMPRs."""
    family, judge = ("tanks", _judge_tanks) if seed % 5 else ("salts", _judge_salts)
    if seed % 20 == 19:
        family, judge = "MSMPR", _judge_msmprs
    with one_thread():
        judged, error, seconds = attempt(lambda: judge(random.Random(seed)))
    if error:
        # Every plant is drawn so that it can run.
        return Verdict(f"in time, {family}", MISSED, 0, note=f"{type(error).__name__}: {error}", seconds=seconds)
    return Verdict(f"in time, {family}", *judged)


class Network(NamedTuple):
    """Units in a row, with feeds and side streams. All matter has one heat capacity, so heat mixes like a tracer."""

    kinds: list
    masses: dict
    """In kg, by tank."""
    sides: dict
    """By splitter: the unit that its second outlet goes to, or None."""
    feeds: list
    """The unit that each feed enters."""


def _judge_tanks(rng):
    scale, tau = 10 ** rng.uniform(-4, 4), 10 ** rng.uniform(0, 5)
    network = _network(rng, scale * tau)
    periods = [_settings(rng, network, scale)]
    times = np.linspace(0, tau * 10 ** rng.uniform(-0.7, 0.5), 9)
    steps = sorted(
        {rng.choice([0.0, rng.choice(times[:-1]), rng.uniform(0, times[-1])]) for _ in range(rng.randint(1, 2))}
    )
    for _ in steps:
        other = _settings(rng, network, scale)
        periods.append(periods[-1] | {key: other[key] for key in rng.sample(sorted(other), 3) if key[0] != "heater"})
    fs, tanks = _flowsheet(network, periods[0]), [*network.masses]
    control = _control(rng, network, periods, tau)
    filled = {tank: (rng.random(), rng.uniform(280, 360)) for tank in tanks if rng.random() < 0.2}
    start = {
        f"u{tank}": Stream(liquid={"A": f"{w!r} kg/s", "B": f"{1 - w!r} kg/s"}, T=f"{T!r} K", species=["A", "B"])
        for tank, (w, T) in filled.items()
    }
    changes = {f"{float(at)!r} s": _parameters(new, "heater") for at, new in zip(steps, periods[1:], strict=True)}
    controllers = []
    if control:
        heater, probe, target, gain, lag = control
        fs.metric("probe", f"T('{_outlet(network, probe)}')")
        controllers.append(PI(f"u{heater}.T", "probe", f"{target!r} K", gain, lag and f"{lag!r} s"))
    run = fs.simulate(f"{float(times[-1])!r} s", changes, start, controllers, points=len(times))

    streams = [[result[_outlet(network, unit)] for unit in range(len(network.kinds))] for result in run.results]
    errors = []
    for is_heat, figure in enumerate([lambda s: s.mass_flow_of("A") / s.mass_flow, lambda s: s.kelvin]):
        first = {tank: contents[is_heat] for tank, contents in filled.items()}
        exact = _exact(network, periods, steps, times, first, is_heat, control if is_heat else None)
        found = np.array([[figure(stream) for stream in row] for row in streams])
        errors.append(np.abs(found - exact).max() / max(np.ptp(exact), 0.1 * exact.max()))
    outcome = "equals the matrix exponential" if max(errors) <= EXACT and run.balance_error <= 1e-8 else WRONG
    return outcome, len(fs.units), _circulation(run.steady_state), max(errors)


def _network(rng, mass):
    kinds = [rng.choice([Tank, Tank, Splitter, Splitter, Heater, Mixer]) for _ in range(rng.randint(1, 7))]
    kinds.insert(rng.randint(0, len(kinds)), Tank)
    masses = {
        unit: mass * 10 ** rng.choice([rng.uniform(-0.5, 0.3)] * 9 + [-3])
        for unit, kind in enumerate(kinds)
        if kind is Tank
    }
    sides = {
        unit: rng.choice([None, rng.randint(0, unit), rng.randrange(len(kinds))])
        for unit, kind in enumerate(kinds)
        if kind is Splitter
    }
    return Network(kinds, masses, sides, [0, *rng.sample(range(len(kinds)), rng.randint(0, 2))])


def _settings(rng, network, scale):
    """In SI, by the kind of setting and the number of the unit or feed."""
    settings = {("split", unit): 10 ** rng.uniform(-1.3, -0.05) for unit in network.sides}
    settings |= {("heater", unit): rng.uniform(290, 350) for unit, kind in enumerate(network.kinds) if kind is Heater}
    for feed in range(len(network.feeds)):
        settings |= {(name, feed): scale * 10 ** rng.uniform(-1.5, 0) for name in "AB"}
        settings["T", feed] = rng.uniform(290, 350)
    return settings


def _parameters(settings, *but):
    texts = {"split": ("u{}.fraction", ""), "heater": ("u{}.T", " K"), "T": ("feed{}.T", " K")}
    texts |= {name: ("feed{}.liquid." + name, " kg/s") for name in "AB"}
    return {
        texts[kind][0].format(number): f"{value!r}{texts[kind][1]}"
        for (kind, number), value in settings.items()
        if kind not in but
    }


def _outlet(network, unit):
    return f"u{unit}.first" if unit in network.sides else f"u{unit}.outlet"


def _flowsheet(network, settings):
    fs = Flowsheet(Inert(["A", "B"], properties=dict.fromkeys("AB", Properties(liquid_heat_capacity="3 kJ/kg/K"))))
    for unit, kind in enumerate(network.kinds):
        arguments = {Splitter: {"fraction": 0.5}, Heater: {"T": "300 K"}}.get(kind, {})
        fs.add(
            Tank(f"u{unit}", holdup=f"{network.masses[unit]!r} kg") if kind is Tank else kind(f"u{unit}", **arguments)
        )
        if unit:
            fs.connect(_outlet(network, unit - 1), f"u{unit}.inlet")
    for unit, to in network.sides.items():
        if to is not None:
            fs.connect(f"u{unit}.second", f"u{to}.inlet")
    for feed, to in enumerate(network.feeds):
        fs.chain(fs.add(Feed(f"feed{feed}", liquid={"A": "1 kg/s", "B": "1 kg/s"}, T="300 K")), f"u{to}")
    fs.set(_parameters(settings))
    return fs


def _control(rng, network, periods, tau):
    """A heater, the unit after it whose temperature it holds, a target, a gain and an integral time. Or None."""
    heaters = [unit for unit, kind in enumerate(network.kinds[:-1]) if kind is Heater]
    if not heaters:
        return None
    heater, lag = rng.choice(heaters), rng.choice([None, tau * rng.uniform(3, 10), tau * rng.uniform(3, 10)])
    probe = rng.randint(heater + 1, len(network.kinds) - 1)
    return heater, probe, periods[0]["heater", heater] + rng.uniform(-5, 5), rng.uniform(0.1, 0.9), lag


def _exact(network, periods, steps, times, first, is_heat, control):
    """The mass fraction of A, or the temperature, at the outlet of each unit at each time."""
    rates, _ = _equations(network, periods[0], is_heat, None)
    steady = np.linalg.solve(rates[:-2, :-2], -rates[:-2, -1])
    state = np.array([*(first.get(tank, own) for tank, own in zip(network.masses, steady, strict=True)), 0.0, 1.0])
    rows = []
    for settings, begin, end in zip(periods, [0.0, *steps], [*steps, np.inf], strict=True):
        rates, outlets = _equations(network, settings, is_heat, control)
        rows += [outlets @ expm(rates * (at - begin)) @ state for at in times if begin <= at < end]
        state = expm(rates * (min(end, times[-1]) - begin)) @ state
    return np.array(rows)


def _equations(network, settings, is_heat, control):
    """The state's rates and the outlets, as matrices on the state: each tank, the controller's integral, and 1."""
    size, tanks = len(network.kinds), [*network.masses]
    shares = np.eye(size, k=-1)
    for unit, to in network.sides.items():
        shares[:, unit] *= settings["split", unit]
        if to is not None:
            shares[to, unit] += 1 - settings["split", unit]
    fed, brought = np.zeros(size), np.zeros(size)
    for feed, to in enumerate(network.feeds):
        fed[to] += (flow := settings["A", feed] + settings["B", feed])
        brought[to] += flow * settings["T", feed] if is_heat else settings["A", feed]
    flows = np.linalg.solve(np.eye(size) - shares, fed)
    mixing, unit_state = shares * flows / flows[:, None], np.eye(len(tanks) + 2)
    entering = np.outer(brought / flows, unit_state[-1])
    by_outlets, by_state = mixing.copy(), entering.copy()
    for unit, kind in enumerate(network.kinds):
        if kind is Tank:
            by_outlets[unit], by_state[unit] = 0.0, unit_state[tanks.index(unit)]
        elif kind is Heater and is_heat:
            by_outlets[unit], by_state[unit] = 0.0, settings["heater", unit] * unit_state[-1]
    heater, probe, target, gain, lag = control or (0, 0, 0.0, 0.0, None)
    if control:
        by_outlets[heater, probe] = -gain
        by_state[heater] += gain * target * unit_state[-1] + unit_state[-2]
    outlets = np.linalg.solve(np.eye(size) - by_outlets, by_state)
    washing = (mixing @ outlets + entering - outlets)[tanks] * (flows[tanks] / [*network.masses.values()])[:, None]
    integral = gain / (lag or np.inf) * (target * unit_state[-1] - outlets[probe])
    return np.vstack([washing, integral, np.zeros(len(unit_state))]), outlets


def _judge_salts(rng):
    """Potash from a brine with rock salt. Some mother liquor returns, and a controller may hold the yield."""
    fs, scale, tau = Flowsheet(SaturationTable.builtin("KCl-NaCl")), 10 ** rng.uniform(-3, 3), 10 ** rng.uniform(2, 4)

    def tank(name):
        return [Tank(name, residence_time=f"{tau * rng.uniform(0.3, 1)!r} s")]

    liquid = {"water": 1.0, "KCl": rng.uniform(0.39, 0.42), "NaCl": rng.uniform(0.05, 0.12)}
    feed = Feed("feed", liquid={name: f"{scale * share!r} kg/s" for name, share in liquid.items()}, T="90 degC")
    before = [*tank("surge"), *[Evaporator("pan", T="80 degC", fraction=rng.uniform(0.02, 0.2))] * rng.randint(0, 1)]
    after = [Crystallizer("cooler", T="30 degC"), *tank("slurry") * rng.randint(0, 1), Filter("filter", retention=0.1)]
    fs.chain(*map(fs.add, [feed, *before, *after]))
    back = [fs.add(Splitter("purge", fraction=rng.uniform(0.3, 0.9))), *map(fs.add, tank("liquor") * rng.randint(0, 1))]
    fs.connect("filter.filtrate", "purge.inlet")
    for source, target in zip(
        ["purge.second", "liquor.outlet"], [*back[1:], rng.choice([*before, after[0]])], strict=False
    ):
        fs.connect(source, target.inlet)
    changes = {
        "feed.liquid.KCl": f"{scale * liquid['KCl'] * rng.uniform(0.98, 1.05)!r} kg/s",
        "feed.liquid.NaCl": f"{scale * rng.uniform(0.03, 0.15)!r} kg/s",
        "purge.fraction": rng.uniform(0.3, 0.9),
    }
    if liquid["NaCl"] > 0.09:
        fs.set("feed.P", "4 bar")
        changes["feed.P"] = "2 bar"
    if rng.random() < 0.85:
        return _conserves(fs, changes, tau)
    final, controllers = {"cooler.T": f"{rng.uniform(25, 32)!r} degC"}, []
    if rng.random() < 0.5:
        # The controller must find the temperature that gives the target.
        fs.metric("cake", f"flow('filter.cake', 'KCl') / '{scale!r} kg/s'")
        target = _changed(fs, changes | final).solve().metrics["cake"]
        controllers = [PI("cooler.T", "cake", target, "-200 K", f"{tau!r} s", ("21 degC", "37 degC"))]
    return _settles(fs, changes | ({} if controllers else final), final, controllers)


def _judge_msmprs(rng):
    while True:
        fs = crystal_plant(rng)
        vessels = [unit for unit in fs.units.values() if isinstance(unit, MSMPR)]
        try:
            if len(vessels) < 3 and not fs.solve().warnings:
                break
        except FlowsimError:
            continue
    changes = {
        name: f"{float(fs.get(name).split()[0]) * rng.uniform(0.95, 1.05)!r} kg/s"
        for name in ("feed.liquid.KCl", "feed.liquid.water")
    }
    if rng.random() < 0.6:
        return _conserves(fs, changes, min(vessel.residence_time for vessel in vessels))
    return _settles(fs, changes, {}, [])


def _conserves(fs, changes, seconds):
    """By Simpson's rule on the feed and the products. A vessel's contents are like its outlet."""
    run = fs.simulate(f"{seconds!r} s", {"0 s": changes}, points=21)
    steady, errors = run.steady_state, []
    masses = {name: _mass(steady, name) for name in _vessels(fs)}
    for name in ("water", "KCl"):
        held = [
            sum(
                mass * (s := result[f"{vessel}.outlet"]).mass_flow_of(name) / s.mass_flow
                for vessel, mass in masses.items()
            )
            for result in (steady, run.results[-1])
        ]
        fed = np.array([result["feed.outlet"].mass_flow_of(name) for result in run.results])
        left = [
            sum(s.mass_flow_of(name) for port, s in r.streams.items() if port not in r.destinations)
            for r in run.results
        ]
        gained = simpson(fed - left, dx=seconds / (len(fed) - 1))
        errors.append(abs(held[1] - held[0] - gained) / (held[0] + fed[0] * seconds))
    kelvins = [stream.kelvin for stream in steady.streams.values() if stream]
    # No step is in a temperature, and the heats of mixing are small.
    is_mild = all(min(kelvins) - 1 < s.kelvin < max(kelvins) + 1 for s in run.results[-1].streams.values() if s)
    outcome = "conserves mass" if max(errors) <= CONSERVED and run.balance_error <= 1e-8 and is_mild else WRONG
    return outcome, len(fs.units), _circulation(steady), max(errors)


def _settles(fs, changes, reached, controllers):
    """`reached` are the parameters that the controllers should end at."""
    steady, after = fs.solve(), _changed(fs, changes | reached)
    final = after.solve()
    for _ in range(5):
        # A vessel keeps its mass, so its residence time follows the flow.
        for name in _vessels(fs):
            after.set(f"{name}.residence_time", f"{_mass(steady, name) / final[f'{name}.outlet'].mass_flow!r} s")
        final = after.solve(initial=final)
    slowest = -stability(final, controllers).eigenvalues[0].m_as("1/s").real
    if slowest <= 0:
        return _conserves(fs, changes, min(fs.units[name].residence_time for name in _vessels(fs)))
    run = fs.simulate(f"{float(12 / slowest)!r} s", {"0 s": changes}, controllers=controllers, points=2)
    expected, found = _figures(final), _figures(run.results[-1])
    error = max(abs(found.get(key, 0.0) / value - 1) for key, value in expected.items())
    outcome = "ends at the steady state" if error <= SETTLED and run.balance_error <= 1e-8 else WRONG
    return outcome, len(fs.units), _circulation(steady), error


def _figures(result):
    """Each flow above a thousandth of the feed, each temperature, and the mean size in each MSMPR."""
    least, found = 1e-3 * result["feed.outlet"].mass_flow, {}
    for port, stream in result.streams.items():
        for phase, flows in enumerate(stream.phase_flows):
            found |= {(port, phase, species): flow for species, flow in flows.items() if flow > least}
        if stream.mass_flow > least:
            found[port] = stream.kelvin
    return found | {name: report["L43"].m_as("m") for name, report in result.units.items() if "growth_rate" in report}


def _changed(fs, parameters):
    fs = fs.copy()
    fs.set(parameters)
    return fs


def _vessels(fs):
    return [name for name, unit in fs.units.items() if isinstance(unit, Tank | MSMPR)]


def _mass(steady, vessel):
    return steady.units[vessel]["residence_time"].m_as("s") * steady[f"{vessel}.outlet"].mass_flow


def _circulation(result):
    fed = sum(stream.mass_flow for port, stream in result.streams.items() if port.startswith("feed"))
    return max(stream.mass_flow for stream in result.streams.values()) / fed
