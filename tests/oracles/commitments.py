"""The on/off rules of one unit, in plain Python."""

import itertools
import math

SLACK_H = 1e-9  # Sums of period lengths are not exact.


def is_live(case, g):
    """Whether the unit and its bus are in service."""
    return bool(case.generators.in_service[g] and case.buses.in_service[case.generators.bus[g]])


def was_on(case, g):
    return is_live(case, g) and bool(case.generators.initial_h[g] > 0)


def startup_cost(case, g, hours_off):
    """The step with the most hours not above the time off, else the first."""
    table = case.startup_costs
    steps = sorted(
        zip(table.offline_h[table.generator == g], table.cost[table.generator == g], strict=True)
    )
    reached = [cost for hours, cost in steps if hours <= hours_off + SLACK_H]
    return float(reached[-1] if reached else steps[0][1] if steps else 0)


def early_is_cold(case):
    return case.unit_rules.startswith("ucjl")


def cost_after_stop(case, g, hours_off):
    """What a start may be priced at, given a stop so many hours before."""
    table = case.startup_costs
    too_soon = (table.offline_h[table.generator == g] > hours_off + SLACK_H).all()
    return startup_cost(case, g, math.inf if too_soon and early_is_cold(case) else hours_off)


def switching_cost(case, g, states, lengths=None):
    """What the unit's starts and stops cost, or None if they break a rule."""
    units, lengths = case.generators, [case.period_h] * case.periods if lengths is None else lengths
    if not is_live(case, g):
        return None if any(states) else 0.0
    state, hours, cost = was_on(case, g), abs(units.initial_h[g]), 0.0
    since_stops = [] if state else [hours]
    fixings = case.availability.out[:, g], case.availability.on[:, g]
    for now, length, out, held in zip(states, lengths, *fixings, strict=True):
        if (out and now) or (units.must_run[g] and not out and not now) or held == 1 - now:
            return None
        if now != state:
            least = units.min_up_h[g] if state else units.min_down_h[g]
            if hours + SLACK_H < least and not out:
                return None
            if now:
                cost += min(cost_after_stop(case, g, since) for since in since_stops)
            else:
                cost += units.shutdown_cost[g]
                since_stops.append(0.0)
            state, hours = now, 0.0
        hours += length
        since_stops = [since + length for since in since_stops]
    return float(cost)


def legal_commitments(case):
    """Yield each legal commitment, as one tuple of 0 and 1 a period, with its switching cost."""
    choices = []
    for g in range(len(case.generators.name)):
        every = itertools.product((0, 1), repeat=case.periods)
        priced = [(states, switching_cost(case, g, states)) for states in every]
        choices.append([(states, cost) for states, cost in priced if cost is not None])
    for chosen in itertools.product(*choices):
        on = tuple(zip(*(states for states, _ in chosen), strict=True))
        yield on, sum(cost for _, cost in chosen)
