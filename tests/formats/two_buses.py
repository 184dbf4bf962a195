"""PYPOWER's power flow from a plant at 1 p.u. to a town, on a base of 100 MVA."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.formats.peers import quietly


class Flow(NamedTuple):
    vm: float  # At the town.
    mva: float  # The most at any end of any branch.
    current_mva: float


def power_flow(branches, p_mw, q_mvar=20, shunt_mvar=0, tap=0):
    """Each branch is its r, x and b."""
    api = pytest.importorskip("pypower.api")
    rest = [1, 1, 0, 230, 1, 2, 0]
    case = {
        "version": "2",
        "baseMVA": 100.0,
        "bus": np.array([[1, 3, 0, 0, 0, 0, *rest], [2, 1, p_mw, q_mvar, 0, shunt_mvar, *rest]]),
        "gen": np.array([[1, 0, 0, 999, -999, 1, 100, 1, 999, *[0] * 12]]),
        "branch": np.array([[1, 2, *rxb, 0, 0, 0, tap, 0, 1, -360, 360] for rxb in branches]),
    }
    case |= {key: case[key].astype(float) for key in ("bus", "gen", "branch")}
    with quietly():
        solved, converged = api.runpf(case, api.ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    vm, flows = solved["bus"][:, 7], solved["branch"]
    mva = np.hypot(flows[:, [13, 15]], flows[:, [14, 16]])
    return Flow(vm[1], mva.max(), (mva / vm).max())


def most_import(margin):
    """The MW, up to 60, at which a margin is used up."""
    return brentq(margin, 0, 60, xtol=1e-6)
