from datetime import date
from math import inf

import numpy as np
import pytest
from pytest import approx

from tests.formats.foreign_samples import curve, noted, starts, write_rts
from ucac.errors import InputError
from ucac.formats.cases import read_case


@pytest.fixture
def folder(tmp_path):
    return write_rts(tmp_path)


@pytest.fixture
def case(folder):
    """Hours 23 and 24 of the series, across midnight."""
    return read_case(folder, start="2020-02-28T23:00", hours=2)


def test_loads_are_shared_by_area_and_keep_their_power_factor(case):
    assert case.demand_mw == approx(np.array([[47.25, 15.75, 48], [48, 16, 49]]))
    assert case.demand_mvar == approx(case.demand_mw * [0.2, 0.5, 0.2])
    assert case.reserve_mw == approx([2.3 + 3, 2.4 + 3])
    assert noted(case, "not modelled: 'Reg_Up'")


def test_the_grid(case):
    assert set(case.buses.vmin_pu) == {0.95} and set(case.buses.vmax_pu) == {1.05}
    assert case.buses.bs_mvar.tolist() == [0, -20, 0]
    assert case.branches.name == ("A1", "AB")
    assert case.branches.rate_mva.tolist() == [175, 400]
    assert case.branches.tap.tolist() == [1, 1.015]
    assert (case.dc_lines.pmin_mw[0], case.dc_lines.pmax_mw[0]) == (-25, 25)
    assert case.dc_lines.qmin_from_mvar[0] == case.dc_lines.qmax_to_mvar[0] == 0


def test_a_thermal_unit(case):
    # 480, 720 and 990 MMBTU/h at 2 $/MMBTU, and 1.5 $/MWh.
    assert curve(case, "coal") == ([40, 70, 100], approx([1020, 1545, 2130]))
    # It is past hot before its four hours of minimum down time are over.
    assert starts(case, "coal") == ([4, 12], [1070, 1870])
    units = case.generators
    assert (units.ramp_up_mw[0], units.min_up_h[0], units.shutdown_cost[0]) == (30, 8, 15)
    assert units.initial_h[0] == inf and np.isnan(units.initial_mw[0])


def test_renewables_condensers_and_storage(case):
    assert case.generators.name == ("coal", "river", "wind", "tower")
    assert case.generators.must_run.tolist() == [False, True, True, True]
    assert case.generators.provides_reserve.tolist() == [True, False, False, False]
    assert case.availability.pmin_mw[:, 1:].tolist() == [[5.75, 0, 0], [6, 0, 0]]
    assert case.availability.pmax_mw[:, 1:].tolist() == [[5.75, 24, 20], [6, 25, 20]]
    assert case.generators.cost_linear[3] == 1.1 and noted(case, "heat store")
    assert (case.condensers.name, case.condensers.qmin_mvar[0]) == (("sync",), -50)
    storage = case.storage
    assert (storage.charge_mw[0], storage.discharge_mw[0]) == (10, 12)
    assert (storage.energy_max_mwh[0], storage.initial_mwh[0], storage.final_mwh[0]) == (40, 15, 15)
    assert storage.charge_efficiency[0] == storage.discharge_efficiency[0] == approx(0.9)


def test_files_saved_by_a_spreadsheet(folder, case):
    series, units = next(folder.rglob("hours.csv")), next(folder.rglob("gen.csv"))
    text = series.read_text().replace("Period,1,2", "PERIOD,1.0,2.0")
    series.write_text(text.replace(",", ";").replace(".", ","), "utf-16")
    units.write_text(units.read_text().replace("coal", "Köln"), "cp1252")
    again = read_case(folder, start="2020-02-28T23:00", hours=2)
    assert again.demand_mw.tolist() == case.demand_mw.tolist()
    assert again.availability.pmax_mw[:, 1].tolist() == [5.75, 6]
    assert again.generators.name[0] == "Köln" and noted(again, "Windows-1252")


@pytest.mark.parametrize("below", ["", "RTS_Data", "RTS_Data/SourceData"])
def test_any_of_the_folders_gives_a_day_by_default(folder, below):
    case = read_case(folder / below, start=date(2020, 2, 29))
    assert case.demand_mw[:, 2] == approx(np.arange(49, 73))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give start"),
        ({"start": "02/03/2020"}, "start must be a date"),
        ({"start": "2020-02-28T01:30"}, "whole hour"),
        ({"start": "2020-02-29", "hours": 25}, "no row for 2020-03-01.*2020-02-28 to 2020-02-29"),
        ({"start": "2020-02-28", "hours": 1.5}, "whole periods"),
    ],
)
def test_bad_times(folder, options, message):
    with pytest.raises(InputError, match=message):
        read_case(folder, **options)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("gen.csv", "STEAM,100", "STEAM,lots", "gen.csv, row 2, column PMax MW: 'lots'"),
        ("gen.csv", "Output_pct_0", "Share", "gen.csv, row 2.*'STEAM' is thermal"),
        ("storage.csv", "position", "Min SoC", "storage.csv: storage in Prescient's form"),
        ("gen.csv", "coal,101", "coal,999", "gen.csv, row 2.*unknown bus '999'"),
        ("gen.csv", "8000,9000", "9000,5000", "gen.csv, row 2.*coal.*not convex"),
        ("bus.csv", "MVAR Load", "Q", "bus.csv.*'MVAR Load' is missing"),
        ("timeseries_pointers.csv", "hours.csv", "gone.csv", "pointers.csv, row 2.*no file"),
        ("timeseries_pointers.csv", "Area,2", "Area,7", "no day-ahead pointer.*area 2"),
    ],
)
def test_faults_are_named(folder, file, old, new, message):
    path = folder / "RTS_Data/SourceData" / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_case(folder, start="2020-02-28")
