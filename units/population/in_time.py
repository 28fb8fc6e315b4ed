"""The hold-up of an MSMPR: a mixed vessel whose contents follow the population balance."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from flowsim import Outcome, OutOfRangeError, Run, SpecificationError, Stream, ThermoPackage, Unit
from flowsim.errors import collected_extrapolations
from flowsim.model.holdup import Derivatives, Triplets
from flowsim.model.mixed import MixedContents, times
from flowsim.quantities import LENGTH, TIME, VOLUME, to_si
from flowsim.streams.layout import FLOWS, Indices, Layout
from flowsim.streams.stream import unknown_size
from flowsim.support.named import Deferred
from flowsim.support.numerics import Array
from flowsim.support.tolerances import DIFFERENCE_STEP
from flowsim.units.population.balance import Balance
from flowsim.units.population.vessel import Rates, Vessel, room_for

# Shares of the contents: dissolved to see what the liquor gains, and added to see what the crystals' mass moves.
_DISSOLVED, _ADDED, _TRACE = 1e-6, 1e-6, 1e-4
_SAME_GROWTH = 1e-9
# In residence times: the step from which the liquor's rates are found, and the integrator's longest.
_SHORT, _LONGEST = 1e-2, 0.7


class Suspension(MixedContents):
    """It holds the mass that leaves in a residence time at the steady state, and is always at the unit's `T`."""

    fixed: Collection[str] = ("residence_time", "volume", "kinetics")

    def __init__(self, unit: Unit, run: Run, thermo: ThermoPackage) -> None:
        outlet, report = run.outcome.outlets[0], run.outcome.report
        report = report() if callable(report) else report
        if not outlet or "residence_time" not in report:
            raise SpecificationError("it has no residence time at the steady state, so its size is unknown; feed it")
        self._parameters, self._tau = vars(unit), to_si(report["residence_time"], TIME)
        self._vessel = Vessel(thermo, self._parameters["kinetics"], run.inlet())
        super().__init__(self._stripped(outlet), self._tau * outlet.mass_flow, thermo)
        self._longest_step = _LONGEST * self._tau
        self._balance: Balance | None = None
        self._kinetics: tuple[Stream, Rates] | None = None
        self._places: Indices = np.zeros(0, dtype=np.intp)
        """Where each number of the balance's state lies in this one."""

    def held_kelvin(self) -> float:
        kelvin: float = self._parameters["T"]
        return kelvin

    @property
    def balance(self) -> Balance:
        if self._balance is None:
            vessel, layout = self._vessel, self.layout
            layout.table([self._steady])
            own = [layout.size_classes(crystal.solid) for crystal in vessel.crystals]
            inside = [layout.unsized(impurity.solid) for impurity in vessel.impurities]
            self._places = np.array([*(slot for slots in own for slot in range(slots.start, slots.stop)), *inside])
            self._balance = Balance(vessel)
        return self._balance

    def start(self, contents: Stream | None) -> Array:
        if contents is not None:
            self._check_sizes(contents)
            if (contents and contents.liquid_flows.keys().isdisjoint(self.thermo.solvents)) or contents.vapor_flows:
                raise SpecificationError(f"give a liquor or a slurry, not a stream that is {contents.kind}")
        _ = self.balance
        return super().start(contents and self._stripped(contents))

    def rates(self, state: Array, inlets: Mapping[str, Stream | None]) -> Array:
        inlet = inlets["inlet"]
        assert inlet is not None
        self._check_sizes(inlet)
        rates = super().rates(state, {"inlet": self._stripped(inlet)})
        state = self.layout.padded(state)
        change = self.balance.change_at(self._kinetics_at(self._mixture_at(state)), state[self._places])
        rates[self._places] += change
        return self._with_liquor(rates, state, inlet, (self.balance.masses @ change).tolist())

    def _with_liquor(self, rates: Array, state: Array, inlet: Stream, formed: Sequence[float]) -> Array:
        """The liquor's rates are those of a short step, in which the package can pair its ions anew.

        That is linear in the step until a species runs out, so the length of the step does not matter.
        """
        liquor, solids, time = self._mixture_at(state).liquid, self._vessel.solids, _SHORT * self._tau
        if inlet:
            time = min(time, _SHORT * self.mass / inlet.mass_flow)
        for solid, rate in zip(solids, formed, strict=True):
            if rate > 0 and (room := room_for(liquor, solid)) > 0:
                time = min(time, _SHORT * room / rate)
        liquor = times(liquor, 1 - time * inlet.mass_flow / float(state[FLOWS].sum())).plus(times(inlet.liquid, time))
        for solid, rate in zip(solids, formed, strict=True):
            liquor = self.thermo.liquor_after_si(liquor, solid, time * rate)
        (later,) = self.layout.table([liquor])
        slots, rates = self.layout.liquid_slots(), self.layout.padded(rates)
        rates[slots] = (later[slots] - self.layout.padded(state)[slots]) / time
        return rates

    def leaving(self, contents: Stream, flow: float) -> Outcome:
        sizes, vessel = dict(contents._sizes), self._vessel
        for impurity in vessel.impurities:
            if impurity.solid in contents.solid_flows and (host := vessel.solids[impurity.host]) in sizes:
                sizes[impurity.solid] = sizes[host]
        outlet = times(contents._with(contents._phases, sizes), flow / contents.mass_flow)
        return Outcome([outlet], report=lambda: self._report(contents, flow))

    def warnings(self, state: Array) -> Iterator[str]:
        vessel, contents, own = self._vessel, self._mixture_at(state), state[self._places]
        classes = [
            own[block] * bool(c.flow_in(contents))
            for c, block in zip(vessel.crystals, self.balance.blocks, strict=True)
        ]
        if contents.solid_flows and (
            error := self.balance.beyond_the_classes(self.balance.state_of(contents), classes)
        ):
            raise error
        self._kinetics = None
        with collected_extrapolations() as extrapolations:
            packing = vessel.packing(rates := self._kinetics_at(contents))
        for crystal, solid in zip(vessel.crystals, rates.solids, strict=True):
            if solid.growth > 0 and not solid.births and not crystal.flow_in(contents):
                yield f"no {crystal.solid} forms though it is supersaturated: it has no seeds or primary nucleation"
        yield from self.balance.too_narrow(classes)
        yield from (*vessel.warnings(contents, packing), *vessel.caveats(contents.kelvin), *extrapolations)

    def _report(self, contents: Stream, flow: float) -> Mapping[str, object]:
        """The percentiles take long, and a controller asks for one figure many times."""
        balance, matter = self.balance, self._vessel.dissolved(contents)
        own, volume = balance.state_of(contents), contents.mass_flow / self.thermo.density_si(contents)
        size = {"residence_time": TIME(self.mass / flow if flow else np.nan), "volume": VOLUME(volume)}
        quick = balance.report(matter, own, contents.liquid) | size
        *_, mass, length = balance.moments(own)[0].tolist()
        quick = {key: quick[key] for key in quick.keys() - {"L10", "L50", "L90", "CV"}}
        quick["L43"] = LENGTH(length / mass if mass > 0 else np.nan)
        return ChainMap(quick, Deferred(lambda: balance.report(matter, own, contents) | size))  # type: ignore[arg-type]

    def _stripped(self, stream: Stream) -> Stream:
        """An impurity has the sizes of its host, so the state needs only its mass."""
        if not (inside := [impurity.solid for impurity in self._vessel.impurities]):
            return stream
        return stream._with(stream._phases, {s: shares for s, shares in stream._sizes.items() if s not in inside})

    def _check_sizes(self, stream: Stream) -> None:
        for crystal in self._vessel.crystals:
            if crystal.flow_in(stream) and not stream._has_sizes(crystal.solid):
                raise unknown_size(crystal.solid)

    def _kinetics_at(self, contents: Stream) -> Rates:
        if self._kinetics is None or self._kinetics[0] is not contents:
            amounts = [contents.solid_flows.get(solid, 0.0) for solid in self._vessel.solids]
            self._kinetics = contents, self._vessel.rates(self._vessel.dissolved(contents), amounts)
        return self._kinetics[1]

    def _liquor_gains(self, contents: Stream) -> Array:
        """A row for each solid, with what a kg of it gives as it dissolves. An acid liquor may react with that."""
        liquor, amount = contents.liquid, _DISSOLVED * self.mass
        solids, after = self._vessel.solids, self.thermo.liquor_after_si
        table = self.layout.table([after(liquor, solids[0], 0.0), *(after(liquor, solid, -amount) for solid in solids)])
        gains: Array = (table[1:] - table[0]) / amount
        return gains

    def _derivatives(self, state: Array, inlets: Mapping[str, Stream | None], layout: Layout) -> Derivatives:
        """The rates of the kinetics depend on a few masses, by which they are differenced."""
        balance, places, contents = self.balance, self._places, self._mixture_at(state)
        inflow = sum(inlet.mass_flow for inlet in inlets.values() if inlet)
        own, rates, base = state[places], self._kinetics_at(contents), self.rates(state, inlets)[: len(state)]
        change, matrix = balance.change_at(rates, own), np.zeros((len(places), len(state)))
        matrix[:, places] = balance.jacobian_at(rates, own)
        for index, solid in enumerate(self._vessel.solids):
            step = _ADDED * (amount := contents.solid_flows.get(solid, 0.0)) or _ADDED**2 * self.mass
            more = self._kinetics_at(contents.replace(solid={**contents.solid_flows, solid: amount + step}))
            # Rounding in the growth rate would fill the matrix.
            solids = [
                new._replace(growth=old.growth)
                if abs(new.growth - old.growth) <= _SAME_GROWTH * abs(old.growth)
                else new
                for new, old in zip(more.solids, rates.solids, strict=True)
            ]
            column = (balance.change_at(more._replace(solids=solids), own) - change) / step
            (rows,) = column.nonzero()
            matrix[np.ix_(rows, places)] += np.outer(column[rows], balance.masses[index])
        gains = self._liquor_gains(contents)[:, : len(state)]
        liquor = FLOWS.start + np.flatnonzero(gains[:, FLOWS].any(axis=0))
        matrix = np.vstack([matrix, -gains[:, liquor].T @ (balance.masses @ matrix)])
        rows, columns = matrix.nonzero()
        formed = np.concatenate([places, liquor])[rows], columns, matrix[rows, columns]
        flows = super()._derivatives(state, inlets, layout)
        by_state = _joined(flows.rates_by_state, formed)
        for slot in (slot for slot in self.layout.liquid_slots() if slot < len(state)):
            moved = state.copy()
            moved[slot] += DIFFERENCE_STEP * max(state[slot], _TRACE * self.mass)
            # With the vessel's mass and the flows' own part held, as in `MixedContents`.
            with suppress(OutOfRangeError):
                column = (self.rates(moved, inlets)[: len(state)] - base) / (moved[slot] - state[slot])
                column[FLOWS] -= inflow * state[FLOWS] / self.mass**2
                column[slot] += inflow / self.mass
                by_state = _joined(by_state, (rows := column.nonzero()[0], np.full(len(rows), slot), column[rows]))
        flows = flows._replace(rates_by_state=by_state)
        if not self._vessel.impurities:
            return flows
        by_inlet = flows.rates_by_inlet["inlet"]
        for impurity in self._vessel.impurities:
            slots = np.arange((classes := layout.size_classes(impurity.solid)).start, classes.stop)
            by_inlet = _joined(
                by_inlet, (np.full(len(slots), self.layout.unsized(impurity.solid)), slots, np.ones(len(slots)))
            )
        return flows._replace(rates_by_inlet={"inlet": by_inlet}, outlets_by_state=None, outlets_by_inflow=None)

    def _eigenvalues_alone(self) -> Sequence[complex] | None:
        """Those of the moments μ0 to μ3, and −1/τ for all the matter, which mixes like a tracer."""
        if not self._vessel.has_closed_moments:
            return None
        balance, washing = Balance(self._vessel, by_moments=True), -1 / self._tau
        matter, state = self._vessel.dissolved(self._steady), balance.state_of(self._steady)
        rates = balance.rates(matter, state)
        if all(solid.growth <= 0 for solid in rates.solids):
            return [washing]
        if any(
            solid.growth < 0 < state[block].sum() for solid, block in zip(rates.solids, balance.blocks, strict=True)
        ):
            return None
        coupling = balance.coupling(matter, state, rates, lambda moved: balance.change_at(moved, state))
        fourth = [block.stop - 1 for block in balance.blocks]
        kept = [index for index in range(balance.size) if index not in fourth]
        matrix = (balance.jacobian_at(rates, state) + coupling)[kept][:, kept]
        return [*(np.linalg.eigvals(matrix) + washing).tolist(), washing]


def _joined(first: Triplets, second: Triplets) -> Triplets:
    rows, columns, values = map(np.concatenate, zip(first, second, strict=True))
    return rows, columns, values
