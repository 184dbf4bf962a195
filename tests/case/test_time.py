"""Series as people write them. pandas' own calendar is the reference for times."""

import json
import random
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import ucac
from tests.case.examples import assert_same
from ucac.report.network import network_view

LOAD = [100.0, 120.0, 80.0, 100.0]
QUARTERS = pd.date_range("2024-03-15 23:30", periods=4, freq="15min")
BERLIN = "Europe/Berlin"


def build(demand, **more):
    return ucac.build_case(
        buses={"bus": ["a"], "vmin_pu": 0.9, "vmax_pu": 1.1},
        generators={
            "generator": ["gas", "wind"], "bus": "a", "pmax_mw": [200, 50],
            "cost_linear": [30, 0], "initial_h": np.inf,
        },
        demand=demand,
        **more,
    )  # fmt: skip


def load(times):
    return pd.DataFrame({"a": np.resize(LOAD, len(times))}, times)


@pytest.fixture
def read(tmp_path):
    ucac.write_case(build([1.0]), tmp_path)

    def read(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return ucac.read_case(tmp_path)

    return read


def wide(labels, heading="time"):
    return f"{heading},a\n" + "".join(f'"{t}",{p}\n' for t, p in zip(labels, LOAD, strict=False))


def test_quarter_hours_cost_a_quarter_and_label_the_result(tmp_path):
    case = build(load(QUARTERS), availability={"pmax_mw": {"wind": 0}})
    result = ucac.solve(case, workers=1, out=tmp_path / "day.json")
    assert result.objective == pytest.approx(3000)
    tables = result.tables()
    assert tables["dispatch"]["p_mw"].unstack()["gas"][QUARTERS[1]] == pytest.approx(120)
    assert list(tables["commitment"].columns) == list(tables["costs"].index) == list(QUARTERS)
    assert json.loads((tmp_path / "day.json").read_text())["times"][2] == "2024-03-16T00:00:00"
    assert network_view(case, result.schedule)["times"][3] == "2024-03-16 00:15"
    ticks = result.figure("dispatch").axes[0].get_xticklabels()
    assert ticks[2].get_text() == "00:00\n2024-03-16"
    result.to_csv(tmp_path / "tables")
    again = ucac.solve(case, workers=1, commitment=tmp_path / "tables" / "commitment.csv")
    assert again.objective == pytest.approx(3000)


@pytest.mark.parametrize(
    "demand",
    [
        load(QUARTERS)[::-1],
        load(QUARTERS)["a"],
        load(QUARTERS.to_period()),
        load(QUARTERS.astype(str)),
        load(QUARTERS).rename_axis("snapshot").reset_index(),
        {"p_mw": {"a": load(QUARTERS)["a"][::-1]}, "q_mvar": 0 * load(QUARTERS)},
        {"time": list(QUARTERS), "a": LOAD},
        pd.DataFrame({"bus": "a", "p_mw": LOAD}, QUARTERS),
        pd.DataFrame({"timestamp": QUARTERS, "bus": "a", "p_mw": LOAD}),
        pd.DataFrame({"t": QUARTERS, "bus": "a", "p_mw": LOAD}).set_index(["t", "bus"]),
    ],
)
def test_each_form_in_python(demand):
    case = build(demand)
    assert (list(case.times), case.period_h) == (list(QUARTERS), 0.25)
    assert case.demand_mw.ravel().tolist() == LOAD


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%y %H:%M",
        "%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M", "%B %d, %Y %H:%M", "%Y%m%dT%H%M",
    ],
)  # fmt: skip
def test_each_spelling_of_a_date(read, spelling):
    case = read(demand=wide(QUARTERS.strftime(spelling)))
    assert (list(case.times), case.period_h) == (list(QUARTERS), 0.25)
    assert any("period_h is 1; the times hold" in note for note in case.notes)


@pytest.mark.parametrize(
    "text",
    [
        wide(range(4), "hour"),
        wide(range(4), ""),
        wide(range(1, 5), "Period"),
        "a\n100\n120\n80\n100\n",
        "Load\n\nt;Bus A p_mw;a q_mvar\n1;100,0;0\n2;120;0\n3;80;0\n4;100;0\n",
        "bus,0,1,2,3\na,100,120,80,100\n",
        "period,bus,p_mw\n3,a,100\n2,a,80\n1,a,120\n0,a,100\n",
        wide(["00:00", "01:00", "02:00", "03:00"]),
    ],
)
def test_each_form_of_a_file_without_dates(read, text):
    case = read(demand=text)
    assert (case.demand_mw.ravel().tolist(), case.period_h, case.times) == (LOAD, 1, ())


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,a\n2024-03-15,23:00,1\n2024-03-15,24:00,2\n",
        "date,hour,a\n2024-03-15,24,1\n2024-03-16,1,2\n",
        "hour,date,bus,p_mw\n23,15.03.2024,a,1\n0,16.03.2024,a,2\n",
        "period,time,a,weather\n1,2024-03-15 23:00,1,dry\n2,2024-03-16,2,wet\n",
    ],
)
def test_times_in_two_columns(read, text):
    assert read(demand=text).times == (datetime(2024, 3, 15, 23), datetime(2024, 3, 16))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (wide([1, 2, 4]), "gap: period 3"),
        (wide([*QUARTERS[:2], "Total"]), "row 4: 'Total' is not a time"),
        (wide(["2024-01-01 00:00 CST"]), "is not a time"),
        ("period,a,b\n1,2,3\n", "column 'b': unknown bus"),
        ("period,a,A\n1,2,3\n", "column 'A': duplicate"),
        ("period,a\n1,2\n2\n", "row 3: the row ends before column 'a'"),
    ],
)
def test_a_faulty_wide_table_is_named(read, text, words):
    with pytest.raises(ucac.InputError, match=rf"demand\.csv.*{words}"):
        read(demand=text)


def test_each_table_counts_as_its_own_ends_show_or_else_as_the_demand(read):
    case = read(
        demand=wide(range(4)),
        reserve="period,reserve_mw\n1,1\n2,2\n3,3\n4,4\n",
        availability="period,generator,out\n2,gas,1\n",
    )
    assert case.reserve_mw.tolist() == [1, 2, 3, 4]
    assert case.availability.out[:, 0].tolist() == [False, False, True, False]


def test_a_day_and_month_that_could_be_swapped_need_a_start(read):
    demand = wide(["02/03/2024 00:00", "02/03/2024 01:00"])
    with pytest.raises(ucac.InputError, match="ambiguous: write 2024-03-02 or 2024-02-03"):
        read(demand=demand)
    assert read(demand=demand, case="key,value\nstart,2024-02-03\n").start == datetime(2024, 2, 3)


def test_a_longer_series_is_matched_by_label():
    times = pd.date_range("2024-03-15 23:00", periods=9, freq="15min")
    series = pd.Series(np.arange(9.0), times)
    case = build(load(QUARTERS), availability=series.to_frame("wind"), reserve=series[::-1])
    assert case.availability.pmax_mw[:, 1].tolist() == case.reserve_mw.tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (QUARTERS - pd.DateOffset(years=5), "2019-03-15 23:30 to .* do not line up"),
        (QUARTERS.shift(1), "do not line up"),
        (QUARTERS.shift(5, "min"), "23:35 does not line up"),
        (QUARTERS[::2], "gap: 2024-03-15 23:45"),
        (QUARTERS[[0, 1, 1, 2]], "23:45 is repeated"),
        (QUARTERS.tz_localize("UTC"), "with an offset from UTC cannot be matched"),
    ],
)
@pytest.mark.parametrize("long", [False, True])
def test_series_that_do_not_line_up_are_refused(times, words, long):
    wind = pd.DataFrame({"generator": "wind", "pmax_mw": 5.0} if long else {"wind": 5.0}, times)
    with pytest.raises(ucac.InputError, match=f"availability.*{words}"):
        build(load(QUARTERS), availability=wind)


def test_a_stated_length_or_start_must_agree():
    with pytest.raises(ucac.InputError, match="15 min apart, but period_h is 1"):
        build(load(QUARTERS), period_h=1)
    case, later = build(load(QUARTERS)), load(QUARTERS.shift(96))
    with pytest.raises(ucac.InputError, match="but start is 2024-03-15 23:30"):
        case.replace(demand_mw=later)
    assert case.replace(demand_mw=later, start=None).start == later.index[0]


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_on_which_the_clocks_change(read, tmp_path, day, hours):
    times = pd.date_range(day, f"{day} 23:00", freq="h", tz=BERLIN)
    wind = pd.DataFrame({"wind": np.arange(hours)}, times.tz_convert("Asia/Tokyo"))
    case = build(load(times), availability=wind)
    assert [time.isoformat() for time in case.times] == [time.isoformat() for time in times]
    assert case.availability.pmax_mw[:, 1].tolist() == list(range(hours))
    assert case.window(4, 6).start.isoformat() == times[3].isoformat()
    index = ucac.Result("unknown", None, None, None, case).tables()["commitment"].columns
    assert list(index) == list(times) and str(index.tz) == BERLIN

    with_offsets = read(demand=load(times).to_csv())
    assert (with_offsets.start, with_offsets.periods) == (times[0], hours)
    local = load(times).tz_localize(None).to_csv()
    with pytest.raises(ucac.InputError, match=f"{day} 02:00 .*set time_zone"):
        read(demand=local)
    zoned = read(demand=local, case="key,value\ntime_zone,europe/berlin\n")
    assert zoned.times == case.times and zoned.demand_mw.tolist() == case.demand_mw.tolist()
    for name in ("day.h5", "day.xlsx", "day"):
        ucac.write_case(case.window(4, 6), tmp_path / name)
        assert_same(ucac.read_case(tmp_path / name), case.window(4, 6))


def test_damaged_series_give_only_cases_and_clear_errors(read):
    rng, refused = random.Random(0), 0
    texts = [load(QUARTERS.tz_localize(BERLIN)).to_csv(), wide(QUARTERS.strftime("%d/%m/%Y %H:%M"))]
    texts += ["period,bus,p_mw\n0,a,1\n1,a,2\n", "bus,00:00,00:30\na,1,2\n"]
    pieces = [*",;:-+/.T 0199\n", "", "a", "PM", "CST", "time", "bus", "9" * 30, "nan", "é"]
    for _ in range(100):
        text = list(rng.choice(texts))
        for _ in range(rng.randint(1, 3)):
            text[rng.randrange(len(text))] = rng.choice(pieces)
        try:
            case = read(demand="".join(text))
        except ucac.InputError as error:
            refused += "demand.csv" in str(error)
        else:
            assert np.isfinite(case.demand_mw).all() and case.period_h > 0
    assert 30 < refused < 100
