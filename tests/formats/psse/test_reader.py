import gzip
import json
from math import inf

import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import ucac
from tests.formats.damage import damaged_text, outcomes
from tests.formats.foreign_samples import noted, write
from tests.formats.psse.samples import SMALL, raw_text, read_raw, three_windings
from ucac.case.columns import case_tables
from ucac.cli import main
from ucac.formats.psse import records

FULL = {
    "transformer": [
        "1,-2,0,'T',1,1,1,0.001,-0.02,2,'',1", "0.01,0.2", "1.05,0,-3,75,0,0,1,2,1.1,0.9,1,1,33,4",
        "0.95,0", *three_windings(),
    ],
    "correction": ["4,0.9,1.4,1.1,1.0,0,0"],
    "fixed_shunt": ["2,'1',1,1,5"],
    "switched_shunt": ["7,1,0,1,1.05,0.95,0,100,'',9,4,3"],
    "dc": ["'LINK',0,5,100,500", "1,2,20,10", "2,2,20,10"],
}  # fmt: skip


def assert_same(case, other):
    tables, others = case_tables(case), case_tables(other)
    assert tables.keys() == others.keys()
    for name in tables.keys() - {"case"}:  # That one holds the notes.
        assert_frame_equal(tables[name], others[name])


def test_a_file_is_one_period_with_every_unit_on_and_free(tmp_path):
    case = read_raw(tmp_path)
    units = case.generators
    assert (case.buses.name, case.branches.name) == (("1", "2", "7"), ("1-2-1", "2-7-1"))
    assert case.buses.vmax_pu.tolist() == [1.06, 1.05, 1.1] and noted(case, "hold at buses: '7'")
    assert case.branches.rate_mva.tolist() == [120, inf]
    assert (units.pmin_mw.tolist(), units.pmax_mw.tolist()) == ([10, 5], [150, 40])
    assert (units.qmin_mvar.tolist(), units.qmax_mvar.tolist()) == ([-50, -20], [70, 30])
    assert units.must_run.all() and noted(case, "'G1', 'G2': their output is free")


def test_solve_and_convert_take_costs_from_the_table_of_units(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "grid.RAW", raw_text(branch=["1,2,'1',0,0.1", "2,7,'1',0,0.2"]))
    write(tmp_path, "units.csv", "generator,cost_linear,cost_fixed\nG1,30,0\n7-B,10,50\n")
    for command in ("convert grid.RAW day.h5", "solve grid.RAW --workers 1 --out day.json"):
        with pytest.raises(SystemExit, match="0"):
            main([*command.split(), "--units", "units.csv"])
    assert ucac.read_case("day.h5").generators.cost_linear.tolist() == [30, 10]
    cost = json.loads((tmp_path / "day.json").read_text())["objective"]
    assert cost == approx(50 + 40 * 10 + 20 * 30, 1e-5)


def test_no_part_of_a_load_is_dropped(tmp_path):
    loads = ["2,'1',1,1,1,60,15,4,2,10,-3", "2,'2',1,1,1,5,1", "2,'3',0,1,1,99,99,9,9,9,9"]
    case = read_raw(tmp_path, load=loads)
    assert (case.demand_mw[0, 1], case.demand_mvar[0, 1]) == (69, 18)
    assert (case.buses.gs_mw[1], case.buses.bs_mvar[1]) == (10, -3)
    assert noted(case, "converted to constant power") and noted(case, "(YP, YQ) is a shunt")


def test_shunts_of_every_kind_add_up_at_their_bus(tmp_path):
    case = read_raw(
        tmp_path,
        branch=["1,2,'1',0,0.1,0,0,0,0,0.01,-0.3,0,-0.2", "2,7,'1',0,0.1,0,0,0,0,0,1,0,1,0"],
        generator=SMALL["generator"][:1],
        fixed_shunt=["2,'1',1,2,5", "2,'2',0,0,70"],
        switched_shunt=["2,1,1,1,1,1,0,100,'',-7,2,-7,3,10", "1,1,0,0,1,1,0,100,'',50,1,50"],
    )
    assert case.buses.gs_mw == approx([1, 2, 0]) and case.buses.bs_mvar == approx([-10, -2, 0])
    assert case.branches.b_pu[0] == approx(-0.4)  # What its two ends have in common.
    assert noted(case, "present setting (BINIT) at buses: '2'.")


def test_a_transformer_with_two_ratios_and_a_correction_table(tmp_path):
    case = read_raw(tmp_path, **FULL)
    lines = case.branches
    assert (lines.name[2], lines.rate_mva[2], lines.shift_deg[2]) == ("1-2-T", 75, -3)
    assert (lines.tap[2], lines.x_pu[2]) == approx((1.05 / 0.95, 0.2 * 1.1 * 0.95**2))
    assert (case.buses.gs_mw[0], case.buses.bs_mvar[0]) == approx((0.1, -2))
    assert noted(case, "phase shifts stay at their present setting") and noted(case, "'LINK'")


@pytest.mark.parametrize(
    ("status", "live"),
    [(0, [0, 0, 0]), (1, [1, 1, 1]), (2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])],
)
def test_three_windings_are_a_star_whose_legs_go_out_singly(tmp_path, status, live):
    lines = read_raw(tmp_path, transformer=three_windings(status)).branches
    assert lines.in_service[2:].tolist() == live
    assert lines.x_pu[2:] == approx([-0.02, 0.12, 0.18])
    assert lines.rate_mva[2:].tolist() == [90, 80, inf]


def test_what_is_out_of_service_is_kept_and_not_judged(tmp_path):
    case = read_raw(
        tmp_path,
        bus=[*SMALL["bus"][:2], "7,'FARM',0,4"],
        generator=[SMALL["generator"][0], "7,'B',0,0,-5,5,1,0,100,0,1,0,0,1,1,100,0,50"],
        branch=[SMALL["branch"][0], "2,7,'1',0,0"],
        transformer=["2,7,0,'T',2", "0,0.1", "115", "20"],
    )
    assert case.generators.in_service.tolist() == case.branches.in_service.tolist() == [1, 0]
    assert noted(case, "makes no transformer: '2-7-T'")


@pytest.mark.parametrize("name", ["'A, B / C'", "'O'HARE 1'", "'ST. JOHN''S'", '"0"', "'MINERS' '"])
def test_names_with_marks_in_them_shift_no_field(tmp_path, name):
    bus = [f"1,{name},230,3,1,1,1,1,0,1.06,0.94 / it's a comment", *SMALL["bus"][1:]]
    case = read_raw(tmp_path, bus=bus, transformer=["1,2,0,'T',2", "0,0.1", "253", "115"])
    assert (case.buses.vmax_pu[0], case.branches.tap[2]) == approx((1.06, 1.1))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(" / END OF DATA", "").encode(),
        lambda text: text.replace("END OF DATA", "END OF BUS DATA, BEGIN LOAD DATA").encode(),
        lambda text: text.replace(",", " ").encode(),
        lambda text: text.replace(",", "\t").encode(),
        lambda text: text.replace(",", " , ").replace("'", '"').encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").replace("MILL", "MÜHLE").encode("cp1252"),
        lambda text: text.replace("Q\n", "q").replace("0.02,", "2D-2,").encode("utf-8-sig"),
        lambda text: gzip.compress(text.removesuffix("Q\n").encode()),
    ],
)
def test_the_same_file_saved_another_way(tmp_path, saved):
    clean = read_raw(tmp_path, **FULL)
    (tmp_path / "grid.raw").write_bytes(saved(raw_text(**FULL)))
    assert_same(ucac.read_case(tmp_path / "grid.raw"), clean)


@pytest.mark.parametrize("version", [34, 35])
def test_later_versions_have_their_own_fields(tmp_path, version):
    rates, more = ",0" * 11, ",0" * (version == 35)
    later = {
        "system": ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1 ", "RATING SET 1"'],
        "load": ["@! I, ID, STAT", "2,'1',1,1,1,65,16,0,0,0,0,1,1,0,5,1,1"],
        "generator": [row.replace(",1,0,100", f",1,0{more},100") for row in SMALL["generator"]],
        "branch": [f"1,2,'1',0.01,0.1,0.02,'NORTH',120,130{rates[2:]},0,0,0,0,1"],
        "switch": [f"2,7,'1',0.2,0{rates},1"],
        "transformer": [
            *FULL["transformer"][:2], f"1.05,0,-3,75{rates},1,2{more},1.1,0.9,1,1,33,4", "0.95"
        ],
        "correction": ["4,0.9,1.4,0,1.1,1.0,0", "0,0,0"],
        "switched_shunt": [f"7{more},1,0,1,1.05,0.95,0{more},100,'',9,4,3"],
    }  # fmt: skip
    changes = {
        "branch": [SMALL["branch"][0], "2,7,1,0,0.2"],
        "transformer": FULL["transformer"][:4],
    }
    earlier = read_raw(tmp_path, **FULL | changes)
    assert_same(read_raw(tmp_path, version=version, **FULL | later), earlier)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"version": 30}, "line 1: PSS/E RAW versions 32 to 35 are read"),
        ({"load": ["9,'1',1,1,1,5"]}, r"line 8 \(load\): I is 9, which is not in the bus data"),
        ({"load": ["2,'1',1,1,1,5;5"]}, "line 8.*PL must be a number"),
        ({"bus": [*SMALL["bus"], "2,'AGAIN'"]}, "line 7.*bus 2 is given twice"),
        ({"bus": ["1,'MILL,230"]}, "line 4.*never closed"),
        ({"branch": ["1,2,'1',0,0", "2,7,'1',0,1"]}, "line 14.*1-2-1"),
        ({"transformer": ["1,2,0,'T',1,3", "9e6,0.01,50", "1", "1"]}, "less than its load loss"),
        ({"transformer": FULL["transformer"]}, "no impedance correction table 4"),
        ({"dc": ["'LINK',1", "1", "2"]}, "'LINK' is in service, and two-terminal DC lines are not"),
        ({"vsc": ["'V',1", "1", "2"]}, "VSC DC lines are not modelled"),
        ({"facts": ["'SVC',2,0,1"]}, "FACTS devices are not modelled"),
        ({"induction": ["2,'1',1"]}, "induction machines are not modelled"),
        ({"gne": ["'MODEL'"]}, "GNE devices"),
    ],
)
def test_what_is_wrong_or_not_modelled_is_named(tmp_path, sections, message):
    with pytest.raises(ucac.InputError, match=f"grid.raw.*{message}"):
        read_raw(tmp_path, **sections)


def test_a_file_cut_short_is_whole_or_refused_or_says_so(tmp_path):
    whole, lines = read_raw(tmp_path, **FULL), raw_text(**FULL).splitlines(keepends=True)
    for count in range(len(lines)):
        try:
            case = ucac.read_case(write(tmp_path, "grid.raw", "".join(lines[:count])))
        except ucac.InputError:
            continue
        if not noted(case, "If it was cut short"):
            assert_same(case, whole)


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MOST_LINES", 20)
    with pytest.raises(ucac.InputError, match="limit of 20 lines"):
        read_raw(tmp_path)


def test_damage_gives_a_case_or_a_clear_error(tmp_path):
    path, text = tmp_path / "grid.raw", raw_text(end="0", **FULL)
    contents = (damaged_text(text, seed) for seed in range(150))
    assert min(outcomes(path, contents, lambda: ucac.read_case(path)).values()) > 20
