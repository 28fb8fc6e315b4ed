"""Every public name of an earlier release is still there, and takes the calls that it took.

`python -m tests.test_released_names` prints the list of the present release.
"""

import ast
import inspect
import pkgutil
import re
import textwrap
from enum import EnumMeta
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest

import flowsim.flowsheets
from flowsim import Unit
from flowsim.support.parameters import REQUIRED

ENTRY = re.compile(r"^([\w.]+):(\w+)(?:\.(\w+))?(?:\((.*)\))?$", re.M)
PUBLIC = ["", ".units", ".thermo", ".thermo.files", ".studies", ".plots", ".diagram", ".flowsheets.synthesis"]


def fields_of(cls):
    """Those that are declared, or set in a method, and so are not on the class."""
    sources = (
        textwrap.dedent(inspect.getsource(base)) for base in cls.__mro__ if base.__module__.startswith("flowsim")
    )
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    stored = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
    return {getattr(node, "attr", None) or getattr(node, "id", None) for node in stored}


def signature_of(thing):
    if inspect.isclass(thing) and issubclass(thing, Unit) and thing is not Unit:
        new = inspect.Parameter
        defaults = {name: new.empty if p.default is REQUIRED else p.default for name, p in thing.parameters.items()}
        keywords = [new(name, new.KEYWORD_ONLY, default=default) for name, default in defaults.items()]
        return inspect.Signature([new("name", new.POSITIONAL_OR_KEYWORD), *keywords])
    signature = inspect.signature(thing)
    return signature.replace(parameters=[p for p in signature.parameters.values() if p.name not in ("self", "cls")])


def breaks(module, name, member, arguments):
    thing = getattr(import_module(module), name, None)
    if thing is None or (member and not hasattr(thing, member) and member not in fields_of(thing)):
        return "it is gone"
    if arguments is None:
        return None
    signature = signature_of(getattr(thing, member) if member else thing)
    in_order, _, by_name = (part.split() for part in arguments.partition("*"))
    try:
        signature.bind(**{word: None for word in (*in_order, *by_name) if not word.endswith("=")})
        bound = signature.bind(*in_order, **{word.rstrip("="): word for word in by_name}).arguments
    except TypeError as error:
        return str(error)
    moved = [word for word in in_order if bound.get(word.rstrip("=")) != word]
    return f"{moved} moved" if moved else None


@pytest.mark.parametrize("file", sorted(Path(__file__).with_name("data").glob("names_of_*.txt")), ids=lambda f: f.stem)
def test_programs_keep_working(file):
    entries = list(ENTRY.finditer(file.read_text(encoding="utf-8")))
    assert len(entries) > 100
    assert not {entry[0]: reason for entry in entries if (reason := breaks(*entry.groups()))}


def arguments_of(thing):
    if not (inspect.isfunction(thing) or inspect.ismethod(thing) or inspect.isclass(thing)) or isinstance(
        thing, EnumMeta
    ):
        return ""
    try:
        parameters = signature_of(thing).parameters.values()
    except ValueError:
        return ""
    in_order, by_name = (
        [p.name + "=" * (p.default is not p.empty) for p in parameters if p.kind is kind]
        for kind in (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    )
    if any(p.kind is p.POSITIONAL_ONLY for p in parameters):
        return ""
    return f"({' '.join([*in_order, *['*'] * bool(by_name), *by_name])})"


def present_entries():
    exported = {f"flowsim{part}": import_module(f"flowsim{part}").__all__ for part in PUBLIC}
    for module in pkgutil.iter_modules(flowsim.flowsheets.__path__, "flowsim.flowsheets."):
        if hasattr(import_module(module.name), "build"):
            exported[module.name] = ["build"]
    things = {(module, name): getattr(import_module(module), name) for module in exported for name in exported[module]}
    for (module, name), thing in things.items():
        yield f"{module}:{name}{arguments_of(thing)}"
        for member in own_members(thing, things.values()) if inspect.isclass(thing) else ():
            yield f"{module}:{name}.{member}{arguments_of(getattr(thing, member, None))}"


def own_members(cls, exported):
    """The public ones, but for a unit's parameters and what an exported base lists already."""
    listed = {name for base in cls.__mro__[1:] if base in exported for name in dir(base)}
    listed.update(cls.parameters if issubclass(cls, Unit) else ())
    bases = [base for base in cls.__mro__ if base.__module__.startswith("flowsim")]
    names = (name for base in bases for name in (*inspect.get_annotations(base), *vars(base)))
    return [name for name in dict.fromkeys(names) if not name.startswith("_") and name not in listed]


if __name__ == "__main__":
    print(f"# The public names of release {version('flowsim')}, with arguments. One that ends in = may be left out.")
    print(*present_entries(), sep="\n")
