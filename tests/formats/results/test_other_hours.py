"""A result beside a case of other hours, or with its rows in another order."""

import json
from dataclasses import fields, replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import ucac
from tests.balanced import rich_result
from tests.one_bus import one_bus
from tests.search.security.examples import ring, ring_result
from ucac.check import matching
from ucac.cli import main
from ucac.formats.commitment import read_commitment
from ucac.formats.warm_start import read_warm_start, warm_schedule

# Six half hours, across the change of the clocks.
START = pd.Timestamp("2024-10-27 01:30", tz="Europe/Berlin")
CASE = rich_result().case.replace(start=START)
RESULT = replace(rich_result(), case=CASE)
ON = RESULT.schedule.on


def later(hours, case=CASE):
    return case.replace(start=START + timedelta(hours=hours))


def shuffled(case, seed):
    tables, rng = case.tables(), np.random.default_rng(seed)
    for name in ("buses", "branches", "generators", "storage", "shunts", "contingencies"):
        tables[name] = tables[name].iloc[rng.permutation(len(tables[name]))]
    return ucac.build_case(**tables)


@pytest.fixture(params=["result", "r.h5", "r.json"], scope="module")
def source(request, tmp_path_factory):
    if request.param == "result":
        return RESULT
    ucac.write_result(RESULT, path := tmp_path_factory.mktemp("saved") / request.param)
    return path


def test_a_commitment_is_matched_by_time(source):
    part = CASE.window(3, 5)
    for case in (part, part.replace(time_zone="UTC")):
        assert read_commitment(source, case).tolist() == ON[2:5].tolist()
    assert read_commitment(source, rich_result().case).tolist() == ON.tolist()


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (later(CASE.period_h), "do not line up"),
        (later(-24), "do not line up"),
        (later(0.1).window(1, 2), "does not line up"),
        (CASE.replace(period_h=2 * CASE.period_h).window(1, 2), "does not line up"),
        (rich_result().case.replace(period_h=2 * CASE.period_h), "does not line up"),
        (rich_result().case.replace(start="2024-10-27 01:30"), "offset from UTC"),
        (rich_result().case.window(1, 2), "6 periods, the case 2"),
    ],
)
def test_other_hours_are_refused(source, case, words):
    with pytest.raises(ucac.InputError, match=words):
        read_commitment(source, case)
    with pytest.raises(ucac.InputError, match=words):
        ucac.check_schedule(case, RESULT) if source is RESULT else ucac.read_result(source, case)


def test_periods_of_no_whole_second_match_themselves(tmp_path):
    result = replace(RESULT, case=CASE.replace(period_h=0.0833))
    ucac.write_result(result, tmp_path / "r.json")
    assert read_commitment(tmp_path / "r.json", result.case).tolist() == ON.tolist()


def test_no_table_loses_its_labels():
    long = pd.DataFrame(dict(date="2024-10-27", period=[1, 2], generator="peak", on=1))
    assert np.nansum(read_commitment(long, CASE)) == 2
    counted = pd.DataFrame(dict(hour=range(6), peak=1), pd.to_datetime(CASE.times, utc=True))
    assert np.nansum(read_commitment(counted, CASE)) == 6
    for table in (long, counted):
        with pytest.raises(ucac.InputError, match="do not line up"):
            read_commitment(table, later(24))
    array = pytest.importorskip("xarray").DataArray(
        ON[:, ::-1], dict(period=range(6), generator=list(CASE.generators.name[::-1]))
    )
    assert read_commitment(array, CASE).tolist() == ON.tolist()


def test_a_warm_start_is_matched_by_time_and_name(source):
    case = shuffled(later(2 * CASE.period_h), 1)
    result = RESULT if source is RESULT else read_warm_start(source, case)
    schedule, note = warm_schedule(result, case)
    assert "holds 4 of the 6 periods" in note and case.generators.name != CASE.generators.name
    for name, output in zip(case.generators.name, schedule.p_mw.T, strict=True):
        own = RESULT.schedule.p_mw[:, CASE.generators.name.index(name)]
        assert output.tolist() == own[[2, 3, 4, 5, 5, 5]].tolist()


def test_a_warm_start_of_another_day_is_not_used():
    today = one_bus([60, 130]).replace(start="2024-01-01")
    with ucac.Solver(today, workers=1) as solver:
        result = solver.solve(today.replace(start="2024-01-02"), warm_start=solver.solve())
    assert result.status == "optimal" and "warm start was not used" in result.notes[0]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("result", [RESULT, ring_result()], ids=["devices", "outages"])
def test_a_result_is_judged_by_name(result, seed):
    verdict = ucac.check_schedule(shuffled(result.case, seed), result)
    assert verdict.feasible and verdict.cost == pytest.approx(result.objective)


def test_an_outage_that_the_result_lacks_has_no_state():
    extra = pd.DataFrame([dict(contingency="again", branch="bc")])
    case = ring().replace(contingencies=pd.concat([extra, ring().tables()["contingencies"]]))
    assert {v.outage for v in ucac.check_schedule(case, ring_result()).violations} == {"again"}


def test_every_field_of_a_schedule_is_matched():
    assert set(matching._AXES) == {field.name for field in fields(ucac.Schedule)}


@pytest.mark.parametrize("check", [ucac.check_schedule, ucac.check_outages])
def test_what_cannot_be_judged_is_refused(check):
    for case, given, words in (
        (CASE, None, "a Result or its schedule"),
        (CASE, replace(RESULT, schedule=None), "has no schedule"),
        (CASE.window(1, 5), RESULT, "do not line up"),
        (one_bus([1] * 6, period_h=CASE.period_h), RESULT, "the case has no 'base'"),
    ):
        with pytest.raises(ucac.InputError, match=words):
            check(case, given)


@pytest.mark.parametrize("line", ["check next.h5 r.json", "solve next.h5 --commitment r.json"])
def test_the_commands_refuse_another_tools_result_of_other_hours(
    tmp_path, monkeypatch, capsys, line
):
    monkeypatch.chdir(tmp_path)
    ucac.write_case(later(24), "next.h5")
    ucac.write_result(RESULT, path := tmp_path / "r.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": "theirs"}))
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert "r.json: its times, 2024-10-27 01:30+02:00 to" in capsys.readouterr().err
