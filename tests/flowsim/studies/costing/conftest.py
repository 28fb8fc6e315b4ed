import pytest

from flowsim import Flowsheet
from flowsim.thermo import Inert, Properties
from flowsim.units import Feed, multi_effect


@pytest.fixture(scope="session")
def sugar():
    """Geankoplis's example 8.5-1."""
    figures = {"sugar": Properties(liquid_heat_capacity="1.84 kJ/kg/K")}
    fs = Flowsheet(Inert(["water", "sugar"], properties=figures, boiling_point_rise=lambda x: 1.78 * x + 6.22 * x**2))
    U = ["3123 W/m2/K", "1987 W/m2/K", "1136 W/m2/K"]
    train = multi_effect(fs, "effect", effects=3, steam_P="205.5 kPa", last_P="13.4 kPa", concentration="50 wt%", U=U)
    juice = Feed("juice", liquid={"sugar": "10 wt%", "water": "90 wt%"}, total="22680 kg/h", T="26.7 degC")
    fs.connect(fs.add(juice).outlet, train.inlet)
    return fs.solve()
