"""The excess enthalpy of Pitzer's equations, −R·T²·∂G/∂T for the G of `excess_gibbs`, with no numba.

Every enthalpy that a database implies is a `Curve`: a sum of 1, T, T², T³, 1/T and T²·dA_φ/dT.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from operator import mul
from typing import TypeAlias

from flowsim.quantities import GAS_CONSTANT
from flowsim.thermo.pitzer.activity import PitzerActivity
from flowsim.thermo.pitzer.database import Database
from flowsim.thermo.pitzer.excess_gibbs import DECAYING, HEADER, MIXING, decaying, mixing
from flowsim.thermo.pitzer.parameters import Term, charge_of, interaction_factors
from flowsim.thermo.pitzer.temperature import debye_hueckel_slope, water_figures
from flowsim.thermo.pitzer.water import constants

Curve: TypeAlias = Sequence[float]
"""The six coefficients, for J/mol."""
HALF_STEP = 0.25
"""In K, for a central difference. It also rounds the kink in A_φ at 100 °C, which would be a jump in enthalpy."""
_OF_SLOPE: Curve = (0.0, 0.0, 0.0, 0.0, 0.0, -GAS_CONSTANT)
_PURE_WATER = 1e-30


def heat_of_reaction(log_k: Term) -> Curve:
    """R·T²·d(ln K)/dT."""
    _, linear, inverse, logarithm, inverse_square, square = (
        GAS_CONSTANT * math.log(10) * a for a in log_k.coefficients
    )
    return -inverse, logarithm / math.log(10), linear, 2 * square, -2 * inverse_square, 0.0


def _heat_of_interaction(coefficients: Sequence[float]) -> Curve:
    _, inverse, logarithm, linear, square, inverse_square = (-GAS_CONSTANT * a for a in coefficients)
    return -inverse, logarithm, linear, 2 * square, -2 * inverse_square, 0.0


def total(parts: Iterable[tuple[float, Curve]]) -> Curve:
    """The sum of curves, each times its factor."""
    sums = [0.0] * 6
    for factor, curve in parts:
        sums = [before + factor * coefficient for before, coefficient in zip(sums, curve, strict=True)]
    return sums


def value_of(curve: Curve, shapes: Curve) -> float:
    """At the temperature of these `shapes_at`."""
    a, b, c, d, e, f = curve
    return a + b * shapes[1] + c * shapes[2] + d * shapes[3] + e * shapes[4] + f * shapes[5]


@lru_cache(maxsize=256)
def shapes_at(kelvin: float, own_slope: Term | None) -> tuple[Curve, float]:
    """What the coefficients of a curve multiply, and A_φ."""
    below, above = _slope_at(kelvin - HALF_STEP, own_slope), _slope_at(kelvin + HALF_STEP, own_slope)
    square = kelvin * kelvin
    shapes = 1.0, kelvin, square, square * kelvin, 1 / kelvin, square * (above - below) / (2 * HALF_STEP)
    return shapes, (below + above) / 2


def _slope_at(kelvin: float, own: Term | None) -> float:
    if own:
        return float(sum(map(mul, own.coefficients, interaction_factors(kelvin))))
    return debye_hueckel_slope(water_figures(), kelvin)


def mixing_slope(product: float, slope: float, strength: float) -> float:
    """dJ/dI of unsymmetrical mixing, for two ions with this product of charges, at this A_φ and ionic strength."""
    value, by_strength, _ = mixing(6 * product * slope * math.sqrt(strength), strength, _mixing_series())
    return value + strength * by_strength


@cache
def _mixing_series() -> Sequence[float]:
    series = constants()["mixing_integral"]
    return [*[0.0] * HEADER, *series["low"], *series["high"]]


class ExcessEnthalpy:
    """Of a kg of water with these species in it: the sum of the `curves`, each times its weight."""

    def __init__(self, database: Database, names: Sequence[str]) -> None:
        shapes, pairs, charged_pairs, triples = PitzerActivity(database).terms(names)
        self._sizes = [abs(charge_of(name)) for name in names]
        self._half_squares = [size * size / 2 for size in self._sizes]
        # A weight is the product of three factors, out of the molalities, Z, Z², and the shapes.
        place = {number: len(names) + 2 + number for number in shapes.values()}
        self._alphas = [argument if kind == DECAYING else None for kind, argument in shapes]
        products = {number: argument for (kind, argument), number in shapes.items() if kind == MIXING}
        self._mixing = [
            (product, [(i, j, c) for i, j, s, c in pairs if s == number]) for number, product in products.items()
        ]
        terms = [(i, j, place[s], c) for i, j, s, c in pairs if s not in products]
        terms += [(i, j, len(names) + power - 1, c) for i, j, power, c in charged_pairs] + triples
        terms = [term for term in terms if any(term[3][1:])]
        self._places = [term[:3] for term in terms]
        self.curves = [*(_heat_of_interaction(term[3]) for term in terms), _OF_SLOPE]
        self._distance = constants()["debye_hueckel"]["b"]

    def weights(self, molalities: Sequence[float]) -> Callable[[float], list[float]]:
        """As a function of A_φ, on which the last one depends if ions of unlike charge mix."""
        strength = sum(map(mul, molalities, self._half_squares)) + _PURE_WATER
        root = math.sqrt(strength)
        equivalents = sum(map(mul, molalities, self._sizes))
        factors = [*molalities, equivalents, equivalents * equivalents]
        factors += [1.0 if alpha is None else decaying(alpha, strength)[0] for alpha in self._alphas]
        fixed = [factors[i] * factors[j] * factors[k] for i, j, k in self._places]
        long_range = -4 * strength / self._distance * math.log1p(self._distance * root)
        mixed = [(product, sum(c * factors[i] * factors[j] for i, j, c in pairs)) for product, pairs in self._mixing]

        def at(slope: float) -> list[float]:
            by_slope = long_range
            for product, amount in mixed:
                # J depends on A_φ as it does on √I.
                by_slope += 2 * mixing_slope(product, slope, strength) / slope * amount
            return [*fixed, by_slope]

        return at
