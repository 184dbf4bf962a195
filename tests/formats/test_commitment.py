import numpy as np
import pandas as pd
import pytest

from tests.balanced import rich_result
from ucac.errors import InputError
from ucac.formats.commitment import read_commitment
from ucac.formats.results.files import write_result

RESULT = rich_result()
CASE = RESULT.case
FREE = np.nan
PEAK, BASE = [0, 1, 1, FREE, 0, 0], [1, FREE, FREE, FREE, FREE, FREE]
WANTED = np.array([BASE, PEAK, [FREE] * 6, [FREE] * 6]).T
BY_UNIT = pd.DataFrame([PEAK, BASE], index=["peak", "base"], columns=range(1, 7))


@pytest.mark.parametrize(
    "source",
    [
        WANTED,
        WANTED.tolist(),
        {"peak": PEAK, "base": [True, None, None, None, None, None], "wind": None},
        BY_UNIT,
        BY_UNIT.rename_axis("unit").reset_index(),
        BY_UNIT.T,
        BY_UNIT.T.rename_axis("period"),
        BY_UNIT.T.reset_index(drop=True),
        BY_UNIT.stack().rename_axis(["generator", "period"]).to_frame("on"),
    ],
)
def test_each_form_in_python(source):
    np.testing.assert_array_equal(read_commitment(source, CASE), WANTED)


@pytest.mark.parametrize(
    "text",
    [
        "generator,1,2,3,4,5,6\npeak,0,1,1,,0,0\nbase,1,,,,,\n",
        ",1,2,3,4,5,6,\npeak,0,0.9999999,1.0,,-0,0,\nbase,1\n",
        "\ufeffMy plan;;;;;;\n\nUnit;t6;t5;t4;t3;t2;t1\n peak ;off;off;;on;1,0;0\nbase;;;;;;TRUE\n",
        "unit,0,1,2,3,4,5\npeak,0,1,1,,0,0\nbase,1\n",
        ",peak,base\n0,0,1\n1,1,\n2,1,\n3,,\n4,0,\n5,0,\n",
        "hour,PEAK,Base,Remarks\n0,0,1,x\n1,1,\n2,1,\n3,,\n4,0,\n5,0,\n",
        "period,peak,base\n1,0,1\n2,1,\n3,1,\n4,,\n5,0,\n6,0,\n",
        "period,generator,on\n1,base,1\n1,peak,0\n2,peak,1\n3,peak,1\n5,peak,0\n6,peak,0\n",
    ],
)
def test_each_form_of_csv(tmp_path, text):
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    np.testing.assert_array_equal(read_commitment(tmp_path / "plan.csv", CASE), WANTED)


TIMES = pd.date_range("2024-10-27 01:30", periods=6, freq="30min", tz="Europe/Berlin")
TIMED = CASE.replace(start=TIMES[0], period_h=0.5)
BY_TIME = BY_UNIT.T.set_axis(TIMES)


@pytest.mark.parametrize(
    "frame",
    [
        BY_TIME,
        BY_TIME.T,
        BY_TIME[::-1].tz_convert("UTC"),
        BY_TIME.tz_localize(None),
        BY_TIME.reindex(pd.date_range(end=TIMES[-1], periods=9, freq="30min"), fill_value=0),
        BY_TIME.stack().rename_axis(["time", "unit"]).to_frame("status"),
    ],
)
def test_timestamps_are_matched_by_instant_as_the_clocks_go_back(tmp_path, frame):
    frame.to_csv(tmp_path / "plan.csv")
    for source in (frame, tmp_path / "plan.csv"):
        np.testing.assert_array_equal(read_commitment(source, TIMED), WANTED)


@pytest.mark.parametrize("form", [pd.DataFrame, dict])
def test_a_commitment_for_other_times_is_refused(form):
    with pytest.raises(InputError, match="do not line up"):
        read_commitment(form(BY_TIME.shift(freq="30min")), TIMED)


def test_a_workbook(tmp_path):
    BY_UNIT.to_excel(tmp_path / "plan.xlsx")
    np.testing.assert_array_equal(read_commitment(tmp_path / "plan.xlsx", CASE), WANTED)


@pytest.mark.parametrize("name", ["day.json", "day.h5", "day.xlsx"])
def test_a_result(tmp_path, name):
    write_result(RESULT, tmp_path / name)
    for source in (RESULT, tmp_path / name):
        assert read_commitment(source, CASE).tolist() == RESULT.schedule.on.tolist()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit,1,2,3,4,5,6\npeek,0,1,1,,0,0\n", "the case has no 'peek'"),
        ("unit,1,2,3,4,5,6\npeak,0,1,1,,0,0\npeak,1,1,1,1,1,1\n", "'peak' appears twice"),
        ("unit,1,2,3,4,5,6\npeak,0,0.5,1,,0,0\n", "unit 'peak', period 2: '0.5' is neither"),
        ("unit,2,3,4,5,6,7\npeak,0,1,1,,0,0\n", "'7' is not a period from 1 to 6"),
        ("unit,1,2,3\npeak,0,1,1\n", "each period from 1 to 6"),
        ("period,generator,on\n1,base,1\n1,base,0\n", "row 3: unit 'base' has period 1 twice"),
        ("", "a row for each unit"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, words):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(InputError, match=rf"plan\.csv.*{words}"):
        read_commitment(tmp_path / "plan.csv", CASE)


@pytest.mark.parametrize("source", [WANTED.T, {"peak": [1, 0]}, {"peak": [2] * 6}, 3])
def test_bad_values_are_refused(source):
    with pytest.raises(InputError, match="commitment"):
        read_commitment(source, CASE)
