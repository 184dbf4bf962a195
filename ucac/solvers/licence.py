"""Gurobi's module and its environments, each of which holds a licence token while it is open."""

from __future__ import annotations

import logging
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ucac.errors import SolverError

logger = logging.getLogger("ucac")
FREE_LICENCE_COLUMNS = 2000
QUIET = {"OutputFlag": 0}
REMOTE_SERVERS = "ComputeServer", "CSManager", "CloudAccessID"


@contextmanager
def imported() -> Iterator[Any]:
    """The gurobipy module, with its errors put into plain words."""
    try:
        import gurobipy
    except ImportError:
        raise SolverError(
            "Gurobi is not installed: run `pip install gurobipy`, or use --solver highs."
        ) from None
    try:
        yield gurobipy
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(
                "This model is too large for Gurobi's size-limited licence: use --solver highs, "
                "which needs no licence, or install a full one."
            ) from None
        raise SolverError(f"Gurobi failed ({error}); --solver highs needs no licence.") from None


def gurobi_version() -> str:
    """The version of Gurobi."""
    with imported() as gp:
        return ".".join(map(str, gp.gurobi.version()))


def fully_licensed() -> bool:
    """Whether Gurobi is there and solves a model past the limit of the licence that pip brings."""
    try:
        with imported() as gp, gp.Env(params=QUIET) as env, gp.Model(env=env) as model:
            model.addMVar(FREE_LICENCE_COLUMNS + 1)
            model.optimize()
    except SolverError:
        return False
    return True


class Licence:
    """The environments of one solve.

    An environment serves one thread at a time, so the models take turns in the first. A MILP can
    last minutes, so it may move to a spare environment and leave the first to other threads.
    """

    def __init__(self) -> None:
        self._turn = threading.Condition()
        self._holders = 0
        self._envs: list[Any] = []  # The first holds the models.
        self._idle: list[Any] = []  # The spare ones that are not in use.
        self._may_open_more = True
        self._models: weakref.WeakKeyDictionary[object, Any] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[type[Licence], tuple[()]]:
        return Licence, ()  # Another process needs its own.

    @contextmanager
    def held(self) -> Iterator[None]:
        """When the last holder leaves, the models and the environments are closed."""
        with self._turn:
            self._holders += 1
        try:
            yield
        finally:
            with self._turn:
                if self._holders == 1:  # Closing an environment under a running MILP would crash.
                    self._turn.wait_for(lambda: len(self._idle) == len(self._envs[1:]))
                self._holders -= 1
                if not self._holders:
                    for each in (*self._models.values(), *self._envs):
                        each.dispose()
                    self._models.clear()
                    self._envs, self._idle, self._may_open_more = [], [], True

    @contextmanager
    def turn(self) -> Iterator[Any]:
        """The gurobipy module, with the first environment for this thread alone."""
        with self._turn, imported() as gp:
            yield gp

    def model(self, owner: object) -> Any:
        """A new model in the first environment. It lasts no longer than its owner."""
        with self.turn() as gp:
            if not self._envs:
                self._envs.append(gp.Env(params=QUIET))
            self._models[owner] = gp.Model(env=self._envs[0])
            return self._models[owner]

    @contextmanager
    def copy(self, model: Any, apart: bool) -> Iterator[Any]:
        """A copy to solve. If `apart`, and the licence allows, other threads can work meanwhile."""
        spare = None
        try:
            with self.turn() as gp:
                model.update()
                spare = self._spare(gp) if apart else None
                twin = model.copy() if spare is None else model.copy(spare)
            with self.turn() if spare is None else imported(), twin:
                yield twin
        finally:
            if spare is not None:
                with self._turn:
                    self._idle.append(spare)
                    self._turn.notify_all()

    def _spare(self, gp: Any) -> Any:
        """An environment that no thread uses, or None if there can be no more."""
        if self._idle:
            return self._idle.pop()
        # A model on a remote server cannot be copied to another environment.
        if not self._may_open_more or any(map(self._envs[0].getParam, REMOTE_SERVERS)):
            return None
        try:
            self._envs.append(gp.Env(params=QUIET))
        except gp.GurobiError as error:
            logger.info("Gurobi's models take turns, as it refused another environment: %s", error)
            self._may_open_more = False
            return None
        return self._envs[-1]
