"""What follows from a schedule: flows, loading, the power balance and the parts of the cost."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.check.cost import curve_costs, start_prices
from ucac.check.devices import dc_lines_in_service
from ucac.check.network import branch_currents, branch_flows
from ucac.check.outages import known_states, state_after
from ucac.check.units import fleet_history
from ucac.outcome import Schedule


def at_live_buses(case: Case, values: Floats) -> Floats:
    """Shape (T, B). NaN at a bus out of service, which has no voltage and no price."""
    return np.where(case.buses.in_service & np.isfinite(values), values, np.nan)


def branch_loading(case: Case, schedule: Schedule) -> tuple[Floats, Floats]:
    """Shape (T, L). MVA at the busier end, and the percentage used of the tightest limit."""
    lines, mva = case.branches, np.maximum(*map(np.abs, branch_flows(case, schedule)))
    used = np.abs([mva, *branch_currents(case, schedule)])
    limits = np.array([lines.rate_mva, lines.current_from_mva, lines.current_to_mva])[:, None]
    shares = used / np.where(np.isfinite(limits) & (limits > 0), limits, np.nan)
    return mva, 100 * np.fmax.reduce(shares)


def after_outages(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """Shape (T, contingencies). The extremes of each state, and NaN where there is none."""
    shape = case.periods, len(case.contingencies.name)
    keys = "corrected_mw", "vm_min_pu", "vm_max_pu", "loading_percent"
    figures = np.full((len(keys), *shape), np.nan)
    for c in np.flatnonzero(known_states(case, schedule).any(axis=0)).tolist():
        left, state = state_after(case, schedule, c)
        size = at_live_buses(case, state.vm_pu)
        figures[:, :, c] = [
            (abs(state.p_mw - schedule.p_mw) * ~case.lost_units[c]).sum(axis=1),
            np.fmin.reduce(size, axis=1),
            np.fmax.reduce(size, axis=1),
            np.fmax.reduce(branch_loading(left, state)[1], axis=1, initial=np.nan),
        ]
    binds = schedule.binds if schedule.binds.shape == shape else np.zeros(shape)
    return {"binds": binds.astype(int), **dict(zip(keys, figures, strict=True))}


def dc_losses(case: Case, schedule: Schedule) -> Floats:
    """Shape (T, D), in MW."""
    lines = case.dc_lines
    lost = lines.loss_mw + lines.loss_fraction * schedule.dc_p_mw
    return np.where(dc_lines_in_service(case), lost, 0.0)


def total_load(case: Case) -> Floats:
    """Shape (T,). MW at the buses in service, before any shedding."""
    return case.demand_mw[:, case.buses.in_service].sum(axis=1)


def balance(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """Shape (T,), in MW. Generation + storage + shed = load + losses."""
    at_from, at_to = branch_flows(case, schedule)
    losses = {
        "branch_loss_mw": (at_from + at_to).real.sum(axis=1),
        "shunt_loss_mw": np.nansum(case.buses.gs_mw * at_live_buses(case, schedule.vm_pu) ** 2, 1),
        "dc_loss_mw": dc_losses(case, schedule).sum(axis=1),
    }
    return {
        "generation_mw": schedule.p_mw.sum(axis=1),
        "storage_mw": (schedule.discharge_mw - schedule.charge_mw).sum(axis=1),
        "shed_mw": schedule.shed_mw.sum(axis=1),
        "load_mw": total_load(case),
        **losses,
        "loss_mw": np.sum(list(losses.values()), axis=0),
    }


def unit_costs(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """Shape (T, G), in dollars. A cost curve counts wholly as energy."""
    units, p, history = case.generators, schedule.p_mw, fleet_history(case, schedule)
    energy = units.cost_linear * p + units.cost_quadratic * p**2 + curve_costs(case, p)
    return {
        "no_load": np.where(history.on, case.period_h * units.cost_fixed, 0.0),
        "energy": np.where(history.on, case.period_h * energy, 0.0),
        "startup": np.where(history.starts, start_prices(case, history), 0.0),
        "shutdown": np.where(history.stops, units.shutdown_cost, 0.0),
    }


def period_costs(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """Shape (T,), in dollars. The totals add up to the objective."""
    costs = {kind: cost.sum(axis=1) for kind, cost in unit_costs(case, schedule).items()}
    shed_mw = schedule.shed_mw[:, case.buses.in_service].sum(axis=1)
    costs["shedding"] = (case.shed_price or 0.0) * case.period_h * shed_mw
    return costs | {"total": np.sum(list(costs.values()), axis=0)}
