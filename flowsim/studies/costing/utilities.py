"""Steam and coolants: at which temperature they serve, and how much of them a duty takes."""

from __future__ import annotations

from flowsim.chemistry.water import latent_heat, saturation_kelvin, saturation_pressure
from flowsim.quantities import MASS_FLOW, PRESSURE, TEMPERATURE, TEMPERATURE_DIFFERENCE, to_si
from flowsim.studies.costing.notes import Notes, cited, default, defaults
from flowsim.studies.costing.service import Load, Service
from flowsim.support.money import PER_ENERGY, without_currency

_GIGA = 1e9


def steam_difference() -> float:
    return default("steam difference", TEMPERATURE_DIFFERENCE)


def _hottest_steam() -> float:
    return saturation_kelvin(default("highest steam pressure", PRESSURE))


def steam_kelvin(load: Load) -> float:
    """That of the plant's usual steam, or of as hot a one as the load needs."""
    needed = max(kelvin for kelvin, _ in load) + steam_difference()
    return max(needed, saturation_kelvin(default("steam pressure", PRESSURE)))


def steam_for(service: Service, load: Load, assumptions: Notes, warnings: Notes) -> tuple[float, float]:
    """In kg/s and in W."""
    watts = sum(heat for _, heat in load if heat > 0)
    if service.family in ("Evaporator", "Thermocompressor") and (own := service.figure("steam", MASS_FLOW)):
        return own, watts or own * latent_heat(service.parameter("motive_P") or default("steam pressure", PRESSURE))
    if not watts:
        return 0.0, 0.0
    if (kelvin := steam_kelvin(load)) > _hottest_steam():
        hottest = cited("highest steam pressure")
        warnings.add(service.name, f"it is too hot for steam at {hottest}, but its heat is priced as such steam")
    assumptions.add(
        service.name,
        f"the duty is met by saturated steam at {cited('steam pressure')}, or if that is too cold, by steam that is"
        f" hotter than the process by {cited('steam difference')}",
    )
    return watts / latent_heat(saturation_pressure(min(kelvin, _hottest_steam()))), watts


def _approach() -> float:
    return default("cooling approach", TEMPERATURE_DIFFERENCE)


def cooling_reach() -> float:
    """The lowest temperature to which cooling water brings a process."""
    return default("cooling water", TEMPERATURE) + _approach()


def cooling_difference(kelvin: float) -> float:
    """Between the process and its coolant. Cooling water warms up by twice the approach."""
    return max(kelvin - cooling_reach(), _approach())


def coolant_text() -> str:
    return f"cooling water comes at {cited('cooling water')}, and the least approach is {cited('cooling approach')}"


def refrigeration_surcharge(service: Service, load: Load, assumptions: Notes, warnings: Notes) -> float:
    """In USD/s over cooling water's cost. The price rises linearly from coolant to coolant, for an optimizer."""
    import numpy as np

    table = defaults()["refrigeration"]
    of_water = to_si(without_currency(defaults()["figures"]["cooling"]["value"]), PER_ENERGY)
    reaches = [cooling_reach(), *(coolant + _approach() for coolant in table["kelvin"])]
    surcharges = [0.0, *(price / _GIGA - of_water for price in table["usd_per_gigajoule"])]
    kelvins, watts = zip(*load, strict=True)
    if min(kelvins) < reaches[-1]:
        warnings.add(service.name, f"it is colder than any coolant listed, so it is priced as at {reaches[-1]:.0f} K")
    steps = ", ".join(
        f"{_GIGA * surcharge:.2g} USD/GJ at {TEMPERATURE(reach).to('degC'):.0f} °C"
        for reach, surcharge in zip(reaches[1:4], surcharges[1:], strict=False)
    )
    source = defaults()["sources"][table["source"]]
    assumptions.add(
        service.name,
        f"cooling below {TEMPERATURE(reaches[0])} needs refrigeration, which adds {steps} ({source});"
        ' give the price of "refrigeration" to change that',
    )
    return float(np.interp(kelvins, reaches[::-1], surcharges[::-1]) @ watts)
