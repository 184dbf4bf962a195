import os
from dataclasses import fields, replace

import numpy as np
import pytest

import ucac
from tests.balanced import COST, PERIODS, rich_result
from tests.one_bus import one_bus
from ucac.studies import handover

QUICK = dict(workers=1, gap=1e-5)


def rows(schedule, which):
    return ucac.Schedule(**{f.name: getattr(schedule, f.name)[which] for f in fields(schedule)})


def rolled(case, **options):
    result = ucac.solve_rolling(case, **QUICK | options)
    verdict = ucac.check_schedule(case, result.schedule)
    assert verdict.feasible
    assert result.objective == pytest.approx(verdict.cost)
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    return result


@pytest.mark.parametrize("seam", range(1, PERIODS))
def test_a_schedule_cut_anywhere_is_two_feasible_ones_of_the_same_cost(seam):
    case, schedule = rich_result().case, rich_result().schedule
    head, tail = rows(schedule, slice(seam)), rows(schedule, slice(seam, None))
    first = ucac.check_schedule(handover.window_case(case, None, seam), head)
    second = ucac.check_schedule(handover.window_case(case, head, PERIODS), tail)
    assert first.violations == second.violations == ()
    assert first.cost + second.cost == pytest.approx(COST)


@pytest.mark.parametrize(("needed", "held"), [(5, False), (24, True)])
def test_only_reserve_that_is_needed_holds_a_unit_on(needed, held):
    case, past = rich_result().case, rows(rich_result().schedule, slice(4))
    reserve = past.reserve_mw.copy()
    reserve[3, 1] = 20  # With its 26 MW, peak is then 6 MW above its shut-down limit.
    case = replace(case, reserve_mw=np.full(PERIODS, needed))
    past = handover.without_spare_reserve(case, replace(past, reserve_mw=reserve))
    assert past.reserve_mw[3, 1] == (20 if held else 14)
    assert handover.held_on(case, past).tolist() == [False, held, False, False]


def test_overlapping_windows_on_a_network(tmp_path):
    case = ucac.read_case("six_bus").window(1, 10)
    result = rolled(case, window=6, step=3, gap=1e-3, out=tmp_path / "day.h5")
    assert result.objective >= ucac.solve(case, workers=1).lower_bound
    windows = [note.split(":")[0] for note in result.notes if "cost $" in note]
    assert windows[-2:] == ["Window 2 (periods 4 to 9)", "Window 3 (periods 7 to 10)"]
    assert "that window only" in result.notes[0]
    assert os.listdir(tmp_path) == ["day.h5"]
    assert ucac.read_result(tmp_path / "day.h5").objective == result.objective


def test_hours_in_status_cross_several_seams():
    result = rolled(one_bus([120, 50, 50, 50], dear=dict(initial_h=-1, min_up_h=3)), window=1)
    assert result.schedule.on[:, 1].tolist() == [True, True, True, False]


def test_reserve_above_the_shut_down_limit_forbids_a_stop_across_the_seam():
    case = one_bus([50, 50, 50], dear=dict(shutdown_limit_mw=20), reserve=[30, 0, 0])
    result = rolled(case, window=1)
    assert result.schedule.on[:, 1].tolist() == [True, True, False]
    assert result.objective == pytest.approx(900 + 900 + 500, rel=1e-5)


@pytest.mark.parametrize(("table", "first", "on"), [(10, 40, False), (40, 10, True)])
def test_a_stop_ramps_down_to_the_minimum_of_the_period_before(table, first, on):
    availability = [dict(period=1, generator="dear", pmin_mw=first)]
    case = one_bus([140, 60], dear=dict(pmin_mw=table, ramp_down_mw=5), availability=availability)
    assert rolled(case, window=1).schedule.on[:, 1].tolist() == [True, on]


@pytest.mark.parametrize("loads", [[50, 50, 50, 50], [215, 50, 50, 50]])
def test_storage_reaches_its_end_state(loads):
    store = dict(storage="s", bus="b", charge_mw=10, discharge_mw=20, energy_min_mwh=0)
    store |= dict(energy_max_mwh=50, initial_mwh=20, final_mwh=30)
    store |= dict(charge_efficiency=0.9, discharge_efficiency=1)
    result = rolled(one_bus(loads, storage=[store]), window=1)
    assert result.schedule.energy_mwh[-1, 0] == pytest.approx(30, abs=1e-3)


def test_a_commitment_is_shared_out_among_the_windows():
    result = rolled(one_bus([50] * 4), window=2, commitment={"dear": [None, None, None, 1]})
    assert result.schedule.on[:, 1].tolist() == [False, False, False, True]


def test_a_failed_window_is_named_and_the_periods_before_are_kept(tmp_path):
    case = one_bus([50, 50, 150], dear=dict(min_down_h=5))  # Feasible, if dear never stops.
    result = ucac.solve_rolling(case, window=2, out=tmp_path / "day.json", **QUICK)
    assert (result.status, result.schedule) == ("unknown", None)
    assert any("Window 2 (periods 3 to 3) has no schedule" in note for note in result.notes)
    assert result.partial.objective == pytest.approx(1000, rel=1e-5)
    kept = ucac.read_result(tmp_path / "day.partial.json")
    assert kept.case.periods == 2
    assert ucac.check_schedule(kept.case, kept.schedule).feasible


def test_an_infeasible_first_window_proves_the_case_infeasible():
    assert ucac.solve_rolling(one_bus([500, 50]), window=1, **QUICK).status == "infeasible"


def test_the_verdict_on_paced_storage_reaches_nobody():
    # Only the store can cover the first two hours, which an even pace would forbid.
    store = dict(storage="s", bus="b", charge_mw=20, discharge_mw=20, energy_max_mwh=40)
    case = one_bus([210, 210, 40, 40], storage=[store | dict(initial_mwh=30, final_mwh=30)])
    seen = []
    rolled(case, window=2, callback=lambda snapshot: seen.append(snapshot.status))
    assert seen and "infeasible" not in seen


def test_the_callback_ends_the_whole_run():
    def in_second(snapshot):
        return "periods 2" in snapshot.case.name

    result = ucac.solve_rolling(one_bus([50] * 4), window=1, callback=in_second, **QUICK)
    assert result.schedule is None
    assert result.partial.case.periods in (1, 2)


@pytest.mark.parametrize(("window", "step"), [(0, None), (2.5, None), (2, 3), (2, 0)])
def test_bad_lengths_are_refused(window, step):
    with pytest.raises(ucac.InputError, match=r"window|step"):
        ucac.solve_rolling(one_bus([50]), window=window, step=step)
