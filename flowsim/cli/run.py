"""`flowsim run`: one solve."""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import partial

from flowsim.cli.costs import add_costs, costing_of
from flowsim.cli.feed import add_feed, own_feed
from flowsim.cli.loading import find_builder, other_package, overruled
from flowsim.cli.options import Commands, add_command, add_reports, add_thermo, settings_of
from flowsim.cli.output import BAD_INPUT, Output, check_reports, complain, reported, written
from flowsim.errors import FlowsimError
from flowsim.solver.warning_order import worst_first
from flowsim.studies.building import build_with
from flowsim.studies.costing.estimate import economics
from flowsim.support.writing import checked_suffix


def add_to(commands: Commands) -> None:
    command = add_command(commands, "run", _run, "solve a flowsheet and print the result")
    add_reports(command)
    add_thermo(command)
    add_feed(command)
    add_costs(command)
    command.add_argument("--save", metavar="FILE.json", help="store the result, for Result.load")


def _run(options: argparse.Namespace) -> Output:
    check_reports(options)
    if options.save:
        checked_suffix(options.save, ".json", "a result")
    settings, costing = settings_of(options), costing_of(options)
    builder = find_builder(options.flowsheet)
    feed = own_feed(options, builder, settings)
    with feed:
        flowsheet = build_with(builder, {**feed.settings, **settings})
        warnings = [*overruled(flowsheet, settings, options.thermo), *feed.warnings(flowsheet, settings)]
        result = flowsheet.solve(thermo=other_package(options.thermo, flowsheet))
    result = replace(result, warnings=worst_first([*warnings, *map(feed.worded, result.warnings)]))
    status = written([partial(result.save, options.save)] if options.save else [])
    money = None
    try:
        money = None if costing is None else economics(result, **costing)
    except FlowsimError as error:
        # The steady state is still worth printing.
        complain(error)
        status = BAD_INPUT
    output = reported(result, {}, options, money)
    return output._replace(status=output.status or status)
