"""A fault that is planted in the relaxation never reaches the user as a bound."""

from dataclasses import replace

import pytest

import ucac
from tests.search.tiny import line, tiny, unit
from ucac.search import cut_program
from ucac.search.bounds.guard import FALSE_CUT, FALSE_MODEL
from ucac.search.subproblems import pricing


@pytest.fixture(scope="module")
def truth():
    units = [unit("far", 10), unit("near", 50, bus="b", pmin_mw=10, cost_fixed=100)]
    case = tiny(units, {"b": [50, 120, 60]}, [line(r_pu=0.03)])
    return case, ucac.solve(case, gap=1e-5, workers=1)


def assert_caught(truth, note):
    case, honest = truth
    result = ucac.solve(case, gap=1e-5, workers=1, time_limit=20)
    assert note in result.notes
    assert result.objective == pytest.approx(honest.objective, rel=1e-5)
    for bound in (result.lower_bound, *(step.lower_bound for step in result.log)):
        assert bound is None or bound <= honest.objective * (1 + 1e-6)
    return result


def test_an_invalid_cut_is_dropped_and_the_gap_still_closes(truth, monkeypatch):
    floor, calls = pricing.network_floor, []

    def wrong_once(*arguments):
        calls.append(None)  # The first call is for the pool's balance.
        return floor(*arguments) + 0.05 * (len(calls) == 2)

    monkeypatch.setattr(pricing, "network_floor", wrong_once)
    assert assert_caught(truth, FALSE_CUT.format("root")).status == "optimal"


def test_a_master_that_overcharges_gives_no_bound(truth, monkeypatch):
    with_epigraphs = cut_program.with_epigraphs

    def dearer(model):
        program, columns = with_epigraphs(model)
        return replace(program, cost=1.1 * program.cost), columns

    monkeypatch.setattr(cut_program, "with_epigraphs", dearer)
    result = assert_caught(truth, FALSE_MODEL)
    assert (result.status, result.lower_bound) == ("feasible", None)
