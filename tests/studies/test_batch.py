import os
import signal
import threading
import time
from dataclasses import replace

import pandas as pd
import pytest

import ucac
from tests.one_bus import one_bus
from ucac.options import Options
from ucac.studies.batch import runners
from ucac.studies.batch.folder import _digest
from ucac.studies.batch.plan import plan_runs

CASES = [one_bus([mw, 50], name=f"load {mw}") for mw in (60, 130, 500)]
COSTS = [1100, 3000]  # The last case is infeasible.


@pytest.fixture
def solved(monkeypatch):
    """The names of the cases that reach the solver."""
    names, solve_case = [], runners.solve_case

    def spy(case, options):
        names.append(case.name)
        return solve_case(case, options)

    monkeypatch.setattr(runners, "solve_case", spy)
    return names


def test_a_bad_case_does_not_end_the_batch(tmp_path):
    table = ucac.solve_batch([tmp_path / "absent.h5", *CASES], tmp_path / "runs", workers=1)
    assert table["status"].tolist() == ["error", "optimal", "optimal", "infeasible"]
    assert "absent.h5" in table["message"][0]
    assert table["objective"][1:3].tolist() == pytest.approx(COSTS, rel=1e-3)
    saved = pd.read_csv(tmp_path / "runs/summary.csv")
    assert saved["case"].tolist() == ["absent", "load_60", "load_130", "load_500"]
    result = ucac.read_result(tmp_path / "runs" / saved["file"][2])
    assert ucac.check_schedule(CASES[1], result.schedule).cost == pytest.approx(
        saved["objective"][2]
    )


def test_only_finished_runs_of_the_same_case_and_options_are_skipped(tmp_path, solved):
    first = ucac.solve_batch(CASES, tmp_path, workers=1)
    solved.clear()
    pd.testing.assert_frame_equal(ucac.solve_batch(CASES, tmp_path), first)
    assert solved == []

    # A killed run leaves what the solver saved along the way, however good that looks.
    ucac.solve(CASES[0], workers=1, out=tmp_path / first["file"][0])
    edited = one_bus([120, 50], name="load 130")
    table = ucac.solve_batch([CASES[0], edited, CASES[2]], tmp_path, workers=1)
    assert solved == ["load 60", "load 130"]
    assert table["objective"][1] == pytest.approx(2500, rel=1e-3)

    ucac.solve_batch(CASES[2], tmp_path, workers=1, gap=1e-4)
    assert solved[2:] == ["load 500"]


def test_an_interrupted_run_ends_the_batch_and_is_repeated(tmp_path, monkeypatch):
    def interrupted(case, options):
        return replace(ucac.solve(case, **options), notes=("Interrupted.",))

    with monkeypatch.context() as patch:
        patch.setattr(runners, "solve_case", interrupted)
        table = ucac.solve_batch(CASES[:2], tmp_path, workers=1)
    assert table["status"].tolist() == ["interrupted", "not run"]
    ucac.solve_batch(CASES[:2], tmp_path, workers=1)
    assert "Interrupted." not in ucac.read_result(tmp_path / table["file"][0]).notes


def test_runs_get_distinct_names_that_stay_in_the_folder():
    sources = ["a/day.h5", "b/Day.json.gz", replace(CASES[0], name="../../x")]
    names = [run.name for run in plan_runs(sources, None, {"start": None})]
    assert names == ["day", "Day-2", "x"]
    days = plan_runs("rts", 3, {"start": "2020-02-28"})
    assert [run.reading["start"] for run in days] == ["2020-02-28", "2020-02-29", "2020-03-01"]
    assert days[1].name == "rts_2020-02-29"


@pytest.mark.parametrize("options", [dict(days=2), dict(days=2, start="soon"), dict(gap=-1)])
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options):
    with pytest.raises(ucac.InputError):
        ucac.solve_batch(CASES, tmp_path / "runs", **options)
    assert os.listdir(tmp_path) == []


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_cluster_survives_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    killed = []

    def kill_a_busy_worker(client, pids):
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                os.kill(pids[busy[0]], signal.SIGKILL)
                killed.append(busy[0])
            time.sleep(0.01)

    loopback = dict(dashboard=False, dashboard_address="127.0.0.1:0")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=loopback,
            local_directory=str(tmp_path / "dask"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        killer = threading.Thread(target=kill_a_busy_worker, args=(client, client.run(os.getpid)))
        killer.start()
        table = ucac.solve_batch(CASES, tmp_path, scheduler=cluster.scheduler_address)
        killer.join()
        assert killed[0] not in client.nthreads()
        other = ucac.solve_batch(one_bus([70]), tmp_path / "other", scheduler=client)
        assert client.status == "running"
    assert table["status"].tolist() == ["optimal", "optimal", "infeasible"]
    assert other["objective"][0] == pytest.approx(700, rel=1e-3)
    for case, file, cost in zip(CASES, table["file"], COSTS, strict=False):
        verdict = ucac.check_schedule(case, ucac.read_result(tmp_path / file).schedule)
        assert verdict.feasible
        assert verdict.cost == pytest.approx(cost, rel=1e-3)


def test_a_batch_of_the_last_release_is_still_recognised():
    case, released = ucac.read_case("six_bus"), "6fc2ed3d466ecf02487d5c0f4cb8d7ce"
    assert _digest(case, Options()) == released
    assert _digest(case, Options(own_solvers=False)) != released
    assert _digest(case.replace(branches={"circuits": 2}), Options()) != released
