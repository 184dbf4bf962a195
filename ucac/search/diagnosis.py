"""Names the periods and the rules that leave a proven infeasible case without a schedule."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.case import Case
from ucac.clock import Clock, OutOfTime
from ucac.matrix.builder import Builder, gather
from ucac.matrix.counting import count_rows, open_window
from ucac.matrix.grid import Grid
from ucac.matrix.model import Model
from ucac.matrix.program import Program, eased
from ucac.matrix.rpqv import limit_use
from ucac.matrix.window import Window
from ucac.phrases import some, spans
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.bounds.pricing import Pricing, price_period
from ucac.search.local import Dispatch
from ucac.search.running.run import Run
from ucac.solvers.mip import Goal

RULES = {
    "reserve": "Reserve: the requirement cannot be met",
    "ramps": "Ramps: output cannot move fast enough",
    "times": "Minimum times: a minimum up or down time, or the initial state, would be broken",
    "limits": "Start-up and shut-down limits: more output is needed than they allow",
    "storage": "Storage: the stored energy cannot stay within its limits",
}


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a search that found no schedule leaves behind."""

    run: Run
    lower: LowerBound
    tried: list[Dispatch]

    @property
    def case(self) -> Case:
        """On the base of the solve."""
        return self.lower.problem.case

    @property
    def model(self) -> Model:
        """Unit by unit."""
        return self.lower.problem.units

    @property
    def grid(self) -> Grid:
        """The network."""
        return self.lower.pool.grid


def causes(facts: Evidence) -> list[str]:
    """Sentences for the user. They explain the proof and are no part of it."""
    clock = facts.run.clock.within(tuning.DIAGNOSIS_S)
    with suppress(OutOfTime):
        for find in (_contradictions, _capacity, _single_periods, _linking_rules, _rejections):
            if found := find(facts, clock):
                return found
    return [
        "No single rule or period is to blame: the network and the units' rules clash together."
    ]


def _contradictions(facts: Evidence, _: Clock) -> list[str]:
    """Limits that exclude each other."""
    case, fleet, grid = (
        facts.case,
        facts.model.fleet,
        facts.grid,
    )
    clash, held, found = fleet.least_on > fleet.most_on, fleet.held_on + fleet.held_off > 0, []
    for unit in np.flatnonzero(clash.any(axis=0)):
        rule = "Minimum times and initial state" if (held & clash)[:, unit].any() else "Commitment"
        name = case.generators.name[unit]
        found.append(f"{rule}: {name} must be both on and off in {_periods(clash[:, unit])}.")
    if len(branches := np.unique(grid.branch[(grid.angle_min > grid.angle_max)[grid.pair]])):
        names = _names(case.branches.name, branches)
        found.append(f"Network: in all periods, no angle meets the angle limits of branch {names}.")
    return found


def _capacity(facts: Evidence, _: Clock) -> list[str]:
    """Islands that lack supply even before losses."""
    model, case, island = (
        facts.model,
        facts.case,
        facts.grid.island,
    )
    windows = [open_window(model, t) for t in range(model.periods)]
    spare = (
        np.array([np.bincount(island, w.real(w.program.upper)) for w in windows]) * case.base_mva
    )
    found = []
    for number in np.flatnonzero((spare < -1e-6).any(axis=0)):
        buses = _names(case.buses.name, np.flatnonzero(island == number))
        where = f" on the island of bus {buses}" if island.max() else ""
        short = spare[:, number] < -1e-6
        held = _names(case.generators.name, np.flatnonzero(model.fleet.held_off[short].any(axis=0)))
        found.append(
            f"Capacity: load exceeds all that can run{where} in {_periods(short)}, by up to "
            f"{-spare[:, number].min():,.4g} MW."
            + (f" Minimum times keep {held} off." if held else "")
        )
    return found


def _single_periods(facts: Evidence, clock: Clock) -> list[str]:
    """Periods that the relaxed network refuses, whatever runs."""
    model, network = facts.model, facts.lower.pool.network(facts.lower.cutter.clique)
    everywhere, free = np.arange(model.buses), np.zeros(model.buses)
    windows = [
        replace(open_window(model, t), device_buses=everywhere) for t in range(model.periods)
    ]
    jobs = [(network, window, free, tuning.PROBING_STIFFNESS, 0.0) for window in windows]
    pricings = facts.run.workers.in_threads(price_period, jobs, clock)
    shortfall = np.array([_shortfall(w, p) for w, p in zip(windows, pricings, strict=True)])
    if not (refused := shortfall > 1e-7).any():
        return []
    worst = int(shortfall.argmax())
    point = pricings[worst]
    solved = 1 if point.cost < np.inf else np.nan
    magnitude, slack = (
        np.sqrt(abs(point.squares)) * solved,
        point.price / tuning.PROBING_STIFFNESS * solved,
    )
    text = _network_cause(facts, refused, worst, slack, magnitude, point.use)
    for held, state in ((model.fleet.held_on, "on"), (model.fleet.held_off, "off")):
        if len(units := np.flatnonzero(held[worst])):
            names = _names(facts.case.generators.name, units)
            text += f" Minimum times keep {names} {state}."
    return [text]


def _shortfall(window: Window, pricing: Pricing) -> float:
    """By how much the window's best injections miss the pricing's cut."""
    real, reactive, program = pricing.price.real, pricing.price.imag, window.program
    best = np.maximum(real * window.real(program.lower), real * window.real(program.upper))
    best += reactive * (window.reactive.offset - (reactive < 0) * window.reactive_room)
    return pricing.floor - float(best.sum())


def _linking_rules(facts: Evidence, clock: Clock) -> list[str]:
    """The fewest kinds of rule whose bending lets the master's network cuts be met."""
    model, (cuts, period) = facts.model, facts.lower.master.network_cuts
    pool, last = facts.lower.pool.cuts, facts.lower.pool.cuts[:1]
    program = model.program.with_rows(
        cuts.rows(model, period), count_rows(model, pool)[1],
        last[np.zeros(model.periods, int)].rows(model, np.arange(model.periods)),
    )  # fmt: skip
    for families in ([], *([name] for name in RULES), list(RULES)):
        if (bent := _bent(facts, program, families, clock)) is not None:
            return [_rule_cause(facts, name, by) for name, by in bent.items() if (by > 1e-6).any()]
    return []


def _bent(
    facts: Evidence, program: Program, families: list[str], clock: Clock
) -> dict[str, Floats] | None:
    """The least that these kinds of row must be broken, by period and device; None if no use."""
    model, builder = facts.model, Builder(program.width)
    rows = {name: np.array(model.families[name]) for name in families}
    slack = {
        name: builder.columns(0, np.full((2, *r.shape), 1e4), cost=1, where=r >= 0)
        for name, r in rows.items()
    }
    wider = builder.program(program.with_cost(np.zeros(program.width)))
    for name, (up, down) in slack.items():
        wider = eased(eased(wider, rows[name], up), rows[name], down, -1)
    if "times" in families:
        fleet, units = model.fleet, model.units
        wider.lower[units.on], wider.upper[units.on] = fleet.must_on, ~fleet.must_off
        wider.upper[units.start] = wider.upper[units.stop] = 1
    mip = facts.run.backend.open_unchecked(wider)
    x = mip.solve(Goal(0.1), clock.within(tuning.DIAGNOSIS_S / 6)).x
    clock.check()
    return None if x is None else {name: gather(x, s).sum(axis=(0, 1)) for name, s in slack.items()}


def _rule_cause(facts: Evidence, family: str, amount: Floats) -> str:
    case, fleet, broken = facts.case, facts.model.fleet, amount > 1e-6
    when, limited = (
        _periods(broken.sum(axis=1) > 0),
        np.minimum(fleet.start_room, fleet.stop_room) < fleet.span,
    )
    if family == "limits" and not limited[broken].any():
        return f"Capacity: load, losses and reserve exceed all that can run in {when}."
    text = f"{RULES[family]} in {when}"
    if family != "reserve":
        names = case.storage.name if family == "storage" else case.generators.name
        text += f", at {_names(names, np.flatnonzero(broken.any(axis=0)))}"
    unit = "MWh" if family == "storage" else "MW"
    return text + (
        "." if family == "times" else f", by up to {amount.max() * case.base_mva:,.4g} {unit}."
    )


def _rejections(facts: Evidence, _: Clock) -> list[str]:
    """Where the proof needed the inner algorithm: the limits that stopped Ipopt."""
    dispatches = [dispatch for dispatch in facts.tried if dispatch.rejected.any()]
    if not dispatches:
        return []
    dispatch, grid = (
        min(dispatches, key=lambda d: (d.rejected.sum(), d.slack.sum())),
        facts.grid,
    )
    worst = int(np.argmax(dispatch.slack + dispatch.rejected))
    voltage = dispatch.voltage[worst]
    use = limit_use(grid, grid.flows(voltage), voltage[grid.first] * voltage[grid.second].conj())
    return [_network_cause(facts, dispatch.rejected, worst, voltage * np.nan, abs(voltage), use)]


def _network_cause(
    facts: Evidence, periods: Bools, worst: int, slack: Complexes, magnitude: Floats, use: Floats
) -> str:
    case, grid = facts.case, facts.grid
    buses, details = case.buses.name, []
    for part, what in ((slack.real, "real power"), (slack.imag, "reactive power")):
        for sign, word in ((1, "too little"), (-1, "too much")):
            large = np.flatnonzero(sign * part > 0.3 * abs(slack).max())
            if len(large):
                details.append(f"{word} {what} at bus {_names(buses, large)}")
    ranged, full = grid.vmin < grid.vmax, use > 1 - 1e-4
    ends = len(grid.near)
    for names, which, text in (
        (
            buses,
            np.flatnonzero(ranged & (magnitude < grid.vmin + 1e-4)),
            "bus {} at the lower voltage limit",
        ),
        (
            buses,
            np.flatnonzero(ranged & (magnitude > grid.vmax - 1e-4)),
            "bus {} at the upper voltage limit",
        ),
        (case.branches.name, np.unique(grid.branch[full[:ends]]), "branch {} at the rating"),
        (
            case.branches.name,
            np.unique(grid.branch[full[ends:][grid.pair]]),
            "branch {} at the angle limit",
        ),
    ):
        if len(which):
            details.append(text.format(_names(names, which)))
    kind = "Network" if len(grid.near) else "Capacity"
    text = f"{kind}: no dispatch satisfies the AC power flow in {_periods(periods)}."
    return text + (f" In period {worst + 1}, at best: {'; '.join(details)}." if details else "")


def _names(names: tuple[str, ...], which: Ints) -> str:
    return some([names[i] for i in which], 8)


def _periods(mask: Bools) -> str:
    """Such as "periods 1-3, 7"."""
    return f"period{'s' if mask.sum() > 1 else ''} {spans(mask, len(mask))}"
