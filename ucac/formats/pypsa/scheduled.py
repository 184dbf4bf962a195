"""The class of a network that holds a schedule. Only this module imports PyPSA.

PyPSA's power flow reads outputs from p_set, but its optimize takes p_set as a constraint. So the
schedule stays out of p_set, except while a power flow runs.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pypsa

_OUTPUTS = {"generators": "p", "storage_units": "p", "stores": "p", "links": "p0"}


class ScheduledNetwork(pypsa.Network):
    """A `pypsa.Network` whose power flows take each empty p_set from the results."""

    def pf(self, *arguments: Any, **options: Any) -> Any:
        """`pypsa.Network.pf`, at the schedule."""
        with _outputs_as_set_points(self):
            return super().pf(*arguments, **options)

    def lpf(self, *arguments: Any, **options: Any) -> Any:
        """`pypsa.Network.lpf`, at the schedule."""
        with _outputs_as_set_points(self):
            return super().lpf(*arguments, **options)


def as_scheduled(network: Any) -> Any:
    """The same object, now of that class and still of its own."""
    own = type(network)
    if own is pypsa.Network:
        network.__class__ = ScheduledNetwork
    elif not issubclass(own, ScheduledNetwork):
        network.__class__ = type(own.__name__, (ScheduledNetwork, own), {})
    return network


@contextmanager
def _outputs_as_set_points(network: Any) -> Iterator[None]:
    series = {kind: network.components[kind].dynamic for kind in _OUTPUTS}
    before = {kind: series[kind]["p_set"] for kind in _OUTPUTS}
    try:
        for kind, output in _OUTPUTS.items():
            given = network.get_switchable_as_dense(network.components[kind].name, "p_set")
            series[kind]["p_set"] = given.fillna(series[kind][output].reindex_like(given))
        yield
    finally:
        for kind, frame in before.items():
            series[kind]["p_set"] = frame
