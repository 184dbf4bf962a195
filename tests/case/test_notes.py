"""What is read, but may not be what its author meant, is named."""

import pytest

import ucac
from tests.case.examples import small

WIND = [{"generator": "wind", "bus": 1, "pmax_mw": 80, "initial_h": 1}]


def noted(case, words):
    return any(words in note for note in case.notes)


@pytest.mark.parametrize(
    ("pmin", "pmax", "words"),
    [
        (None, [5, 5, None, None], "no pmax_mw for 'wind' in periods 3-4"),
        (None, [5, None, 5, 5], "no pmax_mw for 'wind' in period 2"),
        (None, [5, 109, 5, 5], "above the pmax_mw of the generators table for 'wind' in period 2"),
        (None, [0.1, 0.9, 1, 0], "not a fraction"),
        ([5, 6, 7, 8], [5, 6, 7, 8], "set must_run"),
    ],
)
def test_a_doubtful_series(pmin, pmax, words):
    rows = {"period": [1, 2, 3, 4], "generator": "wind", "pmin_mw": pmin, "pmax_mw": pmax}
    case = small(generators=WIND, demand={"2": [9] * 4}, availability=rows)
    assert len(case.notes) == 1 and words in case.notes[0]
    sound = {"pmin_mw": {"wind": 0}, "pmax_mw": {"wind": [5, 80, 0, 5]}}
    assert case.replace(availability=sound).notes == ()


def test_a_missing_load_is_named_and_a_zero_is_not(tmp_path):
    case = small(demand={"period": [1, 1, 2], "bus": [1, 2, 1], "p_mw": 5})
    assert noted(case, "demand: there is no row, and so no load, for bus '2' in period 2")
    ucac.write_case(small(demand={"1": [5, 5], "2": [5, 0]}), tmp_path)
    assert ucac.read_case(tmp_path).notes == ()


def test_files_that_are_not_read_are_named(tmp_path):
    ucac.write_case(small(), tmp_path)
    for name in ("wind.csv", "solar.xlsx", "README.txt"):
        (tmp_path / name).write_text("period,mw\n1,5\n")
    (note,) = ucac.read_case(tmp_path).notes
    assert "'wind.csv'" in note and "'solar.xlsx'" in note and "README" not in note


@pytest.mark.parametrize(
    ("heading", "hint"),
    [("g_pu", None), ("tap_pos", None), ("r_ohm", None), ("shift_rad", None),
     ("rate", "rate_mva"), ("shfit_deg", "shift_deg"), ("in_servce", "in_service")],
)  # fmt: skip
def test_only_a_slip_gets_a_hint(heading, hint):
    with pytest.raises(ucac.InputError, match="unknown column") as error:
        small(branches=[{"from_bus": 1, "to_bus": 2, "x_pu": 0.1, heading: 1}])
    assert str(error.value).partition("did you mean ")[2] == (f"'{hint}'?" if hint else "")
