"""Snapshots and their weightings, as periods of one length."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ucac.errors import InputError
from ucac.formats.draft import Draft
from ucac.formats.pypsa.tables import Tables, read_column
from ucac.sheets.times import ambiguity, is_time, readings

_HOUR = pd.Timedelta(hours=1)
_SAME = 1e-6  # Relative. A weighting of ten minutes is often typed as 0.166667.


@dataclass(frozen=True)
class Horizon:
    """PyPSA weights a snapshot once for running costs, and once more for stored energy."""

    period_h: float
    cost_weight: float

    @property
    def cost_factor(self) -> float:
        """What makes PyPSA's running costs into costs an hour."""
        return self.cost_weight / self.period_h


def read_horizon(draft: Draft, tables: Tables, *, has_storage: bool) -> Horizon:
    """Set the draft's period length, and its start if the snapshots are times that far apart."""
    cost, times = _weight(tables, "objective"), _times(draft, tables.snapshots.index)
    steps = np.zeros(0) if times is None else np.asarray((times[1:] - times[:-1]) / _HOUR)
    # Without storage, the length changes no optimum, so it is the one that the labels bear out.
    lengths = [_weight(tables, "stores")] if has_storage else [cost, *_elapsed(tables)]
    fitting = [hours for hours in lengths if np.allclose(steps, hours, _SAME, 0)]
    draft.period_h = (fitting or lengths)[0]
    if times is not None and fitting:
        draft.start = times[0].floor("us").to_pydatetime()
        draft.period_h = float(steps[0]) if len(steps) else draft.period_h
    elif times is not None:
        t = np.isclose(steps, draft.period_h, _SAME, 0).argmin()
        draft.notes.append(
            f"Snapshot {times[t + 1]} is {steps[t]:g} h after the one before, but its weighting is"
            f" {draft.period_h:g} h. As in PyPSA, the weighting counts and each snapshot follows"
            " the last, so the periods are numbered. If that is not meant, set"
            " n.snapshot_weightings."
        )
    horizon = Horizon(draft.period_h, cost)
    if abs(horizon.cost_factor - 1) > _SAME:
        draft.notes.append(
            f"A snapshot lasts {draft.period_h:g} h but weighs {cost:g} in the objective, so"
            f" running costs and prices are {horizon.cost_factor:g} times PyPSA's."
        )
    return horizon


def _weight(tables: Tables, kind: str) -> float:
    frame, place = tables.snapshots, f"{tables.source}, snapshot weighting {kind}"
    columns = list(frame.columns)
    column = next((name for name in (kind, "weightings") if name in columns), None)
    if column is None:
        return 1.0
    weights = read_column(place, frame, columns.index(column))
    if not (np.isfinite(weights) & (weights > 0)).all():
        raise InputError(f"{place}: a positive number is needed for every snapshot")
    if (differs := ~np.isclose(weights, weights[0], 1e-12, 0)).any():
        raise InputError(
            f"{place}: weightings that differ by snapshot are not modelled; snapshot"
            f" {differs.argmax() + 1} has {weights[differs][0]:g} and the first {weights[0]:g}"
        )
    return float(weights[0])


def _elapsed(tables: Tables) -> list[float]:
    """The weighting of stores, if it is one length. It need not be where nothing is stored."""
    with suppress(InputError):
        return [_weight(tables, "stores")]
    return []


def as_times(labels: pd.Index) -> list[pd.DatetimeIndex]:
    """The labels as times: none for numbers or words, two if day and month could be swapped."""
    if isinstance(labels, pd.DatetimeIndex):
        return [] if labels.hasnans else [labels]
    if all(map(is_time, labels)):
        with suppress(ValueError, TypeError, OverflowError):
            found = [pd.DatetimeIndex(times) for times in readings(list(labels))]
            return [times for times in found if times.diff().nunique() == 1] or found  # If even.
    return []


def _times(draft: Draft, labels: pd.Index) -> pd.DatetimeIndex | None:
    """Times only label the periods, so a doubt about them is no cause to refuse."""
    found = as_times(labels)
    if len(found) > 1:
        doubt = ambiguity(labels[0], found[0][0], found[1][0])
        draft.notes.append(f"The periods are numbered, as the snapshot {doubt}.")
    return found[0] if len(found) == 1 else None


def snapshot_table(saved: pd.DataFrame) -> pd.DataFrame:
    """The weightings by label. Files have held the labels in the index, and in several columns."""
    column = next((name for name in ("snapshot", "timestep", "name") if name in saved), None)
    if column is None or not saved.columns.is_unique:
        return saved
    return saved.set_axis(pd.Index(saved[column], dtype=saved[column].dtype))
