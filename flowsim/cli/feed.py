"""--feed: one sample of a laboratory's sheet as the flowsheet's feed."""

from __future__ import annotations

import argparse
import inspect
import os
from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from flowsim.cli.loading import find_builder, ready_made_names
from flowsim.errors import SpecificationError, listing, located, unknown_name
from flowsim.model.network import Network
from flowsim.model.unit import Unit
from flowsim.studies.building import Builder, build_with

# Named as text, since the engine must not depend on the packages.
_READER = "flowsim.thermo.files.analyses"
_LACKING = {"total": ("flow", "50 m3/h"), "T": ("temperature", "20 degC")}
_ADVICE = {
    'balance="Cl"': "--balance Cl",
    'balance="Na"': "--balance Na",
    "balance=": "--balance",
    "sheet=": "--sheet",
    ", or give unit=": "",
    ', or give decimal="." or decimal=","': "",
    "add pH=": "add it to the sheet",
}
"""What names an argument in Python, and its wording on the command line."""


def add_feed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--feed", metavar="FILE", help="feed the water of a laboratory's sheet, in CSV or .xlsx")
    command.add_argument("--sample", metavar="NAME", help="which of its samples, if it has several")
    command.add_argument("--sheet", metavar="NAME", help="which sheet of the workbook, if several hold analyses")
    command.add_argument("--balance", metavar="ION", help="the ion to adjust for the charge balance, like Cl")


class OwnFeed(NamedTuple):
    """With no --feed, it changes nothing. As a context, it words the advice of an error for the command line."""

    settings: Mapping[str, object] = {}
    arguments: Mapping[str, Any] = {}
    notes: Collection[str] = ()

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, SpecificationError):
            error.args = (self.worded(str(error)),)

    def worded(self, text: str) -> str:
        return _with_flags(text) if self.arguments else text

    def warnings(self, flowsheet: Network[Any], settings: Collection[str]) -> list[str]:
        """What the reader had to say, and what the flowsheet assumes in place of what the sheet lacks."""
        if not self.arguments:
            return []
        fed = [
            unit for unit in _analysed(flowsheet) if unit.given["analysis"].keys() >= self.arguments["analysis"].keys()
        ]
        if not fed:
            raise SpecificationError("--feed: build() takes feed, but does not use it; add Feed(name, **feed)")
        name, given = fed[0].name, fed[0].given
        taken = {
            *self.arguments,
            *(key.removeprefix(f"{name}.") for key in settings),
            *["total"] * ("feed_rate" in settings),
        }
        if not (lacking := [key for key in _LACKING if key not in taken]):
            return [*self.notes]
        what = " or ".join(_LACKING[key][0] for key in lacking)
        how = " ".join(f'--set "{name}.{key}={_LACKING[key][1]}"' for key in lacking)
        assumed = f"{listing(given[key] for key in lacking)} {'are' if len(lacking) > 1 else 'is'} assumed"
        return [f"{name}: the sheet gives no {what}, so {assumed}; give yours, like {how}", *self.notes]


def own_feed(options: argparse.Namespace, builder: Builder, settings: Mapping[str, object]) -> OwnFeed:
    if options.feed is None:
        if flags := [flag for flag in ("sample", "sheet", "balance") if getattr(options, flag) is not None]:
            raise SpecificationError(f"--{flags[0]} belongs to --feed; add that, like --feed lab.xlsx")
        return OwnFeed()
    for path in [*getattr(options, "report", ()), getattr(options, "csv", None)]:
        if path and os.path.exists(path) and os.path.exists(options.feed) and os.path.samefile(path, options.feed):
            raise SpecificationError(f"writing {path} would overwrite the --feed; choose another name")
    if "feed" in settings:
        raise SpecificationError("--feed and --set feed both give the feed; keep one")
    try:
        samples, notes = import_module(_READER).analyses_and_notes(options.feed, sheet=options.sheet)
    except SpecificationError as error:
        error.args = (_with_flags(str(error)),)
        raise
    with located(options.feed):
        name = _chosen(options.sample, samples)
    arguments = samples[name] | ({"balance": options.balance} if options.balance else {})
    said = [f"{os.path.basename(options.feed)}: {text}" for text in notes.texts(name)]
    if _takes_a_feed(builder):
        return OwnFeed({"feed": arguments}, arguments, said)
    analysed = _analysed(build_with(builder, {key: value for key, value in settings.items() if "." not in key}))
    if len(analysed) != 1:
        others = listing(name for name in ready_made_names() if _takes_a_feed(find_builder(name)))
        raise SpecificationError(
            f"--feed: {options.flowsheet} has {'several feeds' if analysed else 'no feed'} given as an analysis."
            f" Choose one of {others}, or give your own build() a parameter named feed"
        )
    # The pH and the balance of another water must not stay.
    changes = {f"{analysed[0].name}.{key}": value for key, value in ({"pH": None, "balance": None} | arguments).items()}
    return OwnFeed(changes, arguments, said)


def _with_flags(text: str) -> str:
    for argument, flag in _ADVICE.items():
        text = text.replace(argument, flag)
    return text


def _chosen(wanted: str | None, samples: Collection[str]) -> str:
    if wanted is None:
        if len(samples) > 1:
            raise SpecificationError(f"it has the samples {listing(map(repr, samples))}; choose one with --sample")
        return next(iter(samples))
    alike = [name for name in samples if name.casefold().split() == wanted.casefold().split()]
    if wanted not in samples and len(alike) != 1:
        raise unknown_name("sample", wanted, samples)
    return wanted if wanted in samples else alike[0]


def _takes_a_feed(builder: Builder) -> bool:
    """Of some ready-made flowsheets, `feed` is only the flows of two solutes."""
    is_ready_made = getattr(builder, "__module__", "").startswith("flowsim.flowsheets.")
    has_parameter = "feed" in inspect.signature(builder).parameters
    return has_parameter and (not is_ready_made or "plant_feed" in getattr(builder, "__globals__", ()))


def _analysed(flowsheet: Network[Any]) -> list[Unit]:
    return [unit for unit in flowsheet.units.values() if not unit.inlets and unit._built_in("analysis")]
