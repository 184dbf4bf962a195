"""pandapower networks, made up for these tests."""

import pytest

from tests.formats.peers import made_once, quietly

with quietly():
    pp = pytest.importorskip("pandapower")


@made_once
def grid():
    """A mesh with taps on both sides, shifts, iron losses, shunts, switches and a star point."""
    net = pp.create_empty_network(name="mesh", sn_mva=10)
    for index, name, kv in (
        (3, "north", 220), (7, "south", 220), (8, "town", 110), (9, "works", 110),
        (12, "bar", 110), (20, "feeder", 20), (21, "station", 10), (30, "unfed", 110),
    ):  # fmt: skip
        pp.create_bus(net, kv, name, index, min_vm_pu=0.9, max_vm_pu=1.1)
    for name, ends, km, more in (
        ("long", (3, 7), 60, dict(g_us_per_km=0.02)),
        ("pair", (8, 9), 20, dict(parallel=2, df=0.8, max_loading_percent=90)),
        ("open", (8, 12), 15, {}),
    ):
        pp.create_line_from_parameters(net, *ends, km, 0.08, 0.4, 10, 0.6, name, **more)
    pp.create_switch(net, 12, 2, "l", closed=False)
    pp.create_switch(net, 9, 12, "b")
    taps = dict(tap_neutral=5, tap_step_percent=1.5, tap_changer_type="Ratio")
    for name, ends, lv_kv, more in (
        ("shifter", (3, 8), 110, dict(tap_side="hv", tap_pos=7, tap_step_degree=60, **taps)),
        ("low side", (7, 9), 115, dict(tap_side="lv", tap_pos=3, shift_degree=2, **taps)),
    ):
        pp.create_transformer_from_parameters(
            net, *ends, 150, 220, lv_kv, 0.3, 12, 80, 0.2, name=name, **more
        )
    pp.create_transformer3w_from_parameters(
        net, 8, 20, 21, 110, 20, 10, 40, 25, 15, 10, 11, 12, 0.3, 0.3, 0.3, 30, 0.3,
        shift_lv_degree=150, tap_side="mv", tap_pos=6, name="three", **taps,
    )  # fmt: skip
    pp.create_shunt(net, 9, q_mvar=-4, p_mw=0.1, vn_kv=100, step=3, max_step=4)
    pp.create_loads(net, [8, 12, 20, 21, 30], [60, 80, 12, 6, 5], [15, 20, 4, 2, 1], scaling=0.9)
    pp.create_ext_grid(net, 3, 1.02, 10, name="import")
    limits = dict(min_q_mvar=-30, max_q_mvar=30, controllable=True)
    pp.create_gen(net, 7, 0, name="gas", min_p_mw=20, max_p_mw=120, **limits)
    pp.create_sgen(net, 20, 5, 1, name="sun", scaling=0.5, controllable=False)
    pp.create_load(
        net, 9, 0, name="pump", min_p_mw=0, max_p_mw=10, min_q_mvar=1, max_q_mvar=2,
        controllable=True,
    )  # fmt: skip
    pp.create_poly_cost(net, 0, "ext_grid", 40)
    pp.create_poly_cost(net, 0, "gen", 25, cp0_eur=100, cp2_eur_per_mw2=0.1)
    pp.create_poly_cost(net, 5, "load", -70)
    return net
