"""The tables of outages, controls and zones."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ucac
from tests.case.examples import small
from tests.oracles.random_cases import random_case
from tests.search.security.examples import ring

LINE = {"from_bus": 1, "to_bus": 2, "x_pu": 0.1}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            dict(branches=[LINE | dict(tap_min=1.1, tap_max=0.9)]),
            "tap_min 1.1 is above tap_max 0.9",
        ),
        (dict(branches=[LINE | dict(tap_min=1.05)]), "tap_min 1.05 is above tap 1"),
        (dict(branches=[LINE | dict(tap_min=0)]), "tap_min.*above 0"),
        (dict(branches=[LINE | dict(emergency_mva=0)]), "emergency_mva.*ambiguous"),
        (dict(buses=dict(bus=[1, 2], vmax_pu=1, emergency_vmin_pu=1.1)), "is above vmax_pu 1"),
        (
            dict(generators=[dict(generator="g", bus=1, corrective_mw=-1)]),
            "corrective_mw.*negative",
        ),
        (dict(shunts=[dict(shunt="s", bus=1, step_mvar=5, steps=1.5)]), "steps.*whole"),
        (dict(shunts=[dict(shunt="s", bus=3, step_mvar=5, steps=1)]), "unknown bus '3'"),
        (dict(contingencies=[dict(contingency="c", branch="L7")]), "unknown branch 'L7'"),
        (dict(contingencies=[dict(contingency="c", generator="G2")]), "unknown generator 'G2'"),
        (dict(contingencies=[dict(contingency="c")]), "name the branch or the generator"),
        (
            dict(contingencies=[dict(contingency="c", branch="L1")]),
            "'c'.*islands the load at bus '2'",
        ),
        (dict(branch_outages=[dict(period=1, branch="L1")]), "'L1' islands the load at bus '2'"),
        (dict(branch_outages=[dict(period=2, branch="L1")]), "ends at period 1"),
        (dict(zone_reserve=[dict(period=1, zone="z", reserve_mw=1)]), "unknown zone 'z'"),
    ],
)
def test_bad_input_is_named(tables, message):
    with pytest.raises(ucac.InputError, match=message):
        small(**tables)


def test_a_contingency_that_islands_load_only_during_a_planned_outage():
    lose = [dict(contingency="c", branch="L1")]
    tables = dict(branches=[LINE, LINE], contingencies=lose, demand=[[0, 5], [0, 5]])
    planned = dict(branch_outages=[dict(period=2, branch="L2")])
    with pytest.raises(ucac.InputError, match="islands the load at bus '2' in period 2"):
        small(**tables, **planned)
    assert small(**tables, **planned, shed_price=100).branch_out.tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize("seed", range(8))
def test_n_minus_1_leaves_out_just_what_splits_the_grid(seed):
    case = random_case(seed, buses=6, out_of_service=False)
    kept = np.random.default_rng(seed).random(len(case.branches.name)) > 0.15
    case = case.replace(branches=dict(in_service=kept))

    def parts(live):
        graph = nx.MultiGraph(
            list(zip(case.branches.from_bus[live], case.branches.to_bus[live], strict=True))
        )
        graph.add_nodes_from(range(6))
        return nx.number_connected_components(graph)

    secure = case.n_minus_1()
    for k in np.flatnonzero(kept):
        splits = parts(kept & (np.arange(len(kept)) != k)) > parts(kept)
        assert secure.lost_branches[:, k].sum() == (not splits)
        assert (f"'{case.branches.name[k]}'" in " ".join(secure.notes)) == splits
    assert (secure.lost_units.sum(axis=0) == 1).all()
    assert secure.n_minus_1().contingencies.name == secure.contingencies.name


def test_a_window_and_the_tables_keep_them():
    last = ring().window(2, 3)
    assert last.branch_out[:, 4].tolist() == [False, True]
    assert last.zone_reserve_mw.tolist() == [[30], [0]]
    copy = ucac.build_case(**last.tables())
    assert np.array_equal(copy.lost_branches, ring().lost_branches)
    assert copy.lost_units.tolist() == [[0, 0, 0], [0, 0, 0], [1, 0, 0], [0, 1, 0]]


def test_planned_outages_by_time_and_wide(tmp_path):
    case = ring().replace(start="2025-03-01 06:00", branch_outages=None)
    ucac.write_case(case, tmp_path)
    for text in ("time;branch\n01.03.2025 08:00;AC\n", "period,ac\n1,no\n2,\n3,yes\n"):
        (tmp_path / "branch_outages.csv").write_text(text)
        assert np.array_equal(ucac.read_case(tmp_path).branch_out, ring().branch_out)
    wide = case.replace(branch_outages=pd.DataFrame({"ac": [False, False, True]}))
    assert np.array_equal(wide.branch_out, ring().branch_out)
