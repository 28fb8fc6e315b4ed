"""The heat capacities that the database implies for solids and strong liquors, against what they can be.

They are curvatures of log K and of the activities, which solubilities alone leave so loose that they may be negative.
The package keeps such a figure within bounds, and where it has to, its heats depart from Gibbs–Helmholtz.
"""

import numpy as np

from fitting.coefficients import shapes
from fitting.misfits import AROUND, FIRST, SECOND, Misfit, Rows, Saturation
from fitting.systems import Series
from flowsim.chemistry.catalogue import standard_catalogue
from flowsim.chemistry.species import Species
from flowsim.quantities import GAS_CONSTANT, ZERO_CELSIUS
from flowsim.thermo.pitzer.chemistry import Chemistry
from flowsim.thermo.pitzer.parameters import WATER, charge_of, split_charge
from flowsim.thermo.pitzer.standard_enthalpy import StandardEnthalpies, moles_of_ions
from flowsim.thermo.pitzer.strong_liquors import bounds_of, water_heat_capacity
from flowsim.thermo.pitzer.water import water_molar_mass
from flowsim.thermo.properties import likely_solid_capacity

# Assumptions: a solid's uncertainty, as a share and in J/(mol·K), and the share by which its capacity rises in a K.
_SHARE, _LEAST, _RISE = 0.08, 3.0, 6e-4
# The heat capacities of the phosphate ions rest on the curvature of their own log K, which is this much less sure.
_OF_PHOSPHATES = 3
# In J/K for a kg of liquor: how far inside its bounds a heat capacity should stay, and the uncertainty of that.
_INSIDE, _OF_LIQUORS = 30.0, 40.0
# In K, between the temperatures at which a heat capacity is held.
_APART = 20.0


class Ions:
    """The heat capacities of the basis species, which rest on the terms of the chlorides and the sodium salts."""

    def __init__(self, coefficients):
        start = coefficients.start
        self.names, self.standard = ["H+", *start.masters.values()], StandardEnthalpies(start)
        self._curves = np.array([self.standard.of(name) for name in self.names])
        slopes = {}
        for key, columns in coefficients.columns.items():
            if not isinstance(key, str) and len(key) == 3 and {"Na+", "Cl-"} & {*key}:
                for column in columns[1:]:
                    moved = StandardEnthalpies(coefficients.database(1.0 * (np.arange(coefficients.size) == column)))
                    slopes[column] = [moved.of(name) for name in self.names] - self._curves
        self.columns = np.array([column for column, slope in slopes.items() if slope.any()], int)
        self._slopes = np.reshape([slopes[column] for column in self.columns], (-1, *self._curves.shape))

    def rates(self, kelvin):
        """What the coefficients of an enthalpy curve multiply in its heat capacity."""
        return np.array([np.subtract(self.standard.shapes(T + 1), self.standard.shapes(T - 1)) / 2 for T in kelvin])

    def of(self, moles, kelvin):
        """In J/K at the start, for each mapping of basis species with its water, and the derivatives by `columns`."""
        counts, rates = np.array([[held.get(name, 0.0) for name in self.names] for held in moles]), self.rates(kelvin)
        water = np.array([held.get(WATER, 0.0) for held in moles]) * water_molar_mass() * water_heat_capacity()
        return (counts @ self._curves * rates).sum(1) + water, np.einsum("nb,qbk,nk->nq", counts, self._slopes, rates)


def _temperatures(*kelvin):
    return np.linspace(min(kelvin), max(kelvin), 2 + int((max(kelvin) - min(kelvin)) / _APART))


def _joined(columns, jacobians):
    """One Jacobian over distinct columns."""
    distinct, where = np.unique(np.concatenate(columns), return_inverse=True)
    jacobian = np.column_stack(jacobians) @ np.eye(len(distinct))[where]
    return jacobian[:, jacobian.any(0)], distinct[jacobian.any(0)]


class Crystals:
    """Each solid's, at its points and at least from 10 to 50 °C. The misfits are linear in the shifts."""

    series = Series("crystals", [], "", _SHARE, [], computed=True)

    def __init__(self, coefficients, ions, misfits):
        start = coefficients.start
        masters = [Species(name, split_charge(name)[0], charge=charge_of(name)) for name in start.masters.values()]
        minerals, kelvin = [], []
        for mineral in Chemistry(start, masters, standard_catalogue()).minerals:
            if mineral.name in coefficients.columns:
                holding = [m for m in misfits if isinstance(m, Saturation) and mineral.name in m.solids]
                named = [T for m in holding for T in m.kelvin[m.named[:, m.solids.index(mineral.name)]]]
                kelvin += list(own := _temperatures(ZERO_CELSIUS + 10, ZERO_CELSIUS + 50, *named))
                minerals += [mineral] * len(own)
        kelvin = np.array(kelvin)
        likely = np.array([likely_solid_capacity(mineral.species) * mineral.unit_mass for mineral in minerals])
        likely *= 1 + _RISE * (kelvin - ZERO_CELSIUS - 25)
        deviation = _LEAST + _SHARE * likely
        deviation *= [_OF_PHOSPHATES if "PO4-3" in mineral.reaction.gives else 1 for mineral in minerals]

        implied, by_ions = ions.of([mineral.reaction.gives for mineral in minerals], kelvin)
        of_dissolving = [ions.standard.of_reaction(mineral.reaction._replace(gives={})) for mineral in minerals]
        implied += (ions.rates(kelvin) * of_dissolving).sum(1)
        by_solids = np.zeros((len(minerals), coefficients.size))
        for row, (mineral, T) in enumerate(zip(minerals, kelvin, strict=True)):
            # ΔCp = R·T·d²(T·ln K)/dT²
            around = T + AROUND
            by_solids[row, coefficients.columns[mineral.name]] = -GAS_CONSTANT * T * (SECOND * around) @ shapes(around)
        by_solids[:, ions.columns] += by_ions
        self._columns = np.flatnonzero(by_solids.any(0))
        self._misfits = (implied - likely) / deviation
        self._jacobian = by_solids[:, self._columns] / deviation[:, None]

    def rows(self, shifts, named_only=False):
        misfits = self._misfits + self._jacobian @ shifts[self._columns]
        return Rows(misfits, self._jacobian, self._columns, np.arange(len(misfits)))


class StrongLiquors(Misfit):
    """A salt's saturated liquors, from where the package starts their mean heat capacity. Only a breach counts."""

    @classmethod
    def along(cls, saturation, coefficients, ions):
        """None if no liquor of the solubility curve is strong enough to have bounds."""
        (salt,), rows, bounds = saturation.mixture.salts, [], []
        for T, (molality,) in zip(saturation.kelvin, saturation.molalities, strict=True):
            if found := bounds_of({ion: n * molality for ion, n in moles_of_ions(salt).items()}, 1.0):
                rows += [[kelvin - ZERO_CELSIUS, molality] for kelvin in _temperatures(T, found.kelvin)]
                bounds += [found[1:]] * (len(rows) - len(bounds))
        series = Series("strong liquors", saturation.series.salts, "", _OF_LIQUORS, rows, molal=True)
        return cls(series, bounds, coefficients, ions) if rows else None

    def __init__(self, series, bounds, coefficients, ions):
        super().__init__(series, coefficients)
        self._liquors(self.kelvin[:, None] + AROUND, np.repeat(self.molalities[:, None], len(AROUND), 1))
        kelvin, totals = self.kelvin[:, None], self.liquors.totals.reshape(*self.liquors.shape, -1)
        self._weights = totals * -GAS_CONSTANT * (2 * kelvin * FIRST + kelvin**2 * SECOND)[..., None]
        moles = [dict(zip(self.mixture.basis, row, strict=True)) for row in self.molalities @ self.mixture.content]
        self._ions, (self._standard, self._by_ions) = ions, ions.of(moles, self.kelvin)
        self._mass = 1 + self.molalities @ self.mixture.masses
        self._least, self._most = np.transpose(bounds) + np.outer([_INSIDE, -_INSIDE], self._mass)

    def rows(self, shifts, named_only=False):
        capacity = self._standard + self._by_ions @ shifts[self._ions.columns]
        capacity += (self._weights * self.liquors.at(shifts)).sum((1, 2))
        misfits = capacity - np.clip(capacity, self._least, self._most)
        points = np.flatnonzero(np.abs(misfits) > 0)
        by_terms = np.einsum("nkb,nkbq->nq", self._weights[points], self.liquors.slopes[points])
        jacobian, columns = _joined([self.liquors.columns, self._ions.columns], [by_terms, self._by_ions[points]])
        deviation = self.series.uncertainty * self._mass[points]
        return Rows(misfits[points] / deviation, jacobian / deviation[:, None], columns, points)
