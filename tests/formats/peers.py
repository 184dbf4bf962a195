"""Working with other tools, whose warnings are not ours."""

import copy
import warnings
from contextlib import contextmanager
from functools import cache

from pandas.testing import assert_frame_equal


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def made_once(build):
    """A function that returns a new copy of what `build` makes, which is slow."""
    original = cache(build)
    return quietly()(lambda: copy.deepcopy(original()))


def assert_same_case(case, expected):
    tables = case.tables()
    assert tables.keys() == expected.tables().keys()
    for name, table in expected.tables().items():
        if name != "case":
            assert_frame_equal(tables[name], table, rtol=1e-9, atol=1e-12, obj=name)
    for setting in ("base_mva", "period_h", "start", "unit_rules"):
        assert getattr(case, setting) == getattr(expected, setting)
