"""One robust least-squares fit of all systems together, and the same with isotherms left out."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from fitting.coefficients import Coefficients
from fitting.heat_capacities import Crystals, Ions, StrongLiquors
from fitting.misfits import Saturation, misfit_of
from fitting.systems import Series
from flowsim.quantities import ZERO_CELSIUS

FOLDS = 5
_STEPS, _STEPS_IN_FOLD = 36, 10
# In standard deviations. Up to the first a misfit counts as its square, then as itself, and past the second ever less.
_SMALL, _GROSS = 0.6, 10.0
# The other figures come from critical tables and correlations, which have few slips.
_SMALL_IF_SMOOTHED = 3.0
# In K. Points this close in temperature are one isotherm.
_ISOTHERM = 2.5


class Regression:
    def __init__(self, published, systems):
        self.systems, self.coefficients = systems, Coefficients(published, systems)
        self.misfits = [misfit_of(series, self.coefficients) for system in systems for series in system.series]
        self.misfits += [misfit_of(grid, self.coefficients) for grid in self._stability_grids()]
        ions = Ions(self.coefficients)
        self._crystals = Crystals(self.coefficients, ions, self.misfits)
        self.misfits += filter(None, [StrongLiquors.along(curve, self.coefficients, ions) for curve in self._curves()])
        self._prior = self.coefficients.prior_matrix()
        self.measured = [m for m in self.misfits if isinstance(m, Saturation) and m.series.is_scored]
        self.folds = _folds(self.measured)
        """For each of those, the fold that leaves each point out."""

    def of_system(self, system):
        return [misfit for misfit in self.misfits if any(misfit.series is series for series in system.series)]

    def _curves(self):
        """The first solubility curve that is fitted, of each salt whose terms are adjusted."""
        for system in self.systems:
            if len(system.salts) == 1 and system.adjust:
                yield from [m for m in self.of_system(system) if isinstance(m, Saturation) and m.series.is_fitted][:1]

    def _stability_grids(self):
        """Each salt alone to somewhat past its strongest measured liquor, and mixtures at and past saturation."""
        for system in self.systems:
            misfits = [misfit for misfit in self.of_system(system) if misfit.series.is_fitted]
            if len(system.salts) == 1 and system.adjust:
                most = 1.15 * max(misfit.molalities.max() for misfit in misfits)
                rows = [[celsius, most * share, 0.2] for celsius in range(-25, 151, 25) for share in (0.4, 0.6, 0.8, 1)]
                yield Series("stability", system.salts, "", 0.002, rows, molal=True, computed=True)
            for misfit in (m for m in misfits if len(system.salts) > 1 and isinstance(m, Saturation)):
                points = list(zip(misfit.kelvin - ZERO_CELSIUS, misfit.molalities, strict=True))[::3]
                rows = [[t, *(factor * m), power] for t, m in points for factor, power in ((1, 0.7), (1.3, 0.5))]
                yield Series("stability", misfit.series.salts, "", 0.001, rows, molal=True, computed=True)

    def fit(self):
        shifts = np.zeros(self.coefficients.size)
        for step in range(_STEPS):
            for misfit in self.misfits:
                # The speciation of mixtures takes most of the time, and changes little after the first steps.
                if step < _STEPS // 6 or step % 3 == 0 or len(misfit.series.salts) == 1:
                    misfit.liquors.update(shifts)
            # Until each solid is near its own points, no misfit can be told to be gross, nor any solid the nearest.
            moved = self._step(shifts, {}, _GROSS if step >= _STEPS // 3 else np.inf, named_only=step < _STEPS // 6)
            # The last steps shrink, or one-sided rows would never stop joining and leaving.
            shifts = shifts + (moved - shifts) * min(1, 3 * (_STEPS - step) / _STEPS) ** 2
        return shifts

    def without(self, fold, shifts):
        """The fit without the isotherms of one fold. The speciation stays linearized about `shifts`."""
        left_out = {id(misfit): folds == fold for misfit, folds in zip(self.measured, self.folds, strict=True)}
        for _ in range(_STEPS_IN_FOLD):
            shifts = self._step(shifts, left_out, _GROSS)
        return shifts

    def _step(self, shifts, left_out, gross, named_only=False):
        matrix, gradient = self._prior.copy(), self._prior @ shifts
        for misfit in (*self.misfits, self._crystals):
            rows = misfit.rows(shifts, named_only)
            small = _SMALL if isinstance(misfit, Saturation) else _SMALL_IF_SMOOTHED
            weights = 1 / np.hypot(1, rows.misfits / small)
            # The figures for one salt have been screened, and some of its solids rest on one point.
            if len(misfit.series.salts) > 1 and misfit.series.within == np.inf and misfit.series.kind != "convexity":
                weights /= 1 + (rows.misfits / gross) ** 2
            if id(misfit) in left_out:
                weights[left_out[id(misfit)][rows.points]] = 0
            matrix[np.ix_(rows.columns, rows.columns)] += (rows.jacobian.T * weights) @ rows.jacobian
            gradient[rows.columns] += rows.jacobian.T @ (weights * rows.misfits)
        # A whole step would swing to and fro as solids join and leave the points.
        return shifts - 0.7 * cho_solve(cho_factor(matrix, check_finite=False), gradient)


def _folds(measured):
    """A system's isotherms are dealt to the folds in turn, since the points of one share their errors."""
    isotherms = [np.round((misfit.kelvin - ZERO_CELSIUS) / _ISOTHERM) for misfit in measured]
    of_system = {}
    for misfit, own in zip(measured, isotherms, strict=True):
        of_system.setdefault(tuple(misfit.series.salts), set()).update(own)
    return [
        (np.searchsorted(sorted(of_system[salts]), own) + list(of_system).index(salts)) % FOLDS
        for salts, own in zip((tuple(misfit.series.salts) for misfit in measured), isotherms, strict=True)
    ]
