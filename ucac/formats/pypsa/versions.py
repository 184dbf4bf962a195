"""The releases of PyPSA in which a rule changed. A network follows the one that made it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ucac.errors import InputError
from ucac.sheets.spelling import shown

_NEWEST = (1, 4)  # The last release whose source these rules were checked against.


@dataclass(frozen=True)
class Version:
    """What differs between releases, but for attributes that one of them added."""

    number: tuple[int, int] = _NEWEST
    stated: bool = False

    @property
    def is_newer(self) -> bool:
        """Whether it may have attributes and components that we do not know."""
        return self.number > _NEWEST

    @property
    def fixes_static_p_set(self) -> bool:
        """Before, optimize kept to p_set only where that was a series."""
        return self.number >= (1, 0)

    @property
    def ramps_first_snapshot(self) -> bool:
        """Before, the ramp rows began with the second snapshot."""
        return self.number >= (1, 1)

    @property
    def counts_inactive_units(self) -> bool:
        """An inactive committable unit still gives the ramp rows their terms in start and stop."""
        return self.number < (1, 3)

    @property
    def down_time_wins(self) -> bool:
        """A unit with a down_time_before begins off, and one that is not committable begins on."""
        return self.number >= (1, 4)

    @property
    def caps_angles(self) -> bool:
        """v_ang_max limits the angle either way, and v_ang_min is ignored."""
        return self.number >= (1, 4)

    def notes(self) -> list[str]:
        """Where the rules that we follow may not be the network's."""
        rules = "The rules are those of PyPSA {}.{}".format(*_NEWEST)
        if self.is_newer:
            made_by = "{}.{}".format(*self.number)
            return [f"{rules}, the newest that ucac knows. This network is of PyPSA {made_by}."]
        return [] if self.stated else [f"{rules}, as the network states no pypsa_version."]


def read_version(place: str, text: str) -> Version:
    """From text such as "1.4.0rc1", which is empty in tables that were written by hand."""
    if not text:
        return Version()
    if (match := re.match(r"\s*v?(\d{1,4})[.,](\d{1,4})", text)) is None:
        raise InputError(f"{place}: pypsa_version {shown(text)} is not a version, such as 1.4.0")
    return Version((int(match[1]), int(match[2])), stated=True)
