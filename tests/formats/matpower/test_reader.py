import gzip
from dataclasses import fields
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.foreign_samples import (
    BRANCHES,
    BUSES,
    COSTS,
    UNITS,
    curve,
    matpower_text,
    noted,
    write,
    write_matpower,
)
from ucac import solve
from ucac.check import check_schedule
from ucac.errors import InputError
from ucac.formats.cases import read_case
from ucac.formats.matpower.matlab import parse_fields
from ucac.result import Schedule


@pytest.fixture
def read(tmp_path):
    return lambda **parts: read_case(write_matpower(tmp_path, **parts))


def test_a_file_is_one_period_with_every_unit_on(read):
    case = read()
    units = case.generators
    assert (case.name, case.periods, case.base_mva) == ("sample", 1, 100)
    assert case.buses.name == ("10", "20", "35")
    assert case.buses.vmin_pu.tolist() == [0.94, 0.9, 0.95]
    assert case.buses.vmax_pu.tolist() == [1.06, 1.1, 1.05]
    assert (case.buses.gs_mw[2], case.buses.bs_mvar[2]) == (2, 15)
    assert case.demand_mw.tolist() == [[0, 80, 20]]
    assert case.demand_mvar.tolist() == [[0, 20, -4]]
    assert units.name == ("G1", "G2")
    assert [units.pmin_mw[0], units.pmax_mw[0]] == [10, 150]
    assert [units.qmin_mvar[0], units.qmax_mvar[0]] == [-40, 60]
    assert [units.cost_quadratic[0], units.cost_linear[0], units.cost_fixed[0]] == [0.01, 20, 100]
    assert units.must_run.all() and (units.initial_h > 0).all() and np.isnan(units.initial_mw).all()
    assert not case.startup_costs.cost.any() and noted(case, "start-up and shut-down costs")


def test_a_rating_of_0_is_no_limit_and_a_tap_of_0_is_1_even_with_a_shift(read):
    branches = read(branch=["10 20 0 0.1 0 0 50 60 0 75 1 0 0", BRANCHES[0]]).branches
    assert branches.rate_mva.tolist() == [inf, 120]
    assert branches.tap.tolist() == [1, 1]
    assert branches.shift_deg.tolist() == [75, 0]


@pytest.mark.parametrize(
    ("columns", "limits"),
    [("-360 360", (-inf, inf)), ("-400 361", (-inf, inf)), ("0 0", (-inf, inf)), ("", (-inf, inf)),
     ("0 25", (0, 25)), ("-25 0", (-25, 0)), ("0 360", (0, inf)), ("-Inf 10", (-inf, 10))],
)  # fmt: skip
def test_angle_limits(read, columns, limits):
    branches = read(branch=[f"10 20 0 0.1 0 0 0 0 0 70 1 {columns}"]).branches
    assert (branches.angle_min_deg[0], branches.angle_max_deg[0]) == limits


@pytest.mark.parametrize(("shift", "feasible"), [(75, True), (-75, False)])
def test_a_phase_shifter_against_the_textbook_flow(read, shift, feasible):
    # An ideal transformer at the from end delays the voltage by the shift, ahead of the reactance.
    tap, x, across = 0.95, 0.2, np.radians(80 - 75)
    p = 100 * np.sin(across) / (tap * x)
    q_sent = 100 * (1 / tap**2 - np.cos(across) / tap) / x
    q_received = 100 * (np.cos(across) / tap - 1) / x
    case = read(
        bus=[BUSES[0], f"20 1 {p} {q_received} 0 0 1 1 0 230 1 1.1 0.9"],
        gen=UNITS[:1],
        gencost=COSTS[:1],
        branch=[f"10 20 0 {x} 0 0 0 0 {tap} {shift} 1 79 81"],
    )
    values = {"on": [True], "p_mw": [p], "q_mvar": [q_sent], "reserve_mw": [0.0]}
    values |= {"vm_pu": [1.0, 1.0], "va_deg": [80.0, 0.0]}
    values |= dict.fromkeys(("shed_mw", "price_p", "price_q"), (0.0, 0.0))
    schedule = Schedule(**{f.name: np.array([values.get(f.name, [])]) for f in fields(Schedule)})
    assert check_schedule(case, schedule).feasible == feasible


def test_parallel_and_reversed_branches_keep_their_rows(read):
    rows = [*BRANCHES, "20 10 0.03 -0.3 0 0 0 0 0.98 0 1 0 0", "10 20 0 0.4 0 0 0 0 0 0 0 0 0"]
    branches = read(branch=rows).branches
    assert branches.from_bus.tolist() == [0, 1, 1, 0]
    assert branches.to_bus.tolist() == [1, 2, 0, 1]
    assert branches.x_pu.tolist() == [0.1, 0.2, -0.3, 0.4]
    assert branches.tap.tolist() == [1, 1, 0.98, 1]
    assert branches.in_service.tolist() == [True, True, True, False]


def test_status_and_bus_type_4_keep_every_row(read):
    case = read(
        bus=[*BUSES, "99 4 7 0 0 0 1 1 0 230 1 1.1 0.9"],
        gen=[UNITS[0], "10 0 0 5 -5 1 100 0 9 0", "20 0 0 5 -5 1 100 -1 9 0", UNITS[1]],
        gencost=[COSTS[0], "2 0 0 4 1 1 1 1", *COSTS],
    )
    assert case.buses.in_service.tolist() == [True, True, True, False]
    assert case.generators.name == ("G1", "G2", "G3", "G4")
    assert case.generators.bus.tolist() == [0, 0, 1, 1]
    assert case.generators.in_service.tolist() == [True, False, False, True]
    assert noted(case, "type 4") and noted(case, "cost that was not read: 'G2'")


def test_an_island_with_load_and_no_supply_is_named(read):
    assert any(
        "35" in note and "island" in note.lower() for note in read(branch=BRANCHES[:1]).notes
    )


def test_one_bus_and_no_branches(read):
    case = read(bus=BUSES[1:2], gen=UNITS[1:], branch=[], gencost=COSTS[1:])
    assert (case.branches.name, case.demand_mw.tolist()) == ((), [[80]])


def test_negative_minimum_load_and_cost_and_a_purely_reactive_unit(read):
    case = read(
        bus=[BUSES[0], BUSES[1].replace("80", "-80"), BUSES[2]],
        gen=["10 0 0 60 0 1 100 1 150 -30", "20 0 0 30 0 1 100 1 0 0", "20 0 0 0 0 1 100 1 0 -9"],
        gencost=["2 0 0 2 -3 -50", "2 0 0 0", "2 0 0 2 40 0"],
    )
    assert case.generators.pmin_mw.tolist() == [-30, 0, -9]
    assert case.generators.qmax_mvar.tolist() == [60, 30, 0]
    assert case.generators.cost_linear.tolist() == [-3, 0, 40]
    assert case.demand_mw[0, 1] == -80


def test_padded_and_mixed_costs_are_read_by_ncost(read):
    case = read(
        gen=[*UNITS, *UNITS],
        gencost=["1 0 0 3 10 200 50 900 150 3900", "2 0 0 2 35 10 0 0 0 0",
                 "1 0 0 2 10 5 150 80 0 0", "2 0 0 5 0 0 0.5 6 7 99"],
    )  # fmt: skip
    assert curve(case, "G1") == ([10, 50, 150], [200, 900, 3900])
    assert curve(case, "G3") == ([10, 150], [5, 80])
    assert case.generators.cost_quadratic.tolist() == [0, 0, 0, 0.5]
    assert case.generators.cost_linear.tolist() == [0, 35, 0, 6]
    assert case.generators.cost_fixed.tolist() == [0, 10, 0, 7]


def test_dc_lines(read):
    case = read(tail="mpc.dcline = [10 35 1 0 0 0 0 1 1 5 40 -1 2 -3 4 0.5 0.02];\n")
    lines = case.dc_lines
    assert (lines.from_bus[0], lines.to_bus[0], lines.pmin_mw[0], lines.pmax_mw[0]) == (
        0,
        2,
        5,
        40,
    )
    assert (lines.qmin_from_mvar[0], lines.qmax_from_mvar[0]) == (-1, 2)
    assert (lines.qmin_to_mvar[0], lines.qmax_to_mvar[0]) == (-3, 4)
    assert (lines.loss_mw[0], lines.loss_fraction[0]) == (0.5, 0.02)
    assert noted(case, "toggle_dcline")


def test_matlab_syntax(tmp_path):
    text = """% it's a comment; mpc.baseMVA = 1;
function [grid] = odd()
define_constants;
grid.version = "2", grid.baseMVA = ...  the base
    1d2
%{
grid.baseMVA = 5;
%}
grid.bus = [1, 3, 0, 0, 0, 0, 1, 1, 0, 1, 1, 1.1, .9; 2 1 5e1 +1. 0 0 ... ] don't stop
    1 1 0 1 1 1.1 0.9   % ];
%   3 1 9 9 0 0 1 1 0 1 1 1.1 0.9
];
grid.gen = [1 0 0 Inf -Inf 1 100 1 inf 0];
grid.branch = [1 2 0 0.1 0 Inf NaN 0 0 0 1 -360 360,];
grid.gencost = [2 0 0 2 10 0];
grid.bus_name = {'O''Hare; 50% ]'; "b}"};
grid.bus_xy = [1 2; 3 4];
end
"""
    (tmp_path / "odd.M.gz").write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
    case = read_case(tmp_path / "odd.M.gz")
    assert (case.name, case.base_mva) == ("odd", 100)
    assert (case.demand_mw.tolist(), case.demand_mvar.tolist()) == ([[0, 50]], [[0, 1]])
    assert (case.generators.pmax_mw[0], case.generators.qmin_mvar[0]) == (inf, -inf)
    assert case.branches.rate_mva[0] == inf and noted(case, "mpc.bus_xy")
    assert parse_fields(text, "")["bus_name"].rows == [["O'Hare; 50% ]"], ["b}"]]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.lists(st.floats(allow_nan=False), min_size=1, max_size=4), max_size=4),
    st.sampled_from([" ", "\t", ",", " , ", " ...\n", ", ... it's ]\n"]),
    st.sampled_from([";", "\n", ";\n\n", " % 1 2 '\n", ";\n %{\n7\n %}\n"]),
)
def test_any_layout_gives_the_same_matrix(rows, between, ending):
    body = "".join(between.join(map(repr, row)) + ending for row in rows)
    assert parse_fields(f"mpc.m = [{body}];", "")["m"].rows == rows


@pytest.mark.parametrize(
    ("limits", "prices", "cost"),
    [
        # The to end sends its limit of 40 MW, of which (40 − 3) / 0.95 arrive.
        ("-40 60", (90, 20), 90 * (100 - 37 / 0.95) + 20 * 140),
        # It would rather receive, but must send 10 MW.
        ("-40 -10", (20, 90), 20 * (100 - 7 / 0.95) + 90 * 110),
        ("-40 60", (20, 90), 20 * 160 + 90 * (100 - 54)),
    ],
)
def test_a_negative_dc_limit_holds_at_the_to_end(read, limits, prices, cost):
    case = read(
        bus=[f"{bus} 3 100 0 0 0 1 1 0 230 1 1.1 0.9" for bus in (1, 2)],
        gen=[f"{bus} 0 0 9 -9 1 100 1 300 0" for bus in (1, 2)],
        gencost=[f"2 0 0 2 {price} 0" for price in prices],
        branch=[],
        tail=f"mpc.dcline = [1 2 1 0 0 0 0 1 1 {limits} 0 0 0 0 3 0.05];",
    )
    assert solve(case, workers=1).objective == pytest.approx(cost, 1e-6)
    assert noted(case, "holds at the to end") and not noted(case, "Reference buses")


def test_reference_buses_that_share_an_island_are_named(read):
    case = read(bus=[*BUSES[:2], BUSES[2].replace("35 1", "35 3")])
    assert noted(case, "Reference buses share an island: '10', '35'") and noted(case, "freed")


@pytest.mark.parametrize(("qmax", "qmin"), [(0, -5), (4, 0), (4, -5)])
def test_a_dispatchable_load_keeps_its_reactive_range(read, qmax, qmin):
    case = read(gen=[UNITS[0], f"20 0 0 {qmax} {qmin} 1 100 1 0 -20"])
    assert (case.generators.qmin_mvar[1], case.generators.qmax_mvar[1]) == (qmin, qmax)
    assert noted(case, "'G2'. MATPOWER holds such a load at a constant power factor")


def test_what_cannot_change_the_problem_is_not_refused(read):
    case = read(
        bus=[*BUSES, "99 4 0 0 0 0 1 1 0 230 1 1.1 0.9"],
        gen=[f"{UNITS[0]} 0 200 -90 90 -50 70", f"{UNITS[1]} 7 7 0 0 0 0"],
        tail=f"""mpc.branch_currents = [0; 0];
        mpc.switch = [10 20 0 0 1 100 0];
        mpc.storage = [99{" 1" * 16}];
        mpc.dcline = [10 35 0 0 0 0 0 1 1 0 40 0 0 0 0 0 0];
        mpc.dclinecost = [2 0 0 2 3 0];""",
    )
    assert noted(case, "mpc.branch_currents, mpc.switch, mpc.storage")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"branch": [BRANCHES[0], "20 35 0 0 0 0 0 0 0 0 1 0 0"]}, "line 15.*20 to 35.*both 0"),
        ({"branch": [BRANCHES[0], "20 36 0 1 0 0 0 0 0 0 1 0 0"]}, "line 15.*unknown bus '36'"),
        ({"branch": ["10 20 0 1 0 NaN 0 0 0 0 1 0 0"]}, "line 14.*column 6 is NaN"),
        ({"bus": [*BUSES, BUSES[0]]}, "line 8.*duplicate"),
        ({"bus": [*BUSES[:2], BUSES[2] + " 1"]}, "line 7.*14 columns"),
        ({"gen": [UNITS[0], "20 0 0 30 -20 1 100 1 70 75"]}, "line 11.*G2.*above"),
        ({"gen": [u + " 10 100 -9 9 -5 5" for u in UNITS]}, "line 10.*G1 has a capability curve"),
        ({"tail": "mpc.switch = [10 20 0 0 1 100 1];"}, "line 21.*switches"),
        ({"gencost": [COSTS[0], "2 0 0 4 1 0 35 10"]}, "line 19.*G2: cubic"),
        ({"gencost": [COSTS[0], "2 0 0 3 -1 35 10"]}, "line 19.*G2: a concave"),
        ({"gencost": [COSTS[0], "2 0 0 3 35 10"]}, "line 19.*NCOST asks for 3"),
        ({"gencost": [COSTS[0], "1 0 0 3 0 0 30 900 70 1000"]}, "line 19.*G2.*not convex"),
        ({"gencost": [*COSTS, "2 0 0 1 0", "2 0 0 2 1 0"]}, "line 21.*G2: reactive power costs"),
        ({"gencost": COSTS[:1]}, "line 17.*1 rows for 2 units"),
        ({"gencost": None}, "mpc.gencost is missing"),
        ({"tail": "mpc.reserves.req = [5];"}, "line 21.*zonal reserves"),
        ({"tail": "mpc.A = [1 0];"}, "line 21.*linear constraints"),
        ({"tail": "mpc.dclinecost = [2 0 0 2 3 0];"}, "line 21.*costs of DC lines"),
        ({"tail": "mpc.dcline = [\n10 35 1"}, "line 21.*cut short"),
    ],
)
def test_what_is_wrong_or_not_modelled_is_named(read, parts, message):
    with pytest.raises(InputError, match=message):
        read(**parts)


@pytest.mark.parametrize(
    "change", [("'2'", "'1'"), ("function mpc", "function [baseMVA, bus, gen, branch]")]
)
def test_version_1_is_refused(tmp_path, change):
    with pytest.raises(InputError, match="version 1"):
        read_case(write(tmp_path, "old.m", matpower_text().replace(*change)))


def test_no_truncation_is_read_as_a_case(tmp_path):
    text = matpower_text()
    for length in range(text.rindex("]") + 1):
        with pytest.raises(InputError):
            read_case(write(tmp_path, "cut.m", text[:length]))
