"""DC lines, each with a fixed loss and one in proportion to its flow."""

from __future__ import annotations

import numpy as np

from ucac.matrix.algebra.builder import gather
from ucac.matrix.devices.layout import ModelBuilder
from ucac.matrix.devices.model import Dispatch, Model, Rule
from ucac.matrix.network.sources import running_dc_lines


def add(model: ModelBuilder) -> None:
    """The from bus gives f, and the to bus gets (1 − loss fraction)·f − the fixed loss."""
    lines, base, live = model.case.dc_lines, model.case.base_mva, running_dc_lines(model.case)
    flow = model.declare("dc flow", lines.pmin_mw / base, lines.pmax_mw / base, where=live)
    model.inject("real", lines.from_bus, -1, flow)
    model.inject("real", lines.to_bus, 1 - lines.loss_fraction, flow)
    model.inject("real", lines.to_bus, -lines.loss_mw * live / base)


def report(model: Model, dispatch: Dispatch) -> dict[str, np.ndarray]:
    return {"dc_p_mw": gather(dispatch.x, model.index("dc flow")) * model.case.base_mva}


RULE = Rule("DC lines", add, report=report)
