"""What the electrolyte model needs to know of pure water."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

from flowsim.chemistry.species import component_of
from flowsim.support.datafiles import read_data


@cache
def constants() -> dict[str, Any]:
    return read_data("flowsim.thermo", "electrolyte_constants.toml")


@cache
def water_molar_mass() -> float:
    return component_of("H2O").molar_mass or math.nan
