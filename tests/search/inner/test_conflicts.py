"""Cuts on a few units' states, against enumeration on a line that takes only two outputs."""

import itertools

import numpy as np
import pytest

from tests.search.inner.test_nonconvex import HIGH_MW, LOW_MW, condenser, pinned
from tests.search.tiny import assert_optimum, line, solved, tiny, unit
from ucac.search.bounds.master import Master

FIXED = 5.0


def cheapest(price, least, most):
    """Of one period, over every pattern and both totals, by merit order."""
    costs = []
    for on in itertools.product((0, 1), repeat=len(price)):
        for total in (LOW_MW, HIGH_MW):
            rest, room = total - least @ on, (most - least) * on
            if 0 <= rest <= room.sum():
                above = np.diff(np.minimum(np.cumsum(room), rest), prepend=0)
                costs.append(price @ (least * on + above) + FIXED * sum(on))
    return min(costs)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("size", [30, 42])  # With 42, Ipopt misses the feasible high total.
def test_a_cut_on_some_units_spares_every_feasible_pattern(seed, size, monkeypatch):
    rng, sizes, forbid = np.random.default_rng(seed), [], Master.forbid
    monkeypatch.setattr(Master, "forbid", lambda m, j, *a: (sizes.append(len(j)), forbid(m, j, *a)))
    # Only in period 3 can a cheap unit go down to the low total.
    price = np.r_[np.sort(rng.uniform(1, 3, 2)), np.sort(rng.uniform(20, 40, 2))]
    least = np.tile(np.r_[size + rng.uniform(0, 4, 2), 0, 0], (3, 1))
    most = least[0] + rng.uniform(12, 14, 4)
    least[2, 0] = 10
    units = [
        unit(f"g{g}", price[g], pmin_mw=least[0, g], pmax_mw=most[g], cost_fixed=FIXED)
        for g in range(4)
    ]
    case = tiny(
        units, {"b": [20] * 3}, [line(r_pu=0.5, x_pu=1)], pinned("ab"),
        condensers=[*condenser("b"), condenser("a")[0] | dict(condenser="other")],
        availability=[dict(period=3, generator="g0", pmin_mw=10, pmax_mw=most[0])],
    )  # fmt: skip
    assert_optimum(solved(case), sum(cheapest(price, low, most) for low in least))
    assert most.sum() > HIGH_MW or min(sizes) == 1
