import pickle

import numpy as np
import pandas as pd
import pytest

import ucac
from tests.formats.peers import assert_same_case, quietly
from tests.formats.pypsa.networks import grid, pypsa


@pytest.fixture(scope="module")
def network():
    return grid()


@pytest.fixture(scope="module")
def result(network):
    return ucac.solve(network, gap=0.01, workers=1)


def test_pypsas_power_flow_at_our_dispatch_gives_our_voltages_and_flows(network, result):
    assert result.status == "optimal"
    ours, theirs = ucac.to_network(result, network), ucac.to_network(result, network)
    with quietly():
        assert theirs.pf(x_tol=1e-9)["converged"].all(axis=None)  # From a flat start.
    assert theirs.buses_t.v_mag_pu.to_numpy() == pytest.approx(result.schedule.vm_pu, abs=1e-6)
    assert theirs.generators_t.p.to_numpy() == pytest.approx(result.schedule.p_mw, abs=1e-3)
    assert theirs.generators_t.q.to_numpy() == pytest.approx(result.schedule.q_mvar, abs=1e-3)
    flows = ("p0", "q0", "p1", "q1")
    for kind, attributes, tolerance in (
        ("buses", ("v_mag_pu", "v_ang", "p", "q"), 1e-4),
        ("lines", flows, 1e-3),
        ("transformers", flows, 1e-3),
        ("links", ("p0", "p1"), 1e-6),
        ("shunt_impedances", ("p", "q"), 1e-4),
    ):
        for attribute in attributes:
            mine, found = (n.components[kind].dynamic[attribute] for n in (ours, theirs))
            found = found.reindex(columns=mine.columns).fillna(0)
            assert mine.size, (kind, attribute)
            np.testing.assert_allclose(mine, found, atol=tolerance, err_msg=f"{kind} {attribute}")


def test_the_copy_holds_the_commitment_and_the_original_is_untouched(network, result):
    solved = ucac.to_network(result, network)
    assert solved.generators_t.status["gas"].tolist() == [0, 1, 0]
    assert solved.generators_t.start_up["gas"].tolist() == [0, 1, 0]
    assert solved.generators_t.p.index.equals(network.snapshots)
    assert solved.buses_t.marginal_price["north"].iloc[0] == pytest.approx(20, abs=0.01)
    stored = solved.storage_units_t
    gain = 0.5 * (0.9 * stored.p_store["battery"] - stored.p_dispatch["battery"] / 0.95)
    np.testing.assert_allclose(stored.state_of_charge["battery"], 1 + gain.cumsum(), atol=1e-4)
    assert network.generators_t.p.empty and network.generators_t.p_set.empty


def test_the_copy_poses_the_same_problem_and_carries_the_objective(network, result, tmp_path):
    solved = ucac.to_network(result, network)
    assert solved.is_solved and solved.objective == pytest.approx(result.objective)
    with quietly():
        solved.pf()
        solved.export_to_netcdf(tmp_path / "solved.nc")
    for source in (solved, tmp_path / "solved.nc"):
        assert_same_case(ucac.read_case(source), result.case)
    with quietly():  # Outputs that were held at the schedule's would leave losses over.
        assert solved.optimize(log_to_console=False, threads=1, io_api="direct")[1] == "optimal"
    assert solved.generators_t.p.to_numpy().sum() < result.schedule.p_mw.sum() - 1
    assert ucac.to_network(result, solved).objective == pytest.approx(result.objective)


class Mine(pypsa.Network):
    pass


def test_the_copy_keeps_its_class_and_its_power_flow_when_it_is_copied(network, result):
    mine = grid()
    mine.__class__ = Mine
    assert isinstance(ucac.to_network(result, mine), Mine)
    with quietly():
        solved = pickle.loads(pickle.dumps(ucac.to_network(result, network)))
        solved = solved.copy(snapshots=solved.snapshots[1:])
        solved.generators.loc["wind", "p_set"] = 2.0
        solved.lpf()
    assert solved.generators_t.p["gas"].tolist() == pytest.approx(result.schedule.p_mw[1:, 1])
    assert solved.generators_t.p["wind"].tolist() == [2, 2] and solved.generators_t.p_set.empty


def test_load_that_is_shed_comes_back_as_a_load_of_its_own():
    n = grid()
    n.generators.loc["diesel", "p_nom"] = 1
    result = ucac.solve(ucac.read_case(n, shed_price=900), gap=0.05, workers=1)
    solved = ucac.to_network(result, n)
    served = solved.loads_t.p
    assert served["ucac: change of load at isle"].tolist() == pytest.approx([-1.24] * 3, abs=1e-3)
    solved.loads.loc["farm", "p_set"] += 1
    served = ucac.to_network(result, solved).loads_t.p
    assert served["ucac: change of load at isle (2)"].tolist() == pytest.approx([-1] * 3)


def test_a_batch_takes_a_network_and_logs_no_flood(network, tmp_path, caplog):
    caplog.set_level("INFO")  # As PyPSA sets it.
    rows = ucac.solve_batch(network, tmp_path, hours=0.5, gap=0.1, workers=1)
    assert rows["status"].tolist() == ["optimal"] and (tmp_path / "ring.result.h5").exists()
    assert {record.name.partition(".")[0] for record in caplog.records} == {"ucac"}


def test_a_result_of_another_network_is_refused(network, result):
    other = grid()
    other.transformers.loc["shifter", "phase_shift"] = -4
    with pytest.raises(ucac.InputError, match="shift_deg differs for 'shifter'"):
        ucac.to_network(result, other)
    with quietly():
        other = network.copy(snapshots=network.snapshots[:2])
    with pytest.raises(ucac.InputError, match="other periods"):
        ucac.to_network(result, other)
    with pytest.raises(ucac.InputError, match="period applies only"):
        ucac.to_network(result, network, period=1)
    with pytest.raises(ucac.InputError, match="takes a Result and then"):
        ucac.to_network(result, pd.DataFrame())
