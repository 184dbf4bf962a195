"""Calling pandapower, which is optional, talkative, and raises whatever its data lead to."""

from __future__ import annotations

import copy
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from ucac.errors import InputError, UcacError

_TURN = threading.RLock()  # Filters and loggers belong to the whole process.


@contextmanager
def using_pandapower(place: object) -> Iterator[Any]:
    """The library, silenced. Its failures in the block become an InputError."""
    logger = logging.getLogger("pandapower")
    with _TURN, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        before = logger.handlers, logger.propagate
        logger.handlers, logger.propagate = [logging.NullHandler()], False
        try:
            yield _imported(place)
        except UcacError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
            raise InputError(f"{place}: pandapower cannot use this network ({cause})") from None
        finally:
            logger.handlers, logger.propagate = before


def empty_network(f_hz: float, sn_mva: float) -> Any:
    """To be called within `using_pandapower`. A copy takes a fraction of the time of a new one."""
    net = copy.deepcopy(_template())
    net.f_hz, net.sn_mva = f_hz, sn_mva
    return net


@cache
def _template() -> Any:
    import pandapower

    return pandapower.create_empty_network(add_stdtypes=False)


def _imported(place: object) -> Any:
    try:
        import pandapower
    except ImportError:
        raise InputError(
            f"{place}: reading this needs pandapower: install ucac with its `pandapower` extra"
        ) from None
    return pandapower
