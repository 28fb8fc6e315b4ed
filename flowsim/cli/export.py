"""`flowsim export` and `flowsim schema`: a flowsheet as a file, and what such a file may hold."""

from __future__ import annotations

import argparse

from flowsim.cli.feed import add_feed, own_feed
from flowsim.cli.loading import find_builder, other_package, overruled
from flowsim.cli.options import SETTING_KEYS, SUBJECT, Commands, add_settings, add_thermo, settings_of
from flowsim.cli.output import Output, check_distinct, json_text, warn
from flowsim.flowsheet import Flowsheet
from flowsim.studies.building import build_with


def add_to(commands: Commands) -> None:
    command = commands.add_parser("export", help="write a flowsheet to a TOML file, without solving it")
    command.set_defaults(action=_export)
    command.add_argument("flowsheet", metavar=SUBJECT)
    command.add_argument("file", metavar="FILE.toml")
    add_settings(command, SETTING_KEYS)
    add_thermo(command)
    add_feed(command)
    command = commands.add_parser("schema", help="print the JSON schema of flowsheet files, for an editor")
    command.set_defaults(action=_schema, flowsheet="")


def _export(options: argparse.Namespace) -> Output:
    check_distinct("export", options.file, options)
    settings = settings_of(options)
    builder = find_builder(options.flowsheet)
    with (feed := own_feed(options, builder, settings)):
        flowsheet = build_with(builder, {**feed.settings, **settings})
    assert isinstance(flowsheet, Flowsheet)
    warn(*overruled(flowsheet, settings, options.thermo), *feed.warnings(flowsheet, settings))
    flowsheet.thermo = other_package(options.thermo, flowsheet) or flowsheet.thermo
    flowsheet.save(options.file)
    return Output(f"Wrote {options.file}")


def _schema(_: argparse.Namespace) -> Output:
    from flowsim.storage.schema import flowsheet_schema

    return Output(json_text(flowsheet_schema(), indent=1))
