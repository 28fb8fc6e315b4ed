"""The enthalpies of dissolved species at infinite dilution, and of solids, as a database implies them.

They are zero for the basis species at 25 °C, and leave out the basis's water, which the package counts as any other.
A species or solid lies below what it dissociates into by R·T²·d(ln K)/dT.

No equilibrium says how the enthalpy of a basis species changes with temperature. That is chosen so that one strong
liquor of it has its measured heat capacity: a cation's chloride, an anion's sodium salt, or a neutral species itself.
Unlike that at infinite dilution, the heat capacity of a strong liquor hardly depends on temperature.
"""

from __future__ import annotations

from collections.abc import Mapping

from flowsim.chemistry.catalogue import standard_catalogue
from flowsim.chemistry.species import Species
from flowsim.quantities import STANDARD_TEMPERATURE
from flowsim.thermo.pitzer.chemistry import molar_mass
from flowsim.thermo.pitzer.database import Database
from flowsim.thermo.pitzer.excess_enthalpy import Curve, ExcessEnthalpy, heat_of_reaction, shapes_at, total, value_of
from flowsim.thermo.pitzer.parameters import WATER, Reaction
from flowsim.thermo.properties import measured_liquor
from flowsim.thermo.reference_salts import reference_salt

_ONE, _KELVIN, _ZERO = (1.0, 0, 0, 0, 0, 0), (0, 1.0, 0, 0, 0, 0), (0.0,) * 6
# So much of PO4-3 turns to HPO4-2 that no liquor of it would do.
_INSTEAD = {"PO4-3": "H2PO4-"}


class StandardEnthalpies:
    """Raises `KeyError` for what holds an element with no measured heat capacity."""

    def __init__(self, database: Database) -> None:
        self._database = database
        # Only sums over neutral salts can be measured, so one ion is free.
        self._masters: dict[str, Curve] = {"Na+": _ZERO, WATER: _ZERO}

    def of(self, name: str) -> Curve:
        """A dissolved species."""
        if name in self._database.species:
            return self.of_reaction(self._database.species[name])
        if name not in self._masters:
            self._masters[name] = self._from_liquor(name)
        return self._masters[name]

    def of_reaction(self, reaction: Reaction) -> Curve:
        """What dissociates in it."""
        parts = [(count, self.of(name)) for name, count in reaction.gives.items()]
        return total([*parts, (-1, heat_of_reaction(reaction.log_k))])

    def shapes(self, kelvin: float) -> Curve:
        """What the coefficients of a curve multiply."""
        return shapes_at(kelvin, self._database.slope)[0]

    def formation(self, name: str) -> float:
        """The enthalpy of a dissolved species at 25 °C, which needs no heat capacity."""
        reaction = self._database.species.get(name)
        return 0.0 if reaction is None else -self._at_25(heat_of_reaction(self._database._in_masters(reaction).log_k))

    def _from_liquor(self, master: str) -> Curve:
        ion = standard_catalogue().get(_INSTEAD.get(master, master))
        if ion is None:
            raise KeyError(master)
        salt = reference_salt(ion)
        fraction, capacity = measured_liquor(salt)
        counts = moles_of_ions(salt) or {salt: 1.0}
        molality = fraction / (1 - fraction) / molar_mass(salt)
        excess = ExcessEnthalpy(self._database, list(counts))
        weights = excess.weights([molality * count for count in counts.values()])(1.0)
        known = [(-weight / molality, curve) for weight, curve in zip(weights, excess.curves, strict=True)]
        known += [(-count, self.of(other)) for other, count in counts.items() if other != ion]
        curve = total([(1 / counts[ion], total([(capacity * molar_mass(salt), _KELVIN), *known]))])
        if ion != master:
            reaction = self._database._in_masters(self._database.species[ion])
            others = Reaction({name: n for name, n in reaction.gives.items() if name != master}, reaction.log_k)
            curve = total([(1, curve), (-1, self.of_reaction(others))])
        return total([(1, curve), (-self._at_25(curve), _ONE)])

    def _at_25(self, curve: Curve) -> float:
        return value_of(curve, self.shapes(STANDARD_TEMPERATURE))


def moles_of_ions(salt: Species) -> Mapping[Species, float]:
    return {ion: round(share * molar_mass(salt) / molar_mass(ion), 9) for ion, share in salt.ions.items()}
