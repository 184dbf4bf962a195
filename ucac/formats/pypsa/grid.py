"""Buses, lines, transformers and shunts, as in PyPSA's `calculate_Y`."""

from __future__ import annotations

from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ucac.arrays import Bools, Floats
from ucac.errors import InputError
from ucac.formats.circuits import Circuits, Nodes, note_rows
from ucac.formats.draft import Draft
from ucac.formats.pypsa.tables import Components, Tables, joint_names
from ucac.sheets.spelling import listed

FIX_CAPACITIES = "fix the capacities first, as n.optimize.fix_optimal_capacities() does"
_BAND_PU = (0.9, 1.1)


def read_nodes(draft: Draft, buses: Components, shunts: Components) -> Nodes:
    """Without an upper limit the cheapest voltage is infinite, so a missing limit is assumed."""
    low, high = buses.constant("v_mag_pu_min", 0), buses.constant("v_mag_pu_max", np.inf)
    wanted = buses.series("v_mag_pu_set", 1)
    no_low, no_high = low == 0, high == np.inf
    vmin = np.where(no_low, np.minimum(np.minimum(wanted.min(axis=0), high), _BAND_PU[0]), low)
    vmax = np.where(no_high, np.maximum(np.maximum(wanted.max(axis=0), low), _BAND_PU[1]), high)
    note_rows(
        draft,
        f"v_mag_pu_min or v_mag_pu_max is not set for {{}}: taken as {_BAND_PU[0]} and"
        f" {_BAND_PU[1]}, or wider to hold v_mag_pu_set. Voltages are chosen within the limits.",
        buses.names,
        no_low | no_high,
    )
    v_nom, at = buses.constant("v_nom", 1), shunts.positions("bus", buses.names)
    buses.refuse(~(np.isfinite(v_nom) & (v_nom > 0)), "v_nom must be a positive number")
    siemens = shunts.constant("g", 0) + 1j * shunts.constant("b", 0)
    shunts.require(sign=-1)
    note_rows(
        draft,
        "Inactive shunts are left out, though PyPSA's own power flow counts them: {}.",
        shunts.names,
        ~shunts.active & (siemens != 0),
    )
    shunt = np.zeros(len(buses), complex)
    np.add.at(shunt, at, np.where(shunts.active, siemens * v_nom[at] ** 2, 0))
    return Nodes(buses.names, buses.place, vmin, vmax, shunt, np.ones(len(buses), bool))


def read_circuits(
    draft: Draft, tables: Tables, buses: Components, lines: Components, transformers: Components
) -> Circuits:
    """The lines, and then the transformers."""
    parts = (_lines(draft, tables, buses, lines), _transformers(draft, tables, buses, transformers))
    if lines.active.any() or transformers.active.any():
        draft.notes.append(
            "s_nom × s_max_pu limits apparent power at both ends of a branch, where PyPSA's"
            " optimize limits real power and has no losses."
        )
    joined: dict[str, Any] = {
        field.name: np.hstack([getattr(part, field.name) for part in parts])
        for field in fields(Circuits)
    }
    joined["name"] = joint_names(lines, transformers)
    return Circuits(**joined)


def count_circuits(draft: Draft, *kinds: Components) -> Floats:
    """Shape (L,). The circuits in parallel, of which an outage takes one."""
    counts = []
    for branches in kinds:
        parallel, typed = branches.constant("num_parallel", 1), branches.texts("type") != ""
        whole = (parallel >= 1) & (parallel % 1 == 0)
        for sentence, which in (
            ("As in PyPSA, num_parallel counts only with a type", ~typed & (parallel != 1)),
            ("num_parallel is not a whole number", typed & ~whole),
        ):
            sentence += ", so an outage takes all of each of these: {}."
            note_rows(draft, sentence, branches.names, branches.active & which)
        counts.append(np.where(typed & whole, parallel, 1))
    return np.concatenate(counts)


def _lines(draft: Draft, tables: Tables, buses: Components, lines: Components) -> Circuits:
    r, x, g, b = (lines.constant(key, 0) for key in "rxgb")
    typed, kind = _types(draft, tables, lines, "f_nom r_per_length x_per_length c_per_length")
    length, parallel = lines.constant("length", 0), lines.constant("num_parallel", 1)
    per_length = kind["r_per_length"] + 1j * kind["x_per_length"]
    ohms = np.where(typed, per_length * length / parallel, r + 1j * x)
    b = np.where(typed, 2e-9 * np.pi * kind["f_nom"] * kind["c_per_length"] * length * parallel, b)
    v_nom = buses.constant("v_nom", 1)[lines.positions("bus0", buses.names)]
    note_rows(
        draft,
        "v_nom is at its default of 1 kV for the lines {}. Their r and x count in ohms at that"
        " voltage, which allows little power under AC physics.",
        lines.names,
        lines.active & (v_nom == 1),
    )
    s_nom, none = lines.constant("s_nom", 0), np.zeros(len(lines))
    admittance = (g + 1j * b) * v_nom**2
    return _circuits(draft, buses, lines, ohms / v_nom**2, admittance, none + 1, none, s_nom)


def _transformers(draft: Draft, tables: Tables, buses: Components, units: Components) -> Circuits:
    given = {key: units.constant(key, 0) for key in ("s_nom", "phase_shift", "tap_side", *"rxgb")}
    given["tap_ratio"] = units.constant("tap_ratio", 1)
    units.refuse(
        units.constant("phase_shift_min", 0) != units.constant("phase_shift_max", 0),
        "a phase shift that moves between phase_shift_min and phase_shift_max is not modelled; set"
        " both to 0, and give phase_shift",
    )
    typed, by_type = _from_types(draft, tables, units)
    data = {key: np.where(typed, by_type[key], values) for key, values in given.items()}
    impedance = (data["r"] + 1j * data["x"]) / data["s_nom"]
    admittance = (data["g"] + 1j * data["b"]) * data["s_nom"]
    to_pi = np.where(units.texts("model", "t") == "t", 1 + impedance * admittance / 4, 1)
    ratio, side = np.where(data["tap_ratio"] == 0, 1, data["tap_ratio"]), data["tap_side"]
    units.refuse(~np.isin(side, (0, 1)), "tap_side must be 0 or 1")
    moved = np.where(side == 1, ratio**2, 1)  # A tap at bus1 is moved across the π section.
    return _circuits(
        draft, buses, units, impedance * to_pi * moved, admittance / to_pi / moved,
        ratio / moved, data["phase_shift"], data["s_nom"],
    )  # fmt: skip


def _from_types(
    draft: Draft, tables: Tables, units: Components
) -> tuple[np.ndarray, dict[str, Floats]]:
    """Which transformers have a type, and what that makes of their attributes."""
    wanted = "s_nom vsc vscr pfe i0 phase_shift tap_side tap_neutral tap_step"
    typed, kind = _types(draft, tables, units, wanted)
    parallel, position = units.constant("num_parallel", 1), units.constant("tap_position", 0)
    note_rows(
        draft,
        "As in PyPSA, tap_position counts only with a type, and so not for {}.",
        units.names,
        units.active & ~typed & (position != 0),
    )
    note_rows(
        draft,
        "As in PyPSA, the rating is the type's s_nom, whatever num_parallel, for {}.",
        units.names,
        units.active & typed & (parallel != 1),
    )
    r, g = kind["vscr"] / 100, kind["pfe"] / (1000 * kind["s_nom"])
    return typed, kind | {
        "r": r / parallel,
        "x": np.sqrt((kind["vsc"] / 100) ** 2 - r**2) / parallel,
        "g": g * parallel,
        "b": -np.sqrt(np.maximum((kind["i0"] / 100) ** 2 - g**2, 0)) * parallel,
        "tap_ratio": 1 + (position - kind["tap_neutral"]) * kind["tap_step"] / 100,
    }


def _circuits(
    draft: Draft,
    buses: Components,
    branches: Components,
    impedance: np.ndarray,
    admittance: np.ndarray,
    tap: Floats,
    shift_deg: Floats,
    s_nom: Floats,
) -> Circuits:
    ends = [branches.positions(end, buses.names) for end in ("bus0", "bus1")]
    branches.require(FIX_CAPACITIES, s_nom_extendable=False)
    rate = s_nom * branches.constant("s_max_pu", 1)
    branches.refuse(
        rate == 0, "s_nom × s_max_pu is 0, so it may carry nothing; rate it, or make it inactive"
    )
    branches.refuse(
        (buses.texts("carrier", "AC") != "AC")[ends].any(axis=0),
        "only buses whose carrier is AC can be joined by branches; use a link",
    )
    angles = _angle_limits(draft, branches)
    return Circuits(
        branches.names, [branches.place] * len(branches), ends[0], ends[1], impedance,
        np.array([admittance / 2] * 2), tap, shift_deg, rate, angles, branches.active,
    )  # fmt: skip


def _angle_limits(draft: Draft, branches: Components) -> Floats:
    """Shape (2, N). The least and the most of θ0 − θ1, in degrees."""
    angles = np.array(
        [branches.constant("v_ang_min", -np.inf), branches.constant("v_ang_max", np.inf)]
    )
    angles = np.where(np.abs(angles) >= 360, [[-np.inf], [np.inf]], angles)

    def note(sentence: str, which: Bools) -> None:
        note_rows(draft, sentence, branches.names, branches.active & which)

    least, most = np.isfinite(angles)
    if not branches.version.caps_angles:
        note(
            "v_ang_min and v_ang_max hold here, though PyPSA's optimize does not use them before"
            " version 1.4: {}.",
            least | most,
        )
        return angles
    capped = (branches.texts("carrier", "AC") == "AC") | (branches.kind != "lines")
    branches.refuse(
        capped & (angles[1] < 0), "v_ang_max holds either way, so it cannot be negative"
    )
    note(
        "As in PyPSA, v_ang_min is ignored, and v_ang_max holds either way: {}.",
        least & (angles[0] != -angles[1]),
    )
    note("As in PyPSA, v_ang_max is ignored where a line's carrier is not AC: {}.", most & ~capped)
    return np.where(capped, angles[1], np.inf) * [[-1], [1]]


def _types(
    draft: Draft, tables: Tables, branches: Components, attributes: str
) -> tuple[np.ndarray, dict[str, Floats]]:
    """Which branches have a type, and these attributes of it."""
    wanted, kind = branches.texts("type"), branches.kind.removesuffix("s") + "_types"
    own = Components(tables, kind, draft)
    sources, known = [own], list(own.names)
    if missing := sorted(set(wanted[branches.active]) - {"", *known}):
        sources.append(_standard_types(draft, tables, kind, missing))
        known += sources[-1].names
    row = {name: i for i, name in enumerate(known)}
    found = np.array([row.get(name, -1) for name in wanted], int)
    unknown = (wanted != "") & (found < 0)
    branches.refuse(unknown, f"unknown type {listed(sorted(set(wanted[unknown])))}")
    return found >= 0, {
        key: np.hstack([*(s.constant(key, 50 * (key == "f_nom")) for s in sources), 0])[found]
        for key in attributes.split()
    }


def _standard_types(draft: Draft, tables: Tables, kind: str, missing: list[str]) -> Components:
    """Saved networks leave out the types that come with PyPSA, which is slow to import."""
    spec = find_spec("pypsa")
    folder = Path(spec.origin).parent if spec and spec.origin else None
    if folder is None or not (path := folder / "data" / "standard_types" / f"{kind}.csv").exists():
        raise InputError(
            f"{tables.source}: the standard types {listed(missing)} come with PyPSA: install ucac"
            " with its `pypsa` extra"
        )
    frame = pd.read_csv(path, index_col=0)
    return Components(Tables("PyPSA", "", tables.snapshots, {kind: frame}), kind, draft)
