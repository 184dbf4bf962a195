"""Where tools differ in what ramps, start-up limits and start-up costs mean."""

from __future__ import annotations

from dataclasses import dataclass

SAME_MW = 1e-7  # Minimum outputs that differ by less are the same.


@dataclass(frozen=True)
class UnitRules:
    """Departures from the paper's rules."""

    # A start in period 1 obeys the start-up limit, but no ramp.
    free_first_start: bool = False
    # A start pays the cheapest step that any earlier stop reaches, and the last if none does.
    early_start_is_cold: bool = False
    # The ramp down is from output plus reserve, and the shut-down limit is on output alone.
    # Where Pmin changes, a start or a stop has no ramp, and its limit covers reserve.
    reserve_ramps_down: bool = False
    # No ramp caps a start or a stop. But a start is to at least the shut-down limit less a ramp
    # down, and a stop is from at least the start-up limit less a ramp up, where these are finite.
    switching_floors: bool = False


UNIT_RULES = {
    "paper": UnitRules(),
    "ucjl-0.4": UnitRules(free_first_start=True, early_start_is_cold=True, reserve_ramps_down=True),
    "ucjl-0.5": UnitRules(free_first_start=True, early_start_is_cold=True),
    "pypsa": UnitRules(switching_floors=True),
}
