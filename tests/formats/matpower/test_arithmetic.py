from math import pi, sqrt

import pytest
from pypower import idx_brch, idx_bus, idx_cost, idx_gen
from pytest import approx

import ucac
from tests.formats.damage import damaged_text, outcomes
from tests.formats.foreign_samples import matpower_text, write
from ucac.errors import InputError
from ucac.formats.matpower.constants import INDEX_FUNCTIONS
from ucac.formats.matpower.matlab import parse_fields

FEEDER = """function mpc = feeder
mpc.baseMVA = 20/4;
mpc.bus = [1 3 0 0 0 0 1 1 0 20/sqrt(4) 1 1 1; 2 1 1250 0 0 0 1 1 0 10 1 1.1 0.9];
mpc.gen = [1 0 0 5 -5 1 10 1 5 0];
mpc.branch = [1 2 3 4 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 70 0];
[~, ~, ~, ~, ~, ~, P, Q, GS, BS, AREA, VM, ...
    VA, KV] = idx_bus;
define_constants
volts = mpc.bus(1, KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, P:Q) = mpc.bus(:, P:Q) ./ 1e3;   % kVA to MVA
pf = 0.8;
mpc.bus(:, Q) = mpc.bus(:, P) * sin(acos(pf));
mpc.bus(:, P) = pf * mpc.bus(:, P);
"""


def test_a_feeder_in_ohms_and_kva_costs_what_ohms_law_gives(tmp_path):
    # 1 MW and 0.75 Mvar through 3 + 4j ohms from 10 kV: |V|⁴ − (100 − 2(PR + QX))|V|² + |SZ|² = 0.
    middle = 100 - 2 * (1 * 3 + 0.75 * 4)
    kv_squared = (middle + sqrt(middle**2 - 4 * (1.25 * 5) ** 2)) / 2
    result = ucac.solve(ucac.read_case(write(tmp_path, "feeder.m", FEEDER)), workers=1)
    assert result.objective == approx(70 * (1 + 3 * 1.25**2 / kv_squared), 1e-6)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("-2^2", [[-4]]), ("2^-1", [[0.5]]), ("2^3^2", [[64]]), ("8/2/2 - 1 - 1", [[0]]),
        ("2*-3 + 1", [[-5]]), ("2.*3.^2", [[18]]), ("1d1*pi", [[10 * pi]]),
        ("[1 -2]", [[1, -2]]), ("[1 - 2]", [[-1]]), ("[1-2 +3]", [[-1, 3]]), ("[1 (2)]", [[1, 2]]),
        ("[1...\n2]", [[1, 2]]), ("[(1 -2) -50/5; 1 sqrt(9)]", [[-1, -10], [1, 3]]),
        ("m(end, :)", [[4, 5, 6]]), ("m(:, [3 1])", [[3, 1], [6, 4]]),
        ("m(:, 2:end) .* m(:, 1:2)", [[2, 6], [20, 30]]), ("1 ./ m(1, 1:2)", [[1, 0.5]]),
        ("m; mpc.x(1, :) = 0; m(2, 2) = 9", [[0, 0, 0], [4, 5, 6]]),
        ("m; mpc.x(:, 2) = [7 8]", [[1, 7, 3], [4, 8, 6]]), ("1; mpc.x = mpc.x + 1", [[2]]),
    ],
)  # fmt: skip
def test_values_are_matlabs(text, rows):
    assert parse_fields(f"m = [1 2 3; 4 5 6];\nmpc.x = {text};", "")["x"].rows == rows


def test_columns_are_numbered_as_in_pypower():
    for numbers, module in zip(
        INDEX_FUNCTIONS.values(), (idx_bus, idx_brch, idx_gen, idx_cost), strict=True
    ):
        codes = ("PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL")
        assert numbers == {name: getattr(module, name) + (name not in codes) for name in numbers}


@pytest.mark.parametrize(
    "statement",
    ["mpc = scale_load(2, mpc);", "mpc.x = [1 2]';", "mpc.x = [1 2] * [3; 4];", "mpc.x = ;",
     "if 1, mpc.x = 2; end", "mpc.x = 1; mpc.gen(1, :) = [];", "return; mpc.x = 1;",
     "mpc.x = [1,,2];", "system('ls');", "x = eval('1');", "mpc.bus(:, PD) = 0;", "x = sqrt(-1);",
     "x = 1/0;", "x = 2i;", "mpc.bus(4, 3) = 1;", "mpc.bus(0, 3) = 1;", "mpc.bus(1.5, 3) = 1;",
     "mpc.bus(7) = 1;", "mpc.bus(:, 3) = [1 2];", "x = 1 / mpc.bus(:, 1);", "x = mpc.version + 1;",
     "x = mpc.bus(:, 1) * mpc.bus(:, 1);", "x = mpc.bus(:, 1) + mpc.gen(:, 1);", "x = 1:3;",
     "mpc.bus(mpc.bus(:, 2) == 1, 3) = 0;", "mpc.bus(:, 3) *= 2;", "for k = 1:2", "mpc.x(1, 1) = 1",
     "[a, b] = idx_ct; x = a;", "x = " + "(" * 99 + "1" + ")" * 99, "x = 1" + "+1" * 2000],
    ids=lambda text: text[:40],
)  # fmt: skip
def test_any_other_statement_is_refused_with_its_line(statement):
    with pytest.raises(InputError, match="sample, line 22: "):
        parse_fields(matpower_text(tail=f"% converted below\n{statement}\n"), "sample")


def test_arithmetic_has_a_size_limit(monkeypatch):
    monkeypatch.setattr("ucac.sheets.limits.TABLE_CELLS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 numbers"):
        parse_fields(matpower_text(tail="mpc.bus = mpc.bus * 1;\n" * 30), "")


def test_damaged_text_gives_a_case_or_a_clear_error(tmp_path):
    path = tmp_path / "feeder.m"
    text = FEEDER + "mpc.dcline = [1 2 1 0 0 0 0 1 1 -5 4 -1 2 -3 4 0.5 0.02];\n"
    contents = (damaged_text(text, seed) for seed in range(400))
    counts = outcomes(path, contents, lambda: ucac.read_case(path))
    assert min(counts.values()) > 20
