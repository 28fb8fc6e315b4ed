"""The `flowsim` command: from its arguments to its exit status."""

from __future__ import annotations

import argparse
import io
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import flowsim.cli.design as design
import flowsim.cli.export as export
import flowsim.cli.listing as listing
import flowsim.cli.run as run
import flowsim.cli.simulate as simulate
import flowsim.cli.sweep as sweep
import flowsim.cli.synthesize as synthesize
from flowsim.cli.output import BAD_INPUT, INTERRUPTED, Output, complain, show, status_of, warn
from flowsim.cli.signals import as_interruptions
from flowsim.errors import DataWarning, ExtrapolationWarning, FlowsimError
from flowsim.report.tables import installed_version


def main(arguments: Sequence[str] | None = None) -> int:
    with as_interruptions() as received:
        try:
            status = _run(_options(arguments))
        except KeyboardInterrupt:
            status = INTERRUPTED
    if status == INTERRUPTED:
        cause = received[0] if received else signal.SIGINT
        complain(f"interrupted by {cause.name}")
        return 128 + cause
    return status


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    # argparse takes no notice if it cannot print the help or the version.
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            return _parser().parse_args(arguments)
    except SystemExit:
        if printed.getvalue():
            sys.exit(show(Output(printed.getvalue().removesuffix("\n"))))
        raise


def _run(options: argparse.Namespace) -> int:
    try:
        # Whatever a user's file prints must not get into the JSON.
        with redirect_stdout(sys.stderr), _plain_warnings():
            output: Output = options.action(options)
    except FlowsimError as error:
        complain(error)
        return status_of(error)
    except MemoryError:
        complain("there is not enough memory")
        return BAD_INPUT
    except Exception as error:
        place = _place_in_file(error, options.flowsheet)
        if place is None and not isinstance(error, OSError):
            raise
        complain(f"{place}: {type(error).__name__}: {error}" if place else error)
        return BAD_INPUT
    return show(output)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Those about the user's data go without the line of Python that raised them."""
    usual = warnings.showwarning

    def show_warning(message: Any, *details: Any) -> None:
        if isinstance(message, DataWarning | ExtrapolationWarning):
            warn(message)
        else:
            usual(message, *details)

    with warnings.catch_warnings():
        warnings.showwarning = show_warning  # type: ignore[assignment]
        yield


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="flowsim", description="Simulate crystallization plants.")
    parser.add_argument("--version", action="version", version=f"flowsim {installed_version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (listing, run, sweep, simulate, design, synthesize, export):
        command.add_to(commands)
    return parser


def _place_in_file(error: Exception, file: str) -> str | None:
    """Where in the user's flowsheet file an error arose, or None if it is not the file's doing."""
    if not file.endswith(".py"):
        return None
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename) == Path(file)]
    return f"{file}, line {lines[-1]}" if lines else file
