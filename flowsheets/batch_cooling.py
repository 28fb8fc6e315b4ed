"""Seeded batch cooling of KNO3, with the mother liquor going to the next charge. Its defaults are illustrative."""

from __future__ import annotations

from flowsim import Flowsheet, SizeDistribution, ThermoPackage
from flowsim.flowsheets._kinetics import kinetics_of
from flowsim.flowsheets._salt_plants import add_heat_metrics
from flowsim.quantities import TEMPERATURE, TIME, QuantityLike
from flowsim.support.parameters import Parameter, read_arguments
from flowsim.thermo import SaturationTable
from flowsim.units import BatchCrystallizer, Dissolver, Feed, Filter, Splitter

_LEGS = 8


def build(
    feed_rate: QuantityLike = "100 kg/h",
    T_start: QuantityLike = "32 degC",
    T_end: QuantityLike = "22 degC",
    duration: QuantityLike = "80 min",
    exponent: QuantityLike = 1,
    seed_rate: QuantityLike = "3 kg/h",
    seed_size: QuantityLike = "200 um",
    purge: QuantityLike = 0.05,
    thermo: ThermoPackage | None = None,
) -> Flowsheet:
    """Recrystallize crude KNO3 in a seeded, cooled batch, and dissolve the next charge in the mother liquor.

    The temperature falls as time to the power `exponent`, in eight straight legs. 1 is linear, and 3 cools slowly
    at first.
    """
    fs = Flowsheet(thermo or SaturationTable.builtin("KNO3", impurities=["NaCl"]), name="batch-cooling")
    crude = fs.add(Feed("crude", solid={"KNO3": "99.5 wt%", "NaCl": "0.5 wt%"}, total=feed_rate, T="20 degC"))
    sizes = {"KNO3": SizeDistribution.log_normal(seed_size, cv=0.3)}
    seeds = fs.add(Feed("seeds", solid={"KNO3": seed_rate}, sizes=sizes, T="20 degC"))
    dissolver = fs.add(Dissolver("dissolver", T=T_start))
    cooling = _cooling(T_start, T_end, duration, exponent)
    batch = fs.add(
        BatchCrystallizer("batch", T=cooling, duration=duration, downtime="40 min", kinetics=kinetics_of("niter"))
    )
    filter = fs.add(Filter("filter", retention=0.05))
    splitter = fs.add(Splitter("purge", fraction=purge))

    fs.chain(crude, dissolver, batch, filter)
    fs.connect(seeds.outlet, batch.inlet)
    fs.connect(filter.filtrate, splitter.inlet)
    fs.connect(splitter.second, dissolver.inlet)

    fs.metric("mean_size", "L43('filter.cake', 'KNO3')")
    fs.metric("peak_supersaturation", "report('batch', 'peak_supersaturation')")
    fs.metric("volume", "report('batch', 'volume')")
    fs.metric("yield", "(flow('filter.cake', 'KNO3') - flow('seeds.outlet')) / flow('crude.outlet', 'KNO3')")
    fs.metric("purity", "dry_fraction('filter.cake', 'KNO3')")
    add_heat_metrics(fs)
    return fs


def _cooling(start: QuantityLike, end: QuantityLike, duration: QuantityLike, exponent: QuantityLike) -> dict[str, str]:
    """The profile as points, so that each can be varied, and the flowsheet saved."""
    hot, cold = read_arguments(Parameter(TEMPERATURE), T_start=start, T_end=end)
    (seconds,) = read_arguments(Parameter(TIME, above=0), duration=duration)
    (power,) = read_arguments(Parameter(above=0), exponent=exponent)
    shares = [leg / _LEGS for leg in range(_LEGS + 1)]
    kelvins = {share * seconds: hot + (cold - hot) * share**power for share in shares}
    return {f"{time / 60:.15g} min": f"{TEMPERATURE(kelvin).to('degC'):.12g} degC" for time, kelvin in kelvins.items()}
