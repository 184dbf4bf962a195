import json
import sys

import pandas as pd
import pytest

import ucac
from tests.formats.damage import damaged_text, outcomes
from tests.formats.foreign_samples import noted
from tests.formats.pandapower.networks import grid, pp
from tests.formats.peers import assert_same_case, quietly
from ucac.cli import main
from ucac.sheets import limits


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, net = tmp_path_factory.mktemp("pandapower"), grid()
    with quietly():
        net.poly_cost = net.poly_cost.drop(1)
        pp.create_pwl_cost(net, 0, "gen", [[20, 50, 30], [50, 120, 45]])
        pp.to_json(net, str(folder / "mesh.json"))
        with pd.ExcelWriter(folder / "mesh.xlsx") as book:  # As to_excel, without XlsxWriter.
            for name, table in pp.io_utils.to_dict_of_dfs(net).items():
                table.to_excel(book, sheet_name=name)
    return folder, ucac.read_case(net)


@pytest.fixture
def content(saved):
    return json.loads((saved[0] / "mesh.json").read_text())


@pytest.mark.parametrize("name", ["mesh.json", "mesh.xlsx"])
def test_a_saved_network_converts_to_the_case_of_the_object(saved, tmp_path, name):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["convert", str(saved[0] / name), str(tmp_path / "ours.h5")])
    case = ucac.read_case(tmp_path / "ours.h5")
    assert_same_case(case, saved[1])
    assert case.notes == saved[1].notes


def test_objects_that_a_file_names_are_never_built(saved, content, tmp_path):
    call = {"_module": "os", "_class": "mkdir", "_object": str(tmp_path / "ran")}
    table = {"columns": ["object"], "index": [0], "data": [[call]]}
    content["_object"]["controller"]["_object"] = json.dumps(table)
    content["_object"]["name"] = call
    (path := tmp_path / "mesh.json").write_text(json.dumps(content, indent=1), "utf-16")
    case = ucac.read_case(path)
    assert_same_case(case, saved[1])
    assert noted(case, "not used: 'controller'") and not (tmp_path / "ran").exists()


def test_a_missing_extra_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(ucac.InputError, match="install ucac with its `pandapower` extra"):
        ucac.read_case(saved[0] / "mesh.json")


def test_size_limit(saved, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 100)
    with pytest.raises(ucac.InputError, match="size limit"):
        ucac.read_case(saved[0] / "mesh.json")


@pytest.mark.parametrize("table", ["bus", "trafo", "gen"])
def test_damaged_tables_give_a_case_or_a_clear_error(content, tmp_path, table):
    path, member = tmp_path / "mesh.json", content["_object"][table]
    text, contents = member["_object"], []
    for seed in range(1, 5):
        member["_object"] = damaged_text(text, seed).decode()
        contents.append(json.dumps(content).encode())
    assert outcomes(path, contents, lambda: ucac.read_case(path))["refused"]
