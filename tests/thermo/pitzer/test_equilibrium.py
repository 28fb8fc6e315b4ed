"""Equilibrium with the built-in parameters, checked by its own conditions and by independent methods."""

import math
import pickle
import random

import numpy as np
import pytest
from building import kg_h, mixture
from peer import OCEANIC, PITZER_DAT, defects, mixture_of, random_mixture, random_moles
from scipy.optimize import linprog

from flowsim import OutOfRangeError, SpecificationError, Stream
from flowsim.equilibrium.saturation import search_least_solvent, with_solvent
from flowsim.streams.balances import elements_in
from flowsim.thermo import ActivityModel, Database, Pitzer
from flowsim.thermo.pitzer.activity import PitzerActivity
from flowsim.thermo.pitzer.parameters import log_k_at

SALTS = [*OCEANIC, "Na2CO3", "K2CO3"]
EVERYTHING = Pitzer(SALTS)


def test_random_mixtures_from_dilute_to_dry():
    rng = random.Random(7)
    for _ in range(300):
        given = random_mixture(rng, EVERYTHING, SALTS)
        assert not defects(EVERYTHING, given), given


def test_no_other_assemblage_has_a_lower_gibbs_energy():
    """A linear program over all solids and a pool of liquors cannot undercut the flash, wet or dry."""
    salts, kelvin = ["NaCl", "KCl", "MgCl2", "Na2SO4", "MgSO4"], 318.15
    thermo, rng = Pitzer(salts), random.Random(8)
    basis, elements = thermo.chemistry.basis, ["Na", "K", "Mg", "Cl", "S", "O"]

    def gibbs(stream):
        """Over RT, with the basis species' standard states as zero."""
        energy = 0.0
        for solid, flow in stream.solid_flows.items():
            mineral = thermo.find_mineral(solid)
            energy += flow / mineral.unit_mass * log_k_at(mineral.reaction, kelvin) * math.log(10)
        if stream.liquid:
            found = thermo.speciate(stream)
            ln_gamma = thermo._ln_gammas(found.molalities, kelvin)
            ln_activity = {name: ln_gamma[name] + math.log(m) for name, m in found.molalities.items()}
            ln_activity["H2O"] = math.log(found.water_activity)
            for species, flow in stream.liquid_flows.items():
                energy += flow * sum(n * ln_activity[basis[j]] for j, n in thermo.chemistry.content(species))
        return energy

    def content(stream):
        return [elements_in([stream]).get(element, 0.0) for element in elements]

    settled = [
        thermo.equilibrium(mixture_of(thermo, random_moles(rng, salts), 10 ** rng.uniform(-2.5, -0.5), 45))
        for _ in range(150)
    ]
    pool = [stream.liquid for stream in settled if stream.liquid]
    pool += [thermo.empty_stream(kelvin).replace(solid={solid: 1.0}) for solid in thermo.solids]
    energies, contents = [gibbs(stream) for stream in pool], np.array([content(stream) for stream in pool]).T
    assert sum(not stream.liquid for stream in settled) > 20
    for stream in settled[:80]:
        assert linprog(energies, A_eq=contents, b_eq=content(stream)).fun == pytest.approx(gibbs(stream), abs=1e-5)


def test_a_hydrate_that_melts_has_a_liquor_on_both_sides():
    """With no lower hydrate, antarcticite near its melting point dries a liquor up and then gives a new one."""
    thermo = Pitzer(["CaCl2"], solids=["antarcticite"])
    water = 0.018015287
    wet, exact, drier = (mixture_of(thermo, {"CaCl2": 1}, n * water, 30) for n in (6.3, 6, 5.8))
    assert not defects(thermo, wet) + defects(thermo, drier)
    weak, strong = (thermo.equilibrium(given).liquid.fraction("CaCl2") for given in (wet, drier))
    assert weak < exact.fraction("CaCl2") < strong
    assert thermo.equilibrium(exact).fraction("antarcticite") == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("solid", ["carnallite", "mirabilite", "bloedite", "gypsum", "trona", "halite", "kainite"])
def test_a_dry_mineral_stays_exactly_itself(solid):
    settled = EVERYTHING.equilibrium(mixture(25, solid={solid: 3.7}))
    assert settled.kind == "solid"
    assert dict(settled.solid_flows) == pytest.approx({solid: 3.7 / 3600}, rel=1e-13)


def test_a_hydrate_melts_in_its_own_water():
    settled = Pitzer(["Na2SO4"]).equilibrium(mixture(40, solid={"mirabilite": 100}))
    assert list(settled.solids) == ["thenardite"]
    assert settled.liquid.fraction("Na2SO4") == pytest.approx(0.3235, abs=0.005)  # CRC Handbook


def test_the_flash_is_smooth_enough_to_differentiate():
    def halite(water):
        given = mixture(25, NaCl=25, KCl=1, MgCl2=5, CaSO4=1.5, MgSO4=2, water=water)
        return kg_h(EVERYTHING.equilibrium(given), "halite")

    slopes = [(halite(40 * (1 + step)) - halite(40)) / (40 * step) for step in (1e-5, 1e-7, 1e-9)]
    assert slopes == pytest.approx([slopes[0]] * 3, rel=1e-5)


@pytest.mark.parametrize(
    ("salts", "given", "only"),
    [
        (["KCl", "NaCl"], {"KCl": 47, "NaCl": 10}, "sylvite"),
        (["KCl", "MgCl2"], {"KCl": 27, "MgCl2": 34}, "sylvite"),
        (["KCl", "MgCl2"], {"KCl": 4.2, "MgCl2": 27}, "carnallite"),
        (["KCl", "Na2SO4"], {"KCl": 50, "Na2SO4": 40}, "glaserite"),
        (["NaOH", "NaCl"], {"NaOH": 10, "NaCl": 40}, None),
        (["NaHCO3", "Na2CO3"], {"NaHCO3": 30, "Na2CO3": 40}, "nahcolite"),
    ],
)
def test_the_least_solvent_matches_bisection_on_the_flash(salts, given, only):
    thermo, dry = Pitzer(salts), mixture(35, **given)
    least = thermo.least_solvent(dry, only).m_as("kg/s")
    solid = only and thermo.find_solid(only)
    assert least == pytest.approx(search_least_solvent(thermo, dry._under(thermo.catalogue), solid), rel=1e-10)
    assert list(thermo.equilibrium(with_solvent(dry, thermo.solvent, least)).solids) == [only] * bool(only)


def test_only_says_why_it_cannot_be_met():
    thermo = Pitzer(["KCl", "NaCl"])
    with pytest.raises(SpecificationError, match="halite is in the way"):
        thermo.least_solvent(mixture(20, KCl=1, NaCl=10), "sylvite")
    with pytest.raises(SpecificationError, match="no second solid"):
        thermo.least_solvent(mixture(20, KCl=1), "sylvite")
    with pytest.raises(SpecificationError, match="cannot form sylvite"):
        Pitzer(["KCl", "NaCl"], solids=["halite"]).least_solvent(mixture(20, KCl=1), "sylvite")


def test_solids_limits_what_forms():
    slurry = mixture(80, CaSO4=1, water=100)
    assert list(Pitzer(["CaSO4"]).equilibrium(slurry).solids) == ["anhydrite"]
    metastable = Pitzer(["CaSO4"], solids=["GYPSUM"])
    settled = metastable.equilibrium(slurry)
    assert list(settled.solids) == ["gypsum"]
    assert metastable.supersaturation(settled, "gypsum", basis="activity") == pytest.approx(1, rel=1e-12)
    assert metastable.supersaturation(settled, "anhydrite", basis="activity") > 1.2
    assert metastable.supersaturation(settled, "anhydrite", basis="concentration") > 1.1
    assert metastable.supersaturation(settled, "bassanite", basis="concentration") < 1


def test_liquors_are_salts_where_that_is_unambiguous():
    common = Pitzer(["KCl", "NaCl", "HCl"]).equilibrium(mixture(20, KCl=30, NaCl=30, HCl=2, water=100))
    assert common.liquid_flows.keys() == {"KCl", "NaCl", "HCl", "water"}
    assert kg_h(common, "HCl") == pytest.approx(2, rel=1e-13)
    reciprocal = Pitzer(["KCl", "Na2SO4"]).equilibrium(mixture(20, KCl=5, Na2SO4=5, water=100))
    assert reciprocal.liquid_flows.keys() == {"K+", "Na+", "Cl-", "SO4-2", "water"}
    with pytest.raises(SpecificationError, match="ambiguous"):
        reciprocal.flow("KCl")
    soda = Pitzer(["Na2CO3", "NaHCO3"]).equilibrium(mixture(20, Na2CO3=5, NaHCO3=2, water=100))
    assert (kg_h(soda, "Na2CO3"), kg_h(soda, "NaHCO3")) == pytest.approx((5, 2), rel=1e-12)
    neutralized = Pitzer(["HCl", "NaOH"]).equilibrium(
        Stream(liquid=dict.fromkeys(["HCl", "NaOH"], "1 mol/s") | {"water": "1 kg/s"}, T="25 degC")
    )
    assert neutralized.liquid_flows.keys() == {"Na+", "Cl-", "water"}


@pytest.mark.parametrize("water", [100, 0])
def test_a_net_charge_is_conserved_and_reported(water):
    thermo = Pitzer(["Na+", "Cl-"])
    given = mixture(25, water=water, **{"Na+": 23.1, "Cl-": 35.45})
    settled = thermo.equilibrium(given)
    assert "halite" in settled.solids
    assert elements_in([settled]) == pytest.approx(elements_in([given]), rel=1e-12)
    assert any("neutral" in text or "counter-ion" in text for text in thermo.warnings(settled))


@pytest.mark.parametrize(
    ("thermo", "given", "message"),
    [
        (Pitzer(["HCl"]), mixture(25, HCl=100, water=1), "too strong"),
        (Pitzer(["CaSO4"], solids=["gypsum"]), mixture(25, CaSO4=100, water=1), "too little water even for gypsum"),
        (Pitzer(["NaHCO3", "MgCl2"]), mixture(25, NaHCO3=84, MgCl2=300, water=0), "more CO2 than"),
        (Pitzer(["NaCl"]), mixture(400, NaCl=1, water=1), "400 °C is outside"),
    ],
)
def test_beyond_the_model_is_an_error_that_says_why(thermo, given, message):
    with pytest.raises(OutOfRangeError, match=message):
        thermo.equilibrium(given)


def test_results_repeat_to_the_bit_in_any_order_and_after_pickling():
    thermo, rng = Pitzer(OCEANIC, database=PITZER_DAT), random.Random(9)
    given = [mixture_of(thermo, random_moles(rng, OCEANIC), 0.4, 30) for _ in range(10)]
    first = [thermo.equilibrium(stream) for stream in given]
    copy = pickle.loads(pickle.dumps(thermo))
    assert [copy.equilibrium(stream) for stream in reversed(given)] == first[::-1]
    assert pickle.loads(pickle.dumps(thermo.speciate(first[0]))).pH == thermo.speciate(first[0]).pH


def test_the_analytic_derivatives_and_gibbs_duhem():
    names = ["H+", "Na+", "K+", "Mg+2", "Ca+2", "Cl-", "SO4-2", "HSO4-", "PO4-3", "H2PO4-", "H3PO4", "CO2"]
    names += ["Li+", "Br-", "OH-"]
    kernel, rng = PitzerActivity(Database.builtin()).kernel(names), np.random.default_rng(10)
    for size in (1e-3, 0.05, 1.0):
        m = size * rng.uniform(0.1, 1, len(names))
        result, step = kernel.evaluate(m, 330.0), 1e-5 * size
        for k, move in enumerate(step * np.eye(len(names))):
            difference = (kernel.evaluate(m + move, 330.0) - kernel.evaluate(m - move, 330.0))[:, -1] / (2 * step)
            assert result[:, k] == pytest.approx(difference, rel=1e-5, abs=1e-7 / size)
        assert m @ result[:-1, :-1] + 1 == pytest.approx(-result[-1, :-1] / 0.018015287, rel=1e-6)


class Ideal(ActivityModel):
    def ln_activities(self, molalities, charges, kelvin):
        if kelvin > 350:
            raise OutOfRangeError("too hot for the ideal model")
        return dict.fromkeys(molalities, 0.0), -0.018 * sum(molalities.values())


def test_another_activity_model_plugs_in():
    thermo = Pitzer(["KCl"], activity=Ideal())
    liquor = thermo.equilibrium(mixture(25, KCl=50, water=100)).liquid
    root_of_k = 10 ** (log_k_at(thermo.find_mineral("sylvite").reaction, 298.15) / 2)
    assert thermo.speciate(liquor).molalities["K+"] == pytest.approx(root_of_k, rel=1e-10)
    with pytest.raises(OutOfRangeError, match="too hot for the ideal model"):
        thermo.equilibrium(liquor, T="90 degC")


@pytest.mark.parametrize(
    ("main", "minor", "moles", "hydrate"),
    [("NaOH", "Na2SO4", 0.152, "mirabilite"), ("NaCl", "Na2CO3", 0.2357, "natron")],
)
def test_a_hydrate_that_forms_and_soon_dissolves_again_is_not_passed_over(main, minor, moles, hydrate):
    thermo = Pitzer([main, minor], solids=[hydrate])
    salts = Stream(liquid={main: "1 mol/s", minor: f"{moles} mol/s"}, T="15 degC")
    most, least = (thermo.least_solvent_si(salts, only) for only in (None, thermo.find_solid(hydrate)))
    assert 0.8 * most < least < most
    waters = most, (most + least) / 2, least
    indices = [thermo.speciate(with_solvent(salts, thermo.solvent, w)).saturation_index(hydrate) for w in waters]
    assert indices[::2] == pytest.approx([0, 0], abs=1e-9)
    assert 0 < indices[1] < 0.005
