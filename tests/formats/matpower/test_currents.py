"""PowerModels' current limits."""

from math import inf, nan

import pytest
from pytest import approx

import ucac
from tests.formats.foreign_samples import BRANCHES, noted, ucjl_day, write, write_matpower
from tests.formats.two_buses import most_import, power_flow


def table(names, rows, name="branch_currents"):
    return f"%column_names% {names}\nmpc.{name} = [{rows}];\n"


@pytest.mark.parametrize("tap", [0.95, 1.05])
def test_the_current_binds_at_either_end_of_a_transformer(tmp_path, tap):
    path = write_matpower(
        tmp_path,
        bus=["1 3 0 0 0 0 1 1 0 230 1 1 1", "2 1 60 20 0 0 1 1 0 230 1 1.1 0.8"],
        gen=["1 0 0 99 -99 1 100 1 99 0", "2 0 0 0 0 1 100 1 60 0"],
        branch=[f"1 2 0.02 0.2 0 0 0 0 {tap} 0 1 0 0"],
        gencost=["2 0 0 2 20 0", "2 0 0 2 90 0"],
        tail=table("c_rating_a", "45"),
    )
    most = most_import(lambda mw: 45 - power_flow([(0.02, 0.2, 0)], mw, tap=tap).current_mva)
    result = ucac.solve(path, gap=1e-5, workers=1)
    assert result.status == "optimal" and 60 - result.schedule.p_mw[0, 1] == approx(most, abs=0.01)


def test_they_stand_beside_the_ratings_and_come_with_a_network(tmp_path):
    idle = "10 35 0 0.1 0 0 0 0 0 0 0 0 0"
    tail = table("km c_rating_a", "9 70; 9 0; 9 -1")
    tail += table("c_rating_b c_rating_c", "80 90; 30 0; 0 0", "branch_more")
    case = ucac.read_case(write_matpower(tmp_path, branch=[*BRANCHES, idle], tail=tail))
    lines = case.branches
    assert lines.rate_mva.tolist() == [120, inf, inf]
    assert lines.current_from_mva.tolist() == lines.current_to_mva.tolist() == [70, inf, inf]
    assert lines.emergency_current_to_mva == approx([90, 30, nan], nan_ok=True)
    assert noted(case, "the column km of mpc.branch_currents")
    day = write(tmp_path, "day.json", ucjl_day())
    joined = ucac.read_case(day, network=tmp_path / "sample.m").branches
    assert joined.current_to_mva.tolist() == [70, inf, inf]


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        (table("c_rating_a", "5"), "line 22.*1 rows for 2 branches"),
        (table("c_rating_a", "5; -5"), "row 2.*c_rating_a must be a number of 0 or more"),
        (table("c_rating_a", "NaN; 5"), "row 1.*c_rating_a must be a number"),
        (table("km c_rating_a", "5; 5"), "1 columns for 2 names"),
        (table("c_rating_a", "5; 5") + table("c_rating_a", "6; 6", "branch_x"), "given twice"),
        ("mpc.branch_currents = [5; 5];", "line 21.*no column names"),
    ],
)
def test_a_table_that_cannot_be_read_is_refused(tmp_path, tail, message):
    with pytest.raises(ucac.InputError, match=message):
        ucac.read_case(write_matpower(tmp_path, tail=tail))
