"""Loops of ions, in which salts build up to one saturation after another."""

import random

import pytest
from building import in_line
from random_brines import brine_plant
from random_plants import salt_plant

from flowsim import SpecificationError
from flowsim.thermo import Pitzer
from flowsim.units import Crystallizer, Feed, Filter, Mixer, Separator


@pytest.mark.parametrize("method", ["auto", "wegstein", "anderson", "broyden"])
def test_a_loop_that_no_liquor_leaves_keeps_no_net_charge(method):
    feed = Feed("feed", analysis={"Na": "60 g/L", "Cl": "70 g/L", "SO4": "30.5 g/L"}, total="20 m3/h", T="30 degC")
    fs = in_line(Pitzer(), feed, Crystallizer("cold", T="0 degC", only="mirabilite"), Filter("sulfate"))
    fs.chain(fs.add(Crystallizer("hot", T="50 degC", only="halite")), fs.add(Filter("salt")))
    fs.connect("sulfate.filtrate", "hot.inlet")
    fs.connect("salt.filtrate", "cold.inlet")
    liquor = fs.solve(method=method)["salt.filtrate"]
    charges = [ion.charge * flow / ion.molar_mass for ion, flow in liquor.liquid_flows.items()]
    assert abs(sum(charges)) < 1e-9 * sum(map(abs, charges))
    assert liquor.mass_flow == pytest.approx(fs.solve(method="direct")["salt.filtrate"].mass_flow, rel=2e-8)


def test_saturations_are_crossed_in_few_passes():
    assert brine_plant(8)[1].solve().passes < 25


@pytest.mark.parametrize("seed", [1139, 2003])
def test_a_steady_state_in_a_narrow_band_between_two_kinks_is_found(seed):
    assert salt_plant(random.Random(seed))[0].solve().passes < 60


def test_a_mother_liquor_that_takes_the_softener_past_its_ph_soon_says_so():
    with pytest.raises(SpecificationError, match=r"^softener: the liquor has pH 11\.8\d with no reagent.* has filled"):
        brine_plant(200)[1].solve(max_passes=120)


def test_a_charge_that_a_unit_makes_stays():
    feed = Feed("feed", liquid={"water": "1 kg/s", "Na+": "0.001 mol/s", "Cl-": "0.001 mol/s"}, T="25 degC")
    fs = in_line(Pitzer(["Na+", "Cl-"]), feed, Mixer("mix"), Separator("part", fractions={"Na+": 0.99}, rest=0.98))
    fs.connect("part.first", "mix.inlet")
    result = fs.solve()
    assert result["part.first"].mass_flow_of("Na+") == pytest.approx(99 * result["feed.outlet"].mass_flow_of("Na+"))
