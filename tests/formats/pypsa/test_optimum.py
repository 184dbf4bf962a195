"""On one bus there are no losses, so our optimum is PyPSA's."""

import pytest

import ucac
from tests.formats.foreign_samples import noted
from tests.formats.peers import quietly
from tests.formats.pypsa.networks import fleets, island, optima, pypsa


def test_committable_fleets_cost_what_pypsa_finds():
    n = fleets(seed=3, count=4)
    results = {bus: ucac.solve(island(n, bus), gap=1e-5, workers=1) for bus in n.buses.index}
    for bus, expected in optima(n).items():
        assert results[bus].status == "optimal"
        assert results[bus].objective == pytest.approx(expected, rel=1e-5)
        assert results[bus].lower_bound <= expected * (1 + 1e-7)


@pytest.mark.parametrize(
    ("load", "limits", "output"),
    [
        ([90], dict(ramp_limit_up=0.1, ramp_limit_start_up=0.8), [80]),
        ([50, 90], dict(ramp_limit_down=0.3), [0, 90]),  # No start is to below 1 − 0.3.
        ([50, 0], dict(ramp_limit_up=0.3), [0, 0]),  # No stop is from below 1 − 0.3.
    ],
)
def test_starts_and_stops_follow_pypsas_ramp_rows(load, limits, output):
    with quietly():
        n = pypsa.Network(snapshots=range(len(load)))
        n.add("Bus", "b")
        n.add("Load", "load", bus="b", p_set=load)
        n.add("Generator", "dear", bus="b", p_nom=100, marginal_cost=50)
        n.add(
            "Generator", "cheap", bus="b", p_nom=100, p_min_pu=0.2, marginal_cost=1,
            committable=True, up_time_before=0, **limits,
        )  # fmt: skip
    result = ucac.solve(n, gap=1e-6, workers=1)
    assert result.schedule.p_mw[:, 1] == pytest.approx(output, abs=1e-3)
    assert noted(result.case, "cannot start below")
