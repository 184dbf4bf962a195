"""Series given in Python, put in the order of the periods by their labels."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ucac.case.frames import is_frame, is_series
from ucac.case.timeline import Timeline
from ucac.errors import InputError
from ucac.sheets.spelling import fold, shown
from ucac.sheets.times import TIME_WORDS, is_time


def in_order(place: str, data: Any, timeline: Timeline, is_name: Callable[[Any], bool]) -> Any:
    """A DataFrame, a Series or a mapping as plain values, one a period, without its labels."""
    if is_series(data):
        return data.to_numpy()[_rows(place, data.index, timeline)]
    if not (is_frame(data) or isinstance(data, Mapping)):
        return data
    keys = [
        key
        for key, cells in data.items()
        if not is_name(key) and (fold(key) in TIME_WORDS or _holds_times(cells))
    ]
    if keys:
        key = max(keys, key=lambda key: _holds_times(data[key]))
        labels = list(data[key]) if np.ndim(data[key]) == 1 else [data[key]]
        counting = list(range(len(labels))), list(range(1, len(labels) + 1))
        if not _holds_times(labels) and labels not in counting:
            raise InputError(f"{place}, column {key}: it must count 1, 2, 3 and so on, or from 0")
    elif is_frame(data):
        labels = data.index
    else:
        return {
            key: in_order(f"{place}, column {shown(key)}", cells, timeline, is_name)
            for key, cells in data.items()
        }
    rows = _rows(place, labels, timeline)
    if is_frame(data):
        return data.drop(columns=keys).iloc[rows]
    if any(np.ndim(cells) and len(cells) != len(labels) for cells in data.values()):
        raise InputError(f"{place}: the columns differ in length")
    return {k: np.asarray(v)[rows] if np.ndim(v) else v for k, v in data.items() if k not in keys}


def _holds_times(cells: Any) -> bool:
    listed = is_series(cells) or isinstance(cells, list | tuple) or getattr(cells, "ndim", 0) == 1
    return listed and is_time(next(iter(cells), None))


def _rows(place: str, labels: Any, timeline: Timeline) -> Any:
    """The row of each period. Rows that are only numbered are taken as they come."""
    if getattr(labels, "nlevels", 1) > 1 and any(map(is_time, next(iter(labels), ()))):
        raise InputError(f"{place}: the index has several levels; keep only that of the times")
    if _holds_times(labels):
        periods = timeline.from_times(place, list(labels))
        return np.argsort(periods)[np.count_nonzero(periods == 0) :]
    if not isinstance(labels, list):
        if not (labels.is_monotonic_increasing and labels.is_unique):
            raise InputError(f"{place}: each row is a period, so the index must rise")
        steps = np.diff(labels) if labels.dtype.kind in "iu" else np.zeros(0)
        if len(set(steps)) > 1:
            raise InputError(f"{place}: the index has a gap after {labels[steps.argmax()]}")
    return slice(None)
