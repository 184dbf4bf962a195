"""Forces the strategy of a larger network on a small case."""

from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

from ucac.search import engine
from ucac.search.strategy import choose_strategy

# The buses of a day that takes each route. It has 24 periods, or 288 for a long horizon.
ROUTES = {
    "libraries": 6,
    "own-solvers": 24,
    "dive": 57,
    "descent": 118,
    "sweep": 300,
    "soc-first": 1354,
    "long-horizon": 24,
}


@contextmanager
def forced(route):
    """Solves in here take this route. Our SDP solver then takes cone programs of any size."""

    def choose(options, solver, _buses, _periods):
        periods = 288 if route == "long-horizon" else 24
        strategy = choose_strategy(options, solver, ROUTES[route], periods)
        hermitian_from = 0 if strategy.newton_tries else float("inf")
        return replace(strategy, hermitian_from=hermitian_from, cut_roundings=route == "descent")

    with patch.object(engine, "choose_strategy", choose):
        yield
