"""The border between users' quantities and the plain SI floats used inside.

Spellings are translated rather than defined in pint, because its application registry is
shared with the rest of the user's program.
"""

from __future__ import annotations

import math
import numbers
import re
import threading
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from flowsim.errors import SpecificationError
from flowsim.spellings import is_plain_ratio, pint_spelling

if TYPE_CHECKING:
    import pint

Quantity: TypeAlias = "pint.Quantity[Any]"
QuantityLike: TypeAlias = "str | float | pint.Quantity[Any]"

ZERO_CELSIUS = 273.15
STANDARD_TEMPERATURE = 298.15
ATMOSPHERE = 101325.0
GAS_CONSTANT = 8.314462618


class Dimension(NamedTuple):
    """A kind of quantity: its SI unit, the unit that results show, and an example for messages."""

    name: str
    si_unit: str
    display_unit: str
    example: str

    def __call__(self, si_value: float) -> Measure:
        return Measure(si_value, self)

    def array(self, si_values: Any) -> Quantity:
        """Several SI values as one quantity."""
        import numpy as np

        values: Any = np.array(si_values, dtype=float)
        return self(values).quantity()


class Measure(NamedTuple):
    """An SI float that knows its dimension: far cheaper to make than a pint quantity."""

    value: float
    dimension: Dimension

    def to(self, unit: str) -> float:
        """The magnitude in `unit`."""
        scale, offset = _conversion(unit, self.dimension)
        return (self.value - offset) / scale

    def quantity(self, unit: str | None = None) -> Quantity:
        """As a quantity of pint's application registry, by default in the dimension's display unit."""
        unit = unit or self.dimension.display_unit
        return _quantity(self.to(unit), unit)

    def __str__(self) -> str:
        unit = self.dimension.display_unit
        return f"{self.to(unit):.6g} {unit.replace('degC', '°C').replace('um', 'µm')}".rstrip()


DIMENSIONLESS = Dimension("number", "", "", '0.05 or "5 %"')
TEMPERATURE = Dimension("temperature", "K", "degC", '"25 degC"')
TEMPERATURE_DIFFERENCE = Dimension("temperature difference", "K", "K", '"10 K"')
MASS = Dimension("mass", "kg", "kg", '"2 kg"')
MASS_FLOW = Dimension("mass flow", "kg/s", "kg/h", '"100 kg/h"')
MOLAR_FLOW = Dimension("molar flow", "mol/s", "kmol/h", '"2 kmol/h"')
VOLUME_FLOW = Dimension("volume flow", "m**3/s", "m**3/h", '"3 m3/h"')
MOLAR_MASS = Dimension("molar mass", "kg/mol", "g/mol", '"58.44 g/mol"')
POWER = Dimension("power", "W", "kW", '"50 kW"')
DENSITY = Dimension("density", "kg/m**3", "kg/m**3", '"1200 kg/m3"')
SPECIFIC_ENERGY = Dimension("energy per mass", "J/kg", "kJ/kg", '"230 kJ/kg"')
HEAT_CAPACITY = Dimension("heat capacity per mass", "J/kg/K", "kJ/kg/K", '"4.18 kJ/kg/K"')
MOLAR_ENERGY = Dimension("energy per mole", "J/mol", "kJ/mol", '"17.2 kJ/mol"')
MOLAR_HEAT_CAPACITY = Dimension("heat capacity per mole", "J/mol/K", "J/mol/K", '"75.3 J/mol/K"')
TIME = Dimension("time", "s", "min", '"30 min"')
VOLUME = Dimension("volume", "m**3", "m**3", '"2 m3"')
LENGTH = Dimension("length", "m", "um", '"50 um"')
PRESSURE = Dimension("pressure", "Pa", "kPa", '"1 bar"')
AREA = Dimension("area", "m**2", "m**2", '"100 m2"')
CONDUCTANCE = Dimension("heat per temperature difference", "W/K", "kW/K", '"20 kW/K"')
CAKE_RESISTANCE = Dimension("specific cake resistance", "m/kg", "m/kg", '"1e9 m/kg"')
HEAT_TRANSFER = Dimension("heat transfer coefficient", "W/m**2/K", "W/m**2/K", '"2500 W/m2/K"')

_FIRST_USE = threading.Lock()
_GAUGE_OR_ABSOLUTE = re.compile(r"(?P<unit>m?bar|[hkM]?Pa|psi)[ _-]?\(?(?:(?P<gauge>g|gauge)|a|abs)\)?")
_LONGEST_TEXT = 100
_NUMBER = re.compile(r"([-+]?(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?|(?ai:nan|inf)\b))\s*+(.*+)", re.S)


def to_si(value: object, dimension: Dimension) -> float:
    """A string such as "30 degC", or a pint quantity, as a finite float in SI."""
    if dimension is DIMENSIONLESS and type(value) is float and math.isfinite(value):
        return value
    return _read(value, (dimension,))[0]


def to_measure(value: object, *dimensions: Dimension) -> Measure:
    """Read a value that may have any one of `dimensions`."""
    return Measure._make(_read(value, dimensions))


def to_amount(value: object, *dimensions: Dimension) -> Measure:
    """Read a flow or a share, which cannot be negative."""
    reading = _read(value, dimensions)
    if reading[0] < 0:
        raise SpecificationError(f"{value!r} is negative; give zero or more")
    return Measure._make(reading)


def _read(value: object, dimensions: tuple[Dimension, ...]) -> tuple[float, Dimension]:
    return _read_text(value, dimensions) if isinstance(value, str) else _read_anew(value, dimensions)


@lru_cache(maxsize=2048)
def _read_text(text: str, dimensions: tuple[Dimension, ...]) -> tuple[float, Dimension]:
    return _read_anew(text, dimensions)


def _read_anew(value: object, dimensions: tuple[Dimension, ...]) -> tuple[float, Dimension]:
    magnitude, unit = split_quantity(value)
    if not math.isfinite(magnitude):
        raise SpecificationError(f"{value!r} is not a finite number; give one like {dimensions[0].example}")
    if not unit and DIMENSIONLESS not in dimensions:
        raise SpecificationError(
            f"{value!r} has no unit; write a {dimensions[0].name} with its unit, like {dimensions[0].example}"
        )
    match = _first_match(unit, dimensions)
    if match is None and DIMENSIONLESS in dimensions and _unit(unit).dimensionless:
        raise SpecificationError(f"{value!r} is not a number or a mass fraction; give one like {DIMENSIONLESS.example}")
    if match is None:
        wanted = " or ".join(dimension.name for dimension in dimensions)
        raise SpecificationError(f"{value!r} is not a {wanted}; give one like {dimensions[0].example}")
    dimension, scale, offset = match
    si_value = magnitude * scale + offset
    if not math.isfinite(si_value):
        raise SpecificationError(f"{value!r} is too large")
    if si_value <= 0 and dimension == TEMPERATURE:
        raise SpecificationError(f"{value!r} is not above absolute zero")
    return si_value, dimension


def to_quantity(value: object) -> Quantity:
    """A string, number or quantity of any dimension, as a quantity of the application registry."""
    return _quantity(*split_quantity(value))


def magnitude_of(value: Any) -> Any:
    """The number or array in a quantity, or a plain one as it is.

    pint's `force_ndarray_like`, which pint-xarray sets, wraps every single number in an array. It is unwrapped here.
    """
    magnitude = getattr(value, "magnitude", value)
    return magnitude.item() if getattr(magnitude, "ndim", None) == 0 else magnitude


def plain_if_dimensionless(quantity: Any) -> float | Quantity:
    # pint's own `dimensionless` converts the quantity first.
    plain: float | Quantity = quantity if getattr(quantity, "dimensionality", None) else float(quantity)
    return plain


def split_quantity(value: object) -> tuple[float, str]:
    """The magnitude of a string, number or quantity, and the text of its unit."""
    if isinstance(value, str):
        return _split_text(value)
    if isinstance(value, Measure):
        return value.value, value.dimension.si_unit
    magnitude = value if type(value) is float else magnitude_of(value)
    if type(magnitude) is not float and (isinstance(magnitude, bool) or not isinstance(magnitude, numbers.Real)):
        raise SpecificationError(f'expected one number or quantity, like 0.5 or "10 kg/h", not {value!r}')
    try:
        number = float(magnitude)
    except OverflowError:
        raise SpecificationError("the number is too large") from None
    if hasattr(value, "unit_items"):
        return number, _unit_text(tuple(value.unit_items()))
    if hasattr(value, "units") or hasattr(value, "unit"):
        raise SpecificationError(f'{value!r} is not a quantity of pint; give it as text, like "10 kg/h"')
    return number, ""


@lru_cache(maxsize=512)
def _unit_text(powers: tuple[tuple[str, float], ...]) -> str:
    """With long names, and without pint's formatter, whose style and language the user may have set."""
    # pint has by now turned the gr that many write for gram into a grain. True grains go with other US units.
    if not any(re.search("gallon|foot|pound", name) for name, _ in powers):
        powers = tuple(("gr" if name == "grain" else name, power) for name, power in powers)
    terms = [(name + (f"**{float(abs(power)):g}" if abs(power) != 1 else ""), power) for name, power in sorted(powers)]
    above = " * ".join(term for term, power in terms if power > 0)
    below = [term for term, power in terms if power < 0]
    return " / ".join([above or "1", *below]) if below else above


def _split_text(text: str) -> tuple[float, str]:
    if len(text) > _LONGEST_TEXT:
        raise SpecificationError(f"{text[:20]!r}... is over {_LONGEST_TEXT} characters: not a quantity")
    if "," in text and re.search(r"\d,\d", text):
        raise SpecificationError(
            f"the comma in {text!r} is ambiguous; write a decimal point and no thousands separator"
        )
    match = _NUMBER.fullmatch(text.strip().replace("−", "-"))
    if match is None:
        raise SpecificationError(f'{text!r} is not a number followed by a unit, like "10 kg/h"')
    number, unit = match.groups()
    if pressure := _GAUGE_OR_ABSOLUTE.fullmatch(unit):
        unit = pressure["unit"]
        return float(number) + (ATMOSPHERE / _conversion(unit, PRESSURE)[0] if pressure["gauge"] else 0.0), unit
    return float(number), unit


def application_registry() -> Any:
    """pint's application registry, filled. A thread calls this before it unpickles or makes a pint quantity."""
    return _application().get()


@cache
def _application() -> Any:
    # pint fills its registry at the first use, and shows it half filled to other threads meanwhile.
    with _FIRST_USE:
        import pint

        application = pint.get_application_registry()  # type: ignore[no-untyped-call]
        application.parse_units("")
    return application


def _quantity(magnitude: Any, unit: str) -> Quantity:
    registry = application_registry()
    quantity: Quantity = registry.Quantity(magnitude, _parsed(unit, registry))
    return quantity


def _unit(text: str) -> Any:
    return _parsed(text, application_registry())


@lru_cache(maxsize=4096)
def _parsed(text: str, registry: Any) -> Any:
    """pint's own cache misses every unit that has a prefix or several parts."""
    return registry.parse_units(_pint_spelling(text), as_delta=True, case_sensitive=True)


@lru_cache(maxsize=4096)
def _pint_spelling(text: str) -> str:
    registry = application_registry()
    spelling = pint_spelling(text, registry)
    problem = SpecificationError(f"{text!r} is not a known unit; some that work are kg/h, t/d, degC and wt%")
    if spelling is None:
        raise problem
    try:
        unit = registry.parse_units(spelling, as_delta=True, case_sensitive=True)
        zero, one, two = (float(registry.Quantity(size, unit).to_root_units().magnitude) for size in (0.0, 1.0, 2.0))
    except Exception:  # pint lets the tokenizer's and evaluator's own errors through.
        raise problem from None
    # pint also has logarithmic units, such as dB, and powers of prefixes can leave the range of a float.
    if not (0 < abs(one - zero) < math.inf and math.isclose(two - one, one - zero)):
        raise problem
    return spelling


@lru_cache(maxsize=4096)
def _first_match(unit: str, dimensions: tuple[Dimension, ...]) -> tuple[Dimension, float, float] | None:
    """The dimension that `unit` has, with its conversion to SI."""
    return next(((found, *_conversion(unit, found)) for found in dimensions if _has_dimension(unit, found)), None)


def _has_dimension(unit: str, dimension: Dimension) -> bool:
    if not unit or unit == dimension.si_unit:
        return unit == dimension.si_unit
    parsed = _unit(unit)
    if dimension == TEMPERATURE and "delta" in split_quantity(_quantity(1.0, unit))[1]:
        return False
    if dimension == DIMENSIONLESS:
        return bool(parsed.dimensionless) and is_plain_ratio(_pint_spelling(unit), application_registry())
    if parsed.dimensionality != _unit(dimension.si_unit).dimensionality:
        return False
    # To pint a cycle or a revolution is the number 2π, and a degree is π/180.
    angles = (0, _angle(dimension.si_unit), _angle(dimension.display_unit))
    return _angle(unit) in angles or re.search(r"\brad", unit) is not None


def _angle(unit: str) -> float:
    _, root = application_registry().get_root_units(_unit(unit))
    return float(dict(application_registry().Quantity(1, root).unit_items()).get("radian", 0))


@lru_cache(maxsize=4096)
def _conversion(unit: str, dimension: Dimension) -> tuple[float, float]:
    """The scale and offset that take a magnitude in `unit` to SI."""
    if unit == dimension.si_unit:
        return 1.0, 0.0
    if not _has_dimension(unit, dimension):
        raise SpecificationError(f"{unit!r} is not a unit of {dimension.name}")
    zero, one = (_quantity(magnitude, unit) for magnitude in (0.0, 1.0))
    try:
        # A difference converts by the scale alone, with no rounding from the offset.
        scale = float((one - zero).m_as(dimension.si_unit))
        return scale, 0.0 if dimension == TEMPERATURE_DIFFERENCE else float(zero.m_as(dimension.si_unit))
    except (TypeError, ValueError, ArithmeticError):
        raise SpecificationError(f"{unit!r} cannot be converted to a {dimension.name}") from None
