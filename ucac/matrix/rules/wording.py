"""Parts of the sentences in which a rule says why it leaves a case without a schedule."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats, Names
from ucac.matrix.devices.model import Model
from ucac.phrases import names_of, periods_of

BROKEN = 1e-6  # Per unit.


def when(excess: Floats) -> str:
    """The periods of an excess by period and device."""
    return periods_of(excess.max(axis=1) > BROKEN)


def where(excess: Floats, names: Names) -> str:
    """Its devices."""
    return names_of(names, np.flatnonzero((excess > BROKEN).any(axis=0)))


def how_much(model: Model, excess: Floats, caveat: str, unit: str = "MW") -> str:
    """The end of a sentence."""
    return f"by up to {excess.max() * model.case.base_mva:,.4g} {unit}{caveat}."
