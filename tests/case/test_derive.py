"""Case.replace, without and window, and how a case shows itself."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

from tests.case.examples import assert_same, full_case, small
from ucac.errors import InputError
from ucac.formats.bundled import bundled_path
from ucac.formats.native.folder import read_tables


@pytest.fixture(scope="module")
def six():
    return read_tables(bundled_path("six_bus"))


def test_no_change_and_a_change_to_the_same_change_nothing():
    case = full_case()
    assert_same(case.replace(), case)
    assert_same(case.replace(**vars(case)), case)
    assert_same(case.replace(**{k: v for k, v in case.tables().items() if k != "case"}), case)


def test_only_what_is_named_changes(six):
    load = six.demand_mw * 1.02
    found = six.replace(demand_mw=load, shed_price=900, reserve_mw=5)
    changes = {"demand_mw": load, "shed_price": 900, "reserve_mw": np.full(24, 5.0)}
    assert_same(found, dataclasses.replace(six, **changes))
    assert found.replace(shed_price=None).shed_price is None


@pytest.mark.parametrize(
    "change",
    [
        {"G2": {"pmax_mw": 70}},
        {"pmax_mw": {"G2": 70}},
        {"pmax_mw": [220, 70, 20]},
        {"pmax_mw": pd.Series({"G3": 20, "G2": 70})},
    ],
)
def test_ways_to_change_a_cell(six, change):
    expected = dataclasses.replace(six.generators, pmax_mw=np.array([220.0, 70, 20]))
    assert_same(six.replace(generators=change).generators, expected)
    assert six.generators.pmax_mw[1] == 100


def test_some_buses_or_units_by_period(six):
    case = six.replace(demand_mw={3: np.arange(24)}, availability={"G2": {"pmax_mw": 60}})
    assert case.demand_mw[:, 2].tolist() == list(range(24))
    assert (case.demand_mw[:, 3] == six.demand_mw[:, 3]).all()
    case = case.replace(availability={"out": {"G3": np.arange(24) < 2}})
    assert np.argwhere(case.availability.out).tolist() == [[0, 2], [1, 2]]
    assert (case.availability.pmax_mw[:, 1] == 60).all()
    assert_same(case.replace(availability=None).availability, six.availability)


def test_references_follow_names_and_arrays_follow_the_new_order(six):
    buses = six.tables()["buses"][::-1]
    case = six.replace(buses=buses, demand_mw=np.tile(np.arange(6), (24, 1)))
    assert [case.buses.name[i] for i in case.generators.bus] == ["1", "2", "6"]
    assert (case.demand_mvar == six.demand_mvar[:, ::-1]).all()
    assert case.demand_mw[0].tolist() == [0, 1, 2, 3, 4, 5]


def test_a_longer_horizon_needs_only_what_is_not_empty():
    assert small().replace(demand_mw=np.ones((5, 2))).availability.out.shape == (5, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shed_prize": 1}, "did you mean 'shed_price'"),
        ({"generators": {"G9": {"pmax_mw": 1}}}, "unknown generator 'G9'"),
        ({"generators": {"G1": {"pmax": 1}}}, "did you mean 'pmax_mw'"),
        ({"generators": {"G1": {"pmax_mw": 1}}}, "'G1'.*pmin_mw 100 is above pmax_mw 1"),
        ({"generators": {"G1": {"pmax_mw": np.nan}}}, "NaN"),
        ({"generators": {"pmax_mw": [1, 2]}}, "differ in length"),
        ({"demand_mw": np.ones((5, 6))}, "24 periods, but the demand has 5"),
        ({"demand_mw": np.ones((24, 5))}, "shape"),
        ({"demand_mw": "high"}, "real numbers"),
        ({"demand_mw": None}, "shape"),
        ({"buses": {"bus": [1, 2, 4, 5, 6]}}, "demand.*unknown bus '3'"),
    ],
)
def test_a_change_is_validated(six, changes, message):
    with pytest.raises(InputError, match=message):
        six.replace(**changes)


def test_warnings_follow_the_change(six):
    stuck = six.replace(generators={"G1": {"startup_limit_mw": 50}})
    assert "never start" in stuck.notes[0]
    assert stuck.replace(generators={"G1": {"startup_limit_mw": None}}).notes == ()


def test_without(six):
    assert six.without("G1", "G3").generators.in_service.tolist() == [False, True, False]
    case = full_case().without("@cell")
    assert (case.storage.name, len(case.condensers.name)) == ((), 1)
    with pytest.raises(InputError, match="no generator, condenser or storage 'G7'"):
        six.without("G7")


def test_window():
    case = full_case().window(2, 3)
    assert case.demand_mw.tolist() == [[-3, 0, 0], [0, 0, 0]]
    assert case.reserve_mw.tolist() == [0, 1.5]
    assert case.availability.out[:, 0].tolist() == [False, True]
    assert_same(case.generators, full_case().generators)
    for first, last in [(0, 1), (2, 1), (1, 3), (1.5, 2)]:
        with pytest.raises(InputError, match="within 1 to 2"):
            case.window(first, last)


def test_summaries(six):
    assert repr(six) == (
        "<Case 'six_bus': 6 buses, 7 branches, 3 generators, 24 periods of 1 h, peak load 256.0 MW>"
    )
    hostile = six.replace(name="<script>\x1b", notes=["<img src=x>"])
    page = hostile._repr_html_()
    assert "340.0 MW" in page and "&lt;script&gt;" in page and "&lt;img" in page
    assert "<script" not in page and "<img" not in page and "\x1b" not in repr(hostile)


def test_a_case_keeps_its_methods_through_pickle_and_dataclasses(six):
    copy = dataclasses.replace(pickle.loads(pickle.dumps(six)), name="copy")
    assert_same(copy.window(1, 2).replace(name=six.name), six.window(1, 2))
