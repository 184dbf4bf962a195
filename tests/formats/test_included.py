"""Another tool's contingencies, controls and zones apply when they are asked for."""

import numpy as np
import pytest
from pytest import approx

import ucac
from tests.formats.foreign_samples import (
    BRANCHES,
    noted,
    ucjl_day,
    write,
    write_matpower,
    write_rts,
)
from tests.formats.psse.samples import raw_text


def test_matpowers_emergency_rating_is_its_third_or_else_its_second(tmp_path):
    rows = [f"10 20 0 0.1 0 100 {b} {c} 0 0 1 0 0" for b, c in ((110, 120), (110, 0), (0, 0))]
    case = ucac.read_case(write_matpower(tmp_path, branch=[*rows, BRANCHES[1]]))
    assert case.branches.emergency_mva[:3] == approx([120, 110, np.nan], nan_ok=True)


def test_ucjls_contingencies_fall_on_the_networks_branches(tmp_path):
    day = ucjl_day()
    day["Transmission lines"]["l3"] = {"Source bus": "b2", "Target bus": "b1"}
    day["Contingencies"]["c2"] = {"Affected lines": ["l3"], "Affected generators": ["g2"]}
    path, grid = (
        write(tmp_path, "day.json", day),
        write_matpower(tmp_path, branch=BRANCHES[::-1] + BRANCHES[:1]),
    )
    plain = ucac.read_case(path, network=grid)
    assert not plain.contingencies.name and noted(plain, "--with contingencies")
    case = ucac.read_case(path, network=grid, include="contingencies")
    assert case.lost_branches.tolist() == [[0, 1, 0], [0, 0, 1]]
    assert case.lost_units.tolist() == [[0, 0], [0, 1]]
    with pytest.raises(ucac.InputError, match="no branch for 'l1'; give the AC network"):
        ucac.read_case(path, include=["contingencies"])


@pytest.mark.parametrize(
    ("code", "windings"),
    [
        (1, ["1.05,0,0,75,90,0,1,2,1.1,0.9", "0.95"]),
        (2, ["241.5,0,0,75,90,0,1,2,253,207", "109.25"]),
    ],
)
def test_psses_taps_and_switched_shunts(tmp_path, code, windings):
    locked = ["1,2,0,'U',1", "0.01,0.2", "1,0,0,0,0,0,-1,2,1.1,0.9", "1"]
    text = raw_text(
        transformer=[f"1,2,0,'T',{code}", "0.01,0.2", *windings, *locked],
        switched_shunt=["7,1,0,1,1.05,0.95,0,100,'',9,2,-5,4,3", "2,0,0,1,1,1,0,100,'',6,2,3"],
    )
    path = write(tmp_path, "grid.raw", text)
    plain, case = ucac.read_case(path), ucac.read_case(path, include="controls")
    assert not plain.branches.movable.any() and plain.buses.bs_mvar.tolist() == [0, 6, 9]
    assert noted(plain, "--with controls")
    assert case.branches.movable.tolist() == [False, False, True, False]
    assert [side[2] for side in case.branches.tap_range] == approx([0.9 / 0.95, 1.1 / 0.95])
    assert case.branches.emergency_mva[[0, 2]].tolist() == [130, 90]
    assert (case.shunts.step_mvar.tolist(), case.shunts.steps.tolist()) == ([-5, 3], [2, 4])
    assert case.buses.bs_mvar.tolist() == [0, 6, 0]


def test_rts_gmlcs_products_are_kept_apart(tmp_path):
    folder = write_rts(tmp_path)
    next(folder.rglob("gen.csv")).with_name("reserves.csv").write_text(
        'Reserve Product,Requirement (MW),Eligible Regions\nSpin_Up_R1,1,1\nSpin_Up_R2,3,"(1,2)"\n'
    )
    reading = dict(start="2020-02-28T23:00", hours=2)
    plain, case = (
        ucac.read_case(folder, **reading),
        ucac.read_case(folder, **reading, include="zones"),
    )
    assert not plain.zones.name and noted(plain, "--with zones")
    assert case.zone_reserve_mw == approx(np.array([[2.3, 3], [2.4, 3]]))
    assert case.zones.bus.tolist() == [0, 1, 0, 1, 2]


@pytest.mark.parametrize("include", ["zones", "controls", "contingencies", "taps", 3])
def test_what_a_source_cannot_hold_is_refused(include):
    with pytest.raises(ucac.InputError, match="include"):
        ucac.read_case("six_bus", include=include)
