"""The part of a thermo package that knows enthalpy, and what follows from it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flowsim.equilibrium.components import Components
from flowsim.errors import MissingDataError, OutOfRangeError
from flowsim.quantities import POWER, Quantity
from flowsim.streams.slopes import Row, Slopes, slopes_of
from flowsim.streams.stream import MixedKelvin, Stream
from flowsim.support.numerics import rising_root
from flowsim.support.tolerances import DIFFERENCE_STEP, LAST_DIGITS, SAME_TEMPERATURE

# In J/(kg·K), only to size a first step. It is above that of most liquors, so that the step falls short.
_TYPICAL_HEAT_CAPACITY = 5e3


class Mixture(NamedTuple):
    """Streams mixed into one. `caveat` says why its temperature is only an estimate, if it is."""

    stream: Stream
    caveat: str | None = None


class Heat(Components):
    """Enthalpy and adiabatic mixing."""

    has_heat_of_mixing = False
    """Whether streams of one temperature can mix to another. It is true under a new `enthalpy_si`, unless denied."""
    _enthalpy_noise = 0.0
    """In J/kg: the rounding in `enthalpy_si`, where that is more than the last digits. No root is sought closer."""

    def enthalpy(self, stream: Stream) -> Quantity:
        """The enthalpy flow. Only differences between streams of the same matter have a meaning."""
        return POWER(self.enthalpy_si(self._admitted(stream, None))).quantity()

    def enthalpy_si(self, stream: Stream) -> float:
        raise MissingDataError(f"{self!r} has no thermal data")

    def _feed_warnings(self, stream: Stream) -> Sequence[str]:
        """About its enthalpy, which counts in the duty or temperature of whatever it enters."""
        return ()

    def mix(self, streams: Sequence[Stream]) -> Mixture:
        """Mix adiabatically, at the lowest pressure and with no change of phase."""
        flowing = list(filter(None, streams))
        if len(flowing) < 2:
            return Mixture(flowing[0] if flowing else streams[0])
        mixed = self._reacted(Stream.plus(*flowing))
        for stream in flowing:
            if stream._kelvin != mixed._kelvin or stream._pascal != mixed._pascal or self.has_heat_of_mixing:
                break
        else:
            return Mixture(mixed)
        coldest, hottest = min(stream.kelvin for stream in flowing), max(stream.kelvin for stream in flowing)
        rise = math.fsum(s.mass_flow * (s.kelvin - coldest) for s in flowing) / mixed.mass_flow
        mean = mixed.replace(kelvin=min(coldest + rise, hottest))
        try:
            return Mixture(mixed.replace(kelvin=self.adiabatic_kelvin(flowing, [mean])))
        except MissingDataError as missing:
            caveat = f"the mixing temperature is only a mean by mass, since {missing}"
            return Mixture(mean, None if hottest - coldest <= SAME_TEMPERATURE else caveat)

    def _reacted(self, mixture: Stream) -> Stream:
        """The mixture after what happens at once in its liquid, such as neutralization."""
        return mixture

    def mix_slopes(self, streams: Sequence[Stream], mixture: Stream, moves: Sequence[Slopes]) -> Slopes | None:
        """The derivative of `mix`: how the `mixture` moves when its streams do. None if unknown."""
        flows = Slopes().plus(*moves)
        if self._reacted(together := Stream.plus(*streams)) is not together:
            return None
        try:
            return flows.replace(kelvin=self.adiabatic_slopes(zip(streams, moves, strict=True), [(mixture, flows)]))
        except MissingDataError:
            return None

    def adiabatic_kelvin(self, entering: Sequence[Stream], leaving: Sequence[Stream]) -> float:
        """The one temperature at which the streams `leaving` have the enthalpy of those `entering`.

        The search starts at the temperature of the first that leaves.
        """
        kelvin = self.kelvin_at(leaving, math.fsum([self.enthalpy_si(stream) for stream in entering if stream]))
        return kelvin if kelvin == leaving[0].kelvin else MixedKelvin(kelvin)

    def kelvin_at(self, streams: Sequence[Stream], enthalpy: float) -> float:
        """The one temperature at which the streams have this enthalpy together, sought from that of the first."""

        def excess(kelvin: float) -> float:
            return sum([self.enthalpy_si(stream.replace(kelvin=kelvin)) for stream in streams if stream]) - enthalpy

        mass = sum(stream.mass_flow for stream in streams)
        capacity = _TYPICAL_HEAT_CAPACITY * mass
        rounding = LAST_DIGITS * (abs(enthalpy) + capacity * streams[0].kelvin) + self._enthalpy_noise * mass
        if (kelvin := rising_root(excess, streams[0].kelvin, capacity, rounding)) is not None:
            return kelvin
        raise OutOfRangeError(
            f"under {self!r}, no temperature gives the mixture the enthalpy of the streams that form it;"
            " check that its enthalpy rises with the temperature"
        )

    def adiabatic_slopes(
        self, entering: Iterable[tuple[Stream, Slopes]], leaving: Sequence[tuple[Stream, Slopes]]
    ) -> Row:
        """The derivative of `adiabatic_kelvin`, from streams with their slopes. Only the flows of `leaving` move."""
        gain: Row = 0.0
        scale = sum(stream.mass_flow for stream, _ in leaving)
        for sign, pairs in ((1, entering), (-1, leaving)):
            gain = gain + sign * sum(slopes_of(self.enthalpy_si, *pair, scale) for pair in pairs if pair[0])
        step = DIFFERENCE_STEP * leaving[0][0].kelvin
        warmed = sum(self.enthalpy_si(s.replace(kelvin=s.kelvin + step)) - self.enthalpy_si(s) for s, _ in leaving if s)
        return gain * (step / warmed)
