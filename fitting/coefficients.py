"""What the fit adjusts: each term's shift from its starting value, and what is expected of that shift.

A shift is c0 + c1·u1 + … + c4·u4, where u_k ≈ x^k near 25 °C and x = (T − 298.15 K)/100 K. Taken as ln K, u1 is a
constant heat, u2 a constant heat capacity, and u3 and u4 heat capacities that are linear and quadratic in T.
So the coefficients are the quantities that tables give, and a shift stays smooth in its first two derivatives.
"""

import math
from dataclasses import replace

import numpy as np

from flowsim.quantities import GAS_CONSTANT
from flowsim.quantities import STANDARD_TEMPERATURE as TR
from flowsim.thermo.pitzer.parameters import NOTHING, Reaction, Term, charge_of

LN_10 = math.log(10)
# Each u_k in 1, 1/T, ln(T/Tr), T and T².
_SHAPES = np.array(
    [
        [1, 0, 0, 0, 0],
        [1 / TR, -1, 0, 0, 0],
        [-1, TR, 1, 0, 0],
        [0, -(TR**2) / 2, -TR, 1 / 2, 0],
        [TR**2 / 2, TR**3 / 3, TR**2, -TR, 1 / 6],
    ]
) * np.array([[1], [TR**2 / 1e2], [2 * TR**2 / 1e4], [6 * TR**2 / 1e6], [12 * TR**2 / 1e8]])
# c0, c1 and c2 of ln K for a unit of log10 K, a kJ/mol and a J/(mol·K).
_PER_FIGURE = {"log_k": LN_10, "heat": 1e5 / (GAS_CONSTANT * TR**2), "heat_capacity": 1e4 / (2 * GAS_CONSTANT * TR**2)}

# Standard deviations of c0 to c4, for singly charged ions. They are assumptions: about the spread of published terms.
_SPREADS = {
    "beta0": (0.05, 0.08, 0.06, 0.03, 0.015),
    "beta1": (0.05, 0.12, 0.1, 0.05, 0.025),
    "beta2": (0.15, 0.12, 0.08, 0.04, 0.02),
    "cphi": (0.005, 0.006, 0.004, 0.002, 0.001),
    "d": (2e-4, 2e-4, 1.5e-4, 7e-5, 4e-5),
    "theta": (0.04, 0.016, 0.012, 0.008, 0.004),
    "psi": (0.01, 0.004, 0.003, 0.002, 0.001),
    "lambda": (0.05, 0.05, 0.03, 0.02, 0.01),
    "zeta": (0.01, 0.01, 0.007, 0.005, 0.003),
    "mu": (0.003, 0.003, 0.002, 0.001, 0.001),
}
# The expected c3 and c4 of ln K, and their standard deviations, for each unit of charge that dissolves. Ions' heat
# capacities peak near 60 °C, about as those of NaCl do. That cancels in a solid that is relative to others.
_BENDS, _RELATIVE_BENDS = np.array([[0.14, 0.08], [-0.08, 0.05]]), np.array([[0, 0.015], [0, 0.008]])


def shapes(kelvin):
    """u0 to u4, along a new last axis."""
    return np.stack([np.ones_like(kelvin), 1 / kelvin, np.log(kelvin / TR), kelvin, kelvin**2], -1) @ _SHAPES.T


def _as_log_k(shift):
    one, inverse, logarithm, linear, square = shift @ _SHAPES[: len(shift)] / LN_10
    return one - logarithm * math.log(TR), linear, inverse, logarithm * LN_10, 0.0, square


def _as_interaction(shift):
    _, inverse, logarithm, linear, square = shift @ _SHAPES[: len(shift)]
    return shift[0], inverse, logarithm, linear, square, 0.0


class Coefficients:
    """`start` is the database before the fit. `columns` places each adjusted term or solid in the vector of shifts."""

    def __init__(self, published, systems):
        self.columns, self._priors, self.size = {}, [], 0
        solids, interactions, alphas = dict(published.solids), dict(published.interactions), dict(published.alphas)
        for system in systems:
            alphas |= {tuple(pair.split()): tuple(values) for pair, values in system.alphas.items()}
        for system in systems:
            for name, count in system.adjust.items():
                key = published._interaction(name)
                interactions.setdefault(key, NOTHING)
                if key not in self.columns:
                    self._add(key, system.freedom * _spreads(key, alphas)[:count], {})
        waiting = {name: entry for system in systems for name, entry in system.solids.items()}
        while waiting:
            ready = [name for name, entry in waiting.items() if entry.get("relative_to", {}).keys() <= solids.keys()]
            if not ready:
                raise ValueError(f"{', '.join(waiting)}: relative_to names a solid that no file has")
            for name in ready:
                solids[name] = self._solid(name, waiting.pop(name), solids)
        self.start = replace(published, solids=solids, interactions=interactions, alphas=alphas)

    def _add(self, key, spreads, parts):
        self.columns[key] = np.arange(self.size, self.size + len(spreads))
        self.size += len(spreads)
        for order, spread in enumerate(spreads):
            others = {self.columns[part][order]: -n / spread for part, n in parts.items() if part in self.columns}
            self._priors.append({self.columns[key][order]: 1 / spread, **others})

    def _solid(self, name, entry, solids):
        parts = entry.get("relative_to", {})
        charges = sum(abs(count * charge_of(species)) for species, count in entry["gives"].items()) or 1
        figures = [np.multiply(entry[figure], unit) for figure, unit in _PER_FIGURE.items()]
        values, spreads = np.vstack([figures, charges * (_RELATIVE_BENDS if parts else _BENDS)]).T
        log_k = Term(_as_log_k(values), entry["source"], tuple(entry.get("celsius", ())) or None)
        for part, count in parts.items():
            log_k = log_k.plus(solids[part].log_k.coefficients, count)
        self._add(name, spreads, parts)
        return Reaction(entry["gives"], log_k)

    def prior_matrix(self):
        """PᵀP, where P·shifts are the misfits to what is expected, in standard deviations."""
        matrix = np.zeros((self.size, self.size))
        for prior in self._priors:
            matrix[np.ix_(list(prior), list(prior))] += np.outer(list(prior.values()), list(prior.values()))
        return matrix

    def database(self, shifts):
        solids, interactions = dict(self.start.solids), dict(self.start.interactions)
        for key, columns in self.columns.items():
            if isinstance(key, str):
                solids[key] = solids[key]._replace(log_k=solids[key].log_k.plus(_as_log_k(shifts[columns])))
            else:
                interactions[key] = interactions[key].plus(_as_interaction(shifts[columns]))
        return replace(self.start, solids=solids, interactions=interactions)


def _spreads(key, alphas):
    kind, *names = key
    charges = math.prod(abs(charge_of(name)) or 1 for name in names)
    if kind == "beta2" and alphas.get(tuple(names), (0, 12))[1] >= 12:
        # The β2 that stands for an ion pair, as in MgSO4, is some hundred times a β0.
        return 150 * np.array(_SPREADS["beta0"])
    return np.array(_SPREADS[kind]) * charges ** {"beta1": 1.7, "theta": 0.5, "psi": 0.5}.get(kind, 1)
