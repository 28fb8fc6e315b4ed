"""The washing and the metrics that the salt plants share."""

from __future__ import annotations

from flowsim import Flowsheet, Port
from flowsim.errors import located
from flowsim.quantities import QuantityLike
from flowsim.support.parameters import Parameter
from flowsim.units import Filter, Washer


def washed_cake(
    fs: Flowsheet, filter: Filter, ratio: QuantityLike, efficiency: QuantityLike, washings_to: Port
) -> Port:
    """The product of a filter: its cake, after a displacement wash with solvent unless `ratio` is zero."""
    with located("wash_ratio"):
        if not Parameter(minimum=0).read(ratio):
            return filter.cake
    washer = fs.add(Washer(f"{filter.name}_wash", ratio=ratio, efficiency=efficiency))
    fs.connect(filter.cake, washer.inlet)
    fs.connect(washer.washings, washings_to)
    return washer.cake


def add_product_metrics(fs: Flowsheet, feed: Port, cake: Port, salt: str, prefix: str = "") -> None:
    """The salt's yield in the cake, and its purity there on a water-free basis."""
    fs.metric(f"{prefix}yield", f"flow('{cake}', '{salt}') / flow('{feed}', '{salt}')")
    fs.metric(f"{prefix}purity", f"dry_fraction('{cake}', '{salt}')")


def add_heat_metrics(fs: Flowsheet) -> None:
    """The heat supplied to the units and the heat taken from them, with no recovery between them."""
    fs.metric("heat", "total_heating()")
    fs.metric("cooling", "total_cooling()")
