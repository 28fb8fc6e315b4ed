"""The tables and pictures of docs/pitzer-accuracy.md."""

import math
import re

import numpy as np
from matplotlib.figure import Figure

from fitting.misfits import ICE, Linear
from fitting.scores import first_saturation, sizes
from flowsim.chemistry.water import saturation_pressure
from flowsim.quantities import ZERO_CELSIUS
from flowsim.thermo import Pitzer
from flowsim.thermo.pitzer.parameters import log_k_at

_CURVES = (
    *("NaCl", "KCl", "MgCl2", "CaCl2", "Na2SO4", "MgSO4", "Na2CO3", "KHCO3"),
    *("LiCl", "Li2SO4", "KNO3", "NaNO3", "NH4Cl", "(NH4)2SO4", "KH2PO4", "NaOH"),
)
_MIXTURES = ["NaCl-KCl", "KCl-MgCl2", "NaCl-Na2SO4", "MgSO4-Na2SO4", "K2SO4-MgSO4", "Na2SO4-K2SO4"]
_ISOTHERMS = {0: "C0", 25: "C2", 50: "C4", 75: "C1", 100: "C3"}
# Each kind of figure: its name, its unit, and the tolerance in that unit and as a share.
_OTHERS = {
    "freezing": ("Freezing point", "K", 0.5, 0.03),
    "vapor_pressure": ("Boiling-point rise, from vapor pressures", "K", 0.3, 0.05),
    "water_activity": ("Boiling-point rise, from water activities", "K", 0.3, 0.05),
    "enthalpy": ("Heat of dilution, per kg of liquor", "kJ/kg", 5, 0.15),
    "crystallization": ("Heat of crystallization at saturation", "kJ/kg", 12, 0.1),
}


def write_manual(page, regression, shifts, database, scored):
    text = page.read_text(encoding="utf-8")
    for name, rows in (("systems", _systems(scored)), ("others", _others(regression, shifts, database))):
        table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        text = re.sub(rf"(<!-- {name} -->\n).*?(<!-- end -->)", rf"\g<1>{table}\n\g<2>", text, flags=re.DOTALL)
    page.write_text(text, encoding="utf-8")
    systems = {system.name: system for system in regression.systems}
    for name, figure in (
        ("curves", _curves(regression, systems, database)),
        ("isotherms", _isotherms(regression, systems, database)),
    ):
        figure.savefig(page.parent / "pictures" / f"pitzer-{name}.png", dpi=80, metadata={"Software": None})


def _systems(scored):
    yield "System", "°C", "Points", "Left out", "Fitted", "`pitzer.dat`"
    yield ["---"] * 6
    for name, points in sorted(scored.items(), key=lambda item: ("-" not in item[0], item[0])):
        celsius = [point.celsius for point in points]
        span = " to ".join(dict.fromkeys(f"{end:.0f}".replace("-", "−") for end in (min(celsius), max(celsius))))
        errors = [f"{np.mean(sizes(points, column)):.2f}" for column in ("left_out", "fitted")]
        peer = [abs(point.peer) for point in points if not math.isnan(point.peer)]
        # A database without the salt's solid saturates with another one, or never.
        lacks = len(peer) < len(points) / 2 or np.mean(peer) > 15
        yield name.replace("-", "–"), span, str(len(points)), *errors, "–" if lacks else f"{np.mean(peer):.2f}"


def _others(regression, shifts, database):
    yield "Figure", "Points", "Tolerance", "Within it", "Beyond it"
    yield ["---"] * 5
    for kind, (title, unit, absolute, relative) in _OTHERS.items():
        count, beyond = 0, {}
        for system in regression.systems:
            for misfit in regression.of_system(system):
                if isinstance(misfit, Linear) and misfit.series.kind == kind and not misfit.series.computed:
                    rows, scale = misfit.rows(shifts), _scale(misfit, database)
                    errors = np.full(len(scale), np.inf)
                    errors[rows.points] = rows.misfits
                    whole = misfit._found if kind == "crystallization" else misfit.target
                    tolerance = np.maximum(absolute, relative * np.abs(whole * scale))
                    count += len(errors)
                    if missed := int((np.abs(errors * misfit.deviation * scale) > tolerance).sum()):
                        beyond[system.name] = beyond.get(system.name, 0) + missed
        names = ", ".join(f"{name} ({missed})" for name, missed in beyond.items())
        yield title, str(count), f"{absolute} {unit} or {100 * relative:g} %", str(count - sum(beyond.values())), names


def _scale(misfit, database):
    """From the unit in which a figure is fitted to that of `_OTHERS`."""
    kind, mixture = misfit.series.kind, misfit.mixture
    if kind == "enthalpy":
        return misfit.molalities[:, 0] / (1 + misfit.molalities @ mixture.masses)
    if kind == "crystallization":
        thermo = Pitzer(mixture.salts, database=database)
        return np.array([1 / thermo.find_mineral(solid).unit_mass for _, solid in misfit.series.found])

    def ln_pure(kelvin):
        return math.log(
            10 ** log_k_at(database.solids[ICE], kelvin) if kind == "freezing" else saturation_pressure(kelvin)
        )

    return np.array([1 / (ln_pure(kelvin + 0.5) - ln_pure(kelvin - 0.5)) for kelvin in misfit.kelvin])


def _points(regression, system, kinds):
    misfits = [m for m in regression.of_system(system) if m.series.kind in kinds and not m.series.computed]
    return np.vstack([np.column_stack([m.kelvin - ZERO_CELSIUS, m.mixture.percents(m.molalities)]) for m in misfits])


def _curves(regression, systems, database):
    figure = Figure(figsize=(12, 9.5), layout="constrained")
    for axes, salt in zip(figure.subplots(4, 4).flat, _CURVES, strict=True):
        thermo = Pitzer([salt], database=database)
        measured = _points(regression, systems[salt], ("saturation", "freezing"))
        celsius = np.linspace(min(measured[:, 0].min(), 0), min(measured[:, 0].max(), 150), 150)
        saturated = [first_saturation(thermo, {salt: 1.0}, t + ZERO_CELSIUS) for t in celsius]
        frozen = [_ice_curve(thermo, salt, t + ZERO_CELSIUS, most) for t, most in zip(celsius, saturated, strict=True)]
        saturated = np.where((celsius < 0) & np.isnan(frozen), np.nan, saturated)
        axes.plot(*measured.T, "o", color="0.45", markersize=3, label="measured")
        axes.plot(celsius, saturated, color="C0", label="salt")
        axes.plot(celsius, frozen, color="C9", label="ice")
        axes.set_title(salt)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.supxlabel("Temperature (°C)")
    figure.supylabel("Salt in the saturated liquor (wt%)")
    return figure


def _ice_curve(thermo, salt, kelvin, most):
    if kelvin >= ZERO_CELSIUS or math.isnan(most):
        return math.nan
    percents = np.linspace(0.01, most, 30)
    indices = [thermo.speciate({salt: f"{w} wt%"}, T=f"{kelvin} K").saturation_index(ICE) for w in percents]
    return np.interp(0, np.negative(indices), percents, right=math.nan)


def _isotherms(regression, systems, database):
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    for axes, name in zip(figure.subplots(2, 3).flat, _MIXTURES, strict=True):
        salts, measured = systems[name].salts, _points(regression, systems[name], ("saturation",))
        thermo, shares = Pitzer(salts, database=database), np.linspace(0, 1, 200)
        for celsius, color in _ISOTHERMS.items():
            masses = [dict(zip(salts, (share, 1 - share), strict=True)) for share in shares]
            total = np.array([first_saturation(thermo, mass, celsius + ZERO_CELSIUS) for mass in masses])
            axes.plot(total * shares, total * (1 - shares), color=color, label=f"{celsius} °C")
            axes.plot(
                *measured[np.abs(measured[:, 0] - celsius) < 0.6, 1:].T, "o", color=color, markersize=3, alpha=0.6
            )
        axes.set(xlabel=f"{salts[0]} (wt%)", ylabel=f"{salts[1]} (wt%)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure
