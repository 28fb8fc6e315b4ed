from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

from flowsim import (
    Inlet,
    MissingDataError,
    Option,
    Outcome,
    Outlet,
    Parameter,
    Species,
    SpecificationError,
    Stream,
    ThermoPackage,
    Unit,
)
from flowsim.model.unit import Run
from flowsim.quantities import TEMPERATURE
from flowsim.streams.slopes import Slopes
from flowsim.support.parameters import one_of, read_switch


def replaced_share(ratio: float, efficiency: float, mode: str) -> float:
    """The share f of a cake's liquor that one stage replaces with wash liquid, at wash ratio n and efficiency E.

        reslurry       f = nE/(n + E)                         E = 1 is perfect mixing
        displacement   f = nE up to n = 1, then 1 − (1 − E)^n    E is what one displacement removes

    The first is eqs. 12 and 13 of Cisternas, Cueto and Swaney (2004). It cannot pass 50 % at n = 1, though
    they cite 30 to 86 % for displacement, so the second is flowsim's own model.
    """
    if mode == "reslurry":
        return ratio * efficiency / (ratio + efficiency) if ratio else 0.0
    return ratio * efficiency if ratio <= 1 else 1 - (1 - efficiency) ** ratio


def _slope_of_share(ratio: float, efficiency: float, mode: str) -> float:
    if mode == "reslurry":
        return (efficiency / (ratio + efficiency)) ** 2
    if ratio <= 1:
        return efficiency
    return -math.log1p(-efficiency) * (1 - efficiency) ** ratio if efficiency < 1 else 0.0


def _share_left(before: Stream, after: Stream, impurity: Species) -> float:
    """An impurity inside crystals dissolves only as they do."""
    host = before.catalogue.find_solid(str(impurity.host))
    return min(after.solid_flows.get(host, 0.0) / before.solid_flows.get(host, math.inf), 1.0)


class Washer(Unit):
    """Replaces part of a wet cake's mother liquor with wash liquid. The cake keeps its mass of liquor.

    The wash `ratio` is kg of make-up water per kg of that liquor, at `solvent_T` or else the cake's temperature.
    If `wash` is connected it takes none, and that stream's flow sets the ratio. Both outlets leave at the
    adiabatic mixing temperature. With `dissolve=True`, the wash liquid first comes to equilibrium with the
    cake's solids at that temperature.
    """

    inlet = Inlet("slurry")
    wash = Inlet("liquid", optional=True)
    cake = Outlet("slurry")
    washings = Outlet("liquid")
    ratio = Parameter(minimum=0, default=None)
    efficiency = Parameter(minimum=0, maximum=1)
    mode = Option(one_of("displacement", "reslurry"), default="displacement")
    dissolve = Option(read_switch, default=False)
    solvent_T = Parameter(TEMPERATURE, default=None)

    @property
    def adiabatic(self) -> bool:  # type: ignore[override]
        return not self.dissolve

    def run(self, inlet: Stream, wash: Stream | None, thermo: ThermoPackage) -> Outcome:
        liquor, solids = inlet.liquid, inlet.solid
        drawn = None
        if wash is None:
            if self.ratio is None:
                raise SpecificationError("give ratio= to wash with make-up water, or connect a stream to wash")
            flow = self.ratio * liquor.mass_flow
            wash = drawn = inlet.emptied().replace(kelvin=self.solvent_T, liquid={thermo.require_solvent(): flow})
        entering = [inlet, wash]
        mixed = thermo.mix(entering).stream
        kelvin = mixed.kelvin
        if thermo.has_heat_of_mixing and self.dissolve and inlet and wash:
            # The heat of dilution counts in the duty, with that of dissolving.
            with suppress(MissingDataError):
                kelvin = thermo.adiabatic_kelvin(entering, entering)
        liquor, solids, wash = (s.replace(kelvin=kelvin, pascal=mixed._pascal) for s in (liquor, solids, wash))
        if not liquor:
            dry = SpecificationError(
                "the cake is dry, so there is nothing to wash out; give its Filter a retention, and a wet slurry"
            )
            return Outcome([solids, wash], drawn=drawn, failure=dry if solids else None)

        ratio = wash.mass_flow / liquor.mass_flow
        warnings = []
        if drawn is None and self.ratio is not None and not math.isclose(ratio, self.ratio, rel_tol=1e-6):
            warnings.append(f"the stream at wash gives a ratio of {ratio:.6g}, so ratio={self.ratio:g} is not used")
        failure = mixture = settled = None
        if self.dissolve and wash and solids:
            inside, crystals = solids.split(lambda solid: solid.host is not None)
            settled = thermo.equilibrium(mixture := crystals.plus(wash))
            solids, wash = settled.solid, settled.liquid
            if inside:
                locked, freed = inside.split(partial(_share_left, crystals, solids))
                solids = solids.plus(locked.replace(solid=locked.solid_flows))
                wash = wash.plus(wash.replace(liquid=freed.totals()))
            if not solids:
                failure = SpecificationError("the wash liquid dissolves the whole cake; wash with less")

        washed = wash.mass_flow / liquor.mass_flow
        share = replaced_share(washed, self.efficiency, self.mode)
        removed, kept = liquor.split(share)
        taken_up, passed = wash.split(min(share / washed, 1.0) if washed else 0.0)
        outlets = [solids.plus(kept, taken_up), removed.plus(passed)]
        if thermo.has_heat_of_mixing and not self.dissolve:
            # The two liquids mix only in part, and so give only a part of that heat.
            with suppress(MissingDataError):
                kelvin = thermo.adiabatic_kelvin(entering, outlets)
                outlets = [stream.replace(kelvin=kelvin) for stream in outlets]
        return Outcome(outlets, drawn, {"ratio": ratio, "replaced": share}, warnings, failure, memo=(mixture, settled))

    def outlet_slopes(self, run: Run, inlet: Slopes, wash: Slopes | None, thermo: ThermoPackage) -> list[Slopes] | None:
        cake, fresh = run.inlet(), run.outcome.drawn if wash is None else run.inlet("wash")
        if run.outcome.failure or not (cake.liquid and fresh):
            return None
        is_alike = (fresh.kelvin, fresh.pascal) == (cake.kelvin, cake.pascal)
        warms = not is_alike or (thermo.has_heat_of_mixing and not self.dissolve)
        if self.dissolve and (warms or any(solid.host for solid in cake.solid_flows)):
            return None
        liquor, solids = inlet.liquid, inlet.solid
        if wash is None:
            wash = Slopes({thermo.require_solvent(): (self.ratio or 0.0) * liquor.mass_flow})
        entering, (mixture, settled) = [(cake, inlet), (fresh, wash)], run.outcome.memo
        if settled is not None:
            if (moves := thermo.flash_slopes(mixture, settled, solids.plus(wash))) is None or not settled.liquid:
                return None
            solids, wash, fresh = moves.solid, moves.liquid, settled.liquid

        washed = fresh.mass_flow / cake.liquid.mass_flow
        more = (wash.mass_flow - washed * liquor.mass_flow) / cake.liquid.mass_flow
        share, slope = (find(washed, self.efficiency, self.mode) for find in (replaced_share, _slope_of_share))
        removed, kept = liquor.split(cake.liquid, share, slope * more)
        taken_up, passed = wash.split(fresh, share / washed, (slope - share / washed) / washed * more)
        outlets = [solids.plus(kept, taken_up), removed.plus(passed)]
        if not warms:
            return outlets
        kelvin = thermo.adiabatic_slopes(entering, list(zip(run.outcome.outlets, outlets, strict=True)))
        return [outlet.replace(kelvin=kelvin) for outlet in outlets]
