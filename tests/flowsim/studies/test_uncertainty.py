import pytest
from building import BRINE, feed, in_line, kg_h

from flowsim import FlowsimError, SpecificationError
from flowsim.flowsheets import cascade
from flowsim.studies import Normal, Triangular, Uniform, sensitivity, uncertainty
from flowsim.thermo import SaturationTable
from flowsim.units import Crystallizer


def two_flows():
    fs = in_line(BRINE, feed(water=100, NaCl=10))
    fs.metric("total", lambda result: result["feed.outlet"].flow())
    fs.metric("bowl", lambda result: (kg_h(result["feed.outlet"], "NaCl") - 30) ** 2)
    fs.metric("T", lambda result: result["feed.outlet"].T)
    return fs


INPUTS = {
    "feed.liquid.NaCl": Normal("30 kg/h", "3 kg/h"),
    "feed.liquid.water": Normal("0.1 t/h", "4 kg/h"),
    "feed.T": Triangular("20 degC", "20 degC", "303.15 K"),
}


@pytest.mark.parametrize("sampler", ["sobol", "latin"])
def test_a_sum_of_normals(sampler):
    study = uncertainty(two_flows(), INPUTS, 256, sampler=sampler)
    spread = [value.m_as("kg/h") for value in study.percentiles("total").values()]
    assert spread == pytest.approx([130 - 1.645 * 5, 130, 130 + 1.645 * 5], abs=0.8)
    ranking = study.ranking("total")
    assert list(ranking) == ["feed.liquid.water", "feed.liquid.NaCl", "feed.T"]
    assert list(ranking.values()) == pytest.approx([16 / 25, 9 / 25, 0], abs=0.05)
    assert study.ranking("bowl")["feed.liquid.NaCl"] == pytest.approx(1)
    assert study.percentiles("T", [75])[75].m_as("degC") == pytest.approx(25, abs=0.05)
    assert "feed.liquid.water 6" in str(study)


def test_the_seed_alone_decides_the_samples():
    first, again, other = (uncertainty(two_flows(), INPUTS, 8, seed=seed).table for seed in (1, 1, 2))
    assert first == again != other


def test_a_solubilitys_error():
    fs = in_line(SaturationTable.builtin("KNO3"), feed(water=50, KNO3=50), Crystallizer("cool", T="20 degC"))
    fs.metric("liquor", lambda result: result["cool.outlet"].liquid.fraction("KNO3"))
    study = uncertainty(fs, {"thermo.solubility.KNO3": Uniform(0.9, 1.1)}, 64)
    assert study.percentiles("liquor", [25, 75]) == pytest.approx({25: 0.242 * 0.95, 75: 0.242 * 1.05}, rel=3e-3)
    # Dissolving a kg of pure salt takes (1 − w)/w of water, with w = 0.151, and half of it is evaporated.
    pure = cascade.build(1, 1, feed={"K2SO4": "1 kg/h"})
    assert sensitivity(pure, "thermo.solubility.K2SO4")["effort"]["thermo.solubility.K2SO4"] == pytest.approx(
        -0.5 / 0.151
    )


def test_failed_samples_are_never_dropped_silently():
    study = uncertainty(two_flows(), {"feed.liquid.NaCl": Normal("0 kg/h", "1 kg/h")}, 16)
    with pytest.raises(FlowsimError, match="8 of 16 samples give no total, the first since .* negative"):
        study.percentiles("total")
    assert study.percentiles("total", [0], skip_failures=True)[0].m_as("kg/h") > 100
    assert "8 failed" in str(study)


@pytest.mark.parametrize(
    ("inputs", "samples", "message"),
    [
        (INPUTS, 100, "powers of two: take 128"),
        ({"feed.T": (1, 2)}, 8, "give distributions"),
        ({"feed.T": Normal("20 degC", 1)}, 8, "wrong dimension"),
    ],
)
def test_bad_studies(inputs, samples, message):
    with pytest.raises(SpecificationError, match=message):
        uncertainty(two_flows(), inputs, samples)


def test_printing_tells_of_samples_that_warn_or_have_no_value():
    fs = two_flows()
    fs.metric("patchy", lambda result: 1 / int(kg_h(result["feed.outlet"], "NaCl") < 30))
    text = str(uncertainty(fs, {"feed.liquid.NaCl": Uniform("20 kg/h", "40 kg/h")}, 16))
    assert "8 that solved give no patchy" in text
    assert "warning in 8 samples, the first: the metric 'patchy' has no value" in text
