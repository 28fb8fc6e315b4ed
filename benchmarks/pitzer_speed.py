"""Speciation and equilibrium, timed beside PHREEQC in one run, both with pitzer.dat.

Every call has its own temperature and amounts, so nothing can be reused. Each side reads its input from
text and gives the same outputs; neither is charged for loading the database. The figure is the best of
twenty interleaved rounds, in processor time.
"""

import random
import sys
import time
from pathlib import Path

import phreeqc

from flowsim import Stream
from flowsim.thermo import Pitzer

DATABASE = Path(phreeqc.__file__).parent / "databases" / "pitzer.dat"
CALLS, ROUNDS, TARGET = 100, 20, 5
# In activities, saturation indices and moles.
AGREEMENT = 1e-3
POTASH = {"NaCl": 7.0, "KCl": 4.0}
SEA = {"NaCl": 4.275, "KCl": 0.106, "MgCl2": 0.547, "CaCl2": 0.107, "Na2SO4": 0.293}
SEA_SOLIDS = (
    "Halite Sylvite Bischofite Carnallite Thenardite Mirabilite Arcanite Glaserite Epsomite Hexahydrite Kieserite"
    " Bloedite Leonite Schoenite Kainite Gypsum Anhydrite Glauberite Syngenite Polyhalite"
)
CASES = {
    "speciation, NaCl-KCl": ({"NaCl": 4.0, "KCl": 1.5}, "Halite Sylvite", False),
    "speciation, seawater 90 % evaporated": (SEA, "Halite Gypsum", False),
    "equilibrium, NaCl-KCl": (POTASH, "Halite Sylvite", True),
    "equilibrium, seawater 90 % evaporated": (SEA, SEA_SOLIDS, True),
    "equilibrium, seawater 95 % evaporated": ({salt: 2 * m for salt, m in SEA.items()}, SEA_SOLIDS, True),
}
ELEMENTS = {
    "NaCl": {"Na": 1, "Cl": 1},
    "KCl": {"K": 1, "Cl": 1},
    "MgCl2": {"Mg": 1, "Cl": 2},
    "CaCl2": {"Ca": 1, "Cl": 2},
    "Na2SO4": {"Na": 2, "S(6)": 1},
}


def flowsim_calls(states, solids, settle):
    thermo = Pitzer(list(states[0][1]), solids=solids, database=DATABASE)
    minerals = [thermo.find_mineral(name) for name in solids]

    def speciate(T, liquor):
        found = thermo.speciate(liquor, T=T)
        return [found.water_activity, *(found.saturation_index(name) for name in solids)]

    def equilibrate(T, liquor):
        found = thermo.equilibrium(Stream(liquid=liquor, T=T)).solid_flows
        return [found.get(mineral.species, 0.0) / mineral.unit_mass for mineral in minerals]

    unit, water = ("mol/s", {"water": "1 kg/s"}) if settle else ("mol/kg", {})
    inputs = [(f"{T} degC", {salt: f"{m} {unit}" for salt, m in moles.items()} | water) for T, moles in states]
    return lambda which: [(equilibrate if settle else speciate)(*given) for given in inputs[which]]


def phreeqc_calls(states, solids, settle):
    engine = phreeqc.Phreeqc()
    engine.LoadDatabase(str(DATABASE))
    wanted = [f'EQUI("{s}")' for s in solids] if settle else ['ACT("H2O")', *(f'SI("{s}")' for s in solids)]
    headings = " ".join(f"c{column}" for column in range(len(wanted)))
    punch = f"USER_PUNCH\n-headings {headings}\n1 PUNCH {', '.join(wanted)}"
    engine.RunString(f"PRINT\n-reset false\nSELECTED_OUTPUT\n-reset false\n{punch}\nEND")
    # The water and the list of solids are stored once, which spares each equilibrium a speciation and some text.
    engine.RunString("\n".join(["SOLUTION 1", "END", "EQUILIBRIUM_PHASES 1", *(f"{s} 0 0" for s in solids), "END"]))

    def script(celsius, moles):
        if settle:
            # PHREEQC cannot start from a solution far above saturation, so the salts are added to water.
            lines = ["USE solution 1", "USE equilibrium_phases 1", f"REACTION_TEMPERATURE\n{celsius}"]
            lines += ["REACTION", *(f"{salt} {m}" for salt, m in moles.items()), "1 mol"]
        else:
            totals = {}
            for salt, m in moles.items():
                for element, count in ELEMENTS[salt].items():
                    totals[element] = totals.get(element, 0.0) + count * m
            lines = [f"SOLUTION\ntemp {celsius}\nunits mol/kgw", *(f"{element} {m}" for element, m in totals.items())]
        return "\n".join([*lines, "END"])

    def call(text):
        if engine.RunString(text):
            raise RuntimeError(engine.GetErrorString())
        last = engine.GetSelectedOutputRowCount() - 1
        return [engine.GetSelectedOutputValue(last, column) for column in range(len(wanted))]

    scripts = [script(*state) for state in states]
    return lambda which: [call(text) for text in scripts[which]]


def main():
    generator = random.Random(0)
    print(f"{'':42}{'flowsim':>10}{'PHREEQC':>10}{'ratio':>8}   largest difference")
    for name, (moles, solids, settle) in CASES.items():
        # flowsim remembers the texts that it has read, so each round has its own.
        states = [
            (generator.uniform(20, 30), {salt: m * generator.uniform(0.98, 1.02) for salt, m in moles.items()})
            for _ in range(CALLS * (ROUNDS + 1))
        ]
        runs = [calls(states, solids.split(), settle) for calls in (flowsim_calls, phreeqc_calls)]
        ours, theirs = (run(slice(CALLS)) for run in runs)
        difference = max(abs(a - b) for pair in zip(ours, theirs, strict=True) for a, b in zip(*pair, strict=True))
        if difference > AGREEMENT:
            sys.exit(f"{name}: the answers differ by {difference:.0e}")
        best = [float("inf")] * 2
        for first in range(CALLS, len(states), CALLS):
            for side, run in enumerate(runs):
                start = time.process_time()
                run(slice(first, first + CALLS))
                best[side] = min(best[side], 1e6 * (time.process_time() - start) / CALLS)
        ratio = best[1] / best[0]
        note = f"   below the target of {TARGET}" * (ratio < TARGET)
        print(f"{name:42}{best[0]:7.0f} µs{best[1]:7.0f} µs{ratio:8.1f}   {difference:.0e}{note}")


if __name__ == "__main__":
    main()
