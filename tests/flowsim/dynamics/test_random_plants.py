"""A sample of the plants in time of benchmarks/stress.py."""

import pytest
from random_dynamics import judge_dynamics
from random_plants import WRONG

from flowsim.model.mixed import MixedContents


@pytest.mark.parametrize(
    ("seed", "outcome"),
    [(3, "equals the matrix exponential"), (9, "equals the matrix exponential"), (15, "conserves mass")],
)
def test_a_random_plant_in_time_agrees_with_its_reference(seed, outcome):
    assert judge_dynamics(seed).outcome == outcome


@pytest.mark.parametrize("seed", [9, 15])
def test_the_references_notice_tanks_that_are_too_large(seed, monkeypatch):
    build = MixedContents.__init__
    monkeypatch.setattr(
        MixedContents, "__init__", lambda self, steady, mass, thermo: build(self, steady, 1.05 * mass, thermo)
    )
    assert judge_dynamics(seed).outcome == WRONG
