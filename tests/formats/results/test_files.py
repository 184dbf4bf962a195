import json
import os
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.balanced import COST, flows, rich_result
from ucac.case.build import build_case
from ucac.check import check_schedule
from ucac.errors import InputError, OutputError
from ucac.formats.native.hdf5 import write_hdf5
from ucac.formats.results.files import read_result, write_result
from ucac.result import Result

FIXTURES = Path(__file__).parents[2] / "fixtures"
both = pytest.mark.parametrize("suffix", [".json", ".h5"])
RESULT = rich_result()


def assert_same(found, wanted, rtol=0.0):
    if is_dataclass(wanted):
        for field in fields(wanted):
            assert_same(getattr(found, field.name), getattr(wanted, field.name), rtol)
    elif isinstance(wanted, np.ndarray):
        np.testing.assert_allclose(found, wanted, rtol=rtol, strict=True)
    else:
        assert found == wanted


def as_json(tmp_path, result=RESULT):
    write_result(result, tmp_path / "own.json")
    return json.loads((tmp_path / "own.json").read_text(), parse_constant=pytest.fail)


def saved(tmp_path, content):
    (tmp_path / "edited.json").write_text(json.dumps(content))
    return tmp_path / "edited.json"


@both
def test_nothing_is_lost(tmp_path, suffix):
    case = RESULT.case.replace(generators={"wind": {"initial_h": np.inf}})
    result = replace(RESULT, case=case)
    write_result(result, tmp_path / f"day{suffix}")
    assert_same(read_result(tmp_path / f"day{suffix}"), result)
    assert os.listdir(tmp_path) == [f"day{suffix}"]


@both
def test_a_result_without_a_schedule(tmp_path, suffix):
    result = Result("infeasible", None, None, None, RESULT.case, causes=("Too little.",))
    write_result(result, tmp_path / f"day{suffix}")
    assert_same(read_result(tmp_path / f"day{suffix}"), result)


@both
def test_files_of_format_version_1_still_open(suffix):
    result = read_result(FIXTURES / f"result_v1{suffix}")
    assert_same(result, RESULT, rtol=1e-9)
    assert check_schedule(result.case, result.schedule).cost == pytest.approx(COST)


@both
def test_files_of_format_version_2_still_open(suffix):
    case = RESULT.case.replace(start="2024-10-27 01:30", time_zone="Europe/Berlin")
    result = read_result(FIXTURES / f"result_v2{suffix}")
    assert_same(result, replace(RESULT, case=case), rtol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=10, database=None)
@given(seed=st.integers(0, 99), note=st.text(), suffix=st.sampled_from([".json", ".h5"]))
def test_any_text_and_numbers_survive(tmp_path_factory, seed, note, suffix):
    result = replace(rich_result(seed), notes=(note,), options={note: note})
    path = tmp_path_factory.mktemp("any") / f"day{suffix}"
    write_result(result, path)
    assert_same(read_result(path), result)


def test_the_json_has_the_documented_keys(tmp_path):
    content = as_json(tmp_path)
    assert content["gap"] == pytest.approx(1 / (COST - 1))
    assert content["generators"]["peak"]["on"] == [0, 1, 1, 1, 0, 0]
    assert content["storage"]["cell"]["energy_mwh"] == [14, 18, 12, 12, 12, 14]
    assert content["buses"]["south"]["shed_mw"][2] == 4
    assert content["buses"]["dead"]["price_p"] == [None] * 6
    assert content["case_notes"][0] == "A note on the case."
    near, far = flows(RESULT.case, RESULT.schedule, 3, 1)
    line = {key: values[3] for key, values in content["branches"]["b"].items()}
    assert complex(line["p_from_mw"], line["q_from_mvar"]) == pytest.approx(near)
    assert complex(line["p_to_mw"], line["q_to_mvar"]) == pytest.approx(far)
    assert content["branches"]["stub"]["q_from_mvar"] == [0] * 6


@both
def test_a_given_case_is_matched_by_name(tmp_path, suffix):
    tables = RESULT.case.tables()
    case = build_case(**tables | {key: tables[key][::-1] for key in ("buses", "generators")})
    write_result(RESULT, tmp_path / f"day{suffix}")
    result = read_result(tmp_path / f"day{suffix}", case)
    assert result.case is case
    assert result.schedule.p_mw[2].tolist() == [0, 28, 42, 120]
    assert check_schedule(case, result.schedule).feasible


def test_another_tools_json_needs_only_the_shared_keys(tmp_path):
    own = as_json(tmp_path)
    content = {key: own[key] for key in ("status", "objective", "generators", "condensers")}
    content |= {"log": "theirs", "version": 7, "case": "rich"}
    del content["generators"]["lost"]
    content["buses"] = {b: {k: v[k] for k in ("vm_pu", "va_deg")} for b, v in own["buses"].items()}
    path = saved(tmp_path, content)
    schedule = read_result(path, RESULT.case).schedule
    assert schedule.p_mw.tolist() == RESULT.schedule.p_mw.tolist()
    assert schedule.energy_mwh.tolist() == [[10]] * 6
    with pytest.raises(InputError, match="does not carry its case"):
        read_result(path)


@pytest.mark.parametrize("value", [0.5, None])
def test_a_status_that_is_not_0_or_1_reaches_the_checker(tmp_path, value):
    content = as_json(tmp_path)
    content["generators"]["wind"]["on"][0] = value
    result = read_result(saved(tmp_path, content))
    assert not check_schedule(result.case, result.schedule).feasible


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda c: c.update(format_version=3), "format version is 3"),
        (lambda c: c.update(status="great"), "'status'"),
        (lambda c: c.update(objective="1"), "'objective'"),
        (lambda c: c.update(lower_bound=float("nan")), "'lower_bound'"),
        (lambda c: c.update(generators=[1]), "'generators'"),
        (lambda c: c.update(case={"buses": 1}), "not the tables of a case"),
        (lambda c: c["case"]["buses"]["vmin_pu"].pop(), "'case'.*differ in length"),
        (lambda c: c["generators"].pop("peak"), "no entry for 'peak'"),
        (lambda c: c["buses"].update(new=c["buses"]["north"]), "the case has no 'new'"),
        (lambda c: c["generators"]["peak"]["p_mw"].pop(), "'peak' > 'p_mw': has 5 periods"),
        (lambda c: c["condensers"]["sync"]["q_mvar"].pop(), "5 periods, the case 6"),
        (lambda c: c["condensers"]["sync"].update(q_mvar=["1"] * 6), "list of numbers"),
        (lambda c: c["condensers"]["sync"].clear(), "'q_mvar' is missing"),
    ],
)
def test_bad_json_is_named(tmp_path, edit, words):
    content = as_json(tmp_path)
    edit(content)
    with pytest.raises(InputError, match=rf"edited\.json.*{words}"):
        read_result(saved(tmp_path, content))


@both
def test_a_truncated_file_is_named(tmp_path, suffix):
    content = (FIXTURES / f"result_v1{suffix}").read_bytes()
    (tmp_path / f"cut{suffix}").write_bytes(content[: len(content) // 2])
    with pytest.raises(InputError, match=r"truncated|not valid JSON"):
        read_result(tmp_path / f"cut{suffix}")


def test_a_case_file_or_a_link_is_refused(tmp_path):
    write_hdf5(RESULT.case, tmp_path / "case.h5")
    with pytest.raises(InputError, match="not a result"):
        read_result(tmp_path / "case.h5")
    write_result(RESULT, tmp_path / "day.h5")
    with h5py.File(tmp_path / "day.h5", "a") as file:
        del file["case"]
        file["case"] = h5py.ExternalLink("case.h5", "/")
    with pytest.raises(InputError, match="links are not followed"):
        read_result(tmp_path / "day.h5")


@both
def test_a_full_disk_leaves_the_old_file(tmp_path, suffix, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / f"day{suffix}"
    write_result(RESULT, path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OutputError, match="No space"):
        write_result(replace(RESULT, objective=1.0), path)
    assert read_result(path).objective == COST
