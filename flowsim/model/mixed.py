"""The hold-up of a well-mixed vessel of constant mass."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import MissingDataError, SpecificationError
from flowsim.model.holdup import Derivatives, HoldUp, Modes, Triplets, holdup_figures
from flowsim.model.unit import Outcome
from flowsim.streams.layout import CONDITIONS, FLOWS, Indices, Layout
from flowsim.streams.size_modes import SPECKS, class_scales, size_modes
from flowsim.streams.stream import MixedKelvin, Stream
from flowsim.support.numerics import Array

_KELVIN = 0
# As shares of the contents: what a trace's error is measured against, and what the integrator cannot tell from none.
_TRACE, _NOISE = 1e-4, 1e-12
_ADDED_SHARE, _WARMING = 1e-6, 1e-3


class MixedContents(HoldUp):
    """A vessel that holds `mass` kg, and lets out as much as enters, with the composition of its contents.

        dm/dt = inlet − (F/M)·m + formed        M·cp·dT/dt = H(inlet) − the enthalpy that it has in the contents

    The state is the temperature, the pressure, and the kg of each species in each phase and size class. The pressure
    stays that of the steady state.
    """

    fixed: Collection[str] = ("holdup", "residence_time")

    def __init__(self, steady: Stream, mass: float, thermo: ThermoPackage) -> None:
        """`steady` has the composition and conditions of the contents at the steady state."""
        self.mass, self.thermo, self._steady = mass, thermo, steady
        self._last: tuple[object, Stream] = (None, steady)
        self._whole_of: Indices = np.zeros(0, dtype=np.intp)

    @cached_property
    def layout(self) -> Layout:
        return Layout()

    def held_kelvin(self) -> float | None:
        """The temperature, if it is held and does not follow from what enters."""
        return None

    @property
    def _holds_temperature(self) -> bool:
        return self.held_kelvin() is not None

    def leaving(self, contents: Stream, flow: float) -> Outcome:
        """The outlets, when `flow` kg/s of these contents leave."""
        return Outcome([times(contents, flow / contents.mass_flow)], report=lambda: self.figures(flow))

    def figures(self, flow: float) -> dict[str, object]:
        return holdup_figures(self.mass, flow)

    def start(self, contents: Stream | None) -> Array:
        if not (given := self._steady if contents is None else contents):
            raise SpecificationError(
                "nothing flows through it at the steady state, so its contents are unknown; give them in start="
                if contents is None
                else "the stream is empty, but the vessel is always full; give what fills it, such as water"
            )
        steady, state = self.layout.table([self._steady, given])
        state[FLOWS] *= self.mass / given.mass_flow
        state[1 : FLOWS.start] = steady[1 : FLOWS.start]
        state[_KELVIN] = self.held_kelvin() or state[_KELVIN]
        return np.array(state)

    def contents(self, state: Array) -> Stream:
        return self.mixture(state)

    def mixture(self, state: Array) -> Stream:
        """The state as a stream. Size classes beside a sharp edge may be negative, which keeps their moments exact."""
        row = self.layout.padded(state).copy()
        if self.layout.has_parts:
            wholes = self._wholes()
            row[np.bincount(wholes, row, len(row))[wholes] <= _NOISE * self.mass * (wholes != np.arange(len(row)))] = 0
            row[wholes] = np.maximum(row[wholes], 0.0)
        else:
            row = np.maximum(row, 0.0)
        if (kelvin := self.held_kelvin()) is None:
            kelvin = self._steady._kelvin if row[_KELVIN] == self._steady.kelvin else MixedKelvin(row[_KELVIN])
        (stream,) = self.layout.streams(row[None], self._steady.catalogue)
        return Stream._unchecked(kelvin, stream._phases, stream.catalogue, stream._sizes, self._steady._pascal)

    def outlets(self, state: Array, inflows: Mapping[str, float]) -> Outcome:
        return self.leaving(self._mixture_at(state), sum(inflows.values()))

    def rates(self, state: Array, inlets: Mapping[str, Stream | None]) -> Array:
        inlet = inlets["inlet"]
        assert inlet is not None
        (entering,) = self.layout.table([inlet])
        # The state's own mass is that of the outlet's composition, so the integrator's errors lose no matter.
        state, turnover = self.layout.padded(state), inlet.mass_flow / state[FLOWS].sum()
        rates: Array = entering - turnover * state
        rates[CONDITIONS] = 0.0
        if inlet and self.held_kelvin() is None:
            rates[_KELVIN] = turnover * self._warming(self._mixture_at(state), inlet)
        return rates

    def scales(self, state: Array) -> Array:
        table = np.array([self.layout.padded(self._steady_state), self.layout.padded(np.abs(state))])
        wholes = self._wholes()
        amounts = np.max([np.bincount(wholes, row, len(row)) for row in table], axis=0)[wholes]
        scales: Array = self.layout.units(table, 1.0)
        scales[FLOWS] *= np.maximum(amounts[FLOWS], _TRACE * self.mass)
        return scales

    def _rough_scales(self, state: Array) -> Array | None:
        """Ripples in the size classes leave the moments as they are."""
        if not self.layout.has_parts:
            return None
        scales, steady = np.zeros(self.layout.width), self.layout.padded(self._steady_state)
        for classes in self.layout.size_blocks():
            least = _TRACE * steady[classes] if steady[classes].any() else _TRACE**2 * self.mass * SPECKS
            scales[classes] = class_scales(np.abs(self.layout.padded(state)[classes]) + least)
        return scales[: len(state)]

    @cached_property
    def _steady_state(self) -> Array:
        return self.start(None) if self._steady else np.zeros(0)

    def _wholes(self) -> Indices:
        if len(self._whole_of) != self.layout.width:
            self._whole_of = np.array(self.layout.wholes)
        return self._whole_of

    def _mixture_at(self, state: Array) -> Stream:
        """As `mixture`. One state is asked for several times, while the flows of its recycles are found."""
        key = state.tobytes(), self.held_kelvin()
        if self._last[0] != key:
            self._last = key, self.thermo._reacted(self.mixture(state))
        return self._last[1]

    def _warming(self, contents: Stream, inlet: Stream) -> float:
        """In K: how much the contents warm for each time that as much enters as they weigh."""
        thermo, kelvin = self.thermo, contents.kelvin
        if inlet.kelvin == kelvin and not thermo.has_heat_of_mixing:
            return 0.0
        added = inlet.scaled(contents.mass_flow / inlet.mass_flow)
        try:
            held = thermo.enthalpy_si(contents)
            if thermo.has_heat_of_mixing:
                # Streams join at their lowest pressure, which would change the enthalpy of all the contents.
                more = thermo._reacted(contents.plus(added.scaled(_ADDED_SHARE)).replace(pascal=contents._pascal))
                mixed_in = (thermo.enthalpy_si(more) - held) / _ADDED_SHARE
            else:
                mixed_in = thermo.enthalpy_si(added.replace(kelvin=kelvin))
            # Towards the inlet's temperature, since the data may end at that of the contents.
            step = _WARMING if inlet.kelvin >= kelvin else -_WARMING
            capacity = (thermo.enthalpy_si(contents.replace(kelvin=MixedKelvin(kelvin + step))) - held) / step
            return (thermo.enthalpy_si(added) - mixed_in) / capacity
        except MissingDataError:
            # A mean by mass, as when streams mix.
            return inlet.kelvin - kelvin

    def _derivatives(self, state: Array, inlets: Mapping[str, Stream | None], layout: Layout) -> Derivatives:
        """The temperature's are those of equal heat capacities, which is exact at the steady state."""
        inlet = inlets["inlet"]
        assert inlet is not None
        turnover, own = inlet.mass_flow / self.mass, np.arange(len(state))
        slots = self._slots_in(layout)
        is_free = self.held_kelvin() is None
        by_inflow = -state / self.mass
        by_inflow[CONDITIONS] = 0.0
        by_inflow[_KELVIN] = is_free * (inlet.kelvin - state[_KELVIN]) / self.mass
        entering = np.ones(len(state))
        entering[CONDITIONS] = 0.0
        entering[_KELVIN] = is_free * turnover
        flows, outflow = own[FLOWS], np.zeros((1, layout.width))
        outflow[0, slots[FLOWS]] = state[FLOWS] / self.mass
        return Derivatives(
            (own, own, np.full(len(state), -turnover)),
            {"inlet": (own, slots, entering)},
            {"inlet": by_inflow},
            [self._outlet_by_state(state, slots, turnover)],
            {"inlet": outflow},
            (np.full(len(flows), flows[state[FLOWS].argmax()]), flows, np.full(len(flows), turnover)),
        )

    def _outlet_by_state(self, state: Array, slots: Indices, turnover: float) -> Triplets:
        """The contents keep their mass, so the largest part makes up for the others. That keeps the matrix sparse."""
        present = FLOWS.start + np.flatnonzero(state[FLOWS] > 0)
        largest = np.full(len(present), slots[present[state[present].argmax()]])
        shares = np.full(len(present), turnover)
        return (
            np.concatenate([slots[present], largest, [_KELVIN]]),
            np.concatenate([present, present, [_KELVIN]]),
            np.concatenate([shares, -shares, [float(self.held_kelvin() is None)]]),
        )

    def _slots_in(self, layout: Layout) -> Indices:
        """The slot in another layout of each number of the state."""
        own = np.arange(self.layout.width)
        slots = own.copy()
        for slot, row in layout.rows_of(self.layout.slopes(own[FLOWS].tolist(), own[FLOWS, None] + 0.0)).items():
            slots[int(row[0])] = slot
        return slots

    def _elements(self, state: Array, names: Sequence[str]) -> Array:
        shares = {species: [species.elements.get(name, 0.0) for name in names] for species in {*self.layout.species}}
        return np.array([shares[species] for species in self.layout.species[: len(state)]]).T

    def _modes(self, state: Array, rank: int) -> Modes:
        """Each flow that is present by itself, and the size classes of each solid by polynomials."""
        wholes, own = self._wholes(), np.arange(len(state))
        alone = (wholes == own) & (state > _NOISE * self.mass)
        alone[CONDITIONS] = False
        alone[_KELVIN] = self.held_kelvin() is None
        shapes = [np.equal.outer(own, np.flatnonzero(alone)) * state[alone]]
        weights, ranks = [(shapes[0] / state[alone] ** 2).T], [np.zeros(alone.sum())]
        for classes in (classes for classes in self.layout.size_blocks() if state[classes].sum() > 0):
            by_class, of_classes = size_modes(state[classes], rank)
            shapes.append(np.zeros((len(state), len(of_classes))))
            weights.append(np.zeros((len(of_classes), len(state))))
            shapes[-1][classes], weights[-1][:, classes] = by_class, of_classes
            ranks.append(np.arange(len(of_classes), dtype=float))
        return Modes(np.hstack(shapes), np.vstack(weights), np.concatenate(ranks))


def times(stream: Stream, factor: float) -> Stream:
    """As `Stream.scaled`, without its checks, which would take a third of a run."""
    if not factor:
        return stream.emptied()
    phases = tuple([flows and {species: flow * factor for species, flow in flows.items()} for flows in stream._phases])
    return stream._with(phases, stream._sizes)
