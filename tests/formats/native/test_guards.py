"""Files that are too large, damaged, foreign, or that point at other files."""

import gzip
import zipfile

import h5py
import numpy as np
import pytest

from tests.case.examples import assert_same, full_case, small
from ucac.errors import InputError, OutputError
from ucac.formats.native.excel import read_excel, write_excel
from ucac.formats.native.folder import write_tables
from ucac.formats.native.hdf5 import case_to_group, read_hdf5, write_hdf5
from ucac.sheets import limits
from ucac.sheets.text import read_table, read_text


@pytest.fixture
def stored(tmp_path):
    write_hdf5(small(), tmp_path / "day.h5")
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["data"] = np.ones((1, 2))
    return tmp_path / "day.h5"


def external_link(group, other):
    group["p_mw"] = h5py.ExternalLink(other, "data")


def soft_link(group, other):
    group["p_mw"] = h5py.SoftLink("/demand/q_mvar")


def external_storage(group, other):
    group.create_dataset("p_mw", (1, 2), float, external=[(other, 0, 16)])


def virtual(group, other):
    layout = h5py.VirtualLayout((1, 2), float)
    layout[:] = h5py.VirtualSource(other, "data", (1, 2))
    group.create_virtual_dataset("p_mw", layout)


def expanding(group, other):
    group.create_dataset("p_mw", (10**6, 10**6), float, compression="gzip")


def long_horizon(group, other):
    group.create_dataset("p_mw", (10**6, 2), float, compression="gzip")


def loop(group, other):
    group["p_mw"] = group


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (external_link, "links are not followed"),
        (soft_link, "links are not followed"),
        (external_storage, "links are not followed"),
        (virtual, "links are not followed"),
        (expanding, "expands past the size limit"),
        (long_horizon, "past the size limit of 110,000 rows"),
        (loop, "holds itself"),
        (lambda group, other: None, "dataset p_mw is missing"),
        (lambda group, other: group.create_dataset("p_mw", data=[1.0]), "wrong shape"),
        (lambda group, other: group.create_dataset("p_mw", data=[[np.nan, 1]]), "NaN"),
    ],
)
def test_a_changed_dataset_is_refused(stored, change, message):
    with h5py.File(stored, "r+") as file:
        del file["demand/p_mw"]
        change(file["demand"], str(stored.with_name("other.h5")))
    with pytest.raises(InputError, match=message):
        read_hdf5(stored)


def test_foreign_newer_and_absent_files(stored):
    with pytest.raises(InputError, match="not a ucac case"):
        read_hdf5(stored.with_name("other.h5"))
    with h5py.File(stored, "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(InputError, match=r"version 4 is newer.*upgrade"):
        read_hdf5(stored)
    stored.write_text("bus,vmin_pu\n")
    with pytest.raises(InputError, match="not an HDF5 file"):
        read_hdf5(stored)
    with pytest.raises(InputError, match="no such file"):
        read_hdf5(stored.with_name("absent.h5"))


def test_the_case_inside_another_file_is_read(tmp_path):
    with h5py.File(tmp_path / "result.h5", "w") as file:
        case_to_group(full_case(), file.create_group("case"))
    assert_same(read_hdf5(tmp_path / "result.h5"), full_case())


@pytest.mark.parametrize(("read", "write"), [(read_hdf5, write_hdf5), (read_excel, write_excel)])
def test_damage_is_reported_or_harmless(tmp_path, read, write):
    file = tmp_path / "day"
    write(small(), file)
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="truncated"):
        read(file)
    for position in np.random.default_rng(0).integers(len(whole), size=25):
        file.write_bytes(whole[:position] + bytes([whole[position] ^ 255]) + whole[position + 1 :])
        try:
            assert_same(read(file), small())
        except InputError as error:
            assert str(file) in str(error)


def test_text_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", limits.MIB)
    monkeypatch.setattr(limits, "TABLE_CELLS", 1000)
    file, large = tmp_path / "table.csv", b"0" * (limits.MIB + 1)
    for data, message in [
        (large, "larger than the size limit of 1 MiB"),
        (gzip.compress(large), "expands past the size limit"),
        (gzip.compress(b"a,b\n1,2\n")[:-9], "truncated"),
    ]:
        file.write_bytes(data)
        with pytest.raises(InputError, match=message):
            read_text(file)
    file.write_text("a," * 100 + "\n" + "1\n" * 100)
    with pytest.raises(InputError, match="1,000 cells"):
        read_table(file)


def test_a_folder_that_could_not_be_read_back_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_ROWS", 10)
    with pytest.raises(OutputError, match="demand is too large for CSV"):
        write_tables(small(demand=np.ones((6, 2))), tmp_path / "day")
    assert not list(tmp_path.iterdir())


def test_a_workbook_that_expands_hugely(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "EXCEL_BYTES", limits.MIB)
    write_excel(small(), tmp_path / "day.xlsx")
    with zipfile.ZipFile(tmp_path / "day.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * limits.MIB)
    with pytest.raises(InputError, match="expands past the size limit"):
        read_excel(tmp_path / "day.xlsx")
