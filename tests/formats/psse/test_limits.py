"""A RAW file's limits and controls, on a plant and a town, against PYPOWER's power flow."""

import numpy as np
import pytest
from pytest import approx

import ucac
from tests.formats.foreign_samples import noted, write
from tests.formats.psse.samples import raw_text, three_windings
from tests.formats.two_buses import most_import, power_flow

LINE = (0.02, 0.2, 0)
PLANT = "1,'PLANT',230,3,1,1,1,1,0,1,1,1,1"
# The town's own units are dear, and have no reactive power.
MACHINES = [
    f"{bus},'{k}',0,0,{mvar},{-mvar},1,0,100,0,1,0,0,1,1,100,{mw},0"
    for bus, k, mvar, mw in ((1, 1, 300, 300), (1, 2, 300, 300), (2, 1, 0, 60))
]
UNITS = "generator,cost_linear,must_run,corrective_mw\n1-1,20,1,\n1-2,20,1,\n2-1,90,1,0\n"


def read(folder, limits, codes="0, 0", include=(), **sections):
    """The town takes 60 MW and 20 Mvar, and has these NVHI, NVLO, EVHI and EVLO."""
    sections = {"branch": ["1,2,'1',0.02,0.2,0", "1,2,'2',0.02,0.2,0"]} | sections
    text = raw_text(
        bus=[PLANT, f"2,'TOWN',230,2,1,1,1,1,0,{limits}"],
        load=["2,'1',1,1,1,60,20"],
        generator=MACHINES,
        **sections,
    ).replace("33, 0, 0,", f"33, {codes},")
    path, units = write(folder, "grid.raw", text), write(folder, "units.csv", UNITS)
    return ucac.read_case(path, units=units, include=include)


def imported_mw(case, lost=None):
    if lost:
        case = case.replace(contingencies=[{"contingency": "lost", "branch": lost}])
    result = ucac.solve(case, gap=1e-5, workers=1)
    assert result.status == "optimal"
    return 60 - result.schedule.p_mw[0, 2]


def test_evlo_holds_after_an_outage(tmp_path):
    case = read(tmp_path, "1.05,0.96,1.1,0.945")
    most = most_import(lambda mw: power_flow([LINE], mw).vm - 0.945)
    assert 5 < most < 55 and imported_mw(case, "1-2-1") == approx(most, abs=0.01)


@pytest.mark.parametrize(
    ("limits", "band", "note"),
    [
        ("1.05,0.95,1.08,0.92", (0.92, 1.08), None),
        ("1.05,0.95,1.05,0.95", (np.nan, np.nan), None),
        ("1.05,0.85", (np.nan, 1.1), "With no EVLO or EVHI"),
        ("1.05,0.95,0,0", (np.nan, np.nan), "make no range"),
        ("1.05,0.95,0.9,1.1", (np.nan, np.nan), "make no range"),
    ],
)
def test_emergency_voltage_limits_given_left_out_or_senseless(tmp_path, limits, band, note):
    case = read(tmp_path, limits)
    ours = case.buses.emergency_vmin_pu[1], case.buses.emergency_vmax_pu[1]
    assert ours == approx(band, nan_ok=True)
    assert noted(case, note) if note else not noted(case, "EVLO")


def test_the_first_line_says_which_ratings_are_currents(tmp_path):
    sections = dict(
        branch=["1,2,'1',0.02,0.2,0,50,55", "2,7,'1',0.02,0.2"],
        transformer=["1,2,0,'U'", "0.01,0.2", "1,0,0,70,0,75", "1", *three_windings()],
    )
    ratings, lines = np.array([50, np.inf, 70, 90, 80, np.inf]), np.arange(6) < 2
    for codes, currents in (("0, 1", lines), ("1, -1", ~lines)):
        text = raw_text(**sections).replace("33, 0, 0,", f"33, {codes},")
        ours = ucac.read_case(write(tmp_path, "grid.raw", text)).branches
        assert ours.rate_mva == approx(np.where(currents, np.inf, ratings))
        assert ours.current_from_mva == approx(np.where(currents, ratings, np.inf))
        assert ours.current_to_mva == approx(np.where(currents & (ratings < 80), ratings, np.inf))
        after = np.fmin(ours.emergency_mva, ours.emergency_current_to_mva)
        assert after[[0, 2]].tolist() == [55, 75]


@pytest.mark.parametrize(("codes", "rated"), [("0, 0", "mva"), ("0, 1", "current_mva")])
def test_the_line_that_is_left_keeps_to_its_second_rating_with_its_own_shunts(
    tmp_path, codes, rated
):
    lines = [f"1,2,'{k}',0.02,0.2,0,35,45,0,0,-0.05,0,-0.05" for k in "12"]
    case = read(tmp_path, "1.1,0.8,1.1,0.8", codes, branch=lines)
    most = most_import(lambda mw: 45 - getattr(power_flow([(0.02, 0.2, -0.1)], mw), rated))
    assert 5 < most < 55 and imported_mw(case, "1-2-1") == approx(most, abs=0.01)


@pytest.mark.parametrize(
    ("mode", "settings"),
    [("1,0", [-10, 0, 40, 60]), ("1,1", range(-10, 61, 10)), ("2,0", [20, 25, 30])],
    ids=["in order", "any combination", "continuous"],
)
def test_a_switched_shunt_takes_the_best_setting_that_its_method_allows(tmp_path, mode, settings):
    shunt = f"2,{mode},1,1,1,0,100,'',0,1,-10,1,40,1,20"
    case = read(
        tmp_path, "1.0,0.975", include="controls", branch=["1,2,'1',0.02,0.1,0"],
        switched_shunt=[shunt],
    )  # fmt: skip

    def imported(mvar):
        def vm(mw):
            return power_flow([(0.02, 0.1, 0)], mw, shunt_mvar=mvar).vm

        if vm(0) < 0.975 or vm(60) > 1:
            return 0
        return 60 if vm(60) >= 0.975 else most_import(lambda mw: vm(mw) - 0.975)

    assert imported_mw(case) == approx(max(map(imported, settings)), abs=0.01)


@pytest.mark.parametrize(
    ("record", "message"),
    [("1,2,1,1,1,0,100,'',0,1,5", "ADJM"), ("1,0,1,1,1,0,100,'',0,-1,5", "N1")],
)
def test_a_switched_shunt_that_makes_no_sense_is_refused(tmp_path, record, message):
    with pytest.raises(ucac.InputError, match=f"line \\d+.*{message}"):
        read(tmp_path, "1.1,0.9", include="controls", switched_shunt=[f"2,{record}"])
