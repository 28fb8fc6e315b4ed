"""Water and steam, by IAPWS-IF97. All is in SI, per kg, and counts from liquid water at 25 °C and 1 atm.

A brine stays liquid where water would freeze, so below the triple point each phase goes on at its heat capacity there.
So do the liquid above 350 °C and steam above 2000 °C.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import seuif97

from flowsim.errors import OutOfRangeError
from flowsim.quantities import ATMOSPHERE, GAS_CONSTANT, PRESSURE, TEMPERATURE, ZERO_CELSIUS

MOLAR_MASS = 0.018015268
TRIPLE_KELVIN, CRITICAL_KELVIN, CRITICAL_PASCAL = 273.16, 647.096, 22.064e6
TRIPLE_PASCAL: float = 1e6 * seuif97.tx2p(TRIPLE_KELVIN - ZERO_CELSIUS, 0)
# The end of the formulation's region for the liquid, and of that for steam.
_HOTTEST_LIQUID, _HOTTEST_STEAM, _HIGHEST_PASCAL = 623.15, 2273.0, 100e6
# Above this, steam has an equation of its own, which ends at half that pressure.
_HOT_CELSIUS = 800.0
# The library picks the phase by the pressure, so it is asked from just to one side of saturation.
_BESIDE = 1e-13
_ZERO_ENTHALPY: float = 1e3 * seuif97.pt2h(ATMOSPHERE / 1e6, 25)
_ZERO_ENTROPY: float = 1e3 * seuif97.pt2s(ATMOSPHERE / 1e6, 25)


def saturation_pressure(kelvin: float) -> float:
    """Below the triple point it is that of supercooled water, by Clausius and Clapeyron's equation."""
    if kelvin < TRIPLE_KELVIN:
        return TRIPLE_PASCAL * math.exp(_SLOPE_AT_TRIPLE * (1 / TRIPLE_KELVIN - 1 / kelvin))
    if kelvin > CRITICAL_KELVIN:
        raise OutOfRangeError(f"at {TEMPERATURE(kelvin)} water is above its critical point, and does not boil")
    return 1e6 * float(seuif97.tx2p(kelvin - ZERO_CELSIUS, 0))


def saturation_kelvin(pascal: float) -> float:
    if pascal < TRIPLE_PASCAL:
        return 1 / (1 / TRIPLE_KELVIN - math.log(pascal / TRIPLE_PASCAL) / _SLOPE_AT_TRIPLE)
    if pascal > CRITICAL_PASCAL:
        raise OutOfRangeError(f"at {PRESSURE(pascal)} water is above its critical pressure, and does not boil")
    return float(seuif97.px2t(pascal / 1e6, 0)) + ZERO_CELSIUS


def as_vapor(kelvin: float, pascal: float) -> float:
    """The pressure, or else the highest at which steam of this temperature exists."""
    return pascal if kelvin >= CRITICAL_KELVIN else min(pascal, saturation_pressure(kelvin))


def latent_heat(pascal: float) -> float:
    kelvin = saturation_kelvin(pascal)
    return vapor_enthalpy(kelvin, pascal) - liquid_enthalpy(kelvin, pascal)


def liquid_enthalpy(kelvin: float, pascal: float) -> float:
    """Below its saturation pressure, as in a boiling brine, the liquid counts as saturated."""
    return _liquid(seuif97.pt2h, kelvin, pascal) - _ZERO_ENTHALPY


def liquid_entropy(kelvin: float, pascal: float) -> float:
    return _liquid(seuif97.pt2s, kelvin, pascal) - _ZERO_ENTROPY


def vapor_enthalpy(kelvin: float, pascal: float) -> float:
    """Above its saturation pressure, the vapor counts as saturated."""
    return _vapor(seuif97.pt2h, kelvin, pascal) - _ZERO_ENTHALPY


def vapor_entropy(kelvin: float, pascal: float) -> float:
    # Below the library's lowest pressure, steam is an ideal gas.
    expansion = GAS_CONSTANT / MOLAR_MASS * max(math.log(TRIPLE_PASCAL / pascal), 0.0)
    return _vapor(seuif97.pt2s, kelvin, pascal) + expansion - _ZERO_ENTROPY


def vapor_volume(kelvin: float, pascal: float) -> float:
    """Outside the steam tables, steam is an ideal gas."""
    if pascal <= TRIPLE_PASCAL or not TRIPLE_KELVIN < kelvin <= _HOTTEST_STEAM:
        return GAS_CONSTANT / MOLAR_MASS * kelvin / pascal
    return _vapor(seuif97.pt2v, kelvin, pascal) / 1e3


def _liquid(figure: Callable[[float, float], float], kelvin: float, pascal: float) -> float:
    if not TRIPLE_KELVIN <= kelvin <= _HOTTEST_LIQUID:
        edge, inside = (TRIPLE_KELVIN, 1.0) if kelvin < TRIPLE_KELVIN else (_HOTTEST_LIQUID, -1.0)
        return _continued(lambda T: _liquid(figure, T, pascal), edge, inside, kelvin)
    return _asked(figure, kelvin, max(pascal, saturation_pressure(kelvin) * (1 + _BESIDE)))


def _vapor(figure: Callable[[float, float], float], kelvin: float, pascal: float) -> float:
    if not TRIPLE_KELVIN + _BESIDE**0.5 <= kelvin <= _HOTTEST_STEAM:
        edge, inside = (TRIPLE_KELVIN + _BESIDE**0.5, 1.0) if kelvin < _HOTTEST_STEAM else (_HOTTEST_STEAM, -1.0)
        return _continued(lambda T: _vapor(figure, T, as_vapor(edge, pascal)), edge, inside, kelvin)
    return _asked(figure, kelvin, max(as_vapor(kelvin, pascal) * (1 - _BESIDE), TRIPLE_PASCAL))


def _continued(figure: Callable[[float], float], edge: float, inside: float, kelvin: float) -> float:
    at_edge = figure(edge)
    return at_edge + (figure(edge + inside) - at_edge) / inside * (kelvin - edge)


def _asked(figure: Callable[[float, float], float], kelvin: float, pascal: float) -> float:
    celsius, megapascal = kelvin - ZERO_CELSIUS, pascal / 1e6
    highest = _HIGHEST_PASCAL if celsius <= _HOT_CELSIUS else _HIGHEST_PASCAL / 2
    if pascal > highest:
        raise OutOfRangeError(f"{PRESSURE(pascal)} is beyond the steam tables, which end at {PRESSURE(highest)}")
    if celsius <= _HOT_CELSIUS:
        return 1e3 * figure(megapascal, celsius)
    # The two equations miss each other by about 15 J/kg, a step that would spoil a derivative.
    step = figure(megapascal, _HOT_CELSIUS + 1e-10) - figure(megapascal, _HOT_CELSIUS)
    return 1e3 * (figure(megapascal, celsius) - step)


_SLOPE_AT_TRIPLE = math.log(saturation_pressure(TRIPLE_KELVIN + 0.01) / TRIPLE_PASCAL) / (
    1 / TRIPLE_KELVIN - 1 / (TRIPLE_KELVIN + 0.01)
)
