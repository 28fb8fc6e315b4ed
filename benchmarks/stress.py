"""Solve seeded random flowsheets from cold, and check each against a reference that does not use the solver.

Usage: stress.py [COUNT [FIRST]] [--family NAME]. The default, 200, takes about a minute.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from random_brines import judge_brine
from random_crystal_plants import judge_crystals
from random_dynamics import judge_dynamics
from random_mse_plants import judge_mse_plant
from random_other_plants import judge_other_plant
from random_plants import judge
from random_steam_plants import judge_steam_plant
from random_trains import judge_train

# The judge of each family, and how many flowsheets of a round are its.
FAMILIES = {
    "networks": (judge, 150),
    "brines": (judge_brine, 15),
    "steam": (judge_steam_plant, 10),
    "crystals": (judge_crystals, 6),
    "trains": (judge_train, 3),
    "others": (judge_other_plant, 6),
    "mse": (judge_mse_plant, 5),
    "dynamics": (judge_dynamics, 5),
}
ROUND = sum(share for _, share in FAMILIES.values())


def mixed_cases(first, count):
    """The judge and the seed of each flowsheet. Every family runs through its seeds from 0."""
    places = [(judging, share, place) for judging, share in FAMILIES.values() for place in range(share)]
    places.sort(key=lambda each: each[2] / each[1])
    for number in range(first, first + count):
        rounds, index = divmod(number, ROUND)
        judging, share, place = places[index]
        yield judging, rounds * share + place


def print_table(verdicts):
    print(f"{'family':25}{'plants':>7}{'units':>10}{'most circulation':>18}{'worst error':>13}   outcome")
    for (family, outcome), plants in sorted(Counter(verdict[:2] for verdict in verdicts).items()):
        _, _, units, circulations, errors, *_ = zip(*(v for v in verdicts if v[:2] == (family, outcome)), strict=True)
        sizes = f"{min(units)}-{max(units)}"
        print(f"{family:25}{plants:7}{sizes:>10}{max(circulations):18.3g}{max(errors):13.1e}   {outcome}")
    print(f"The slowest failure took {max(verdict.seconds for verdict in verdicts):.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=ROUND)
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("--family", choices=FAMILIES, help="run only this one, from the seed FIRST")
    asked = parser.parse_args()
    if asked.family:
        cases = [(FAMILIES[asked.family][0], asked.first + number) for number in range(asked.count)]
    else:
        cases = list(mixed_cases(asked.first, asked.count))
    verdicts = []
    work = Parallel(n_jobs=-1, return_as="generator")(delayed(judging)(seed) for judging, seed in cases)
    for (_, seed), verdict in zip(cases, work, strict=True):
        verdicts.append(verdict)
        if verdict.note or verdict.is_bad:
            detail = verdict.note or verdict.error
            print(f"{verdict.family} seed {seed}: {verdict.outcome}: {detail}", file=sys.stderr, flush=True)
    print_table(verdicts)
    return any(verdict.is_bad for verdict in verdicts)


if __name__ == "__main__":
    sys.exit(main())
