import dataclasses
import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucac
from tests.report.examples import fleet_result, full_result, renamed, without_schedule
from ucac.report import wording
from ucac.report.summary import summary


def words(result):
    return " ".join(summary(result).split())


def test_cost_bound_gap_and_the_on_off_table():
    result = fleet_result([[1, 0]] * 6 + [[1, 1], [0, 1]])
    result = dataclasses.replace(result, lower_bound=160.0, options={"gap": 0.001})
    assert "costs $180.00. No schedule costs less than $160.00, a gap of 12.5%" in words(result)
    assert "wider than the 0.1% asked for" in words(result)
    assert summary(result).endswith("period  1      7\nG1      ###### #.\nG2      ...... ##")


def test_no_bound_is_not_called_proven():
    assert "No bound is proven" in words(fleet_result([[1]]))


def test_infeasible_names_its_causes_and_unknown_keeps_its_bound():
    infeasible = without_schedule("infeasible", causes=("Period 3 lacks 5 MW.",))
    assert "proven that no schedule meets every rule" in words(infeasible)
    assert "Why there is no schedule: - Period 3 lacks 5 MW." in words(infeasible)
    unknown = without_schedule("unknown", lower_bound=-1234.5, notes=("Out of time.",))
    assert "not proven that none exists. Any schedule costs at least -$1,234.50" in words(unknown)
    assert "Out of time." in words(unknown)


def test_a_fixed_commitment_narrows_the_claim():
    result = ucac.solve(fleet_result([[1]]).case, commitment=np.zeros((1, 1)), workers=1)
    assert "no schedule with the given commitment" in words(result)


def test_shedding_is_shown_exactly_when_it_is_allowed():
    assert "Load shed" not in words(fleet_result([[1]]))
    result = fleet_result([[1]] * 4, shed_price=900, period_h=0.5)
    assert "Load shed none (allowed at $900.00/MWh)" in words(result)
    result.schedule.shed_mw[[0, 1, 3]] = 3
    assert "4.50 MWh at $900.00/MWh, in periods 1-2, 4, at bus 1" in words(result)


def test_a_large_fleet_and_a_long_horizon_stay_short():
    on = np.zeros((168, 300), bool)
    on[:, :100] = on[9:20, 100:150] = True
    text = summary(fleet_result(on))
    assert len(text.splitlines()) < 60 and max(map(len, text.splitlines())) <= 100
    for expected in ("G101    10-20", "10 more", "On throughout, 100", "Off throughout, 150"):
        assert expected in text


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.text(st.characters(), min_size=1))
def test_no_text_of_the_user_can_control_the_terminal(text):
    result = full_result()
    case = renamed(result.case, generators=(text, "\x1b[31m\r", "\u202e"), buses=(text,) * 4)
    case = dataclasses.replace(case, name=text, notes=(text,))
    shown = summary(dataclasses.replace(result, case=case, causes=(text,))).replace("\n", "")
    assert not {unicodedata.category(char) for char in shown} & {"Cc", "Cf", "Cs", "Zl", "Zp"}


@pytest.mark.parametrize(
    ("gap", "text"), [(0.001, "0.1%"), (0.0010001, "0.101%"), (3.4e-7, "0.000034%"), (-1e-12, "0%")]
)
def test_a_gap_is_rounded_up(gap, text):
    assert wording.percent(gap) == text


def test_the_notebook_summary_escapes_names():
    result = full_result()
    assert "optimal" in repr(result) and len(repr(result)) < 160
    assert f"${result.objective:,.2f}" in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_() and "<script" not in result._repr_html_()
