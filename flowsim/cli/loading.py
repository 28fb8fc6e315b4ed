"""Finding a flowsheet by name or file."""

from __future__ import annotations

import os
import pkgutil
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from flowsim.equilibrium.package import ThermoPackage
from flowsim.errors import SpecificationError, listing, located, unknown_name
from flowsim.flowsheet import Flowsheet
from flowsim.model.binding import package_for
from flowsim.model.network import Network
from flowsim.result import Result
from flowsim.studies.building import Builder, names_in_file
from flowsim.studies.model import is_specified

# Named as text, since the engine must not depend on the flowsheets or the packages.
_READY_MADE = "flowsim.flowsheets"
_SYNTHESIS = "flowsim.flowsheets.synthesis.problems"
_SWAPPING = "flowsim.thermo.swapping"


class SavedFlowsheet:
    """The builder of a flowsheet file. That is read once, so that all the points of a sweep have the same plant."""

    def __init__(self, flowsheet: Flowsheet) -> None:
        self.flowsheet = flowsheet

    def __call__(self, /, **settings: object) -> Flowsheet:
        for name in settings:
            raise unknown_name("parameter", name, self.settings()).at('a saved flowsheet takes only "unit.parameter"')
        return self.flowsheet

    def settings(self) -> dict[str, object]:
        units = self.flowsheet.units.items()
        return {
            f"{name}.{key}": value for name, unit in units for key, value in unit.given.items() if value is not None
        }


def ready_made_names() -> list[str]:
    modules = pkgutil.iter_modules(import_module(_READY_MADE).__path__)
    return [module.name.replace("_", "-") for module in modules if not module.ispkg and not module.name.startswith("_")]


def find_builder(name: str) -> Builder:
    """The `build` function of a ready-made flowsheet, or of a Python file. A TOML file gets one."""
    if name.lower().endswith(".toml"):
        return SavedFlowsheet(Flowsheet.load(name))
    if name.endswith(".py"):
        return _builder_in_file(name)
    if name.replace("_", "-") not in ready_made_names():
        raise _unknown_flowsheet(name)
    builder: Builder = import_module(f"{_READY_MADE}.{name.replace('-', '_')}").build
    return builder


def _unknown_flowsheet(name: str) -> SpecificationError:
    if os.path.isfile(name):
        advice = "; open a stored result in Python, with Result.load" * name.lower().endswith(".json")
        return SpecificationError(f"{name}: the name of a flowsheet file ends in .toml or .py{advice}")
    files = [name + suffix for suffix in (".toml", ".py") if os.path.isfile(name + suffix)]
    return unknown_name("flowsheet", name, files or ready_made_names())


def find_design(name: str) -> Callable[..., tuple[Result, Mapping[str, object]]]:
    """The function behind `flowsim design NAME`. It returns a result, and what it chose."""
    names = [module.name for module in pkgutil.iter_modules(import_module(f"{_READY_MADE}.designs").__path__)]
    if name not in names:
        raise unknown_name("design", name, names)
    design: Callable[..., tuple[Result, Mapping[str, object]]] = import_module(f"{_READY_MADE}.designs.{name}").command
    return design


def synthesized(name: str, objective: str | None, settings: Mapping[str, object]) -> Any:
    """The design that `flowsim synthesize` prints."""
    return import_module(_SYNTHESIS).command(name, objective, settings)


def other_package(kind: str | None, flowsheet: Network[Any]) -> ThermoPackage | None:
    """The package that --thermo asks for. None if the flowsheet's own is of that kind, or none is asked for."""
    if kind is None:
        return None
    own = package_for(flowsheet)
    with located(f"--thermo {kind}"):
        package: ThermoPackage = import_module(_SWAPPING).package_of_kind(kind, own)
    return None if package is own else package


def overruled(flowsheet: Network[Any], settings: Mapping[str, object], kind: str | None) -> list[str]:
    """A warning for each option that does not take its whole effect."""
    starts = [name for name in settings if is_specified(flowsheet, name)]
    warnings = [f"--set {name} is only where the search starts, since a design spec varies it" for name in starts]
    if kind and (own := flowsheet._own_thermo):
        warnings.append(f"--thermo {kind} does not apply to {listing(own)}, added with a package of its own")
    if kind and (dropped := import_module(_SWAPPING).dropped_settings(kind, flowsheet.thermo)):
        warnings.append(f"--thermo {kind} has no place for the {listing(dropped)} of the flowsheet's package")
    return warnings


def _builder_in_file(path: str) -> Builder:
    builder: Builder | None = names_in_file(path).get("build")
    if not callable(builder):
        raise SpecificationError(f"{path} must define build(**parameters), which returns a Flowsheet")
    return builder
