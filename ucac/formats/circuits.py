"""π sections with any admittance at each end, as our branches plus shunts at their buses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.formats.draft import Draft
from ucac.sheets.spelling import listed, shown

_USUAL_BASE_MVA = 100.0
_NOISE = 1e-12  # Of an end's admittance: what rounding leaves between two equal ends.


@dataclass(frozen=True, eq=False)
class Nodes:
    """Shape (B,)."""

    name: Sequence[str]
    place: str
    vmin_pu: Floats
    vmax_pu: Floats
    shunt: Complexes  # Admittance, per unit on 1 MVA.
    in_service: Bools


@dataclass(frozen=True, eq=False)
class Circuits:
    """Shape (L,). An ideal transformer at the from end, then a π section. Per unit on 1 MVA."""

    name: Sequence[str]
    places: Sequence[str]
    from_bus: Ints
    to_bus: Ints
    impedance: Complexes
    end_admittance: Complexes  # (2, L)
    tap: Floats
    shift_deg: Floats
    rate_mva: Floats
    angle_deg: Floats  # (2, L), the least and the most.
    in_service: Bools

    @property
    def charging(self) -> Floats:
        """The susceptance that a branch of ours holds, half at each end."""
        return self.end_admittance.imag.sum(axis=0)

    @property
    def left_over(self) -> Complexes:
        """Shape (2, L). The admittance that it cannot hold, as seen from the bus at each end."""
        rest = self.end_admittance - 0.5j * self.charging
        rest[np.abs(rest) <= _NOISE * np.abs(self.end_admittance)] = 0
        return np.where(self.in_service, [rest[0] / self.tap**2, rest[1]], 0)


def fitting_base(load_mw: Floats) -> float:
    """100 MVA, or less for a small network, so that 1e-6 per unit is small beside its load."""
    peak = np.abs(np.nan_to_num(load_mw)).sum(axis=-1).max(initial=0)
    return min(_USUAL_BASE_MVA, 10.0 ** np.ceil(np.log10(peak))) if peak > 1e-6 else 1.0


def add_grid(
    draft: Draft,
    nodes: Nodes,
    circuits: Circuits,
    bus_columns: Mapping[str, Floats] | None = None,
    branch_columns: Mapping[str, Floats] | None = None,
) -> None:
    """Add the buses and the branches, on the draft's base, with any further columns of ours."""
    ends = np.array([circuits.from_bus, circuits.to_bus])
    looped = ends[0] == ends[1]
    live = circuits.in_service & nodes.in_service[ends].all(axis=0)
    shunt = nodes.shunt.astype(complex)
    data = circuits.impedance + circuits.end_admittance.sum(0) + circuits.tap + circuits.shift_deg
    for k in np.flatnonzero(live & ~np.isfinite(data)).tolist():
        place = f"{circuits.places[k]}, branch {shown(circuits.name[k])}"
        draft.refuse(place, "its data give no finite impedance, admittance and ratio")
    for b in np.flatnonzero(nodes.in_service & ~np.isfinite(shunt)).tolist():
        draft.refuse(f"{nodes.place}, bus {shown(nodes.name[b])}", "a shunt here is not a number")
    np.add.at(shunt, ends[:, live & ~looped], circuits.left_over[:, live & ~looped])
    np.add.at(shunt, ends[0, live & looped], _loop_admittance(circuits)[live & looped])
    for b, name in enumerate(nodes.name):
        draft.add(
            "buses", nodes.place, bus=name, vmin_pu=nodes.vmin_pu[b], vmax_pu=nodes.vmax_pu[b],
            gs_mw=shunt[b].real, bs_mvar=shunt[b].imag, in_service=nodes.in_service[b],
            **{key: values[b] for key, values in (bus_columns or {}).items()},
        )  # fmt: skip
    impedance, charging = circuits.impedance * draft.base_mva, circuits.charging / draft.base_mva
    for k in np.flatnonzero(~looped).tolist():
        draft.add(
            "branches", circuits.places[k], branch=circuits.name[k],
            from_bus=nodes.name[ends[0, k]], to_bus=nodes.name[ends[1, k]],
            r_pu=impedance[k].real, x_pu=impedance[k].imag, b_pu=charging[k],
            rate_mva=circuits.rate_mva[k], tap=circuits.tap[k], shift_deg=circuits.shift_deg[k],
            angle_min_deg=circuits.angle_deg[0, k], angle_max_deg=circuits.angle_deg[1, k],
            in_service=live[k],
            **{key: values[k] for key, values in (branch_columns or {}).items()},
        )  # fmt: skip
    note_rows(
        draft,
        "Iron losses and other shunt conductance of {} are kept as shunts at their buses. Voltages"
        " and costs are exact, but these branches' flows and ratings leave that part out, and an"
        " outage leaves it in.",
        circuits.name,
        live & ~looped & circuits.left_over.any(axis=0),
    )
    note_rows(
        draft,
        "Both ends of {} are on one bus, so such a branch is kept as a shunt there, unrated.",
        circuits.name,
        live & looped,
    )


def note_rows(draft: Draft, sentence: str, names: Sequence[str], which: Bools) -> None:
    """Add a note that lists the rows concerned in its braces, if there are any."""
    if which.any():
        draft.notes.append(
            sentence.format(listed([names[i] for i in np.flatnonzero(which).tolist()]))
        )


def _loop_admittance(circuits: Circuits) -> Complexes:
    """The sum of the four entries of each branch's admittance matrix."""
    tap, (near, far) = circuits.tap, circuits.end_admittance
    through = 1 / tap**2 + 1 - 2 * np.cos(np.radians(circuits.shift_deg)) / tap
    return np.where(through == 0, 0, through / circuits.impedance) + near / tap**2 + far
