"""A sample of benchmarks/stress.py."""

import random
from dataclasses import replace

import pytest
from random_crystal_plants import crystal_plant, judge_crystals
from random_plants import WRONG, judge, salt_plant

from flowsim import ConvergenceError, Flowsheet, OutOfRangeError
from flowsim.solver.block import Block


# At the last seed, long steps lead round in a circle.
@pytest.mark.parametrize("seed", [*range(17, 52), 989])
def test_a_random_plant_is_solved_or_says_why_not(seed):
    verdict = judge(seed, evaluations=2000)
    assert not verdict.is_bad, verdict


# In the last three, the far tail of a distribution is the slowest to settle.
@pytest.mark.parametrize("seed", [2, 12, 138, 213])
def test_a_random_recycle_of_crystals_is_right_in_every_size_class(seed):
    verdict = judge_crystals(seed, evaluations=900)
    assert not verdict.is_bad, verdict


@pytest.mark.parametrize("seed", [1, 4])
def test_the_references_notice_a_result_that_is_slightly_off(seed, monkeypatch):
    assert judge(seed).outcome.startswith("equals")
    solve = Flowsheet.solve

    def slightly_off(fs, **options):
        result = solve(fs, **options)
        return replace(result, streams={port: stream.scaled(1 + 1e-6) for port, stream in result.streams.items()})

    monkeypatch.setattr(Flowsheet, "solve", slightly_off)
    assert judge(seed).outcome == WRONG


def test_a_recycle_of_crystals_whose_derivatives_are_poor_is_solved_by_perturbation():
    result = crystal_plant(random.Random(14)).solve(max_passes=500)
    assert result["classifier.fines"].mass_flow / result["feed.outlet"].mass_flow == pytest.approx(1153.6613)


def test_a_circulation_at_the_limit_of_rounding_soon_ends_in_an_error_that_says_so(monkeypatch):
    passes, run = [], Block.run
    monkeypatch.setattr(Block, "run", lambda *arguments: passes.append(1) or run(*arguments))
    with pytest.raises(ConvergenceError, match="rounding"):
        salt_plant(random.Random(6058))[0].solve()
    assert len(passes) < 1000


def test_a_washer_whose_temperature_hangs_on_a_vanishing_flow_does_not_break_the_factors():
    with pytest.raises(OutOfRangeError, match="settle27: gap in the data"):
        salt_plant(random.Random(9259))[0].solve()
