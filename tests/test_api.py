"""`solve` and `Solver`, as a program that embeds them sees them."""

import errno
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ucac
from tests.oracles.random_cases import NONE, random_case
from tests.search.inner.test_nonconvex import LOW_MW, two_dispatches
from tests.search.tiny import assert_optimum, line, solved, tiny, unit
from ucac.solvers.highs import HighsMip

OPTIONS = dict(workers=1, time_limit=60)


def day(loads=(50, 120, 50), **dear):
    """At best 500 + 2,100 + 500. The dear unit adds 500 wherever it is on without need."""
    units = [unit("cheap", 10), unit("dear", 50, bus="b", pmin_mw=10, cost_fixed=100, **dear)]
    return tiny(units, {"b": list(loads)}, [line()])


def gapped():
    """Its first schedule comes long before its proof."""
    return two_dispatches(-10, pmax_mw=60)


def test_a_table_fixes_its_cells_and_leaves_the_empty_ones_free(tmp_path):
    table = tmp_path / "on.csv"
    table.write_text("generator,1,2,3\ncheap,,,0\ndear,1,,\n")
    for source in (table, pd.read_csv(table, index_col=0)):
        result = solved(day(), commitment=source)
        assert_optimum(result, 1000 + 2100 + 2600)
        assert result.schedule.on.T.tolist() == [[True, True, False], [True, True, True]]
        assert any("for that commitment only" in note for note in result.notes)


def test_a_result_fixes_its_whole_commitment():
    earlier = solved(day([120] * 3))
    assert_optimum(solved(day(), commitment=earlier), 4100)


def test_a_warm_start_does_not_override_the_commitment():
    with ucac.Solver(day(), **OPTIONS) as solver:
        assert_optimum(free := solver.solve(), 3100)
        assert_optimum(solver.solve(commitment={"dear": 1}, warm_start=free), 4100)
        assert solver.solve(commitment={"dear": 0}).status == "infeasible"
        assert_optimum(solver.solve(), 3100)


@pytest.mark.parametrize(
    ("case", "states", "words"),
    [
        (day(), [1, 0, 1], "period 2"),
        (day(must_run=True), [0, 1, 1], "dear must be both on and off in period 1"),
        (day(min_up_h=2, initial_h=-5), [0, 1, 0], "Minimum times"),
    ],
    ids=["capacity", "must run", "minimum time"],
)
def test_an_impossible_commitment_is_proved_so(case, states, words):
    result = solved(case, commitment={"dear": states})
    assert (result.status, result.schedule) == ("infeasible", None)
    assert words in " ".join(result.causes)


def test_a_commitment_binds_identical_units():
    twins = [unit("g", 10, pmin_mw=20), unit("h", 10, pmin_mw=20, initial_h=-5)]
    assert_optimum(
        solved(tiny([*twins, unit("dear", 50)], [50]), commitment={"g": 0, "h": 0}), 2500
    )
    twins = [unit(name, 50, cost_fixed=500, initial_h=-5) for name in "gh"]
    starts = [dict(generator=name, offline_h=1, cost=100) for name in "gh"]
    case = tiny([*twins, unit("cheap", 10)], [150, 50], startup_costs=starts)
    assert_optimum(solved(case, commitment={"g": [None, 1], "h": [None, 1]}), 4100 + 1600)


def test_prices_are_the_change_in_cost_with_load():
    units = [
        unit("slow", 10, cost_quadratic=0.05, ramp_up_mw=20, qmax_mvar=15, must_run=True),
        unit("quick", 30, bus="b", cost_quadratic=0.1, qmax_mvar=12, must_run=True),
    ]
    loads = {"a": [10, 20], "b": [30 + 10j, 70 + 20j]}
    case = tiny(units, loads, [line(r_pu=0.05)], period_h=0.5)
    with ucac.Solver(case, **OPTIONS) as solver:
        schedule = solver.solve().schedule
        assert schedule.price_p[0].max() < 0  # More load early eases the ramp that follows.
        assert schedule.price_q.max() > 0.05
        for field, prices in (("demand_mw", schedule.price_p), ("demand_mvar", schedule.price_q)):
            for cell, price in np.ndenumerate(prices):
                step = np.zeros(prices.shape)
                step[cell] = 0.05
                less, more = (
                    solver.solve(case.replace(**{field: getattr(case, field) + change})).objective
                    for change in (-step, step)
                )
                assert price == pytest.approx((more - less) / (0.1 * case.period_h), abs=0.01)


@pytest.mark.parametrize("seed", [3, 4, 7, 24])
def test_warm_and_cold_solves_never_contradict_each_other(seed):
    switches = NONE | dict(tight_ratings=True, minimum_times=True, startup_steps=True)
    case, rng = (
        random_case(seed, buses=3, units=3, periods=2, **switches),
        np.random.default_rng(seed),
    )
    units = case.generators
    changes = [
        dict(demand_mw=case.demand_mw * 3),
        dict(demand_mw=case.demand_mw * rng.uniform(0.6, 1.1, case.demand_mw.shape)),
        dict(generators={"cost_linear": units.cost_linear[::-1] / 2}),
        dict(availability=[dict(period=2, generator="G1", out=True)]),
        dict(generators={"initial_h": -units.initial_h}),
        dict(branches={"rate_mva": case.branches.rate_mva * 3}),
    ]
    with ucac.Solver(case, **OPTIONS) as solver:
        assert solver.solve().status == "optimal"
        for other in (case.replace(**change) for change in changes):
            warm, cold = solver.solve(other), solved(other)
            assert warm.status == cold.status
            assert warm.notes == cold.notes
            if warm.status != "infeasible":
                cost = min(warm.objective, cold.objective)
                assert max(warm.lower_bound, cold.lower_bound) <= cost * (1 + 1e-6)
                assert ucac.check_schedule(other, warm.schedule).feasible


def test_the_callback_sees_steady_progress_on_the_calling_thread():
    seen = []
    result = solved(gapped(), callback=lambda now: seen.append((threading.get_ident(), now)))
    assert {thread for thread, _ in seen} == {threading.get_ident()}
    assert [now.log[-1] for _, now in seen] == list(result.log)
    bounds = [now.lower_bound for _, now in seen if now.lower_bound is not None]
    assert bounds == sorted(bounds) and bounds[0] < bounds[-1] == result.lower_bound


def assert_kept(result, words):
    assert result.status == "feasible"
    assert result.lower_bound < result.objective == pytest.approx(-10 * LOW_MW)
    assert ucac.check_schedule(result.case, result.schedule).feasible
    assert any(words in note for note in result.notes)


def test_the_callback_can_stop_the_run():
    assert_kept(solved(gapped(), callback=lambda now: now.schedule is not None), "callback")


def test_ctrl_c_returns_the_best_so_far():
    pressed = []

    def press_once(now):
        if now.schedule is not None and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    assert_kept(solved(gapped(), callback=press_once), "Interrupted")


def test_an_error_in_the_callback_reaches_the_caller_and_the_solver_lives_on():
    with ucac.Solver(day(), **OPTIONS) as solver:
        with pytest.raises(ZeroDivisionError):
            solver.solve(callback=lambda _: 1 / 0)
        assert_optimum(solver.solve(), 3100)


def test_a_time_limit_too_short_for_anything_claims_nothing():
    result = ucac.solve(day(), workers=1, time_limit=1e-9)
    assert (result.status, result.schedule) == ("unknown", None)
    assert any("time limit" in note for note in result.notes)


def break_highs(monkeypatch):
    def fail(*_):
        raise MemoryError("no room")

    monkeypatch.setattr(HighsMip, "relax", fail)


def test_a_solver_failure_keeps_the_best_schedule_and_bound(monkeypatch):
    result = ucac.solve(
        gapped(), solver="highs", **OPTIONS,
        callback=lambda now: now.schedule and break_highs(monkeypatch),
    )  # fmt: skip
    assert_kept(result, "no room")


def test_a_solver_failure_with_nothing_to_keep_is_a_typed_error(monkeypatch):
    break_highs(monkeypatch)
    with pytest.raises(ucac.SolverError, match="no room"):
        ucac.solve(day(), solver="highs", **OPTIONS)


def test_a_full_disk_keeps_the_result_and_the_last_good_file(tmp_path, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_disk(now):
        if now.schedule is not None:
            monkeypatch.setattr(os, "replace", no_space)

    result = solved(gapped(), out=tmp_path / "out.h5", callback=fill_disk)
    assert_optimum(result, -10 * LOW_MW)
    assert result.notes[-1].startswith("Not saved:") and "No space" in result.notes[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["out.h5"]
    assert_kept(ucac.read_result(tmp_path / "out.h5"), "Saved during the run")


def test_a_bad_out_path_is_refused_before_the_solve(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ucac.OutputError):
        ucac.solve(day(), out=tmp_path / "file" / "out.h5", callback=pytest.fail)


def test_two_threads_solve_at_once():
    together = threading.Barrier(2)

    def solve(case):
        def meet(now):
            if len(now.log) <= 2:
                together.wait(60)

        return solved(case, callback=meet)

    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(solve, [day(), gapped()])
    assert_optimum(first, 3100)
    assert_optimum(second, -10 * LOW_MW)


@pytest.mark.parametrize("solver", ["auto", "gurobi"])
def test_a_solve_prints_nothing_and_leaves_signal_handlers_alone(solver, capfd, recwarn):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")

    def handlers():
        return [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]

    before, during = handlers(), []
    solved(gapped(), solver=solver, callback=lambda _: during.append(handlers()))
    solved(day([500]), solver=solver)
    assert during and all(now == before for now in [*during, handlers()])
    assert tuple(capfd.readouterr()) == ("", "")
    assert [str(warning.message) for warning in recwarn] == []


@pytest.mark.parametrize(
    "options",
    [
        dict(gap=-1),
        dict(gap=float("nan")),
        dict(time_limit=0),
        dict(solver="cplex"),
        dict(workers=0),
        dict(method="paper", relaxation="sdp"),
        dict(warm_start="yesterday.h5"),
        dict(commitment={"nobody": 1}),
    ],
    ids=str,
)
def test_a_wrong_option_is_an_input_error(options):
    with pytest.raises(ucac.InputError):
        ucac.solve(day(), **options)
