from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import ucac
from tests.formats.foreign_samples import noted
from tests.formats.peers import quietly
from tests.formats.pypsa.networks import grid, weigh


@pytest.fixture
def n():
    return grid()


def test_ramps_and_minimum_times_are_by_snapshot(n):
    n.generators.loc["gas", ["ramp_limit_up", "min_up_time", "down_time_before"]] = 0.2, 3, 5
    case = ucac.read_case(n)
    units = case.tables()["generators"].set_index("generator")
    assert (case.period_h, case.start) == (0.5, datetime(2030, 6, 1, 6))
    assert units.loc["gas", ["ramp_up_mw", "min_up_h", "initial_h"]].tolist() == [40, 1.5, -2.5]
    assert units["must_run"].tolist() == [True, False, True, True]
    assert units.loc["wind", ["qmin_mvar", "qmax_mvar"]].tolist() == [3, 3]
    assert case.branches.rate_mva[case.branches.name.index("typed")] == 140


def test_weightings_count_and_timestamps_that_disagree_are_noted(n):
    weigh(n, 1)
    case = ucac.read_case(n)
    assert (case.period_h, case.start) == (1, None) and noted(case, "is 0.5 h after the one before")
    n.snapshot_weightings.loc[:, ["objective", "stores"]] = 50, 0.5
    case = ucac.read_case(n)
    assert (case.period_h, case.generators.cost_linear[0]) == (0.5, 2000)


def test_reactive_limits_come_from_two_columns_of_ours(n):
    assert noted(ucac.read_case(n), "PyPSA has no reactive limits")
    n.generators["qmin_mvar"], n.generators["qmax_mvar"] = -20, [50, 40, 5, 1]
    case = ucac.read_case(n)
    assert case.generators.qmax_mvar.tolist() == [50, 40, 5, 1]
    assert not noted(case, "PyPSA has no reactive limits")


def test_an_outage_takes_one_of_the_parallel_circuits(n):
    n.transformers.loc["stock", "num_parallel"] = 3
    branches = ucac.read_case(n).branches
    lost = np.isin(branches.name, ["typed", "stock"])
    assert branches.circuits[lost].tolist() == [2, 3] and (branches.circuits[~lost] == 1).all()
    n.lines.loc["typed", "num_parallel"], n.transformers.loc["stock", "num_parallel"] = 1, 2
    after, fewer = branches.after_an_outage(lost), ucac.read_case(n).branches
    assert after.in_service[lost].all()
    for column in ("r_pu", "x_pu", "b_pu"):
        assert getattr(after, column)[lost] == pytest.approx(getattr(fewer, column)[lost])


def test_other_numbers_of_circuits_are_noted(n):
    n.lines.loc[["long", "typed"], "num_parallel"] = 2, 1.5
    case = ucac.read_case(n)
    assert (case.branches.circuits == 1).all()
    assert noted(case, "only with a type, so an outage takes all of each of these: 'long'")
    assert noted(case, "not a whole number, so an outage takes all of each of these: 'typed'")


def test_what_has_no_effect_is_noted(n):
    n.transformers.loc["shifter", "tap_position"] = 4
    n.generators["owner"] = "us"
    case = ucac.read_case(n)
    assert case.branches.tap[case.branches.name.index("shifter")] == 1.03
    assert noted(case, "counts only with a type, and so not for 'shifter'")
    assert noted(case, "attributes that are not used: 'owner'")
    assert noted(case, "Iron losses")


@pytest.mark.parametrize(
    ("kind", "name", "attribute", "value", "message"),
    [
        ("generators", "gas", "p_nom_extendable", True, "'gas': p_nom_extendable is not modelled"),
        ("generators", "gas", "e_sum_max", 90, "'gas': e_sum_max is not modelled"),
        ("generators", "gas", "bus", "nowhere", "unknown bus 'nowhere'"),
        ("storage_units", "battery", "cyclic_state_of_charge", True, "cyclic_state_of_charge"),
        ("storage_units", "battery", "standing_loss", 0.01, "standing_loss is not modelled"),
        ("links", "cable", "marginal_cost", 2, "'cable': marginal_cost is not modelled"),
        ("lines", "long", "s_nom", 0, "'long': s_nom × s_max_pu is 0"),
        ("lines", "typed", "type", "string", "unknown type 'string'"),
        ("buses", "south", "carrier", "DC", "only buses whose carrier is AC"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(n, kind, name, attribute, value, message):
    n.components[kind].static.loc[name, attribute] = value
    with pytest.raises(ucac.InputError, match=message):
        ucac.read_case(n)


def test_other_problems_are_refused(n):
    n.generators_t.marginal_cost = pd.DataFrame({"gas": [1.0, 2, 3]}, n.snapshots)
    with quietly():
        n.add("GlobalConstraint", "carbon", sense="<=", constant=1)
    with pytest.raises(ucac.InputError, match=r"(?s)'carbon'.*marginal_cost that changes"):
        ucac.read_case(n)
    n.snapshot_weightings["objective"] = [1, 2, 1]
    with pytest.raises(ucac.InputError, match="snapshot 2 has 2 and the first 1"):
        ucac.read_case(n)
    with pytest.raises(ucac.InputError, match="but the case is a PyPSA network"):
        ucac.read_case(n, units="units.csv")


def test_an_inactive_row_is_not_judged(n):
    n.generators.loc["gas", ["active", "p_nom_extendable", "p_min_pu"]] = False, True, 7
    n.generators.loc["gas", "marginal_cost"] = np.nan
    assert ucac.read_case(n).generators.in_service.tolist() == [True, False, True, True]
