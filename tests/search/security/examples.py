"""Small cases with outages and controls, and their results."""

from functools import cache

import ucac
from tests.search.tiny import bus, line, solved, tiny, unit


def two_lines(loads=(80,), corrective=10, emergency=60, **tables):
    """Cheap power reaches the load over two lossless lines. After losing one, 60 MVA can."""
    tie = dict(x_pu=0.01, rate_mva=50, emergency_mva=emergency)
    units = [unit("cheap", 10), unit("dear", 50, bus="b", corrective_mw=corrective, must_run=True)]
    tables = {"contingencies": [dict(contingency="lose one", branch="one")]} | tables
    lines = [line(branch="one", **tie), line(branch="two", **tie)]
    return tiny(units, {"b": list(loads)}, lines, **tables)


@cache
def ring():
    """Four buses with every kind of outage, control and reactive source."""
    ends = ("ab", "bc", "cd", "da", "ac")
    lines = [line(*pair, branch=pair, r_pu=0.02, b_pu=0.03, rate_mva=70) for pair in ends]
    lines[1] |= dict(tap_min=0.94, tap_max=1.06, shift_deg=2)
    lines[3] |= dict(emergency_mva=85, angle_min_deg=-25, angle_max_deg=25)
    limits = dict(qmin_mvar=-30, qmax_mvar=40, pmin_mw=5, cost_fixed=40, corrective_mw=35)
    store = dict(storage="cell", bus="b", charge_mw=5, discharge_mw=5, energy_max_mwh=9)
    link = dict(dc_line="link", from_bus="a", to_bus="d", pmax_mw=8, loss_fraction=0.03)
    link |= {f"q{e}_{s}_mvar": q for e, q in (("min", -2), ("max", 2)) for s in ("from", "to")}
    return tiny(
        [unit(f"g{g + 1}", 10 + 15 * g, bus=at, **limits) for g, at in enumerate("acd")],
        {"b": [45 + 20j, 55 + 25j, 30 + 5j], "c": [20, 30 + 10j, 10], "d": [25 + 5j, 35 + 9j, 20]},
        lines,
        [bus(name, emergency_vmin_pu=0.92, emergency_vmax_pu=1.08) for name in "abcd"],
        condensers=[dict(condenser="sync", bus="d", qmin_mvar=-4, qmax_mvar=4)],
        storage=[store | dict(initial_mwh=4, qmin_mvar=-1, qmax_mvar=1)],
        dc_lines=[link],
        shunts=[dict(shunt="=bank", bus="b", step_mvar=7, steps=4)],
        contingencies=[
            dict(contingency="<b>ab</b>", branch="ab"),
            dict(contingency="bc", branch="bc"),
            dict(contingency="g1", generator="g1"),
            dict(contingency="two", branch="cd"),
            dict(contingency="two", generator="g2"),
        ],
        zones=[dict(zone="east", bus="c"), dict(zone="east", bus="d")],
        zone_reserve=[dict(period=2, zone="east", reserve_mw=30)],
        branch_outages=[dict(period=3, branch="ac")],
    )  # fmt: skip


@cache
def ring_of_version_3():
    """The ring with current limits, a double circuit and a bank of two blocks."""
    limits = dict(current_from_mva=60, current_to_mva=65, emergency_current_from_mva=80)
    blocks = [("=bank", 7, 2), ("reactor", -5, 1), ("second", 4, 2)]
    return ring().replace(
        branches={"ab": limits | dict(circuits=2), "bc": limits},
        shunts=[dict(shunt=s, bus="b", step_mvar=q, steps=n, bank="b") for s, q, n in blocks],
    )


@cache
def ring_result() -> ucac.Result:
    return solved(ring(), gap=0.005, time_limit=100)
