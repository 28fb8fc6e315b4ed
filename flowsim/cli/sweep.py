"""`flowsim sweep`: a solve at each point of a grid."""

from __future__ import annotations

import argparse
from functools import partial

from flowsim.cli.arguments import read_grid
from flowsim.cli.feed import OwnFeed, add_feed, own_feed
from flowsim.cli.loading import find_builder, other_package, overruled
from flowsim.cli.options import Commands, add_command, add_thermo, settings_of
from flowsim.cli.output import (
    BAD_INPUT,
    INTERRUPTED,
    NO_SOLUTION,
    Output,
    check_distinct,
    complain,
    json_text,
    warn,
    written,
)
from flowsim.equilibrium.package import ThermoPackage
from flowsim.studies.building import Builder, build_with
from flowsim.studies.sweeps import Case, sweep


def add_to(commands: Commands) -> None:
    command = add_command(commands, "sweep", _sweep, "solve a flowsheet over a grid and print its metrics")
    add_thermo(command)
    add_feed(command)
    command.add_argument(
        "--vary", action="append", required=True, metavar="KEY=START:STOP:COUNT", help="may be repeated"
    )
    command.add_argument("--jobs", type=int, metavar="N", help="the number of worker processes, or -1 for all cores")
    command.add_argument("--csv", metavar="FILE", help="write the table to a file as well")


def _sweep(options: argparse.Namespace) -> Output:
    check_distinct("--csv", options.csv, options)
    grid = read_grid(options.vary)
    builder, fixed = find_builder(options.flowsheet), settings_of(options)
    for name in sorted(grid.keys() & fixed.keys()):
        warn(f"--set {name} has no effect, since --vary sets it too")
    first = fixed | {name: values[0] for name, values in grid.items()}
    feed = own_feed(options, builder, first)
    fixed = {**feed.settings, **fixed}
    with feed:
        thermo = _package(builder, first, fixed, options.thermo, feed)
    table = sweep(builder, grid, fixed=fixed, n_jobs=options.jobs, thermo=thermo)
    status = INTERRUPTED if table.interrupted else NO_SOLUTION if len(table.failures) == len(table) else 0
    if table.lost:
        complain(table._loss())
        status = BAD_INPUT
    # An earlier table is worth more than an empty one.
    if options.csv and table:
        status = written([partial(table.to_csv, options.csv)]) or status
    return Output(json_text(table.to_dict()) if options.json else str(table), status)


def _package(builder: Builder, first: Case, fixed: Case, kind: str | None, feed: OwnFeed) -> ThermoPackage | None:
    """What replaces the flowsheet's package, if anything. It warns of options that the first point overrules."""
    try:
        flowsheet = build_with(builder, {**feed.settings, **{key: first[key] for key in first if "." not in key}})
    except Exception:
        if kind:
            raise
        return None  # A point that fails is only a row.
    warn(*overruled(flowsheet, fixed, kind), *feed.warnings(flowsheet, first))
    return other_package(kind, flowsheet)
