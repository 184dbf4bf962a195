import csv
import dataclasses

import numpy as np
import pandas as pd
import pytest

from tests.report.examples import AWKWARD, full_result, without_schedule, zero_schedule
from ucac.case.build import build_case
from ucac.errors import OutputError
from ucac.formats.commitment import read_commitment
from ucac.formats.native.folder import write_tables
from ucac.result import Result


def test_the_costs_add_up_to_scips_objective():
    result = full_result()
    tables = result.tables()
    costs = tables["costs"].sum()
    assert (costs > 1).all()
    assert costs["total"] == pytest.approx(result.objective, rel=1e-7)
    assert costs.drop("total").sum() == pytest.approx(costs["total"])
    assert tables["dispatch"]["cost"].sum() + costs["shedding"] == pytest.approx(costs["total"])
    shed_mwh = tables["shedding"]["shed_mw"].sum() * result.case.period_h
    assert costs["shedding"] == pytest.approx(shed_mwh * result.case.shed_price)


def test_supply_meets_load_and_losses():
    power = full_result().tables()["losses"]
    supply = power.generation_mw + power.storage_mw + power.shed_mw
    np.testing.assert_allclose(supply, power.load_mw + power.loss_mw, atol=1e-4)
    assert (power[["branch_loss_mw", "shunt_loss_mw", "dc_loss_mw"]] > 0).all(axis=None)


def test_flows_on_parallel_and_reversed_lines_match_the_textbook():
    line = dict(r_pu=0, x_pu=0.5)
    case = build_case(
        buses=dict(bus=["a", "b"], vmin_pu=[0.9, 0.9], vmax_pu=[1.1, 1.1]),
        branches=[
            dict(branch="out", from_bus="a", to_bus="b", rate_mva=200, **line),
            dict(branch="back", from_bus="b", to_bus="a", **line),
        ],
        generators=[dict(generator="G", bus="a", pmin_mw=0, pmax_mw=1, initial_h=1)],
        demand=[dict(period=1, bus="b", p_mw=1, q_mvar=0)],
    )
    schedule = zero_schedule(case, va_deg=np.array([[30.0, 0.0]]))
    flows = Result("feasible", 0, None, schedule, case).tables()["flows"].loc[1]
    p, q = 100 * np.sin(np.pi / 6) / 0.5, 100 * (1 - np.cos(np.pi / 6)) / 0.5
    ends = flows[["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]]
    np.testing.assert_allclose(ends, [[p, q, -p, q], [-p, q, p, q]])
    assert flows.loc["out", "loading_percent"] == pytest.approx(np.hypot(p, q) / 2)
    assert np.isnan(flows.loc["back", "loading_percent"])


def test_labels_point_at_the_right_values():
    result = full_result()
    tables, schedule = result.tables(), result.schedule
    assert tables["dispatch"].loc[(2, "=1+1"), "p_mw"] == schedule.p_mw[1, 1]
    assert tables["commitment"].loc[AWKWARD[0]].tolist() == schedule.on[:, 0].tolist()
    assert tables["prices"].loc[(2, "B2")].tolist() == [25, -2.5]
    assert tables["voltages"].loc[(1, "B3"), "vm_pu"] == schedule.vm_pu[0, 2]
    assert np.isnan(tables["voltages"].loc[(1, "dead"), "vm_pu"])
    assert tables["storage"].loc[(2, "S1"), "energy_mwh"] == schedule.energy_mwh[1, 0]
    assert tables["dc_lines"].loc[(1, "D1"), "sent_mw"] == schedule.dc_p_mw[0, 0]
    assert tables["log"]["gap"].iloc[-1] == pytest.approx(5e-4)
    assert tables["summary"].loc["solver SCIP", "value"] == "10"


def test_changing_a_table_leaves_the_result_alone():
    result = full_result()
    dispatch = result.tables()["dispatch"]
    dispatch.loc[:, "p_mw"] = -1.0
    assert result.schedule.p_mw.max() > 0


def test_csv_files_hold_the_numbers_and_no_formula(tmp_path):
    result = dataclasses.replace(full_result(), notes=("@SUM(A1)",))
    result.to_csv(tmp_path / "new" / "tables")
    files = {path.stem: path for path in (tmp_path / "new" / "tables").iterdir()}
    assert files.keys() == result.tables().keys()
    np.testing.assert_allclose(pd.read_csv(files["dispatch"]).p_mw, result.schedule.p_mw.ravel())
    texts = [path.read_text("utf-8").splitlines() for path in files.values()]
    cells = {cell for lines in texts for row in csv.reader(lines) for cell in row}
    assert "'=1+1" in cells and not any(cell.startswith(("=", "@")) for cell in cells)
    assert (read_commitment(files["commitment"], result.case) == result.schedule.on).all()


def test_a_result_with_no_schedule_leaves_no_stale_rows(tmp_path):
    full_result().to_csv(tmp_path)
    result = without_schedule("infeasible", causes=("Too little capacity.",))
    result.to_csv(tmp_path)
    assert [name for name, table in result.tables().items() if len(table)] == ["summary"]
    assert pd.read_csv(tmp_path / "flows.csv").shape == (0, 11)
    assert "Too little capacity." in (tmp_path / "summary.csv").read_text()


def test_a_case_folder_or_a_file_is_not_overwritten(tmp_path):
    write_tables(full_result().case, tmp_path / "case")
    storage = tmp_path / "case" / "storage.csv"
    before = storage.read_bytes()
    with pytest.raises(OutputError, match="holds a case"):
        full_result().to_csv(tmp_path / "case")
    with pytest.raises(OutputError, match="cannot write tables"):
        full_result().to_csv(storage)
    assert storage.read_bytes() == before
