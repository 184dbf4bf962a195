import os
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.balanced import COST, rich_result
from tests.report.examples import fleet_result, renamed, without_schedule
from ucac.errors import InputError, OutputError
from ucac.formats.results.files import read_result, write_result


def test_the_sheets_hold_what_the_csv_files_hold(tmp_path):
    result = rich_result()
    write_result(result, tmp_path / "day.xlsx")
    result.to_csv(tmp_path / "csv")
    sheets = pd.read_excel(tmp_path / "day.xlsx", sheet_name=None)
    assert sorted(sheets) == sorted(path.stem for path in (tmp_path / "csv").iterdir())
    assert dict(sheets.pop("summary").to_numpy())["objective"] == pytest.approx(COST)
    for name, sheet in sheets.items():
        wanted = pd.read_csv(tmp_path / "csv" / f"{name}.csv", float_precision="round_trip")
        pd.testing.assert_frame_equal(sheet, wanted, check_dtype=False, check_exact=True)
    np.testing.assert_array_equal(sheets["dispatch"]["p_mw"], result.schedule.p_mw.ravel())


def test_text_stays_text(tmp_path):
    names = ("=1+1", "007", "1-2", "#N/A", "@x", "TRUE", "風")
    result = fleet_result([[1] * len(names)], name="=A1")
    result = replace(result, case=renamed(result.case, generators=names), notes=("=B1\x1b",))
    write_result(result, tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    cells = [row[0] for row in book["commitment"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
    assert dict(book["summary"].values)["case"] == "=A1"
    with zipfile.ZipFile(tmp_path / "day.xlsx") as archive:
        assert not any(b"<f>" in archive.read(part) for part in archive.namelist())


def test_a_result_without_a_schedule_has_its_causes_and_empty_sheets(tmp_path):
    write_result(without_schedule("infeasible", causes=("Too little.",)), tmp_path / "day.XLSX")
    book = openpyxl.load_workbook(tmp_path / "day.XLSX")
    summary = dict(book["summary"].values)
    assert (summary["cause 1"], summary["objective"]) == ("Too little.", None)
    assert book["dispatch"].max_row == 1


def test_a_table_too_wide_for_a_sheet_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr("ucac.sheets.limits.SHEET_COLUMNS", 20)
    with pytest.raises(OutputError, match="a column for each of 20 periods"):
        write_result(fleet_result([[1]] * 20), tmp_path / "day.xlsx")
    assert os.listdir(tmp_path) == []


def test_a_workbook_is_not_read_back(tmp_path):
    write_result(fleet_result([[1]]), tmp_path / "day.xlsx")
    with pytest.raises(InputError, match=r"not read back.*\.h5 or \.json"):
        read_result(tmp_path / "day.xlsx")
