"""`flowsim simulate`: a plant in time."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

from flowsim.cli.arguments import read_setting
from flowsim.cli.loading import find_builder, other_package, overruled
from flowsim.cli.options import Commands, add_command, add_reports, add_thermo, settings_of
from flowsim.cli.output import (
    INTERRUPTED,
    Output,
    check_distinct,
    check_reports,
    complain,
    json_text,
    status_of,
    warn,
    written,
)
from flowsim.errors import FlowsimError, SpecificationError, listing, located, unknown_name
from flowsim.flowsheet import Flowsheet
from flowsim.studies.building import build_with
from flowsim.studies.dynamics.control import PI

_NEEDED, _OPTIONAL = ("vary", "metric", "target", "gain"), ("integral_time", "bounds")


def add_to(commands: Commands) -> None:
    command = add_command(commands, "simulate", _simulate, "run a flowsheet in time and print its metrics")
    command.add_argument("--duration", required=True, metavar="TIME", help='how long to run, like "8 h"')
    repeated = partial(command.add_argument, action="append", default=[])
    repeated("--change", metavar="TIME:KEY=VALUE", help='a step, like "1 h:feed.total=12 t/h"; may be repeated')
    repeated(
        "--start",
        metavar="VESSEL=OUTLET",
        help='fill vessels with a stream of the steady state, like "stage*=solvent.outlet"; may be repeated',
    )
    repeated(
        "--control",
        metavar="KEY=VALUE,...",
        help="a PI controller, with vary, metric, target, gain, and maybe integral_time and bounds=LOW:HIGH",
    )
    command.add_argument("--points", type=int, default=201, metavar="N", help="the number of times to keep")
    command.add_argument("--csv", metavar="FILE", help="write the metrics at every time to a file")
    add_reports(command)
    add_thermo(command)


def _simulate(options: argparse.Namespace) -> Output:
    check_reports(options)
    check_distinct("--csv", options.csv, options)
    changes, controllers = _changes(options.change), list(map(_controller, options.control))
    settings = settings_of(options)
    flowsheet: Any = build_with(find_builder(options.flowsheet), settings)
    warn(*overruled(flowsheet, settings, options.thermo))
    thermo = other_package(options.thermo, flowsheet)
    start = _start(options.start, flowsheet)
    try:
        run = flowsheet.simulate(options.duration, changes, start, controllers, options.points, thermo=thermo)
        status = INTERRUPTED if run.interrupted else 0
    except FlowsimError as error:
        # The way to the failure is worth seeing.
        if (run := getattr(error, "simulation", None)) is None:
            raise
        complain(error)
        status = status_of(error)
    files = [partial(run.report, path, options.units) for path in options.report]
    status = written([*files, *([lambda: run.table().to_csv(options.csv)] if options.csv else [])]) or status
    if options.json:
        return Output(json_text(run.to_dict()), status)
    from flowsim.report.history import history_text

    return Output(history_text(run, options.units), status)


def _changes(texts: Iterable[str]) -> dict[str, dict[str, object]]:
    changes: dict[str, dict[str, object]] = {}
    for text in texts:
        time, colon, setting = text.partition(":")
        if not colon or "=" in time or "=" not in setting:
            raise SpecificationError(f'--change takes TIME:KEY=VALUE, like "1 h:feed.total=12 t/h", not {text[:80]!r}')
        key, value = read_setting(setting)
        if key in changes.setdefault(time.strip(), {}):
            raise SpecificationError(f"--change gives {key} two values at {time}; keep one")
        changes[time.strip()][key] = value
    return changes


def _start(texts: Sequence[str], flowsheet: Flowsheet) -> dict[str, str]:
    start: dict[str, str] = {}
    for text in texts:
        pattern, equals, outlet = (part.strip() for part in text.partition("="))
        if not equals:
            raise SpecificationError(f'--start takes VESSEL=OUTLET, like "tank=feed.outlet", not {text[:80]!r}')
        # A name that matches nothing goes on as it is, for the error that lists the vessels.
        matches = [name for name in flowsheet.units if fnmatchcase(name, pattern)]
        start |= dict.fromkeys([pattern] if pattern in flowsheet.units or not matches else matches, outlet)
    return start


def _controller(text: str) -> PI:
    with located("--control"):
        if not all("=" in part for part in text.split(",")):
            raise SpecificationError(
                f'give it like "vary=tank.T,metric=size,target=400 um,gain=0.01 K/um", not {text[:80]!r}'
            )
        given: dict[str, Any] = dict(map(read_setting, text.split(",")))
        for key in given.keys() - {*_NEEDED, *_OPTIONAL}:
            raise unknown_name("setting", key, (*_NEEDED, *_OPTIONAL))
        if lacking := [key for key in _NEEDED if key not in given]:
            raise SpecificationError(f"it needs {listing(lacking)} too")
        if "bounds" in given:
            given["bounds"] = tuple(read_setting(f"bound={bound}")[1] for bound in str(given["bounds"]).split(":"))
        return PI(**given)
