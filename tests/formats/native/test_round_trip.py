"""Folders, workbooks and HDF5 hold a case without loss, and writing them loses nothing else."""

import csv
import errno
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.case.examples import (
    assert_same,
    full_case,
    full_case_of_version_2,
    full_case_of_version_3,
    full_tables,
    small,
)
from ucac.case.build import build_case
from ucac.errors import InputError, OutputError
from ucac.formats.bundled import bundled_cases, bundled_path
from ucac.formats.native.excel import read_excel, write_excel
from ucac.formats.native.folder import read_tables, write_tables
from ucac.formats.native.hdf5 import read_hdf5, write_hdf5

FIXTURES = Path(__file__).parents[2] / "fixtures"
FORMATS = pytest.mark.parametrize(
    ("suffix", "read", "write"),
    [
        ("", read_tables, write_tables),
        (".xlsx", read_excel, write_excel),
        (".h5", read_hdf5, write_hdf5),
    ],
)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@FORMATS
def test_every_feature_survives(tmp_path, suffix, read, write):
    empty = build_case(buses={"bus": ["a"]}, generators=[], demand=[0.0, 0.0])
    for case in (full_case_of_version_3(), full_case_of_version_2(), empty):
        write(case, tmp_path / f"day{suffix}")
        assert_same(read(tmp_path / f"day{suffix}"), case)


@FORMATS
def test_stored_version_1_opens_whole(suffix, read, write):
    case = read(FIXTURES / f"case_v1{suffix}")
    notes = tuple(note for note in case.notes if "no row" not in note)  # It left out zero loads.
    assert_same(replace(case, notes=notes), full_case())
    for name, rows in full_tables().items():
        if name not in ("demand", "reserve", "availability"):
            for column, value in rows[0].items():
                if not isinstance(value, str):
                    assert getattr(getattr(case, name), column)[0] == value
    assert case.demand_mw.tolist() == [[0, 40.1, 0], [-3, 0, 0], [0, 0, 0]]


@FORMATS
def test_stored_version_2_opens_whole(suffix, read, write):
    case = read(FIXTURES / f"case_v2{suffix}")
    assert_same(case, full_case_of_version_2())
    assert [f"{time:%H:%M%z}" for time in case.times] == ["02:30+0100", "03:00+0100", "03:30+0100"]


@FORMATS
def test_stored_version_3_opens_whole(suffix, read, write):
    case = read(FIXTURES / f"case_v3{suffix}")
    assert_same(case, full_case_of_version_3())
    assert case.shunts.bank == ("=01", "", "=01") and case.branches.circuits.tolist() == [3, 1]


AWKWARD = st.lists(
    st.sampled_from([*"=+-@'\" \t\r\n,;|#.01a\x1bé_", "_x0041_", "x005F_"]), max_size=5
)
TEXT = st.one_of(AWKWARD.map("".join), st.text(max_size=5)).filter(
    lambda t: t.strip() and "\0" not in t
)


@FORMATS
@settings(derandomize=True, max_examples=25, deadline=None)
@given(names=st.lists(TEXT, min_size=4, max_size=12, unique=True), load=st.floats(-1e15, 1e15))
def test_any_name_and_any_float_survive(suffix, read, write, names, load):
    case = build_case(
        buses={"bus": names},
        generators={"generator": names, "bus": names[::-1], "cost_linear": load / 3},
        demand=np.full((1, len(names)), load),
        name=names[0],
        notes=names,
    )
    with tempfile.TemporaryDirectory() as folder:
        write(case, f"{folder}/day{suffix}")
        assert_same(read(f"{folder}/day{suffix}"), case)


def test_no_text_is_written_as_a_formula(tmp_path):
    write_tables(full_case(), tmp_path)
    for file in tmp_path.iterdir():
        with file.open(encoding="utf-8", newline="") as lines:
            for cell in (cell for row in csv.reader(lines) for cell in row):
                assert not cell.startswith(("=", "+", "@", "-l"))
    write_excel(full_case(), tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert (book["generators"]["A2"].value, book["generators"]["D2"].value) == ("=1+1", 90)


@pytest.mark.parametrize("name", bundled_cases())
def test_bundled_cases_match_a_plain_reading(name):
    case = read_tables(bundled_path(name))
    frames = {file.stem: pd.read_csv(file) for file in bundled_path(name).glob("*.csv")}
    assert case.generators.pmax_mw.tolist() == frames["generators"].pmax_mw.tolist()
    load = frames["demand"].groupby("period").p_mw.sum()
    assert case.demand_mw.sum(axis=1) == pytest.approx(load.to_numpy())
    assert (case.name, case.notes) == (name, ())
    sizes = f"{len(frames['buses'])} buses, {len(frames['generators'])} units, {len(load)} hours"
    assert bundled_cases()[name].startswith(sizes)


def test_an_unknown_bundled_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'six_bus'"):
        bundled_path("sixbus")


def test_rewriting_a_folder_drops_stale_tables_and_keeps_other_files(tmp_path):
    write_tables(full_case(), tmp_path)
    (tmp_path / "reserve.csv").rename(tmp_path / "Reserve.CSV")
    (tmp_path / "prices.csv").write_text("mine")
    write_tables(small(), tmp_path)
    unread = "Not a table of a case, and so not read: 'prices.csv'."
    assert_same(read_tables(tmp_path), small(notes=[unread]))
    assert contents(tmp_path)["prices.csv"] == b"mine"
    assert len(contents(tmp_path)) == 6


@pytest.mark.parametrize("name", ["storage.csv", "case.csv", "demand.csv"])
def test_a_users_file_with_a_tables_name_is_not_lost(tmp_path, name):
    (tmp_path / name).write_text("shelf,boxes\nA,3\n")
    with pytest.raises(OutputError, match=f"{name} is not a table"):
        write_tables(small(), tmp_path)
    assert contents(tmp_path) == {name: b"shelf,boxes\nA,3\n"}


def test_a_warning_does_not_outlive_an_edit_of_the_file(tmp_path):
    write_tables(full_case(), tmp_path)
    before = read_tables(tmp_path).notes
    file = tmp_path / "generators.csv"
    file.write_bytes(file.read_bytes().replace(b",1.25,", b",1.5,"))
    (gone,) = set(before) - set(read_tables(tmp_path).notes)
    assert "rounded up" in gone


def no_space(*_):
    raise OSError(errno.ENOSPC, "full")


@FORMATS
def test_a_full_disk_leaves_the_old_case(tmp_path, monkeypatch, suffix, read, write):
    write(full_case(), tmp_path / f"day{suffix}")
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OutputError, match="No space left"):
        write(small(), tmp_path / f"day{suffix}")
    assert sorted(tmp_path.rglob("*")) == before
    assert_same(read(tmp_path / f"day{suffix}"), full_case())


@pytest.mark.parametrize("failing", [0, 3, 12, 16])
def test_a_folder_is_restored_if_a_move_fails(tmp_path, monkeypatch, failing):
    write_tables(full_case(), tmp_path)
    before, replace, calls = contents(tmp_path), os.replace, iter(range(99))
    monkeypatch.setattr(
        os, "replace", lambda *p: no_space() if next(calls) == failing else replace(*p)
    )
    with pytest.raises(OutputError):
        write_tables(small(), tmp_path)
    assert contents(tmp_path) == before
