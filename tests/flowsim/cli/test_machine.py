"""When the machine fails, a command gives one message, keeps what it finished and leaves no process behind."""

import csv
import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time

import matplotlib
import numpy as np
import openpyxl
import psutil
import pytest

from flowsim import SpecificationError, plots
from flowsim.cli import main
from flowsim.flowsheets import potassium_nitrate, sylvinite
from flowsim.flowsheets.synthesis import published, synthesize
from flowsim.plots import applicable
from flowsim.studies import sweep

resource = pytest.importorskip("resource")

PLANT = """
import os, pathlib, time
from flowsim.flowsheets import potassium_nitrate

def build(purge=0.05, then="wait"):
    print("building")
    if purge > 0.195:
        if then == "die":
            os._exit(9)
        pathlib.Path("waiting").touch()
        time.sleep(600)
    return potassium_nitrate.build(purge=purge)
"""
SWEEP = ["sweep", "plant.py", "--vary", "purge=0.01:0.2:20", "--csv", "out.csv", "--json"]
COMMANDS = [
    ["--version"],
    ["list"],
    ["run", "sylvinite"],
    ["sweep", "potassium-nitrate", "--vary", "purge=0.1:0.2:2"],
    ["design", "cascade", "--set", "evaporation=0.6", "--set", "stages=5", "--set", "feed_stage=3"],
    ["synthesize", "sylvinite"],
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "plant.py").write_text(PLANT)


def started(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-m", "flowsim", *arguments], **pipes | options)


def messages(errors):
    return list(filter(None, errors.replace("building", "").split("\n")))


def statuses_in_csv():
    with open("out.csv", encoding="utf-8") as file:
        return [row["status"] for row in csv.DictReader(file)]


def status_of(arguments):
    try:
        return main(arguments)
    except SystemExit as end:
        return end.code


@pytest.mark.parametrize(("number", "jobs"), [("SIGTERM", 2), ("SIGINT", 2), ("SIGHUP", 1), ("SIGKILL", 2)])
def test_a_signal_ends_the_workers_and_keeps_the_rows(number, jobs):
    def as_from_a_terminal():
        for each in (signal.SIGINT, signal.SIGHUP):
            signal.signal(each, signal.SIG_DFL)

    with started(*SWEEP, f"--jobs={jobs}", preexec_fn=as_from_a_terminal) as command:
        while not os.path.exists("waiting") and command.poll() is None:
            time.sleep(0.05)
        # The last rows are still on their way from the worker.
        time.sleep(1)
        workers = psutil.Process(command.pid).children(recursive=True)
        command.send_signal(signal.Signals[number])
        # This returns only when no worker holds the pipes.
        output, errors = command.communicate(timeout=60)
    if number == "SIGKILL":
        assert (bool(workers), messages(errors)) == (True, [])
        return
    assert not any(worker.is_running() for worker in workers)
    assert (command.returncode, messages(errors)) == (
        128 + signal.Signals[number],
        [f"flowsim: interrupted by {number}"],
    )
    assert json.loads(output)["interrupted"]
    assert statuses_in_csv() == ["ok"] * len(json.loads(output)["rows"])
    assert len(statuses_in_csv()) >= 8


def test_a_dead_worker_loses_only_its_point(capfd):
    assert main([*SWEEP, "--jobs=2", "--set=then=die"]) == 2
    output, errors = capfd.readouterr()
    assert messages(errors) == ["flowsim: row 20: lost, since a worker process died (with status 9)"]
    assert statuses_in_csv() == [row["status"] for row in json.loads(output)["rows"]] == ["ok"] * 19 + ["failed"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", COMMANDS, ids=lambda arguments: arguments[0])
def test_output_to_a_full_disk_or_a_closed_pipe(arguments, capsys, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    for target, status, said in [
        ("/dev/full", 2, "flowsim: cannot write the output: No space left on device\n"),
        (writer, 0, ""),
    ]:
        with open(target, "w") as output, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", output)
            assert status_of(arguments) == status
        assert capsys.readouterr().err == said


@pytest.mark.parametrize(
    ("arguments", "files", "printed"),
    [
        (["run", "sylvinite"], [f"--report=r.{end}" for end in ("xlsx", "html", "csv", "svg", "dot", "mmd")], "yield"),
        (COMMANDS[3], ["--csv=r.csv"], "yield"),
        (COMMANDS[5], ["--script=r.py", "--report=r.xlsx"], "Least flow"),
    ],
    ids=["run", "sweep", "synthesize"],
)
def test_files_on_a_full_disk(arguments, files, printed, tmp_path):
    names = [file.partition("=")[2] for file in files]
    for name in names:
        (tmp_path / name).write_text("old")
    with started(*arguments, *files, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50))) as command:
        output, errors = command.communicate()
    assert (command.returncode, messages(errors)) == (2, [f"flowsim: cannot write {n}: File too large" for n in names])
    assert printed in output
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(names, "old") | {
        "plant.py": PLANT
    }


def test_a_workbook_needs_no_temporary_folder(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "absent")
    sylvinite.build().solve().report("r.xlsx")
    assert openpyxl.load_workbook("r.xlsx")["Streams"]["A2"].value == "ore.outlet"


def test_a_page_does_not_depend_on_matplotlibs_settings(tmp_path):
    result = potassium_nitrate.build().solve()
    result.report("usual.html")
    own = {
        "text.usetex": True,
        "svg.fonttype": "none",
        "savefig.bbox": "tight",
        "font.size": 40,
        "font.family": "None",
        "font.style": "italic",
    }
    with matplotlib.rc_context(own):
        result.report("own.html")
        assert matplotlib.rcParams["text.usetex"]
        assert applicable(result)[0].figure().axes[0].xaxis.label.get_fontsize() == 10
    assert (tmp_path / "own.html").read_bytes() == (tmp_path / "usual.html").read_bytes()


def test_a_matplotlib_that_cannot_start_does_not_lose_the_result():
    with started("run", "sylvinite", "--report=r.html", env=os.environ | {"MPLBACKEND": "none such"}) as command:
        output, errors = command.communicate()
    assert (command.returncode, len(messages(errors)), "yield" in output) == (2, 1, True)
    assert "MPLBACKEND" in errors


@pytest.mark.parametrize(
    "call",
    [
        lambda: sweep(potassium_nitrate.build, {"purge": range(10**9)}),
        lambda: sweep(potassium_nitrate.build, {"purge": range(10**30)}),
        lambda: sweep(potassium_nitrate.build, {"purge": np.broadcast_to(0.1, 10**12)}),
        lambda: sweep(potassium_nitrate.build, {"purge": itertools.count()}),
        lambda: sweep(potassium_nitrate.build, {"purge": iter(range(2000)), "retention": iter(range(2000))}),
        lambda: sweep(potassium_nitrate.build, itertools.repeat({"purge": 0.1})),
        lambda: sweep(potassium_nitrate.build, {"purge": [0.1]}, n_jobs=10**6),
        lambda: potassium_nitrate.build().solve().sensitivity(itertools.repeat("purge.fraction")),
        lambda: synthesize(**published("sylvinite"), temperatures=itertools.repeat("20 degC")),
        lambda: synthesize(**published("sylvinite", "cost"), washing={"ratios": range(1, 10**12)}),
        lambda: plots.phase_diagram(sylvinite.build(), T=itertools.repeat("20 degC")),
    ],
)
def test_a_size_is_checked_before_its_list_is_built(call):
    with pytest.raises(SpecificationError, match="at most 1,000,000|which is the most|up to 1,000"):
        call()


def test_the_size_of_a_grid_on_the_command_line(capsys):
    assert main(["sweep", "cascade", *(f"--vary=x{number}=0:1:1000000" for number in range(500))]) == 2
    assert "a sweep takes at most 1,000,000" in capsys.readouterr().err


def test_a_table_never_overwrites_the_flowsheet(capsys, tmp_path):
    assert main([*SWEEP, "--csv=./plant.py"]) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert (tmp_path / "plant.py").read_text() == PLANT
