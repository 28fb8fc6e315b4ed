"""Predicting the steady state at the next point of a sweep."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from flowsim.errors import FlowsimError
from flowsim.quantities import split_quantity
from flowsim.solver.steady_state import SteadyState
from flowsim.streams.layout import Layout
from flowsim.support.numerics import Array
from flowsim.support.tolerances import CANCELLED_SUM

_POINTS = 10
# In the logarithm of a flow. A larger move is no longer a small step along a smooth curve.
_LARGEST_MOVE = 0.5


class Predictor:
    """Continues the torn streams along the one parameter that moves, by Taylor's series in their logarithms.

    The derivatives are divided differences of the last few results, so they cost no evaluation. The series ends
    where its terms stop falling, as they do just after a kink.
    """

    def __init__(self) -> None:
        self._layout = Layout()
        self._last: SteadyState | None = None
        self._known: deque[tuple[Mapping[str, object], Array]] = deque(maxlen=_POINTS)

    def learn(self, case: Mapping[str, object], result: SteadyState) -> None:
        if self._last is None or self._last.tears != result.tears:
            self._known.clear()
        # An inventory that nothing fixes would be handed on from point to point.
        self._last = result if result.is_unique else None
        # A prediction that stood has its own error still in it, which the differences would magnify.
        if self._known and len(result.history) == 1 and result.error > CANCELLED_SUM:
            return
        self._known.appendleft((case, self._layout.table([result.streams[tear] for tear in result.tears])))

    def guess(self, case: Mapping[str, object]) -> SteadyState | None:
        """What to give `solve` as `initial`."""
        last = self._last
        if last is None or not last.tears or len(distances := self._distances(case)) < 2:
            return last
        tables = np.array([self._layout.padded(table) for _, table in self._known][: len(distances)])
        present = (tables > 0).all(axis=0)
        differences, move, weight, size = np.log(tables[:, present]), np.zeros(present.sum()), 1.0, _LARGEST_MOVE
        for order in range(1, len(distances)):
            differences = (differences[:-1] - differences[1:]) / (distances[order:] - distances[:-order])[:, None]
            weight *= distances[order - 1]
            term = weight * differences[0]
            if not (smaller := np.abs(term).max(initial=0.0)) < size:
                break
            move, size = move + term, smaller
        tables[0, present] *= np.exp(move)
        streams = self._layout.streams(tables[0], last.streams[last.tears[0]].catalogue)
        return replace(last, streams=dict(zip(last.tears, streams, strict=True)))

    def _distances(self, case: Mapping[str, object]) -> Array:
        """From each of the last results to this case, for as long as they lie in a row along one parameter."""
        distances, line = [0.0], None
        for known, _ in self._known:
            moved = [name for name in case if _comparable(known.get(name)) != _comparable(case[name])]
            try:
                (name,) = moved
                (here, unit), (there, its_unit) = split_quantity(case[name]), split_quantity(known[name])
            except (FlowsimError, KeyError, ValueError):
                break
            distance, line = here - there, line or name
            is_further = distance * distances[-1] >= 0 and abs(distances[-1]) < abs(distance) < math.inf
            if not (is_further and name == line and unit == its_unit and known.keys() == case.keys()):
                break
            distances.append(distance)
        return np.array(distances[1:])


def _comparable(value: object) -> object:
    try:
        return value if isinstance(value, str) else split_quantity(value)
    except FlowsimError:
        return id(value)
