import gzip
import pickle
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import ucac
from tests.formats.damage import damaged_bytes, damaged_text, outcomes
from tests.formats.peers import assert_same_case, quietly
from tests.formats.pypsa.networks import grid
from ucac.cli import main
from ucac.sheets import limits

# grid().export_to_hdf5, kept because writing it takes PyTables.
STORE = Path(__file__).parents[2] / "fixtures" / "pypsa_ring.h5.gz"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, n = tmp_path_factory.mktemp("pypsa"), grid()
    with quietly():
        n.export_to_csv_folder(folder / "ring")
        n.export_to_netcdf(folder / "ring.nc")
        n.export_to_excel(folder / "ring.xlsx")
    (folder / "ring.h5").write_bytes(gzip.decompress(STORE.read_bytes()))
    return folder, ucac.read_case(n)


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved[0] / "ring", tmp_path / "ring")


@pytest.mark.parametrize("name", ["ring", "ring.nc", "ring.xlsx", "ring.h5"])
def test_a_saved_network_converts_to_the_case_of_the_object(saved, tmp_path, name):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["convert", str(saved[0] / name), str(tmp_path / "ours.h5")])
    case = ucac.read_case(tmp_path / "ours.h5")
    assert_same_case(case, saved[1])
    assert case.notes == saved[1].notes


def test_tables_that_a_spreadsheet_saved_again_read_the_same(saved, folder):
    for path in folder.glob("*.csv"):
        text = re.sub(r"(\d)\.(\d)(?![^,]*1A|(?<=110\.0))", r"\1¸\2", path.read_text())
        text = text.replace(",", ";").replace("¸", ",").replace("True", "TRUE")
        path.write_text(text + "\n", "utf-16", newline="\r\n")
    assert_same_case(ucac.read_case(folder), saved[1])


def test_headings_may_be_spelt_another_way(saved, folder):
    (folder / "loads-p_set.csv").write_text(",HOMES\n0.0,70\n1.0,170\n2.0,90\n")
    path = folder / "generators.csv"
    path.write_text(path.read_text().replace("p_nom", "P Nom"))
    assert_same_case(ucac.read_case(folder), saved[1])


def test_a_series_of_other_snapshots_is_refused(folder):
    (folder / "loads-p_set.csv").write_text(",homes\n0,70\n2,90\n1,170\n")
    with pytest.raises(ucac.InputError, match=r"loads-p_set: .* do not line up"):
        ucac.read_case(folder)
    (folder / "loads-p_set.csv").write_text(",homes\n0,70\n1,\n2,90\n")
    with pytest.raises(ucac.InputError, match="'homes', snapshot 2: a number is needed"):
        ucac.read_case(folder)


def test_a_pickle_in_a_store_is_never_run(saved, tmp_path):
    class Payload:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    path = shutil.copy(saved[0] / "ring.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file["buses/table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(Payload(), 0))
    with pytest.raises(ucac.InputError, match="pickle, which is never run"):
        ucac.read_case(path)
    assert not (tmp_path / "ran").exists()


def test_standard_types_need_the_extra(saved, monkeypatch):
    monkeypatch.setattr("ucac.formats.pypsa.grid.find_spec", lambda name: None)
    with pytest.raises(ucac.InputError, match="install ucac with its `pypsa` extra"):
        ucac.read_case(saved[0] / "ring.nc")


@pytest.mark.parametrize(
    ("name", "limit"),
    [("ring", "TEXT_BYTES"), ("ring.nc", "HDF5_BYTES"), ("ring.h5", "HDF5_BYTES")],
)
def test_size_limits(saved, monkeypatch, name, limit):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(ucac.InputError, match="size limit"):
        ucac.read_case(saved[0] / name)


@pytest.mark.parametrize("table", ["generators", "transformers", "snapshots", "loads-p_set"])
def test_damaged_tables_give_a_case_or_a_clear_error(folder, table):
    path = folder / f"{table}.csv"
    contents = [damaged_text(path.read_text(), seed) for seed in range(10)]
    assert outcomes(path, contents, lambda: ucac.read_case(folder))["refused"]


@pytest.mark.parametrize("name", ["ring.nc", "ring.h5"])
def test_damaged_files_give_a_case_or_a_clear_error(saved, tmp_path, name):
    path, data = tmp_path / name, (saved[0] / name).read_bytes()
    contents = [damaged_bytes(data, seed) for seed in range(5)]
    assert outcomes(path, contents, lambda: ucac.read_case(path))["refused"]
