"""Whether a result's claims agree with an interval known to hold the optimum."""

import math

# Relative. A schedule may break each rule by 1e-6 per unit, which moves its cost a little.
TOLERANCE = 1e-5


def contradictions(result, optimum, gap):
    """One sentence for each claim of `result` that `optimum` refutes."""
    cost, bound = result.objective, result.lower_bound
    known = [abs(x) for x in (optimum.lower, optimum.upper) if math.isfinite(x)]
    slack = TOLERANCE * max([100.0, *known[-1:]])
    faults = []
    if result.status == "infeasible" and optimum.upper < math.inf:
        faults.append(f"called infeasible, but a schedule costs {optimum.upper}")
    if bound is not None and bound > optimum.upper + slack:
        faults.append(f"the bound {bound} is above a schedule that costs {optimum.upper}")
    if cost is not None and cost < optimum.lower - slack:
        faults.append(f"the cost {cost} is below the proven bound {optimum.lower}")
    if (result.status in ("optimal", "feasible")) != (None not in (cost, result.schedule)):
        faults.append(f"the status {result.status} does not match the schedule")
    elif result.status == "optimal":
        if bound is None or cost - bound > gap * max(abs(bound), 1) + 1e-9:
            faults.append(f"called optimal, but the gap is {result.gap}")
        elif cost > optimum.upper + gap * max(abs(bound), 1) + slack:
            faults.append(f"called optimal at {cost}, but a schedule costs {optimum.upper}")
    return faults
