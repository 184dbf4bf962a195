import struct

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import savemat
from scipy.sparse import eye_array

from tests.formats.damage import damaged_bytes, outcomes
from tests.formats.foreign_samples import (
    BRANCHES,
    BUSES,
    COSTS,
    UNITS,
    noted,
    write,
    write_matpower,
)
from ucac.case.columns import case_tables
from ucac.errors import InputError
from ucac.formats.cases import read_case
from ucac.formats.matpower.matfile import read_mat_fields

_MATRICES = {"bus": BUSES, "gen": UNITS, "branch": BRANCHES, "gencost": COSTS}
MPC = {"version": "2", "baseMVA": np.uint8(100)} | {
    name: np.loadtxt(rows) for name, rows in _MATRICES.items()
}
NAMES = np.array([["Köln", "ST"], ["peaker", "CT"]], dtype=object)


@pytest.fixture
def save(tmp_path):
    def saved(variables, **options):
        savemat(tmp_path / "sample.mat", variables, **options)
        return tmp_path / "sample.mat"

    return saved


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("variables", [{"mpc": MPC}, {"x": 1, "options": {"a": 1}, "g": MPC}, MPC])
def test_the_same_case_as_the_text_file(tmp_path, save, variables, packed):
    expected = case_tables(read_case(write_matpower(tmp_path)))
    for name, table in case_tables(read_case(save(variables, do_compression=packed))).items():
        assert_frame_equal(table, expected[name])


def test_names_other_fields_and_a_day(tmp_path, save):
    extra = {"gen_name": NAMES, "order": {"state": "e"}, "A": np.zeros((0, 0)), "branch_g": [0, 0]}
    units = write(tmp_path, "units.csv", "generator,min_up_h\nKöln,3\n")
    case = read_case(save({"mpc": MPC | extra}), units=units)
    assert case.generators.min_up_h.tolist() == [3, 1] and noted(case, "mpc.order")


def test_a_big_endian_file_with_doubles_stored_as_bytes(tmp_path):
    array = struct.pack(">4I2I2i", 6, 8, 6, 0, 5, 8, 2, 2) + b"\0\1\0\1x\0\0\0\0\4\0\2\1\2\3\4"
    path = tmp_path / "old.mat"
    path.write_bytes(b" " * 124 + b"\1\0MI" + struct.pack(">2I", 14, len(array)) + array)
    assert read_mat_fields(path)["x"].rows == [[1, 3], [2, 4]]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": MPC, "b": MPC}, "several cases"),
        ({"x": [1, 2]}, "mpc.bus is missing"),
        (MPC | {"A": eye_array(2).tocsc()}, "linear constraints"),
        (MPC | {"branch_g": [0, 0.1]}, "iron losses"),
        (MPC | {"branch_currents": [[5], [7]]}, "current limits"),
        (MPC | {"gen": MPC["gen"] * 1j}, r"sample.mat \(mpc.gen row 1\).*real numbers"),
    ],
)
def test_refusals(save, variables, message):
    with pytest.raises(InputError, match=message):
        read_case(save(variables))


def test_other_versions_are_named(tmp_path):
    with pytest.raises(InputError, match=r"version 7\.3.*'-v7'"):
        read_case(write(tmp_path, "new.mat", "MATLAB 7.3 MAT-file".ljust(124) + "\0\2IM"))


def test_the_size_limit_holds_once_unpacked(save, monkeypatch):
    monkeypatch.setattr("ucac.formats.matpower.matfile.MAT_BYTES", 2**20)
    with pytest.raises(InputError, match="expands past the size limit of 1 MiB"):
        read_case(save(MPC | {"padding": np.zeros(2**18)}, do_compression=True))


def test_damage_gives_a_case_or_a_clear_error(save):
    path = save({"mpc": MPC | {"gen_name": NAMES}})
    data = path.read_bytes()
    counts = outcomes(path, (damaged_bytes(data, n) for n in range(400)), lambda: read_case(path))
    assert min(counts.values()) > 20
