"""The functions that a metric's text may call."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from flowsim.errors import EmptyStreamError, MissingDataError, SpecificationError, listing
from flowsim.model.metrics import values
from flowsim.model.metrics.values import PLAIN, Value, units_of, value_of
from flowsim.quantities import DENSITY, LENGTH, MASS_FLOW, POWER, PRESSURE, TEMPERATURE, VOLUME_FLOW
from flowsim.streams.stream import PHASES, Stream
from flowsim.support.literal import printable
from flowsim.support.named import Figures, Named

if TYPE_CHECKING:
    from flowsim.streams.sizes import SizeDistribution

Argument: TypeAlias = Literal["port", "name", "unit", "parameter", "metric", "units", "number"]
Place: TypeAlias = tuple[Stream, str]
"""A stream, and the name of the unit that it belongs to."""


class Function(NamedTuple):
    """`compute` takes the result, and then a `Place` for a port, a `Value` for a number, and text for a name."""

    compute: Callable[..., Any]
    arguments: tuple[Argument, ...]
    example: str
    optional: int = 0
    repeats: bool = False
    """Whether the last argument may come any number of times."""
    gives_stream: bool = False
    reads_result: bool = True


def outlet(result: Any, port: str, unit: str) -> Place:
    try:
        return result.streams[port], unit
    except KeyError:
        # An outlet such as a vent is left out of a result while it carries nothing.
        result._flowsheet._outlet_names(port)
        return _nothing(result), unit


def earlier_metric(result: Any, name: str) -> Value:
    value = value_of(result.metrics[name])
    if math.isnan(value[0]):
        raise MissingDataError(f"it needs the metric {name!r}, which has none")
    return value


def _flow(_: Any, place: Place, name: str | None = None) -> Value:
    return place[0].mass_flow if name is None else place[0].mass_flow_of(name), units_of(MASS_FLOW)


def _dry_fraction(_: Any, place: Place, name: str) -> Value:
    stream = place[0]
    amount, dry = stream.mass_flow_of(name), stream.mass_flow - stream.mass_flow_of("water")
    if not dry:
        raise EmptyStreamError(f"the stream holds nothing but water, so it has no dry fraction of {name}")
    return amount / dry, PLAIN


def _figure(figures: Any, key: str) -> Value:
    # As it is kept, since making a quantity of it takes longer than the rest of a metric.
    return value_of(Named.__getitem__(figures, key) if type(figures) is Figures else figures[key])


def _report(result: Any, unit: str, key: str) -> Value:
    figures = result.units[unit]
    if key not in figures and key in getattr(figures, "_absent", ()):
        raise MissingDataError(figures._absent[key])
    return _figure(figures, key)


def _total(key: str, sign: int, result: Any) -> Value:
    reports = list(result.units.values())
    if key == "duty" and any(key not in report for report in reports):
        raise MissingDataError("a unit has no duty")
    return sum([max(sign * _figure(report, key)[0], 0.0) for report in reports if key in report], 0.0), units_of(POWER)


def _thermo(result: Any, place: Place) -> Any:
    return result._flowsheet._thermo_of(place[1])


def _filled(place: Place) -> Stream:
    if not place[0]:
        raise EmptyStreamError("the stream is empty")
    return place[0]


def _volume_flow(result: Any, place: Place) -> Value:
    stream = place[0]
    return stream.mass_flow / _thermo(result, place).density_si(stream) if stream else 0.0, units_of(VOLUME_FLOW)


def _speciation(result: Any, place: Place) -> Any:
    if not hasattr(thermo := _thermo(result, place), "speciate"):
        raise MissingDataError(f"{type(thermo).__name__} has no activities of ions; use Pitzer")
    return thermo.speciate(_filled((place[0].liquid, place[1])))


def _sizes(place: Place, solid: str | None) -> SizeDistribution:
    if solid is None:
        if not (solids := list(place[0].solid_flows)):
            raise EmptyStreamError("the stream holds no crystals")
        if len(solids) > 1:
            raise SpecificationError(f"the stream holds {listing(solids)}; name one of them after the port")
        solid = solids[0]
    return place[0].sizes[solid]


def _size_figure(name: str, _: Any, place: Place, solid: str | None = None) -> Value:
    return value_of(getattr(_sizes(place, solid), name))


def _passing(_: Any, place: Place, solid: str, size: Value) -> Value:
    values.common(size[1], units_of(LENGTH))
    return float(_sizes(place, solid).passing(LENGTH(size[0]).quantity())), PLAIN


def _phase(name: str, _: Any, place: Place) -> Place:
    return getattr(place[0], name), place[1]


def _drawn(result: Any, unit: str) -> Place:
    return result.drawn[unit] if unit in result.drawn else _nothing(result), unit


def _nothing(result: Any) -> Stream:
    return Stream._unchecked(math.nan, ({}, {}, {}), next(iter(result.streams.values())).catalogue, pascal=math.nan)


def _extreme(choose: Callable[..., float], _: Any, *among: Value) -> Value:
    numbers = [number for number, _ in among]
    return math.nan if any(map(math.isnan, numbers)) else choose(numbers), reduce(values.common, [u for _, u in among])


class Explained(MissingDataError):
    """A metric has no value, for a reason that its own text gives."""


def _nonzero(_: Any, value: Value, reason: str) -> Value:
    if not value[0]:
        raise Explained(printable(reason))
    return value


def _of_plain(function: Callable[[float], float], _: Any, value: Value) -> Value:
    return function(values.plain(value)), PLAIN


def _of_numbers(compute: Callable[..., Value], example: str, count: int = 1) -> Function:
    number: Argument = "number"
    return Function(compute, (number,) * count, example, repeats=count > 1, reads_result=False)


FUNCTIONS: dict[str, Function] = {
    "flow": Function(_flow, ("port", "name"), "'filter.cake', 'KCl'", optional=1),
    "fraction": Function(lambda _, at, name: (at[0].fraction(name), PLAIN), ("port", "name"), "'filter.cake', 'KCl'"),
    "dry_fraction": Function(_dry_fraction, ("port", "name"), "'filter.cake', 'KCl'"),
    "T": Function(lambda _, at: (float(at[0].kelvin), units_of(TEMPERATURE)), ("port",), "'mix.outlet'"),
    "P": Function(lambda _, at: (at[0].pascal, units_of(PRESSURE)), ("port",), "'effect1.vapor'"),
    "density": Function(
        lambda result, at: (_thermo(result, at).density_si(_filled(at)), units_of(DENSITY)), ("port",), "'mix.outlet'"
    ),
    "volume_flow": Function(_volume_flow, ("port",), "'mix.outlet'"),
    "pH": Function(lambda result, at: (_speciation(result, at).pH, PLAIN), ("port",), "'mix.outlet'"),
    "saturation_index": Function(
        lambda result, at, solid: (_speciation(result, at).saturation_index(solid), PLAIN),
        ("port", "name"),
        "'mix.outlet', 'gypsum'",
    ),
    **{
        name: Function(partial(_size_figure, name), ("port", "name"), "'filter.cake', 'sylvite'", optional=1)
        for name in ("L43", "L10", "L50", "L90", "cv")
    },
    "passing": Function(_passing, ("port", "name", "number"), "'filter.cake', 'sylvite', '100 um'"),
    **{name: Function(partial(_phase, name), ("port",), "'filter.cake'", gives_stream=True) for name in PHASES},
    "drawn": Function(_drawn, ("unit",), "'washer'", gives_stream=True),
    "report": Function(_report, ("unit", "name"), "'cooler', 'duty'"),
    "parameter": Function(lambda result, name: value_of(result.parameter(name)), ("parameter",), "'purge.fraction'"),
    "metric": Function(earlier_metric, ("metric",), "'yield'"),
    "total_heating": Function(partial(_total, "duty", 1), (), ""),
    "total_cooling": Function(partial(_total, "duty", -1), (), ""),
    "total_power": Function(partial(_total, "power", 1), (), ""),
    "to": Function(
        lambda _, value, units: values.converted(value, units),
        ("number", "units"),
        "flow('filter.cake'), 't/d'",
        reads_result=False,
    ),
    "nonzero": Function(_nonzero, ("number", "name"), "product, 'no KCl forms'"),
    "min": _of_numbers(partial(_extreme, min), "a, b", 2),
    "max": _of_numbers(partial(_extreme, max), "a, b", 2),
    "abs": _of_numbers(lambda _, value: values.absolute(value), "a - b"),
    "sqrt": _of_numbers(lambda _, value: values.power(value, (0.5, PLAIN)), "a"),
    "exp": _of_numbers(partial(_of_plain, math.exp), "a"),
    "ln": _of_numbers(partial(_of_plain, math.log), "a"),
    "log10": _of_numbers(partial(_of_plain, math.log10), "a"),
}
