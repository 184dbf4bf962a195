"""A network follows the rules of the PyPSA that made it."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ucac
from tests.formats.foreign_samples import noted
from tests.formats.peers import assert_same_case, quietly
from tests.formats.pypsa.networks import grid, pypsa, since


@pytest.fixture
def read(tmp_path):
    """Two hours of 90 MW, a dear unit, and a cheap one with these attributes."""

    def read(version, tables=(), **cheap):
        units = [
            dict(name="dear", bus="a", p_nom=100, marginal_cost=50),
            dict(name="cheap", bus="a", p_nom=100, marginal_cost=1) | cheap,
        ]
        files = {
            "network": f"name,pypsa_version\nday,{version}",
            "snapshots": ",snapshot\n0,x\n1,y",
            "buses": "name,v_nom\na,220\nb,220",
            "loads": "name,bus,p_set\nload,a,90",
            "generators": pd.DataFrame(units).to_csv(index=False),
        }
        for name, text in (files | dict(tables)).items():
            (tmp_path / f"{name}.csv").write_text(text + "\n")
        return ucac.read_case(tmp_path)

    return read


RAMPED = dict(up_time_before=0, ramp_limit_up=0.3)
BOTH = dict(committable=True, down_time_before=1, start_up_cost=7)


@pytest.mark.parametrize(
    ("version", "cheap", "cost"),
    [
        ("1.0.7", RAMPED, 180),
        ("1.2.4", RAMPED, 30 + 150 * 50),  # It is held at 0 in the first hour.
        ("1.4.0", RAMPED, 180),
        ("1.3.0", BOTH, 180),
        ("1.4.0", BOTH, 187),
        ("", BOTH, 187),
        ("0.35.2", dict(p_set=10), 180),
        ("1.0.0", dict(p_set=10), 20 + 160 * 50),
    ],
)
def test_the_state_before_the_first_snapshot(read, version, cheap, cost):
    case = read(version, **cheap)
    assert ucac.solve(case, gap=1e-5, workers=1).objective == pytest.approx(cost, rel=1e-4)
    assert noted(case, "states no pypsa_version") == (not version)


@pytest.mark.parametrize(("version", "least"), [("1.3.0", -9), ("1.4.0", -3)])
def test_angle_limits(read, version, least):
    lines = "name,bus0,bus1,x,s_nom,v_ang_min,v_ang_max\nab,a,b,20,100,-9,3"
    branches = read(version, {"lines": lines}).branches
    assert (branches.angle_min_deg[0], branches.angle_max_deg[0]) == (least, 3)


def curve(*points):
    rows = "".join(f"\n{k},{x},{y}" for k, (x, y) in enumerate(points))
    return {"generators-marginal_cost-pw": f"name,cheap,cheap\nattribute,p_pu,marginal_cost{rows}"}


def test_a_piecewise_cost_prices_each_stretch(read):
    case = read("1.4.0", curve((0, 0), (0.5, 10), (0.7, 40), (1, 80)))
    cost = 2 * (50 * 10 + 20 * 40 + 20 * 50)
    assert ucac.solve(case, gap=1e-5, workers=1).objective == pytest.approx(cost, rel=1e-4)
    falling = curve((0, 0), (0.5, 30), (1, 20))
    assert read("1.4.0", falling, p_min_pu=0.5).cost_curves.cost.tolist() == [1500, 2500]
    with pytest.raises(ucac.InputError, match="'cheap': a piecewise marginal_cost that falls"):
        read("1.4.0", falling)


@pytest.mark.parametrize(
    ("version", "tables", "cheap", "message"),
    [
        ("1.4.0", {}, dict(maintainable=True), "'cheap': maintainable is not modelled"),
        ("1.0.7", {}, RAMPED | BOTH, "other rules before PyPSA 1.1"),
        ("1.4.0", {"generators-start_up_cost": ",cheap\n0,1\n1,2"}, BOTH, "start_up_cost that"),
        ("1.9.0", {}, dict(must_rest=3), "'cheap': must_rest: ucac does not know this attribute"),
        ("1.9.0", {"reserves": "name,amount\nup,5"}, {}, "reserves: ucac does not know this table"),
        ("soon", {}, {}, "'soon' is not a version"),
    ],
)
def test_refusals(read, version, tables, cheap, message):
    with pytest.raises(ucac.InputError, match=message):
        read(version, tables, **cheap)


def test_columns_that_cannot_be_pypsas_are_only_named(read):
    assert noted(read("1.4.0", must_rest=3), "not used: 'must_rest'")
    newer = read("1.9.0", owner="us")
    assert noted(newer, "not used: 'owner'") and noted(newer, "the newest that ucac knows")


def test_an_attribute_that_pypsa_declares_and_we_do_not_know_counts_unless_at_its_default(
    monkeypatch,
):
    n = grid()
    assert not noted(ucac.read_case(n), "not used")  # Fails when PyPSA adds what we must learn.
    units = n.components.generators
    defaults = units.defaults.copy()
    defaults.loc["must_rest"] = defaults.loc["min_up_time"]
    monkeypatch.setitem(vars(units.ctype), "defaults", defaults)
    n.generators["must_rest"] = 0
    assert not noted(ucac.read_case(n), "must_rest")
    n.generators.loc["gas", "must_rest"] = 2
    with pytest.raises(ucac.InputError, match="'gas': must_rest: ucac does not know"):
        ucac.read_case(n)


@since(1, 3)
def test_a_movable_shift_and_curves_of_other_components_are_refused():
    n = grid()
    n.transformers.loc["shifter", "phase_shift_max"] = 10.0
    with quietly():
        n.add(
            "Link", "bent", bus0="town", bus1="isle", p_nom=5, efficiency={0: 0, 0.5: 0.9, 1: 0.8}
        )
        n.add("StorageUnit", "lake", bus="town", p_nom=5, marginal_cost={0: 0, 0.5: 1, 1: 2})
    with pytest.raises(ucac.InputError) as error:
        ucac.read_case(n)
    for words in (
        "'shifter': a phase shift that moves",
        "'bent': a piecewise efficiency",
        "'lake': a piecewise marginal_cost",
    ):
        assert words in str(error.value)


def test_curves_are_read_from_a_store(tmp_path):
    # The next test's network, from PyPSA 1.4's export_to_hdf5, which takes PyTables.
    packed = Path(__file__).parents[2] / "fixtures" / "pypsa_curves.h5.gz"
    (tmp_path / "day.h5").write_bytes(gzip.decompress(packed.read_bytes()))
    curves = ucac.read_case(tmp_path / "day.h5").cost_curves
    assert curves.p_mw.tolist() == [0, 50, 100, 0, 50]
    assert curves.cost.tolist() == [0, 500, 2500, 0, 1000]


@since(1, 3)
def test_curves_are_read_from_each_kind_of_file_and_priced_in_the_copy(tmp_path):
    with quietly():
        n = pypsa.Network(snapshots=range(2))
        n.add("Bus", "b")
        n.add("Load", "load", bus="b", p_set=[30, 120])
        n.add("Generator", "two", bus="b", p_nom=100, marginal_cost={0: 0, 0.5: 10, 1: 40})
        n.add("Generator", "one", bus="b", p_nom=50, marginal_cost={0: 0, 1: 20})
        n.export_to_csv_folder(tmp_path / "day")
        n.export_to_netcdf(tmp_path / "day.nc")
        n.export_to_excel(tmp_path / "day.xlsx")
    result = ucac.solve(n, gap=1e-5, workers=1)
    assert result.objective == pytest.approx(300 + 500 + 1000 + 800, rel=1e-4)
    for name in ("day", "day.nc", "day.xlsx"):
        assert_same_case(ucac.read_case(tmp_path / name), result.case)
    with quietly():
        opex = ucac.to_network(result, n).statistics.opex()
    assert np.sum(opex) == pytest.approx(result.objective, rel=1e-5)
