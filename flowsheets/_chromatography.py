"""What the chromatographic flowsheets share: the solutes A and B in water, and the figures of their separation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flowsim import Flowsheet, Parameter, Port
from flowsim.quantities import MASS_FLOW, QuantityLike
from flowsim.support.parameters import read_arguments, read_several
from flowsim.thermo import LangmuirPartition, LinearPartition
from flowsim.units import Feed

SOLUTES = ("A", "B")
# The isotherms hold at every temperature, so this only labels the streams.
T = "25 degC"


def isotherm(henry: Sequence[QuantityLike], affinity: Sequence[QuantityLike] | None) -> LangmuirPartition:
    slopes = _by_solute("henry", henry, Parameter(minimum=0))
    if affinity is None:
        return LinearPartition(slopes)
    return LangmuirPartition(slopes, _by_solute("affinity", affinity, Parameter(minimum=0)))


def solution(feed_rate: QuantityLike, concentrations: Sequence[QuantityLike]) -> Feed:
    """`feed_rate` of water, with `concentrations` in kg per kg of it."""
    [water] = read_arguments(Parameter(MASS_FLOW, above=0), feed_rate=feed_rate)
    ratios = _by_solute("concentrations", concentrations, Parameter(above=0))
    return Feed("feed", liquid={"water": feed_rate, **{s: MASS_FLOW(water * c) for s, c in ratios.items()}}, T=T)


def add_separation_metrics(fs: Flowsheet, feed: Port, products: Mapping[str, Port]) -> None:
    """The water-free purity and the recovery of A in the first product and B in the second, and the lower of each."""
    made = [(name, port, solute) for (name, port), solute in zip(products.items(), SOLUTES, strict=True)]
    purities = {name: f"flow('{port}', '{s}') / (flow('{port}', 'A') + flow('{port}', 'B'))" for name, port, s in made}
    recoveries = {name: f"flow('{port}', '{s}') / flow('{feed}', '{s}')" for name, port, s in made}
    for figure, texts in (("purity", purities), ("recovery", recoveries)):
        fs.metric(figure, f"min({', '.join(texts.values())})")
        for name, text in texts.items():
            fs.metric(f"{name}_{figure}", text)


def _by_solute(name: str, values: Sequence[QuantityLike], parameter: Parameter[float]) -> dict[str, float]:
    return dict(zip(SOLUTES, read_several(name, values, 2, parameter.read), strict=True))
