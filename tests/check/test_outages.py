"""The checker rejects each kind of broken control and post-outage state."""

from dataclasses import replace

import numpy as np
import pytest

from tests.check.test_rules import changed
from tests.search.security.examples import ring, ring_result
from ucac.check import check_schedule
from ucac.outcome import AFTER_OUTAGE

AB, BC, G1, TWO = range(4)


def broken(case=None, **cells):
    verdict = check_schedule(case or ring(), changed(ring_result().schedule, **cells))
    return {(v.rule, v.outage, v.period) for v in verdict.violations}


@pytest.mark.parametrize(
    ("field", "index", "value", "rule"),
    [
        ("outage_p_mw", (G1, 0), 1, "real power limits"),  # The unit that is lost.
        ("outage_q_mvar", (G1, 0), 1, "reactive power limits"),
        ("outage_p_mw", (BC, 0), 4, "real power limits"),
        ("outage_q_mvar", (BC, 0), 41, "reactive power limits"),
        ("outage_p_mw", (BC, 2), 99, "corrective range"),
        ("outage_condenser_q_mvar", (BC, 0), 5, "condenser limits"),
        ("outage_storage_q_mvar", (BC, 0), 2, "storage reactive limits"),
        ("outage_dc_q_from_mvar", (BC, 0), 3, "DC line reactive limits"),
        ("outage_dc_q_to_mvar", (BC, 0), -3, "DC line reactive limits"),
        ("outage_vm_pu", (TWO, 1), 0.919, "voltage limits"),
        ("outage_vm_pu", (TWO, 1), 1.081, "voltage limits"),
        ("outage_va_deg", (BC, 3), -30, "angle limits"),
        ("outage_va_deg", (BC, 2), -30, "branch rating"),
        ("outage_va_deg", (BC, 1), np.nan, "power balance"),
        ("outage_vm_pu", (BC,), np.nan, "outage state"),
    ],
)
def test_a_broken_state(field, index, value, rule):
    name, found = ring().contingencies.name[index[0]], broken(**{field: ((1, *index), value)})
    assert (rule, name, 2) in found
    assert {place[1:] for place in found} == {(name, 2)}


def test_the_state_before_an_outage_is_not_one_after_it():
    s = ring_result().schedule
    same = {f"outage_{name}": ((slice(None), AB), getattr(s, name)) for name in AFTER_OUTAGE}
    assert broken(**same) == {("power balance", "<b>ab</b>", t) for t in (1, 2, 3)}


def test_emergency_limits_hold_only_after_an_outage():
    assert ("voltage limits", "bc", 1) not in broken(outage_vm_pu=((0, BC, 1), 0.93))
    assert ("voltage limits", None, 1) in broken(vm_pu=((0, 1), 0.93))
    found = broken(ring().replace(branches=dict(emergency_mva=1)))
    assert {rule for rule, *_ in found} == {"branch rating"} and all(o for _, o, _ in found)


@pytest.mark.parametrize(
    ("cells", "rule"),
    [
        (dict(tap=((1, 1), 1.061)), "tap limits"),
        (dict(tap=((1, 0), 1.001)), "tap limits"),
        (dict(tap=((1, 0), np.nan)), "finite values"),
        (dict(shunt_steps=((1, 0), 5)), "shunt steps"),
        (dict(shunt_steps=((1, 0), -1)), "shunt steps"),
        (dict(shunt_steps=((1, 0), 1.5)), "whole steps"),
        (dict(reserve_mw=(1, [30, 0, 0])), "zone reserve"),
    ],
)
def test_a_broken_control(cells, rule):
    assert (rule, None, 2) in broken(**cells)


def test_states_share_the_tap_the_steps_and_the_planned_outages():
    s = ring_result().schedule
    assert ("power balance", "g1", 1) in broken(tap=((0, 1), s.tap[0, 1] + 1e-4))
    assert ("power balance", "g1", 1) in broken(shunt_steps=((0, 0), (s.shunt_steps[0, 0] + 1) % 5))
    found = broken(ring().replace(branch_outages=None))
    assert {("power balance", None, 3), ("power balance", "g1", 3)} <= found


def test_states_of_the_wrong_shape_or_none_never_pass():
    s = ring_result().schedule
    short = check_schedule(ring(), replace(s, outage_p_mw=s.outage_p_mw[:, :1]))
    assert [v.rule for v in short.violations] == ["shape"]
    none = check_schedule(ring(), replace(s, outage_vm_pu=None))
    assert [v.rule for v in none.violations] == ["outage state"] * 12
