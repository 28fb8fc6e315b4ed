"""Root finding to the last bit."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, TypeAlias

from flowsim.errors import ConvergenceError, MissingDataError, OutOfRangeError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Array: TypeAlias = "NDArray[np.float64]"

# Enough for bisection alone to reach the smallest float.
_MOST_ITERATIONS = 2200
# How far beyond an end, as a share of the bounds, rounding can put a root that is really at that end.
_HIDDEN = 1e-8
_MOST_STEPS = 60
# As a share both of the step that first left a function's range, and of the way that is left to its root.
_NEAR_THE_EDGE = 1e-2


def find_root(
    function: Callable[[float], float],
    lower: float,
    upper: float,
    rounding: float = 0.0,
    ends: Mapping[float, float] | None = None,
) -> float:
    """The root between two bounds, to relative precision however near to zero it is.

    If both ends have the same sign, rounding may have hidden a root at one of them. Otherwise that is an error.
    A value within `rounding` counts as zero. `ends` has the values at the bounds, if they are known.
    """
    ends = ends or {lower: function(lower), upper: function(upper)}
    at_lower, at_upper = ends[lower], ends[upper]
    if at_lower < 0 < at_upper or at_upper < 0 < at_lower:
        if rounding:
            return _brent()(lambda x: ends[x] if x in ends else (abs(y := function(x)) > rounding) * y, lower, upper)
        return _brent()(lambda x: ends[x] if x in ends else function(x), lower, upper)
    nearer = lower if abs(at_lower) <= abs(at_upper) else upper
    width, allowed = abs(upper - lower), _HIDDEN * max(abs(lower), abs(upper))
    if abs(ends[nearer]) * width <= allowed * abs(at_upper - at_lower) or width <= allowed:
        return nearer
    raise ConvergenceError(f"an equation that should have a root between {lower:.6g} and {upper:.6g} has none there")


def rising_root(function: Callable[[float], float], start: float, slope: float, rounding: float) -> float | None:
    """The positive root of a function that rises at about this `slope`, sought from `start`. None if there is none.

    A value within `rounding` counts as zero. A step goes at most halfway to where the function was out of range, and
    that error is raised once the root is seen to lie far beyond.
    """
    near, at_near = start, function(start)
    if abs(at_near) <= rounding:
        return near
    step, obstacle, edge, narrow = -at_near / slope, None, math.inf, 0.0
    for _ in range(_MOST_STEPS):
        far = min(max(near + step, near / 2), near * 2)
        if min(near, far) <= edge <= max(near, far):
            far = (near + edge) / 2
        try:
            at_far = function(far)
        except MissingDataError:
            raise
        except OutOfRangeError as error:
            obstacle, edge, narrow = obstacle or error, far, narrow or _NEAR_THE_EDGE * abs(far - near)
            continue
        if abs(at_far) <= rounding:
            return far
        if (at_far > 0) != (at_near > 0):
            return find_root(function, near, far, rounding, {near: at_near, far: at_far})
        gain_to_edge = (abs(at_near) - abs(at_far)) * abs(edge - far)
        if abs(edge - far) < narrow and gain_to_edge <= _NEAR_THE_EDGE * abs(at_far * (far - near)):
            break
        # The secant, which is exact for a straight line.
        step = (far - near) * at_far / (at_near - at_far) if abs(at_far) < abs(at_near) else 2 * step
        near, at_near = far, at_far
    if obstacle is not None:
        raise obstacle
    return None


@cache
def _brent() -> Callable[[Callable[[float], float], float, float], float]:
    from scipy.optimize import brentq

    return partial(brentq, xtol=5e-324, rtol=4 * sys.float_info.epsilon, maxiter=_MOST_ITERATIONS)
