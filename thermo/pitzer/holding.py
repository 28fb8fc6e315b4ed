"""The equilibrium of an open mixture under an activity model: gases come and go, and reagents set the pH.

A gas is ideal, and has the pressure that the database's Henry constant gives: p = IAP/K atm. Every trial is a closed
equilibrium with all its solids, and the derivatives come from the equations that hold there. Several conditions are
nested, each with its own bracket.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from flowsim.chemistry.composition import by_element
from flowsim.chemistry.species import Species
from flowsim.chemistry.water import saturation_pressure
from flowsim.equilibrium.holding import AtPH, AtPressure, Held, Hold, WithSteam
from flowsim.errors import FlowsimError, OutOfRangeError, SpecificationError, listing
from flowsim.quantities import ATMOSPHERE, PRESSURE
from flowsim.streams.slopes import Slopes
from flowsim.streams.stream import Stream
from flowsim.support.tolerances import TARGET_MET
from flowsim.thermo.pitzer.chemistry import molar_mass
from flowsim.thermo.pitzer.closed import Closed, ClosedMixtures
from flowsim.thermo.pitzer.electrolytes import set_aside
from flowsim.thermo.pitzer.exchange import Dose, Exchange, Gas, OpenGas, SharedGas, search
from flowsim.thermo.pitzer.jit import Floats, Matrix
from flowsim.thermo.pitzer.parameters import charge_of, log_k_at
from flowsim.thermo.pitzer.sensitivity import activity_slopes, flash_slopes, molality_slopes, moles_moved
from flowsim.thermo.pitzer.speciation import Speciation
from flowsim.thermo.pitzer.system import End, System
from flowsim.thermo.pitzer.water import water_molar_mass

_LN_10 = math.log(10)
# In kg of reagent, without its water, for a kg of the mixture. No plant doses more.
_MOST_REAGENT = 2.0
# A liquor that has the pH to within this needs no reagent.
_SAME_PH = 1e-9


class _Trial(NamedTuple):
    closed: Closed
    added: list[float]
    """The units of each exchange."""
    misses: list[float]
    """In ln units."""
    responses: Matrix | None
    """The derivative of each miss by the moles of each basis species that is present, if there is a liquor."""
    jacobian: Matrix
    """Those by the units of each exchange."""


class OpenMixture:
    """One search, and afterwards its derivatives."""

    def __init__(
        self,
        package: ClosedMixtures,
        gases: Mapping[Species, Gas],
        mixture: Stream,
        holds: Sequence[Hold],
        crystallize: bool,
    ) -> None:
        self._package, self._mixture, self._crystallize, self._gases = package, mixture, crystallize, gases
        chemistry, (liquid, solid, vapor) = package.chemistry, mixture.phase_flows
        self._steam = vapor.get(chemistry.water, 0.0) / water_molar_mass()
        self._pooled = {h.gas: vapor[h.gas] for h in holds if not isinstance(h, AtPH) and h.gas in vapor}
        totals, self._charge, aside = package._totals(
            [liquid, solid if crystallize else {}, self._pooled], mixture.kelvin
        )
        self._totals = [moles + trace for moles, trace in zip(totals, aside, strict=True)]
        # The reagent goes outermost, since it may bring more of a gas's element.
        self._holds = sorted(
            (h for h in holds if not isinstance(h, WithSteam) or (self._steam and totals[gases[h.gas].own])),
            key=lambda hold: (isinstance(hold, AtPH), isinstance(hold, AtPressure)),
        )
        self._exchanges = [self._exchange(hold) for hold in self._holds]
        self._contents = np.array([exchange.content for exchange in self._exchanges]).T
        self._unknowns: dict[tuple[type, Species | None], float] = {}
        self._failure: FlowsimError | None = None
        self._last: Closed | None = None

    def _exchange(self, hold: Hold) -> Exchange:
        if isinstance(hold, AtPH):
            return Dose(self._package.chemistry.totals(hold.reagent.phase_flows)[0])
        return (SharedGas if isinstance(hold, WithSteam) else OpenGas)(self._gases[hold.gas])

    def settle(self, near: OpenMixture | None) -> Held:
        if near is not None:
            self._unknowns, self._last = dict(near._unknowns), near._last
        self._trial = trial = self._solve(self._totals, [])
        liquid, solid = self._package._phases_of(trial.closed)
        if not trial.closed.end.water:
            solid = _without_leftovers(solid)
        vapor = {gas: flow for gas, flow in self._mixture.vapor_flows.items() if gas not in self._pooled}
        taken_up: dict[Species, float] = {}
        reagent = 0.0
        for hold, added in zip(self._holds, trial.added, strict=True):
            if isinstance(hold, AtPH):
                reagent = added
            elif flow := abs(added) * molar_mass(hold.gas):
                (taken_up if added > 0 else vapor)[hold.gas] = flow
        stream = self._mixture.replace(liquid=liquid, solid=solid if self._crystallize else None, vapor=vapor)
        return Held(stream, taken_up, reagent, self._failure, self)

    def _solve(self, totals: list[float], outer: list[float]) -> _Trial:
        """The state in which the inner conditions hold, after the `outer` exchanges have led to these totals."""
        level = len(self._holds) - len(outer) - 1
        if level < 0:
            return self._evaluate(totals, outer)
        hold, exchange, sign = self._holds[level], self._exchanges[level], 1.0

        def miss(unknown: float) -> tuple[float, float, _Trial]:
            changed, added, rate = exchange.apply(totals, unknown)
            trial = self._solve(changed, [added, *outer])
            return sign * trial.misses[level], sign * rate * _with_inner_held(trial.jacobian, level), trial

        key = type(hold), None if isinstance(hold, AtPH) else hold.gas
        start = self._unknowns[key] if key in self._unknowns else exchange.start(totals)
        if not isinstance(hold, AtPH):
            try:
                self._unknowns[key], trial, obstacle = search(miss, start)
                if obstacle and not trial.closed.end.water and isinstance(hold, WithSteam):
                    obstacle = OutOfRangeError(
                        f"no liquor is left, and {hold.gas} finds no equilibrium among the solids; leave more water"
                    )
            except OutOfRangeError as error:
                obstacle = error
            if obstacle is None:
                return trial
            if isinstance(exchange, SharedGas) and (dry := self._boiled_dry(exchange, totals, outer)):
                return dry
            raise (
                obstacle.at(f"with {hold.gas} at {PRESSURE(hold.pascal)}") if isinstance(hold, AtPressure) else obstacle
            )

        undosed = self._solve(totals, [0.0, *outer])
        if abs(undosed.misses[level]) <= _SAME_PH:
            return undosed
        sign = -math.copysign(1.0, undosed.misses[level])
        before = hold.pH + undosed.misses[level] / _LN_10
        gain = sign * _with_inner_held(undosed.jacobian, level) * math.exp(exchange.start(totals))
        if self._acidity(exchange) == sign and gain < _SAME_PH:
            # A search would only find this out among the strongest liquors, where every trial is slow.
            self._failure = _already_past(hold.pH, before)
            return undosed
        pure = 1 - hold.reagent.liquid_flows.get(self._package.chemistry.water, 0.0)
        most = math.log(_MOST_REAGENT * self._mixture.mass_flow / pure)
        self._unknowns[key], trial, obstacle = search(miss, start, most)
        if obstacle is None:
            return trial
        after = hold.pH + trial.misses[level] / _LN_10
        self._failure = _out_of_reach(hold.pH, before, after, trial.closed, self._unknowns.pop(key) < most)
        return undosed

    def _acidity(self, dose: Exchange) -> int:
        """1 for a plain acid and −1 for a plain base. A salt such as Na3PO4 may move the pH one way and then back."""
        protons, *others = dose.content
        ions = zip(others, self._package.chemistry.charges[1:], strict=True)
        return 0 if any(protons * moles * charge > 0 for moles, charge in ions) else int(np.sign(protons))

    def _boiled_dry(self, exchange: SharedGas, totals: list[float], outer: list[float]) -> _Trial | None:
        """With no water left to hold it, all free gas leaves, and no trial on the way there has an equilibrium."""
        left, added = exchange.without_the_free(totals)
        # Water that is no more than the solutes could not have kept a liquor.
        if left[-1] <= sum(left[1:-1]):
            with suppress(OutOfRangeError):
                trial = self._solve(left, [added, *outer])
                return None if trial.closed.end.water else trial
        return None

    def _evaluate(self, totals: list[float], added: list[float]) -> _Trial:
        package, kelvin = self._package, self._mixture.kelvin
        closed = package._closed(totals, self._charge, set_aside(totals), kelvin, self._crystallize, self._last)
        system, end, _ = self._last = closed
        ln_activities, by_ln_molality = _ln_activities(system, end, kelvin), activity_slopes(system, end)
        misses, gradients, own = [], [], np.zeros(len(added))
        for k, hold in enumerate(self._holds):
            if isinstance(hold, AtPH):
                if not end.water:
                    raise OutOfRangeError("no liquor is left, so there is no pH")
                misses.append(_LN_10 * (Speciation(package, kelvin, totals, system, end).pH - hold.pH))
                gradients.append(-by_ln_molality[0] - _scale_of_ph(package, system, end, kelvin))
                continue
            gas = self._gases[hold.gas]
            counts = np.array([gas.content[j] for j in system.present])
            ln_wanted = _LN_10 * log_k_at(gas.reaction, kelvin) - math.log(ATMOSPHERE)
            if isinstance(hold, AtPressure):
                ln_wanted += math.log(hold.pascal)
            elif added[k]:
                counts[-1] -= 1
                ln_wanted += math.log(saturation_pressure(kelvin)) + math.log(-added[k]) - math.log(self._steam)
                own[k] = -1 / added[k]
            # A gas that is too scarce to count has no pressure.
            misses.append(float(counts @ ln_activities) - ln_wanted if gas.own in system.present else -math.inf)
            gradients.append(counts @ by_ln_molality)
        responses, jacobian = None, np.diag(own)
        if added and end.water and (by_totals := molality_slopes(system, end)) is not None:
            responses = np.array(gradients) @ by_totals
            jacobian += responses @ self._contents[system.present]
        return _Trial(closed, added, misses, responses, jacobian)

    def slopes(self, held: Held, moves: Slopes) -> Slopes | None:
        chemistry, trial, (system, end, _) = self._package.chemistry, self._trial, self._trial.closed
        pooled = {gas: row for gas, row in moves.vapor_flows.items() if gas in self._pooled}
        vapor = {gas: row for gas, row in moves.vapor_flows.items() if gas not in self._pooled}
        moved = moles_moved(chemistry, (moves.liquid_flows, moves.solid_flows if self._crystallize else {}, pooled))
        if moved is None or trial.responses is None or held.failure or chemistry.water not in held.stream.liquid_flows:
            return None
        pushed = trial.responses @ moved[system.present]
        for k, hold in enumerate(self._holds):
            if isinstance(hold, WithSteam):
                pushed[k] += vapor.get(chemistry.water, 0.0) / (self._steam * water_molar_mass())
        try:
            added = -np.linalg.solve(trial.jacobian, pushed)
        except np.linalg.LinAlgError:
            return None
        for hold, row, amount in zip(self._holds, added, trial.added, strict=True):
            if not isinstance(hold, AtPH) and amount < 0:
                vapor[hold.gas] = -row * molar_mass(hold.gas)
        liquid = self._package._phases_of(trial.closed)[0]
        dense = flash_slopes(chemistry, system, end, liquid, held.stream.solid_flows, moved + self._contents @ added)
        return dense and (dense if self._crystallize else dense.plus(moves.solid)).replace(vapor=vapor)


def _without_leftovers(solids: dict[Species, float]) -> dict[Species, float]:
    """Among dry solids a gas's pressure steps, and the search ends with a trace of the solid beyond the step."""
    whole = by_element([solids])
    return {
        solid: flow
        for solid, flow in solids.items()
        if any(part > TARGET_MET * whole[element] for element, part in by_element([{solid: flow}]).items())
    }


def _with_inner_held(jacobian: Matrix, level: int) -> float:
    """The slope of one miss by its own exchange, while those before it stay at zero."""
    if not level:
        return float(jacobian[0, 0])
    try:
        following = np.linalg.solve(jacobian[:level, :level], jacobian[:level, level])
    except np.linalg.LinAlgError:
        return 0.0
    return float(jacobian[level, level] - jacobian[level, :level] @ following)


def _ln_activities(system: System, end: End, kelvin: float) -> Floats:
    """Of the basis species. With no liquor, they are what the saturations of the solids imply."""
    found = np.array([*end.ln_activities[: len(system.basis) - 1], end.ln_activities[-1]])
    if not end.water and system.minerals:
        products = np.array(end.ln_saturations) + [_LN_10 * log_k_at(m.reaction, kelvin) for m in system.minerals]
        found += np.linalg.lstsq(system.solids, products - system.solids @ found, rcond=None)[0]
    return found


def _scale_of_ph(package: ClosedMixtures, system: System, end: End, kelvin: float) -> Floats | float:
    """The derivative by each ln m of what the MacInnes scale adds to ln a of H+: ln γ(Cl-) − ln γ±(pure KCl)."""
    if not package.database._scales_pH:
        return 0.0
    molalities = np.array(end.molalities[:-1])
    strengths = molalities * [charge_of(name) ** 2 / 2 for name in system.names]
    names = tuple(dict.fromkeys([*system.names, "Cl-"]))
    own = package._kernel(names).evaluate([*molalities, 0.0][: len(names)], kelvin)[names.index("Cl-")]
    in_pure_kcl = package._kernel(("K+", "Cl-")).evaluate([strengths.sum()] * 2, kelvin)[:2, :2].sum() / 2
    slopes: Floats = own[: len(molalities)] * molalities - in_pure_kcl * strengths
    return slopes


def _already_past(wanted: float, before: float) -> SpecificationError:
    digits = 2 if abs(before - wanted) > 0.01 else 5
    side, other = ("above", "an acid") if before > wanted else ("below", "a base")
    return SpecificationError(
        f"the liquor has pH {before:.{digits}f} with no reagent, which is {side} the {wanted:g} asked for, and this"
        f" reagent does not bring it nearer; change pH, or dose {other}"
    )


def _out_of_reach(wanted: float, before: float, after: float, closed: Closed, fails: bool) -> SpecificationError:
    if (after - before) * (wanted - before) <= 0:
        return _already_past(wanted, before)
    solids = [m.species for m, moles in zip(closed.system.minerals, closed.end.solids, strict=True) if moles]
    limit = f"the liquor is saturated with {listing(solids)}" if solids else "the liquor is mostly reagent"
    limit = "the liquor dries up, or is too strong for the model" if fails else limit
    return SpecificationError(
        f"the reagent brings the liquor from pH {before:.2f} only to {after:.2f}, not to {wanted:g}: by then {limit};"
        f" change pH, or dose a stronger {'base' if wanted > before else 'acid'}"
    )
