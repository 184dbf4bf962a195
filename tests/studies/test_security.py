"""Judging a schedule that was made without the outages, and secure results as files."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import ucac
from tests.cli.test_commands import run  # noqa: F401
from tests.formats.results.test_files import FIXTURES, assert_same, both
from tests.search.security.examples import ring, ring_of_version_3, ring_result, two_lines
from tests.search.tiny import solved
from ucac.search.security import screen
from ucac.sheets import limits


@pytest.fixture(scope="module")
def plain():
    return solved(two_lines([50, 65, 80], contingencies=None))


def test_states_are_found_or_proven_impossible(plain):
    case = two_lines([50, 65, 80])
    security = ucac.check_outages(case, plain.schedule)
    assert (security.secure, security.impossible, security.not_found) == (
        False,
        (("lose one", 3),),
        (),
    )
    assert [v.period for v in ucac.check_schedule(case, security.schedule).violations] == [3]
    assert 5 <= security.schedule.outage_p_mw[1, 0, 1] <= 10
    assert ucac.check_outages(two_lines([50, 65, 80], 21), plain.schedule).secure


def test_a_failed_search_proves_nothing(plain, monkeypatch):
    monkeypatch.setattr(
        screen, "corrected", lambda _, __, outage, start, clock: (start, np.inf, 1.0)
    )
    security = ucac.check_outages(two_lines([50, 65, 80]), plain.schedule, workers=1)
    assert (security.impossible, security.not_found) == ((("lose one", 3),), (("lose one", 2),))


def test_a_secure_schedule_is_found_secure_without_its_states():
    assert ucac.check_outages(ring(), replace(ring_result().schedule, outage_vm_pu=None)).secure


def test_a_schedule_that_fails_before_any_outage_is_refused(plain):
    with pytest.raises(ucac.InputError, match=r"before any outage.*power balance"):
        ucac.check_outages(two_lines([50, 65, 81]), plain.schedule)


def test_the_commands(run):  # noqa: F811
    ucac.write_case(two_lines([50, 80], contingencies=None), "two.h5")
    assert run("solve two.h5 --out plain.json --workers 1")[0] == 0
    status, out, _ = run("check two.h5 plain.json --n-1")
    assert status == 1 and "Proven impossible" in out and "branch one, in period 2" in out
    ucac.write_case(two_lines([50, 80], 100, contingencies=None), "two.h5")
    assert run("check two.h5 plain.json --n-1")[0] == 0
    status, out, _ = run("solve two.h5 --n-1 --out secure.h5 --workers 1")
    assert status == 0 and "survives 4 outages" in out
    assert run("check two.h5 secure.h5 --n-1")[0] == run("check two.h5 secure.h5")[0] == 0
    status, _, err = run("solve two.h5 --with controls")
    assert status == 2 and "PSS/E" in err


@both
def test_a_secure_result_loses_nothing(tmp_path, suffix):
    ucac.write_result(ring_result(), tmp_path / f"day{suffix}")
    assert_same(ucac.read_result(tmp_path / f"day{suffix}"), ring_result())


@both
@pytest.mark.parametrize(("version", "case"), [(2, ring), (3, ring_of_version_3)])
def test_a_stored_secure_result_opens_whole(suffix, version, case):
    result = ucac.read_result(FIXTURES / f"secure_v{version}{suffix}")
    assert_same(result.case, case())
    verdict = ucac.check_schedule(case(), result.schedule)
    assert verdict.feasible and verdict.cost == pytest.approx(result.objective)
    assert result.schedule.binds.any() and result.plain_objective < result.objective


def test_another_tools_json_may_leave_out_what_is_lost_or_fixed(tmp_path):
    path = tmp_path / "day.json"
    ucac.write_result(ring_result(), path)
    content = json.loads(path.read_text())
    content["branches"] = {"bc": {"tap": content["branches"]["bc"]["tap"]}}
    del content["format"], content["contingencies"]["g1"]["generators"]["g1"]
    del content["contingencies"]["bc"]
    path.write_text(json.dumps(content))
    verdict = ucac.check_schedule(ring(), ucac.read_result(path, ring()).schedule)
    assert {(v.rule, v.outage) for v in verdict.violations} == {("outage state", "bc")}
    del content["contingencies"]["g1"]["buses"]["a"]
    path.write_text(json.dumps(content))
    with pytest.raises(ucac.InputError, match="contingencies, 'g1', buses: no entry for 'a'"):
        ucac.read_result(path, ring())


def test_too_many_states_are_refused_before_the_solve(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 20 * 216)
    with pytest.raises(ucac.OutputError, match=r"use \.h5"):
        ucac.solve(ring(), out=tmp_path / "day.json")
    monkeypatch.setattr(limits, "OUTAGE_VALUES", 100)
    with pytest.raises(ucac.InputError, match="4 outages in 3 periods hold 216 numbers"):
        ucac.solve(ring())


def test_tables_workbook_and_page_show_outages_and_controls(tmp_path):
    result, s = ring_result(), ring_result().schedule
    tables = result.tables()
    assert tables["taps"].tap.tolist() == s.tap[:, 1].tolist()
    assert tables["shunts"].q_mvar.to_numpy() == pytest.approx(
        7 * s.shunt_steps[:, 0] * s.vm_pu[:, 1] ** 2
    )
    assert tables["zone_reserve"].held_mw[2, "east"] == pytest.approx(30, abs=1e-3)
    outages = tables["outages"]
    assert outages.vm_min_pu[2, "g1"] == s.outage_vm_pu[1, 2].min()
    assert outages.corrected_mw[2, "g1"] >= s.p_mw[1, 0] - 5
    assert outages.binds.sum() == s.binds.sum() > 0 and outages.loading_percent.max() <= 100.001
    ucac.write_result(result, tmp_path / "day.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "day.xlsx")["shunts"]["B2"]
    assert (cell.value, cell.data_type) == ("=bank", "s")
    ucac.write_report(
        replace(result, schedule=replace(s, binds=s.binds | True)), tmp_path / "a.html"
    )
    page = Path(tmp_path, "a.html").read_text("utf-8")
    assert all(x in page for x in ("Security costs", "=bank, steps", "bc, tap", "&lt;b&gt;ab"))
    assert "<b>ab" not in page
