"""What a liquor exchanges with a vapor. The first test is a sample of benchmarks/open_liquors.py."""

import pytest
from building import feed
from open_peer import boiling, dose, open_tank

from flowsim import Flowsheet
from flowsim.thermo import MSE, Pitzer
from flowsim.units import Evaporator


@pytest.mark.parametrize("case", [open_tank, boiling, dose])
def test_random_waters_end_as_in_phreeqc(case):
    for seed in range(12):
        differences = case(seed)
        assert max(differences.values()) < 2e-3, (seed, differences)


@pytest.mark.parametrize(
    ("model", "solutes", "acid"),
    [
        (Pitzer, {"HCl": 15}, "HCl"),
        (Pitzer, {"HNO3": 20}, "HNO3"),
        (MSE, {"H2SO4": 15, "NaCl": 8}, "HCl"),
        (Pitzer, {"HCl": 0.1, "NaCl": 15}, None),
        (MSE, {"H2SO4": 30}, None),
    ],
)
def test_boiling_a_volatile_acid_warns_that_it_is_kept_in_the_liquor(model, solutes, acid):
    fs = Flowsheet(model())
    fs.chain(fs.add(feed(water=100, **solutes)), fs.add(Evaporator("pan", P="1 atm", fraction=0.4)))
    kept = [text.split()[1] for text in fs.solve().warnings if "is taken to stay in the liquor" in text]
    assert kept == ([acid] if acid else [])
