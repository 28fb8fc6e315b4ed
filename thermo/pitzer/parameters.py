"""The parameters of an electrolyte model: reactions, solubility products and interaction terms."""

from __future__ import annotations

import math
import numbers
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, TypeVar

from flowsim.chemistry.formulas import require_short
from flowsim.errors import SpecificationError, listing, located, unknown_name
from flowsim.quantities import (
    STANDARD_TEMPERATURE,
    TEMPERATURE,
    ZERO_CELSIUS,
    Dimension,
    QuantityLike,
    magnitude_of,
    to_amount,
    to_si,
)
from flowsim.support.sharing import ReadOnly

PROTON, WATER = "H+", "H2O"
MOLALITY = Dimension("molality", "mol/kg", "mol/kg", '"4 mol/kg"')

_MOST_REACTIONS = 2_000
_LONGEST_CHAIN = 20
_HIGHEST_CHARGE = 20
_LARGEST_COUNT = 1_000
# So large that no figure of chemistry comes near, and small enough that nothing overflows.
_LARGEST_FIGURE = 1e30

Key: TypeAlias = tuple[str, ...]
"""An interaction: its kind, then its species with cations first and anions last."""

OF_SALTS = ("beta0", "beta1", "beta2", "cphi", "d")
"""The kinds of interaction between a cation and an anion."""
POWERS_OF_Z = {"cphi": 1, "d": 2}
"""For those that grow with Z = Σ m·|z|. The last follows the osmotic coefficients of very strong salts."""

# For each kind of interaction, the signs that its species' charges may have.
KINDS = {
    **dict.fromkeys(OF_SALTS, ("+-",)),
    "theta": ("++", "--"),
    "lambda": ("+0", "00", "0-"),
    "psi": ("++-", "+--"),
    "zeta": ("+0-",),
    "eta": ("++0", "0--"),
    "mu": ("000", "+00", "00-"),
}


class Term(NamedTuple):
    """A figure that depends on temperature, as the six coefficients that PHREEQC uses.

    log10 K       = A1 + A2·T + A3/T + A4·log10 T + A5/T² + A6·T²
    interactions  = a0 + a1·(1/T − 1/Tr) + a2·ln(T/Tr) + a3·(T − Tr) + a4·(T² − Tr²) + a5·(1/T² − 1/Tr²)

    with T in K and Tr = 298.15 K.
    """

    coefficients: tuple[float, ...]
    source: str = ""
    celsius: tuple[float, float] | None = None
    """The temperatures that it covers, if fewer than the database."""
    ionic_strength: float | None = None
    """For a β0, the highest ionic strength of that one salt that is covered; for a λ, the highest molality."""
    provisional: bool = False
    """Whether it is an estimate that no measurement has fixed."""

    def plus(self, coefficients: Sequence[float], factor: float = 1.0) -> Term:
        sums = tuple(mine + factor * other for mine, other in zip(self.coefficients, coefficients, strict=True))
        return self._replace(coefficients=sums)


class Reaction(NamedTuple):
    """What a mole of a species or solid gives when it dissociates, and log10 K for that."""

    gives: Mapping[str, float]
    log_k: Term


class MissingSolid(NamedTuple):
    """A solid that the database lacks, and the liquors in which it would matter."""

    name: str
    molalities: Mapping[str, float]
    """It matters if each of these species is above its molality."""
    celsius: tuple[float, float] = (-math.inf, math.inf)


def _read_only(entry: Any) -> Any:
    if isinstance(entry, Reaction):
        return entry._replace(gives=ReadOnly(entry.gives))
    return entry._replace(molalities=ReadOnly(entry.molalities)) if isinstance(entry, MissingSolid) else entry


@dataclass(frozen=True, repr=False)
class Parameters:
    """What a `Database` holds, apart from how it is read and written."""

    model: ClassVar[str] = "Pitzer"
    """The package whose equations the interaction terms are for."""
    _built_in_name: ClassVar[str] = "built-in"
    _limits_are_of_the_liquor: ClassVar[bool] = False
    """Whether the highest ionic strength of a pair of ions is the whole liquor's, and not that of their salt."""

    name: str
    masters: Mapping[str, str]
    """The species in which each element other than H and O is counted. "N(-3)" is the nitrogen of ammonium."""
    species: Mapping[str, Reaction]
    solids: Mapping[str, Reaction]
    interactions: Mapping[Key, Term]
    gases: Mapping[str, Reaction] = field(default_factory=dict)
    alphas: Mapping[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """α1 and α2 by cation and anion, where they are not the usual ones."""
    slope: Term | None = None
    """A_φ, if it is not to come from the properties of water."""
    unsymmetrical_mixing: bool = True
    macinnes: bool = True
    """Whether pH is on the MacInnes scale, on which γ of Cl⁻ is that of KCl at the same ionic strength."""
    celsius: tuple[float, float] = (0.0, 110.0)
    ionic_strength: float = 20.0
    missing_solids: tuple[MissingSolid, ...] = ()
    unsupported: Mapping[str, str] = field(default_factory=dict)
    """What the file asks for and flowsim cannot do, by the species (joined by spaces) for which it matters."""
    slow_solids: tuple[str, ...] = ()
    """Those that form only if they are named."""

    def __post_init__(self) -> None:
        # Every package shares the built-in database.
        for name, entries in vars(self).items():
            if isinstance(entries, Mapping) and not isinstance(entries, ReadOnly):
                vars(self)[name] = ReadOnly({key: _read_only(entry) for key, entry in entries.items()})
        vars(self)["missing_solids"] = tuple(map(_read_only, self.missing_solids))

    def covering(self, *, T: Sequence[QuantityLike] | None = None, ionic_strength: QuantityLike | None = None) -> Self:
        """A copy that warns outside other limits. PHREEQC's format has no place for them."""
        changed = self
        if T is not None:
            with located("T"):
                one = isinstance(T, str) or not isinstance(magnitude_of(T), Iterable)
                ends = [] if one else sorted(to_si(end, TEMPERATURE) - ZERO_CELSIUS for end in T)
                if len(ends) != 2:
                    raise SpecificationError(f'give the two ends, like ["-30 degC", "25 degC"], not {T!r}')
            changed = replace(changed, celsius=(ends[0], ends[1]))
        if ionic_strength is not None:
            with located("ionic_strength"):
                changed = replace(changed, ionic_strength=to_amount(ionic_strength, MOLALITY).value)
        return changed

    def _in_masters(self, reaction: Reaction, depth: int = 0) -> Reaction:
        """The same reaction carried on until it gives only master species, H+ and water."""
        gives: dict[str, float] = {}
        log_k = reaction.log_k
        for name, count in reaction.gives.items():
            if name in self.species and name not in self._reduced:
                if depth > _LONGEST_CHAIN:
                    raise SpecificationError(
                        f"{self.name}: the reactions of {name} lead round in a circle, or through over"
                        f" {_LONGEST_CHAIN} others; write it in master species"
                    )
                reduced = self._in_masters(self.species[name], depth + 1)
                checked_counts(reduced.gives)
                self._reduced[name] = reduced
            further = self._reduced.get(name) or Reaction({name: 1.0}, NOTHING)
            log_k = log_k.plus(further.log_k.coefficients, count)
            for part, number in further.gives.items():
                gives[part] = gives.get(part, 0.0) + count * number
        return Reaction({name: count for name, count in gives.items() if abs(count) > 1e-9}, log_k)

    @cached_property
    def _reduced(self) -> dict[str, Reaction]:
        """The species that `_in_masters` has met. Where each is made of several others, their paths multiply."""
        return {}

    @cached_property
    def _species_names(self) -> Collection[str]:
        return dict.fromkeys([PROTON, *self.masters.values(), *self.species])

    @property
    def _scales_pH(self) -> bool:
        """The MacInnes scale needs the terms of KCl."""
        return self.macinnes and ("beta0", "K+", "Cl-") in self.interactions

    def _interaction(self, text: str) -> Key:
        """The key for a name like "psi Na+ CO3-2 SO4-2"."""
        kind, *names = text.split() or [""]
        if kind.lower() not in KINDS:
            raise unknown_name("kind of interaction", kind, KINDS)
        for name in names:
            if plain_name(name) not in self._species_names:
                raise unknown_name("species", name, self._species_names)
        return interaction_key(kind.lower(), map(plain_name, names))

    def _pair_terms(self, first: str, second: str) -> list[Term]:
        """Those of a cation and an anion, or of a neutral species and any other. The first has the limits."""
        kinds = OF_SALTS if charge_of(first) else ("lambda",)
        found = [self.interactions.get(interaction_key(kind, (first, second))) for kind in kinds]
        return [term for term in found if term is not None]

    def _provisional(self, first: str, second: str) -> str:
        """How a warning of that pair's provisional terms begins."""
        return f"the Pitzer term for {first}/{second} is provisional"

    @classmethod
    def _require_model(cls, model: object) -> None:
        if model != cls.model:
            raise SpecificationError(
                f"the database has parameters of the {reprlib.repr(model)} model, not of {cls.model!r};"
                " give it to the package of that name"
            )

    def __repr__(self) -> str:
        return f"<Database {self.name!r}: {len(self.solids)} solids, {len(self.interactions)} interaction terms>"


NOTHING = Term((0.0,) * 6)
AnyParameters = TypeVar("AnyParameters", bound=Parameters)


def figure(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise SpecificationError(f"expected a number, not {reprlib.repr(value)}")
    if not -_LARGEST_FIGURE <= value <= _LARGEST_FIGURE:  # type: ignore[operator]
        raise SpecificationError(f"a value must be finite, and within ±{_LARGEST_FIGURE:g}")
    return float(value)


def six(coefficients: Sequence[float]) -> tuple[float, ...]:
    if not isinstance(coefficients, list | tuple) or not 0 < len(coefficients) <= 6:
        raise SpecificationError(f"expected a list of 1 to 6 coefficients, not {reprlib.repr(coefficients)}")
    return tuple(map(figure, coefficients)) + (0.0,) * (6 - len(coefficients))


def checked_counts(gives: Mapping[str, object]) -> dict[str, float]:
    """What a reaction gives."""
    counts = {name: figure(count) for name, count in gives.items()}
    for name, count in counts.items():
        if abs(count) > _LARGEST_COUNT:
            raise SpecificationError(f"a reaction may have at most {_LARGEST_COUNT:,} {name}, not {abs(count):g}")
    return counts


def require_few(reactions: Sized, what: str) -> None:
    if len(reactions) > _MOST_REACTIONS:
        raise SpecificationError(f"a database may have at most {_MOST_REACTIONS:,} {what}; leave out other elements")


def require_balanced(name: str, gives: Mapping[str, float], charge: int) -> None:
    if abs(sum(count * charge_of(part) for part, count in gives.items()) - charge) > 1e-2:
        raise SpecificationError(f"the reaction of {name} does not balance in charge")


def log_k_factors(kelvin: float) -> tuple[float, ...]:
    return 1.0, kelvin, 1 / kelvin, math.log10(kelvin), kelvin**-2, kelvin**2


def interaction_factors(kelvin: float) -> tuple[float, ...]:
    T, Tr = kelvin, STANDARD_TEMPERATURE
    return 1.0, 1 / T - 1 / Tr, math.log(T / Tr), T - Tr, T * T - Tr * Tr, T**-2 - Tr**-2


def log_k_at(reaction: Reaction, kelvin: float) -> float:
    return math.fsum(a * b for a, b in zip(reaction.log_k.coefficients, log_k_factors(kelvin), strict=True))


@lru_cache(maxsize=4096)
def split_charge(name: str) -> tuple[str, int]:
    """The formula and the charge in "SO4-2", "SO4--" or "Na+"."""
    require_short(name)
    match = re.fullmatch(r"(.+?)(?:([-+])(\d+)|(\++|-+))", name)
    if match is None:
        return name, 0
    charge = int(match[2] + match[3]) if match[2] else len(match[4]) * int(match[4][0] + "1")
    if abs(charge) > _HIGHEST_CHARGE:
        raise SpecificationError(f"the charge of {name} is beyond ±{_HIGHEST_CHARGE}")
    return match[1], charge


def charge_of(name: str) -> int:
    return split_charge(name)[1]


def plain_name(name: str) -> str:
    formula, charge = split_charge(name)
    return formula + {0: "", 1: "+", -1: "-"}.get(charge, f"{charge:+d}")


def interaction_key(kind: str, species: Iterable[str]) -> Key:
    return _interaction_key(kind, *species)


@lru_cache(maxsize=4096)
def _interaction_key(kind: str, *species: str) -> Key:
    def sign(name: str) -> int:
        return (charge_of(name) < 0) - (charge_of(name) > 0)

    names = sorted(species, key=lambda name: (sign(name), name))
    ions = [name for name in names if sign(name)]
    if "".join("+0-"[sign(name) + 1] for name in names) not in KINDS[kind] or len(set(ions)) < len(ions):
        wanted = " or ".join(f"({' '.join(signs)})" for signs in KINDS[kind])
        raise SpecificationError(f"{kind} is for distinct ions with the charges {wanted}, not for {listing(names)}")
    return kind, *names
