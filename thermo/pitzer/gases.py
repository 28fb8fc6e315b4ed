"""The part of an electrolyte package that shares CO2 and NH3 with a vapor, and doses to a pH."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from flowsim.chemistry.species import Species
from flowsim.equilibrium.holding import Held, Hold, WithSteam
from flowsim.errors import OutOfRangeError, SpecificationError, listing
from flowsim.quantities import ATMOSPHERE
from flowsim.streams.slopes import Slopes
from flowsim.streams.stream import Stream
from flowsim.thermo.pitzer.chemistry import molar_mass
from flowsim.thermo.pitzer.closed import ClosedMixtures
from flowsim.thermo.pitzer.exchange import Gas
from flowsim.thermo.pitzer.parameters import PROTON
from flowsim.thermo.pitzer.water import constants

# Those with a heat and an entropy as a vapor.
_VOLATILE = ("CO2", "NH3")
# In log10 atm, so that a liquor far beyond the model has a pressure that is still a float.
_HIGHEST = 100.0
# The share of a gas's element whose loss deserves a warning where it is left out.
_WORTH_TELLING = 0.01


class OpenMixtures(ClosedMixtures):
    """A liquor that is written as salts with a common ion cannot change its acidity, and so keeps its gases."""

    @cached_property
    def _gases(self) -> dict[Species, Gas]:
        found = {}
        for gas in map(self.catalogue.find, _VOLATILE):
            if f"{gas}(g)" in self._choices["without"]:
                continue
            if (reaction := self.database.gases.get(f"{gas}(g)")) and gas in self.chemistry.ions:
                content = self.chemistry.counts(gas)
                own = next(j for j, moles in enumerate(content) if j and moles)
                found[gas] = Gas(self.database._in_masters(reaction), content, own)
        return found

    @cached_property
    def gases(self) -> tuple[Species, ...]:  # type: ignore[override]
        return () if self._salts else tuple(self._gases)

    def gases_in(self, mixture: Stream) -> Sequence[Species]:
        if not self.gases:
            return ()
        liquid, solid, vapor = mixture.phase_flows
        totals = self.chemistry.totals([liquid, solid])[0]
        return [name for name, gas in self._gases.items() if totals[gas.own] or name in vapor]

    def gas_pressures_si(self, liquor: Stream) -> dict[Species, float]:
        if not (gases := self.gases_in(liquor.liquid)):
            return {}
        log_ratio = self.speciate_si(liquor.liquid_flows, liquor.kelvin).log_ratio
        return {gas: ATMOSPHERE * 10 ** min(log_ratio(self._gases[gas].reaction), _HIGHEST) for gas in gases}

    def steam_warnings(self, outlet: Stream, vapor: Stream) -> Sequence[str]:
        if self.solvent in vapor.vapor_flows and self.solvent in outlet.liquid_flows:
            with suppress(OutOfRangeError):
                return [*self._kept_acids(outlet), *self._kept_gases(outlet, vapor)]
        return ()

    def _kept_acids(self, outlet: Stream) -> list[str]:
        molalities = self.speciate_si(outlet.liquid_flows, outlet.kelvin).molalities
        return [
            f"H{anion.rstrip('-')} is taken to stay in the liquor, but from so acid a liquor some would leave with the"
            " steam, so the condensate is acid and the liquor weaker than calculated"
            for anion, most in constants()["volatile_acids"]["above"].items()
            if molalities[PROTON] * molalities.get(anion, 0.0) > most**2
        ]

    def _kept_gases(self, outlet: Stream, vapor: Stream) -> list[str]:
        if not (self._salts and self._gases):
            return []
        lost = self.hold(outlet.plus(vapor), [WithSteam(gas) for gas in self._gases]).stream.vapor_flows
        totals = self.chemistry.totals(outlet.phase_flows)[0]
        return [
            f"{name} is taken to stay in the liquor, but {100 * share:.2g} % of it would leave with the steam;"
            f" add {str(name)!r} to the components of {self!r}"
            for name, gas in self._gases.items()
            if name in lost and (share := lost[name] / molar_mass(name) / totals[gas.own]) > _WORTH_TELLING
        ]

    def find_gas(self, name: str) -> Species:
        gas = self.catalogue.get(name)
        if gas is not None and gas in self.gases:
            return gas
        known = [gas for gas in _VOLATILE if f"{gas}(g)" in self.database.gases]
        if gas in known:
            raise SpecificationError(f"{self!r} has no {gas}; add {str(gas)!r} to its components")
        raise SpecificationError(
            f"{name!r} is no gas that dissolves under {self!r}; give the partial pressure of {listing(known) or 'none'}"
        )

    def find_reagent(self, name: str) -> Stream:
        """Among ions, it need only be made of the package's elements."""
        reagent, empty = self.find(name) if self._salts else self.catalogue.find(name), self.empty_stream()
        if reagent.charge:
            raise SpecificationError(f'{reagent} is an ion; name a neutral reagent, like "NaOH" or "HCl"')
        try:
            self.chemistry.counts(reagent)
        except SpecificationError:
            raise SpecificationError(
                f"{self!r} lacks an element of {reagent}; add {str(reagent)!r} to its components"
            ) from None
        if reagent in self.gases:
            return empty.replace(vapor={reagent: 1.0})
        with suppress(SpecificationError):
            return empty.replace(solid={self.find_mineral(name).species: 1.0})
        solid = self.catalogue.find_solid(reagent)
        is_solid = not reagent.is_component or "solid_heat_capacity" in self._constants_of(solid)
        return empty.replace(solid={solid: 1.0}) if is_solid else empty.replace(liquid={reagent: 1.0})

    def hold(self, mixture: Stream, holds: Sequence[Hold], crystallize: bool = True, near: Held | None = None) -> Held:
        from flowsim.thermo.pitzer.holding import OpenMixture

        if not holds:
            return super().hold(mixture, holds, crystallize)
        return OpenMixture(self, self._gases, mixture, holds, crystallize).settle(near.memo if near else None)

    def hold_slopes(self, held: Held, moves: Slopes) -> Slopes | None:
        slopes: Slopes | None = held.memo and held.memo.slopes(held, moves)
        return slopes
