"""What a command prints and writes, and the status that it ends with."""

from __future__ import annotations

import argparse
import errno
import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TextIO

from flowsim.display_units import DisplayUnits
from flowsim.errors import BalanceError, ConvergenceError, FlowsimError, NoDesignError, SpecificationError
from flowsim.result import Result
from flowsim.studies.costing.estimate import Economics
from flowsim.support.literal import printable_lines
from flowsim.support.writing import checked_path

NO_SOLUTION = 1
BAD_INPUT = 2
INTERRUPTED = 130


class Output(NamedTuple):
    text: str
    status: int = 0


def status_of(error: FlowsimError) -> int:
    return NO_SOLUTION if isinstance(error, ConvergenceError | BalanceError | NoDesignError) else BAD_INPUT


def check_reports(options: argparse.Namespace) -> None:
    """Find a slip before the solve, which may take long."""
    from flowsim.report.files import report_format

    DisplayUnits(options.units)
    for path in options.report:
        report_format(path)


def written(files: Iterable[Callable[[], object]]) -> int:
    """Write each file, and return the status. What took time to find is still printed, whatever happens here."""
    status = 0
    for write in files:
        try:
            write()
        except (FlowsimError, OSError) as error:
            complain(error)
            status = BAD_INPUT
        except KeyboardInterrupt:
            return INTERRUPTED
    return status


def check_distinct(flag: str, path: str | None, options: argparse.Namespace) -> None:
    if path and os.path.realpath(checked_path(path)) == os.path.realpath(options.flowsheet):
        raise SpecificationError(f"{flag} would overwrite {options.flowsheet}; choose another name")


def reported(
    result: Result, choices: Mapping[str, object], options: argparse.Namespace, money: Economics | None = None
) -> Output:
    """Write the reports. The result is printed even if one fails, or if the units do not suit it."""
    from flowsim.report.text import summary

    try:
        text = summary(result, options.units) if options.units or not options.json else ""
    except FlowsimError as error:
        complain(error)
        text, status = str(result), BAD_INPUT
    else:
        status = written(partial(result.report, path, options.units, money) for path in options.report)
    if options.json:
        return Output(
            json_text(result.to_dict() | dict(choices) | ({"economics": money.to_dict()} if money else {})), status
        )
    chosen = "\n".join(f"{name}: {json_text(value, None)}" for name, value in choices.items())
    return Output("\n\n".join(filter(None, [text, chosen, str(money or "")])), status)


def json_text(data: object, indent: int | None = 2) -> str:
    return json.dumps(data, indent=indent, allow_nan=False)


def complain(error: object) -> None:
    # If even this fails, the status is all that can tell.
    with suppress(OSError):
        _print(f"flowsim: {printable_lines(error)}", sys.stderr)


def warn(*texts: object) -> None:
    for text in texts:
        complain(f"warning: {text}")


def show(output: Output) -> int:
    """Print it, and return the status to end with."""
    try:
        _print(output.text, sys.stdout)
    except BrokenPipeError:
        pass  # The reader, such as `head`, has had enough.
    except OSError as error:
        complain(f"cannot write the output: {error.strerror}")
        return BAD_INPUT
    return output.status


def _print(text: str, stream: TextIO | None) -> None:
    if stream is None:
        raise OSError(errno.EBADF, "it is closed")
    try:
        if isinstance(stream, io.TextIOWrapper):
            # A legacy code page lacks the table's rules and the degree sign.
            stream.reconfigure(errors="replace")
        print(text, file=stream, flush=True)
    except OSError:
        # Python would try again when it exits, and then fail with a status of its own.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
