import math

import pytest

from flowsim import ConvergenceError, OutOfRangeError
from flowsim.support.numerics import find_root, rising_root


def test_a_root_keeps_its_digits_near_zero():
    assert find_root(lambda x: math.sqrt(x) - 1e-40, 0.0, 1.0) == pytest.approx(1e-80, rel=1e-14)


def test_rounding_may_hide_a_root_at_an_end():
    assert find_root(lambda x: x - 1 + 1e-15, 1.0, 2.0) == 1


@pytest.mark.parametrize("function", [lambda x: x - 3, lambda x: 1.0, lambda x: math.nan, lambda x: x - 0.999])
def test_a_root_that_is_not_bracketed_is_an_error(function):
    with pytest.raises(ConvergenceError, match="has none there"):
        find_root(function, 1.0, 2.0)


@pytest.mark.parametrize("root", [9.99999, 20])
def test_a_root_is_found_beside_the_edge_of_a_range_and_soon_given_up_beyond_it(root):
    trials = []

    def limited(x):
        trials.append(x)
        if x > 10:
            raise OutOfRangeError("over 10")
        return math.log(x / root)

    if root < 10:
        assert rising_root(limited, 6.0, 0.01, 1e-15) == pytest.approx(root, rel=1e-14)
    else:
        with pytest.raises(OutOfRangeError, match="over 10"):
            rising_root(limited, 6.0, 0.01, 1e-15)
    assert len(trials) < 20
