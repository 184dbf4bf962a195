"""PyPSA networks, made up for these tests."""

import copy

import numpy as np
import pandas as pd
import pytest

from tests.formats.peers import made_once, quietly

with quietly():
    pypsa = pytest.importorskip("pypsa")


VERSION = tuple(map(int, pypsa.__version__.split(".")[:2]))


def since(*version):
    return pytest.mark.skipif(version > VERSION, reason="this PyPSA is too old")


def weigh(n, hours):
    for column in n.snapshot_weightings:
        n.snapshot_weightings[column] = float(hours)


@made_once
def grid():
    """Three half hours on a ring with taps on both sides, shifts, iron losses and shunts."""
    n = pypsa.Network(name="ring")
    n.set_snapshots(pd.date_range("2030-06-01 06:00", periods=3, freq="30min"))
    weigh(n, 0.5)
    limits = dict(v_mag_pu_min=0.92, v_mag_pu_max=1.08)
    n.add(
        "Bus", ["north", "south", "town", "works", "isle"], v_nom=[220, 220, 110, 110, 20], **limits
    )
    n.add("Line", "long", bus0="north", bus1="south", r=4, x=30, g=2e-6, b=2e-4, s_nom=300)
    n.add("Line", "idle", bus0="north", bus1="south", x=0, active=False)
    n.add(
        "Line", "typed", bus0="works", bus1="town", type="243-AL1/39-ST1A 110.0", length=25,
        num_parallel=2, s_nom=200, s_max_pu=0.7,
    )  # fmt: skip
    n.add(
        "Transformer", ["shifter", "low side"], bus0=["north", "south"], bus1=["town", "works"],
        s_nom=[200, 150], r=0.004, x=0.11, g=0.001, b=-0.004, tap_ratio=[1.03, 0.98],
        tap_side=[0, 1], phase_shift=[4, -2], model=["t", "pi"],
    )  # fmt: skip
    n.add(
        "Transformer", "stock", bus0="north", bus1="town", type="100 MVA 220/110 kV", tap_position=2
    )
    n.add("ShuntImpedance", "bank", bus="works", g=2e-5, b=9e-4)
    n.add("Link", "cable", bus0="town", bus1="isle", p_nom=6, efficiency=0.96)
    n.add("Load", "homes", bus="town", p_set=[70, 170, 90], q_set=[20, 40, 25])
    n.add("Load", ["mill", "farm"], bus=["works", "isle"], p_set=[40, 8], q_set=[15, 0])
    n.add("Generator", "coal", bus="north", p_nom=160, marginal_cost=20, control="Slack")
    n.add(
        "Generator", "gas", bus="south", p_nom=100, p_min_pu=0.3, marginal_cost=60, control="PV",
        committable=True, start_up_cost=100, up_time_before=0, stand_by_cost=12,
    )  # fmt: skip
    n.add("Generator", "wind", bus="works", p_nom=30, p_max_pu=[0.9, 0.2, 0.5], q_set=3)
    n.add("Generator", "diesel", bus="isle", p_nom=10, marginal_cost=200, control="Slack")
    n.add(
        "StorageUnit", "battery", bus="town", p_nom=10, max_hours=2, efficiency_store=0.9,
        efficiency_dispatch=0.95, state_of_charge_initial=1,
    )  # fmt: skip
    return n


@quietly()
def fleets(seed, count):
    """Committable fleets, each on a bus of its own with a dear supply and a dear sink."""
    rng, n = np.random.default_rng(seed), pypsa.Network()
    periods, hours = int(rng.integers(4, 8)), rng.choice([0.25, 1, 3])
    n.set_snapshots(pd.date_range("2030-01-01", periods=periods, freq=pd.Timedelta(hours=hours)))
    weigh(n, rng.choice([1, hours]))
    n.snapshot_weightings["objective"] *= rng.choice([1, 1, 7])
    buses, size = [f"bus {b}" for b in range(count)], 4 * count
    n.add("Bus", buses)
    n.add("Load", buses, bus=buses, p_set=rng.uniform(10, 220, (periods, count)))
    n.add("Generator", buses, " supply", bus=buses, p_nom=500, marginal_cost=400)
    n.add("Generator", buses, " sink", bus=buses, p_nom=500, marginal_cost=150, sign=-1)
    n.add("Store", buses[::2], bus=buses[::2], e_nom=20, e_initial=5, e_min_pu=0.1)

    def sometimes(low, high):
        return np.where(rng.random(size) < 0.6, rng.uniform(low, high, size), np.nan)

    def by_snapshot(low, high):
        values = rng.uniform(low, high, (periods, size))
        return np.where(rng.random(size) < 0.25, values, values[0])

    p_nom, was_on = rng.uniform(40, 100, size), rng.random(size) < 0.5
    free, both = np.arange(size) % 4 > 0, rng.random(size) < 0.4
    n.add(
        "Generator", [f"unit {g}" for g in range(size)], bus=np.repeat(buses, 4), committable=free,
        p_nom=p_nom, p_min_pu=by_snapshot(0.1, 0.4) * free, p_max_pu=by_snapshot(0.75, 1),
        marginal_cost=rng.uniform(10, 80, size), stand_by_cost=rng.uniform(0, 300, size) * free,
        start_up_cost=rng.uniform(0, 900, size), shut_down_cost=rng.uniform(0, 200, size),
        min_up_time=rng.integers(4, size=size), min_down_time=rng.integers(4, size=size),
        up_time_before=rng.integers(1, 3, size) * was_on,
        down_time_before=rng.integers(3, size=size) * (~was_on | both),
        ramp_limit_up=sometimes(0.3, 0.7), ramp_limit_down=sometimes(0.3, 0.7),
        ramp_limit_start_up=np.where(free, sometimes(0.3, 0.9), np.nan),
        ramp_limit_shut_down=sometimes(0.3, 0.9), p_init=p_nom * sometimes(0.4, 1),
    )  # fmt: skip
    for g, bus in enumerate(buses if VERSION >= (1, 3) else ()):
        p_pu, prices = [0, *np.sort(rng.random(2)), 1], [0, *np.sort(rng.uniform(5, 90, 3))]
        n.add(
            "Generator", f"curved {g}", bus=bus, p_nom=60, p_min_pu=0.2 * (g % 2),
            marginal_cost=dict(zip(p_pu, prices, strict=True)), committable=bool(g % 2),
        )  # fmt: skip
    return n


@quietly()
def optima(n):
    """The cost at each bus in PyPSA's own optimum. One model for all, as each takes seconds."""
    n.optimize(log_to_console=False, mip_rel_gap=0, threads=1, io_api="direct")
    units, found = n.generators, n.generators_t
    curved = found.get("marginal_cost_piecewise_opt", pd.DataFrame()).reindex_like(found.p)
    running = (
        found.p * (units.marginal_cost + curved.fillna(0)) + found.status * units.stand_by_cost
    )
    switching = found.start_up * units.start_up_cost + found.shut_down * units.shut_down_cost
    cost = running.sum() * n.snapshot_weightings.objective.iloc[0]
    cost += switching.sum() * units.committable
    assert cost.sum() == pytest.approx(n.objective)
    return cost.groupby(units.bus).sum()


@quietly()
def island(n, bus):
    """One bus of a network, with what stands at it."""
    alone = copy.deepcopy(n)
    alone.remove("Bus", alone.buses.index.drop(bus))
    for kind in ("Generator", "Load", "Store"):
        rows = alone.components[kind].static
        alone.remove(kind, rows.index[rows.bus != bus])
    return alone
