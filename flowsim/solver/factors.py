"""The factors of a matrix D − A, where D is diagonal and A is sparse."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, Protocol

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from flowsim.solver.derivatives import Entries
from flowsim.support.numerics import Array

# From this size on sparse factors take less time, and LAPACK starts threads.
_LARGE = 100
# The order of calculation is a good one for elimination too, until many recycles cross.
_WORTH_REORDERING = 1500


class Factors(Protocol):
    def solve(self, vector: Array) -> Array: ...

    def has_negative_determinant(self) -> bool: ...


def factored(diagonal: Array, entries: Entries, pivoting: bool = True) -> Factors | None:
    """None if the matrix is exactly singular, or if `pivoting` on a huge entry has cancelled all the others."""
    try:
        if pivoting and len(diagonal) < _LARGE:
            return _Dense(diagonal, entries)
        return _Sparse(diagonal, entries, pivoting)
    except RuntimeError:
        return None


class _Dense:
    def __init__(self, diagonal: Array, entries: Entries) -> None:
        size = len(diagonal)
        matrix = np.bincount(entries.causes * size + entries.effects, -entries.slopes, size * size).astype(float)
        matrix[:: size + 1] += diagonal
        self._factors, self._pivots, zero_pivot = dgetrf(matrix.reshape(size, size).T, overwrite_a=True)
        if zero_pivot:
            raise RuntimeError

    def solve(self, vector: Array) -> Array:
        solution: Array = dgetrs(self._factors, self._pivots, vector)[0]
        return solution

    def has_negative_determinant(self) -> bool:
        swaps = np.count_nonzero(self._pivots != np.arange(len(self._pivots)))
        return bool((np.count_nonzero(self._factors.diagonal() < 0) + swaps) % 2)


class _Sparse:
    def __init__(self, diagonal: Array, entries: Entries, pivoting: bool) -> None:
        size, places = len(diagonal), np.arange(len(diagonal))
        rows, columns, values = Entries.joined([Entries(places, places, -diagonal), entries])
        order = np.argsort(columns * size + rows, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(size + 1)).astype(np.int32)
        matrix = csc_array((-values[order], rows[order].astype(np.int32), starts), shape=(size, size))
        columns_by: Literal["NATURAL", "COLAMD"] = "NATURAL" if size < _WORTH_REORDERING else "COLAMD"
        # A flowsheet's matrix has few columns alike, so that grouping them would only take time.
        self._factors = splu(matrix, columns_by, diag_pivot_thresh=float(pivoting), relax=1, panel_size=1)

    def solve(self, vector: Array) -> Array:
        return self._factors.solve(vector)

    def has_negative_determinant(self) -> bool:
        factors = self._factors
        swaps = _swaps(factors.perm_r.tolist()) + _swaps(factors.perm_c.tolist())
        return bool((np.count_nonzero(factors.U.diagonal() < 0) + swaps) % 2)


def _swaps(permutation: Iterable[int]) -> int:
    """The number of exchanges that sort a permutation."""
    order, swaps = list(permutation), 0
    for place in range(len(order)):
        while (target := order[place]) != place:
            order[place], order[target] = order[target], target
            swaps += 1
    return swaps
