"""Write validation.md: each paper's figures beside those that flowsim calculates now."""

from pathlib import Path

import validation_cascades
import validation_gypsum
import validation_synthesis

from flowsim import NoDesignError
from flowsim.flowsheets import burkeite
from flowsim.flowsheets.designs.cascade import fewest_stages, optimal_profile
from flowsim.flowsheets.synthesis import published, synthesize

PAGE = Path(__file__).with_name("validation.md")
INTRODUCTION = """\
# Validation

Here are the papers' figures beside flowsim's. `make generated` calculates them again. Where flowsim uses a paper's own
data, agreement shows that the equations are solved rightly, and not that the data are true. Pitzer's model is checked
against [measurements](pitzer-accuracy.md) and [PHREEQC](pitzer.md#method-and-checks), and the solver against
[random flowsheets](solver.md#stress-test).
"""


def table(headers, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [headers, ["---"] * len(headers), *rows])


def solid_solution():
    def figures(design):
        metrics = design.result.metrics
        return f"{design.stages}/{design.feed_stage}", "{purity:.4f}, {yield:.4f}, {effort:.2f}".format(**metrics)

    def shortest(evaporation):
        try:
            return figures(fewest_stages(evaporation=evaporation))
        except NoDesignError:
            return "None up to 20", ""

    rows = [
        ["0.5", "7/6", "0.99, 0.82, 18.54", *shortest(0.5)],
        ["0.6", "5/3", "0.99, 0.85, 15.26", *shortest(0.6)],
        ["0.7", "None up to 20", "", *shortest(0.7)],
        ["By stage", "4/3", "0.98, 0.80, 9.38", *figures(optimal_profile(4, 3))],
    ]
    metrics = "Purity, yield, effort"
    return f"""\
## Solid-solution cascade

The shortest [cascade](ready-made.md#cascade) with a purity of 0.98 and a yield of 0.8, for equal masses of K2SO4 and
(NH4)2SO4 at 65 °C. The [data file](../thermo/data/solid_solutions.toml) names the paper. In the last row the paper
chose its tie lines, and flowsim optimizes the evaporations for those stages.

{table(["Evaporation", "Paper: stages/feed", metrics, "flowsim: stages/feed", metrics], rows)}
"""


def approach_factor():
    printed = {
        "Water to the leach": (214.72, 223.98, 234.27, 290.12),
        "Liquor at 30 °C": (330.33, 347.72, 367.04, 471.91),
        "Burkeite recycled": (88.45, 96.57, 105.60, 154.62),
        "Vapor at 50 °C": (165.92, 175.46, 186.28, 248.41),
        "Liquor at 50 °C": (115.02, 125.18, 138.10, 240.61),
        "Vapor at 25 °C, less water added": (2.62, 2.33, 1.81, -4.48),
        "Liquor at 25 °C": (39.05, 49.50, 62.94, 171.73),
        "Thenardite": (72.83,) * 4,
        "Natron": (73.35,) * 4,
        "Total flow": (1290.7, 1363.5, 1447, 1982),
    }

    def flows(approach):
        result = burkeite.build(feed_rate="100 t/d", approach=approach).solve()
        ports = ("sulfate.filtrate", "double_salt.cake", "evaporate.vapor", "double_salt.filtrate")
        found = [result.units["leach"]["solvent"], *(result[port].flow() for port in ports)]
        found.append(result["cool.vapor"].flow() - result.units["cool"]["solvent"])
        found += [result[port].flow() for port in ("soda.filtrate", "sulfate.cake", "soda.cake")]
        return [flow.m_as("t/d") for flow in [*found, result.metrics["total_flow"]]]

    approaches = (1, 0.95, 0.9, 0.7)
    ours = zip(*map(flows, approaches), strict=True)
    rows = [
        [name, *(f"{theirs:g} / {mine:.2f}" for theirs, mine in zip(printed[name], row, strict=True))]
        for name, row in zip(printed, ours, strict=True)
    ]
    liquors = {
        ("at 30 °C", "sulfate"): ("15.5, 19.5", "15.36, 20.23", "15.22, 20.95", "14.66, 23.86"),
        ("at 50 °C", "double_salt"): ("29.7, 5.5", "29.00, 6.21", "28.31, 6.96", "25.62, 10.25"),
        ("at 25 °C", "soda"): ("17.9, 16.2", "18.46, 15.70", "18.94, 15.28", "20.08, 14.36"),
    }
    results = [burkeite.build(approach=approach).solve() for approach in approaches]
    for (where, filter), theirs in liquors.items():
        streams = (result[f"{filter}.filtrate"] for result in results)
        mine = (", ".join(f"{100 * stream.fraction(salt):.2f}" for salt in ("Na2CO3", "Na2SO4")) for stream in streams)
        rows.append([f"Na2CO3, Na2SO4 {where}, wt%", *map(" / ".join, zip(theirs, mine, strict=True))])
    least = [synthesize(**published("burkeite"), approach=approach).total_flow.m_as("t/d") for approach in approaches]
    rows.append(["Least total flow that `synthesize` finds", *(f"{flow:.2f}" for flow in least)])
    return f"""\
## Burkeite short of equilibrium

Tables 2 to 5 of Lotfollahi (2009), in t/d, as paper / flowsim. The paper rounds its solids' compositions to four
digits. Its table 5 has the recycled burkeite and the vapor on the wrong lines, which is corrected here. At 0.9 and 0.7,
synthesis does better than the paper with a further step that recycles mirabilite.

{table(["", *(f"η = {approach}" for approach in approaches)], rows)}
"""


def synthesis():
    return validation_synthesis.section(table)


def gypsum_reactor():
    return validation_gypsum.section(table)


def case_d():
    return validation_cascades.case_d(table)


def counter_current():
    return validation_cascades.counter_current(table)


if __name__ == "__main__":
    sections = [
        section() for section in (solid_solution, case_d, approach_factor, synthesis, gypsum_reactor, counter_current)
    ]
    PAGE.write_text("\n".join([INTRODUCTION, *sections]), encoding="utf-8")
