"""Files on which the HDF5 library hangs or crashes."""

import os
import signal
import threading

import h5py
import psutil
import pytest

import ucac
from tests.case.examples import assert_same, small
from ucac.formats.native import rehearsal

LIBRARY = """
import os, time
def sound(path): yield 0
def crash(path): yield 0; os.abort()
def sleep(path): yield 0; time.sleep(float(path))
"""


@pytest.fixture
def library(tmp_path, monkeypatch):
    """Readings that a new helper process can import."""
    (tmp_path / "readings.py").write_text(LIBRARY)
    monkeypatch.syspath_prepend(tmp_path)
    rehearsal._stop()
    return __import__("readings")


@pytest.mark.parametrize(
    ("name", "read"),
    [("day.h5", ucac.read_case), ("day.nc", ucac.read_case), ("day.h5", ucac.read_result)],
)
def test_a_hole_in_the_heap_of_strings_is_refused(tmp_path, monkeypatch, name, read):
    monkeypatch.setattr(rehearsal, "STEP_S", 0.2)
    path = tmp_path / name
    with h5py.File(path, "w") as file:
        file["buses_i"] = ["north", "south"]
    data = bytearray(path.read_bytes())
    start = data.index(b"GCOL") + 16
    data[start : start + 16] = bytes(16)  # An entry of no length, which the library never leaves.
    path.write_bytes(data)
    with pytest.raises(ucac.InputError, match=f"{name}: the HDF5 file is .*damaged"):
        read(path)


def test_a_crash_is_told_from_a_wait_and_from_a_process_that_was_killed(library, monkeypatch):
    monkeypatch.setattr(rehearsal, "STEP_S", 0.05)
    assert not rehearsal.survives(library.crash, "")
    assert rehearsal.survives(library.sleep, "0.1")
    rehearsal._helpers[os.getpid()].process.kill()
    assert rehearsal.survives(library.sound, "")


def test_ctrl_c_stops_a_reading_that_never_ends(library):
    assert rehearsal.survives(library.sound, "")
    helper = psutil.Process(rehearsal._helpers[os.getpid()].process.pid)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    ctrl_c = threading.Timer(0.1, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            ctrl_c.start()
            rehearsal.survives(library.sleep, "60")
    finally:
        signal.signal(signal.SIGINT, before)
    assert not helper.is_running()


def test_a_file_is_still_read_where_no_process_can_start(tmp_path, monkeypatch, caplog):
    ucac.write_case(small(), tmp_path / "day.h5")
    rehearsal._stop()
    monkeypatch.setattr("sys.executable", None)
    assert_same(ucac.read_case(tmp_path / "day.h5"), small())
    assert "No process could be started" in caplog.text
