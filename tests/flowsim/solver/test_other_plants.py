"""A sample of the stress test's remaining plants, and proof that its generators leave no unit out."""

import random
from dataclasses import fields

import pytest
from random_crystal_plants import crystal_plant
from random_other_plants import KERNELS, judge_other_plant, other_plant
from random_plants import linear_plant, salt_plant
from random_steam_plants import steam_plant

from flowsim import ConvergenceError, Unit, units
from flowsim.units import Kinetics


@pytest.mark.parametrize("seed", [1, 4, 6])
def test_a_random_plant_equals_direct_substitution(seed):
    assert judge_other_plant(seed).outcome == "equals substitution from cold"


def test_a_polymorph_that_dissolves_wholly_leaves_no_trace_in_a_recycle():
    result = other_plant(26)[1].solve(max_passes=100)
    assert list(result["purge.second"].solid_flows) == ["beta"]


def test_dust_that_cannot_grow_and_always_returns_is_found_out_however_slowly_it_builds_up():
    with pytest.raises(ConvergenceError, match=r"solid A builds up .* without end.* at classifier\.fines"):
        other_plant(138)[1].solve(max_passes=100)


@pytest.fixture(scope="module")
def built():
    plants = [other_plant(seed)[1] for seed in range(300)]
    plants += [build(random.Random(seed)) for build in (steam_plant, crystal_plant) for seed in range(12)]
    plants += [build(random.Random(seed))[0] for build in (linear_plant, salt_plant) for seed in range(12)]
    return [unit for fs in plants for unit in fs.units.values()]


def test_the_stress_test_builds_every_public_unit(built):
    public = {kind for kind in map(vars(units).get, units.__all__) if isinstance(kind, type) and issubclass(kind, Unit)}
    assert public - set(map(type, built)) == set()


def test_the_stress_test_builds_every_kinetic_term(built):
    kinetics = [unit.kinetics for unit in built if isinstance(getattr(unit, "kinetics", None), Kinetics)]
    used = {field.name for field in fields(Kinetics) for one in kinetics if getattr(one, field.name) is not None}
    # These three only give warnings and references.
    assert {field.name for field in fields(Kinetics)} - used == {"measured_at", "caveat", "source"}
    assert {one.agglomeration.kernel for one in kinetics if one.agglomeration} == KERNELS.keys()
