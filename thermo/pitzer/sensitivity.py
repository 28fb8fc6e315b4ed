"""How an equilibrium moves with what goes into it, from the equations that hold there."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from flowsim.chemistry.species import Species
from flowsim.streams.slopes import Rows, Slopes
from flowsim.thermo.pitzer.chemistry import Chemistry
from flowsim.thermo.pitzer.jit import Matrix
from flowsim.thermo.pitzer.system import End, System
from flowsim.thermo.pitzer.water import water_molar_mass


def moles_moved(chemistry: Chemistry, phases: Iterable[Rows]) -> Matrix | None:
    """The row of each basis species, from the rows of some flows. None if nothing moves."""
    moving = [(species, row) for rows in phases for species, row in rows.items() if not isinstance(row, float)]
    if not moving:
        return None
    moved: Matrix = _contents(chemistry, [species for species, _ in moving]) @ np.array([row for _, row in moving])
    return moved


def flash_slopes(
    chemistry: Chemistry,
    system: System,
    end: End,
    liquid: Collection[Species],
    kept: Collection[Species],
    moved: Matrix,
) -> Slopes | None:
    """`liquid` has the species in which the liquor is written, and `kept` the solids that leave the unit.

    A unit that stops at a solid's boundary takes back the trace of it that rounding has let form.
    """
    present = [s for s, moles in enumerate(end.solids) if moles and system.minerals[s].species in kept]
    solids, left = {}, moved
    if present:
        solution = _solve(_equations(system, end, present, present), moved[system.present])
        if solution is None:
            return None
        grown, left = solution[-len(present) :], moved.copy()
        left[system.present] -= system.solids[present].T @ grown
        solids = {system.minerals[s].species: system.minerals[s].unit_mass * grown[k] for k, s in enumerate(present)}
    # These species are independent, so this is exact for any move that needs no other.
    contents = _contents(chemistry, liquid)
    rows = _solve(contents.T @ contents, contents.T @ left)
    return None if rows is None else Slopes(dict(zip(liquid, rows, strict=True)), solids)


def least_water_slopes(system: System, end: End, moved: Matrix) -> Matrix | None:
    """The row of the moles of all water at which an evaporation stopped, as its last solid came or went."""
    present = [s for s, moles in enumerate(end.solids) if moles and s != end.last_event]
    equations = _equations(system, end, present, [*present, end.last_event])
    water = len(system.basis) - 1
    solution = _solve(np.delete(equations, water, 0), moved[system.present[:-1]])
    return None if solution is None else equations[water] @ solution


def activity_slopes(system: System, end: End) -> Matrix:
    """The derivative of ln a of each basis species by ln m of each dissolved species."""
    count = len(system.names)
    return end.square[: (count + 1) ** 2].reshape(count + 1, count + 1)[[*range(len(system.basis) - 1), count], :count]


def molality_slopes(system: System, end: End) -> Matrix | None:
    """The derivative of ln m of each dissolved species by the moles of each basis species."""
    present = [s for s, moles in enumerate(end.solids) if moles]
    solution = _solve(_equations(system, end, present, present), np.eye(len(system.basis)))
    return None if solution is None else solution[: len(system.names)] / end.scale


def _equations(system: System, end: End, present: Sequence[int], saturated: Sequence[int]) -> Matrix:
    """The derivatives of the balances, and then of ln(IAP/K) of each species formed and solid `saturated`.

    They are by ln m of each species, by ln of the liquor's water, and by the moles of each solid `present`.
    """
    size, count = len(system.basis), len(system.names)
    by_ln_molality = end.square[: (count + 1) ** 2].reshape(count + 1, count + 1)[:, :count]
    of_basis = activity_slopes(system, end)
    held = system.dissolved.T * (end.water * np.array([*end.molalities[:count], 1 / water_molar_mass()]))
    equations = np.zeros((count + 1 + len(saturated), count + 1 + len(present)))
    equations[:size, :count], equations[:size, count] = held[:, :count], held.sum(axis=1)
    equations[:size, count + 1 :] = system.solids[present].T
    equations[size : count + 1, :count] = system.dissolved[size - 1 : count] @ of_basis - by_ln_molality[size - 1 : -1]
    equations[count + 1 :, :count] = system.solids[saturated] @ of_basis
    return equations


def _solve(equations: Matrix, first_rows: Matrix) -> Matrix | None:
    """The rest of the right side is zero. None where the equations are singular."""
    right = np.zeros((len(equations), first_rows.shape[1]))
    right[: len(first_rows)] = first_rows
    # The balance of a trace is as important as any other.
    sizes = np.abs(equations).max(axis=1, keepdims=True) + 1e-300
    try:
        solution: Matrix = np.linalg.solve(equations / sizes, right / sizes)
    except np.linalg.LinAlgError:
        return None
    return solution if np.isfinite(solution).all() else None


def _contents(chemistry: Chemistry, species: Collection[Species]) -> Matrix:
    """A column for each species, with the moles of each basis species in a kg."""
    contents = np.zeros((len(chemistry.basis), len(species)))
    for k, one in enumerate(species):
        for j, moles in chemistry.content(one):
            contents[j, k] += moles
    return contents
