"""Which kind of equipment a unit is, and how large it has to be."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from flowsim.chemistry.gases import vapor_volume
from flowsim.chemistry.water import saturation_kelvin
from flowsim.errors import MissingDataError, collected_extrapolations
from flowsim.quantities import (
    AREA,
    CAKE_RESISTANCE,
    CONDUCTANCE,
    DENSITY,
    HEAT_TRANSFER,
    MASS_FLOW,
    POWER,
    PRESSURE,
    TEMPERATURE_DIFFERENCE,
    TIME,
    VOLUME,
    Dimension,
    Measure,
)
from flowsim.streams.stream import Stream
from flowsim.studies.costing import utilities
from flowsim.studies.costing.correlations import correlations
from flowsim.studies.costing.notes import Notes, cited, default
from flowsim.studies.costing.service import Service

_TANK, _EXCHANGER, _FILTER = "agitated tank", "shell-and-tube exchanger", "rotary vacuum filter"
_BY_FAMILY = {
    **dict.fromkeys(("BatchCrystallizer", "Dissolver", "Doser", "EquilibriumStage", "Flash"), _TANK),
    **dict.fromkeys(("Crystallizer", "MSMPR", "Reactor", "Tank"), _TANK),
    **dict.fromkeys(("Condenser", "Exchanger", "Heater"), _EXCHANGER),
    **dict.fromkeys(("Filter", "Washer"), _FILTER),
    "Compressor": "centrifugal compressor",
    "Dryer": "rotary dryer",
    "Pump": "centrifugal pump",
}
PIPEWORK = ("Mixer", "Splitter")
"""The families that are no equipment of their own."""
WITHOUT_CORRELATION = ("Classifier", "CraigColumn", "Separator", "SimulatedMovingBed", "Thermocompressor")

_MASS_FLUX = Dimension("mass flux", "kg/s/m**2", "kg/h/m**2", '"1200 kg/h/m2"')
_VELOCITY = Dimension("velocity", "m/s", "m/s", '"2 m/s"')
_SPECIFIC_HEAT = Dimension("heat per mass", "J/kg", "MJ/kg", '"20 MJ/kg"')
_HEAT_FLUX = Dimension("heat flux", "W/m**2", "kW/m**2", '"50 kW/m2"')
_VISCOSITY = Dimension("viscosity", "Pa*s", "mPa*s", '"2 mPa*s"')
# The wall and floor of a cylinder as deep as it is wide, over its volume to the power 2/3.
_WETTED = 1.25 * math.pi * (4 / math.pi) ** (2 / 3)
_TOO_CHEAP = "so the cost lacks the heat-transfer area; choose an evaporator or an exchanger, or a cost, in equipment="


class Unsized(Exception):
    """The unit lacks what this kind of equipment is sized by. The text says what."""


class Brief(NamedTuple):
    """What a rule of sizing works from. It takes out of `given` each of the user's figures that it uses."""

    service: Service
    kind: str
    given: dict[tuple[str, str], float]
    assumptions: Notes
    warnings: Notes

    def assume(self, what: str, name: str, dimension: Dimension) -> float:
        return self.assumptions.assume(self.service.name, what, name, dimension)

    def own_or_assumed(self, argument: str, what: str, name: str, dimension: Dimension) -> float:
        own = self.given.pop((argument, self.service.name), None)
        return own or self.assume(what, name, dimension)

    def note(self, text: str) -> None:
        self.assumptions.add(self.service.name, text)

    def warn(self, text: str) -> None:
        self.warnings.add(self.service.name, text)


def usual_kind(service: Service) -> str:
    if service.family == "Evaporator":
        slurry = service.port("outlet")
        has_crystals = slurry and slurry.solid.mass_flow > default("solids of a falling film") * slurry.mass_flow
        return "forced-circulation evaporator" if has_crystals else "falling-film evaporator"
    if service.family == "Crystallizer" and _formed(service):
        return "forced-circulation crystallizer" if service.port("vapor") else "DTB crystallizer"
    if service.family not in _BY_FAMILY:
        raise Unsized("no correlation fits")
    return _BY_FAMILY[service.family]


def _boiling_area(brief: Brief) -> Measure:
    """Q/(U·ΔT)."""
    service = brief.service
    if area := service.figure("area", AREA) or service.parameter("area"):
        return AREA(area)
    heat = service.figure("heat", POWER) or service.figure("duty", POWER)
    if heat is None or heat <= 0:
        raise Unsized("it takes no heat" if heat is not None else "its duty is not known")
    condensate, pascal = service.port("condensate"), service.parameter("steam_P")
    if sides := [*([condensate.kelvin] if condensate else []), *([saturation_kelvin(pascal)] if pascal else [])]:
        difference = min(sides) - service.kelvin
    else:
        what = "for the area, steam condenses above the liquor's boiling point by {}"
        difference = brief.assume(what, "steam difference", TEMPERATURE_DIFFERENCE)
    if difference <= 0:
        raise Unsized("its heating side is no hotter than its liquor")
    U = service.parameter("U") or brief.own_or_assumed("U", "U is {}", f"U of a {brief.kind}", HEAT_TRANSFER)
    return AREA(heat / (U * difference))


def _exchanger_area(brief: Brief) -> Measure:
    """∫dQ/(U·ΔT), against the other stream or a utility."""
    service = brief.service
    if area := service.figure("area", AREA):
        return AREA(area)
    conductance = service.figure("UA", CONDUCTANCE)
    if conductance is None and service.figure("duty", POWER) is None:
        raise Unsized("its duty is not known")
    if service.family == "Exchanger" and conductance is None:
        raise Unsized("its streams touch in temperature, so that its area has no end")
    if conductance is None and (load := service.load()) and load[0][1] > 0:
        conductance = sum(watts / (utilities.steam_kelvin(load) - kelvin) for kelvin, watts in load)
    elif conductance is None:
        conductance = sum(-watts / utilities.cooling_difference(kelvin) for kelvin, watts in load)
    if not conductance:
        return AREA(0.0)
    usual = "U of a condenser" if service.family == "Condenser" else "U of an exchanger"
    return AREA(conductance / brief.own_or_assumed("U", "U is {}", usual, HEAT_TRANSFER))


def _formed(service: Service) -> float:
    """In kg/s: the crystals that grow in it."""
    solids = {solid for stream in service.leaving for solid in stream.solid_flows}
    before, after = (
        {solid: sum(stream.solid_flows.get(solid, 0.0) for stream in streams) for solid in solids}
        for streams in (service.entering, service.leaving)
    )
    return math.fsum(max(after[solid] - before[solid], 0.0) for solid in solids)


def _crop(brief: Brief) -> Measure:
    if not (formed := _formed(brief.service)):
        raise Unsized("no crystals form in it")
    if abs(brief.service.figure("duty", POWER) or 0.0) > default("heat of a crop", _SPECIFIC_HEAT) * formed:
        brief.warn(f"sized by its crop alone, which is small for its duty, {_TOO_CHEAP}")
    return MASS_FLOW(formed)


def _solids(brief: Brief) -> Measure:
    """Those of its cake, or of whichever outlet has the most."""
    cake = brief.service.port("cake")
    return MASS_FLOW(max((s.solid.mass_flow for s in ([cake] if cake else brief.service.leaving)), default=0.0))


def _filter_area(brief: Brief) -> Measure:
    """The area that can carry the cake, and in quadrature that which can form it: ṁ·t/√(2·ΔP·c·f·t/(μ·α)).

    t is the time of a turn, f the share of it under the slurry, and c the kg of cake for each m³ of filtrate.
    """
    service = brief.service
    if not (solids := _solids(brief).value):
        return AREA(0.0)
    carrying = solids / brief.assume("a filter takes {} of crystals", "filter rate", _MASS_FLUX)
    resistance, filtrate = service.figure("cake_resistance", CAKE_RESISTANCE), service.port("filtrate")
    if not resistance or not filtrate or not filtrate.liquid:
        brief.note("the cake's resistance is not known, so the crystals are taken to be coarse")
        return AREA(carrying)
    brief.note(
        f"the drum turns in {cited('filter cycle')}, with a fraction of {cited('submergence')} in the slurry, under a"
        f" vacuum of {cited('filter vacuum')}; the liquor's viscosity is {cited('viscosity')}"
    )
    turn, per_volume = default("filter cycle", TIME), solids / _volume_flow(brief, filtrate.liquid)
    drive = 2 * default("filter vacuum", PRESSURE) * per_volume * default("submergence") * turn
    cake_per_area = math.sqrt(drive / (default("viscosity", _VISCOSITY) * resistance))
    return AREA(math.hypot(carrying, solids * turn / cake_per_area))


def _volume_flow(brief: Brief, stream: Stream) -> float:
    try:
        with collected_extrapolations() as doubts:
            density = brief.service.node.thermo.density_si(stream)
        # That moves a study estimate too little for a warning.
        if doubts:
            brief.note("the size rests on a density that is extrapolated")
    except MissingDataError:
        if stream.solid_flows and stream.liquid_flows:
            solids = brief.assume("a solid lacks a density, so the solids' is {}", "density of solids", DENSITY)
            return _volume_flow(brief, stream.liquid) + stream.solid.mass_flow / solids
        density = brief.assume("the thermo package lacks a density, so that is {}", "density", DENSITY)
    return stream.mass_flow / density


def _volume(brief: Brief) -> Measure:
    """What it holds, over the share of it that is filled."""
    service = brief.service
    slurries = [stream.replace(vapor={}) for stream in service.leaving if stream.liquid_flows or stream.solid_flows]
    if not any(stream.liquid_flows for stream in (*service.entering, *slurries)):
        raise Unsized("it holds no liquid")
    if (held := service.figure("volume", VOLUME)) is None and slurries:
        time = service.figure("residence_time", TIME)
        if time is None:
            usual = "residence time of a flash" if service.family == "Flash" else "residence time"
            time = brief.own_or_assumed("residence_time", "the residence time is {}", usual, TIME)
        held = time * sum(_volume_flow(brief, stream) for stream in slurries)
    size = VOLUME((held or 0.0) / default("filling"))
    if (duty := service.figure("duty", POWER)) and held:
        brief.note("the tank's jacket is taken to pass its duty, with no exchanger")
        count = correlations()[brief.kind].count(size)
        if abs(duty) > default("flux of a jacket", _HEAT_FLUX) * count * _WETTED * (held / count) ** (2 / 3):
            brief.warn(f"sized as a tank, whose jacket cannot pass its duty, {_TOO_CHEAP}")
    brief.note(f"a tank is filled to a fraction of {cited('filling')}")
    return size


def _drum_area(brief: Brief) -> Measure:
    """π·D·L, with D from the velocity of the exhaust."""
    if not (gases := [stream for stream in brief.service.leaving if stream.vapor_flows]):
        raise Unsized("no gas leaves it")
    try:
        flow = sum(vapor_volume(stream.vapor_flows, stream.kelvin, stream.pascal) for stream in gases)
    except MissingDataError as error:
        raise Unsized(str(error)) from None
    brief.note(f"the drum's length over its diameter is {cited('length over diameter')}")
    section = flow / brief.assume("the air leaves the drum at {}", "air velocity", _VELOCITY)
    return AREA(4 * section * default("length over diameter"))


def _power(brief: Brief) -> Measure:
    power = brief.service.figure("power", POWER)
    if power is None and brief.service.family not in ("Compressor", "Pump"):
        raise Unsized("it reports no power")
    return POWER(max(power or 0.0, 0.0))


RULES: Mapping[str, Callable[[Brief], Measure]] = {
    "boiling area": _boiling_area,
    "crop": _crop,
    "drum area": _drum_area,
    "exchanger area": _exchanger_area,
    "filter area": _filter_area,
    "power": _power,
    "solids": _solids,
    "volume": _volume,
}
"""By what a correlation is sized by. A size of zero means that the unit has nothing to do."""
