"""(OE), (UE) and (CC) keep every true voltage, and refuse what is far from one."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.matrix.physics import network_with_voltages
from tests.search.tiny import line, tiny, unit
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.network.grid import grid_of
from ucac.matrix.relaxation.partitions import Partition, arctangent_planes, layout_of, partitioned
from ucac.matrix.relaxation.period import network_of


def accepts(layout, partition, z):
    """Whether some choice of cells and shares meets the blocks at z."""
    program = partitioned(Program.over(z, z, Rows.stack([], len(z))), layout, partition)
    rows = LinearConstraint(
        program.rows.matrix, program.rows.lower - 1e-7, program.rows.upper + 1e-7
    )
    bounds = Bounds(program.lower, program.upper)
    answer = milp(program.cost, constraints=rows, bounds=bounds, integrality=program.integer)
    assert answer.status in (0, 2)
    return answer.status == 0


def everywhere(layout, points):
    return Partition(
        points, np.ones(len(layout.shift), bool), np.ones(layout.cycles.shape[0], bool)
    )


@pytest.mark.parametrize("seed", range(24))
def test_true_voltages_satisfy_every_block(seed):
    case, voltages = network_with_voltages(seed)
    lifting, rng = network_of(grid_of(case)).lifting, np.random.default_rng(seed)
    layout = layout_of([lifting] * 2)
    z = np.concatenate([lifting.lift(voltage) for voltage in voltages[:2]])
    value = layout.forms @ z
    assert (layout.reach[0] - 1e-9 <= value).all() and (value <= layout.reach[1] + 1e-9).all()
    low, high = value + rng.choice([1e-3, 0.1, 1], (2, len(value))) * (layout.reach - value)
    cut = np.where(rng.random(len(value)) < 0.5, low + rng.random(len(value)) * (high - low), high)
    assert accepts(layout, everywhere(layout, np.sort(np.c_[low, cut, high])), z)


@pytest.mark.parametrize(
    ("lengths", "angles", "true"),
    [
        ([1, 1, 1], [0.1, 0.2, -0.3], True),
        ([1, 1, 1], [2 * np.pi / 3] * 3, True),
        ([0.97, 1, 1], [0.1, 0.2, -0.3], False),
        ([1, 1, 1], [0.1, 0.2, -0.28], False),
    ],
    ids=["true", "a whole turn", "inside the cone", "an open cycle"],
)
def test_fine_cells_tell_a_relaxed_point_from_a_true_one(lengths, angles, true):
    case = tiny([unit("g", 1)], [0], [line("a", "b"), line("b", "c"), line("c", "a")])
    grid = grid_of(case)
    layout = layout_of([network_of(grid).lifting])
    cross = (lengths * np.exp(1j * np.array(angles)))[grid.first]
    flow, current = grid.strength * (1 - cross), grid.strength**2 * (2 - 2 * cross.real)
    z = np.r_[np.ones(3), flow.real, flow.imag, current]
    value = np.r_[cross.real, cross.imag, np.ones(3)]
    assert layout.forms @ z == pytest.approx(value)
    points = np.c_[layout.reach[0], value - 0.01, value + 0.01, layout.reach[1]]
    points[:3, 0] = value[:3] - 0.02
    assert accepts(layout, everywhere(layout, np.sort(points)), z) == true


def test_the_arctangent_lies_between_its_planes_and_touches_them():
    rng, count = np.random.default_rng(0), 300
    low = np.array([10 ** rng.uniform(-3, 0.1, count), rng.uniform(-1.2, 1, count)])
    high = low + rng.choice([0, 1e-8, 0.01, 0.3, 1.5], (2, count)) * rng.random((2, count))
    share = np.array(np.meshgrid(*[np.linspace(0, 1, 41)] * 2)).reshape(2, -1, 1)
    c, s = low[:, None] + share * (high - low)[:, None]
    slopes, below, above = arctangent_planes(low, high)
    rest = np.arctan2(s, c)[:, None] - slopes[0] * c[:, None] - slopes[1] * s[:, None]
    assert (below <= rest.min(axis=0)).all() and (rest.max(axis=0) <= above).all()
    smooth = low[0] > 0.5  # Elsewhere the samples are too coarse to find the extremes.
    assert (above - below - np.ptp(rest, axis=0))[:, smooth].max() < 2e-3
