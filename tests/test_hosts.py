"""ucac inside other people's programs."""

import multiprocessing

import pytest

import ucac
from tests.search.tiny import line, tiny, unit
from ucac.kernels import compiling
from ucac.search import tuning


def day():
    units = [unit("cheap", 10), unit("dear", 50, bus="b", pmin_mw=10, cost_fixed=100)]
    return tiny(units, {"b": [50, 120, 60, 70]}, [line()])


IN_A_DAEMON = """
import ucac
from ucac.search import tuning
tuning.WORTH_SENDING_S = tuning.WORTH_PROCESSES_S = -1
result = ucac.solve(ucac.read_case("six_bus").window(1, 4), workers=2)
assert (result.status, result.notes) == ("optimal", ()), result.notes
"""


def test_a_daemon_process_works_on_without_children():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(exec, (IN_A_DAEMON, {})).get(120) is None


def test_worker_processes_give_the_same_schedule(monkeypatch):
    alone = ucac.solve(day(), workers=1)
    monkeypatch.setattr(tuning, "WORTH_SENDING_S", -1)
    monkeypatch.setattr(tuning, "WORTH_PROCESSES_S", -1)
    with ucac.Solver(day(), workers=2) as solver:
        solver.solve()
        solver._engine.workers._ready.result(120)
        assert solver.solve().objective == pytest.approx(alone.objective)


def test_a_kernel_compiles_with_nowhere_to_cache():
    names = {}
    exec("def double(x):\n    return 2 * x", names)  # Numba has no folder for code with no file.
    assert compiling.compiled()(names["double"])(21) == 42


def test_a_solve_holds_one_gurobi_environment_and_releases_it(monkeypatch):
    gurobipy, events = pytest.importorskip("gurobipy"), []

    class Counted(gurobipy.Env):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            events.append("open")

        def dispose(self):
            super().dispose()
            events.append("close")

    monkeypatch.setattr(gurobipy, "Env", Counted)
    with ucac.Solver(day(), solver="gurobi", workers=1) as solver:
        assert solver.solve().status == "optimal"
        assert events == ["open", "close"]
