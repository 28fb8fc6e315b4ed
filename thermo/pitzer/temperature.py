"""What depends on temperature alone, compiled, since in Python it takes as long as a speciation."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from flowsim.quantities import ATMOSPHERE
from flowsim.thermo.pitzer import parameters, water
from flowsim.thermo.pitzer.excess_gibbs import SLOPE
from flowsim.thermo.pitzer.jit import Floats, Matrix, inlined, kernel, view

log_k_factors = inlined(parameters.log_k_factors)
_interaction_factors = inlined(parameters.interaction_factors)
_SATURATION_TERMS = 6


@inlined
def combine(coefficients: Floats, factors: tuple[float, ...], values: Floats) -> None:
    """The value of each row of six coefficients."""
    first, second, third, fourth, fifth, sixth = factors
    for i in range(len(values)):
        a = coefficients[i]
        values[i] = a[0] * first + a[1] * second + a[2] * third + a[3] * fourth + a[4] * fifth + a[5] * sixth


@cache
def water_figures() -> Any:
    """The constants of `debye_hueckel_slope`, one group to a row."""
    data = water.constants()
    saturation, charge = data["saturation"], data["debye_hueckel"]
    rows = [
        [saturation[f"critical_{name}"] for name in ("kelvin", "pascal", "density")],
        [charge[name] for name in ("compressibility", "bjerrum", "avogadro")],
        data["permittivity"]["u"],
        *zip(*saturation["pressure"], strict=True),
        *zip(*saturation["density"], strict=True),
    ]
    return [[*map(float, row), *[0.0] * (max(map(len, rows)) - len(row))] for row in rows]


@kernel
def debye_hueckel_slope(figures: Matrix, kelvin: float) -> float:
    """A_φ = ⅓·√(2π·N_A·ρ)·(e²/(4π·ε0·ε·k·T))^1.5 in (kg/mol)^0.5, with ε from Bradley and Pitzer (1979).

    The water is at 1 atm, or else saturated. Its density and that pressure are Wagner and Pruss's (1993), since
    compiled code cannot call the steam tables.
    """
    critical_kelvin, critical_pascal, critical_density = figures[0][0], figures[0][1], figures[0][2]
    compressibility, bjerrum, avogadro = figures[1][0], figures[1][1], figures[1][2]
    u = figures[2]
    tau = 1 - kelvin / critical_kelvin
    root, density, series = tau ** (1 / 3), critical_density, 0.0
    for k in range(_SATURATION_TERMS):
        series += figures[3][k] * tau ** figures[4][k]
        density += critical_density * figures[5][k] * root ** figures[6][k]
    vapor = critical_pascal * math.exp(series / (1 - tau))
    bar = 1e-5 * max(ATMOSPHERE, vapor)
    density *= 1 + compressibility * (1e5 * bar - vapor)
    stiffness = u[6] + u[7] / kelvin + u[8] * kelvin
    permittivity = u[0] * math.exp(kelvin * (u[1] + kelvin * u[2]))
    permittivity += (u[3] + u[4] / (u[5] + kelvin)) * math.log((stiffness + bar) / (stiffness + 1000))
    length = bjerrum / (permittivity * kelvin)
    return math.sqrt(2 * math.pi * avogadro * density * length**3) / 3


def fill_parameters(coefficients: Floats, figures: Floats, from_water: bool, kelvin: float, values: Floats) -> None:
    """The parameters of `excess_gibbs` at a temperature. A_φ may come `from_water`."""
    combine(view(coefficients), _interaction_factors(kelvin), view(values))
    if from_water:
        view(values)[SLOPE] = debye_hueckel_slope(view(figures), kelvin)
