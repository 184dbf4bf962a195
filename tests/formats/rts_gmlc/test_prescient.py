"""Folders as Prescient's users write them: flat, with names, and with only the columns needed."""

from datetime import datetime
from math import inf

import numpy as np
import pytest
from pytest import approx

import ucac
from tests.formats.damage import damaged_text, outcomes
from tests.formats.foreign_samples import noted, starts, write

POINTERS = "Simulation,Category,Object,Parameter,Data File\nDAY_AHEAD,Area,Coast,MW Load,load.csv\n"
SERIES = ("timeseries_pointers", "load")
FILES = {
    "bus.csv": "Bus ID,MW Load,MVAR Load,Area\n1,0,0,Hills\n2,10,1,Coast\n",
    "branch.csv": "UID,From Bus,To Bus,R,X,B,Cont Rating\nline,1,2,0,0.02,0,\n",
    "gen.csv": "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,QMax MVAR,QMin MVAR,Min Down Time Hr,"
    "Min Up Time Hr,Ramp Rate MW/Min,Start Time Hot Hr,Start Heat Hot MBTU,Non Fuel Start Cost $,"
    "Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1,Owner\n"
    "cheap,1,STEAM,100,10,50,-50,3,1,0.5,,,40,1,0.1,1,10000,10000,us\n"
    "dear,2,ENGINE,100,10,,,1,4,,1,7,,5,0.1,1,10000,10000,them\n",
    "timeseries_pointers.csv": POINTERS,
    "load.csv": "Year,Month,Day,Period,Coast\n" + "".join(f"2022,5,9,{k},60\n" for k in (1, 2, 3)),
}


@pytest.fixture
def read(tmp_path):
    def case(hours=3, **files):
        for name, text in (FILES | {f"{k}.csv": text for k, text in files.items()}).items():
            write(tmp_path, name, text)
        return ucac.read_case(tmp_path, start="2022-05-09", hours=hours)

    return case


def test_named_areas_and_columns_left_out(read):
    case = read(outages="unit\ncheap\n")
    assert case.demand_mw.tolist() == [[0, 60]] * 3 and not case.buses.bs_mvar.any()
    assert (case.branches.rate_mva[0], case.branches.tap[0]) == (inf, 1)
    assert (starts(case, "cheap"), starts(case, "dear")) == (([3], [40]), ([1], [35]))
    assert (case.generators.ramp_up_mw[1], case.generators.qmax_mvar[1]) == (inf, inf)
    for words in ("not read: 'outages.csv'.", "not used: 'Owner'", "'MW Shunt G'", "'ENGINE'"):
        assert noted(case, words)


@pytest.mark.parametrize(
    ("status", "cheap_mw", "start_cost"),
    [
        ("dear,cheap\n9,-2\n60,0\n", [0, 40, 60], 40),  # An hour more off, and then a ramp of 30.
        ("dear,cheap\n2,5,\n40,15\n0,0\n", [45, 50, 60], 0),  # The dear unit owes two hours.
        ("cheap\n5\n", [40, 60, 60], 0),  # With no output given, it is at its minimum.
    ],
)
def test_the_initial_status_shapes_the_day(read, status, cheap_mw, start_cost):
    result = ucac.solve(read(initial_status=status), workers=1, gap=1e-6)
    cost = 10 * sum(cheap_mw) + 50 * (180 - sum(cheap_mw)) + start_cost
    assert result.objective == approx(cost, 1e-5)


def test_units_that_the_initial_status_lacks_or_adds_are_named(read):
    case = read(initial_status="cheap,daer\n-1,4\n")
    assert noted(case, "no ramp: 'dear'") and noted(case, "not used: 'daer'")


@pytest.mark.parametrize(("status", "hours"), [("G1_11,G11_1\n2,3\n", 3), ("G1_11\n2\n", inf)])
def test_names_that_differ_only_in_punctuation_stay_apart(read, status, hours):
    units = FILES["gen.csv"].replace("cheap", "G1_11").replace("dear", "G11_1")
    assert read(gen=units, initial_status=status).generators.initial_h.tolist() == [2, hours]


def test_a_series_by_day_and_reserves_without_a_table(read):
    days = f"Year,Month,Day,{','.join(map(str, range(1, 25)))}\n2022,5,9,7,8{',9' * 22}\n"
    pointers = POINTERS + "DAY_AHEAD,Reserve,Spin_Up,Requirement,spin.csv\n"
    assert read(timeseries_pointers=pointers, spin=days).reserve_mw.tolist() == [7, 8, 9]


@pytest.mark.parametrize(("products", "mw"), [("(Reg_Up, Spin_Up)", 4.125), ("(Reg_Up)", 0)])
def test_the_settings_give_the_period_and_the_reserve_products(read, products, mw):
    settings = "Simulation_Parameters,DAY_AHEAD\nPeriod_Resolution,1800\n"
    case = read(
        hours=1,
        simulation_objects=f'{settings}Reserve_Products,"{products}"\n',
        reserves='Reserve Product,Requirement (MW),Eligible Regions\nSpin_Up,4.125,"(1,2)"\n',
    )
    assert (case.period_h, case.reserve_mw.tolist()) == (0.5, [mw, mw])
    assert case.start == datetime(2022, 5, 9)


def test_names_match_however_they_were_saved(read):
    buses = FILES["bus.csv"].replace("\n2,", "\n2.0,").replace("Coast", "Co\u0302te")
    files = {name: FILES[f"{name}.csv"].replace("Coast", "Côte") for name in SERIES}
    case = read(bus=buses, **files)
    assert case.buses.name == ("1", "2") and case.demand_mw[0, 1] == 60


def test_a_row_of_totals_is_not_a_bus(read):
    with pytest.raises(ucac.InputError, match="row 4: this looks like a row of totals"):
        read(bus=FILES["bus.csv"] + "Total,10,1,\n")


def test_an_area_with_no_series_keeps_its_load(read):
    case = read(bus=FILES["bus.csv"].replace("1,0,0", "1,5,0"))
    assert np.all(case.demand_mw == [5, 60]) and noted(case, "bus.csv in 'Hills'")


@pytest.mark.parametrize(
    ("status", "message"),
    [("cheap\n0\n", "row 2, column cheap: give the hours"), ("cheap\n", "one to three rows"),
     ("cheap\nlong\n", "'long' is not a number"), ("unit,hours\nx,1\n", "no header row")],
)  # fmt: skip
def test_a_bad_initial_status(read, status, message):
    with pytest.raises(ucac.InputError, match=f"initial_status.csv.*{message}"):
        read(initial_status=status)


@pytest.mark.parametrize("name", ["gen.csv", "initial_status.csv", "load.csv"])
def test_damage_gives_a_case_or_a_clear_error(tmp_path, read, name):
    read(initial_status="cheap,dear\n5,-2\n15,0\n")
    text = (tmp_path / name).read_text()
    contents = (damaged_text(text, seed) for seed in range(40))
    options = {"start": "2022-05-09", "hours": 3}
    assert outcomes(tmp_path / name, contents, lambda: ucac.read_case(tmp_path, **options))[
        "refused"
    ]
