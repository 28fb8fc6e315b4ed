"""A design as the text of a Python script."""

from __future__ import annotations

import json
import keyword
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields

from flowsim import SizeDistribution, Species, SpecificationError, Stream, ThermoPackage, Unit
from flowsim.flowsheets.synthesis.layout import Layout
from flowsim.flowsheets.synthesis.states import identifier
from flowsim.quantities import split_quantity, to_quantity
from flowsim.thermo import Pitzer, Properties, SaturationPoint, SaturationTable
from flowsim.thermo.pitzer.activity import PitzerActivity
from flowsim.thermo.pitzer.database import Database

_TAKEN = ("fs", "thermo")


def write_script(layout: Layout) -> str:
    thermo = _thermo_source(layout.thermo)
    variables = _variables(layout.units)

    def port(address: str) -> str:
        unit, _, name = address.rpartition(".")
        return f"{variables[unit]}.{name}"

    body = [f"thermo = thermo or {thermo}"] if thermo else []
    body.append('fs = Flowsheet(thermo, name="design")')
    body += [f"{variables[unit.name]} = fs.add({_unit_source(unit)})" for unit in layout.units]
    body += ["", *(f"fs.connect({port(outlet)}, {port(inlet)})" for outlet, inlet in layout.connections), ""]
    metrics = {name: text for name, text in layout.metrics.items() if name != "total_flow"}
    body += [f"fs.metric({_source(name)}, {_source(text)})" for name, text in metrics.items()]
    if layout.guesses:
        body += ["", "# An empty plant would not reach the design, so the recycles start from its streams."]
        body += [f"fs.guess({port(outlet)}, {_source(stream)})" for outlet, stream in layout.guesses.items()]
    body.append("return fs")
    code = "\n".join(body).replace("\n", "\n    ").replace("    \n", "\n")
    lines = ['"""A flowsheet that flowsim synthesized."""', "", *_imports(layout, thermo or ""), "", ""]
    if thermo is None:
        lines += ["def build(thermo):", '    """The package of the design cannot be written as text, so pass it in."""']
        return "\n".join([*lines, f"    {code}", ""])
    lines += ["def build(thermo=None):", f"    {code}", "", "", 'if __name__ == "__main__":']
    return "\n".join([*lines, "    print(build().solve())", ""])


def _imports(layout: Layout, thermo: str) -> Iterator[str]:
    units = layout.units
    has_sizes = any(unit.given.get("sizes") for unit in units)
    needed = {
        "Flowsheet": True,
        "SizeDistribution": has_sizes,
        "Species": "Species(" in thermo,
        "Stream": layout.guesses,
    }
    yield f"from flowsim import {', '.join(_not_empty(needed))}"
    classes = [cls.__name__ for cls in (Pitzer, Properties, SaturationPoint, SaturationTable)]
    if used := [name for name in classes if f"{name}(" in thermo or f"{name}." in thermo]:
        yield f"from flowsim.thermo import {', '.join(used)}"
    yield f"from flowsim.units import {', '.join(sorted({type(unit).__name__ for unit in units}))}"


def _variables(units: Sequence[Unit]) -> dict[str, str]:
    """A user's feed may have any name."""
    variables: dict[str, str] = {}
    for unit in units:
        name = identifier(unit.name).lower() if unit.name[0].isupper() else identifier(unit.name)
        while keyword.iskeyword(name) or name in (*_TAKEN, *variables.values()):
            name += "_"
        variables[unit.name] = name
    return variables


def _unit_source(unit: Unit) -> str:
    given = {key: value for key, value in unit.given.items() if value is not unit.parameters[key].default}
    return _call(type(unit).__name__, _source(unit.name), **given)


def _thermo_source(thermo: ThermoPackage) -> str | None:
    """None for a package that holds code or a database of the user's."""
    if type(thermo) is SaturationTable and not callable(rise := thermo._given_rise):
        options = _not_empty(
            {
                "solvent": thermo.solvent != "water" and thermo.solvent,
                "impurities": [str(impurity) for impurity in thermo.impurities],
                "species": thermo.catalogue.own,
                "properties": thermo.properties,
            }
        )
        if rise is not None:
            options["boiling_point_rise"] = rise
        with suppress(SpecificationError):
            if SaturationTable.builtin(name := "-".join(thermo.solutes)).points == thermo.points:
                return _call("SaturationTable.builtin", _source(name), **options)
        points = "".join(f"    {_point_source(point)},\n" for point in thermo.points)
        return _call("SaturationTable", f"[\n{points}]", **options)
    if type(thermo) is Pitzer and thermo.database is Database.builtin() and type(thermo.activity) is PitzerActivity:
        solutes = [str(solute) for solute in thermo.solutes]
        with suppress(SpecificationError):
            # This raises for a species of the user's own.
            Pitzer(solutes)
            chosen = {"solids": thermo._chosen, "without": thermo._choices["without"]}
            options = {name: [str(solid) for solid in solids or ()] for name, solids in chosen.items()}
            return _call("Pitzer", _source(solutes), **_not_empty({**options, "properties": thermo.properties}))
    return None


def _not_empty(options: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in options.items() if value}


def _point_source(point: SaturationPoint) -> str:
    T = f"{to_quantity(point.T).m_as('degC'):.12g} degC"
    figures = map(_source, (T, point.liquor, [str(solid) for solid in point.solids]))
    return _call("SaturationPoint", *figures, **_not_empty({"source": point.source}))


def _species_source(species: Species) -> str:
    if species.formula is not None:
        return _call("Species", _source(species), _source(species.formula))
    molar_mass = species.molar_mass and f"{species.molar_mass!r} kg/mol"
    parts = not species.is_component and species.parts
    return _call("Species", _source(species), **_not_empty({"molar_mass": molar_mass, "parts": parts}))


def _call(function: str, /, *arguments: str, **keywords: object) -> str:
    return f"{function}({', '.join([*arguments, *(f'{key}={_source(value)}' for key, value in keywords.items())])})"


def _source(value: object) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Properties):
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        return _call("Properties", **{name: figure for name, figure in given.items() if figure is not None})
    if isinstance(value, Stream):
        phases = {"liquid": value.liquid_flows, "solid": value.solid_flows}
        flows = {name: {str(s): f"{flow!r} kg/s" for s, flow in of.items()} for name, of in phases.items()}
        return _call("Stream", **_not_empty(flows), T=f"{value.T.m_as('degC'):.12g} degC")
    if isinstance(value, SizeDistribution):
        return _call("SizeDistribution", _source(value.mass_fractions))
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_source(key)}: {_source(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_species_source(v) if isinstance(v, Species) else _source(v) for v in value)}]"
    # Every digit, since a plant that neither adds nor removes solvent balances only at its exact split.
    magnitude, unit = split_quantity(value)
    number = repr(magnitude).removesuffix(".0")
    return _source(f"{number} {unit}") if unit else number
