import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import openpyxl
import pytest

import ucac
from tests.balanced import rich_result
from tests.one_bus import one_bus
from ucac.cli import main

UCAC = [sys.executable, "-m", "ucac"]
ENDLESS = ["solve", "six_bus_congested", "--gap", "0", "--workers", "1", "--time-limit", "100"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds day.h5, and the rich case with its result."""
    monkeypatch.chdir(tmp_path)
    ucac.write_case(one_bus([60, 130], notes=["Made up."]), "day.h5")
    ucac.write_case(rich_result().case, "rich.h5")
    ucac.write_result(rich_result(), "rich.json")

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return command


def test_solve_check_and_report(run):
    status, out, err = run("solve day.h5 --out r.json --tables csv --workers 1 --gap 1e-6")
    assert status == 0
    assert "optimal" in out and "$3,100.00" in out
    assert "Made up." in err and "$3,100.00" in err
    assert json.loads(Path("r.json").read_text())["generators"]["dear"]["on"] == [0, 1]
    assert any("dear" in file.read_text() for file in Path("csv").glob("*.csv"))
    assert run("check day.h5 r.json")[0] == 0
    assert run("report r.json --out r.html")[0] == 0
    assert "$3,100.00" in Path("r.html").read_text("utf-8")
    assert run("solve day.h5 --warm-start r.json --workers 1 --quiet")[::2] == (0, "")


def test_a_workbook_comes_from_a_saved_result_and_replaces_no_commitment(run):
    assert run("report rich.json --out plan.xlsx")[0] == 0
    assert "dispatch" in openpyxl.load_workbook("plan.xlsx").sheetnames
    status, _, err = run("solve rich.h5 --commitment plan.xlsx --out plan.xlsx")
    assert status == 2 and "overwrite" in err


def test_a_commitment_and_a_shed_price(run):
    Path("plan.csv").write_text("generator,1,2\ndear,,0\n")
    status, out, _ = run("solve day.h5 --commitment plan.csv --workers 1 --out r.h5")
    assert status == 1 and "infeasible" in out
    assert run("check day.h5 r.h5")[0] == 1
    status, out, _ = run(
        "solve day.h5 --commitment plan.csv --shed-price 99 --workers 1 --out r.h5"
    )
    assert status == 0 and "30.00 MWh" in out
    assert run("check day.h5 r.h5 --shed-price 99")[0] == 0
    status, out, _ = run("check day.h5 r.h5")
    assert status == 1 and "--shed-price" in out


def test_rolling_and_batch(run):
    status, out, _ = run("solve day.h5 --window 1 --workers 1 --out r.h5")
    assert status == 0 and "that window only" in " ".join(out.split())
    assert run("check day.h5 r.h5")[0] == 0
    status, out, err = run("batch day.h5 absent.h5 --out runs --workers 1")
    assert status == 1 and "1 of 2 have a schedule" in out and "[1/2] day: optimal" in err
    status, _, err = run("batch day.h5 --out runs")
    assert status == 0 and "finished earlier" in err


def test_compare(run):
    status, out, _ = run("compare day.h5 --workers 1 --gap 1e-6")
    assert status == 0 and "3,100.00" in out


def test_cases_convert_and_version(run):
    assert run("cases")[1].split()[0] == "six_bus"
    assert run("convert rich.h5 tables")[0] == 0
    assert run("check tables rich.json")[0] == 0
    assert run("--version")[:2] == (0, f"ucac {ucac.__version__}\n")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda c: c["generators"]["wind"]["p_mw"].__setitem__(1, 29), "'power balance'"),
        (lambda c: c.update(objective=7000), "reported cost is $7,000.00"),
        (lambda c: c.update(lower_bound=8000), "above the schedule's cost"),
        (lambda c: c.update(gap=0), "reported gap"),
    ],
)
def test_check_fails_an_edited_result(run, edit, words):
    content = json.loads(Path("rich.json").read_text())
    edit(content)
    Path("rich.json").write_text(json.dumps(content))
    status, out, _ = run("check rich.h5 rich.json")
    assert status == 1 and words in out


def test_check_ignores_the_case_that_the_result_carries(run):
    ucac.write_case(rich_result().case.replace(reserve_mw=6), "other.h5")
    status, out, _ = run("check other.h5 rich.json")
    assert status == 1 and "'system reserve'" in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve absent.h5", "absent.h5"),
        ("solve day.h5 --out r.txt", ".h5 or .json"),
        ("solve day.h5 --out absent/r.h5", "does not exist"),
        ("solve day.h5 --out day.h5", "overwrite the input"),
        ("solve day.h5 --tables day.h5/csv", "cannot be used as a folder"),
        ("solve day.h5 --gap nan", "gap must be"),
        ("solve day.h5 --solver best", "--solver"),
        ("solve day.h5 --step 2", "--step needs --window"),
        ("solve day.h5 --warm-start rich.json", "the case has no 'base'"),
        ("check day.h5 day.h5", "not a result"),
        ("report absent.json", "no such file"),
        ("batch day.h5 --out day.h5", "cannot be used as a folder"),
    ],
)
def test_bad_input_is_refused_before_the_solve(run, line, words):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert words in err and "phase" not in err


def test_a_result_that_cannot_be_saved_is_rescued(run, monkeypatch, tmp_path):
    from ucac import api

    def solve_as_the_folder_goes(case, callback, **options):
        return solve(case, callback=lambda _: shutil.rmtree("gone", True), **options)

    solve = api.solve
    monkeypatch.setattr(api, "solve", solve_as_the_folder_goes)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    os.mkdir("gone")
    status, out, err = run("solve day.h5 --out gone/r.json --workers 1")
    assert status == 2 and "optimal" in out
    assert run(f"check day.h5 {err.split()[-1]}")[0] == 0


def test_help_loads_no_solver():
    heavy = {"numba", "highspy", "clarabel", "cyipopt", "gurobipy", "matplotlib", "pandas"}
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *UCAC[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "ucac" in loaded and "solve" in done.stdout
    assert not heavy & loaded


def test_an_ascii_terminal(run):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    ucac.write_case(rich_result().case.replace(buses={"Süd =1": {"vmax_pu": 0.91}}), "low.h5")
    done = subprocess.run(
        [*UCAC, "check", "low.h5", "rich.json"], env=environment, capture_output=True
    )
    assert (done.returncode, done.stderr) == (1, b"")
    assert rb"S\xfcd" in done.stdout


@posix
def test_closed_pipes_do_not_end_a_solve(run):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*UCAC, "solve", "day.h5", "--out", "r.h5", "--workers", "1"]
    status = subprocess.call(command, stdout=writer, stderr=writer)
    os.close(writer)
    assert status == 0
    assert ucac.read_result("r.h5").status == "optimal"


def signalled(number):
    """Signal a long solve once it has saved a schedule."""
    pipes = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with subprocess.Popen([*UCAC, *ENDLESS, "--out", "r.h5"], **pipes) as process:
        try:
            while process.poll() is None and not os.path.exists("r.h5"):
                time.sleep(0.01)
            process.send_signal(number)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    return process.returncode, out, err


@posix
def test_a_killed_run_leaves_a_valid_result(run):
    assert signalled(signal.SIGKILL)[0] == -signal.SIGKILL
    assert run("check six_bus_congested r.h5")[0] == 0
    assert run("report r.h5 --out r.html")[0] == 0


@posix
def test_ctrl_c_keeps_the_best_schedule(run):
    status, out, err = signalled(signal.SIGINT)
    assert status == 0
    assert "Interrupted" in out and "Traceback" not in err
    assert run("check six_bus_congested r.h5")[0] == 0
