"""A finished solve outlives a full disk, a file that is too small for it, Ctrl-C and a fork."""

import contextlib
import gc
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import ucac
from tests.balanced import rich_result
from tests.one_bus import one_bus
from ucac import ctrl_c
from ucac.cli import main
from ucac.formats.results import files, saving
from ucac.formats.results.layout import tables_of
from ucac.formats.results.sizes import schedule_values
from ucac.kernels import compiling
from ucac.sheets import limits

resource = pytest.importorskip("resource", reason="needs POSIX limits, signals and forks")
DAY, COST = one_bus([60, 130]), pytest.approx(3100, rel=1e-3)
RICH = rich_result()


@contextlib.contextmanager
def room_for(size):
    """No file may grow past so many bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        with mock.patch.object(sys, "dont_write_bytecode", True):  # It would be left cut short.
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    ucac.write_case(DAY, folder / "day.h5")
    ucac.write_result(RICH, folder / "rich.h5")
    return folder


@pytest.fixture
def run(inputs, tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that is also the temporary one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return command


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def rescued():
    (copy,) = Path().glob("ucac-result-*")
    return ucac.read_result(copy)


def before_writing(monkeypatch, action):
    """Call `action(result, path)` as each result file is about to be written."""
    write = files.write_result
    monkeypatch.setattr(files, "write_result", lambda *given: (action(*given), write(*given)))


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    time.sleep(0.1)


@pytest.fixture
def ctrl_c_raises():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    "line",
    [
        "report rich.h5 --out old.xlsx",
        "report rich.h5 --tables old",
        "convert rich.h5 old.h5",
        "convert rich.h5 new",
        "solve day.h5 --workers 1 --out old.json",
        "solve day.h5 --workers 1 --window 1 --out old.xlsx",
        "solve day.h5 --workers 1 --tables old",
        "batch day.h5 --workers 1 --out old",
    ],
)
def test_a_full_disk_is_a_sentence_and_changes_no_file(run, monkeypatch, line):
    os.mkdir("old")
    for name in ("old.xlsx", "old.h5", "old.json", "old/summary.csv", "old/commitment.csv"):
        Path(name).write_text("earlier")
    before, unraised = contents(), []
    monkeypatch.setattr(sys, "unraisablehook", unraised.append)
    with room_for(100):
        status, _, err = run(line)
    gc.collect(1)
    assert (status, unraised) == (2, [])
    assert "File too large" in err and "fault in ucac" not in err
    assert contents() == before


def test_a_failed_export_replaces_no_table(run):
    RICH.to_csv("tables")
    before = contents()
    largest = max(len(text) for path, text in before.items() if path.suffix == ".csv")
    with room_for(largest - 1), pytest.raises(ucac.OutputError, match="tables"):
        replace(RICH, objective=1.0).to_csv("tables")
    assert contents() == before


def test_a_kernel_runs_though_its_cache_cannot_be_written(tmp_path):
    source, names = tmp_path / "kernel.py", {"__name__": __name__}
    source.write_text("def double(x):\n    return 2 * x")
    exec(compile(source.read_text(), source, "exec"), names)
    with room_for(10):
        assert compiling.compiled()(names["double"])(21) == 42


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("solve day.h5 --out r.xlsx", MemoryError()),
        ("solve day.h5 --out r.h5", KeyError("a fault")),
        ("batch day.h5 --out runs", ucac.OutputError("no room")),
    ],
)
def test_whatever_ends_the_last_save_the_result_is_rescued(run, monkeypatch, line, error):
    def fail(_, path):
        if not path.name.startswith("ucac-result-"):
            raise error

    before_writing(monkeypatch, fail)
    status, _, err = run(f"{line} --workers 1 --quiet")
    assert status == 2 and "A rescue copy of the result is in" in err
    assert rescued().objective == COST


def test_the_solved_part_of_a_rolling_horizon_is_rescued(run):
    ucac.write_case(one_bus([60, 500]), "short.h5")
    os.mkdir("r.partial.h5")
    assert run("solve short.h5 --window 1 --workers 1 --out r.h5")[0] == 2
    assert rescued().objective == pytest.approx(600, rel=1e-3)


@pytest.mark.parametrize(
    ("limit", "size", "flags", "words"),
    [
        ("SHEET_ROWS", 4, "--out r.xlsx --window 1", "the generators need 4 rows"),
        ("SHEET_COLUMNS", 2, "--out r.xlsx", "each of 2 periods"),
        ("TEXT_BYTES", 400, "--out r.json", "past the limit of 20 for JSON"),
    ],
)
def test_too_small_a_file_is_refused_before_the_solve(run, monkeypatch, limit, size, flags, words):
    monkeypatch.setattr(limits, limit, size)
    status, out, err = run(f"solve day.h5 {flags}")
    assert (status, out) == (2, "")
    assert words in err and "phase" not in err


def test_a_folder_that_holds_a_case_is_refused_before_the_solve(run):
    ucac.write_case(DAY, "case")
    assert run("solve day.h5 --tables case")[:2] == (2, "")


def test_no_file_is_written_that_could_not_be_opened(run, monkeypatch):
    assert schedule_values(RICH.case) == RICH.case.periods * len(RICH.case.branches.name) + sum(
        values.size for table in tables_of(RICH).values() for values in table.series.values()
    )  # It has no taps.
    for name in ("TEXT_BYTES", "HDF5_BYTES", "EXCEL_BYTES"):
        monkeypatch.setattr(limits, name, 100)
    for path in ("new.json", "new.h5"):
        with pytest.raises(ucac.OutputError, match="past the limit"):
            ucac.write_result(RICH, path)
    with pytest.raises(ucac.OutputError, match="too large for a workbook"):
        ucac.write_case(DAY, "new.xlsx")
    for solve in (ucac.solve, ucac.compare):
        with pytest.raises(ucac.InputError, match="take fewer hours"):
            solve(DAY)
    assert not list(Path().glob("new*"))


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("PERIOD_FLAGS", "3 branches times 2 periods"),
        ("MEMBER_FLAGS", "2 contingencies times 3 branches"),
    ],
)
def test_sizes_that_multiply_are_refused(monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(ucac.InputError, match=f"{words} is past the size limit"):
        ucac.build_case(
            buses={"bus": ["a", "b"]},
            generators=[dict(generator="g", bus="a")],
            branches=dict(branch=["x", "y", "z"], from_bus="a", to_bus="b", x_pu=0.1),
            demand=dict(period=[1, 2], bus="b", p_mw=1),
            contingencies=dict(contingency=["1", "2"], branch=["x", "y"]),
        )


def test_a_small_result_file_is_not_expanded_past_the_limit(tmp_path, monkeypatch):
    ucac.write_result(RICH, tmp_path / "r.json")
    monkeypatch.setattr(limits, "HDF5_BYTES", 100)
    with pytest.raises(ucac.InputError, match="past the limit of 12 for a result"):
        ucac.read_result(tmp_path / "r.json", RICH.case)


def test_a_slow_save_holds_up_no_run_and_only_the_newest_follows(tmp_path, monkeypatch):
    begun, go_on, written = threading.Event(), threading.Event(), []

    def slowly(result, _):
        written.append(result.objective)
        begun.set()
        assert go_on.wait(60)

    before_writing(monkeypatch, slowly)
    monkeypatch.setattr(saving, "WAIT_S", 0.0)
    saver = saving.Saver(tmp_path / "r.h5")
    for cost in range(5):
        saver.offer(replace(RICH, objective=cost))
        assert begun.wait(60)
    threading.Timer(0.05, go_on.set).start()
    assert saver.finish(replace(RICH, objective=9)).notes == RICH.notes
    assert written == [0, 9] and ucac.read_result(saver.path).objective == 9


def is_last(result):
    return not any(note.startswith("Saved during") for note in result.notes)


@pytest.mark.usefixtures("ctrl_c_raises")
def test_ctrl_c_in_the_last_save_is_only_a_note(tmp_path, monkeypatch):
    before_writing(monkeypatch, lambda result, _: is_last(result) and press_ctrl_c())
    result = ucac.solve(DAY, workers=1, out=tmp_path / "r.h5")
    assert result.notes == ("Interrupted after the search had ended.",)
    assert ucac.read_result(tmp_path / "r.h5").status == result.status == "optimal"

    other = DAY.replace(name="other")
    assert list(ucac.solve_batch([DAY, other], tmp_path, workers=1).status) == [
        "optimal",
        "not run",
    ]


@pytest.mark.usefixtures("ctrl_c_raises")
def test_ctrl_c_does_not_cut_the_export_short(run, monkeypatch):
    export = ucac.Result.to_csv
    monkeypatch.setattr(ucac.Result, "to_csv", lambda *given: (press_ctrl_c(), export(*given)))
    assert run("solve day.h5 --workers 1 --tables tables")[0] == 0
    assert "dear,0,1" in Path("tables/commitment.csv").read_text()


@pytest.mark.usefixtures("ctrl_c_raises")
def test_a_long_save_can_be_given_up(tmp_path, monkeypatch, caplog):
    def press_twice(*_):
        press_ctrl_c()
        while "Ctrl-C again gives up" not in caplog.text:
            time.sleep(0.01)
        press_ctrl_c()
        given_up.wait(60)

    given_up = threading.Event()
    monkeypatch.setattr(ctrl_c, "PATIENCE_S", 0.0)
    monkeypatch.setattr(files, "write_result", press_twice)
    result = saving.Saver(tmp_path / "r.h5").finish(RICH)
    given_up.set()
    assert "was interrupted" in saving.unsaved(result)
    np.testing.assert_array_equal(result.schedule.on, RICH.schedule.on)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(sys.platform != "linux", reason="forks with threads")
def test_a_solver_works_on_both_sides_of_a_fork():
    case = ucac.read_case("six_bus").window(1, 2)

    def again():
        with solver:
            sys.exit(solver.solve(case.replace(demand_mw=0.9 * case.demand_mw)).status != "optimal")

    with ucac.Solver(case, workers=2) as solver:
        cost = solver.solve().objective
        child = multiprocessing.get_context("fork").Process(target=again, daemon=True)
        child.start()
        child.join(60)
        assert child.exitcode == 0
        assert solver.solve().objective == pytest.approx(cost, rel=1e-3)
