"""Seeded flowsheets that are hard on the solver, each with a reference that does not use it.

`judge(seed)` solves one from cold and says how that went.
"""

import math
import random
import re
import time
from functools import cache, partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from flowsim import ConvergenceError, Flowsheet, FlowsimError, Outcome, Stream
from flowsim.model.binding import package_for
from flowsim.thermo import Inert, Pitzer, PolynomialSLE, SaturationTable
from flowsim.units import Crystallizer, Dissolver, Evaporator, Feed, Filter, Heater, Mixer, Separator, Splitter, Washer

COMPONENTS = ["water", "NaCl", "KCl"]
MOST_CIRCULATION = 1e4
TOLERANCE = 1e-8
# Substitution is taken to this estimated error, and a result may differ from it by ten times as much.
SETTLED = 1e-8
_FEWEST_PASSES = 25
WRONG = "WRONG"
MISSED = "MISSED a steady state"
UNHELPFUL = "UNHELPFUL error"


class Verdict(NamedTuple):
    family: str
    outcome: str
    units: int
    circulation: float = math.nan
    error: float = 0.0
    note: str = ""
    seconds: float = 0.0
    """The processor time that a failure took."""

    @property
    def is_bad(self):
        return self.outcome in (WRONG, MISSED, UNHELPFUL)


def attempt(solve):
    """Returns the result and None, or None and the error. Then the processor time, if it failed."""
    start = time.process_time()
    try:
        return solve(), None, 0.0
    except FlowsimError as error:
        return None, error, time.process_time() - start


def judge(seed, evaluations=6000):
    """Three seeds in five are linear. `evaluations` of units is the budget of the substitution."""
    rng = random.Random(seed)
    if seed % 5 < 3:
        return _judge_linear(*linear_plant(rng))
    # Wherever two streams meet, the unit has a temperature of its own.
    return judge_by_substitution(*salt_plant(rng), evaluations, mix=lambda _, streams: Stream.plus(*streams))


def linear_plant(rng):
    """Returns the flowsheet, and the exact kg/s by outlet and component, or None if a component is trapped."""
    size = round(2 * 99 ** rng.random())
    trapped = rng.random() < 0.03
    while True:
        fs, routes, fed = _linear_network(rng, size, trapped)
        if trapped:
            return fs, None
        exact = {}
        for name in COMPONENTS:
            inflows = _exact_inflows([[(to, shares[name]) for _, to, shares in unit] for unit in routes], fed[name])
            for unit, inflow in zip(routes, inflows, strict=True):
                exact |= {(port, name): inflow * shares[name] for port, _, shares in unit}
        if all(flow <= MOST_CIRCULATION * sum(fed[name]) for (_, name), flow in exact.items()):
            return fs, exact


def _linear_network(rng, size, trapped):
    fs, routes = Flowsheet(Inert(COMPONENTS)), []
    # Long plants need few and weak returns, or their circulation would multiply without bound.
    returning = min(1.0, rng.uniform(1, 12) / size)
    scale = 10 ** rng.uniform(-6, 6)
    for index in range(size):
        last, name = index == size - 1, f"u{index}"
        kind = Separator if last else rng.choice([Separator, Separator, Splitter, Mixer, Heater])
        onward = None if last else index + 1
        if kind in (Mixer, Heater):
            fs.add(Heater(name, T=f"{rng.uniform(5, 95):.1f} degC") if kind is Heater else Mixer(name))
            routes.append([(f"{name}.outlet", onward, dict.fromkeys(COMPONENTS, 1.0))])
            continue
        if last or rng.random() < returning:
            other, lowest = rng.randint(0, index), rng.choice([-0.5, -1, -2, -4])
        elif rng.random() < 0.5:
            other, lowest = rng.randint(max(index - 3, 0), index), -0.2
        else:
            other, lowest = rng.choice([None, rng.randint(index + 1, size - 1)]), rng.choice([-0.1, -0.1, -0.5, -6])
        shares = {component: 10 ** rng.uniform(lowest, -0.001) for component in COMPONENTS}
        if kind is Splitter:
            shares = dict.fromkeys(COMPONENTS, shares["water"])
        if trapped and other is None:
            other = index + 1
        if trapped and last:
            shares["NaCl"] = 0.0
        fs.add(Splitter(name, fraction=shares["water"]) if kind is Splitter else Separator(name, fractions=shares))
        rest = {component: 1 - share for component, share in shares.items()}
        routes.append([(f"{name}.first", onward, shares), (f"{name}.second", other, rest)])
    for port, to, _ in (route for unit in routes for route in unit):
        if to is not None:
            fs.connect(port, f"u{to}.inlet")
    fed = {name: [0.0] * size for name in COMPONENTS}
    for number, to in enumerate([0, *rng.sample(range(size), rng.choice([0, 0, 1, 2]) * (2 < size < 198))]):
        flows = {name: scale * 10 ** rng.choice([rng.uniform(-2, 0), rng.uniform(-12, 0)]) for name in COMPONENTS}
        liquid = {name: f"{flow!r} kg/s" for name, flow in flows.items()}
        fs.connect(fs.add(Feed(f"feed{number}", liquid=liquid, T=f"{rng.randint(10, 90)} degC")).outlet, f"u{to}.inlet")
        for name, flow in flows.items():
            fed[name][to] += flow
    return fs, routes, fed


def _exact_inflows(routes, fed):
    """Gaussian elimination with no subtraction (Grassmann, Taksar and Heyman 1985), so every flow keeps its digits."""
    size = len(routes)
    sent, fed = np.zeros((size, size + 1)), np.array(fed)
    for unit, outlets in enumerate(routes):
        for to, share in outlets:
            sent[unit, size if to is None else to] += share
    leaving = np.zeros(size)
    for unit in range(size):
        leaving[unit] = sent[unit, unit + 1 :].sum()
        onward = sent[unit, unit + 1 :] / leaving[unit]
        fed[unit + 1 :] += fed[unit] * onward[:-1]
        sent[unit + 1 :, unit + 1 :] += np.outer(sent[unit + 1 :, unit], onward)
    inflows = np.zeros(size)
    for unit in reversed(range(size)):
        inflows[unit] = (fed[unit] + (inflows[unit + 1 :] * sent[unit + 1 :, unit]).sum()) / leaving[unit]
    return inflows.tolist()


def _judge_linear(fs, exact):
    units = len(fs.units)
    result, error, seconds = attempt(lambda: fs.solve(tolerance=TOLERANCE))
    if error:
        # Nothing bounds the circulation of these plants, so an earlier loop may be beyond computing too.
        says_why = exact is None and "NaCl" in str(error) and re.search("no way out|beyond any circulation", str(error))
        outcome = "no steady state, and says why" if says_why else MISSED if exact else UNHELPFUL
        return Verdict("linear", outcome, units, note=str(error), seconds=seconds)
    if exact is None:
        return Verdict("linear", WRONG, units, note="a component is trapped")
    feed = _feed(fs, result.streams)
    found = {(port, name): result[port].mass_flow_of(name) for port, name in exact}
    error = _distance(exact, found, feed)
    outcome = "equals the exact solution" if error <= TOLERANCE else WRONG
    return Verdict("linear", outcome, units, max(exact.values()) / feed, error)


@cache
def _packages():
    """Each with its solutes, the range or the isotherms of its data in °C, and a solid for `only` to ask for."""
    return [
        (SaturationTable.builtin("KCl-NaCl"), ["KCl", "NaCl"], (20, 100), "sylvite"),
        (SaturationTable.builtin("KCl-MgCl2"), ["KCl", "MgCl2"], (35, 105), None),
        (SaturationTable.builtin("MgSO4-Na2SO4"), ["MgSO4", "Na2SO4"], [18.7, 25, 50, 97], None),
        (SaturationTable.builtin("Na2SO4"), ["Na2SO4"], (5, 60), None),
        (SaturationTable.builtin("KNO3"), ["KNO3"], (10, 90), None),
        (PolynomialSLE.builtin("K2SO4-(NH4)2SO4"), ["K2SO4", "(NH4)2SO4"], (10, 65), None),
        (PolynomialSLE.builtin("K2SO4-(NH4)2SO4"), ["(NH4)2SO4", "K2SO4"], (10, 65), None),
        (Pitzer(["KCl", "NaCl"]), ["NaCl", "KCl"], (5, 100), "halite"),
        (Pitzer(["Na2SO4", "MgSO4"]), ["Na2SO4", "MgSO4"], (10, 60), None),
        (Pitzer(["KCl", "Na2SO4"]), ["KCl", "Na2SO4"], (10, 90), None),
    ]


def salt_plant(rng):
    """Stages that settle and filter, whose liquors and cakes are partly purged and partly sent to any stage."""
    thermo, salts, celsius, solid = rng.choice(_packages())
    fs, size, scale = Flowsheet(thermo), 3 * (197 / 3) ** rng.random() ** 2.5, 10 ** rng.uniform(-6, 6)

    def temperature():
        return f"{rng.choice(celsius) if isinstance(celsius, list) else rng.uniform(*celsius):.1f} degC"

    shares = [10 ** rng.uniform(-1.3, 0.3), 10 ** rng.choice([rng.uniform(-1.3, 0), rng.uniform(-12, -1)])]
    flows = {salt: f"{scale * share!r} kg/s" for salt, share in zip(salts, shares, strict=False)}
    outlet = fs.add(Feed("feed", liquid={"water": f"{scale!r} kg/s"}, solid=flows, T=temperature())).outlet
    inlets, returns = [], []
    tightest = rng.choice([-1, -1, -2, -2, -3, -4]) if size < 20 else -1.5
    while len(fs.units) < (size if size < 190 else 190):
        stage = len(inlets)
        heat = rng.choice([None, None, Heater, Dissolver])
        units = [heat(f"prepare{stage}", T=temperature())] if heat else []
        if solid and size < 20 and rng.random() < 0.25:
            units.append(Crystallizer(f"settle{stage}", T=temperature(), only=solid))
        elif rng.random() < 0.5:
            units.append(Crystallizer(f"settle{stage}", T=temperature(), approach=rng.choice([1, 1, 0.8])))
        else:
            fraction = 10 ** rng.uniform(tightest, 0) * 0.5
            units.append(Evaporator(f"settle{stage}", T=temperature(), fraction=fraction))
        split = Splitter(f"split{stage}", fraction=10 ** rng.uniform(tightest, -0.05))
        fs.chain(*map(fs.add, units))
        fs.connect(outlet, units[0].inlet)
        inlets.append(units[0].inlet)
        fs.connect(_part(rng, fs, stage, units[-1].outlet, returns), fs.add(split).inlet)
        returns.append((split.second, stage))
        outlet = split.first
    for port, stage in returns:
        # Mostly nearby, as in a cascade. In a long plant, a return from end to end would multiply the circulation.
        reach = len(inlets) if len(inlets) < 6 or rng.random() < 0.1 else 1
        fs.connect(port, inlets[rng.randint(max(stage - reach, 0), min(stage + reach, len(inlets) - 1))])
    return fs, type(thermo).__name__


def _part(rng, fs, stage, slurry, returns):
    """The liquor after a filter, if the stage has one. Its cake is washed, or partly returns, or leaves."""
    if rng.random() < 0.2:
        return slurry
    part = fs.add(Filter(f"filter{stage}", retention=rng.choice([0, 0.1]), recovery=rng.choice([1, 1, 0.9])))
    fs.connect(slurry, part.inlet)
    if part.retention and rng.random() < 0.3:
        fs.chain(part, washer := fs.add(Washer(f"wash{stage}", ratio=rng.uniform(0.5, 2), efficiency=0.6)))
        returns.append((washer.washings, stage))
    elif rng.random() < 0.5:
        fs.chain(part, bleed := fs.add(Splitter(f"bleed{stage}", fraction=rng.uniform(0.2, 1))))
        returns.append((bleed.second, stage))
    return part.filtrate


def _mixed_adiabatically(thermo, streams):
    return thermo.mix(streams).stream


def judge_by_substitution(fs, family, evaluations, mix=_mixed_adiabatically):
    units = len(fs.units)
    passes = max(evaluations // units, _FEWEST_PASSES)
    result, error, seconds = attempt(lambda: fs.solve(tolerance=TOLERANCE))
    if error:
        # A failure is rare enough to afford a much longer search for a steady state.
        outcome = "raises, and substitution finds no steady state either"
        if _from_cold(fs, mix, 10 * passes, patience=1)[1] == "settled" or _solves_otherwise(fs, error):
            outcome = MISSED
        elif not any(name in str(error) for name in fs.units):
            outcome = UNHELPFUL
        return Verdict(family, outcome, units, note=f"{type(error).__name__}: {error}", seconds=seconds)
    feed, found = _feed(fs, result.streams), _flows(result.streams)
    circulation = max(stream.mass_flow for stream in result.streams.values()) / feed
    flows, how = _from_cold(fs, mix, passes, patience=0.2)
    if how == "settled" and (error := _distance(flows, found, feed)) <= 10 * SETTLED:
        return Verdict(family, "equals substitution from cold", units, circulation, error)
    outcome = (
        "holds under substitution, which from cold "
        + {"settled": "stops elsewhere", "unsettled": "is too slow", "failed": "leaves the data"}[how]
    )
    if any("unstable" in warning for warning in result.warnings):
        return Verdict(family, "is unstable, and says so", units, circulation)
    first, error = _moved_from(fs, mix, result.streams, max(passes // 3, _FEWEST_PASSES))
    # Passes that only correct an error move less each time. These grow out of rounding, as in a plant that cycles.
    if error > 1e-3 and first < 1e-10:
        return Verdict(family, "holds for a pass, but substitution swings away from it", units, circulation, first)
    return Verdict(family, outcome if error <= 2 * TOLERANCE else WRONG, units, circulation, error)


def _solves_otherwise(fs, error):
    """Where substitution is too slow to tell, another of the solver's methods may still prove a steady state."""
    return isinstance(error, ConvergenceError) and any(
        attempt(partial(fs.solve, method=method, max_passes=1500))[0] for method in ("newton", "broyden")
    )


def _from_cold(fs, mix, passes, patience):
    """Returns the flows, and "settled", "unsettled" or "failed".

    After the share `patience` of the passes, it gives up if at its present rate it needs twice as many as are left.
    """
    changes, before = [], {}
    for left, (flows, feed, failed) in zip(reversed(range(passes)), _substitution(fs, mix, {}), strict=False):
        # A trace that still grows may yet come to count.
        growth = max((1 - before.get(key, 0.0) / flow for key, flow in flows.items()), default=0.0)
        changes.append(max(_distance(before, flows, feed), growth))
        before = flows
        if len(changes) > 10:
            # The changes shrink by about this much in a pass, and what is left to go is their sum.
            rate = (changes[-1] / changes[-11]) ** 0.1 if changes[-11] else 0.0
            if changes[-1] < 1e-14 or (rate < 1 and max(changes[-3:]) / (1 - rate) < SETTLED):
                return flows, "failed" if failed else "settled"
            if len(changes) > patience * passes and changes[-1] * min(rate, 1) ** (2 * left) > SETTLED:
                break
    return flows, "failed" if failed else "unsettled"


def _moved_from(fs, mix, streams, passes):
    """How far off the first pass shows the flows to be, and how far all passes move them.

    A result that is off would move: towards the steady state if it is stable, and away if not.
    """
    start = before = _flows(streams)
    changes = []
    for left, (flows, feed, _) in zip(reversed(range(passes)), _substitution(fs, mix, streams), strict=False):
        changes.append(_distance(before, flows, feed))
        before = flows
        # Changes that do not grow, and are too small to add up to anything in the passes that are left.
        if len(changes) >= _FEWEST_PASSES:
            recent, earlier = max(changes[-10:]), max(changes[:10])
            if recent <= max(earlier, 1e-14) and recent * left < TOLERANCE / 100:
                break
    # Where each pass magnifies a displacement, the first has done so too.
    gain = max(changes[1] / changes[0], 1.0) if changes[0] else 1.0
    return changes[0] / gain, _distance(start, flows, feed)


def _substitution(fs, mix, start):
    """Evaluate the units in turn, again and again. After each pass: the flows, the feed, and whether a unit failed."""
    sources = {name: {port: [] for port in unit.inlets} for name, unit in fs.units.items()}
    for _, unit, port, ends in fs.graph.edges(keys=True, data=True):
        sources[unit].setdefault(ends["inlet"], []).append(port)
    streams, thermo = dict(start), package_for(fs)
    empty = thermo.empty_stream()
    while True:
        failed = False
        for name, unit in fs.units.items():
            ports = {port: [streams.get(s, empty) for s in entering] for port, entering in sources[name].items()}
            inlets = {port: mix(thermo, entering) if entering else None for port, entering in ports.items()}
            try:
                outlets = unit.run(**inlets, thermo=thermo)
            except FlowsimError:
                # The recycles may yet bring this unit within its data.
                failed, outlets = True, [next(iter(inlets.values())), *[empty] * (len(unit.outlets) - 1)]
            if isinstance(outlets, Outcome):
                failed, outlets = failed or outlets.failure is not None, outlets.outlets
            outlets = outlets if isinstance(outlets, tuple | list) else [outlets]
            declared = [port for port in unit._ports if unit.port(port).direction == "outlet"]
            streams.update(zip_longest((f"{name}.{port}" for port in declared), outlets, fillvalue=empty))
        yield _flows(streams), _feed(fs, streams), failed


def _flows(streams):
    """The flow of each species in each phase, and of each size class."""
    found = {}
    for port, stream in streams.items():
        for phase, flows in enumerate(stream.phase_flows):
            found |= {(port, phase, species): flow for species, flow in flows.items()}
        for solid, sizes in stream.sizes.items():
            flows = (stream.solid_flows[solid] * share for share in sizes.mass_fractions)
            found |= {(port, solid, index): flow for index, flow in enumerate(flows) if flow}
    return found


def _feed(fs, streams):
    return sum(streams[f"{name}.outlet"].mass_flow for name, unit in fs.units.items() if not unit.inlets)


def _distance(first, second, feed):
    """The largest relative difference among the flows above 1e-9 of the feed."""
    pairs = (sorted((first.get(key, 0.0), second.get(key, 0.0))) for key in first.keys() | second.keys())
    return max((1 - low / high for low, high in pairs if high > 1e-9 * feed), default=0.0)
