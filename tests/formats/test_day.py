from math import inf

import pytest

from tests.formats.foreign_samples import COSTS, noted, starts, write, write_matpower
from ucac.errors import InputError
from ucac.formats.cases import read_case


@pytest.fixture
def read(tmp_path):
    def read(parts=None, **texts):
        files = {option: write(tmp_path, f"{option}.csv", text) for option, text in texts.items()}
        return read_case(write_matpower(tmp_path, **parts or {}), **files)

    return read


def test_units_and_profile(read):
    case = read(
        units="generator,min_up_h,ramp_up_mw,initial_h,pmin_mw,startup_cost\n"
        "G2,3,,-4,,75\n1,,25,,30,\n",
        profile="period,factor,reserve_mw\n2,1.25,9\n1,0.5,4\n",
    )
    units = case.generators
    assert case.demand_mw.tolist() == [[0, 40, 10], [0, 100, 25]]
    assert case.demand_mvar.tolist() == [[0, 10, -2], [0, 25, -5]]
    assert case.reserve_mw.tolist() == [4, 9]
    assert units.min_up_h.tolist() == [1, 3]
    assert units.ramp_up_mw.tolist() == [25, inf]
    assert units.initial_h.tolist() == [inf, -4]
    assert units.pmin_mw.tolist() == [30, 5]
    assert units.shutdown_cost.tolist() == [40, 0]
    assert (starts(case, "G1")[1], starts(case, "G2")[1]) == ([300], [75])
    assert not units.must_run.any()


def test_a_profile_alone_keeps_every_unit_on(read):
    case = read(profile="Hour;Load (MW)\n0;62,5\n1;150\n")
    assert case.demand_mw.tolist() == [[0, 50, 12.5], [0, 120, 30]]
    assert case.generators.must_run.all() and noted(case, "on in every period")


@pytest.mark.parametrize(
    ("text", "period_h", "start"),
    [
        ("period,factor\n1,2\n0,1\n2,3\n", 1, "None"),
        (",factor\n0,1\n1,2\n2,3\n", 1, "None"),
        ("time,factor\n00:00,1\n00:30,2\n01:00,3\n", 0.5, "None"),
        ("factor;When\n2;13.05.2024 06:15\n1;13.05.2024 06:00\n3;13.05.2024 06:30\n",
         0.25, "2024-05-13 06:00:00"),
        (",factor\n2024-10-27 02:00+02:00,1\n2024-10-27 02:00+01:00,2\n2024-10-27 03:00+01:00,3\n",
         1, "2024-10-27 02:00:00+02:00"),
    ],
)  # fmt: skip
def test_a_profile_counts_from_0_or_has_timestamps(read, text, period_h, start):
    case = read(profile=text)
    assert case.demand_mw.sum(axis=1).tolist() == [100, 200, 300]
    assert (case.period_h, str(case.start)) == (period_h, start)


def test_units_alone_give_one_period_and_free_only_those_listed(read):
    case = read({"tail": "mpc.gen_name = {'north'; 'south'};"}, units="generator,bus\nsouth,20\n")
    assert case.demand_mw.tolist() == [[0, 80, 20]]
    assert case.generators.must_run.tolist() == [True, False]


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("units", "generator,min_up_h\nG1,1\nG7,2\n", "row 3, column generator: unknown unit 'G7'"),
        ("units", "generator,min_up_h\nG1,1\n1,2\n", "row 3.*duplicate"),
        ("units", "generator,min_upp_h\nG1,1\n", "did you mean 'min_up_h'"),
        ("units", "generator,min_up_h\nG1,soon\n", "row 2, column min_up_h: 'soon'"),
        ("units", "generator,ramp_up_mw\nG1,n/a\n", "row 2, column ramp_up_mw: 'n/a'"),
        ("units", "generator,pmin_mw\nG2,90\n", "row 2.*G2.*above pmax_mw 70"),
        ("units", "generator,bus\nG2,10\n", "row 2.*at bus 20"),
        ("units", "generator,min_up_h,pmin_mw\nG1,2,20\nG2,3", "row 3.*ends"),
        ("profile", "period,factor\n1,1\n3,1\n", "row 3.*where 2 is due"),
        ("profile", "time,factor\n1:00,1\n2:00,1\n4:00,1\n", "gap: 03:00"),
        ("profile", "time,factor\n1:00,1\n1:00,1\n", "01:00 is repeated"),
        ("profile", "period,factor\n1,\n", "row 2, column factor: a number is needed"),
        ("profile", "period,factor\n1,0,9\n", "row 2.*decimal comma"),
        ("profile", "period,factor\n1,-1\n", "row 2.*negative"),
        ("profile", "factor,load_mw\n1,100\n", "one of the columns"),
        ("profile", "period,factor\n", "no rows"),
    ],
)
def test_faults_are_named(read, option, text, message):
    with pytest.raises(InputError, match=f"{option}.csv.*{message}"):
        read(**{option: text})


def test_a_cost_column_is_not_added_to_a_piecewise_cost(read):
    with pytest.raises(InputError, match="piecewise"):
        read({"gencost": ["1 0 0 2 0 0 150 900", COSTS[1]]}, units="generator,cost_linear\nG1,5\n")
