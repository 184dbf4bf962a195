import pytest
from pandas.testing import assert_frame_equal

from tests.formats.foreign_samples import noted, pglib_day, write, write_matpower, write_rts
from ucac.case.columns import case_tables
from ucac.errors import InputError
from ucac.formats.cases import read_case, write_case


@pytest.mark.parametrize("target", ["day.h5", "day.XLSX", "day", "day-0.5", "day.v2/"])
def test_a_foreign_case_survives_each_of_our_formats(tmp_path, target):
    case = read_case(write_rts(tmp_path / "rts"), start="2020-02-28", hours=3, shed_price=900)
    write_case(case, f"{tmp_path}/{target}")
    again = read_case(tmp_path / target)
    assert (again.notes, again.shed_price) == (case.notes, 900)
    for name, table in case_tables(again).items():
        assert_frame_equal(table, case_tables(case)[name])


def test_hours_shortens_any_case():
    whole, short = read_case("six_bus"), read_case("six_bus", hours=5)
    assert short.demand_mw.tolist() == whole.demand_mw[:5].tolist() and noted(short, "first 5")
    assert read_case("six_bus", hours=24).notes == whole.notes


def test_a_folder_hides_a_bundled_case_only_if_it_is_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "six_bus/dispatch.csv", "period\n")
    assert read_case("six_bus").periods == 24
    write_case(read_case("six_bus", hours=2), "six_bus")
    assert read_case("six_bus").periods == 2


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("six_bus", {"start": "2020-01-01"}, "start applies only to an RTS-GMLC folder"),
        ("six_bus", {"units": "units.csv"}, "units applies only to a MATPOWER file"),
        ("sample.m", {"network": "sample.m"}, "network applies only to a JSON file"),
        ("day.json", {"profile": "load.csv"}, "profile applies only"),
        ("day.json", {"network": "day.json"}, "cannot be the network"),
        ("day.json", {"hours": 4}, "covers only 3 h"),
        ("day.json", {"hours": 0}, "positive"),
        ("day.json", {"hours": float("nan")}, "positive"),
        ("day.json", {"hours": "2"}, "positive"),
        ("day.json", {"shed_price": -1}, "shed_price"),
        ("sixbus", {}, "did you mean 'six_bus'"),
        ("grid.abc", {}, "not a kind of file that holds a case"),
        ("result.json", {}, "a result, not a case"),
        ("list.json", {}, "neither a pglib-uc file"),
        ("", {}, "must be a path"),
        (7, {}, "must be a path"),
    ],
)
def test_refusals(tmp_path, monkeypatch, source, options, message):
    monkeypatch.chdir(tmp_path)
    write_matpower(tmp_path)
    files = {"day.json": pglib_day(), "grid.abc": "0", "list.json": [1]}
    for name, content in (
        files | {"result.json": {"status": "unknown", "objective": None}}
    ).items():
        write(tmp_path, name, content)
    with pytest.raises(InputError, match=message):
        read_case(source, **options)


@pytest.mark.parametrize("name", ["out.m", "out.json", "out.csv"])
def test_other_formats_are_not_written(tmp_path, name):
    with pytest.raises(InputError, match="is written as"):
        write_case(read_case("six_bus"), tmp_path / name)
    assert not list(tmp_path.iterdir())
